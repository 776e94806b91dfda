"""A swap's legs in years from today, and the rights to enter what remains of them."""

from dataclasses import dataclass

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.market.curve import Curve, basis_over, discounts_between
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.tenor import SAME_TIME, Tenor, tenor_through
from driftgrid.numerics.arrays import Flags, Floats, Integers, largest
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.linear import bracket, count_below


@dataclass(frozen=True, eq=False)
class Leg:
    """Consecutive periods. The arrays other than `times` have an entry for each."""

    times: Floats
    accruals: Floats
    notionals: Floats
    rates: Floats  # the fixed rate, or the spread over the floating one
    payments: Floats  # the periods' ends, or later
    todays_fixing: float | None = None  # the published rate of a floating period that starts today

    @property
    def begun(self) -> Flags:
        return self.times[:-1] < -SAME_TIME

    @property
    def starts_today(self) -> Flags:
        return np.abs(self.times[:-1]) <= SAME_TIME

    def first_from(self, times: Floats) -> Integers:
        """The first period that starts at each time or later."""
        return self.times[:-1].searchsorted(times - SAME_TIME)

    def without(self, periods: int) -> "Leg":
        return self._between(periods, len(self.rates)) if periods else self

    def until_repaid(self) -> "Leg":
        """Without the periods of zero notional at the end."""
        if self.notionals[-1]:
            return self
        return self._between(0, int(np.flatnonzero(self.notionals).max(initial=0)) + 1)

    def _between(self, first: int, end: int) -> "Leg":
        own = slice(first, end)
        terms = self.accruals[own], self.notionals[own], self.rates[own], self.payments[own]
        return Leg(self.times[first : end + 1], *terms, self.todays_fixing)

    @property
    def pays_late(self) -> bool:
        return bool(self.payments[-1] != self.times[-1] or np.count_nonzero(self.payments != self.times[1:]))

    def lags(self, curve: Curve) -> Floats | float:
        """What is left of each coupon for being paid late. The delay is discounted at today's forward rates."""
        return discounts_between(curve, self.times[1:], self.payments) if self.pays_late else 1.0

    def coupons(self, rates: Floats | float, curve: Curve) -> Floats:
        """Today's values of coupons at known rates. Those of today count as paid."""
        return self.notionals * self.accruals * rates * (self.payments > 0) * curve.discount(self.payments.clip(0))

    def floating_flows(self, curve: Curve, forward_curve: Curve | None) -> tuple[Floats, Floats]:
        """Amounts at each period's start and end that are worth as much as its floating coupon and spread."""
        notionals = self.notionals * self.lags(curve)
        opening = notionals * basis_over(self.times, curve, forward_curve)
        closing = notionals * (self.rates * self.accruals - 1)
        if self.todays_fixing is None:
            return opening, closing
        known = notionals * (self.rates + self.todays_fixing) * self.accruals
        return np.where(self.starts_today, 0.0, opening), np.where(self.starts_today, known, closing)


