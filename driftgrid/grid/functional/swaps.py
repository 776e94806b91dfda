"""A contract's sums of bonds as functions of X, each on the axis of its first bond.

A bond before its own date is an expectation, and rolling each back would cost dates × bonds. But one row's amounts
differ from the next's only in a few bonds. So the sums are rolled back, with those bonds beside them until they have
been used. `amounts` is (rows, legs, tenor dates), and a `stack` is (legs + bonds, nodes).
"""

from typing import NamedTuple

import numpy as np

from driftgrid.grid.functional.bonds import BOND, Functions
from driftgrid.grid.functional.tables import (
    SIZE,
    START,
    VARIANCE,
    axis_at,
    dot,
    flat_table,
    rolled_adjoint,
    rolled_to,
    table_at,
)
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner, kernel, lean


class _Date(NamedTuple):
    bonds: Integers  # the tenor dates of the stack's bonds, of which this date's is the last
    stack: Floats  # after this date's rows
    kept: Integers  # the stack's rows that go back
    row: int  # whose amounts the legs held as they came back


@kernel
def swaps_from(functions: Functions, first: Integers, amounts: Floats) -> Functions:
    """By row, a table of its legs."""
    return _rolled_back(functions, first, amounts)[0]


@inner
def _rolled_back(functions: Functions, first: Integers, amounts: Floats) -> tuple[Functions, list[_Date]]:
    (axes, tables), (rows, legs, _), last = functions, amounts.shape, len(functions.axes) - 1
    own_axes, needed = _axes_of(axes, first), _first_difference(first, amounts)
    swaps, row, dates = flat_table(own_axes, legs), rows - 1, []
    bonds, rolled = np.empty(0, np.int64), np.zeros((legs, axis_at(axes, last).size))
    for k in range(last, first[0] - 1, -1):
        stack, live, held = np.empty((len(rolled) + 1, rolled.shape[1])), np.empty(len(bonds) + 1, np.int64), row
        for i in range(len(rolled)):
            _copy(rolled[i], 0.0, stack[i])
        for i in range(len(bonds)):
            live[i] = bonds[i]
        live[-1] = k
        _copy(table_at(tables, axes, k)[BOND], 0.0, stack[-1])
        for leg in range(legs):
            _add(amounts[row, leg, k], stack[-1], stack[leg])
        while row >= 0 and first[row] == k:
            for leg in range(legs):
                _copy(stack[leg], amounts[row, leg, last + 1], table_at(swaps, own_axes, row)[leg])
                for i in range(len(live) if row else 0):
                    _add(amounts[row - 1, leg, live[i]] - amounts[row, leg, live[i]], stack[legs + i], stack[leg])
            row -= 1
        kept, bonds = _still_needed(live, needed, row, legs)
        dates.append(_Date(live, stack, kept, held))
        if k > first[0]:
            rolled = rolled_to(_rows_of(stack, kept), axes, k, axis_at(axes, k - 1), axes[k - 1, VARIANCE])
    return Functions(own_axes, swaps), dates


@kernel
def swaps_adjoint(
    functions: Functions, first: Integers, amounts: Floats, swaps_bar: Floats, variances_bar: Floats
) -> tuple[Floats, Floats]:
    """The gradients in each date's B and in the amounts. It adds to `variances_bar`, which is by tenor date.

    Where neighbouring rows have the same amount, the gradient in both is put on one. The curves move them alike.
    """
    ((own_axes, _), dates), axes, legs = _rolled_back(functions, first, amounts), functions.axes, amounts.shape[1]
    functions_bar, amounts_bar, row = flat_table(axes, 1), np.zeros(amounts.shape), -1
    rolled_bar = np.zeros((0, 0))
    for k in range(first[0], len(axes)):
        live, stack, kept, held = dates.pop()
        stack_bar = np.zeros(stack.shape)
        if k > first[0]:
            earlier, variance = axis_at(axes, k - 1), axes[k - 1, VARIANCE]
            kept_bar, step_bar = rolled_adjoint(rolled_bar, _rows_of(stack, kept), axes, k, earlier, variance)
            variances_bar[k] += step_bar
            variances_bar[k - 1] -= step_bar
            for i in range(len(kept)):
                _copy(kept_bar[i], 0.0, stack_bar[kept[i]])
        while row < held:
            row += 1
            for leg in range(legs):
                for i in range(len(live) if row else 0):
                    _add(
                        amounts[row - 1, leg, live[i]] - amounts[row, leg, live[i]], stack_bar[leg], stack_bar[legs + i]
                    )
                    difference_bar = dot(stack_bar[leg], stack[legs + i])
                    amounts_bar[row - 1, leg, live[i]] += difference_bar
                    amounts_bar[row, leg, live[i]] -= difference_bar
                own_bar = table_at(swaps_bar, own_axes, row)[leg]
                _add(1.0, own_bar, stack_bar[leg])
                for n in range(len(own_bar)):
                    amounts_bar[row, leg, -1] += own_bar[n]
        for leg in range(legs):
            _add(amounts[row, leg, k], stack_bar[leg], stack_bar[-1])
            amounts_bar[row, leg, k] += dot(stack_bar[leg], stack[-1])
        _copy(stack_bar[-1], 0.0, table_at(functions_bar, axes, k)[0])
        rolled_bar = stack_bar[:-1]
    return functions_bar, amounts_bar


@inner
def _axes_of(axes: Floats, first: Integers) -> Floats:
    own, start = np.empty((len(first), axes.shape[1])), 0.0
    for row in range(len(first)):
        _copy(axes[first[row]], 0.0, own[row])
        own[row, START], start = start, start + own[row, SIZE]
    return own


@inner
def _first_difference(first: Integers, amounts: Floats) -> Integers:
    """By tenor date: the first row whose amount differs from the next row's, or the count of rows."""
    rows, legs, dates = amounts.shape
    needed = np.full(dates, rows)
    for row in range(rows - 2, -1, -1):
        for leg in range(legs):
            for k in range(first[row + 1], dates):
                needed[k] = row if amounts[row, leg, k] != amounts[row + 1, leg, k] else needed[k]
    return needed


@inner
def _still_needed(live: Integers, needed: Integers, row: int, legs: int) -> tuple[Integers, Integers]:
    """`_Date.kept`, and the bonds among those, once the legs hold this row's amounts."""
    kept, bonds, count = np.arange(legs + len(live)), np.empty(len(live), np.int64), 0
    for i in range(len(live)):
        if needed[live[i]] < row:
            kept[legs + count], bonds[count], count = legs + i, live[i], count + 1
    return kept[: legs + count], bonds[:count]


@inner
def _rows_of(stack: Floats, kept: Integers) -> Floats:
    rows = np.empty((len(kept), stack.shape[1]))
    for i in range(len(kept)):
        _copy(stack[kept[i]], 0.0, rows[i])
    return rows


@lean
def _copy(source: Floats, constant: float, target: Floats) -> None:
    for n in range(len(source)):
        target[n] = source[n] + constant


@lean
def _add(amount: float, source: Floats, target: Floats) -> None:
    for n in range(len(source) if amount else 0):
        target[n] += amount * source[n]
