"""What the grid's price of a coupon deal holds."""

from collections.abc import Container
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.errors import InputError
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import SIMULATE, LiborMarketModel
from driftgrid.numerics.arrays import Floats, Immutable, read_only
from driftgrid.products.coupons import CouponDeal, EventDeal
from driftgrid.products.rights import Rights

if TYPE_CHECKING:
    from driftgrid.grid.events import Policy


class CouponResult(Immutable):
    """A price, and in `europeans` the value of each period's coupon, computed when first read."""

    value: float
    exercise_times: Floats  # the fixings
    _deal: EventDeal
    _bonds: Rights
    _model: LiborMarketModel
    _grid: Grid

    def __init__(self, deal: CouponDeal, bonds: Rights, model: LiborMarketModel, grid: Grid) -> None:
        if not isinstance(deal, EventDeal):
            raise InputError(f"A {type(deal).__name__} depends on more of the past than a grid holds. {SIMULATE}")
        self._set(exercise_times=deal.tenor.fixings, _deal=deal, _bonds=bonds, _model=model, _grid=grid)
        self._set(value=self._value_of(range(len(bonds))) if deal._states > 1 else float(self.europeans.sum()))

    @cached_property
    def europeans(self) -> Floats:
        from driftgrid.grid.events import event_value

        deal, periods = self._deal, range(len(self._bonds))
        if deal._states > 1:
            policy: Policy = {}
            self._value_of(periods, policy)  # each coupon is valued under the choices that are best for the whole deal
            return read_only(np.array([self._value_of({period}, policy) for period in periods]))
        # With no memory, each period is priced under its own measure, where it needs no drift.
        alone = [(self._bonds.only(j), deal.tenor.accruals[j : j + 1]) for j in periods]
        return read_only(np.array([event_value(deal, *each, self._model, self._grid, {0}) for each in alone]))

    def _value_of(self, paying: Container[int], policy: "Policy | None" = None) -> float:
        from driftgrid.grid.events import event_value

        return event_value(self._deal, self._bonds, self._deal.tenor.accruals, self._model, self._grid, paying, policy)

    def __repr__(self) -> str:
        return f"<CouponResult of value {self.value:.8g}>"
