"""Results as a table, CSV or JSON."""

import csv
import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from driftgrid.errors import InputError
from driftgrid.files.output import printable, spreadsheet_text, write_whole
from driftgrid.numerics import checks

FORMATS = ("table", "csv", "json")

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
        return ending if ending in FORMATS else "table"
    return checks.choice("--format", text.lower(), FORMATS)


def money(amount: float) -> str:
    return f"{amount:,.2f}" if abs(amount) >= 100 else f"{amount:.6f}"


def report(records: Sequence[Record], columns: Sequence[Column], form: str, output: Path | None) -> None:
    emit(table(records, columns) if form == "table" else _csv(records) if form == "csv" else _json(records), output)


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


def table(records: Sequence[Record], columns: Sequence[Column]) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = [column for column in columns if any(column.key in record for record in records)]
    layout = Table(box=box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True), show_edge=False)
    for column in shown:
        layout.add_column(Text(printable(column.heading)), justify="right" if column.numeric else "left")
    for record in records:
        layout.add_row(*(Text(printable(c.show(record[c.key])) if c.key in record else "") for c in shown))
    # Wide enough that no figure is ever cut short to fit a terminal.
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None).print(layout)
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines())
