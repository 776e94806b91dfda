"""The map (t, X) → forwards: equation (8) of Pietersz et al., with a shift. The notation is in `grid/__init__.py`.

    1 + δ_k L_k(t) = floor_k + accrued_k exp(y_k)
    y_k            = v_k · bracket_k - ½ V_k         the log return of L_k + α_k, whose variance is V_k = v_k² · Σ²
    bracket_k      = X - Σ_{m>k} v_m ∫ w_m dΣ²       one for each factor

The integral depends on the path, and a `DriftRule` estimates it from y_m alone. So the bracket is a running sum from
the last forward down, and a curve costs O(forwards). `states` holds X, as (factors, nodes).
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.factor.drift import DriftRule, drift_rule
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import by_reference, inlined, inner, kernel, scratch
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import WIDTH, load, spread, store


class ForwardMap(NamedTuple):
    """What the map needs at a list of dates, under the measure of the last forward's payment date."""

    accrued: Floats  # (forwards,): δ(L + α) today, the part of 1 + δL that is lognormal
    floors: Floats  # (forwards,): 1 - δα, the rest
    loadings: Floats  # (forwards, factors)
    variances: Floats  # (dates, factors): Σ²(t)
    rule: DriftRule


def forward_map(model: LiborMarketModel, forwards: int, times: Floats, drift: str) -> ForwardMap:
    """The map for the model's first `forwards` forwards."""
    volatility = separable_volatility(model)
    accruals, shift = model.tenor.accruals[:forwards], model.shift[:forwards]
    return ForwardMap(
        accruals * (model.forwards[:forwards] + shift),
        1 - accruals * shift,
        volatility.loadings[:forwards].copy(),
        volatility.profile.variance(times),
        drift_rule(drift, volatility.profile, times),
    )


@inlined
def points_for(rule: DriftRule, variance: float) -> tuple[int, int]:
    """The range of points for a forward whose logarithm has this variance. The first is the start of the step."""
    level = 0
    while level < len(rule.variance_bounds) and variance > rule.variance_bounds[level]:
        level += 1
    return rule.starts[level], rule.starts[level + 1]


@inlined
def bridge_at(curve: ForwardMap, date: int, k: int, point: int, variance: float) -> tuple[float, float]:
    """(u, offset): at a point of the rule, a forward whose log return is y has the log return u y + offset.

    Appendix A: on the forward's own clock, the log of the bridge has mean u y and variance u (1 - u) V.
    """
    fractions = curve.rule.fractions
    clock = min(date, len(fractions) - 1)
    u = fractions[clock, point, 0]
    if not 0 < u < 1:
        return u, 0.0
    for f in range(1, fractions.shape[2]):
        lead = fractions[clock, point, f] - fractions[clock, point, 0]
        u += lead * curve.loadings[k, f] ** 2 * curve.variances[date, f] / variance
    scatter = abs(u * (1 - u)) * variance
    return u, 0.5 * scatter if curve.rule.at_mean else curve.rule.shocks[point] * math.sqrt(scatter)


