"""Numbers, rates and times as people type them."""

import re
import unicodedata

from driftgrid.errors import InputError

_UNITS = {"%": 100.0, "pct": 100.0, "percent": 100.0, "bp": 1e4, "bps": 1e4}
_UNIT = re.compile(rf"(.*?)\s*({'|'.join(_UNITS)})?", re.DOTALL)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?|[+-]?\d{1,2}(,)(?:\d\d,)+\d{3}")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LABEL_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*(years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d)\s*")
_PER_YEAR = {"y": 1.0, "m": 12.0, "w": 365 / 7, "d": 365.0}


def tidy(text: str) -> str:
    """Lower case, with plain spaces, minus signs and apostrophes."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").strip().lstrip("'").lower()


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell proves its file to use, if any."""
    digits, unit = _split_unit(text)
    if _EITHER_WAY.fullmatch(digits):
        return digits[-4] if unit == "%" else None
    if grouped := _GROUPED.fullmatch(digits):
        return {",": ".", ".": ","}.get(grouped[1] or grouped[2])
    return next((mark for mark in ".," if mark in digits and _PLAIN.fullmatch(digits.replace(",", "."))), None)


def parse_number(text: str, decimal_mark: str | None = ".") -> float:
    """`decimal_mark` settles forms such as 1,250. With None they are refused."""
    digits = tidy(text)
    if digits.startswith("(") and digits.endswith(")"):
        digits = "-" + digits[1:-1]
    if _EITHER_WAY.fullmatch(digits):
        if decimal_mark is None:
            whole = digits[:-4] + digits[-3:]
            raise InputError(f"{text!r} could be {whole} or a decimal. Write {whole}, or {digits}0 for the decimal.")
        if digits[-4] != decimal_mark:
            digits = digits[:-4] + digits[-3:]
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1] or grouped[2], "")
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits):
        raise InputError(f"{text!r:.60} is not a number. Write digits, such as 0.05.")
    return float(digits)


def parse_rate(text: str, largest_bare: float, column_unit: str | None = None) -> float:
    """A decimal, or a number with % or bp. A bare number above `largest_bare` is too likely a percentage."""
    digits, unit = _split_unit(text)
    unit = unit or column_unit
    try:
        # No rate runs to thousands, so a lone comma or point is its decimal mark.
        value = parse_number(digits, "," if "," in digits and unit not in ("bp", "bps") else ".")
    except InputError:
        raise InputError(f"{text!r:.60} is not a rate. Write it like 0.05, 5% or 500bp.") from None
    if unit:
        return value / _UNITS[unit]
    if abs(value) > largest_bare:
        raise InputError(
            f"{text.strip()} has no unit, and as a decimal it would be {100 * value:g}%. Write {value:g}% or "
            f"{value:g}bp, or {100 * value:g}% if that is meant."
        )
    return value


def parse_years(text: str) -> float:
    """A number of years, or a label such as 18M, 1Y6M or 2 weeks."""
    label = tidy(text)
    if _PLAIN.fullmatch(label.replace(",", ".")):
        return float(label.replace(",", "."))
    if not label or _LABEL_PART.sub("", label):
        raise InputError(f"{text!r:.60} is not a time. Write years from today, such as 1.5, or a label such as 18M.")
    return sum(float(count.replace(",", ".")) / _PER_YEAR[unit[0]] for count, unit in _LABEL_PART.findall(label))


def split_heading(text: str) -> tuple[str, str | None]:
    """A column's name with underscores between its words, and the unit it ends in: 'Zero rate (%)'."""
    words = re.findall(r"[^\W_]+|%", tidy(text))
    if len(words) > 1 and words[-1] in _UNITS:
        return "_".join(words[:-2] if words[-2] == "in" else words[:-1]), words[-1]
    return "_".join(words), None


def _split_unit(text: str) -> tuple[str, str | None]:
    match = _UNIT.fullmatch(tidy(text))
    assert match is not None  # both groups may be empty
    return match[1], match[2]
