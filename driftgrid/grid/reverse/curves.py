"""From a gradient in a date's fields to one in the legs at its few points, and on to the model and the contract."""

import numpy as np

from driftgrid.grid import legs as leg
from driftgrid.grid.mesh import Mesh
from driftgrid.grid.nodes import Nodes
from driftgrid.grid.outline import Outline
from driftgrid.grid.points import (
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
from driftgrid.grid.problem import Problem
from driftgrid.grid.reverse.legs import undo_legs
from driftgrid.grid.reverse.sums import Sums, add, finite
from driftgrid.grid.stencil import inner_lanes, stencil_on, transposed_slopes, weights_for
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.chebyshev import SERIES_BACK, SLOPES_BACK, along_axis, basis_on
from driftgrid.numerics.compiler import inner
from driftgrid.numerics.lanes import WIDTH, load, spread, store, total, where
from driftgrid.numerics.matrices import Part, multiply


@inner
def undo_fields(problem: Problem, outline: Outline, date: int, nodes: Nodes, by_fields: Floats, sums: Sums) -> None:
    fields, row = nodes.fields, problem.rows[date]
    sample = sample_at(problem, outline, date, nodes.mesh, nodes.counts)
    for n in range(0, fields.shape[1], WIDTH):
        annuity, by_swap = load(fields, ANNUITY, n), load(by_fields, SWAP, n)
        by_floating = load(by_fields, FLOATING, n) + by_swap
        add(by_floating * load(fields, RATE, n) + by_swap * problem.strikes[row], by_fields, ANNUITY, n)
        add(by_floating * annuity, by_fields, RATE, n)
        sums.strikes[row] += total(finite(by_swap * annuity))
    by_table = by_fields
    if sample.counts[0]:
        by_table = _at_points(problem.operators, nodes.mesh, sample, fields, rows_in_use(problem), by_fields)
    by_legs = np.zeros(sample.legs.shape)
    if problem.gap:
        by_slopes = _undo_responses(sample, outline.metric, by_table, by_legs)
        if sample.counts[0]:
            _undo_series_slopes(problem.operators, nodes.mesh, sample, by_slopes, by_table)
        else:
            _undo_mesh_slopes(nodes.mesh, problem.gap, by_slopes, by_table)
    _undo_plain_rows(sample.table, by_table, by_legs)
    undo_legs(problem, outline.directions, date, sample.states, by_legs, sums)


@inner
def _at_points(
    operators: Floats, mesh: Mesh, sample: Sample, fields: Floats, rows: tuple[int, int, int], by_fields: Floats
) -> Floats:
    """The transpose of the interpolation."""
    (low, split, high), (width, height), columns, lines = rows, sample.counts, mesh[0].size, mesh[1].size
    count, points, scales = high - low, width * height, sample.scales
    for row in range(low, high):
        for n in range(0, fields.shape[1], WIDTH):
            size = load(fields, row, n) + scales[row, 1] if row < split else spread(1.0)
            store(finite(load(by_fields, row, n) * size), by_fields, row, n)
    along = basis_on(columns, width, columns).reshape(width, columns).T.copy().ravel()
    series = np.empty(count * lines * width)
    own, packed = Part(low * lines * columns, columns, 1), Part(0, width, 1)
    multiply(by_fields.ravel(), own, along, packed, series, packed, (count * lines, columns, width))
    if height > 1:
        across, by_line, series = basis_on(lines, height, lines), series, np.empty(count * points)
        for row in range(count):
            own, target = Part(row * lines * width, width, 1), Part(row * points, width, 1)
            multiply(across, Part(0, len(across) // height, 1), by_line, own, series, target, (height, lines, width))
        series = along_axis(operators, SERIES_BACK, 1, sample.counts, series, count)
    by_smooth, by_table = along_axis(operators, SERIES_BACK, 0, sample.counts, series, count), np.zeros((ROWS, points))
    for row in range(low, high):
        for n in range(0, points, WIDTH):
            size = load(sample.table, row, n) + scales[row, 1] if row < split else spread(1.0)
            store(load(by_smooth, (row - low) * points + n) / size, by_table, row, n)
    return by_table


@inner
def _undo_responses(sample: Sample, metric: tuple[float, float], by_table: Floats, by_legs: Floats) -> Floats:
    """Returns the gradient in the sample's slopes."""
    legs, table, slopes, by_slopes = sample.legs, sample.table, sample.slopes, np.zeros(sample.slopes.shape)
    for later in range(2):
        floating, annuity = (leg.NEXT_FLOATING, leg.NEXT_ANNUITY) if later else (leg.FLOATING, leg.ANNUITY)
        for n in range(0, table.shape[1], WIDTH):
            rate, per = load(table, RATE + 2 * later, n), inverse(load(table, ANNUITY + 2 * later, n))
            moves = (
                response_of(legs, later, leg.TWIST, n, rate, per),
                response_of(legs, later, leg.FIRST_FACTOR, n, rate, per),
                response_of(legs, later, leg.SECOND_FACTOR, n, rate, per),
            )
            own = 2 * later  # the row of the annuity's slope. The rate's is the next.
            seen = (load(slopes, 0, own + 1, n), load(slopes, 1, own + 1, n))
            scale, along = per_slope(seen, (moves[1], moves[2]), metric), annuity_along(slopes, later, n, metric)
            by_resizing, exposure = load(by_table, RESIZING + later, n) * per, moves[0] * scale
            by_along, by_scale = -by_resizing * exposure * scale, -by_resizing * exposure * along
            resizing = (load(legs, annuity, leg.TWIST, n) - exposure * scale * along) * per
            add(-by_resizing * resizing, by_table, ANNUITY + own, n)
            for i in range(1 + 2 * later):  # the exposure, and then each factor's excesses
                by_output = load(by_table, EXCESS + PER_FACTOR * (i - 1) if i else EXPOSURE + later, n)
                by_annuity = by_resizing
                if i:
                    by_seen = load(by_table, SLOPE + PER_FACTOR * (i - 1), n) - by_output
                    by_annuity = load(by_table, ANNUITY_EXCESS + PER_FACTOR * (i - 1), n) * per
                    by_scale += by_seen * seen[i - 1]
                    store(by_seen * scale, by_slopes, i - 1, own + 1, n)
                    store(-by_annuity, by_slopes, i - 1, own, n)
                    eta = (load(legs, annuity, leg.TWIST + i, n) - load(slopes, i - 1, own, n)) * per
                    add(-by_annuity * eta, by_table, ANNUITY + own, n)
                else:
                    by_output -= by_resizing * scale * along
                by_move = by_output * scale * per
                by_scale += by_output * moves[i]
                store(finite(by_move), by_legs, floating, leg.TWIST + i, n)
                store(finite(by_annuity - by_move * rate), by_legs, annuity, leg.TWIST + i, n)
                add(-by_move * load(legs, annuity, leg.TWIST + i, n), by_table, RATE + own, n)
                add(-by_move * moves[i], by_table, ANNUITY + own, n)
            size = (metric[0] * seen[0] * seen[0] + metric[1] * seen[1] * seen[1]) * scale * scale
            by_size = where(size > 0.999999, -by_scale * scale * scale * scale, 0.0)  # unless something stood in
            for f in range(2):
                by_seen = metric[f] * (by_size * seen[f] + by_along * load(slopes, f, own, n))
                store(finite(load(by_slopes, f, own + 1, n) + by_seen), by_slopes, f, own + 1, n)
                store(finite(load(by_slopes, f, own, n) + by_along * metric[f] * seen[f]), by_slopes, f, own, n)
    return by_slopes


@inner
def _undo_series_slopes(operators: Floats, mesh: Mesh, sample: Sample, by_slopes: Floats, by_table: Floats) -> None:
    points = by_table.shape[1]
    weighted = np.empty(4 * points)
    for axis in range(2 if sample.counts[1] > 1 else 1):
        per_unit = 2 / (mesh[axis].spacing * (mesh[axis].size - 1))
        for row in range(4):
            for n in range(0, points, WIDTH):
                size = load(sample.table, ANNUITY + row, n) + sample.scales[ANNUITY + row, 1]
                store(per_unit * size * load(by_slopes, axis, row, n), weighted, row * points + n)
        by_logs = along_axis(operators, SLOPES_BACK, axis, sample.counts, weighted, 4)
        for row in range(4):
            for n in range(0, points, WIDTH):
                by_log = load(by_logs, row * points + n) + load(by_slopes, axis, row, n) * load(
                    sample.slopes, axis, row, n
                )
                add(
                    by_log / (load(sample.table, ANNUITY + row, n) + sample.scales[ANNUITY + row, 1]),
                    by_table,
                    ANNUITY + row,
                    n,
                )


@inner
def _undo_mesh_slopes(mesh: Mesh, gap: int, by_slopes: Floats, by_table: Floats) -> None:
    stencil, nodes = stencil_on(mesh, gap), by_table.shape[1]
    (weights, edge), starts = weights_for(stencil, nodes, 2), inner_lanes(mesh, stencil)
    for row in range(4):
        for n in starts:
            for f in range(2):
                store(finite(load(by_slopes, f, row, n)), weights, f, edge + n)
        for n in range(0, nodes, WIDTH):
            add(transposed_slopes(weights, 0, edge + n, stencil), by_table, ANNUITY + row, n)


@inner
def _undo_plain_rows(table: Floats, by_table: Floats, by_legs: Floats) -> None:
    for n in range(0, table.shape[1], WIDTH):
        for later in range(2):
            by_floating = load(by_table, RATE + 2 * later, n) * inverse(load(table, ANNUITY + 2 * later, n))
            by_annuity = load(by_table, ANNUITY + 2 * later, n) - by_floating * load(table, RATE + 2 * later, n)
            store(finite(by_floating), by_legs, leg.FLOATING + 2 * later, leg.VALUE, n)
            store(finite(by_annuity), by_legs, leg.ANNUITY + 2 * later, leg.VALUE, n)
        growth = load(table, GROWTH, n)
        by_bond = load(by_table, GROWTH, n) * growth / load(table, BOND, n)
        store(finite(load(by_table, BOND, n) + by_bond), by_legs, leg.BONDS, 0, n)
        store(finite(-by_bond * growth), by_legs, leg.BONDS, 1, n)
