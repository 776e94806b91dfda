"""Which sheet of a file holds the table that a reader wants."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from driftgrid.errors import InputError
from driftgrid.files.forms.extent import Header, Layout, header_in
from driftgrid.files.forms.headings import Headings, headings_of
from driftgrid.files.forms.renaming import REMEDY
from driftgrid.files.forms.sheets import Sheet

BY_NAME = "columns"  # the layout whose headings are the required names


class MissingColumnError(InputError):
    """No row of the file is a header with the required names. The nearest has `found` of them."""

    def __init__(self, message: str, found: int = 0) -> None:
        super().__init__(message)
        self.found = found


def find_table(
    file: str,
    sheets: list[Sheet],
    names: list[str],
    takes_name: bool,
    required: Sequence[Sequence[str]],
    aliases: Mapping[str, str],
    others: Sequence[Layout],
) -> tuple[Header, str, str | None]:
    """The header, the table's name for messages, and what is left of `names` once a sheet has taken its own."""
    fewest_missing = required

    def named(cells: list[str]) -> Headings | None:
        nonlocal fewest_missing
        headings = headings_of(cells, aliases)
        missing = [group for group in required if not any(column in group for column, _ in headings)]
        fewest_missing = min(fewest_missing, missing, key=len)
        return None if missing else headings

    def keys(cells: list[str]) -> set[str]:
        columns = {column for column, _ in headings_of(cells, aliases)}
        found = {column for column in columns if any(column in group for group in required)}
        whole = len(required) > 1 and not columns.isdisjoint(required[0]) and len(cells) > 1 and not columns <= found
        return found | ({""} if whole or all(not columns.isdisjoint(group) for group in required) else set())

    def search(sheet: Sheet) -> Header | None:
        return header_in(sheet, (Layout(BY_NAME, named), *others), keys)

    name, titled = file, {sheet.worksheet.title: sheet for sheet in sheets if sheet.worksheet}
    title = next((title for title in titled if names and title.strip().lower() == names[0].strip().lower()), None)
    if title is not None and (search(titled[title]) or len(names) > 1 or not takes_name):
        sheets, name, names = [titled[title]], f"{file}:{title}", names[1:]
    elif titled and len(names) > takes_name:
        raise InputError(f"{file} has no sheet named {names[0]!r:.60}. Choose one of {', '.join(titled)}.")
    elif titled:
        sheets = [sheet for sheet in sheets if sheet.worksheet and sheet.worksheet.visible]
    if names and not takes_name:
        reason = "A sheet has no parts to choose" if titled else "Only a workbook has sheets"
        raise InputError(f"{name} is followed by :{':'.join(names):.60}. {reason}, so leave that out.")
    chosen, found = ":".join(names) or None, filter(None, map(search, sheets))
    if header := _only_one(file, list(found), chosen, aliases) if titled else _best_split(found):
        return header, name, chosen
    wanted, missing = ", ".join(map(_either, required)), fewest_missing or required
    raise MissingColumnError(
        f"{name} has no column named {', and none named '.join(map(_either, missing))}. Give it a header with: "
        f"{wanted}."
        + (f" It can also be {', or '.join(layout.name for layout in others)}." if others else "")
        + f" For a heading of your own, use {REMEDY.format('HEADING')}.",
        len(required) - len(missing),
    )


def _best_split(found: Iterator[Header]) -> Header | None:
    """Commas come first, but "Term, days;Rate, %" is not split at them."""
    first = next(found, None)
    if first is None or not re.search("[;\t|]", "".join(first.cells)):
        return first
    with suppress(InputError):  # quotes that only make sense at the first separator
        return next(found, first)
    return first


def _only_one(file: str, found: list[Header], chosen: str | None, aliases: Mapping[str, str]) -> Header | None:
    """Of the sheets that fit. Those with no numbers, or without the `chosen` column, give way."""
    found = [each for each in found if each.has_numbers] or found
    if chosen is not None:
        [(column, _)] = headings_of([chosen], aliases)
        found = [each for each in found if column in dict(each.headings)] or found
    if len(found) < 2:
        return found[0] if found else None
    titles = [each.sheet.worksheet.title for each in found if each.sheet.worksheet]
    unknown = f" has no sheet named {chosen!r:.60}, and" if chosen else ""
    raise InputError(
        f"{file}{unknown} has several sheets that fit: {', '.join(titles)}. Choose one, as in {file}:{titles[-1]}."
    )


def _either(group: Sequence[str]) -> str:
    """The names, less those that only qualify the first, as normal_volatility does."""
    return " or ".join(name for name in group if not name.endswith((f"_{group[0]}", "row_label")))
