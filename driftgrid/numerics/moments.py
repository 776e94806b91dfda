"""Sample moments in one compiled pass, which leaves the interpreter free for other threads."""

import numpy as np

from driftgrid.numerics.arrays import Floats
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
