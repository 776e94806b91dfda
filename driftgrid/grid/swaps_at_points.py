"""A date's swaps on the curves of some points in X: Chebyshev points, or every node of the mesh.

The forward map gives each point's 1 + δL, `swap_legs.py` sums those into legs, and this file makes a table of shape
(ROWS, points). NEXT_ rows are for the next date's swap, and `later` is 1 for that swap and 0 for the date's own.

    GROWTH, BOND      G, and the deflated bond of the swap's start
    ANNUITY, RATE     A, signed as the swap's change with its fixed rate, and R = FLOATING / A
    FLOATING, SWAP    the floating leg, and the swap's value FLOATING + strike × A

Projected dynamics needs more. Let ∇ be the slope in X from node to node, and σ the true volatility, by Itô's formula on
the point's own curve. Let D be the derivative as the log forwards move in the shape of the drift error.

    EXPOSURE          x = DR / |∇R|, the distance in X that moves R as much
    RESIZING          (DA - x ∇A·∇R / |∇R|) / A, the annuity's relative move beyond what that distance explains
    EXCESS, SLOPE     ε = (σ_R - ∇R) / |∇R|, and ∇R / |∇R|, for the next swap
    ANNUITY_EXCESS    η = (σ_A - ∇A) / A, likewise

The last three rows are repeated, PER_FACTOR further on, for a second factor.
"""

import math
from typing import NamedTuple

from driftgrid.factor.forward_map import fill_growth
from driftgrid.grid import swap_legs as leg
from driftgrid.grid.mesh import Mesh
from driftgrid.grid.model_summary import ModelSummary
from driftgrid.grid.problem import Problem, is_projected, observes_growth
from driftgrid.grid.stencil import D1, D2, derivatives, inner_lanes, stencil_on
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.chebyshev import (
    POINTS,
    SLOPES,
    Counts,
    along_axis,
    operator,
)
from driftgrid.numerics.compiler import aligned, inlined, inner, lean, scratch, spliced
from driftgrid.numerics.elementary import log
from driftgrid.numerics.lanes import COUNTING, WIDTH, Lanes, any_of, load, root, spread, store, where

# These rows are interpolated as logarithms.
GROWTH, BOND, ANNUITY, RATE, NEXT_ANNUITY, NEXT_RATE = range(6)
# These are interpolated as they are.
EXPOSURE, NEXT_EXPOSURE, RESIZING, NEXT_RESIZING, EXCESS, SLOPE, ANNUITY_EXCESS = range(6, 13)
PER_FACTOR = 3
FLOATING, SWAP, ROWS = range(16, 19)

CHUNK = 128  # curves that are held at once, so that their forwards stay in the cache
EVERY_NODE = (0, 0)  # in place of the counts of Chebyshev points


class Sample(NamedTuple):
    """The last axes run over the points. The arrays are `scratch`, but for the table of every node."""

    counts: Counts
    states: Floats  # (2, points)
    legs: Floats  # see `fill_legs`
    table: Floats  # (ROWS, points)
    scales: Floats  # see `_log_scales`
    slopes: Floats  # (factors, 4, points): of the rows from ANNUITY to NEXT_RATE
    smooth: Floats  # the table with logarithms in its first rows, if the points are Chebyshev's


@spliced
def sample_at(problem: Problem, summary: ModelSummary, date: int, mesh: Mesh, counts: Counts) -> Sample:
    """The date's table at `counts` Chebyshev points along each axis of the mesh, or at EVERY_NODE."""
    row, few = problem.rows[date], counts[0] > 0
    points = counts[0] * counts[1] if few else mesh[0].size * mesh[1].size
    states, scales, slopes = scratch((2, points)), scratch((EXPOSURE, 2)), scratch((2, 4, points))
    smooth = scratch((ROWS, points)) if few else aligned((ROWS, points))
    table = scratch((ROWS, points)) if few else smooth
    _place_points(problem.operators, mesh, counts, states)
    legs = _legs_at(problem, summary, date, states)
    _plain_rows(legs, problem.strikes[row], table)
    _log_scales(table, problem.shift, 1.0 if observes_growth(problem.events) else -1.0, scales)
    if observes_growth(problem.events):  # G less its floor is close to lognormal
        scales[GROWTH, 1] = -problem.curve.floors[problem.first[row] : problem.events.ends[row]].prod()
    if few:
        _logarithms(table, scales, rows_in_use(problem), smooth)
    if is_projected(problem) and few:
        _series_slopes(problem.operators, mesh, counts, table, smooth, scales, slopes)
    elif is_projected(problem):
        _mesh_slopes(table, mesh, problem.stencil_step, slopes)
    if is_projected(problem):
        _add_responses(legs, slopes, table, summary.metric, smooth)
    return Sample(counts, states, legs, table, scales, slopes, smooth)


