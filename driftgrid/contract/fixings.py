"""The fixings that a deal observes, and its payments in terms of them.

A period's fixing is L = (basis × G - 1) / accrual, for its growth G on the discount curve. Terms are written in L, and
are the same in every market. Engines work in G.
"""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.events import Events
from driftgrid.numerics.arrays import Floats, Integers


class Payments(NamedTuple):
    """As `Events`, but in terms of the fixing."""

    levels: Floats  # (dates, regions - 1), rising. Infinite ones pad a row.
    lines: Floats  # (dates, states, outcomes, regions, 4): a constant and a slope in L at the end, and at the start
    following: Integers
    choosers: Integers


class Fixings(NamedTuple):
    """Arrays have an entry per date of a contract."""

    accruals: Floats
    basis: Floats  # the forward curve's growth over the discount curve's
    lags: Floats  # what a late payment leaves of 1
    payments: Payments

    def events(self, ends: Integers) -> Events:
        """Money at a period's start is G times as much at its end."""
        terms = (self.basis / self.accruals, 1 / self.accruals, self.lags)
        slope, offset, late = (each[:, None, None, None] for each in terms)
        end, end_slope, start, start_slope = np.moveaxis(self.payments.lines, -1, 0)
        pays = np.zeros(self.payments.lines.shape)
        pays[..., 0] = late * (end - end_slope * offset)
        pays[..., 1] = late * end_slope * slope + start - start_slope * offset
        pays[..., 2] = start_slope * slope
        levels = (1 + self.accruals[:, None] * self.payments.levels) / self.basis[:, None]
        return Events(ends, levels, pays, self.payments.following, self.payments.choosers)
