"""Central differences of flat fields on a mesh. Along an axis, for points f₋₂ to f₂ that lie h apart:

    f'   = (8 (f₁ - f₋₁) - (f₂ - f₋₂)) / 12h
    f''  = (f₁ - 2 f₀ + f₋₁) / h²
    f‴   = ((f₂ - f₋₂) - 2 (f₁ - f₋₁)) / 2h³

The cross derivative uses the four diagonal neighbours. Transposing a stencil turns the sign of odd derivatives.
"""

from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import Mesh
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inlined, inner, lean, scratch, spliced
from driftgrid.numerics.lanes import WIDTH, Lanes, load, spread

D1, D2, D11, D22, D12, D111, D222, DERIVATIVES = range(8)  # the derivatives, by factor


class Stencil(NamedTuple):
    """Along each axis: the distance between its points in a flat field, and one over their distance in X.

    Both are zero on an axis that is too short. A stencil reaches two points to each side.
    """

    strides: tuple[int, int]
    scales: tuple[float, float]


@inner
def stencil_on(mesh: Mesh, stencil_step: int) -> Stencil:
    """Points lie `stencil_step` nodes apart, so that a fine mesh's noise is not magnified."""
    along, across = stencil_step > 0 and mesh[0].spacing > 0, stencil_step > 0 and mesh[1].size > 4 * stencil_step
    return Stencil(
        (stencil_step if along else 0, stencil_step * mesh[0].size if across else 0),
        (
            1 / (stencil_step * mesh[0].spacing) if along else 0.0,
            1 / (stencil_step * mesh[1].spacing) if across else 0.0,
        ),
    )


@spliced
def inner_lanes(mesh: Mesh, stencil: Stencil) -> Integers:
    """The starts of lanes that cover the nodes where the stencil fits, as `scratch`. Some overlap."""
    starts = scratch(mesh[0].size * mesh[1].size // WIDTH, np.int64)
    return starts[: _fill_starts(mesh, stencil, starts)]


@lean
def _fill_starts(mesh: Mesh, stencil: Stencil, starts: Integers) -> int:
    columns, side, top, count = mesh[0].size, 2 * stencil.strides[0], 2 * stencil.strides[1], 0
    for row in range(top, columns * mesh[1].size - top, columns):
        for column in range(side // WIDTH * WIDTH, columns - side, WIDTH):  # on the lines of the cache, where possible
            starts[count] = row + min(max(column, side), columns - side - WIDTH)
            count += 1
    return count


@inlined
def derivatives(fields: Floats, row: int, n: int, stencil: Stencil) -> tuple[Lanes, ...]:
    """In the order above: slopes of fourth order, and the rest of second. Those not used cost nothing."""
    (along, across), (first, second) = stencil
    d1, d11, d111 = _along(fields, row, n, along, first)
    d2 = d22 = d12 = d222 = spread(0.0)
    if across:
        d2, d22, d222 = _along(fields, row, n, across, second)
        rising = load(fields, row, n + along + across) + load(fields, row, n - along - across)
        falling = load(fields, row, n - along + across) + load(fields, row, n + along - across)
        d12 = (rising - falling) * (0.25 * first * second)
    return d1, d2, d11, d22, d12, d111, d222


@inlined
def _along(fields: Floats, row: int, n: int, stride: int, scale: float) -> tuple[Lanes, Lanes, Lanes]:
    below, above = load(fields, row, n - stride), load(fields, row, n + stride)
    wide = load(fields, row, n + 2 * stride) - load(fields, row, n - 2 * stride)
    slope, third = (8 * (above - below) - wide) * (scale / 12), (wide - 2 * (above - below)) * (0.5 * scale**3)
    return slope, (above - 2 * load(fields, row, n) + below) * (scale * scale), third


@inner
def weights_for(stencil: Stencil, nodes: int, rows: int) -> tuple[Floats, int]:
    """A table of zeros for `transposed`, padded by the stencil's reach on each side, and the first node's column."""
    edge = 2 * (stencil.strides[0] + stencil.strides[1])
    return np.zeros((rows, nodes + 2 * edge)), edge


@inlined
def transposed(weights: Floats, n: int, stencil: Stencil) -> Lanes:
    """The transpose of `derivatives`, for weights that vanish where the stencil does not fit."""
    bends = derivatives(weights, D11, n, stencil)[D11] + derivatives(weights, D22, n, stencil)[D22]
    thirds = derivatives(weights, D111, n, stencil)[D111] + derivatives(weights, D222, n, stencil)[D222]
    return bends + derivatives(weights, D12, n, stencil)[D12] - thirds + transposed_slopes(weights, D1, n, stencil)


@inlined
def transposed_slopes(weights: Floats, first: int, n: int, stencil: Stencil) -> Lanes:
    """The same for the two slopes alone, whose weights start at the row `first`."""
    return -derivatives(weights, first, n, stencil)[D1] - derivatives(weights, first + 1, n, stencil)[D2]
