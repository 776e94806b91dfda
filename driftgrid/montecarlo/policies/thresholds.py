"""The exercise strategies of Andersen (1999), equations (9) and (10), and a third from Schoenmakers (2005), 5.3."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.policies.europeans import LaterEuropeans
from driftgrid.montecarlo.policies.rules import Training, ValueBoundary
from driftgrid.montecarlo.settings import Andersen
from driftgrid.numerics.arrays import Flags, Floats, Integers

_SCAN_POINTS, _SCANS = 17, 3


@dataclass
class Thresholds(ValueBoundary):
    policy: Andersen

    @property
    def needs_curves(self) -> bool:
        return self.policy.strategy > 1

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        """What is held against the threshold. It is minus infinity where a later European beats the swap."""
        values = super().features(date, record, paths)
        if self.policy.strategy == 1:
            return values
        margins = values - self._europeans.best(date, record.accrued[date].compress(paths, axis=1))
        return np.where(margins >= 0, values if self.policy.strategy == 2 else margins, -np.inf)

    def boundary(self) -> tuple[Floats, Floats] | None:
        return None if self.policy.strategy == 3 else super().boundary()

    def fit(self, date: int, training: Training, continuation: Floats) -> None:
        if date + 1 not in self._kinks:
            return  # settled with the rest of its segment
        if date in self._kinks:
            self.thresholds[date] = _best_threshold(date, training, continuation)
        else:
            self._fit_segment(self._kinks[self._kinks < date][-1], date + 1, training, continuation)

    @cached_property
    def _kinks(self) -> Integers:
        """The dates with a free threshold, and the last, where it is zero."""
        last = len(self.contract) - 1
        return np.unique(np.linspace(0, last, min(self.policy.kinks or last, last) + 1).round().astype(int))

    def _fit_segment(self, start: int, end: int, training: Training, continuation: Floats) -> None:
        """Search for the threshold at `start`, with a straight line from there to the settled one at `end`."""
        times = self.contract.times

        def price(threshold: float) -> float:
            self.thresholds[start:end] = np.interp(
                times[start:end], times[[start, end]], [threshold, self.thresholds[end]]
            )
            cash = continuation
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
    def _europeans(self) -> LaterEuropeans:
        return LaterEuropeans(
            self.contract, self.simulator, "a policy that prices Europeans", "Use Andersen(strategy=1)."
        )


def _best_threshold(date: int, training: Training, continuation: Floats) -> float:
    """Exactly: lower the threshold past one path at a time, and stop where the sum of their gains peaks."""
    values, paths = training.features[date][0], training.in_the_money[date]
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    exercised = int(np.argmax(np.append(0.0, np.cumsum((training.payoffs(date, paths) - continuation[paths])[order]))))
    levels = np.append(values[order], 0.0)
    return float(levels[exercised - 1] + levels[exercised]) / 2 if exercised else float(levels[0])
