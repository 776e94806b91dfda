"""The fit to co-terminals, corrected until the grid itself reprices them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.shape import Shape, model_with, shape_for
from driftgrid.calibration.basket.targets import Basket, Targets
from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import warn
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats, largest

_TOLERANCE, _MOST_PASSES = 3e-7, 12  # relative, in volatility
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


class _Pass(NamedTuple):
    deviations: Floats
    errors: Floats
    residual: float  # the largest, relative, in volatility


def fit_levels(basket: Basket, setting: Setting) -> Calibration:
    """The frozen-weight formula turns each rate's deviation into a level, and the grid corrects those deviations.

    A last step that is too small to miss the tolerance is taken on trust, and priced only if its errors are read.
    """
    targets = basket.targets
    guess, steepness, elasticities = targets.guess(setting)
    deviations, slopes, before = guess, steepness * elasticities, None
    shape, errors = shape_for(deviations, targets, setting), None
    is_near_enough = _unchecked.get() and not shape.bends and _expands_well(basket, setting, elasticities)
    for passes in () if is_near_enough else range(1, _MOST_PASSES + 1):
        reached, model = shape.deviations, model_with(shape, targets, setting)
        errors = _errors(targets, model, setting)
        open_errors = (
            np.where((reached > deviations * (1 + 1e-9)) & (errors > 0), 0.0, errors) if shape.bends else errors
        )
        residual = largest(np.abs(open_errors / steepness))
        if residual < _TOLERANCE or passes == _MOST_PASSES:
            break
        if before is None:
            doubt = _doubt(residual, steepness, elasticities)
        else:  # the secant method, for each quote at once
            steps = np.log(reached / before.deviations)
            secants = (errors - before.errors) / np.where(np.abs(steps) > 1e-9, steps, np.inf)
            slopes = np.where(np.abs(secants / steepness - 1) < 0.6, secants, slopes)
            doubt = max(doubt, residual / before.residual)
        before, bent = _Pass(reached, errors, residual), shape.bends
        deviations = reached * np.exp(np.minimum(np.maximum(-errors / slopes, -0.5), 0.5))
        shape = shape_for(deviations, targets, setting)
        if residual < _unchecked.get() or (residual * doubt < _TOLERANCE / 2 and not (bent or shape.bends)):
            model, errors = model_with(shape, targets, setting), None
            break
    if is_near_enough:
        model = model_with(shape, targets, setting)
    reported = basket.reported
    prices = partial(_as_reported, reported, targets, model, setting, errors)
    calibration = Calibration(model, reported, prices)
    if errors is not None and np.abs(errors / steepness).max() > 1e-4 and np.abs(calibration.residuals).max() > _MISSED:
        worst = np.abs(calibration.residuals).argmax()
        warn(
            f"The fit misses the swaption that expires at {reported.expiries[worst]:.3g} years by "
            f"{1e4 * calibration.residuals[worst]:.2f} bp of normal volatility: no volatility gives both it and "
            "the quotes before it. Check those quotes, or raise the mean reversion."
        )
    else:
        _warn_if_absurd(shape, targets)
    return calibration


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


def _errors(targets: Targets, model: LiborMarketModel, setting: Setting) -> Floats:
    """Of the grid's log prices."""
    return np.log(np.maximum(grid_prices(targets, model, setting), 1e-300) / targets.options.prices)


def _as_reported(
    reported: Options, targets: Targets, model: LiborMarketModel, setting: Setting, errors: Floats | None
) -> Floats:
    """The market's prices, off by as much as the grid's are off their targets."""
    return reported.prices * np.exp(_errors(targets, model, setting) if errors is None else errors)


def _warn_if_absurd(shape: Shape, targets: Targets) -> None:
    ratios = shape.levels / median(shape.levels.tolist())
    if shape.bends:
        scales = shape.scales[targets.contract.first, 0]
        ratios = np.maximum(ratios, np.maximum(scales, 1 / scales))
    if largest(ratios) > _ABSURD:
        warn(
            f"The fit is exact, but its volatility near {targets.options.expiries[ratios.argmax()]:.3g} years is off "
            f"the rest by a factor of {ratios.max():.2g}, which is implausible. Check the quotes near that expiry."
        )


def grid_prices(targets: Targets, model: LiborMarketModel, setting: Setting) -> Floats:
    """Time values. The grid keeps parity to about 1e-4 of them, so a sudden switch of side would show in gamma."""
    contract, near = targets.contract, np.asarray(targets.other_side).ravel().nonzero()[0]
    prices = Surface(contract, model, setting.grid).europeans()
    if len(near):
        intrinsic = np.abs(targets.options.strikes - targets.options.rates)[near]
        others = Surface(targets.opposites(near), model, setting.grid).europeans() - intrinsic
        prices[near] += np.take(targets.other_side, near) * (others - prices[near])
    return prices
