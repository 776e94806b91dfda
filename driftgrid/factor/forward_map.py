"""The map (t, X) → forwards: equation (8) of Pietersz et al., with a shift."""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.factor.drift import DriftRule, drift_rule
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.elementary import exp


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


@inner
def points_for(rule: DriftRule, variance: float) -> tuple[int, int]:
    """The range of points for a forward whose logarithm has this variance. The first is the start of the step."""
    level = 0
    while level < len(rule.variance_bounds) and variance > rule.variance_bounds[level]:
        level += 1
    return rule.starts[level], rule.starts[level + 1]


@inner
def fill_growth(curve: ForwardMap, date: int, first: int, states: Floats, count: int, growth: Floats) -> None:
    """Set growth[k, n] = 1 + δ_k L_k(t) for k ≥ first, at the first `count` of `states`, (factors, nodes).

    log (L_k + α)(t)/(L_k + α)(0) = v_k · (X - Σ_{m>k} v_m ∫ w_m dΣ²) - ½ v_k² · Σ². The bracket is a running sum from
    the last forward down, so a node costs O(forwards).
    """
    rule, loadings, variances = curve.rule, curve.loadings, curve.variances
    factors = loadings.shape[1]
    clock = min(date, len(rule.fractions) - 1)
    # Rows: each factor's bracket, the log return, and one sample of w. `frozen` is the part all nodes share.
    work, frozen = np.empty((factors + 2, count)), np.zeros(factors)
    log_return, sample = factors, factors + 1
    for f in range(factors):
        for n in range(count):
            work[f, n] = states[f, n]

    for k in range(len(loadings) - 1, first - 1, -1):
        accrued, floor = curve.accrued[k], curve.floors[k]
        variance = centre = 0.0
        for f in range(factors):
            variance += loadings[k, f] ** 2 * variances[date, f]
            centre -= loadings[k, f] * (frozen[f] + 0.5 * loadings[k, f] * variances[date, f])
        loading = loadings[k, 0]
        for n in range(count):
            work[log_return, n] = loading * work[0, n] + centre
        for f in range(1, factors):
            loading = loadings[k, f]
            for n in range(count):
                work[log_return, n] += loading * work[f, n]
        for n in range(count):
            growth[k, n] = floor + accrued * exp(work[log_return, n])
        if k == first or variance == 0:
            continue

        first_point, end_point = points_for(rule, variance)
        w = accrued / (floor + accrued)
        for point in range(first_point, end_point):
            u = rule.fractions[clock, point, 0]
            if u == 0:
                for f in range(factors):
                    frozen[f] += loadings[k, f] * variances[date, f] * rule.weights[clock, point, f] * w
                if not rule.taylor:
                    continue
                # Kloeden and Platen's (14.2.1): the mean of w gains ½ w' y + ¼ w'' V, for Euler's log return y.
                slope = 0.5 * w * (1 - w)
                for n in range(count):
                    work[sample, n] = slope * (centre + (0.5 - w) * variance)
                for f in range(factors):
                    for n in range(count):
                        work[sample, n] += slope * loadings[k, f] * states[f, n]
            elif u == 1:
                for n in range(count):
                    work[sample, n] = 1 - floor / growth[k, n]
            else:
                # Appendix A: on the forward's own clock, the log of the bridge has mean u y and variance u (1 - u) V.
                for f in range(1, factors):
                    lead = rule.fractions[clock, point, f] - rule.fractions[clock, point, 0]
                    u += lead * loadings[k, f] ** 2 * variances[date, f] / variance
                spread = abs(u * (1 - u)) * variance
                offset = 0.5 * spread if rule.at_mean else rule.shocks[point] * math.sqrt(spread)
                for n in range(count):
                    bridge = accrued * exp(u * work[log_return, n] + offset)
                    work[sample, n] = bridge / (floor + bridge)
            for f in range(factors):
                scale = loadings[k, f] * variances[date, f] * rule.weights[clock, point, f]
                for n in range(count):
                    work[f, n] -= scale * work[sample, n]


@kernel
def growth_at(curve: ForwardMap, date: int, first: int, states: Floats) -> Floats:
    """1 + δ_k L_k(t), with shape (forwards, nodes), at states of shape (factors, nodes). Rows before `first` are 1."""
    growth = np.ones((len(curve.accrued), states.shape[1]))
    fill_growth(curve, date, first, states, states.shape[1], growth)
    return growth
