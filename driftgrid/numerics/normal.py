"""The normal distribution's quantile, in a form that vectorises.

With y = √(-log 4p(1 - p)), the quantile over y is smooth and lies between 1.25 and 1.42. It is a polynomial in
u = y² / (y² + _SCALE), to about 1e-7, whose coefficients are fitted here.
"""

import math

import numpy as np

from driftgrid.numerics.compiler import inlined
from driftgrid.numerics.elementary import log
from driftgrid.numerics.lanes import Lanes, root, spread, where

LARGEST_SCORE = 6.5
LEAST_CHANCE = math.erfc(LARGEST_SCORE / math.sqrt(2)) / 2
_SCALE, _DEGREE = 7.0, 9


def _fitted_series() -> tuple[float, ...]:
    scores = np.linspace(0.02, LARGEST_SCORE, 64)
    tails = np.array([math.erfc(score / math.sqrt(2)) / 2 for score in scores])
    squares = -np.log(4 * tails * (1 - tails))
    return tuple(np.polyfit(squares / (squares + _SCALE), scores / np.sqrt(squares), _DEGREE).tolist())


_SERIES = _fitted_series()


@inlined
def normal_quantile(chance: Lanes) -> Lanes:
    """It stops at ±LARGEST_SCORE."""
    product = chance * (1 - chance)
    square = -1.0 * log(4 * where(product > LEAST_CHANCE, product, LEAST_CHANCE))
    square = where(square > 0, square, 0.0)
    u, ratio = square / (square + _SCALE), spread(0.0)
    for coefficient in _SERIES:
        ratio = ratio * u + coefficient
    return where(chance > 0.5, 1.0, -1.0) * ratio * root(square)
