"""The conventions of each index's standard swap."""

import re
from dataclasses import dataclass

from driftgrid.errors import InputError
from driftgrid.market.dates import DayCount, actual_360, actual_365, thirty_360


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


NO_INDEX = SwapConventions(None, 0, 0, 6, thirty_360, None, thirty_360, overnight=False)
INDICES = {
    "SOFR": SwapConventions("SOFR", 2, 2, 12, actual_360, None, actual_360, overnight=True),
    "ESTR": SwapConventions("TARGET", 2, 1, 12, actual_360, None, actual_360, overnight=True),
    "SONIA": SwapConventions("London", 0, 0, 12, actual_365, None, actual_365, overnight=True),
    "EURIBOR3M": SwapConventions("TARGET", 2, 0, 12, thirty_360, 3, actual_360, overnight=False),
    "EURIBOR6M": SwapConventions("TARGET", 2, 0, 12, thirty_360, 6, actual_360, overnight=False),
}
_SPELLINGS = {
    "SOFR": "(USD)?SOFR(OIS)?",
    "ESTR": "(EUR)?[E€]STE?R(OIS)?",
    "SONIA": "(GBP)?SONIA(OIS)?",
    "EURIBOR3M": "(EUR)?(EURIBOR3M|3MEURIBOR)",
    "EURIBOR6M": "(EUR)?(EURIBOR6M|6MEURIBOR)",
}


def index_name(index: object) -> str:
    """The key in INDICES of a name such as "EUR-Euribor-6M" or "€STR"."""
    letters = re.sub(r"[\s_./:-]", "", index).upper() if isinstance(index, str) else ""
    for name, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, letters):
            return name
    raise InputError(f"index is {index!r:.60}. Choose one of {', '.join(INDICES)}, or leave it out.")
