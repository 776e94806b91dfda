"""Forward rate agreements and digitals, whose coupons have no memory."""

from dataclasses import dataclass

from driftgrid.market.formulas import SIGNS
from driftgrid.numerics import checks
from driftgrid.products.product import Outcome, Period, Product


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FRA(Product):
    """A payer gets accrual × (rate - strike) for every period: at its end, or `in_arrears` at its fixing."""

    side: str = "payer"
    in_arrears: bool = False
    compounds = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("side", self.side, SIGNS)
        checks.instance("in_arrears", self.in_arrears, bool, "True or False")

    def outcome(self, period: Period, state: int, rate: float) -> Outcome:
        coupon = period.accrual * SIGNS[self.side] * (rate - self.strike)
        return Outcome(at_start=coupon) if self.in_arrears else Outcome(at_end=coupon)


class DigitalCap(Product):
    """Pays the accrual at the end of every period whose rate fixes above the strike."""

    compounds = True

    def outcome(self, period: Period, state: int, rate: float) -> Outcome:
        return Outcome(at_end=period.accrual * (rate > self.strike))
