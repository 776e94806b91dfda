"""The callable reverse floater (Schoenmakers, section 4.1.5)."""

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.market.tenor import Tenor, locate
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only
from driftgrid.products.coupons import ChoiceDeal
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights, vanilla_rights
from driftgrid.products.swaptions import BermudanSwaption


class CallableReverseFloater(ChoiceDeal):
    """The right to enter a swap that receives each period's rate and pays max(strike - rate, floor).

    It may be used once, at any of `exercise_times`, for the periods that remain. These must be starts of periods, and
    default to the first alone.
    """

    floor: float
    exercise_times: Floats
    _calls: frozenset[int]  # their periods
    _states = 2
    _fixing_decides = False

    def __init__(
        self,
        tenor: Tenor | ArrayLike,
        *,
        strike: float,
        floor: float = 0.0,
        exercise_times: ArrayLike | None = None,
        notional: float = 1.0,
    ) -> None:
        super().__init__(tenor, strike=strike, notional=notional)
        starts = self.tenor.fixings
        times = starts[:1] if exercise_times is None else checks.times("exercise_times", exercise_times)
        calls = locate(times, starts, "exercise_times has {time:g}, when no period starts. The nearest is {nearest:g}.")
        self._set(floor=checks.rate("floor", floor), exercise_times=read_only(starts[calls]))
        self._set(_calls=frozenset(calls.tolist()))

    @property
    def _levels(self) -> tuple[float, ...]:
        return (self.strike - self.floor,)

    def _outcome(self, state: int, typical: float, rates: Floats, accrual: float) -> tuple[Floats | float, int]:
        return self._if_exercised(state, typical, rates, accrual) if state else (0.0, 0)

    def _may_exercise(self, period: int, state: int) -> bool:
        return state == 0 and period in self._calls

    def _if_exercised(self, state: int, typical: float, rates: Floats, accrual: float) -> tuple[Floats, int]:
        return rates - (self.floor if typical > self.strike - self.floor else self.strike - rates), 1

    @property
    def _break_even(self) -> float:
        # The coupon is the lesser of 2 (rate - strike / 2) and rate - floor, so both swaps must be worth entering.
        return max(self.strike / 2, self.floor)

    @property
    def _hedged_as(self) -> Deal:
        # The floor lives on after the last call, so every later date counts.
        times = self.tenor.fixings[min(self._calls) :]
        return BermudanSwaption(self.tenor, strike=self._break_even, exercise_times=times)

    @property
    def _guides(self) -> Rights:
        first = np.arange(self.tenor.periods, dtype=np.int64)
        last = np.full_like(first, self.tenor.periods)
        return vanilla_rights(self.tenor, first, last, self._break_even, 1.0, exclusive=True)
