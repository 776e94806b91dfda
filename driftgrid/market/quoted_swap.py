"""The swap on which a market quotes its swaptions, in years."""

import functools
from datetime import date
from typing import NamedTuple

import numpy as np

from driftgrid.market.dates import add_months, years_from
from driftgrid.market.indices import SwapConventions
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics.arrays import Floats


class QuotedSwap(NamedTuple):
    """It only ever gives the ratio of two like swaps' volatilities, for which holidays do not matter."""

    spot_lag: float  # from the expiry to the swap's start
    fixed_period: float
    floating_period: float
    accrual_per_year: float  # of the fixed leg
    knots: Floats
    surplus: Floats  # what has accrued by each knot, beyond that steady rate
    is_assumed: bool = False  # from a deal's own legs, since it names no index


@functools.lru_cache(maxsize=256)
def swap_of_index(rules: SwapConventions, today: date) -> QuotedSwap:
    # Every day count runs steadily from the 1st of a month to its 28th. 30/360 then jumps or waits.
    days = [add_months(today, month, day) for month in range(12 * int(MAX_YEARS) + 2) for day in (1, 28)]
    knots, accrued = years_from(today, days), np.array([rules.fixed_count(days[0], day) for day in days])
    per_year = float(accrued[-1] / (knots[-1] - knots[0]))
    periods = rules.fixed_months / 12, (rules.floating_months or rules.fixed_months) / 12
    return QuotedSwap(rules.spot_days * 7 / 5 / 365, *periods, per_year, knots, accrued - per_year * knots)


def swap_like(fixed_times: Floats, fixed_accruals: Floats, floating_times: Floats) -> QuotedSwap:
    """Where no index is named, the quotes are taken to be for legs like the deal's own."""
    accrued, elapsed = np.append(0.0, fixed_accruals.cumsum()), fixed_times - fixed_times[0]
    per_year = float(accrued[-1] / elapsed[-1])
    periods = usual_period(fixed_times), usual_period(floating_times)
    return QuotedSwap(0.0, *periods, per_year, fixed_times.copy(), accrued - per_year * elapsed, is_assumed=True)


def usual_period(times: Floats) -> float:
    """The longer middle one, since a stub is usually short."""
    lengths = np.sort(np.diff(times))
    return float(lengths[len(lengths) // 2])
