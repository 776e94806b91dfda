"""The one place where a user's file becomes rows of named cells."""

import datetime
import itertools
import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from driftgrid.errors import InputError, warn
from driftgrid.files.forms import marks, values
from driftgrid.files.forms.body import body_of
from driftgrid.files.forms.collector import collector_paused
from driftgrid.files.forms.companions import join_units
from driftgrid.files.forms.extent import HEADER_SEARCH_ROWS
from driftgrid.files.forms.extent import Layout as Layout
from driftgrid.files.forms.headings import TIME
from driftgrid.files.forms.headings import Headings as Headings
from driftgrid.files.forms.headings import headings_of as headings_of
from driftgrid.files.forms.output import printable
from driftgrid.files.forms.renaming import IGNORE, REMEDY, Renaming
from driftgrid.files.forms.rows import Row as Row
from driftgrid.files.forms.search import BY_NAME, MissingColumnError, find_table
from driftgrid.files.forms.sheets import GUESSED_ENCODING
from driftgrid.files.forms.sources import DataFrame, Source, source_of
from driftgrid.files.forms.sources import FilePath as FilePath
from driftgrid.files.forms.stated import StatedUnits
from driftgrid.files.forms.vocabulary import Vocabulary, is_harmless
from driftgrid.files.forms.workbooks import column_letters
from driftgrid.numerics import checks

MAX_ROWS = 2_000_000  # under a header


@dataclass(frozen=True)
class Reading:
    """What a file may not say for itself."""

    date: datetime.date | None = None  # today
    date_order: str | None = None  # "dmy" or "mdy"
    encoding: str | None = None
    columns: Mapping[str, str | None] | None = None  # the field that a heading stands for, or None to ignore it

    def __post_init__(self) -> None:
        if self.date is not None:
            object.__setattr__(self, "date", checks.date("date", self.date))
        if self.date_order is not None:
            checks.choice("date_order (--date-order)", self.date_order, values.DATE_ORDERS)
        if self.encoding is not None:
            checks.instance("encoding", self.encoding, str, "a name such as 'cp1250'")
        if self.columns is not None and not isinstance(self.columns, Renaming):
            object.__setattr__(self, "columns", Renaming(self.columns))


