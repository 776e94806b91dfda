"""Each date's mesh: how fine it is, and how far it reaches.

Along each factor the nodes are x_i = (low + i) h. The spacing h is `length_scale` over the grid's resolution, and the
reach is counted in standard deviations Σ(t). A field is flat: node (i, j) is at j × mesh[0].size + i.

An edge is judged by n(x/Σ) × a bond's value there, which is the price per standard deviation that lies at x. The normal
density n(z) is taken as 0.4 exp(-z²/2).
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.factor.forward_map import ForwardMap
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, lean, scratch, spliced
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import COUNTING, WIDTH, load, spread, store, total

REACH = 5.6  # standard deviations of X on each side, before any widening; 1e-8 of the mass is beyond each
MAX_REACH = 30.0  # the density there is e^-450, and values that matter would soon overflow
MAX_NODES = 3_000_000  # a date's fields then take about half a gigabyte
_EDGE_TOLERANCE = 1e-7  # about 1e-8 of the notional is lost beyond an edge that passes
_DEEPEST_VALLEY = 1e-4  # a shallower dip does not part the price from what lies beyond


class Axis(NamedTuple):
    """The nodes (low + i) × spacing for i < size. Zero is a node, so widening moves none of them."""

    spacing: float
    low: int
    size: int


# Values have shape (mesh[1].size, mesh[0].size). Rows fill whole lanes. An axis without variance has a spacing of 0.
Mesh = tuple[Axis, Axis]

POINT = Axis(0.0, 0, 1)


@inner
def origin_of(mesh: Mesh) -> int:
    """The node at X = 0, in a flat field."""
    return -mesh[1].low * mesh[0].size - mesh[0].low


def states_of(mesh: Mesh) -> Floats:
    """(2, nodes): X at every node."""
    states = np.empty((2, mesh[1].size, mesh[0].size))
    along, across = (np.arange(axis.low, axis.low + axis.size) * axis.spacing for axis in mesh)
    states[0], states[1] = along, across[:, None]
    return states.reshape(2, -1)


def slopes_on(mesh: Mesh, field: Floats) -> Floats:
    """(2, nodes): a flat field's slope in each factor."""
    table, slopes = field.reshape(mesh[1].size, mesh[0].size), np.zeros((2, len(field)))
    for f, axis in enumerate(mesh):
        if axis.spacing > 0:
            slopes[f] = np.ravel(np.gradient(table, axis.spacing, axis=1 - f))
    return slopes


@inlined
def variance_at(curve: ForwardMap, date: int, factor: int) -> float:
    """Σ² of a factor, which is zero for the second axis of a one-factor model."""
    return curve.variances[date, factor] if factor < curve.variances.shape[1] else 0.0


@inlined
def variances_over(curve: ForwardMap, date: int) -> tuple[tuple[float, float], tuple[float, float]]:
    """Each factor's variance at a date, and what the step to the next adds."""
    before, ahead = (variance_at(curve, date, 0), variance_at(curve, date, 1)), min(date + 1, len(curve.variances) - 1)
    return before, (
        max(variance_at(curve, ahead, 0) - before[0], 0.0),
        max(variance_at(curve, ahead, 1) - before[1], 0.0),
    )


@inlined
def length_scale(curve: ForwardMap, date: int, factor: int, steepest: float) -> float:
    """The shortest distance in X over which anything at this date changes much.

    It is the least of: the standard deviations of the steps into and out of the date; 0.4 of X's own; and the distance
    over which a forward or a bond grows by half, 0.4 / `steepest`, where that is the largest slope of their logarithms.

    A floor of 1/40 of X's deviation, or 1/12 in two factors, limits the number of nodes. It leaves very short steps
    unresolved, but they smooth so little that the error stays small.
    """
    variance = variance_at(curve, date, factor)
    scale = math.inf
    if variance > 0:
        scale = min(0.4 * math.sqrt(variance), math.sqrt(max(variance - variance_at(curve, date - 1, factor), 0.0)))
    if date + 1 < len(curve.variances):
        scale = min(scale, math.sqrt(max(variance_at(curve, date + 1, factor) - variance, 0.0)))
    if steepest > 0:
        scale = min(scale, 0.4 / steepest)
    return max(scale, math.sqrt(variance) / (40 if curve.loadings.shape[1] == 1 else 12))


