"""A market's curves, built again from moved par quotes."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.curve import (
    Curve,
    CurveQuotes,
    is_same_curve,
    log_discounts_at,
    pillars_of,
    quotes_of,
    with_log_shifts,
)
from driftgrid.market.quote_flows import Coupons, coupons_of
from driftgrid.market.rate_quotes import RateQuote, years_to_the_end
from driftgrid.market.sensitivities import Curves
from driftgrid.numerics.arrays import Floats

_BUMP, _TOLERANCE, _LARGEST_RESIDUAL = 1e-7, 1e-13, 0.02
_MOST_STEPS = 30

ByMaturity = Callable[[Floats], Floats]


def maturity_of(quote: RateQuote, today: datetime.date) -> float:
    """In years from spot, so that the 5Y swap is at 5. Overnight deposits differ only by their lags."""
    return years_to_the_end(quote if quote.unit == "D" else replace(quote, lag=0), today)


def with_par_shifts(curves: Curves, shared: ByMaturity | None, forward: ByMaturity | None) -> Curves:
    """`shared` goes on both curves' quotes, and `forward` on the forward curve's besides."""
    curve, forward_curve = curves
    moved = curve if shared is None else _rebuilt(curve, _quotes(curve, "curve"), shared)
    if forward_curve is None and forward is None:
        return moved, None
    built = _quotes(forward_curve or curve, "forward curve" if forward_curve else "curve")
    if forward_curve is None or is_same_curve(curve, built.discount_curve):
        built = replace(built, discount_curve=moved)
    return moved, _rebuilt(forward_curve or curve, built, *filter(None, (shared, forward)))


def _quotes(curve: Curve, name: str) -> CurveQuotes:
    if (built := quotes_of(curve)) is None:
        raise InputError(
            f"It moves par quotes, and the {name} was not built from an index's swaps. Name their index with "
            f"--{name.replace(' ', '-')}-index, or index= in read_curve, or move the zero rates."
        )
    return built


def _rebuilt(curve: Curve, built: CurveQuotes, *shifts: ByMaturity) -> Curve:
    """By Newton's method with today's Jacobian, since no date moves. The bootstrap takes over if that fails."""
    maturities = np.array([maturity_of(quote, built.date) for quote in built.quotes])
    rates = np.sum([shift(maturities) for shift in shifts], axis=0) + [quote.rate for quote in built.quotes]
    knots, logs, inverse = _linearised(curve)
    legs, steps = coupons_of(built.index, built.date, built.quotes), np.zeros(len(knots))
    for _ in range(_MOST_STEPS):
        residuals = rates - _par_rates(legs, knots, logs + steps, built.discount_curve)
        if (worst := np.abs(residuals).max()) < _TOLERANCE:
            return with_log_shifts(curve, knots, steps)
        if worst > _LARGEST_RESIDUAL:
            break
        steps[1:] += inverse @ residuals
    quotes = (replace(quote, rate=rate) for quote, rate in zip(built.quotes, rates.tolist(), strict=True))
    return replace(built, quotes=tuple(quotes)).curve()


@lru_cache(maxsize=8)
def _linearised(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Today and the pillars, the log discount factors there, and the derivatives of the pillars' in the quotes."""
    built, knots = _quotes(curve, "curve"), np.append(0.0, pillars_of(curve))
    legs, logs = coupons_of(built.index, built.date, built.quotes), log_discounts_at(curve, knots)
    bumped = np.array(
        [_par_rates(legs, knots, logs + each, built.discount_curve) for each in _BUMP * np.eye(len(knots))[1:]]
    )
    jacobian = (bumped - _par_rates(legs, knots, logs, built.discount_curve)).T / _BUMP
    return knots, logs, np.linalg.inv(jacobian).astype(np.float64)


def _par_rates(legs: tuple[Coupons, Coupons], knots: Floats, logs: Floats, discounting: Curve | None) -> Floats:
    def discounts(times: Floats) -> Floats:
        return np.exp(np.interp(times, knots, logs) if discounting is None else log_discounts_at(discounting, times))

    fixed, floating = legs
    interest = np.expm1(np.interp(floating.starts, knots, logs) - np.interp(floating.ends, knots, logs))
    annuities = np.bincount(fixed.owners, fixed.accruals * discounts(fixed.payments))
    return np.bincount(floating.owners, interest * discounts(floating.payments)) / annuities
