"""The adjoint of `swaps_on_mesh.py` and of `swaps_at_points.py`, which defines the rows. It runs:

    fields_bar (ROWS, nodes) → table_bar (ROWS, points) → legs_bar (5, 4, points) → `swap_legs_adjoint.py`

The first arrow transposes the Chebyshev interpolation. Most rows are interpolated as log(field + shift), so their
adjoints are multiplied by field + shift at the nodes, and divided by it at the points. The table is recomputed.
"""

import numpy as np

from driftgrid.grid import swap_legs as leg
from driftgrid.grid.mesh import Mesh
from driftgrid.grid.model_summary import ModelSummary
from driftgrid.grid.problem import Problem, is_projected
from driftgrid.grid.problem_adjoint import ProblemAdjoints, add, finite
from driftgrid.grid.stencil import inner_lanes, stencil_on, transposed_slopes, weights_for
from driftgrid.grid.swap_legs_adjoint import legs_adjoint
from driftgrid.grid.swaps_at_points import (
    ANNUITY,
    ANNUITY_EXCESS,
    BOND,
    EXCESS,
    EXPOSURE,
    FLOATING,
    GROWTH,
    PER_FACTOR,
    RATE,
    RESIZING,
    ROWS,
    SLOPE,
    SWAP,
    Sample,
    annuity_along,
    inverse,
    per_slope,
    response_of,
    rows_in_use,
    sample_at,
)
from driftgrid.grid.widening import Nodes
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.chebyshev import SERIES_BACK, SLOPES_BACK, along_axis, basis_on
from driftgrid.numerics.compiler import inner, scratch
from driftgrid.numerics.lanes import WIDTH, load, spread, store, total, where
from driftgrid.numerics.matrices import Part, multiply


@inner
def fields_adjoint(
    problem: Problem, summary: ModelSummary, date: int, nodes: Nodes, fields_bar: Floats, bars: ProblemAdjoints
) -> None:
    """Reverse `fields_on`, and add the result to `bars`. `fields_bar` is overwritten."""
    fields, row = nodes.fields, problem.rows[date]
    sample = sample_at(problem, summary, date, nodes.mesh, nodes.counts)
    for n in range(0, fields.shape[1], WIDTH):
        annuity, swap_bar = load(fields, ANNUITY, n), load(fields_bar, SWAP, n)
        floating_bar = load(fields_bar, FLOATING, n) + swap_bar
        add(floating_bar * load(fields, RATE, n) + swap_bar * problem.strikes[row], fields_bar, ANNUITY, n)
        add(floating_bar * annuity, fields_bar, RATE, n)
        bars.strikes[row] += total(finite(swap_bar * annuity))
    table_bar = fields_bar
    if sample.counts[0]:
        table_bar = _at_points(problem.operators, nodes.mesh, sample, fields, rows_in_use(problem), fields_bar)
    legs_bar = np.zeros(sample.legs.shape)
    if is_projected(problem):
        slopes_bar = _responses_adjoint(sample, summary.metric, table_bar, legs_bar)
        if sample.counts[0]:
            _series_slopes_adjoint(problem.operators, nodes.mesh, sample, slopes_bar, table_bar)
        else:
            _mesh_slopes_adjoint(nodes.mesh, problem.stencil_step, slopes_bar, table_bar)
    _plain_rows_adjoint(sample.table, table_bar, legs_bar)
    legs_adjoint(problem, summary.directions, date, sample.states, legs_bar, bars)


