"""Deals that pay a coupon for each period, set by the fixings so far."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.curve import Curve
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights


class CouponDeal(Deal):
    """Simulation prices any of these. Its claims are the periods' own bonds, from which the fixings follow."""

    def _cash(self, fixings: Floats) -> Floats:
        """(periods, paths): what a notional of 1 pays at each period's end, from fixings of that shape."""
        raise NotImplementedError

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Rights:
        if forward_curve is not None:
            raise InputError(f"A {type(self).__name__} is priced on one curve. Build the model with no forward_curve.")
        tenor, bonds = self.tenor, np.eye(self.tenor.periods + 1)[1:]
        first = np.arange(tenor.periods, dtype=np.int64)
        return Rights(tenor, tenor.fixings.copy(), first, bonds, bonds, np.zeros(tenor.periods), False, self.notional)


class EventDeal(CouponDeal):
    """A coupon deal whose past is one of a few states, so that a grid can price it too. It starts in state 0.

    Its levels cut the rates into regions. Within one, the coupon is smooth and the next state is the same.
    """

    _states: ClassVar[int] = 1

    @property
    def _levels(self) -> tuple[float, ...]:
        return (self.strike,)

    def _outcome(self, state: int, typical: float, rates: Floats, accrual: float) -> tuple[Floats | float, int]:
        """The coupon rate and the next state. Comparisons use `typical`, a rate inside the region of `rates`."""
        raise NotImplementedError

    @cached_property
    def _regions(self) -> tuple[Floats, list[float]]:
        """The levels in order, and a typical rate below, between and above them."""
        levels = np.unique(self._levels)
        padded = np.concatenate([levels[:1] - 1, levels, levels[-1:] + 1])
        return levels, ((padded[1:] + padded[:-1]) / 2).tolist()

    def _cash(self, fixings: Floats) -> Floats:
        (levels, typicals), cash = self._regions, np.zeros(fixings.shape)
        states = np.zeros(fixings.shape[1], dtype=np.int64)
        for rates, accrual, row in zip(fixings, self.tenor.accruals.tolist(), cash, strict=True):
            cases = states * len(typicals) + np.searchsorted(levels, rates)
            for case in np.flatnonzero(np.bincount(cases)).tolist():
                paths, (state, region) = cases == case, divmod(case, len(typicals))
                coupon, states[paths] = self._outcome(state, typicals[region], rates[paths], accrual)
                row[paths] = accrual * coupon
        return cash
