"""Which fit serves a deal and its quotes."""

from dataclasses import replace
from functools import partial

import numpy as np

from driftgrid.calibration.basket.levels import fit_levels
from driftgrid.calibration.basket.targets import coterminals
from driftgrid.calibration.caps import Caplets, caps_for, fit_caplets, fit_caps
from driftgrid.calibration.result import Calibration, Options, with_smile
from driftgrid.calibration.reversion import best_mean_reversion
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.skew import best_shift
from driftgrid.calibration.smile import caplet_residuals, swaption_residuals, warn_of_jumps, warn_of_other_strikes
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.products.deal import NO_PERIODS, Deal, basket_of_deal, jumps_of, plain_payers, strikes_of

Quotes = SwaptionVolatilities | CapVolatilities | CapSurface | CapletVolatilities | HullWhite


def fitted(deal: Deal, setting: Setting, quotes: Quotes) -> Calibration:
    swap = basket_of_deal(deal)
    if setting.fits_shift and not (isinstance(quotes, SwaptionVolatilities) and quotes.has_smile):
        raise InputError("The shift is fitted to the slope of a swaption smile, and these quotes have none. Give it.")
    if isinstance(quotes, SwaptionVolatilities) and (swap is not None or deal.tenor == NO_PERIODS):
        return _fit_swaption(deal, swap, setting, quotes)
    if setting.fits_reversion:
        raise InputError("The mean reversion is fitted only for a swaption, from swaption quotes. Give it as a number.")
    if isinstance(quotes, HullWhite):
        return _as_given(setting.hull_white(quotes.volatility), quotes.convention)
    if isinstance(quotes, CapVolatilities | CapSurface):
        return fit_caps(setting, caps_for(deal, setting, quotes)[0])
    if isinstance(quotes, CapletVolatilities):
        convention = quotes.convention or Convention("shifted", float(setting.shift.max()))
        return fit_caplets(setting, None, quotes.on(setting.tenor), convention)
    return _fit_strip(deal, setting, quotes)


def _as_given(model: LiborMarketModel, convention: Convention) -> Calibration:
    none = np.zeros(0)
    return Calibration(model, Options(none, none, none, none, none, convention), none)


def _fit_swaption(deal: Deal, swap: CallableSwap | None, setting: Setting, quotes: SwaptionVolatilities) -> Calibration:
    if swap is None or swap.decisions[-1] <= SAME_TIME:  # nothing depends on volatility
        return _as_given(setting.zero_volatility, quotes.convention)
    if (factors := setting.directions.shape[1]) > 2:
        raise InputError(
            f"Co-terminals are fitted on the grid, which holds two factors, not {factors}. Use caps or caplets."
        )
    if setting.fits_reversion:
        setting = replace(setting, mean_reversion=np.full(factors, best_mean_reversion(swap, setting, quotes)))
    setting = _with_shift(deal, setting, quotes)
    calibration = fit_levels(coterminals(swap, setting, quotes), setting)
    return (
        with_smile(calibration, partial(swaption_residuals, swap, setting, quotes)) if quotes.has_smile else calibration
    )


def _fit_strip(deal: Deal, setting: Setting, quotes: SwaptionVolatilities) -> Calibration:
    """A deal on the fixings, whose caplets are the one-period swaptions."""
    setting = _with_shift(deal, setting, quotes)
    caplets = Caplets(setting)
    options = caplets.quoted(quotes, caplets.strikes_for(strikes_of(deal), quotes))
    calibration = fit_caplets(setting, options.strikes, options.volatilities, quotes.convention)
    if not quotes.has_smile:
        return calibration
    warn_of_other_strikes(strikes_of(deal), setting, quotes, calibration.model)
    warn_of_jumps(jumps_of(deal), setting, quotes, calibration.model)
    return with_smile(calibration, partial(caplet_residuals, setting, quotes))


def _with_shift(deal: Deal, setting: Setting, quotes: SwaptionVolatilities) -> Setting:
    if not setting.fits_shift or setting.tenor.fixings[-1] <= SAME_TIME:
        return setting
    payers = plain_payers(deal, setting.curve, setting.forward_curve)
    return replace(setting, shift=np.array(best_shift(payers, setting, quotes)))
