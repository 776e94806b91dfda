"""Local polynomial interpolation on a uniform mesh, with the roots and half-line integrals that follow from it.

A point a fraction θ into the cell [0, 1] is interpolated from the nodes -5, ..., 6.
"""

import math

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner

POINTS = 12
BEHIND = POINTS // 2 - 1  # nodes of the stencil before the cell


def _basis() -> Floats:
    """(node, power): the coefficients of each node's Lagrange polynomial, highest power first."""
    nodes = np.arange(POINTS) - BEHIND
    others = [np.delete(nodes, i) for i in range(POINTS)]
    return np.array([np.poly(rest) / math.prod(node - rest) for node, rest in zip(nodes, others, strict=True)])


def _shares_beyond() -> Floats:
    """(node, power): each node's weight in the interpolant's integral from θ to infinity."""
    integrals = np.array([np.polyint(row) for row in _basis()])
    shares: Floats = -integrals
    shares[:, -1] = np.cumsum(integrals.sum(axis=1))
    return shares


_BASIS = _basis()
_SHARES_BEYOND = _shares_beyond()


@inner
def node_weight(node: int, theta: float) -> float:
    """The weight of the stencil's `node` in the interpolant at θ."""
    total = 0.0
    for power in range(POINTS):
        total = total * theta + _BASIS[node, power]
    return total


@inner
def share_beyond(node: int, theta: float) -> float:
    """The weight of the stencil's `node` in the integral from θ upwards: a smoothed step function."""
    total = 0.0
    for power in range(POINTS + 1):
        total = total * theta + _SHARES_BEYOND[node, power]
    return total


@inner
def root_in_cell(values: Floats, start: int, stride: int) -> float:
    """The θ at which the interpolant of values[start::stride] is zero, given a change of sign over its cell."""
    left, right = values[start + BEHIND * stride], values[start + (BEHIND + 1) * stride]
    theta: float = left / (left - right)
    coefficients = np.zeros(POINTS)
    for node in range(POINTS):
        for power in range(POINTS):
            coefficients[power] += _BASIS[node, power] * values[start + node * stride]
    low, high = 0.0, 1.0
    for _ in range(30):
        value = slope = 0.0
        for power in range(POINTS):
            slope = slope * theta + value
            value = value * theta + coefficients[power]
        newton = theta - value / slope
        if abs(newton - theta) < 1e-5:
            return newton
        if (value > 0) == (left > 0):
            low = theta
        else:
            high = theta
        theta = newton if low < newton < high else 0.5 * (low + high)
    return theta
