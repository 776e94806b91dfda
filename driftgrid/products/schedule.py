"""From a term sheet's dates to a schedule in years. This step is the same for every deal."""

import datetime
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.market import dates
from driftgrid.market.indices import INDICES, NO_INDEX, SwapConventions, index_name
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal

When = datetime.date | str | float


@dataclass(frozen=True, kw_only=True)
class Dates:
    """What every dated deal has. `DatedSwaption` describes these terms."""

    start: When
    maturity: When
    index: str | None = None
    period: float | None = None
    exercise_dates: Iterable[When] | None = None
    end_of_month: bool = False

    def __post_init__(self) -> None:
        checks.instance("end_of_month", self.end_of_month, bool, "True or False")
        object.__setattr__(self, "start", _checked_when("start", self.start))
        object.__setattr__(self, "maturity", _checked_when("maturity", self.maturity))
        if self.index is not None:
            object.__setattr__(self, "index", index_name(self.index))
        if self.period is not None:
            object.__setattr__(self, "period", whole_months("period", self.period, least=1) / 12)
        if self.exercise_dates is not None:
            object.__setattr__(self, "exercise_dates", _checked_calls(self.exercise_dates))

    def as_of(self, date: datetime.date | str) -> Deal:
        raise NotImplementedError


class Calendar(NamedTuple):
    """A deal's dates, seen from a valuation date."""

    terms: Dates
    rules: SwapConventions
    today: datetime.date
    spot: datetime.date

    @classmethod
    def of(cls, terms: Dates, date: datetime.date | str) -> "Calendar":
        today, rules = checked_date("date", date), INDICES[terms.index] if terms.index else NO_INDEX
        return cls(terms, rules, today, dates.spot_date(rules.holidays, today, rules.spot_days))

    def boundaries(self, months: int) -> list[datetime.date]:
        """Of periods of this length."""
        terms, holidays = self.terms, self.rules.holidays
        start, end = self._day("start", terms.start), self._day("maturity", terms.maturity)
        if (end - self.today).days > 365 * MAX_YEARS:
            raise InputError(f"maturity is {end}, more than {MAX_YEARS:g} years after {self.today}. Check both dates.")
        # A maturity at a short month's end stands for a later day of the month, if the deal starts on one.
        roll_day = self.spot.day if isinstance(terms.maturity, float) else end.day
        if start.day > roll_day and dates.add_months(end, 0, start.day) == end:
            roll_day = start.day
        if terms.end_of_month and dates.is_month_end(holidays, end):
            roll_day = dates.MONTH_END
        elif terms.end_of_month and dates.is_month_end(holidays, start):
            warn(f"end_of_month has no effect, since the maturity on {end} does not end its month. Check that date.")
        days = dates.schedule(holidays, start, end, months, roll_day)
        if end < start or len(days) < 2:
            raise InputError(f"maturity is {end}, which leaves no period after the start on {start}. Give a later one.")
        # So short a stub usually comes from a maturity that was typed as rolled.
        if len(days) > 2 and days[0] >= self.today and (days[1] - days[0]).days < dates.SHORTEST_STUB:
            warn(
                f"The first period runs only from {days[0]} to {days[1]}, since periods count back from the maturity "
                f"on {end}. If no stub is meant, give start and maturity on the same day of the month."
            )
        return days

    def listed(self, name: str, given: Iterable[Any]) -> list[datetime.date]:
        """A leg's explicit boundaries. Its ends are the deal's, either as given or as rolled."""
        days = list(given)
        for term, day in zip(("start", "maturity"), (days[0], days[-1]), strict=True):
            own = self._day(term, getattr(self.terms, term))
            if day not in (own, dates.modified_following(self.rules.holidays, own)):
                raise InputError(f"{term} is {own}, and {name} runs from {days[0]} to {days[-1]}. Make them agree.")
        return days

    def periods(self, days: list[datetime.date], count: dates.DayCount) -> tuple[Floats, Floats, Floats]:
        """Times, accruals and payment times."""
        rules, times = self.rules, dates.years_from(self.today, days)
        accruals = dates.year_fractions(count, days)
        if not rules.payment_days:
            return times, accruals, times[1:]
        payments = list(map(dates.advance, repeat(rules.holidays), days[1:], repeat(rules.payment_days)))
        return times, accruals, dates.years_from(self.today, payments)

    def calls(self) -> list[datetime.date]:
        """Those listed. Years name a period's start, so they roll as it does; a date stays as it is."""
        return [
            when
            if isinstance(when, datetime.date)
            else dates.modified_following(self.rules.holidays, self._day("exercise_dates", when))
            for when in self.terms.exercise_dates or ()
        ]

    def in_dates(self) -> dict[str, Any]:
        """The terms that may count from the spot date, as the dates that they mean today."""
        ends = {name: self._day(name, getattr(self.terms, name)) for name in ("start", "maturity")}
        return ends | {"exercise_dates": tuple(self.calls()) or None}

    def _day(self, name: str, when: When) -> datetime.date:
        if isinstance(when, datetime.date):
            return when
        months = round(12 * float(when))
        month_ends = self.terms.end_of_month and months > 0 and dates.is_month_end(self.rules.holidays, self.spot)
        return checked_date(name, dates.add_months(self.spot, months, dates.MONTH_END if month_ends else self.spot.day))


def whole_months(name: str, years: object, least: int = 0) -> int:
    months = 12 * checks.number(name, years)
    if not least - 0.01 <= months <= 12 * MAX_YEARS or abs(months - round(months)) > 0.01:
        raise InputError(
            f"{name} is {months / 12:g} years. Pass years that make a whole number of months, from {least} to "
            f"{12 * MAX_YEARS:,.0f}: 18 months are 1.5."
        )
    return round(months)


def checked_date(name: str, value: object) -> datetime.date:
    day = value if type(value) is datetime.date else checks.date(name, value)
    if not dates.FIRST_YEAR <= day.year <= dates.LAST_YEAR:
        raise InputError(f"{name} is {day}. Pass a date in the years {dates.FIRST_YEAR} to {dates.LAST_YEAR}.")
    return day


def checked_boundaries(name: str, given: Any) -> tuple[datetime.date, ...]:
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    days = tuple(checked_date(f"{name}[{i}]", each) for i, each in enumerate(listed))
    if len(days) < 2:
        raise InputError(f"{name} is {given!r:.60}. List every period's start, and then the last one's end.")
    for earlier, later in pairwise(days):
        if later <= earlier:
            raise InputError(f"{name} has {later} after {earlier}. Sort the dates and remove repeats.")
    return days


def _checked_when(name: str, value: object) -> datetime.date | float:
    return whole_months(name, value) / 12 if isinstance(value, numbers.Real) else checked_date(name, value)


def _checked_calls(given: Any) -> tuple[datetime.date | float, ...]:
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not listed:
        raise InputError("exercise_dates is empty. Pass at least one date, or leave it out.")
    return tuple(_checked_when(f"exercise_dates[{i}]", each) for i, each in enumerate(listed))
