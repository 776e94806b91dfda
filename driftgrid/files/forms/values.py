"""Numbers, rates, times and dates as people type them."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

from driftgrid.errors import InputError

LARGEST_BARE_RATE = 0.25  # a larger rate must carry its unit
UNITS = {"decimal": 1.0, "%": 100.0, "pct": 100.0, "percent": 100.0, "bp": 1e4, "bps": 1e4}
_UNIT = re.compile(rf"(.*?)\s*({'|'.join(UNITS)})?", re.DOTALL)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?|[+-]?\d{1,2}(,)(?:\d\d,)+\d{3}")
_SIMPLE_NUMBER = r"-?\d{1,9}(?:\.\d+)?"
_SIMPLE_RATE = re.compile(rf"({_SIMPLE_NUMBER})(%|bp)?")  # most cells, which a book has by the million
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LABEL_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*(years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d)\s*")
_PER_YEAR = {"y": 1.0, "m": 12.0, "w": 365 / 7, "d": 365.0}
_SHORT_LABELS = {"on": "1d", "o/n": "1d", "overnight": "1d", "tn": "2d", "t/n": "2d"}
_LARGEST = 1e100  # beyond what an exponent of two digits gives
_ISO_DATE = re.compile(r"(?:19|2\d)\d\d-\d\d-\d\d", re.ASCII)
_HOLES = ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none")

DATE_ORDERS = ("dmy", "mdy")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
_MONTH, _DAY, _YEAR = rf"({'|'.join(_MONTH_NUMBERS)})\.?", r"(\d\d?)(?:st|nd|rd|th)?", r"(\d{4}|\d\d)"
_YEAR_LAST = re.compile(rf"(?<![\d./-])(\d\d?)(?:[-/]|\. ?(?=\d\d?\.))(\d\d?)(?:[-/]|\. ?){_YEAR}(?!\d)")
_DATE_FORMS = (  # each with the order of its fields, if the form tells
    ("ymd", r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)"),
    ("ymd", r"((?:19|2[01])\d\d)(\d\d)(\d\d)"),
    ("ymd", rf"(\d{{4}})[-/ ]{_MONTH}[-/ ](\d\d?)"),
    ("dmy", rf"{_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}"),
    ("mdy", rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}"),
    (None, _YEAR_LAST.pattern),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_MIDNIGHT = r"(?:(?:t|,? +)(?:00?:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)(?: ?(?:z|utc|[+-]\d\d:?\d\d))?)?"
_DATES = [(order, re.compile(_WEEKDAY + form + _MIDNIGHT)) for order, form in _DATE_FORMS]
_SPACED_TIME = "|".join([*(form.pattern for _, form in _DATES), _LABEL_PART.pattern.removesuffix(r"\s*")])
_SIMPLE_TIMES = re.compile(r"(?:(?:\d{4}-\d\d-\d\d|\d{1,3}(?:\.\d+)?[YM]?)(?: |$))+")
_LISTED_TIME = re.compile(rf"(?:{_SPACED_TIME})(?![^\s,;|])|[^\s,;|](?:[^\s,;|]|,(?=\d))*")


def tidy(text: str) -> str:
    """Lower case, with plain spaces, minus signs and apostrophes."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return text.strip().lstrip("'").lower()


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell proves its file to use, if any."""
    digits, unit = split_unit(text)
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
    if not abs(number := float(digits)) < _LARGEST:
        raise InputError(f"{text[:20]}... is too large: the limit is {_LARGEST:g}. Correct it.")
    return number


def parse_rate(
    text: str, largest_bare: float, column_unit: str | None = None, decimal_mark: str | None = None
) -> float:
    """A decimal, or a number with % or bp. A bare number above `largest_bare` is too likely a percentage."""
    if (simple := _SIMPLE_RATE.fullmatch(text)) and (unit := simple[2] or column_unit):
        return float(simple[1]) / UNITS[unit]
    if simple and abs(float(text)) <= largest_bare:
        return float(text)
    digits, unit = split_unit(text)
    unit = unit or column_unit
    try:
        # Only basis points run to thousands. In any other rate a lone comma or point is the decimal mark.
        thousands = unit in ("bp", "bps") and decimal_mark != "," and re.match(r"[+-]?\d,", digits)
        value = parse_number(digits, "," if "," in digits and not thousands else ".")
    except InputError:
        raise InputError(f"{text!r:.60} is not a rate. Write it like 0.05, 5% or 500bp.") from None
    if unit:
        return value / UNITS[unit]
    if abs(value) > largest_bare:
        raise InputError(
            f"{text.strip()} has no unit, and as a decimal it would be {100 * value:g}%. Write {value:g}% or "
            f"{value:g}bp, or {100 * value:g}% if that is meant."
        )
    return value


def simple_rates(texts: Sequence[str], largest_bare: float, column_unit: str | None) -> list[float] | None:
    """What `parse_rate` gives for each, but sooner. None unless all are like 4.25%, with one unit."""
    if not (first := _SIMPLE_RATE.fullmatch(texts[0])):
        return None
    joined, suffix = "\0".join(texts) + "\0", first[2] or ""
    if not re.fullmatch(rf"(?:{_SIMPLE_NUMBER}{suffix}\0)*+", joined):
        return None
    numbers = list(map(float, joined.split(suffix + "\0")[:-1]))
    if unit := suffix or column_unit:
        divisor = UNITS[unit]
        return [number / divisor for number in numbers]
    return numbers if max(map(abs, numbers)) <= largest_bare else None


def parse_years(text: str) -> float:
    """A number of years, or a label such as 18M, 1Y6M or 2 weeks."""
    label = _SHORT_LABELS.get(tidy(text), tidy(text))
    if re.fullmatch(r"[2-9]\d{4}([.,]0+)?", label):
        raise InputError(f"{label} looks like a spreadsheet's number for a date. Format it as a date, and save again.")
    if _PLAIN.fullmatch(label.replace(",", ".")):
        return float(label.replace(",", "."))
    if not is_label(label):
        raise InputError(f"{text!r:.60} is not a time. Write years from today, such as 1.5, or a label such as 18M.")
    return sum(float(count.replace(",", ".")) / _PER_YEAR[unit[0]] for count, unit in _LABEL_PART.findall(label))


def is_label(text: str) -> bool:
    return bool(text) and not _LABEL_PART.sub("", _SHORT_LABELS.get(tidy(text), tidy(text)))


def is_rate(text: str) -> bool:
    return bool(_PLAIN.fullmatch(split_unit(text)[0].replace(",", ".")))


def is_hole(text: str) -> bool:
    """Whether a cell says that there is no quote."""
    return tidy(text) in _HOLES or tidy(text).startswith("#n/a")


def is_date(text: str) -> bool:
    """Whether the text has a date's form. It may still be ambiguous or impossible."""
    tidied = tidy(text)
    return any(form.fullmatch(tidied) for _, form in _DATES)


