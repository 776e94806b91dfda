"""Units. Every one that a file states for a column that is read is applied or refused.

`Table` gathers them from the headings, from a row of units under them, and from the title. They are of the
dimensions in `headings.py`: RATE, TIME, AMOUNT and DAILY. A unit in the cell itself outranks them all.

- `Row.rate`, `Row.amount`, and `Row.time`, `times`, `years` and `span` apply RATE, AMOUNT and TIME themselves.
- A reader with a parser of its own asks `table.unit(column, RATE)` for the unit's name, or `table.scale` for its
  factor, and applies it. `table.parse_time(text, column)` and `parse_span` do so for one time.
- `Row.parsed` refuses a number whose column has a unit that nobody asked for: a fee in bp, a rate in months.
- A title's unit serves the column that it names ("expiries in months"). One that names none ("JPY OIS (%)") serves the
  columns given to `table.title_covers`. `table.describe` warns of a title's unit that served nothing.
- `Units` reads a column of rates or volatilities, which is judged as a whole. With `daily`, it applies "bp a day".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.headings import DAILY, RATE, units_in
from driftgrid.files.forms.table import Row
from driftgrid.files.forms.values import UNITS, split_unit
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

Cell = tuple[Row, str]  # a row and a column

_CHOICES = ("decimal", "percent", "bp")
_NAMES = {UNITS[name]: name for name in _CHOICES}


@dataclass(frozen=True, kw_only=True)
class Units:
    """How bare numbers are read: in their heading's unit, or the one `given`, or as decimals if they fit the limits."""

    option: str | None = None
    given: str | None = None
    lowest: float = -np.inf
    highest: float
    highest_median: float = np.inf
    doubtful: float = np.inf  # beyond this a decimal is accepted with a warning
    advice: str = ""
    daily: bool = False  # whether these are volatilities, which may be stated per day
    titled: Sequence[str] = ()  # their columns' names, if they are what the file is of and so take its title's unit

    def __post_init__(self) -> None:
        if self.given is not None:
            checks.choice(f"unit ({self.option})", size_unit(self.given) if self.daily else self.given, _CHOICES)

    def read(self, cells: Sequence[Cell]) -> tuple[Floats, str]:
        """The decimals, and the units that they were written in."""
        table, columns = cells[0][0].table, {column for _, column in cells}
        given, per_day = size_unit(self.given), DAILY["a day"] if is_daily(self.given) else 1.0
        if self.titled:
            table.title_covers(*columns, known_as=self.titled, given=given)
        scales = [max(table.scale(column, DAILY), per_day) if self.daily else 1.0 for _, column in cells]
        stated = [stated_unit(cell) for cell in cells]
        if given and all(stated) and given not in stated:
            warn(f"{cells[0][0].table.name} has its own unit, {stated[0]}, so {self.option} {given} is not used.")
        units = [unit or given for unit in stated]
        numbers = np.array([row.rate(column, np.inf, unit) for (row, column), unit in zip(cells, units, strict=True)])
        if (bare := np.array([unit is None for unit in units])).any():
            self._check_bare(cells, numbers, bare)
        written_in = " and ".join(sorted({unit or "decimal" for unit in units}))
        return numbers * scales, written_in + " a day, times the root of 252" * (max(scales) > 1)

    def _check_bare(self, cells: Sequence[Cell], numbers: Floats, bare: NDArray[np.bool_]) -> None:
        sizes = np.abs(numbers)
        wrong = (numbers < self.lowest) | (numbers > self.highest)
        if np.median(sizes[bare]) > self.highest_median:
            wrong |= sizes > self.highest_median
        if (largest_marked := sizes[~bare].max(initial=0)) > 0:  # 0.2 beside 0.5% has lost its sign
            wrong |= sizes > 10 * largest_marked
        refused = (wrong & bare).any()
        if refused or sizes[bare].max() > self.doubtful:
            i = int((wrong & bare if refused else sizes * bare).argmax())
            (row, column), value = cells[i], numbers[i]
            message = (
                f"{row.place}, {column}: {row.text(column)} has no unit, and as a decimal it would be {100 * value:g}%."
                f" Write {value:g}% or {value:g}bp, or put the unit in the heading"
                + (f", or give {self.option} percent, bp or decimal." if self.option else ".")
                + self.advice
            )
            if refused:
                raise InputError(message)
            warn(message)


def is_daily(given: object) -> bool:
    """Whether a unit that the user gave is such as "bp per day"."""
    return isinstance(given, str) and "a day" in units_in(given.replace("-", " "))


def size_unit(given: str | None) -> str | None:
    """That unit without its "per day"."""
    if given is None or not is_daily(given):
        return given
    return next((unit for unit in units_in(given.replace("-", " ")) if unit in RATE), "bp" if "bp" in given else given)


def stated_unit(cell: Cell) -> str | None:
    """The unit in the cell, or else the one stated for its column."""
    row, column = cell
    unit = split_unit(row.text(column))[1] or row.table.unit(column, RATE)
    return _NAMES[UNITS[unit]] if unit else None
