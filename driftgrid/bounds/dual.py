"""A date's choices along paths: by a value function, and for the dual bounds by a party who knows the whole path."""

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import HOLDER, ISSUER, Events
from driftgrid.contract.payoff import Point, better_outcome, outcome_at, row_of
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, kernel


@inlined
def move_on(
    events: Events, row: int, at: Point, continuation: Floats, point: int, offered: bool, gains: Floats, moved: Floats
) -> None:
    """Take one path's `gains` through a date: by party and state, the most that it can have gained on getting there.

    A party chooses knowing the whole path, and the other's follow column `point` of `continuation`. No choice is
    open unless it is `offered`. `moved` is room to work in.
    """
    states = len(continuation) - 1
    for party in range(2):
        sign = HOLDER if party else ISSUER
        for state in range(states + 1):
            moved[party, state] = gains[party, state] if state == states else -np.inf
        for state in range(states):
            advised = better_outcome(events, row, state, at, continuation, point, offered)[1]
            for outcome in range(2):
                if outcome == advised or (offered and events.choosers[row, state] == sign):
                    cash, following = outcome_at(events, row, state, outcome, *at)
                    moved[party, following] = np.maximum(moved[party, following], gains[party, state] + sign * cash)
        for state in range(states + 1):
            gains[party, state] = moved[party, state]


class DualBounds:
    """`move_on`'s gains for a block of paths."""

    def __init__(self, contract: Contract, paths: int) -> None:
        self.contract, self.gains = contract, np.full((paths, 2, contract.states + 1), -np.inf)
        self.gains[:, :, 0] = 0.0

    def hedge(self, increments: Floats) -> None:
        """Take each state's martingale increment, of shape (states, paths), from the holder's cash."""
        self.gains[:, 0, :-1] += increments.T
        self.gains[:, 1, :-1] -= increments.T

    def pass_date(self, date: int, record: Record, claim: int, continuation: Floats) -> None:
        _move_all(
            *_arguments(self.contract, date, record, claim, continuation), self.gains, np.empty(self.gains.shape[1:])
        )

    def samples(self) -> Floats:
        """(2, paths): of the lower bound, and of the upper."""
        return np.array([-self.gains[:, 0].max(axis=1), self.gains[:, 1].max(axis=1)])


def best_values(
    contract: Contract, date: int, record: Record, claim: int, continuation: Floats
) -> tuple[Floats, Floats]:
    """(states, paths): the deflated value before a date's events, and the chooser's gain from the chosen outcome.

    `continuation` is the deflated value after them. The gain is minus infinity where there is no choice.
    """
    values, leads = np.empty((2, *continuation.shape))
    _value_all(*_arguments(contract, date, record, claim, continuation), values, leads)
    return values, leads


def _arguments(
    contract: Contract, date: int, record: Record, claim: int, continuation: Floats
) -> tuple[Events, int, Floats, Floats]:
    """The points' rows are those of a `Point`, and then 1 where choosing can pay. An ended deal waits for nothing."""
    swaps, deflators = record.values[claim], record.deflators[claim]
    bonds = record.bonds[claim] if len(record.bonds) else np.ones(len(swaps))
    points = np.array([1 / bonds, bonds * deflators, swaps * deflators, swaps > contract.exercise_floor])
    return contract.events, row_of(contract.events, date), points, np.vstack([continuation, np.zeros(len(swaps))])


@kernel
def _move_all(events: Events, row: int, points: Floats, continuation: Floats, gains: Floats, moved: Floats) -> None:
    for n in range(len(gains)):
        move_on(
            events, row, (points[0, n], points[1, n], points[2, n]), continuation, n, points[3, n] > 0, gains[n], moved
        )


@kernel
def _value_all(events: Events, row: int, points: Floats, continuation: Floats, values: Floats, leads: Floats) -> None:
    for state in range(len(values)):
        for n in range(values.shape[1]):
            at = points[0, n], points[1, n], points[2, n]
            values[state, n], _, leads[state, n] = better_outcome(
                events, row, state, at, continuation, n, points[3, n] > 0
            )
