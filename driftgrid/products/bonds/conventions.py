"""A bond's periods on a calendar. QuantLib knows the holidays, the day counts and the odd coupons."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market import dates
from driftgrid.market.indices import SwapConventions
from driftgrid.market.quantlib_curves import is_quantlib
from driftgrid.market.tenor import MAX_YEARS, SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.products.bonds.periods import Periods, When

ROLLS = {"following": "Following", "modified-following": "ModifiedFollowing", "none": "Unadjusted"}
# Each name, the other ways in which it is written, and QuantLib's object.
_Named = Mapping[str, tuple[str, Callable[[Any], Any]]]
_DAY_COUNTS: _Named = {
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
_CALENDARS: _Named = {
    "US": ("USA|USD|UNITEDSTATES|NEWYORK|NYC?|USGS|SIFMA", lambda ql: ql.UnitedStates(ql.UnitedStates.GovernmentBond)),
    "SOFR": ("", lambda _: dates.calendar_of("SOFR")),
    "TARGET": ("TARGET2|EUR|EUTA", lambda _: dates.calendar_of("TARGET")),
    "London": ("UK|GBP|UNITEDKINGDOM|GBLO", lambda _: dates.calendar_of("London")),
    "Tokyo": ("JAPAN|JPY?|JPTO", lambda _: dates.calendar_of("Tokyo")),
    "Zurich": ("SWITZERLAND|CHF?|CHZU", lambda _: dates.calendar_of("Zurich")),
    "Toronto": ("CANADA|CAD?|CATO", lambda _: dates.calendar_of("Toronto")),
    "Sydney": ("AUSTRALIA|AUD?|AUSY", lambda _: dates.calendar_of("Sydney")),
    "weekends": ("WEEKENDSONLY", lambda ql: ql.WeekendsOnly()),
    "none": ("NULL", lambda ql: ql.NullCalendar()),
}
_SERIAL_OF_ORDINAL = -693_594  # QuantLib counts days as Excel does


def checked_day_count(given: object) -> object:
    return given if is_quantlib(given, "DayCounter") else _name_in(_DAY_COUNTS, "day_count", given)


def checked_calendar(given: object) -> object:
    return given if is_quantlib(given, "Calendar") else _name_in(_CALENDARS, "calendar", given)


def _name_in(known: _Named, argument: str, given: object) -> str:
    def letters(text: str) -> str:
        return re.sub(r"[\s_./()-]", "", text.upper()).replace("ACTUAL", "ACT")

    for name, (spellings, _) in known.items():
        if isinstance(given, str) and letters(given) and re.fullmatch(f"{letters(name)}|{spellings}", letters(given)):
            return name
    raise InputError(f"{argument} is {given!r:.60}. Choose one of {', '.join(known)}, or pass QuantLib's.")


@dataclass(frozen=True, eq=False, kw_only=True)
class DatedPeriods(Periods):
    """It holds QuantLib's objects, and so serves only while a bond is resolved."""

    today: datetime.date
    coupons: list[Any]
    calendar: Any
    roll: int

    def time_of(self, day: When) -> float:
        assert isinstance(day, datetime.date)
        return (day - self.today).days / 365

    def every(self, start: When, end: float, years: float) -> Floats:
        assert isinstance(start, datetime.date)
        months, count = round(12 * years), int((end - self.time_of(start)) / years) + 2
        # From a coupon on a month's last day, the calls stay with the coupons.
        inner = [self._day(time).to_date() for time in self.times[1:].tolist()]
        at_month_ends = all(dates.is_month_end(None, day) for day in (start, *inner))
        days = [dates.add_months(start, months * step, 31 if at_month_ends else start.day) for step in range(count)]
        times = dates.years_from(self.today, days)
        return times[times <= end + SAME_TIME]

    def business_days(self, times: Floats) -> Floats:
        return times_of(self.today, [self.calendar.adjust(self._day(time), self.roll) for time in times.tolist()])

    def accrued(self, periods: Integers, times: Floats) -> Floats:
        fractions = []
        for period, time in zip(periods.tolist(), times.tolist(), strict=True):
            coupon = self.coupons[period]
            start, reference = coupon.accrualStartDate(), (coupon.referencePeriodStart(), coupon.referencePeriodEnd())
            day = min(max(self._day(time), start), coupon.accrualEndDate())
            fractions.append(coupon.dayCounter().yearFraction(start, day, *reference))
        return np.array(fractions)

    def fixing_accruals(self) -> Floats:
        if self.rules is None:
            return self.accruals
        ends = [(coupon.accrualStartDate().to_date(), coupon.accrualEndDate().to_date()) for coupon in self.coupons]
        return np.array([self.rules.floating_count(*each) for each in ends])

    def is_ex_coupon(self, period: int) -> bool:
        day = self.coupons[period].exCouponDate()
        return bool(day != type(day)() and day <= self._day(self.settlement))

    def _day(self, time: float) -> Any:
        return _date(self.today + datetime.timedelta(round(365 * time)))


def followed_by(first: DatedPeriods, later: DatedPeriods, has_turned: bool) -> DatedPeriods:
    return replace(
        first,
        times=np.append(first.times, later.times[1:]),
        accruals=np.append(first.accruals, later.accruals),
        payments=np.append(first.payments, later.payments),
        frequency=(later if has_turned else first).frequency,
        coupons=first.coupons + later.coupons,
    )