class NoRowsError(InputError):
    """A table has a header and nothing else."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any InputError with the file, row or option that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class Table:
    """A delimited file or a workbook. The header is the first row that names a column of each group in `required`.

    `aliases` maps other spellings of a heading to the column's name. Letter case and punctuation do not count.
    `layouts` are tried on a sheet that has no such row. `path` may be FILE:SHEET, and if `takes_name` it may end in
    a :NAME that is left in `chosen`. The cells of the columns `no_numbers` say nothing of the decimal mark.
    """

    @collector_paused()
    def __init__(
        self,
        path: FilePath | DataFrame | Source,
        required: Sequence[Sequence[str]],
        aliases: Mapping[str, str],
        reading: Reading = Reading(),
        layouts: Sequence[Layout] = (),
        *,
        takes_name: bool = False,
        name: str | None = None,
        no_numbers: Collection[str] = ("id", "scenario", "exercise_dates"),
    ) -> None:
        source = source_of(path, reading.encoding)
        sheets, names = source.sheets, [*source.names, *([] if name is None else [name])]
        if isinstance(reading.columns, Renaming):
            named = ["rate", "type", "contract", "price", "convexity"] * takes_name  # a curve's, which need no alias
            fields = {column: column for group in (*required, named) for column in group}
            sheets = [reading.columns.applied(sheet, {**fields, **aliases}) for sheet in sheets]
        found, self.name, self.chosen = find_table(source.name, sheets, names, takes_name, required, aliases, layouts)
        self.remarks: list[str] = []  # for the line that logs the file
        self._sheet, self.layout, self.reading = found.sheet, found.layout, reading
        self._aliases, self._no_numbers = aliases, no_numbers
        self.sheet_title = found.sheet.worksheet.title if found.sheet.worksheet else ""
        self.is_workbook, self.is_turned = found.sheet.worksheet is not None, False
        if self.layout.has_header and self._sheet.lines > MAX_ROWS:
            self._check_size(found.number)
        body = body_of(self.name, found, required, self.layout.name == BY_NAME)
        if not body.records:
            raise NoRowsError(f"{self.name} has a header and no rows. Add at least one row.")
        self.header = Row(self, found.number, found.cells)
        self.rows = [Row(self, number, cells) for number, cells in body.records]
        self._above, self._notes = found.above, body.notes
        self._name_columns(found.headings, body.units)
        join_units(self, aliases)
        self._warn_of_formulas()
        guessed = reading.encoding is None and self._sheet.form.startswith(GUESSED_ENCODING)
        if guessed and not values.tidy(" ".join(" ".join(row.cells) for row in self.rows)).isascii():
            warn(f"{self.name} is not UTF-8, and was read as {GUESSED_ENCODING}. If names look wrong, give --encoding.")

    def _check_size(self, header_row: int) -> None:
        rows = (None for number, cells in self._sheet.records() if number > header_row and any(cells))
        if list(itertools.islice(rows, MAX_ROWS, MAX_ROWS + 1)):
            raise InputError(f"{self.name} has more than {MAX_ROWS:,} rows, which is the limit. Split it.")

    def _name_columns(self, headings: Headings, units: list[str]) -> None:
        self.width = len(headings)
        self.columns: dict[str, int] = {}
        for index, (column, _) in enumerate(headings):
            if column in self.columns:
                kind = "rows" if self.is_turned else "columns"
                raise InputError(f"{self.header.place}: two {kind} give {column}. Remove one.")
            if column:
                self.columns[column] = index
        under, headed = Row(self, 0, units), self.layout.has_header
        columns = {
            column: (self.heading(column) * headed, headings[index][1], under.text(column))
            for column, index in self.columns.items()
        }
        # "Bump (bp), 10" gives the unit of that number alone.
        lines = [*self._above, *(cells for _, cells in self._notes)] if headed else []
        title = [": ".join(filter(None, cells)) for cells in lines if not any(map(values.is_rate, cells))]
        self.stated = stated = StatedUnits(self.name, columns, title, self._aliases)
        self.unit, self.scale, self.title_covers = stated.unit, stated.scale, stated.title_covers
        self.unapplied = stated.unapplied

    def turn(self, times: Mapping[int, str], corner: str, title: Sequence[str]) -> None:
        """Make a row of each column in `times`, under `corner`, and a column of each row. `title` adds to the title."""
        key = min(self.columns.values())
        lines = [[*row.cells, *[""] * (self.width - len(row.cells))] for row in self.rows]
        for row in self.rows:
            row.parsed(next(iter(self.columns)), str)  # refuses a row with no name, or too many cells
        self.header = Row(self, key, [corner, *(cells[key] for cells in lines)])
        self.rows = [Row(self, i, [time, *(cells[i] for cells in lines)]) for i, time in times.items()]
        self._above, self.is_turned = [*self._above, *([text] for text in title)], True
        self._name_columns(headings_of(self.header.cells, self._aliases), [])

    def _warn_of_formulas(self) -> None:
        first, last = self.header.number, self.rows[-1].number
        for number, index in self._sheet.worksheet.doubtful if self._sheet.worksheet else ():
            if first <= number <= last and index in self.columns.values():
                warn(
                    f"{self.name} was saved before its formulas were calculated, so cells such as "
                    f"{column_letters(index)}{number} may be out of date. Recalculate it and save it."
                )
                return

    def texts(self, column: str) -> list[str]:
        """The column's cell in each row."""
        index = self.columns[column]
        try:
            return [row.cells[index] for row in self.rows]
        except IndexError:
            return [row.text(column) for row in self.rows]

    def has_any(self, column: str) -> bool:
        return column in self.columns and any(row.text(column) for row in self.rows)

    @cached_property
    def date_order(self) -> str | None:
        """The order that the file's own dates prove, or else the one given. None if no date needs one."""
        rows = self.rows if self.layout.name == BY_NAME else [self.header, *self.rows]
        orders, given = marks.date_orders([row.cells for row in rows]), self.reading.date_order
        if len(proved := orders - {None}) != 1:
            return given if orders else None
        if given and given not in proved:
            warn(f"{self.name}: its dates cannot be in the order {given} (--date-order), and were read the other way.")
        return proved.pop()

    @cached_property
    def title(self) -> str:
        """The text above the header, and in its first cell."""
        return " ".join([*(cell for cells in self._above for cell in cells), next(filter(None, self.header.cells), "")])

    def heading(self, column: str) -> str:
        """As the file spells it."""
        return self.header.text(column)

    def parse_time(self, text: str, column: str = "") -> float | datetime.date:
        """A bare number is in the column's unit, or else in years."""
        if self.unit(column, TIME) and not values.is_date(text):
            return self.parse_span(text, column)
        time, worksheet = values.parse_time(text, self.date_order), self._sheet.worksheet
        if worksheet and worksheet.counts_from_1904 and isinstance(time, datetime.date) and values.is_serial(text):
            return time + datetime.timedelta(1462)
        return time

    def parse_span(self, text: str, column: str = "") -> float:
        unit = self.unit(column, TIME)
        if unit in (None, "years") or values.is_label(text):
            return values.parse_years(text)
        # Only days run to thousands. Dividing gives 7 months the very float of the label 7M.
        mark = self.decimal_mark if unit == "days" else "," if "," in text else "."
        return values.parse_number(text, mark) / (1 / self.scale(column, TIME))

    def describe(self, what: str) -> None:
        """Log how the file was read. `what` says what it held, such as "3 trades"."""
        self._warn_of_passed_over_units()
        self._warn_of_a_lone_mark()
        what = "; ".join([what, *self.remarks])
        if self._notes:
            rows = ", ".join(str(number) for number, _ in self._notes[:5]) + ", ..." * (len(self._notes) > 5)
            what += f"; skipped as totals or notes: row {rows}"
        mark = (
            {".": "decimal point", ",": "decimal comma"}.get(self.decimal_mark or "") if self._sheet.separator else None
        )
        order = {"dmy": "day before month", "mdy": "month before day"}.get(self.date_order or "")
        how = ", ".join(filter(None, (self._sheet.form, mark, order)))
        logging.getLogger("driftgrid").info("%s", printable(f"Read {self.name} ({how}): {what}."))
        if isinstance(renaming := self.reading.columns, Renaming) and not renaming.shared:
            renaming.report()

    def _warn_of_passed_over_units(self) -> None:
        for unit, column in self.stated.passed_over():
            texts = (row.text(column) for row in self.rows[:HEADER_SEARCH_ROWS])
            if any(values.is_rate(text) and not values.split_unit(text)[1] for text in texts):
                warn(f"{self.name}: its title says {unit}, which was not applied. Put units in the headings.")
                return

    def _warn_of_a_lone_mark(self) -> None:
        mark, is_sure = self._mark
        for column in sorted(self.stated.with_thousands() & self.columns.keys()) if mark and not is_sure else ():
            if row := next((row for row in self.rows if marks.is_ambiguous(row.text(column))), None):
                warn(
                    f"{row.place}, {column}: {row.text(column)} was read with {mark!r} as the decimal mark, which only "
                    "one cell of the file shows. Write it with no mark for thousands, or with a fourth decimal."
                )
                return

    @cached_property
    def _mark(self) -> tuple[str | None, bool]:
        columns = [self.texts(column) for column in self.columns if column not in self._no_numbers]
        return marks.decimal_mark(columns, self._sheet.separator)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the file's own numbers prove, or that a comma as separator implies."""
        return self._mark[0]

    def warn_of_unused(
        self,
        used: Sequence[str],
        among: Collection[str] | None = None,
        harmless: Collection[str] = (),
        doubtful: Collection[str] = (),
    ) -> None:
        """Columns that are `harmless`, or whose headings are and which are not `doubtful`, are only logged."""
        unused = [column for column in (self.columns if among is None else among) if column not in used]
        unused = [column for column in unused if column not in self.columns or self.has_any(column)]
        headings = {column: self.heading(column) or column for column in unused if column != "row_label"}
        quiet = [
            each for each in headings if each in harmless or (is_harmless(headings[each]) and each not in doubtful)
        ]
        if quiet:
            self.remarks.append(f"not needed: {', '.join(headings[column] for column in quiet)}")
        if loud := [column for column in headings if column not in quiet]:
            first = headings[loud[0]]
            warn(
                f"{self.name}: these columns are not read: {', '.join(loud)}. Name a field with "
                f"{REMEDY.format(first)}, or pass it over with {first}={IGNORE}. The fields are {', '.join(used)}."
            )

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


def table_by_any_name(
    path: FilePath | DataFrame | Source,
    required: Sequence[Sequence[str]],
    aliases: Mapping[str, str],
    loose: Mapping[str, str],
    reading: Reading,
    layouts: Sequence[Layout] = (),
) -> Table:
    """Beside the usual heading, the `loose` aliases mean something else. They serve only where one is missing.

    If they are a `Vocabulary`, it holds the usual ones too.
    """
    source = source_of(path, reading.encoding)
    try:
        return Table(source, required, aliases, reading)
    except MissingColumnError:
        more = loose if isinstance(loose, Vocabulary) else {**aliases, **loose}
        return Table(source, required, more, reading, layouts)
