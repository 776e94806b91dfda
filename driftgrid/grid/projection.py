"""Projected dynamics: a correction, on the earlier mesh, to what any solver has rolled back.

Under the annuity's measure, the next swap's rate R is a martingale whose volatility follows from Itô's formula. A
single step gives it neither property exactly. The correction restores both, by a Taylor series in X. With u = V/Ã,

    corrected V = A_θ [(1 + k) u + b·∇u + ½ C:∇∇u + t·∇³u],    b = m + (g·ε Δs) e + l - q d.

The terms k, b, C and t are built at each node from:

    R, A      the next swap's rate and annuity on the node's own curve
    R̃, Ã      the same from its rolled-back legs. ΔR = R - R̃ is the drift that the step lost.
    ε, η      the true volatilities of R and of log A, less their slopes on the mesh
    d, e      the likeliest moves in X that raise R̃, and R, by one
    x         R's exposure to the drift error
    θ         the deal's share of that exposure, since it may enter a later swap. A_θ = Ã + θ (A - Ã).

Each term has a function here, and a row in the table of docs/dynamics.md. Pairs are vectors in X, and triples are
symmetric matrices (11, 22, 12). ∇³ holds the third derivative along each axis. Far in the tails the correction is no
longer small, and clamps keep it stable there.
"""

import math
from typing import NamedTuple

from driftgrid.grid.stencil import D1, D2, D11, D12, D22, D111, D222, DERIVATIVES, Stencil, derivatives
from driftgrid.grid.swaps_at_points import (
    ANNUITY_EXCESS,
    EXCESS,
    EXPOSURE,
    NEXT_ANNUITY,
    NEXT_EXPOSURE,
    NEXT_RATE,
    PER_FACTOR,
    RESIZING,
    SLOPE,
    SWAP,
)
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import aligned, inlined, inner, lean, scratch, spliced
from driftgrid.numerics.lanes import WIDTH, Lanes, any_of, load, root, spread, store, where

# The fields that are rolled back after the states' values: the sensitivities of the swap that is in fact entered, to
# X and to the drift error; and the next swap's two legs.
DELTA, EXPOSED, ROLLED_ANNUITY, ROLLED_FLOATING, TRACKED = range(5)
# The rows of a correction, after the weights of the derivatives of u: that of u itself, and 1/Ã.
LEVEL, PER_ANNUITY = DERIVATIVES, DERIVATIVES + 1
# The rows that are found at every node before their slopes are taken: R̃, θ and e·ε.
ROLLED_RATE, SHARE, STRETCH = range(3)
# Where `inputs_at` puts each input. R̃'s derivatives come first, at D1 to D222. These are the scalars ΔR, θ and x:
IN_LOST_DRIFT, IN_SHARE, IN_EXPOSURE, INPUTS = 7, 10, 19, 20
# And these the first entries of the pairs ∇θ, ε, ∇R, η and ∇(e·ε):
IN_SHARE_SLOPE, IN_EXCESS, IN_SLOPE, IN_ANNUITY_EXCESS, IN_STRETCH_SLOPE = 8, 11, 13, 15, 17

LARGEST_SHARE = 1.2  # a later swap is less exposed than the next, so a larger θ is noise from a vanishing payoff
_LARGEST_SHIFT = 1.5  # standard deviations of the step; a Taylor series cannot reach farther
_LARGEST_SPREAD = 2.5  # variances of the step, likewise
_LARGEST_SKEW = 0.3  # cubed standard deviations of the step; more would magnify a ripple
_TINY = 1e-150  # avoids 0/0 for a factor with no variance

Pair = tuple[Lanes, Lanes]
Triple = tuple[Lanes, Lanes, Lanes]
Sizes = tuple[float, float]  # by factor, and the same at every node


class DriftError(NamedTuple):
    """What the correction needs of the model and the deal as a whole. The first two are `ModelSummary`'s."""

    metric: Sizes
    per_excursion: float
    enters_swap: bool  # if not, the deal pays coupons, and each has the whole exposure of the swap that it follows


@inlined
def as_option(drift_error: DriftError) -> DriftError:
    """For the option within a deal that pays coupons."""
    return DriftError(drift_error.metric, drift_error.per_excursion, True)


@lean
def add_rows(source: Floats, factor: float, target: Floats, rows: int) -> None:
    for row in range(rows):
        for n in range(0, source.shape[1], WIDTH):
            store(load(target, row, n) + factor * load(source, row, n), target, row, n)


