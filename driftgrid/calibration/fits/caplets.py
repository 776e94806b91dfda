"""The fit to caplets, which may be quoted as one-period swaptions. Each forward's volatility meets its own."""

from functools import partial

import numpy as np

from driftgrid.calibration.caplets import Caplets, bisect, caplet_volatilities_bar, risk_by_period
from driftgrid.calibration.fits.base import STEP, Fit, Jacobians, vegas_of
from driftgrid.calibration.result import Calibration, Options, with_smile
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.smile import caplet_residuals
from driftgrid.grid.gradient import Gradient
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.plane import sums
from driftgrid.market.sensitivities import CurveRisk
from driftgrid.market.swaptions import SwaptionVolatilities, pulled_back
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats


class CapletFit(Fit):
    """On a smile, the caplets are struck at whichever of `strikes` is nearest the money."""

    def __init__(
        self, setting: Setting, quotes: CapletVolatilities | SwaptionVolatilities, strikes: tuple[float, ...] = ()
    ) -> None:
        self.setting, self.quotes, self.strikes = setting, quotes, strikes
        options = self._options(caplets := self._caplets(setting))
        if quotes.convention is None and setting.forward_curve is None and setting.shift.ndim == 0:
            self.is_calibrated = False  # the quotes are the model's own volatilities
            self.calibration = Calibration(setting.fitted_to_caplets(options.volatilities), options, options.prices)
            return
        found = bisect(partial(caplets.time_values, options.strikes), options.prices, caplets.expiries)
        self.calibration = Calibration(
            setting.fitted_to_caplets(found), options, caplets.time_values(options.strikes, found)
        )
        if isinstance(quotes, SwaptionVolatilities) and quotes.has_smile:
            self.calibration = with_smile(self.calibration, partial(caplet_residuals, setting, quotes))

    @property
    def unknowns(self) -> Floats:
        return self.model.volatility.caplet_volatilities

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        return setting.fitted_to_caplets(unknowns), self._residuals(setting, unknowns)

    def jacobians(self, price: Gradient) -> Jacobians:
        higher, lower = (self._residuals(self.setting, self.unknowns * (1 + side * STEP)) for side in (1, -1))
        vegas = (higher - lower) / (2 * STEP * self.unknowns).clip(1e-300)
        return Jacobians(caplet_volatilities_bar(price, self.setting), np.diag(vegas))

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        tenor, options = self.setting.tenor, self._options(self._caplets(self.setting))
        risk = risk_by_period(
            lambda moved: -multipliers * self._residuals(moved, self.unknowns), tenor.times, self.setting
        )
        quoted_bar = multipliers * vegas_of(options)
        if isinstance(self.quotes, SwaptionVolatilities):
            points = options.expiries, options.tenors, options.strikes, options.rates
            return risk, pulled_back(self.quotes, quoted_bar, *points)
        count = len(self.quotes.expiries)
        place = np.interp(tenor.fixings, self.quotes.expiries, np.arange(count))
        below, share = place.astype(np.int64), place % 1
        quotes_bar = sums(below, quoted_bar * (1 - share), count + 1) + sums(below + 1, quoted_bar * share, count + 1)
        return risk, quotes_bar[:count]

    def _caplets(self, setting: Setting) -> Caplets:
        """A swaption expires as its period starts, and a volatility of no stated kind is the model's own."""
        are_caplets = isinstance(self.quotes, CapletVolatilities) and self.quotes.convention is not None
        return Caplets(setting, compounded=are_caplets and bool(setting.coupons and setting.coupons.compounded))

    def _options(self, caplets: Caplets) -> Options:
        if isinstance(self.quotes, SwaptionVolatilities):
            return caplets.quoted(self.quotes, caplets.strikes_for(self.strikes, self.quotes))
        convention = self.quotes.convention or Convention("shifted", float(self.setting.shift.max()))
        quoted = self.quotes.on(self.setting.tenor)
        return Options(caplets.expiries, caplets.accruals, caplets.rates, caplets.rates, quoted, convention)

    def _residuals(self, setting: Setting, unknowns: Floats) -> Floats:
        options = self._options(caplets := self._caplets(setting))
        return caplets.time_values(options.strikes, unknowns) - options.prices
