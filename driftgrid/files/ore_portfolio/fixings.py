"""The rates of the floating periods that have fixed, from a leg's HistoricalFixings."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from driftgrid.errors import warn
from driftgrid.files.ore_portfolio.legs import Floating, LegTerms
from driftgrid.market import dates
from driftgrid.market.curve import Curve
from driftgrid.numerics.arrays import Floats

_DAY = datetime.timedelta(1)
# From the period's number, the day of fixing, and the first and last days that the rate covers.
_RateOf = Callable[[int, datetime.date, datetime.date, datetime.date], float]


def fixed_rates(
    leg: LegTerms, notionals: Floats, today: datetime.date, projection: Curve, since: datetime.date | None = None
) -> list[float]:
    """From the first period on, with 0 for those that owe nothing. An overnight period's is compounded so far.

    ORE keeps most fixings apart from its trades, so the curve stands in for one that is not given, with a warning.
    With `since`, the curve is that earlier day's, and so is the question of what is owed.
    """
    assert leg.floating is not None
    floating, since = leg.floating, since or today
    missing: list[datetime.date] = []
    at_stake = 0.0

    def rate_of(period: int, day: datetime.date, start: datetime.date, end: datetime.date) -> float:
        if day in floating.fixings:
            return floating.fixings[day]
        nonlocal at_stake
        missing.append(day)
        at_stake += 1e-4 * notionals[period] * floating.rules.floating_count(start, end)
        return _forward(floating, start, end, since, projection)

    rates = _rates(leg, notionals, since, today, rate_of)
    if missing:
        more = f" and {len(missing) - 1} later days" * (len(missing) > 1)
        warn(
            f"{floating.name} has no fixing for {missing[0]}{more}, so the curve of {since} stands in. Each basis "
            f"point of error there is worth up to {at_stake:,.2f}. Give the rates in the leg's HistoricalFixings."
        )
    return rates


def as_foreseen(leg: LegTerms, first: datetime.date, last: datetime.date, projection: Curve) -> LegTerms:
    """With the fixings up to the last day as the first day had them: published, or from its curve."""
    if (floating := leg.floating) is None:
        return leg
    newest = first - _DAY * floating.rules.overnight  # which is published a day later
    fixings = {day: rate for day, rate in floating.fixings.items() if day <= newest}

    def rate_of(period: int, day: datetime.date, start: datetime.date, end: datetime.date) -> float:
        return fixings.setdefault(day, _forward(floating, start, end, first, projection))

    _rates(leg, leg.notionals, first, last, rate_of)
    return replace(leg, floating=replace(floating, fixings=fixings))


def coupon_rates_paid(leg: LegTerms, first: datetime.date, last: datetime.date, projection: Curve) -> Floats:
    """With gearing and spread. Only those of the periods that are paid between the days have meaning."""
    if leg.floating is None:
        return leg.rates
    known = fixed_rates(leg, leg.notionals * leg.paid_between(first, last), last, projection, first)
    return np.asarray(leg.floating.gearings * np.pad(known, (0, len(leg.rates) - len(known))) + leg.rates)


def _rates(
    leg: LegTerms, notionals: Floats, since: datetime.date, today: datetime.date, rate_of: _RateOf
) -> list[float]:
    assert leg.floating is not None
    floating, rules, rates = leg.floating, leg.floating.rules, list[float]()
    for period, ((start, end, _), payment) in enumerate(zip(leg.periods, leg.payments, strict=True)):
        day = start if rules.overnight else dates.advance(rules.holidays, start, -rules.spot_days)
        if day > today or (day == today and (rules.overnight or day not in floating.fixings)):
            break
        if payment <= since or not notionals[period]:
            rates.append(0.0)
        elif rules.overnight:
            rates.append(_compounded(floating, start, min(end, today), partial(rate_of, period)))
        else:
            rates.append(rate_of(period, day, start, end))
    return rates


def _forward(floating: Floating, start: datetime.date, end: datetime.date, today: datetime.date, curve: Curve) -> float:
    """A period that has begun takes the rate of as many days from today."""
    time = max((start - today).days, 0) / 365
    growth = curve.discount(time) / curve.discount(time + (end - start).days / 365)
    return float(growth - 1) / floating.rules.floating_count(start, end)


def _compounded(floating: Floating, start: datetime.date, end: datetime.date, rate_of: Callable[..., float]) -> float:
    holidays, count = floating.rules.holidays, floating.rules.floating_count
    days, growth = [start], 1.0
    while days[-1] < end:
        days.append(min(dates.advance(holidays, days[-1], 1), end))
    for day, following in pairwise(days):
        published = dates.advance(holidays, day + _DAY, -1)  # a period may start on a holiday
        growth *= 1 + rate_of(published, day, following) * count(day, following)
    return (growth - 1) / count(start, end)
