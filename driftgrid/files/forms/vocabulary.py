"""Headings as data vendors abbreviate them, and those that say nothing of a price."""

import re
from collections.abc import Mapping
from functools import cached_property

from driftgrid.files.forms.values import tidy

_ABBREVIATIONS = {
    "date": "dt dte",
    "price": "px prc",
    "coupon": "cpn",
    "next": "nxt",
    "first": "1st fst",
    "frequency": "freq",
    "maturity": "mat mty matures",
    "issue": "issued iss",
    "amount": "amt",
    "type": "typ",
    "count": "cnt",
    "description": "des desc",
    "settlement": "settle",
    "ask": "offer",
    "currency": "ccy crncy curr",
    "effective": "eff",
    "": "tr fi of the",  # Refinitiv's fields start TR.Fi
}
_IN_FULL = {short: word for word, shorts in _ABBREVIATIONS.items() for short in shorts.split()}
# A heading with one of these words labels or describes a row, or reports a result.
_HARMLESS = frozenset(
    """account acct analyst author book broker business client comment comments counterparty country cp cpty customer
    dealer department description desk entity exchange figi folder group id identifier industry isin cusip issuer label
    lei location memo name netting note notes owner portfolio rating ratings ref reference region remark remarks ric
    sales sector sedol seniority source state strategy symbol tag team ticker timestamp trader user uti venue version
    updated update modified created change chg volume moody moodys fitch mtm npv pv pnl dv01 pv01 delta gamma vega theta
    duration convexity ytm ytw ytc accrued weight""".split()  # noqa: SIM905
)
_HARMLESS_WHOLE = re.compile(
    r"(trade|deal|booking|purchase|entry|price|as)_date|market_value|(purchase|cost|book|issue)_(price|value|yield)"
    r"|yield(_to_\w+)?|s_p|unnamed_\d+|row(_label|_number)?|no|number"
)


class Vocabulary(dict[str, str]):
    """Aliases that also serve abbreviated, and with their words in any order: NXT_CALL_DT, or Date Next Call.

    Those, and the `weak` aliases in their order, name a column only where no other heading does.
    """

    def __init__(self, aliases: Mapping[str, str], weak: Mapping[str, str]) -> None:
        super().__init__(aliases)
        self._weak = weak

    def joined(self, more: Mapping[str, str], weak: Mapping[str, str] | None = None) -> "Vocabulary":
        return Vocabulary({**self, **more}, {**self._weak, **(weak or {})})

    @cached_property
    def _by_words(self) -> dict[frozenset[str], tuple[int, str]]:
        ranked = enumerate([*self.items(), *self._weak.items()])
        return {frozenset(words_of(alias)): (rank, name) for rank, (alias, name) in reversed(list(ranked))}

    def guesses(self, cells: Mapping[int, str]) -> list[tuple[int, str]]:
        """The position and the name of each heading that it knows, the surest first."""
        found = [(self._by_words.get(frozenset(words_of(cell))), i) for i, cell in cells.items()]
        return [(i, name) for (_, name), i in sorted((guess, i) for guess, i in found if guess)]


def words_of(heading: str) -> list[str]:
    """In full, in lower case, and without what stands in brackets."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[][^)\]]*[)\]]$", " ", heading[:200])
    return list(filter(None, (_IN_FULL.get(word, word) for word in re.findall(r"[^\W_]+", tidy(parted)))))


def is_harmless(heading: str) -> bool:
    words = words_of(heading)
    return not _HARMLESS.isdisjoint(words) or bool(_HARMLESS_WHOLE.fullmatch("_".join(words)))
