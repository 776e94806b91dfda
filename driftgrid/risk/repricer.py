"""A deal's value after small moves of its market, with the model fitted again."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from driftgrid.calibration.calibrate import coterminals_of
from driftgrid.calibration.correction import refit
from driftgrid.calibration.coterminals import Coterminals
from driftgrid.calibration.market import Market
from driftgrid.calibration.result import Calibration
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.shape import model_with, shape_for
from driftgrid.market.curve import Curve
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.model.separable import SeparableVolatility
from driftgrid.numerics.arrays import Floats
from driftgrid.pricing import price
from driftgrid.products.deal import Deal

Curves = tuple[Curve, Curve | None]
_DAY = 1 / 365


class Repricer:
    """Holds the shift, the mean reversion and the correlation fixed. Its volatilities are the market's quotes."""

    def __init__(self, deal: Deal, market: Market) -> None:
        self.deal, self.fit = deal, market._fit(deal)
        self.market = replace(market, mean_reversion=separable_volatility(self.fit.model).mean_reversion)
        self.curves: Curves = (market.curve, market.forward_curve)
        self.volatilities = market._quotes.volatilities
        self.value = self.value_in(self.fit.model)

    def value_in(self, model: LiborMarketModel) -> float:
        return price(self.deal, model, self.market.grid).value

    def moved(self, curves: Curves, volatilities: Floats) -> float:
        quotes = self.market._quotes.with_volatilities(volatilities)
        market = replace(self.market, curve=curves[0], forward_curve=curves[1], quotes=quotes)
        return self.value_in(market._fit(self.deal).model)

    def by_quote(self, gradient: Floats) -> Floats:
        return gradient

    def theta(self) -> float:
        """A day passes with no move: the model loses that day's variance, and the value earns its interest."""
        model, volatility = self.fit.model, separable_volatility(self.fit.model)
        starts, levels = volatility.profile.starts, volatility.profile.levels
        starts, levels = (np.zeros(1), np.ones(1)) if starts is None or levels is None else (starts, levels)
        past = int(np.searchsorted(starts, _DAY, side="right"))
        steps = {"step_times": np.append(_DAY, starts[past:]), "step_levels": np.append(0.0, levels[past - 1 :])}
        later = SeparableVolatility(model.tenor, volatility.loadings, volatility.mean_reversion, **steps)
        value = self.value_in(LiborMarketModel(model.curve, later, model.shift, forward_curve=model.forward_curve))
        return value / float(model.curve.discount(_DAY)) - self.value


class CoterminalRepricer(Repricer):
    """Starts each fit from the first one. Its volatilities are the co-terminals', which the quotes interpolate."""

    def __init__(self, plain: Repricer, quotes: SwaptionVolatilities, calibration: Calibration) -> None:
        vars(self).update(vars(plain))
        self.calibration = calibration
        self.quotes, self.setting = quotes, self.market._setting(self.deal.tenor)
        self.targets = coterminals_of(self.deal, self.setting, quotes)
        self.volatilities = self.targets.options.volatilities

    def on(self, curves: Curves) -> tuple[Setting, Coterminals]:
        if curves == self.curves:
            return self.setting, self.targets
        setting = replace(self.setting, curve=curves[0], forward_curve=curves[1])
        return setting, coterminals_of(self.deal, setting, self.quotes)

    def moved(self, curves: Curves, volatilities: Floats) -> float:
        """The curves move, or else the volatilities do."""
        setting, targets = self.on(curves)
        if curves == self.curves:
            deviations, response = self._response
            deviations = deviations + response * (volatilities - self.volatilities)
        else:
            deviations = refit(targets, setting, self.calibration)
        return self.value_in(model_with(shape_for(deviations, targets, setting), targets, setting))

    @cached_property
    def _response(self) -> tuple[Floats, Floats]:
        """The fit's deviations, and their slopes in the volatilities. Each depends on its own alone."""
        options, steps = self.targets.options, 1e-3 * self.volatilities
        assert self.calibration._corrections is not None
        fitted = self.calibration._corrections * self.targets.guess(self.setting)[0]
        higher = replace(self.targets, options=replace(options, volatilities=self.volatilities + steps))
        return fitted, (refit(higher, self.setting, self.calibration) - fitted) / steps

    def by_quote(self, gradient: Floats) -> Floats:
        options = self.targets.options
        return gradient @ self.quotes.weights(options.expiries, options.tenors, options.strikes, options.rates)
