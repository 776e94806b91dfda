"""What a contract pays on a curve, for both engines and for bounds."""

import math
from typing import TypeVar

from driftgrid.contract.events import CALLS, CHOSEN, DEVIATION, DIGITALS, ENDED, FLOOR, STRIKE, USUAL, Events
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, lean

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


@lean
def options_at(options: Floats, row: int, state: int, outcome: int, growth: float) -> float:
    """What the options on a compounded rate will pay, in the mean, given G at their period's start."""
    value = 0.0
    for i in range(options.shape[3]):
        digitals, calls = options[row, state, outcome, i, DIGITALS], options[row, state, outcome, i, CALLS]
        if digitals or calls:
            forward, strike = growth - options[row, state, outcome, i, FLOOR], options[row, state, outcome, i, STRIKE]
            delta, chance, _ = black_terms(forward, strike, options[row, state, outcome, i, DEVIATION])
            value += digitals * chance + calls * (forward * delta - strike * chance)
    return value


@inlined
def black_terms(forward: float, strike: float, deviation: float) -> tuple[float, float, float]:
    """N(d₁), N(d₂) and d₂. A strike of zero or less is sure to be passed."""
    d2 = math.log(max(forward, 1e-300) / strike) / deviation - deviation / 2 if strike > 0 else 40.0
    return 0.5 * math.erfc(-(d2 + deviation) / math.sqrt(2)), 0.5 * math.erfc(-d2 / math.sqrt(2)), d2


@inlined
def outcome_at(
    events: Events, row: int, state: int, outcome: int, growth: float, bond: float, swap: float
) -> tuple[float, int]:
    """On one curve: the value of what is paid, and the state that follows."""
    region = 0
    while region < events.levels.shape[1] and growth > events.levels[row, region]:
        region += 1
    pays, following = entry_of(events, row, state, outcome, region)
    value = paid(pays, growth, bond, swap)
    if events.options.shape[3]:
        value += bond * options_at(events.options, row, state, outcome, growth)
    return value, following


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
