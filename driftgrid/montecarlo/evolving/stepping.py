"""One time step of many curves. Paths are the innermost loop, so that it vectorises."""

import math
from typing import Any, NamedTuple

import numpy as np

from driftgrid.factor.drift import DriftRule
from driftgrid.factor.forward_map import points_for
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import implementation_of, implements, inlined, inner
from driftgrid.numerics.elementary import exp

Scheme = tuple[Any, ...]  # a named tuple of a scheme's settings; its class selects the implementation
CHUNK = 256  # the most paths stepped at once; their curves stay in the processor's cache
_LARGEST_LOG_SKEW = 12.0  # so near zero, a CEV forward is absorbed


class Curves(NamedTuple):
    """A chunk of paths. A forward that has fixed keeps its value."""

    accrued: Floats  # (forwards, paths): δ(L + α)
    discounts: Floats  # (forwards, paths): 1/(1 + δL)
    scale: Floats  # (paths,): a factor on every deflated bond, which only Glasserman and Zhao's method 3 moves
    floors: Floats  # (forwards,): 1 - δα


def advance(scheme: Scheme, curves: Curves, loadings: Floats, alive: int, shocks: Floats) -> None:
    """Step the forwards from `alive` on. `loadings` is (forwards, factors), and `shocks` is (factors, paths)."""
    implementation_of(advance, scheme)(scheme, curves, loadings, alive, shocks)


class GivenReturns(NamedTuple):
    """Each forward's shock is its whole log return, drift included."""

    forwards: int


@implements(advance, GivenReturns)
def _advance_by_returns(scheme: GivenReturns, curves: Curves, loadings: Floats, alive: int, shocks: Floats) -> None:
    accrued, discounts, paths = curves.accrued, curves.discounts, len(curves.scale)
    for k in range(alive, scheme.forwards):
        floor = curves.floors[k]
        for n in range(paths):
            accrued[k, n] *= exp(shocks[k, n])
        for n in range(paths):
            discounts[k, n] = 1 / (floor + accrued[k, n])


class LogScheme(NamedTuple):
    """Steps of log(L + α), with the mean of w = δ(L + α)/(1 + δL) over the step taken by a drift rule."""

    rule: DriftRule
    iterative: bool  # the rule sees a forward's end with the others' corrected drifts, not with their Euler drifts
    numeraire: int  # the tenor date of its bond, which is rolled over once it matures; 0 is the spot measure
    elasticity: float
    bend: float  # 1 - elasticity, or 0 where the local volatility is frozen over a step
    accruals: Floats


# Rows of a flat scratch space. At offsets known to the compiler, many rows can share one vectorised loop.
_RETURN, _GUESS, _POINT, _START, _MEAN, _SKEW, _OTHERS, _EULER_OTHERS, _SUMS, _EULER_SUMS = range(0, 10 * CHUNK, CHUNK)
_NEXT_FACTOR = 2 * CHUNK  # its two running sums follow the last factor's


