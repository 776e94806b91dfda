"""The dates whose swaptions a model is fitted to, for a deal that can be called between coupons.

They come from the swap and from today, and the calls only pick among them. So adding a call, or a whole window of them,
leaves the model's variance at every other date as it was.
"""

import numpy as np

from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats

_SHORT_EXPIRIES = np.array([1, 3, 6, 9, 18]) / 12  # at which markets quote, and volatility changes fastest
_APART = 0.05  # years: one nearer than this to a coupon date adds nothing
_SAME_DATE = 6 / 365  # a call may have rolled so far from the date that it stands for


def basket_dates(calls: Floats, notices: Floats, coupons: Floats) -> Floats:
    """Each call that is on one of the swap's dates, and the dates on either side of any other.

    `coupons` are the fixed periods' boundaries.
    """
    ahead, notice = calls[calls > notices + SAME_TIME], float(notices[0])
    if not len(ahead):
        return calls[:1]
    dates = np.append(coupons[:-1], coupons[-2:].mean())  # the last period has no later date to stand beside
    short = _SHORT_EXPIRIES + notice
    short = short[(np.abs(short[:, None] - dates).min(axis=1) > _APART) & (short > coupons[0]) & (short < dates[-1])]
    dates = np.union1d(dates, short)
    distances = np.abs(dates[:, None] - ahead)
    dates = np.where(distances.min(axis=1) <= _SAME_DATE, ahead[distances.argmin(axis=1)], dates)
    dates = np.union1d(dates[dates > notice + SAME_TIME], ahead[ahead < coupons[0]])
    if not len(dates):
        return ahead[-1:]
    sides = np.append(dates.searchsorted(ahead, side="right") - 1, dates.searchsorted(ahead))
    return np.asarray(dates[np.unique(sides.clip(0, len(dates) - 1))])
