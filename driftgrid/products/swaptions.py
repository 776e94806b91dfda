"""European and Bermudan swaptions."""

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.market.formulas import SIGNS
from driftgrid.market.tenor import Tenor, locate
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, read_only
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights, vanilla_rights


class _Swaption(Deal):
    side: str
    exercise_times: Floats
    _first: Integers

    def _set_exercises(self, side: str, first: Integers) -> None:
        side = checks.choice("side", side, SIGNS)
        self._set(side=side, exercise_times=read_only(self.tenor.times[first]), _first=first)

    def _resolve(self) -> Rights:
        last = np.full(len(self._first), self.tenor.periods)
        signed_notional = SIGNS[self.side] * self.notional
        return vanilla_rights(self.tenor, self._first, last, self.strike, signed_notional, exclusive=True)


class BermudanSwaption(_Swaption):
    """The right to enter what remains of a swap, once, at any of `exercise_times`.

    A payer pays the strike and receives floating; both legs pay at the end of each period of the tenor.
    `exercise_times` is any subset of the periods' starts, and defaults to all of them.
    """

    def __init__(
        self,
        tenor: Tenor | ArrayLike,
        *,
        strike: float,
        side: str = "payer",
        notional: float = 1.0,
        exercise_times: ArrayLike | None = None,
    ) -> None:
        super().__init__(tenor, strike=strike, notional=notional)
        times = self.tenor.fixings if exercise_times is None else checks.times("exercise_times", exercise_times)
        first = locate(
            times,
            self.tenor.fixings,
            "exercise_times holds {time:g}, and no period of the swap starts then. Use a period's start; "
            "the nearest is {nearest:g}.",
        )
        if not np.diff(first).all():
            repeated = times[np.diff(first).argmin()]
            raise InputError(f"exercise_times holds {repeated:g} twice, but for rounding. Remove one.")
        self._set_exercises(side, first)


class EuropeanSwaption(_Swaption):
    """The right to enter the swap over the whole tenor, at its start."""

    def __init__(self, tenor: Tenor | ArrayLike, *, strike: float, side: str = "payer", notional: float = 1.0) -> None:
        super().__init__(tenor, strike=strike, notional=notional)
        self._set_exercises(side, np.zeros(1, dtype=np.int64))
