"""What a user hands to a reader, opened once: a file, a workbook or a pandas DataFrame."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, cast

import numpy as np

from driftgrid.errors import InputError
from driftgrid.files.forms.sheets import Records, Sheet, sheets_of, split_path
from driftgrid.numerics import checks

FilePath = str | os.PathLike[str]


class DataFrame(Protocol):
    """As much of pandas' as is needed, so that pandas is never imported."""

    columns: Any
    index: Any

    def itertuples(self, index: bool, name: None) -> Iterable[tuple[Any, ...]]: ...


@dataclass(frozen=True)
class Source:
    name: str
    sheets: list[Sheet]
    names: tuple[str, ...] = ()  # those after the colons of FILE:SHEET:NAME

    def sheet(self, title: str) -> "Source":
        return replace(self, names=(title,))


def is_frame(given: object) -> bool:
    return hasattr(given, "itertuples") and hasattr(given, "columns")


def source_of(given: FilePath | DataFrame | Source, encoding: str | None, labelled: bool = False) -> Source:
    """If `labelled`, a DataFrame's index gives a column even if it has no name, for rows that need an id."""
    if isinstance(given, Source):
        return given
    if is_frame(given):
        rows = _rows_of(cast(DataFrame, given), labelled)
        return Source("the DataFrame", [Sheet("pandas", ",", partial(_numbered, rows), len(rows))])
    if not isinstance(given, str | os.PathLike) or not isinstance(os.fspath(given), str):
        raise InputError(f"path is {given!r:.60}. Pass the name of a file.")
    file, names = split_path(os.fspath(given))
    return Source(file, sheets_of(file, encoding), tuple(names))


def _numbered(rows: list[list[str]]) -> Records:
    """The header comes before row 0, so that messages count as `iloc` does."""
    return enumerate(map(list.copy, rows), -1)


def _rows_of(frame: DataFrame, labelled: bool) -> list[list[str]]:
    names = [name or "row label" for name in frame.index.names]
    kept = labelled or any(frame.index.names)
    rows = [[*names * kept, *frame.columns]]
    for label, *cells in frame.itertuples(index=True, name=None):
        rows.append([*(list(label) if len(names) > 1 else [label]) * kept, *cells])
    return [list(map(_text_of, row)) for row in rows]


def _text_of(value: object) -> str:
    """As a user would type it into a file."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Mapping):
        return " ".join(f"{_text_of(day)}:{_text_of(each)}" for day, each in value.items())
    if np.iterable(value):
        return " ".join(map(_text_of, value))
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.date | np.datetime64):
        return checks.date("A date", value).isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(1):g} days"
    if isinstance(value, float | np.floating):
        # With a fourth decimal, 1.125 cannot be taken for thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", np.format_float_positional(value, trim="-"))
    return str(value)
