"""Gaussian expectations from one mesh to another, as banded matrices along each axis."""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import Axis, Mesh
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner, summing
from driftgrid.numerics.elementary import LARGEST_EXPONENT, exp
from driftgrid.numerics.lagrange import BEHIND, POINTS, node_weight

_TAIL = 6.0  # standard deviations of a step that are kept
_RESTART = 16  # nodes between fresh exponentials, so that a weight lost to underflow does not spoil later ones
_NORMALS, _MASSES = np.polynomial.hermite_e.hermegauss(5)
_MASSES /= _MASSES.sum()


class Band(NamedTuple):
    """Earlier node i takes weights[b, i] of later node starts[i] + b."""

    starts: Integers
    weights: Floats


@inner
def gaussian_band(earlier: Axis, later: Axis, variance: float, stretch: float) -> Band:
    """The expectation over a step of `variance`. Beyond the later axis, values count as zero.

    A payoff that grows fast takes its value from paths that keep rising, which reach `stretch` × x on average, where
    stretch is the ratio of X's variances at the two dates. The band covers those paths as well.
    """
    starts = np.zeros(earlier.size, np.int64)
    if later.size == 1:
        return Band(starts, np.ones((1, earlier.size)))
    deviation = math.sqrt(variance) / later.spacing
    ratio = earlier.spacing / later.spacing
    resolved = deviation >= 1
    half = _TAIL * deviation if resolved else _NORMALS[-1] * deviation + BEHIND + 1
    lean = min(stretch - 1, 1e6) if resolved else 0.0
    farthest = max(-earlier.low, earlier.low + earlier.size - 1) * ratio
    from_a_point = resolved and stretch == math.inf
    width = later.size if from_a_point else int(min(2 * half + 4 + lean * farthest, later.size))
    width -= width % 4 if width < later.size else 0  # whole vector registers
    offsets = np.empty(earlier.size)  # of each band's first node from its mean, in nodes
    for i in range(earlier.size):
        mean = (earlier.low + i) * ratio
        starts[i] = min(max(math.ceil(mean + min(lean * mean, 0.0) - half) - later.low, 0), later.size - width)
        offsets[i] = starts[i] + later.low - mean

    weights = np.zeros((width, earlier.size))
    if resolved:
        # The trapezoidal rule, whose error on a smooth integrand falls like exp(-2π² deviation²).
        height, decay = 1 / (deviation * math.sqrt(2 * math.pi)), -0.5 / deviation**2
        ratios, narrowing = np.empty(earlier.size), exp(2 * decay)
        for b in range(width):
            if b % _RESTART == 0:
                for i in range(earlier.size):
                    exponent = decay * (offsets[i] + b) ** 2
                    weights[b, i] = height * exp(exponent) if exponent > -LARGEST_EXPONENT else 0.0
                    ratios[i] = exp(decay * (2 * (offsets[i] + b) + 1))
            else:
                for i in range(earlier.size):
                    weights[b, i] = weights[b - 1, i] * ratios[i]
                    ratios[i] *= narrowing
        return Band(starts, weights)
    # A step narrower than a cell: Gauss-Hermite points on the interpolant.
    for i in range(earlier.size):
        for point in range(len(_NORMALS)):
            position = _NORMALS[point] * deviation - offsets[i]
            cell = math.floor(position)
            for node in range(max(0, BEHIND - cell), min(POINTS, width + BEHIND - cell)):
                weights[cell - BEHIND + node, i] += _MASSES[point] * node_weight(node, position - cell)
    return Band(starts, weights)


@inner
def expectation(values: Floats, later: Mesh, along: Band, across: Band) -> Floats:
    """Apply a band to each axis of every field in flat `values`: `along` the rows, and `across` them."""
    columns, size, rows = later[0].size, len(along.starts), len(across.starts)
    nodes = columns * later[1].size
    result, line = np.empty(len(values) // nodes * rows * size), np.empty(columns)
    weights = np.empty((size, len(along.weights)))
    for i in range(size):
        for b in range(len(along.weights)):
            weights[i, b] = along.weights[b, i]
    for field in range(len(values) // nodes):
        for row in range(rows):
            for n in range(columns):
                line[n] = 0.0
            for b in range(len(across.weights)):
                weight, source = across.weights[b, row], values[field * nodes + (across.starts[row] + b) * columns :]
                for n in range(columns):
                    line[n] += weight * source[n]
            _banded_product(weights, along.starts, line, result[(field * rows + row) * size :])
    return result


@summing
def _banded_product(weights: Floats, starts: Integers, line: Floats, target: Floats) -> None:
    for i in range(len(starts)):
        total, start = 0.0, np.uint64(starts[i])
        for b in range(weights.shape[1]):
            total += weights[i, b] * line[start + np.uint64(b)]
        target[i] = total
