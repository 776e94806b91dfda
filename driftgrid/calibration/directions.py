"""The direction in which each forward's loading points, in a calibrated model of two factors.

It belongs to the forward's date, so that a deal's model stays as it is when a call lapses or its periods are cut.
"""

import numpy as np

from driftgrid.market.tenor import Tenor
from driftgrid.numerics.arrays import Floats

_TURNING_TIME = 10.0  # years. The rates of years 1 and 10 are then 66% correlated, and those of 10 and 30, 88%.
_PERIODS = 40


def turning_directions(tenor: Tenor) -> Floats:
    """They turn through a right angle as the date recedes, fastest at the short end."""
    angles = -np.pi / 2 * np.expm1(-_middles(tenor) / _TURNING_TIME)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def even_periods_to_the_end(tenor: Tenor) -> Tenor:
    """From today. A correlation's leading components are found on these."""
    return Tenor(np.linspace(0.0, tenor.times[-1], _PERIODS + 1))


def at_the_dates_of(tenor: Tenor, even: Tenor, directions: Floats) -> Floats:
    found = np.column_stack([np.interp(_middles(tenor), _middles(even), factor) for factor in directions.T])
    return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))


def _middles(tenor: Tenor) -> Floats:
    return (tenor.times[:-1] + tenor.times[1:]) / 2
