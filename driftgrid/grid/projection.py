"""Projected dynamics: a correction, on the earlier mesh, to what any solver has rolled back. See docs/dynamics.md.

The solver rolls back five fields. The next swap's rolled legs show how far the single step has moved its rate R from
the node's own, and Itô's formula shows how far R's volatility is off. u = V/A is read where both are right.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.legs import FIRST_FACTOR, NEXT_ANNUITY, TWIST, VALUE
from driftgrid.grid.stencil import D1, D2, D11, D12, D22, Stencil, differences, fits
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner

# The value; the payoff, and the payoff times its swap's exposure, whose ratio is the deal's; the swap's two legs.
FIELDS = 5
# Far in the tails a correction is no longer small. These bounds keep the step stable there.
_LARGEST_SHARE = 1.2
_LARGEST_SHIFT = 1.5  # standard deviations of the step
_LARGEST_SPREAD = 2.5  # variances of the step
_TINY = 1e-150

Pair = tuple[float, float]


class Local(NamedTuple):
    """A swap on each node's own curve. The last axis runs over nodes."""

    rate: Floats
    slopes: Floats  # (2, nodes): of the rate along the mesh
    excess: Floats  # (2, nodes): the rate's true volatility less those slopes
    exposure: Floats  # the rate's response to the twist, as a distance in X


@inlined
def _clipped(value: float, low: float, high: float) -> float:
    """NaN becomes `low`."""
    return (value if value < high else high) if value > low else low


@inlined
def _dot(metric: Pair, a: Pair, b: Pair) -> float:
    return metric[0] * a[0] * b[0] + metric[1] * a[1] * b[1]


@inner
def local_swap(floating: Floats, annuity: Floats, stencil: Stencil, metric: Pair) -> Local:
    """From a swap's two legs. `metric` holds the factors' relative variances, by which vectors in X are measured."""
    moves = _ratio(floating, annuity)
    slopes = differences(moves[VALUE], stencil, np.zeros((2, moves.shape[1])))
    _compare(moves, slopes, metric)
    return Local(moves[VALUE], slopes, moves[FIRST_FACTOR:], moves[TWIST])


@inner
def _ratio(floating: Floats, annuity: Floats) -> Floats:
    """(4, nodes): the ratio of the legs, and its derivatives in the order of a leg's rows."""
    rows, nodes = annuity.shape
    moves, inverse = np.zeros((4, nodes)), np.empty(nodes)
    for n in range(nodes):
        inverse[n] = 1 / annuity[VALUE, n] if annuity[VALUE, n] != 0 else 0.0
        moves[VALUE, n] = floating[VALUE, n] * inverse[n]
    for row in range(1, rows):
        for n in range(nodes):
            moves[row, n] = (floating[row, n] - moves[VALUE, n] * annuity[row, n]) * inverse[n]
    return moves


@inner
def _compare(moves: Floats, slopes: Floats, metric: Pair) -> None:
    """Turn the twist's row into `Local.exposure`, and the factors' into `Local.excess`, held to the slope's size."""
    for n in range(slopes.shape[1]):
        true, seen = (moves[FIRST_FACTOR, n], moves[FIRST_FACTOR + 1, n]), (slopes[D1, n], slopes[D2, n])
        excess, size = (true[0] - seen[0], true[1] - seen[1]), _dot(metric, true, true) + _TINY
        inverse = 1 / math.sqrt(_clipped(_dot(metric, seen, seen), 0.25 * size, 4 * size))
        kept = 1 / _clipped(math.sqrt(_dot(metric, excess, excess)) * inverse, 1.0, math.inf)
        moves[FIRST_FACTOR, n], moves[FIRST_FACTOR + 1, n] = kept * excess[0], kept * excess[1]
        moves[TWIST, n] *= inverse