@inner
def correction_for(
    values: Floats, fields: Floats, stencil: Stencil, starts: Integers, drift_error: DriftError, step: Sizes
) -> Floats:
    """(rows, nodes): the weights of u and its derivatives, for a step of variances Δs = `step`.

    Only the lanes at `starts` are set. At the edges LEVEL is NaN, which marks a node as uncorrected.
    """
    correction, local = aligned((PER_ANNUITY + 1, fields.shape[1])), scratch((STRETCH + 1, fields.shape[1]))
    tracked = values[len(values) - TRACKED :]
    for n in range(0, fields.shape[1], WIDTH):
        store(fill_local(load(values, 0, n), tracked, fields, drift_error, local, n), correction, PER_ANNUITY, n)
        store(spread(math.nan), correction, LEVEL, n)
    for n in starts:
        b, c, t, k = terms_of(inputs_at(local, fields, n, stencil, drift_error), drift_error.metric, step)
        annuity = blended_annuity(tracked, fields, load(local, SHARE, n), n)
        store(annuity * (1 + k), correction, LEVEL, n)
        store(annuity * b[0], correction, D1, n)
        store(annuity * 0.5 * c[0], correction, D11, n)
        store(annuity * t[0], correction, D111, n)
        store(annuity * b[1], correction, D2, n)
        store(annuity * 0.5 * c[1], correction, D22, n)
        store(annuity * c[2], correction, D12, n)
        store(annuity * t[1], correction, D222, n)
    return correction


@inlined
def fill_local(value: Lanes, tracked: Floats, fields: Floats, drift_error: DriftError, local: Floats, n: int) -> Lanes:
    """Set R̃, θ and e·ε. Returns 1/Ã."""
    two_factors = drift_error.metric[1] > 0
    per_annuity = 1 / load(tracked, ROLLED_ANNUITY, n)
    share = share_of_drift_error(value, tracked, fields, 1, drift_error, n)
    slope, excess = _pair_at(fields, SLOPE, n, two_factors), _pair_at(fields, EXCESS, n, two_factors)
    store(load(tracked, ROLLED_FLOATING, n) * per_annuity, local, ROLLED_RATE, n)
    store(_clipped(share, 0.0, LARGEST_SHARE), local, SHARE, n)
    store(_dot(drift_error.metric, slope, excess), local, STRETCH, n)
    return per_annuity


@inlined
def inputs_at(local: Floats, fields: Floats, n: int, stencil: Stencil, drift_error: DriftError) -> tuple[Lanes, ...]:
    """All that a node's terms depend on, in the order of the IN_ constants."""
    two_factors, lost_drift = drift_error.metric[1] > 0, load(fields, NEXT_RATE, n) - load(local, ROLLED_RATE, n)
    return (
        *derivatives(local, ROLLED_RATE, n, stencil),
        lost_drift,
        *derivatives(local, SHARE, n, stencil)[:2],
        load(local, SHARE, n),
        *_pair_at(fields, EXCESS, n, two_factors),
        *_pair_at(fields, SLOPE, n, two_factors),
        *_pair_at(fields, ANNUITY_EXCESS, n, two_factors),
        *derivatives(local, STRETCH, n, stencil)[:2],
        load(fields, NEXT_EXPOSURE, n) * drift_error.per_excursion,
    )


@inlined
def terms_of(inputs: tuple[Lanes, ...], metric: Sizes, step: Sizes) -> tuple[Pair, Triple, Pair, Lanes]:
    """b, C, t and k. ε and e come divided and multiplied by the slope's size, which cancels in their products."""
    slope, curvature, third = _pair_in(inputs, D1), (inputs[D11], inputs[D22], inputs[D12]), _pair_in(inputs, D111)
    share, own_slope = inputs[IN_SHARE], _pair_in(inputs, IN_SLOPE)
    deviations = (math.sqrt(step[0]), math.sqrt(step[1]))
    most = (_LARGEST_SHIFT * deviations[0], _LARGEST_SHIFT * deviations[1])
    excess = _clamped_excess(_pair_in(inputs, IN_EXCESS), own_slope, metric)
    eta = _clamped(_pair_in(inputs, IN_ANNUITY_EXCESS), (1.0, 1.0))  # η passes 1 only where the annuity vanishes
    d, e = _unit_move(metric, slope), (metric[0] * own_slope[0], metric[1] * own_slope[1])
    m = _lost_drift(d, share * inputs[IN_LOST_DRIFT], most)
    c = _lost_covariance(e, _scaled(share, excess), m, _variance_within(share * inputs[IN_EXPOSURE], step), step)
    t = _lost_skew(e, own_slope, _scaled(share, _pair_in(inputs, IN_STRETCH_SLOPE)), step)
    t = _clamped(t, (_LARGEST_SKEW * step[0] * deviations[0], _LARGEST_SKEW * step[1] * deviations[1]))
    g = _share_slope(_pair_in(inputs, IN_SHARE_SLOPE), e, _scaled(share, excess))
    girsanov = _measure_drift(share, eta, step)
    q = _drift_of_rate(slope, curvature, c, girsanov) + t[0] * third[0] + t[1] * third[1]
    b = _clamped(_plus(_plus(m, girsanov), _plus(_scaled(_dot(step, g, excess), e), _scaled(-q, d))), most)
    return b, c, t, _dot(step, g, eta)


