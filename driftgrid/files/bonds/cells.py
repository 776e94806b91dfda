"""A bond's terms as its users type them."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from driftgrid.errors import InputError, warn
from driftgrid.files import columns, terms
from driftgrid.files.columns import Parser
from driftgrid.files.forms.headings import RATE, TIME
from driftgrid.files.forms.table import Table
from driftgrid.files.forms.values import LARGEST_BARE_RATE, is_rate, parse_number, parse_rate, split_unit, tidy
from driftgrid.market.indices import index_name
from driftgrid.numerics import checks
from driftgrid.products.bonds.terms import HIGHEST_PRICE

AMERICAN, BERMUDAN, EUROPEAN, NEVER = "american", "bermudan", "european", "none"
_STYLES = {
    **dict.fromkeys((AMERICAN, "continuous", "continuously", "anytime", "anyday", "daily"), AMERICAN),
    **dict.fromkeys((BERMUDAN, "bermuda", "discrete", "coupondates", "oncoupondates"), BERMUDAN),
    **dict.fromkeys((EUROPEAN, "once", "onetime", "onceonly"), EUROPEAN),
    **dict.fromkeys((NEVER, "nc", "noncallable", "bullet"), NEVER),
}
_HIGHEST_COUPON = 30.0  # in percent
_DOUBTFUL = 0.1  # a bare coupon from here to LARGEST_BARE_RATE could be a decimal or a percentage
_FRACTION = re.compile(r"(?:(\d+)[ -]?)??(\d{1,2})[/⁄](2|4|8|16|32|64)(?: ?%)?")
_THIRTY_SECONDS = re.compile(r"(\d{1,3}) ?[-:'–] ?([0-2]\d|3[01]|\d)(?: ?(\+)|([0-7])| ([1-7])[/⁄]([248])|(\.\d+))?")
_OVER_32 = re.compile(r"(\d{1,3})[ -](\d\d?(?:\.\d+)?)/(32|64|128|256)(?:nds|ths)?")
_FLOATS_LAST = re.compile(r"(.*[\d%])[;|, ]+([^:@= ]+) ?[:@=] ?([a-z€].*|\d+m ?[a-z].*)")
_ON_AN_INDEX = re.compile(r"([a-z€][a-z€\d -]*?|\d+m ?[a-z]+) ?(?:([+-]) ?([\d.,]+ ?(?:%|bps?)?))?")
_STEP = re.compile(r"([^:@=]+?) ?[:@=] ?(-?[\d.,]+(?: ?(?:%|bps?|k|mm?|mn|bn)(?![a-z]))?)(?:[;|, ]+|$)")


@dataclass(frozen=True)
class Floating:
    """What a coupon's cell says of a floater."""

    index: str | None = None
    spread: float | None = None


def coupons(table: Table, name: str) -> Parser:
    fixed = percentages(table, name)
    stepped = by_day(table, name, fixed)

    def parse(text: str) -> Any:
        if (tidied := tidy(text)) in ("zero", "zero coupon", "zc"):
            return 0.0
        if tidied in ("float", "floating", "floater", "frn"):
            return Floating()
        if match := _FLOATS_LAST.fullmatch(tidied):
            return {**stepped(match[1]), table.parse_time(match[2]): parse(match[3])}
        if _STEP.match(tidied):
            return stepped(text)
        if match := _ON_AN_INDEX.fullmatch(tidied):
            margin = parse_rate(match[2] + match[3], terms.LARGEST_BARE_SPREAD) if match[2] else None
            return Floating(index_name(match[1]), margin)
        return fixed(text)

    return parse


def percentages(table: Table, name: str) -> Callable[[str], float]:
    """Bond lists write 4.5 for 4.5%. A bare number that no decimal could be shows that its column does so."""
    unit, bare = table.unit(name, RATE), list[float]()
    for text in set(table.texts(name)) if unit is None else ():
        for each in [step[2] for step in _STEP.finditer(tidy(text))] or [text]:
            with suppress(InputError):
                bare.append(_with_fraction(each))
    in_percent = any(LARGEST_BARE_RATE < number <= _HIGHEST_COUPON for number in bare)

    def parse(text: str) -> float:
        if _FRACTION.fullmatch(_spaced(text)):
            return _with_fraction(text) / 100
        rate = parse_rate(text, LARGEST_BARE_RATE, unit or ("percent" if in_percent else None), table.decimal_mark)
        is_bare = not (unit or split_unit(text)[1])
        if is_bare and (0 < 100 * rate < _DOUBTFUL if in_percent else rate >= _DOUBTFUL):
            warn(f"The {name} {text} is read as {100 * rate:g}%. If that is wrong, write it with a % sign.")
        return rate

    return parse


