"""Bermudans by simulation, against the reference bounds and Andersen (1999)."""

import math

import numpy as np
import pytest
from cases import BP, REFERENCE, bermudan, model_for, reference_case

import driftgrid as dg


def table_6b(years):
    return [0.15, 0.15 - np.sqrt(0.009 * years)]


def table_7(years):
    return [0.1, 0.1 - np.sqrt(0.002 * years)]


@pytest.mark.parametrize(
    ("period", "rate", "sigma", "elasticity", "start", "end", "strike", "side", "strategy", "published", "error"),
    [
        (0.5, 0.06, 0.2, 1, 1, 4, 0.06, "payer", 1, 157.7, 0.5),  # table 1
        (0.5, 0.06, 0.15, 1, 5, 10, 0.06, "receiver", 1, 279.5, 0.6),
        (0.5, 0.06, 0.1, 1, 10, 20, 0.06, "payer", 1, 347.8, 0.8),
        (0.5, 0.06, 0.2 * 0.06**0.5, 0.5, 1, 4, 0.08, "payer", 1, 33.7, 0.3),  # table 4
        (0.5, 0.06, 0.2 * 0.06**0.5, 0.5, 1, 4, 0.04, "receiver", 1, 17.3, 0.1),
        (0.25, 0.1, 0.2, 1, 1, 3, 0.1, "payer", 1, 157.8, 0.5),  # table 6a
        (0.25, 0.1, 0.2, 1, 1, 6, 0.1, "payer", 1, 417.8, 0.9),
        (0.25, 0.1, table_6b, 1, 1, 3, 0.1, "payer", 1, 125.8, 0.3),
        (0.25, 0.1, table_6b, 1, 1, 6, 0.1, "payer", 1, 317.0, 0.7),
        (0.5, 0.06, table_7, 1, 5, 15, 0.06, "payer", 1, 367.3, 0.9),
        (0.5, 0.06, table_7, 1, 5, 15, 0.06, "payer", 2, 368.9, 0.9),
    ],
)
def test_andersens_tables(period, rate, sigma, elasticity, start, end, strike, side, strategy, published, error):
    deal = bermudan(end, start, period, strike, side=side)
    volatility = dg.GeneralVolatility.from_time_to_fixing(deal.tenor, sigma if callable(sigma) else lambda _: sigma)
    model = dg.LiborMarketModel(dg.Curve.from_forwards(deal.tenor, rate), volatility, elasticity=elasticity)
    engine = dg.MonteCarlo(
        paths=2**15, sampling="sobol", scheme="log-euler", step=period, exercise=dg.Andersen(strategy=strategy)
    )
    result = dg.price(deal, model, engine)
    assert result.value == pytest.approx(published, abs=3 * math.hypot(error, result.standard_error))


@pytest.mark.filterwarnings("ignore:.*exploded")
@pytest.mark.parametrize("name", REFERENCE)
def test_the_grids_boundary_gives_the_full_models_price(name):
    deal, model, row = reference_case(name)
    result = dg.price(deal, model, dg.MonteCarlo(paths=2**15, sampling="sobol", exercise="grid"))
    assert result.value == pytest.approx(row["full_lower_bp"], abs=4 * result.standard_error + 0.01)
    assert result.standard_error < 0.003 * result.value


@pytest.mark.parametrize(
    "policy",
    [
        dg.LongstaffSchwartz(),
        dg.LongstaffSchwartz(basis="swap-rates"),
        dg.LongstaffSchwartz(basis=lambda time, forwards: forwards[:, :1], degree=2),
        dg.Andersen(),
        dg.Andersen(kinks=2),
        dg.Andersen(strategy=2),
    ],
)
def test_each_policy_is_a_tight_lower_bound(policy):
    deal, model, row = reference_case("8NC1-payer")
    result = dg.price(deal, model, dg.MonteCarlo(paths=2**16, sampling="sobol", exercise=policy))
    assert -0.5 - 3 * result.standard_error < result.value - row["full_upper_bp"] < 3 * result.standard_error


def test_a_policy_fitted_on_few_paths_cannot_see_the_future():
    deal, model, row = reference_case("8NC1-payer")
    policy = dg.Andersen(training_paths=100)
    values = [dg.price(deal, model, dg.MonteCarlo(paths=100, seed=seed, exercise=policy)).value for seed in range(150)]
    assert np.mean(values) < row["full_upper_bp"] + 2 * np.std(values) / np.sqrt(len(values))


def test_longstaff_schwartz_bands_match_the_spread_over_seeds():
    deal = bermudan(4)
    model, policy = model_for(deal), dg.LongstaffSchwartz(training_paths=4000)
    results = [dg.price(deal, model, dg.MonteCarlo(paths=100, seed=seed, exercise=policy)) for seed in range(60)]
    boundaries = np.array([result.exercise_boundary_values[:-1] for result in results])
    stated = np.mean([result.exercise_boundary_errors[:-1] for result in results], axis=0)
    assert boundaries.std(axis=0) == pytest.approx(stated, rel=0.35)
    # The bands leave out a cubic's own misfit, which is some basis points.
    assert boundaries.mean(axis=0) == pytest.approx(dg.price(deal, model).exercise_boundary_values[:-1], abs=5)
    assert len(dg.plot_boundary(results[0]).collections) == 1


def test_a_two_factor_grid_gives_a_policy_as_good_as_regression():
    deal = bermudan(6)
    grid, regression = (
        dg.price(deal, model_for(deal, factors=2), dg.MonteCarlo(paths=2**16, sampling="sobol", exercise=policy))
        for policy in ("grid", dg.LongstaffSchwartz(basis="swap-rates"))
    )
    assert grid.value == pytest.approx(regression.value, abs=0.5)


@pytest.mark.parametrize(("policy", "widest"), [("longstaff-schwartz", 0.5), (dg.FixedBoundary([0.0] * 6), 60)])
def test_andersen_broadie_brackets_the_price_whatever_the_policy(policy, widest):
    deal = dg.BermudanSwaption.regular(start=1, maturity=4, period=0.5, strike=0.05, notional=BP)
    model, engine = model_for(deal), dg.MonteCarlo(paths=2**15, sampling="sobol", exercise=policy)
    bounds = dg.certify(deal, model, dg.AndersenBroadie(engine=engine, outer_paths=200, inner_paths=500))
    slack = 3 * bounds.standard_error
    assert bounds.lower - slack < dg.price(deal, model).value < bounds.upper + slack
    assert bounds.upper - bounds.lower < widest
