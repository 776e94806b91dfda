"""Swaption volatilities by expiry, tenor and strike."""

import itertools
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, warn
from driftgrid.market.convention import Convention
from driftgrid.market.tenor import label_of
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Immutable, Integers, read_only

MAX_CELLS = 1_000_000  # expiries × tenors × strikes
_QUIET_EXTENSION = 5.0  # years


class SwaptionVolatilities(Immutable):
    """Quotes, linear between expiries, tenors and strikes, and flat beyond them. Times are years.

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
    _axes: list[Floats]
    _cells: tuple[Integers, ...]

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
            expiry, tenor, quotes = expiry.repeat(len(tenor)), np.tile(tenor, len(expiry)), quotes.ravel()
        name, given = ("offsets", 0.0 if offsets is None else offsets) if strikes is None else ("strikes", strikes)
        columns = {
            "expiries": expiry,
            "tenors": tenor,
            name: checks.decimals(name, checks.array(name, given, (0, 1)), 1.0),
        }
        quoted = ~np.isnan(quotes)
        if not quoted.any():
            raise InputError("volatilities holds nothing but holes. Pass at least one quote.")
        points = [read_only(checks.one_each(key, each, len(quotes), "quote")[quoted]) for key, each in columns.items()]
        axes, cells = map(list, zip(*(np.unique(each, return_inverse=True) for each in points), strict=True))
        if np.prod([len(axis) for axis in axes]) > MAX_CELLS:
            raise InputError(
                f"Expiries × tenors × strikes is over {MAX_CELLS:,}. Give strikes as offsets from the money."
            )
        _, first, counts = np.unique(np.column_stack(cells), axis=0, return_index=True, return_counts=True)
        if counts.max() > 1:
            i = first[counts.argmax()]
            raise InputError(f"The {points[0][i]:g} into {points[1][i]:g} years swaption is quoted twice. Keep one.")
        convention = Convention.checked(kind, shift)
        convention.check_plausible(quotes[quoted])
        self._set(expiries=points[0], tenors=points[1], strikes=points[2], volatilities=read_only(quotes[quoted]))
        self._set(absolute=strikes is not None, convention=convention, _axes=axes, _cells=tuple(cells))

    @cached_property
    def has_smile(self) -> bool:
        return self.absolute or bool(self.strikes.any())

    @property
    def times(self) -> Floats:
        return self.expiries

    @cached_property
    def labels(self) -> tuple[str, ...]:
        strike = " at {:.2%}" if self.absolute else " {:+.2%}" if self.has_smile else ""
        points = zip(self.expiries, self.tenors, self.strikes, strict=True)
        return tuple(f"{label_of(expiry)}x{label_of(tenor)}{strike.format(k)}" for expiry, tenor, k in points)

    def at(self, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats) -> Floats:
        """The volatility of swaptions whose at-the-money rates are `rates`."""
        for name, wanted, axis in zip(("expiry", "tenor"), (expiries, tenors), self._axes, strict=False):
            if len(axis) > 1 and wanted.max() > axis[-1] + _QUIET_EXTENSION:
                warn(f"The longest {name} quoted is {axis[-1]:g} years, and was used for {wanted.max():.3g}.")
        return self._read(self._cube, expiries, tenors, strikes, rates)[:, 0]

    def weights(self, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats) -> Floats:
        """(swaptions, quotes): `at` is these times the quotes."""
        return self._read(self._unit_cube, expiries, tenors, strikes, rates)

    def with_volatilities(self, volatilities: Floats) -> "SwaptionVolatilities":
        """The same points with other quotes, which are taken to be plausible."""
        other = object.__new__(SwaptionVolatilities)
        other._set(**{key: value for key, value in vars(self).items() if key != "_cube"})
        other._set(volatilities=read_only(checks.not_negative("volatilities", volatilities)))
        return other

    def with_expiries(self, expiries: Floats) -> "SwaptionVolatilities":
        """The same surface, with no holes, quoted at these expiries too."""
        axes = np.union1d(self._axes[0], expiries), *self._axes[1:]
        expiry, tenor, strike = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
        quotes = self._read(self._cube, expiry, tenor, strike, np.zeros(len(strike)))[:, 0]
        kind, shift = self.convention.kind, self.convention.shift if self.convention.kind == "shifted" else None
        strikes, offsets = (strike, None) if self.absolute else (None, strike)
        return SwaptionVolatilities(expiry, tenor, quotes, kind=kind, shift=shift, strikes=strikes, offsets=offsets)

    @cached_property
    def _cube(self) -> Floats:
        return self._filled(self.volatilities[:, None])

    @cached_property
    def _unit_cube(self) -> Floats:
        return self._filled(np.eye(len(self.volatilities)))

    def _filled(self, values: Floats) -> Floats:
        """(expiries, tenors, strikes, columns of values). Holes are interpolated if possible, or held flat."""
        cube = np.full((*map(len, self._axes), values.shape[1]), np.nan)
        cube[self._cells] = values
        for axis, flat in ((2, True), (1, False), (0, False), (1, True), (0, True)):
            lines, points = np.moveaxis(cube, axis, 2), self._axes[axis]
            known = ~np.isnan(lines[..., 0])
            for i, j in np.argwhere(known.any(axis=2) & ~known.all(axis=2)):
                have = points[known[i, j]]
                wanted = ~known[i, j] & (flat | ((points > have[0]) & (points < have[-1])))
                (low, low_weight), (high, high_weight) = _neighbours(have, points[wanted])
                line = lines[i, j, known[i, j]]
                lines[i, j, wanted] = low_weight[:, None] * line[low] + high_weight[:, None] * line[high]
        return cube

    def _read(self, cube: Floats, expiries: Floats, tenors: Floats, strikes: Floats, rates: Floats) -> Floats:
        wanted = (expiries, tenors, strikes if self.absolute else strikes - rates)
        sides = [_neighbours(axis, each)[: len(axis)] for axis, each in zip(self._axes, wanted, strict=True)]
        total = np.zeros((len(expiries), cube.shape[3]))
        for (i, u), (j, v), (k, w) in itertools.product(*sides):
            total += (u * v * w)[:, None] * cube[i, j, k]
        return total

    def __repr__(self) -> str:
        return f"<SwaptionVolatilities of {len(self.volatilities)} {self.convention.kind} quotes>"


def _neighbours(axis: Floats, points: Floats) -> list[tuple[Integers, Floats]]:
    """The index and the weight of each point's lower neighbour, and of its upper."""
    position = np.interp(points, axis, np.arange(len(axis)))
    low = position.astype(np.int64)
    return [(low, 1 - (position - low)), (np.minimum(low + 1, len(axis) - 1), position - low)]
