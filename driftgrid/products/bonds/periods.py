"""A bond's coupon periods, and the rules that give any other day its accrued interest and its payment."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.indices import SwapConventions
from driftgrid.market.tenor import MAX_PERIODS, MAX_YEARS, SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers

When = datetime.date | float
ROLLED = 6 / 365  # a coupon's date may lie so far from the day that a term sheet names


@dataclass(frozen=True, eq=False, kw_only=True)
class Periods:
    """In years from today. This base is a bond with no dates, whose interest accrues steadily."""

    times: Floats  # the periods' boundaries
    accruals: Floats
    payments: Floats
    settlement: float
    frequency: float  # regular periods a year, at which yields compound
    today: datetime.date | None = None
    rules: SwapConventions | None = None

    @property
    def slack(self) -> float:
        """How far from a period's boundary a day may lie, and still name it."""
        return ROLLED if self.today else 10 * SAME_TIME

    def time_of(self, day: When) -> float:
        assert isinstance(day, float)
        return day

    def every(self, start: When, end: float, years: float) -> Floats:
        """Times so far apart, up to `end` itself."""
        first = self.time_of(start)
        return first + years * np.arange(math.floor((end - first + SAME_TIME) / years) + 1)

    def business_days(self, times: Floats) -> Floats:
        return times

    def accrued(self, periods: Integers, times: Floats) -> Floats:
        """The year fraction from each of these periods' start to a time within it."""
        return self.steadily_accrued(periods, times)

    def fixing_accruals(self) -> Floats:
        """Those by which an index turns a period's growth into its rate."""
        return self.accruals

    def is_ex_coupon(self, period: int) -> bool:
        """Whether this period's coupon stays with the seller, though it is paid after settlement."""
        return False

    def steadily_accrued(self, periods: Integers, times: Floats) -> Floats:
        return np.asarray((self.accruals / np.diff(self.times))[periods] * (times - self.times[periods]).clip(0))

    def period_at(self, times: Floats) -> Integers:
        """A boundary belongs to the period that it starts, and the maturity to the last."""
        return self.times[1:-1].searchsorted(times + SAME_TIME)


def periods_in_years(start: float | None, maturity: float, period: float) -> Periods:
    """They count back from the maturity, so a stub is short and comes first. With no `start`, all are whole."""
    if not 0 < maturity <= MAX_YEARS:
        raise InputError(f"maturity is {maturity:g}. Pass the years from today, up to {MAX_YEARS:g}, or a date.")
    if start is not None and not -MAX_YEARS <= start < maturity - 2 * SAME_TIME:
        raise InputError(f"start is {start:g}, and maturity is {maturity:g}. Count both in years from today.")
    count = max(math.ceil((maturity - (start or 0.0)) / period * (1 - 1e-4)), 1)
    if count > MAX_PERIODS:
        raise InputError(f"period is {period:g}, which makes {count:,} coupons. The limit is {MAX_PERIODS:,}.")
    times = maturity - period * np.arange(count, -1.0, -1.0)
    times[0] = times[0] if start is None else start
    times[np.abs(times) < SAME_TIME] = 0.0
    settlement = max(float(times[0]), 0.0)
    return Periods(
        times=times, accruals=np.diff(times), payments=times[1:], settlement=settlement, frequency=1 / period
    )
