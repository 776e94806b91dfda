"""All that a grid asks of a model: its bonds at some states of X, in units of the terminal bond."""

import numpy as np

from driftgrid.factor.forward_map import ForwardMap, growth_at
from driftgrid.numerics.arrays import Floats

_CHUNK = 4096  # curves that are held at once


def deflated_values(curve: ForwardMap, date: int, first: int, amounts: Floats, states: Floats) -> Floats:
    """Σ amounts[row, k] P(t, T_k) / P(t, T_N) over k ≥ first, with shape (rows, points)."""
    values = np.empty((len(amounts), states.shape[1]))
    for chunk in (slice(start, start + _CHUNK) for start in range(0, states.shape[1], _CHUNK)):
        growth = growth_at(curve, date, first, states[:, chunk].copy())[first:]
        bonds = np.cumprod(np.vstack([np.ones(growth.shape[1]), growth[::-1]]), axis=0)[::-1]
        values[:, chunk] = amounts[:, first:] @ bonds
    return values
