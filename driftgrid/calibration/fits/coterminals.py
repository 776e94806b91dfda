"""The fit to a basket of co-terminal swaptions. `basket` has its steps, and each one's adjoint."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.levels import Levels, fit_levels, grid_prices
from driftgrid.calibration.basket.shape import model_with, shape_for
from driftgrid.calibration.basket.shape_adjoint import ShapeAdjoints
from driftgrid.calibration.basket.targets import Targets, coterminals
from driftgrid.calibration.basket.targets_adjoint import TargetAdjoints, coterminals_adjoint
from driftgrid.calibration.fits.base import Fit, Jacobians, vegas_of
from driftgrid.calibration.result import with_smile
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.smile import swaption_residuals
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError
from driftgrid.grid.gradient import Gradient, gradients_of_europeans
from driftgrid.market.sensitivities import CurveRisk, to_discounts
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats, Integers

_STEP = 1e-8  # in a strike


class _Side(NamedTuple):
    """The options that are out of the money, or their opposites."""

    sign: float
    dates: Integers
    weights: Floats
    gradient: Gradient


class CoterminalFit(Fit):
    """The unknowns are the swap rates' standard deviations. Each makes the grid's European meet its target."""

    levels: Levels

    def __init__(
        self, setting: Setting, quotes: SwaptionVolatilities, swap: CallableSwap, near: Fit | None = None
    ) -> None:
        if (factors := setting.directions.shape[1]) > 2:
            raise InputError(
                f"Co-terminals are fitted on the grid, which holds two factors, not {factors}. Use caps or caplets."
            )
        self.setting, self.quotes, self.swap = setting, quotes, swap
        self.basket = coterminals(swap, setting, quotes)
        self.targets, start = self.basket.targets, near.levels.corrections if isinstance(near, CoterminalFit) else None
        self.levels, self.calibration = fit_levels(self.basket, start)
        self._targets_on = {setting: self.targets}
        if quotes.has_smile:
            self.calibration = with_smile(self.calibration, partial(swaption_residuals, swap, setting, quotes))

    def worst_residual(self, negligible: float) -> float:
        levels = self.levels
        bound = levels.residual_bound if levels.residual_bound < negligible else levels.measured_bound
        return bound if bound < negligible else super().worst_residual(negligible)

    @cached_property
    def _deviations(self) -> Floats:
        volatility = separable_volatility(self.model)
        variances = volatility.profile.variance(self.targets.options.expiries)
        return np.asarray(np.sqrt((np.square(self.targets.exposures @ volatility.loadings) * variances).sum(axis=1)))

    @cached_property
    def shape(self) -> ShapeAdjoints:
        return ShapeAdjoints(shape_for(self._deviations, self.targets), self.targets)

    @property
    def unknowns(self) -> Floats:
        """A quote that no volatility meets is no equation, and its deviation stays clear of those within reach."""
        return np.where(self.shape.is_met, self._deviations, 0.99 * self._deviations)

    @cached_property
    def sides(self) -> list[_Side]:
        targets, grid = self.targets, self.setting.grid
        other_side = np.zeros(len(targets.contract)) + targets.other_side
        europeans = gradients_of_europeans(targets.contract, self.model, grid)
        sides = [_Side(1.0, np.arange(len(other_side)), 1 - other_side, europeans)]
        if len(near := np.flatnonzero(other_side)):
            opposites = gradients_of_europeans(targets.opposites(near), self.model, grid)
            sides.append(_Side(-1.0, near, other_side[near], opposites))
        return sides

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        if exactly and setting is self.setting and not self.shape.shape.bends:
            return self.model, self.targets.options.prices * np.expm1(self.levels.errors)
        if setting not in self._targets_on:
            self._targets_on[setting] = coterminals(self.swap, setting, self.quotes).targets
        targets: Targets = self._targets_on[setting]
        model, contract = model_with(shape_for(unknowns, targets), targets), targets.contract
        if exactly:
            return model, self.shape.is_met * (grid_prices(targets, model) - targets.options.prices)
        # An option that has just crossed the money keeps the side of its gradient, and so gains an intrinsic value.
        sides = np.sign(contract.annuities.sum(axis=1) * self.targets.contract.annuities.sum(axis=1))
        if sides.min() < 0:
            contract = replace(
                contract, amounts=sides[:, None] * contract.amounts, annuities=sides[:, None] * contract.annuities
            )
        wanted = targets.options.prices + (sides < 0) * np.abs(targets.options.strikes - targets.options.rates)
        return model, self.shape.is_met * (self.sides[0].gradient.linear_part(contract, model) - wanted)

    def jacobians(self, price: Gradient) -> Jacobians:
        rows = zip(self._in_shape(price), self._of_options, strict=True)
        deviations_bar = self.shape.by_deviation(*map(np.concatenate, rows))
        return Jacobians(deviations_bar[0], self.shape.is_met[:, None] * deviations_bar[1:])

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        options, contract = self.targets.options, self.targets.contract
        rows = zip(self._in_shape(price), self._of_options, strict=True)
        exposures_bar, adjusted_bar = self.shape.with_deviations_held(
            *(own[0] - np.tensordot(multipliers, theirs, 1) for own, theirs in rows)
        )
        amounts, annuities = np.zeros((2, *contract.amounts.shape))
        strikes, other_side = np.zeros((2, len(multipliers)))
        risk = CurveRisk()
        for sign, dates, shares, gradient in self.sides:
            weights = -multipliers[dates] * shares
            risk += to_discounts(contract.tenor.times, weights @ gradient.log_discounts)
            amounts[dates] += sign * weights[:, None] * gradient.contract.amounts
            annuities[dates] += sign * weights[:, None] * gradient.contract.annuities
            strikes[dates] += weights * gradient.contract.strikes
            other_side[dates] += sign * multipliers[dates] * gradient.values
        # The targets and the opposites' intrinsic values read the distance from the money.
        distances, away = np.abs(options.strikes - options.rates), -np.sign(contract.annuities.sum(axis=1))
        distance_bar = (replace(options, strikes=options.strikes + away * _STEP).prices - options.prices) / _STEP
        targets_bar = TargetAdjoints(
            amounts,
            annuities,
            strikes,
            multipliers * away * (distance_bar + self.targets.other_side),
            multipliers * vegas_of(options),
            other_side + multipliers * distances,
            exposures_bar,
            adjusted_bar,
        )
        of_targets, quotes_bar = coterminals_adjoint(targets_bar, self.basket, self.swap, self.setting, self.quotes)
        return risk + of_targets, quotes_bar

    @cached_property
    def _of_options(self) -> tuple[Floats, Floats]:
        squares_bar, loadings_bar = (
            np.zeros((len(self.shape.is_met), len(self.shape.is_met))),
            np.zeros(self.sides[0].gradient.loadings.shape),
        )
        for _, dates, weights, gradient in self.sides:
            own_squares, own_loadings = self._in_shape(gradient)
            squares_bar[dates] += weights[:, None] * own_squares
            loadings_bar[dates] += weights[:, None, None] * own_loadings
        return squares_bar, loadings_bar

    def _in_shape(self, gradient: Gradient) -> tuple[Floats, Floats]:
        """By price, in the squared levels and the loadings. The model has the first level moved into its loadings."""
        first, clock = self.shape.shape.levels[0], self.setting.clock(gradient.times)[:, None]
        at_starts = np.minimum(self.setting.clock(self.targets.starts), clock)
        squares_bar = (gradient.variances[:, None] * np.diff(at_starts, axis=1, append=clock)).sum(axis=2)
        return gradient.by_price(squares_bar) / first**2, gradient.loadings * first
