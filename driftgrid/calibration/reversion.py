"""The mean reversion with which volatility falls along the tenor as the at-the-money quotes do."""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.basket.market_swaps import market_swaps
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError, warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities, axes_of, volatilities_at
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.deferred import optimize

_RANGE = (-0.1, 0.3)
_MOST_EXPIRIES, _LOWEST_RATE = 30, 0.002
_SHORTER = 0.1  # years by which a swap must end before the deal


def best_mean_reversion(swap: CallableSwap, setting: Setting, quotes: SwaptionVolatilities) -> float:
    """Least squares in the shorter swaptions' relative volatilities, where each expiry's co-terminal is met.

    It reads the deal's expiries and its end, but not its strike, its notionals or the shift.
    """
    expiries, end, tenors = swap.decisions[swap.decisions > SAME_TIME], swap.tenor.times[-1], axes_of(quotes)[1]
    expiries = expiries[:: -(-len(expiries) // _MOST_EXPIRIES)].copy()
    coterminals = end - expiries - swap.quoted.spot_lag
    lengths = np.column_stack([coterminals, np.minimum(tenors, coterminals[:, None])])
    shorter = (lengths < lengths[:, :1] - _SHORTER) & (lengths > 0)
    if not shorter.any() or len(tenors) < 2:
        raise InputError(
            "No quoted swaption ends before this deal does, so the mean reversion cannot be fitted. Give it."
        )
    rates = market_swaps(swap.quoted, expiries, lengths, quotes, setting).rates
    # A lognormal quote on a rate near zero says nothing about its volatility.
    usable = (rates + quotes.convention.shift > _LOWEST_RATE) | (quotes.convention == NORMAL)
    shorter &= usable & usable[:, :1]
    if not shorter.any():
        raise InputError(
            "The shorter swaps' rates are too low for these quotes. Use normal ones, or give a mean reversion."
        )
    rows, columns = np.nonzero(shorter)

    def quoted(columns: Integers) -> Floats:
        times, years, money = expiries[rows], lengths[rows, columns], rates[rows, columns]
        volatilities = volatilities_at(quotes, times, years, money, money)
        if volatilities.min() <= 0:
            raise InputError(f"The volatility at {times[volatilities.argmin()]:.3g} years is zero. Give one above it.")
        return Options(times, years, money, money, volatilities, quotes.convention).normal_volatilities

    volatilities = np.full(lengths.shape, 1e-4)
    volatilities[rows, columns], volatilities[rows, 0] = quoted(columns), quoted(0 * columns)

    def misfit(kappa: float) -> float:
        trial = replace(setting, mean_reversion=np.full(len(setting.mean_reversion), kappa))
        multiples = market_swaps(swap.quoted, expiries, lengths, quotes, trial).multiples(volatilities)[0]
        return float(np.square(multiples[rows, 0] / multiples[rows, columns] - 1).sum())

    best = float(optimize.minimize_scalar(misfit, bounds=_RANGE, method="bounded", options={"xatol": 1e-7}).x)
    if min(best - _RANGE[0], _RANGE[1] - best) < 1e-4:
        warn(f"The fitted mean reversion is {best:.0%}, the end of the range searched. Check the quotes, or give it.")
    return best
