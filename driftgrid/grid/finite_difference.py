"""Finite differences for the heat equation u_s = ½ u_xx, equation (21) of Pietersz et al. on X's clock.

Values are stepped back on the later date's mesh, whose edges are held fixed (zero convexity). The induction then reads
them at the earlier nodes. The two axes' operators commute, so a scheme is applied along each axis in turn, and keeps in
two factors the order that it has in one.

    δ²u_i    u_{i-1} - 2 u_i + u_{i+1}
    r        ½ Δs / Δx², for one time step of variance Δs: the `ratio`
    whole    the same, were the interval between two dates taken in one step
    steps    as the user set them for the interval, or 0 to choose them from the mesh
    lines    (nodes along the axis, WIDTH): lines of the mesh that are stepped side by side, in place
"""

import math

import numpy as np

from driftgrid.grid.mesh import Mesh
from driftgrid.grid.problem import CHESSBOARD, CRANK_NICOLSON, EXPLICIT
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, lean, scratch
from driftgrid.numerics.lanes import WIDTH, load, store

# The ratio at which each scheme's leading errors in time and in space cancel.
_EXPLICIT_RATIO, _CRANK_NICOLSON_RATIO, _HOPSCOTCH_RATIO = 1 / 6, 1 / math.sqrt(20), 1 / math.sqrt(12)
# On a fine mesh Crank-Nicolson takes longer steps than that: this many for each cell in a standard deviation.
_STEPS_PER_CELL = 6.0


@inner
def diffused(values: Floats, mesh: Mesh, step: tuple[float, float], scheme: int, steps: int) -> tuple[Floats, float]:
    """(fields, nodes) an interval earlier, and the fewest steps with which the scheme is sound on it."""
    along = 0.5 * step[0] / mesh[0].spacing ** 2 if step[0] > 0 else 0.0
    across = 0.5 * step[1] / mesh[1].spacing ** 2 if step[1] > 0 else 0.0
    earlier = np.empty(values.shape)
    for field in range(len(values)):
        for n in range(0, values.shape[1], WIDTH):
            store(load(values, field, n), earlier, field, n)
    if scheme == CHESSBOARD:
        _chessboard(earlier, mesh, along, across, steps)
        return earlier, along + across
    _along_axis(earlier.ravel(), mesh[0].size, 1, along, scheme, steps)
    _along_axis(earlier.ravel(), mesh[1].size, mesh[0].size, across, scheme, steps)
    whole = max(along, across)
    if scheme == CRANK_NICOLSON:
        return earlier, math.sqrt(2 * whole) / 4  # a step may spread values over four cells
    return earlier, 2 * whole if scheme == EXPLICIT else whole


@inner
def _along_axis(values: Floats, size: int, stride: int, whole: float, scheme: int, steps: int) -> None:
    """Step every line of flat `values` that has `size` nodes, `stride` apart."""
    if whole == 0 or size < 3:
        return
    lines, spare, count = scratch((size, WIDTH)), scratch((size, WIDTH)), len(values) // size
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            line = min(first + lane, count - 1)
            start = line // stride * stride * size + line % stride
            for i in range(size):
                lines[i, lane] = values[start + i * stride]
        if scheme == EXPLICIT:
            _explicit(lines, whole, steps)
        elif scheme == CRANK_NICOLSON:
            _crank_nicolson(lines, spare, whole, steps)
        else:
            _hopscotch(lines, spare, whole, steps)
        for line in range(first, min(first + WIDTH, count)):
            start = line // stride * stride * size + line % stride
            for i in range(size):
                values[start + i * stride] = lines[i, line - first]


@lean
def _explicit(lines: Floats, whole: float, steps: int) -> None:
    """u ← u + r δ²u, which is unstable for r over ½."""
    # Too few steps are made up here, to learn what every interval needs before they are refused.
    usual = min(whole / steps, 0.5) if steps else _EXPLICIT_RATIO
    for taken in range(math.ceil(whole / usual)):
        ratio = min(usual, whole - taken * usual)  # the last step takes the rest, so no price jumps with their number
        below, here = load(lines, 0, 0), load(lines, 1, 0)
        for i in range(1, len(lines) - 1):
            above = load(lines, i + 1, 0)
            store((1 - 2 * ratio) * here + ratio * (below + above), lines, i, 0)
            below, here = here, above


