"""The separable volatility that gives each co-terminal's rate a deviation, by the frozen-weight formula.

The loadings keep Hull-White's shape, and the level σ(t) steps at each expiry. A swaption then depends on X's variance
at its own expiry alone, so each quote has one unknown. Where that variance would have to fall, the loadings are
rescaled instead.

    deviation_j² = Σ_f move_jf² Σ_f²(t_j),    move_jf = Σ_k exposure_jk scale_k v_kf
    Σ_f²(t_j)    = Σ_{i≤j} level_i² (clock_if - clock_{i-1,f})

A deviation is the standard deviation of a rate at its expiry. The exposures, (expiries, forwards), are the rates'
derivatives in the log shifted forwards. The clock, (expiries, factors), is X's variance for a level of 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from driftgrid.calibration.basket.targets import Targets
from driftgrid.model.market_model import LiborMarketModel, with_volatility
from driftgrid.model.profile import TimeProfile
from driftgrid.model.separable import SeparableVolatility, separable_from
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics.arrays import Floats, Integers, read_only
from driftgrid.numerics.compiler import inner, kernel, lean

# Floors, as fractions of the level so far and of Hull-White's loadings. They keep every step and every forward random.
LOWEST_LEVEL, LOWEST_SCALE = 0.1, 0.05


class Shape(NamedTuple):
    levels: Floats  # up to each expiry
    scales: Floats  # (forwards, 1): on the adjusted loadings
    deviations: Floats  # of the rates, by the formula
    bends: bool  # whether any scale differs from 1, which ties each swaption to the later ones
    # For the model, the first level moves into the loadings, so that X's variance starts out as time.
    steps: Floats
    loadings: Floats
    ceiling: float  # the largest product of those two


def shape_for(deviations: Floats, targets: Targets) -> Shape:
    """The volatility that gives the rates these deviations, or the nearest that there is."""
    swaps = targets.exposures, targets.contract.first
    return Shape._make(_shape(deviations, targets.moves, targets.clock, targets.loadings, *swaps))


@kernel
def _shape(
    deviations: Floats, moves: Floats, clock: Floats, loadings: Floats, exposures: Floats, first: Integers
) -> tuple[Any, ...]:
    levels, variances, floored = _levels(deviations, moves, clock)
    scales, reached = np.ones((len(loadings), 1)), deviations.copy()
    if floored:
        _rescale(scales, loadings, variances, reached, exposures, first)
    return levels, scales, reached, floored, *_normalised(levels, scales, loadings)


@inner
def _levels(deviations: Floats, moves: Floats, clock: Floats) -> tuple[Floats, Floats, bool]:
    """Forward substitution, with a floor under each level. Also X's variances, and whether any floor binds.

    `moves` are the rates' for a unit of X, and `clock` is X's variance for a level of 1. Both are (expiries, factors).
    """
    expiries, factors = clock.shape
    levels, variances, pieces, floored = np.empty(expiries), np.zeros((expiries + 1, factors)), np.empty(factors), False
    for j in range(expiries):
        left, effect = deviations[j] ** 2, 0.0
        for f in range(factors):
            pieces[f] = clock[j, f] - (clock[j - 1, f] if j else 0.0)
            left, effect = left - moves[j, f] ** 2 * variances[j, f], effect + moves[j, f] ** 2 * pieces[f]
        least = LOWEST_LEVEL**2 * variances[j, 0] / clock[j - 1, 0] if j else 0.0
        square = max(left / effect, least)
        floored = floored or least * effect > left + 1e-12 * deviations[j] ** 2  # by more than rounding
        levels[j] = math.sqrt(square)
        for f in range(factors):
            variances[j + 1, f] = variances[j, f] + square * pieces[f]
    return levels, variances[1:], floored


@lean
def _rescale(
    scales: Floats, loadings: Floats, variances: Floats, deviations: Floats, exposures: Floats, first: Integers
) -> None:
    """Where X's variance would have to fall, meet each quote with the forwards that the next swaption lacks.

    The `deviations` become those that are reached.
    """
    end = len(loadings)
    for j in range(len(deviations) - 1, -1, -1):
        a, b, c = 0.0, 0.0, -(deviations[j] ** 2)
        for f in range(loadings.shape[1]):
            front = rest = 0.0
            for k in range(first[j], len(loadings)):
                move = exposures[j, k] * scales[k, 0] * loadings[k, f]
                front, rest = (front + move, rest) if k < end else (front, rest + move)
            variance = variances[j, f]
            a, b, c = a + front**2 * variance, b + front * rest * variance, c + rest**2 * variance
        # The scale s on those forwards solves a s² + 2 b s + c = 0.
        scale = max((math.sqrt(max(b * b - a * c, 0.0)) - b) / a, LOWEST_SCALE) if a > 0 else 1.0
        for k in range(first[j], end):
            scales[k, 0] = scale
        deviations[j], end = math.sqrt(a * scale**2 + 2 * b * scale + c + deviations[j] ** 2), first[j]


def model_with(shape: Shape, targets: Targets) -> LiborMarketModel:
    setting, kappa = targets.setting, targets.setting.profile.mean_reversion
    loadings, (starts, steps) = (
        shape.loadings,
        (targets.starts, read_only(shape.steps)) if len(shape.steps) > 1 else (None, None),
    )
    ceiling = shape.ceiling * math.sqrt(len(kappa)) * math.exp(max(*kappa.tolist(), 0) * setting.tenor.times.item(-1))
    if ceiling < MAX_VOLATILITY:  # so no caplet can fail the constructor's check
        return with_volatility(
            setting.zero_volatility, separable_from(setting.tenor, loadings, TimeProfile(kappa, starts, steps))
        )
    times = None if starts is None else starts[1:]
    return setting.model(SeparableVolatility(setting.tenor, loadings, kappa, step_times=times, step_levels=steps))


@inner
def _normalised(levels: Floats, scales: Floats, loadings: Floats) -> tuple[Floats, Floats, float]:
    """The last three fields of a `Shape`."""
    relative, scaled, highest, steepest = np.empty(len(levels)), np.empty(loadings.shape), 0.0, 0.0
    for j in range(len(levels)):
        relative[j] = levels[j] / levels[0]
        highest = max(highest, relative[j])
    for k in range(len(loadings)):
        for f in range(loadings.shape[1]):
            scaled[k, f] = levels[0] * scales[k, 0] * loadings[k, f]
            steepest = max(steepest, abs(scaled[k, f]))
    return relative, scaled, highest * steepest
