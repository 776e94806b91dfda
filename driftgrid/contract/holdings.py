"""When a deal's money moves. A price needs only what each payment is worth, but an exposure ends when it is made."""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.held import HeldSwap
from driftgrid.contract.legs import CallableSwap
from driftgrid.contract.stubs import MidPeriodSwap
from driftgrid.market.sensitivities import Curves
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats

# A floating coupon is an amount at its period's start, which is lent until its end at the fixing. The rows of `resets`
# have that period, the amount, and the first and last of the contract's dates at which exercise delivers it.
START, END, AMOUNT, FIRST_CALL, LAST_CALL = range(5)
ALWAYS = -1  # in place of those dates
_NO_RESETS = np.zeros((5, 0))


class Holdings(NamedTuple):
    """Amounts are the deal's own, with its position."""

    times: Floats  # of what no event affects
    amounts: Floats
    resets: Floats = _NO_RESETS
    as_paid: Contract | None = None  # the contract without a window's leads, if it has any
    settles_in_cash: bool = False


def holdings_of_swap(held: HeldSwap, curves: Curves) -> Holdings:
    times, amounts = held.known(curves)
    if (leg := held.coming) is None:
        return Holdings(times, amounts)
    (opening, closing), starts = held.sign * np.array(leg.floating_flows(*curves)), leg.times[:-1].clip(0)
    always = np.full(len(starts), ALWAYS)
    resets = np.array([starts, leg.times[1:], opening, always, always])
    return Holdings(np.concatenate([times, starts, leg.times[1:]]), np.concatenate([amounts, opening, closing]), resets)


def resets_delivered(swap: CallableSwap | MidPeriodSwap, position: float, curves: Curves) -> Floats:
    whole = swap.whole if isinstance(swap, MidPeriodSwap) else swap
    leg, sign = whole.floating, position * whole.sign
    last_calls = whole.calls.searchsorted(leg.times[:-1] + SAME_TIME) - 1
    periods = leg.times[:-1].clip(0), leg.times[1:], sign * leg.floating_flows(*curves)[0], 0 * last_calls, last_calls
    resets = np.array(periods)[:, last_calls >= 0]
    if not isinstance(swap, MidPeriodSwap):
        return resets
    stubs = swap.floating
    return np.hstack(
        [resets, [stubs.starts, stubs.ends, sign * stubs.floating_flows(*curves)[0], stubs.calls, stubs.calls]]
    )
