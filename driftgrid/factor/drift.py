"""The single-step drift schemes of Pietersz et al., section 3.6.

Each scheme estimates ∫ w_k(s) dΣ²(s), where w = δ(L + α)/(1 + δL), from the two ends of forward k's path.
All but Milstein's are quadrature rules along the Brownian bridge between those ends (remark 4):

    ∫ w_k dΣ² ≈ Σ²(t) Σ_p weight_p w_k(u_p y + offset_p)

Here y is the forward's log return, and u_p the fraction of its variance that has elapsed at point p. A factor's *clock*
is that fraction as a function of time. Factors with the same mean reversion share one.
"""

import functools
from typing import NamedTuple

import numpy as np

from driftgrid.model.profile import TimeProfile
from driftgrid.numerics.arrays import Floats, Integers

DRIFTS = ("euler", "predictor-corrector", "milstein", "bridge", "bridge-integrated")

# The bridge uses Gauss-Lobatto rules, whose end points cost no exponential. A forward moves up to the next rule as
# the variance of its logarithm passes each bound, which keeps the quadrature's error near 0.001 bp of a price.
_VARIANCE_BOUNDS = (0.08, 1.3, 3.0)
_POINTS_ON_ONE_CLOCK = (3, 4, 6, 10)
_POINTS_ON_SEPARATE_CLOCKS = (6, 7, 8, 12)  # more, since the clocks' speeds vary along the bridge too
_HERMITE_POINTS = 7  # over the bridge's law at each point; exact up to degree 13
_CLOCK_SAMPLES = 2049  # times at which the mean clock is tabulated, to invert it by linear interpolation


class DriftRule(NamedTuple):
    """Where along the bridge w is sampled. The dates axis has length 1 if all dates share a rule."""

    variance_bounds: Floats  # (rules - 1,)
    starts: Integers  # (rules + 1,): each rule's first point
    fractions: Floats  # (dates, points, factors): the share of each factor's variance elapsed at the point
    weights: Floats  # (dates, points, factors), summing to 1 over a rule's points
    shocks: Floats  # (points,): the bridge's deviation from its median, in standard deviations
    at_mean: bool  # sample the bridge's mean instead (step 4 of remark 3)
    taylor: bool  # Milstein: expand w about today's curve, and use no points


def drift_rule(drift: str, profile: TimeProfile, times: Floats) -> DriftRule:
    """The rule for single steps from today to each time."""
    kappas = profile.mean_reversion.tolist()
    if len(set(kappas)) == 1 or not drift.startswith("bridge"):
        return _shared_rule(drift, _POINTS_ON_ONE_CLOCK, len(kappas))
    return _on_separate_clocks(_shared_rule(drift, _POINTS_ON_SEPARATE_CLOCKS, len(kappas)), profile, times)


def rule_on_one_clock(drift: str) -> DriftRule:
    """The rule for a simulation's step, in which each forward keeps to its own variance clock."""
    return _shared_rule(drift, _POINTS_ON_ONE_CLOCK, 1)


@functools.cache
def _shared_rule(drift: str, sizes: tuple[int, ...], factors: int) -> DriftRule:
    # Each rule is a list of (fraction, weight, shock).
    rules = {
        "euler": [[(0.0, 1.0, 0.0)]],
        "predictor-corrector": [[(0.0, 0.5, 0.0), (1.0, 0.5, 0.0)]],
        "milstein": [[(0.0, 1.0, 0.0)]],
    }.get(drift) or [_bridge_points(size, integrated=drift == "bridge-integrated") for size in sizes]
    fractions, weights, shocks = np.concatenate(rules).T.copy()
    return DriftRule(
        np.array(_VARIANCE_BOUNDS[: len(rules) - 1]),
        np.cumsum([0, *map(len, rules)], dtype=np.int64),
        fractions[None, :, None].repeat(factors, axis=2),
        weights[None, :, None].repeat(factors, axis=2),
        shocks,
        at_mean=drift == "bridge",
        taylor=drift == "milstein",
    )


def _bridge_points(size: int, *, integrated: bool) -> list[tuple[float, float, float]]:
    """Gauss-Lobatto points on [0, 1]. If integrated (footnote 2), inner ones are spread over the bridge's law."""
    legendre = np.polynomial.Legendre.basis(size - 1)
    normals, masses = np.polynomial.hermite_e.hermegauss(_HERMITE_POINTS if integrated else 1)
    end_weight = 1 / (size * (size - 1))
    inner = [
        ((root + 1) / 2, end_weight / legendre(root) ** 2 * mass / masses.sum(), normal)
        for root in legendre.deriv().roots().real
        for normal, mass in zip(normals, masses, strict=True)
    ]
    return [(0.0, end_weight, 0.0), *inner, (1.0, end_weight, 0.0)]


def _on_separate_clocks(rule: DriftRule, profile: TimeProfile, times: Floats) -> DriftRule:
    """Place the points on the mean of the factors' clocks, and weight each factor by its clock's speed there."""
    fractions, weights = rule.fractions.repeat(len(times), axis=0), rule.weights.repeat(len(times), axis=0)
    for date, (time, total) in enumerate(zip(times, profile.variance(times), strict=True)):
        if total.all():
            samples = np.linspace(0.0, time, _CLOCK_SAMPLES)
            moments = np.interp(rule.fractions[0, :, 0], (profile.variance(samples) / total).mean(axis=1), samples)
            speeds = np.exp(2 * moments[:, None] * profile.mean_reversion) / total
            fractions[date] = profile.variance(moments) / total
            weights[date] *= speeds / speeds.mean(axis=1, keepdims=True)
            weights[date] /= np.add.reduceat(weights[date], rule.starts[:-1]).repeat(np.diff(rule.starts), axis=0)
    return rule._replace(fractions=fractions, weights=weights)
