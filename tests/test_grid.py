"""Facts of finance that every grid price must respect."""

import numpy as np
import pytest
from cases import BP, SOLVERS, bermudan, black_caplets, model_for, swap_value
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import driftgrid as dg
from driftgrid.grid.gradient import gradients_of_europeans
from driftgrid.grid.surface import Surface
from driftgrid.pricing import resolved

strikes, vols = st.floats(0.02, 0.08), st.floats(0.03, 0.3)
reversions, sides = st.floats(-0.1, 0.2), st.sampled_from(["payer", "receiver"])


@given(strikes, vols, reversions)
def test_payer_less_receiver_is_the_swap(strike, vol, kappa):
    payer, receiver = (
        dg.EuropeanSwaption.regular(start=1, maturity=5, period=0.5, strike=strike, side=side, notional=BP)
        for side in ("payer", "receiver")
    )
    model = model_for(payer, vol, mean_reversion=kappa)
    difference = dg.price(payer, model).value - dg.price(receiver, model).value
    assert difference == pytest.approx(swap_value(payer, model.curve), abs=0.01)


@given(strikes, vols, reversions, sides)
def test_a_bermudan_lies_between_its_best_european_and_the_cap(strike, vol, kappa, side):
    deal = bermudan(5, strike=strike, side=side)
    model = model_for(deal, vol, mean_reversion=kappa)
    result = dg.price(deal, model)
    assert result.europeans.max() - 0.01 <= result.value <= black_caplets(deal, model, side).sum() + 0.01
    assert 0 <= result.exercise_probabilities.min() <= result.exercise_probabilities.sum() <= 1 + 1e-12


@given(st.floats(0.04, 0.06), st.floats(0.1, 0.3))
def test_a_payer_gains_from_volatility_dates_and_a_lower_strike(strike, vol):
    deal = bermudan(6, strike=strike)
    model = model_for(deal, vol)
    value = dg.price(deal, model).value
    assert dg.price(deal, model_for(deal, vol + 0.001)).value > value
    assert dg.price(bermudan(6, strike=strike + 1e-5), model).value < value
    assert dg.price(bermudan(6, strike=strike, exercise_times=[1, 2, 4]), model).value < value


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(("product", "side"), [(dg.Cap, "payer"), (dg.Floor, "receiver")])
def test_caplets_match_black_on_an_uneven_tenor_with_negative_rates(product, side, factors):
    deal = product([0, 0.1, 0.6, 2, 2.25, 10, 11, 29.5, 30], strike=0.002, notional=BP)
    model = model_for(deal, 0.2, -0.004, 0.03, shift=0.03, factors=factors)
    result = dg.price(deal, model)
    assert result.europeans == pytest.approx(black_caplets(deal, model, side), abs=0.005)
    assert result.value == pytest.approx(result.europeans.sum())


def test_europeans_are_the_prices_of_the_coterminal_swaptions():
    deal = bermudan(exercise_times=[1, 3.5])
    model = model_for(deal)
    european = dg.EuropeanSwaption.regular(start=3.5, maturity=8, period=0.5, strike=0.05, notional=BP)
    value = dg.price(european, model).value
    assert dg.price(deal, model).europeans[1] == pytest.approx(value, abs=1e-8)
    assert dg.price(bermudan(exercise_times=[3.5]), model).value == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize(("factors", "mean_reversion"), [(1, 0.03), (2, [0.0, 0.1])])
def test_europeans_may_come_in_any_order_and_repeat(factors, mean_reversion):
    deal, order = bermudan(20), np.array([30, 2, 37, 2, 15, 0])
    model = model_for(deal, mean_reversion=mean_reversion, factors=factors)
    contract = resolved(deal, model)[1]
    expected, shuffled = Surface(contract, model, dg.Grid()).europeans()[order], contract.at(order)
    assert Surface(shuffled, model, dg.Grid()).europeans() == pytest.approx(expected, rel=1e-7)
    assert gradients_of_europeans(shuffled, model, dg.Grid()).values == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("factors", [1, 2])
def test_zero_volatility_gives_the_best_swap(solver, factors):
    deal, curve = bermudan(strike=0.055), dg.Curve.from_zero_rates([1, 4, 8], [0.03, 0.045, 0.053])
    result = dg.price(deal, model_for(deal, 0.0, curve, factors=factors), dg.Grid(solver=solver))
    swaps = [swap_value(deal, curve, first) for first in range(14)]
    assert result.value == pytest.approx(max(swaps), abs=1e-3)
    assert result.exercise_probabilities[np.argmax(swaps)] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("strike", [0.01, 0.05])
