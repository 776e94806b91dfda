"""Caps and floors."""

from typing import ClassVar, Self

import numpy as np

from driftgrid.market.tenor import Tenor
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights, vanilla_rights


class _Strip(Deal):
    """An option on each period's one-period swap."""

    _sign: ClassVar[float]

    @classmethod
    def regular(cls, *, start: float, maturity: float, period: float, strike: float, notional: float = 1.0) -> Self:
        """Equal periods from the first fixing `start` to the last payment `maturity`, both from today."""
        return cls(Tenor.regular(start=start, maturity=maturity, period=period), strike=strike, notional=notional)

    @property
    def exercise_times(self) -> Floats:
        """The fixings."""
        return self.tenor.fixings

    def _resolve(self) -> Rights:
        first = np.arange(self.tenor.periods, dtype=np.int64)
        return vanilla_rights(self.tenor, first, first + 1, self.strike, self._sign * self.notional, exclusive=False)


class Cap(_Strip):
    """Pays accrual × max(rate - strike, 0) at the end of every period of the tenor."""

    _sign = 1.0


class Floor(_Strip):
    """Pays accrual × max(strike - rate, 0) at the end of every period of the tenor."""

    _sign = -1.0
