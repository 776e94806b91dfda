"""Swaption volatilities by expiry, tenor and strike."""

import math
from collections import Counter
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, warn
from driftgrid.market.convention import Convention
from driftgrid.market.cube import Cube, CubeTable, Points, kept_positive_adjoint, read
from driftgrid.market.indices import QuotedMarket, of_market
from driftgrid.market.plane import Shares, distinct
from driftgrid.market.tenor import label_of
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, largest, read_only, smallest

MAX_CELLS = 1_000_000  # expiries × tenors × strikes
QUIET_EXTENSION = 5.0  # years


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SwaptionVolatilities:
    """An at-the-money matrix plus spreads, both linear in expiry and tenor and flat beyond them. Times are years.

    A node with one quote takes its spreads from the nodes that have more. Along the strike they follow a cubic spline,
    which levels off smoothly beyond the quotes.

    `volatilities` is a matrix with a row per expiry and a column per tenor, with NaN for a hole; or all three are lists
    with an entry per quote. A smile needs the second form, with `strikes` or their `offsets` from the money.
    `kind` is "normal" (75 bp is 0.0075), "lognormal", or "shifted" with a `shift`.
    """

    expiries: Floats  # these four have an entry per quote
    tenors: Floats
    strikes: Floats  # offsets, unless `absolute`
    volatilities: Floats
    absolute: bool
    convention: Convention
    _cube: Cube
    market: QuotedMarket | None = None  # if their file names it

    def __init__(
        self,
        expiries: ArrayLike,
        tenors: ArrayLike,
        volatilities: ArrayLike,
        *,
        kind: str = "normal",
        shift: float | None = None,
        strikes: ArrayLike | None = None,
        offsets: ArrayLike | None = None,
    ) -> None:
        expiry, tenor = (
            checks.not_negative(n, checks.array(n, a)) for n, a in (("expiries", expiries), ("tenors", tenors))
        )
        if strikes is not None and offsets is not None:
            raise InputError("Both strikes and offsets were given. Pass one of them.")
        quotes = checks.array("volatilities", volatilities, (1, 2), holes=True)
        if quotes.ndim == 2:
            if quotes.shape != (len(expiry), len(tenor)):
                raise InputError(
                    f"volatilities has shape {quotes.shape}. Pass a row per expiry and a column per tenor."
                )
            expiry, tenor, quotes = (
                expiry.repeat(len(tenor)),
                tenor[None].repeat(len(expiry), 0).ravel(),
                quotes.ravel(),
            )
        name, given = ("offsets", 0.0 if offsets is None else offsets) if strikes is None else ("strikes", strikes)
        columns = {
            "expiries": expiry,
            "tenors": tenor,
            name: checks.decimals(name, checks.array(name, given, (0, 1)), 1.0),
        }
        quoted = ~np.isnan(quotes)
        if not np.count_nonzero(quoted):
            raise InputError("volatilities holds nothing but holes. Pass at least one quote.")
        points = [read_only(checks.one_each(key, each, len(quotes), "quote")[quoted]) for key, each in columns.items()]
        quotes = quotes[quoted]
        if len(points[0]) ** 3 > MAX_CELLS and math.prod(len(distinct(each)) for each in points) > MAX_CELLS:
            raise InputError(
                f"Expiries × tenors × strikes is over {MAX_CELLS:,}. Give strikes as offsets from the money."
            )
        places = list(zip(*(each.tolist() for each in points), strict=True))
        if len(set(places)) < len(places):
            counts = Counter(places)
            twice = max(sorted(counts), key=counts.__getitem__)
            raise InputError(f"The {twice[0]:g} into {twice[1]:g} years swaption is quoted twice. Keep one.")
        convention = Convention.checked(kind, shift)
        convention.check_plausible(quotes, wings=points[2] != 0)
        object.__setattr__(self, "expiries", points[0])
        object.__setattr__(self, "tenors", points[1])
        object.__setattr__(self, "strikes", points[2])
        object.__setattr__(self, "volatilities", read_only(quotes))
        centre = 0.0 if strikes is None else float(np.median(points[2]))  # absolute strikes do not tell the money
        object.__setattr__(self, "absolute", strikes is not None)
        object.__setattr__(self, "convention", convention)
        object.__setattr__(self, "_cube", Cube.through(Points(*points), centre))

    @cached_property
    def has_smile(self) -> bool:
        return self.absolute or bool(np.count_nonzero(self.strikes))

    @property
    def times(self) -> Floats:
        return self.expiries

    @cached_property
    def labels(self) -> tuple[str, ...]:
        strike = " at {:.2%}" if self.absolute else " {:+.2%}" if self.has_smile else ""
        points = zip(self.expiries, self.tenors, self.strikes, strict=True)
        return tuple(f"{label_of(expiry)}x{label_of(tenor)}{strike.format(k)}" for expiry, tenor, k in points)

    def at(self, expiries: ArrayLike, tenors: ArrayLike, strikes: ArrayLike, rates: ArrayLike) -> Floats:
        """The volatility of swaptions whose at-the-money rates are `rates`. One number serves for all swaptions."""
        return volatilities_at(self, *_checked_swaptions(expiries, tenors, strikes, rates))

    def weights(self, expiries: ArrayLike, tenors: ArrayLike, strikes: ArrayLike, rates: ArrayLike) -> Floats:
        """(swaptions, quotes): `at` is these times the quotes."""
        swaptions = np.column_stack(_checked_swaptions(expiries, tenors, strikes, rates))
        return np.array([pulled_back(self, np.ones(1), *each[:, None]) for each in swaptions])

    def with_volatilities(self, volatilities: ArrayLike) -> "SwaptionVolatilities":
        """The same points with other quotes, which are taken to be plausible."""
        other = object.__new__(SwaptionVolatilities)
        for each in fields(self):  # a copy would bring what was cached for the old quotes
            object.__setattr__(other, each.name, getattr(self, each.name))
        object.__setattr__(other, "volatilities", read_only(checks.quotes(volatilities, len(self.volatilities))))
        return other

    def with_expiries(self, expiries: ArrayLike) -> "SwaptionVolatilities":
        """The same surface, with a quote at every node, and with nodes at these expiries too."""
        plane = self._cube.plane
        rows = np.union1d(plane.expiries, checks.any_times("expiries", expiries))
        empty = np.ones((len(rows), len(plane.tenors)), dtype=bool)
        empty[np.searchsorted(rows, self.expiries), np.searchsorted(plane.tenors, self.tenors)] = False
        i, j = np.nonzero(empty)
        added = Points(rows[i], plane.tenors[j], np.full(len(i), self._cube.centre))
        table = np.hstack(
            [[self.expiries, self.tenors, self.strikes, self.volatilities], [*added, read(self._table, added)]]
        )
        expiry, tenor, strike, quotes = table[:, np.lexsort(table[2::-1])]
        kind, shift = self.convention.kind, self.convention.shift if self.convention.kind == "shifted" else None
        strikes, offsets = (strike, None) if self.absolute else (None, strike)
        finer = SwaptionVolatilities(expiry, tenor, quotes, kind=kind, shift=shift, strikes=strikes, offsets=offsets)
        return of_market(finer, self.market)

    @cached_property
    def _table(self) -> CubeTable:
        return self._cube.table(self.volatilities, smallest(self.volatilities))

    def _points(self, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats) -> Points:
        return Points(expiries, tenors, strikes if self.absolute else strikes - rates)

    def __repr__(self) -> str:
        return f"<SwaptionVolatilities of {len(self.volatilities)} {self.convention.kind} quotes>"


