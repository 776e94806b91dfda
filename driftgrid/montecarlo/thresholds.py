"""The exercise strategies of Andersen (1999), equations (9) and (10)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.formulas import black_time_value
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.exercise import Training, ValueBoundary
from driftgrid.montecarlo.settings import Andersen
from driftgrid.numerics.arrays import Flags, Floats, Integers

MAX_FORWARDS_WITH_EUROPEANS = 200  # their cost grows with the fourth power
_SCAN_POINTS, _SCANS = 17, 3


@dataclass
class Thresholds(ValueBoundary):
    policy: Andersen

    @property
    def needs_curves(self) -> bool:
        return self.policy.strategy > 1

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        """The swap's value, or minus infinity where a later European is worth more."""
        values = super().features(date, record, paths)
        if self.policy.strategy == 1:
            return values
        return np.where(values >= self._best_later_european(date, record, paths), values, -np.inf)

    def fit(self, date: int, training: Training, waiting: Floats) -> None:
        if date + 1 not in self._kinks:
            return  # settled with the rest of its segment
        if date in self._kinks:
            self.thresholds[date] = _best_threshold(date, training, waiting)
        else:
            self._fit_segment(self._kinks[self._kinks < date][-1], date + 1, training, waiting)

    @cached_property
    def _kinks(self) -> Integers:
        """The dates with a free threshold, and the last, where it is zero."""
        last = len(self.rights) - 1
        return np.unique(np.linspace(0, last, min(self.policy.kinks or last, last) + 1).round().astype(int))

    def _fit_segment(self, start: int, end: int, training: Training, waiting: Floats) -> None:
        """Search for the threshold at `start`, with a straight line from there to the settled one at `end`."""
        times = self.rights.times

        def price(threshold: float) -> float:
            self.thresholds[start:end] = np.interp(
                times[start:end], times[[start, end]], [threshold, self.thresholds[end]]
            )
            cash = waiting
            for date in range(end - 1, start - 1, -1):
                cash = training.after_deciding(self, date, cash)
            return float(cash.sum())

        values = np.concatenate([training.features[date][0] for date in range(start, end)] + [np.zeros(1)])
        best = width = float(np.quantile(values[values >= 0], 0.99))
        for _ in range(_SCANS):
            best = max(np.linspace(max(best - width, 0.0), best + width, _SCAN_POINTS), key=price)
            width *= 4 / (_SCAN_POINTS - 1)
        price(best)

    @cached_property
    def _covariances(self) -> Floats:
        """(dates, forwards, forwards): integrated from today to each exercise date."""
        forwards, steps = self.rights.tenor.periods, self.simulator.steps
        if forwards > MAX_FORWARDS_WITH_EUROPEANS:
            raise InputError(
                f"The deal has {forwards} forwards, and strategy {self.policy.strategy} takes up to "
                f"{MAX_FORWARDS_WITH_EUROPEANS}. Use strategy 1."
            )
        segments = np.split(steps.loadings[:, :forwards], self.simulator.claims.after)[:-1]
        return np.cumsum([np.einsum("skf,slf->kl", each, each, optimize=True) for each in segments], axis=0)

    def _best_later_european(self, date: int, record: Record, paths: Flags) -> Floats:
        """By Black's formula with frozen weights, in money at this swap's start."""
        rights, simulator, start, end = self.rights, self.simulator, self.rights.first[date], self.rights.tenor.periods
        bonds = np.maximum(self.bonds(date, record, paths).T, 1e-200)
        accrued, floors = record.accrued[date][start:end, paths].T, simulator.steps.floors[start:end]
        accruals = simulator.accruals[start:end]
        weights = accrued / (floors + accrued)
        if simulator.elasticity != 1:
            weights *= np.maximum(accrued / accruals, 1e-12) ** (simulator.elasticity - 1)
        shift, best = np.mean((1 - floors) / accruals), np.zeros(len(bonds))
        for later in range(date + 1, len(rights)):
            first = rights.first[later]
            own = slice(first - start, None)
            swap = frozen_swap(
                rights.amounts[later, first:], rights.annuities[later, first:], bonds[:, own], weights[:, own]
            )
            covariance = (self._covariances[later] - self._covariances[date])[first:, first:]
            deviation = np.sqrt(np.einsum("pk,pk->p", swap.exposures @ covariance, swap.exposures).clip(0))
            rate = np.maximum(rights.strikes[later] - swap.value / swap.annuity + shift, 1e-12)
            time_value = black_time_value(rate, rights.strikes[later] + shift, deviation / rate)
            best = np.maximum(best, np.maximum(swap.value, 0) + np.abs(swap.annuity) * time_value)
        return best


def _best_threshold(date: int, training: Training, waiting: Floats) -> float:
    """Exactly: lower the threshold past one path at a time, and stop where the sum of their gains peaks."""
    values, paths = training.features[date][0], training.in_the_money[date]
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    exercised = int(np.argmax(np.append(0.0, np.cumsum((training.payoffs[date, paths] - waiting[paths])[order]))))
    levels = np.append(values[order], 0.0)
    return float(levels[exercised - 1] + levels[exercised]) / 2 if exercised else float(levels[0])
