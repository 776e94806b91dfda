"""The swaps whose rates a Markov-functional model is built on: one from each tenor date to the deal's end.

They have the deal's notionals and the market's fixed leg, on one curve. So a rate's law has the shape of a quoted one,
and neither the deal's own coupon dates nor its calls change it.
"""

from dataclasses import dataclass, replace

import numpy as np

from driftgrid.contract.legs import CallableSwap, Leg
from driftgrid.grid.functional.model import reading_times
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.marginals import Marginals
from driftgrid.numerics.arrays import Floats

_LEAST_NOTIONAL = 0.01  # of the largest, since a date's bond is found by dividing by its notional


@dataclass(frozen=True, eq=False)
class ModelSwaps:
    terms: Marginals  # with no quantiles yet
    basket: CallableSwap  # for its bullets
    expiries: Floats  # of those whose rates are read after today
    plain: tuple[Floats, Floats]  # their amounts and annuities, as payers of strike zero

    @classmethod
    def of(cls, swap: CallableSwap, starts: Floats, decisions: Floats) -> "ModelSwaps":
        """The deal's swap that starts at each of `starts` is needed until that one of `decisions`."""
        times, leg = swap.tenor.times, swap.floating
        own = leg.times[1:-1].searchsorted(times[:-1] + 2 * SAME_TIME)
        notionals = np.maximum(leg.notionals[own] / leg.notionals.max(), _LEAST_NOTIONAL)
        coupons = notionals * swap.quoted.accrual_per_year * (times[1:] - times[:-1])
        pays = np.zeros(len(times), np.bool_)
        wanted = np.arange(times[-1], times[0], -swap.quoted.fixed_period)
        pays[((times[1:] + times[:-1]) / 2).searchsorted(wanted)] = True
        leads = _leads(times[:-1], starts, decisions)
        expiries = reading_times(times[:-1], leads)
        later = np.flatnonzero(expiries)
        dates, accrued = np.arange(len(times)), np.concatenate(([0.0], coupons.cumsum()))
        amounts = (dates > later[:, None]) * (np.append(notionals, 0.0) - np.append(0.0, notionals))
        amounts[np.arange(len(later)), later] = notionals[later]
        last_paid = np.append(0.0, np.maximum.accumulate(pays * accrued)[:-1])
        annuities = pays * np.minimum(np.maximum(last_paid, accrued[later, None]) - accrued, 0.0)
        floating = Leg(times, swap.tenor.accruals, notionals, 0 * notionals, times[1:])
        terms = Marginals(leads, notionals, coupons, pays[:-1], np.zeros((0, 0)))
        return cls(terms, replace(swap, floating=floating, calls=times[:-1]), expiries[later], (amounts, annuities))


def _leads(dates: Floats, starts: Floats, decisions: Floats) -> Floats:
    """A rate is read as its call is decided. Where no call starts it, it takes the shortest notice of any."""
    notices = (starts - decisions)[decisions > SAME_TIME]
    if not np.count_nonzero(notices):
        return np.zeros(len(dates))
    times = dates - notices.min()
    times[dates.searchsorted(starts - 2 * SAME_TIME)] = decisions  # the last for each start
    apart = 3 * SAME_TIME * np.arange(len(dates))
    return np.asarray(dates - apart - np.maximum.accumulate(times - apart))
