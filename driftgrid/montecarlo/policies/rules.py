"""What an exercise rule is, and the rule that takes a given boundary."""

from dataclasses import dataclass

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.numerics.arrays import Flags, Floats, Integers


@dataclass
class Rule:
    """One state's choices, from features of the curve. It is asked only where the contract says that they can pay."""

    contract: Contract
    simulator: Simulator

    @property
    def needs_curves(self) -> bool:
        return False

    def takes(self, date: int, record: Record, asked: Flags) -> Flags:
        """Among the paths asked. It may change that array."""
        if not self.contract.is_obvious(date) and asked.any():
            asked[asked] = self.decide(date, self.features(date, record, asked))
        return asked

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        """(features, chosen paths). The first is the swap's value."""
        return record.values[date, paths][None]

    def decide(self, date: int, features: Floats) -> Flags:
        raise NotImplementedError

    def fit(self, date: int, training: "Training", continuation: Floats) -> None:
        """Fit the rule at a date, after the later ones. `continuation` holds their deflated cash, by path."""

    def boundary(self) -> tuple[Floats, Floats] | None:
        """The swap value above which it exercises, and that value's standard error, by date; if there is one."""
        return None

    def bonds(self, date: int, record: Record, paths: Flags) -> Floats:
        """(tenor dates from the swap's start, chosen paths), in money at that start."""
        growth = self.simulator.growth(record.accrued[date][:, paths])[
            self.contract.first[date] : self.contract.tenor.periods
        ]
        return np.vstack([np.ones(growth.shape[1]), np.cumprod(1 / growth, axis=0)])


@dataclass
class Training:
    """Paths on which a rule is fitted."""

    record: Record  # without its curves
    in_the_money: Flags  # (dates, paths)
    features: list[Floats]  # by date, (features, paths in the money)

    def payoffs(self, date: int, paths: Flags | Integers | slice) -> Floats:
        """The deflated swap."""
        return self.record.values[date, paths] * self.record.deflators[date, paths]

    def after_deciding(self, rule: Rule, date: int, continuation: Floats) -> Floats:
        """Each path's deflated cash from `date` on, given that from the next date on."""
        asked = np.flatnonzero(self.in_the_money[date])
        exercised, cash = asked[rule.decide(date, self.features[date])], continuation.copy()
        cash[exercised] = self.payoffs(date, exercised)
        return cash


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
        contract, first = self.contract, self.contract.first[date]
        values, bonds = record.values[date, paths], self.bonds(date, record, paths)
        rates = contract.strikes[date] - values / (contract.annuities[date, first:] @ bonds)
        return np.array([values, (1 / bonds[1] - 1) / contract.tenor.accruals[first] - rates])

    def decide(self, date: int, features: Floats) -> Flags:
        above: Flags = features[0] > np.interp(features[1], self.slopes[date], self.thresholds[date])
        return above
