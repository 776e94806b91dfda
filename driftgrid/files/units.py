"""The unit of a column of rates or volatilities, which is judged as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from driftgrid.errors import InputError, warn
from driftgrid.files.table import Row
from driftgrid.files.values import UNITS, split_unit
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

    def __post_init__(self) -> None:
        if self.given is not None:
            checks.choice(f"unit ({self.option})", self.given, _CHOICES)

    def read(self, cells: Sequence[Cell]) -> tuple[Floats, str]:
        """The decimals, and the units that they were written in."""
        stated = [stated_unit(cell) for cell in cells]
        if self.given and all(stated) and self.given not in stated:
            warn(f"{cells[0][0].table.name} has its own unit, {stated[0]}, so {self.option} {self.given} is not used.")
        units = [unit or self.given for unit in stated]
        numbers = np.array([row.rate(column, np.inf, unit) for (row, column), unit in zip(cells, units, strict=True)])
        if (bare := np.array([unit is None for unit in units])).any():
            self._check_bare(cells, numbers, bare)
        return numbers, " and ".join(sorted({unit or "decimal" for unit in units}))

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


def stated_unit(cell: Cell) -> str | None:
    """The unit in the cell, or else in its heading."""
    row, column = cell
    unit = split_unit(row.text(column))[1] or row.table.units[column]
    return _NAMES[UNITS[unit]] if unit else None