@inlined
def rows_in_use(problem: Problem) -> tuple[int, int, int]:
    """The first row that is needed, the first that is not interpolated as a logarithm, and the end."""
    low = GROWTH if observes_growth(problem.events) else BOND
    split = EXPOSURE if is_projected(problem) else NEXT_ANNUITY
    return low, split, EXCESS + PER_FACTOR * problem.curve.loadings.shape[1] if is_projected(problem) else split


@lean
def _place_points(operators: Floats, mesh: Mesh, counts: Counts, states: Floats) -> None:
    (along, across), few = mesh, counts[0] > 0
    width, height = counts if few else (along.size, across.size)
    for row in range(height):
        y = (operators[operator(height, POINTS) + row] + 1) * (0.5 * (across.size - 1)) if few else float(row)
        for n in range(0, width, WIDTH):
            x = load(COUNTING, 0) + n
            if few:
                x = (load(operators, operator(width, POINTS) + n) + 1) * (0.5 * (along.size - 1))
            store((x + along.low) * along.spacing, states, 0, row * width + n)
            store(spread((y + across.low) * across.spacing), states, 1, row * width + n)


@spliced
def _legs_at(problem: Problem, summary: ModelSummary, date: int, states: Floats) -> Floats:
    row, next_row = problem.rows[date], problem.rows[min(date + 1, len(problem.rows) - 1)]
    curve, first, points = problem.curve, problem.first[row], states.shape[1]
    span = (first, problem.events.ends[row] if observes_growth(problem.events) else first)
    amounts, legs = scratch((len(curve.accrued) + 1, 4)), scratch((leg.BONDS + 1, 4, points))
    growth = scratch((len(curve.accrued), min(points, CHUNK)))
    leg.fill_amounts(problem.amounts, problem.annuities, problem.strikes, row, next_row, first, amounts)
    for start in range(0, points, CHUNK):
        count = min(CHUNK, points - start)
        fill_growth(curve, date, first, states, start, count, growth, scratch((0, 0, 0)))
        leg.fill_legs(amounts, summary.directions, curve.floors, span, growth, count, legs, start)
    return legs


@inlined
def inverse(annuity: Lanes) -> Lanes:
    """1/A, or zero for a swap that has no periods left."""
    return where(annuity * annuity > 0, 1 / annuity, 0.0)


@lean
def _plain_rows(legs: Floats, strike: float, table: Floats) -> None:
    """Fill the rows that both dynamics need."""
    for n in range(0, legs.shape[2], WIDTH):
        floating, annuity = load(legs, leg.FLOATING, leg.VALUE, n), load(legs, leg.ANNUITY, leg.VALUE, n)
        next_annuity = load(legs, leg.NEXT_ANNUITY, leg.VALUE, n)
        store(load(legs, leg.BONDS, 0, n) / load(legs, leg.BONDS, 1, n), table, GROWTH, n)
        store(load(legs, leg.BONDS, 0, n), table, BOND, n)
        store(annuity, table, ANNUITY, n)
        store(floating * inverse(annuity), table, RATE, n)
        store(next_annuity, table, NEXT_ANNUITY, n)
        store(load(legs, leg.NEXT_FLOATING, leg.VALUE, n) * inverse(next_annuity), table, NEXT_RATE, n)
        store(floating, table, FLOATING, n)
        store(floating + strike * annuity, table, SWAP, n)


@lean
def _log_scales(table: Floats, shift: float, sign: float, scales: Floats) -> None:
    """(rows, 2): a sign and a shift, such that sign × (row + shift) is positive.

    The `sign` given makes a swap's RATE its par rate, which a fee or a spread can take below minus the model's `shift`.
    """
    for row in range(EXPOSURE):
        scales[row, 0], scales[row, 1] = math.copysign(1.0, table[row, 0]), 0.0
    for row in (RATE, NEXT_RATE):
        lowest = 0.0
        for start in range(0, table.shape[1], WIDTH):
            for n in range(start, start + WIDTH if any_of(sign * load(table, row, start) + shift < lowest) else 0):
                lowest = min(lowest, sign * table[row, n] + shift)
        # Twice the shortfall keeps the lowest point well clear of the logarithm's singularity.
        scales[row, 0], scales[row, 1] = sign, sign * (shift - 2 * lowest)


@lean
def _logarithms(table: Floats, scales: Floats, rows: tuple[int, int, int], logs: Floats) -> None:
    for row in range(rows[0], rows[1]):
        for n in range(0, table.shape[1], WIDTH):
            store(log(scales[row, 0] * (load(table, row, n) + scales[row, 1])), logs, row, n)


