"""The user's word on what a heading means: `--column "HEADING=field"`, or `columns=` in Python."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.extent import HEADER_SEARCH_ROWS, is_value
from driftgrid.files.forms.headings import headings_of, units_in
from driftgrid.files.forms.sheets import Records, Sheet
from driftgrid.files.forms.values import tidy

IGNORE = "ignore"
REMEDY = '--column "{}=field" (columns= in Python)'


class Renaming(Mapping[str, str | None]):
    """A field, or None to ignore it, for each heading. One `shared` between files is reported by whoever made it."""

    def __init__(self, given: object, shared: bool = False) -> None:
        pairs = given.items() if isinstance(given, Mapping) else [(None, None)]
        if not all(isinstance(heading, str) and isinstance(field, str | None) for heading, field in pairs):
            raise InputError(f"columns is {given!r:.60}. Pass fields by heading, as in {{'Nxt Call': 'first call'}}.")
        self._fields = {
            str(heading): None if field is None or tidy(field) in ("", "-", IGNORE) else field
            for heading, field in pairs
        }
        self.shared, self._found, self._used = shared, set[str](), set[str]()

    def __getitem__(self, heading: str) -> str | None:
        return self._fields[heading]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def applied(self, sheet: Sheet, aliases: Mapping[str, str]) -> Sheet:
        """With its header rewritten. A field of another kind of file is left for that file."""
        by_spelling = {_spelling(heading): heading for heading in self}

        def heading_in(cell: str) -> str | None:
            unitless = re.sub(r"[(\[].*[)\]]", "", cell)
            return by_spelling.get(_spelling(cell), by_spelling.get(_spelling(unitless))) if cell else None

        if sheet.separator == " ":
            return sheet
        try:
            top = list(itertools.islice(sheet.records(), HEADER_SEARCH_ROWS))
        except InputError:  # quotes that make no sense at this separator
            return sheet
        number, header = max(top, key=lambda row: sum(map(bool, map(heading_in, row[1]))), default=(0, []))
        renamed, dropped, known = list(header), set(), {*aliases, *aliases.values()}
        for i, cell in enumerate(header):
            if (heading := heading_in(cell)) is None:
                continue
            self._found.add(heading)
            if (field := self[heading]) is None:
                dropped.add(i)
            elif is_value(field) or headings_of([field], aliases)[0][0] in known:
                brackets = re.search(r"[(\[].*[)\]]", cell)
                keeps_unit = brackets and units_in(brackets[0]) and not re.search(r"[(\[%]", field)
                renamed[i] = f"{field} {brackets[0]}" if brackets and keeps_unit else field
            else:
                continue
            self._used.add(heading)

        def records() -> Records:
            for row, cells in sheet.records():
                cells = renamed if cells == header else cells
                yield row, cells if row < number else [cell for i, cell in enumerate(cells) if i not in dropped]

        return replace(sheet, records=records) if dropped or renamed != header else sheet

    def report(self) -> None:
        """Once every file has been read."""
        for heading in self._fields.keys() - self._used:
            if heading in self._found:
                raise InputError(
                    f"The column {heading!r:.60} is given as {self[heading]!r:.60}, which is no field of its file. "
                    f"Choose one of that file's fields, or {IGNORE}."
                )
            warn(f"No file has a column {heading!r:.60}, so what --column (columns=) says of it has no effect.")


def _spelling(heading: str) -> str:
    return "".join(re.findall(r"[^\W_]|%", tidy(heading))) or tidy(heading)
