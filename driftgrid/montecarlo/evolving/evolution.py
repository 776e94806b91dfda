"""Whole paths, with claims valued along the way."""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.payoff import swap_in_end_bonds
from driftgrid.montecarlo.evolving.stepping import CHUNK, Curves, Scheme, advance
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner, kernel

_SMALLEST_BOND = 1e-100  # on a path whose rate has exploded


class Steps(NamedTuple):
    """The model over the simulation's steps."""

    loadings: Floats  # (steps, forwards, factors)
    alive: Integers  # (steps,): the first forward that still moves
    ranks: Integers  # (steps,): the factors in use
    floors: Floats  # (forwards,): 1 - δα
    numeraire: int  # its bond's tenor date
    numeraire_today: float


class Claims(NamedTuple):
    """Known amounts on tenor dates, each set to be valued after a number of steps."""

    after: Integers  # (claims,), never falling
    first: Integers  # (claims,)
    last: Integers  # (claims,)
    amounts: Floats  # (claims, tenor dates), used from `first` to `last`
    ends: Integers  # (claims,): where the period from `first` ends, or empty if its bond is not wanted


class Record(NamedTuple):
    """What a block of paths leaves behind. The last axis runs over paths."""

    values: Floats  # (claims, paths), in money at the claim's first date
    bonds: Floats  # (claims, paths): 1/G, the bond of each of `Claims.ends`, likewise
    deflators: Floats  # (claims, paths): turn such money into a sample of today's value
    accrued: Floats  # (claims, forwards, paths): δ(L + α) at each claim, or no forwards if they were not asked for
    scales: Floats  # (claims, paths): `Curves.scale`, if `accrued` was asked for
    final: Floats  # (forwards, paths): δ(L + α) at the end


def joined(records: list[Record]) -> Record:
    return Record(*(np.concatenate(parts, axis=-1) for parts in zip(*records, strict=True)))


@kernel
def evolve(
    steps: Steps,
    scheme: Scheme,
    claims: Claims,
    start: int,
    accrued: Floats,
    scale: float,
    shocks: Floats,
    record: Record,
) -> None:
    """Fill `record` for paths that all leave `accrued` after `start` steps. `shocks` is (steps, factors, paths)."""
    paths = record.final.shape[1]
    for begin in range(0, paths, CHUNK):
        count = min(CHUNK, paths - begin)
        curves = starting_curves(steps, accrued, scale, count)
        draws, claim = np.empty((shocks.shape[1], count)), 0
        for step in range(start, len(steps.alive) + 1):
            while claim < len(claims.after) and claims.after[claim] <= step:
                _observe(steps, claims, claim, curves, record, begin)
                claim += 1
            if step < len(steps.alive):
                copy_rows(shocks[step - start], begin, draws, 0, count)
                advance(scheme, curves, steps.loadings[step], steps.alive[step], draws[: steps.ranks[step]])
        copy_rows(curves.accrued, 0, record.final, begin, count)


@inner
def _observe(steps: Steps, claims: Claims, claim: int, curves: Curves, record: Record, begin: int) -> None:
    first, count = claims.first[claim], len(curves.scale)
    values, deflators = record.values[claim, begin:], record.deflators[claim, begin:]
    # In units of the first bond nothing overflows, however high the rates go.
    swap_in_end_bonds(claims.amounts[claim], claims.last[claim], first, curves.discounts, count, values, deflators)
    if len(claims.ends):
        for n in range(count):
            bond = 1.0
            for k in range(first, claims.ends[claim]):
                bond *= curves.discounts[k, n]
            record.bonds[claim, begin + n] = _SMALLEST_BOND if abs(bond) < _SMALLEST_BOND else bond
    fill_deflators(steps, first, curves, deflators)
    if record.accrued.shape[1]:
        copy_rows(curves.accrued, 0, record.accrued[claim], begin, count)
        for n in range(count):
            record.scales[claim, begin + n] = curves.scale[n]


@inner
def fill_deflators(steps: Steps, first: int, curves: Curves, deflators: Floats) -> None:
    """What turns money at the tenor date `first` into a sample of today's value."""
    count = len(curves.scale)
    for n in range(count):
        deflators[n] = steps.numeraire_today * curves.scale[n]
    for k in range(steps.numeraire, first):
        for n in range(count):
            deflators[n] *= curves.discounts[k, n]
    for k in range(first, steps.numeraire):
        floor = curves.floors[k]
        for n in range(count):
            deflators[n] *= floor + curves.accrued[k, n]


@inner
def starting_curves(steps: Steps, accrued: Floats, scale: float, count: int) -> Curves:
    forwards = len(accrued)
    curves = Curves(np.empty((forwards, count)), np.empty((forwards, count)), np.full(count, scale), steps.floors)
    for k in range(forwards):
        curves.accrued[k], curves.discounts[k] = accrued[k], 1 / (steps.floors[k] + accrued[k])
    return curves


@inner
def copy_rows(source: Floats, source_start: int, target: Floats, target_start: int, count: int) -> None:
    for row in range(len(source)):
        read, write = source[row, source_start:], target[row, target_start:]
        for n in range(count):
            write[n] = read[n]
