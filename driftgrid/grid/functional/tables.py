"""Functions of X, each on an axis of its own, laid end to end in one flat array."""

import numpy as np

from driftgrid.grid.mesh import POINT, Axis
from driftgrid.grid.transition import carried_forward, expectation
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, summing

# The columns of an array of axes. START counts the nodes of the axes before, and VARIANCE is X's.
SPACING, LOW, SIZE, START, VARIANCE = range(5)
_SECOND_DIFFERENCE = (-49 / 18, 3 / 2, -3 / 20, 1 / 90)  # of sixth order


@inlined
def axis_at(axes: Floats, date: int) -> Axis:
    return Axis(axes[date, SPACING], int(axes[date, LOW]), int(axes[date, SIZE]))


@inner
def flat_table(axes: Floats, rows: int) -> Floats:
    """Zeros, with room for so many rows on every axis."""
    return np.zeros(rows * int(axes[-1, START] + axes[-1, SIZE]))


@inner
def table_at(flat: Floats, axes: Floats, date: int) -> Floats:
    """(rows, nodes): a view of one date's part."""
    rows, size = len(flat) // int(axes[-1, START] + axes[-1, SIZE]), int(axes[date, SIZE])
    start = rows * int(axes[date, START])
    return flat[start : start + rows * size].reshape(rows, size)


@inner
def rolled_to(table: Floats, axes: Floats, date: int, earlier: Axis, variance: float) -> Floats:
    """The expectation of a date's table, at a time when X has this variance."""
    step = max(axes[date, VARIANCE] - variance, 0.0)
    return expectation(table, (axis_at(axes, date), POINT), (earlier, POINT), (variance, 0.0), (step, 0.0))


@inner
def rolled_adjoint(
    rolled_bar: Floats, table: Floats, axes: Floats, date: int, earlier: Axis, variance: float
) -> tuple[Floats, float]:
    """The gradients in the table, and in the step's variance. By the heat equation, that is half the curvature's."""
    axis, step = axis_at(axes, date), max(axes[date, VARIANCE] - variance, 0.0)
    table_bar = carried_forward(rolled_bar, (earlier, POINT), (axis, POINT), (variance, 0.0), (step, 0.0))
    return table_bar, _on_curvature(table_bar, table) / (2 * axis.spacing**2) if axis.spacing else 0.0


@summing
def _on_curvature(table_bar: Floats, table: Floats) -> float:
    total, (centre, one, two, three) = 0.0, _SECOND_DIFFERENCE
    for row in range(len(table)):
        bars, values = table_bar[row], table[row]
        for n in range(len(values) - 6):
            near = centre * values[n + 3] + one * (values[n + 2] + values[n + 4])
            total += bars[n + 3] * (near + two * (values[n + 1] + values[n + 5]) + three * (values[n] + values[n + 6]))
    return total


@summing
def dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for n in range(len(one)):
        total += one[n] * other[n]
    return total
