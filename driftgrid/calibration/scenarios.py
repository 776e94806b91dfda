"""Values under large moves of the market."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import Market, quotes_in
from driftgrid.calibration.par_moves import with_par_shifts
from driftgrid.calibration.surface_moves import knots_in, resolving, shifts_at
from driftgrid.errors import InputError, warn
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.curve import Curve, pillars_of, with_log_shifts
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import MAX_CELLS, SwaptionVolatilities
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_POINTS_PER_YEAR = 12
_LOST_SHAPE = 0.25
_BY_TIME = ("rates", "forward_rates", "volatilities", "par_rates", "forward_par_rates")

Shift = float | Mapping[float, float]
SwaptionShift = Mapping[tuple[float, float], float] | Mapping[tuple[float, float, float], float]


@dataclass(frozen=True)
class Scenario:
    """Amounts to add, as decimals. Each is one number, or a mapping from years, linear between them and flat beyond.

    `rates` goes on the zero rates of both curves, `forward_rates` on the forward curve's as well, and `volatilities` on
    the quotes by expiry (or for caps, maturity). Before those, `par_rates` and `forward_par_rates` go likewise on the
    quotes that built the curves, by maturity, and the curves are built again.

    Swaption quotes also take `swaption_volatilities`, a mapping from (expiry, tenor) or (expiry, tenor, offset), and
    `smile`, a mapping from the strike's offset from the money.
    """

    name: str
    _: KW_ONLY
    rates: Shift = 0.0
    forward_rates: Shift = 0.0
    volatilities: Shift = 0.0
    par_rates: Shift = 0.0
    forward_par_rates: Shift = 0.0
    swaption_volatilities: SwaptionShift | None = None
    smile: Mapping[float, float] | None = None

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, "text")
        for name, points in self._points.items():
            if isinstance(getattr(self, name), Mapping) and len(points) == 1 and points[0, -1]:
                what = "time" if name in _BY_TIME else "offset" if name == "smile" else "swaption"
                place = (
                    f"{points[0, 0]:.2%}" if name == "smile" else " into ".join(map("{:g}".format, points[0, :-1][:2]))
                )
                whole = "curve" if name.endswith("rates") else "surface"
                warn(
                    f"Scenario {self.name!r} gives its {name} at one {what}, {place}{' years' * (name != 'smile')}, so "
                    f"they all move alike: the whole {whole} does. To move that {what} alone, add a shift of 0 on "
                    "either side of it."
                )

    def applied_to(self, market: Market) -> Market:
        """The moved market. A mean reversion of "fit" is fitted again."""
        checks.instance("market", market, Market, "Market(curve, quotes)")
        shared, forward = (partial(self._at, name) if self._moves(name) else None for name in _BY_TIME[3:])
        curve, forward_curve = market.curve, market.forward_curve
        if shared or forward:
            with self._named():
                curve, forward_curve = with_par_shifts((curve, forward_curve), shared, forward)
        if forward_curve is not None or self._moves("forward_rates"):
            forward_curve = self._moved(forward_curve or curve, "rates", "forward_rates")
        quotes = None if market.quotes is None else self._moved_quotes(quotes_in(market))
        return replace(market, curve=self._moved(curve, "rates"), forward_curve=forward_curve, quotes=quotes)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Scenario {self.name!r}: {error}") from None

    def _moved_quotes(self, quotes: Quotes) -> Quotes:
        quotes, shifts = self._resolving(quotes), np.zeros(1)
        if self._moves("swaption_volatilities") or self._moves("smile"):
            with self._named():
                quotes, shifts = self._on_swaptions(quotes)
        moved = quotes.volatilities + shifts + self._at("volatilities", quotes.times)
        if moved.min() < 0:
            raise InputError(f"Scenario {self.name!r} takes a volatility to {moved.min():.4g}. Use a smaller shift.")
        if quotes.convention is not None and not isinstance(quotes, HullWhite):
            quotes.convention.check_plausible(moved, wings=True)
        return quotes.with_volatilities(moved)

    def _on_swaptions(self, quotes: Quotes) -> tuple[Quotes, Floats]:
        """Quotes that can follow the shapes, and the shift of each."""
        if not isinstance(quotes, SwaptionVolatilities):
            raise InputError(
                "It moves volatilities by tenor or by offset, and the market has no swaption quotes. Give some "
                "(--swaptions), or move its volatilities by expiry alone."
            )
        shape, smile = self._points["swaption_volatilities"], self._points["smile"]
        expiries, tenors, offsets = map(knots_in, shape.T[:3])
        finer = resolving(quotes, expiries, tenors, tuple(sorted({*offsets, *knots_in(smile[:, 0])})))
        if len(smile) > 1:
            quoted = np.unique(finer.strikes)
            felt = np.interp(smile[:, 0], quoted, self._at("smile", quoted))
            if np.abs(felt - smile[:, 1]).max() > _LOST_SHAPE * np.abs(smile[:, 1]).max():
                warn(f"Scenario {self.name!r} has a smile that the quotes' offsets cannot follow. Give it at those.")
        return finer, shifts_at(finer, shape) + self._at("smile", finer.strikes)

    def _resolving(self, quotes: Quotes) -> Quotes:
        """The same surface, quoted at the shape's own times too."""
        knots = self._knots("volatilities")
        if np.isin(knots, quotes.times).all():
            return quotes
        if isinstance(quotes, HullWhite):
            raise InputError(
                f"Scenario {self.name!r} moves volatilities by expiry, and Hull-White has one. Give a number."
            )
        if not isinstance(quotes, CapVolatilities | CapSurface):
            # One quote holds for all expiries. Quoting both ends keeps that from looking like an extension.
            return quotes.with_expiries(knots if np.ptp(quotes.times) else np.append(knots, [0.0, MAX_YEARS]))
        # A further cap would change the caplets that are stripped.
        maturities = np.unique(quotes.times)
        wanted, felt = self._at("volatilities", knots), self._at("volatilities", maturities)
        if np.abs(np.interp(knots, maturities, felt) - wanted).max() > _LOST_SHAPE * np.abs(wanted).max():
            warn(f"Scenario {self.name!r} has a shape that the caps' maturities cannot follow. Give it at those times.")
        return quotes

    def _knots(self, name: str) -> Floats:
        """Empty for a parallel shift."""
        times = self._points[name][:, 0]
        return times if len(times) > 1 else times[:0]

    def _moved(self, curve: Curve, *names: str) -> Curve:
        if not any(map(self._moves, names)):
            return curve
        # A curve is linear in t × the zero rate, which the shape makes quadratic between its knots.
        own = [_between(tuple(self._knots(name).tolist())) for name in names]
        times = np.unique(np.concatenate([[0.0], pillars_of(curve), *own]))
        return with_log_shifts(curve, times, -times * sum(self._at(name, times) for name in names))

    def _moves(self, name: str) -> bool:
        return bool(self._points[name][:, -1].any())

    def _at(self, name: str, places: Floats) -> Floats:
        return np.interp(places, self._points[name][:, 0], self._points[name][:, 1])

    @cached_property
    def _points(self) -> dict[str, Floats]:
        """Of each shift, a row per point: its place, and then its size."""
        points = {name: _by_time(name, getattr(self, name)) for name in _BY_TIME}
        return points | {
            "smile": _by_offset(self.smile),
            "swaption_volatilities": _by_swaption(self.swaption_volatilities),
        }


