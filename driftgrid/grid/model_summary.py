"""What the induction needs of the model as a whole, found once rather than at every date.

With today's w, `sums[i, :, f]` holds three figures for factor f, over the forwards k ≥ i:

    LARGEST_LOADING   max |v_k|
    BOND_SLOPE        Σ v_k w_k, the slope in X of the logarithm of the deflated bond of T_i
    RESPONSE          Σ v_k² w_k (1 - w_k), the drift's response to X
"""

from typing import NamedTuple

import numpy as np

from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.mesh import variance_at
from driftgrid.grid.swap_legs import curve_directions
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, lean

LARGEST_LOADING, BOND_SLOPE, RESPONSE = range(3)


class ModelSummary(NamedTuple):
    sums: Floats  # (forwards + 2, 3, 2)
    bonds: Floats  # (forwards + 1,): today's, in terminal bonds
    metric: tuple[float, float]  # the factors' relative variances at the last date, by which vectors in X are measured
    directions: Floats  # (forwards, 3): the shape of the drift error, then each factor's loadings
    per_excursion: float  # one over the length in X of the excursion that causes a unit of drift error


@inner
def summary_of(curve: ForwardMap, last_date: int) -> ModelSummary:
    forwards, factors = curve.loadings.shape
    sums, bonds = np.zeros((forwards + 2, 3, 2)), np.ones(forwards + 1)
    for k in range(forwards - 1, -1, -1):
        growth = curve.floors[k] + curve.accrued[k]
        bonds[k], w = bonds[k + 1] * growth, curve.accrued[k] / growth
        for f in range(factors):
            loading = curve.loadings[k, f]
            sums[k, LARGEST_LOADING, f] = max(sums[k + 1, LARGEST_LOADING, f], abs(loading))
            sums[k, BOND_SLOPE, f] = sums[k + 1, BOND_SLOPE, f] + loading * w
            sums[k, RESPONSE, f] = sums[k + 1, RESPONSE, f] + loading**2 * w * (1 - w)
    last = (variance_at(curve, last_date, 0), variance_at(curve, last_date, 1))
    # The tiny terms avoid 0/0 in a model with no volatility.
    metric = (last[0] / (last[0] + last[1] + 1e-300), last[1] / (last[0] + last[1] + 1e-300))
    directions, excursion = curve_directions(curve.accrued, curve.floors, curve.loadings, metric)
    return ModelSummary(sums, bonds, metric, directions, 1 / (excursion + 1e-100))


@lean
def steepest(summary: ModelSummary, first: int, factor: int) -> float:
    """The largest slope in X of the logarithm of a forward or a bond."""
    return float(max(summary.sums[first, LARGEST_LOADING, factor], abs(summary.sums[first, BOND_SLOPE, factor])))
