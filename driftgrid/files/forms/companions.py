"""Columns that complete another: one of units, and an ask beside a bid."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from driftgrid.errors import InputError
from driftgrid.files.forms.headings import AMOUNT, RATE, TIME, only_units
from driftgrid.files.forms.values import is_hole, parse_rate, split_unit
from driftgrid.files.forms.vocabulary import words_of

if TYPE_CHECKING:
    from driftgrid.files.forms.table import Table

_SUFFIXES = {
    **{unit: f" {unit}" for unit in ("days", "weeks", "months", "years")},
    **{"m": "M", "percent": "%", "bp": "bp", "thousands": "k", "millions": "mm", "billions": "bn"},
}
_OF_UNITS = {"unit", "units", "scale"}


def join_units(table: "Table", aliases: Mapping[str, str]) -> None:
    """A column such as Unit, with MO or YR in each row, goes into the column that it names, or else the one before."""
    for name, index in list(table.columns.items()):
        words = words_of(table.heading(name))
        if _OF_UNITS.isdisjoint(words):
            continue
        units = {text: only_units(text) for text in set(table.texts(name)) if text}
        if not units or not all(len(found) == 1 and found[0] in _SUFFIXES for found in units.values()):
            continue
        subject = "_".join(word for word in words if word not in _OF_UNITS)
        before = next((other for other, at in table.columns.items() if at == index - 1), "")
        target = aliases.get(subject, subject) if subject else before
        rows = [row for row in table.rows if row.text(name) and row.text(target)]
        if not rows or table.unapplied.get(target) or not all(_is_bare(row.text(target)) for row in rows):
            continue
        if not subject and not all(_suits(target, found[0]) for found in units.values()):
            continue
        for row in rows:
            row.cells[table.columns[target]] += _SUFFIXES[units[row.text(name)][0]]
        del table.columns[name]


def _is_bare(text: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.,]+", text))


def _suits(column: str, unit: str) -> bool:
    is_time = column in ("time", "tenor", "maturity", "expiry", "start", "period")
    return unit in (TIME if is_time else AMOUNT if column == "notional" else RATE)


def take_mid(table: "Table", bid: str) -> None:
    """If this column is of bids, and another is of their asks, it becomes their mean."""
    words = words_of(table.heading(bid))
    wanted = sorted("ask" if word == "bid" else word for word in words)
    ask = next((name for name in table.columns if sorted(words_of(table.heading(name))) == wanted), bid)
    if ask == bid:
        return
    if table.unit(ask, RATE) != table.unit(bid, RATE):
        raise InputError(f"{table.name} gives its bids and its asks in different units. Put one in both headings.")
    for row in table.rows:
        if is_hole(row.text(bid)) and is_hole(row.text(ask)):
            continue
        (low, unit), (high, other) = (row.parsed(side, _number_and_unit) for side in (bid, ask))
        if unit != other:
            raise InputError(f"{row.place}: the bid and the ask have different units. Write them alike.")
        row.cells[table.columns[bid]] = f"{(low + high) / 2:.12f}{unit}"
    table.remarks.append(f"the mean of {table.heading(bid)} and {table.heading(ask)}")
    del table.columns[ask]


def _number_and_unit(text: str) -> tuple[float, str]:
    digits, unit = split_unit(text)
    return parse_rate(digits, math.inf), unit or ""
