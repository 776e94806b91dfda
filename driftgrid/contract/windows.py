"""Exercise on any day, from a few dates a year.

Between dates Δ apart, a path overshoots the best moment to exercise by a distance whose variance is ¼ σ²Δ. The
continuation value curves there by 2h/σ², where h is the rate at which the payoff runs off. So dates lose hΔ/4
(Chernoff, 1965; Dupuis and Wang, 2005). A date inside a window gives that back: it delivers as if it led by Δ/4.

That is a mean over where the boundary falls among the paths. Paths that have had no time to spread all meet it alike,
so a window that opens soon starts with shorter steps.
"""

import math
from itertools import pairwise

import numpy as np

from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats

_DATES_A_YEAR = 8
_SLACK = 0.1  # of a step, so that a half-year of 184 days has no more dates than one of 181
_SOON = 0.5  # years, which allows for notice
_FIRST_STEP = 1 / 64


def window_dates(start: float, end: float, marks: Floats) -> tuple[Floats, Floats]:
    """Dates from `start` to `end` that include the `marks` between them, and how far each leads."""
    if end - start <= 2 * SAME_TIME:
        return np.array([start]), np.zeros(1)
    knots, times = [start, *marks[(marks > start + 2 * SAME_TIME) & (marks < end - 2 * SAME_TIME)].tolist(), end], []
    for earlier, later in pairwise(knots):
        steps = max(math.ceil((later - earlier) * _DATES_A_YEAR - _SLACK), 1)
        times += [earlier + (later - earlier) * step / steps for step in range(steps)]
    # A mark just after the start would otherwise stand for a whole step, and lead to before the window.
    if start < _SOON or knots[1] - start < 0.5 / _DATES_A_YEAR:
        times = [time for step in pairwise([*times, end]) for time in _graded(*step, start)]
    dates = np.array([*times, end])
    leads = np.concatenate(([0.0], (dates[2:] - dates[:-2]) / 8, [0.0]))
    return dates, np.minimum(leads, (dates - start) / 2)


def _graded(earlier: float, later: float, start: float) -> list[float]:
    """The starts of a step's parts, once it is halved until none is much longer than the time since `start`."""
    if later - earlier <= 1.5 * max(earlier - start, _FIRST_STEP):
        return [earlier]
    middle = (earlier + later) / 2
    return _graded(earlier, middle, start) + _graded(middle, later, start)