@implements(advance, LogScheme)
def _advance_logarithms(scheme: LogScheme, curves: Curves, loadings: Floats, alive: int, shocks: Floats) -> None:
    """The drift is a running sum away from the numeraire's date, upwards and then downwards: O(forwards × factors).

    Each factor has two sums, which start at its shock: one of the corrected drifts, and one of Euler's. An
    exponential gets a loop to itself, since its constants fill the registers.
    """
    forwards, factors, paths = len(loadings), len(shocks), len(curves.scale)
    accrued, discounts, iterative, bend = curves.accrued, curves.discounts, scheme.iterative, scheme.bend
    fractions, weights, normals, taylor = (
        scheme.rule.fractions,
        scheme.rule.weights,
        scheme.rule.shocks,
        scheme.rule.taylor,
    )
    work, pivot = np.zeros(_SUMS + factors * _NEXT_FACTOR), max(scheme.numeraire, alive)
    work[_SKEW : _SKEW + CHUNK] = 1.0
    for count in range(forwards - alive):
        upwards = pivot + count < forwards
        k = pivot + count if upwards else forwards - 1 - count
        if count == 0 or k == pivot - 1:
            for f in range(factors):
                sums = work[f * _NEXT_FACTOR :]
                for n in range(paths):
                    sums[_SUMS + n] = sums[_EULER_SUMS + n] = shocks[f, n]
        if scheme.elasticity != 1:
            for n in range(paths):
                logarithm = math.log(accrued[k, n] / scheme.accruals[k])
                work[_SKEW + n] = exp(min((scheme.elasticity - 1) * logarithm, _LARGEST_LOG_SKEW))
        loading, floor, sign = loadings[k, 0], curves.floors[k], 1.0 if upwards else -1.0
        variance = loading**2 + (_sum_other_factors(work, loadings[k], factors, paths) if factors > 1 else 0.0)
        own = variance if upwards else 0.0  # above the numeraire's date, a forward is in its own drift
        first_point, end_point = points_for(scheme.rule, variance)

        weight = weights[0, first_point, 0]
        for n in range(paths):
            skew, w = work[_SKEW + n], accrued[k, n] * discounts[k, n]
            corrected = loading * work[_SUMS + n] + work[_OTHERS + n] - 0.5 * variance * skew
            euler = loading * work[_EULER_SUMS + n] + work[_EULER_OTHERS + n] - 0.5 * variance * skew
            work[_GUESS + n] = skew * ((corrected if iterative else euler) + own * skew * w)
            work[_RETURN + n], work[_START + n], work[_MEAN + n] = corrected, skew * w, weight * w
            work[_EULER_SUMS + n] += sign * loading * skew * w
        if taylor:
            for n in range(paths):
                w = work[_MEAN + n]
                slope, square = 1 - w - bend, variance * work[_SKEW + n] ** 2
                work[_MEAN + n] += 0.5 * w * (slope * work[_GUESS + n] + 0.5 * (slope**2 - w * (1 - w)) * square)
        # A forward that is in its own drift has its bridge drawn again, to the end that the first one gives it.
        for sweep in range(2 if own and end_point - first_point > 2 else 1):
            if sweep:
                weight = weights[0, first_point, 0]
                for n in range(paths):
                    skew = work[_SKEW + n]
                    work[_GUESS + n] = skew * (work[_RETURN + n] + own * skew * work[_MEAN + n])
                    work[_MEAN + n] = weight * work[_START + n] / skew
            for point in range(first_point + 1, end_point):
                u, weight = fractions[0, point, 0], weights[0, point, 0]
                spread, at_mean = u * (1 - u) * variance, scheme.rule.at_mean
                convexity, shock = (
                    (0.5 * (1 - bend) * spread, 0.0) if at_mean else (0.0, normals[point] * math.sqrt(spread))
                )
                for n in range(paths):
                    skew = work[_SKEW + n]
                    work[_POINT + n] = u * work[_GUESS + n] + skew * (shock + skew * convexity)
                if bend:  # the drift feels w times the local volatility, which has moved too
                    for n in range(paths):
                        bridge = accrued[k, n] * exp(work[_POINT + n])
                        work[_MEAN + n] += weight * bridge * exp(-bend * work[_POINT + n]) / (floor + bridge)
                    continue
                for n in range(paths):
                    work[_POINT + n] = exp(work[_POINT + n])
                for n in range(paths):
                    bridge = accrued[k, n] * work[_POINT + n]
                    work[_MEAN + n] += weight * bridge / (floor + bridge)
        for n in range(paths):
            mean = work[_MEAN + n] * work[_SKEW + n]
            work[_MEAN + n] = mean
            work[_SUMS + n] += sign * loading * mean
            work[_RETURN + n] = work[_SKEW + n] * (work[_RETURN + n] + own * mean)
        if bend:
            for n in range(paths):
                accrued[k, n] *= _cev_growth(work[_RETURN + n], variance * work[_SKEW + n] ** 2, bend)
        else:
            for n in range(paths):
                accrued[k, n] *= exp(work[_RETURN + n])
        for n in range(paths):
            discounts[k, n] = 1 / (floor + accrued[k, n])
        if factors > 1:
            _add_drifts(work, loadings[k], sign, factors, paths)


@inlined
def _cev_growth(frozen: float, variance: float, bend: float) -> float:
    """A step's growth to weak order 2, from its log return and variance with the local volatility frozen.

    The logarithm is quadratic in the shock. The square is Milstein's term, which gives the third moment, and the
    slope gives the second. The mean is exactly 1 in the forward's own measure, however near zero the forward is.
    """
    shock = frozen + 0.5 * variance
    bend /= 1 + (abs(bend) - bend) * variance  # above an elasticity of 1, too large a square would have no mean
    slope, width = math.sqrt(1 + 0.5 * bend * (3 + bend) * variance), 1 + bend * variance
    return math.sqrt(width) * exp(slope * shock - 0.5 * bend * shock**2 - 0.5 * slope**2 * variance / width)


@inner
def _sum_other_factors(work: Floats, loadings: Floats, factors: int, paths: int) -> float:
    """The part of a forward's two log returns that is due to factors after the first. Returns their variance."""
    work[_OTHERS:_SUMS] = 0.0
    variance = 0.0
    for f in range(1, factors):
        loading, sums = loadings[f], work[f * _NEXT_FACTOR :]
        variance += loading**2
        for n in range(paths):
            work[_OTHERS + n] += loading * sums[_SUMS + n]
            work[_EULER_OTHERS + n] += loading * sums[_EULER_SUMS + n]
    return variance


@inner
def _add_drifts(work: Floats, loadings: Floats, sign: float, factors: int, paths: int) -> None:
    for f in range(1, factors):
        loading, sums = sign * loadings[f], work[f * _NEXT_FACTOR :]
        for n in range(paths):
            sums[_SUMS + n] += loading * work[_MEAN + n]
            sums[_EULER_SUMS + n] += loading * work[_START + n]
