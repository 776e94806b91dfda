"""ORE's names for calendars and day counts, its schedules, and its lists of a value for each period."""

import datetime
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.market import dates
from driftgrid.market.tenor import MAX_PERIODS
from driftgrid.numerics.deferred import ql

_Value = TypeVar("_Value")


def _by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    """With each one's usual spelling first, for messages."""
    usual = {others.split("|")[0]: name for name, others in spellings.items()}
    return usual | {other: name for name, others in spellings.items() for other in others.split("|")}


# By QuantLib's class and variant. ORE's "US", "30/360" and "ACT/ACT" are not those of driftgrid's own files.
_CALENDARS = _by_spelling(
    {
        "TARGET": "TARGET|EUR|TGT|EUTA",
        "UnitedStates.Settlement": "US|USD|USA|US-SET|NYB|USNY",
        "UnitedStates.SOFR": "US-SOFR",
        "UnitedStates.GovernmentBond": "US-GOV",
        "UnitedStates.FederalReserve": "US-FED",
        "UnitedKingdom": "UK|GB|GBP|GBR|LNB|GBLO",
        "Japan": "JP|JPY|JPN|TKB|JPTO",
        "Switzerland": "CH|CHF|CHE|ZUB|CHZU",
        "Canada": "CA|CAD|CAN|TRB|CATO",
        "Australia": "AU|AUD|AUS|SYB",
        "WeekendsOnly": "WeekendsOnly",
        "NullCalendar": "NullCalendar",
    }
)
DAY_COUNTS = _by_spelling(
    {
        "Actual360": "A360|Actual/360|ACT/360",
        "Actual365Fixed": "A365|A365F|Actual/365 (Fixed)|ACT/365|ACT/365.FIXED",
        "Thirty360.USA": "30/360|T360|30/360 US|30/360 (US)|30U/360|30US/360",
        "Thirty360.BondBasis": "30/360 (Bond Basis)",
        "Thirty360.European": "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA",
        "Thirty360.German": "30E/360.ISDA|30E/360 ISDA|30E/360E|30/360 German|30/360 (German)",
        "ActualActual.ISDA": "ACT/ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)|ACT",
        "ActualActual.ISMA": "ACT/ACT.ICMA|ActActISMA|ActActICMA|ACT/ACT.ISMA|Actual/Actual (ISMA)|Actual/Actual "
        "(ICMA)",
        "ActualActual.AFB": "ACT/ACT.AFB|ActActAFB|Actual/Actual (AFB)",
    }
)
_CONVENTIONS = _by_spelling(
    {
        "Following": "F|Following",
        "ModifiedFollowing": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "Preceding": "P|Preceding",
        "ModifiedPreceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "Unadjusted": "U|Unadjusted|INDIFF|NONE",
    }
)
_RULES = ("Forward", "Backward", "Zero", "ThirdWednesday", "Twentieth", "TwentiethIMM")
_UNITS = {"D": 1, "W": 7, "M": 30, "Y": 365}  # in days, roughly


class Accrual(NamedTuple):
    start: datetime.date
    end: datetime.date
    regular: tuple[datetime.date, datetime.date]  # the period that an odd one stands for, under ACT/ACT ICMA


@cache
def _made(name: str) -> Any:
    kind, _, variant = name.partition(".")
    return getattr(ql, kind)(getattr(getattr(ql, kind), variant)) if variant else getattr(ql, kind)()


def year_fraction(day_count: str, period: Accrual, start: datetime.date, end: datetime.date) -> float:
    return float(_made(day_count).yearFraction(*map(dates.quantlib_date, (start, end, *period.regular))))


def calendar_in(element: Element) -> Any:
    """Several, with commas between them, are joined. A blank has no holidays and no weekends."""
    known, names = {key.upper(): name for key, name in _CALENDARS.items()}, {"NULLCALENDAR"}
    if element:
        names = {name.strip().upper() for name in element.text().split(",")}
    if not names <= known.keys():
        element.refuse(f", which is not read. Choose among {', '.join(list(_CALENDARS)[:12])}")
    return reduce(ql.JointCalendar, (_made(known[name]) for name in sorted(names)))


def convention_in(element: Element, default: str) -> int:
    return int(getattr(ql, element.choice(_CONVENTIONS, default)))


def period_in(element: Element) -> Any:
    """A blank is no days."""
    if not element:
        return ql.Period(0, ql.Days)
    if not re.fullmatch("[0-9]{1,3}[DWMY]|[0-9]{1,2}Y[0-9]{1,2}M", text := element.text().upper()):
        element.refuse(". Give a period such as 2D, 6M or 1Y")
    return ql.Period(text)


def shift_in(parent: Element, prefix: str, sign: int) -> Callable[[datetime.date], datetime.date]:
    """By a Period, a Calendar and a Convention, whose names all start with `prefix`."""
    period, calendar = period_in(parent[f"{prefix}Period"]), calendar_in(parent[f"{prefix}Calendar"])
    convention, step = (
        convention_in(parent[f"{prefix}Convention"], "U"),
        ql.Period(sign * period.length(), period.units()),
    )
    return lambda day: calendar.advance(dates.quantlib_date(day), step, convention).to_date()