@inlined
def blended_annuity(tracked: Floats, fields: Floats, share: Lanes, n: int) -> Lanes:
    """A_θ."""
    return (1 - share) * load(tracked, ROLLED_ANNUITY, n) + share * load(fields, NEXT_ANNUITY, n)


@inner
def correct(values: Floats, states: int, correction: Floats, stencil: Stencil, starts: Integers) -> None:
    """Apply a correction to the states' rolled values, in place. A value that would overflow stays as it was."""
    u = scratch((1, values.shape[1]))
    for state in range(states):
        for n in range(0, values.shape[1], WIDTH):
            store(load(values, state, n) * load(correction, PER_ANNUITY, n), u, 0, n)
        for n in starts:
            du, value = derivatives(u, 0, n, stencil), load(correction, LEVEL, n) * load(u, 0, n)
            value += load(correction, D1, n) * du[D1] + load(correction, D2, n) * du[D2]
            value += load(correction, D11, n) * du[D11] + load(correction, D22, n) * du[D22]
            value += load(correction, D111, n) * du[D111] + load(correction, D222, n) * du[D222]
            value += load(correction, D12, n) * du[D12]
            store(where(value - value < 1, value, load(values, state, n)), values, state, n)


@inlined
def share_of_drift_error(
    value: Lanes, tracked: Floats, fields: Floats, later: int, drift_error: DriftError, n: int
) -> Lanes:
    """θ: the deal's exposure to the drift error, over what it would be if it entered a given swap.

    That is the date's own swap if `later` is 0, and the next date's if it is 1. In a receiver the rate's part of the
    exposure and the annuity's can cancel. Where they do, θ is drawn towards 1.
    """
    exposed, response, resized = responses_at(value, tracked, fields, later, drift_error, n)
    square, least = response * response, resized * resized
    return 1 + (exposed - response) * response / where(square > least, square, least)


@inlined
def responses_at(value: Lanes, tracked: Floats, fields: Floats, later: int, drift_error: DriftError, n: int) -> Triple:
    """θ's numerator and denominator, and the part of the denominator that comes from the annuity."""
    resized = load(fields, RESIZING + later, n) * value if drift_error.enters_swap else spread(0.0)
    moved = load(fields, EXPOSURE + later, n) * load(tracked, DELTA, n)
    return load(tracked, EXPOSED, n), moved + resized, resized


@spliced
def swap_deltas(fields: Floats, weights: Floats, stencil: Stencil, starts: Integers, metric: Sizes) -> Floats:
    """The swap's slope along e, as `scratch`. It is zero at the edges, and where no one exercises."""
    deltas = scratch(len(weights))
    for n in range(0, len(weights), WIDTH):
        store(spread(0.0), deltas, n)
    for n in starts:
        if any_of(load(weights, n) * load(weights, n) > 0):
            slopes = derivatives(fields, SWAP, n, stencil)
            store(_dot(metric, _pair_at(fields, SLOPE, n, metric[1] > 0), (slopes[D1], slopes[D2])), deltas, n)
    return deltas


@inlined
def _clamped_excess(excess: Pair, slope: Pair, metric: Sizes) -> Pair:
    """ε, clamped to the slope's size, or to half the true volatility if that is more. More could turn the rate's sign.

    Where the true volatility is under half the slope, the clamp is twice that volatility. Sizes are squared, and the
    slope's is 1.
    """
    true = _plus(slope, excess)
    true_size = _dot(metric, true, true)
    limit = where(true_size > 4, 0.25 * true_size, where(true_size < 0.25, 4 * true_size, 1.0))
    size = _dot(metric, excess, excess)
    return _scaled(root(_clipped(limit / size, 0.0, 1.0)), excess) if any_of(size > limit) else excess


@inlined
def _unit_move(metric: Sizes, slope: Pair) -> Pair:
    """The likeliest move in X that raises a rate by one. It is d for the rolled rate, and e for the node's own."""
    # The tiny term keeps the move finite where the rate is flat in X.
    return _scaled(1 / (_dot(metric, slope, slope) + 1e-24), (metric[0] * slope[0], metric[1] * slope[1]))