def test_exercise_today_is_the_better_of_the_swap_and_waiting(strike):
    deal = bermudan(start=0, strike=strike)
    model = model_for(deal)
    waiting = dg.price(bermudan(start=0.5, strike=strike), model).value
    result = dg.price(deal, model)
    assert result.value == pytest.approx(max(waiting, swap_value(deal, model.curve)), abs=0.002)
    assert result.exercise_probabilities[0] == (strike == 0.01)


def test_a_caplets_chance_of_exercise_is_blacks():
    deal = dg.EuropeanSwaption([4, 5], strike=0.06)
    model = model_for(deal, 0.2)
    result = dg.price(deal, model)
    assert result.exercise_probabilities == pytest.approx(norm.cdf(np.log(model.forwards / 0.06) / 0.4 - 0.2), abs=1e-5)
    assert result.exercise_boundary == pytest.approx([0.06], abs=1e-8)


@pytest.mark.parametrize(("side", "sign"), [("payer", 1), ("receiver", -1)])
def test_the_boundary_closes_in_on_the_strike(side, sign):
    deal = bermudan(side=side)
    result = dg.price(deal, model_for(deal))
    margins = sign * (result.exercise_boundary - deal.strike)
    assert (np.diff(margins) < 0).all()
    assert margins[-1] == pytest.approx(0, abs=1e-8)
    assert (result.exercise_boundary_values[:-1] > 0).all()


def test_at_the_boundary_the_swap_is_worth_the_caplet_given_up():
    deal = bermudan(2)
    model = model_for(deal)
    result = dg.price(deal, model)
    first, last = dg.MarkovFactor(model).forwards(1, result.exercise_boundary_states[0])
    caplet = BP * 0.5 * dg.black(last, 0.05, 0.15, 0.5) / (1 + first / 2) / (1 + last / 2)
    assert result.exercise_boundary_values[0] == pytest.approx(caplet, abs=0.005)


def test_two_parallel_factors_are_one():
    deal = bermudan(5)
    volatility = dg.SeparableVolatility.from_caplets(deal.tenor, 0.15, directions=[[0.6, 0.8]] * 8)
    two, one = dg.price(deal, dg.LiborMarketModel(dg.Curve.flat(0.05), volatility)), dg.price(deal, model_for(deal))
    assert two.value == pytest.approx(one.value, abs=0.03)
    assert two.exercise_probabilities == pytest.approx(one.exercise_probabilities, abs=1e-3)
    for curve, point in zip(two.exercise_boundary, one.exercise_boundary, strict=True):
        assert len(curve) > 10
        assert curve == pytest.approx(point, abs=2e-5)


def test_a_swap_may_pay_less_often_than_the_models_forwards():
    annual = dg.EuropeanSwaption.regular(start=0, maturity=4, period=1, strike=0.02, notional=BP)
    model = model_for(bermudan(6, start=0, period=0.25))
    assert dg.price(annual, model).value == pytest.approx(swap_value(annual, model.curve))


def test_details_are_computed_only_when_read():
    deal = bermudan()
    for name in ("europeans", "exercise_probabilities", "exercise_boundary"):
        result = dg.price(deal, model_for(deal))
        kept = set(vars(result))
        getattr(result, name)
        assert set(vars(result)) > kept


@pytest.mark.parametrize("factors", [1, 2])
def test_plots_draw_on_the_axes_given(factors):
    from matplotlib.figure import Figure

    deal = bermudan(4)
    result, (left, right) = dg.price(deal, model_for(deal, factors=factors)), Figure().subplots(1, 2)
    assert dg.plot_boundary(result, left, label=r"$\oops$") is left
    drawn = left.lines[0].get_ydata()
    assert len(drawn) > 5
    assert np.isin(drawn, 100 * (result.exercise_boundary if factors == 1 else result.exercise_boundary[0])).all()
    assert dg.plot_probabilities(result, right).lines[0].get_ydata() == pytest.approx(
        100 * result.exercise_probabilities
    )
    left.figure.draw_without_rendering()  # fails if the label is read as mathematics
