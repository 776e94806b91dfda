"""Eight numbers that are computed as one. In a kernel they sit in vector registers, and in Python they are an array.

Lanes take +, -, *, /, < and >, with each other or with plain numbers. A loop written on them is vectorised whatever it
reads and writes, and compiles sooner than one that is left to the optimiser. `jit.lane_code` has their machine code.
"""

import numpy as np

from driftgrid.numerics.arrays import Flags, Floats

WIDTH = 8
Lanes = Floats
COUNTING = np.arange(float(WIDTH))


def load(array: Floats, i: int, j: int | None = None, k: int | None = None) -> Lanes:
    """From this index on, along the last axis. No index is checked, and none may be negative."""
    if j is None:
        return array[i : i + WIDTH].copy()
    return (array[i, j : j + WIDTH] if k is None else array[i, j, k : k + WIDTH]).copy()


def store(lanes: Lanes, array: Floats, i: int, j: int | None = None, k: int | None = None) -> None:
    if j is None:
        array[i : i + WIDTH] = lanes
    elif k is None:
        array[i, j : j + WIDTH] = lanes
    else:
        array[i, j, k : k + WIDTH] = lanes


def repeated(array: Floats, *index: int) -> Lanes:
    """One entry in every lane."""
    return spread(array[index])


def spread(number: float) -> Lanes:
    lanes = np.empty(WIDTH)
    lanes.fill(number)
    return lanes


def where(condition: Flags, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(condition, chosen, otherwise)


def any_of(flags: Flags) -> bool:
    return True in flags.tolist()


def any_differ(one: Flags, other: Flags) -> bool:
    return one.tobytes() != other.tobytes()


def preceding(before: Lanes, here: Lanes) -> Lanes:
    """The number before each of `here`, where the two are consecutive lanes."""
    return np.concatenate((before[-1:], here[:-1]))


def following(here: Lanes, after: Lanes) -> Lanes:
    """The number after each of `here`."""
    return np.concatenate((here[1:], after[:1]))


def mirrored(lanes: Lanes) -> Lanes:
    return lanes[::-1]


def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def total(lanes: Lanes) -> float:
    return float(lanes.sum())
