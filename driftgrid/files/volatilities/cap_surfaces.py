"""Cap volatilities by maturity and strike: with strikes across, a row per quote, or as ORE's keys."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.extent import Layout
from driftgrid.files.forms.headings import Headings, headings_of
from driftgrid.files.forms.table import Table, located
from driftgrid.files.forms.units import Cell
from driftgrid.files.forms.values import is_hole, is_label, parse_rate, parse_years, tidy
from driftgrid.files.volatilities import ore, quotes, strikes
from driftgrid.market.tenor import label_of

_KEY = re.compile(
    r"CAPFLOOR/(?P<type>RATE_\w+)/(?P<market>[A-Z]{3}(?:/[A-Z][^/]*)?)/(?P<maturity>[^/]+)/(?P<period>[^/]+)"
    r"/(?P<atm>[01])/(?P<relative>[01])/(?P<strike>[^/]+)(?:/[CF])?"
)
_SHIFT = re.compile(r"CAPFLOOR/(?P<type>SHIFT)/(?P<market>[A-Z]{3}(?:/[A-Z][^/]*)?)/(?P<period>[^/]+)")
_EXAMPLE = "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.01"
_OVERNIGHT_PERIOD = 0.25  # ORE's keys give an overnight index's own tenor, and its caplets are of three months


class CapQuotes(NamedTuple):
    """An entry per quote."""

    cells: list[Cell]
    times: list[float]
    strikes: list[float]  # NaN at the money


def across_layout(aliases: Mapping[str, str]) -> Layout:
    def headings(cells: list[str]) -> Headings | None:
        named = headings_of(cells, aliases)
        across = [i for i, cell in enumerate(cells) if strikes.is_strike(cell)]
        if not across or not across[0] or any(map(is_label, cells)) or (len(across) == 1 and not named[0][0]):
            return None
        corner = next((i for i, (name, _) in enumerate(named) if name == "maturity"), None)
        if corner is None and (len(across) == 1 or not re.search("^$|matur|expir|tenor|term|strike", tidy(cells[0]))):
            return None
        unit = None if "strike" in tidy(cells[corner or 0]) else named[corner or 0][1]
        named[corner or 0] = "maturity", None
        return [(cells[i], unit) if i in across else heading for i, heading in enumerate(named)]

    return Layout("a matrix with maturities down and strikes across", headings)


def across_the_header(table: Table) -> CapQuotes:
    """A column of the caps' at-the-money strikes, which screens show, is not needed."""
    columns = [column for column in table.columns if strikes.is_strike(column)]
    struck = [column for column in columns if not strikes.at_the_money(column)]
    of_the_money = [name for name in table.columns if re.fullmatch("(atm_?)?(strike|stk|rate|fwd|forward)", name)]
    table.warn_of_unused(("maturity", "period", *columns, *quotes.MARKET_COLUMNS), harmless=of_the_money)
    levels, absolute = strikes.across_the_header(table, struck) if struck else (np.zeros(0), True)
    if not absolute:
        raise InputError(
            f"{table.header.place}: {struck[0]} to {struck[-1]} are read as offsets from the money, and caps need "
            "their strikes. If they are strikes, write 'absolute strikes' in a title above them."
        )
    by_column = dict(zip(struck, levels.tolist(), strict=True))
    rows = quotes.quoted_rows(table, table.rows, columns)
    cells = [(row, column) for row in rows for column in columns if not is_hole(row.text(column))]
    times = [row.years("maturity") for row, _ in cells]
    return CapQuotes(cells, times, [by_column.get(column, math.nan) for _, column in cells])


def down_the_rows(table: Table, column: str) -> CapQuotes:
    rows = table.rows
    if len(set(table.texts("maturity"))) < len(rows):  # a surface may have holes
        rows = quotes.quoted_rows(table, rows, [column])
    struck = [row for row in rows if not strikes.at_the_money(row.text("strike"))]
    levels = strikes.STRIKES.read([(row, "strike") for row in struck])[0].tolist() if struck else []
    by_row, times = dict(zip(struck, levels, strict=True)), [row.years("maturity") for row in rows]
    return CapQuotes([(row, column) for row in rows], times, [by_row.get(row, math.nan) for row in rows])


def of_ore(
    table: Table, kind: str | None, shift: float | None, currency: str | None, period: float | None
) -> tuple[CapQuotes, ore.Choice, float]:
    """Also gives what was chosen, and the caplets' period."""
    keyed = []
    for row in ore.rows_with(table, r"\bCAPFLOOR/(RATE_|SHIFT)"):
        if not (key := _KEY.fullmatch(row.text("key").upper()) or _SHIFT.fullmatch(row.text("key").upper())):
            raise InputError(f"{row.place} is not a date, a key such as {_EXAMPLE}, and a value. Correct it.")
        keyed.append((row, key))
    keyed = ore.of_one_day(table, keyed)
    market = ore.market_of(table, keyed, currency, "cap", _EXAMPLE)
    with located(table.name):
        periods = {
            row: _period_of(key["period"], period) for row, key in keyed if key["market"] in (market, market[:3])
        }
    listed = sorted({periods[row] for row, key in keyed if key["market"] == market and key["type"] != "SHIFT"})
    if len(fitting := [each for each in listed if period is None or abs(each - period) < 1e-4]) != 1:
        raise InputError(
            f"{table.name} has {market} caps on periods of {' and '.join(map(label_of, listed))}. Choose one with "
            "--cap-period."
        )
    choice = ore.choose(
        table, [(row, key) for row, key in keyed if periods.get(row) == fitting[0]], market, kind, shift
    )
    found, offsets = CapQuotes([], [], []), []
    for row in quotes.quoted_rows(table, list(choice.keys), ["value"]):
        key = choice.keys[row]
        with located(row.place):
            time, strike = parse_years(key["maturity"]), parse_rate(key["strike"], 1.0)
        if key["relative"] == "1" and strike:
            offsets.append(row)
        elif time > 1.5 * fitting[0]:  # a shorter cap has no caplet
            found.cells.append((row, "value"))
            found.times.append(time)
            found.strikes.append(math.nan if "1" in (key["atm"], key["relative"]) else strike)
    if offsets:
        warn(f"{offsets[0].place}: a cap at an offset from the money is not read. Such rows: {len(offsets)}.")
    if not found.cells:
        raise InputError(f"{table.name} has no {market} cap that can be read. Add keys like {_EXAMPLE}.")
    return found, choice, fitting[0]


def _period_of(label: str, given: float | None) -> float:
    return (given or _OVERNIGHT_PERIOD) if label == "1D" else parse_years(label)
