"""Names and units in headings, titles and rows of units. `units.py` says how a reader applies them."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping

from driftgrid.files.forms.values import tidy
from driftgrid.files.forms.vocabulary import Vocabulary

Headings = list[tuple[str, str | None]]  # each column's name, and its unit of RATE
Dimension = Mapping[str, float]  # units, each with the factor that turns its numbers into the plain ones

RATE: Dimension = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
TIME: Dimension = {"years": 1.0, "quarters": 1 / 4, "months": 1 / 12, "m": 1 / 12, "weeks": 7 / 365, "days": 1 / 365}
AMOUNT: Dimension = {"thousands": 1e3, "millions": 1e6, "m": 1e6, "billions": 1e9}
DAILY: Dimension = {"a day": 252**0.5}  # of a volatility

_PER = r"(?:per |pro |par |por |a |/ ?)(?:business |trading )?"
_SPELLINGS = {  # the first to match counts
    "a year": rf"{_PER}(?:year|yr|annum|y|jahr|an|año|anno)|p\.a\.?|(?<=% )pa",
    "a day": rf"{_PER}(?:day|d|tag|jour|d[ií]a|giorno)|daily(?= bp| basis| (?:\w+ )?vol|[)\]])"
    r"|(?:(?<=bp )|(?<=bps )|(?<=bp, ))daily|bps?pd",
    "a week": rf"{_PER}week",
    "a month": rf"{_PER}month",
    "decimal": "decimals?",
    "percent": "%|pct|per ?cent(?:ages?)?|prozent|pour ?cent(?:age)?|por ?ciento|porcentaje|percentuale",
    "per mille": "‰|per ?mille|promille",
    "bp": r"bps?|basis points?|b\.p\.?"
    r"|basispunkten?|points de base|puntos básicos|punti base|(?<=[(\[])p[bd]b?(?=[)\]])",
    "business days": "(?:business|working|trading) days|bd",
    "years": "years?(?![ -]end)|yrs?|jahren?|ann[ée]es|ans|años|anni",
    "quarters": "quarters|qtrs",
    "months": "months?(?![ -]end)|mths?|mos|monaten?|mois|meses|mesi",
    "weeks": "weeks?|wks?|wochen|semaines|semanas|settimane",
    "days": "(?:calendar )?days|tagen?|jours|d[ií]as|giorni",
    "thousands": "thousands?|'?000'?s|'000|[tk](?:eur|usd|chf|gbp)|k[€$£]|tsd|tausend|milliers",
    "millions": "millions?|mm(?![ -](?:and|curve|dep|df|disc|forward|fwd|par|rate|swap|zero))"  # or money market
    "|mn|mio|mln|millionen|millones|milioni|m(?:eur|usd|chf|gbp)",
    "billions": "billions?|bn|bln|mrd|milliard(?:s|en)?",
}
_LETTERS = {"y": "years", "m": "m", "mo": "months", "w": "weeks", "d": "days", "day": "days", "k": "thousands"}
_LETTERS |= {"000": "thousands", "mon": "months"}
_MONEY = r"(?:[$€£¥]|\b(?:usd|eur|gbp|jpy|chf|cad|aud|ccy)\b) ?"
_UNIT = re.compile(
    rf"(?:\bin )?(?:{_MONEY})?(?:(?<![^\W\d])|(?=[%/]))(?:"
    + "|".join(f"({spelling})" for spelling in _SPELLINGS.values())
    + rf")(?![^\W\d])|(?:[(\[](?:in )?(?:{_MONEY})?|{_MONEY})({'|'.join(_LETTERS)})(?:[)\]]|$)"
)
_COUNT = re.compile(r"(?:\d|\b(?:one|two|three|six|ten|twelve))[ -]?$")
_WHICH = re.compile(r"\b(?:last|this|next|prev|previous)[ -]$")  # Last year
_WORD = re.compile(r"[^\W_]+|%")
_JOINED_UNIT = re.compile(r"(?<=[a-z])(?=(?:Years|Yrs|Months|Weeks|Days|Bps?|BPS?|Pct|MM)\b)")  # ExpiryMonths
_JOINED_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LONGEST = 500  # characters of a heading or a title's cell that are searched


def _plain(text: str) -> str:
    return " ".join(tidy(_JOINED_UNIT.sub(" ", text[:_LONGEST])).replace("_", " ").split())


def _found(plain: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Each unit and its place. That of a quantity, as in "EURIBOR 6 months" or "up 50bp", is not a column's."""
    for match in _UNIT.finditer(plain):
        assert match.lastindex is not None
        counted = _COUNT.search(plain[: match.start()]) and not match[0].startswith(("in ", "(", "["))
        if match.lastindex > len(_SPELLINGS):
            yield _LETTERS[match[match.lastindex]], match
            continue
        unit = list(_SPELLINGS)[match.lastindex - 1]
        if not counted and not (unit in TIME and _WHICH.search(plain[: match.start()])):
            yield unit, match


