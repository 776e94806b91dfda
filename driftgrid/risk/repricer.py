"""A deal's value after small moves of its market, with the model fitted again."""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, fit_for, quotes_in, with_choices_of
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.market.sensitivities import Curves
from driftgrid.model.market_model import (
    LiborMarketModel,
    coupon_quotes_of,
    separable_volatility,
    with_coupon_quotes,
    with_volatility,
)
from driftgrid.model.profile import quiet_until
from driftgrid.model.separable import separable_from
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.arrays import Floats
from driftgrid.pricing import price_of, resolved
from driftgrid.products.deal import Deal
from driftgrid.risk.differences import Difference

_DAY = 1 / 365
SIMULATION = MonteCarlo(paths=2**14, sampling="sobol")


def default_price(
    deal: Deal, model: LiborMarketModel, grid: Grid, without_a_grid: MonteCarlo | None = SIMULATION
) -> GridResult | MonteCarloResult:
    """On the grid, if one holds the deal. The simulation's seed is fixed, so moved markets meet the same shocks."""
    contract = resolved(deal, model)[1]
    return price_of(deal, contract, model, without_a_grid if without_a_grid and contract.path_rule else grid)


class Repricer:
    """Holds the shift, the mean reversion and the correlation fixed."""

    def __init__(
        self,
        deal: Deal,
        market: Market,
        fit: Fit,
        result: GridResult | MonteCarloResult | None = None,
        without_a_grid: MonteCarlo | None = SIMULATION,
    ) -> None:
        self.deal, self.fit, self.without_a_grid = deal, fit, without_a_grid
        self.market = with_choices_of(fit, market)
        self.curves: Curves = (market.curve, market.forward_curve)
        self.result = result = result or default_price(deal, fit.model, market.grid, without_a_grid)
        self.value = result.value
        self.standard_error = result.standard_error if isinstance(result, MonteCarloResult) else None

    def value_in(self, model: LiborMarketModel) -> float:
        return default_price(self.deal, model, self.market.grid, self.without_a_grid).value

    def value_at(self, market: Market) -> float:
        """In a market like its own."""
        return self.value_in(fit_for(self.deal, market, self.fit).model)

    def model_on(self, curves: Curves) -> LiborMarketModel:
        return fit_for(self.deal, replace(self.market, curve=curves[0], forward_curve=curves[1])).model

    def moved(self, curves: Curves) -> float:
        return self.value_in(self.model_on(curves))

    def total_change(self, *models: LiborMarketModel) -> float:
        """The sum of the changes in value to each of these models."""
        if self.standard_error is None or self.without_a_grid is None:
            return sum(self.value_in(model) - self.value for model in models)
        multiples = [-len(models)] + [1] * len(models)
        return Difference(self.deal, [self.fit.model, *models], multiples, self.without_a_grid).best().value

    def bumped_vegas(self, step: float) -> Floats:
        """Each quote in turn. Most of a cube's leave the model as it is, and need no price."""
        quotes, own = quotes_in(self.market), separable_volatility(self.fit.model).loadings
        vegas = np.zeros(len(quotes.volatilities))
        for i, quote in enumerate(quotes.volatilities):
            moves, values = (step, -step if quote > step else 0.0), []
            for move in moves:
                moved = quotes.with_volatilities(quotes.volatilities + move * (np.arange(len(vegas)) == i))
                model = fit_for(self.deal, replace(self.market, quotes=moved)).model
                if move == step and np.array_equal(separable_volatility(model).loadings, own):
                    break
                values.append(self.value_in(model))
            vegas[i] = (values[0] - values[1]) / (moves[0] - moves[1]) if values else 0.0
        return vegas

    def theta(self) -> float:
        """A day passes with no move: the model loses that day's variance, and the value earns its interest."""
        model, volatility = self.fit.model, separable_volatility(self.fit.model)
        starts, levels = volatility.profile.starts, volatility.profile.levels
        starts, levels = (np.zeros(1), np.ones(1)) if starts is None or levels is None else (starts, levels)
        past = int(np.searchsorted(starts, _DAY, side="right"))
        profile = quiet_until(volatility.mean_reversion, np.append(_DAY, starts[past:]), levels[past - 1 :])
        later = separable_from(model.tenor, volatility.loadings, profile)
        quoted = coupon_quotes_of(model)
        value = self.value + self.total_change(
            with_coupon_quotes(with_volatility(model, later), quoted and quoted._replace(elapsed=_DAY))
        )
        return value / float(model.curve.discount(_DAY)) - self.value
