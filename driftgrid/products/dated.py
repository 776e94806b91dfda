"""Swaptions with calendar dates and an index's conventions."""

import datetime
import operator
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, collected_warnings
from driftgrid.market import dates
from driftgrid.market.formulas import SIGNS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import checked_notionals
from driftgrid.products.schedule import Calendar, Dates, checked_boundaries
from driftgrid.products.swaptions import POSITIONS, Swaption, checked_strikes, fixed_leg, floating_leg

_MOST_NOTICE = 250  # business days


@dataclass(frozen=True, kw_only=True)
class DatedSwaption(Dates):
    """A Bermudan swaption as a term sheet gives it. Pricing it needs a curve with a date: see `Curve.as_of`.

    `start`, `maturity` and `exercise_dates` are dates, or years that count in whole months from the spot date.
    `index`, such as SOFR, ESTR, SONIA or EURIBOR6M, brings its market's conventions. Without one, both legs are
    unadjusted, 30/360 and half-yearly. `period`, in years, replaces the fixed leg's. A stub is short and comes first.
    `strike` and `notional` are one number, or one per fixed period. With `end_of_month`, a swap that matures on a
    month's last business day has all its periods end on such days.

    `fixed_dates` and `floating_dates` list a leg's period boundaries from `start` to `maturity`, and are not rolled.
    `day_count`, such as "ACT/365" or "30E/360", replaces the fixed leg's.

    `exercise_dates` default to the fixed periods' starts, and `european` keeps only the first. Each delivers the
    periods that start on or after it, is decided `notice_days` business days before, and costs `fee`. With
    `mid_period`, a call between coupons starts the swap that day, with short first periods. `american` adds every day
    from the first exercise date to the last, or to the maturity if fewer than two are listed.

    With `cancellable`, the deal is the swap on `side`, and a call ends it: yours if `position` is "long", the other
    party's if "short". Once that swap runs, `current_rate` is its floating period's fixing, or its overnight rate
    compounded so far. On the day that a EURIBOR period starts, it is that period's.
    """

    strike: ArrayLike
    side: str = "payer"
    notional: ArrayLike = 1.0
    notice_days: int = 0
    spread: float = 0.0
    fee: ArrayLike = 0.0
    position: str = "long"
    cancellable: bool = False
    european: bool = False
    current_rate: float | None = None
    mid_period: bool = False
    american: bool = False
    fixed_dates: Iterable[datetime.date | str] | None = None
    floating_dates: Iterable[datetime.date | str] | None = None
    day_count: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("side", self.side, SIGNS)
        checks.choice("position", self.position, POSITIONS)
        for name in ("cancellable", "european", "mid_period", "american"):
            checks.instance(name, getattr(self, name), bool, "True or False")
        if self.european and self.american:
            raise InputError("Both european and american are set. Keep one of them.")
        if self.current_rate is not None and not self.cancellable:
            raise InputError("current_rate is given, but only a cancellable swap has a running period. Leave it out.")
        if self.european and (calls := len(list(self.exercise_dates or ()))) > 1:
            raise InputError(f"exercise_dates has {calls} dates, and a European has one. Leave out european.")
        object.__setattr__(self, "strike", _frozen(checked_strikes(self.strike)))
        object.__setattr__(self, "notional", _frozen(checked_notionals(self.notional)))
        object.__setattr__(self, "notice_days", checks.whole("notice_days", self.notice_days, 0, _MOST_NOTICE))
        object.__setattr__(self, "spread", checks.rate("spread", self.spread))
        object.__setattr__(self, "fee", _frozen(checks.array("fee", self.fee, (0, 1))))
        if self.current_rate is not None:
            object.__setattr__(self, "current_rate", checks.rate("current_rate", self.current_rate))
        for name in ("fixed_dates", "floating_dates"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_boundaries(name, given))
        if self.day_count is not None:
            name = dates.name_in(dates.DAY_COUNTS, "day_count", self.day_count, otherwise="leave it out")
            object.__setattr__(self, "day_count", name)

    def as_of(self, date: datetime.date | str) -> Swaption:
        """The deal in years (days / 365) from a valuation date. Exercise dates that have passed drop out."""
        calendar = Calendar.of(self, date)
        today, rules = calendar.today, calendar.rules
        months = round(12 * self.period) if self.period else rules.fixed_months
        fixed_days = (
            calendar.listed("fixed_dates", self.fixed_dates) if self.fixed_dates else calendar.boundaries(months)
        )
        floating_days = calendar.listed("floating_dates", self.floating_dates) if self.floating_dates else fixed_days
        if rules.floating_months and not self.floating_dates and (self.fixed_dates or rules.floating_months != months):
            with collected_warnings():  # the fixed leg has given them, or has dates of its own
                floating_days = calendar.boundaries(rules.floating_months)
        fixed_count = dates.day_count_of(self.day_count, fixed_days, months) if self.day_count else rules.fixed_count
        periods = calendar.periods(fixed_days, fixed_count)
        fixed = fixed_leg(*periods, np.array(self.notional), np.array(self.strike))
        if (floating_days, rules.floating_count) != (fixed_days, fixed_count):
            periods = calendar.periods(floating_days, rules.floating_count)
        calls, decisions = self._calls(calendar, fixed_days)
        if self.exercise_dates or self.american:
            call_times = dates.years_from(today, calls)
        else:
            call_times = fixed.times[self.cancellable : self.cancellable + len(calls)]
        return Swaption(
            fixed,
            floating_leg(*periods, fixed, self.spread),
            calls=call_times,
            decisions=dates.years_from(today, decisions) if self.notice_days else call_times,
            fees=checks.one_each("fee", np.array(self.fee), len(calls), "exercise date"),
            side=self.side,
            position=self.position,
            cancellable=self.cancellable,
            current_rate=self.current_rate,
            overnight=rules.overnight,
            date=today,
            index=rules if self.index else None,
            mid_period=self.mid_period,
            american=self.american,
            accrued=partial(accrued_on, today, [(fixed_days, fixed_count), (floating_days, rules.floating_count)]),
        )

    def _calls(
        self, calendar: Calendar, fixed_days: list[datetime.date]
    ) -> tuple[list[datetime.date], list[datetime.date]]:
        """The call dates, and the days on which they are decided."""
        holidays = calendar.rules.holidays
        if self.exercise_dates:
            calls = calendar.calls()
        else:
            calls = fixed_days[self.cancellable : -1][: 1 if self.european or self.american else None]
        if not calls:
            raise InputError("The swap has one fixed period, so it cannot be cancelled. Give a shorter period.")
        decisions = calls
        if self.notice_days:
            decisions = list(map(dates.advance, repeat(holidays), calls, repeat(-self.notice_days)))
        if not all(rising := list(map(operator.lt, decisions, decisions[1:]))):
            i = rising.index(False)
            raise InputError(
                f"exercise_dates has {calls[i + 1]} after {calls[i]}, and it is decided no later. "
                "Sort the dates and remove repeats."
            )
        if self.american and self.notice_days and decisions[0] < calendar.today:
            # The window is open, so its notice spans the holidays from today, and not those before its first day.
            decided = dates.following(holidays, calendar.today)
            earliest = dates.advance(holidays, decided, self.notice_days)
            if earliest < min(fixed_days[-1], calls[-1] if len(calls) > 1 else datetime.date.max):
                return [earliest, *calls[1:]], [decided, *decisions[1:]]
        return calls, decisions


def accrued_on(
    today: datetime.date, legs: list[tuple[list[datetime.date], dates.DayCount]], times: Floats
) -> list[Floats]:
    """A short first period is counted from its own start to its end, which on 30/360 is not the rest of the whole."""
    days, found = [today + datetime.timedelta(round(365 * time)) for time in times.tolist()], []
    for boundaries, count in legs:
        ends = [min(max(bisect_right(boundaries, day), 1), len(boundaries) - 1) for day in days]
        wholes = [count(boundaries[end - 1], boundaries[end]) for end in ends]
        found.append(np.subtract(wholes, [count(day, boundaries[end]) for day, end in zip(days, ends, strict=True)]))
    return found


def _frozen(values: Floats) -> float | tuple[float, ...]:
    return tuple(values.tolist()) if values.ndim else float(values)
