"""Parameters of the many-factor model that are fitted before the swaptions, and without them."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, warn
from driftgrid.market.tenor import Tenor
from driftgrid.model.humped import Humped, HumpedIntegrals
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_POOR_CORRELATIONS = 0.15  # root mean square


def inhomogeneity(tenor: Tenor, caplets: Floats) -> Callable[[Humped], float]:
    """Equation (2.20) of Schoenmakers (2005) at its best c, as a share of the caplets' squared variances."""
    integrals, market = HumpedIntegrals(tenor), caplets**2 * tenor.fixings
    unused = np.eye(tenor.periods)  # no correlation enters a variance
    if not market.any():
        raise InputError("Every caplet's volatility is zero, so there is no shape to fit. Pass caps above zero.")

    def mean_square(shape: Humped) -> float:
        own = integrals(shape, unused, np.zeros(0))[1]
        residuals = market - own * (own @ market) / (own @ own)
        return float(residuals @ residuals / (market @ market))

    return mean_square


class History:
    """An estimate of the left side of (2.55), to be smoothed as in section 2.4.1."""

    def __init__(self, tenor: Tenor, covariance: ArrayLike) -> None:
        matrix, size = checks.array("covariance", covariance, (2,)), tenor.periods
        if matrix.shape != (size, size):
            raise InputError(f"covariance has shape {matrix.shape}. Pass a row and a column per forward: {size}.")
        if (variances := matrix.diagonal()).min() <= 0:
            raise InputError(
                f"covariance gives forward {variances.argmin()} a variance of {variances.min():.3g}. Pass one above "
                "zero."
            )
        sizes = np.outer(np.sqrt(variances), np.sqrt(variances))
        found = matrix / sizes
        if np.abs(found - found.T).max() > 1e-6 or np.abs(found).max() > 1 + 1e-6:
            raise InputError(
                "covariance is not symmetric, or implies a correlation beyond ±1. Pass np.cov(changes, rowvar=False)."
            )
        self._tenor, self._pairs = tenor, np.triu_indices(size, 1)
        self._correlations, self._weights = found[self._pairs], (sizes[self._pairs] / variances.max()) ** 2

    def mean_square(self, shape: Humped) -> float:
        """Of the errors in the covariances, on the scale of correlations."""
        residuals = shape.correlation(self._tenor, None)[self._pairs] - self._correlations
        return float(np.average(residuals**2, weights=self._weights))

    def warn_if_far(self, shape: Humped) -> None:
        if (error := math.sqrt(self.mean_square(shape))) > _POOR_CORRELATIONS:
            warn(
                f"The smooth correlations miss those of covariance by {error:.2f}. Check that its rows are the "
                "forwards in order, and that the history is long enough."
            )
