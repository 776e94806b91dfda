"""Caplet and cap volatility files."""

import datetime
from collections.abc import Mapping

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.search import BY_NAME
from driftgrid.files.forms.table import FilePath, Reading, Row, Table, located, table_by_any_name
from driftgrid.files.forms.vocabulary import Vocabulary
from driftgrid.files.volatilities import cap_surfaces, quotes
from driftgrid.files.volatilities.cap_surfaces import CapQuotes
from driftgrid.files.volatilities.ore import ORE
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.indices import market_named_in, of_market
from driftgrid.market.tenor import MAX_PERIODS, MAX_YEARS, label_of
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only

LARGEST_BARE_VOLATILITY = 0.9999  # 100% and more must carry the unit
_TIMES = ("t", "time", "times", "year", "years", "date", "tenor", "term", "expiry", "expiries", "maturity")
_CAPLET_ALIASES = dict.fromkeys((*_TIMES, "expiry_years", "expiry_date", "fixing", "fixing_date"), "expiry")
_CAP_ALIASES = dict.fromkeys((*_TIMES, "maturities", "maturity_years", "maturity_date", "end"), "maturity")
_CAP_ALIASES |= {"strikes": "strike", "period": "period"}
_COUNTS = ("months", "weeks", "days")
_LOOSE_CAPLET = dict.fromkeys((*_COUNTS, "caplet_expiry", "option_expiry", "reset", "reset_date"), "expiry")
_LOOSE_CAP = dict.fromkeys((*_COUNTS, "cap_maturity", "cap_tenor", "cap_term", "end_date"), "maturity")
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
    columns: Mapping[str, str | None] | None = None,
) -> CapletVolatilities:
    """Read the columns `expiry` and `volatility`. The options are those of `read_swaptions`.

    If neither `kind` nor the file says otherwise they are Black's at the model's shift, and the result's `on(tenor)`
    gives one per forward. Pass any other kind to `calibrate`.
    """
    required, reading = (("expiry",), quotes.VOLATILITY_COLUMNS), Reading(date, date_order, encoding, columns)
    aliases = Vocabulary(quotes.VOLATILITY_ALIASES | _CAPLET_ALIASES, quotes.SIDES)
    table = table_by_any_name(path, required, aliases, aliases.joined(_LOOSE_CAPLET), reading)
    column = quotes.volatility_column(table, kind)
    table.warn_of_unused(("expiry", *quotes.VOLATILITY_COLUMNS, *quotes.MARKET_COLUMNS))
    if "period" in table.columns:
        warn(f"{table.name} is read as a volatility per caplet. For the flat volatilities of whole caps, use --caps.")
    expiries, rows = _in_time_order(table, "expiry")
    quotes.take_title(table, [column])
    cells = [(row, column) for row in rows]
    kind = quotes.kind_of(cells, kind, unit)
    convention = None if kind in (None, "black") and shift is None else quotes.convention_of(table, kind, shift)
    volatilities, how = quotes.read_volatilities(cells, convention or Convention("lognormal"), unit)
    if convention is None and volatilities.max() >= MAX_VOLATILITY:
        raise InputError(
            f"{quotes.place_of(cells[volatilities.argmax()])}: the volatility is {volatilities.max():.2%}. Give one "
            f"from 0 to {MAX_VOLATILITY:.0%}."
        )
    table.describe(f"{len(rows)} caplet volatilities, {how}" + ("" if convention else ", at the model's shift"))
    return CapletVolatilities(
        read_only(np.array(expiries)), read_only(volatilities), convention, quotes.market_in(table)
    )


