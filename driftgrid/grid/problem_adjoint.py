"""Where a reverse sweep gathers its gradient."""

from typing import NamedTuple

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined
from driftgrid.numerics.lanes import Lanes, load, store, where


class ProblemAdjoints(NamedTuple):
    """Gradients in a problem's arrays. Europeans have a row each of the first three, and share no other entry."""

    log_accrued: Floats  # (prices, forwards)
    loadings: Floats  # (prices, forwards, factors)
    drift_error: Floats  # (prices, forwards): see `curve_directions`
    variances: Floats
    floating: Floats  # in amounts - strikes × annuities
    annuities: Floats
    strikes: Floats
    pays: Floats
    levels: Floats


@inlined
def finite(lanes: Lanes) -> Lanes:
    """What overflows in the far tails has no mass."""
    return where(lanes - lanes < 1, lanes, 0.0)


@inlined
def add(lanes: Lanes, table: Floats, row: int, n: int) -> None:
    store(load(table, row, n) + lanes, table, row, n)
