"""The regression's basis: functions of a few Gaussian rates z, whose means are known exactly.

    p(z) h(a · z + b),    h(x) = E[max(x + w ε, 0)]

The hinge h is a call's payoff, smoothed over a width w by a standard normal ε, and p has degree 2 at most. E[h] is
Bachelier's formula, and Stein's lemma gives E[p h] from its first two derivatives. The last axis runs over paths.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from driftgrid.bounds.regression.outlook import Outlook
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, kernel
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import WIDTH, Lanes, load, root, spread, store, where

_SQUARED = 3  # coordinates after the main one whose products are used; more would be slower, with more to fit
_FARTHEST = 6.0  # deviations. A path beyond is read as if it started there, since quadratics extrapolate badly.
# Of `_mills_series`. Beyond 12 deviations the normal density is under 1e-31.
_NORMAL_REACH, _MILLS_SCALE, _MILLS_DEGREE = 12.0, 4.0, 14


class Frame(NamedTuple):
    """Coordinates in which the rates are uncorrelated, with unit variance. Value moves most along the first."""

    centre: Floats  # (rates, 1)
    axes: Floats  # (coordinates, rates)

    def place(self, outlook: Outlook) -> Outlook:
        """The same outlook in these coordinates."""
        means = (self.axes @ (outlook.means - self.centre)).clip(-_FARTHEST, _FARTHEST)
        pairs = np.einsum("ab,cd->acbd", self.axes, self.axes).reshape(self.axes.size, -1)
        covariances = (pairs @ outlook.covariances.reshape(len(pairs), -1)).reshape(outlook.covariances.shape)
        return Outlook(means, covariances, means + self.axes @ (outlook.ends - outlook.means), outlook.deflators)


def hinge_means(hinges: Floats, means: Floats, covariances: Floats | None = None) -> Floats:
    """(functions, paths): the mean of each p(z) h(a · z + b), for Gaussian z. With no covariances, its value.

    `hinges` has a row of w, b and a for each h. p is 1, any coordinate but the first, or a product of two. `means` is
    (coordinates, paths), and `covariances` is (coordinates, coordinates, paths).
    """
    size, paths = means.shape
    # Whole lanes, and one more, since rows that are a power of two apart would share lines of the cache.
    moments = np.zeros((1 if covariances is None else size + 1, size, -(-paths // WIDTH) * WIDTH + WIDTH))
    moments[0, :, :paths] = means
    if covariances is not None:
        moments[1:, :, :paths] = covariances
    result = np.empty((len(hinges), size + _SQUARED * (_SQUARED + 1) // 2, moments.shape[2]))
    _stein(hinges, moments, _mills_series(), result)
    return result.reshape(-1, moments.shape[2])[:, :paths]


@kernel
def _stein(hinges: Floats, moments: Floats, mills: Floats, result: Floats) -> None:
    """By Stein's lemma, E[z_i f] = E[z_i] E[f] + Σ_j cov(z_i, z_j) E[∂f/∂z_j].

    `moments` has the means, and then any rows of covariances. `result` is (hinges, polynomials, paths).
    """
    size, random = moments.shape[1], len(moments) > 1
    crossed = np.zeros((size, WIDTH))  # each coordinate's covariance with a · z
    for h in range(len(hinges)):
        for n in range(0, moments.shape[2], WIDTH):
            x, variance = spread(hinges[h, 1]), spread(hinges[h, 0] ** 2)
            for i in range(size):
                x += hinges[h, 2 + i] * load(moments, 0, i, n)
            for i in range(size if random else 0):
                total = spread(0.0)
                for j in range(size):
                    if hinges[h, 2 + j] != 0:
                        total += hinges[h, 2 + j] * load(moments, 1 + j, i, n)
                store(total, crossed, i, 0)
                variance += hinges[h, 2 + i] * total
            value, slope, curvature = _bachelier(x, root(variance), mills)
            store(value, result, h, 0, n)
            term = size
            for i in range(1, size):
                mean, along = load(moments, 0, i, n), load(crossed, i, 0)
                store(mean * value + along * slope, result, h, i, n)
                for j in range(1, i + 1 if i <= _SQUARED else 0):
                    turned = load(moments, 0, j, n) * slope + load(crossed, j, 0) * curvature
                    within = load(moments, 1 + j, i, n) if random else spread(0.0)
                    store(mean * load(result, h, j, n) + along * turned + within * value, result, h, term, n)
                    term += 1


@inlined
def _bachelier(x: Lanes, deviation: Lanes, mills: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """E[max(x + deviation ε, 0)], and its first two derivatives by x."""
    inverse = 1 / deviation
    d = where(x < 0, -x, x) * inverse
    d = where(d > _NORMAL_REACH, _NORMAL_REACH, d)
    density, t, ratio = exp(-0.5 * d * d) * (2 * math.pi) ** -0.5, _MILLS_SCALE / (_MILLS_SCALE + d), spread(0.0)
    for power in range(_MILLS_DEGREE, -1, -1):
        ratio = ratio * t + mills[power]
    slope = where(x < 0, density * ratio, 1 - density * ratio)
    return x * slope + deviation * density, slope, density * inverse


@functools.cache
def _mills_series() -> Floats:
    """N(-d)/n(d) as a polynomial in t = scale/(scale + d), which gives N to 1e-12 and vectorises."""

    def ratios(ts: Floats) -> Floats:
        halves = (_MILLS_SCALE / ts - _MILLS_SCALE) / math.sqrt(2)
        return np.array([math.erfc(x) * math.exp(x * x) * math.sqrt(math.pi / 2) for x in halves])

    series = np.polynomial.Chebyshev.interpolate(ratios, _MILLS_DEGREE, [1 / (1 + _NORMAL_REACH / _MILLS_SCALE), 1])
    return np.array(series.convert(kind=np.polynomial.Polynomial).coef)