def read_caps(
    path: FilePath,
    *,
    kind: str | None = None,
    shift: float | None = None,
    unit: str | None = None,
    period: float | None = None,
    currency: str | None = None,
    date: datetime.date | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> CapVolatilities | CapSurface:
    """Read flat volatilities: `maturity`, `volatility` and optionally `strike`; or strikes across; or ORE data.

    Where a maturity has several strikes, each deal is fitted to the caps at its own. The caplets' `period` in years is
    an argument or a column. The other options are those of `read_swaptions`.
    """
    required, reading = (("maturity",), quotes.VOLATILITY_COLUMNS), Reading(date, date_order, encoding, columns)
    aliases = Vocabulary(quotes.VOLATILITY_ALIASES | _CAP_ALIASES, quotes.SIDES)
    loose = aliases.joined(_LOOSE_CAP)
    table = table_by_any_name(path, required, aliases, loose, reading, (ORE, cap_surfaces.across_layout(loose)))
    if table.layout is ORE:
        period = None if period is None else checks.positive("period (--cap-period)", period)
        found, choice, period = cap_surfaces.of_ore(table, kind, shift, currency, period)
        kind, shift, market = choice.kind, choice.shift, market_named_in(choice.market)
    else:
        if currency is not None:
            warn(f"{table.name} is not ORE market data, so --currency {currency} is not used.")
        if len(set(table.texts("maturity"))) > MAX_PERIODS:
            raise InputError(
                f"{table.name} has {len(table.rows):,} caps, and the limit is {MAX_PERIODS:,}. Keep fewer."
            )
        period, found, market = _period(table, period), _caps_in(table, kind), quotes.market_in(table)
        quotes.take_title(table, list(dict.fromkeys(column for _, column in found.cells)))
        kind = quotes.kind_of(found.cells, kind, unit)
    maturities, struck = _maturities(found, period), np.array(found.strikes)
    convention = quotes.convention_of(table, kind, shift)
    volatilities, how = quotes.read_volatilities(found.cells, convention, unit, wings=~np.isnan(struck))
    caps: CapVolatilities | CapSurface
    if len(set(maturities.tolist())) < len(maturities):
        maturities, struck, volatilities = map(read_only, (maturities, struck, volatilities))
        caps = CapSurface(
            maturities=maturities, strikes=struck, volatilities=volatilities, period=period, convention=convention
        )
        how += ", by strike"
    elif (at_the_money := np.isnan(struck)).any() != at_the_money.all():
        place = found.cells[at_the_money.argmax()][0].place
        raise InputError(f"{place}, strike: other caps have strikes. Give this one's too.")
    else:
        order, kind = maturities.argsort(), convention.kind
        strike = None if at_the_money.all() else struck[order]
        with located(table.name):
            caps = CapVolatilities(
                maturities[order], volatilities[order], period=period, strike=strike, kind=kind, shift=shift
            )
    table.describe(f"{len(volatilities)} cap volatilities, {how}, with caplets of {period:g} years")
    return of_market(caps, market)


def _caps_in(table: Table, kind: str | None) -> CapQuotes:
    if table.layout.name != BY_NAME:
        found = cap_surfaces.across_the_header(table)
    else:
        column = quotes.volatility_column(table, kind)
        table.warn_of_unused(("maturity", "strike", "period", *quotes.VOLATILITY_COLUMNS, *quotes.MARKET_COLUMNS))
        found = cap_surfaces.down_the_rows(table, column)
    quotes.check_column_for_months(table, "maturity", table.rows)
    return found


def _maturities(found: CapQuotes, period: float) -> Floats:
    """Each quote's, at the end of a caplet."""
    rows: dict[float, Row] = {}
    seen: dict[tuple[float, str], Row] = {}
    for (row, _), time, strike in zip(*found, strict=True):
        rows.setdefault(time, row)
        if (earlier := seen.setdefault((time, str(strike)), row)) is not row or time < 0:
            fault = (
                "is in the past. Remove it, or check --date"
                if time < 0
                else f"is also in row {earlier.number}. Keep one"
            )
            raise InputError(f"{row.place}: the maturity {row.text('maturity') or label_of(time)} {fault}.")
    times = sorted(rows)
    _check_longest(times[-1], rows[times[-1]], "maturity")
    return np.asarray(
        _whole_periods(times, [rows[time] for time in times], period)[np.searchsorted(times, found.times)]
    )


def _in_time_order(table: Table, column: str) -> tuple[list[float], list[Row]]:
    times, rows = table.in_time_order(column)
    quotes.check_column_for_months(table, column, rows)
    _check_longest(times[-1], rows[-1], column)
    return times, rows


def _check_longest(time: float, row: Row, column: str) -> None:
    if time > MAX_YEARS:
        raise InputError(
            f"{row.place}: the {column} is in {time:g} years, and the limit is {MAX_YEARS:g}. If the times "
            "are months or days, write them like 18M, or put the unit in the heading."
        )


def _whole_periods(times: list[float], rows: list[Row], period: float) -> Floats:
    """A maturity that was counted in days, over 365 or over 360, is the end of the nearest caplet."""
    if times[-1] > period * (MAX_PERIODS + 1.5):
        raise InputError(f"{rows[-1].place}: the cap has over {MAX_PERIODS:,} caplets. Use a longer period.")
    years = np.array([times, np.multiply(times, 360 / 365.25)])  # (day counts, caps)
    wholes = period * np.round(years / period)
    misses = np.abs(wholes - years) >= _ROLL + wholes / 1460  # and leap days
    if misses.any(axis=1).all():
        i = int(misses[0].argmax())
        raise InputError(
            f"{rows[i].place}, maturity: no caplet of {period:g} years ends near {rows[i].text('maturity')}. The "
            f"nearest ends at {wholes[0, i]:g} years. Correct it, or check the period."
        )
    maturities: Floats = wholes[int(misses[0].any())]
    if maturities[0] < 1.5 * period:
        raise InputError(
            f"{rows[0].place}, maturity: a cap of {rows[0].text('maturity')} has no caplet, since its first period of "
            f"{period:g} years is left out. Remove the row, or check the period."
        )
    if (same := np.flatnonzero(np.diff(maturities) == 0)).size:
        raise InputError(f"{rows[same[0] + 1].place}: the cap in row {rows[same[0]].number} ends with this. Keep one.")
    return maturities


def _period(table: Table, given: float | None) -> float:
    periods = {row.span("period") for row in table.rows if row.text("period")}
    periods |= set() if given is None else {checks.number("period (--cap-period)", given)}
    if not periods:
        raise InputError(f"{table.name} does not give the caplets' period. Add that column, or give --cap-period 3M.")
    if max(periods) - min(periods) > 1e-4:
        raise InputError(
            f"{table.name}: the caplets' period is both {min(periods):g} and {max(periods):g} years. Keep the caps of "
            "one period, and check --cap-period."
        )
    return checks.positive(f"{table.name}: the period", max(periods))
