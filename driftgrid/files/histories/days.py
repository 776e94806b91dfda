"""A file of many days as one source per day, which the usual readers then take."""

import datetime
import itertools
import logging
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import cast

from driftgrid.errors import InputError, warn
from driftgrid.files.forms import marks
from driftgrid.files.forms.extent import HEADER_SEARCH_ROWS
from driftgrid.files.forms.renaming import Renaming
from driftgrid.files.forms.sheets import Records, Sheet
from driftgrid.files.forms.sources import DataFrame, FilePath, Source, is_frame, source_of
from driftgrid.files.forms.table import Reading, located
from driftgrid.files.forms.values import is_date, is_hole, is_rate, is_serial, parse_time, tidy
from driftgrid.files.rates.histories import ACROSS
from driftgrid.files.volatilities.ore import ORE

MAX_DAYS = 20_000
_AS_OF = re.compile(r"(as ?of|curve|valuation|value|trade|business|close|cob|observation|quote|market) ?(date|day)?")
_DATE = re.compile(r"dates?|day|row label|")
_SUMMARY = re.compile(r"(grand |sub ?)?(totals?|sum|average|mean)\b.*")
_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")

Line = tuple[int, list[str]]  # a row's number and its cells
Split = dict[str, list[Line]]  # each day's lines, by its date as written


def days_in(path: FilePath | DataFrame, reading: Reading, of_curves: bool) -> dict[datetime.date, Source]:
    """In order. The days are ORE's, or head the columns, or fill a column."""
    by_day = is_frame(path) and any(isinstance(each, datetime.date) for each in cast(DataFrame, path).index[:1])
    source = source_of(path, reading.encoding, labelled=by_day)
    named = [each for each in source.sheets if each.worksheet and (each.worksheet.title,) == source.names[:1]]
    sheets = named or [each for each in source.sheets if not each.worksheet or each.worksheet.visible]
    found = []
    for sheet in sheets:
        if split := _split(source.name, sheet, reading, of_curves):
            found.append((sheet, *split))
            if not sheet.worksheet:  # the others are the same text at other separators
                break
    if len(found) > 1:
        raise InputError(f"{source.name} has a history on {len(found)} sheets. Choose one, as in {source.name}:SHEET.")
    if not found:
        raise InputError(f"{source.name} is no history. Give each row its day in a column named date, like 2024-03-19.")
    sheet, above, by_text = found[0]
    if len(by_text) > MAX_DAYS:
        raise InputError(f"{source.name} has {len(by_text):,} days, and the limit is {MAX_DAYS:,}. Keep fewer.")
    proved = marks.date_orders([list(by_text)]) - {None}
    order = proved.pop() if len(proved) == 1 else reading.date_order
    parsed: dict[str, datetime.date] = {}
    for text, lines in by_text.items():
        with located(f"{source.name}, row {lines[0][0]}"):
            day = parse_time(text, order)
        assert isinstance(day, datetime.date)
        from_1904 = is_serial(text) and sheet.worksheet is not None and sheet.worksheet.counts_from_1904
        parsed[text] = day + datetime.timedelta(1462 * from_1904)
    days: dict[datetime.date, list[Line]] = {}
    for text, lines in by_text.items():  # as ISO dates, since one day alone may not show the order
        own = [(number, [str(parsed.get(cell, cell)) for cell in cells]) for number, cells in lines]
        days.setdefault(parsed[text], []).extend(own)
    return {
        day: replace(
            source, sheets=[replace(sheet, records=partial(_records, above + lines), lines=len(above + lines))]
        )
        for day, lines in sorted(days.items())
    }


def _records(lines: list[Line]) -> Records:
    return ((number, cells.copy()) for number, cells in lines)


def _is_day(text: str) -> bool:
    return is_date(text) or is_serial(text)


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _split(name: str, sheet: Sheet, reading: Reading, of_curves: bool) -> tuple[list[Line], Split] | None:
    """The lines that all days share, and each day's own."""
    if isinstance(reading.columns, Renaming):
        sheet = reading.columns.applied(sheet, {"date": "date"}) if "date" in reading.columns.values() else sheet
    top = [line for line in itertools.islice(sheet.records(), HEADER_SEARCH_ROWS) if any(line[1])]
    for i, (number, cells) in enumerate(top):
        body = (line for line in sheet.records() if line[0] > number and any(line[1]))
        if ORE.headings(cells):
            return [], _of_ore([top[i], *body])
        if across := _days_across(cells):
            return top[:i], _of_columns(name, [top[i], *body], across, of_curves)
        if (column := _date_column(cells, [each for _, each in top[i + 1 : i + 4]])) is not None:
            return _of_rows(name, top[: i + 1], list(body), column, of_curves)
    return None


def _days_across(cells: list[str]) -> list[int]:
    """The columns that days head. A title such as "From, 2024-01-02, to, 2024-03-19" has words between them."""
    days = [i for i, cell in enumerate(cells) if _is_day(cell)]
    is_header = len(days) > 1 and days[0] > 0 and not any(map(is_rate, cells[: days[0]]))
    return days if is_header and days[-1] - days[0] < len(days) else []


