"""From gradients in the swaps' figures to the deal's amounts, and to the curves."""

import math

import numpy as np

from driftgrid.calibration.basket.bullets import Bullets
from driftgrid.calibration.basket.market_swaps import (
    ACCRUAL,
    BASIS,
    CLOSING,
    FIXINGS,
    IS_WHOLE,
    MIDDLE,
    OPENING,
    SwapMarket,
    Swaps,
    fill_moments,
    last_periods,
    legs_from,
    own_legs,
    valued_lengths,
)
from driftgrid.calibration.moments import ANNUITY, BEND, BY_FACTOR, RATE, SIZE, Exposures, frame_at, to_moments
from driftgrid.calibration.setting import Setting
from driftgrid.market.sensitivities import CurveRisk, Ladder, add_at, to_discounts, to_forward_discounts
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.linear import bracket


def own_swaps_adjoint(
    table_bar: Floats, bullets: Bullets, plain: tuple[Floats, Floats], setting: Setting
) -> tuple[Floats, Floats]:
    """The gradients in the plain amounts and annuities."""
    discounts = setting.zero_volatility.discounts.copy()
    return _own_adjoint(_by_factor(table_bar, bullets.own), *plain, bullets.expiries, discounts, setting.exposures)


def market_swaps_adjoint(table_bar: Floats, bullets: Bullets, market: SwapMarket, setting: Setting) -> CurveRisk:
    ladders = Ladder.of(setting.curve), Ladder.of(setting.forward_curve or setting.curve)
    _interpolated_adjoint(_by_factor(table_bar, bullets.swaps), market, bullets.expiries, bullets.tenors, ladders)
    return to_discounts(*ladders[0]) + to_forward_discounts(*ladders[1])


def _by_factor(table_bar: Floats, swaps: Swaps) -> Floats:
    """A size is the length of the factors' deviations."""
    folded = table_bar.copy()
    folded[..., BY_FACTOR:] += (table_bar[..., SIZE] / swaps.sizes)[..., None] * swaps.table[..., BY_FACTOR:]
    return folded


@kernel
def _own_adjoint(
    table_bar: Floats, amounts: Floats, annuities: Floats, expiries: Floats, discounts: Floats, bonds: Exposures
) -> tuple[Floats, Floats]:
    bonds, figures = borrowed(bonds), table_bar.shape[2]
    amounts_bar, annuities_bar = np.zeros(amounts.shape), np.zeros(amounts.shape)
    moments, legs_bar = np.empty(figures), np.empty((2, figures))
    for j in range(len(expiries)):
        frame = frame_at(bonds, expiries[j], moments)
        _swap_adjoint(
            table_bar[j, 0], own_legs(amounts[j], annuities[j], frame, discounts, bonds), expiries[j], legs_bar
        )
        for k in range(len(discounts)):
            for m in range(BY_FACTOR, figures):
                moments[m] = bonds.totals[k, m - BY_FACTOR]
            to_moments(frame, discounts[k], moments)
            for m in range(figures):
                amounts_bar[j, k] += legs_bar[0, m] * moments[m]
                annuities_bar[j, k] -= legs_bar[1, m] * moments[m]
    return amounts_bar, annuities_bar


@kernel
def _interpolated_adjoint(
    table_bar: Floats, market: SwapMarket, expiries: Floats, lengths: Floats, ladders: tuple[Ladder, Ladder]
) -> None:
    market, ladders = borrowed(market), borrowed(ladders)
    for j in range(len(expiries)):
        knots = valued_lengths(market, lengths[j])
        swaps_bar = np.zeros((len(knots), table_bar.shape[2]))
        for i in range(lengths.shape[1]):
            low, high, share = bracket(knots, lengths[j, i])
            for m in range(table_bar.shape[2]):
                scale = min(max(lengths[j, i] / knots[0], 0.0), 1.0) if m == ANNUITY else 1.0
                swaps_bar[low, m] += (1 - share) * scale * table_bar[j, i, m]
                swaps_bar[high, m] += share * scale * table_bar[j, i, m]
        _swaps_from_adjoint(swaps_bar, market, expiries[j], last_periods(market, expiries[j], knots), ladders)