@lru_cache(maxsize=8)  # a history's days share their knots
def _between(knots: tuple[float, ...]) -> Floats:
    spans = (np.linspace(start, end, 5 + int(_POINTS_PER_YEAR * (end - start))) for start, end in pairwise(knots))
    return np.concatenate([np.zeros(0), *spans])


def _by_time(name: str, shift: Shift) -> Floats:
    pairs = shift.items() if isinstance(shift, Mapping) else [(0.0, shift)]
    points = sorted((checks.number(f"A time in {name}", time), checks.rate(name, size)) for time, size in pairs)
    if not points or not 0 <= points[0][0] <= points[-1][0] <= MAX_YEARS:
        raise InputError(f"{name} is {shift!r:.60}. Pass a number, or shifts at times from 0 to {MAX_YEARS:g} years.")
    return np.array(points)


def _by_offset(smile: Mapping[float, float] | None) -> Floats:
    if smile is None:
        return np.zeros((1, 2))
    if not isinstance(smile, Mapping) or not smile:
        raise InputError(f"smile is {smile!r:.60}. Pass shifts by offset from the money, like {{-0.01: 0.0005, 0: 0}}.")
    return np.array(sorted((checks.rate("An offset in smile", k), checks.rate("smile", v)) for k, v in smile.items()))


def _by_swaption(shift: SwaptionShift | None) -> Floats:
    name = "swaption_volatilities"
    if shift is None:
        return np.zeros((1, 4))
    keys = list(shift) if isinstance(shift, Mapping) else []
    if {len(key) if isinstance(key, tuple) else 0 for key in keys} not in ({2}, {3}):
        raise InputError(
            f"{name} is {shift!r:.60}. Pass shifts that are all by (expiry, tenor), like {{(1, 10): 0.0005, (5, 10): "
            "0}, or all by (expiry, tenor, offset)."
        )
    points = np.zeros((len(keys), 4))
    points[:, : len(keys[0])] = checks.array(f"The keys of {name}", keys, (2,))
    points[:, 3] = checks.decimals(name, checks.array(name, list(shift.values())), 1.0)
    if (wrong := ((points[:, :2] < 0) | (points[:, :2] > MAX_YEARS)).any(axis=1) | (abs(points[:, 2]) >= 1)).any():
        raise InputError(
            f"{name} has the key {keys[wrong.argmax()]}. Give times from 0 to {MAX_YEARS:g} years, and offsets as "
            "decimals."
        )
    if math.prod(len(np.unique(axis)) for axis in points.T[:3]) > MAX_CELLS:
        raise InputError(f"{name} spans over {MAX_CELLS:,} expiries × tenors × offsets. Give it on a grid.")
    return points
