"""Curves along the strike: exact at the quotes, linear in them, and with two continuous derivatives everywhere."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftgrid.market.plane import Shares
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import borrowed, inlined, kernel
from driftgrid.numerics.deferred import linalg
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
    widths: Floats  # from each knot to the next; 1 between smiles, where it is never used
    inner: Floats  # 1 at a knot with a neighbour on each side, and otherwise 0

    @classmethod
    def through(cls, owners: Integers, strikes: Floats) -> "Smiles":
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        ends = np.append(firsts[1:], len(owners)) - 1
        inner = np.ones(len(owners))
        inner[firsts] = inner[ends] = 0
        return cls(owners, Knots(strikes, firsts, ends - 1), np.where(np.diff(owners), 1.0, np.diff(strikes)), inner)

    def curvatures(self, values: Floats) -> Floats:
        """The second derivative at each knot."""
        return self._solved(self._kinks(values))

    def read(self, shares: Shares, strikes: Floats, values: Floats, curvatures: Floats) -> Floats:
        """Each point's blend of smiles, at its strike or its row of strikes."""
        return _read(self.knots, shares, _as_rows(strikes), values, curvatures).reshape(strikes.shape)

    def pulled_back(self, shares: Shares, strikes: Floats, gradient: Floats) -> Floats:
        """The gradient in the knots' values, from that in what was read."""
        direct, bent = _read_adjoint(self.knots, shares, _as_rows(strikes), _as_rows(gradient))
        return np.asarray(direct + self._kinks(self._solved(bent)))  # both maps are symmetric

    def _kinks(self, values: Floats) -> Floats:
        """The change at each knot in the slope of straight lines between the knots."""
        return np.diff(np.diff(values) / self.widths, prepend=0, append=0)

    def _solved(self, kinks: Floats) -> Floats:
        """The spline's tridiagonal equations, with no curvature at the ends of each smile."""
        bands = np.zeros((2, len(kinks)))
        bands[0, 1:] = self.widths / 6 * self.inner[1:] * self.inner[:-1]
        bands[1] = (np.append(self.widths, 0) + np.append(0, self.widths)) / 3
        return np.asarray(linalg.solveh_banded(bands, kinks * self.inner, check_finite=False))


def _as_rows(values: Floats) -> Floats:
    return (values if values.ndim == 2 else values[:, None]).copy()


@kernel
def _read(knots: Knots, shares: Shares, strikes: Floats, values: Floats, curvatures: Floats) -> Floats:
    knots, read = borrowed(knots), np.zeros(strikes.shape)
    for n in range(len(shares.points)):
        point, smile, share, knot = shares.points[n], shares.nodes[n], shares.shares[n], knots.firsts[shares.nodes[n]]
        for i in range(strikes.shape[1] if share else 0):
            knot, a, b, c, d = _placed(knots, smile, knot, strikes[point, i])
            value = a * values[knot] + b * values[knot + 1] + c * curvatures[knot] + d * curvatures[knot + 1]
            read[point, i] += share * value
    return read


@kernel
def _read_adjoint(knots: Knots, shares: Shares, strikes: Floats, gradient: Floats) -> Floats:
    """(2, knots): in their values, and in their curvatures."""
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
    return bars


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
