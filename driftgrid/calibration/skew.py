"""The one shift with which the model's smiles have, on average, a market's slope at the money."""

import numpy as np

from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import vanilla_swaps
from driftgrid.errors import warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities, axes_of, volatilities_at
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import optimize

_WIDTH = 0.5  # standard deviations to each side of the money
_HEADROOM = 0.01  # between the lowest forward and the lowest rate that the model can have
_BUMP = 1e-4
_EXPIRIES, _TENORS = (1, 2, 3, 5, 7, 10, 15, 20), (1, 2, 5, 10, 20)  # years


def best_shift(setting: Setting, quotes: SwaptionVolatilities) -> float:
    """On a yearly tenor from today. The slopes are weighted by annuity and expiry, as skew acts on prices."""
    accruals, forwards = setting.tenor.accruals, (setting.forward_curve or setting.curve).forwards(setting.tenor)
    longest_expiry, longest_tenor = (max(axis[-1], 1.0) if len(axis) > 1 else np.inf for axis in axes_of(quotes))
    pairs = [(start, start + years) for start in _EXPIRIES for years in _TENORS if years <= longest_tenor]
    first, last = np.array([pair for pair in pairs if pair[0] <= longest_expiry and pair[1] <= len(accruals)]).T
    payers = vanilla_swaps(setting.tenor, first, last, 0.0, 1.0)
    expiries, tenors, amounts, annuities = payers.times, (last - first).astype(float), payers.amounts, payers.annuities

    def swaps_at(forwards: Floats) -> tuple[Floats, Floats, Floats]:
        """The par rates, their annuities, and their slopes in the forwards."""
        growth = 1 + accruals * forwards
        swaps = frozen_swap(amounts, annuities, 1 / np.append(1.0, growth.cumprod()), accruals / growth)
        return -swaps.value / swaps.annuity, -swaps.annuity, swaps.exposures

    # Each forward's normal volatility today, up to a level. The shift is what makes it grow with the forward.
    steps = np.linalg.norm(setting.exposures.steps, axis=1)
    sizes = steps * (1 + accruals * forwards) / accruals
    sizes /= sizes.max()
    rates, annuity, slopes = swaps_at(forwards)
    of_weights = (swaps_at(forwards + _BUMP * sizes)[2] - swaps_at(forwards - _BUMP * sizes)[2]) @ sizes / (2 * _BUMP)
    wanted, weights = _log_slopes(quotes, expiries, tenors, rates), annuity * expiries

    def residual(shift: float) -> float:
        """An implied volatility has half the slope of the local one."""
        local = (of_weights + slopes @ (sizes**2 / (forwards + shift))) / np.square(slopes @ sizes)
        return float(weights @ (local / 2 - wanted))

    normal = float(1 / accruals.max())
    lowest = min(max(_HEADROOM - float(forwards.min()), 0.0), normal)
    if residual(lowest) > 0 > residual(normal):
        return float(optimize.brentq(residual, lowest, normal, xtol=1e-12))
    shift, way = (lowest, "rises") if residual(lowest) <= 0 else (normal, "falls")
    # A smile that is flat to the eye needs no word.
    if abs(residual(shift)) > 0.1 * weights @ (0.5 / (np.abs(rates) + 0.03)):
        warn(f"The smile {way} with the strike faster than any shift gives, so the nearest was used: {shift:.2%}.")
    return shift


def _log_slopes(quotes: SwaptionVolatilities, expiries: Floats, tenors: Floats, rates: Floats) -> Floats:
    """Of the normal volatility in the strike, over that volatility."""

    def normal(strikes: Floats) -> Floats:
        quoted = volatilities_at(quotes, expiries, tenors, strikes, rates)
        return Options(expiries, tenors, rates, strikes, quoted, quotes.convention).normal_volatilities

    middle = normal(rates).clip(1e-8)
    width = _WIDTH * middle * np.sqrt(expiries)
    if quotes.convention != NORMAL:
        width = np.minimum(width, (rates + quotes.convention.shift) / 2)
    slopes: Floats = (normal(rates + width) - normal(rates - width)) / (2 * width * middle)
    return slopes
