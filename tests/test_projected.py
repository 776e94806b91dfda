import warnings
from dataclasses import replace

import numpy as np
import pytest
import sweep_deals
from cases import (
    BP,
    REFERENCE,
    SOLVERS,
    bermudan,
    black_caplets,
    hull_white_model,
    model_for,
    reference_case,
    swap_value,
)
from hull_white import quantlib_bermudan
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrid as dg


def assert_within(value, lower, upper, tolerance):
    assert lower * (1 - tolerance) < value < upper * (1 + tolerance)


@pytest.mark.parametrize("solver", ["integration", "crank-nicolson"])
@pytest.mark.parametrize("name", REFERENCE)
def test_reference_bounds(name, solver):
    deal, model, row = reference_case(name)
    value = dg.price(deal, model, dg.Grid(solver=solver)).value
    assert_within(value, row["full_lower_bp"], row["full_upper_bp"], 1e-4 if row["maturity"] <= 12 else 6e-4)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_every_solver_serves(solver, factors):
    deal = bermudan(8, period=1)
    model = model_for(deal, 0.25, factors=factors)
    assert dg.price(deal, model, dg.Grid(solver=solver)).value == pytest.approx(dg.price(deal, model).value, abs=0.15)


@pytest.mark.parametrize("maturity", [8, 20, 30])
def test_two_factors_against_certified_bounds(maturity):
    deal = bermudan(maturity)
    model = model_for(deal, factors=2)
    bounds = dg.certify(deal, model, dg.GridMartingale(paths=4096))
    assert_within(dg.price(deal, model).value, bounds.lower, bounds.upper, 2e-4)
    assert bounds.upper - bounds.lower + bounds.standard_error < 1e-3 * bounds.lower


@settings(max_examples=15)
@given(
    maturity=st.integers(4, 20),
    calls=st.sampled_from([0.5, 1, 3]),
    start=st.sampled_from([0, 1, 2]),
    strike=st.floats(0.03, 0.055),
    kappa=st.floats(-0.02, 0.06),
    shift=st.floats(0, 0.03),
    side=st.sampled_from(["payer", "receiver"]),
)
def test_other_deals_against_certified_bounds(maturity, calls, start, strike, kappa, shift, side):
    deal = bermudan(maturity, start, strike=strike, side=side, exercise_times=np.arange(start, maturity, calls))
    model = model_for(deal, 0.18, dg.Curve.from_zero_rates([1, 20], [0.03, 0.045]), kappa, shift)
    bounds = dg.certify(deal, model, dg.GridMartingale(paths=1024))
    slack = 2 * bounds.standard_error
    assert_within(
        dg.price(deal, model).value, bounds.lower - slack, bounds.upper + slack, 5e-4 if maturity < 19 else 9e-4
    )


@pytest.mark.parametrize(("maturity", "side"), [(8, "payer"), (20, "receiver")])
def test_the_gaussian_limit_is_hull_white(maturity, side):
    deal = bermudan(maturity, side=side)
    model = hull_white_model(deal.tenor, dg.Curve.flat(0.05), 0.0075, 0.03)
    assert dg.price(deal, model).value == pytest.approx(quantlib_bermudan(maturity, side, 0.0075, 0.03), abs=0.01)


def test_caplets_match_black():
    cap = dg.Cap.regular(start=0.5, maturity=30, period=0.5, strike=0.06, notional=BP)
    model = model_for(cap, 0.2, mean_reversion=0.03)
    assert dg.price(cap, model).europeans == pytest.approx(black_caplets(cap, model), abs=1e-3)


def test_parity_holds_for_long_europeans():
    payer, receiver = (bermudan(30, 10, side=side, exercise_times=[10]) for side in ("payer", "receiver"))
    model = model_for(payer)
    difference = dg.price(payer, model).value - dg.price(receiver, model).value
    assert difference == pytest.approx(swap_value(payer, model.curve), abs=0.2)


def test_exercise_probabilities_are_the_full_models():
    deal, model, _ = reference_case("20NC1-payer")
    engine = dg.MonteCarlo(paths=2**16, sampling="sobol", measure="terminal", exercise="grid")
    expected = np.cumsum(dg.price(deal, model, engine).exercise_probabilities)
    assert np.cumsum(dg.price(deal, model).exercise_probabilities) == pytest.approx(expected, abs=0.004)


def test_each_dynamics_warns_where_it_strays():
    short, long, single_step = bermudan(8), bermudan(30), dg.Grid(dynamics="single-step")
    with warnings.catch_warnings(action="error"):
        dg.price(short, model_for(short), single_step)
    with pytest.warns(dg.DriftgridWarning, match=r"about 4\.\d% low"):
        dg.price(long, model_for(long), single_step)
    with pytest.warns(dg.DriftgridWarning, match="Certify"):
        dg.price(long, model_for(long, 0.215))


def test_sparse_calls_and_zigzag_loadings_warn_too():
    sparse, deal = bermudan(30, period=1, exercise_times=[5, 10, 15, 20, 25]), bermudan(15)
    zigzag = dg.SeparableVolatility(deal.tenor, 0.2 * (-1) ** np.arange(28))
    for each, model in ((sparse, model_for(sparse, 0.2)), (deal, dg.LiborMarketModel(dg.Curve.flat(0.05), zigzag))):
        with pytest.warns(dg.DriftgridWarning, match="Certify"):
            dg.price(each, model)


@pytest.mark.parametrize("number", [177, 400, 553])
def test_long_payers_with_mean_reversion_or_a_shift_are_near_their_bounds(number):
    """Without the skew and the variance within a step, each is 0.13 to 0.15% low."""
    case = sweep_deals.bermudan(number)
    value, warns = case.priced()
    assert not warns
    assert abs(sweep_deals.distance(value, case.bounds())) < 0.0005


@pytest.mark.parametrize(
    ("case_for", "number"),
    [(sweep_deals.bermudan, 287), (sweep_deals.on_fixings, 16), (sweep_deals.on_fixings, 1191)],
    ids=["sparse calls", "barrier", "a reverse floater with one call"],
)
def test_a_price_that_strays_comes_with_a_warning(case_for, number):
    case = case_for(number)
    value, warns = case.priced()
    assert abs(sweep_deals.distance(value, case.bounds(), errors=2)) > 0.002
    assert warns


def test_a_reverse_floater_needs_no_warning_if_its_calls_recur():
    case = sweep_deals.on_fixings(1191)
    starts = case.deal.tenor.times[:-1]

    def callable_at(times):
        return replace(case, deal=replace(case.deal, exercise_times=times))

    yearly = callable_at(starts[::4])
    value, warns = yearly.priced()
    assert not warns
    assert abs(sweep_deals.distance(value, yearly.bounds(), errors=2)) < 0.001
    assert callable_at(starts[[0, -1]]).priced()[1]
