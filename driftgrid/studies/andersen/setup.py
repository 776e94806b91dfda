"""The deals, models and simulation that Andersen's tables and figures share. Values are in basis points."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.study import Study

Loadings = float | Callable[[Floats], ArrayLike]  # a constant, or a function of the time to fixing

SIDES = ("payer", "receiver")
ONE_FACTOR_CASES = ((1, 4, 0.2), (2, 5, 0.2), (5, 10, 0.15), (10, 20, 0.1))  # first exercise, maturity, volatility
PAPER_PATHS = 100_000  # its standard errors are those of 50,000 antithetic pairs
_QUICK_TRAINING_PATHS = 500


def bermudan(
    start: float, maturity: float, side: str = "payer", strike: float = 0.06, period: float = 0.5
) -> dg.BermudanSwaption:
    return dg.BermudanSwaption.regular(
        start=start, maturity=maturity, period=period, strike=strike, side=side, notional=1e4
    )


def name_of(deal: dg.BermudanSwaption) -> str:
    """Such as "20NC10 payer at 6%": the swap ends in 20 years, and may first be entered in 10."""
    return f"{deal.tenor.times[-1]:g}NC{deal.tenor.times[0]:g} {deal.side} at {deal.strike:.0%}"


def flat_model(
    tenor: dg.Tenor, loadings: Loadings, forward: float = 0.06, *, elasticity: float = 1
) -> dg.LiborMarketModel:
    volatility = (
        dg.GeneralVolatility.from_time_to_fixing(tenor, loadings)
        if callable(loadings)
        else dg.SeparableVolatility(tenor, loadings)
    )
    return dg.LiborMarketModel(dg.Curve.from_forwards(tenor, forward), volatility, elasticity=elasticity)


def simulation(
    study: Study,
    *,
    strategy: int = 1,
    kinks: int | None = 5,
    training_paths: int = 5000,
    step: float = 0.5,
    default_paths: int = 2**15,
) -> dg.MonteCarlo:
    """The paper's log-Euler steps and thresholds. Sobol points replace its antithetic pairs, for a smaller error."""
    sampling = "sobol"
    if study.effort == "quick":  # scrambling would take longer than so few paths
        sampling, training_paths = "antithetic", min(training_paths, _QUICK_TRAINING_PATHS)
    policy = dg.Andersen(strategy=strategy, kinks=kinks, training_paths=training_paths)
    paths = study.paths(PAPER_PATHS, default_paths)
    return dg.MonteCarlo(paths=paths, sampling=sampling, scheme="log-euler", step=step, exercise=policy)


def with_scaled_boundary(engine: dg.MonteCarlo, fitted: dg.MonteCarloResult, multiplier: float) -> dg.MonteCarlo:
    """The same paths, with each of the fitted thresholds multiplied."""
    assert fitted.exercise_boundary_values is not None
    return replace(engine, exercise=dg.FixedBoundary(multiplier * fitted.exercise_boundary_values))
