"""Caplet volatilities by expiry."""

from dataclasses import dataclass

import numpy as np

from driftgrid.errors import warn
from driftgrid.market.tenor import Tenor
from driftgrid.numerics.arrays import Floats

_QUIET_EXTENSION = 1.0  # years


@dataclass(frozen=True, eq=False)
class CapletVolatilities:
    """(Shifted) Black volatilities, linear between expiries and flat beyond them."""

    expiries: Floats
    volatilities: Floats

    def on(self, tenor: Tenor) -> Floats:
        """The volatility at each fixing of the tenor, ready for `SeparableVolatility.from_caplets`."""
        first, last = self.expiries[[0, -1]]
        beyond = np.abs(tenor.fixings - tenor.fixings.clip(first, last))
        if beyond.max() > _QUIET_EXTENSION:
            warn(
                f"Caplet volatilities are quoted from {first:g} to {last:g} years, and the nearest was used for the "
                f"fixing at {tenor.fixings[beyond.argmax()]:g}."
            )
        return np.interp(tenor.fixings, self.expiries, self.volatilities)
