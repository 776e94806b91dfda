"""The columns of a book that no field takes. Each is harmless, gets a warning, or stops the trades that it speaks of.

A column is judged by its heading and its cells. It stops a trade only if its cell says something that the trade, as it
was read, does not: `Callable` may be yes beside a first call, and `Style` may be Bermudan beside a Bermudan.
"""

import datetime
import re
from collections.abc import Collection, Sequence, Set
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from driftgrid.errors import InputError
from driftgrid.files import terms
from driftgrid.files.forms.headings import AMOUNT, TIME, only_units
from driftgrid.files.forms.renaming import IGNORE, REMEDY
from driftgrid.files.forms.rows import Row
from driftgrid.files.forms.table import Table
from driftgrid.files.forms.values import is_date, is_hole, tidy
from driftgrid.files.forms.vocabulary import is_harmless, words_of
from driftgrid.files.forms.workbooks import column_letters

_CALLS = re.compile(
    r"call(s|able|ability)?|put(s|t?able)?|exercise\w*|expiry|expiration|cancel\w*|break|nc|noncall|lockout"
    r"|redemption|sink\w*|amorti[sz]\w*|accret\w*"
)
_HEADINGS = {  # the first that fits counts
    "a call": _CALLS,
    "a side": re.compile(r"side|direction|buy|sell|bought|sold|long|short|position|pay|payer|rec|receive|receiver|bs"),
    "a price": re.compile(r"price|bid|ask|mid|quote|quoted|last|close|mark"),
    "a settlement": re.compile(r"settlement|settled|delivery"),
    "the instrument's type": re.compile(r"type|style|structure|instrument|product|category|class|kind|features?"),
    "a unit": re.compile(r"units?|scale|denomination|factor"),
}
_RESULTS = re.compile(r"yield|yt[cmw]|duration|probability|prob|purchase|cost|book|issue|change|chg|source|updated?")
_NOTHING = re.compile(r"no?|false|0([.,]0*)?%?|none|nil")
_YES = re.compile(r"y(es)?|true|1|x")
_SAME_DAY = 10  # days: a notice or a spot lag
# What a cell may call a trade, and the trait that the trade must then have. No trade has the last.
_TRAITS = {
    "european": r"european|one[ -]?time",
    "american": r"american|continuous\w*",
    "bermudan": r"bermudan?",
    "no calls": r"non[ -]?callable|bullet|at maturity",
    "calls": r"(?<!non[ -])callable|cancell?able",
    "puts": r"putt?able",
    "floats": r"(?<!to[ -])(float(ing|er)?|frn|variable)(?![ -]?(swap|leg))",
    "turns floating": r"fix(ed)?[ -]to[ -]float\w*",
    "zero": r"zero",
    "steps": r"step[ -]?(up|down|cpn|coupon)",
    "amortises": r"sink\w*|amorti[sz]\w*|accreting",
    "cap": r"^cap$",
    "floor": r"^floor$",
    "swap": r"^(irs|ois|(vanilla |interest rate |ir )?swap)$",
    "unknown": r"convertible|inflation|linker|index[ -]linked|tips|perp\w*|cms|straddle|strangle|pik|coco|future",
}


class AsRead(NamedTuple):
    """What a row's trade was read to be."""

    traits: Set[str]  # those of `_TRAITS`, and "bond", "priced", "short", "payer" and "receiver"
    first_exercise: float | datetime.date | None = None


