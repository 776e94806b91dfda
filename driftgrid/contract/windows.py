"""Exercise on any day, from a few dates a year.

Between dates Δ apart, a path overshoots the best moment to exercise by a distance whose variance is ¼ σ²Δ. The
continuation value curves there by 2h/σ², where h is the rate at which the payoff runs off. So dates lose hΔ/4
(Chernoff, 1965; Dupuis and Wang, 2005). A date inside a window gives that back: it delivers as if it led by Δ/4.
"""

import math
from itertools import pairwise

import numpy as np

from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats

_DATES_A_YEAR = 8
_SLACK = 0.1  # of a step, so that a half-year of 184 days has no more dates than one of 181


def window_dates(start: float, end: float, marks: Floats) -> tuple[Floats, Floats]:
    """Dates from `start` to `end` that include the `marks` between them, and how far each leads."""
    if end - start <= 2 * SAME_TIME:
        return np.array([start]), np.zeros(1)
    knots, times = [start, *marks[(marks > start + 2 * SAME_TIME) & (marks < end - 2 * SAME_TIME)].tolist(), end], []
    for earlier, later in pairwise(knots):
        steps = max(math.ceil((later - earlier) * _DATES_A_YEAR - _SLACK), 1)
        times += [earlier + (later - earlier) * step / steps for step in range(steps)]
    dates = np.array([*times, end])
    return dates, np.concatenate(([0.0], (dates[2:] - dates[:-2]) / 8, [0.0]))
