"""How well a grid gives back the market that its model was built on."""

from dataclasses import dataclass

import numpy as np

from driftgrid.contract.contract import vanilla_swaps
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.market.formulas import black_time_value
from driftgrid.model.market_model import LiborMarketModel, with_forwards
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class RepricingErrors:
    """The grid's price less the market's, for a notional of 1, with an entry per fixing."""

    times: Floats
    discount_factors: Floats
    caplets: Floats  # at the money


def repricing_errors(model: LiborMarketModel, grid: Grid | None = None) -> RepricingErrors:
    """Price each bond and caplet on the grid of a deal that runs to the model's last date.

    `price` gives a cap's own caplets exactly, since it takes each under its own measure.
    """
    with_forwards(model, "repricing_errors")
    settings = Grid() if grid is None else checks.instance("grid", grid, Grid, "Grid(...)")
    tenor, periods = model.tenor, model.tenor.periods

    def option(first: int, last: int, strike: float, sign: float) -> float:
        contract = vanilla_swaps(tenor, np.array([first]), np.array([last]), strike, sign)
        return Surface(contract, model, settings).value(checked=False)

    floating = np.array([option(i, periods, 0.0, 1.0) - option(i, periods, 0.0, -1.0) for i in range(periods)])
    caplets = np.array([option(i, i + 1, model.forwards[i], 1.0) for i in range(periods)])
    shifted, deviations = model.forwards + model.shift, model.volatility.caplet_volatilities * np.sqrt(tenor.fixings)
    black = tenor.accruals * model.discounts[1:] * black_time_value(shifted, shifted, deviations)
    return RepricingErrors(tenor.fixings, floating + model.discounts[-1] - model.discounts[:-1], caplets - black)
