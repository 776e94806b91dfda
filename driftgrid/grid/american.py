"""The boundary of exercise on any day, from that of a window's dates (see `contract/windows.py`).

Whoever must wait a step for the next chance exercises sooner. On even steps the dates' boundary lies short of the
continuous one by -ζ(½)/√(2π) = 0.5826 of the step's standard deviation (Chernoff, 1965; Broadie, Glasserman and Kou,
1997).

Leads that are all alike cancel, but a window's first date has none, and steps may be uneven. At z deviations short of
the continuous boundary, the option is worth hΔ z² more than the swap, which runs off at the rate h. So over a step of Δ
a date is indifferent where E[(z + ξ)₊²] = 1 + lead/Δ, for a standard normal ξ. That gives the change from even steps.
"""

import math
from itertools import pairwise

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.numerics.arrays import Floats, Integers

_EVEN_STEPS, _EVEN_LEAD = 0.5826, 0.25
_LAST_STEP = 0.6388  # a swap with one step to run has its dates' boundary at the strike; this is that of stopping ∫W dt
_LONGEST_STEP, _LEAST_SHARE = 0.15, 0.05  # years; of the notional. No window has longer steps, or leads by less


def leads_of(contract: Contract) -> Floats:
    """Of a swaption's dates. One that leads by w of its step opens with 1 + w of the notional, and returns w a step on.

    The first date never leads, so it shows what else is paid then.
    """
    first, rows = contract.first, np.arange(len(contract))
    floating = contract.amounts - contract.strikes[:, None] * contract.annuities
    with np.errstate(all="ignore"):
        shares = (floating[0, first + 1] - floating[rows, first + 1]) / floating[rows, first]
        steps = np.diff(contract.tenor.times)[first]
        leading = (shares > _LEAST_SHARE) & (shares < 1 - _LEAST_SHARE) & (steps < _LONGEST_STEP)
        return np.where(leading, steps * shares / (1 - shares), 0.0)


def shift_variances(times: Floats, variances: Floats, leads: Floats, sides: Integers) -> Floats:
    """(dates, factors): the squared distance along each factor to the continuous boundary, or zero outside a window.

    `variances` are X's at the dates. Each party's windows are its own.
    """
    shifts = np.zeros_like(variances)
    for side in np.unique(sides[leads > 0]):
        own = np.flatnonzero(sides == side)
        for date, later in pairwise(own):
            step = times[later] - times[date]
            if (leads[date] or leads[later]) and 0 < step < _LONGEST_STEP:
                deviations = _EVEN_STEPS + _indifferent_at(leads[date] / step) - _indifferent_at(_EVEN_LEAD)
                shifts[date] = deviations**2 * (variances[later] - variances[date])
        if leads[own[-1]] and len(own) > 1:  # the window runs to the maturity, and this lead is 1/8 of two steps
            before, last = own[-2:]
            step = times[last] - times[before]
            shifts[last] = _LAST_STEP**2 * (variances[last] - variances[before]) * max(8 * leads[last] / step - 1, 0)
    return shifts


def _indifferent_at(lead: float) -> float:
    """The root z of E[(z + ξ)₊²] = 1 + `lead`, by Newton's method from above."""
    z = math.sqrt(1 + lead)
    for _ in range(6):
        below, density = (1 + math.erf(z / math.sqrt(2))) / 2, math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        z -= ((1 + z * z) * below + z * density - 1 - lead) / (2 * (z * below + density))
    return z
