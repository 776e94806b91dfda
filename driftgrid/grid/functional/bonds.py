"""Each tenor date's bond as a function of X, from the law of the swap rate that starts then. Last date first:

    A_k = E[A_{k+1}] + coupon_k E[the bond of the next fixed payment]      the annuity
    p_k(x) = ∫ A_k n dx up to x, over its whole integral                   the price of a digital receiver
    S_k = g_k(Φ⁻¹(p_k)) + c_k                                              the swap rate
    B_k = (S_k A_k - R_k) / notional_k                                     the bond

Here n is X's density, and g the market's quantile function. R_k = E[S_{k+1} A_{k+1} - notional_k B_{k+1}] is the
floating leg without its first bond. The constant c_k makes the mean of B_k today's, so it is the forward swap rate, to
within the mesh's error.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.functional.tables import (
    LOW,
    SIZE,
    SPACING,
    START,
    VARIANCE,
    axis_at,
    dot,
    flat_table,
    rolled_to,
    table_at,
)
from driftgrid.grid.mesh import axis_over, masses_on
from driftgrid.model.marginals import Marginals, spline_weights
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, inner, kernel, lean, scratch
from driftgrid.numerics.lanes import WIDTH, load, store
from driftgrid.numerics.normal import normal_quantile

# The rows of a date's table. The first ROLLED go back to the date before.
ANNUITY, PAYMENT, FLOATING, BOND, RATE, CHANCE, SCORE, ROWS = range(8)
ROLLED = 3

# Standard deviations of X. Annuities in terminal bonds grow fast with the rates, so their mass lies above X's own.
_BELOW, _ABOVE = 6.5, 8.5
# Nodes per standard deviation of X. The fewest resolve a smile's steep wing. A short step into the date needs more.
_FEWEST, _MOST = 10.0, 20.0
# Euler and Maclaurin's corrections to the trapezoid rule, on the masses one and two nodes past an integral's end.
NEXT_NODE, NODE_AFTER = -41 / 720, 11 / 1440


class Functions(NamedTuple):
    axes: Floats  # by tenor date: see `tables.py`
    tables: Floats


@kernel
def fitted_functions(marginals: Marginals, variances: Floats, bonds: Floats) -> Functions:
    """By tenor date, `variances` are X's when its rate is read, and `bonds` are today's. The quantiles are in rates."""
    marginals, axes, last = borrowed(marginals), _axes(variances), len(variances) - 1
    tables = flat_table(axes, ROWS)
    for k in range(last, -1, -1):
        table, axis = table_at(tables, axes, k), axis_at(axes, k)
        if k < last:
            rolled = rolled_to(table_at(tables, axes, k + 1)[:ROLLED], axes, k + 1, axis, variances[k])
        else:
            rolled = np.zeros((ROLLED, axis.size))
            for n in range(axis.size):
                rolled[PAYMENT, n], rolled[FLOATING, n] = 1.0, -marginals.notionals[k]
        weights, masses = masses_on(axis, variances[k])[: axis.size], scratch(axis.size)
        for n in range(axis.size):
            table[ANNUITY, n] = rolled[ANNUITY, n] + marginals.coupons[k] * rolled[PAYMENT, n]
            masses[n] = weights[n] * table[ANNUITY, n]
        annuity = dot(weights, table[ANNUITY])
        _fill_rates(masses, annuity, marginals.quantiles[k], table)
        floating = marginals.notionals[k] * bonds[k] + dot(weights, rolled[FLOATING])
        _fill_bonds(marginals, k, (floating - dot(masses, table[RATE])) / annuity, rolled, table)
    return Functions(axes, tables)


@inner
def _axes(variances: Floats) -> Floats:
    axes, start = np.empty((len(variances), VARIANCE + 1)), 0
    for k in range(len(variances)):
        deviation = math.sqrt(variances[k])
        step = math.sqrt(max(variances[k] - (variances[k - 1] if k else 0.0), 0.0))
        spacing = min(max(0.999 * step, deviation / _MOST), deviation / _FEWEST)  # a step spans a whole cell
        axis = axis_over(spacing, _BELOW * deviation, _ABOVE * deviation, WIDTH)
        axes[k, SPACING], axes[k, LOW], axes[k, SIZE] = axis.spacing, axis.low, axis.size
        axes[k, START], axes[k, VARIANCE], start = start, variances[k], start + axis.size
    return axes


@lean
def _fill_rates(masses: Floats, annuity: float, quantiles: Floats, table: Floats) -> None:
    """CHANCE, SCORE and RATE, the last without its constant."""
    below, size, share = 0.0, len(masses), 1 / annuity
    for n in range(size):
        table[CHANCE, n] = share * (below + masses[n] / 2 + end_correction(masses, n))
        below += masses[n]
    for n in range(0, size, WIDTH):
        store(normal_quantile(load(table, CHANCE, n)), table, SCORE, n)
    for n in range(size):
        at, a, b, c, d = spline_weights(table[SCORE, n] if math.isfinite(table[SCORE, n]) else 0.0)
        table[RATE, n] = a * quantiles[at] + b * quantiles[at + 1] + c * quantiles[at + 2] + d * quantiles[at + 3]


@lean
def end_correction(masses: Floats, n: int) -> float:
    """The outermost nodes have none, and no mass to speak of."""
    if not 2 <= n < len(masses) - 2:
        return 0.0
    return float(NEXT_NODE * (masses[n + 1] - masses[n - 1]) + NODE_AFTER * (masses[n + 2] - masses[n - 2]))


@lean
def _fill_bonds(marginals: Marginals, k: int, constant: float, rolled: Floats, table: Floats) -> None:
    per_notional, before, pays = 1 / marginals.notionals[k], marginals.notionals[max(k - 1, 0)], marginals.pays[k]
    for n in range(table.shape[1]):
        table[RATE, n] += constant
        floating = table[RATE, n] * table[ANNUITY, n]
        table[BOND, n] = bond = per_notional * (floating - rolled[FLOATING, n])
        table[PAYMENT, n], table[FLOATING, n] = bond if pays else rolled[PAYMENT, n], floating - before * bond
