"""A file's bytes as rows of text, in each way that they might be meant."""

import codecs
import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from driftgrid.errors import InputError

MAX_BYTES = 200_000_000
GUESSED_ENCODING = "Windows-1252"
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)

Records = Iterable[tuple[int, list[str]]]  # row numbers and cells


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text file split at one separator."""

    form: str  # in words
    separator: str | None
    records: Callable[[], Records]


def sheets_of(name: str, encoding: str | None) -> list[Sheet]:
    data = _read_bytes(name)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(name, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a locked workbook. Save it as xlsx with no password, or as CSV.")
    text, encoding = _decode(name, data, encoding)
    return [
        Sheet(f"{encoding}, {word}", separator, partial(_records, name, text, separator))
        for separator, word in _SEPARATORS.items()
    ]


def _read_bytes(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Split it.")
    return data


def _decode(name: str, data: bytes, given: str | None) -> tuple[str, str]:
    """The text and its encoding. A byte-order mark outranks `given`."""
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), given)
    if encoding is None and b"\0" in data[:200]:
        encoding = "UTF-16-LE" if data[1:200:2].count(0) > data[:200:2].count(0) else "UTF-16-BE"
    encoding = encoding or "UTF-8"
    try:
        text = data.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(f"The encoding {given!r:.60} is unknown. Name one such as cp1250 (--encoding).") from None
    except ValueError:
        if given:
            raise InputError(f"{name} is not in {encoding}. Check --encoding, or leave it out.") from None
        text, encoding = data.decode(GUESSED_ENCODING, errors="replace"), GUESSED_ENCODING
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx.")
    return text.replace("\ufeff", "").rstrip("\x1a"), encoding


def _records(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if separator == " ":
        yield from enumerate(map(str.split, lines), 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(separator in cell and "\n" in cell for cell in cells) and text.count('"') % 2:
                raise csv.Error("a quote is never closed")
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Check the quotes up to that row.") from None


def _workbook(name: str, data: bytes) -> list[Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name} is a workbook. Run pip install 'driftgrid[desk]', or save it as CSV.") from None
    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
            for values, formulas in zip(*(book.worksheets for book in books), strict=True):
                if values.sheet_state == "visible":
                    values.reset_dimensions()  # some programs record the wrong ones
                    formulas.reset_dimensions()
                    rows = [list(map(_cell_text, *pair)) for pair in zip(values.rows, formulas.rows, strict=True)]
                    sheets.append(Sheet(f"xlsx, sheet {values.title!r}", None, partial(enumerate, rows, 1)))
    except Exception:  # a damaged archive can raise nearly anything
        raise InputError(f"{name} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV.") from None
    return sheets


def _cell_text(cell: Any, formula: Any) -> str:
    """What the cell shows, at full precision. A formula that was never calculated must not pass for a gap."""
    value = cell.value
    if value is None:
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if type(value) not in (int, float):
        return str(value).strip()
    number, unit = Decimal(repr(value)), re.search(r"%|bp", cell.number_format.replace("\\", ""))
    if "%" in re.sub(r'"[^"]*"|[\\_].', "", cell.number_format):  # a quoted sign is shown, and does not scale
        number = number.scaleb(2)
    elif "_%" in cell.number_format:
        unit = None
    # With a fourth decimal, 1.125 cannot be taken for thousands.
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{number:f}") + (unit[0] if unit else "")
