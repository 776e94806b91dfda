"""What makes a model Markov-functional: the law of each co-terminal swap rate, in its own annuity's measure.

A law is given by its quantile function g(z) of a standard normal score z. That is a cubic B-spline, with a coefficient
at each of SCORES.
"""

from typing import NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.compiler import inlined

STEP, HALF_COUNT = 0.125, 56
SCORES = STEP * np.arange(-HALF_COUNT, HALF_COUNT + 1)


class Marginals(NamedTuple):
    """Arrays have an entry for each tenor date but the last, which stands for the swap from that date to the end."""

    leads: Floats  # the years by which the swap's rate is read before its start, as when a call has notice
    notionals: Floats  # of the period that starts then
    coupons: Floats  # that notional times the period's share of a fixed coupon's accrual
    pays: Flags  # whether a fixed coupon is paid on that date
    quantiles: Floats  # (dates, SCORES): of the rate less its forward, over the deviation of its first log forward


@inlined
def spline_weights(score: float) -> tuple[int, float, float, float, float]:
    """The first of the four coefficients that a score reads, and their weights."""
    position = score / STEP + HALF_COUNT
    cell = int(position)
    up = position - cell
    down = 1 - up
    first, last = down * down * down / 6, up * up * up / 6
    return cell - 1, first, 2 / 3 - up * up + 3 * last, 2 / 3 - down * down + 3 * first, last


@inlined
def spline_slope(coefficients: Floats, score: float) -> float:
    position = score / STEP + HALF_COUNT
    cell = int(position)
    up = position - cell
    low, high = coefficients[cell] - coefficients[cell - 1], coefficients[cell + 2] - coefficients[cell + 1]
    middle = coefficients[cell + 1] - coefficients[cell]
    return float(middle + (1 - up) ** 2 / 2 * (low - middle) + up * up / 2 * (high - middle)) / STEP
