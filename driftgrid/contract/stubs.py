"""Swaps that start on the day of their call, with a short first period on each leg."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.basket_dates import basket_dates
from driftgrid.contract.contract import Contract
from driftgrid.contract.legs import CallableSwap, Leg, tenor_of
from driftgrid.contract.legs_adjoint import calls_adjoint
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import CurveRisk, Curves, to_basis, to_ratios
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers

Accrued = Callable[[Floats], list[Floats]]  # each leg's year fractions at some times, since their periods' starts


class Stubs(NamedTuple):
    """One leg's, for the calls that fall inside a period."""

    calls: Integers
    starts: Floats
    ends: Floats
    payments: Floats
    notionals: Floats
    accruals: Floats
    rates: Floats

    @classmethod
    def of(cls, leg: Leg, calls: Floats, accrued: Floats | None) -> "Stubs":
        """`accrued` is each call's year fraction since its period's start. Where it is NaN, interest is steady."""
        periods = leg.times.searchsorted(calls + SAME_TIME) - 1
        inside = np.flatnonzero((periods >= 0) & (calls > leg.times[periods] + SAME_TIME))
        own, starts = periods[inside], calls[inside]
        left = leg.accruals[own] * (leg.times[own + 1] - starts) / np.diff(leg.times)[own]
        if accrued is not None:
            left = np.where(np.isnan(accrued[inside]), left, leg.accruals[own] - accrued[inside])
        return cls(inside, starts, leg.times[own + 1], leg.payments[own], leg.notionals[own], left, leg.rates[own])

    def lagged(self, curve: Curve) -> Floats:
        """The notionals, less what a late payment loses."""
        return self.notionals * _growth(curve, self.payments, self.ends)

    def floating_flows(self, curve: Curve, forward_curve: Curve | None) -> tuple[Floats, Floats]:
        """As a leg's."""
        notionals, basis = self.lagged(curve), 1.0 if forward_curve is None else self._basis(curve, forward_curve)
        return notionals * basis, notionals * (self.rates * self.accruals - 1)

    def _basis(self, curve: Curve, forward_curve: Curve) -> Floats:
        return _growth(forward_curve, self.starts, self.ends) / _growth(curve, self.starts, self.ends)


def whole_periods(leg: Leg, call: Floats) -> Leg:
    """Those that start at the call or later. If none does, one of no length, which pays nothing."""
    if (first := int(leg.first_from(call)[0])) < len(leg.rates):
        return leg.without(first)
    return replace(leg.without(first - 1), times=leg.times[[-1, -1]], accruals=np.zeros(1))


def _growth(curve: Curve, starts: Floats, ends: Floats) -> Floats:
    return curve.discount(starts.clip(0)) / curve.discount(ends) if len(starts) else starts


