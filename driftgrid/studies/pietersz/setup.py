"""The deals, models and engines that the paper's studies share."""

from pathlib import Path

import numpy as np

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.expected import Expected
from driftgrid.studies.independent import Independent
from driftgrid.studies.study import Study, Unknown

BP = 1e4  # the notional at which values are basis points
DRIFTS = {
    "euler": "Euler",
    "predictor-corrector": "Predictor-corrector",
    "milstein": "Milstein",
    "bridge": "Bridge",
    "bridge-integrated": "Integrated bridge",
}
# The simulation's name for each drift. The paper's predictor-corrector is the iterative one.
SCHEMES = {drift: drift for drift in DRIFTS} | {
    "euler": "log-euler",
    "predictor-corrector": "iterative-predictor-corrector",
}
TIMING_MISSES = {
    "bridge": Unknown(
        "Within 0.03 bp. A finer quadrature moves ours by about 0.001 bp; the paper does not state its own."
    ),
    "predictor-corrector": "The printed figures integrate the drift along a straight line in each rate, which "
    "reproduces them to 0.05 bp. Ours average the drift at the two ends, as section 3.6.2 says.",
}
INPUTS_MISS = Unknown(
    "The paper's prices do not follow from its stated inputs: even its Europeans differ, by up to 6%."
)

INDEPENDENT = Independent(Path(__file__).parent)
# Tolerances, as shares of a price. A mesh errs most in two factors. A regression's rule varies with its training paths.
MESH, TWO_FACTOR_MESH, FULL_MODEL, REGRESSION = 2e-4, 1e-3, 1e-3, 5e-3

RATE, VOL = 0.05, 0.15  # table 2
# Maturity and non-call period, in years.
DEALS = [(maturity, start) for maturity in range(2, 9) for start in range(1, maturity, 2)]
EXPLICIT = dg.Grid(dynamics="single-step", solver="explicit")
INTEGRATION = dg.Grid(dynamics="single-step", solver="integration")
LINEAR_REGRESSION = dg.LongstaffSchwartz(basis="swap-value", degree=1, training_paths=10_000)


def bermudan(maturity: int, start: int = 1) -> dg.BermudanSwaption:
    """The payer of table 2."""
    return dg.BermudanSwaption.regular(start=start, maturity=maturity, period=0.5, strike=0.0506978, notional=BP)


def both_styles(deal: dg.BermudanSwaption) -> list[tuple[str, dg.BermudanSwaption | dg.EuropeanSwaption, dg.Grid]]:
    """The deal and its first European, each with the solver that the paper gave it."""
    european = dg.EuropeanSwaption(deal.tenor, strike=deal.strike, notional=deal.notional)
    return [("Bermudan", deal, EXPLICIT), ("European", european, INTEGRATION)]


def one_factor(tenor: dg.Tenor, rate: float = RATE, vol: float = VOL) -> dg.LiborMarketModel:
    return dg.LiborMarketModel(dg.Curve.flat(rate), dg.SeparableVolatility.from_caplets(tenor, vol))


def two_factors(tenor: dg.Tenor) -> dg.LiborMarketModel:
    """Section 7.1: the forwards turn from one factor to the other along the tenor."""
    share = np.linspace(0, 1, tenor.periods)
    directions = np.column_stack([share, np.sqrt(1 - share**2)])
    volatility = dg.SeparableVolatility.from_caplets(tenor, VOL, directions=directions)
    return dg.LiborMarketModel(dg.Curve.flat(RATE), volatility)


def simulation(
    paths: int, exercise: dg.LongstaffSchwartz | dg.FixedBoundary | dg.GridResult = LINEAR_REGRESSION, seed: int = 1
) -> dg.MonteCarlo:
    return dg.MonteCarlo(paths=paths, measure="terminal", exercise=exercise, seed=seed)


def report_full_model(study: Study, name: str, deal: dg.BermudanSwaption, model: dg.LiborMarketModel) -> None:
    """What the paper lacks: the projected price, and bounds on the true one."""
    key = name.split()[0] + " two factors" * (model.volatility.factors - 1)
    expected = INDEPENDENT.expected(f"{key} Bermudan", FULL_MODEL)
    study.report(f"{name}: projected", dg.price(deal, model).value, expected=expected)
    bounds = dg.certify(
        deal, model, dg.GridMartingale(paths={"quick": 100, "default": 1024, "full": 4096}[study.effort])
    )
    study.report(f"{name}: lower bound", bounds.lower, bounds.standard_error, expected=expected)
    study.report(f"{name}: upper bound", bounds.upper, bounds.standard_error, expected=expected)


def report_claim(study: Study, pairs: list[tuple[float, dg.MonteCarloResult]]) -> None:
    """The paper's claim: each grid price is within two standard errors of a 10,000-path simulation."""
    gaps = np.array([(grid - run.value) / (run.standard_error * np.sqrt(run.paths / 10_000)) for grid, run in pairs])
    noise = np.sqrt(10_000 / pairs[0][1].paths)
    claim = Expected(2, 0, "The paper's claim", standard_error=noise, side="at most")
    study.report("Largest gap to simulation (standard errors of 10k paths)", np.abs(gaps).max(), expected=claim)
    study.note(
        f"{np.sum(np.abs(gaps) <= 2)} of {len(gaps)} single-step prices are within two standard errors of a "
        "10,000-path simulation."
    )


def expected_timing(key: str, forward: float) -> Expected | None:
    """To 0.005 bp, where `forward` is today's 5% in the figure's units."""
    return INDEPENDENT.expected(f"timing {key}", 1e-5, scale=forward)


def timing_test(vol: float, mean_reversion: float, drift: str) -> tuple[Floats, Floats]:
    """Section 8.2: the 20-year forward at year 10, free of arbitrage and by a single step, in five states."""
    tenor = dg.Tenor.regular(start=20, maturity=30, period=1)
    volatility = dg.SeparableVolatility.from_caplets(tenor, vol, mean_reversion)
    model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, 0.05), volatility)
    test = dg.timing_inconsistency(model, earlier=10, later=20, drift=drift, moves=[-1, -0.5, 0, 0.5, 1])
    return test.arbitrage_free[:, 0], test.single_step[:, 0]
