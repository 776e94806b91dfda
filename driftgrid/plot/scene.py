"""What a boundary is drawn from: a grid's result, in the quantity that was asked for."""

import datetime
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.grid.boundary import Swaps
from driftgrid.grid.outlook import Outlook
from driftgrid.grid.result import GridResult, outlooks_of, redeemers_of
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.products.deal import date_of
from driftgrid.products.resolution import as_bond

BAND = 1.96  # standard errors, for 95%
_FLAT = 1e-5  # a range of slopes that no picture would show


class Scene(NamedTuple):
    result: GridResult
    outlooks: list[Outlook]
    quantity: str
    today: datetime.date | None
    strikes: Floats  # by date. A bond's are its coupons, and NaN if they float.
    strike_name: str

    @classmethod
    def of(cls, result: GridResult, quantity: str = "rate") -> "Scene":
        deal, outlooks = outlooks_of(result)
        if (bond := as_bond(deal)) is None:
            return cls(result, outlooks, quantity, date_of(deal), np.array([o.strike for o in outlooks]), "Strike")
        coupons = bond.coupons.rates[bond.rights.periods] + (np.nan if bond.floating else 0.0)
        return cls(result, outlooks, quantity, date_of(deal), coupons, "Coupon")

    @property
    def factors(self) -> int:
        return self.outlooks[0].states.shape[1] if self.outlooks else 1

    @property
    def sloped_dates(self) -> list[int]:
        """Those at which the curve's slope is a second state. A swap of one period has none."""
        return [j for j, each in enumerate(self.outlooks) if self.factors == 2 and np.ptp(each.likely.slopes) > _FLAT]

    @property
    def parties(self) -> list[tuple[str | None, Flags]]:
        """A bond's calls and its puts, or else all the dates."""
        if (sides := redeemers_of(self.result)) is None:
            return [(None, np.ones(len(self.outlooks), bool))]
        return [(name, sides == side) for side, name in ((ISSUER, "called"), (HOLDER, "put")) if side in sides]

    def levels(self, swaps: Swaps) -> Floats:
        return 100 * swaps.rates if self.quantity == "rate" else swaps.values

    def by_date(self, swaps: Iterable[Swaps]) -> Floats:
        """For dates whose points are all at one level. NaN where there are none."""
        return np.array([np.median(levels) if len(levels := self.levels(each)) else np.nan for each in swaps])

    def is_above(self, date: int) -> bool:
        return self.quantity == "value" or self.outlooks[date].exercises_above

    def day(self, time: float) -> datetime.date | None:
        return self.today and self.today + datetime.timedelta(round(365 * time))

    def simulated(self, simulation: MonteCarloResult) -> list[list[Swaps]]:
        """The simulation's boundary at each date, and then the two edges of its band."""
        values, errors = simulation.exercise_boundary_values, simulation.exercise_boundary_errors
        assert values is not None
        half = BAND * np.nan_to_num(np.zeros_like(values) if errors is None else errors, posinf=0.0)
        if len(values) != len(self.outlooks):  # a bond has dates that only count its coupons
            values, half = (each[[outlook.date - 1 for outlook in self.outlooks]] for each in (values, half))
        return [list(map(Outlook.where_worth, self.outlooks, values + way * half)) for way in (0, -1, 1)]
