"""How far a fitted model is from the smile, away from the strikes that it was fitted at."""

import numpy as np

from driftgrid.calibration.basket.levels import grid_prices
from driftgrid.calibration.basket.targets import LOWEST_STRIKE, coterminals
from driftgrid.calibration.caplets import Caplets
from driftgrid.calibration.result import SMILE_DEVIATIONS, Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import collected_warnings, warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats

_SPREAD = 1e-5  # half the width of the call spread that stands for a digital
_MATERIAL = 0.002  # of the digitals' worth
_MISPRICED = 1e-4  # of the notional


def swaption_residuals(
    swap: CallableSwap, setting: Setting, quotes: SwaptionVolatilities, model: LiborMarketModel
) -> Floats:
    """See `Calibration.smile_residuals`."""
    with collected_warnings():  # the fit has given them
        columns = [coterminals(swap, setting, quotes, each).targets for each in SMILE_DEVIATIONS]
        return np.column_stack([_residual(each.options, grid_prices(each, model, setting)) for each in columns])


def caplet_residuals(setting: Setting, quotes: SwaptionVolatilities, model: LiborMarketModel) -> Floats:
    """See `Calibration.smile_residuals`."""
    caplets, own = Caplets(setting), model.volatility.caplet_volatilities
    with collected_warnings():
        sizes = caplets.quoted(quotes, caplets.rates).normal_volatilities * np.sqrt(caplets.expiries)
        lowest = model.shift if quotes.convention == NORMAL else np.minimum(model.shift, quotes.convention.shift)
        room = LOWEST_STRIKE * (caplets.rates + lowest)
        strikes = [caplets.rates + np.maximum(each * sizes, -room) for each in SMILE_DEVIATIONS]
        return np.column_stack([_residual(caplets.quoted(quotes, k), caplets.time_values(k, own)) for k in strikes])


def _residual(options: Options, prices: Floats) -> Floats:
    return options.implied(prices, NORMAL) - options.normal_volatilities


def warn_of_other_strikes(
    strikes: tuple[float, ...], setting: Setting, quotes: SwaptionVolatilities, model: LiborMarketModel
) -> None:
    """A collar has two, and the model meets the smile at one."""
    caplets, own = Caplets(setting), model.volatility.caplet_volatilities
    for strike in strikes if len(strikes) > 1 else ():
        if quotes.convention == NORMAL or strike + quotes.convention.shift > 0:
            residuals = caplets.time_values(strike, own) - caplets.quoted(quotes, np.full(len(own), strike)).prices
            if abs(residual := float(residuals @ (caplets.accruals * model.discounts[1:]))) > _MISPRICED:
                warn(
                    f"The model meets the smile at one of the deal's strikes. At the other, {strike:.2%}, its caplets "
                    f"are {1e4 * abs(residual):.1f} bp of notional {'dearer' if residual > 0 else 'cheaper'} than "
                    "the quotes'. "
                    "Choose the shift that closes the gap."
                )


def warn_of_jumps(
    levels: tuple[float, ...], setting: Setting, quotes: SwaptionVolatilities, model: LiborMarketModel
) -> None:
    """A payoff that jumps at a level is worth the slope of option prices there, which no fit at one strike meets."""
    caplets, own = Caplets(setting), model.volatility.caplet_volatilities
    for level in levels:
        if quotes.convention != NORMAL and level + quotes.convention.shift <= _SPREAD:
            continue
        strikes = [np.full(len(own), level + side * _SPREAD) for side in (-1, 1)]
        intrinsic = [(caplets.rates - each).clip(0) for each in strikes]
        market, ours = (
            (prices[0] + intrinsic[0] - prices[1] - intrinsic[1]).mean() / (2 * _SPREAD)
            for prices in (
                [caplets.quoted(quotes, each).prices for each in strikes],
                [caplets.time_values(each, own) for each in strikes],
            )
        )
        if abs(ours - market) > _MATERIAL * min(market, 1 - market) + 1e-6:
            warn(
                f"The deal's payoff jumps at {level:.2%}, and the model does not follow the smile's slope there: a "
                f"rate fixes above it with a mean chance of {ours:.2%}, and by the quotes {market:.2%}. "
                "A lower shift lowers that chance near the money; choose the one that closes the gap."
            )
