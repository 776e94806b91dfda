"""A date's swaps on its mesh, from few curves.

The logarithms of bonds, annuities and shifted rates are nearly straight in X. So the forward map is evaluated at
Chebyshev points, and those logarithms are interpolated. Where that cannot meet its tolerance, or would save nothing,
the map is evaluated at every node, as in the paper.

    log(sign × (field + shift)) = Σ_ij c_ij T_i(x) T_j(y)

The T are Chebyshev polynomials over the mesh. `series` holds c, flat, as (rows, counts[1], counts[0]). The rows are
those of `swaps_at_points.py`; from EXPOSURE on, the series is of the field itself.
"""

import math

from driftgrid.grid.mesh import Mesh
from driftgrid.grid.model_summary import ModelSummary, steepest
from driftgrid.grid.problem import Problem
from driftgrid.grid.swaps_at_points import ANNUITY, EVERY_NODE, FLOATING, RATE, ROWS, SWAP, rows_in_use, sample_at
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.chebyshev import (
    MOST_POINTS,
    SERIES,
    STEP,
    Counts,
    along_axis,
    basis_on,
)
from driftgrid.numerics.compiler import aligned, inner, lean, scratch
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import WIDTH, load, store
from driftgrid.numerics.matrices import Part, multiply_flipped, multiply_mirrored

# Of the last coefficients of a logarithm, in one factor and in two. A price's error, and so its jump where a count of
# points changes, is about a thousandth of that.
_TOLERANCES = (1e-6, 1e-5)
_LOOSER = 1000.0  # for the rows that only shape a small correction


@inner
def fields_on(problem: Problem, summary: ModelSummary, date: int, mesh: Mesh, more: Floats) -> tuple[Floats, Counts]:
    """(ROWS, nodes), and the counts of the points that they come from.

    `more` carries, from date to date, how many points each axis needed beyond the model's count.
    """
    first, nodes = problem.first[problem.rows[date]], mesh[0].size * mesh[1].size
    tolerance, (low, split, high) = _TOLERANCES[int(mesh[1].size > 1)], rows_in_use(problem)
    while True:
        counts = (
            _points_for(summary, first, 0, mesh, tolerance, more[0], WIDTH),
            _points_for(summary, first, 1, mesh, tolerance, more[1], STEP) if mesh[1].size > 1 else 1,
        )
        few = len(problem.operators) > 0 and date > 0 and mesh[0].spacing > 0 and max(counts) <= MOST_POINTS
        few = few and counts[0] * counts[1] < 0.7 * nodes  # with more, interpolating costs what it saves
        sample = sample_at(problem, summary, date, mesh, counts if few else EVERY_NODE)
        if not few:
            return sample.table, EVERY_NODE
        series = along_axis(problem.operators, SERIES, 0, counts, sample.smooth[low:].ravel(), high - low)
        if counts[1] > 1:
            series = along_axis(problem.operators, SERIES, 1, counts, series, high - low)
        met = True
        for axis in range(2 if counts[1] > 1 else 1):
            if not _last_terms(series, counts, axis, split - low, high - low) < tolerance:
                more[axis], met = min(more[axis] + (STEP if axis else WIDTH), MOST_POINTS), False
        if met:
            fields = aligned((ROWS, nodes))
            _evaluate(series, counts, mesh, (low, split, high), sample.scales, fields.ravel())
            _add_swap(fields, problem.strikes[problem.rows[date]])
            return fields, counts


@lean
def _points_for(
    summary: ModelSummary, first: int, axis: int, mesh: Mesh, tolerance: float, more: float, step: int
) -> int:
    """log(1 + δL) is singular at a distance π/v from the real line, so its series falls by Bernstein's ratio."""
    half_width = 0.5 * mesh[axis].spacing * mesh[axis].size
    needed = math.log(1 / tolerance) / math.asinh(math.pi / (steepest(summary, first, axis) * half_width + 1e-9))
    return math.ceil(min(needed + more, 2.0 * MOST_POINTS) / step) * step


@lean
def _last_terms(series: Floats, counts: Counts, axis: int, logarithms: int, rows: int) -> float:
    """The largest of the last two coefficients along an axis, as a measure of the error. NaN stays NaN."""
    stride, other_stride = (1, counts[0]) if axis == 0 else (counts[0], 1)
    largest = 0.0
    for row in range(rows):
        last = row * counts[0] * counts[1] + (counts[axis] - 1) * stride
        for at in range(last, last + counts[1 - axis] * other_stride, other_stride):
            size = (abs(series[at]) + abs(series[at - stride])) / (2 if row < logarithms else 2 * _LOOSER)
            largest = size if size > largest or math.isnan(size) else largest
    return largest


@inner
def _evaluate(
    series: Floats, counts: Counts, mesh: Mesh, rows: tuple[int, int, int], scales: Floats, fields: Floats
) -> None:
    """Set the `rows_in_use` of flat fields from their series. In two factors each is finished while in the cache."""
    (width, height), (low, split, high), columns, lines = counts, rows, mesh[0].size, mesh[1].size
    along, across = basis_on(columns, width, columns // 2), basis_on(lines, height if height > 1 else 0, lines)
    by_degree, basis, nodes = scratch(height * columns), Part(0, len(along) // width, 1), lines * columns
    if height == 1:
        target = Part(low * columns, columns, 1)
        multiply_mirrored(series, Part(0, width, 1), along, basis, fields, target, (high - low, width, columns))
    for row in range(low, high):
        if height > 1:
            own, between = Part((row - low) * height * width, width, 1), Part(0, columns, 1)
            multiply_mirrored(series, own, along, basis, by_degree, between, (height, width, columns))
            by_line, target = Part(0, 1, len(across) // height), Part(row * nodes, columns, 1)
            multiply_flipped(across, by_line, by_degree, between, fields, target, (lines, height, columns))
        if row < split:
            sign, shift = scales[row, 0], scales[row, 1]
            for n in range(row * nodes, (row + 1) * nodes, WIDTH):
                store(sign * exp(load(fields, n)) - shift, fields, n)


@lean
def _add_swap(fields: Floats, strike: float) -> None:
    for n in range(0, fields.shape[1], WIDTH):
        annuity, rate = load(fields, ANNUITY, n), load(fields, RATE, n)
        store(annuity * rate, fields, FLOATING, n)
        store(annuity * (rate + strike), fields, SWAP, n)
