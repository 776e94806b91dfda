"""The coupons of the instruments that a curve is built from, on the dates that its bootstrap used."""

import datetime
import functools
from typing import Any, NamedTuple

import numpy as np

from driftgrid.market import dates
from driftgrid.market.index_bootstrap import rate_helper
from driftgrid.market.indices import INDICES, SwapConventions
from driftgrid.market.quantlib_curves import evaluated_on
from driftgrid.market.rate_quotes import RateQuote
from driftgrid.numerics.arrays import Floats, Integers

_Period = tuple[int, int, int, float]  # the serial numbers of its start, end and payment, and its accrual


class Coupons(NamedTuple):
    """One leg of all the instruments, with an entry per coupon. Times are days / 365."""

    owners: Integers  # the quote's position
    starts: Floats
    ends: Floats
    payments: Floats
    accruals: Floats


@functools.lru_cache(maxsize=16)
def coupons_of(index: str, today: datetime.date, quotes: tuple[RateQuote, ...]) -> tuple[Coupons, Coupons]:
    """The fixed legs and the floating ones. A deposit, an FRA or a future counts as a swap of one period."""
    rules, ql = INDICES[index], dates.quantlib(f"The curve of {index} swaps")
    origin, first_open = ql.Date.from_date(today).serialNumber(), dates.following(rules.holidays, today)
    with evaluated_on(ql, first_open):
        helpers = [rate_helper(ql, rules, each, first_open > today, ql.YieldTermStructureHandle()) for each in quotes]
        legs = [_legs(ql, rules, quote, helper) for quote, helper in zip(quotes, helpers, strict=True)]

    def joined(periods: tuple[list[_Period], ...]) -> Coupons:
        table = np.concatenate(periods).T
        starts, ends, payments = (table[:3] - origin) / 365
        return Coupons(np.arange(len(periods)).repeat(list(map(len, periods))), starts, ends, payments, table[3])

    fixed, floating = map(joined, zip(*legs, strict=True))
    return fixed, floating


def _legs(ql: Any, rules: SwapConventions, quote: RateQuote, helper: Any) -> tuple[list[_Period], list[_Period]]:
    if quote.kind != "swap":
        start, end = helper.earliestDate(), helper.maturityDate()
        accrual = rules.floating_count(start.to_date(), end.to_date())
        only = [(start.serialNumber(), end.serialNumber(), end.serialNumber(), accrual)]
        return only, only
    fixed = _periods(ql, helper.swap().leg(0))
    return fixed, fixed if rules.overnight else _periods(ql, helper.swap().leg(1))


def _periods(ql: Any, leg: Any) -> list[_Period]:
    return [
        (
            coupon.accrualStartDate().serialNumber(),
            coupon.accrualEndDate().serialNumber(),
            coupon.date().serialNumber(),
            coupon.accrualPeriod(),
        )
        for coupon in map(ql.as_coupon, leg)
    ]
