"""A deal as a calibration will see it some time from now."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from driftgrid.contract.fixings import CouponRules
from driftgrid.contract.legs import CallableSwap, Leg
from driftgrid.market.sensitivities import Curves
from driftgrid.market.tenor import Tenor, tenor_through
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import (
    NO_PERIODS,
    Deal,
    basket_of_deal,
    coupon_rules_of,
    decisions_of,
    needs_no_volatility,
    strikes_of,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _StandIn(Deal):
    _swap: CallableSwap | None
    _own_strikes: tuple[float, ...]
    _coupons: CouponRules | None
    _is_linear: bool
    _later_decisions: Callable[[Curves], tuple[Floats, Floats]]

    def _needs_no_volatility(self) -> bool:
        return self._is_linear

    def _decisions(self, curves: Curves) -> tuple[Floats, Floats]:
        return self._later_decisions(curves)

    def _coupon_rules(self) -> CouponRules | None:
        return self._coupons

    def _strikes(self) -> tuple[float, ...]:
        return self._own_strikes

    def _basket(self) -> CallableSwap | None:
        return self._swap


def for_later_fit(deal: Deal, elapsed: float) -> Deal:
    """It has the deal's periods and calls, all `elapsed` years nearer. It can be fitted to, but not priced."""

    def nearer(times: Floats) -> Floats:
        """Times that would pass are halved instead, so that the model keeps a forward for each period."""
        return np.maximum(times - elapsed, times / 2)

    def tenor_of(tenor: Tenor) -> Tenor:
        return tenor if tenor == NO_PERIODS else tenor_through(nearer(tenor.times), tenor.accruals)

    def leg_of(leg: Leg) -> Leg:
        return replace(leg, times=nearer(leg.times), payments=nearer(leg.payments))

    def decisions(curves: Curves) -> tuple[Floats, Floats]:
        starts, times = decisions_of(deal, curves)
        return nearer(starts), (times - elapsed).clip(0)

    if swap := basket_of_deal(deal):
        swap = replace(
            swap,
            tenor=tenor_of(swap.tenor),
            fixed=leg_of(swap.fixed),
            floating=leg_of(swap.floating),
            calls=nearer(swap.calls),
            decisions=(swap.decisions - elapsed).clip(0),
            quoted=swap.quoted._replace(knots=swap.quoted.knots - elapsed),
        )
    return _StandIn(
        tenor_of(deal.tenor),
        strike=deal.strike,
        notional=deal.notional,
        _swap=swap,
        _own_strikes=strikes_of(deal),
        _coupons=coupon_rules_of(deal),
        _is_linear=needs_no_volatility(deal),
        _later_decisions=decisions,
    )