@dataclass(frozen=True, eq=False)
class CallableSwap:
    """Call j is decided at decisions[j]. It delivers each leg's periods that start at calls[j] or later."""

    tenor: Tenor  # holds both legs' dates
    fixed: Leg
    floating: Leg
    calls: Floats
    decisions: Floats
    fees: Floats  # paid by the holder as the swap starts
    sign: float  # 1 if the holder pays fixed
    quoted: QuotedSwap
    # In a calibration basket: the swap rate to strike each option at, or NaN for the money, if its legs do not say.
    strikes: Floats | None = None

    def plain(self) -> "CallableSwap":
        """The payers on the same dates and notionals, with no spread or fee, and a fixed rate of zero."""
        fixed, floating = (
            Leg(leg.times, leg.accruals, leg.notionals, np.zeros(len(leg.rates)), leg.payments)
            for leg in (self.fixed, self.floating)
        )
        return CallableSwap(self.tenor, fixed, floating, self.calls, self.decisions, 0 * self.fees, 1.0, self.quoted)

    def contract(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        fixed, floating = self.fixed, self.floating
        opening, closing = floating.floating_flows(curve, forward_curve)
        coupons = -self.sign * fixed.notionals * fixed.accruals * fixed.lags(curve)
        first, amounts, annuities, strikes = _delivered(
            self.tenor.times.copy(),
            (self.calls.copy(), self.fees.copy()),
            (fixed.times.copy(), coupons, fixed.rates.copy()),
            (floating.times.copy(), self.sign * opening, self.sign * closing),
        )
        times = np.minimum(self.decisions, self.tenor.times[first])
        return Contract(self.tenor, times, first, amounts, annuities, strikes, ONE_SWAP, largest(fixed.notionals))


@kernel
def _delivered(
    times: Floats,
    rights: tuple[Floats, Floats],
    fixed: tuple[Floats, Floats, Floats],
    floating: tuple[Floats, Floats, Floats],
) -> tuple[Integers, Floats, Floats, Floats]:
    """A contract's `first`, `amounts`, `annuities` and `strikes`, on a tenor of these times."""
    (calls, fees), (fixed_times, coupons, rates), (resets, opening, closing) = rights, fixed, floating
    paid, reset = _dates_of(fixed_times, times), _dates_of(resets, times)
    amounts, annuities = np.zeros((len(calls), len(times))), np.zeros((len(calls), len(times)))
    first, strikes = np.empty(len(calls), np.int64), np.zeros(len(calls))
    for j in range(len(calls)):
        from_fixed, from_floating = (
            count_below(fixed_times, calls[j] - SAME_TIME),
            count_below(resets, calls[j] - SAME_TIME),
        )
        for p in range(from_floating, len(opening)):
            amounts[j, reset[p]] += opening[p]
            amounts[j, reset[p + 1]] += closing[p]
        size = 0.0
        for p in range(from_fixed, len(coupons)):
            annuities[j, paid[p + 1]] = coupons[p]
            amounts[j, paid[p + 1]] += coupons[p] * rates[p]
            size, strikes[j] = size + coupons[p], strikes[j] + coupons[p] * rates[p]
        first[j] = min(paid[from_fixed], reset[from_floating])
        amounts[j, first[j]] -= fees[j]
        strikes[j] /= size if size else 1.0
    return first, amounts, annuities, strikes


@inner
def _dates_of(times: Floats, among: Floats) -> Integers:
    """The nearest of `among` to each time."""
    dates = np.empty(len(times), np.int64)
    for p in range(len(times)):
        low, high, share = bracket(among, times[p])
        dates[p] = high if share > 0.5 else low
    return dates


def tenor_of(*legs: Leg, also: Floats | tuple[()] = ()) -> Tenor:
    times = np.maximum(np.concatenate([*(leg.times for leg in legs), also]), 0.0)
    times.sort()
    return tenor_through(times[np.concatenate(([True], times[1:] - times[:-1] > 2 * SAME_TIME))])


def floating_value(leg: Leg, curve: Curve, forward_curve: Curve | None) -> float:
    """Today's value of a floating leg that has not begun."""
    (opening, closing), discounts = leg.floating_flows(curve, forward_curve), curve.discount(leg.times.clip(0))
    return float(opening @ discounts[:-1] + closing @ discounts[1:])


def running_rates(floating: Leg, forward_curve: Curve, current_rate: float, overnight: bool) -> Floats:
    """A period that has begun pays `current_rate`. An `overnight` one has earned that so far, and the curve's after."""
    rates = np.full(len(floating.accruals), current_rate)
    if not overnight:
        return rates
    ahead = np.where(floating.begun, floating.times[1:].clip(0), 0.0)
    elapsed = floating.accruals * (1 - ahead / np.diff(floating.times))
    return np.asarray(((1 + rates * elapsed) / forward_curve.discount(ahead) - 1) / floating.accruals)


def payer_value(
    fixed: Leg, floating: Leg, curve: Curve, forward_curve: Curve | None, current_rate: float, overnight: bool
) -> float:
    """Today's value of the coupons still to be paid."""
    begun, value = floating.begun, -float(fixed.coupons(fixed.rates, curve).sum())
    if begun.any():
        rates = running_rates(floating, forward_curve or curve, current_rate, overnight)
        value += float(floating.coupons(begun * (rates + floating.rates), curve).sum())
    if not begun.all():
        value += floating_value(floating.without(int(begun.sum())), curve, forward_curve)
    return value
