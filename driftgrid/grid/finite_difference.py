"""Finite-difference steppers for the heat equation u_s = ½ u_xx, equation (21) of Pietersz et al. on X's clock.

Each works on the later date's mesh, holds its edges fixed (zero convexity), and is then read at the earlier nodes.
A `ratio` is ½ Δs / Δx² along one axis.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.stepping import Step, roll_back
from driftgrid.grid.transition import expectation, gaussian_band
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import implements, inner


class ExplicitSteps(NamedTuple):
    steps_per_year: int  # 0 to choose from the mesh
    needed: Floats  # (1,): raised to the steps per year that an interval needs, if it was given fewer


class CrankNicolsonSteps(NamedTuple):
    steps_per_year: int
    needed: Floats


class HopscotchSteps(NamedTuple):
    steps_per_year: int
    needed: Floats


@inner
def _whole_ratios(step: Step) -> tuple[float, float]:
    """Each axis's ratio, were the interval taken in one step."""
    along = max(step.later_variances[0] - step.earlier_variances[0], 0.0)
    across = max(step.later_variances[1] - step.earlier_variances[1], 0.0)
    return (
        0.5 * along / step.later[0].spacing ** 2 if along else 0.0,
        0.5 * across / step.later[1].spacing ** 2 if across else 0.0,
    )


@inner
def _count_steps(steps_per_year: int, needed: Floats, years: float, best: float, least: float) -> int:
    if steps_per_year == 0:
        return math.ceil(best)
    steps = math.ceil(steps_per_year * years - 1e-9)
    if steps < least:
        needed[0] = max(needed[0], math.ceil(least) / years)
    return steps


@inner
def _read_at_earlier_nodes(values: Floats, step: Step) -> Floats:
    along = gaussian_band(step.earlier[0], step.later[0], 0.0, 1.0)
    across = gaussian_band(step.earlier[1], step.later[1], 0.0, 1.0)
    return expectation(values, step.later, along, across)


@inner
def _inner_rows(values: Floats, step: Step) -> tuple[list[int], int]:
    """Every field's rows that are not edges, and the distance between rows (0 if a field has only one)."""
    columns, rows = step.later[0].size, step.later[1].size
    inside = [row for row in range(len(values) // columns) if rows == 1 or 0 < row % rows < rows - 1]
    return inside, 0 if rows == 1 else columns


@implements(roll_back, ExplicitSteps)
def _explicit(stepper: ExplicitSteps, values: Floats, step: Step) -> Floats:
    """At a ratio of 1/6 the leading errors in time and space cancel. Ratios that sum to over ½ are unstable."""
    along, across = _whole_ratios(step)
    stable = 2 * (along + across)
    steps = _count_steps(stepper.steps_per_year, stepper.needed, step.years, 6 * max(along, across), stable)
    steps = max(steps, math.ceil(stable), 1)  # go on, to learn what every interval needs before refusing
    along, across = along / steps, across / steps
    columns = step.later[0].size
    rows, stride = _inner_rows(values, step)
    old, new = values.copy(), values.copy()
    for _ in range(steps):
        for row in rows:
            start = row * columns
            here, below, above, target = old[start:], old[start - stride :], old[start + stride :], new[start:]
            for i in range(columns - 2):
                centre = here[i + 1]
                sideways = along * (here[i] - 2 * centre + here[i + 2])
                target[i + 1] = centre + sideways + across * (below[i + 1] - 2 * centre + above[i + 1])
        old, new = new, old
    return _read_at_earlier_nodes(old, step)


@implements(roll_back, HopscotchSteps)
def _hopscotch(stepper: HopscotchSteps, values: Floats, step: Step) -> Floats:
    """One colour of a chessboard steps explicitly, then the other implicitly from its new neighbours; colours swap.

    At ratios that sum to 1/√12 the leading errors cancel in one factor.
    """
    along, across = _whole_ratios(step)
    total = along + across
    steps = _count_steps(stepper.steps_per_year, stepper.needed, step.years, math.sqrt(12) * total, total)
    steps = max(steps + steps % 2, 2)
    along, across = along / steps, across / steps
    columns = step.later[0].size
    rows, stride = _inner_rows(values, step)
    values = values.copy()
    for sweep in range(2 * steps):
        colour, implicit = (sweep + 1) // 2 % 2, sweep % 2 == 1
        keep = 1 / (1 + 2 * (along + across)) if implicit else 1 - 2 * (along + across)
        take = keep if implicit else 1.0
        for row in rows:
            start = row * columns + (row % step.later[1].size + colour + step.later[0].low + step.later[1].low) % 2
            here, below, above = values[start:], values[start - stride :], values[start + stride :]
            for pair in range(((row + 1) * columns - 1 - start) // 2):
                i = 2 * pair
                neighbours = along * (here[i] + here[i + 2]) + across * (below[i + 1] + above[i + 1])
                here[i + 1] = keep * here[i + 1] + take * neighbours
    return _read_at_earlier_nodes(values, step)


@implements(roll_back, CrankNicolsonSteps)
def _crank_nicolson(stepper: CrankNicolsonSteps, values: Floats, step: Step) -> Floats:
    """The two axes' operators commute, so Peaceman and Rachford's ADI is Crank-Nicolson along each axis in turn."""
    along, across = _whole_ratios(step)
    cells = math.sqrt(2 * max(along, across))  # in a standard deviation of the interval
    steps = max(_count_steps(stepper.steps_per_year, stepper.needed, step.years, 1.5 * cells, cells / 4), 1)
    columns, rows = step.later[0].size, step.later[1].size
    fields = len(values) // (rows * columns)
    tables = values.copy().reshape(fields, rows, columns)
    for field in range(fields):
        _diffuse_columns(tables[field], across / steps, steps)
    table = tables.reshape(fields * rows, columns).T.copy()
    _diffuse_columns(table, along / steps, steps)
    return _read_at_earlier_nodes(table.T.copy().reshape(len(values)), step)


@inner
def _diffuse_columns(table: Floats, ratio: float, steps: int) -> None:
    """Crank-Nicolson down every column, in place. The first step is two implicit halves (Rannacher's start).

    With H the implicit half step, solved by Thomas's algorithm, a Crank-Nicolson step is 2H - 1.
    """
    size, lines = table.shape
    if ratio == 0:
        return
    off_diagonal = ratio / 2
    pivots, half = np.zeros(size), table.copy()
    for i in range(1, size - 1):
        pivots[i] = 1 / (1 + ratio - off_diagonal**2 * pivots[i - 1])
    for solve in range(steps + 1):
        for i in range(1, size - 1):
            pivot = pivots[i]
            for n in range(lines):
                half[i, n] = (table[i, n] + off_diagonal * half[i - 1, n]) * pivot
        of_half, of_old = (1.0, 0.0) if solve < 2 else (2.0, -1.0)
        for i in range(size - 2, 0, -1):
            carry = off_diagonal * pivots[i]
            for n in range(lines):
                half[i, n] += carry * half[i + 1, n]
                table[i, n] = of_half * half[i, n] + of_old * table[i, n]