@inner
def project(rolled: Floats, legs: Floats, local: Local, stencil: Stencil, metric: Pair, step: Pair) -> Floats:
    """Correct the first of the flat `rolled` fields in place, for a step of variances `step`. `local` is the next swap.

    Returns (derivatives, nodes): the weights with which the correction moves the terminal measure's mass.
    """
    nodes = len(local.rate)
    values, payoff, exposed = rolled, rolled[nodes:], rolled[2 * nodes :]
    annuity, floating = rolled[3 * nodes :], rolled[4 * nodes :]
    u, rate, shares = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for n in range(nodes):
        u[n], rate[n] = values[n] / annuity[n], floating[n] / annuity[n]
    for n in range(nodes):
        # θ: the deal is exercised later than the next swap starts, so it feels only this share of that swap's twist.
        shares[n] = _clipped(exposed[n] / (payoff[n] * local.exposure[n]), 0.0, _LARGEST_SHARE)
    du, dr = differences(u, stencil, np.zeros((5, nodes))), differences(rate, stencil, np.zeros((5, nodes)))
    ds = differences(shares, stencil, np.zeros((2, nodes)))
    own, two_factors = legs[NEXT_ANNUITY], legs.shape[1] > FIRST_FACTOR + 1
    da, nudges = differences(own[VALUE], stencil, np.zeros((2, nodes))), np.zeros((5, nodes))
    most = (_LARGEST_SHIFT * math.sqrt(step[0]), _LARGEST_SHIFT * math.sqrt(step[1]))
    inverse, column = (1 / (step[0] + _TINY), 1 / (step[1] + _TINY)), -1
    for n in range(nodes):
        column = column + 1 if column + 1 < stencil.columns else 0
        if not fits(stencil, n, column, nodes):
            continue
        share, per_annuity = shares[n], 1 / own[VALUE, n]
        excess, slope = (local.excess[0, n], local.excess[1, n]), (dr[D1, n], dr[D2, n])
        annuity_excess = (
            _clipped((own[FIRST_FACTOR, n] - da[D1, n]) * per_annuity, -1.0, 1.0),
            _clipped((own[FIRST_FACTOR + 1, n] - da[D2, n]) * per_annuity, -1.0, 1.0) if two_factors else 0.0,
        )
        # The moves in X that raise the rolled rate by one, and the node's own.
        d, e = _unit_move(metric, slope), _unit_move(metric, (local.slopes[D1, n], local.slopes[D2, n]))
        gap = share * (local.rate[n] - rate[n])
        shift = (_clipped(d[0] * gap, -most[0], most[0]), _clipped(d[1] * gap, -most[1], most[1]))
        # X takes the further shock θ e (excess · dW). These are the changes in its covariance.
        along, across, spread = share * step[0] * excess[0], share * step[1] * excess[1], _dot(step, excess, excess)
        spread *= share * share
        c11 = 2 * e[0] * along + spread * e[0] ** 2 + shift[0] ** 2
        c22 = 2 * e[1] * across + spread * e[1] ** 2 + shift[1] ** 2
        c12 = e[0] * across + e[1] * along + spread * e[0] * e[1] + shift[0] * shift[1]
        kept = 1 / _clipped((c11 * inverse[0] + c22 * inverse[1]) / _LARGEST_SPREAD, 1.0, math.inf)
        c11, c22, c12 = kept * c11, kept * c22, kept * c12
        # θ moves with X, which adds its covariance with the twist; and R must stay a martingale under A's measure.
        stretch = 1 + share * (e[0] * excess[0] + e[1] * excess[1])
        moving = (stretch * ds[D1, n], stretch * ds[D2, n])
        lean = _dot(step, moving, excess)
        drift = (
            0.5 * (c11 * dr[D11, n] + c22 * dr[D22, n]) + c12 * dr[D12, n] + share * _dot(step, slope, annuity_excess)
        )
        b1 = _clipped(shift[0] + e[0] * lean - d[0] * drift + share * step[0] * annuity_excess[0], -most[0], most[0])
        b2 = _clipped(shift[1] + e[1] * lean - d[1] * drift + share * step[1] * annuity_excess[1], -most[1], most[1])
        read = u[n] * (1 + _dot(step, moving, annuity_excess)) + b1 * du[D1, n] + b2 * du[D2, n]
        read += 0.5 * (c11 * du[D11, n] + c22 * du[D22, n]) + c12 * du[D12, n]
        value = read * (annuity[n] + share * (own[VALUE, n] - annuity[n]))
        if math.isfinite(value):
            values[n] = value
            nudges[D1, n] = b1 - (c11 * da[D1, n] + c12 * da[D2, n]) * per_annuity
            nudges[D2, n] = b2 - (c12 * da[D1, n] + c22 * da[D2, n]) * per_annuity
            nudges[D11, n], nudges[D22, n], nudges[D12, n] = 0.5 * c11, 0.5 * c22, c12
    return nudges


@inlined
def _unit_move(metric: Pair, slope: Pair) -> Pair:
    scale = 1 / (_dot(metric, slope, slope) + 1e-24)
    return metric[0] * slope[0] * scale, metric[1] * slope[1] * scale
