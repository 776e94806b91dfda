"""A trade's figures as plain numbers and lists."""

import numpy as np

from driftgrid.calibration.market import Fit, Market
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.pricing import price
from driftgrid.products.deal import Deal
from driftgrid.risk.outcomes import Record


def price_record(simulation: MonteCarlo | None, details: tuple[str, ...], deal: Deal, market: Market) -> Record:
    """`details` names the result's arrays that are wanted, and "calibration"."""
    fit, bp = market._fit(deal), 1e4 / deal.notional
    result = price(deal, fit.model, market.grid) if simulation is None else price(deal, fit.model, simulation)
    record = {"value": result.value, "value_bp": result.value * bp, "notional": deal.notional, "strike": deal.strike}
    if isinstance(result, MonteCarloResult):
        record |= {"standard_error": result.standard_error, "standard_error_bp": result.standard_error * bp}
    arrays = {name: getattr(result, name).tolist() for name in details if hasattr(result, name)}
    return record | arrays | fit_record(fit, quotes="calibration" in details)


def fit_record(fit: Fit, *, quotes: bool) -> Record:
    if (calibration := fit.calibration) is None:
        return {}
    record: Record = {
        "shift": float(fit.model.shift[0]),
        "mean_reversion": float(calibration.mean_reversion[0]),
        "worst_residual_bp": 1e4 * float(np.abs(calibration.residuals).max(initial=0.0)),
    }
    if quotes:
        columns = {
            "expiry": calibration.expiries,
            "tenor": calibration.tenors,
            "strike": calibration.strikes,
            "market_vol": calibration.market_volatilities,
            "model_vol": calibration.model_volatilities,
            "residual_bp": 1e4 * calibration.residuals,
        }
        rows = np.column_stack(list(columns.values())).tolist()
        record["calibration"] = [dict(zip(columns, row, strict=True)) for row in rows]
    return record
