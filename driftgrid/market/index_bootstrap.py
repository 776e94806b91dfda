"""Discount factors from an index's quotes, by QuantLib's bootstrap."""

import datetime
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market import dates
from driftgrid.market.indices import INDICES, SwapConventions
from driftgrid.market.quantlib_curves import evaluated_on
from driftgrid.market.rate_quotes import RateQuote
from driftgrid.numerics.arrays import Floats

_INDEX_NAME = "driftgrid"  # QuantLib stores fixings by name, and a user's own must not enter the curve


def bootstrap_index(
    index: str, today: datetime.date, quotes: Sequence[RateQuote], discount: Callable[[Floats], Floats] | None
) -> tuple[Floats, Floats]:
    """Times in days / 365, one per quote after today's, and log discount factors that are linear between them.

    `discount` gives the factors that discount the swaps. With None, the curve discounts them itself.
    """
    rules, ql = INDICES[index], dates.quantlib(f"The curve of {index} swaps")
    origin, first_open = ql.Date.from_date(today), dates.following(rules.holidays, today)
    with evaluated_on(ql, first_open):
        try:
            discounting = ql.RelinkableYieldTermStructureHandle()
            helpers = [rate_helper(ql, rules, quote, first_open > today, discounting) for quote in quotes]
            _check_distinct(quotes, [helper.pillarDate().to_date() for helper in helpers])
            if discount is not None:
                swaps = [helper.swap() for helper, quote in zip(helpers, quotes, strict=True) if quote.kind == "swap"]
                paid = {flow.date() - origin for swap in swaps for leg in (0, 1) for flow in swap.leg(leg)}
                days = sorted({0, 1, *paid})
                factors = discount(np.array(days) / 365).tolist()
                discounting.linkTo(ql.DiscountCurve([origin + day for day in days], factors, ql.Actual365Fixed()))
            nodes = ql.PiecewiseLogLinearDiscount(origin, helpers, ql.Actual365Fixed()).nodes()
        except RuntimeError as error:
            raise InputError(
                f"No curve reprices these {index} quotes. Check their rates and units. QuantLib says: {error!s:.200}"
            ) from None
    return np.array([(day - origin) / 365 for day, _ in nodes]), np.log([factor for _, factor in nodes])


def rate_helper(ql: Any, rules: SwapConventions, quote: RateQuote, closed_today: bool, discounting: Any) -> Any:
    counts: dict[dates.DayCount, Any] = {
        dates.actual_360: ql.Actual360(),
        dates.actual_365: ql.Actual365Fixed(),
        dates.thirty_360: ql.Thirty360(ql.Thirty360.BondBasis),
    }
    calendar, count, roll = dates.calendar_of(str(rules.holidays)), counts[rules.floating_count], ql.ModifiedFollowing
    if quote.period is not None:
        return ql.FuturesRateHelper(100 * (1 - quote.rate), *map(ql.Date.from_date, quote.period), count)
    # From a holiday, the next open day is the first of the lag, as it is for trades.
    lag, tenor = max(quote.lag - closed_today, 0), ql.Period(f"{quote.length}{quote.unit}")
    rate = ql.QuoteHandle(ql.SimpleQuote(quote.rate))
    if quote.kind == "deposit":
        return ql.DepositRateHelper(rate, tenor, lag, calendar, roll, False, count)
    if quote.kind == "FRA":
        months = quote.months_ahead, quote.months_ahead + quote.length
        return ql.FraRateHelper(rate, *months, lag, calendar, roll, False, count)
    frequency = 12 // rules.fixed_months
    if rules.overnight:
        return ql.OISRateHelper(
            lag,
            tenor,
            rate,
            ql.OvernightIndex(_INDEX_NAME, 0, ql.Currency(), calendar, count),
            discounting,
            telescopicValueDates=True,
            paymentLag=rules.payment_days,
            paymentFrequency=frequency if quote.unit == "M" and quote.length > 12 else ql.Annual,
            endOfMonth=False,
        )
    period = ql.Period(rules.floating_months, ql.Months)
    term = ql.IborIndex(_INDEX_NAME, period, lag, ql.Currency(), calendar, roll, False, count)
    fixed_leg = (calendar, frequency, roll, counts[rules.fixed_count])
    # The last False projects each coupon over its own period, whatever QuantLib's global setting is.
    terms = (ql.QuoteHandle(), ql.Period(0, ql.Days), discounting, lag, ql.Pillar.LastRelevantDate, ql.Date(), False)
    return ql.SwapRateHelper(rate, tenor, *fixed_leg, term, *terms, False)


def _check_distinct(quotes: Sequence[RateQuote], ends: list[datetime.date]) -> None:
    for (end, first), (later, second) in pairwise(sorted(zip(ends, (quote.label for quote in quotes), strict=True))):
        if end == later:
            raise InputError(f"The quotes {first} and {second} both end on {end}. Keep one.")
