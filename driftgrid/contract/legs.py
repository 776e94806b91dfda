"""A swap's legs in years from today, and the rights to enter what remains of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.market.curve import Curve, Knots, knots_of, log_basis, log_discount_at
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.tenor import SAME_TIME, Tenor, tenor_through
from driftgrid.numerics.arrays import Flags, Floats, Integers, largest
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.linear import bracket, count_below

_TIMES, _ACCRUALS, _NOTIONALS, _RATES, _PAYMENTS = range(5)  # the spare rate is `todays_fixing`, or NaN
Delivered = tuple[Floats, Integers, Floats, Floats, Floats]  # a contract's arrays, from `times` to `strikes`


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

    @cached_property
    def table(self) -> Floats:
        """The leg for kernels. Its rows are _TIMES and so on, and all but that one end in a spare entry."""
        table = np.zeros((_PAYMENTS + 1, len(self.times)))
        table[_TIMES], table[_ACCRUALS:, :-1] = self.times, (self.accruals, self.notionals, self.rates, self.payments)
        table[_RATES, -1] = math.nan if self.todays_fixing is None else self.todays_fixing
        return table

    def lags(self, curve: Curve) -> Floats:
        """What is left of each coupon for being paid late. The delay is discounted at today's forward rates."""
        return self._flows(curve, None)[0]

    def coupons(self, rates: Floats | float, curve: Curve) -> Floats:
        """Today's values of coupons at known rates. Those of today count as paid."""
        return self.notionals * self.accruals * rates * (self.payments > 0) * curve.discount(self.payments.clip(0))

    def floating_flows(self, curve: Curve, forward_curve: Curve | None) -> tuple[Floats, Floats]:
        """Amounts at each period's start and end that are worth as much as its floating coupon and spread."""
        return self._flows(curve, forward_curve)[1:]

    def _flows(self, curve: Curve, forward_curve: Curve | None) -> tuple[Floats, Floats, Floats]:
        end = self.times.item(-1) if forward_curve else 0.0
        return _leg_flows(self.table, knots_of(curve, self.payments.item(-1)), knots_of(forward_curve, end))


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
        fixed, floating = (replace(leg, rates=0 * leg.rates, todays_fixing=None) for leg in (self.fixed, self.floating))
        return CallableSwap(self.tenor, fixed, floating, self.calls, self.decisions, 0 * self.fees, 1.0, self.quoted)

    def contract(self, curve: Curve, forward_curve: Curve | None, *, plain: bool = False) -> Contract:
        """With `plain`, it is that of the `plain` swap."""
        arrays = _delivered(self.table, plain, *self.knots(curve, forward_curve))
        return Contract(self.tenor, *arrays, ONE_SWAP, largest(self.fixed.notionals))

    def knots(self, curve: Curve, forward_curve: Curve | None) -> tuple[Knots, Knots]:
        """Of curves that must reach its end."""
        last_payment = max(self.fixed.payments.item(-1), self.floating.payments.item(-1))
        return knots_of(curve, last_payment), knots_of(forward_curve, self.tenor.times.item(-1))

    @cached_property
    def table(self) -> "CallsTable":
        rights = np.array([self.calls, self.decisions, self.fees])
        return CallsTable(self.tenor.times.copy(), rights, self.fixed.table, self.floating.table, float(self.sign))


class CallsTable(NamedTuple):
    """A `CallableSwap` for kernels."""

    times: Floats  # the tenor's
    rights: Floats  # (3, calls): the calls, decisions and fees
    fixed: Floats  # see `Leg.table`
    floating: Floats
    sign: float


@inner
def periods_of(leg: Floats) -> tuple[Floats, Floats]:
    """The times and the notionals in a `Leg.table`."""
    return leg[_TIMES], leg[_NOTIONALS, :-1]


@kernel
def _leg_flows(leg: Floats, curve: Knots, forward_curve: Knots) -> tuple[Floats, Floats, Floats]:
    return _flows_of(leg, False, curve, forward_curve)


@inner
def _flows_of(leg: Floats, plain: bool, curve: Knots, forward_curve: Knots) -> tuple[Floats, Floats, Floats]:
    """A leg's `lags`, and its `floating_flows`."""
    periods, fixing = leg.shape[1] - 1, leg[_RATES, -1]
    lags, opening, closing = np.ones(periods), np.empty(periods), np.empty(periods)
    for p in range(periods):
        start, end, rate = leg[_TIMES, p], leg[_TIMES, p + 1], 0.0 if plain else leg[_RATES, p]
        if leg[_PAYMENTS, p] != end:
            lags[p] = math.exp(log_discount_at(curve, leg[_PAYMENTS, p]) - log_discount_at(curve, end))
        opening[p] = notional = leg[_NOTIONALS, p] * lags[p]
        closing[p] = notional * (rate * leg[_ACCRUALS, p] - 1)
        if abs(start) <= SAME_TIME and not (plain or math.isnan(fixing)):
            opening[p], closing[p] = 0.0, notional * (rate + fixing) * leg[_ACCRUALS, p]
        elif len(forward_curve.times):
            opening[p] *= math.exp(log_basis(curve, forward_curve, start) - log_basis(curve, forward_curve, end))
    return lags, opening, closing


@kernel
def _delivered(swap: CallsTable, plain: bool, curve: Knots, forward_curve: Knots) -> Delivered:
    return delivered_arrays(borrowed(swap), plain, borrowed(curve), borrowed(forward_curve))


@inner
def delivered_arrays(swap: CallsTable, plain: bool, curve: Knots, forward_curve: Knots) -> Delivered:
    times, fixed, floating, sign = swap.times, swap.fixed, swap.floating, 1.0 if plain else swap.sign
    (calls, decisions, fees), fixed_times, resets = swap.rights, fixed[_TIMES], floating[_TIMES]
    opening, closing = _flows_of(floating, plain, curve, forward_curve)[1:]
    coupons, rates = _flows_of(fixed, plain, curve, Knots(calls[:0], calls[:0]))[1], np.zeros(len(fixed_times))
    for p in range(len(coupons)):
        coupons[p], rates[p] = -sign * coupons[p] * fixed[_ACCRUALS, p], 0.0 if plain else fixed[_RATES, p]
    paid, reset, decided = _dates_of(fixed_times, times), _dates_of(resets, times), np.empty(len(calls))
    amounts, annuities = np.zeros((len(calls), len(times))), np.zeros((len(calls), len(times)))
    first, strikes = np.empty(len(calls), np.int64), np.zeros(len(calls))
    for j in range(len(calls)):
        from_fixed, from_floating = (
            count_below(fixed_times, calls[j] - SAME_TIME),
            count_below(resets, calls[j] - SAME_TIME),
        )
        for p in range(from_floating, len(opening)):
            amounts[j, reset[p]] += sign * opening[p]
            amounts[j, reset[p + 1]] += sign * closing[p]
        size = 0.0
        for p in range(from_fixed, len(coupons)):
            annuities[j, paid[p + 1]] = coupons[p]
            amounts[j, paid[p + 1]] += coupons[p] * rates[p]
            size, strikes[j] = size + coupons[p], strikes[j] + coupons[p] * rates[p]
        first[j] = min(paid[from_fixed], reset[from_floating])
        amounts[j, first[j]] -= 0.0 if plain else fees[j]
        decided[j] = min(decisions[j], times[first[j]])
        strikes[j] /= size if size else 1.0
    return decided, first, amounts, annuities, strikes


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
