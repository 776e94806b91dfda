"""Caps and floors."""

from typing import ClassVar

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights, vanilla_rights


class _Strip(Deal):
    """An option on each period's one-period swap."""

    _sign: ClassVar[float]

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