def _date_column(header: list[str], below: list[list[str]]) -> int | None:
    """Beside a heading such as "as of", a plain "date" is the pillars'."""
    words = [re.sub(r"[\W_]+", " ", re.split(r"[(\[]", tidy(cell))[0]).strip() for cell in header]
    if len(list(filter(None, header))) < 2 or any(map(_is_day, header)):
        return None
    fitting = (i for pattern in (_AS_OF, _DATE) for i, each in enumerate(words) if pattern.fullmatch(each))
    return next((i for i in fitting if any(_is_day(_cell(cells, i)) for cells in below[: 3 if words[i] else 1])), None)


def _of_ore(lines: list[Line]) -> Split:
    days: Split = {}
    text = ""
    for line in lines:  # one with no date stays with its neighbours, for the reader to judge
        first = line[1][0] if is_date(line[1][0]) else re.split(r"[\s,;|]", line[1][0])[0]
        days.setdefault(text := first if is_date(first) else text or line[1][0], []).append(line)
    return days


def _of_columns(name: str, lines: list[Line], across: list[int], of_curves: bool) -> Split:
    """The curve reader knows this layout by its two days or more, so each day brings a neighbour."""
    (number, header), days = lines[0], Split()
    keys = sorted(set(range(len(header))) - set(across))
    for index, other in zip(across, [*across[1:], across[0]], strict=True):
        if header[index] in days:
            raise InputError(f"{name}, row {number}: two columns are of {header[index]}. Keep one.")
        kept = [*keys, index, *[other] * of_curves]
        own = [(n, [*(_cell(cells, i) for i in kept), *cells[len(header) :]]) for n, cells in lines]
        if not of_curves:
            own[0][1][len(keys)] = "volatility"
        days[header[index]] = own
    return days


def _of_rows(name: str, above: list[Line], body: list[Line], column: int, of_curves: bool) -> tuple[list[Line], Split]:
    *above, (number, header) = above
    days, units, text = Split(), list[Line](), ""
    for n, cells in body:
        own, filled = _cell(cells, column), list(filter(None, cells))
        if _is_day(own) or (text and not own and len(filled) > 1):  # merged cells leave the date on the first row
            days.setdefault(text := own or text, []).append((n, cells))
        elif not days and not any(map(is_rate, filled)):
            units.append((n, cells))
        elif filled[0].startswith("#") or _SUMMARY.fullmatch(tidy(filled[0])) or not any(map(is_rate, filled)):
            logging.getLogger("driftgrid").info("%s", f"{name}: row {n} is skipped as a total or a note.")
        elif cells != header:
            raise InputError(f"{name}, row {n}: {own!r:.60} is not a date. Write it like 2024-03-19.")

    def others(cells: list[str]) -> list[str]:
        return [*cells[:column], *cells[column + 1 :]]

    if empty := [
        day
        for day, lines in days.items()
        if all(is_hole(cell) or cell in ("", ".") for _, cells in lines for cell in others(cells))
    ]:
        warn(f"{name} has no quotes on {listed(empty)}. Such days are left out.")
        days = {day: lines for day, lines in days.items() if day not in empty}
    corner = "date " + "".join(re.findall(r"[(\[].*", header[column]))
    rows = [cells for lines in days.values() for _, cells in lines]
    unquoted = (
        i for i, cell in enumerate(header) if cell[:1].isdigit() and all(is_hole(_cell(each, i)) for each in rows)
    )
    if rows and (headings := [header[i] for i in unquoted]):
        warn(f"{name} has no quote of {listed(headings)} on any day. Its changes are taken from its neighbours'.")
    if of_curves and ACROSS.headings([corner, *others(header)]):
        shared = [*above, (number, [corner, *others(header)]), *((n, ["", *others(cells)]) for n, cells in units)]
        return shared, {day: [(n, [day, *others(cells)]) for n, cells in lines] for day, lines in days.items()}
    if not of_curves and all(cell[:1].isdigit() for cell in others(header) if cell):
        heading = (number, ["expiry", corner.replace("date", "volatility", 1)])
        turn = partial(_turned, others(header), [others(cells) for _, cells in units], others)
        return [*above, heading], {day: [each for line in lines for each in turn(line)] for day, lines in days.items()}
    shared = [*above, *((n, others(cells)) for n, cells in [(number, header), *units])]
    return shared, {day: [(n, others(cells)) for n, cells in lines] for day, lines in days.items()}


def _turned(
    headings: list[str], units: list[list[str]], others: Callable[[list[str]], list[str]], line: Line
) -> Iterator[Line]:
    """A row with a column per quote, such as 1Yx5Y (bp), as a row per quote."""
    for i, (heading, cell) in enumerate(itertools.zip_longest(headings, others(line[1]), fillvalue="")):
        if cell and not is_hole(cell) and (match := _UNIT.fullmatch(" ".join(heading.split()))):
            unit = match[2] or "".join(_cell(cells, i) for cells in units).strip("()[]")
            yield line[0], [match[1], cell + unit * cell[-1].isdigit()]


def listed(things: list[str], most: int = 5) -> str:
    return ", ".join(things[:most]) + f" and {len(things) - most:,} more" * (len(things) > most)


@contextmanager
def logging_at_most(count: int) -> Iterator[None]:
    """Of this thread's lines. The first day's says how a file was read, and the other days' would repeat it."""
    thread, seen, log = threading.get_ident(), itertools.count(), logging.getLogger("driftgrid")

    def allowed(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread or next(seen) < count

    log.addFilter(allowed)
    try:
        yield
    finally:
        log.removeFilter(allowed)
