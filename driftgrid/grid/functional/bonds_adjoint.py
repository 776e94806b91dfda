"""The adjoint of `bonds.py`, from the first tenor date to the last. Meshes are held fixed."""

import math

import numpy as np

from driftgrid.grid.functional.bonds import (
    ANNUITY,
    BOND,
    CHANCE,
    FLOATING,
    PAYMENT,
    RATE,
    ROLLED,
    SCORE,
    Functions,
    end_correction,
)
from driftgrid.grid.functional.tables import VARIANCE, axis_at, dot, rolled_adjoint, table_at
from driftgrid.grid.mesh import masses_on
from driftgrid.model.marginals import Marginals, spline_slope, spline_weights
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.normal import LEAST_CHANCE


@kernel
def functions_adjoint(
    marginals: Marginals, functions: Functions, functions_bar: Floats, variances_bar: Floats
) -> tuple[Floats, Floats]:
    """From the gradient in each date's B, those in the quantiles and in today's bonds. It adds to `variances_bar`."""
    marginals, (axes, tables), dates = borrowed(marginals), functions, len(functions.axes)
    quantiles_bar, bonds_bar = np.zeros(marginals.quantiles.shape), np.zeros(dates)
    bar = np.zeros((ROLLED, axis_at(axes, 0).size))  # in the rows that go back, and then in those that came back
    for k in range(dates):
        table, axis, variance = table_at(tables, axes, k), axis_at(axes, k), axes[k, VARIANCE]
        own_bar, rates_bar = table_at(functions_bar, axes, k)[0], np.empty(axis.size)
        notional, before = marginals.notionals[k], marginals.notionals[max(k - 1, 0)]
        weights, constant_bar = masses_on(axis, variance)[: axis.size], 0.0
        for n in range(axis.size):
            bond_bar = own_bar[n] - before * bar[FLOATING, n]
            if marginals.pays[k]:
                bond_bar, bar[PAYMENT, n] = bond_bar + bar[PAYMENT, n], 0.0
            floating_bar, bar[FLOATING, n] = bar[FLOATING, n] + bond_bar / notional, -bond_bar / notional
            bar[ANNUITY, n] += floating_bar * table[RATE, n]
            rates_bar[n] = floating_bar * table[ANNUITY, n]
            constant_bar += rates_bar[n]
        annuity = dot(weights, table[ANNUITY])
        value_bar = constant_bar / annuity  # in the swap's value today, which the constant sets to zero
        bonds_bar[k] = value_bar * notional
        for n in range(axis.size):
            rates_bar[n] -= value_bar * weights[n] * table[ANNUITY, n]
        masses_bar = _rates_adjoint(rates_bar, table, annuity, marginals.quantiles[k], quantiles_bar[k])
        for n in range(axis.size):
            bar[FLOATING, n] += value_bar * weights[n]
            bar[ANNUITY, n] += (masses_bar[n] - value_bar * table[RATE, n]) * weights[n]
            bar[PAYMENT, n] += marginals.coupons[k] * bar[ANNUITY, n]
            if variance:
                weight_bar = masses_bar[n] * table[ANNUITY, n] - value_bar * notional * table[BOND, n]
                square = ((axis.low + n) * axis.spacing) ** 2 / variance
                variances_bar[k] += weight_bar * weights[n] * (square - 1) / (2 * variance)
        if k + 1 < dates:
            bar, step_bar = rolled_adjoint(bar, table_at(tables, axes, k + 1)[:ROLLED], axes, k + 1, axis, variance)
            variances_bar[k + 1] += step_bar
            variances_bar[k] -= step_bar
    return quantiles_bar, bonds_bar


@inner
def _rates_adjoint(
    rates_bar: Floats, table: Floats, annuity: float, quantiles: Floats, quantiles_bar: Floats
) -> Floats:
    """Add to `quantiles_bar`, and return the gradient in the annuity's masses."""
    size, sums_bar = len(rates_bar), np.zeros(len(rates_bar))
    for n in range(size):
        score, chance = table[SCORE, n], table[CHANCE, n]
        at, a, b, c, d = spline_weights(score)
        quantiles_bar[at] += a * rates_bar[n]
        quantiles_bar[at + 1] += b * rates_bar[n]
        quantiles_bar[at + 2] += c * rates_bar[n]
        quantiles_bar[at + 3] += d * rates_bar[n]
        if chance * (1 - chance) > LEAST_CHANCE:
            density = exp(-score * score / 2) / math.sqrt(2 * math.pi)
            sums_bar[n] = rates_bar[n] * spline_slope(quantiles, score) / (density * annuity)
    masses_bar, above = np.empty(size), -dot(sums_bar, table[CHANCE])
    for n in range(size - 1, -1, -1):
        masses_bar[n] = above + sums_bar[n] / 2 - end_correction(sums_bar, n)
        above += sums_bar[n]
    return masses_bar
