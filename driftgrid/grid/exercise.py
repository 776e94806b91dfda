"""The exercise decision on a mesh.

Taking max(swap, continuation) node by node leaves an error of order spacing² that swings as the boundary crosses a
cell. Instead the boundary is located between nodes, and the nodes around it get the weights with which a sum over the
mesh integrates exactly up to it. Every solver then sees values whose kink costs no accuracy.

If gain = 0 at a fraction θ of a cell, each of the POINTS nodes around it has, in place of 0 or 1, the share of its
interpolation weight that lies on the side where gain > 0. Arrays are (nodes,), in rows of `columns` nodes.
"""

import math

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import aligned, inner, lean, scratch
from driftgrid.numerics.lagrange import BEHIND, POINTS, ROOM, SHARES_BEYOND, evaluate, root_in_cell
from driftgrid.numerics.lanes import WIDTH, any_differ, load, store, where


@inner
def exercise_weights(gain: Floats, columns: int, is_random: bool) -> Floats:
    """The indicator of gain > 0, corrected near its boundary. `gain` is flat, in rows of `columns` nodes.

    If X is not random, its one node is read rather than summed over, and needs no correction.
    """
    nodes, rows = len(gain), len(gain) // columns
    weights, room = aligned(nodes), scratch(ROOM)
    for n in range(0, nodes, WIDTH):
        store(where(load(gain, n) > 0, 1.0, 0.0), weights, n)
    for factor in range(2 * is_random):
        size, stride, lines, line_stride = (columns, 1, rows, columns) if factor == 0 else (rows, columns, columns, 1)
        end = nodes - (BEHIND + 1) * stride
        for n in range(BEHIND * stride, end, WIDTH):
            # The last lanes may reach past the mesh, so they are not loaded.
            if n + stride + WIDTH <= nodes and not any_differ(load(gain, n) > 0, load(gain, n + stride) > 0):
                continue
            for left in range(n, min(n + WIDTH, end)):
                rising = gain[left + stride] > 0
                if rising == (gain[left] > 0):
                    continue
                line, cell = divmod(left, columns) if factor == 0 else divmod(left, columns)[::-1]
                if not BEHIND <= cell < size - BEHIND - 1:
                    continue
                start, share = left - BEHIND * stride, 1.0 if rising else -1.0
                theta = root_in_cell(gain, start, stride, room)
                if 0 < line < lines - 1:
                    share *= _share_of_axis(gain, left, stride, line_stride, theta)
                evaluate(SHARES_BEYOND, theta, room)
                for node in range(POINTS):
                    weights[start + node * stride] += share * (room[node] - (1.0 if node > BEHIND else 0.0))
    return weights


@lean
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
    # cos² of the angle between this axis and the boundary's normal, in a smooth step from 0.15 to 0.85. Near a tangent,
    # the root along this axis is ill-conditioned, so the other axis takes over.
    squareness = min(max((1 / (1 + (across / along) ** 2) - 0.15) / 0.7, 0.0), 1.0)
    return squareness**2 * (3 - 2 * squareness)


@inner
def boundary_density(gain: Floats, columns: int) -> Floats:
    """Dirac's δ(gain) on the mesh: how the corrected indicator moves as the gain rises."""
    # Each node's gain rises by a thousandth of its change to a neighbour, so the boundary moves as little everywhere.
    nodes, density = len(gain), np.zeros(len(gain))
    steps, moved = aligned(nodes), aligned(nodes)
    for n in range(nodes):
        along, across = n + 1 if (n + 1) % columns else n - 1, n + columns if n + columns < nodes else n - columns
        steps[n] = 1e-3 * math.sqrt(
            (gain[along] - gain[n]) ** 2 + ((gain[across] - gain[n]) ** 2 if across >= 0 else 0.0)
        )
    for sign in (-1.0, 1.0):
        for n in range(0, nodes, WIDTH):
            store(load(gain, n) + sign * load(steps, n), moved, n)
        weights = exercise_weights(moved, columns, True)
        for n in range(0, nodes, WIDTH):
            store(load(density, n) + load(weights, n) * sign, density, n)
    for n in range(0, nodes, WIDTH):
        store(where(load(steps, n) > 0, 0.5 * load(density, n) / load(steps, n), 0.0), density, n)
    return density
