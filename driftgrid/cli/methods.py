"""The methods that `compare` sets side by side: each one's figures and time for a deal."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import numpy as np

from driftgrid.books.outcomes import Record
from driftgrid.books.records import fit_record
from driftgrid.bounds.certify import certify
from driftgrid.bounds.methods import GridMartingale, RegressionMartingale
from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.options import Options
from driftgrid.diagnostics.controlled import controlled_european, controlled_price
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.grid.settings import DYNAMICS, Grid
from driftgrid.grid.solvers import SOLVERS
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel, marginals_of
from driftgrid.montecarlo.settings import MIN_PATHS, MonteCarlo
from driftgrid.montecarlo.statistics import Estimate
from driftgrid.pricing import price, resolved
from driftgrid.products.deal import Deal

SIMULATION, CONTROLLED, BOUNDS, WHOLE_SMILE = "simulation", "controlled", "bounds", "whole_smile"
ERRORS = {SIMULATION: "standard_error", CONTROLLED: "controlled_standard_error"}
_MOST_RUNS, _ENOUGH_SECONDS = 5, 0.02  # a short time is the best of several
_ROUNDING = 1e-12  # of a value; a smaller standard error measures nothing

Estimator = Callable[[Deal, LiborMarketModel, MonteCarlo], Estimate]
Figures = tuple[float, ...]
Method = Callable[[bool], Figures]  # the argument asks for a rehearsal: the same code, on the least work


@dataclass(frozen=True)
class Methods:
    grids: dict[str, Grid]
    simulation: MonteCarlo
    martingale: GridMartingale | RegressionMartingale


def methods_of(options: Options) -> Methods:
    grid = options.grid()
    grids = {
        f"{dynamics}_{solver}".replace("-", "_"): replace(grid, dynamics=dynamics, solver=solver)
        for dynamics in ([grid.dynamics] if options.dynamics else reversed(DYNAMICS))
        for solver in ([grid.solver] if options.solver else SOLVERS)
    }
    return Methods(grids, options.simulation(), options.martingale(Grid()))


def compared(methods: Methods, deal: Deal, market: Market) -> Record:
    """A method that cannot price the deal has None for its figures, and an entry in `reasons`."""
    fit = fit_for(deal, market)
    runs: dict[str, tuple[tuple[str, ...], Method]] = {
        name: ((name,), partial(_on_grid, deal, fit.model, grid)) for name, grid in methods.grids.items()
    }
    runs[SIMULATION] = (SIMULATION, ERRORS[SIMULATION]), partial(_simulated, price, deal, fit.model, methods.simulation)
    runs[CONTROLLED] = (
        (CONTROLLED, ERRORS[CONTROLLED]),
        partial(_simulated, controlled_price, deal, fit.model, methods.simulation),
    )
    runs[BOUNDS] = ("lower", "upper", "bounds_standard_error"), partial(_bounded, deal, fit.model, methods)
    if isinstance(market.quotes, SwaptionVolatilities) and market.quotes.has_smile:
        runs[WHOLE_SMILE] = (WHOLE_SMILE,), _on_the_whole_smile(deal, market, fit.model)
    values: dict[str, float | None] = {}
    seconds: dict[str, float | None] = {}
    reasons: dict[str, str] = {}
    doubts: dict[str, list[str]] = {}
    for name, (keys, method) in runs.items():
        try:
            figures, seconds[f"{name}_seconds"], messages = _timed(method)
        except InputError as error:
            reasons[name], seconds[f"{name}_seconds"] = str(error), None
            values |= dict.fromkeys(keys)
            continue
        values |= zip(keys, figures, strict=True)
        for message in messages:
            doubts.setdefault(message, []).append(name)
    if len(reasons) == len(runs):
        raise InputError(reasons[SIMULATION])
    for message, names in doubts.items():
        if SIMULATION in names and CONTROLLED not in (*names, *reasons):  # it has the same paths, and keeps quiet
            names.append(CONTROLLED)
        warn(message if len(names) == len(runs) - len(reasons) > 1 else f"{', '.join(names)}: {message}")
    distances = _distances(values, [*methods.grids, *ERRORS])
    europeans, expiry = _europeans(methods, deal, fit.model, [name for name in runs if name not in reasons])
    values |= {f"{name}_distance": gap for name, (gap, _) in distances.items()} | europeans
    in_bp = {f"{key}_bp": None if value is None else 1e4 * value / deal.notional for key, value in values.items()}
    in_errors = {f"{name}_distance_in_errors": ratio for name, (_, ratio) in distances.items()}
    figures_of_all = values | in_bp | in_errors | {"european_expiry": expiry} | seconds
    return figures_of_all | fit_record(fit, quotes=False) | {"reasons": reasons}


def distance_from_bounds(value: float, lower: float, upper: float) -> float:
    """Zero between them, and negative below."""
    return value - min(max(value, lower), upper)


def _distances(values: dict[str, float | None], names: list[str]) -> dict[str, tuple[float | None, float | None]]:
    """In money, and in standard errors: those of the bounds and of a simulation, in quadrature."""
    lower, upper, error = values["lower"], values["upper"], values["bounds_standard_error"]
    distances: dict[str, tuple[float | None, float | None]] = dict.fromkeys(names, (None, None))
    for name in names:
        if (value := values[name]) is not None and lower is not None and upper is not None:
            gap = distance_from_bounds(value, lower, upper)
            joint = math.hypot(error or 0.0, values.get(ERRORS.get(name, "")) or 0.0)
            distances[name] = gap, gap / joint if joint > _ROUNDING * abs(value) else None
    return distances


def _europeans(
    methods: Methods, deal: Deal, model: LiborMarketModel, priced: list[str]
) -> tuple[dict[str, float | None], float | None]:
    """A swaption's most valuable co-terminal European by each grid and the controlled simulation, and its expiry."""
    keys = *(f"{name}_european" for name in (*methods.grids, CONTROLLED)), f"{CONTROLLED}_european_standard_error"
    found: dict[str, float | None] = dict.fromkeys(keys)
    contract = resolved(deal, model)[1]
    if not (len(contract) and contract.exercised_once):
        return found, None
    date = None
    with collected_warnings():  # the prices have given them
        for name, grid in reversed(methods.grids.items()):  # projected dynamics chooses the date, if it is there
            if name in priced:
                with suppress(InputError):
                    europeans = price(deal, model, grid).europeans
                    date = int(np.abs(europeans).argmax()) if date is None else date
                    found[f"{name}_european"] = float(europeans[date])
        if CONTROLLED in priced:
            if date is None:
                date = int(np.abs(price(deal, model, methods.simulation).europeans).argmax())
            estimate = controlled_european(deal, model, methods.simulation, date)
            found |= zip(keys[-2:], (estimate.value, estimate.standard_error), strict=True)
    return found, None if date is None else float(contract.times[date])


