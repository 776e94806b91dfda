"""The callable reverse floater (Schoenmakers, section 4.1.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import warn
from driftgrid.market.tenor import locate
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import read_only
from driftgrid.products.product import Outcome, Period, Product


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CallableReverseFloater(Product):
    """The right to enter a swap that receives each period's rate and pays max(strike - rate, floor).

    It may be used once, at any of `exercise_times`, for the periods that remain. These must be starts of periods, and
    default to the first alone.
    """

    floor: float = 0.0
    exercise_times: ArrayLike | None = None
    compounds = True

    def __post_init__(self) -> None:
        super().__post_init__()
        starts, given = self._schedule.times[:-1], self.exercise_times
        check = checks.array if self._dated else checks.times
        times = starts[:1] if given is None else check("exercise_times", given)
        calls = locate(times, starts, "exercise_times has {time:g}, when no period starts. The nearest is {nearest:g}.")
        if calls.max() < len(self._schedule.fixings):
            warn("Every exercise date has passed, so the trade is worth zero.")
        object.__setattr__(self, "floor", checks.rate("floor", self.floor))
        object.__setattr__(self, "exercise_times", read_only(starts[calls]))

    def outcome(self, period: Period, state: int, rate: float) -> Outcome:
        return self._swapped(period, rate) if state else Outcome()

    def choice(self, period: Period, state: int, rate: float) -> Outcome | None:
        return self._swapped(period, rate) if state == 0 and period.start in np.asarray(self.exercise_times) else None

    def _swapped(self, period: Period, rate: float) -> Outcome:
        return Outcome(at_end=period.accrual * (rate - max(self.strike - rate, self.floor)), state=1)

    def _break_even(self) -> float:
        # The coupon is the lesser of 2 (rate - strike / 2) and rate - floor, so both swaps must be worth entering.
        return max(self.strike / 2, self.floor)
