"""Curve files that hold several days, or that have their times across."""

import datetime
import re

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.extent import is_time, is_value
from driftgrid.files.forms.headings import TIME, units_in
from driftgrid.files.forms.table import Headings, Layout, Table, headings_of, located
from driftgrid.files.forms.values import is_date, is_label, is_rate, is_serial
from driftgrid.files.rates.pillars import TIME_ALIASES, TIME_COLUMNS

_UNIT_AFTER = re.compile(r"\s*([(\[].*[)\]]|%)$")  # as in "3M (%)"
_CORNERS = re.compile(r"(as_?of|curve|valuation|trade|business|close|cob|observation)?_?(date|day)?|name|index")


def _is_day(text: str) -> bool:
    return is_date(text) or is_serial(text)


def _across_headings(cells: list[str]) -> Headings | None:
    timed = [i for i, cell in enumerate(cells) if is_value(_UNIT_AFTER.sub("", cell) if not is_rate(cell) else cell)]
    if len(timed) < 2 or not timed[0]:
        return None
    headings = headings_of(cells, TIME_ALIASES)
    corner = next((i for i in range(timed[0]) if cells[i]), timed[0] - 1)
    name = headings[corner][0]
    if not (_CORNERS.fullmatch(name) or any(TIME_ALIASES.get(word, word) in TIME_COLUMNS for word in name.split("_"))):
        return None
    headings[corner] = "tenor", None
    return [
        (cells[i], heading[1] or headings_of([cells[corner]], {})[0][1]) if i in timed else heading
        for i, heading in enumerate(headings)
    ]


ACROSS = Layout("a row per date or curve with times across", _across_headings)


def put_times_down(table: Table) -> None:
    """Turn a table of the layout ACROSS, unless it has times down and days across."""
    corner = table.heading("tenor")
    across = {i: _UNIT_AFTER.sub("", name) for name, i in table.columns.items() if is_value(_UNIT_AFTER.sub("", name))}
    down = table.rows[-1].text("tenor")
    if all(map(_is_day, across.values())) and is_value(down) and not _is_day(down):
        return
    if (is_value(down) and not _is_day(down)) or (_is_day(down) and any(map(_is_day, across.values()))):
        raise InputError(
            f"{table.header.place}: there are times both down and across. Give each curve a name, such as EURIBOR 6M."
        )
    table.warn_of_unused(["tenor"], [name for name, i in table.columns.items() if i not in across])
    said = {tuple(units_in(table.header.cells[i])) for i in across}
    if len(said) > 1:
        raise InputError(f"{table.header.place}: the times' headings give different units. Put each in its cells.")
    units = [*said.pop(), *units_in(corner), *(unit for name in table.columns for unit in table.unapplied[name])]
    table.turn(across, "tenor", [f"tenor in {unit}" if unit in TIME else f"({unit})" for unit in dict.fromkeys(units)])
    days, today = [name for name in table.header.cells[1:] if _is_day(name)], table.reading.date
    if days and all(is_label(time) and "y" not in time.lower() for time in across.values()) and today:
        warn(f"{table.name} was read as a curve per date. If its columns are indices, name them, as in EURIBOR 6M.")


def column_of_the_day(table: Table, chosen: str | None) -> str | None:
    """The heading of the valuation date's curve, or of the `chosen` day's. None unless the columns are days."""
    headings = [table.heading(column) for column in table.columns if column != "tenor"]
    if not (headings := list(filter(_is_day, headings))):
        return None
    with located(table.name):
        days = {table.parse_time(heading): heading for heading in headings}
        wanted = table.parse_time(chosen) if chosen is not None and is_time(chosen) else None
    if chosen is not None and wanted is None:
        raise InputError(f"{table.name} has a curve per day, and none named {chosen!r:.60}. Choose with --date.")
    if len(days) < len(headings):
        raise InputError(f"{table.name} has two curves of one day. Keep one.")
    return days[_one_day(table, list(days), wanted)]


def keep_one_day(table: Table) -> None:
    """Of a long history, in which each day repeats the tenors, keep the valuation date's rows."""
    counted = [column for column in TIME_COLUMNS if column in table.columns and column != "date"]
    if "date" not in table.columns or not counted or not all(map(_is_day, texts := table.texts("date"))):
        return
    tenors = table.texts(counted[0])
    if 1 < len(set(texts)) < len(set(zip(texts, tenors, strict=True))) > len(set(tenors)):
        days = [row.time("date") for row in table.rows]
        day = _one_day(table, list(set(days)), None)
        table.rows = [row for row, each in zip(table.rows, days, strict=True) if each == day]


def _one_day(
    table: Table, days: list[float | datetime.date], wanted: float | datetime.date | None
) -> float | datetime.date:
    today, known = table.reading.date, sorted(map(str, days))
    day = wanted or (days[0] if len(days) == 1 else today)
    if day is None or day not in days:
        missing = f", and none of {day}" if day else ""
        raise InputError(
            f"{table.name} has curves of {len(days)} days, {known[0]} to {known[-1]}{missing}. Choose one with --date."
        )
    if today and day != today:
        warn(f"{table.name}: the curve is of {day}, and the valuation date is {today}. Check --date.")
    return day
