"""An index's deposits, FRAs, futures and swaps in the market data of the Open Source Risk Engine."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.rows import Row
from driftgrid.files.forms.table import Table, located
from driftgrid.files.forms.values import parse_years
from driftgrid.files.rates.outliers import FUTURES_PRICES
from driftgrid.files.volatilities.ore import Keyed, of_one_day, rows_with
from driftgrid.market.dates import add_months
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.rate_quotes import RateQuote, fra_of, future_of, quote_of

_START = r"(?P<currency>[A-Z]{3})(?:/(?P<name>[A-Z][^/]*))?/(?P<lag>\d)D"
_SWAP = re.compile(rf"IR_SWAP/RATE/{_START}/(?P<floating>\d+[DMY])/(?P<tenor>\w+)")
_DEPOSIT = re.compile(rf"MM/RATE/{_START}/(?P<tenor>(?P<floating>\d+[DWMY]))")
_FRA = re.compile(r"FRA/RATE/(?P<currency>[A-Z]{3})/(?P<start>\d+[MY](?:\d+M)?)/(?P<floating>\d+[MY])")
_FUTURE = re.compile(
    r"(?P<type>MM|OI)_FUTURE/PRICE/(?P<currency>[A-Z]{3})/(?P<year>2[01]\d\d)-(?P<month>0[1-9]|1[0-2])"
    r"/(?:\w+:)?(?P<contract>\w+)/3M"
)


def index_quotes(table: Table, wanted: str | None) -> tuple[str, datetime.date, dict[Row, RateQuote]]:
    """The index's key, the day of its quotes, and each row's quote."""
    keyed = of_one_day(table, _rate_rows(table))
    found = {index: own for index in INDICES if (own := _of_index(index, keyed))}
    index = _known(wanted)
    if index is None or index not in found:
        if not found:
            raise InputError(f"{table.name} has no index's swaps. Add keys like IR_SWAP/RATE/USD/SOFR/2D/1D/10Y.")
        raise InputError(
            f"{table.name} has swaps of {', '.join(found)}{f', and none of {wanted!r:.60}' if wanted else ''}. "
            f"Choose one, as in {table.name}:{next(iter(found))}."
        )
    today = table.reading.date or found[index][0][0].time("date")
    assert isinstance(today, datetime.date)
    quotes = _distinct(index, found[index])
    first_swap = min(parse_years(key["tenor"]) for _, key in found[index] if key.re is _SWAP)
    ahead = _fras(index, keyed, first_swap) or _futures(index, keyed, today, first_swap)
    unread = rf"\b(FRA/RATE|(MM|OI)_FUTURE/PRICE)/{INDICES[index].currency}/"
    if first_swap > 1 and not ahead and rows_with(table, unread):
        warn(
            f"{table.name}: its FRAs and futures are not on {index}, whose first swap is of {first_swap:g} years. "
            "The forward rate is flat until then. Add shorter swaps."
        )
    return index, today, quotes | ahead


def _known(name: str | None) -> str | None:
    with suppress(InputError):
        return index_name(name)
    return None


def _rate_rows(table: Table) -> Keyed:
    keyed = []
    for row in rows_with(table, r"\b(IR_SWAP/RATE|MM/RATE|FRA/RATE|(MM|OI)_FUTURE/PRICE)/"):
        text = row.text("key").upper()
        if key := _SWAP.fullmatch(text) or _DEPOSIT.fullmatch(text) or _FRA.fullmatch(text) or _FUTURE.fullmatch(text):
            keyed.append((row, key))
        elif re.search(r"\bIR_SWAP/RATE/", " ".join(row.cells).upper()):
            warn(f"{row.place} is not a date, a key such as IR_SWAP/RATE/EUR/2D/6M/10Y, and a value. It is not read.")
    return keyed


def _of_index(index: str, keyed: Keyed) -> Keyed:
    """Keys that name the index come before those of its currency alone, which in dollars are of Fed Funds."""
    rules = INDICES[index]
    floating = "1D" if rules.overnight else f"{rules.floating_months}M"
    fitting = [
        (row, key)
        for row, key in keyed
        if key.re in (_SWAP, _DEPOSIT) and (key["currency"], key["floating"]) == (rules.currency, floating)
    ]
    named = [
        (row, key)
        for row, key in fitting
        if key["name"] and index in map(_known, (key["name"], key["name"] + floating))
    ]
    unnamed = [(row, key) for row, key in fitting if not key["name"] and rules.currency != "USD"]
    return next((own for own in (named, unnamed) if any(key.re is _SWAP for _, key in own)), [])


def _distinct(index: str, keyed: Keyed) -> dict[Row, RateQuote]:
    """One quote per tenor: a swap before a deposit, and a start at spot before another."""
    ranked: dict[tuple[int, str], dict[tuple[bool, bool, int], tuple[Row, RateQuote]]] = {}
    for row, key in keyed:
        rate = _rate_in(row)
        with located(row.place):
            quote = quote_of(index, key["tenor"], rate, int(key["lag"]))
        end = (quote.length + quote.lag * (quote.unit == "D"), quote.unit)
        rank = (key.re is _DEPOSIT, quote.lag != INDICES[index].spot_days, quote.lag)
        if ranked.setdefault(end, {}).setdefault(rank, (row, quote))[1].rate != rate:
            raise InputError(f"{row.place}: {key[0]} has another rate in an earlier row. Keep one.")
    return dict(rivals[min(rivals)] for rivals in ranked.values())


def _rate_in(row: Row) -> float:
    if not -0.05 <= (rate := row.rate("value", np.inf)) <= 0.5:
        raise InputError(f"{row.place}: the rate is {rate:g}, or {rate:.0%}. ORE's rates are decimals, as in 0.05.")
    return rate


def _fras(index: str, keyed: Keyed, first_swap: float) -> dict[Row, RateQuote]:
    """Those on the index that start after spot, and end before the first swap."""
    rules, found = INDICES[index], {}
    for row, key in keyed:
        if key.re is _FRA and (key["currency"], key["floating"]) == (rules.currency, f"{rules.floating_months}M"):
            start, length = (round(12 * parse_years(key[name])) for name in ("start", "floating"))
            if 0 < start < 12 * first_swap - length:
                found[row] = fra_of(index, start, start + length, _rate_in(row))
    return _once_each(found)


def _futures(index: str, keyed: Keyed, today: datetime.date, first_swap: float) -> dict[Row, RateQuote]:
    """Three-month contracts that have not begun, and end before the first swap.

    ORE names one on an overnight rate by its last month, and one on EURIBOR by its first.
    """
    rules, found = INDICES[index], {}
    wanted = ("OI" if rules.overnight else "MM" if rules.floating_months == 3 else "", rules.currency)
    for row, key in keyed:
        if key.re is not _FUTURE or (key["type"], key["currency"]) != wanted:
            continue
        if index == "SOFR" and key["contract"] not in ("SRA", "SR3"):
            continue
        month = datetime.date(int(key["year"]), int(key["month"]), 1)
        quote = future_of(index, add_months(month, -3 * rules.overnight, 1), 0.0)
        assert quote.period is not None
        if quote.period[0] >= today and (quote.period[1] - today).days < 365 * first_swap - 14:
            if not FUTURES_PRICES[0] < (price := row.rate("value", np.inf)) < FUTURES_PRICES[1]:
                raise InputError(f"{row.place}: the future's price is {price:g}. Give it like 95.25.")
            found[row] = replace(quote, label=f"{month:%Y-%m}", rate=1 - price / 100)
    return _once_each(found)


def _once_each(quotes: dict[Row, RateQuote]) -> dict[Row, RateQuote]:
    first: dict[str, tuple[Row, RateQuote]] = {}
    for row, quote in quotes.items():
        if first.setdefault(quote.label, (row, quote))[1] != quote:
            what = "price" if quote.kind == "future" else "rate"
            raise InputError(f"{row.place}: {row.text('key')} has another {what} in an earlier row. Keep one.")
    return dict(first.values())
