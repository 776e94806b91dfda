"""The fixings that a deal observes, and its payments in terms of them.

A period's fixing is L = (basis × G - 1) / accrual, for its growth G on the discount curve. Terms are written in L, and
are the same in every market. Engines work in G.
"""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.events import CALLS, DEVIATION, DIGITALS, FLOOR, STRIKE, Events, switches_coupons
from driftgrid.market.indices import SwapConventions
from driftgrid.numerics.arrays import Floats, Integers


class Payments(NamedTuple):
    """As `Events`, but in terms of the fixing."""

    levels: Floats  # (dates, regions - 1), rising. Infinite ones pad a row.
    lines: Floats  # (dates, states, outcomes, regions, 4): a constant and a slope in L at the end, and at the start
    following: Integers
    choosers: Integers

    def can_be_compounded(self) -> bool:
        """Whether the rate only sets what is paid at the period's end. If not, it must be known at the start."""
        real = np.isfinite(self.levels)[:, None, None]
        at_start = (np.diff(self.lines[..., 2]) != 0) | (np.diff(self.following) != 0)
        chosen_by_rate = self.choosers.any() and not switches_coupons(self.following, self.lines)
        return not ((real & at_start).any() or self.lines[..., 3].any() or chosen_by_rate)

    def after(self, so_far: "SoFar") -> "Payments":
        """The first date's period has begun: its fixing is that of what is left of it, and its start has passed."""
        levels, lines, choosers = self.levels.copy(), self.lines.copy(), self.choosers.copy()
        levels[0], choosers[0] = (levels[0] - so_far.earned) / so_far.weight, 0
        lines[0, ..., 0] += so_far.earned * lines[0, ..., 1]
        lines[0, ..., 1] *= so_far.weight
        lines[0, ..., 2:] = 0.0
        return Payments(levels, lines, self.following, choosers)


class SoFar(NamedTuple):
    """A running period's compounded rate is `earned` + `weight` × the rate over its remaining `accrual`."""

    earned: float
    weight: float
    accrual: float

    @classmethod
    def of(cls, rate: float, start: float, end: float, accrual: float) -> "SoFar":
        left = accrual * end / (end - start)
        interest = rate * (accrual - left)
        return cls(interest / accrual, (1 + interest) * left / accrual, left)


class CouponRules(NamedTuple):
    rules: SwapConventions | None  # of the index, if the deal names one
    compounded: bool  # whether each rate is known only as its period ends


class Fixings(NamedTuple):
    """Arrays have an entry per date of a contract."""

    accruals: Floats
    basis: Floats  # the forward curve's growth over the discount curve's
    lags: Floats  # what a late payment leaves of 1
    paid_at: Floats
    payments: Payments
    compounded: bool = False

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
        options = np.zeros((*pays.shape[:3], 0, 5))
        return Events(ends, levels, pays, self.payments.following, self.payments.choosers, options)


def smoothed(events: Events, floors: Floats, variances: Floats) -> Events:
    """Each level's jump and kink become options on G, whose log distance from its floor has these variances left."""
    real = np.isfinite(events.levels)[:, None, None]
    levels, steps = np.where(real, events.levels[:, None, None], 0.0), np.diff(events.pays, axis=3) * real[..., None]
    options, by_date = np.empty((*steps.shape[:-1], 5)), (slice(None), None, None, None)
    options[..., DIGITALS], options[..., CALLS] = steps[..., 0] + levels * steps[..., 1], steps[..., 1]
    options[..., STRIKE], options[..., FLOOR] = levels - floors[by_date], floors[by_date]
    options[..., DEVIATION] = np.sqrt(variances[by_date] + 1e-24)
    pays, following = events.pays[:, :, :, :1].copy(), events.following[..., :1].copy()
    return Events(events.ends, np.zeros((len(floors), 0)), pays, following, events.choosers, options)
