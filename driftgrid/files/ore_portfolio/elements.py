"""XML elements that remember whether they were read, so that nothing in a trade is passed over."""

import datetime
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import NoReturn, TypeVar
from xml.parsers import expat

from driftgrid.errors import InputError
from driftgrid.products.schedule import checked_date

MAX_DEPTH = 32
MAX_ELEMENTS = 200_000  # in one trade
_CHUNK = 1 << 20
_ANSWERS = dict.fromkeys(("true", "y", "yes", "1"), True) | dict.fromkeys(("false", "n", "no", "0"), False)

_Value = TypeVar("_Value")


class Element:
    """One that is absent or blank is false, and its children are absent too."""

    __slots__ = ("attributes", "children", "content", "is_read", "is_sought", "line", "path", "tag")

    def __init__(self, tag: str, parent: str, line: int, attributes: dict[str, str]) -> None:
        self.tag, self.path, self.line = tag, f"{parent}/{tag[:60]}", line
        self.attributes, self.content, self.children = attributes, "", list[Element]()
        self.is_sought = self.is_read = False

    def __bool__(self) -> bool:
        return bool(self.content or self.attributes or any(self.children))

    def __getitem__(self, tag: str) -> "Element":
        found = self.all(tag)
        if len(found) > 1:
            found[1].fail("is given twice. Keep one")
        return found[0] if found else Element(tag, self.path, self.line, {})

    def all(self, tag: str) -> list["Element"]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.is_sought = True
        return found

    def attribute(self, name: str) -> "Element":
        own = Element(f"@{name}", self.path, self.line, {})
        own.content = self.attributes.pop(name, "").strip()
        return own

    def fail(self, fault: str) -> NoReturn:
        name = "/".join(self.path.split("/")[3:][-3:]) or self.tag
        raise InputError(f"{name} on line {self.line} {fault}.")

    def refuse(self, remedy: str) -> NoReturn:
        self.fail(f"is {self.content!r:.60}{remedy}")

    def text(self) -> str:
        if not self.content:
            self.fail("is missing or empty. Fill it in")
        self.is_read = True
        return self.content

    def choice(self, known: Mapping[str, _Value], default: str | None = None) -> _Value:
        text = (default if default and not self.content else self.text()).lower()
        for name, value in known.items():
            if name.lower() == text:
                return value
        return self.refuse(
            f", which is not read. Choose one of {', '.join(list(known)[:12])}{', ...' * (len(known) > 12)}"
        )

    def word(self, known: Collection[str], default: str | None = None) -> str:
        return self.choice({name: name for name in known}, default)

    def answer(self, default: bool | None = None) -> bool:
        return self.choice(_ANSWERS, None if default is None else str(default))

    def number(self, largest: float = 1e18) -> float:
        is_plain = re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", self.text()[:100])
        if not (is_plain and len(self.content) < 100 and math.fabs(number := float(self.content)) <= largest):
            self.refuse(f". Give a plain number with a decimal point, of at most {largest:g} in size")
        return number

    def rate(self) -> float:
        if abs(rate := self.number()) >= 1:
            self.refuse(". Give a decimal, such as 0.05 for 5%")
        return rate

    def count(self, most: int) -> int:
        """Of days. A blank is 0."""
        if not self.content:
            return 0
        if not (found := re.fullmatch("([0-9]{1,4})[dD]?", self.text())) or int(found[1]) > most:
            self.refuse(f". Give a number of days from 0 to {most}")
        return int(found[1])

    def date(self) -> datetime.date:
        """ORE reads a date that ends with its year as day first."""
        for form in (r"(\d{4})([-/.]?)(\d\d)\2(\d\d)", r"(\d\d)([-/.])(\d\d)\2(\d{4})"):
            if found := re.fullmatch(form, self.text()):
                year, month, day = found.group(1, 3, 4) if len(found[1]) == 4 else found.group(4, 3, 1)
                with suppress(ValueError):
                    return checked_date(self.tag, datetime.date(int(year), int(month), int(day)))
        return self.refuse(". Give a date such as 2031-03-19")

    def must_be(self, usual: _Value, read: Callable[["Element"], _Value]) -> None:
        """For a term that is priced only at its default."""
        if self.content and read(self) != usual:
            self.refuse(f", and only {str(usual).lower()} can be priced. Price this trade elsewhere")

    def ignore(self) -> None:
        """It has no bearing on the value."""
        self.attributes, self.children, self.is_read = {}, [], True

    def check_all_read(self) -> None:
        for name in self.attributes:
            self.fail(f"has the attribute {name[:60]}, which is not read. Remove it if it does not change the value")
        if self.content and not self.is_read:
            self.refuse(", which is not read. Remove it if it does not change the value")
        for child in self.children:
            if child and not child.is_sought:
                child.fail("is not read, and may change the value. Remove it if it does not")
            child.check_all_read()


def members_of(name: str, text: str) -> Iterator[Element]:
    """The children of the `Portfolio`, one at a time, so that a long file is never held as a tree."""
    parser, ready = expat.ParserCreate(), list[Element]()
    open_elements: list[tuple[Element, list[str]]] = []
    start, count = len(text) - len(text.lstrip()), 0
    blank_lines = text.count("\n", 0, start)

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        tag, line = tag.rpartition(":")[2], parser.CurrentLineNumber + blank_lines
        count = count + 1 if len(open_elements) > 1 else 0
        if not open_elements and tag != "Portfolio":
            raise InputError(
                f"{name} is XML whose root is {tag!r:.60}. Give an ORE portfolio, whose root is Portfolio."
            )
        if len(open_elements) >= MAX_DEPTH or count > MAX_ELEMENTS:
            raise InputError(
                f"{name}, line {line}: the limits are {MAX_DEPTH} levels, and {MAX_ELEMENTS:,} elements in a trade. "
                "Remove that trade."
            )
        own = {key: value for key, value in attributes.items() if value.strip() and not key.startswith(("xml", "xsi:"))}
        open_elements.append((Element(tag, open_elements[-1][0].path if open_elements else "", line, own), []))

    def closed(_: str) -> None:
        element, parts = open_elements.pop()
        element.content = "".join(parts).strip()
        if open_elements:
            (open_elements[-1][0].children if len(open_elements) > 1 else ready).append(element)

    def has_a_dtd(*_: object) -> None:
        raise InputError(f"{name} has a DOCTYPE, whose entities and defaults are never expanded. Remove it.")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = opened, closed, has_a_dtd
    parser.CharacterDataHandler, parser.buffer_text = lambda part: open_elements[-1][1].append(part), True
    for first in range(start, len(text), _CHUNK):
        try:
            parser.Parse(text[first : first + _CHUNK], first + _CHUNK >= len(text))
        except (expat.ExpatError, UnicodeError) as error:
            fault = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else "a broken character"
            line = parser.CurrentLineNumber + blank_lines
            raise InputError(f"{name}, line {line}: the XML is not well formed ({fault}). Mend it there.") from None
        yield from ready
        ready.clear()
