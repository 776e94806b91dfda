"""Curves along the strike: exact at the quotes, linear in them, and with two continuous derivatives everywhere."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftgrid.market.plane import Shares
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import borrowed, inlined, inner, kernel, lean, scratch
from driftgrid.numerics.elementary import exp

# Beyond its quotes a smile levels off over this much strike. Over 3%, long options' densities turn negative.
_WING = 0.1


class Knots(NamedTuple):
    strikes: Floats  # rising within a smile
    firsts: Integers  # each smile's first interval, by its lower knot
    lasts: Integers


@dataclass(frozen=True, eq=False)
class Smiles:
    """Natural cubic splines, laid end to end so that each may have its own strikes. Each has two knots or more.

    A spline goes on beyond its last knot as a tanh, which starts with the same slope and likewise with no curvature.
    """

    owners: Integers  # the smile of each knot, in order
    knots: Knots

    @classmethod
    def through(cls, owners: Integers, strikes: Floats) -> "Smiles":
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        return cls(owners, Knots(strikes, firsts, np.append(firsts[1:], len(owners)) - 2))

    def curvatures(self, values: Floats) -> Floats:
        """The second derivative at each knot."""
        return _curvatures(self.knots, values)

    def read(self, shares: Shares, strikes: Floats, values: Floats, curvatures: Floats) -> Floats:
        """Each point's blend of smiles, at its strike or its row of strikes."""
        return _read(self.knots, shares, as_rows(strikes), values, curvatures).reshape(strikes.shape)

    def pulled_back(self, shares: Shares, strikes: Floats, gradient: Floats) -> Floats:
        """The gradient in the knots' values, from that in what was read."""
        return _read_adjoint(self.knots, shares, as_rows(strikes), as_rows(gradient))


def as_rows(values: Floats) -> Floats:
    return (values if values.ndim == 2 else values[:, None]).copy()


@kernel
def _read(knots: Knots, shares: Shares, strikes: Floats, values: Floats, curvatures: Floats) -> Floats:
    read = np.zeros(strikes.shape)
    add_smiles(borrowed(knots), shares, strikes, values, curvatures, read)
    return read


@inner
def add_smiles(knots: Knots, shares: Shares, strikes: Floats, values: Floats, curvatures: Floats, read: Floats) -> None:
    for n in range(len(shares.points)):
        point, smile, share, knot = shares.points[n], shares.nodes[n], shares.shares[n], knots.firsts[shares.nodes[n]]
        for i in range(strikes.shape[1] if share else 0):
            knot, a, b, c, d = _placed(knots, smile, knot, strikes[point, i])
            value = a * values[knot] + b * values[knot + 1] + c * curvatures[knot] + d * curvatures[knot + 1]
            read[point, i] += share * value


@kernel
def _read_adjoint(knots: Knots, shares: Shares, strikes: Floats, gradient: Floats) -> Floats:
    knots, bars = borrowed(knots), np.zeros((2, len(knots.strikes)))
    for n in range(len(shares.points)):
        point, smile, knot = shares.points[n], shares.nodes[n], knots.firsts[shares.nodes[n]]
        for i in range(strikes.shape[1]):
            knot, a, b, c, d = _placed(knots, smile, knot, strikes[point, i])
            bar = shares.shares[n] * gradient[point, i]
            bars[0, knot] += a * bar
            bars[0, knot + 1] += b * bar
            bars[1, knot] += c * bar
            bars[1, knot + 1] += d * bar
    for smile in range(len(knots.firsts)):
        own = slice(knots.firsts[smile], knots.lasts[smile] + 2)
        if _solve(knots.strikes[own], bars[1, own]):  # both of the spline's maps are symmetric
            _add_kinks(knots.strikes[own], bars[1, own], bars[0, own])
    values_bar: Floats = bars[0]
    return values_bar


@kernel
def _curvatures(knots: Knots, values: Floats) -> Floats:
    knots, curvatures = borrowed(knots), np.zeros(len(values))
    for smile in range(len(knots.firsts)):
        own = slice(knots.firsts[smile], knots.lasts[smile] + 2)
        _add_kinks(knots.strikes[own], values[own], curvatures[own])
        _solve(knots.strikes[own], curvatures[own])
    return curvatures


@lean
def _add_kinks(strikes: Floats, values: Floats, kinks: Floats) -> None:
    """The change at each knot in the slope of straight lines between the knots."""
    for i in range(len(strikes) - 1):
        slope = (values[i + 1] - values[i]) / (strikes[i + 1] - strikes[i])
        kinks[i] += slope
        kinks[i + 1] -= slope


@inner
def _solve(strikes: Floats, kinks: Floats) -> bool:
    """One spline's tridiagonal equations, in place, with no curvature at its ends. It is False if all are zero."""
    kinks[0] = kinks[-1] = size = 0.0
    for kink in kinks:
        size += abs(kink)
    if size == 0:
        return False
    uppers = scratch(len(strikes))
    uppers[0] = 0.0
    for i in range(1, len(strikes) - 1):
        below, above = (strikes[i] - strikes[i - 1]) / 6, (strikes[i + 1] - strikes[i]) / 6
        pivot = 2 * (below + above) - below * uppers[i - 1]
        uppers[i], kinks[i] = above / pivot, (kinks[i] - below * kinks[i - 1]) / pivot
    for i in range(len(strikes) - 2, 0, -1):
        kinks[i] -= uppers[i] * kinks[i + 1]
    return True


@inlined
def _placed(knots: Knots, smile: int, knot: int, strike: float) -> tuple[int, float, float, float, float]:
    """The knot below a strike, sought from `knot`, and the weights of its value and the next, then their curvatures."""
    while knot < knots.lasts[smile] and strike > knots.strikes[knot + 1]:
        knot += 1
    while knot > knots.firsts[smile] and strike < knots.strikes[knot]:
        knot -= 1
    width, distance = knots.strikes[knot + 1] - knots.strikes[knot], strike - knots.strikes[knot]
    inside, beyond = min(max(distance, 0.0), width), 0.0
    if inside != distance:
        beyond = _WING * (1 - 2 / (exp(2 / _WING * (distance - inside)) + 1)) / width  # a tanh
    up, scale = inside / width, width * width / 6
    down = 1 - up
    low, high = down - beyond, up + beyond
    low_bend, high_bend = down * down * (down - 3 * beyond) - low, up * up * (up + 3 * beyond) - high
    return knot, low, high, scale * low_bend, scale * high_bend