class Unread:
    """Make it before the rows are read, `check` each trade, and then `report`."""

    def __init__(self, table: Table, fields: Sequence[str], used: Collection[str] = ()) -> None:
        self.table, self.fields = table, fields
        self._read = [name for name in table.columns if name in fields]
        for index in set(range(min(table.columns.values()), table.width)) - set(table.columns.values()):
            if not table.header.cells[index]:
                table.columns[f"column {column_letters(index)}"] = index
        self._names = [name for name in table.columns if name not in (*fields, *used) and any(table.texts(name))]
        self.topics = {name: topic for name in self._names if (topic := self._topic_of(name))}
        self._doubtful: set[str] = set()
        self._stopping: set[str] = set()

    def _heading(self, name: str) -> str:
        return self.table.heading(name) or name

    def _topic_of(self, name: str) -> str | None:
        words = words_of(self._heading(name))
        if any(map(_RESULTS.fullmatch, words)):
            return None
        for topic, pattern in _HEADINGS.items():
            if any(map(pattern.fullmatch, words)):
                return topic
        if is_harmless(self._heading(name)):
            return None
        cells = {tidy(text) for text in self.table.texts(name) if not is_hole(text)}
        if cells and all(len(cell) > 1 and _side_in(cell) for cell in cells):
            return "a side"
        if any(terms.BY_PAR_YIELD.search(cell) for cell in cells):
            return "a settlement"
        if cells and len(cells) < 20 and all(len(cell) < 25 for cell in cells) and any(map(_traits_in, cells)):
            return "the instrument's type"
        absent = [field for field in self.fields if field not in self.table.columns and len(field) > 4]
        return next((f"{field}, misspelt" for field in get_close_matches(name, absent, 1, 0.88)), None)

    def check(self, row: Row, trade: AsRead) -> None:
        for name, topic in self.topics.items():
            if is_hole(text := row.text(name)):
                continue
            if (agrees := self._agrees(row, name, topic, trade)) is None:
                self._doubtful.add(name)
            elif not agrees:
                self._stopping.add(name)
                heading = self._heading(name)
                raise InputError(
                    f"{row.place}: {heading} is {text!r:.60}, which speaks of {topic}, and was not understood. Name "
                    f"its field with {REMEDY.format(heading)}, or pass it over with {heading}={IGNORE}."
                )

    def _agrees(self, row: Row, name: str, topic: str, trade: AsRead) -> bool | None:
        """None if that cannot be told, and the cell may well be harmless."""
        cell, words, is_bond = tidy(row.text(name)), words_of(self._heading(name)), "bond" in trade.traits
        if topic == "a side":
            if (side := _side_in(f"{cell} float" if "float" in "".join(words) else cell) or _side_in(cell)) is None:
                return None
            return ("short" not in trade.traits) if side == "long" else side in trade.traits
        if topic == "a price":
            if "strike" in words:
                return None
            return not is_bond or "priced" in trade.traits or not re.search(r"\d", cell) or is_date(cell)
        if topic == "a settlement":
            if terms.BY_PAR_YIELD.search(cell):
                return "par-yield" in trade.traits
            return None if is_bond or "cash" in cell else True
        if topic == "a unit":
            return False if set(only_units(cell)) & {*AMOUNT, *TIME} - {"years"} else None
        if said := _traits_in(cell):
            return said <= trade.traits
        if topic == "the instrument's type":
            if (side := _side_in(cell)) and len(cell) > 1:
                return side in trade.traits or (side == "long" and "short" not in trade.traits)
            return True if re.search(r"fixed|swaption|bond|note|corp|muni|agency|gov|vanilla|option", cell) else None
        if topic == "a call":
            return self._call_agrees(row, name, trade)
        return bool(_NOTHING.fullmatch(cell))

    def _call_agrees(self, row: Row, name: str, trade: AsRead) -> bool | None:
        cell, heading = tidy(row.text(name)), " ".join(words_of(self._heading(name)))
        if "whole" in heading or "whole" in cell:  # a make-whole call is worth next to nothing
            return None
        subject = "puts" if "put" in heading else "amortises" if re.search("sink|amort|accret", heading) else "calls"
        if _NOTHING.fullmatch(cell):
            return subject not in trade.traits or "bond" not in trade.traits or "able" not in heading
        if _YES.fullmatch(cell):
            return subject in trade.traits
        if "redemption" in heading and cell.rstrip("0.%") in ("1", "par"):
            return True
        if "bond" in trade.traits:
            repeats = any(row.text(each) == row.text(name) for each in self._read)
            return None if repeats and (subject in trade.traits or "redemption" in heading) else False
        with suppress(InputError):
            day, first = self.table.parse_time(cell), trade.first_exercise
            if day == first:
                return True if re.search("first|next", heading) or "european" in trade.traits else None
            if isinstance(day, datetime.date) and isinstance(first, datetime.date):
                return None if 0 <= (first - day).days <= _SAME_DAY else False
        return False if re.search(r"\d", cell) else None

    def report(self) -> None:
        settled = self.topics.keys() - self._doubtful
        if "status" in self._names and all(map(_is_live, set(self.table.texts("status")))):
            settled.add("status")
        others = [name for name in self._names if name not in self._stopping or name in self._doubtful]
        self.table.warn_of_unused(self.fields, others, harmless=settled, doubtful=self._doubtful)


def _side_in(cell: str) -> str | None:
    for parse in (terms.parse_position, terms.parse_side):
        with suppress(InputError):
            return parse(cell)
    return None


@lru_cache(maxsize=1024)
def _traits_in(cell: str) -> frozenset[str]:
    return frozenset(trait for trait, words in _TRAITS.items() if re.search(rf"\b(?:{words})\b", cell))


def _is_live(text: str) -> bool:
    return bool(re.fullmatch("|live|active|open|new|verified|confirmed|booked|outstanding", tidy(text)))


def speaks_of_calls(heading: str) -> bool:
    words = words_of(heading)
    return any(map(_CALLS.fullmatch, words)) and not {"expiry", "expiration"} & set(words)
