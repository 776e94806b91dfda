"""Caps whose strike follows the fixings (Schoenmakers, sections 4.1.2 and 4.1.3)."""

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.market.tenor import Tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.coupons import CouponDeal


class _ResettingCap(CouponDeal):
    """Each caplet is struck at `spread` over a base, which is `strike` at first and is reset after every fixing."""

    spread: float

    def __init__(self, tenor: Tenor | ArrayLike, *, strike: float, spread: float = 0.0, notional: float = 1.0) -> None:
        super().__init__(tenor, strike=strike, notional=notional)
        self._set(spread=checks.rate("spread", spread))

    def _next_base(self, rates: Floats, strikes: Floats) -> Floats:
        raise NotImplementedError

    def _cash(self, fixings: Floats) -> Floats:
        strikes = np.full(fixings.shape, self.strike + self.spread)
        for period in range(1, len(fixings)):
            strikes[period] = self._next_base(fixings[period - 1], strikes[period - 1]) + self.spread
        cash: Floats = self.tenor.accruals[:, None] * np.maximum(fixings - strikes, 0.0)
        return cash


class RatchetCap(_ResettingCap):
    """A cap struck at the previous fixing plus `spread`. The first caplet is struck at `strike` plus `spread`."""

    def _next_base(self, rates: Floats, strikes: Floats) -> Floats:
        return rates


class StickyCap(_ResettingCap):
    """A cap struck at the previous capped rate, min(fixing, strike), plus `spread`.

    The first caplet is struck at `strike` plus `spread`.
    """

    def _next_base(self, rates: Floats, strikes: Floats) -> Floats:
        return np.minimum(rates, strikes)
