"""Hull-White's volatility, as a fit of one unknown that equals its quote."""

import numpy as np

from driftgrid.calibration.fits.base import Fit, Jacobians, as_given
from driftgrid.calibration.setting import Setting
from driftgrid.grid.gradient import Gradient
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.sensitivities import CurveRisk, to_ratios
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats


class HullWhiteFit(Fit):
    is_calibrated = False

    def __init__(self, setting: Setting, quotes: HullWhite) -> None:
        self.setting, self.quotes = setting, quotes
        self.calibration = as_given(setting.hull_white(quotes.volatility), quotes.convention)

    @property
    def unknowns(self) -> Floats:
        return self.quotes.volatilities

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        return setting.hull_white(unknowns.item()), unknowns

    def jacobians(self, price: Gradient) -> Jacobians:
        return Jacobians(self._by_forward(price).sum(keepdims=True), np.ones((1, 1)))

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        """A loading is inverse to its weight, 1 - (1 - δα)/G, which in the Gaussian limit reads no curve."""
        log_loadings_bar = self.unknowns * self._by_forward(price)
        weights = self.setting.weights[: len(log_loadings_bar)]
        times = self.setting.tenor.times[: len(weights) + 1]
        return to_ratios(times[:-1], times[1:], log_loadings_bar * (1 - weights) / weights), multipliers

    def _by_forward(self, price: Gradient) -> Floats:
        return np.asarray((price.loadings[0] * self.setting.loadings[: price.loadings.shape[1]]).sum(axis=1))
