"""Hull-White's volatilities of bonds and swap rates for a level σ = 1, from which a fit reads the level of a quote.

At an expiry t, the logarithm of the bond of maturity T has a standard deviation in each factor of

    g_f(T) = (H_f(T) - H_f(t)) Σ_f(t),    H_f(T) = ∫₀ᵀ direction_f(s) exp(-κ_f s) ds,    Σ_f² = (exp(2κ_f t) - 1) /
    2κ_f.

Let g be its component in the direction in which the last bond moves. A cash flow's *moments* are its present value
times 1, g, g², g³ and then each g_f, and a leg's are the sum of its flows'. Two legs give a swap's *figures*:

    RATE, ANNUITY    today's
    SIZE             the rate's normal volatility with frozen weights, the length of the vector from BY_FACTOR on
    BEND             the convexity: at a level σ, the normal volatility at the money is SIZE σ / √(1 + BEND σ²)

Both are arrays of length BY_FACTOR + factors.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, kernel, lean
from driftgrid.numerics.linear import count_below

RATE, ANNUITY, BEND, SIZE, BY_FACTOR = range(5)
_ORIGIN, _SCALE, _MAIN = range(3)  # the rows of `frame_at`


class Exposures(NamedTuple):
    """A log bond's fall as X rises, up to a constant: ∫ direction(t) exp(-κt) dt to its maturity."""

    times: Floats  # the tenor's
    totals: Floats  # (times, factors): H
    slopes: Floats  # (forwards, factors): the integrand at each fixing
    steps: Floats  # (forwards, factors): the integral over each period
    mean_reversion: Floats  # κ, with 1e-100 for zero so that formulas may divide by it


def exposures_on(times: Floats, directions: Floats, mean_reversion: Floats) -> Exposures:
    times, kappa = times.copy(), np.array([each or 1e-100 for each in mean_reversion.tolist()])
    return Exposures(times, *_integrals(times, directions.copy(), kappa), kappa)


@kernel
def _integrals(times: Floats, directions: Floats, kappa: Floats) -> tuple[Floats, Floats, Floats]:
    forwards, factors = directions.shape
    totals = np.zeros((len(times), factors))
    slopes = np.empty((forwards, factors))
    steps = np.empty((forwards, factors))
    for k in range(forwards):
        for f in range(factors):
            slopes[k, f] = directions[k, f] * math.exp(-kappa[f] * times[k])
            steps[k, f] = -slopes[k, f] * math.expm1(-kappa[f] * (times[k + 1] - times[k])) / kappa[f]
            totals[k + 1, f] = totals[k, f] + steps[k, f]
    return totals, slopes, steps


@inlined
def fill_exposures(bonds: Exposures, time: float, moments: Floats) -> None:
    """Set moments[BY_FACTOR:] to H(time). Beyond the tenor, the first and last forwards' directions go on."""
    k = min(max(count_below(bonds.times, time), 1), len(bonds.slopes)) - 1
    for f in range(len(bonds.mean_reversion)):
        kappa = bonds.mean_reversion[f]
        decayed = -math.expm1(-kappa * (time - bonds.times[k])) / kappa
        moments[BY_FACTOR + f] = bonds.totals[k, f] + bonds.slopes[k, f] * decayed


@inner
def frame_at(bonds: Exposures, expiry: float, scratch: Floats) -> Floats:
    """(3, factors): the exposure at the expiry, X's deviation then, and the direction in which the last bond moves."""
    frame, square = np.empty((3, len(bonds.mean_reversion))), 0.0
    fill_exposures(bonds, expiry, scratch)
    for f in range(frame.shape[1]):
        frame[_ORIGIN, f], kappa = scratch[BY_FACTOR + f], bonds.mean_reversion[f]
        frame[_SCALE, f] = math.sqrt(math.expm1(2 * kappa * expiry) / (2 * kappa))
        frame[_MAIN, f] = (bonds.totals[-1, f] - frame[_ORIGIN, f]) * frame[_SCALE, f]
        square += frame[_MAIN, f] ** 2
    for f in range(frame.shape[1]):
        frame[_MAIN, f] /= math.sqrt(square)
    return frame


@inlined
def to_moments(frame: Floats, discount: float, moments: Floats) -> None:
    """From a bond's exposures to its moments, times its value today."""
    g = 0.0
    for f in range(frame.shape[1]):
        deviation = (moments[BY_FACTOR + f] - frame[_ORIGIN, f]) * frame[_SCALE, f]
        g, moments[BY_FACTOR + f] = g + deviation * frame[_MAIN, f], discount * deviation
    moments[0], moments[1], moments[2], moments[3] = discount, discount * g, discount * g * g, discount * g * g * g


@lean
def fill_swap(floating: Floats, annuity: Floats, expiry: float, swap: Floats) -> None:
    """A swap's figures, from its legs' sums of moments."""
    rate, square = floating[0] / annuity[0], 0.0
    for m in range(1, len(swap)):
        swap[m] = (rate * annuity[m] - floating[m]) / annuity[0]
    # Jamshidian's price at the money, to second order: the third moment about the point where the second is zero.
    bend = (swap[3] / swap[1] - 0.75 * (swap[2] / swap[1]) ** 2) / 3 if swap[1] else 0.0
    for m in range(BY_FACTOR, len(swap)):
        swap[m] /= math.sqrt(expiry)
        square += swap[m] ** 2
    swap[RATE], swap[ANNUITY], swap[BEND], swap[SIZE] = rate, annuity[0], bend, math.sqrt(square)