def times_of(today: datetime.date, days: list[Any]) -> Floats:
    origin = today.toordinal() + _SERIAL_OF_ORDINAL
    return np.array([(day.serialNumber() - origin) / 365 for day in days])


def _date(day: datetime.date) -> Any:
    return dates.quantlib("A bond's calendar").Date.from_date(day)


def periods_of_coupons(
    coupons: list[Any], today: datetime.date, calendar: Any, settlement: Any, frequency: float, **others: Any
) -> DatedPeriods:
    ql = dates.quantlib("A bond's calendar")
    times = times_of(today, [coupons[0].accrualStartDate(), *(coupon.accrualEndDate() for coupon in coupons)])
    if times[-1] > MAX_YEARS:
        end = coupons[-1].accrualEndDate().ISO()
        raise InputError(f"maturity is {end}, more than {MAX_YEARS:g} years after {today}. Check both dates.")
    return DatedPeriods(
        times=times,
        accruals=np.array([coupon.accrualPeriod() for coupon in coupons]),
        payments=times_of(today, [coupon.date() for coupon in coupons]),
        settlement=float(max(times_of(today, [settlement])[0], times[0])),
        frequency=frequency,
        today=today,
        coupons=coupons,
        calendar=calendar,
        **{"roll": ql.Following} | others,
    )


class Conventions(NamedTuple):
    """As `CallableBond` has them, with the defaults settled."""

    start: datetime.date | None
    maturity: datetime.date
    first_coupon: datetime.date | None
    last_coupon: datetime.date | None
    months: int
    end_of_month: bool
    calendar: Any
    day_count: Any
    roll: str
    rolls_accrual: bool
    settlement_days: int
    ex_coupon_days: int
    rules: SwapConventions | None

    def periods(self, today: datetime.date) -> DatedPeriods:
        ql = dates.quantlib("A bond's calendar")
        calendar = _CALENDARS[self.calendar][1](ql) if isinstance(self.calendar, str) else self.calendar
        counter = _DAY_COUNTS[self.day_count][1](ql) if isinstance(self.day_count, str) else self.day_count
        roll = getattr(ql, ROLLS[self.roll])
        days = [_date(day) for day in self._days(today)]
        regular = [True] * (len(days) - 1)
        regular[0], regular[-1] = self._is_regular(days[0], days[1]), self._is_regular(days[-2], days[-1])
        accrual = roll if self.rolls_accrual else ql.Unadjusted
        days, period = [calendar.adjust(day, accrual) for day in days], ql.Period(self.months, ql.Months)
        if (np.diff(times_of(today, days)) <= 0).any():
            raise InputError("Two of the bond's coupon dates roll to one day. Check start and first_coupon.")
        rule, month_ends = ql.DateGeneration.Backward, self._roll_day() == 31
        schedule = ql.Schedule(days, calendar, accrual, accrual, period, rule, month_ends, regular)
        # With no calendar nothing rolls, but business days still leave out weekends.
        working = ql.WeekendsOnly() if isinstance(self.calendar, str) and self.calendar == "none" else calendar
        ex_coupon = {"exCouponPeriod": ql.Period(self.ex_coupon_days, ql.Days), "exCouponCalendar": working}
        leg = ql.FixedRateLeg(schedule, counter, [1.0], [1.0], roll, **ex_coupon if self.ex_coupon_days else {})
        coupons = list(map(ql.as_coupon, leg))
        settlement = (working if self.settlement_days else calendar).advance(
            _date(today), self.settlement_days, ql.Days
        )
        terms = (today, calendar, settlement, 12 / self.months)
        return periods_of_coupons(coupons, *terms, roll=roll, rules=self.rules)

    def _anchor(self) -> datetime.date:
        """A coupon date that is known to be regular."""
        return self.last_coupon or self.first_coupon or self.maturity

    def _roll_day(self) -> int:
        anchor = self._anchor()
        if not dates.is_month_end(None, anchor):
            return anchor.day
        # The end of a short month stands for a later day, if another of the bond's dates has one.
        others = (day.day for day in (self.first_coupon, self.maturity, self.start) if day)
        return 31 if self.end_of_month else max(anchor.day, *others)

    def _is_regular(self, start: Any, end: Any) -> bool:
        return (
            self._is_on_cycle(start.to_date())
            and dates.add_months(start.to_date(), self.months, self._roll_day()) == end.to_date()
        )

    def _is_on_cycle(self, day: datetime.date) -> bool:
        return dates.add_months(day, 0, self._roll_day()) == day

    def _days(self, today: datetime.date) -> list[datetime.date]:
        """The periods' boundaries, before any rolling. With no start, the first is a whole period or more ago."""
        anchor, months = self._anchor(), self.months
        earliest = self.start or min(today, anchor)
        back = (12 * (anchor.year - earliest.year) + anchor.month - earliest.month) // months + 2
        ahead = (12 * (self.maturity.year - anchor.year) + self.maturity.month - anchor.month) // months
        cycle = [dates.add_months(anchor, months * step, self._roll_day()) for step in range(-back, ahead + 1)]
        start, first = self.start or cycle[0], self.first_coupon or datetime.date.min
        if self.first_coupon and first not in cycle:
            raise InputError(
                f"first_coupon is {first} and last_coupon is {anchor}, which are not whole periods apart. Check both."
            )
        inner = [day for day in cycle if start < day < self.maturity and first <= day <= (self.last_coupon or day)]
        return [start, *inner, self.maturity]
