"""Caplet and cap volatility files."""

import datetime

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files import quotes
from driftgrid.files.table import FilePath, Reading, Row, Table, located
from driftgrid.files.values import is_date
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import read_only

LARGEST_BARE_VOLATILITY = 0.9999  # 100% and more must carry the unit
_TIMES = ("t", "time", "times", "year", "years", "date", "tenor", "term", "expiry", "expiries", "maturity")
_CAPLET_ALIASES = dict.fromkeys((*_TIMES, "expiry_years", "expiry_date", "fixing", "fixing_date"), "expiry")
_CAP_ALIASES = dict.fromkeys((*_TIMES, "maturities", "maturity_years", "maturity_date", "end"), "maturity")
_ROLL = 10 / 365  # how far spot lags and holidays move the date on which a cap ends


def read_caplets(
    path: FilePath,
    *,
    kind: str | None = None,
    shift: float | None = None,
    unit: str | None = None,
    date: datetime.date | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> CapletVolatilities:
    """Read the columns `expiry` and `volatility`. The options are those of `read_swaptions`.

    If neither `kind` nor the file says otherwise they are Black's at the model's shift, and the result's `on(tenor)`
    gives one per forward. Pass any other kind to `calibrate`.
    """
    required, reading = (("expiry",), quotes.VOLATILITY_COLUMNS), Reading(date, date_order, encoding)
    table = Table(path, required, quotes.VOLATILITY_ALIASES | _CAPLET_ALIASES, reading)
    table.warn_of_unused(("expiry", *quotes.VOLATILITY_COLUMNS))
    if "period" in table.columns:
        warn(f"{table.name} is read as a volatility per caplet. For the flat volatilities of whole caps, use --caps.")
    expiries, rows = table.in_time_order("expiry")
    column = quotes.volatility_column(table, kind)
    cells = [(row, column) for row in rows]
    kind = quotes.kind_of(cells, kind, unit)
    convention = None if kind in (None, "black") and shift is None else quotes.convention_of(table, kind, shift)
    volatilities, how = quotes.read_volatilities(cells, convention or Convention("lognormal"), unit)
    if convention is None and volatilities.max() >= MAX_VOLATILITY:
        raise InputError(
            f"{rows[volatilities.argmax()].place}: the volatility is {volatilities.max():.2%}. Give one from 0 to "
            f"{MAX_VOLATILITY:.0%}."
        )
    table.describe(f"{len(rows)} caplet volatilities, {how}" + ("" if convention else ", at the model's shift"))
    return CapletVolatilities(read_only(np.array(expiries)), read_only(volatilities), convention)


def read_caps(
    path: FilePath,
    *,
    kind: str | None = None,
    shift: float | None = None,
    unit: str | None = None,
    period: float | None = None,
    date: datetime.date | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> CapVolatilities:
    """Read the columns `maturity` and `volatility`, and optionally `strike`: one flat volatility per cap.

    The caplets' `period` in years is an argument or a column. The other options are those of `read_swaptions`.
    """
    required, reading = (("maturity",), quotes.VOLATILITY_COLUMNS), Reading(date, date_order, encoding)
    table = Table(path, required, quotes.VOLATILITY_ALIASES | _CAP_ALIASES | {"strikes": "strike"}, reading)
    table.warn_of_unused(("maturity", "strike", "period", *quotes.VOLATILITY_COLUMNS))
    period, (maturities, rows) = _period(table, period), table.in_time_order("maturity")
    for i, row in enumerate(rows):
        whole = period * round(maturities[i] / period)
        if is_date(row.text("maturity")) and abs(whole - maturities[i]) < _ROLL + whole / 1460:  # and leap days
            maturities[i] = whole
    column = quotes.volatility_column(table, kind)
    cells = [(row, column) for row in rows]
    convention = quotes.convention_of(table, quotes.kind_of(cells, kind, unit), shift)
    (volatilities, how), strikes = quotes.read_volatilities(cells, convention, unit), _strikes(rows)
    with located(table.name):
        caps = CapVolatilities(
            maturities, volatilities, period=period, strike=strikes, kind=convention.kind, shift=shift
        )
    table.describe(f"{len(rows)} cap volatilities, {how}, with caplets of {period:g} years")
    return caps


def _period(table: Table, given: float | None) -> float:
    periods = {row.years("period") for row in table.rows if row.text("period")}
    periods |= set() if given is None else {checks.number("period (--cap-period)", given)}
    if not periods:
        raise InputError(f"{table.name} does not give the caplets' period. Add that column, or give --cap-period 3M.")
    if max(periods) - min(periods) > 1e-4:
        raise InputError(
            f"{table.name}: the caplets' period is both {min(periods):g} and {max(periods):g} years. Keep the caps of "
            "one period, and check --cap-period."
        )
    return checks.positive(f"{table.name}: the period", max(periods))


def _strikes(rows: list[Row]) -> list[float] | None:
    cells = [(row, "strike") for row in rows]
    if all(at_the_money := list(map(quotes.at_the_money, cells))):
        return None
    if any(at_the_money):
        raise InputError(f"{rows[at_the_money.index(True)].place}: other caps have strikes. Give this one's too.")
    return list(quotes.STRIKES.read(cells)[0])