def days_in(schedule: Element) -> list[datetime.date]:
    return sorted({day.to_date() for part in _parts(schedule) for day in part})


def accruals_in(schedule: Element) -> tuple[list[Accrual], Any]:
    """And the calendar that their payments default to."""
    parts, periods = _parts(schedule), []
    for part in (part for part in parts if len(part) > 1):
        for coupon in map(ql.as_coupon, ql.FixedRateLeg(part, ql.Actual360(), [1.0], [0.0])):
            regular = coupon.referencePeriodStart().to_date(), coupon.referencePeriodEnd().to_date()
            periods.append(Accrual(coupon.accrualStartDate().to_date(), coupon.accrualEndDate().to_date(), regular))
    periods.sort()
    if not 0 < len(periods) <= MAX_PERIODS or min(map(len, parts)) < 2:
        schedule.fail(f"has a part with no period, or over {MAX_PERIODS:,} periods. Check its dates")
    for earlier, later in pairwise(periods):
        if earlier.end != later.start:
            schedule.fail(f"has a period to {earlier.end}, and the next from {later.start}. Make them meet")
    if any(period.end <= period.start for period in periods):
        schedule.fail("has two dates that roll to one day. Check its dates")
    # A schedule's own `calendar()` points into it, and would not outlive it.
    first = next(filter(None, [*schedule.all("Dates"), *schedule.all("Rules")]))
    return periods, calendar_in(first["Calendar"])


def _parts(schedule: Element) -> list[Any]:
    parts = [*map(_by_rules, filter(None, schedule.all("Rules"))), *map(_listed, filter(None, schedule.all("Dates")))]
    if not parts:
        schedule.check_all_read()
        schedule.fail("has neither Rules nor Dates. Give one of them")
    return parts


def _by_rules(rules: Element) -> Any:
    start, end = rules["StartDate"].date(), rules["EndDate"].date()
    if end <= start:
        rules["EndDate"].refuse(f", and StartDate is {start}. Give a later one")
    rule, tenor = rules["Rule"].word(_RULES, "Forward"), rules["Tenor"].text().upper()
    period = ql.Period(0, ql.Days) if tenor == "1T" else period_in(rules["Tenor"])
    if rule != "Zero" and 0 < period.length() * _UNITS[str(period)[-1]] < (end - start).days / MAX_PERIODS / 2:
        rules["Tenor"].refuse(f", which makes over {MAX_PERIODS:,} periods. Give a longer one")
    calendar, convention = calendar_in(rules["Calendar"]), convention_in(rules["Convention"], "MF")
    at_end = convention_in(rules["TermConvention"], "MF") if rules["TermConvention"] else convention
    odd = [dates.quantlib_date(rules[name].date()) if rules[name] else ql.Date() for name in ("FirstDate", "LastDate")]
    for name in ("AdjustEndDateToPreviousMonthEnd", "RemoveFirstDate", "RemoveLastDate"):
        rules[name].must_be(False, Element.answer)
    terms = period, calendar, convention, at_end, getattr(ql.DateGeneration, rule), rules["EndOfMonth"].answer(False)
    try:
        return ql.Schedule(dates.quantlib_date(start), dates.quantlib_date(end), *terms, *odd)
    except RuntimeError as error:
        rules.fail(f"gives no schedule: {error}. Check its dates")


def _listed(listed: Element) -> Any:
    calendar, convention = calendar_in(listed["Calendar"]), convention_in(listed["Convention"], "U")
    listed["Tenor"].ignore()
    listed["EndOfMonth"].must_be(False, Element.answer)
    days = {calendar.adjust(dates.quantlib_date(each.date()), convention) for each in listed["Dates"].all("Date")}
    if not 0 < len(days) <= MAX_PERIODS + 1:
        listed.fail(f"has {len(days):,} dates. Give from 1 to {MAX_PERIODS + 1:,}")
    return ql.Schedule(sorted(days), calendar, convention)


def for_each(
    days: Sequence[datetime.date], listed: Element, read: Callable[[Element], _Value], default: _Value | None = None
) -> list[_Value]:
    """A list such as Rates has a value for each day, with its last repeated, or from each `startDate` on."""
    items = listed.all(listed.tag[:-1])
    if not any(items):
        listed.check_all_read()
        if default is None:
            listed.fail(f"has no {listed.tag[:-1]}. Give one")
        return [default] * len(days)
    starts, values = [item.attribute("startDate") for item in items], list(map(read, items))
    if not any(starts):
        if len(values) > len(days):
            listed.fail(f"has {len(values):,} values for {len(days):,} dates. Remove some")
        return values + values[-1:] * (len(days) - len(values))
    if starts[0] and starts[0].date() > days[0]:
        starts[0].refuse(f", and the first date is {days[0]}. Leave it out")
    changes = [start.date() for start in starts[1:]]
    if changes != sorted(set(changes)):
        listed.fail("has startDates that do not rise. Sort them and remove repeats")
    return [values[bisect_right(changes, day)] for day in days]
