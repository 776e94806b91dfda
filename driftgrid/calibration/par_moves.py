"""A market's curves, built again from moved par quotes."""

import datetime
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.curve import Curve, CurveQuotes, log_discounts_at, pillars_of, quotes_of
from driftgrid.market.rate_quotes import RateQuote, years_to_the_end
from driftgrid.market.sensitivities import Curves
from driftgrid.numerics.arrays import Floats

ByMaturity = Callable[[Floats], Floats]


def maturity_of(quote: RateQuote, today: datetime.date) -> float:
    """In years from spot, so that the 5Y swap is at 5. Overnight deposits differ only by their lags."""
    return years_to_the_end(quote if quote.unit == "D" else replace(quote, lag=0), today)


def with_par_shifts(curves: Curves, shared: ByMaturity | None, forward: ByMaturity | None) -> Curves:
    """`shared` goes on both curves' quotes, and `forward` on the forward curve's besides."""
    curve, forward_curve = curves
    moved = curve if shared is None else _shifted(_quotes(curve, "curve"), shared).curve()
    if forward_curve is None and forward is None:
        return moved, None
    built = _quotes(forward_curve or curve, "forward curve" if forward_curve else "curve")
    if forward_curve is None or _is_same(curve, built.discount_curve):
        built = replace(built, discount_curve=moved)
    return moved, _shifted(built, *filter(None, (shared, forward))).curve()


def _quotes(curve: Curve, name: str) -> CurveQuotes:
    if (built := quotes_of(curve)) is None:
        raise InputError(
            f"It moves par quotes, and the {name} was not built from an index's swaps. Name their index with "
            f"--{name.replace(' ', '-')}-index, or index= in read_curve, or move the zero rates."
        )
    return built


def _shifted(built: CurveQuotes, *shifts: ByMaturity) -> CurveQuotes:
    maturities = np.array([maturity_of(quote, built.date) for quote in built.quotes])
    sizes = np.sum([shift(maturities) for shift in shifts], axis=0).tolist()
    pairs = zip(built.quotes, sizes, strict=True)
    return replace(built, quotes=tuple(replace(quote, rate=quote.rate + size) for quote, size in pairs))


def _is_same(curve: Curve, other: Curve | None) -> bool:
    """By value, since one file may have been read twice."""
    if other is None or not np.array_equal(pillars := pillars_of(curve), pillars_of(other)):
        return False
    return np.allclose(log_discounts_at(curve, pillars), log_discounts_at(other, pillars), rtol=0, atol=1e-10)
