"""The moves of a curve that a deal can tell apart, and the way from them to its pillars."""

from dataclasses import dataclass

import numpy as np

from driftgrid.market.curve import Curve, pillars_of, with_log_shifts
from driftgrid.market.sensitivities import to_ratios
from driftgrid.numerics.arrays import Floats

_BEYOND = 1.0  # years by which a swaption that is fitted may outlast the deal
_MOST_PILLARS = 40  # beyond the count of the dates


@dataclass(frozen=True, eq=False)
class CurveBuckets:
    """Forward rates between knots: the curve's pillars up to the deal's end, or the deal's dates if far fewer."""

    curve: Curve
    knots: Floats  # from 0

    @classmethod
    def of(cls, curve: Curve, dates: Floats) -> "CurveBuckets":
        pillars = pillars_of(curve)
        used = pillars[: np.searchsorted(pillars, dates[-1] + _BEYOND) + 1]
        own = np.append(dates, dates[-1] + _BEYOND)
        return cls(curve, np.union1d(0.0, used if len(used) <= _MOST_PILLARS + len(dates) else own))

    @property
    def count(self) -> int:
        return len(self.knots) - 1

    def moved(self, forwards: Floats) -> Curve:
        return with_log_shifts(self.curve, self.knots, -np.append(0.0, np.cumsum(forwards * np.diff(self.knots))))

    def by_pillar(self, gradient: Floats) -> Floats:
        """From the gradient in the buckets' forwards to that in the pillars' zero rates."""
        return to_ratios(self.knots[:-1], self.knots[1:], -gradient / np.diff(self.knots)).by_pillar(self.curve, None)
