"""A cube of quotes as a matrix of levels plus spreads, each interpolated between the nodes that have it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftgrid.market.plane import Plane, Shares, sums
from driftgrid.market.smiles import Smiles
from driftgrid.numerics.arrays import Floats, Integers


class Points(NamedTuple):
    expiries: Floats
    tenors: Floats
    strikes: Floats  # in the quotes' own terms: offsets, or absolute. Each point may have a row of them


class Parts(NamedTuple):
    """Quotes, taken apart."""

    levels: Floats  # (expiries, tenors)
    spreads: Floats  # at each knot of the smiles, over its node's level
    curvatures: Floats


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

    def read(self, parts: Parts, points: Points) -> Floats:
        levels = self.plane.read(parts.levels, points.expiries, points.tenors)
        if points.strikes.ndim == 2:
            levels = levels[:, None].repeat(points.strikes.shape[1], axis=1)
        if self.spreads is None:
            return levels
        return levels + _Blend.at(points, self.spreads.plane, self.spreads.smiles).of(parts.spreads, parts.curvatures)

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
