"""The fit to a deal's co-terminal swaptions.

The loadings keep Hull-White's shape, and the level σ(t) steps at each expiry. A swaption then depends on X's variance
at its own expiry alone, so each quote has one unknown. Where that variance would have to fall, the loadings bend.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError, warn
from driftgrid.grid.engine import Induction
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.profile import TimeProfile
from driftgrid.model.separable import SeparableVolatility
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import kernel
from driftgrid.products.rights import Rights

_TOLERANCE, _MOST_PASSES = 3e-7, 12  # relative, in volatility
_MISSED = 0.05e-4  # of normal volatility
_FARTHEST_STRIKE = 3.0  # standard deviations; beyond, a price says little about a volatility
_LOWEST_LEVEL, _LOWEST_SCALE = 0.1, 0.05  # of the level so far, and of Hull-White's loadings
_ABSURD = 3.0  # a level over the median, or a scale either way


@dataclass(frozen=True, eq=False)
class Coterminals:
    options: Options
    rights: Rights  # the options as the grid prices them, each on an annuity of 1
    exposures: Floats  # (options, forwards): of the par rates, to the log forwards


def coterminals(own: Rights, market: Rights, setting: Setting, quotes: SwaptionVolatilities) -> Coterminals:
    """`market` holds the plain payers of strike zero on the dates of the deal's `own` rights."""
    discounts, later = setting.still.discounts, market.times > SAME_TIME
    amounts, annuities, first = market.amounts[later], market.annuities[later], market.first[later]
    swaps = frozen_swap(amounts, annuities, discounts, setting.weights)
    expiries, tenors = market.times[later], setting.tenor.times[-1] - setting.tenor.times[first]
    strikes = rates = -swaps.value / swaps.annuity
    volatilities = quotes.at(expiries, tenors, strikes, rates)
    if quotes.has_smile:
        # As far from the money as the deal's own swap, with its spread, fees and notionals.
        offsets = (own.amounts[later] @ discounts) / (own.annuities[later] @ discounts)
        scale = 1.0 if quotes.convention == NORMAL else np.abs(rates + quotes.convention.shift)
        reach = _FARTHEST_STRIKE * scale * volatilities * np.sqrt(expiries)
        strikes = rates + offsets.clip(-np.minimum(reach, 0.75 * (rates + setting.still.shift[first])), reach)
        volatilities = quotes.at(expiries, tenors, strikes, rates)
    if volatilities.min() <= 0:
        raise InputError(
            f"The volatility at {expiries[volatilities.argmin()]:.3g} years is zero. Give a quote above it."
        )
    # Payers at and above the money, and receivers below it.
    sizes = (np.where(strikes >= rates, -1.0, 1.0) / swaps.annuity)[:, None]
    amounts = sizes * (amounts + strikes[:, None] * annuities)
    rights = Rights(market.tenor, expiries, first, amounts, sizes * annuities, strikes, True, 1.0)
    options = Options(expiries, tenors, rates, strikes, volatilities, quotes.convention)
    return Coterminals(options, rights, swaps.exposures)


def fit_levels(targets: Coterminals, setting: Setting) -> Calibration:
    """The frozen-weight formula turns each rate's deviation into a level, and the grid corrects those deviations."""
    options = targets.options
    guess, steepness = first_guess(options, setting.still.shift[targets.rights.first])
    deviations, slopes, before = guess, steepness, None
    for _ in range(_MOST_PASSES):
        shape = shape_for(deviations, targets, setting)
        reached, model = shape.deviations, model_with(shape, targets, setting)
        prices = grid_prices(targets, model, setting)
        errors, logarithms = np.log(np.maximum(prices, 1e-300) / options.prices), np.log(reached)
        open_errors = np.where((reached > deviations * (1 + 1e-9)) & (errors > 0), 0.0, errors)
        if np.abs(open_errors / steepness).max() < _TOLERANCE:
            break
        if before is not None:  # the secant method, for each quote at once
            steps = logarithms - before[0]
            secants = (errors - before[1]) / np.where(np.abs(steps) > 1e-9, steps, np.inf)
            slopes = np.where(np.abs(secants / steepness - 1) < 0.6, secants, slopes)
        before, deviations = (logarithms, errors), reached * np.exp(-(errors / slopes).clip(-0.5, 0.5))
    calibration = Calibration(model, options, prices, reached / guess, slopes)
    if np.abs(errors / steepness).max() > 1e-4 and np.abs(calibration.residuals).max() > _MISSED:
        worst = np.abs(calibration.residuals).argmax()
        warn(
            f"The fit misses the swaption that expires at {options.expiries[worst]:.3g} years by "
            f"{1e4 * calibration.residuals[worst]:.2f} bp of normal volatility: no volatility gives both it and "
            "the quotes before it. Check those quotes, or raise the mean reversion."
        )
    else:
        scales = shape.scales[targets.rights.first, 0]
        ratios = np.maximum(shape.levels / np.median(shape.levels), np.maximum(scales, 1 / scales))
        if ratios.max() > _ABSURD:
            warn(
                f"The fit is exact, but its volatility near {options.expiries[ratios.argmax()]:.3g} years is off the "
                f"rest by a factor of {ratios.max():.2g}, which is implausible. Check the quotes near that expiry."
            )
    return calibration


