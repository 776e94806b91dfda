"""What a contract pays on a curve, for both engines and for bounds."""

import math
from typing import TypeVar

from driftgrid.contract.events import CHOSEN, ENDED, USUAL, Events
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner

_Numbers = TypeVar("_Numbers", float, Floats)
Point = tuple[float, float, float]  # what `outcome_at` reads of a curve: G, the bond of its period's end, and the swap


@inner
def swap_in_end_bonds(
    amounts: Floats, start: int, end: int, factors: Floats, count: int, swap: Floats, bond: Floats
) -> None:
    """Value the amounts between two tenor dates in units of the bond of date `end`, by Horner's rule.

    amounts: (dates,). factors: (forwards, curves), holding 1 + δL if `end` is the later date, and its inverse if it
    is the earlier. For the first `count` curves this sets swap = Σ amounts[k] P_k / P_end and bond = P_start / P_end.
    """
    opening, direction = amounts[start], 1 if end > start else -1
    for n in range(count):
        swap[n] = opening
        bond[n] = 1.0
    for date in range(start, end, direction):
        amount, k = amounts[date + direction], min(date, date + direction)
        for n in range(count):
            swap[n] = swap[n] * factors[k, n] + amount
            bond[n] *= factors[k, n]


@inlined
def row_of(events: Events, date: int) -> int:
    return min(date, len(events.choosers) - 1)


@inlined
def paid(pays: tuple[float, ...], growth: _Numbers, bond: _Numbers, swap: _Numbers) -> _Numbers:
    """The value of an entry of `Events.pays`. `bond` is that of the period's end, in the swap's unit."""
    return (pays[0] + growth * (pays[1] + growth * pays[2])) * bond + pays[3] * swap


@inlined
def entry_of(events: Events, row: int, state: int, outcome: int, region: int) -> tuple[tuple[float, ...], int]:
    """What is paid, and the state that follows."""
    pays, at = events.pays, (row, state, outcome, region)
    return (pays[(*at, 0)], pays[(*at, 1)], pays[(*at, 2)], pays[(*at, 3)]), max(events.following[at], ENDED)


@inlined
def outcome_at(
    events: Events, row: int, state: int, outcome: int, growth: float, bond: float, swap: float
) -> tuple[float, int]:
    """On one curve: the value of what is paid, and the state that follows."""
    region = 0
    while region < events.levels.shape[1] and growth > events.levels[row, region]:
        region += 1
    pays, following = entry_of(events, row, state, outcome, region)
    return paid(pays, growth, bond, swap), following


@inlined
def better_outcome(
    events: Events, row: int, state: int, at: Point, continuation: Floats, point: int, offered: bool
) -> tuple[float, int, float]:
    """On one curve: a state's value, the outcome that its chooser takes, and what the chosen one gains that party.

    Column `point` of `continuation` has the value of each state that may follow. With no choice, or none `offered`, the
    gain is minus infinity.
    """
    usual, after = outcome_at(events, row, state, USUAL, *at)
    chosen, instead = outcome_at(events, row, state, CHOSEN, *at)
    usual, chosen, chooser = (
        usual + continuation[after, point],
        chosen + continuation[instead, point],
        events.choosers[row, state],
    )
    lead = chooser * (chosen - usual) if offered and chooser != 0 else -math.inf
    return (chosen, CHOSEN, lead) if lead > 0 else (usual, USUAL, lead)
