"""Argument checks. Each error names the argument, the value and the remedy."""

import datetime
import math
import numbers
from collections.abc import Collection
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from driftgrid.errors import InputError
from driftgrid.numerics.arrays import Floats, largest, smallest

_Kind = TypeVar("_Kind")


def number(name: str, value: object) -> float:
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
            raise InputError(f"{name} is {value!r:.60}, which is not a number. Pass one number, such as 0.05.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} is {result}. Pass a finite number.")
    return result


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}. Pass a number above zero.")
    return result


def whole(name: str, value: object, least: int, most: int) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)
    if not is_whole or not least <= int(cast(int, value)) <= most:
        raise InputError(f"{name} is {value!r:.60}. Pass a whole number from {least:,} to {most:,}.")
    return int(cast(int, value))


def array(name: str, values: ArrayLike, dimensions: Collection[int] | None = (1,), *, holes: bool = False) -> Floats:
    """A fresh, finite, non-empty array with one of these numbers of dimensions (None for any). `holes` may be NaN."""
    if type(values) is float and math.isfinite(values) and (dimensions is None or 0 in dimensions):
        return np.array(values)
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "fiuO" or values is None:
            raise TypeError
        result = np.array(given, dtype=np.float64, order="C")
    except OverflowError:
        raise InputError(f"{name} holds a number too large to compute with. Pass finite numbers only.") from None
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r:.60}, which is not made of numbers. Pass numbers only.") from None
    if result.size == 0:
        raise InputError(f"{name} is empty. Pass at least one number.")
    if dimensions is not None and result.ndim not in dimensions:
        forms = " or ".join(("one number", "a list of numbers", "a table", "a list of tables")[d] for d in dimensions)
        raise InputError(f"{name} has shape {result.shape}. Pass {forms}.")
    if np.count_nonzero(wrong := np.isinf(result) if holes else ~np.isfinite(result)):
        raise InputError(f"{first_where(name, result, wrong)}. Pass finite numbers only.")
    return result


def first_where(name: str, values: Floats, wrong: NDArray[np.bool_]) -> str:
    """'name[index] is value', for the first entry that is wrong."""
    index = tuple(int(i) for i in np.argwhere(wrong)[0])
    return f"{name}{list(index) if index else ''} is {values[index]:.10g}"


def not_negative(name: str, values: Floats) -> Floats:
    if values.size and smallest(values) < 0:
        raise InputError(f"{first_where(name, values, values < 0)}. It cannot be negative: pass zero or more.")
    return values


def decimals(name: str, values: Floats, limit: float) -> Floats:
    """Refuse sizes of `limit` and more, which are nearly always percentages passed as decimals."""
    if (abs(float(values)) if values.ndim == 0 else largest(np.abs(values))) >= limit:
        wrong = np.abs(values) >= limit
        value = float(values[wrong][0])
        raise InputError(
            f"{first_where(name, values, wrong)}, which means {100 * value:g}%; it must be under {100 * limit:g}% "
            f"in size. For {value:g}%, pass {value / 100:g}."
        )
    return values


def rate(name: str, value: object) -> float:
    result = number(name, value)
    return result if abs(result) < 1 else float(decimals(name, np.array(result), 1.0))


def times(name: str, values: ArrayLike) -> Floats:
    """Times in years: none before today, each after the one before."""
    result = not_negative(name, array(name, values))
    rising = result[1:] > result[:-1]
    if not rising.all():
        i = int(rising.argmin()) + 1
        raise InputError(
            f"{name}[{i}] is {result[i]:g}, which is not after {name}[{i - 1}] = {result[i - 1]:g}. "
            "Sort the times and remove repeats."
        )
    return result


def any_times(name: str, values: ArrayLike) -> Floats:
    """Times in years, in any order. There may be none."""
    if isinstance(values, (list, tuple, np.ndarray)) and getattr(values, "ndim", 1) == 1 and len(values) == 0:
        return np.zeros(0)
    return not_negative(name, array(name, values, (0, 1))).ravel()


def quotes(volatilities: ArrayLike, count: int) -> Floats:
    return one_each(
        "volatilities", not_negative("volatilities", array("volatilities", volatilities, (0, 1))), count, "quote"
    )


def date(name: str, value: object) -> datetime.date:
    """A date of Python's, NumPy's, pandas' or QuantLib's, or text in ISO form."""
    given = value.ISO() if hasattr(value, "ISO") else value
    if isinstance(value, np.datetime64):
        given = value.astype("datetime64[D]").item()
    if isinstance(given, datetime.date) and given == given:  # pandas' NaT is a date that equals none
        return datetime.date(given.year, given.month, given.day)
    try:
        return datetime.date.fromisoformat(given if isinstance(given, str) else "")
    except ValueError:
        raise InputError(f"{name} is {value!r:.60}. Pass a date, or text such as '2024-03-19'.") from None


def one_each(name: str, values: Floats, count: int, thing: str) -> Floats:
    """One entry per `thing`; a single number serves for all."""
    if values.ndim == 0:
        return values.repeat(count)
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} entries. Pass one per {thing}, which makes {count}.")
    return values


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r:.60}. Choose one of {', '.join(map(repr, choices))}.")
    return value


def instance(name: str, value: object, kind: type[_Kind], example: str) -> _Kind:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {value!r:.60}, of type {type(value).__name__}. Pass {example}.")
    return value
