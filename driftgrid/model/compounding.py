"""The variance of a compounded overnight rate within its own period.

As days fix, less of the period is left to move. With b(u) = (1 - exp(-κu))/κ, the volatility at a time u before the end
of a period of length δ is b(u)/b(δ) times the whole period's, as in Hull-White. That leaves about a third of δ.
"""

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import special

# A period is cut in four, so that a level σ(t) that steps within it is followed.
_EDGES = np.linspace(0.0, 1.0, 5)
_SIMPSON = np.linspace(0.0, 1.0, 9)


def _integral_of_exp(rates: Floats, times: Floats) -> Floats:
    return np.asarray(times * special.exprel(rates * times))


def weights_within(starts: Floats, ends: Floats, mean_reversion: Floats) -> tuple[Floats, Floats]:
    """Times within each period, and weights on X's variances then that give what the period adds for a loading of 1.

    Their shapes are (periods, times) and (periods, times, factors).
    """
    lengths = (ends - starts)[:, None, None]
    left = _integral_of_exp(-mean_reversion, lengths * (1 - _SIMPSON)[:, None])
    squares = (left / left[:, :1]) ** 2
    added = (squares[:, :-1:2] + 4 * squares[:, 1::2] + squares[:, 2::2]) * lengths / (6 * (len(_EDGES) - 1))
    shares = added / np.diff(_integral_of_exp(2 * mean_reversion, lengths * _EDGES[:, None]), axis=1)
    return starts[:, None] + lengths[:, 0] * _EDGES, -np.diff(shares, axis=1, prepend=0.0, append=0.0)


def effective_times(starts: Floats, ends: Floats, mean_reversion: float) -> Floats:
    """Those over which a caplet's volatility gives its whole variance, for a constant level."""
    kappa = np.array([mean_reversion])
    times, weights = weights_within(starts, ends, kappa)
    within = (weights[..., 0] * _integral_of_exp(2 * kappa, times)).sum(axis=1)
    return np.asarray(starts + within / special.exprel(2 * kappa * starts))