@lean
def _clear(slopes: Floats) -> None:
    for f in range(2):
        for row in range(4):
            for n in range(0, slopes.shape[2], WIDTH):
                store(spread(0.0), slopes, f, row, n)


@inner
def _mesh_slopes(table: Floats, mesh: Mesh, stencil_step: int, slopes: Floats) -> None:
    """(factors, 4, nodes): of the rows from ANNUITY to NEXT_RATE. They are zero at the edges."""
    stencil = stencil_on(mesh, stencil_step)
    _clear(slopes)
    for n in inner_lanes(mesh, stencil):
        for row in range(4):
            found = derivatives(table, ANNUITY + row, n, stencil)
            store(found[D1], slopes, 0, row, n)
            store(found[D2], slopes, 1, row, n)


@inner
def _series_slopes(
    operators: Floats, mesh: Mesh, counts: Counts, table: Floats, logs: Floats, scales: Floats, slopes: Floats
) -> None:
    """The same at Chebyshev points."""
    points = table.shape[1]
    _clear(slopes)
    for axis in range(2 if counts[1] > 1 else 1):
        of_logs = along_axis(operators, SLOPES, axis, counts, logs[ANNUITY:].ravel(), 4)
        per_unit = 2 / (mesh[axis].spacing * (mesh[axis].size - 1))
        for row in range(4):
            for n in range(0, points, WIDTH):
                size = load(table, ANNUITY + row, n) + scales[ANNUITY + row, 1]
                store(per_unit * size * load(of_logs, row * points + n), slopes, axis, row, n)


@inlined
def response_of(legs: Floats, later: int, row: int, n: int, rate: Lanes, per_annuity: Lanes) -> Lanes:
    """Itô's formula on a point's curve: how the date's own rate, or the `later` one, moves with a row of the legs."""
    floating, annuity = (leg.NEXT_FLOATING, leg.NEXT_ANNUITY) if later else (leg.FLOATING, leg.ANNUITY)
    return (load(legs, floating, row, n) - rate * load(legs, annuity, row, n)) * per_annuity


@inlined
def per_slope(seen: tuple[Lanes, Lanes], true: tuple[Lanes, Lanes], metric: tuple[float, float]) -> Lanes:
    """1/|∇R|. Where the slope vanishes, as at an edge or a turning point, |σ_R|/5 is its floor."""
    size = metric[0] * seen[0] * seen[0] + metric[1] * seen[1] * seen[1]
    least = (metric[0] * true[0] * true[0] + metric[1] * true[1] * true[1]) / 25 + 1e-150
    return 1 / root(where(size > least, size, least))


@inlined
def annuity_along(slopes: Floats, later: int, n: int, metric: tuple[float, float]) -> Lanes:
    """∇A·∇R."""
    first = metric[0] * load(slopes, 0, 2 * later, n) * load(slopes, 0, 2 * later + 1, n)
    return first + metric[1] * load(slopes, 1, 2 * later, n) * load(slopes, 1, 2 * later + 1, n)


@lean
def _add_responses(legs: Floats, slopes: Floats, table: Floats, metric: tuple[float, float], target: Floats) -> None:
    """Fill the target's rows from EXPOSURE on."""
    for later in range(2):
        for n in range(0, table.shape[1], WIDTH):
            rate, per = load(table, RATE + 2 * later, n), inverse(load(table, ANNUITY + 2 * later, n))
            true = (
                response_of(legs, later, leg.FIRST_FACTOR, n, rate, per),
                response_of(legs, later, leg.SECOND_FACTOR, n, rate, per),
            )
            seen = (load(slopes, 0, 2 * later + 1, n), load(slopes, 1, 2 * later + 1, n))
            scale = per_slope(seen, true, metric)
            exposure = response_of(legs, later, leg.DRIFT_ERROR, n, rate, per) * scale
            explained = exposure * scale * annuity_along(slopes, later, n, metric)
            store(exposure, target, EXPOSURE + later, n)
            annuity_move = load(legs, leg.ANNUITY + 2 * later, leg.DRIFT_ERROR, n)
            store((annuity_move - explained) * per, target, RESIZING + later, n)
            for f in range(2 * later):
                excess = load(legs, leg.NEXT_ANNUITY, leg.FIRST_FACTOR + f, n) - load(slopes, f, 2, n)
                store((true[f] - seen[f]) * scale, target, EXCESS + PER_FACTOR * f, n)
                store(seen[f] * scale, target, SLOPE + PER_FACTOR * f, n)
                store(excess * per, target, ANNUITY_EXCESS + PER_FACTOR * f, n)
