"""A contract's cash along simulated paths."""

import numpy as np
from numpy.typing import NDArray

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ENDED, Events
from driftgrid.contract.payoff import outcome_at, row_of
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.compiler import kernel

_NO_LATER = np.zeros((0, 0))


def walk(rules: list[Rule], record: Record, start: int = 0) -> tuple[Floats, Flags]:
    """(dates, paths): the deflated cash from date `start` on, and where each state's rule took its choice."""
    contract, taken = rules[0].contract, np.zeros(record.values.shape, dtype=np.bool_)
    if contract.path_rule:
        return contract.path_rule(1 / record.bonds) * record.bonds * record.deflators, taken
    cash, states = np.zeros(taken.shape), np.zeros(len(taken[0]), dtype=np.int16)
    for date in range(start, len(contract)):
        for state, chooser in enumerate(contract.choosers_at(date)):
            if chooser:
                asked = (states == state) & (record.values[date] > contract.exercise_floor)
                taken[date] |= rules[state].takes(date, record, asked)
        _pay(contract.events, date, *record[:3], taken[date], states, _NO_LATER, cash[date])
    return cash, taken


def worth(contract: Contract, record: Record, date: int, state: int, outcome: int, later: Floats) -> Floats:
    """Each path's deflated cash if it has this outcome in this state, and then `later`'s, (states + 1, paths)."""
    cash = np.empty(later.shape[1])
    taken, states = np.full(len(cash), bool(outcome)), np.full(len(cash), state, dtype=np.int16)
    _pay(contract.events, date, *record[:3], taken, states, later, cash)
    return cash


@kernel
def _pay(
    events: Events,
    date: int,
    swaps: Floats,
    bonds: Floats,
    deflators: Floats,
    taken: Flags,
    states: NDArray[np.int16],
    later: Floats,
    cash: Floats,
) -> None:
    """Set one date's `cash` on the paths that have not ended, and move `states` on."""
    row = row_of(events, date)
    for n in range(len(states)):
        if states[n] != ENDED:
            bond, growth = (bonds[date, n], 1 / bonds[date, n]) if len(bonds) else (1.0, 1.0)
            value, states[n] = outcome_at(events, row, int(states[n]), int(taken[n]), growth, bond, swaps[date, n])
            cash[n] = (value * deflators[date, n] if value != 0 else 0.0) + (later[states[n], n] if len(later) else 0.0)
