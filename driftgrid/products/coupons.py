"""Deals that pay a coupon for each period, set by the fixings so far."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.curve import Curve
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.products.deal import Deal
from driftgrid.products.rights import Rights

Outcome = Callable[[int, float, Floats, float], tuple[Floats | float, int]]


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

    _states: int = 1
    _fixing_decides: bool = True  # the next state; if not, the worth of all the remaining periods does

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
        cash, states = np.empty(fixings.shape), np.zeros(fixings.shape[1], dtype=np.int64)
        for period, rates in enumerate(fixings):
            cash[period], states = self._step(self._outcome, period, states, rates)
        return cash

    def _step(self, outcome: Outcome, period: int, states: Integers, rates: Floats) -> tuple[Floats, Integers]:
        """One period's cash and the next state, on many paths."""
        (levels, typicals), accrual = self._regions, float(self.tenor.accruals[period])
        coupons, following = np.empty(len(rates)), np.empty_like(states)
        cases = states * len(typicals) + np.searchsorted(levels, rates)
        for case in np.flatnonzero(np.bincount(cases)).tolist():
            paths, (state, region) = np.flatnonzero(cases == case), divmod(case, len(typicals))
            coupons[paths], following[paths] = outcome(state, typicals[region], rates[paths], accrual)
        return accrual * coupons, following


class ChoiceDeal(EventDeal):
    """An event deal whose holder, having seen a period's fixing, may take another outcome by exercising a right."""

    def _may_exercise(self, period: int, state: int) -> bool:
        raise NotImplementedError

    def _if_exercised(self, state: int, typical: float, rates: Floats, accrual: float) -> tuple[Floats | float, int]:
        """What takes the place of `_outcome`."""
        raise NotImplementedError

    @property
    def _guides(self) -> Rights:
        """For each period, the swap that a simulated policy watches. Exercise can pay only if it is positive."""
        raise NotImplementedError
