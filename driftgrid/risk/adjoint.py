"""A deal's first-order response to its market: one reverse sweep of the grid, taken through the fit's equations."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from driftgrid.calibration.caps import caps_for
from driftgrid.calibration.market import quotes_in, setting_for
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import Contract
from driftgrid.contract.legs_adjoint import Pullback
from driftgrid.grid.gradient import gradient_of
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.sensitivities import CurveSlopes
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import basket_of_deal, contract_of, pull_back, strikes_of
from driftgrid.risk.cap_equations import CapEquations, CapletEquations
from driftgrid.risk.coterminal_equations import CoterminalEquations
from driftgrid.risk.equations import Equations
from driftgrid.risk.hull_white_equations import HullWhiteEquations
from driftgrid.risk.repricer import Curves, Repricer


class Adjoint:
    """With λ such that the price less λ · misses is flat in the fit's unknowns, those need not be found again."""

    def __init__(self, repricer: Repricer) -> None:
        self.repricer, self.setting = repricer, setting_for(repricer.deal, repricer.market)
        self.equations = _equations_of(repricer, self.setting)
        self.contract = contract_of(repricer.deal, *repricer.curves).on(self.setting.tenor)
        self.gradient = gradient_of(self.contract, repricer.fit.model, repricer.market.grid)
        if self.contract.position != 1:
            self.gradient = self.gradient.times(self.contract.position)
        slopes = self.equations.slopes(self.gradient, self.contract.times)
        sizes = np.abs(slopes.residuals).max(axis=1)
        self.live = sizes > 1e-9 * sizes.max(initial=0.0)  # the others are worthless, or have fixed
        self.sizes = sizes[self.live]
        self.jacobian = slopes.residuals[np.ix_(self.live, self.live)] / self.sizes[:, None]
        self.multipliers = np.zeros(len(sizes))
        self.multipliers[self.live] = np.linalg.solve(self.jacobian.T, slopes.price[self.live]) / self.sizes

    def slopes(self) -> tuple[CurveSlopes, Floats]:
        """The value's, in the curves and in the quotes, with the model fitted again. It runs no grid."""
        onto = Pullback(*self.repricer.curves, CurveSlopes.of(*self.repricer.curves))
        onto.slopes.discounting.add(self.contract.tenor.times, self.gradient.log_discounts[0])
        pull_back(self.repricer.deal, self.gradient.contract, onto)
        return onto.slopes, self.equations.pull_back(self.gradient, self.contract.times, self.multipliers, onto)

    def value(self, curves: Curves) -> float:
        """Right to second order. The unknowns move to first order, and λ prices the misses that are then left."""
        setting = replace(self.setting, curve=curves[0], forward_curve=curves[1])
        unknowns = self.equations.unknowns.copy()
        residuals = self.equations.at(setting, unknowns)[1] - self._residuals[0]
        unknowns[self.live] -= np.linalg.solve(self.jacobian, residuals[self.live] / self.sizes)
        model, residuals = self.equations.at(setting, unknowns, exactly=True)
        return self.repricer.value_in(model) - float(self.multipliers @ (residuals - self._residuals[1]))

    @cached_property
    def _residuals(self) -> list[Floats]:
        """Of the fit itself: to first order, and exactly."""
        return [self.equations.at(self.setting, self.equations.unknowns, exactly=each)[1] for each in (False, True)]


def depends_on_volatility(contract: Contract) -> bool:
    return bool((contract.times > SAME_TIME).any())


def _equations_of(repricer: Repricer, setting: Setting) -> Equations:
    """As `fitted` chooses."""
    quotes, swap, model = quotes_in(repricer.market), basket_of_deal(repricer.deal), repricer.fit.model
    if isinstance(quotes, HullWhite):
        return HullWhiteEquations(setting, quotes)
    if isinstance(quotes, CapVolatilities | CapSurface):
        return CapEquations(setting, *caps_for(repricer.deal, setting, quotes))
    if isinstance(quotes, SwaptionVolatilities) and swap is not None:
        return CoterminalEquations(setting, quotes, swap, model)
    return CapletEquations(setting, quotes, strikes_of(repricer.deal), model)
