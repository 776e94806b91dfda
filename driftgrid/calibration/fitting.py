"""Which fit serves a deal and its quotes. This is the one place that chooses."""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.fits.base import Fit, as_given
from driftgrid.calibration.fits.caplets import CapletFit
from driftgrid.calibration.fits.caps import CapFit, caps_for
from driftgrid.calibration.fits.coterminals import CoterminalFit
from driftgrid.calibration.fits.hull_white import HullWhiteFit
from driftgrid.calibration.reversion import best_mean_reversion
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.skew import best_shift
from driftgrid.calibration.smile import warn_of_jumps, warn_of_other_strikes
from driftgrid.errors import InputError
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.products.deal import NO_PERIODS, Deal, basket_of_deal, jumps_of, plain_payers, strikes_of

Quotes = SwaptionVolatilities | CapVolatilities | CapSurface | CapletVolatilities | HullWhite


class _NoVolatility(Fit):
    """For a swaption that has nothing left to decide after today."""

    def __init__(self, setting: Setting, quotes: SwaptionVolatilities) -> None:
        self.setting, self.calibration = setting, as_given(setting.zero_volatility, quotes.convention)


def fitted(deal: Deal, setting: Setting, quotes: Quotes) -> Fit:
    swap, has_smile = basket_of_deal(deal), isinstance(quotes, SwaptionVolatilities) and quotes.has_smile
    if setting.fits_shift and not has_smile:
        raise InputError("The shift is fitted to the slope of a swaption smile, and these quotes have none. Give it.")
    if isinstance(quotes, SwaptionVolatilities) and (swap is not None or deal.tenor == NO_PERIODS):
        if swap is None or swap.decisions[-1] <= SAME_TIME:
            return _NoVolatility(setting, quotes)
        if setting.fits_reversion:
            best = best_mean_reversion(swap, setting, quotes)
            setting = replace(setting, mean_reversion=np.full(len(setting.mean_reversion), best))
        return CoterminalFit(_with_shift(deal, setting, quotes), quotes, swap)
    if setting.fits_reversion:
        raise InputError("The mean reversion is fitted only for a swaption, from swaption quotes. Give it as a number.")
    if isinstance(quotes, HullWhite):
        return HullWhiteFit(setting, quotes)
    if isinstance(quotes, CapVolatilities | CapSurface):
        return CapFit(setting, *caps_for(deal, setting, quotes))
    if isinstance(quotes, CapletVolatilities):
        return CapletFit(setting, quotes)
    fit = CapletFit(_with_shift(deal, setting, quotes), quotes, strikes_of(deal))
    if has_smile:
        warn_of_other_strikes(strikes_of(deal), fit.setting, quotes, fit.model)
        warn_of_jumps(jumps_of(deal), fit.setting, quotes, fit.model)
    return fit


def _with_shift(deal: Deal, setting: Setting, quotes: SwaptionVolatilities) -> Setting:
    if not setting.fits_shift or setting.tenor.fixings[-1] <= SAME_TIME:
        return setting
    payers = plain_payers(deal, *setting.curves)
    return replace(setting, shift=np.array(best_shift(payers, setting, quotes)))