@lean
def _crank_nicolson(lines: Floats, pivots: Floats, whole: float, steps: int) -> None:
    """(1 - a δ²) u' = (1 + b δ²) u, with a = r/2 - 1/12 and b = r/2 + 1/12, by Thomas's algorithm.

    The twelfths are Crandall's (1955) weights, which make it of fourth order in space. A user's steps may be long
    enough for the kink to oscillate, so the first of those is two implicit halves, with b = 1/12 (Rannacher's start).
    """
    halves = 2 if steps else 0
    if not steps:
        steps = math.ceil(min(whole / _CRANK_NICOLSON_RATIO, _STEPS_PER_CELL * math.sqrt(2 * whole)))
    ratio, last = whole / steps, len(lines) - 1
    a, pivot = ratio / 2 - 1 / 12, 0.0
    for i in range(1, last):
        pivot = 1 / (1 + 2 * a - a * a * pivot)
        pivots[i, 0], pivots[i, 1] = pivot, a * pivot
    for solve in range(steps + halves // 2):
        b = 1 / 12 if solve < halves else ratio / 2 + 1 / 12
        below, here, solved = load(lines, 0, 0), load(lines, 1, 0), load(lines, 0, 0)
        for i in range(1, last):
            above = load(lines, i + 1, 0)
            solved = pivots[i, 1] * solved + pivots[i, 0] * ((1 - 2 * b) * here + b * (below + above))
            store(solved, lines, i, 0)
            below, here = here, above
        solved = load(lines, last, 0)
        for i in range(last - 1, 0, -1):
            solved = load(lines, i, 0) + pivots[i, 1] * solved
            store(solved, lines, i, 0)


@lean
def _hopscotch(lines: Floats, other: Floats, whole: float, steps: int) -> None:
    """Every second node steps explicitly, then the rest implicitly from their new neighbours, and the two swap.

    Either half can go first. The two results have opposite errors that alternate from node to node, so this gives their
    mean. One array holds each node's value in the run where it is about to step explicitly, and one in the other run.
    """
    last = len(lines) - 1
    for i in range(last + 1):
        store(load(lines, i, 0), other, i, 0)
    usual = whole / (steps + steps % 2) if steps else _HOPSCOTCH_RATIO
    for pair in range(math.ceil(whole / (2 * usual))):
        ratio = min(usual, whole / 2 - pair * usual)  # the last pair of steps takes the rest
        _hop(lines, other, ratio)
        _hop(other, lines, ratio)
    for i in range(1, last):
        store(0.5 * (load(lines, i, 0) + load(other, i, 0)), lines, i, 0)


@lean
def _hop(explicit: Floats, implicit: Floats, ratio: float) -> None:
    """One step of both runs. The implicit nodes follow one node behind the explicit ones, which they need."""
    last, per_weight = len(explicit) - 1, 1 / (1 + 2 * ratio)
    old, old_above = load(implicit, 1, 0), load(implicit, 2, 0)
    below = load(explicit, 0, 0)
    here = (1 - 2 * ratio) * load(explicit, 1, 0) + ratio * (load(implicit, 0, 0) + old_above)
    for i in range(1, last - 1):
        next_old = load(implicit, i + 2, 0)
        above = (1 - 2 * ratio) * load(explicit, i + 1, 0) + ratio * (old + next_old)
        store(here, explicit, i, 0)
        store(per_weight * (old + ratio * (below + above)), implicit, i, 0)
        below, here, old, old_above = here, above, old_above, next_old
    store(here, explicit, last - 1, 0)
    store(per_weight * (old + ratio * (below + load(explicit, last, 0))), implicit, last - 1, 0)


@lean
def _chessboard(values: Floats, mesh: Mesh, along: float, across: float, steps: int) -> None:
    """Hopscotch as Pietersz et al. ran it: on both axes at once, and with one colour of the chessboard first."""
    steps = steps or math.ceil((along + across) / _HOPSCOTCH_RATIO)
    steps = max(steps + steps % 2, 2)
    along, across, columns, rows = along / steps, across / steps, mesh[0].size, mesh[1].size
    edge = 1 if rows > 1 else 0
    for field in range(len(values)):
        for sweep in range(2 * steps):
            colour, is_implicit = (sweep + 1) // 2 % 2, sweep % 2 == 1
            keep = 1 / (1 + 2 * (along + across)) if is_implicit else 1 - 2 * (along + across)
            take = keep if is_implicit else 1.0
            for row in range(edge, rows - edge):
                first = 1 + (row + colour + mesh[0].low + mesh[1].low) % 2  # colours are counted from X = 0
                for n in range(row * columns + first, (row + 1) * columns - 1, 2):
                    neighbours = along * (values[field, n - 1] + values[field, n + 1])
                    neighbours += across * (values[field, n - edge * columns] + values[field, n + edge * columns])
                    values[field, n] = keep * values[field, n] + take * neighbours
