"""The one form in which engines, bounds, calibration and risk see every deal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftgrid.market.tenor import SAME_TIME, Tenor, first_periods, locate
from driftgrid.numerics.arrays import Floats, Integers

USUAL, CHOSEN = 0, 1  # a date's outcomes
HOLDER, ISSUER = 1, -1
ENDED = -1  # the state in which nothing more is paid. It needs no field, and indexes a last row of zeros.


class Events(NamedTuple):
    """What happens at each date, in each state. A deal starts in state 0. One row of a table serves all dates.

    G is 1 + δL, on the discount curve, for the period that fixes at the date. Levels cut it into regions.
    """

    ends: Integers  # (dates,): the tenor date at which that period ends. Empty if no fixing is read.
    levels: Floats  # (dates, regions - 1), rising
    pays: Floats  # (dates, states, outcomes, regions, 4): 1, G and G² at the period's end, and the date's swap
    following: Integers  # (dates, states, outcomes, regions): the state at the next date
    choosers: Integers  # (dates, states): who may take the chosen outcome, or 0


def _swap_events(after_exercise: int) -> Events:
    pays, following = np.zeros((1, 1, 2, 1, 4)), np.zeros((1, 1, 2, 1), dtype=np.int64)
    pays[0, 0, CHOSEN, 0, -1], following[0, 0, CHOSEN] = 1.0, after_exercise
    return Events(np.zeros(0, dtype=np.int64), np.zeros((1, 0)), pays, following, np.full((1, 1), HOLDER, np.int64))


ONE_SWAP, EVERY_SWAP = _swap_events(ENDED), _swap_events(0)  # a swaption's and a cap's


@dataclass(frozen=True, eq=False)
class Contract:
    """Dates on a tenor, each with a swap and with events. A swap is a sum of known amounts times discount bonds.

    Date j is at times[j], which may be before its swap starts at tenor date first[j]. If no event delivers the swaps,
    they are what a simulated policy watches.
    """

    tenor: Tenor
    times: Floats  # (dates,), rising
    first: Integers  # (dates,), never falling
    amounts: Floats  # (dates, tenor dates): the holder's swap is amounts[j] · P(t, T)
    annuities: Floats  # (dates, tenor dates): the swap's change for a unit rise in its fixed rate, likewise
    strikes: Floats  # (dates,): the swap's par rate is strikes[j] - swap / annuity
    events: Events
    notional: float  # the size of the deal, against which tolerances are set
    position: float = 1.0  # the deal is worth held + position × what its events pay
    known_flows: float = 0.0  # today's value of what no event affects
    least_swap: float = 0.0  # choosing can pay only where the swap is worth more
    follows_strip: bool = False  # all later fixings decide the next state, rather than the next one
    path_rule: Callable[[Floats], Floats] | None = None  # in place of events: from G to cash, both (dates, paths)
    redeemers: Integers | None = None  # (dates,), for a bond: the ISSUER may call it, the HOLDER put it, or 0 neither

    def __len__(self) -> int:
        return len(self.times)

    @property
    def states(self) -> int:
        return int(self.events.choosers.shape[1])

    @property
    def reads_fixings(self) -> bool:
        return len(self.events.ends) > 0

    @property
    def has_memory(self) -> bool:
        """If not, each date can be priced alone."""
        return self.is_swaption or self.path_rule is not None or self.states > 1 or ENDED in self.events.following

    @property
    def has_policy(self) -> bool:
        """Whether a choice must be weighed against later dates."""
        return self.has_memory and bool(self.events.choosers.any())

    @property
    def is_swaption(self) -> bool:
        """Whether it is the right to enter one of its swaps."""
        return not self.reads_fixings and self.events.following.item(CHOSEN) == ENDED

    @property
    def exercises(self) -> Integers:
        """The dates that a result lists. A bond's others only count its coupons."""
        return np.arange(len(self)) if self.redeemers is None else np.flatnonzero(self.redeemers)

    def choosers_at(self, date: int) -> list[int]:
        """By state."""
        return list(self.events.choosers[min(date, len(self.events.choosers) - 1)].tolist())

    def at(self, dates: Integers) -> "Contract":
        """These dates alone."""
        return replace(
            self,
            times=self.times[dates],
            first=self.first[dates],
            amounts=self.amounts[dates],
            annuities=self.annuities[dates],
            strikes=self.strikes[dates],
            events=Events._make(table[dates] for table in self.events) if self.reads_fixings else self.events,
            redeemers=None if self.redeemers is None else self.redeemers[dates],
        )

    def only(self, date: int) -> "Contract":
        """One date alone, on a tenor that ends with its swap. A caplet then needs no drift at all."""
        one, end = self.at(np.array([date])), int(np.flatnonzero(self.amounts[date]).max(initial=self.first[date] + 1))
        amounts, annuities = one.amounts[:, : end + 1].copy(), one.annuities[:, : end + 1].copy()
        return replace(one, tenor=first_periods(self.tenor, end), amounts=amounts, annuities=annuities)

    def on(self, tenor: Tenor) -> "Contract":
        """The same contract on a model's tenor, cut at the deal's last date. The model may have more dates."""
        if tenor is self.tenor or len(self) == 0:
            return self
        dates = locate(
            self.tenor.times,
            tenor.times,
            "The deal has a date at {time:g} years, and the nearest on the model's tenor is {nearest:g}. "
            "Build the volatility on deal.tenor, or on a tenor that holds all of its dates.",
        )
        amounts, annuities = np.zeros((2, len(self), dates[-1] + 1))
        starts = tenor.times[dates[self.first]]
        amounts[:, dates], annuities[:, dates] = self.amounts, self.annuities
        return replace(
            self,
            tenor=first_periods(tenor, dates[-1]),
            times=np.where(np.abs(self.times - starts) <= 2 * SAME_TIME, np.minimum(self.times, starts), self.times),
            first=dates[self.first],
            amounts=amounts,
            annuities=annuities,
            events=self.events._replace(ends=dates[self.events.ends]),
        )


def vanilla_swaps(tenor: Tenor, first: Integers, last: Integers, strike: float, signed_notional: float) -> Contract:
    """The right to swap fixed for floating from one date first[j] to last[j]. A positive notional pays fixed."""
    dates, rows = np.arange(tenor.periods + 1), np.arange(len(first))
    paying = (dates > first[:, None]) & (dates <= last[:, None])
    annuities = paying * np.append(0.0, -signed_notional * tenor.accruals)
    amounts = strike * annuities
    amounts[rows, first] += signed_notional
    amounts[rows, last] -= signed_notional
    strikes = np.full(len(first), strike)
    return Contract(tenor, tenor.times[first], first, amounts, annuities, strikes, ONE_SWAP, abs(signed_notional))


def period_swaps(tenor: Tenor, strike: float, signed_notional: float, basis: Floats | float) -> Contract:
    """A right to each period's own swap. `basis` is the forward curve's growth over the discount curve's."""
    first = np.arange(tenor.periods, dtype=np.int64)
    swaps = vanilla_swaps(tenor, first, first + 1, strike, signed_notional)
    swaps.amounts[first, first] *= basis
    return replace(swaps, events=EVERY_SWAP)


def no_dates(tenor: Tenor, notional: float) -> Contract:
    nothing, first = np.zeros((0, tenor.periods + 1)), np.zeros(0, dtype=np.int64)
    return Contract(tenor, np.zeros(0), first, nothing, nothing, np.zeros(0), EVERY_SWAP, notional)


def to_the_end(rows: Floats) -> Floats:
    """Each row plus all later ones."""
    return np.cumsum(rows[::-1], axis=0)[::-1].copy()