@inlined
def _lost_drift(d: Pair, lost_drift: Lanes, most: Sizes) -> Pair:
    """m = θ ΔR d, the move that makes the rolled rate a martingale again."""
    return _clamped(_scaled(lost_drift, d), most)


@inlined
def _lost_covariance(e: Pair, weighted: Pair, m: Pair, within: Lanes, step: Sizes) -> Triple:
    """C: X takes the further shock e (θε · dW), and is read at a distance m. `weighted` is θε."""
    cross, square = (step[0] * weighted[0], step[1] * weighted[1]), _dot(step, weighted, weighted) + within
    c11 = 2 * e[0] * cross[0] + square * e[0] * e[0] + m[0] * m[0]
    c22 = 2 * e[1] * cross[1] + square * e[1] * e[1] + m[1] * m[1]
    c12 = e[0] * cross[1] + e[1] * cross[0] + square * e[0] * e[1] + m[0] * m[1]
    size = c11 * (1 / (step[0] + _TINY)) + c22 * (1 / (step[1] + _TINY))
    if not any_of(size > _LARGEST_SPREAD):
        return c11, c22, c12
    kept = _LARGEST_SPREAD / _clipped(size, _LARGEST_SPREAD, math.inf)
    return kept * c11, kept * c22, kept * c12


@inlined
def _variance_within(weighted: Lanes, step: Sizes) -> Lanes:
    """h = (θx)² Δs³/12. The area under X's bridge within the step adds drift error, whatever the step's ends."""
    return weighted * weighted * ((step[0] + step[1]) ** 3 / 12)


@inlined
def _lost_skew(e: Pair, slope: Pair, weighted: Pair, step: Sizes) -> Pair:
    """t: Milstein's term, as ε moves with X within the step. `weighted` is θ∇(e·ε).

    Its third derivative along the rate's direction is taken from those along the axes, as if u depended on R alone.
    """
    first, second = e[0] * slope[0], e[1] * slope[1]
    size = 0.5 * _dot(step, slope, weighted) * _dot(step, slope, slope)
    # The tiny term avoids 0/0 where the rate is flat in X.
    size /= first * first * first + second * second * second + 1e-12
    return size * e[0] * e[0] * e[0], size * e[1] * e[1] * e[1]


@inlined
def _share_slope(slope: Pair, e: Pair, weighted: Pair) -> Pair:
    """g = (1 + θ e·ε) ∇θ. θ moves with X, so it covaries with R, by g·ε Δs, and with A, by k = g·η Δs."""
    return _scaled(1 + e[0] * weighted[0] + e[1] * weighted[1], slope)


@inlined
def _measure_drift(share: Lanes, eta: Pair, step: Sizes) -> Pair:
    """l = θ η Δs, Girsanov's drift from the rolled annuity's measure to the true one's."""
    return share * step[0] * eta[0], share * step[1] * eta[1]


@inlined
def _drift_of_rate(slope: Pair, curvature: Triple, c: Triple, girsanov: Pair) -> Lanes:
    """q = l·∇R̃ + ½ C:∇∇R̃, what those two terms would add to R. It is taken back along d, so R stays a martingale."""
    bend = 0.5 * (c[0] * curvature[0] + c[1] * curvature[1]) + c[2] * curvature[2]
    return girsanov[0] * slope[0] + girsanov[1] * slope[1] + bend


@inlined
def _clipped(value: Lanes, low: float, high: float) -> Lanes:
    """NaN becomes `low`."""
    above = where(value > low, value, low)
    return where(above < high, above, high)


@inlined
def _pair_in(inputs: tuple[Lanes, ...], first: int) -> Pair:
    return inputs[first], inputs[first + 1]


@inlined
def _pair_at(fields: Floats, row: int, n: int, two_factors: bool) -> Pair:
    return load(fields, row, n), load(fields, row + PER_FACTOR, n) if two_factors else spread(0.0)


@inlined
def _clamped(a: Pair, most: Sizes) -> Pair:
    return _clipped(a[0], -most[0], most[0]), _clipped(a[1], -most[1], most[1])


@inlined
def _dot(metric: Sizes, a: Pair, b: Pair) -> Lanes:
    return metric[0] * a[0] * b[0] + metric[1] * a[1] * b[1]


@inlined
def _scaled(factor: Lanes, a: Pair) -> Pair:
    return factor * a[0], factor * a[1]


@inlined
def _plus(a: Pair, b: Pair) -> Pair:
    return a[0] + b[0], a[1] + b[1]
