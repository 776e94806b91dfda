"""A bond's periods on a calendar. QuantLib counts the days where odd periods need a rule of their own."""

import datetime
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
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
_ROLLED: dict[str, Callable[[str | None, datetime.date], datetime.date]] = {
    "following": dates.following,
    "modified-following": dates.modified_following,
}
_SERIAL_OF_ORDINAL = -693_594  # QuantLib counts days as Excel does


def name_or_object(known: dates.Named, quantlib_class: str, argument: str, given: object) -> object:
    """A bond's calendar or day count is one of the `known` names, or QuantLib's own."""
    return given if is_quantlib(given, quantlib_class) else dates.name_in(known, argument, given, "pass QuantLib's")


class Coupon(NamedTuple):
    start: datetime.date
    end: datetime.date
    year_fraction: dates.DayCount  # within this period
    ex_coupon: datetime.date | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class DatedPeriods(Periods):
    """It may hold QuantLib's objects, and so serves only while a bond is resolved."""

    today: datetime.date
    coupons: list[Coupon]
    rolled: Callable[[datetime.date], datetime.date]  # a day, to that of its payment

    def time_of(self, day: When) -> float:
        assert isinstance(day, datetime.date)
        return (day - self.today).days / 365

    def every(self, start: When, end: float, years: float) -> Floats:
        assert isinstance(start, datetime.date)
        months, count = round(12 * years), int((end - self.time_of(start)) / years) + 2
        # From a coupon on a month's last day, the calls stay with the coupons.
        at_month_ends = dates.is_month_end(None, start) and all(
            dates.is_month_end(None, self._day(time)) for time in self.times[1:].tolist()
        )
        days = [
            dates.add_months(start, months * step, dates.MONTH_END if at_month_ends else start.day)
            for step in range(count)
        ]
        times = dates.years_from(self.today, days)
        return times[times <= end + SAME_TIME]

    def business_days(self, times: Floats) -> Floats:
        return dates.years_from(self.today, [self.rolled(self._day(time)) for time in times.tolist()])

    def accrued(self, periods: Integers, times: Floats) -> Floats:
        fractions = []
        for period, time in zip(periods.tolist(), times.tolist(), strict=True):
            start, end, count, _ = self.coupons[period]
            fractions.append(count(start, min(max(self._day(time), start), end)))
        return np.array(fractions)

    def fixing_accruals(self) -> Floats:
        if self.rules is None:
            return self.accruals
        return np.array([self.rules.floating_count(coupon.start, coupon.end) for coupon in self.coupons])

    def is_ex_coupon(self, period: int) -> bool:
        day = self.coupons[period].ex_coupon
        return day is not None and day <= self._day(self.settlement)

    def _day(self, time: float) -> datetime.date:
        return datetime.date.fromordinal(self.today.toordinal() + round(365 * time))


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
    coupons: list[Any],
    today: datetime.date,
    calendar: Any,
    settlement: Any,
    frequency: float,
    *,
    roll: str = "following",
    rules: SwapConventions | None = None,
) -> DatedPeriods:
    """From QuantLib's coupons, calendar and settlement date."""
    own = [
        Coupon(
            _day_of(coupon.accrualStartDate()),
            _day_of(coupon.accrualEndDate()),
            partial(_counted_in, coupon),
            _day_of(day) if (day := coupon.exCouponDate()).serialNumber() else None,
        )
        for coupon in coupons
    ]
    times = _times_within_limit(today, [own[0].start, *(coupon.end for coupon in own)])
    convention = getattr(dates.quantlib("A bond's calendar"), ROLLS[roll])
    return DatedPeriods(
        times=times,
        accruals=np.array([coupon.accrualPeriod() for coupon in coupons]),
        payments=times_of(today, [coupon.date() for coupon in coupons]),
        settlement=float(max(times_of(today, [settlement])[0], times[0])),
        frequency=frequency,
        today=today,
        rules=rules,
        coupons=own,
        rolled=lambda day: _day_of(calendar.adjust(dates.quantlib_date(day), convention)),
    )


def _day_of(quantlib_date: Any) -> datetime.date:
    return datetime.date.fromordinal(quantlib_date.serialNumber() - _SERIAL_OF_ORDINAL)


def _counted_in(coupon: Any, start: datetime.date, end: datetime.date) -> float:
    reference = coupon.referencePeriodStart(), coupon.referencePeriodEnd()
    return float(coupon.dayCounter().yearFraction(dates.quantlib_date(start), dates.quantlib_date(end), *reference))


def _times_within_limit(today: datetime.date, days: list[datetime.date]) -> Floats:
    times = dates.years_from(today, days)
    if times[-1] > MAX_YEARS:
        raise InputError(f"maturity is {days[-1]}, more than {MAX_YEARS:g} years after {today}. Check both dates.")
    return times


def _check_apart(days: list[Any]) -> None:
    if not all(map(operator.lt, days, days[1:])):
        raise InputError("Two of the bond's coupon dates roll to one day. Check start and first_coupon.")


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
        count = dates.OWN_DAY_COUNTS.get(self.day_count) if isinstance(self.day_count, str) else None
        if count is None or not isinstance(self.calendar, str) or self.ex_coupon_days:
            return self._periods_by_quantlib(today)
        # Building QuantLib's coupons and reading them back takes many times as long as this.
        holidays = None if self.calendar == "none" else self.calendar
        rolled = partial(_ROLLED[self.roll], holidays) if self.roll in _ROLLED else partial(dates.following, None)
        unrolled = self._days(today)
        paid = list(map(rolled, unrolled))
        days = paid if self.rolls_accrual else unrolled
        _check_apart(days)
        times, settlement = _times_within_limit(today, days), dates.spot_date(holidays, today, self.settlement_days)
        return DatedPeriods(
            times=times,
            accruals=dates.year_fractions(count, days),
            payments=dates.years_from(today, paid[1:]),
            settlement=max((settlement - today).days / 365, times.item(0)),
            frequency=12 / self.months,
            today=today,
            rules=self.rules,
            coupons=[Coupon(start, end, count) for start, end in pairwise(days)],
            rolled=rolled,
        )

    def _periods_by_quantlib(self, today: datetime.date) -> DatedPeriods:
        ql = dates.quantlib("A bond's calendar")
        calendar = dates.calendar_of(self.calendar) if isinstance(self.calendar, str) else self.calendar
        counter = dates.DAY_COUNTS[self.day_count][1](ql) if isinstance(self.day_count, str) else self.day_count
        roll = getattr(ql, ROLLS[self.roll])
        unrolled = self._days(today)
        regular = [True] * (len(unrolled) - 1)
        regular[0], regular[-1] = self._is_regular(*unrolled[:2]), self._is_regular(*unrolled[-2:])
        accrual = roll if self.rolls_accrual else ql.Unadjusted
        days = [calendar.adjust(dates.quantlib_date(day), accrual) for day in unrolled]
        _check_apart(days)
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
        return periods_of_coupons(coupons, *terms, roll=self.roll, rules=self.rules)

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
