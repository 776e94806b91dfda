"""Caps and floors."""

from typing import ClassVar

from driftgrid.market.curve import Curve, basis_over
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights, period_rights


class _Strip(Deal):
    """An option on each period's one-period swap."""

    _sign: ClassVar[float]

    @property
    def exercise_times(self) -> Floats:
        """The fixings."""
        return self.tenor.fixings

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Rights:
        basis = basis_over(self.tenor.times, curve, forward_curve)
        return period_rights(self.tenor, self.strike, self._sign * self.notional, basis)


class Cap(_Strip):
    """Pays accrual × max(rate - strike, 0) at the end of every period of the tenor."""

    _sign = 1.0


class Floor(_Strip):
    """Pays accrual × max(strike - rate, 0) at the end of every period of the tenor."""

    _sign = -1.0
