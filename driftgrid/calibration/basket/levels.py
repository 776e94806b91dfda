"""The fit to co-terminals, corrected until the grid itself reprices them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.shape import Shape, model_with, shape_for
from driftgrid.calibration.basket.targets import Basket, Targets
from driftgrid.calibration.result import Calibration
from driftgrid.calibration.setting import Setting
from driftgrid.errors import warn
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats, largest
from driftgrid.numerics.compiler import kernel

_TOLERANCE, _MOST_PASSES = 3e-7, 12  # relative, in volatility
_NEARBY_TOLERANCE = 1.5e-6  # for a fit near another: under 0.005 bp in a price of 30% of the notional
_TINY = 1e-300  # in place of a price of zero
_MISSED = 0.05e-4  # of normal volatility
_ABSURD = 3.0  # a level over the median, or a scale either way
_ROUGH = 0.03  # relative, in volatility
_MILD = 0.07  # the expansion's second order. The fourth is about a sixth of its square.
_unchecked: ContextVar[float] = ContextVar("unchecked", default=0.0)  # the largest correction that is taken on trust


@contextmanager
def roughly() -> Iterator[None]:
    """Fits take a mild expansion, or a larger last correction, on trust. Prices are then good to about 0.1%."""
    token = _unchecked.set(_ROUGH)
    try:
        yield
    finally:
        _unchecked.reset(token)


class Corrections(NamedTuple):
    """What the grid made of the expansion. It changes little with the market, so a nearby fit starts from it."""

    deviations: Floats  # over the expansion's
    slopes: Floats  # likewise


@dataclass(frozen=True, eq=False)
class Levels:
    basket: Basket
    model: LiborMarketModel
    corrections: Corrections
    residual_bound: float  # as a normal volatility: that of the last pass that was priced, if the steps converge
    priced: Floats | None  # the model's `errors`, unless its last step was taken on trust

    @cached_property
    def errors(self) -> Floats:
        """Of the grid's log prices."""
        if self.priced is not None:
            return self.priced
        targets = self.basket.targets
        return np.log(np.maximum(grid_prices(targets, self.model), _TINY) / targets.options.prices)

    @property
    def measured_bound(self) -> float:
        """From the model's own `errors`. A log price rises at least as fast as its log normal volatility."""
        return largest(np.abs(self.errors)) * largest(self.basket.swaptions.normal_volatilities)

    def reported_prices(self) -> Floats:
        """The market's, off by as much as the grid's are off their targets."""
        return self.basket.reported().prices * np.exp(self.errors)


def fit_levels(basket: Basket, near: Corrections | None = None) -> tuple[Levels, Calibration]:
    """The frozen-weight formula turns each rate's deviation into a level, and the grid corrects those deviations.

    A last step that is too small to miss the tolerance is taken on trust, and priced only if its errors are read.
    """
    targets, setting = basket.targets, basket.targets.setting
    guess, steepness, elasticities = targets.guess()
    deviations, slopes, tolerance = guess, (expected := steepness * elasticities).copy(), _TOLERANCE
    if near is not None and len(near.deviations) == len(guess):
        deviations, slopes, tolerance = guess * near.deviations, expected * near.slopes, _NEARBY_TOLERANCE
    shape, errors, before = shape_for(deviations, targets), None, np.zeros((2, len(guess)))
    residual = doubt = math.inf
    is_near_enough = _unchecked.get() and not shape.bends and _expands_well(basket, setting, elasticities)
    for passes in () if is_near_enough else range(1, _MOST_PASSES + 1):
        model, bent, last = model_with(shape, targets), shape.bends, residual
        found = grid_prices(targets, model), targets.options.prices
        errors, residual, deviations = _secant_step(deviations, shape.deviations, *found, steepness, slopes, before)
        if residual < tolerance or passes == _MOST_PASSES:
            break
        doubt = _doubt(residual, steepness, elasticities) if passes == 1 else max(doubt, residual / last)
        shape = shape_for(deviations, targets)
        if residual < _unchecked.get() or (residual * doubt < tolerance / 2 and not (bent or shape.bends)):
            model, errors = model_with(shape, targets), None
            break
    if is_near_enough:
        model = model_with(shape, targets)
    bound = math.inf if shape.bends else residual * largest(targets.options.volatilities)
    levels = Levels(basket, model, Corrections(deviations / guess, slopes / expected), bound, errors)
    calibration = Calibration(model, basket.reported, levels.reported_prices)
    if (
        errors is not None
        and largest(np.abs(errors / steepness)) > 1e-4
        and np.abs(calibration.residuals).max() > _MISSED
    ):
        worst = np.abs(calibration.residuals).argmax()
        warn(
            f"The fit misses the swaption that expires at {calibration.expiries[worst]:.3g} years by "
            f"{1e4 * calibration.residuals[worst]:.2f} bp of normal volatility: no volatility gives both it and "
            "the quotes before it. Check those quotes, or raise the mean reversion."
        )
    else:
        _warn_if_absurd(shape, targets)
    return levels, calibration


