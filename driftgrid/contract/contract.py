"""The one form in which engines, bounds, calibration and risk see every deal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from driftgrid.contract.events import CHOSEN, ENDED, EVERY_SWAP, EXERCISED, ONE_SWAP, Events, switches_coupons
from driftgrid.contract.fixings import Fixings
from driftgrid.market.tenor import SAME_TIME, Tenor, first_periods, locate
from driftgrid.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Contract:
    """What a deal observes, pays and may choose, at dates on a tenor.

    At each date it observes a swap, which is a sum of known amounts times discount bonds, and perhaps a fixing. Its
    `events` pay in terms of those. Date j is at times[j], which may be before its swap starts at tenor date first[j].
    If no event delivers the swaps, they are what a simulated policy watches.
    """

    tenor: Tenor
    times: Floats  # (dates,), rising
    first: Integers  # (dates,), never falling
    amounts: Floats  # (dates, tenor dates): the holder's swap is amounts[j] · P(t, T)
    annuities: Floats  # (dates, tenor dates): the swap's change for a unit rise in its fixed rate, likewise
    strikes: Floats  # (dates,): the swap's par rate is strikes[j] - swap / annuity
    events: Events
    notional: float  # the size of the deal, against which tolerances are set
    position: float = 1.0  # the deal is worth known_flows + position × what its events pay
    known_flows: float = 0.0  # today's value of what no event affects
    exercise_floor: float = 0.0  # choosing can pay only where the swap is worth more
    path_rule: Callable[[Floats], Floats] | None = None  # in place of events: from G to cash, both (dates, paths)
    fixings: Fixings | None = None  # the terms that its events come from, if it observes any

    def __len__(self) -> int:
        return len(self.times)

    @property
    def states(self) -> int:
        return int(self.events.choosers.shape[1])

    @property
    def lowest_value(self) -> float:
        """Of what the events pay. Swaps are delivered only by choice, but coupons may be negative."""
        return -math.inf if len(self.events.ends) else 0.0

    @property
    def period_ends(self) -> Integers:
        """The tenor date at which each date's first period ends."""
        return self.events.ends if len(self.events.ends) else self.first + 1

    @property
    def exercised_once(self) -> bool:
        """Whether it is the right to enter one of its swaps."""
        return bool(self.events.following.size and self.events.following.item(CHOSEN) == EXERCISED)

    @property
    def has_memory(self) -> bool:
        """If not, each date can be priced alone."""
        return self.exercised_once or self.path_rule is not None or self.states > 1 or ENDED in self.events.following

    @property
    def has_policy(self) -> bool:
        """Whether a choice must be weighed against later dates."""
        return self.has_memory and bool(self.events.choosers.any())

    def parts(self) -> list["Contract"]:
        """Contracts that can each be priced alone, and that add up to this one."""
        return [self] if self.has_memory else [self.only(date) for date in range(len(self))]

    def is_obvious(self, date: int) -> bool:
        """Whether a swap in the money is simply taken, since nothing later is given up."""
        return self.lowest_value == 0 and (date + 1 == len(self) or not self.exercised_once)

    def followed_swaps(self, discounts: Floats) -> tuple[Floats, Floats, Floats]:
        """The amounts, annuities and strikes of those that projected dynamics follows: its own, if it delivers them.

        For coupons, what a single step loses is the covariance of the next fixing, which decides the event, with all
        the later ones, which set its worth. So half of each swap's annuity is the next period's, and half is the whole
        strip's. Where the strip decides too, it is followed alone.
        """
        if not len(ends := self.events.ends):
            return self.amounts, self.annuities, self.strikes
        bonds, size = np.eye(self.tenor.periods + 1), (to_the_end(discounts[ends]) / discounts[ends])[:, None]
        if switches_coupons(self.events.following, self.events.pays):
            size *= 0
        floating, fixed = bonds[self.first] - bonds[ends], bonds[ends]
        return size * floating + to_the_end(floating), size * fixed + to_the_end(fixed), np.zeros(len(ends))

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
            events=Events._make(table[dates] for table in self.events) if len(self.events.ends) else self.events,
            fixings=None,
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


def paying_by(fixings: Fixings, swaps: Contract) -> Contract:
    """The swaps are then only watched. Each date observes the period that its swap starts with."""
    return replace(swaps, events=fixings.events(swaps.first + 1), fixings=fixings)


def no_dates(tenor: Tenor, notional: float) -> Contract:
    nothing, first = np.zeros((0, tenor.periods + 1)), np.zeros(0, dtype=np.int64)
    return Contract(tenor, np.zeros(0), first, nothing, nothing, np.zeros(0), EVERY_SWAP, notional)


def to_the_end(rows: Floats) -> Floats:
    """Each row plus all later ones."""
    return np.cumsum(rows[::-1], axis=0)[::-1].copy()
