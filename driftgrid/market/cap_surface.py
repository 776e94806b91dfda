"""Cap volatilities by maturity and strike."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import warn
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.indices import QuotedMarket
from driftgrid.market.tenor import label_of
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CapSurface:
    """What `read_caps` gives for a file with several strikes. Each deal is fitted to the caps at its own strike.

    A maturity's flat volatility is linear between its strikes, and flat beyond them.
    """

    maturities: Floats  # these three have an entry per quote
    strikes: Floats  # NaN at the money
    volatilities: Floats
    period: float
    convention: Convention
    market: QuotedMarket | None = None

    @property
    def times(self) -> Floats:
        return self.maturities

    @property
    def labels(self) -> tuple[str, ...]:
        points = zip(self.maturities.tolist(), self.strikes.tolist(), strict=True)
        return tuple(f"{label_of(end)} at {'the money' if math.isnan(k) else f'{k:.2%}'}" for end, k in points)

    def with_volatilities(self, volatilities: ArrayLike) -> "CapSurface":
        return replace(self, volatilities=checks.quotes(volatilities, len(self.volatilities)))

    def __repr__(self) -> str:
        return f"<CapSurface of {len(self.volatilities)} {self.convention.kind} quotes>"


def caps_at(surface: CapSurface, strike: float | None, rate: float) -> tuple[CapVolatilities, Floats]:
    """The caps at a strike, and (caps, quotes): the weights that give their volatilities.

    With no strike they are the caps at the money or, if none is quoted, those at the strike nearest to `rate`.
    """
    at_the_money = np.isnan(surface.strikes)
    if strike is None and not at_the_money.any():
        strike = float(surface.strikes[np.abs(surface.strikes - rate).argmin()])
    usable = at_the_money if strike is None else ~at_the_money
    maturities = np.unique(surface.maturities[usable])
    weights = np.zeros((len(maturities), len(usable)))
    for row, maturity in zip(weights, maturities, strict=True):
        own = np.flatnonzero(usable & (surface.maturities == maturity))
        own = own[surface.strikes[own].argsort()]
        row[own] = (
            1.0 if strike is None else [np.interp(strike, surface.strikes[own], unit) for unit in np.eye(len(own))]
        )
    lowest, highest = np.nanmin(surface.strikes), np.nanmax(surface.strikes)
    if strike is not None and not lowest - 1e-9 <= strike <= highest + 1e-9:
        warn(f"Caps are quoted at strikes of {lowest:.2%} to {highest:.2%}, and the nearest was used for {strike:.2%}.")
    kind = surface.convention.kind
    shift = surface.convention.shift if kind == "shifted" else None
    volatilities = weights @ surface.volatilities
    caps = CapVolatilities(maturities, volatilities, period=surface.period, strike=strike, kind=kind, shift=shift)
    return caps, weights
