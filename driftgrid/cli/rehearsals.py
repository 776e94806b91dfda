"""Small jobs that between them call every kernel, with every set of types. The package's build runs them too."""

import gc
import logging
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from driftgrid.books.exposures import exposure
from driftgrid.bounds.certify import certify
from driftgrid.bounds.methods import GridMartingale, RegressionMartingale
from driftgrid.calibration.calibrate import calibrate
from driftgrid.calibration.market import Market
from driftgrid.errors import InputError, collected_warnings
from driftgrid.grid.gradient import gradient_of
from driftgrid.grid.settings import Grid
from driftgrid.market.curve import Curve
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.montecarlo.settings import MIN_PATHS, MonteCarlo
from driftgrid.numerics.jit.cache_folders import INSTALLED, faults, folders
from driftgrid.numerics.parallel import available_cores, tracked
from driftgrid.numerics.processes import as_finished
from driftgrid.pricing import price, resolved
from driftgrid.products.swaptions import BermudanSwaption
from driftgrid.risk.greeks import greeks

Rehearsal = Callable[[], object]


def _case() -> tuple[BermudanSwaption, LiborMarketModel]:
    deal = BermudanSwaption.regular(start=1, maturity=4, period=1, strike=0.05)
    return deal, LiborMarketModel(Curve.flat(0.05), SeparableVolatility.from_caplets(deal.tenor, 0.15))


def _induction() -> object:
    return price(*_case())


def _gradient() -> object:
    deal, model = _case()
    return gradient_of(resolved(deal, model)[1], model, Grid())


def _bounds() -> object:
    return certify(*_case(), GridMartingale(paths=MIN_PATHS, threads=1))


def _fitted_bounds() -> object:
    return certify(*_case(), RegressionMartingale(paths=MIN_PATHS, training_paths=MIN_PATHS, threads=1))


def _simulation(scheme: str) -> object:
    return price(*_case(), MonteCarlo(paths=MIN_PATHS, threads=1, scheme=scheme, exercise="best-european"))


def _details() -> object:
    result = price(*_case(), Grid())
    return result.exercise_boundary, result.exercise_probabilities


def _risk() -> object:
    deal, model = _case()
    quotes = SwaptionVolatilities([1, 1], [1, 1], [0.008, 0.009], offsets=[0, 0.01])
    return greeks(deal, Market(model.curve, quotes, forward_curve=Curve.flat(0.049), mean_reversion=0.01))


def _fitted_reversion() -> object:
    deal, model = _case()
    return calibrate(deal, model.curve, SwaptionVolatilities([1], [1, 5], [[0.009, 0.0085]]), mean_reversion="fit")


def _long_and_lognormal() -> object:
    deal = BermudanSwaption.regular(start=1, maturity=30, period=1, strike=0.05)
    fit = calibrate(deal, Curve.flat(0.05), SwaptionVolatilities([1], [1], [[0.2]], kind="lognormal"))
    return fit.residuals, price(deal, fit.model)


def _whole_smile() -> object:
    deal, model = _case()
    quotes = SwaptionVolatilities([1, 1], [1, 1], [0.008, 0.009], offsets=[0, 0.01])
    result = price(deal, calibrate(deal, model.curve, quotes, smile="whole").model)
    return result.exercise_boundary, greeks(deal, Market(model.curve, quotes, smile="whole")).smile_risk


def _exposure() -> object:
    deal, model = _case()
    return exposure([deal], Market(model.curve, 0.15), paths=2**11, workers=1)


def _on_the_grid() -> object:
    """One job, since these kernels share most of their helpers, which a process compiles once."""
    return _induction(), _gradient(), _details()


# The longest comes first, and those that need its code come last.
REHEARSALS: tuple[Rehearsal, ...] = (
    _on_the_grid,
    *(partial(_simulation, scheme) for scheme in ("predictor-corrector", "glasserman-zhao-1", "lognormal-g")),
    _fitted_bounds,
    _bounds,
    _fitted_reversion,
    _long_and_lognormal,
    _risk,
    _whole_smile,
    _exposure,
)


def compile_everything(cores: int | None = None) -> Path:
    """Returns the folder in which new code is kept."""
    if (folder := folders().writable) is None:
        raise InputError("There is no folder in which to keep compiled code. Name a writable one in NUMBA_CACHE_DIR.")
    finished = as_finished(_rehearse, REHEARSALS, cores or available_cores(), _lost)
    for fault in tracked("Compiling", finished, len(REHEARSALS)):
        if fault:
            raise InputError(fault)
    return folder


def compile_into_package() -> None:
    """For the package's build. Code of other source, which an editable install may hold, is dropped."""
    kept = INSTALLED / compile_everything().name
    kept.mkdir(parents=True, exist_ok=True)
    for other in set(INSTALLED.iterdir()) - {kept}:
        shutil.rmtree(other)
    for folder in set(folders().readable) - {kept}:
        for entry in folder.glob("*.nbc"):
            shutil.copyfile(entry, kept / entry.name)


def _rehearse(rehearsal: Rehearsal) -> str | None:
    """Returns what kept the code from being saved."""
    logging.getLogger("driftgrid").setLevel(logging.ERROR)  # each worker would announce that it compiles
    gc.disable()  # the compiler makes millions of objects, and keeps most of them
    with collected_warnings():
        rehearsal()
    return next(iter(faults), None)


def _lost(rehearsal: Rehearsal, reason: str) -> str:
    return "The processes that compile keep dying. Check the memory that is free, or pass --workers 1."
