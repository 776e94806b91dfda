"""Which rows under a header are its data, and which are units, totals, notes or another table."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.extent import Header, cell_at, is_value, within
from driftgrid.files.forms.headings import only_units, units_in
from driftgrid.files.forms.values import is_date, is_hole, is_rate, parse_number
from driftgrid.files.forms.workbooks import column_letters

_TOTAL = re.compile(r"(grand |sub[ -]?|book |portfolio |net )?(totals?|sum|average|avg|mean)\b.{0,30}", re.IGNORECASE)
_TOTAL_ALONE = re.compile(
    r"((grand|sub|book|portfolio|weighted)[ -]?)?(totals?|sum|average)\W*(average)?", re.IGNORECASE
)
_SUM = re.compile(r"total|\bsum(me)?\b|average", re.IGNORECASE)
_NOTE = re.compile(r"(sources?|notes?|n\.?b\.?|disclaimer)\s*:|\*+\s*[^\W\d]|©", re.IGNORECASE)
_NO_UNITS = {"", "-", "$", "€", "£", "¥"}  # in a row of units, for columns of plain numbers and of money
_UNUSUAL = re.compile(f"#|```|{_TOTAL.pattern}|{_NOTE.pattern}", re.IGNORECASE)

Record = tuple[int, list[str]]


@dataclass
class Body:
    records: list[Record] = field(default_factory=list)
    units: list[str] = field(default_factory=list)  # the cells of a row of units
    notes: list[Record] = field(default_factory=list)  # and totals


def body_of(name: str, header: Header, required: Sequence[Sequence[str]], by_name: bool) -> Body:
    """`by_name` says that the headings are words, so that no row with a value in it can be a header."""
    start, stop, width = header.start, header.stop, len(header.headings)
    records = [record for record in header.sheet.records() if record[0] > header.number or not header.layout.has_header]
    if not header.layout.has_header:
        return Body([record for record in records if any(record[1]) and not _is_comment(record[1])])
    if start or stop is not None:
        records = [(number, within(cells, start, stop)) for number, cells in records]
    if header.beside is not None:
        warn(f"{name}: the table from column {column_letters(header.beside)} stands apart, and is not read.")
    body, first = Body(), next(i for i, (column, _) in enumerate(header.headings) if column)
    after_gap, skipped, heading = False, 0, header.cells[first]
    for i, (number, cells) in enumerate(records):
        if len(cells) > width:
            cells = _without_side_notes(cells, width, header.sheet.separator, body.records)
        if not any(cells):
            after_gap = True
            continue
        lead = cells[first] if first < len(cells) else ""
        if i < skipped:
            continue
        if lead and lead != heading and body.records and not after_gap and not _UNUSUAL.match(lead):
            body.records.append((number, cells))  # nearly every row, so spared the tests below
            continue
        if _is_comment(cells):
            if is_value(cell_at(cells, 1)):
                warn(f"{name}, row {number} starts with #, and was skipped. If it is data, take the # out.")
            continue
        if not body.records and not body.units and _holds_units(cells):
            body.units = cells
        elif body.records and cells[:width] == header.cells[:width] and not after_gap:
            continue  # a page's header
        elif after_gap and body.records and (lines := _new_header(records[i : i + 6], header, first, by_name)):
            if not _goes_on(records[i : i + lines], records[i + lines :], header, first, body.records):
                warn(f"{name}: another table starts in row {number}, and is not read. Give it a file of its own.")
                break
            body.notes += records[i : i + lines - 1]
            skipped = i + lines
        elif body.records and (_is_total(cells, header, required, body.records[0][1]) or _is_note(cells)):
            body.notes.append((number, cells))
        elif after_gap and body.records and _is_prose(cells):
            warn(f"{name}, row {number} holds only {next(filter(None, cells))!r:.60}, and was skipped as a note.")
            body.notes.append((number, cells))
            continue
        else:
            body.records.append((number, cells))
        after_gap = False
    _set_sums_aside(body, header)
    return body


def _set_sums_aside(body: Body, header: Header) -> None:
    """A total may fill every column, with averages. Its notional is then the sum of those above it."""
    names = [column for column, _ in header.headings]
    if "maturity" not in names or not {"notional", "coupon"} & set(names):
        return
    first = next(i for i, name in enumerate(names) if name)
    suspects = [i for i, (_, cells) in enumerate(body.records) if _is_suspect(cell_at(cells, first))]
    if not suspects or len(suspects) > len(body.records) / 2:
        return
    maturities = [cell_at(cells, names.index("maturity")) for _, cells in body.records]
    sizes = [
        _size(cell_at(cells, names.index("notional"))) if "notional" in names else 0.0 for _, cells in body.records
    ]
    totals, group, whole, at = set(), 0.0, 0.0, 0
    for i in suspects:
        above, cells = sum(sizes[at:i]), body.records[i][1]
        group, whole, at = group + above, whole + above, i + 1
        sums = sizes[i] > 0 and any(math.isclose(sizes[i], each, rel_tol=1e-6) for each in (group, whole))
        is_named = bool(_SUM.search(cell_at(cells, first)))
        undated = is_date(maturities[0]) and not is_date(maturities[i])
        if (sums and (is_named or not maturities[i])) or (_TOTAL_ALONE.fullmatch(cell_at(cells, first)) and undated):
            totals.add(i)
            group = 0.0
        else:
            group, whole = group + sizes[i], whole + sizes[i]
    body.notes = sorted(body.notes + [body.records[i] for i in totals])
    body.records = [record for i, record in enumerate(body.records) if i not in totals]


def _is_suspect(lead: str) -> bool:
    if not lead or lead[-1].isdigit():  # as most ids end
        return not lead
    return (lead[-1].isalpha() and bool(_SUM.search(lead))) or bool(_TOTAL_ALONE.fullmatch(lead))


def _size(text: str) -> float:
    match = re.fullmatch(r"\D*?([\d.,' ]+?) ?(k|mm?|bn)?", text.lower())
    with suppress(InputError):
        return parse_number(match[1]) * {"k": 1e3, "m": 1e6, "mm": 1e6, "bn": 1e9}.get(match[2], 1) if match else 0.0
    return 0.0


def _without_side_notes(cells: list[str], width: int, separator: str | None, before: list[Record]) -> list[str]:
    """A note follows an empty cell, or is text that touches the table where no comma can have split a cell."""
    if not (touching := cells[width]) or not any(cells[:width]):
        return cells if is_value(touching) else cells[:width]
    last = [cells[width - 1], *(cell_at(row, width - 1) for _, row in before[:1])]
    in_step = separator != "," or (all(map(is_rate, last)) and (len(last) > 1 or width == 2))
    return cells[:width] if in_step and not is_value(touching) else cells


def _new_header(records: list[Record], header: Header, first: int, by_name: bool) -> int:
    """How many of these rows are the title and the header of a table. Zero if they are not."""
    for count, (_, cells) in enumerate(records[:-1], 1):
        filled = [cell for cell in cells if not is_hole(cell)]
        if cells[: len(header.headings)] == header.cells[: len(header.headings)]:
            return count
        if len(filled) > 1:
            timed = is_value(filled[0]) and bool(cell_at(cells, first))
            data = (
                any(map(is_value, filled))
                if by_name
                else timed or (is_rate(filled[-1]) and not is_rate(header.cells[-1]))
            )
            keyed = not by_name and is_rate(filled[-1]) and cell_at(cells, first) not in ("", header.cells[first])
            followed = any(is_value(cell) for _, row in records[count : count + 2] for cell in row)
            return count if followed and not data and not keyed and not _is_note(cells) else 0
        if filled and is_value(filled[0]):
            break
    return 0


def _goes_on(heads: list[Record], rest: list[Record], header: Header, first: int, before: list[Record]) -> bool:
    """Whether a repeated header only starts the next page: the same columns and units, and new keys."""
    if heads[-1][1][: len(header.headings)] != header.cells[: len(header.headings)]:
        return False
    restated = any(units_in(cell) for _, cells in heads[:-1] for cell in cells) or _holds_units(rest[0][1])
    return not restated and cell_at(rest[0][1], first) not in {cell_at(cells, first) for _, cells in before}


def _holds_units(cells: list[str]) -> bool:
    others = [cell for cell in cells if not only_units(cell)]
    marked = len(others) < len(cells) or ("-" in cells and set(cells) <= _NO_UNITS)
    return marked and not any(letter.isdigit() for cell in others for letter in cell)


def _is_comment(cells: list[str]) -> bool:
    """Or the fence that a table brings with it from Markdown."""
    return cells[0].startswith(("# ", "```")) and not any(cells[2:])


def _is_note(cells: list[str]) -> bool:
    return bool(_NOTE.match(next(filter(None, cells)))) and not any(map(is_rate, cells))


def _is_prose(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) == 1 and " " in filled[0] and not is_value(filled[0])


def _is_total(cells: list[str], header: Header, required: Sequence[Sequence[str]], first_row: list[str]) -> bool:
    """A trade or a scenario may be called Total. It then has all that it needs, and the other rows have names too."""
    at = next(i for i, cell in enumerate(cells) if cell)
    if not _TOTAL.fullmatch(cells[at]):
        return False
    given = {column for (column, _), cell in zip(header.headings, cells, strict=False) if cell}
    lacking = sum(given.isdisjoint(group) for group in required)
    return lacking > 1 or is_value(cell_at(first_row, at))
