"""The mean reversion with which volatility falls along the tenor as a market's at-the-money quotes do."""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.basket.market_swaps import market_swaps
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError, warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.plane import sums
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.swaptions import SwaptionVolatilities, axes_of, volatilities_at
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import optimize

_RANGE = (-0.1, 0.3)
# Years. Shorter options follow the central bank's meetings, and longer ones are seldom traded.
_EXPIRIES, _TENORS = (1.0, 20.0), (1.0, 30.0)
_LOWEST_RATE = 0.002  # a lognormal quote on a rate near zero says nothing about its volatility


def best_mean_reversion(setting: Setting, quotes: SwaptionVolatilities, swap: QuotedSwap) -> float:
    """Each quote implies a constant level σ. This makes those of one expiry agree best, in their logarithms."""
    expiries, tenors = axes_of(quotes)
    expiries, tenors = _within(expiries[expiries > 0], _EXPIRIES, 1), _within(tenors[tenors > 0], _TENORS, 2)
    if len(tenors) < 2 or not len(expiries):
        raise InputError("The swaptions are quoted for one tenor, so the mean reversion cannot be fitted. Give it.")
    lengths = np.tile(tenors, (len(expiries), 1))
    rates = market_swaps(swap, expiries, lengths, quotes, setting).rates
    usable = (rates + quotes.convention.shift > _LOWEST_RATE) | (quotes.convention == NORMAL)
    usable &= usable.sum(axis=1, keepdims=True) > 1
    if not usable.any():
        raise InputError("The swaps' rates are too low for these quotes. Use normal ones, or give a mean reversion.")
    rows, volatilities = usable.nonzero()[0], np.full(lengths.shape, 1e-4)
    points = expiries[rows], lengths[usable], rates[usable], rates[usable]
    if (quoted := volatilities_at(quotes, *points)).min() <= 0:
        raise InputError(f"The volatility at {points[0][quoted.argmin()]:.3g} years is zero. Give one above it.")
    volatilities[usable] = Options(*points, quoted, quotes.convention).normal_volatilities

    def scatter(kappa: float) -> float:
        trial = replace(setting, mean_reversion=np.full(len(setting.mean_reversion), kappa))
        levels = np.log(market_swaps(swap, expiries, lengths, quotes, trial).multiples(volatilities)[0][usable])
        means = sums(rows, levels, len(expiries)) / usable.sum(axis=1).clip(1)
        return float(np.square(levels - means[rows]).sum())

    best = float(optimize.minimize_scalar(scatter, bounds=_RANGE, method="bounded", options={"xatol": 1e-7}).x)
    if min(best - _RANGE[0], _RANGE[1] - best) < 1e-4:
        warn(f"The fitted mean reversion is {best:.0%}, the end of the range searched. Check the quotes, or give it.")
    return best


def _within(times: Floats, span: tuple[float, float], fewest: int) -> Floats:
    """All of them, if too few lie in the span."""
    inside = times[(times > span[0] - SAME_TIME) & (times < span[1] + SAME_TIME)]
    return inside if len(inside) >= fewest else times.copy()
