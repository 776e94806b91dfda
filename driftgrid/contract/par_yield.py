"""Cash settlement by par yield, at the market's own price for it.

The holder is paid the swap's rate less its strike, times an annuity that is discounted at that rate. Markets price this
as the physical swaption times today's ratio of the two annuities, and so leave out that ratio's own small convexity.
"""

from dataclasses import replace

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.legs import CallableSwap
from driftgrid.contract.legs_adjoint import calls_adjoint
from driftgrid.market.quoted_swap import usual_period
from driftgrid.market.sensitivities import CurveRisk, Curves, to_discounts
from driftgrid.numerics.arrays import Floats


class ParYield:
    """A callable swap's contract in one market."""

    def __init__(self, swap: CallableSwap, curves: Curves) -> None:
        self.swap, self.curves, self.plain = swap, curves, swap.contract(*curves, plain=True)
        self.discounts, leg = curves[0].discount(swap.tenor.times), swap.fixed
        self.annuities = -self.plain.annuities @ self.discounts
        self.rates = self.plain.amounts @ self.discounts / self.annuities
        first, accrued = leg.first_from(swap.calls), np.append(0.0, leg.accruals.cumsum())
        self.starts, period = leg.times[first], max(round(12 * usual_period(leg.times)), 1) / 12
        years = accrued[1:] + (leg.payments - leg.times[1:]) * leg.accruals / np.diff(leg.times) - accrued[first, None]
        growth, delivered = 1 + period * self.rates[:, None], np.arange(len(leg.rates)) >= first[:, None]
        coupons = delivered * leg.notionals * leg.accruals * growth ** (-years / period)
        self.ratios = curves[0].discount(self.starts) * coupons.sum(axis=1) / self.annuities
        self.slopes = -(coupons * years / growth).sum(axis=1) / coupons.sum(axis=1)  # of their logarithms, in the rates
        self.free = replace(swap, fees=0 * swap.fees).contract(*curves)

    def contract(self) -> Contract:
        amounts = self.ratios[:, None] * self.free.amounts
        amounts[np.arange(len(amounts)), self.free.first] -= self.swap.fees
        return replace(self.free, amounts=amounts, annuities=self.ratios[:, None] * self.free.annuities)

    def adjoint(self, amounts_bar: Floats, annuities_bar: Floats) -> CurveRisk:
        ratios, free, plain = self.ratios[:, None], self.free, self.plain
        log_ratios_bar = self.ratios * (amounts_bar * free.amounts + annuities_bar * free.annuities).sum(axis=1)
        floating_bar = (log_ratios_bar * self.slopes / self.annuities)[:, None] * self.discounts
        fixed_bar = (log_ratios_bar / self.annuities)[:, None] * self.discounts + self.rates[:, None] * floating_bar
        risk = calls_adjoint(self.swap, ratios * amounts_bar, ratios * annuities_bar, self.curves)
        risk += calls_adjoint(self.swap.plain(), floating_bar, fixed_bar, self.curves)
        risk += to_discounts(
            self.swap.tenor.times, (floating_bar * plain.amounts + fixed_bar * plain.annuities).sum(axis=0)
        )
        return risk + to_discounts(self.starts, log_ratios_bar)
