"""The rates of the floating periods that have fixed, from a leg's HistoricalFixings."""

import datetime
from collections.abc import Callable
from itertools import pairwise

from driftgrid.errors import warn
from driftgrid.files.ore_portfolio.legs import Floating, LegTerms
from driftgrid.market import dates
from driftgrid.market.curve import Curve
from driftgrid.numerics.arrays import Floats

_DAY = datetime.timedelta(1)


def fixed_rates(leg: LegTerms, notionals: Floats, today: datetime.date, projection: Curve) -> list[float]:
    """From the first period on, with 0 for those that owe nothing. An overnight period's is compounded so far.

    ORE keeps most fixings apart from its trades, so the curve stands in for one that is not given, with a warning.
    """
    assert leg.floating is not None
    floating, rules, rates = leg.floating, leg.floating.rules, list[float]()
    missing: list[datetime.date] = []
    at_stake = 0.0

    def rate_of(day: datetime.date, start: datetime.date, end: datetime.date) -> float:
        if day in floating.fixings:
            return floating.fixings[day]
        nonlocal at_stake
        missing.append(day)
        accrual, time = rules.floating_count(start, end), max((start - today).days, 0) / 365
        at_stake += 1e-4 * notionals[len(rates)] * accrual
        return float(projection.discount(time) / projection.discount(time + (end - start).days / 365) - 1) / accrual

    for (start, end, _), payment in zip(leg.periods, leg.payments, strict=True):
        day = start if rules.overnight else dates.advance(rules.holidays, start, -rules.spot_days)
        if day > today or (day == today and (rules.overnight or day not in floating.fixings)):
            break
        if payment <= today or not notionals[len(rates)]:
            rates.append(0.0)
        else:
            rates.append(
                _compounded(floating, start, min(end, today), rate_of) if rules.overnight else rate_of(day, start, end)
            )
    if missing:
        more = f" and {len(missing) - 1} later days" * (len(missing) > 1)
        warn(
            f"{floating.name} has no fixing for {missing[0]}{more}, so today's curve stands in. Each basis point of "
            f"error there is worth up to {at_stake:,.2f}. Give the rates in the leg's HistoricalFixings."
        )
    return rates


def _compounded(floating: Floating, start: datetime.date, end: datetime.date, rate_of: Callable[..., float]) -> float:
    holidays, count = floating.rules.holidays, floating.rules.floating_count
    days, growth = [start], 1.0
    while days[-1] < end:
        days.append(min(dates.advance(holidays, days[-1], 1), end))
    for day, following in pairwise(days):
        published = dates.advance(holidays, day + _DAY, -1)  # a period may start on a holiday
        growth *= 1 + rate_of(published, day, following) * count(day, following)
    return (growth - 1) / count(start, end)
