"""Piecewise-linear functions of a step's Gaussian shock Z, whose means are known exactly.

    f(z) = Σ_i f_i hat_i(z),    E[f(Z)] = Σ_i f_i mass_i

A hat function is a butterfly of calls, so its mass is a second difference of E[max(Z - z, 0)] = n(z) - z N(-z) over the
knots. In two factors, hats and masses are products of those along each.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner

# By number of factors, along each: trial shocks, knots, and the last knot. Each trial costs an evolved curve and each
# knot a reading of the grid, and two factors square both counts. A coarser table only widens the bounds.
_LAYOUTS = {1: (4, 41, 4.0), 2: (3, 13, 3.6)}


class ShockTable(NamedTuple):
    """Knots are equally spaced along each factor, and a function goes on straight beyond the last."""

    trials: Floats  # (trials, factors): the shocks for which the curve is evolved
    basis: Floats  # (trials, knots): the polynomial through the trials, at the knots
    masses: Floats  # (knots,): a function's mean is masses · its values
    size: int  # knots along a factor
    reach: float


@functools.cache
def shock_table(factors: int) -> ShockTable:
    count, size, reach = _LAYOUTS[factors]
    trials, knots = np.polynomial.hermite_e.hermegauss(count)[0], np.linspace(-reach, reach, size)
    basis = (np.vander(knots, count) @ np.linalg.inv(np.vander(trials, count))).T.copy()
    # A knot's hat function is a second difference of calls on the shock; the outermost calls are made linear.
    calls = np.exp(-0.5 * knots**2) / np.sqrt(2 * np.pi) - knots * np.vectorize(math.erfc)(knots / math.sqrt(2)) / 2
    calls[0], calls[-1] = reach, 0.0
    masses = np.diff(np.concatenate([[-1.0], np.diff(calls) / np.diff(knots), [0.0]]))
    if factors == 1:
        return ShockTable(trials[:, None].copy(), basis, masses, size, reach)
    pairs = np.column_stack([np.tile(trials, count), trials.repeat(count)])
    return ShockTable(
        pairs, np.kron(basis, basis).astype(float), np.outer(masses, masses).ravel().astype(float), size, reach
    )


@inner
def surprise(table: ShockTable, values: Floats, shocks: Floats, path: int) -> float:
    """A path's martingale increment f(shock) - E[f], for f's `values` at knots. `shocks` is (factors, paths)."""
    result = 0.0
    for knot in range(len(values)):
        result -= table.masses[knot] * values[knot]
    for corner in range(2 ** len(shocks)):
        weight, knot = 1.0, 0
        for f in range(len(shocks) - 1, -1, -1):
            position = (shocks[f, path] + table.reach) * (table.size - 1) / (2 * table.reach)
            cell, upper = min(max(int(position), 0), table.size - 2), corner >> f & 1
            weight *= position - cell if upper else 1 - (position - cell)
            knot = knot * table.size + cell + upper
        result += weight * values[knot]
    return result