def _spaced(text: str) -> str:
    """4½ would otherwise be tidied into 41⁄2."""
    return tidy(re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", text))


def _with_fraction(text: str) -> float:
    if match := _FRACTION.fullmatch(_spaced(text)):
        if int(match[2]) >= int(match[3]):
            raise InputError(f"{text!r} is not a proper fraction. Write it like 4 1/2, or as a decimal.")
        return int(match[1] or 0) + int(match[2]) / int(match[3])
    return parse_number(text, "," if "," in text else ".")


def parse_price(text: str, highest: float = HIGHEST_PRICE) -> float:
    """Per 100, such as 99.5, 99 1/2 or, in 32nds, 99-16, 99-16+, 99-16 1/4 and 99-162, which ends in eighths."""
    if tidy(text) == "par":
        return 100.0
    if match := _THIRTY_SECONDS.fullmatch(_spaced(text)):
        whole, ticks, half, eighths, above, below, decimals = match.groups()
        part = (
            0.5 if half else int(eighths) / 8 if eighths else int(above) / int(below) if above else float(decimals or 0)
        )
        return int(whole) + (int(ticks) + part) / 32
    if (match := _OVER_32.fullmatch(tidy(text))) and float(match[2]) < int(match[3]):
        return int(match[1]) + float(match[2]) / int(match[3])
    if not 2 <= (price := _with_fraction(text.removesuffix("%").removeprefix("$").strip())) <= highest:
        raise InputError(f"{text!r:.60} is not a price per 100. Write it like 99.5.")
    return price


def prices(table: Table, name: str) -> Parser:
    """One, several, or each after its day."""
    if table.unit(name, RATE) not in (None, "percent"):
        raise InputError(f"{table.name} gives {name} in {table.unit(name, RATE)}. Give prices per 100.")
    one = partial(parse_price, highest=math.inf) if "denomination" in table.columns else parse_price
    if name in ("price", "bid", "ask"):
        return one
    stepped = by_day(table, name, one)

    def parse(text: str) -> Any:
        if _STEP.match(tidy(text)):
            return stepped(text)
        with suppress(InputError):
            return (one(text),)
        return tuple(map(one, re.split(r",? +|[;|] ?", text)))

    return parse


def notionals(table: Table, name: str) -> Parser:
    amount, thousands = columns.amounts(table, name), columns.lone_m_beside_mm(table, name)
    stepped = by_day(table, name, amount)

    def parse(text: str) -> Any:
        if _STEP.match(tidy(text)):
            return stepped(text)
        if text not in thousands:
            return amount(text)
        warn(f"The face {text} is read as thousands, since others are in MM. If it is millions, write {text}M.")
        return amount(text) / 1000

    return parse


def by_day(table: Table, name: str, value: Parser) -> Parser:
    """Such as "2029-05-15:103 2030-05-15:101.5"."""

    def parse(text: str) -> dict[Any, Any]:
        steps = list(_STEP.finditer(tidy(text)))
        found = {table.parse_time(step[1]): value(step[2].rstrip(",")) for step in steps}
        if "".join(step[0] for step in steps) != tidy(text) or len(found) < len(steps):
            raise InputError(
                f"{text!r:.60} is not a schedule. Give each day once, as in 2029-05-15:103 2030-05-15:100."
            )
        return found

    return parse


def frequencies(table: Table, name: str) -> Parser:
    """A bare number counts the times a year."""
    span = columns.periods(table, name)

    def parse(text: str) -> Any:
        if name != "frequency" and _letters(text) in _STYLES:
            return parse_style(text)
        if not is_rate(text) or table.unit(name, TIME):
            return span(text)
        if (count := parse_number(text, table.decimal_mark)) not in (1, 2, 3, 4, 6, 12):
            raise InputError(f"{text} is no count of times a year. Write 1, 2, 4 or 12, or a period such as 6M.")
        return 1 / count

    return parse


def parse_style(text: str) -> str | float:
    """Or the years between calls, for a word such as quarterly."""
    if len(_letters(text)) > 2 and _letters(text) in columns.FREQUENCIES:
        return columns.FREQUENCIES[_letters(text)]
    return _STYLES.get(_letters(text)) or checks.choice("it", text, (AMERICAN, BERMUDAN, EUROPEAN, NEVER))


def _letters(text: str) -> str:
    return re.sub(r"[\s_-]", "", tidy(text))
