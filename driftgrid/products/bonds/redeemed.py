"""What is left of a bond once it has been called or put."""

from dataclasses import replace

import numpy as np

from driftgrid.contract.held import HeldSwap
from driftgrid.contract.legs import Leg
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats
from driftgrid.products.bonds.periods import Periods
from driftgrid.products.bonds.rights import Rights
from driftgrid.products.swaps import SettledSwap, settled_swap


def until_redeemed(periods: Periods, notionals: Floats, right: Rights) -> tuple[Periods, Floats]:
    """The periods up to the one right that was used, and their repayments, which end with its price."""
    own, accrued, paid = int(right.periods[0]), right.accrued.item(), right.times.item()
    count = own + (accrued > 0 or own == 0)
    times, accruals, payments = (
        periods.times[: count + 1].copy(),
        periods.accruals[:count].copy(),
        periods.payments[:count].copy(),
    )
    repayments = -np.diff(notionals, append=0.0)[:count]
    if count > own:  # it falls between coupons, and pays the interest so far
        times[-1], accruals[-1], payments[-1], repayments[-1] = min(paid, times[-1]), accrued, paid, 0.0
    repayments[-1] += notionals[own] * right.prices.item() / 100
    # A buyer who would settle too late gets nothing, so the measures are then for today.
    settlement = periods.settlement if paid > periods.settlement + SAME_TIME else 0.0
    return replace(periods, times=times, accruals=accruals, payments=payments, settlement=settlement), repayments


def ended(periods: Periods, notional: float, coupon: float) -> SettledSwap:
    """A deal that pays nothing more, as a swaption is once it has been settled in cash."""
    nothing = Leg(np.array([-1.0, 0.0]), np.ones(1), np.zeros(1), np.array([coupon]), np.zeros(1))
    return settled_swap(HeldSwap(nothing, nothing, -1.0), periods.today, None, notional)
