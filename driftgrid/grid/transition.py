"""Gaussian expectations from one mesh to another, as banded matrices along each axis.

    E[V(x + √Δs Z)] = Σ_j M(x, y_j) V(y_j),    M(x, y) = h n((y - x)/√Δs) / √Δs

Here x is an earlier node, the y_j are later nodes of spacing h, and n is the normal density. This is the trapezoid
rule. If √Δs < h it would be too coarse, and M comes from Gauss-Hermite points on V's interpolant instead. Two factors
are independent, so M is applied along each axis in turn. `carried_forward` applies Mᵀ, for probabilities and adjoints.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import Axis, Mesh
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import aligned, inner, lean, scratch, spliced
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lagrange import BEHIND, NODE_WEIGHTS, POINTS, ROOM, evaluate
from driftgrid.numerics.lanes import COUNTING, WIDTH, load, repeated, spread, store, where
from driftgrid.numerics.matrices import GROUP, Part, multiply

_TAIL = 6.0  # standard deviations of a step that are kept; 1e-9 of the mass is beyond each end
_RESTART = 24  # standard deviations between fresh exponentials, so that a weight lost to underflow spoils no others
_LONGEST_RUN = 64  # nodes, likewise, so that rounding errors stay small
_NEGLIGIBLE = -600.0  # the logarithm of a weight; far smaller ones are slow to multiply
_NORMALS, _MASSES = np.polynomial.hermite_e.hermegauss(5)  # exact for polynomials up to degree 9
_MASSES /= _MASSES.sum()


class Band(NamedTuple):
    """Each block is a few earlier nodes, which take weights of the same run of later ones. The arrays are `scratch`."""

    blocks: Integers  # (blocks, 3): the run's first node, its length, and where its weights start
    weights: Floats  # flat; for each block, (length, lanes)


@spliced
def gaussian_band(earlier: Axis, later: Axis, before: float, variance: float, block: int) -> Band:
    """The expectation over a step of `variance`, from a variance of `before`. Beyond the later axis, values are zero.

    `block` earlier nodes share a run: a lanes' worth, or fewer.
    """
    blocks = scratch((-(-earlier.size // block), 3), np.int64)
    band = Band(blocks, scratch(_find_runs(earlier, later, before, variance, block, blocks)))
    _fill_weights(earlier, later, variance, block, band)
    return band


@lean
def _in_nodes(earlier: Axis, later: Axis, variance: float) -> tuple[float, float]:
    """The earlier spacing and the step's standard deviation, over the later spacing."""
    return (earlier.spacing / later.spacing, math.sqrt(variance) / later.spacing) if later.spacing else (0.0, 0.0)


@lean
def _find_runs(earlier: Axis, later: Axis, before: float, variance: float, block: int, blocks: Integers) -> int:
    """Fill `blocks`, and return the number of weights.

    A payoff that grows fast takes its value from paths that keep rising, which reach x (1 + variance / before) on
    average. The band covers those paths as well.
    """
    ratio, deviation = _in_nodes(earlier, later, variance)
    resolved, used = deviation >= 1, 0
    half = _TAIL * deviation if resolved else _NORMALS[-1] * deviation + BEHIND + 1
    if resolved and before == 0:
        half = later.size + abs(earlier.low) + earlier.size * ratio
    # The cap keeps a run's ends within the range of an integer when X has almost no variance yet.
    rise = min(variance / before, 1e6) if resolved and before > 0 else 0.0
    for b in range(len(blocks)):
        lowest, highest = (earlier.low + b * block) * ratio, (earlier.low + b * block + block - 1) * ratio
        start = min(max(math.ceil(lowest + min(rise * lowest, 0.0) - half) - later.low, 0), later.size)
        end = min(max(math.floor(highest + max(rise * highest, 0.0) + half) - later.low + 1, start), later.size)
        blocks[b, 0], blocks[b, 1], blocks[b, 2] = start, end - start, used
        used += (end - start) * WIDTH
    return used


@inner
def _fill_weights(earlier: Axis, later: Axis, variance: float, block: int, band: Band) -> None:
    (blocks, weights), (ratio, deviation) = band, _in_nodes(earlier, later, variance)
    if deviation >= 1:
        _trapezoid(band, later.low - earlier.low * ratio, block, ratio, deviation)
        return
    for b in range(len(blocks)):
        offset = blocks[b, 0] + later.low - (earlier.low + b * block) * ratio  # of the run from the first node's mean
        _on_interpolant(weights, blocks[b, 2], blocks[b, 1], offset, ratio, deviation)


@lean
def _trapezoid(band: Band, offset: float, block: int, ratio: float, deviation: float) -> None:
    """The rule's error on a smooth integrand falls like exp(-2π² deviation²).

    Distances are in later nodes. `offset` is that from the first earlier node to the first later one. Along a run,
    each weight is the last times a factor that itself falls geometrically, which saves the exponentials.
    """
    (blocks, weights), height, decay = band, 1 / (deviation * math.sqrt(2 * math.pi)), -0.5 / deviation**2
    narrowing, most = exp(2 * decay), int(min(_RESTART * deviation, _LONGEST_RUN))
    for b in range(len(blocks)):
        done, length, start = 0, blocks[b, 1], blocks[b, 2]
        while done < length:
            distance = (offset + blocks[b, 0] + done) - (load(COUNTING, 0) + b * block) * ratio
            exponent, factor = decay * distance * distance, exp(decay * (2 * distance + 1))
            weight = where(exponent > _NEGLIGIBLE, height * exp(exponent), 0.0)
            for j in range(done, min(done + most, length)):
                store(weight, weights, start + j * WIDTH)
                weight, factor = weight * factor, factor * narrowing
            done += most