@dataclass(frozen=True, eq=False)
class MidPeriodSwap:
    """`whole` delivers the periods that start after each call, on a tenor that holds the calls too."""

    whole: CallableSwap
    fixed: Stubs
    floating: Stubs
    leads: Floats  # see `windows`

    @classmethod
    def of(cls, whole: CallableSwap, legs: tuple[Leg, Leg], leads: Floats, accrued: Accrued | None) -> "MidPeriodSwap":
        """Inside a window interest accrues steadily, so that no date gains from a day count's uneven months."""
        fractions = (
            (None, None) if accrued is None else [np.where(leads, np.nan, each) for each in accrued(whole.calls)]
        )
        fixed, floating = (Stubs.of(leg, whole.calls, own) for leg, own in zip(legs, fractions, strict=True))
        return cls(whole, fixed, floating, leads)

    def contract(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        whole, fixed, floating, sign = self.whole, self.fixed, self.floating, self.whole.sign
        contract = replace(whole, fees=0 * whole.fees).contract(curve, forward_curve)
        amounts, annuities, first = contract.amounts, contract.annuities, contract.first
        for stubs in (fixed, floating):
            first[stubs.calls] = self._dates(stubs.starts)
        opening, closing = floating.floating_flows(curve, forward_curve)
        amounts[floating.calls, first[floating.calls]] += sign * opening
        amounts[floating.calls, self._dates(floating.ends)] += sign * closing
        coupons, paid = self._coupons(curve), (fixed.calls, self._dates(fixed.ends))
        annuities[paid] += coupons
        amounts[paid] += coupons * fixed.rates
        sizes = annuities.sum(axis=1)
        strikes = contract.strikes.copy()
        strikes[fixed.calls] += coupons * (fixed.rates - strikes[fixed.calls]) / sizes[fixed.calls]
        amounts[np.arange(len(first)), first] -= whole.fees
        if self.leads.any():
            at_maturity = np.append(np.zeros(whole.tenor.periods), -whole.fees[-1])
            amounts += self._weights() * (amounts - np.vstack([amounts[1:], at_maturity]))
            annuities += self._weights() * (annuities - np.vstack([annuities[1:], 0 * at_maturity]))
        times = np.minimum(whole.decisions, whole.tenor.times[first])
        return replace(contract, times=times, first=first, amounts=amounts, annuities=annuities, strikes=strikes)

    def adjoint(self, amounts_bar: Floats, annuities_bar: Floats, curves: Curves) -> CurveRisk:
        """Of `contract`."""
        fixed, floating, sign = self.fixed, self.floating, self.whole.sign
        amounts_bar, annuities_bar = map(self._leads_adjoint, (amounts_bar, annuities_bar))
        risk = calls_adjoint(self.whole, amounts_bar, annuities_bar, curves)
        opening, closing = floating.floating_flows(*curves)
        opening = sign * opening * amounts_bar[floating.calls, self._dates(floating.starts)]
        closing = sign * closing * amounts_bar[floating.calls, self._dates(floating.ends)]
        risk += to_basis(floating.starts, floating.ends, opening)
        risk += to_ratios(floating.ends, floating.payments, opening + closing)
        paid = (fixed.calls, self._dates(fixed.ends))
        coupons_bar = annuities_bar[paid] + fixed.rates * amounts_bar[paid]
        return risk + to_ratios(fixed.ends, fixed.payments, coupons_bar * self._coupons(curves[0]))

    def _leads_adjoint(self, table_bar: Floats) -> Floats:
        return table_bar + np.diff(self._weights() * table_bar, axis=0, prepend=0.0)

    def basket(self, fixed: Leg, floating: Leg) -> CallableSwap:
        """Swaps from `basket_dates`, on the deal's whole legs cut at those dates."""
        whole, notices = self.whole, self.whole.calls - self.whole.decisions
        calls = basket_dates(whole.calls, notices, fixed.times)
        fixed, floating = (_cut(leg, calls) for leg in (fixed, floating))
        return replace(
            whole,
            tenor=tenor_of(fixed, floating, also=whole.tenor.times),
            fixed=fixed,
            floating=floating,
            calls=calls,
            decisions=calls - np.interp(calls, whole.calls, notices),
            fees=np.interp(calls, whole.calls, whole.fees),
        )

    def _coupons(self, curve: Curve) -> Floats:
        return -self.whole.sign * self.fixed.lagged(curve) * self.fixed.accruals

    def _dates(self, times: Floats) -> Integers:
        return self.whole.tenor.times.searchsorted(times - 2 * SAME_TIME)

    def _weights(self) -> Floats:
        """On the difference from the next call's swap, which is what runs off until then."""
        return (self.leads / np.diff(self.whole.calls, append=self.whole.tenor.times[-1]))[:, None]


def _cut(leg: Leg, calls: Floats) -> Leg:
    """From the first call on, with a period starting at each."""
    inside = calls[(np.abs(calls[:, None] - leg.times).min(axis=1) > SAME_TIME) & (calls > leg.times[0])]
    times = np.union1d(inside, leg.times[leg.times > calls[0] - SAME_TIME])
    own = leg.times.searchsorted(times[:-1] + SAME_TIME) - 1
    accruals = (leg.accruals / np.diff(leg.times))[own] * np.diff(times)
    return Leg(times, accruals, leg.notionals[own], leg.rates[own], times[1:] + (leg.payments - leg.times[1:])[own])
