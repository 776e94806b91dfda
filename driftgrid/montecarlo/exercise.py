"""What an exercise rule is, and the rule that takes a given boundary."""

from dataclasses import dataclass

import numpy as np

from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.products.rights import Rights


@dataclass
class Rule:
    """Decides from features of the curve. It is asked only about paths in the money, and never at the last date."""

    rights: Rights
    simulator: Simulator

    @property
    def needs_curves(self) -> bool:
        return False

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        """(features, chosen paths). The first is the swap's value."""
        return record.values[date, paths][None]

    def decide(self, date: int, features: Floats) -> Flags:
        raise NotImplementedError

    def fit(self, date: int, training: "Training", waiting: Floats) -> None:
        """Settle the rule at a date, the later ones being settled. `waiting` holds their deflated cash, by path."""

    def boundary(self) -> tuple[Floats, Floats] | None:
        """The swap value above which it exercises, and that value's standard error, by date; if there is one."""
        return None

    def bonds(self, date: int, record: Record, paths: Flags) -> Floats:
        """(tenor dates from the swap's start, chosen paths), in money at that start."""
        growth = self.simulator.growth(record.accrued[date][:, paths])[
            self.rights.first[date] : self.rights.tenor.periods
        ]
        return np.vstack([np.ones(growth.shape[1]), np.cumprod(1 / growth, axis=0)])


@dataclass
class Training:
    """Paths on which a rule is fitted."""

    payoffs: Floats  # (dates, paths): the deflated swap
    deflators: Floats  # (dates, paths)
    in_the_money: Flags  # (dates, paths)
    features: list[Floats]  # for each date but the last, (features, paths in the money)

    def after_deciding(self, rule: Rule, date: int, waiting: Floats) -> Floats:
        """Each path's deflated cash from `date` on, given that from the next date on."""
        asked = np.flatnonzero(self.in_the_money[date])
        exercised, cash = asked[rule.decide(date, self.features[date])], waiting.copy()
        cash[exercised] = self.payoffs[date, exercised]
        return cash


def decisions(rule: Rule, record: Record, start: int = 0, *, until_exercise: bool = True) -> Flags:
    """(dates, paths): where the rule exercises, from date `start` on. By default each path exercises at most once."""
    exercised = np.zeros(record.values.shape, dtype=np.bool_)
    alive = np.ones(len(exercised[0]), dtype=np.bool_)
    for date in range(start, len(exercised)):
        asked = alive & (record.values[date] > 0)
        if date + 1 == len(exercised):
            exercised[date] = asked
        elif asked.any():
            exercised[date, asked] = rule.decide(date, rule.features(date, record, asked))
        if until_exercise:
            alive &= ~exercised[date]
    return exercised


@dataclass
class ValueBoundary(Rule):
    thresholds: Floats

    def decide(self, date: int, features: Floats) -> Flags:
        above: Flags = features[0] > self.thresholds[date]
        return above

    def boundary(self) -> tuple[Floats, Floats] | None:
        return self.thresholds, np.zeros(len(self.thresholds))


@dataclass
class CurveBoundary(Rule):
    """A two-factor grid's boundary: a threshold on the swap's value that depends on the slope of the curve."""

    slopes: list[Floats]  # by date, rising: the first forward less the swap rate
    thresholds: list[Floats]

    @property
    def needs_curves(self) -> bool:
        return True

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        rights, first = self.rights, self.rights.first[date]
        values, bonds = record.values[date, paths], self.bonds(date, record, paths)
        rates = rights.strikes[date] - values / (rights.annuities[date, first:] @ bonds)
        return np.array([values, (1 / bonds[1] - 1) / rights.tenor.accruals[first] - rates])

    def decide(self, date: int, features: Floats) -> Flags:
        above: Flags = features[0] > np.interp(features[1], self.slopes[date], self.thresholds[date])
        return above
