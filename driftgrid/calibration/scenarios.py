"""Values under large moves of the market."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import Market, quotes_in
from driftgrid.errors import InputError, warn
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.curve import Curve, pillars_of, with_log_shifts
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_POINTS_PER_YEAR = 12
_LOST_SHAPE = 0.25

Shift = float | Mapping[float, float]


@dataclass(frozen=True)
class Scenario:
    """Amounts to add, as decimals. Each is one number, or a mapping from years, linear between them and flat beyond.

    `rates` goes on the zero rates of both curves, `forward_rates` on the forward curve's as well, and `volatilities` on
    the quotes by expiry (or for caps, maturity).
    """

    name: str
    _: KW_ONLY
    rates: Shift = 0.0
    forward_rates: Shift = 0.0
    volatilities: Shift = 0.0

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, "text")
        for name in ("rates", "forward_rates", "volatilities"):
            shift, size = getattr(self, name), self._at(name, np.zeros(1))[0]
            if isinstance(shift, Mapping) and len(shift) == 1 and size and 0 not in shift:
                warn(
                    f"Scenario {self.name!r} gives its {name} at one time, {next(iter(shift)):g} years, so they all "
                    "move alike. To move that time alone, add a shift of 0 on either side of it."
                )

    def applied_to(self, market: Market) -> Market:
        """The moved market. A mean reversion of "fit" is fitted again."""
        checks.instance("market", market, Market, "Market(curve, quotes)")
        quotes, forward_curve = self._resolving(quotes_in(market)), market.forward_curve
        moved = quotes.volatilities + self._at("volatilities", quotes.times)
        if moved.min() < 0:
            raise InputError(f"Scenario {self.name!r} takes a volatility to {moved.min():.4g}. Use a smaller shift.")
        if quotes.convention is not None and not isinstance(quotes, HullWhite):
            quotes.convention.check_plausible(moved, wings=True)
        if forward_curve is not None or self.forward_rates != 0:
            forward_curve = self._moved(forward_curve or market.curve, "rates", "forward_rates")
        curve = self._moved(market.curve, "rates")
        return replace(market, curve=curve, forward_curve=forward_curve, quotes=quotes.with_volatilities(moved))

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
        shift = getattr(self, name)
        return np.array(sorted(shift) if isinstance(shift, Mapping) and len(shift) > 1 else [], dtype=np.float64)

    def _moved(self, curve: Curve, *names: str) -> Curve:
        # A curve is linear in t × the zero rate, which the shape makes quadratic between its knots.
        spans = [span for name in names for span in pairwise(self._knots(name))]
        own = [np.linspace(start, end, 5 + int(_POINTS_PER_YEAR * (end - start))) for start, end in spans]
        times = np.unique(np.concatenate([[0.0], pillars_of(curve), *own]))
        return with_log_shifts(curve, times, -times * sum(self._at(name, times) for name in names))

    def _at(self, name: str, times: Floats) -> Floats:
        shift = getattr(self, name)
        points = sorted((checks.number(f"A time in {name}", time), checks.rate(name, size)) for time, size in (
            shift.items() if isinstance(shift, Mapping) else [(0.0, shift)]
        ))  # fmt: skip
        if not points or not 0 <= points[0][0] <= points[-1][0] <= MAX_YEARS:
            raise InputError(
                f"{name} is {shift!r:.60}. Pass a number, or shifts at times from 0 to {MAX_YEARS:g} years."
            )
        return np.interp(times, [time for time, _ in points], [size for _, size in points])
