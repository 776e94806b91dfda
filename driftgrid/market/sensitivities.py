"""A value's sensitivities to its curves: first at any times, and in the end by pillar."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from driftgrid.market.curve import Curve, pillars_of, with_log_shifts
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.linear import count_below

Curves = tuple[Curve, Curve | None]  # the discount curve, and any forward curve
_Terms = tuple[tuple[Floats, Floats], ...]  # each has times, and the sensitivities to log P(0, t) at those times


@dataclass(frozen=True)
class CurveRisk:
    """Sensitivities to log discount factors. Each adjoint returns its own, and its caller adds them up."""

    discounting: _Terms = ()
    forwarding: _Terms = ()

    def __add__(self, other: "CurveRisk") -> "CurveRisk":
        return CurveRisk(self.discounting + other.discounting, self.forwarding + other.forwarding)

    def by_pillar(self, curve: Curve, forward_curve: Curve | None) -> Floats:
        """To the zero rate at each pillar, curve after curve. With no forward curve, `curve` has both roles."""
        if forward_curve is None:
            return _by_pillar(curve, self.discounting + self.forwarding)
        return np.append(_by_pillar(curve, self.discounting), _by_pillar(forward_curve, self.forwarding))


def to_discounts(times: Floats, sensitivities: Floats) -> CurveRisk:
    return CurveRisk(((times, sensitivities),))


def to_forward_discounts(times: Floats, sensitivities: Floats) -> CurveRisk:
    return CurveRisk(forwarding=((times, sensitivities),))


def to_ratios(starts: Floats, ends: Floats, sensitivities: Floats) -> CurveRisk:
    """To log P(0, end) / P(0, start)."""
    return CurveRisk(((starts, -sensitivities), (ends, sensitivities)))


def to_basis(starts: Floats, ends: Floats, sensitivities: Floats) -> CurveRisk:
    """To the logarithm of the forward curve's growth over the discount curve's."""
    against = -sensitivities
    return CurveRisk(((starts, against), (ends, sensitivities)), ((starts, sensitivities), (ends, against)))


class Ladder(NamedTuple):
    """For kernels: sensitivities at a curve's knots, between which its log discount factors are linear."""

    knots: Floats  # today, and the pillars
    sums: Floats

    @classmethod
    def of(cls, curve: Curve) -> "Ladder":
        knots = np.append(0.0, pillars_of(curve))
        return cls(knots, np.zeros(len(knots)))


def _by_pillar(curve: Curve, terms: _Terms) -> Floats:
    ladder = Ladder.of(curve)
    if terms:
        _add_all(ladder, *map(np.concatenate, zip(*terms, strict=True)))
    return 0.0 - (ladder.knots * ladder.sums)[1:]


@inner
def add_at(ladder: Ladder, time: float, sensitivity: float) -> None:
    knots, sums = ladder
    high = min(max(count_below(knots, time), 1), len(knots) - 1)
    share = (max(time, 0.0) - knots[high - 1]) / (knots[high] - knots[high - 1])
    sums[high - 1] += (1 - share) * sensitivity
    sums[high] += share * sensitivity


@kernel
def _add_all(ladder: Ladder, times: Floats, sensitivities: Floats) -> None:
    for n in range(len(times)):
        add_at(ladder, times[n], sensitivities[n])


@lru_cache(maxsize=16)
def raised(curves: Curves, rise: float) -> Curves:
    """With every continuously compounded zero rate so much higher."""
    times, (own, other) = np.array([0.0, 1.0]), curves
    return with_log_shifts(own, times, -rise * times), other and with_log_shifts(other, times, -rise * times)
