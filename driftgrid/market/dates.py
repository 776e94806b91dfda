"""Business days, schedules and day counts, for swaps and bonds alike. QuantLib knows the holidays."""

import calendar
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache, partial
from itertools import repeat
from typing import Any

import numpy as np

from driftgrid.errors import InputError
from driftgrid.numerics.arrays import Floats

DayCount = Callable[[date, date], float]

SHORTEST_STUB = 7  # days; rolling alone moves a date by less
MONTH_END = 31  # as a roll day, the last of any month
FIRST_YEAR, LAST_YEAR = 1902, 2198  # a year inside QuantLib's limits, which leaves room for lags and notice

_remembered = lru_cache(maxsize=1 << 17)  # a book's trades share their days
# Each name, the other ways in which it is written, and QuantLib's object.
Named = Mapping[str, tuple[str, Callable[[Any], Any]]]
DAY_COUNTS: Named = {
    "30/360": ("30360BOND(BASIS)?|BONDBASIS|30360ISDA|ISDA30360", lambda ql: ql.Thirty360(ql.Thirty360.BondBasis)),
    "30/360 US": ("30U360|US30360|30360(SIA|NASD)|(SIA|NASD)30360", lambda ql: ql.Thirty360(ql.Thirty360.USA)),
    "30E/360": (
        "EUROBOND(BASIS)?|30360(E|ICMA|ISMA)|(ICMA|ISMA)30E?360",
        lambda ql: ql.Thirty360(ql.Thirty360.European),
    ),
    "ACT/360": ("A360", lambda ql: ql.Actual360()),
    "ACT/365": ("A(CT)?365(F|FIXED)?", lambda ql: ql.Actual365Fixed()),
    "ACT/ACT": ("ACTACT(ICMA|ISMA|BOND)|(ICMA|ISMA)ACTACT", lambda ql: ql.ActualActual(ql.ActualActual.ISMA)),
    "ACT/ACT ISDA": ("", lambda ql: ql.ActualActual(ql.ActualActual.ISDA)),
}
CALENDARS: Named = {
    "US": ("USA|USD|UNITEDSTATES|NEWYORK|NYC?|USGS|SIFMA", lambda ql: ql.UnitedStates(ql.UnitedStates.GovernmentBond)),
    "SOFR": ("", lambda ql: ql.UnitedStates(ql.UnitedStates.SOFR)),
    "TARGET": ("TARGET2|EUR|EUTA", lambda ql: ql.TARGET()),
    "London": ("UK|GBP|UNITEDKINGDOM|GBLO", lambda ql: ql.UnitedKingdom()),
    "Tokyo": ("JAPAN|JPY?|JPTO", lambda ql: ql.Japan()),
    "Zurich": ("SWITZERLAND|CHF?|CHZU", lambda ql: ql.Switzerland()),
    "Toronto": ("CANADA|CAD?|CATO", lambda ql: ql.Canada()),
    "Sydney": ("AUSTRALIA|AUD?|AUSY", lambda ql: ql.Australia()),
    "weekends": ("WEEKENDSONLY", lambda ql: ql.WeekendsOnly()),
    "none": ("NULL", lambda ql: ql.NullCalendar()),
}


def name_in(known: Named, argument: str, given: object, otherwise: str) -> str:
    """The key in DAY_COUNTS or CALENDARS of a name, however it is spelt."""

    def letters(text: str) -> str:
        return re.sub(r"[\s_./()-]", "", text.upper()).replace("ACTUAL", "ACT")

    for name, (spellings, _) in known.items():
        if isinstance(given, str) and letters(given) and re.fullmatch(f"{letters(name)}|{spellings}", letters(given)):
            return name
    raise InputError(f"{argument} is {given!r:.60}. Choose one of {', '.join(known)}, or {otherwise}.")


def quantlib(needed_for: str) -> Any:
    try:
        import QuantLib as ql  # noqa: PLC0415
    except ImportError:
        raise InputError(f"{needed_for} comes from QuantLib. Run pip install 'driftgrid[desk]'.") from None
    return ql


def quantlib_date(day: date) -> Any:
    return quantlib("A calendar").Date(day.day, day.month, day.year)


def calendar_of(holidays: str) -> Any:
    return CALENDARS[holidays][1](quantlib(f"The {holidays} calendar"))


@_remembered
def _is_open(holidays: str | None, day: date) -> bool:
    if holidays is None or day.weekday() > 4:
        return day.weekday() <= 4
    return bool(calendar_of(holidays).isBusinessDay(quantlib_date(day)))


