"""Swaptions with calendar dates and an index's conventions."""

import datetime
import operator
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.held import delivered_by, left_by
from driftgrid.contract.legs import Leg
from driftgrid.contract.stubs import Accrued
from driftgrid.errors import InputError, warn
from driftgrid.market import dates
from driftgrid.market.formulas import SIGNS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import largest
from driftgrid.products.calls import when
from driftgrid.products.schedule import Calendar, checked_date
from driftgrid.products.swap_terms import POSITIONS, SwapTerms, dated_legs, frozen, rates_of
from driftgrid.products.swaps import SettledSwap, held_swap, settled_swap
from driftgrid.products.swaptions import Swaption, check_settlement

_MOST_NOTICE = 250  # business days


@dataclass(frozen=True, kw_only=True)
class DatedSwaption(SwapTerms):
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
    `fixings` lists such rates, ending with the latest, where an earlier period is still to be paid.

    `settlement` is "physical", "cash" at the swap's value, or cash by "par-yield". `exercised` is the call that was
    used, by its date or the day of its decision. From that decision on, the trade is its swap, or has ended.
    """

    notice_days: int = 0
    fee: ArrayLike = 0.0
    cancellable: bool = False
    european: bool = False
    mid_period: bool = False
    american: bool = False
    settlement: str = "physical"
    exercised: datetime.date | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("cancellable", "european", "mid_period", "american"):
            checks.instance(name, getattr(self, name), bool, "True or False")
        check_settlement(self.settlement, self.cancellable, self.mid_period or self.american)
        if self.european and self.american:
            raise InputError("Both european and american are set. Keep one of them.")
        if rates_of(self) and not (self.cancellable or self.exercised):
            raise InputError(
                f"{'current_rate' if self.fixings is None else 'fixings'} is given, but only a cancellable swap has a "
                "running period, or a swaption that was exercised. Leave it out."
            )
        if self.european and (calls := len(list(self.exercise_dates or ()))) > 1:
            raise InputError(f"exercise_dates has {calls} dates, and a European has one. Leave out european.")
        object.__setattr__(self, "notice_days", checks.whole("notice_days", self.notice_days, 0, _MOST_NOTICE))
        object.__setattr__(self, "fee", frozen(checks.array("fee", self.fee, (0, 1))))
        if self.exercised is not None:
            object.__setattr__(self, "exercised", checked_date("exercised", self.exercised))

    def as_of(self, date: datetime.date | str) -> Swaption | SettledSwap:
        """The deal in years (days / 365) from a valuation date. Exercise dates that have passed drop out."""
        calendar = Calendar.of(self, date)
        (legs, fixed_days, accrued), today = dated_legs(self, calendar), calendar.today
        calls, decisions = self._calls(calendar, fixed_days)
        fees = checks.one_each("fee", np.array(self.fee), len(calls), "exercise date")
        if isinstance(self.exercised, datetime.date):
            number, call, decision = self._call_used(self.exercised, calendar, fixed_days)
            if decision <= today:
                return self._after_exercise(legs, accrued, (call - today).days / 365, fees.item(number), calendar)
        if self.exercise_dates or self.american:
            call_times = dates.years_from(today, calls)
        else:
            call_times = legs[0].times[self.cancellable : self.cancellable + len(calls)]
        return Swaption(
            *legs,
            calls=call_times,
            decisions=dates.years_from(today, decisions) if self.notice_days else call_times,
            fees=fees,
            side=self.side,
            position=self.position,
            cancellable=self.cancellable,
            rates=rates_of(self),
            settlement=self.settlement,
            date=today,
            index=calendar.rules if self.index else None,
            mid_period=self.mid_period,
            american=self.american,
            accrued=accrued,
        )

    def _call_used(
        self, day: datetime.date, calendar: Calendar, fixed_days: list[datetime.date]
    ) -> tuple[int, datetime.date, datetime.date]:
        """Its number, its date and the day of its decision."""
        holidays = calendar.rules.holidays
        calls, decisions = self._calls(calendar._replace(today=datetime.date.min), fixed_days)
        if self.american:
            end = calls[-1] if len(calls) > 1 else fixed_days[-1] - datetime.timedelta(1)
            if not calls[0] <= day <= end:
                raise InputError(
                    f"exercised is {day}, and the window runs from {calls[0]} to {end}. Give the day on which the "
                    "swap starts."
                )
            return 0, day, dates.advance(holidays, day, -self.notice_days)
        for days in (calls, decisions):
            for each in (day, dates.modified_following(holidays, day)):
                if each in days:
                    return days.index(each), calls[days.index(each)], decisions[days.index(each)]
        nearest = min(calls, key=lambda call: abs(call - day))
        raise InputError(f"exercised is {day}, which is not a call. The nearest is on {nearest}.")

    def _after_exercise(
        self, legs: tuple[Leg, Leg], accrued: Accrued, call: float, fee: float, calendar: Calendar
    ) -> SettledSwap:
        fractions = (
            [each.item() for each in accrued(np.array([call]))] if self.mid_period or self.american else [None] * 2
        )
        part, position = left_by if self.cancellable else delivered_by, POSITIONS[self.position]
        fixed, floating = (part(leg, call, fraction) for leg, fraction in zip(legs, fractions, strict=True))
        start = call if self.cancellable else min(fixed.times[0], floating.times[0])
        if self.settlement != "physical" and start > 0:
            warn(
                f"The cash is paid {when(start, calendar.today)}, and until then is valued as the swap, on today's "
                "curve."
            )
        elif self.settlement != "physical":
            fixed, floating = (replace(leg, notionals=0 * leg.notionals) for leg in (fixed, floating))
        rules, sign = calendar.rules if self.index else None, SIGNS[self.side] * (1.0 if self.cancellable else position)
        # A trade that has ended may keep the rates that it had.
        rates = rates_of(self) if (floating.notionals * (floating.payments > 0)).any() else ()
        held = replace(
            held_swap((fixed, floating), sign, rates, rules, calendar.today),
            cash=np.array([[start], [-position * fee]]),
        )
        return settled_swap(held, calendar.today, rules, largest(legs[0].notionals))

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
