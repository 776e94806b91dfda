"""A trade's figures as plain numbers and lists."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from driftgrid.books.coming_calls import coming_calls
from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, fit_for
from driftgrid.calibration.scenarios import Scenario
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.grid.result import GridResult
from driftgrid.model.market_model import marginals_of
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.pricing import price
from driftgrid.products.deal import Deal, contract_of, exercisers_of
from driftgrid.products.resolution import as_bond
from driftgrid.risk.bond_measures import measures_in
from driftgrid.risk.greeks import BP, greeks_by
from driftgrid.risk.refits import FIGURES
from driftgrid.risk.repricer import SIMULATION, Repricer, default_price

Record = dict[str, Any]
DETAILS = ("exercise_times", "europeans", "exercise_probabilities", "calibration", "measures", "coming_calls")
IN_A_TABLE = ("europeans", "measures", "coming_calls")
_MEASURES = (
    *("clean_price", "dirty_price", "accrued", "straight_price", "option_value", "oas", "duration", "convexity"),
    *("yield_to_maturity", "yield_to_call", "yield_to_worst", "expected_life"),
)
_SIMULATED = {"engine": "monte-carlo"}  # said of a deal that has no grid, where that engine was not asked for


@dataclass(frozen=True)
class Pricing:
    """The job of pricing a trade. `details` names the result's arrays, "calibration", "coming_calls" and "measures"."""

    details: tuple[str, ...]
    simulation: MonteCarlo | None = None
    without_a_grid: MonteCarlo | None = SIMULATION

    def __call__(self, deal: Deal, market: Market, fit: Fit | None = None) -> Record:
        """`fit` is the deal's, if it has been made already."""
        fit = fit or fit_for(deal, market)
        return _price_record(deal, market, fit, self.details, self.simulation, self.without_a_grid)


def _price_record(
    deal: Deal,
    market: Market,
    fit: Fit,
    details: tuple[str, ...],
    simulation: MonteCarlo | None,
    without_a_grid: MonteCarlo | None,
) -> Record:
    bp = 1e4 / deal.notional
    result = (
        price(deal, fit.model, simulation)
        if simulation
        else default_price(deal, fit.model, market.grid, without_a_grid)
    )
    if as_bond(deal):
        details = tuple(name for name in details if name != "europeans")  # which cost a price each
    elif details == IN_A_TABLE and exercisers_of(deal, contract_of(deal, *fit.setting.curves)) is None:
        details = ()  # its periods' shares are no Europeans, and cost a price each
    record: Record = {
        "value": result.value,
        "value_bp": result.value * bp,
        "notional": deal.notional,
        "strike": deal.strike,
    }
    if isinstance(result, MonteCarloResult):
        record |= {"standard_error": result.standard_error, "standard_error_bp": result.standard_error * bp}
        record |= {} if simulation else _SIMULATED
    elif "measures" in details and (bond := as_bond(deal)):
        measures = measures_in(bond, market, fit)
        record |= {name: figure for name in _MEASURES if (figure := getattr(measures, name)) is not None}
    if isinstance(result, GridResult):
        if result.exercise_value is not None:
            record |= {"exercise_value": result.exercise_value, "hold_value": result.hold_value}
        if "coming_calls" in details and (calls := coming_calls(result)):
            record["coming_calls"] = calls
    arrays = {name: getattr(result, name).tolist() for name in details if hasattr(result, name)}
    return record | arrays | fit_record(fit, quotes="calibration" in details)


@dataclass(frozen=True)
class Risk:
    """The job of finding a trade's Greeks, and its change in value under each scenario."""

    scenarios: tuple[Scenario, ...]
    without_a_grid: MonteCarlo | None = SIMULATION

    def __call__(self, deal: Deal, market: Market) -> Record:
        repricer = Repricer(deal, market, fit_for(deal, market), without_a_grid=self.without_a_grid)
        record = _greeks_record(repricer)
        if self.scenarios:
            moved = zip(self.scenarios, self._moved(repricer.market), strict=True)
            record["scenarios"] = {scenario.name: _change(repricer, scenario, *each) for scenario, each in moved}
        return record | fit_record(repricer.fit, quotes=False)

    def _moved(self, market: Market) -> list[tuple[Market | InputError, list[str]]]:
        """Each scenario's market and warnings. A book's trades share them, so they are kept for the last market."""
        last, moved = vars(self).get("_last", (None, []))
        if last is not market:
            moved = [_applied(scenario, market) for scenario in self.scenarios]
            vars(self)["_last"] = market, moved
        return cast(list[tuple[Market | InputError, list[str]]], moved)

    def __getstate__(self) -> dict[str, Any]:
        return {"scenarios": self.scenarios, "without_a_grid": self.without_a_grid}


def _applied(scenario: Scenario, market: Market) -> tuple[Market | InputError, list[str]]:
    with collected_warnings() as messages:
        try:
            return scenario.applied_to(market), messages
        except InputError as error:
            return error, messages


def _change(repricer: Repricer, scenario: Scenario, market: Market | InputError, messages: list[str]) -> float | None:
    for message in messages:
        warn(message)
    if isinstance(market, Market):
        try:
            return repricer.value_at(market) - repricer.value
        except InputError as error:
            market = error
    warn(f"Scenario {scenario.name!r} cannot be priced, and is left empty: {market}")
    return None


def _greeks_record(repricer: Repricer) -> Record:
    greeks = greeks_by(repricer, BP)
    record: Record = {
        name: getattr(greeks, name) for name in ("value", "delta", "gamma", "vega", "theta")
    } | greeks.ladders
    record |= {name: figure for name in FIGURES if (figure := getattr(greeks, name)) is not None}
    if greeks.standard_error is not None:
        record |= {"standard_error": greeks.standard_error} | _SIMULATED
    return record


def fit_record(fit: Fit, *, quotes: bool) -> Record:
    if not fit.is_calibrated:
        return {}
    calibration = fit.calibration
    shifts, reversions = fit.model.shift.tolist(), calibration.mean_reversion.tolist()
    record: Record = {
        "shift": shifts if len(set(shifts)) > 1 else shifts[0],
        "mean_reversion": reversions[0],
        "worst_residual_bp": 1e4 * fit.worst_residual(negligible=0.001e-4),
    }
    if marginals_of(fit.model):
        del record["shift"]
        record["smile"] = "whole"
    if len(set(reversions)) > 1:
        record["second_mean_reversion"] = reversions[1]
    if fit.setting.fits_shift:
        record["smile_residual_bp"] = 1e4 * float(np.abs(calibration.smile_residuals).max(initial=0.0))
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
