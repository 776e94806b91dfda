"""How far a fitted model is from the smile, away from the strikes that it was fitted at."""

import numpy as np

from driftgrid.calibration.basket.levels import grid_prices
from driftgrid.calibration.basket.targets import LOWEST_STRIKE, coterminals
from driftgrid.calibration.caplets import Caplets
from driftgrid.calibration.result import SMILE_DEVIATIONS, Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import collected_warnings
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats


def swaption_residuals(
    swap: CallableSwap, setting: Setting, quotes: SwaptionVolatilities, model: LiborMarketModel
) -> Floats:
    """See `Calibration.smile_residuals`."""
    with collected_warnings():  # the fit has given them
        columns = [coterminals(swap, setting, quotes, each).targets for each in SMILE_DEVIATIONS]
        return np.column_stack([_residual(each.options, grid_prices(each, model)) for each in columns])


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