@inner
def _swaps_from_adjoint(
    swaps_bar: Floats, market: SwapMarket, expiry: float, periods: Floats, ladders: tuple[Ladder, Ladder]
) -> None:
    """A whole period also belongs to every longer swap."""
    figures, (discounting, forwarding) = swaps_bar.shape[1], ladders
    legs_bar, longer_bar, closing, middle = (
        np.empty((2, figures)),
        np.zeros((2, figures)),
        np.empty(figures),
        np.zeros(figures),
    )
    frame = frame_at(market.bonds, expiry, closing)
    legs = legs_from(market, frame, periods)
    for n in range(len(periods) - 1, -1, -1):
        _swap_adjoint(swaps_bar[n], legs[n], expiry, legs_bar)
        fill_moments(market, frame, periods[n, CLOSING], closing)
        if len(market.forward_curve.times):
            fill_moments(market, frame, periods[n, MIDDLE], middle)
        closing_bar = basis_bar = 0.0
        for m in range(figures):
            annuity_bar = legs_bar[1, m] + periods[n, IS_WHOLE] * longer_bar[1, m]
            closing_bar += (periods[n, ACCRUAL] * annuity_bar - legs_bar[0, m]) * closing[m]
            basis_bar += (legs_bar[0, m] + periods[n, IS_WHOLE] * longer_bar[0, m]) * middle[m]
            longer_bar[0, m] += legs_bar[0, m]
            longer_bar[1, m] += legs_bar[1, m]
        add_at(discounting, periods[n, CLOSING], closing_bar)
        if basis_bar:
            add_at(discounting, periods[n, MIDDLE], basis_bar * periods[n, BASIS])
            gap_bar = basis_bar * (1 + periods[n, BASIS] / periods[n, FIXINGS])
            for time, sign in ((periods[n, OPENING], 1.0), (periods[n, CLOSING], -1.0)):
                add_at(forwarding, time, sign * gap_bar)
                add_at(discounting, time, -sign * gap_bar)
    fill_moments(market, frame, periods[0, OPENING], closing)
    for m in range(figures):
        add_at(discounting, periods[0, OPENING], longer_bar[0, m] * closing[m])


@inner
def _swap_adjoint(swap_bar: Floats, legs: Floats, expiry: float, legs_bar: Floats) -> None:
    """Of `fill_swap`, but for the size. `legs` are the floating one and the annuity."""
    annuity = legs[1, 0]
    rate, rate_bar, annuity_bar = legs[0, 0] / annuity, swap_bar[RATE], swap_bar[ANNUITY]
    first, second = (rate * legs[1, 1] - legs[0, 1]) / annuity, (rate * legs[1, 2] - legs[0, 2]) / annuity
    third, bend_bar = (rate * legs[1, 3] - legs[0, 3]) / annuity, swap_bar[BEND] / (3 * first) if first else 0.0
    skew, kurtosis = (second / first, third / first) if first else (0.0, 0.0)
    moments_bar = (0.0, bend_bar * (1.5 * skew**2 - kurtosis), -1.5 * bend_bar * skew, bend_bar)
    for m in range(1, len(swap_bar)):
        moment_bar = (moments_bar[m] if m < BY_FACTOR else swap_bar[m] / math.sqrt(expiry)) / annuity
        legs_bar[0, m], legs_bar[1, m] = -moment_bar, moment_bar * rate
        rate_bar += moment_bar * legs[1, m]
        annuity_bar -= moment_bar * (rate * legs[1, m] - legs[0, m]) / annuity
    legs_bar[0, 0], legs_bar[1, 0] = rate_bar / annuity, annuity_bar - rate_bar * rate / annuity