@_remembered
def advance(holidays: str | None, day: date, business_days: int) -> date:
    """So many business days later, or earlier if negative. With no calendar, every weekday is one."""
    step = timedelta(1 if business_days > 0 else -1)
    for _ in range(abs(business_days)):
        day += step
        while not _is_open(holidays, day):
            day += step
    return day


def following(holidays: str | None, day: date) -> date:
    """The first business day from this one on. With no calendar, the day itself."""
    return day if holidays is None or _is_open(holidays, day) else advance(holidays, day, 1)


@_remembered
def modified_following(holidays: str | None, day: date) -> date:
    later = following(holidays, day)
    return later if later.month == day.month else advance(holidays, day, -1)


def is_month_end(holidays: str | None, day: date) -> bool:
    """Whether no business day follows in its month. With no calendar, whether no day does."""
    return day == date.max or following(holidays, day + timedelta(1)).month != day.month


def month_number(day: date) -> int:
    """Months since January of the year 0."""
    return 12 * day.year + day.month - 1


@_remembered
def add_months(day: date, months: int, roll_day: int) -> date:
    """`roll_day` of the month so many months on, or that month's last day if it is too short."""
    year, month = divmod(month_number(day) + months, 12)
    return date(year, month + 1, roll_day if roll_day <= 28 else min(roll_day, calendar.monthrange(year, month + 1)[1]))


def schedule(
    holidays: str | None,
    start: date,
    end: date,
    months: int,
    roll_day: int,
    regular: Sequence[date | None] = (None, None),
) -> list[date]:
    """The periods' boundaries, rolled by modified following if there is a calendar.

    Those between `start` and `end` fall on `roll_day`, `months` apart. `regular` holds the first and the last of them,
    where known, and so makes odd periods at the ends. With neither they count back from `end`, and a stub comes first.
    """
    first, last = regular
    earliest, anchor = month_number(first or start), month_number(last or first or end)
    cycle = range(earliest + (anchor - earliest) % months, month_number(last or end) + 1, months)
    if cycle and _roll_date(None, cycle[0], roll_day) <= start:
        cycle = cycle[1:]
    if cycle and _roll_date(None, cycle[-1], roll_day) >= end:
        cycle = cycle[:-1]
    inner = map(_roll_date, repeat(holidays), cycle, repeat(roll_day))
    return sorted({modified_following(holidays, start), *inner, modified_following(holidays, end)})


@cache  # it has few keys, and keeping them in order of use costs more than the look-up
def _roll_date(holidays: str | None, month: int, roll_day: int) -> date:
    """`roll_day` of a month that is counted from the year 0, moved to a business day."""
    return modified_following(holidays, add_months(date(month // 12, month % 12 + 1, 1), 0, roll_day))


def years_from(today: date, days: list[date]) -> Floats:
    origin = today.toordinal()
    return np.array([(day.toordinal() - origin) / 365 for day in days])


@_remembered
def spot_date(holidays: str | None, today: date, spot_days: int) -> date:
    return following(holidays, advance(holidays, today, spot_days))


def year_fractions(count: DayCount, boundaries: list[date]) -> Floats:
    """Of the periods between these days."""
    return np.fromiter(map(count, boundaries, boundaries[1:]), np.float64, len(boundaries) - 1)


def actual_360(start: date, end: date) -> float:
    return (end - start).days / 360


def actual_365(start: date, end: date) -> float:
    return (end - start).days / 365


def thirty_360(start: date, end: date) -> float:
    """The bond basis."""
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


OWN_DAY_COUNTS: Mapping[str, DayCount] = {"30/360": thirty_360, "ACT/360": actual_360, "ACT/365": actual_365}


def day_count_of(name: str, boundaries: list[date], months: int) -> DayCount:
    """One of DAY_COUNTS, for a leg whose regular periods last `months`. Those of the indices need no QuantLib."""
    return OWN_DAY_COUNTS.get(name) or partial(_counted_by_quantlib, name, boundaries, months)


def _counted_by_quantlib(name: str, boundaries: list[date], months: int, start: date, end: date) -> float:
    """`end` is one of the `boundaries`. ACT/ACT measures an odd period against the regular one that it stands for."""
    first, last = boundaries[boundaries.index(end) - 1], end
    is_odd = abs((last - add_months(first, months, first.day)).days) >= SHORTEST_STUB
    if is_odd and first == boundaries[0]:
        first = add_months(last, -months, last.day)
    elif is_odd:
        last = add_months(first, months, first.day)
    counter = DAY_COUNTS[name][1](quantlib(f"The {name} day count"))
    return float(counter.yearFraction(*map(quantlib_date, (start, end, first, last))))
