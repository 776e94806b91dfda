"""A file's bytes as rows of text, in each way that they might be meant."""

import codecs
import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from driftgrid.errors import InputError
from driftgrid.files.forms.workbooks import Worksheet, worksheets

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
    lines: int  # no fewer than its rows
    worksheet: Worksheet | None = None
    text: str = ""  # the whole of a text file


def split_path(text: str) -> tuple[str, list[str]]:
    """FILE:SHEET:NAME as the file and the names after it. A colon belongs to the file if a file is so called."""
    path, names = text, list[str]()
    while not os.path.exists(path):
        path, _, name = path.rpartition(":")
        if not path:
            return text, []
        names.insert(0, name)
    return (path, names) if not os.path.isdir(path) else (text, [])


def sheets_of(name: str, encoding: str | None) -> list[Sheet]:
    data = _read_bytes(name)
    if data.startswith(b"PK\x03\x04"):
        return [
            Sheet(f"xlsx, sheet {each.title!r}", None, partial(enumerate, each.rows, 1), len(each.rows), each)
            for each in worksheets(name, data)
        ]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a locked workbook. Save it as xlsx with no password, or as CSV.")
    text, encoding = _decode(name, data, encoding)
    lines = max(text.count("\n"), text.count("\r")) + 1
    return [
        Sheet(f"{encoding}, {word}", separator, partial(_records, name, text, separator), lines, text=text)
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
    if encoding is None and 10 * data[:200].count(0) > len(data[:200]):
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
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "UTF-8")  # a quarter of StringIO's memory
    if separator == " ":
        yield from enumerate(map(str.split, lines), 1)
        return
    reader, unpaired = csv.reader(lines, delimiter=separator, skipinitialspace=True), text.count('"') % 2
    padded = not text.isascii() or '"' in text or any(space in text for space in " \t\v\f" if space != separator)
    wrapped = f'{separator}="' in text or '\n="' in text
    try:
        for cells in reader:
            if unpaired and any(separator in cell and "\n" in cell for cell in cells):
                raise csv.Error("a quote is never closed")
            if wrapped:  # as brokers keep a spreadsheet from changing a CUSIP
                cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
            yield reader.line_num, list(map(str.strip, cells)) if padded else cells
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Check the quotes up to that row.") from None
