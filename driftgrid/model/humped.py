"""The nearly time-homogeneous volatility of Schoenmakers (2005): equations (2.21), (2.25) and (2.47)."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from driftgrid.market.tenor import Tenor
from driftgrid.model.correlation import principal_components, schoenmakers_coffey_correlation
from driftgrid.model.general import GeneralVolatility
from driftgrid.numerics.arrays import Floats


class Humped(NamedTuple):
    """σ_i(t) = c_i g(T_i - t) e_{i - m(t)}, where m(t) is the next forward to fix and c_i meets caplet i.

    g(s) = g_far + (1 - g_far + a s) exp(-b s), and the unit vectors e have Schoenmakers and Coffey's correlation.
    """

    eta: float
    long_term: float
    a: float
    b: float
    g_far: float

    def g(self, years: Floats) -> Floats:
        return self.g_far + (1 - self.g_far + self.a * years) * np.exp(-self.b * years)

    def correlation(self, tenor: Tenor, factors: int | None) -> Floats:
        full = schoenmakers_coffey_correlation(tenor, self.long_term, eta1=self.eta)
        if factors is None:
            return full
        directions = principal_components(full, factors)
        return directions @ directions.T

    def volatility(self, tenor: Tenor, caplets: Floats, factors: int | None) -> GeneralVolatility:
        directions = principal_components(self.correlation(tenor, None), factors)
        return GeneralVolatility(tenor, partial(self._sigma, tenor.fixings, directions), caplets=caplets)

    def _sigma(self, fixings: Floats, directions: Floats, time: float) -> Floats:
        rolled = np.roll(directions, int(np.searchsorted(fixings, time)), axis=0)
        return self.g(np.maximum(fixings - time, 0.0))[:, None] * rolled


class HumpedIntegrals:
    """∫ g g ρ dt for many trial parameters, with the quadrature laid out once."""

    def __init__(self, tenor: Tenor) -> None:
        points, weights = np.polynomial.legendre.leggauss(8)
        fixings = tenor.fixings
        edges = np.unique([*range(math.ceil(fixings[0]) or 1), *fixings])
        half = np.diff(edges)[:, None, None] / 2
        years = fixings[:, None] - (edges[:-1, None, None] + half * (1 + points))  # (steps, forwards, points)
        self._years, self._weights = years.clip(0), np.sqrt(half * weights) * (years > 0)
        self._ends, self._fixed = edges[1:], np.searchsorted(fixings, edges[1:]).tolist()

    def __call__(self, shape: Humped, correlation: Floats, expiries: Floats) -> tuple[Floats, Floats]:
        """With every c_i at 1: the covariances by these rising fixings, and each forward's variance by its own."""
        roots = self._weights * shape.g(self._years)
        size, stops = len(correlation), np.searchsorted(self._ends, expiries) + 1
        covariances, total = np.empty((len(expiries), size, size)), np.zeros((size, size))
        for expiry, (begin, end) in enumerate(zip([0, *stops], stops, strict=False)):
            for root, m in zip(roots[begin:end], self._fixed[begin:end], strict=True):
                total[m:, m:] += root[m:] @ root[m:].T * correlation[: size - m, : size - m]
            covariances[expiry] = total
        return covariances, np.einsum("sip,sip->i", roots, roots)
