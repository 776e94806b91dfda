"""Caps and floors."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from driftgrid.contract.contract import Contract, period_swaps
from driftgrid.numerics.arrays import Floats
from driftgrid.products.fixings import FixingsDeal


class _Strip(FixingsDeal):
    """An option on each period's one-period swap."""

    _sign: ClassVar[float]

    @property
    def exercise_times(self) -> Floats:
        """The fixings."""
        return self.tenor.fixings

    def _cash(self, fixings: Floats) -> Floats:
        return self._schedule.accruals[:, None] * np.maximum(self._sign * (fixings - self.strike), 0.0)

    def _contract(self, basis: Floats, lags: Floats) -> Contract:
        swaps = period_swaps(self.tenor, self.strike, self._sign * self.notional, basis)
        return replace(swaps, amounts=lags[:, None] * swaps.amounts, annuities=lags[:, None] * swaps.annuities)


class Cap(_Strip):
    """Pays accrual × max(rate - strike, 0) at the end of every period of the tenor."""

    _sign = 1.0


class Floor(_Strip):
    """Pays accrual × max(strike - rate, 0) at the end of every period of the tenor."""

    _sign = -1.0
