"""The arrays in which the adjoint sweep accumulates a price's sensitivities to its `Problem`."""

from typing import NamedTuple

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined
from driftgrid.numerics.lanes import Lanes, load, store, where


class ProblemAdjoints(NamedTuple):
    """∂price/∂x for a problem's arrays, in their shapes.

    Europeans that are priced together have a row each of the first three, and share no entry of the rest.
    """

    log_accrued: Floats  # (prices, forwards)
    loadings: Floats  # (prices, forwards, factors)
    drift_error: Floats  # (prices, forwards): in the drift error's shape, from `curve_directions`
    variances: Floats
    floating: Floats  # in amounts - strikes × annuities
    annuities: Floats
    strikes: Floats
    pays: Floats
    levels: Floats
    options: Floats
    tables: Floats
    table_variances: Floats  # (rows,): in X's variance on each table's axis


@inlined
def finite(lanes: Lanes) -> Lanes:
    """Replace infinities and NaN by zero. They arise only in the far tails, which have no mass."""
    return where(lanes - lanes < 1, lanes, 0.0)


@inlined
def add(lanes: Lanes, table: Floats, row: int, n: int) -> None:
    store(load(table, row, n) + lanes, table, row, n)
