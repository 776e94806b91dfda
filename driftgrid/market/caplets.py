"""Caplet volatilities by expiry, and cap volatilities by maturity."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import warn
from driftgrid.market.convention import Convention
from driftgrid.market.indices import QuotedMarket
from driftgrid.market.tenor import Tenor, as_tenor, label_of, locate
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, read_only

_QUIET_EXTENSION = 1.0  # years


@dataclass(frozen=True, eq=False)
class CapletVolatilities:
    """Linear between expiries and flat beyond them. With no `convention` they are Black's, at the model's shift."""

    expiries: Floats
    volatilities: Floats
    convention: Convention | None = None
    market: QuotedMarket | None = None  # if their file names it

    @property
    def times(self) -> Floats:
        return self.expiries

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.expiries)) if len(self.expiries) > 1 else ("all",)

    def with_volatilities(self, volatilities: ArrayLike) -> "CapletVolatilities":
        return replace(self, volatilities=checks.quotes(volatilities, len(self.volatilities)))

    def with_expiries(self, expiries: ArrayLike) -> "CapletVolatilities":
        """The same volatilities, quoted at these expiries too."""
        union = np.union1d(self.expiries, checks.any_times("expiries", expiries))
        return replace(self, expiries=union, volatilities=np.interp(union, self.expiries, self.volatilities))

    def on(self, tenor: Tenor | ArrayLike) -> Floats:
        """The volatility at each fixing of the tenor, ready for `SeparableVolatility.from_caplets`."""
        tenor = as_tenor(tenor)
        first, last = self.expiries[[0, -1]]
        beyond = np.abs(tenor.fixings - tenor.fixings.clip(first, last))
        if first < last and beyond.max() > _QUIET_EXTENSION:
            warn(
                f"Caplet volatilities are quoted from {first:g} to {last:g} years, and the nearest was used for the "
                f"fixing at {tenor.fixings[beyond.argmax()]:g}."
            )
        return np.interp(tenor.fixings, self.expiries, self.volatilities)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CapVolatilities:
    """Flat volatilities of caps that end at `maturities`, with caplets of `period` years from the second period on.

    `strike` is one number, one per cap, or None for at the money. `kind` and `shift` are as for swaptions.
    """

    maturities: Floats
    volatilities: Floats
    strikes: Floats | None
    tenor: Tenor
    convention: Convention
    ends: Integers  # each cap's number of caplets
    market: QuotedMarket | None = None  # if their file names it

    def __init__(
        self,
        maturities: ArrayLike,
        volatilities: ArrayLike,
        *,
        period: float,
        strike: ArrayLike | None = None,
        kind: str = "normal",
        shift: float | None = None,
    ) -> None:
        times, convention = checks.times("maturities", maturities), Convention.checked(kind, shift)
        quotes = checks.one_each("volatilities", checks.array("volatilities", volatilities, (0, 1)), len(times), "cap")
        convention.check_plausible(quotes, wings=strike is not None)
        tenor = Tenor.regular(start=checks.positive("period", period), maturity=times[-1], period=period)
        complaint = "maturities holds {time:g}, where no caplet ends. The nearest is {nearest:g}; check the period."
        if strike is not None:
            strike = checks.one_each(
                "strike", checks.decimals("strike", checks.array("strike", strike, (0, 1)), 1.0), len(times), "cap"
            )
        object.__setattr__(self, "maturities", read_only(times))
        object.__setattr__(self, "volatilities", read_only(quotes))
        object.__setattr__(self, "strikes", strike)
        object.__setattr__(self, "convention", convention)
        object.__setattr__(self, "tenor", tenor)
        object.__setattr__(self, "ends", locate(times, tenor.times[1:], complaint) + 1)

    @property
    def times(self) -> Floats:
        return self.maturities

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.maturities))

    def with_volatilities(self, volatilities: ArrayLike) -> "CapVolatilities":
        other = copy.copy(self)
        object.__setattr__(other, "volatilities", checks.quotes(volatilities, len(self.volatilities)))
        return other
