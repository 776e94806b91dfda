"""Swaption volatilities in the market data of the Open Source Risk Engine: rows of a date, a key and a value."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.table import Headings, Layout, Row, Table, located
from driftgrid.files.forms.values import is_date, is_hole, parse_rate, parse_years
from driftgrid.files.volatilities.quotes import quoted_rows

KINDS = {"RATE_NVOL": "normal", "RATE_LNVOL": "lognormal", "RATE_SLNVOL": "shifted"}
_MARKET = r"(?P<market>[A-Z]{3}(?:/[A-Z][^/]*)?)"  # a currency, and perhaps an index
_QUOTE = re.compile(
    rf"SWAPTION/(?P<type>\w+)/{_MARKET}/(?P<expiry>[^/]+)/(?P<tenor>[^/]+)/(?:ATM|SMILE/(?P<offset>[^/]+))(?:/[PR])?"
)
_SHIFT = re.compile(rf"SWAPTION/(?P<type>SHIFT)/{_MARKET}/[^/]+")

_KEY = r"[A-Za-z_]+/[A-Za-z_]+/[^\s,;|]+"
_ENTRY = re.compile(rf"(.{{1,40}}?)[\s,;|]+({_KEY})(?:[\s,;|]+([^\s,;|].*))?")

Keyed = list[tuple[Row, re.Match[str]]]


def _headings(cells: list[str]) -> Headings | None:
    whole = len(cells) < 2 or (len(cells) == 2 and cells[1].isdigit())  # split at most at a decimal comma
    if not whole and len(entry := _split(cells)) > 2 and is_date(entry[0]) and re.fullmatch(_KEY, entry[1]):
        return [("date", None), ("key", None), ("value", "decimal")]
    return None


def _split(cells: list[str]) -> list[str]:
    """ORE takes any separator anywhere, so a row may have come apart at the wrong one, or not at all."""
    if len(cells) > 2 and re.fullmatch(_KEY, cells[1]):
        return cells
    entry = _ENTRY.fullmatch(",".join(cells).rstrip(",;| \t"))
    return list(entry.groups("")) if entry else cells


def rows_with(table: Table, words: str) -> list[Row]:
    """The rows that hold the pattern `words` and are no comments, as a date, a key and a value."""
    wanted = re.compile(words, re.IGNORECASE)
    rows = (row for row in table.rows if not row.cells[0].startswith("#") and wanted.search(" ".join(row.cells)))
    return [replace(row, cells=_split(row.cells)) for row in rows]


ORE = Layout("ORE market data", _headings, has_header=False)


@dataclass(frozen=True)
class Selection:
    """The quotes of one day, market and kind."""

    market: str
    kind: str
    shift: float | None
    rows: list[Row]
    points: list[tuple[float, float, float]]  # expiry, tenor and offset from the money


class Choice(NamedTuple):
    """Of one market and one kind of volatility."""

    market: str
    kind: str
    shift: float | None
    keys: dict[Row, re.Match[str]]


def choose(table: Table, keyed: Keyed, market: str, kind: str | None, shift: float | None) -> Choice:
    quoted = [(row, key) for row, key in keyed if key["type"] in KINDS and key["market"] == market]
    kinds = sorted({KINDS[key["type"]] for _, key in quoted})
    if kind not in kinds and (kind is not None or len(kinds) > 1):
        raise InputError(f"{table.name} has {' and '.join(kinds)} quotes for {market}. Choose with --vol-type.")
    kind = kind or kinds[0]
    if kind == "shifted":
        shifts = [row for row, key in keyed if key["type"] == "SHIFT" and key["market"] in (market, market[:3])]
        shift = _shift(table, shifts, shift)
    return Choice(market, kind, shift, {row: key for row, key in quoted if KINDS[key["type"]] == kind})


def select(table: Table, kind: str | None, shift: float | None, currency: str | None) -> Selection:
    keyed = of_one_day(table, _swaption_rows(table))
    market = market_of(table, keyed, currency, "swaption", "SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM")
    _, kind, shift, keys = choose(table, keyed, market, kind, shift)
    # ORE writes zero for a gap in a smile.
    gaps = [row for row, key in keys.items() if key["offset"] and not is_hole(row.text("value")) and _value(row) == 0]
    if gaps:
        warn(f"{gaps[0].place}: a smile's quote of zero is a gap, and is not read. Such rows: {len(gaps)}.")
    for row in gaps:
        del keys[row]
    rows, points = quoted_rows(table, list(keys), ["value"]), []
    for row in rows:
        key = keys[row]
        with located(row.place):
            points.append((parse_years(key["expiry"]), parse_years(key["tenor"]), parse_rate(key["offset"] or "0", 1)))
    return Selection(market, kind, shift, rows, points)


def _swaption_rows(table: Table) -> Keyed:
    keyed = []
    for row in rows_with(table, r"\bSWAPTION/(RATE_|SHIFT)"):
        text = row.text("key").upper()
        key = _SHIFT.fullmatch(text) or _QUOTE.fullmatch(text)
        if key is None or key["type"] not in (*KINDS, "SHIFT"):
            raise InputError(
                f"{row.place} is not a date, a key such as SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM, and a value. Correct it."
            )
        keyed.append((row, key))
    return keyed


def of_one_day(table: Table, keyed: Keyed) -> Keyed:
    days_of = {text: row.time("date") for text, row in {row.text("date"): row for row, _ in keyed}.items()}
    dates, today = [days_of[row.text("date")] for row, _ in keyed], table.reading.date
    for (row, _), date in zip(keyed, dates, strict=True):
        if not isinstance(date, datetime.date):
            raise InputError(f"{row.place}: {row.text('date')!r:.60} is not a date. Write it like 2024-03-19.")
    if today in dates:
        return [each for each, date in zip(keyed, dates, strict=True) if date == today]
    if len(days := sorted(set(map(str, dates)))) > 1:
        raise InputError(f"{table.name} has quotes of {len(days)} days, {days[0]} to {days[-1]}. Choose with --date.")
    if today and days:
        warn(f"{table.name} is of {days[0]}, and the valuation date is {today}. Check --date, or use that day's file.")
    return keyed


def market_of(table: Table, keyed: Keyed, currency: str | None, option: str, example: str) -> str:
    if not (markets := sorted({key["market"] for _, key in keyed if key["type"] in KINDS})):
        raise InputError(f"{table.name} has no {option} volatilities. Add keys like {example}.")
    wanted = re.sub(r"^(...)-", r"\1/", str(currency).strip().upper())
    fitting = [wanted] if wanted in markets else [each for each in markets if currency is None or each[:3] == wanted]
    if len(fitting) != 1:
        raise InputError(f"{table.name} has {option}s of {', '.join(markets)}. Choose one of them with --currency.")
    return fitting[0]


def _shift(table: Table, rows: list[Row], given: float | None) -> float | None:
    shifts = sorted(set(map(_value, rows)))
    if len(shifts) > 1:
        raise InputError(
            f"{table.name} has shifts from {shifts[0]:.2%} to {shifts[-1]:.2%}, and quotes must share one. Keep the "
            "tenors of one shift, or use normal quotes."
        )
    if shifts and given is not None and not np.isclose(given, shifts[0]):
        raise InputError(f"{rows[0].place}: the shift is {shifts[0]:.2%}, not {given:.2%}. Leave out --quote-shift.")
    return shifts[0] if shifts else given


def _value(row: Row) -> float:
    return row.rate("value", np.inf)
