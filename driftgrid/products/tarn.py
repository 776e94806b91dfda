"""The target redemption note."""

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.market.tenor import Tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.coupons import CouponDeal


class TARN(CouponDeal):
    """A note that pays accrual × max(strike - leverage × rate, 0) until its coupons sum to `target`.

    The last coupon is cut to fit. The principal is repaid with it, or at maturity.
    """

    target: float
    leverage: float

    def __init__(
        self, tenor: Tenor | ArrayLike, *, strike: float, target: float, leverage: float = 2.0, notional: float = 1.0
    ) -> None:
        super().__init__(tenor, strike=strike, notional=notional)
        target = checks.positive("target", checks.rate("target", target))
        self._set(target=target, leverage=checks.number("leverage", leverage))

    def _cash(self, fixings: Floats) -> Floats:
        coupons = self.tenor.accruals[:, None] * np.maximum(self.strike - self.leverage * fixings, 0.0)
        paid = np.minimum(np.cumsum(coupons, axis=0), self.target)
        repaid = paid >= self.target
        repaid[-1] = True
        cash: Floats = np.diff(paid + repaid, axis=0, prepend=0.0)
        return cash