def is_serial(text: str) -> bool:
    """Whether it is a spreadsheet's number for a date, from 1982 to 2146."""
    return bool(re.fullmatch(r"[3-8]\d{4}([.,]0+)?", tidy(text)))


def parse_date(text: str, date_order: str | None = None) -> datetime.date:
    """`date_order` settles forms such as 01/02/2024. Two-digit years run from 1990 to 2089."""
    tidied = tidy(text)
    for fixed_order, form in _DATES:
        if match := form.fullmatch(tidied):
            order = fixed_order or date_order or _order_of(match)
            if order is None and int(match[1]) != int(match[2]):
                raise InputError(
                    f"{text!r} could have its day or its month first. Say which (--date-order dmy or mdy), or write "
                    "dates like 2024-03-19."
                )
            fields = [_MONTH_NUMBERS.get(field) or int(field) for field in match.groups()]
            year, month, day = (fields[(order or "dmy").index(letter)] for letter in "ymd")
            try:
                return datetime.date(year if year > 99 else 1990 + (year + 10) % 100, month, day)
            except ValueError:
                remedy = f"Correct it, or the order {order} (--date-order)" if order != fixed_order else "Correct it"
                raise InputError(f"{text!r} is not a day of the calendar. {remedy}.") from None
    raise InputError(f"{text!r:.60} is not a date. Write it like 2024-03-19 or 19 Mar 2024.")


def date_orders_in(texts: Iterable[str]) -> set[str | None]:
    """The order that each date such as 19/03/2024 proves, with None for any that proves neither."""
    return {_order_of(match) for text in texts for match in _YEAR_LAST.finditer(text)}


def _order_of(match: re.Match[str]) -> str | None:
    first, second = int(match[1]), int(match[2])
    if (first > 12) == (second > 12) or (len(match[3]) == 2 and "-" in match[0]):  # 24-03-19 may start with its year
        return None
    return "dmy" if first > 12 else "mdy"


def parse_time(text: str, date_order: str | None = None) -> float | datetime.date:
    """A date, or years as `parse_years` reads them."""
    if _ISO_DATE.fullmatch(text):
        with suppress(ValueError):  # `parse_date` has the message
            return datetime.date.fromisoformat(text)
    if is_serial(text):
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(tidy(text)[:5]))
    if is_date(text) or re.search(r"\d[-/]\w+[-/]\d", text):
        return parse_date(text, date_order)
    return parse_years(text)


def split_times(text: str) -> list[str]:
    """The times in a list. Those with spaces of their own, such as 18 MO and 19 Mar 2025, stay whole."""
    if _SIMPLE_TIMES.fullmatch(text):
        return text.split()
    return [match[0] for match in _LISTED_TIME.finditer(tidy(text))]


def split_unit(text: str) -> tuple[str, str | None]:
    match = _UNIT.fullmatch(tidy(text))
    assert match is not None  # both groups may be empty
    return match[1], match[2]
