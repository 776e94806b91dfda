"""A cube of quotes as a matrix of levels plus spreads, each interpolated between the nodes that have it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftgrid.market.plane import Cells, Plane, Shares, shares_of, sums
from driftgrid.market.smiles import Knots, Smiles, add_smiles, as_rows
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import borrowed, inlined, inner, kernel
from driftgrid.numerics.linear import bracket, linear_at

_NONE, _NO_INDICES = np.zeros(0), np.zeros(0, np.int64)
_NO_SMILES = Cells(_NONE, _NONE, _NO_INDICES, _NO_INDICES, _NONE), Knots(_NONE, _NO_INDICES, _NO_INDICES)


class Points(NamedTuple):
    expiries: Floats
    tenors: Floats
    strikes: Floats  # in the quotes' own terms: offsets, or absolute. Each point may have a row of them


class Parts(NamedTuple):
    """Quotes, taken apart."""

    levels: Floats  # (expiries, tenors)
    spreads: Floats  # at each knot of the smiles, over its node's level
    curvatures: Floats


class CubeTable(NamedTuple):
    """All that a kernel needs to read a cube."""

    expiries: Floats
    tenors: Floats
    cells: Cells
    knots: Knots
    levels: Floats
    spreads: Floats
    curvatures: Floats
    least: float  # the least quote, or -inf for a reading that is linear in the quotes: see `_kept_positive`


class _Blend(NamedTuple):
    """The smiles that some points read, and where."""

    smiles: Smiles
    shares: Shares
    strikes: Floats

    @classmethod
    def at(cls, points: Points, plane: Plane, smiles: Smiles) -> "_Blend":
        return cls(smiles, plane.shares(points.expiries, points.tenors), points.strikes)

    def of(self, spreads: Floats, curvatures: Floats) -> Floats:
        return self.smiles.read(self.shares, self.strikes, spreads, curvatures)

    def pulled_back(self, gradient: Floats) -> Floats:
        return self.smiles.pulled_back(self.shares, self.strikes, gradient)


class _Spreads(NamedTuple):
    """The nodes that have two quotes or more."""

    quotes: Integers  # of each knot
    plane: Plane
    smiles: Smiles
    at_centre: _Blend  # each smile, where its level is taken
    at_lone_quotes: _Blend


@dataclass(frozen=True, eq=False)
class Cube:
    """Where the quotes lie, apart from their values. Reading it is linear in those values.

    A node's level is its volatility at the `centre`. A node with a lone quote takes its neighbours' spreads, and the
    level that then meets that quote. The nodes are numbered with those first.
    """

    centre: float
    plane: Plane
    lone_quotes: Integers
    spreads: _Spreads | None

    @classmethod
    def through(cls, quoted: Points, centre: float) -> "Cube":
        expiries, tenors, strikes = quoted
        order = np.lexsort((strikes, tenors, expiries))
        rows, columns, edges = expiries[order], tenors[order], np.ones(len(order) + 1, dtype=np.bool_)
        edges[1:-1] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])
        starts, alone = edges[:-1], edges[:-1] & edges[1:]
        lone, knots, firsts = order[alone], order[~alone], order[starts & ~alone]
        nodes = np.concatenate((lone, firsts))
        plane = Plane.through(expiries[nodes], tenors[nodes])
        if not len(knots):
            return cls(centre, plane, lone, None)
        smiling, each = Plane.through(expiries[firsts], tenors[firsts]), np.arange(len(firsts))
        smiles = Smiles.through(np.cumsum(starts[~alone]) - 1, strikes[knots])
        at_centre = _Blend(smiles, Shares(each, each, np.ones(len(each))), np.full(len(each), centre))
        at_lone = _Blend.at(Points(expiries[lone], tenors[lone], strikes[lone]), smiling, smiles)
        return cls(centre, plane, lone, _Spreads(knots, smiling, smiles, at_centre, at_lone))

    def parts(self, quotes: Floats) -> Parts:
        if self.spreads is None:
            return Parts(self.plane.filled(quotes[self.lone_quotes]), np.empty(0), np.empty(0))
        knots, _, smiles, at_centre, at_lone = self.spreads
        curvatures = smiles.curvatures(quotes[knots])
        levels = at_centre.of(quotes[knots], curvatures)
        spreads = quotes[knots] - levels[smiles.owners]
        lone_levels = quotes[self.lone_quotes] - at_lone.of(spreads, curvatures)
        return Parts(self.plane.filled(np.append(lone_levels, levels)), spreads, curvatures)

    def table(self, quotes: Floats, least: float = -math.inf) -> CubeTable:
        smiles = _NO_SMILES if self.spreads is None else (self.spreads.plane.cells, self.spreads.smiles.knots)
        return CubeTable(self.plane.expiries, self.plane.tenors, *smiles, *self.parts(quotes), least)

    def pulled_back(self, gradient: Floats, points: Points) -> Floats:
        """The gradient in the quotes, from that in what is read at the points: `read` and then `parts`, in reverse."""
        rows, nodes, shares = self.plane.shares(points.expiries, points.tenors)
        lone, by_point = len(self.lone_quotes), gradient if gradient.ndim == 1 else gradient.sum(axis=1)
        if self.spreads is None:
            return sums(self.lone_quotes[nodes], shares * by_point[rows], lone)
        knots, plane, smiles, at_centre, at_lone = self.spreads
        of_lone, of_levels = np.split(sums(nodes, shares * by_point[rows], lone + len(smiles.knots.firsts)), [lone])
        of_spreads = _Blend.at(points, plane, smiles).pulled_back(gradient)
        of_spreads -= at_lone.pulled_back(of_lone)
        of_levels -= sums(smiles.owners, of_spreads, len(of_levels))
        of_quotes = np.empty(lone + len(knots))
        of_quotes[self.lone_quotes], of_quotes[knots] = of_lone, of_spreads + at_centre.pulled_back(of_levels)
        return of_quotes


def read(cube: CubeTable, points: Points) -> Floats:
    """The volatilities at these points."""
    where = points.expiries.copy(), points.tenors.copy(), as_rows(points.strikes)
    return _read(cube, *where).reshape(points.strikes.shape)


@kernel
def _read(cube: CubeTable, expiries: Floats, tenors: Floats, strikes: Floats) -> Floats:
    return read_rows(borrowed(cube), expiries, tenors, strikes)


@inner
def read_rows(cube: CubeTable, expiries: Floats, tenors: Floats, strikes: Floats) -> Floats:
    """Each point has a row of strikes."""
    found = np.empty(strikes.shape)
    for p in range(len(found)):
        low, high, share = bracket(cube.expiries, expiries[p])
        level = (1 - share) * linear_at(cube.tenors, cube.levels[low], tenors[p])
        level += share * linear_at(cube.tenors, cube.levels[high], tenors[p])
        for i in range(strikes.shape[1]):
            found[p, i] = level
    if len(cube.spreads):
        add_smiles(cube.knots, shares_of(cube.cells, expiries, tenors), strikes, cube.spreads, cube.curvatures, found)
    for p in range(len(found)):
        for i in range(strikes.shape[1]):
            found[p, i] = _kept_positive(found[p, i], cube.least)
    return found


@inlined
def _kept_positive(volatility: float, least: float) -> float:
    """One below half the least quote is bent smoothly, to stay above a quarter of it.

    No smooth curve that is linear in the quotes is positive for all of them: a steep wing can fall through zero. The
    bend scales with the quotes, so a volatility is still its derivatives in the quotes, times the quotes.
    """
    if not volatility < least / 2:
        return volatility
    return least * (2 + math.tanh(4 * volatility / least - 2)) / 4 if least else 0.0


def kept_positive_adjoint(volatilities: Floats, least: float) -> tuple[Floats, Floats]:
    """The slopes of `_kept_positive` in its two arguments."""
    if least == 0:
        return np.where(volatilities >= 0, 1.0, 0.0), np.zeros(volatilities.shape)
    depth = np.minimum(4 * volatilities / least - 2, 0)
    bend = np.tanh(depth)
    slopes = 1 - bend**2
    return slopes, (2 + bend - slopes * (2 + depth)) / 4
