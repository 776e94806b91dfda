"""The paper's method against independent prices, and each solver's order."""

import numpy as np
import pytest
from cases import BP, REFERENCE, SOLVERS, bermudan, hull_white_model, model_for, reference_case, single_step
from hull_white import quantlib_bermudan

import driftgrid as dg
from driftgrid.grid.solvers import ChessboardHopscotch

pytestmark = pytest.mark.filterwarnings("ignore:.*single step.*:driftgrid.DriftgridWarning")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", REFERENCE)
def test_reference_prices_in_one_factor(name, solver):
    deal, model, row = reference_case(name)
    european = dg.EuropeanSwaption(deal.tenor, strike=deal.strike, side=deal.side, notional=BP)
    tolerance = 0.01 if solver == "integration" else 0.05
    assert single_step(deal, model, solver=solver).value == pytest.approx(row["single_step_bp"], abs=tolerance)
    value = single_step(european, model, solver=solver).value
    assert value == pytest.approx(row["single_step_european_bp"], abs=tolerance)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", [name for name, row in REFERENCE.items() if row["single_step_two_factor_bp"]])
def test_reference_prices_in_two_factors(name, solver):
    deal, model, row = reference_case(name, factors=2)
    value = single_step(deal, model, solver=solver).value
    assert value == pytest.approx(row["single_step_two_factor_bp"], abs=0.05 if solver == "integration" else 0.2)


@pytest.mark.parametrize(("maturity", "side"), [(8, "payer"), (8, "receiver"), (20, "payer")])
def test_the_gaussian_limit_is_quantlibs_hull_white(maturity, side):
    deal = bermudan(maturity, side=side)
    model = hull_white_model(deal.tenor, dg.Curve.flat(0.05), sigma=0.0075, kappa=0.03)
    assert single_step(deal, model).value == pytest.approx(quantlib_bermudan(maturity, side, 0.0075, 0.03), abs=0.01)


def observed_order(coarse, fine, exact, factors=1):
    """log₂ of the fall in the error from one solver to the next, over strikes that cross a cell."""
    deals = [bermudan(4, period=1, strike=strike) for strike in np.linspace(0.048, 0.054, 9)]
    model = model_for(deals[0], factors=factors)
    values = np.array([[single_step(deal, model, solver=s).value for deal in deals] for s in (coarse, fine, exact)])
    return np.log2(np.linalg.norm(values[0] - values[2]) / np.linalg.norm(values[1] - values[2]))


@pytest.mark.filterwarnings("ignore:.*coarse")
def test_integration_is_of_order_eight_or_more():
    assert observed_order(*(dg.Integration(resolution=r) for r in (0.8, 1.6, 12))) > 8


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(("solver", "steps"), [(dg.Explicit, None), (dg.Hopscotch, None), (dg.CrankNicolson, 2000)])
def test_fourth_order_in_space(solver, steps, factors):
    """The automatic steps cancel the leading error of the first two. Crank-Nicolson's are made too short to matter."""
    solvers = (solver(resolution=each, steps_per_year=steps) for each in (2, 4))
    assert observed_order(*solvers, dg.Integration(resolution=8 / factors), factors=factors) > 3.7


def test_the_papers_hopscotch_is_of_second_order():
    solvers = ChessboardHopscotch(resolution=4), ChessboardHopscotch(resolution=8), dg.Integration(resolution=4)
    assert observed_order(*solvers, factors=2) == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize(
    ("solver", "steps", "order"), [(dg.Explicit, 500, 1), (dg.CrankNicolson, 16, 2), (dg.Hopscotch, 250, 2)]
)
def test_order_in_time_on_a_fixed_mesh(solver, steps, order):
    solvers = (solver(resolution=8, steps_per_year=steps * multiple) for multiple in (1, 2, 64))
    assert observed_order(*solvers) == pytest.approx(order, abs=0.2)


def test_an_unstable_explicit_step_is_refused_and_the_remedy_works():
    deal = bermudan()
    with pytest.raises(dg.InputError, match="unstable") as refusal:
        single_step(deal, model_for(deal), solver=dg.Explicit(steps_per_year=10))
    steps = int(str(refusal.value).split("steps_per_year=")[1].split()[0])
    value = single_step(deal, model_for(deal), solver=dg.Explicit(steps_per_year=steps)).value
    assert value == pytest.approx(single_step(deal, model_for(deal)).value, abs=0.3)


def test_a_drift_that_breaks_down_is_refused_or_flagged():
    deal = bermudan(30)
    with pytest.raises(dg.InputError, match="euler drift misprices"):
        single_step(deal, model_for(deal), drift="euler")
    with pytest.warns(dg.DriftgridWarning, match="misprices a discount bond"):
        single_step(deal, model_for(deal), drift="predictor-corrector")
    with pytest.raises(dg.InputError, match="No mesh can hold"):
        single_step(deal, model_for(deal, vol=0.9))


@pytest.mark.parametrize(
    ("deal", "terms"),
    [
        (bermudan(18.75, 10, 0.25, 0.08, exercise_times=[10, 12, 17]), {"vol": 0.3, "rate": 0.07}),  # a fat tail
        (bermudan(22, 10), {"vol": 0.08, "mean_reversion": -0.2}),  # steps far narrower than X's spread
    ],
)
def test_solvers_agree_on_awkward_meshes(deal, terms):
    model = model_for(deal, **terms)
    explicit = single_step(deal, model, solver=dg.Explicit(resolution=20)).value
    assert single_step(deal, model).value == pytest.approx(explicit, abs=0.05)