@kernel
def _secant_step(
    asked: Floats, reached: Floats, prices: Floats, wanted: Floats, steepness: Floats, slopes: Floats, before: Floats
) -> tuple[Floats, float, Floats]:
    """The errors of the log prices; the largest residual, relative, in volatility; and the deviations to try next.

    `before` has the last pass's deviations and errors, or zeros. It and the `slopes` of the errors are brought up to
    date.
    """
    errors, residual, following = np.empty(len(asked)), 0.0, np.empty(len(asked))
    for j in range(len(asked)):
        errors[j] = math.log(max(prices[j], _TINY) / wanted[j])
        if not (reached[j] > asked[j] * (1 + 1e-9) and errors[j] > 0):  # at its floor, a level can fall no further
            size = abs(errors[j] / steepness[j])
            residual = size if size > residual or math.isnan(size) else residual
        step = math.log(reached[j] / before[0, j]) if before[0, j] > 0 else 0.0
        if abs(step) > 1e-9:
            secant = (errors[j] - before[1, j]) / step
            slopes[j] = secant if abs(secant / steepness[j] - 1) < 0.6 else slopes[j]
        before[0, j], before[1, j] = reached[j], errors[j]
        following[j] = reached[j] * math.exp(min(max(-errors[j] / slopes[j], -0.5), 0.5))
    return errors, residual, following


def _expands_well(basket: Basket, setting: Setting, elasticities: Floats) -> bool:
    """Whether the expansion alone is within about 0.1% of the default grid's volatilities."""
    options = basket.targets.options
    is_plain = setting.directions.shape[1] == 1 and setting.grid == Grid() and not basket.bullets.several
    return is_plain and np.array_equal(options.strikes, options.rates) and largest(np.abs(elasticities - 1)) < _MILD


def _doubt(residual: float, steepness: Floats, elasticities: Floats) -> float:
    """About the largest relative error of the expansion's slopes, given the most by which it missed a volatility.

    What it leaves out is of the fourth order, so its slope is four times its size, and far from the money a log price
    also curves. The square of the second order covers a miss that is small by chance.
    """
    return (4 + largest(steepness)) * residual + largest(np.abs(elasticities - 1)) ** 2


def _warn_if_absurd(shape: Shape, targets: Targets) -> None:
    middle = median(levels := shape.levels.tolist())
    if not shape.bends and max(levels) <= _ABSURD * middle:
        return
    ratios = shape.levels / middle
    if shape.bends:
        scales = shape.scales[targets.contract.first, 0]
        ratios = np.maximum(ratios, np.maximum(scales, 1 / scales))
    if largest(ratios) > _ABSURD:
        warn(
            f"The fit is exact, but its volatility near {targets.options.expiries[ratios.argmax()]:.3g} years is off "
            f"the rest by a factor of {ratios.max():.2g}, which is implausible. Check the quotes near that expiry."
        )


def grid_prices(targets: Targets, model: LiborMarketModel) -> Floats:
    """Time values. The grid keeps parity to about 1e-4 of them, so a sudden switch of side would show in gamma."""
    prices = Surface(targets.both_sides or targets.contract, model, targets.setting.grid).europeans()
    if len(prices) == len(targets.exposures):
        return prices
    return _of_both_sides(prices, np.asarray(targets.other_side), targets.options.strikes, targets.options.rates)


@kernel
def _of_both_sides(prices: Floats, other_side: Floats, strikes: Floats, rates: Floats) -> Floats:
    opposite = len(rates)
    for j in range(len(rates)):
        if other_side[j]:
            prices[j] += other_side[j] * (prices[opposite] - abs(strikes[j] - rates[j]) - prices[j])
            opposite += 1
    return prices[: len(rates)]
