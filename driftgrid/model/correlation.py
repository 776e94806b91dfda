"""Correlation structures, and their reduction to a few factors."""

import math

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.market.tenor import Tenor, as_tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_ROUNDING = 1e-8


def exponential_correlation(tenor: Tenor | ArrayLike, decay: float, *, long_term: float = 0.0) -> Floats:
    """ρ_ij = long_term + (1 - long_term) exp(-decay |T_i - T_j|), with a row and a column per forward."""
    fixings = as_tenor(tenor).fixings
    if checks.number("decay", decay) < 0 or not 0 <= checks.number("long_term", long_term) <= 1:
        raise InputError(f"decay is {decay:g} and long_term is {long_term:g}. Pass decay ≥ 0 and 0 ≤ long_term ≤ 1.")
    correlation: Floats = long_term + (1 - long_term) * np.exp(-decay * np.abs(fixings[:, None] - fixings))
    return correlation


def schoenmakers_coffey_correlation(
    tenor: Tenor | ArrayLike, long_term: float, *, eta1: float = 0.0, eta2: float = 0.0
) -> Floats:
    """Equation (2.46) of Schoenmakers (2005), which has full rank. `long_term` is that of the first and last forwards.

    Positive η make neighbours more correlated the later they fix.
    """
    m = as_tenor(tenor).periods
    if not 0 < checks.number("long_term", long_term) <= 1:
        raise InputError(f"long_term is {long_term:g}. Pass a correlation above 0, and at most 1.")
    eta1, eta2, total = checks.number("eta1", eta1), checks.number("eta2", eta2), -math.log(long_term)
    if not (0 <= eta2 <= 3 * eta1 + _ROUNDING and eta1 + eta2 <= total + _ROUNDING):
        raise InputError(
            f"eta1 is {eta1:g} and eta2 is {eta2:g}. Pass 0 ≤ eta2 ≤ 3 eta1, with a sum of at most "
            f"-log(long_term) = {total:.4g}."
        )
    if m < 4:
        raise InputError(f"The tenor has {m} forwards, and this structure needs 4. Use exponential_correlation.")
    i, j = np.ogrid[1 : m + 1, 1 : m + 1]
    square = i * i + j * j + i * j
    first = square - 3 * (m - 1) * (i + j) + 2 * m * m - m - 4
    second = square - (m + 3) * (i + j) + 3 * m + 2
    correlation: Floats = np.exp(-abs(i - j) / (m - 1) * (total + (eta1 * first - eta2 * second) / (m - 2) / (m - 3)))
    return correlation


def principal_components(correlation: ArrayLike, factors: int | None = None) -> Floats:
    """Unit vectors of shape (forwards, factors), to pass as a volatility's `directions`.

    They are the rows of the matrix's leading components, rescaled to length 1. Without `factors`, none is dropped.
    """
    matrix = checks.array("correlation", correlation, (2,))
    size = len(matrix)
    if matrix.shape != (size, size) or max(abs(matrix - matrix.T).max(), abs(matrix.diagonal() - 1).max()) > _ROUNDING:
        raise InputError(f"correlation has shape {matrix.shape}. Pass a symmetric matrix with ones on its diagonal.")
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(matrix))
    kept = int((values > 1e-12).sum()) if factors is None else checks.whole("factors", factors, 1, size)
    if values[-1] < -1e-4 * size:
        raise InputError(f"correlation has an eigenvalue of {values[-1]:.3g}. Pass a positive semi-definite matrix.")
    components = (vectors * np.where(vectors[0] < 0, -1, 1) * np.sqrt(values.clip(0)))[:, :kept]
    lengths = np.linalg.norm(components, axis=1, keepdims=True)
    if lengths.min() < 1e-6:
        raise InputError(f"factors is {kept}, and forward {lengths.argmin()} has no part in them. Pass more factors.")
    directions: Floats = components / lengths
    return directions


def leading_directions(correlation: Floats, factors: int) -> Floats:
    """`principal_components`, with idle factors added where there are fewer forwards than factors."""
    found = principal_components(correlation, min(factors, len(correlation)))
    return np.pad(found, [(0, 0), (0, factors - found.shape[1])])


def fanned_directions(tenor: Tenor) -> Floats:
    """The two-factor directions (a, √(1 - a²)) of Pietersz et al., section 7.1: a runs from 0 to 1 over the fixings."""
    elapsed = tenor.fixings - tenor.fixings[0]
    a = elapsed / elapsed[-1] if tenor.periods > 1 else elapsed
    return np.column_stack([a, np.sqrt(1 - a * a)])
