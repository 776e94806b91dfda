"""The columns of a book. Each gets one parser, which knows its unit and reads each distinct cell once."""

import datetime
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import filterfalse
from typing import Any

from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files import terms
from driftgrid.files.forms.headings import AMOUNT, RATE, TIME, units_in
from driftgrid.files.forms.table import Row, Table
from driftgrid.files.forms.values import LARGEST_BARE_RATE, parse_number, parse_rate, simple_rates, tidy
from driftgrid.numerics import checks

_MOST_WARNINGS = 5  # of one column
_LARGEST_SCALED = 1e12  # a million millions: more than nearly any trade, in yen too
FREQUENCIES = {
    **dict.fromkeys(("annual", "annually", "yearly", "a"), 1.0),
    **dict.fromkeys(("semiannual", "semiannually", "semi", "sa", "s"), 0.5),
    **dict.fromkeys(("quarterly", "q"), 0.25),
    "monthly": 1 / 12,
}

Parser = Callable[[str], Any]


def column_of(table: Table, name: str, parse: Parser, errors: dict[Row, str]) -> list[Any]:
    """Each row's value, or None if its cell is empty or bad. `errors` keeps each row's first fault."""
    texts = table.texts(name)
    # `Row.parsed` refuses a unit that the parser did not take, and a formula. An id may start with = as any text may.
    checked = bool(table.unapplied[name]) or (table.is_workbook and name != "id")
    if not checked and (whole := _at_once(table, name, texts)):
        return whole
    known: dict[str, Any] = {"": None}
    found = []
    with collected_warnings() as doubts:
        for row, text in zip(table.rows, texts, strict=True):
            if (value := known.get(text)) is None and text:
                try:
                    value = known[text] = row.parsed(name, parse) if checked else parse(text)
                except InputError as error:
                    errors.setdefault(row, str(error) if checked else f"{row.place}, {name}: {error}")
                if doubts:
                    del doubts[_MOST_WARNINGS:]
            found.append(value)
    for doubt in doubts:
        warn(f"{table.name}: {doubt}")
    return found


def _at_once(table: Table, name: str, texts: list[str]) -> list[Any] | None:
    """The columns whose cells seldom repeat, if they are plainly written."""
    if name == "id":
        return [text or None for text in texts]
    if name == "strike":
        return simple_rates(texts, LARGEST_BARE_RATE, table.unit(name, RATE))
    if name == "notional" and table.scale(name, AMOUNT) == 1 and all(map(str.isdecimal, texts)):
        return list(map(float, texts)) if max(map(len, texts)) < 20 else None
    return None


def warn_of_currencies(table: Table) -> None:
    amounts = (text for name in ("notional", "fee") if name in table.columns for text in table.texts(name))
    named = set(map(terms.currency_in, set(filterfalse(str.isdecimal, amounts))))
    for column in table.columns.keys() & {"currency", "ccy", "crncy"}:
        named |= {text.upper() for text in set(table.texts(column)) if re.fullmatch(terms.CURRENCIES, text.lower())}
    if len(codes := sorted(filter(None, named))) > 1:
        warn(f"{table.name} has amounts in {' and '.join(codes)}, and one market prices them all. Split the file.")


def warn_of_repeats(name: str, ids: list[str]) -> None:
    if len(set(ids)) < len(ids):
        repeated = [each for each, count in Counter(ids).items() if count > 1]
        more = f", as do {len(repeated) - 1:,} more" * (len(repeated) > 1)
        warn(f"{name}: the id {repeated[0]!r:.60} repeats{more}. Each row is priced as a trade of its own.")


def lone_m_beside_mm(table: Table, name: str) -> set[str]:
    """The cells such as 250M of a column that also has some such as 2MM. In bond lists, M is then a thousand."""
    marked = {text for text in table.texts(name) if text[-1:] in ("m", "M")}
    lone = {text for text in marked if re.search(r"\d ?m$", text.lower())}
    return lone if any(text[-2:].lower() == "mm" for text in marked) else set()


def amounts(table: Table, name: str) -> Parser:
    mark, scale = table.decimal_mark, table.scale(name, AMOUNT)

    def parse(text: str) -> float:
        amount = terms.parse_amount(text, mark, scale)
        if scale > 1 and amount >= _LARGEST_SCALED:
            warn(f"The {name} {text} is in the file's unit of {scale:,.0f}, which makes {amount:,.0f}. Check the unit.")
        return amount

    return parse


def rates(largest_bare: float, table: Table, name: str) -> Parser:
    unit, mark = table.unit(name, RATE), table.decimal_mark
    return lambda text: parse_rate(text, largest_bare, unit, mark)


def times(table: Table, name: str) -> Callable[[str], float | datetime.date]:
    table.unit(name, TIME)
    return lambda text: table.parse_time(text, name)


def periods(table: Table, name: str) -> Parser:
    table.unit(name, TIME)
    return lambda text: FREQUENCIES.get(re.sub("[- /]", "", tidy(text))) or table.parse_span(text, name)


def calls(table: Table, name: str) -> Parser:
    parse, mark = cache(times(table, name)), table.decimal_mark
    return lambda text: tuple(map(parse, terms.split_calls(text, mark)))


def days(table: Table, name: str) -> Parser:
    def parse(text: str) -> int:
        days = parse_number(re.sub(r" ?d(ays?)?$", "", tidy(text)), table.decimal_mark)
        return checks.whole(name, int(days) if days.is_integer() else days, 0, 500)

    return parse


def schedule(parse: Parser) -> Parser:
    """A space before a unit, as in "4 %" or "10 mm", parts nothing."""
    return lambda text: tuple(map(parse, re.split(r"\s+(?=[^\s%kmb])", tidy(text))))


def kind_of_days(heading: str) -> str | None:
    return "business" if "business days" in units_in(heading) else "calendar" if "calendar" in tidy(heading) else None


def exercised(table: Table, name: str) -> Parser:
    day = times(table, name)

    def parse(text: str) -> datetime.date | bool:
        """Such a column may hold answers instead, and "no" says all that is needed."""
        with suppress(InputError):
            if not terms.parse_answer(text):
                return False
        with suppress(InputError):
            if isinstance(found := day(text), datetime.date):
                return found
        raise InputError(f"{text!r:.60} is not a date. Give the day of the call that was used, or leave it empty.")

    return parse
