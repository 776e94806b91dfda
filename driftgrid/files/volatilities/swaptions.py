"""Swaption volatility files."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.table import FilePath, Reading, Table, located
from driftgrid.files.forms.units import Cell
from driftgrid.files.volatilities import ore, quotes
from driftgrid.files.volatilities.swaption_layouts import ALIASES, LAYOUTS, LONG_ALIASES, LONGEST_TENOR, Placed, placed
from driftgrid.market.indices import market_named_in, of_market
from driftgrid.market.swaptions import MAX_CELLS, SwaptionVolatilities
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats


def read_swaptions(
    path: FilePath,
    *,
    kind: str | None = None,
    shift: float | None = None,
    currency: str | None = None,
    unit: str | None = None,
    date: datetime.date | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> SwaptionVolatilities:
    """Read a matrix with tenors across, a cube with strikes across, a row per quote, or ORE data, from CSV or xlsx.

    A row per quote has `expiry`, `tenor` and `volatility`, and for a smile `strike` or `offset`. `date` is today.
    The rest settle what the file leaves open: `kind` is "normal", "lognormal", or "shifted" with a `shift`, `unit` is
    "decimal", "percent" or "bp", `date_order` "dmy" or "mdy", and `currency` picks ORE's quotes: "EUR" or "USD/SOFR".
    A unit may be "bp per day". `columns` gives the field of any heading, or None to ignore it.
    """
    shift = None if shift is None else checks.rate("shift (--quote-shift)", shift)
    required = (("expiry",), ("tenor",), quotes.VOLATILITY_COLUMNS)
    table = Table(path, required, LONG_ALIASES, Reading(date, date_order, encoding, columns), (*LAYOUTS, ore.ORE))
    if table.layout not in LAYOUTS and (ALIASES.keys() - LONG_ALIASES.keys()) & table.columns.keys():
        table = Table(path, required, ALIASES, table.reading)  # a long form after all, with a choice of volatilities
    if table.layout is ore.ORE:
        chosen = ore.select(table, kind, shift, currency)
        cells, kind, shift = [(row, "value") for row in chosen.rows], chosen.kind, chosen.shift
        found = Placed(cells, np.array(chosen.points), False, f"ORE market data for {chosen.market}")
        market = market_named_in(chosen.market)
    else:
        if currency is not None:
            warn(f"{table.name} is not ORE market data, so --currency {currency} is not used.")
        found, market = placed(table, kind), quotes.market_in(table)
    cells, points, absolute = found.cells, found.points, found.absolute
    _check_times(cells, points)
    if table.layout is not ore.ORE:
        kind = quotes.kind_of(cells, kind, unit)
    convention = quotes.convention_of(table, kind, shift)
    volatilities, how = quotes.read_volatilities(
        cells, convention, unit, None if absolute else points, points[:, 2] != 0
    )
    kept = _distinct(cells, points, volatilities)
    expiry, tenor, strike = points[kept].T
    with located(table.name):
        result = SwaptionVolatilities(
            expiry,
            tenor,
            volatilities[kept],
            kind=convention.kind,
            shift=shift,
            strikes=strike if absolute else None,
            offsets=None if absolute else strike,
        )
    smile = "by strike" if absolute else "by offset from the money" if result.has_smile else "at the money"
    table.describe(f"{len(kept)} swaption volatilities ({found.layout}), {smile}, {how}")
    return of_market(result, market)


def _check_times(cells: Sequence[Cell], points: Floats) -> None:
    if (wrong := (points[:, 0] < 0) | (points[:, 1] <= 0) | (points[:, :2].max(axis=1) > LONGEST_TENOR)).any():
        i = int(wrong.argmax())
        remedy = "check --date" if points[i, 0] < 0 else "write months like 120M"
        raise InputError(
            f"{cells[i][0].place}: the swaption is {points[i, 0]:g} into {points[i, 1]:g} years. Give times from "
            f"today to {LONGEST_TENOR} years, and {remedy}."
        )
    expiries, tenors, strikes = (len(np.unique(axis)) for axis in points.T)
    if expiries * tenors * strikes > MAX_CELLS:
        raise InputError(
            f"{cells[0][0].table.name} has {expiries:,} expiries, {tenors:,} tenors and {strikes:,} strikes, and the "
            f"limit is {MAX_CELLS:,} for their product. Keep fewer, or give strikes as offsets from the money."
        )


def _distinct(cells: Sequence[Cell], points: Floats, volatilities: Floats) -> list[int]:
    """The quotes that do not repeat an earlier one."""
    seen: dict[tuple[float, ...], int] = {}
    for i, point in enumerate(points.tolist()):
        if volatilities[first := seen.setdefault(tuple(point), i)] != volatilities[i]:
            raise InputError(
                f"{quotes.place_of(cells[i])}: the {point[0]:g} into {point[1]:g} years swaption has another "
                f"volatility in row {cells[first][0].number}. Keep one."
            )
    return list(seen.values())
