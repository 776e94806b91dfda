"""The grid's continuation value, as a function that can be read on any curve of the full model."""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import slopes_on, states_of
from driftgrid.grid.problem import TimeSlice
from driftgrid.grid.surface import Surface
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inlined

# By node: the swap over its annuity, the annuity, θ, θ times the move in each factor that raises the first of these
# by one, and each state's continuation value over the annuity.
RATE, ANNUITY, SHARE, MOVE, CONTINUATION = 0, 1, 2, 3, 5
_LARGEST_VALUE = 2.0  # of continuing, over all that the deal can receive; only deeply negative rates come near it


class ValueTables(NamedTuple):
    entries: Floats  # (columns, nodes of all dates)
    starts: Integers  # (dates,)
    sizes: Integers  # (dates, 2)
    origins: Floats  # (dates, 2): the index of X = 0
    densities: Floats  # (dates, 2): nodes per unit of X


def value_tables(surface: Surface) -> ValueTables:
    meshes, parts = zip(
        *[(time_slice.mesh, _entries(surface, time_slice)) for time_slice in surface.slices()][::-1], strict=True
    )
    spacings, lows, sizes = np.array(meshes).transpose(2, 0, 1)
    return ValueTables(
        np.hstack(parts),
        np.cumsum([0] + [part.shape[1] for part in parts[:-1]], dtype=np.int64),
        sizes.astype(np.int64, order="C"),
        np.ascontiguousarray(-lows),
        np.ascontiguousarray(1 / np.where(spacings > 0, spacings, np.inf)),
    )


def _entries(surface: Surface, time_slice: TimeSlice) -> Floats:
    problem, nodes = surface.problem, len(time_slice.gain)
    right, states = problem.rows[time_slice.date], states_of(time_slice.mesh)
    first, entries = problem.first[right], np.zeros((CONTINUATION + surface.contract.states, nodes))
    amounts = np.array([np.arange(problem.amounts.shape[1]) == first, problem.amounts[right], problem.annuities[right]])
    first_bond, swap, annuity = surface.deflated(amounts, time_slice.date, states)
    entries[ANNUITY] = np.abs(annuity)
    entries[SHARE] = np.nan_to_num(time_slice.shares, nan=1.0).clip(0, 1) if len(time_slice.shares) else 1.0
    # A wild value in a poor grid's tail would give the martingale jumps too rare for a standard error to show.
    if surface.contract.lowest_value < 0:
        least = -(size := np.abs(problem.events.pays[right:]).max(axis=(1, 2, 3, 4)).sum())
    else:
        least, size = 0.0, problem.amounts[right:].clip(0).sum(axis=1).max()
    with np.errstate(all="ignore"):
        limit = _LARGEST_VALUE * first_bond
        continuation = time_slice.continuation[: surface.contract.states]
        entries[CONTINUATION:] = continuation.clip(least * limit, size * limit) / entries[ANNUITY]
        entries[RATE] = swap / entries[ANNUITY]
        slopes, metric = slopes_on(time_slice.mesh, entries[RATE]), np.resize(problem.curve.variances[-1], 2)[:, None]
        entries[MOVE:CONTINUATION] = entries[SHARE] * metric * slopes / (metric * slopes**2).sum(axis=0)
    finite: Floats = np.nan_to_num(entries, posinf=0.0, neginf=0.0)
    return finite


@inlined
def cubic_weights(tables: ValueTables, date: int, factor: int, x: float) -> tuple[int, tuple[float, ...]]:
    """The first of four nodes along an axis, and their weights at x. Beyond the mesh, values are held flat."""
    size = tables.sizes[date, factor]
    position = x * tables.densities[date, factor] + tables.origins[date, factor]
    position = min(position, size - 1.0) if position > 0 else 0.0
    cell = max(min(math.floor(position) - 1, size - 4), 0)
    t = position - cell
    a, b = t * (t - 1), (t - 2) * (t - 3)
    return cell, ((1 - t) * b / 6, t * b / 2, a * (3 - t) / 2, a * (t - 2) / 6)


@inlined
def read(tables: ValueTables, column: int, date: int, x: float, y: float) -> float:
    columns, rows = tables.sizes[date, 0], tables.sizes[date, 1]
    cell, along = cubic_weights(tables, date, 0, x)
    row, across = cubic_weights(tables, date, 1, y) if rows > 1 else (0, (1.0, 0.0, 0.0, 0.0))
    total = 0.0
    for j in range(min(rows, 4)):
        node = tables.starts[date] + (row + j) * columns + cell
        line = along[0] * tables.entries[column, node]
        if columns > 1:
            line += along[1] * tables.entries[column, node + 1] + along[2] * tables.entries[column, node + 2]
            line += along[3] * tables.entries[column, node + 3]
        total += across[j] * line
    return total