def axes_of(quotes: SwaptionVolatilities) -> tuple[Floats, Floats]:
    """The distinct expiries and tenors."""
    return quotes._cube.plane.expiries, quotes._cube.plane.tenors


def table_of(quotes: SwaptionVolatilities) -> CubeTable:
    return quotes._table


def quoted_smiles(quotes: SwaptionVolatilities) -> tuple[Integers, Integers]:
    """The quotes of the nodes that have two or more, by node and then by strike, and the number of each one's node."""
    spreads, none = quotes._cube.spreads, np.zeros(0, np.int64)
    return (none, none) if spreads is None else (spreads.quotes, spreads.smiles.owners)


def smiles_read_at(quotes: SwaptionVolatilities, expiries: Floats, tenors: Floats) -> Shares:
    """What each swaption takes from the nodes of `quoted_smiles`, of which there must be some."""
    assert quotes._cube.spreads is not None
    return quotes._cube.spreads.plane.shares(expiries, tenors)


def volatilities_at(
    quotes: SwaptionVolatilities, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats
) -> Floats:
    """`quotes.at`, for arrays that need no check. With a row of strikes per swaption, `rates` is a column."""
    plane = quotes._cube.plane
    for name, wanted, axis in (("expiry", expiries, plane.expiries), ("tenor", tenors, plane.tenors)):
        if len(axis) > 1 and largest(wanted) > axis[-1] + QUIET_EXTENSION:
            warn(f"The longest {name} quoted is {axis[-1]:g} years, and was used for {wanted.max():.3g}.")
    return read(quotes._table, quotes._points(expiries, tenors, strikes, rates))


def pulled_back(
    quotes: SwaptionVolatilities, gradient: Floats, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats
) -> Floats:
    """`gradient @ quotes.weights(...)` without that matrix: a gradient in these volatilities, as one in the quotes."""
    cube, points = quotes._cube, quotes._points(expiries, tenors, strikes, rates)
    if cube.spreads is None:
        return cube.pulled_back(gradient, points)
    least, linear = quotes._table.least, read(quotes._table._replace(least=-math.inf), points)
    if smallest(linear.ravel()) >= least / 2 > 0:
        return cube.pulled_back(gradient, points)
    slopes, by_least = kept_positive_adjoint(linear, least)
    pulled = cube.pulled_back(gradient * slopes, points)
    pulled[quotes.volatilities.argmin()] += np.vdot(gradient, by_least)
    return pulled


def _checked_swaptions(expiries: ArrayLike, tenors: ArrayLike, strikes: ArrayLike, rates: ArrayLike) -> list[Floats]:
    given = {"expiries": expiries, "tenors": tenors, "strikes": strikes, "rates": rates}
    columns = {name: checks.array(name, values, (0, 1)).squeeze() for name, values in given.items()}
    for name in ("expiries", "tenors"):
        checks.not_negative(name, columns[name])
    checks.decimals("rates", columns["rates"], 1.0)
    count = max(column.size for column in columns.values())
    return [checks.one_each(name, column, count, "swaption") for name, column in columns.items()]