def refit(targets: Coterminals, setting: Setting, nearby: Calibration) -> Floats:
    """The deviations after one Newton step from the fit to a market close by. Their error is of second order."""
    assert nearby._corrections is not None
    assert nearby._slopes is not None
    deviations = nearby._corrections * first_guess(targets.options, setting.still.shift[targets.rights.first])[0]
    prices = grid_prices(targets, model_with(shape_for(deviations, targets, setting), targets, setting), setting)
    # The first fit's own last error is kept, so that it cancels in a difference.
    errors = np.log(prices / targets.options.prices) - np.log(nearby._prices / nearby._options.prices)
    corrected: Floats = deviations * np.exp(-errors / nearby._slopes)
    return corrected


def first_guess(options: Options, shifts: Floats) -> tuple[Floats, Floats]:
    """The rates' deviations by Hagan's expansion, and the slope of a log price in a log deviation."""
    deviations = options.volatilities * np.sqrt(options.expiries)
    if options.convention != NORMAL:
        shift = options.convention.shift
        deviations = (
            deviations * np.sqrt((options.rates + shift) * (options.strikes + shift)) / (1 + deviations**2 / 24)
        )
    gaps = (options.rates - options.strikes) / deviations
    steepness = deviations * np.exp(-0.5 * gaps**2) / np.sqrt(2 * np.pi) / options.prices
    rates, strikes = options.rates + shifts, options.strikes + shifts
    if (beyond := options.prices > 0.9 * np.minimum(rates, strikes)).any():
        raise InputError(
            f"The swaption that expires at {options.expiries[beyond][0]:.3g} years is dearer than a shift of "
            f"{shifts[beyond][0]:.2%} allows. Use a larger shift."
        )
    lognormal = deviations / np.sqrt(rates * strikes)
    return rates * lognormal * (1 + lognormal**2 / 24), steepness


class Shape(NamedTuple):
    levels: Floats  # up to each expiry
    scales: Floats  # (forwards, 1): on Hull-White's loadings
    deviations: Floats  # of the rates, by the formula


def shape_for(deviations: Floats, targets: Coterminals, setting: Setting) -> Shape:
    """The volatility that gives the rates these deviations, or the nearest that there is."""
    loadings = setting.loadings
    clock = TimeProfile(setting.mean_reversion, None, None).variance(targets.options.expiries)
    pieces = np.diff(clock, axis=0, prepend=0.0)
    effects = np.square(targets.exposures @ loadings) @ pieces.T  # (option, piece)
    squares = _squared_levels(deviations**2, effects, pieces[:, 0].copy())
    variances, scales = np.cumsum(squares[:, None] * pieces, axis=0), np.ones((len(loadings), 1))
    if (np.tril(effects) @ squares > (1 + 1e-12) * deviations**2).any():
        _rescale(scales, loadings, variances, deviations, targets)
    reached = np.sqrt((np.square(targets.exposures @ (scales * loadings)) * variances).sum(axis=1))
    return Shape(np.sqrt(squares), scales, reached)


@kernel
def _squared_levels(targets: Floats, effects: Floats, pieces: Floats) -> Floats:
    """Forward substitution, with a floor under each unknown."""
    squares, elapsed, variance = np.zeros(len(targets)), 1e-300, 0.0
    for j in range(len(targets)):
        left = targets[j]
        for i in range(j):
            left -= effects[j, i] * squares[i]
        squares[j] = max(left / effects[j, j], _LOWEST_LEVEL**2 * variance / elapsed)
        elapsed, variance = elapsed + pieces[j], variance + squares[j] * pieces[j]
    return squares


def _rescale(scales: Floats, loadings: Floats, variances: Floats, deviations: Floats, targets: Coterminals) -> None:
    """Where X's variance would have to fall, meet each quote with the forwards that the next swaption lacks."""
    starts = [*targets.rights.first.tolist(), len(loadings)]
    for j in range(len(deviations) - 1, -1, -1):
        own, later = slice(starts[j], starts[j + 1]), slice(starts[j + 1], None)
        front, rest = (targets.exposures[j, each] @ (scales[each] * loadings[each]) for each in (own, later))
        a, b, c = front**2 @ variances[j], front * rest @ variances[j], rest**2 @ variances[j] - deviations[j] ** 2
        if a > 0:
            scales[own] = max((np.sqrt(max(b * b - a * c, 0.0)) - b) / a, _LOWEST_SCALE)


def model_with(shape: Shape, targets: Coterminals, setting: Setting) -> LiborMarketModel:
    """The first level is moved into the loadings, so that X's variance starts out as time."""
    levels, loadings = shape.levels / shape.levels[0], shape.levels[0] * shape.scales * setting.loadings
    steps = {"step_times": targets.options.expiries[:-1], "step_levels": levels} if len(levels) > 1 else {}
    return setting.model(SeparableVolatility(setting.tenor, loadings, setting.mean_reversion, **steps))


def grid_prices(targets: Coterminals, model: LiborMarketModel, setting: Setting) -> Floats:
    return Induction(targets.rights, model, setting.grid).europeans()