def units_in(text: str) -> list[str]:
    """The units that a heading or a title states, in order."""
    return list(dict.fromkeys(unit for unit, _ in _found(_plain(text)) if unit != "a year"))


def _is_stated(unit: str, match: re.Match[str]) -> bool:
    """Whether a word in prose is a unit, as it is not in "Month end curve", "BP pension fund" or "Lag in days: 2"."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    if re.match(r"[)\]]? ?[:=] ?[-+]?[\d.,]+(?![-/\w.])", after) or re.match(r" ?/ ?36[05]", after):
        return False
    if re.search(r"\bsources? ?: ?$", before) or (unit in TIME and re.match(r" (and|or) (day|week|month|year)", after)):
        return False
    if unit in ("percent", "decimal") or unit.startswith("a ") or re.match(rf"in |[(\[]|{_MONEY}", match[0]):
        return unit != "millions" or not re.fullmatch(r"[a-z]{3} mm", match[0]) or not after.strip(")]")
    set_off = re.search(r"(^|[(\[:=,;-]) ?$", before) and re.match(r" ?($|[)\],;:.])", after)
    return bool(set_off or (unit == "bp" and (before or re.match(rf" ?(vol|normal|daily|{_PER})", after))))


def units_by_subject(
    text: str, aliases: Mapping[str, str], names: Container[str], in_prose: bool = False
) -> list[tuple[str | None, str]]:
    """Each unit, after the column that it is said of, if any: "expiries in months, tenors in years"."""
    plain, said = _plain(text), []
    for unit, match in _found(plain):
        if in_prose and not _is_stated(unit, match):
            continue
        clause = re.split(r"[,;] |\. ", plain[: match.start()])[-1]
        words = _WORD.findall(_UNIT.sub(" ", clause))
        while words:  # "expiries and tenors in months" has two subjects
            spellings = ("_".join(words[-2:]), words[-1], words[-1].removesuffix("s"))
            subject = next((aliases.get(each, each) for each in spellings if aliases.get(each, each) in names), None)
            said.append((subject, unit))
            words = words[:-2] if subject and words[-2:-1] == ["and"] else []
        if not said or said[-1][1] != unit:
            said.append((None, unit))
    return [each for each in said if each[1] != "a year"]


def only_units(text: str) -> list[str]:
    """The units in a cell that holds nothing else."""
    plain = _plain(text).strip("()[]")
    if plain in _LETTERS:
        return [_LETTERS[plain]]
    return [] if _WORD.search(_UNIT.sub("", plain)) else units_in(plain)


def headings_of(cells: list[str], aliases: Mapping[str, str]) -> Headings:
    known = {*aliases, *aliases.values()}
    headings = [_heading(cell, aliases, known) if cell else ("", None) for cell in cells]
    counts = Counter(name for name, _ in headings)
    for i, cell in enumerate(cells):  # StartDate
        if headings[i][0] not in known and _JOINED_WORD.search(cell):
            parted = _heading(_JOINED_WORD.sub(" ", cell), aliases, known)
            if parted[0] in known and not counts[parted[0]]:
                headings[i], counts[parted[0]] = parted, 1
    for i, (name, unit) in enumerate(headings):  # "Tenor (days)" beside "Tenor" is a column of its own
        if name and counts[name] > 1 and not unit and units_in(cells[i]):
            whole = "_".join(_WORD.findall(_plain(cells[i])))
            headings[i] = aliases.get(whole, whole), None
    if isinstance(aliases, Vocabulary):
        unknown = {i: cell for i, cell in enumerate(cells) if cell and headings[i][0] not in known}
        for i, name in aliases.guesses(unknown):
            if not counts[name]:
                headings[i], counts[name] = (name, headings[i][1]), 1
    return headings


def _heading(cell: str, aliases: Mapping[str, str], known: Container[str]) -> tuple[str, str | None]:
    """A unit is no part of the name, unless the name is known with it ("notice days") or is the user's ("USD MM")."""
    plain = _plain(cell)
    found = list(_found(plain))
    whole, bare = _without(plain, []), _without(plain, found)
    if bare not in known:
        bare = _without(plain, [(unit, match) for unit, match in found if _is_set_off(unit, match)])
    ends_in_rate = any(unit in RATE and not _WORD.search(plain[match.end() :]) for unit, match in found)
    name = whole if not bare or (whole in known and not ends_in_rate) else bare
    return aliases.get(name, name), next((unit for unit, _ in found if unit in RATE), None)


def _is_set_off(unit: str, match: re.Match[str]) -> bool:
    """Whether it is a unit even beside an unknown name. In "SOFR (daily)" the word says how the rate is fixed."""
    if unit in RATE or unit in ("a year", "per mille"):
        return True
    marked = match[0].startswith(("in ", "(", "[")) or re.search(r"[(\[,] ?$", match.string[: match.start()])
    return bool(marked) and unit not in DAILY


def _without(plain: str, units: list[tuple[str, re.Match[str]]]) -> str:
    for _, match in reversed(units):
        plain = f"{plain[: match.start()]} {plain[match.end() :]}"
    return "_".join(_WORD.findall(plain))
