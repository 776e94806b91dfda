"""Results as a table in any of its formats, CSV or JSON."""

import csv
import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from driftgrid.cli.typeset import Block, Cell, Part, Series, typeset
from driftgrid.errors import InputError
from driftgrid.files.forms.output import spreadsheet_text, write_whole
from driftgrid.numerics import checks

FORMATS = ("table", "csv", "json", "markdown", "latex")
DATA_FORMATS = ("csv", "json")
_ENDINGS = {"csv": "csv", "json": "json", "md": "markdown", "tex": "latex"}

Record = Mapping[str, Any]


class Column(NamedTuple):
    """A column of the table. Records without `key` leave it blank."""

    heading: str
    key: str
    show: Callable[[Any], str] = str
    numeric: bool = True


def checked_format(text: str | None, output: Path | None) -> str:
    ending = "" if output is None else output.suffix.lower().lstrip(".")
    if ending in ("xlsx", "xls"):
        raise InputError(f"-o is {output}, and results are not written as workbooks. End the name in .csv.")
    if text is None:
        return _ENDINGS.get(ending, "table")
    return checks.choice("--format", text.lower(), FORMATS)


def money(amount: float) -> str:
    return f"{amount:,.2f}" if abs(amount) >= 100 else f"{amount:.6f}"


def report(
    records: Sequence[Record],
    columns: Sequence[Column],
    form: str,
    output: Path | None,
    second: Sequence[Column] = (),
    below: Sequence[Part] = (),
) -> None:
    """A `second` table holds the records that fill any of its columns but the first."""
    if form in DATA_FORMATS:
        emit(_csv(records) if form == "csv" else _json(records), output)
    else:
        some = [record for record in records if any(column.key in record for column in second[1:])]
        blocks = [block_of(*table) for table in ((records, columns, 3), (some, second, 2)) if table[0]]
        emit(typeset([*blocks, *below], form) if blocks else "", output)


def emit(text: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        write_whole(output, text.encode())


def _json(records: Sequence[Record]) -> str:
    return "[\n" + ",\n".join(f"  {json.dumps(record, allow_nan=False)}" for record in records) + "\n]\n"


def _csv(records: Sequence[Record]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, dict):
            return "/".join(map(str, value.values()))
        if isinstance(value, list):
            return " ".join(str(cell(item)) for item in value)
        return spreadsheet_text(value) if isinstance(value, str) else value

    records = [dict(_flat(record)) for record in records]
    # The fullest record sets the order, which leaves `error` last.
    keys = dict.fromkeys(key for record in sorted(records, key=len, reverse=True) for key in record)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(keys), lineterminator="\n")
    writer.writerow({key: spreadsheet_text(key) for key in keys})
    writer.writerows({key: cell(value) for key, value in record.items()} for record in records)
    return text.getvalue()


def _flat(record: Record) -> Iterator[tuple[str, Any]]:
    """A mapping's entries become columns of their own, such as deltas.5Y."""
    for key, value in record.items():
        yield from (
            ((f"{key}.{name}", each) for name, each in value.items()) if isinstance(value, dict) else [(key, value)]
        )


def block_of(records: Sequence[Record], columns: Sequence[Column], gap: int = 3) -> Block:
    """The columns that any record fills. No figure is ever cut short to fit a terminal."""
    shown = [
        Series((c.heading,), [Cell(c.show(record[c.key]) if c.key in record else "") for record in records], c.numeric)
        for c in columns
        if any(c.key in record for record in records)
    ]
    return Block(shown, gap=gap, margin=1)
