"""The deposits, FRAs, futures and swaps that a curve is built from."""

import datetime
import numbers
import re
from dataclasses import dataclass
from typing import Literal

from driftgrid.errors import InputError
from driftgrid.market.dates import add_months, modified_following
from driftgrid.market.indices import INDICES
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics import checks

MAX_QUOTES = 500
_LABEL = re.compile(r"(?:(\d{1,4})Y)?(?:(\d{1,4})M)?|(\d{1,2})W|(\d{1,2})D")
_DAY_DEPOSITS = {"ON": 0, "1D": 0, "TN": 1, "SN": None}  # business days to the start; None for the spot lag


@dataclass(frozen=True, kw_only=True)
class RateQuote:
    """A simple rate over one period, or a swap's par rate."""

    label: str
    rate: float
    kind: Literal["deposit", "FRA", "future", "swap"]
    lag: int = 0  # business days from today to the start
    length: int = 0
    unit: str = "M"  # of the length: months, weeks, or business days
    months_ahead: int = 0  # from spot to an FRA's start
    period: tuple[datetime.date, datetime.date] | None = None  # a future's, in place of a lag and a length


def quote_of(index: str, tenor: object, rate: float, lag: int | None = None) -> RateQuote:
    """The index's instrument of a tenor such as "ON", "2W", "1Y6M" or 1.5. It starts at spot, unless `lag` is given."""
    rules = INDICES[index]
    label = re.sub(r"[\s/]", "", tenor).upper() if isinstance(tenor, str) else _label_of_years(tenor)
    if label in _DAY_DEPOSITS:
        length, unit, lag = 1, "D", _DAY_DEPOSITS[label] if lag is None else lag
    else:
        match = _LABEL.fullmatch(label)
        years, months, weeks, days = map(int, match.groups("0")) if match else (0, 0, 0, 0)
        length, unit = (days, "D") if days else (weeks, "W") if weeks else (12 * years + months, "M")
    if not 0 < length <= 12 * MAX_YEARS:
        raise InputError(
            f"{tenor!r:.60} is not a swap's tenor. Give a label such as ON, 2W, 18M or 10Y, or years that make whole "
            f"months, up to {MAX_YEARS:g}."
        )
    # An overnight swap of a few days is a deposit in all but its payment lag, which leaves its rate alone.
    deposit = unit == "D" if rules.overnight else unit != "M" or length <= (rules.floating_months or 0)
    lag = rules.spot_days if lag is None else lag
    return RateQuote(label=label, rate=rate, kind="deposit" if deposit else "swap", lag=lag, length=length, unit=unit)


def fra_of(index: str, start: int, end: int, rate: float) -> RateQuote:
    """Its period runs between these months after spot."""
    own = INDICES[index].floating_months
    if not 0 <= start < end or own not in (None, end - start):
        raise InputError(f"a {start}x{end} FRA is not one on {index}. Correct its term, or remove it.")
    lag = INDICES[index].spot_days
    return RateQuote(label=f"{start}x{end}", rate=rate, kind="FRA", lag=lag, length=end - start, months_ahead=start)


def future_of(index: str, month: datetime.date, rate: float) -> RateQuote:
    """The three-month contract whose period starts on the third Wednesday of this month."""
    rules, start = INDICES[index], _third_wednesday(month)
    if rules.floating_months not in (None, 3):
        raise InputError(f"futures are on three months, and {index} is not. Remove them, or use FRAs.")
    end = _third_wednesday(add_months(month, 3, 1))
    if not rules.overnight:
        end = modified_following(rules.holidays, add_months(start, 3, start.day))
    return RateQuote(label=f"{month:%Y-%m}", rate=rate, kind="future", period=(start, end))


def years_to_the_end(quote: RateQuote, today: datetime.date) -> float:
    """Roughly."""
    if quote.period:
        return (quote.period[1] - today).days / 365
    return quote.lag / 365 + quote.months_ahead / 12 + quote.length / {"M": 12, "W": 52, "D": 365}[quote.unit]


def _third_wednesday(first: datetime.date) -> datetime.date:
    return first.replace(day=15 + (2 - first.weekday()) % 7)


def _label_of_years(years: object) -> str:
    is_number = isinstance(years, numbers.Real) and not isinstance(years, bool)
    months = 12 * checks.number("tenors", years) if is_number else 0.0
    if not 0 < months <= 12 * MAX_YEARS or abs(months - round(months)) > 0.01:
        return ""
    return f"{round(months)}M" if round(months) % 12 else f"{round(months) // 12}Y"
