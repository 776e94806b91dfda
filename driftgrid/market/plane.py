"""Linear interpolation between nodes that are scattered over expiry and tenor."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.linear import bracket

# Holes are interpolated along the tenor, or else along the expiry, and only then held flat: (axis, flat).
_FILLING_ORDER = ((1, False), (0, False), (1, True), (0, True))


class Shares(NamedTuple):
    """A sparse matrix: each of `points` takes its share of the value at one of `nodes`."""

    points: Integers
    nodes: Integers
    shares: Floats


class Cells(NamedTuple):
    """A plane for kernels. Cell i takes `shares` of `nodes`, from starts[i] up to starts[i + 1]."""

    expiries: Floats
    tenors: Floats
    starts: Integers
    nodes: Integers
    shares: Floats


@dataclass(frozen=True, eq=False)
class Plane:
    """The nodes' expiries by their tenors, flat beyond both. The other arrays have an entry per cell, row by row."""

    expiries: Floats
    tenors: Floats
    nodes: Integers  # -1 at a hole
    sources: Integers  # (2, cells): the two cells that fill a hole, which may be holes that were filled before it
    upper_shares: Floats  # of the second of those

    @classmethod
    def through(cls, expiries: Floats, tenors: Floats) -> "Plane":
        """The plane of these distinct nodes."""
        rows, columns = distinct(expiries), distinct(tenors)
        cells = np.arange(len(rows) * len(columns)).reshape(len(rows), len(columns))
        nodes, sources, shares = np.full(cells.size, -1), np.zeros((2, cells.size), np.int64), np.zeros(cells.size)
        nodes[cells[rows.searchsorted(expiries), columns.searchsorted(tenors)]] = np.arange(len(expiries))
        known = nodes >= 0
        for axis, flat in _FILLING_ORDER if len(expiries) < cells.size else ():
            lines, times = (cells, columns) if axis else (cells.T, rows)
            for line in lines[known[lines].any(axis=1) & ~known[lines].all(axis=1)]:
                have = known[line]
                wanted = ~have & (flat | ((times > times[have][0]) & (times < times[have][-1])))
                sides, weights = _neighbours(times[have], times[wanted])
                holes = line[wanted]
                sources[:, holes], shares[holes], known[holes] = line[have][sides], weights[-1], True
        return cls(rows, columns, nodes, sources, shares)

    def filled(self, values: Floats) -> Floats:
        """The matrix of the nodes' values, with no holes."""
        if len(values) == len(self.nodes):
            return values[self.nodes].reshape(len(self.expiries), -1)
        _, _, starts, nodes, shares = self.cells
        return np.add.reduceat(shares * values[nodes], starts[:-1]).reshape(len(self.expiries), -1)

    def shares(self, expiries: Floats, tenors: Floats) -> Shares:
        """What each of these points takes from each node."""
        return _shares(self.cells, expiries.copy(), tenors.copy())

    @cached_property
    def cells(self) -> Cells:
        """A hole passes its share on to the cells that fill it."""
        owners = np.arange(len(self.nodes))
        cells, shares = owners.copy(), np.ones(len(owners))
        while np.count_nonzero((nodes := self.nodes[cells]) < 0):
            holes = np.flatnonzero(nodes < 0)
            lower, upper = self.sources[:, cells[holes]]
            moved = shares[holes] * self.upper_shares[cells[holes]]
            cells[holes] = lower
            shares[holes] -= moved
            owners, cells, shares = np.append(owners, owners[holes]), np.append(cells, upper), np.append(shares, moved)
        order = np.argsort(owners, kind="stable")
        starts = owners[order].searchsorted(np.arange(len(self.nodes) + 1))
        return Cells(self.expiries, self.tenors, starts, nodes[order], shares[order])


@kernel
def _shares(cells: Cells, expiries: Floats, tenors: Floats) -> Shares:
    return shares_of(borrowed(cells), expiries, tenors)


@inner
def shares_of(cells: Cells, expiries: Floats, tenors: Floats) -> Shares:
    corners, weights, count = np.empty((len(expiries), 4), np.int64), np.empty((len(expiries), 4)), 0
    for p in range(len(expiries)):
        (low, high, u), (left, right, v) = bracket(cells.expiries, expiries[p]), bracket(cells.tenors, tenors[p])
        for corner in range(4):
            cell = (high if corner & 1 else low) * len(cells.tenors) + (right if corner & 2 else left)
            corners[p, corner], weights[p, corner] = cell, (u if corner & 1 else 1 - u) * (v if corner & 2 else 1 - v)
            count += cells.starts[cell + 1] - cells.starts[cell]
    found, n = Shares(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)), 0
    for p in range(len(expiries)):
        for corner in range(4):
            for i in range(cells.starts[corners[p, corner]], cells.starts[corners[p, corner] + 1]):
                found.points[n], found.nodes[n], found.shares[n] = (
                    p,
                    cells.nodes[i],
                    weights[p, corner] * cells.shares[i],
                )
                n += 1
    return found


def distinct(values: Floats) -> Floats:
    """Rising. For the few values that quotes have, it takes a quarter of the time of `np.unique`."""
    return np.array(sorted(set(values.tolist())))


def sums(indices: Integers, amounts: Floats, count: int) -> Floats:
    """The total of the amounts at each index below `count`."""
    return np.bincount(indices, amounts, count).astype(np.float64, copy=False)


def _neighbours(axis: Floats, points: Floats) -> tuple[Integers, Floats]:
    """(sides, points): the index and the weight of the lower neighbour and of the upper, or of an axis's only time."""
    if len(axis) == 1:
        return np.zeros((1, len(points)), np.int64), np.ones((1, len(points)))
    position = np.interp(points, axis, np.arange(len(axis)))
    low = np.minimum(position.astype(np.int64), len(axis) - 2)
    share = position - low
    return np.array([low, low + 1]), np.array([1 - share, share])
