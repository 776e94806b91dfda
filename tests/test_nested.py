"""Strategy 3, policy iteration and the dual estimators, against the grid and each other."""

from dataclasses import replace

import numpy as np
import pytest
from cases import BP, bermudan, model_for, swap_value

import driftgrid as dg
from driftgrid.montecarlo.engine import prepared
from driftgrid.montecarlo.policies.europeans import LaterEuropeans
from driftgrid.pricing import resolved

DEAL = bermudan(4)
MODEL = model_for(DEAL)
AT_ONCE = dg.FixedBoundary([0.0] * 6)


def nested(exercise="longstaff-schwartz", deal=DEAL, model=MODEL, **settings):
    engine = dg.MonteCarlo(paths=2**15, sampling="sobol", exercise=exercise)
    return dg.certify(deal, model, dg.AndersenBroadie(engine=engine, **settings))


@pytest.mark.parametrize(("side", "shift", "strike"), [("payer", 0.0, 0.05), ("receiver", 0.02, 0.045)])
def test_the_best_later_european_is_the_grids(side, shift, strike):
    deal = bermudan(6, strike=strike, side=side)
    model = dg.LiborMarketModel(MODEL.curve, dg.SeparableVolatility(deal.tenor, 0.15), shift=shift)
    rights = resolved(deal, model)[1]
    simulator = prepared(deal, rights, model, dg.MonteCarlo(exercise="best-european"))[0].simulator
    best = LaterEuropeans(rights, simulator, "", "").best(0, np.tile(simulator.today[:, None], 130))
    # With constant loadings and a flat curve, a year from now looks like today.
    sooner = bermudan(5, 0.5, strike=strike, side=side)
    moved = dg.LiborMarketModel(MODEL.curve, dg.SeparableVolatility(sooner.tenor, 0.15), shift=shift)
    assert best == pytest.approx(dg.price(sooner, moved).europeans.max(), rel=2e-3)


def test_strategy_3_is_tight_in_one_factor_and_the_best_in_many():
    def price(deal, model, strategy):
        return dg.price(
            deal, model, dg.MonteCarlo(paths=2**14, sampling="sobol", exercise=dg.Andersen(strategy=strategy))
        )

    result = price(DEAL, MODEL, 3)
    assert result.value == pytest.approx(dg.price(DEAL, MODEL).value, abs=0.1 + 3 * result.standard_error)
    assert result.exercise_boundary_values is None
    deal = bermudan(8)
    directions = dg.principal_components(dg.exponential_correlation(deal.tenor, 0.3), 4)
    model = dg.LiborMarketModel(
        MODEL.curve, dg.SeparableVolatility.from_caplets(deal.tenor, 0.15, directions=directions)
    )
    first, second, third = (price(deal, model, strategy).value for strategy in (1, 2, 3))
    assert third > first + 2
    assert second > first + 1  # on common paths; the published errors are too wide to tell these two apart


def test_iterating_on_exercise_at_once_closes_most_of_the_gap():
    bounds = nested(AT_ONCE, outer_paths=1000, inner_paths=100, improve=True)
    true, slack = dg.price(DEAL, MODEL).value, 3 * bounds.standard_error
    assert bounds.estimates["policy"].value < true - 10
    assert bounds.lower == bounds.estimates["improved"].value
    assert true - 3 - slack < bounds.lower < true + slack


def test_the_improved_price_is_a_lower_bound_however_noisy_the_inner_paths():
    improved = nested(outer_paths=1000, inner_paths=2, improve=True).estimates["improved"]
    assert improved.value < dg.price(DEAL, MODEL).value - 3 * improved.standard_error


@pytest.mark.parametrize("martingale", ["policy", "europeans"])
def test_few_inner_paths_bias_up_up_up_and_up_low_down(martingale):
    target = nested(martingale=martingale, outer_paths=1000, inner_paths=200)
    assert -3 * target.standard_error < target.upper - dg.price(DEAL, MODEL).value < 2 + 3 * target.standard_error
    bounds = nested(martingale=martingale, outer_paths=2000, inner_paths=2, up_low=True)
    high, low, combined = (bounds.estimates[name].value - target.upper for name in ("up-up", "up-low", "combined"))
    assert low < -3 * bounds.standard_error
    assert 3 * bounds.standard_error < high
    assert abs(combined) < 0.5 * high
    assert bounds.upper == bounds.estimates["up-up"].value


def test_threads_change_nothing_and_inner_paths_may_span_blocks():
    method = dg.AndersenBroadie(outer_paths=10, inner_paths=4101, martingale="europeans", improve=True, up_low=True)
    one, two = (dg.certify(DEAL, MODEL, replace(method, engine=dg.MonteCarlo(threads=n))).estimates for n in (1, 2))
    assert one == two
    assert one["up-low"].value == pytest.approx(one["up-up"].value, abs=0.5)


def test_a_european_has_every_estimate():
    deal = dg.EuropeanSwaption.regular(start=1, maturity=4, period=0.5, strike=0.05, notional=BP)
    bounds = nested(deal=deal, improve=True, up_low=True)
    assert [each.value for each in bounds.estimates.values()] == [bounds.lower] * 5
    assert bounds.lower == pytest.approx(dg.price(deal, MODEL).value, rel=0.002)


@pytest.mark.parametrize("setting", [{"martingale": "up-low"}, {"improve": 2}, {"up_low": "yes"}])
def test_bad_settings_are_named(setting):
    with pytest.raises(dg.InputError, match=next(iter(setting))):
        dg.AndersenBroadie(**setting)


@pytest.mark.filterwarnings("error")
def test_antithetic_paths_that_cancel_are_not_taken_for_outliers():
    deal = bermudan(4, strike=0.02)
    result = dg.price(deal, model_for(deal), dg.MonteCarlo(paths=2000, sampling="antithetic", exercise=AT_ONCE))
    assert result.value == pytest.approx(swap_value(deal, MODEL.curve), rel=0.002)
