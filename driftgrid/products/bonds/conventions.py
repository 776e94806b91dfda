"""A bond's periods on a calendar. QuantLib counts the days of its coupons, odd ones included."""

import datetime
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
_SERIAL_OF_ORDINAL = -693_594  # QuantLib counts days as Excel does


def name_or_object(known: dates.Named, quantlib_class: str, argument: str, given: object) -> object:
    """A bond's calendar or day count is one of the `known` names, or QuantLib's own."""
    return given if is_quantlib(given, quantlib_class) else dates.name_in(known, argument, given, "pass QuantLib's")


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
        days = [
            dates.add_months(start, months * step, dates.MONTH_END if at_month_ends else start.day)
            for step in range(count)
        ]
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
        return dates.quantlib_date(self.today + datetime.timedelta(round(365 * time)))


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
        calendar = dates.calendar_of(self.calendar) if isinstance(self.calendar, str) else self.calendar
        counter = dates.DAY_COUNTS[self.day_count][1](ql) if isinstance(self.day_count, str) else self.day_count
        roll = getattr(ql, ROLLS[self.roll])
        unrolled = self._days(today)
        regular = [True] * (len(unrolled) - 1)
        regular[0], regular[-1] = self._is_regular(*unrolled[:2]), self._is_regular(*unrolled[-2:])
        accrual = roll if self.rolls_accrual else ql.Unadjusted
        days = [calendar.adjust(dates.quantlib_date(day), accrual) for day in unrolled]
        if (np.diff(times_of(today, days)) <= 0).any():
            raise InputError("Two of the bond's coupon dates roll to one day. Check start and first_coupon.")
        period, month_ends = ql.Period(self.months, ql.Months), self._roll_day() == dates.MONTH_END
        schedule = ql.Schedule(
            days, calendar, accrual, accrual, period, ql.DateGeneration.Backward, month_ends, regular
        )
        # With no calendar nothing rolls, but business days still leave out weekends.
        working = ql.WeekendsOnly() if isinstance(self.calendar, str) and self.calendar == "none" else calendar
        ex_coupon = {"exCouponPeriod": ql.Period(self.ex_coupon_days, ql.Days), "exCouponCalendar": working}
        leg = ql.FixedRateLeg(schedule, counter, [1.0], [1.0], roll, **ex_coupon if self.ex_coupon_days else {})
        coupons = list(map(ql.as_coupon, leg))
        settling = working if self.settlement_days else calendar
        settlement = settling.advance(dates.quantlib_date(today), self.settlement_days, ql.Days)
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
        return dates.MONTH_END if self.end_of_month else max(anchor.day, *others)

    def _is_regular(self, start: datetime.date, end: datetime.date) -> bool:
        roll_day = self._roll_day()
        return dates.add_months(start, 0, roll_day) == start and dates.add_months(start, self.months, roll_day) == end

    def _days(self, today: datetime.date) -> list[datetime.date]:
        """The periods' boundaries, before any rolling. With no start, the first is a whole period or more ago."""
        anchor, months, first = self._anchor(), self.months, self.first_coupon
        back = (dates.month_number(anchor) - dates.month_number(min(today, anchor))) // months + 2
        start = self.start or dates.add_months(anchor, -back * months, self._roll_day())
        days = dates.schedule(None, start, self.maturity, months, self._roll_day(), (first, self.last_coupon))
        if first and first not in days:
            raise InputError(
                f"first_coupon is {first} and last_coupon is {anchor}, which are not whole periods apart. Check both."
            )
        return days
