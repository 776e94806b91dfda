"""The exercise decision on a mesh.

Taking max(swap, continuation) node by node leaves an error of order spacing² that swings as the boundary crosses a
cell. Instead the boundary is located between nodes, and the nodes around it get the weights with which a sum over the
mesh integrates exactly up to it. Every solver then sees values whose kink costs no accuracy.
"""

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.lagrange import BEHIND, POINTS, root_in_cell, share_beyond


@inner
def exercise_weights(gain: Floats, columns: int) -> Floats:
    """The indicator of gain > 0, corrected near its boundary. `gain` is flat, in rows of `columns` nodes."""
    rows = len(gain) // columns
    weights = np.empty(len(gain))
    for node in range(len(gain)):
        weights[node] = 1.0 if gain[node] > 0 else 0.0
    for factor in range(2):
        size, stride, lines, line_stride = (columns, 1, rows, columns) if factor == 0 else (rows, columns, columns, 1)
        for line in range(lines):
            for cell in range(BEHIND, size - BEHIND - 1):
                left = line * line_stride + cell * stride
                rising = gain[left + stride] > 0
                if rising == (gain[left] > 0):
                    continue
                start = left - BEHIND * stride
                theta = root_in_cell(gain, start, stride)
                share = 1.0
                if 0 < line < lines - 1:
                    share = _share_of_axis(gain, left, stride, line_stride, theta)
                for node in range(POINTS):
                    correction = share_beyond(node, theta) - (1.0 if node > BEHIND else 0.0)
                    weights[start + node * stride] += share * correction if rising else -share * correction
    return weights


@inner
def _share_of_axis(gain: Floats, left: int, stride: int, line_stride: int, theta: float) -> float:
    """How much of the correction falls to this axis: all where it crosses the boundary squarely, none where it grazes.

    The two axes' shares add up to 1 at every point of the boundary.
    """
    along = across = 0.0
    for node, weight in ((left, 1 - theta), (left + stride, theta)):
        along += weight * (gain[node + stride] - gain[node - stride])
        across += weight * (gain[node + line_stride] - gain[node - line_stride])
    if along == 0:
        return 0.0
    squareness = min(max((1 / (1 + (across / along) ** 2) - 0.15) / 0.7, 0.0), 1.0)
    return squareness**2 * (3 - 2 * squareness)


@kernel
def indicator(gain: Floats, columns: int) -> Floats:
    """`exercise_weights`, for Python to call."""
    return exercise_weights(gain, columns)