@inner
def axis_over(spacing: float, below: float, above: float, least: int) -> Axis:
    """An axis that covers [-below, above]. If `least` is over 1, it has that many nodes or more, in whole lanes."""
    if below + above == 0:
        return Axis(0.0, 0, 1) if least == 1 else Axis(0.0, -3, WIDTH)
    low = -math.ceil(min(below / spacing, MAX_NODES))
    size = math.ceil(min(above / spacing, MAX_NODES)) - low + 1
    if least > 1:
        padding = -(-max(size, least) // WIDTH) * WIDTH - size
        low, size = low - padding // 3, size + padding
    return Axis(spacing, low, size)


@lean
def edge_leaks(
    mesh: Mesh, factor: int, upper: bool, variances: tuple[float, float], swap: Floats, bond: Floats, discount: float
) -> bool:
    """Whether value may lie beyond one edge. `swap` and `bond` are flat, and `discount` is the numeraire today.

    The swap is worth at most about a notional of its first bond, so the test is on that bond's share of the price.
    An edge where the swap is out of the money and still falling is safe.
    """
    axis, other = mesh[factor], mesh[1 - factor]
    if variances[factor] == 0:
        return False
    stride, other_stride = (1, axis.size) if factor == 0 else (other.size, 1)
    index, inward = (axis.size - 1, -stride) if upper else (0, stride)
    exponent = ((axis.low + index) * axis.spacing) ** 2 / variances[factor]
    for line in range(other.size):
        node = index * stride + line * other_stride
        if swap[node] > 0 or swap[node] > swap[node + inward]:
            across = ((other.low + line) * other.spacing) ** 2 / variances[1 - factor] if variances[1 - factor] else 0.0
            if 0.4 * exp(-0.5 * (exponent + across)) * bond[node] * discount > _EDGE_TOLERANCE:
                return True
    return False


@inner
def valley_in(
    mesh: Mesh, factor: int, upper: bool, variances: tuple[float, float], bond: Floats, discount: float
) -> float:
    """The standard deviations at which the bond's share of the price stops falling towards one edge, or else 0.

    On a long tenor that share rises again far out, where every forward is some hundred percent. The single step's
    drift means nothing there, and can make that second hump any size, so the mesh ends before it.
    """
    axis, other = mesh[factor], mesh[1 - factor]
    stride, other_stride = (1, axis.size) if factor == 0 else (other.size, 1)
    across, lowest = masses_on(other, variances[1 - factor]), math.inf
    cell, outward = axis.spacing / math.sqrt(variances[factor]), 1 if upper else -1
    for steps in range(int(REACH / cell), axis.low + axis.size if upper else 1 - axis.low):
        share = 0.0
        for line in range(other.size):
            share += across[line] * bond[(outward * steps - axis.low) * stride + line * other_stride]
        share *= 0.4 * exp(-0.5 * (steps * cell) ** 2) * discount
        if share > lowest and lowest < _DEEPEST_VALLEY:
            return (steps - 1) * cell
        lowest = share
    return 0.0


@inner
def mean_over(mesh: Mesh, variances: tuple[float, float], values: Floats) -> float:
    """The mean of flat `values` under X's own law."""
    along, across = masses_on(mesh[0], variances[0]), masses_on(mesh[1], variances[1])
    sums, columns = spread(0.0), mesh[0].size
    for row in range(mesh[1].size):
        for n in range(0, columns, WIDTH):
            sums += across[row] * load(along, n) * load(values, row * columns + n)
    return total(sums)


@spliced
def masses_on(axis: Axis, variance: float) -> Floats:
    """Each node's share of a centred Gaussian law, as `scratch`. Further entries fill the last lanes."""
    masses = scratch(axis.size + WIDTH)
    _fill_masses(axis, variance, masses)
    return masses


@lean
def _fill_masses(axis: Axis, variance: float, masses: Floats) -> None:
    cell = axis.spacing / math.sqrt(variance) if variance else 0.0
    for n in range(0, axis.size, WIDTH):
        x = (load(COUNTING, 0) + (axis.low + n)) * cell
        store(cell / math.sqrt(2 * math.pi) * exp(-0.5 * x * x) if variance else spread(0.0), masses, n)
    if variance == 0:
        masses[-axis.low] = 1.0