@inner
def fill_growth(
    curve: ForwardMap, date: int, first: int, states: Floats, start: int, count: int, growth: Floats, brackets: Floats
) -> None:
    """Set growth[k, n] = 1 + δ_k L_k(t) for k ≥ first, at the `count` states from `start` on, in whole lanes.

    If `brackets` has rows, it is (forwards, factors, count), and keeps each forward's bracket for the adjoint.
    """
    loadings, rule, factors = curve.loadings, curve.rule, curve.loadings.shape[1]
    variances, weights = curve.variances[date], rule.weights[min(date, len(rule.fractions) - 1)]
    # Factors go in pairs, with a spare if their number is odd.
    work, returns = scratch((factors + 1, count)), scratch(count)
    frozen = scratch(factors)  # the sum in the bracket with today's w, for Milstein
    inside = scratch((len(weights), 4))  # for each point between the ends: u, the offset, and a pair's weights
    for f in range(factors + 1):
        frozen[min(f, factors - 1)] = 0.0
        for n in range(0, count, WIDTH):
            store(load(states, f, start + n) if f < factors else spread(0.0), work, f, n)

    for k in range(len(loadings) - 1, first - 1, -1):
        accrued, floor, own, variance = curve.accrued[k], curve.floors[k], loadings[k], 0.0
        for f in range(factors):
            variance += own[f] ** 2 * variances[f]
            for n in range(0, count if len(brackets) else 0, WIDTH):
                store(load(work, f, n), brackets, k, f, n)
        for f in range(0, factors, 2):
            one, two = pair_of(own, f)
            for n in range(0, count, WIDTH):
                log_return = load(returns, n) if f else spread(-0.5 * variance)
                log_return += one * load(work, f, n) + two * load(work, f + 1, n)
                store(log_return, returns, n)
                store(floor + accrued * exp(log_return), growth, k, n)
        if k == first or variance == 0:
            continue
        w = accrued / (floor + accrued)
        if rule.taylor:
            _milstein_drift(curve, date, k, variance, w, states, start, count, frozen, work)
            continue

        first_point, end_point = points_for(rule, variance)
        for f in range(0, factors, 2):
            # Past the start, w = 1 - floor / (1 + δL). `fixed` sums the terms that all nodes share.
            fixed_one = fixed_two = end_one = end_two = 0.0
            points = 0
            for point in range(first_point, end_point):
                (u, offset), (one, two) = bridge_at(curve, date, k, point, variance), pair_of(weights[point], f)
                fixed_one, fixed_two = fixed_one + (one if u else one * w), fixed_two + (two if u else two * w)
                if u == 1:
                    end_one, end_two = end_one + one, end_two + two
                elif u:
                    inside[points, 0], inside[points, 1], inside[points, 2], inside[points, 3] = u, offset, one, two
                    points += 1
            (one, two), (of_one, of_two) = pair_of(own, f), pair_of(variances, f)
            for n in range(0, count, WIDTH):
                rest = floor / load(growth, k, n)
                mean_one, mean_two = fixed_one - end_one * rest, fixed_two - end_two * rest
                for point in range(points):
                    rest = floor / (floor + accrued * exp(inside[point, 0] * load(returns, n) + inside[point, 1]))
                    mean_one, mean_two = mean_one - inside[point, 2] * rest, mean_two - inside[point, 3] * rest
                store(load(work, f, n) - one * of_one * mean_one, work, f, n)
                store(load(work, f + 1, n) - two * of_two * mean_two, work, f + 1, n)


@inlined
def pair_of(by_factor: Floats, f: int) -> tuple[float, float]:
    """Of factor f and the next, which may be a spare."""
    return by_factor[f], by_factor[f + 1] if f + 1 < len(by_factor) else 0.0


@inlined
def _milstein_drift(
    curve: ForwardMap,
    date: int,
    k: int,
    variance: float,
    w: float,
    states: Floats,
    start: int,
    count: int,
    frozen: Floats,
    work: Floats,
) -> None:
    """Kloeden and Platen's (14.2.1): the mean of w gains ½ w' y + ¼ w'' V, for Euler's log return y."""
    loadings, offset = curve.loadings, -0.5 * variance
    for f in range(len(frozen)):
        offset -= loadings[k, f] * frozen[f]
        frozen[f] += loadings[k, f] * curve.variances[date, f] * w
    for n in range(0, count, WIDTH):
        euler = spread(offset)
        for f in range(len(frozen)):
            euler += loadings[k, f] * load(states, f, start + n)
        mean = w + 0.5 * w * (1 - w) * (euler + (0.5 - w) * variance)
        for f in range(len(frozen)):
            store(load(work, f, n) - loadings[k, f] * curve.variances[date, f] * mean, work, f, n)


def growth_at(curve: ForwardMap, date: int, first: int, states: Floats) -> Floats:
    """1 + δ_k L_k(t), with shape (forwards, nodes), at states of shape (factors, nodes). Rows before `first` are 1."""
    padded = np.zeros((len(states), -(-states.shape[1] // WIDTH) * WIDTH))
    padded[:, : states.shape[1]] = states
    growth = np.ones((len(curve.accrued), padded.shape[1]))
    _fill_growth(curve, date, first, padded, growth)
    return growth[:, : states.shape[1]]


@kernel
def _fill_growth(curve: ForwardMap, date: int, first: int, states: Floats, growth: Floats) -> None:
    fill_growth(by_reference(curve), date, first, states, 0, states.shape[1], growth, np.zeros((0, 0, 0)))
