"""The methods that `compare` sets side by side: each one's figures and time for a deal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

from driftgrid.books.outcomes import Record
from driftgrid.books.records import fit_record
from driftgrid.bounds.certify import certify
from driftgrid.bounds.methods import GridMartingale, RegressionMartingale
from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.options import Options
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.grid.settings import DYNAMICS, Grid
from driftgrid.grid.solvers import SOLVERS
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel, marginals_of
from driftgrid.montecarlo.settings import MIN_PATHS, MonteCarlo
from driftgrid.pricing import price
from driftgrid.products.deal import Deal

SIMULATION, BOUNDS, WHOLE_SMILE = "simulation", "bounds", "whole_smile"
_MOST_RUNS, _ENOUGH_SECONDS = 5, 0.02  # a short time is the best of several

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
    runs[SIMULATION] = (SIMULATION, "standard_error"), partial(_simulated, deal, fit.model, methods.simulation)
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
        warn(message if len(names) == len(runs) - len(reasons) > 1 else f"{', '.join(names)}: {message}")
    in_bp = {f"{key}_bp": None if value is None else 1e4 * value / deal.notional for key, value in values.items()}
    return values | in_bp | seconds | fit_record(fit, quotes=False) | {"reasons": reasons}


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


def _simulated(deal: Deal, model: LiborMarketModel, engine: MonteCarlo, rehearsal: bool) -> Figures:
    result = price(deal, model, replace(engine, paths=MIN_PATHS) if rehearsal else engine)
    return result.value, result.standard_error


def _bounded(deal: Deal, model: LiborMarketModel, methods: Methods, rehearsal: bool) -> Figures:
    method = replace(methods.martingale, paths=MIN_PATHS) if rehearsal else methods.martingale
    if rehearsal and isinstance(method, RegressionMartingale):
        method = replace(method, training_paths=MIN_PATHS)
    bounds = certify(deal, model, method)
    return bounds.lower, bounds.upper, bounds.standard_error