def _timed(method: Method) -> tuple[Figures, float, list[str]]:
    """The figures, the seconds that they take once a rehearsal has compiled and loaded the code, and any warnings."""
    with collected_warnings():
        method(True)
    times: list[float] = []
    with collected_warnings() as messages:
        while len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS:
            start = perf_counter()
            figures = method(False)
            times.append(perf_counter() - start)
    return figures, min(times), messages


def _on_grid(deal: Deal, model: LiborMarketModel, grid: Grid, rehearsal: bool) -> Figures:
    return (price(deal, model, grid).value,)


def _on_the_whole_smile(deal: Deal, market: Market, model: LiborMarketModel) -> Method:
    """It is fitted here, so that its time leaves out the calibration as the others' do. `model` is the run's own."""
    try:
        if market.smile != "whole":
            model = fit_for(deal, replace(market, smile="whole", shift=None)).model
    except InputError as error:
        return partial(_refused, str(error))
    if marginals_of(model) is None:
        return partial(_refused, "The deal has no call to come, so the whole smile leaves its model as it is.")
    return partial(_on_grid, deal, model, market.grid)


def _refused(reason: str, rehearsal: bool) -> Figures:
    raise InputError(reason)


def _simulated(
    estimator: Estimator, deal: Deal, model: LiborMarketModel, engine: MonteCarlo, rehearsal: bool
) -> Figures:
    result = estimator(deal, model, replace(engine, paths=MIN_PATHS) if rehearsal else engine)
    return result.value, result.standard_error


def _bounded(deal: Deal, model: LiborMarketModel, methods: Methods, rehearsal: bool) -> Figures:
    method = replace(methods.martingale, paths=MIN_PATHS) if rehearsal else methods.martingale
    if rehearsal and isinstance(method, RegressionMartingale):
        method = replace(method, training_paths=MIN_PATHS)
    bounds = certify(deal, model, method)
    return bounds.lower, bounds.upper, bounds.standard_error