@inner
def _at_points(
    operators: Floats, mesh: Mesh, sample: Sample, fields: Floats, rows: tuple[int, int, int], fields_bar: Floats
) -> Floats:
    """The transpose of the interpolation."""
    (low, split, high), (width, height), columns, lines = rows, sample.counts, mesh[0].size, mesh[1].size
    count, points, scales = high - low, width * height, sample.scales
    for row in range(low, high):
        for n in range(0, fields.shape[1], WIDTH):
            size = load(fields, row, n) + scales[row, 1] if row < split else spread(1.0)
            store(finite(load(fields_bar, row, n) * size), fields_bar, row, n)
    by_degree, along = basis_on(columns, width, columns).reshape(width, columns), scratch((columns, width))
    for n in range(columns):
        for start in range(0, width, WIDTH):
            polynomials, at_node = by_degree[start:], along[n, start:]
            for degree in range(WIDTH):
                at_node[degree] = polynomials[degree, n]
    series = scratch(count * lines * width)
    own, packed = Part(low * lines * columns, columns, 1), Part(0, width, 1)
    multiply(fields_bar.ravel(), own, along.ravel(), packed, series, packed, (count * lines, columns, width))
    if height > 1:
        across, by_line, series = basis_on(lines, height, lines), series, scratch(count * points)
        for row in range(count):
            own, target = Part(row * lines * width, width, 1), Part(row * points, width, 1)
            multiply(across, Part(0, len(across) // height, 1), by_line, own, series, target, (height, lines, width))
        series = along_axis(operators, SERIES_BACK, 1, sample.counts, series, count)
    smooth_bar = along_axis(operators, SERIES_BACK, 0, sample.counts, series, count)
    table_bar = np.zeros((ROWS, points))
    for row in range(low, high):
        for n in range(0, points, WIDTH):
            size = load(sample.table, row, n) + scales[row, 1] if row < split else spread(1.0)
            store(load(smooth_bar, (row - low) * points + n) / size, table_bar, row, n)
    return table_bar


@inner
def _responses_adjoint(sample: Sample, metric: tuple[float, float], table_bar: Floats, legs_bar: Floats) -> Floats:
    """Reverse `_add_responses`. Adds to `table_bar`, sets `legs_bar`, and returns the adjoint of the slopes."""
    legs, table, slopes, slopes_bar = sample.legs, sample.table, sample.slopes, np.zeros(sample.slopes.shape)
    for later in range(2):
        floating, annuity = (leg.NEXT_FLOATING, leg.NEXT_ANNUITY) if later else (leg.FLOATING, leg.ANNUITY)
        for n in range(0, table.shape[1], WIDTH):
            rate, per = load(table, RATE + 2 * later, n), inverse(load(table, ANNUITY + 2 * later, n))
            moves = (
                response_of(legs, later, leg.DRIFT_ERROR, n, rate, per),
                response_of(legs, later, leg.FIRST_FACTOR, n, rate, per),
                response_of(legs, later, leg.SECOND_FACTOR, n, rate, per),
            )
            own = 2 * later  # the row of the annuity's slope. The rate's is the next.
            seen = (load(slopes, 0, own + 1, n), load(slopes, 1, own + 1, n))
            scale, along = per_slope(seen, (moves[1], moves[2]), metric), annuity_along(slopes, later, n, metric)
            resizing_bar, exposure = load(table_bar, RESIZING + later, n) * per, moves[0] * scale
            along_bar, scale_bar = -resizing_bar * exposure * scale, -resizing_bar * exposure * along
            resizing = (load(legs, annuity, leg.DRIFT_ERROR, n) - exposure * scale * along) * per
            add(-resizing_bar * resizing, table_bar, ANNUITY + own, n)
            for i in range(1 + 2 * later):  # the exposure, and then each factor's excesses
                output_bar = load(table_bar, EXCESS + PER_FACTOR * (i - 1) if i else EXPOSURE + later, n)
                annuity_bar = resizing_bar
                if i:
                    seen_bar = load(table_bar, SLOPE + PER_FACTOR * (i - 1), n) - output_bar
                    annuity_bar = load(table_bar, ANNUITY_EXCESS + PER_FACTOR * (i - 1), n) * per
                    scale_bar += seen_bar * seen[i - 1]
                    store(seen_bar * scale, slopes_bar, i - 1, own + 1, n)
                    store(-annuity_bar, slopes_bar, i - 1, own, n)
                    eta = (load(legs, annuity, leg.DRIFT_ERROR + i, n) - load(slopes, i - 1, own, n)) * per
                    add(-annuity_bar * eta, table_bar, ANNUITY + own, n)
                else:
                    output_bar -= resizing_bar * scale * along
                move_bar = output_bar * scale * per
                scale_bar += output_bar * moves[i]
                store(finite(move_bar), legs_bar, floating, leg.DRIFT_ERROR + i, n)
                store(finite(annuity_bar - move_bar * rate), legs_bar, annuity, leg.DRIFT_ERROR + i, n)
                add(-move_bar * load(legs, annuity, leg.DRIFT_ERROR + i, n), table_bar, RATE + own, n)
                add(-move_bar * moves[i], table_bar, ANNUITY + own, n)
            size = (metric[0] * seen[0] * seen[0] + metric[1] * seen[1] * seen[1]) * scale * scale
            size_bar = where(size > 0.999999, -scale_bar * scale * scale * scale, 0.0)  # 0 at `per_slope`'s floor
            for f in range(2):
                seen_bar = metric[f] * (size_bar * seen[f] + along_bar * load(slopes, f, own, n))
                store(finite(load(slopes_bar, f, own + 1, n) + seen_bar), slopes_bar, f, own + 1, n)
                store(finite(load(slopes_bar, f, own, n) + along_bar * metric[f] * seen[f]), slopes_bar, f, own, n)
    return slopes_bar


@inner
def _series_slopes_adjoint(
    operators: Floats, mesh: Mesh, sample: Sample, slopes_bar: Floats, table_bar: Floats
) -> None:
    points = table_bar.shape[1]
    weighted = scratch(4 * points)
    for axis in range(2 if sample.counts[1] > 1 else 1):
        per_unit = 2 / (mesh[axis].spacing * (mesh[axis].size - 1))
        for row in range(4):
            for n in range(0, points, WIDTH):
                size = load(sample.table, ANNUITY + row, n) + sample.scales[ANNUITY + row, 1]
                store(per_unit * size * load(slopes_bar, axis, row, n), weighted, row * points + n)
        logs_bar = along_axis(operators, SLOPES_BACK, axis, sample.counts, weighted, 4)
        for row in range(4):
            for n in range(0, points, WIDTH):
                through_size = load(slopes_bar, axis, row, n) * load(sample.slopes, axis, row, n)
                log_bar = load(logs_bar, row * points + n) + through_size
                size = load(sample.table, ANNUITY + row, n) + sample.scales[ANNUITY + row, 1]
                add(log_bar / size, table_bar, ANNUITY + row, n)


@inner
def _mesh_slopes_adjoint(mesh: Mesh, stencil_step: int, slopes_bar: Floats, table_bar: Floats) -> None:
    stencil, nodes = stencil_on(mesh, stencil_step), table_bar.shape[1]
    (weights, edge), starts = weights_for(stencil, nodes, 2), inner_lanes(mesh, stencil)
    for row in range(4):
        for n in starts:
            for f in range(2):
                store(finite(load(slopes_bar, f, row, n)), weights, f, edge + n)
        for n in range(0, nodes, WIDTH):
            add(transposed_slopes(weights, 0, edge + n, stencil), table_bar, ANNUITY + row, n)


@inner
def _plain_rows_adjoint(table: Floats, table_bar: Floats, legs_bar: Floats) -> None:
    for n in range(0, table.shape[1], WIDTH):
        for later in range(2):
            floating_bar = load(table_bar, RATE + 2 * later, n) * inverse(load(table, ANNUITY + 2 * later, n))
            annuity_bar = load(table_bar, ANNUITY + 2 * later, n) - floating_bar * load(table, RATE + 2 * later, n)
            store(finite(floating_bar), legs_bar, leg.FLOATING + 2 * later, leg.VALUE, n)
            store(finite(annuity_bar), legs_bar, leg.ANNUITY + 2 * later, leg.VALUE, n)
        growth = load(table, GROWTH, n)
        bond_bar = load(table_bar, GROWTH, n) * growth / load(table, BOND, n)
        store(finite(load(table_bar, BOND, n) + bond_bar), legs_bar, leg.BONDS, 0, n)
        store(finite(-bond_bar * growth), legs_bar, leg.BONDS, 1, n)
