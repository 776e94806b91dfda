"""The equations of a fit to co-terminals."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.levels import grid_prices
from driftgrid.calibration.basket.shape import model_with, shape_for
from driftgrid.calibration.basket.shape_adjoint import ShapeAdjoints
from driftgrid.calibration.basket.targets import Targets, coterminals
from driftgrid.calibration.basket.targets_adjoint import TargetAdjoints, coterminals_adjoint
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap
from driftgrid.contract.legs_adjoint import Pullback
from driftgrid.grid.gradient import Gradient, gradients_of_europeans
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.risk.equations import Slopes, vegas_of

_STEP = 1e-8  # in a strike


class _Side(NamedTuple):
    """The options that are out of the money, or their opposites."""

    sign: float
    dates: Integers
    weights: Floats
    gradient: Gradient


class CoterminalEquations:
    """Each rate's deviation makes the grid's European meet its target."""

    def __init__(
        self, setting: Setting, quotes: SwaptionVolatilities, swap: CallableSwap, fit: LiborMarketModel
    ) -> None:
        self.setting, self.quotes, self.swap = setting, quotes, swap
        self.quoted, volatility = coterminals(swap, setting, quotes), separable_volatility(fit)
        self.targets = targets = self.quoted.targets
        self._targets_on = {setting: targets}
        variances = volatility.profile.variance(targets.options.expiries)
        self.unknowns = np.sqrt((np.square(targets.exposures @ volatility.loadings) * variances).sum(axis=1))
        self.shape = ShapeAdjoints(shape_for(self.unknowns, targets, setting), targets, setting)
        # A quote that no volatility meets is no equation, and its deviation stays clear of those that can be reached.
        self.met = self.shape.is_met
        self.unknowns = np.where(self.met, self.unknowns, 0.99 * self.unknowns)
        self.europeans = gradients_of_europeans(targets.contract, fit, setting.grid)
        other_side = np.zeros(len(self.met)) + targets.other_side
        self.sides = [_Side(1.0, np.arange(len(self.met)), 1 - other_side, self.europeans)]
        if len(near := np.flatnonzero(other_side)):
            opposites = gradients_of_europeans(targets.opposites(near), fit, setting.grid)
            self.sides.append(_Side(-1.0, near, other_side[near], opposites))

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        if setting not in self._targets_on:
            self._targets_on[setting] = coterminals(self.swap, setting, self.quotes).targets
        targets: Targets = self._targets_on[setting]
        model, contract = model_with(shape_for(unknowns, targets, setting), targets, setting), targets.contract
        if exactly:
            return model, self.met * (grid_prices(targets, model, setting) - targets.options.prices)
        # An option that has just crossed the money keeps the side of its gradient, and so gains an intrinsic value.
        sides = np.sign(contract.annuities.sum(axis=1) * self.targets.contract.annuities.sum(axis=1))
        if sides.min() < 0:
            contract = replace(
                contract, amounts=sides[:, None] * contract.amounts, annuities=sides[:, None] * contract.annuities
            )
        wanted = targets.options.prices + (sides < 0) * np.abs(targets.options.strikes - targets.options.rates)
        return model, self.met * (self.europeans.linear_part(contract, model) - wanted)

    def slopes(self, price: Gradient, times: Floats) -> Slopes:
        rows = zip(self._in_shape(price, times), self._of_options, strict=True)
        by_deviation = self.shape.by_deviation(*map(np.concatenate, rows))
        return Slopes(by_deviation[0], self.met[:, None] * by_deviation[1:])

    def pull_back(self, price: Gradient, times: Floats, multipliers: Floats, onto: Pullback) -> Floats:
        options, contract = self.targets.options, self.targets.contract
        rows = zip(self._in_shape(price, times), self._of_options, strict=True)
        exposures_bar, adjusted_bar = self.shape.with_deviations_held(
            *(own[0] - np.tensordot(multipliers, theirs, 1) for own, theirs in rows)
        )
        amounts, annuities = np.zeros((2, *contract.amounts.shape))
        strikes, other_side = np.zeros((2, len(multipliers)))
        for sign, dates, shares, gradient in self.sides:
            weights = -multipliers[dates] * shares
            onto.slopes.discounting.add(contract.tenor.times, weights @ gradient.log_discounts)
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
        return coterminals_adjoint(targets_bar, self.quoted, self.swap, self.setting, self.quotes, onto)

    @cached_property
    def _of_options(self) -> tuple[Floats, Floats]:
        squares_bar, loadings_bar = np.zeros((len(self.met), len(self.met))), np.zeros(self.europeans.loadings.shape)
        for _, dates, weights, gradient in self.sides:
            own_squares, own_loadings = self._in_shape(gradient, self.targets.options.expiries[dates])
            squares_bar[dates] += weights[:, None] * own_squares
            loadings_bar[dates] += weights[:, None, None] * own_loadings
        return squares_bar, loadings_bar

    def _in_shape(self, gradient: Gradient, times: Floats) -> tuple[Floats, Floats]:
        """By price, in the squared levels and the loadings. The model has the first level moved into its loadings."""
        first, clock = self.shape.shape.levels[0], self.setting.clock(times)[:, None]
        at_starts = np.minimum(self.setting.clock(self.targets.starts), clock)
        squares_bar = (gradient.variances[:, None] * np.diff(at_starts, axis=1, append=clock)).sum(axis=2)
        return gradient.by_price(squares_bar) / first**2, gradient.loadings * first
