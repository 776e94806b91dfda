"""A date's fields on the induction's mesh, from the problem's tables, and the adjoint of that.

A deal that enters swaps has one leg, the swap. One that observes G has two: the bonds of its period's start and end.
"""

import numpy as np

from driftgrid.grid.functional.tables import rolled_adjoint, rolled_to, table_at
from driftgrid.grid.mesh import Axis, variance_at
from driftgrid.grid.model_summary import ModelSummary
from driftgrid.grid.problem import Problem, observes_growth
from driftgrid.grid.problem_adjoint import ProblemAdjoints
from driftgrid.grid.swaps_at_points import BOND, GROWTH, ROWS, SWAP
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner

_VANISHED = 1e-100  # a bond beyond its table's axis


@inner
def tabulated_fields(problem: Problem, summary: ModelSummary, date: int, axis: Axis) -> Floats:
    fields, row, axes = np.empty((ROWS, axis.size)), problem.rows[date], problem.table_axes
    for n in range(axis.size):
        fields[SWAP, n], fields[GROWTH, n], fields[BOND, n] = 0.0, 1.0, summary.bonds[problem.first[row]]
    if problem.eventful[date]:
        legs = rolled_to(table_at(problem.tables, axes, row), axes, row, axis, variance_at(problem.curve, date, 0))
        for n in range(axis.size):
            if not observes_growth(problem.events):
                fields[SWAP, n] = legs[0, n]
            elif min(abs(legs[0, n]), abs(legs[1, n])) > _VANISHED:
                fields[BOND, n], fields[GROWTH, n] = legs[0, n], legs[0, n] / legs[1, n]
    return fields


@inner
def tabulated_adjoint(
    problem: Problem, date: int, axis: Axis, fields: Floats, fields_bar: Floats, bars: ProblemAdjoints
) -> None:
    row, axes = problem.rows[date], problem.table_axes
    table, own_bar = table_at(problem.tables, axes, row), table_at(bars.tables, axes, row)
    legs_bar = np.empty((len(table), axis.size))
    for n in range(axis.size):
        if observes_growth(problem.events):
            log_growth_bar = fields_bar[GROWTH, n] * fields[GROWTH, n]
            legs_bar[0, n] = fields_bar[BOND, n] + log_growth_bar / fields[BOND, n]
            legs_bar[1, n] = -log_growth_bar * fields[GROWTH, n] / fields[BOND, n]
        else:
            legs_bar[0, n] = fields_bar[SWAP, n]
    table_bar, step_bar = rolled_adjoint(legs_bar, table, axes, row, axis, variance_at(problem.curve, date, 0))
    for leg in range(len(table)):
        for n in range(table.shape[1]):
            own_bar[leg, n] = table_bar[leg, n]
    bars.table_variances[row] += step_bar
    bars.variances[date, 0] -= step_bar
