"""Where a value's slopes in its curves are gathered, pillar by pillar."""

from typing import NamedTuple

import numpy as np

from driftgrid.market.curve import Curve, pillars_of
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.linear import count_below


class Ladder(NamedTuple):
    """Slopes in a curve's log discount factors, which are linear between the knots and go on straight."""

    knots: Floats  # today, and the pillars
    sums: Floats

    @classmethod
    def of(cls, curve: Curve) -> "Ladder":
        knots = np.append(0.0, pillars_of(curve))
        return cls(knots, np.zeros(len(knots)))

    def add(self, times: Floats, slopes: Floats) -> None:
        _add_all(self, times.copy(), slopes.copy())

    def add_ratios(self, starts: Floats, ends: Floats, slopes: Floats) -> None:
        """Slopes in the logarithms of P(0, end) / P(0, start)."""
        _add_all(self, np.concatenate((starts, ends)), np.concatenate((-slopes, slopes)))

    @property
    def by_zero_rate(self) -> Floats:
        return 0.0 - (self.knots * self.sums)[1:]


class CurveSlopes(NamedTuple):
    discounting: Ladder
    forwarding: Ladder  # the same one, if there is no second curve

    @classmethod
    def of(cls, curve: Curve, forward_curve: Curve | None) -> "CurveSlopes":
        own = Ladder.of(curve)
        return cls(own, own if forward_curve is None else Ladder.of(forward_curve))

    @property
    def has_basis(self) -> bool:
        return self.forwarding is not self.discounting

    def add_basis(self, times: Floats, slopes: Floats) -> None:
        """Slopes in the logarithms of `basis_over` these times."""
        self.add_basis_between(times[:-1], times[1:], slopes)

    def add_basis_between(self, starts: Floats, ends: Floats, slopes: Floats) -> None:
        if self.has_basis:
            self.forwarding.add_ratios(starts, ends, -slopes)
            self.discounting.add_ratios(starts, ends, slopes)


@inner
def add_at(ladder: Ladder, time: float, slope: float) -> None:
    knots, sums = ladder
    high = min(max(count_below(knots, time), 1), len(knots) - 1)
    share = (max(time, 0.0) - knots[high - 1]) / (knots[high] - knots[high - 1])
    sums[high - 1] += (1 - share) * slope
    sums[high] += share * slope


@kernel
def _add_all(ladder: Ladder, times: Floats, slopes: Floats) -> None:
    for n in range(len(times)):
        add_at(ladder, times[n], slopes[n])
