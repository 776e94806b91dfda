"""Central differences of flat fields on a mesh."""

from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import Mesh
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel

D1, D2, D11, D22, D12 = range(5)  # the derivatives, by factor


class Stencil(NamedTuple):
    """Along each axis: the distance between its points in a flat field, and one over their distance in X.

    Both are zero on an axis that is too short. A stencil reaches two points to each side.
    """

    strides: tuple[int, int]
    scales: tuple[float, float]
    columns: int


@inner
def stencil_on(mesh: Mesh, gap: int) -> Stencil:
    """Points lie `gap` nodes apart, so that a fine mesh's noise is not magnified."""
    along, across = mesh[0].size > 4 * gap, mesh[1].size > 4 * gap
    return Stencil(
        (gap if along else 0, gap * mesh[0].size if across else 0),
        (1 / (gap * mesh[0].spacing) if along else 0.0, 1 / (gap * mesh[1].spacing) if across else 0.0),
        mesh[0].size,
    )


@inner
def differences(field: Floats, stencil: Stencil, result: Floats) -> Floats:
    """Fill zeros of shape (2 or 5, nodes): slopes of fourth order, and curvatures of second. Edges mean nothing."""
    along, across = stencil.strides
    edge = 2 * (along + across)
    curvature, count = len(result) > D11, len(field) - 2 * edge
    for f in range(2):
        stride, scale = stencil.strides[f], stencil.scales[f]
        if stride:
            below, above, slope = field[edge - stride :], field[edge + stride :], result[f, edge:]
            lowest, highest = field[edge - 2 * stride :], field[edge + 2 * stride :]
            for n in range(count):
                slope[n] = (8 * (above[n] - below[n]) - (highest[n] - lowest[n])) * (scale / 12)
            if curvature:
                here, bend = field[edge:], result[D11 + f, edge:]
                for n in range(count):
                    bend[n] = (above[n] - 2 * here[n] + below[n]) * scale**2
    if curvature and along and across:
        scale, cross = 0.25 * stencil.scales[0] * stencil.scales[1], result[D12, edge:]
        rising, falling = field[edge + along + across :], field[edge - along - across :]
        left, right = field[edge - along + across :], field[edge + along - across :]
        for n in range(count):
            cross[n] = (rising[n] + falling[n] - left[n] - right[n]) * scale
    return result


@inner
def fits(stencil: Stencil, node: int, column: int, nodes: int) -> bool:
    along, across = stencil.strides
    return 2 * along <= column < stencil.columns - 2 * along and 2 * across <= node < nodes - 2 * across


@kernel
def transposed_differences(weights: Floats, mesh: Mesh, gap: int) -> Floats:
    """The transpose of `differences`, for weights of shape (derivatives, nodes) that vanish near the edges."""
    stencil, nodes = stencil_on(mesh, gap), weights.shape[1]
    edge = 2 * (stencil.strides[0] + stencil.strides[1])
    result, padded = np.zeros(nodes), np.zeros(nodes + 2 * edge)
    for derivative in range(len(weights)):
        for n in range(nodes):
            padded[edge + n] = -weights[derivative, n] if derivative < D11 else weights[derivative, n]
        spread = differences(padded, stencil, np.zeros((5, len(padded))))
        for n in range(nodes):
            result[n] += spread[derivative, edge + n]
    return result
