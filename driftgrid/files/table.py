"""The one place where a user's file becomes rows of named cells."""

import codecs
import csv
import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from driftgrid.errors import InputError, warn
from driftgrid.files.values import decimal_mark_in, parse_number, parse_rate, parse_years, split_heading

MAX_BYTES = 200_000_000
_HEADER_SEARCH_ROWS = 50
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

FilePath = str | os.PathLike[str]
_Value = TypeVar("_Value")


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
        return self.parsed(column, lambda text: parse_number(text, self.table.decimal_mark))

    def rate(self, column: str, largest_bare: float) -> float:
        return self.parsed(column, lambda text: parse_rate(text, largest_bare, self.table.units[column]))

    def years(self, column: str) -> float:
        return self.parsed(column, parse_years)


class Table:
    """A delimited file. The header is the first row that names a column of each group in `required`.

    `aliases` maps other spellings of a heading to the column's name. Letter case and punctuation do not count.
    """

    def __init__(self, path: FilePath, required: Sequence[Sequence[str]], aliases: Mapping[str, str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path is {path!r:.60}. Pass the name of a file.")
        self.name = os.fspath(path)
        text = _decode(self.name, _read_bytes(self.name))
        self.delimiter, header_row, headings = _find_header(self.name, text, required, aliases)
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
            for number, cells in _records(self.name, text, self.delimiter)
            if number > header_row and any(cells) and not (cells[0].startswith("# ") and not any(cells[2:]))
        ]
        if not self.rows:
            raise InputError(f"{self.name} has a header and no rows. Add at least one row.")

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the file's own numbers prove, or that a comma as separator implies."""
        marks = {decimal_mark_in(cell) for row in self.rows for cell in row.cells} - {None}
        if len(marks) == 1:
            return marks.pop()
        return "." if self.delimiter == "," and not marks else None

    def warn_of_unused(self, used: Sequence[str]) -> None:
        if unused := [column for column in self.columns if column not in used]:
            warn(f"{self.name}: these columns are not read: {', '.join(unused)}. It may have {', '.join(used)}.")

    def in_time_order(self, column: str) -> tuple[list[float], list[Row]]:
        """The rows sorted by a column of times, which may not repeat or lie in the past."""
        seen: dict[float, Row] = {}
        for row in self.rows:
            time = row.years(column)
            if time < 0:
                raise InputError(f"{row.place}: the {column} {time:g} is in the past. Count years from today.")
            if time in seen:
                raise InputError(f"{row.place}: the {column} {time:g} is also in row {seen[time].number}. Keep one.")
            seen[time] = row
        return sorted(seen), [seen[time] for time in sorted(seen)]


def _read_bytes(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Split it.")
    return data


def _decode(name: str, data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive. Save the sheet as CSV.")
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{name} is not UTF-8, and was read as Windows-1252. If its names look wrong, save it as UTF-8.")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV.")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _records(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(delimiter in cell and "\n" in cell for cell in cells) and text.count('"') % 2:
                raise csv.Error("a quote is never closed")
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Check the quotes up to that row.") from None


def _find_header(
    name: str, text: str, required: Sequence[Sequence[str]], aliases: Mapping[str, str]
) -> tuple[str, int, list[tuple[str, str | None]]]:
    """The delimiter, the header's row number, and each heading's name and unit."""
    fewest_missing = required
    for delimiter in ",;\t|":
        for number, cells in _records(name, text, delimiter):
            if number > _HEADER_SEARCH_ROWS:
                break
            headings = [(aliases.get(word, word), unit) for word, unit in map(split_heading, cells)]
            missing = [group for group in required if not any(column in group for column, _ in headings)]
            if not missing:
                while not headings[-1][0]:
                    headings.pop()
                return delimiter, number, headings
            fewest_missing = min(fewest_missing, missing, key=len)
    wanted = ", ".join(" or ".join(group) for group in required)
    raise InputError(f"{name} has no column named {' or '.join(fewest_missing[0])}. Give it a header with: {wanted}.")
