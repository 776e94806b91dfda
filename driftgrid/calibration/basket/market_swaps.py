"""The market's own swaps from each of a deal's expiries, and the volatility that the model gives their rates.

    floating leg = P(start) - P(end) + Σ basis_n P(middle_n),    annuity = Σ accrual_n P(closing_n)

The sums run over the fixed periods, and the basis is the forward curve's spread over the discount curve. Each bond P
stands for its vector of moments, so the two legs give the swap's figures: see `moments.py`. Tables are (expiries,
lengths, figures).
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from driftgrid.calibration.moments import (
    ANNUITY,
    BEND,
    BY_FACTOR,
    RATE,
    SIZE,
    Exposures,
    fill_exposures,
    fill_swap,
    frame_at,
    to_moments,
)
from driftgrid.calibration.setting import Setting
from driftgrid.market.curve import Knots, knots_of, log_basis, log_discount_at
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.swaptions import SwaptionVolatilities, axes_of
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, inlined, inner, kernel, lean
from driftgrid.numerics.linear import bracket

_MOST_BEND = math.e  # clamps 1 + bend x² as a factor either way, to keep its root real. No market comes near.
# The columns of `last_periods`. A period's basis is the sum over its fixings, paid at the middle of their starts.
OPENING, CLOSING, ACCRUAL, IS_WHOLE, BASIS, FIXINGS, MIDDLE = range(7)

_Values = TypeVar("_Values", float, Floats)


class Swaps(NamedTuple):
    """A swap's multiple is the constant level σ that its quote implies.

    Its size is its rate's normal volatility for a multiple of 1, with frozen weights. In Hull-White, the bonds'
    convexity divides that volatility by √(1 + bend × multiple²).
    """

    table: Floats  # (expiries, lengths, figures): see `moments`

    @property
    def rates(self) -> Floats:
        return self.table[..., RATE]

    @property
    def sizes(self) -> Floats:
        return self.table[..., SIZE]

    @property
    def bends(self) -> Floats:
        return self.table[..., BEND]

    def volatilities(self, multiples: Floats) -> tuple[Floats, Floats]:
        """The normal volatilities at these multiples, and their derivatives in them."""
        values, derivatives = bent(multiples, self.bends)
        return values * self.sizes, derivatives * self.sizes

    def multiples(self, volatilities: Floats) -> tuple[Floats, Floats]:
        """The inverse of `volatilities`, likewise."""
        values, derivatives = bent(volatilities / self.sizes, -self.bends)
        return values, derivatives / self.sizes


@inner
def bent(values: _Values, bends: _Values) -> tuple[_Values, _Values]:
    """x / √(1 + bend x²), and its derivative. It takes arrays, and in kernels numbers."""
    divisors = 1 + bends * values**2
    clamped = np.minimum(np.maximum(divisors, 1 / _MOST_BEND), _MOST_BEND)
    factors = 1 / np.sqrt(clamped)
    return values * factors, factors / (1 + (clamped == divisors) * (clamped - 1))


@inner
def own_swaps(amounts: Floats, annuities: Floats, expiries: Floats, discounts: Floats, bonds: Exposures) -> Floats:
    """One length at each expiry, from the rows of `Contract` for payers of strike zero."""
    figures = BY_FACTOR + len(bonds.mean_reversion)
    table, moments = np.empty((len(expiries), 1, figures)), np.empty(figures)
    for j in range(len(expiries)):
        legs = own_legs(amounts[j], annuities[j], frame_at(bonds, expiries[j], moments), discounts, bonds)
        fill_swap(legs[0], legs[1], expiries[j], table[j, 0])
    return table


@inner
def own_legs(amounts: Floats, annuities: Floats, frame: Floats, discounts: Floats, bonds: Exposures) -> Floats:
    """(2, figures): the sums of moments of the floating leg, and of the annuity."""
    figures = BY_FACTOR + len(bonds.mean_reversion)
    legs, moments = np.zeros((2, figures)), np.empty(figures)
    for k in range(len(discounts)):
        if amounts[k] or annuities[k]:
            for m in range(BY_FACTOR, figures):
                moments[m] = bonds.totals[k, m - BY_FACTOR]
            to_moments(frame, discounts[k], moments)
            for m in range(figures):
                legs[0, m] += amounts[k] * moments[m]
                legs[1, m] -= annuities[k] * moments[m]
    return legs


class SwapMarket(NamedTuple):
    swap: QuotedSwap
    expiries: Floats  # those quoted
    tenors: Floats
    curve: Knots
    forward_curve: Knots  # empty if there is none
    bonds: Exposures


def market_swaps(
    quoted: QuotedSwap, expiries: Floats, lengths: Floats, quotes: SwaptionVolatilities, setting: Setting
) -> Swaps:
    """`lengths` has a row per expiry, and counts from its spot date.

    Swaps of whole fixed periods, and of the quoted tenors, are valued. Others are interpolated, as their quotes are.
    """
    return Swaps(_market_swaps(swap_market(quoted, quotes, setting), expiries, lengths))


def swap_market(quoted: QuotedSwap, quotes: SwaptionVolatilities, setting: Setting) -> SwapMarket:
    return SwapMarket(
        quoted, *axes_of(quotes), knots_of(setting.curve), knots_of(setting.forward_curve), setting.exposures
    )


@kernel
def _market_swaps(market: SwapMarket, expiries: Floats, lengths: Floats) -> Floats:
    return interpolated_swaps(borrowed(market), expiries, lengths)


@inner
def interpolated_swaps(market: SwapMarket, expiries: Floats, lengths: Floats) -> Floats:
    figures = BY_FACTOR + len(market.bonds.mean_reversion)
    table, moments, swaps = (
        np.empty((len(expiries), lengths.shape[1], figures)),
        np.empty(figures),
        np.empty((2, figures)),
    )
    for j in range(len(expiries)):
        knots = valued_lengths(market, lengths[j])
        legs = legs_from(market, frame_at(market.bonds, expiries[j], moments), last_periods(market, expiries[j], knots))
        for i in range(lengths.shape[1]):
            (low, high, share), square = bracket(knots, lengths[j, i]), 0.0
            fill_swap(legs[low, 0], legs[low, 1], expiries[j], swaps[0])
            fill_swap(legs[high, 0], legs[high, 1], expiries[j], swaps[1])
            for m in range(figures):
                table[j, i, m] = swaps[0, m] + share * (swaps[1, m] - swaps[0, m])
                square += table[j, i, m] ** 2 if m >= BY_FACTOR else 0.0
            table[j, i, SIZE] = math.sqrt(square)
            table[j, i, ANNUITY] *= min(max(lengths[j, i] / knots[0], 0.0), 1.0)
    return table


@inner
def valued_lengths(market: SwapMarket, wanted: Floats) -> Floats:
    """The whole periods that reach the longest of those wanted, and the quoted tenors between them."""
    period, tenors, periods = market.swap.fixed_period, market.tenors, 1
    for length in wanted:
        periods = max(periods, int(length / period) + 1)
    lengths, count, i = np.empty(periods + len(tenors)), 0, 0
    for whole in range(periods):
        while i < len(tenors) and tenors[i] < period * (whole + 1) - SAME_TIME:
            if tenors[i] > period * whole + SAME_TIME:
                lengths[count], count = tenors[i], count + 1
            i += 1
        lengths[count], count = period * (whole + 1), count + 1
    return lengths[:count]


@inner
def last_periods(market: SwapMarket, expiry: float, lengths: Floats) -> Floats:
    """(lengths, 7): the last fixed period of each swap. Those before it are whole, and last in a shorter swap."""
    periods, start, elapsed = np.zeros((len(lengths), 7)), expiry + market.swap.spot_lag, 0.0
    accrued = _accrued(market.swap, start)
    for n in range(len(lengths)):
        last, opening, closing = lengths[n] - elapsed, start + elapsed, start + lengths[n]
        is_whole, accrual = last > market.swap.fixed_period - SAME_TIME, _accrued(market.swap, closing) - accrued
        if is_whole:
            elapsed, accrued = lengths[n], accrued + accrual
        elif len(market.expiries) > 1:
            accrual = _seasonal_accrual(market, expiry, lengths[n], last)
        periods[n, OPENING], periods[n, CLOSING] = opening, closing
        periods[n, ACCRUAL], periods[n, IS_WHOLE] = accrual, is_whole
        if len(market.forward_curve.times):  # each fixing's basis is as good as cash at its start
            fixings = max(last / market.swap.floating_period, 1.0)
            periods[n, BASIS] = fixings * math.expm1(
                (
                    log_basis(market.curve, market.forward_curve, opening)
                    - log_basis(market.curve, market.forward_curve, closing)
                )
                / fixings
            )
            periods[n, FIXINGS], periods[n, MIDDLE] = fixings, opening + (last - last / fixings) / 2
    return periods


@inner
def legs_from(market: SwapMarket, frame: Floats, periods: Floats) -> Floats:
    """(lengths, 2, figures): as `own_legs`, for the swaps that end with these periods."""
    figures = BY_FACTOR + len(market.bonds.mean_reversion)
    legs, work = np.empty((len(periods), 2, figures)), np.zeros((4, figures))
    closing, middle, whole_floating, whole_annuity = work[0], work[1], work[2], work[3]
    fill_moments(market, frame, periods[0, OPENING], whole_floating)
    for n in range(len(periods)):
        fill_moments(market, frame, periods[n, CLOSING], closing)
        if len(market.forward_curve.times):
            fill_moments(market, frame, periods[n, MIDDLE], middle)
        for m in range(figures):
            received = whole_floating[m] + periods[n, BASIS] * middle[m]
            legs[n, 0, m], legs[n, 1, m] = received - closing[m], whole_annuity[m] + periods[n, ACCRUAL] * closing[m]
            if periods[n, IS_WHOLE]:
                whole_floating[m], whole_annuity[m] = received, legs[n, 1, m]
    return legs


@inlined
def fill_moments(market: SwapMarket, frame: Floats, time: float, moments: Floats) -> None:
    fill_exposures(market.bonds, time, moments)
    to_moments(frame, math.exp(log_discount_at(market.curve, time)), moments)


@inlined
def _accrued(swap: QuotedSwap, time: float) -> float:
    """On the fixed leg, up to a constant. The knots are about evenly spread, so the search starts beside its answer."""
    knots, last = swap.knots, len(swap.knots) - 1
    high = min(max(int((time - knots[0]) / (knots[last] - knots[0]) * last), 1), last)
    while high < last and knots[high] < time:
        high += 1
    while high > 1 and knots[high - 1] >= time:
        high -= 1
    share = min(max((time - knots[high - 1]) / (knots[high] - knots[high - 1]), 0.0), 1.0)
    return float(swap.accrual_per_year * time + (1 - share) * swap.surplus[high - 1] + share * swap.surplus[high])


@lean
def _seasonal_accrual(market: SwapMarket, expiry: float, length: float, last: float) -> float:
    """On 30/360 a part of a year accrues up to 2% more in one season than another, and only quoted seasons count."""
    (low, high, share), accrual = bracket(market.expiries, expiry), 0.0
    for node, weight in ((low, 1 - share), (high, share)):
        end = market.expiries[node] + market.swap.spot_lag + length
        accrual += weight * (_accrued(market.swap, end) - _accrued(market.swap, end - last))
    return accrual
