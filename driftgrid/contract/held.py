"""A swap that is held outright, whose value needs no model."""

from dataclasses import dataclass, field, replace

import numpy as np

from driftgrid.contract.legs import Leg
from driftgrid.contract.legs_adjoint import floating_adjoint
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import CurveRisk, Curves, to_discounts, to_forward_discounts
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class HeldSwap:
    """What is due today counts as paid."""

    fixed: Leg
    floating: Leg
    sign: float  # 1 if the holder pays fixed
    fixings: Floats | float = 0.0  # of the floating periods that have begun. An overnight one's is its rate so far.
    overnight: bool = False
    cash: Floats = field(default_factory=lambda: np.zeros((2, 0)))  # the times and the amounts of other receipts
    fixed_ahead: bool = False  # whether `fixings` also has the next period's term rate, published before its start

    def value(self, curves: Curves) -> float:
        times, amounts = self.known(curves)
        value = float(amounts @ curves[0].discount(times)) if len(times) else 0.0
        return value + (self.sign * floating_value(leg, *curves) if (leg := self.coming) else 0.0) + 0.0

    def adjoint(self, curves: Curves) -> CurveRisk:
        (times, amounts), floating, risk = self.known(curves), self.floating, CurveRisk()
        if len(times):
            risk = to_discounts(times, amounts * curves[0].discount(times))
        if self.overnight and floating.begun.any():
            grown = self.sign * floating.begun * (self._running_rates(curves) + 1 / floating.accruals)
            risk += to_forward_discounts(floating.times[1:], -floating.coupons(grown, curves[0]))
        if leg := self.coming:
            (opening, closing), discounts = (
                leg.floating_flows(*curves),
                self.sign * curves[0].discount(leg.times.clip(0)),
            )
            opening, closing = opening * discounts[:-1], closing * discounts[1:]
            risk += floating_adjoint(leg, opening, closing)
            risk += to_discounts(leg.times[:-1], opening) + to_discounts(leg.times[1:], closing)
        return risk

    def known(self, curves: Curves) -> tuple[Floats, Floats]:
        """The times and amounts of all that is still to be paid, but for the `coming` periods."""
        fixed, floating, begun = self.fixed, self.floating, self._has_fixed
        times, amounts = (
            [self.cash[0], fixed.payments],
            [self.cash[1], -self.sign * fixed.notionals * fixed.accruals * fixed.rates],
        )
        if begun.any():
            coupons = (
                self.sign * floating.notionals * floating.accruals * (self._running_rates(curves) + floating.rates)
            )
            times, amounts = [*times, floating.payments[begun]], [*amounts, coupons[begun]]
        due, paid = np.concatenate(times), np.concatenate(amounts)
        return due[due > 0], paid[due > 0]

    @property
    def coming(self) -> Leg | None:
        """The floating periods that have not fixed."""
        known = self._has_fixed
        return None if known.all() else self.floating.without(int(known.sum()))

    @property
    def _has_fixed(self) -> Flags:
        begun = self.floating.begun
        return np.append(True, begun[:-1]) if self.fixed_ahead else begun

    @property
    def dates(self) -> Floats:
        """At which it reads a curve."""
        legs = self.fixed, self.floating
        return np.concatenate([self.cash[0], *(leg.times for leg in legs), *(leg.payments[-1:] for leg in legs)])

    def _running_rates(self, curves: Curves) -> Floats:
        """An overnight period has earned its fixing so far, and earns the curve's rates from today."""
        floating, rates = self.floating, np.zeros(len(self.floating.accruals)) + self.fixings
        if not self.overnight:
            return rates
        ahead = np.where(floating.begun, floating.times[1:].clip(0), 0.0)
        elapsed = floating.accruals * (1 - ahead / np.diff(floating.times))
        return np.asarray(((1 + rates * elapsed) / (curves[1] or curves[0]).discount(ahead) - 1) / floating.accruals)


def floating_value(leg: Leg, curve: Curve, forward_curve: Curve | None) -> float:
    """Today's value of a floating leg that has not begun."""
    (opening, closing), discounts = leg.floating_flows(curve, forward_curve), curve.discount(leg.times.clip(0))
    return float(opening @ discounts[:-1] + closing @ discounts[1:])


def delivered_by(leg: Leg, call: float, accrued: float | None) -> Leg:
    """What a call delivers. With the year fraction `accrued` by then, that starts with the rest of its own period."""
    first = int(leg.first_from(np.array([call]))[0])
    if accrued is None or first == 0 or leg.times[first] < call + SAME_TIME:
        return leg.without(first) if first < len(leg.rates) else _idle(leg)
    rest = leg.without(first - 1)
    return replace(
        rest, times=np.append(call, rest.times[1:]), accruals=np.append(rest.accruals[0] - accrued, rest.accruals[1:])
    )


def left_by(leg: Leg, call: float, accrued: float | None) -> Leg:
    """What a cancellation leaves: the leg, less what that call would deliver."""
    count = int(leg.first_from(np.array([call]))[0])
    if count == 0:
        return _idle(leg)
    own = slice(count)
    kept = Leg(leg.times[: count + 1], leg.accruals[own], leg.notionals[own], leg.rates[own], leg.payments[own])
    if accrued is None or kept.times[-1] < call + SAME_TIME:
        return kept
    payment = call + kept.payments[-1] - kept.times[-1]
    ends = {"times": call, "accruals": accrued, "payments": payment}
    return replace(kept, **{name: np.append(getattr(kept, name)[:-1], end) for name, end in ends.items()})  # type: ignore[arg-type]


def _idle(leg: Leg) -> Leg:
    """One that pays nothing."""
    return replace(leg.without(len(leg.rates) - 1), notionals=np.zeros(1))