@inner
def _on_interpolant(weights: Floats, start: int, length: int, offset: float, ratio: float, deviation: float) -> None:
    """For a step narrower than a cell: Gauss-Hermite points on the interpolant."""
    by_node = scratch(ROOM)
    for j in range(length):
        store(spread(0.0), weights, start + j * WIDTH)
    for lane in range(WIDTH):
        for point in range(len(_NORMALS) if deviation else 1):
            position = _NORMALS[point] * deviation + lane * ratio - offset
            cell, mass = math.floor(position), _MASSES[point] if deviation else 1.0
            evaluate(NODE_WEIGHTS, position - cell, by_node)
            for node in range(max(0, BEHIND - cell), min(POINTS, length + BEHIND - cell)):
                weights[start + (cell - BEHIND + node) * WIDTH + lane] += mass * by_node[node]


@inner
def expectation(
    fields: Floats, later: Mesh, earlier: Mesh, before: tuple[float, float], step: tuple[float, float]
) -> Floats:
    """(fields, earlier nodes), from (fields, later nodes): one band across the rows, and then one along them."""
    count, columns, rows, size = len(fields), later[0].size, earlier[1].size, earlier[0].size
    along, result = gaussian_band(earlier[0], later[0], before[0], step[0], WIDTH), aligned((count, rows * size))
    source, flat = fields.ravel(), result.ravel()
    if later[1].size == 1:
        _along_rows(along, source, columns, count * rows, flat, 0, size)
        return result
    (blocks, weights), lines = gaussian_band(earlier[1], later[1], before[1], step[1], GROUP), scratch(rows * columns)
    for field in range(count):  # one at a time, which stays in the cache
        for b in range(len(blocks)):
            run = Part((field * later[1].size + blocks[b, 0]) * columns, columns, 1)
            target, sizes = Part(b * GROUP * columns, columns, 1), (min(GROUP, rows - b * GROUP), blocks[b, 1], columns)
            multiply(weights, Part(blocks[b, 2], 1, WIDTH), source, run, lines, target, sizes)
        _along_rows(along, lines, columns, rows, flat, field * rows * size, size)
    return result


@lean
def _along_rows(band: Band, lines: Floats, columns: int, rows: int, result: Floats, start: int, size: int) -> None:
    for b in range(len(band.blocks)):
        run, own = Part(band.blocks[b, 0], columns, 1), Part(band.blocks[b, 2], WIDTH, 1)
        target = Part(start + b * WIDTH, size, 1)
        multiply(lines, run, band.weights, own, result, target, (rows, band.blocks[b, 1], WIDTH))


@inner
def carried_forward(
    masses: Floats, earlier: Mesh, later: Mesh, before: tuple[float, float], step: tuple[float, float]
) -> Floats:
    """The transpose of `expectation`: (fields, later nodes), from (fields, earlier nodes)."""
    count, columns, rows, size = len(masses), later[0].size, earlier[1].size, earlier[0].size
    along = gaussian_band(earlier[0], later[0], before[0], step[0], WIDTH)
    lines = np.zeros((count * rows + 1) * columns)
    _spread_along(along, masses.ravel(), size, count * rows, lines, columns)
    if later[1].size == 1:
        return lines[: count * columns].reshape(count, columns)
    blocks, weights = gaussian_band(earlier[1], later[1], before[1], step[1], GROUP)
    result = np.zeros((count, later[1].size * columns))
    for field in range(count):
        for b in range(len(blocks)):
            source, group = (field * rows + b * GROUP) * columns, min(GROUP, rows - b * GROUP)
            for j in range(blocks[b, 1]):
                start, own = (blocks[b, 0] + j) * columns, blocks[b, 2] + j * WIDTH
                for n in range(0, columns, WIDTH):
                    mass = load(result, field, start + n)
                    for row in range(group):
                        mass += weights[own + row] * load(lines, source + row * columns + n)
                    store(mass, result, field, start + n)
    return result


@inner
def _spread_along(band: Band, masses: Floats, size: int, rows: int, lines: Floats, columns: int) -> None:
    """The transpose of `_along_rows`. It adds zeros up to a lanes' worth past a row's end."""
    turned = scratch((WIDTH, columns + WIDTH))
    for b in range(len(band.blocks)):
        first, length, start = band.blocks[b, 0], band.blocks[b, 1], band.blocks[b, 2]
        own = band.weights[start:]
        for j in range(length):
            for lane in range(WIDTH):
                turned[lane, j] = own[j * WIDTH + lane]
        for lane in range(WIDTH):
            store(spread(0.0), turned, lane, length)
        for row in range(rows):
            source, target = row * size + b * WIDTH, row * columns + first
            for j in range(0, length, WIDTH):
                mass = load(lines, target + j)
                for lane in range(WIDTH):
                    mass += repeated(masses, source + lane) * load(turned, lane, j)
                store(mass, lines, target + j)
