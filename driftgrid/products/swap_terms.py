"""The terms that swaps and swaptions share, and the legs that they give."""

import datetime
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.legs import Leg
from driftgrid.contract.stubs import Accrued
from driftgrid.errors import InputError, collected_warnings
from driftgrid.market import dates
from driftgrid.market.formulas import SIGNS
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, largest, smallest
from driftgrid.products.deal import checked_notionals
from driftgrid.products.schedule import Calendar, Dates, checked_boundaries

POSITIONS = {"long": 1.0, "short": -1.0}


@dataclass(frozen=True, kw_only=True)
class SwapTerms(Dates):
    """See `DatedSwaption`."""

    strike: ArrayLike
    side: str = "payer"
    notional: ArrayLike = 1.0
    spread: float = 0.0
    position: str = "long"
    current_rate: float | None = None
    fixings: ArrayLike | None = None
    fixed_dates: Iterable[datetime.date | str] | None = None
    floating_dates: Iterable[datetime.date | str] | None = None
    day_count: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("side", self.side, SIGNS)
        checks.choice("position", self.position, POSITIONS)
        object.__setattr__(self, "strike", frozen(checked_strikes(self.strike)))
        object.__setattr__(self, "notional", frozen(checked_notionals(self.notional)))
        object.__setattr__(self, "spread", checks.rate("spread", self.spread))
        if self.current_rate is not None:
            object.__setattr__(self, "current_rate", checks.rate("current_rate", self.current_rate))
        if self.fixings is not None:
            rates = checks.decimals("fixings", checks.array("fixings", self.fixings, (0, 1)), 1.0).ravel().tolist()
            if self.current_rate not in (None, rates[-1]):
                raise InputError(f"current_rate is {self.current_rate:.4%}, and fixings ends otherwise. Leave it out.")
            object.__setattr__(self, "fixings", tuple(rates))
        for name in ("fixed_dates", "floating_dates"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_boundaries(name, given))
        if self.day_count is not None:
            name = dates.name_in(dates.DAY_COUNTS, "day_count", self.day_count, otherwise="leave it out")
            object.__setattr__(self, "day_count", name)


class DatedLegs(NamedTuple):
    legs: tuple[Leg, Leg]
    fixed_days: list[datetime.date]
    accrued: Accrued


def dated_legs(terms: SwapTerms, calendar: Calendar) -> DatedLegs:
    rules = calendar.rules
    months = round(12 * terms.period) if terms.period else rules.fixed_months
    fixed_days = calendar.listed("fixed_dates", terms.fixed_dates) if terms.fixed_dates else calendar.boundaries(months)
    floating_days = calendar.listed("floating_dates", terms.floating_dates) if terms.floating_dates else fixed_days
    if rules.floating_months and not terms.floating_dates and (terms.fixed_dates or rules.floating_months != months):
        with collected_warnings():  # the fixed leg has given them, or has dates of its own
            floating_days = calendar.boundaries(rules.floating_months)
    fixed_count = dates.day_count_of(terms.day_count, fixed_days, months) if terms.day_count else rules.fixed_count
    periods = calendar.periods(fixed_days, fixed_count)
    fixed = fixed_leg(*periods, np.array(terms.notional), np.array(terms.strike))
    if (floating_days, rules.floating_count) != (fixed_days, fixed_count):
        periods = calendar.periods(floating_days, rules.floating_count)
    accrued = partial(accrued_on, calendar.today, [(fixed_days, fixed_count), (floating_days, rules.floating_count)])
    return DatedLegs((fixed, floating_leg(*periods, fixed, terms.spread)), fixed_days, accrued)


def rates_of(terms: SwapTerms) -> tuple[float, ...]:
    """Those given for the floating periods that have begun."""
    if isinstance(terms.fixings, tuple):
        return terms.fixings
    return () if terms.current_rate is None else (terms.current_rate,)


def legs_on(
    tenor: Tenor, floating_tenor: Tenor | None, notional: ArrayLike, strike: ArrayLike, spread: float
) -> tuple[Leg, Leg]:
    resets = floating_tenor or tenor
    if np.abs(resets.times[[0, -1]] - tenor.times[[0, -1]]).max() > SAME_TIME:
        raise InputError(f"floating_tenor is {resets!r}, and tenor is {tenor!r}. Give them the same start and end.")
    fixed = fixed_leg(
        tenor.times, tenor.accruals, tenor.times[1:], checked_notionals(notional), checked_strikes(strike)
    )
    return fixed, floating_leg(resets.times, resets.accruals, resets.times[1:], fixed, checks.rate("spread", spread))


def mean_strike(fixed: Leg) -> float:
    steps = smallest(fixed.rates) != largest(fixed.rates) and fixed.notionals.any()
    return float(np.average(fixed.rates, weights=fixed.notionals) if steps else fixed.rates[0])


def fixed_leg(times: Floats, accruals: Floats, payments: Floats, notionals: Floats, strikes: Floats) -> Leg:
    """`notionals` and `strikes` have passed their checks, and are one number, or one per period."""
    notionals = checks.one_each("notional", notionals, len(accruals), "fixed period")
    return Leg(times, accruals, notionals, checks.one_each("strike", strikes, len(accruals), "fixed period"), payments)


def floating_leg(times: Floats, accruals: Floats, payments: Floats, fixed: Leg, spread: float) -> Leg:
    """Each period has the notional of the fixed period in which it starts."""
    notionals = fixed.notionals
    if times is not fixed.times:
        notionals = notionals[fixed.times[1:-1].searchsorted(times[:-1] + SAME_TIME)]
    return Leg(times, accruals, notionals, np.array(spread + 0.0).repeat(len(accruals)), payments)


def checked_strikes(strike: ArrayLike) -> Floats:
    return checks.decimals("strike", checks.array("strike", strike, (0, 1)), 1.0)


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


def frozen(values: Floats) -> float | tuple[float, ...]:
    return tuple(values.tolist()) if values.ndim else float(values)
