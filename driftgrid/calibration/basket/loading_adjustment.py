"""The loading adjustment, for a deal whose notional steps down.

Its swaps are not co-terminal bullets. If their volatilities were met by the level σ(t) alone, a slope of the quotes
along the tenor would pass for growth in time, and add to the continuation value. So the loadings take that slope.
Forward k's are multiplied by exp(a_k), where a minimises

    weight × Σ_j (log deviation_j(a) - wanted_j)² + _STIFFNESS ∫ a'(T)² dT.

`wanted` is the unadjusted log deviation plus the `excess` of `bullets.py`, less its mean. The rest is as in `shape.py`.
"""

import numpy as np

from driftgrid.calibration.setting import Setting
from driftgrid.numerics.arrays import Floats

_STIFFNESS = 0.01  # years²; what so smooth an adjustment cannot follow is left to the levels
_STEPS = 3  # of Gauss and Newton. A fixed number keeps the result smooth in the quotes.


def adjustment_for(excess: Floats, expiries: Floats, exposures: Floats, setting: Setting) -> Floats:
    """(forwards, 1): smooth scales on Hull-White's loadings that raise each rate's log volatility by `excess`."""
    loadings, clock = setting.loadings, setting.clock(expiries)
    logarithms, (weight, roughness) = np.zeros(len(loadings)), weights_of_fit(expiries, setting)
    wanted = excess - excess.mean() + log_deviations(exposures, loadings, clock)[0]
    for _ in range(_STEPS):
        reached, jacobian = log_deviations(exposures, np.exp(logarithms)[:, None] * loadings, clock)
        gradient = weight * (wanted - reached) @ jacobian - roughness @ logarithms
        logarithms += np.linalg.solve(weight * jacobian.T @ jacobian + roughness, gradient)
    return np.exp(logarithms)[:, None]


def weights_of_fit(expiries: Floats, setting: Setting) -> tuple[float, Floats]:
    """The weight of each rate's squared residual, and the quadratic form that penalises a rough log adjustment."""
    times = setting.tenor.times
    slopes = np.diff(np.eye(len(times) - 1), axis=0) / np.sqrt((times[2:] - times[:-2]) / 2)[:, None]
    return float(times[-1] - expiries[0]) / len(expiries), _STIFFNESS * slopes.T @ slopes


def log_deviations(exposures: Floats, loadings: Floats, clock: Floats) -> tuple[Floats, Floats]:
    """The rates' log deviations, and their Jacobian in the log loadings, (expiries, forwards)."""
    moves = exposures @ loadings
    variances = (moves**2 * clock).sum(axis=1)
    return 0.5 * np.log(variances), exposures * ((moves * clock) @ loadings.T) / variances[:, None]
