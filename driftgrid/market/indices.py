"""The conventions of each index's standard swap."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from driftgrid.errors import InputError
from driftgrid.market.dates import DayCount, actual_360, actual_365, thirty_360

_Quotes = TypeVar("_Quotes")


@dataclass(frozen=True)
class SwapConventions:
    holidays: str | None  # dates roll by modified following; with None they are not adjusted
    spot_days: int
    payment_days: int
    fixed_months: int
    fixed_count: DayCount
    floating_months: int | None  # None if the floating leg pays with the fixed one
    floating_count: DayCount
    overnight: bool
    currency: str = ""


NO_INDEX = SwapConventions(None, 0, 0, 6, thirty_360, None, thirty_360, overnight=False)
INDICES = {
    "SOFR": SwapConventions("SOFR", 2, 2, 12, actual_360, None, actual_360, overnight=True, currency="USD"),
    "ESTR": SwapConventions("TARGET", 2, 1, 12, actual_360, None, actual_360, overnight=True, currency="EUR"),
    "SONIA": SwapConventions("London", 0, 0, 12, actual_365, None, actual_365, overnight=True, currency="GBP"),
    "TONA": SwapConventions("Tokyo", 2, 2, 12, actual_365, None, actual_365, overnight=True, currency="JPY"),
    "SARON": SwapConventions("Zurich", 2, 2, 12, actual_360, None, actual_360, overnight=True, currency="CHF"),
    "CORRA": SwapConventions("Toronto", 1, 1, 6, actual_365, None, actual_365, overnight=True, currency="CAD"),
    "AONIA": SwapConventions("Sydney", 1, 2, 12, actual_365, None, actual_365, overnight=True, currency="AUD"),
    "EURIBOR3M": SwapConventions("TARGET", 2, 0, 12, thirty_360, 3, actual_360, overnight=False, currency="EUR"),
    "EURIBOR6M": SwapConventions("TARGET", 2, 0, 12, thirty_360, 6, actual_360, overnight=False, currency="EUR"),
}
_SPELLINGS = {
    "SOFR": "(USD)?SOFR(OIS)?",
    "ESTR": "(EUR)?[E€]STE?R(OIS)?",
    "SONIA": "(GBP)?SONIA(OIS)?",
    "TONA": "(JPY)?TONAR?(OIS)?",
    "SARON": "(CHF)?SARON(OIS)?",
    "CORRA": "(CAD)?CORRA(OIS)?",
    "AONIA": "(AUD)?AONIA(OIS)?",
    "EURIBOR3M": "(EUR)?(EURIBOR3M|3MEURIBOR)",
    "EURIBOR6M": "(EUR)?(EURIBOR6M|6MEURIBOR)",
}
_CURRENCIES = {*(rules.currency for rules in INDICES.values()), "NZD", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "ZAR"}


def index_name(index: object) -> str:
    """The key in INDICES of a name such as "EUR-Euribor-6M" or "€STR"."""
    if type(index) is str and index in INDICES:
        return index
    letters = re.sub(r"[\s_./:-]", "", index).upper() if isinstance(index, str) else ""
    for name, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, letters):
            return name
    raise InputError(f"index is {index!r:.60}. Choose one of {', '.join(INDICES)}, or leave it out.")


@dataclass(frozen=True)
class QuotedMarket:
    """Whose options some volatilities are, as far as their file says."""

    currency: str
    index: str | None = None  # a key of INDICES


def market_named_in(text: str) -> QuotedMarket | None:
    """That of a title such as "USD SOFR swaptions", or of a key's fields such as "EUR/EURIBOR6M". None if unclear."""
    words = re.findall(r"[\w€]+", text.upper().replace("_", " "))
    phrases = [*words, *map("".join, pairwise(words))]
    indices = {name for name, spelling in _SPELLINGS.items() for each in phrases if re.fullmatch(spelling, each)}
    currencies = {INDICES[name].currency for name in indices} | ({*words} & _CURRENCIES)
    currencies |= {"EUR"} if "EURIBOR" in words else set()
    if len(currencies) != 1:
        return None
    return QuotedMarket(currencies.pop(), indices.pop() if len(indices) == 1 else None)


def of_market(quotes: _Quotes, market: QuotedMarket | None) -> _Quotes:
    """Mark quotes that have just been made."""
    object.__setattr__(quotes, "market", market)
    return quotes
