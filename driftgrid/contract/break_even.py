"""The swap rate at which a choice between strips of coupons is worth nothing, which is where its option is struck.

The curve is taken to be flat at that rate, and no later choice to be used. So the strike is a term of the deal, and
does not move with the market.
"""

import numpy as np

from driftgrid.contract.events import CHOSEN, USUAL
from driftgrid.contract.fixings import Payments
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.deferred import special

_RATES = np.linspace(-0.1, 0.25, 141)
_SCATTER = 0.02  # of a fixing about the swap rate, as after four years at 100 bp. It gives a collar its time value.


def break_even_rates(payments: Payments, periods: Integers, accruals: Floats, swap_accruals: Floats) -> Floats:
    """By date, for its first state with a choice. It is NaN where no rate, or every rate, breaks even.

    Each date observes one of `periods`. The two kinds of accrual, by period, are the fixing's and the swap rate's.
    """
    growth = 1 + swap_accruals[:, None] * _RATES
    discounts = np.vstack([np.ones(len(_RATES)), 1 / np.cumprod(growth, axis=0)])
    means = ((growth - 1) / accruals[:, None])[periods, None]
    edges = np.pad(payments.levels, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))[..., None]
    scores = (edges - means) / _SCATTER
    chances = np.diff(special.ndtr(scores), axis=1)  # (dates, regions, rates)
    fixings = means * chances - _SCATTER * np.diff(np.exp(-(scores**2) / 2), axis=1) / np.sqrt(2 * np.pi)
    at_end, at_start = discounts[periods + 1, None], discounts[periods, None]
    units = np.stack([chances * at_end, fixings * at_end, chances * at_start, fixings * at_start], axis=2)
    cash = np.einsum("dsorl,drlk->dsok", payments.lines, units)
    later, found = np.zeros((cash.shape[1] + 1, len(_RATES))), np.full(len(periods), np.nan)
    for date in range(len(periods) - 1, -1, -1):
        values = cash[date] + (later[payments.following[date]] * chances[date]).sum(axis=2)
        for state in np.flatnonzero(payments.choosers[date])[:1]:
            found[date] = _root((values[state, CHOSEN] - values[state, USUAL]) / at_start[date, 0], np.abs(cash).max())
        later[:-1] = values[:, USUAL]
    return found


def _root(gains: Floats, size: float) -> float:
    """Of several, the steepest."""
    steps = np.where((gains[1:] > 0) != (gains[:-1] > 0), np.diff(gains), 0.0)
    if abs(steps[cell := np.abs(steps).argmax()]) <= 1e-12 * size:
        return np.nan
    return float(_RATES[cell] - gains[cell] / steps[cell] * (_RATES[1] - _RATES[0]))
