"""Caplet volatility files."""

import numpy as np

from driftgrid.errors import InputError
from driftgrid.files.table import FilePath, Table
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics.arrays import read_only

LARGEST_BARE_VOLATILITY = 0.9999  # 100% and more must carry the unit
_ALIASES = {
    **dict.fromkeys(("t", "time", "times", "year", "years", "expiry_years", "expiries", "fixing"), "expiry"),
    **dict.fromkeys(("vol", "vols", "volatilities", "black_vol", "caplet_vol", "caplet_volatility"), "volatility"),
}


def read_caplets(path: FilePath) -> CapletVolatilities:
    """Read a CSV file with the columns `expiry` and `volatility`. The result's `on(tenor)` gives one per forward."""
    table = Table(path, (("expiry",), ("volatility",)), _ALIASES)
    table.warn_of_unused(("expiry", "volatility"))
    expiries, rows = table.in_time_order("expiry")
    volatilities = [row.rate("volatility", LARGEST_BARE_VOLATILITY) for row in rows]
    for row, volatility in zip(rows, volatilities, strict=True):
        if not 0 <= volatility < MAX_VOLATILITY:
            raise InputError(
                f"{row.place}: the volatility is {volatility:.2%}. Give one from 0 to {MAX_VOLATILITY:.0%}."
            )
    return CapletVolatilities(read_only(np.array(expiries)), read_only(np.array(volatilities)))
