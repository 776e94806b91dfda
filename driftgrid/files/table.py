"""The one place where a user's file becomes rows of named cells."""

import datetime
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from driftgrid.errors import InputError, warn
from driftgrid.files import values
from driftgrid.files.output import printable
from driftgrid.files.sheets import GUESSED_ENCODING, Sheet, sheets_of
from driftgrid.numerics import checks

_HEADER_SEARCH_ROWS = 50

FilePath = str | os.PathLike[str]
Headings = list[tuple[str, str | None]]  # each column's name and unit
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Reading:
    """What a file may not say for itself."""

    date: datetime.date | None = None  # today
    date_order: str | None = None  # "dmy" or "mdy"
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date is not None:
            object.__setattr__(self, "date", checks.date("date", self.date))
        if self.date_order is not None:
            checks.choice("date_order (--date-order)", self.date_order, values.DATE_ORDERS)


@dataclass(frozen=True)
class Layout:
    """A kind of table with no fixed headings. `headings` gives them for a row that starts one, or else None."""

    name: str
    headings: Callable[[list[str]], Headings | None]
    has_header: bool = True


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any InputError with the file, row or option that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@dataclass(frozen=True, eq=False)
class Row:
    table: "Table"
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]

    @property
    def place(self) -> str:
        return f"{self.table.name}, row {self.number}"

    def text(self, column: str) -> str:
        """Empty if the cell or the whole column is."""
        index = self.table.columns.get(column, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def with_text(self, column: str, text: str) -> "Row":
        index = self.table.columns[column]
        return Row(self.table, self.number, [*self.cells[:index], text, *self.cells[index + 1 :]])

    def parsed(self, column: str, parse: Callable[[str], _Value]) -> _Value:
        if any(self.cells[self.table.width :]):
            raise InputError(
                f"{self.place} has more cells than the header's {self.table.width}. Put quotes around any value "
                "that holds the separator, such as a number with a decimal comma."
            )
        with located(f"{self.place}, {column}"):
            if not self.text(column):
                raise InputError("the cell is empty. Fill it in, or remove the row.")
            return parse(self.text(column))

    def amount(self, column: str) -> float:
        return self.parsed(column, lambda text: values.parse_number(text, self.table.decimal_mark))

    def rate(self, column: str, largest_bare: float, unit: str | None = None) -> float:
        """`unit` serves if neither the cell nor its heading has one."""
        unit, mark = self.table.units[column] or unit, self.table.decimal_mark
        return self.parsed(column, lambda text: values.parse_rate(text, largest_bare, unit, mark))

    def time(self, column: str) -> float | datetime.date:
        return self.parsed(column, self.table.parse_time)

    def times(self, column: str) -> tuple[float | datetime.date, ...]:
        return self.parsed(column, lambda text: tuple(map(self.table.parse_time, values.split_times(text))))

    def years(self, column: str) -> float:
        """A date counts as days / 365 from today."""
        time, today = self.time(column), self.table.reading.date
        if not isinstance(time, datetime.date):
            return time
        if today is None:
            raise InputError(f"{self.place}: the {column} is a date, {time}. Give the valuation date too (--date).")
        return (time - today).days / 365


class Table:
    """A delimited file or a workbook. The header is the first row that names a column of each group in `required`.

    `aliases` maps other spellings of a heading to the column's name. Letter case and punctuation do not count.
    `layouts` are tried on a sheet that has no such row.
    """

    def __init__(
        self,
        path: FilePath,
        required: Sequence[Sequence[str]],
        aliases: Mapping[str, str],
        reading: Reading = Reading(),
        layouts: Sequence[Layout] = (),
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path is {path!r:.60}. Pass the name of a file.")
        self.name, self.reading = os.fspath(path), reading
        sheets = sheets_of(self.name, reading.encoding)
        self._sheet, self.layout, header_row, cells, headings = _find_header(
            self.name, sheets, required, aliases, layouts
        )
        self.header = Row(self, header_row, cells)
        self.width = len(headings)
        self.columns: dict[str, int] = {}
        self.units: dict[str, str | None] = {}
        for index, (column, unit) in enumerate(headings):
            if column in self.columns:
                raise InputError(f"{self.name}, row {header_row}: two columns give {column}. Remove one.")
            if column:
                self.columns[column], self.units[column] = index, unit
        self.rows = [
            Row(self, number, cells)
            for number, cells in self._sheet.records()
            if (number > header_row or not self.layout.has_header) and any(cells) and not _is_comment(cells)
        ]
        if not self.rows:
            raise InputError(f"{self.name} has a header and no rows. Add at least one row.")
        guessed = reading.encoding is None and self._sheet.form.startswith(GUESSED_ENCODING)
        if guessed and not all(values.tidy(cell).isascii() for cell in self._cells()):
            warn(f"{self.name} is not UTF-8, and was read as {GUESSED_ENCODING}. If names look wrong, give --encoding.")

    def _cells(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells)

    @cached_property
    def date_order(self) -> str | None:
        """The order that the file's own dates prove, or else the one given. None if no date needs one."""
        orders, given = values.date_orders_in(self._cells()), self.reading.date_order
        if len(proved := orders - {None}) != 1:
            return given if orders else None
        if given and given not in proved:
            warn(f"{self.name}: its dates cannot be in the order {given} (--date-order), and were read the other way.")
        return proved.pop()

    @cached_property
    def title(self) -> str:
        """The text above the header, and in its first cell."""
        above = itertools.takewhile(lambda record: record[0] < self.header.number, self._sheet.records())
        return " ".join([*(cell for _, cells in above for cell in cells), next(filter(None, self.header.cells))])

    def heading(self, column: str) -> str:
        """As the file spells it."""
        return self.header.text(column)

    def parse_time(self, text: str) -> float | datetime.date:
        return values.parse_time(text, self.date_order)

    def describe(self, what: str) -> None:
        """Log how the file was read. `what` says what it held, such as "3 trades"."""
        mark = (
            {".": "decimal point", ",": "decimal comma"}.get(self.decimal_mark or "") if self._sheet.separator else None
        )
        order = {"dmy": "day before month", "mdy": "month before day"}.get(self.date_order or "")
        how = ", ".join(filter(None, (self._sheet.form, mark, order)))
        logging.getLogger("driftgrid").info("%s", printable(f"Read {self.name} ({how}): {what}."))

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the file's own numbers prove, or that a comma as separator implies."""
        marks = {values.decimal_mark_in(cell) for cell in self._cells()} - {None}
        if len(marks) == 1:
            return marks.pop()
        return "." if self._sheet.separator == "," and not marks else None

    def warn_of_unused(self, used: Sequence[str]) -> None:
        if unused := [column for column in self.columns if column not in used]:
            warn(f"{self.name}: these columns are not read: {', '.join(unused)}. It may have {', '.join(used)}.")

    def in_time_order(self, column: str) -> tuple[list[float], list[Row]]:
        """The rows sorted by a column of times, which may not repeat or lie in the past."""
        seen: dict[float, Row] = {}
        for row in self.rows:
            time = row.years(column)
            if time < 0:
                raise InputError(
                    f"{row.place}: the {column} {row.text(column)} is in the past. Remove it, or check --date."
                )
            if time in seen:
                raise InputError(
                    f"{row.place}: the {column} {row.text(column)} is also in row {seen[time].number}. Keep one."
                )
            seen[time] = row
        return sorted(seen), [seen[time] for time in sorted(seen)]


def _find_header(
    name: str,
    sheets: list[Sheet],
    required: Sequence[Sequence[str]],
    aliases: Mapping[str, str],
    others: Sequence[Layout],
) -> tuple[Sheet, Layout, int, list[str], Headings]:
    """The sheet, its layout, and the number, the cells and the headings of the row that starts the table."""
    fewest_missing = required

    def named(cells: list[str]) -> Headings | None:
        nonlocal fewest_missing
        headings = headings_of(cells, aliases)
        missing = [group for group in required if not any(column in group for column, _ in headings)]
        fewest_missing = min(fewest_missing, missing, key=len)
        return None if missing else headings

    for sheet, layout in itertools.product(sheets, (Layout("columns", named), *others)):
        if sheet.separator != " " or not layout.has_header:  # headings have spaces of their own
            for number, cells in itertools.islice(sheet.records(), _HEADER_SEARCH_ROWS):
                if headings := layout.headings(cells):
                    while not headings[-1][0]:
                        headings.pop()
                    return sheet, layout, number, cells, headings
    wanted = ", ".join(map(_either, required))
    raise InputError(
        f"{name} has no column named {_either(fewest_missing[0])}. Give it a header with: {wanted}."
        + (f" It can also be {', or '.join(layout.name for layout in others)}." if others else "")
    )


def _either(group: Sequence[str]) -> str:
    """The names, less those that only qualify the first, as normal_volatility does."""
    return " or ".join(name for name in group if not name.endswith(f"_{group[0]}"))


def headings_of(cells: list[str], aliases: Mapping[str, str]) -> Headings:
    return [(aliases.get(word, word), unit) for word, unit in map(values.split_heading, cells)]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not any(cells[2:])
