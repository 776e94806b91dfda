"""Caps and floors."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from driftgrid.contract.contract import Contract, period_swaps
from driftgrid.contract.events import HOLDER
from driftgrid.contract.fixings import Payments
from driftgrid.market.sensitivities import Curves
from driftgrid.numerics.arrays import Floats, Integers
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

    def _can_be_compounded(self) -> bool:
        return True

    def _payments(self) -> Payments | None:
        """A compounded rate is not known when a swap would be chosen, so such a caplet is a coupon."""
        if not self._schedule.compounded:
            return None
        periods, shape = self.tenor.periods, (self.tenor.periods, 1, 2, 2)
        lines, sizes = np.zeros((*shape, 4)), self._sign * self._schedule.accruals[-periods:]
        lines[..., int(self._sign > 0), :2] = sizes[:, None, None, None] * np.array([-self.strike, 1.0])
        return Payments(
            np.full((periods, 1), self.strike), lines, np.zeros(shape, np.int64), np.zeros(shape[:2], np.int64)
        )

    def _contract(self, basis: Floats, lags: Floats) -> Contract:
        swaps = self._swaps(basis, lags)
        return swaps if (payments := self._payments()) is None else self._paying(payments, swaps, basis, lags)

    def _exercisers(self, contract: Contract) -> Integers | None:
        return np.full(len(contract), HOLDER)

    def _exercise_contract(self, contract: Contract, curves: Curves) -> Contract:
        return self._swaps(*self._ratios(*curves)).on(contract.tenor) if contract.fixings else contract

    def _swaps(self, basis: Floats, lags: Floats) -> Contract:
        swaps = period_swaps(self.tenor, self.strike, self._sign * self.notional, basis)
        return replace(swaps, amounts=lags[:, None] * swaps.amounts, annuities=lags[:, None] * swaps.annuities)


class Cap(_Strip):
    """Pays accrual × max(rate - strike, 0) at the end of every period of the tenor."""

    _sign = 1.0


class Floor(_Strip):
    """Pays accrual × max(strike - rate, 0) at the end of every period of the tenor."""

    _sign = -1.0
