"""Moves of swaption volatilities by expiry, tenor and offset from the money."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from driftgrid.errors import InputError, collected_warnings
from driftgrid.market.cube import Cube, Points, read
from driftgrid.market.indices import of_market
from driftgrid.market.swaptions import SwaptionVolatilities, axes_of
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics.arrays import Floats

Axis = tuple[float, ...]


def knots_in(coordinates: Floats) -> Axis:
    """Empty if a shape is flat along this axis."""
    distinct = tuple(np.unique(coordinates).tolist())
    return distinct if len(distinct) > 1 else ()


def shifts_at(quotes: SwaptionVolatilities, shape: Floats) -> Floats:
    """Each quote's shift. `shape` has rows of expiry, tenor, offset and shift, and is read as a cube of quotes is."""
    cube = _cube_through(shape[:, :3].tobytes())
    return read(cube.table(shape[:, 3].copy()), Points(quotes.expiries, quotes.tenors, quotes.strikes))


@lru_cache(maxsize=8)  # a history's days share their points
def _cube_through(points: bytes) -> Cube:
    return Cube.through(Points(*np.frombuffer(points).reshape(-1, 3).T.copy()), 0.0)


@lru_cache(maxsize=8)
def resolving(quotes: SwaptionVolatilities, expiries: Axis, tenors: Axis, offsets: Axis) -> SwaptionVolatilities:
    """The same surface, with nodes at these expiries and tenors too. If it has no smile, it gains a flat one."""
    if offsets and quotes.absolute:
        raise InputError(
            "It moves the smile by offset from the money, and the quotes are by absolute strike. Quote them by offset, "
            "or move all strikes alike."
        )
    kind, shift = quotes.convention.kind, quotes.convention.shift if quotes.convention.kind == "shifted" else None
    table = np.column_stack([quotes.expiries, quotes.tenors, quotes.strikes, quotes.volatilities])
    if expiries or tenors:
        rows, columns = map(_joined, axes_of(quotes), (expiries, tenors))
        quoted, centre = (
            set(map(tuple, table[:, :2].tolist())),
            float(np.median(quotes.strikes)) if quotes.absolute else 0.0,
        )
        if added := [(e, t, centre) for e in rows.tolist() for t in columns.tolist() if (e, t) not in quoted]:
            table = np.vstack([table, _rows_at(quotes, added)])
    if offsets and not quotes.has_smile:
        table = np.vstack([np.add(table, [0, 0, offset, 0]) for offset in np.union1d(offsets, [0.0])])
    elif offsets:
        table = _with_smiles_at_every_node(quotes, table)
    if len(table) == len(quotes.volatilities):
        return quotes
    expiry, tenor, strike, volatilities = table[np.lexsort(table.T[2::-1])].T
    strikes, relative = (strike, None) if quotes.absolute else (None, strike)
    finer = SwaptionVolatilities(expiry, tenor, volatilities, kind=kind, shift=shift, strikes=strikes, offsets=relative)
    return of_market(finer, quotes.market)


def _joined(axis: Floats, knots: Axis) -> Floats:
    """One quote holds along its whole axis. Quoting the far end keeps that from looking like an extension."""
    return np.union1d(axis, [*knots, MAX_YEARS] if knots and len(axis) == 1 else knots)


def _with_smiles_at_every_node(quotes: SwaptionVolatilities, table: Floats) -> Floats:
    """A node with one quote borrows its neighbours' spreads, and so could not move its own."""
    nodes, counts = np.unique(table[:, :2], axis=0, return_counts=True)
    offsets, quoted = np.unique(quotes.strikes).tolist(), set(map(tuple, table[:, :3].tolist()))
    added = [(e, t, k) for e, t in nodes[counts == 1].tolist() for k in offsets if (e, t, k) not in quoted]
    # Splines add up exactly only if they share their knots.
    if not added or (counts[counts > 1] != len(offsets)).any():
        return table
    return np.vstack([table, _rows_at(quotes, added)])


def _rows_at(quotes: SwaptionVolatilities, points: Sequence[tuple[float, ...]]) -> Floats:
    expiries, tenors, strikes = np.transpose(points)
    with collected_warnings():  # a trade that reads beyond the quotes says so itself
        return np.column_stack([expiries, tenors, strikes, quotes.at(expiries, tenors, strikes, 0.0)])
