"""A bond as a row of a book gives it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from driftgrid.errors import InputError, warn
from driftgrid.products.bonds.terms import CallableBond, settling_on, usual_months

EACH_COUPON = "each coupon"  # in place of a period between calls, until the bond's own is known


@dataclass(kw_only=True, slots=True)
class BondTrade:
    id: str
    place: str
    terms: Mapping[str, Any]  # arguments of `CallableBond`
    period: float | None
    price: float | None  # the market's, clean

    settles: float | datetime.date | None = None
    warnings: Sequence[str] = ()
    netting_set: str | None = None

    def bond(self, today: datetime.date | None = None) -> CallableBond:
        for message in self.warnings:
            warn(message)
        period = self.period or usual_months(self.terms["coupon"], self.terms.get("index")) / 12
        between = {name: period for name in ("call_period", "put_period") if self.terms.get(name) == EACH_COUPON}
        bond = CallableBond(period=self.period, **{**self.terms, **between})
        if not (isinstance(self.settles, datetime.date) and today and self.settles >= today):
            return bond  # a day that has passed is that of the purchase
        settling = settling_on(bond, today, self.settles)
        if "settlement_days" in self.terms and settling.settlement_days != bond.settlement_days:
            raise InputError(
                f"settlement_days is {bond.settlement_days}, and settlement is on {self.settles}. Keep one."
            )
        return settling
