"""A deal's first-order response to its market. The gradient flows one way, from the price back to the quotes:

price → grid (`gradient_of`) → contract (`deal_adjoint`) → curves
                             → coupons' options (`Coupons.adjoint`) → curves, quotes and model
                             → model → fit (`Fit.adjoint`) → curves and quotes
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.grid.gradient import gradient_of
from driftgrid.market.sensitivities import Curves, to_discounts
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.coupons import Coupons
from driftgrid.numerics.arrays import Floats
from driftgrid.pricing import resolved
from driftgrid.products.deal import contract_of, deal_adjoint
from driftgrid.risk.repricer import Repricer

_IDLE = 1e-9  # of the largest: a residual that moves less is of an option that is worthless, or has fixed


class Adjoint:
    """With multipliers λ such that price - λ · residuals is flat in the fit's unknowns, those need no new search."""

    def __init__(self, repricer: Repricer) -> None:
        self.repricer, self.fit = repricer, repricer.fit
        self.contract = resolved(repricer.deal, self.fit.model)[1]
        self.gradient = gradient_of(self.contract, self.fit.model, repricer.market.grid).scaled(self.contract.position)
        self.coupons = None
        if self.contract.fixings:
            self.coupons = Coupons(self.contract, self.fit.model).adjoint(self.gradient.contract)
            self.gradient = self.gradient._replace(
                loadings=self.gradient.loadings + self.coupons.loadings[: self.contract.tenor.periods],
                variances=np.vstack([self.gradient.variances, self.coupons.variances]),
                times=np.append(self.gradient.times, self.coupons.times),
            )
        jacobians = self.fit.jacobians(self.gradient)
        sizes = np.abs(jacobians.residuals).max(axis=1, initial=0.0)
        self.live = sizes > _IDLE * sizes.max(initial=0.0)
        self.sizes = sizes[self.live]
        self.jacobian = jacobians.residuals[np.ix_(self.live, self.live)] / self.sizes[:, None]
        self.multipliers = np.zeros(len(sizes))
        self.multipliers[self.live] = np.linalg.solve(self.jacobian.T, jacobians.price[self.live]) / self.sizes

    def sensitivities(self) -> tuple[Floats, Floats]:
        """To the pillars' zero rates and to the quotes, with the model fitted again. It runs no grid."""
        risk, vegas = self.fit.adjoint(self.gradient, self.multipliers)
        risk += to_discounts(self.contract.tenor.times, self.gradient.log_discounts[0])
        own_dates = contract_of(self.repricer.deal, *self.repricer.curves).tenor.times
        contract_bar = self.gradient.contract.on(self.contract.tenor.times.searchsorted(own_dates - 2 * SAME_TIME))
        risk += deal_adjoint(self.repricer.deal, contract_bar, self.repricer.curves)
        if self.coupons:
            risk, vegas = risk + self.coupons.risk, vegas + self.coupons.quotes
        return risk.by_pillar(*self.repricer.curves), vegas

    def value(self, curves: Curves) -> float:
        """Right to second order. The unknowns move to first order, and λ prices the residuals that are then left."""
        setting, unknowns = (
            replace(self.fit.setting, curve=curves[0], forward_curve=curves[1]),
            self.fit.unknowns.copy(),
        )
        residuals = self.fit.at(setting, unknowns)[1] - self._residuals[0]
        unknowns[self.live] -= np.linalg.solve(self.jacobian, residuals[self.live] / self.sizes)
        model, residuals = self.fit.at(setting, unknowns, exactly=True)
        return self.repricer.value_in(model) - float(self.multipliers @ (residuals - self._residuals[1]))

    @cached_property
    def _residuals(self) -> list[Floats]:
        """Of the fit itself: to first order, and exactly."""
        return [self.fit.at(self.fit.setting, self.fit.unknowns, exactly=each)[1] for each in (False, True)]


def depends_on_volatility(contract: Contract) -> bool:
    return bool((contract.times > SAME_TIME).any())
