"""Which fit serves a deal and its quotes. This is the one place that chooses."""

from dataclasses import replace

from driftgrid.calibration.fits.base import Fit, as_given
from driftgrid.calibration.fits.caplets import CapletFit
from driftgrid.calibration.fits.caps import CapFit, caps_for
from driftgrid.calibration.fits.coterminals import CoterminalFit
from driftgrid.calibration.fits.hull_white import HullWhiteFit
from driftgrid.calibration.fits.whole_smile import WholeSmileFit
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.whole_smile.swaps import ModelSwaps
from driftgrid.errors import InputError
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import NORMAL, Convention
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import CouponQuotes
from driftgrid.products.deal import NO_PERIODS, Deal, basket_of_deal, decisions_of, needs_no_volatility, strikes_of

Quotes = SwaptionVolatilities | CapVolatilities | CapSurface | CapletVolatilities | HullWhite


class _NoVolatility(Fit):
    """For a swap, or a swaption that has nothing left to decide after today."""

    def __init__(self, setting: Setting, convention: Convention, *, is_calibrated: bool) -> None:
        self.setting, self.calibration = setting, as_given(setting.zero_volatility, convention)
        self.is_calibrated = is_calibrated


def fitted(deal: Deal, setting: Setting, quotes: Quotes, near: Fit | None = None) -> Fit:
    """`near` is the same deal's fit in a market like this one, from which a search may start."""
    if needs_no_volatility(deal):
        return _NoVolatility(setting, quotes.convention or NORMAL, is_calibrated=False)
    if isinstance(quotes, HullWhite):
        return HullWhiteFit(setting, quotes)
    if setting.whole_smile:
        _check_whole_smile(deal, setting, quotes)
    if isinstance(quotes, CapVolatilities | CapSurface):
        return CapFit(setting, *caps_for(deal, setting, quotes))
    if isinstance(quotes, CapletVolatilities):
        return CapletFit(setting, quotes)
    swap = basket_of_deal(deal)
    if deal.tenor == NO_PERIODS or (swap and swap.decisions[-1] <= SAME_TIME and not setting.coupons):
        return _NoVolatility(setting, quotes.convention, is_calibrated=True)
    if swap and swap.decisions[-1] <= SAME_TIME:
        swap = None
    if setting.coupons and (swap or quotes.has_smile):
        setting = replace(setting, coupon_quotes=CouponQuotes(quotes))
    if swap is None:
        return CapletFit(setting, quotes, strikes_of(deal))
    if swap.quoted.is_assumed and setting.quoted:
        swap = replace(swap, quoted=setting.quoted)
    if not setting.whole_smile:
        return CoterminalFit(setting, quotes, swap, near)
    gaussian = replace(setting, shift=1 / setting.tenor.accruals, fits_shift=False)
    return WholeSmileFit(gaussian, quotes, swap, ModelSwaps.of(swap, *decisions_of(deal, setting.curves)))


def _check_whole_smile(deal: Deal, setting: Setting, quotes: Quotes) -> None:
    """A deal with no call passes. Each option in its coupons has its own strike's quote in any case."""
    if (swap := basket_of_deal(deal)) is None or swap.decisions[-1] <= SAME_TIME:
        return
    remedy = 'Use smile="strike" (--smile strike).'
    if not isinstance(quotes, SwaptionVolatilities):
        raise InputError(f"The whole smile is read from swaption quotes, and these are of caps or caplets. {remedy}")
    if setting.coupons:
        raise InputError(
            "The whole-smile model meets the co-terminal swaptions, and cannot also give this deal's floating coupons "
            f"their own quotes. {remedy}"
        )
