"""Hull-White's volatility as a fit of one unknown."""

import numpy as np

from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs_adjoint import Pullback
from driftgrid.grid.gradient import Gradient
from driftgrid.market.hull_white import HullWhite
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats
from driftgrid.risk.equations import Slopes


class HullWhiteEquations:
    def __init__(self, setting: Setting, quotes: HullWhite) -> None:
        self.setting, self.unknowns = setting, quotes.volatilities

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        return setting.hull_white(unknowns.item()), unknowns

    def slopes(self, price: Gradient, times: Floats) -> Slopes:
        return Slopes(self._by_forward(price).sum(keepdims=True), np.ones((1, 1)))

    def pull_back(self, price: Gradient, times: Floats, multipliers: Floats, onto: Pullback) -> Floats:
        """A loading is inverse to its weight, 1 - (1 - δα)/G, which in the Gaussian limit reads no curve."""
        log_loading_bar = self.unknowns * self._by_forward(price)
        weights, periods = (
            self.setting.weights[: len(log_loading_bar)],
            self.setting.tenor.times[: len(log_loading_bar) + 1],
        )
        onto.slopes.discounting.add_ratios(periods[:-1], periods[1:], log_loading_bar * (1 - weights) / weights)
        return multipliers

    def _by_forward(self, price: Gradient) -> Floats:
        return np.asarray((price.loadings[0] * self.setting.loadings[: price.loadings.shape[1]]).sum(axis=1))
