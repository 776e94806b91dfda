"""Sample moments in one compiled pass, which leaves the interpreter free for other threads."""

import numpy as np

from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.compiler import inner, kernel, summing


@summing
def total(values: Floats) -> float:
    result = 0.0
    for n in range(len(values)):
        result += values[n]
    return result


@summing
def _squares_about(values: Floats, mean: float) -> float:
    result = 0.0
    for n in range(len(values)):
        result += (values[n] - mean) ** 2
    return result


@inner
def moments(samples: Floats, group: int) -> tuple[float, float]:
    """The mean, and the summed squares about it, of the means of consecutive groups. `samples` is overwritten."""
    count = len(samples) // group
    if group > 1:
        for n in range(count):
            whole = 0.0
            for member in range(group):
                whole += samples[n * group + member]
            samples[n] = whole / group
    mean = total(samples[:count]) / count
    return mean, _squares_about(samples[:count], mean)


@kernel
def row_moments(samples: Floats, group: int) -> Floats:
    """(2, rows): `moments` of each row."""
    result = np.empty((2, len(samples)))
    for row in range(len(samples)):
        result[0, row], result[1, row] = moments(samples[row].copy(), group)
    return result


@kernel
def option_moments(values: Floats, deflators: Floats, exercised: Flags, group: int) -> tuple[Floats, Floats]:
    """Each path's deflated cash, and `row_moments` of each date's European and then each date's exercise.

    The arguments are (dates, paths). With no rows in `exercised`, every date in the money is exercised.
    """
    dates, paths = values.shape
    cash, european, taken, result = np.zeros(paths), np.empty(paths), np.empty(paths), np.empty((2, 2 * dates))
    for date in range(dates):
        for n in range(paths):
            european[n] = (0.0 if values[date, n] < 0 else values[date, n]) * deflators[date, n]
            taken[n] = 1.0 if values[date, n] > 0 else 0.0
        if len(exercised):
            for n in range(paths):
                taken[n] = exercised[date, n]
        for n in range(paths):
            cash[n] += taken[n] * european[n]
        result[0, date], result[1, date] = moments(european, group)
        result[0, dates + date], result[1, dates + date] = moments(taken, group)
    return cash, result
