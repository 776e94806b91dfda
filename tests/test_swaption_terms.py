"""A swaption's terms, in years: each against a deal or a formula that must give the same value."""

from functools import cached_property

import numpy as np
import pytest
from cases import BP, bermudan, hull_white_model, model_for, swap_value

import driftgrid as dg
from driftgrid.products.swaptions import par_rate

CURVE = dg.Curve.from_zero_rates([1, 10], [0.04, 0.055])
QUOTES = dg.SwaptionVolatilities([1, 10], [1, 10], np.full((2, 2), 0.008))
TENOR = dg.Tenor.regular(start=1, maturity=5, period=0.5)
MODEL = hull_white_model(TENOR, CURVE, 0.01, 0.03)


def value(model=MODEL, tenor=TENOR, **terms):
    return dg.price(dg.BermudanSwaption(tenor, **{"strike": 0.05, "notional": BP, **terms}), model).value


def assert_engines_agree(deal, model):
    grid, bounds = dg.price(deal, model).value, dg.certify(deal, model, dg.GridMartingale(paths=2000), seed=1)
    simulated = dg.price(deal, model, dg.MonteCarlo(paths=20_000, seed=1))
    assert simulated.value == pytest.approx(grid, abs=4 * simulated.standard_error + 0.3)
    assert bounds.lower - 0.1 - 3 * bounds.standard_error < grid < bounds.upper + 0.1 + 3 * bounds.standard_error


def read_everything(result):
    lazy = [name for name, each in vars(type(result)).items() if isinstance(each, cached_property | property)]
    details = {name: getattr(result, name) for name in lazy if not name.startswith("_")}
    return [each for name, each in details.items() if name not in ("exercise_value", "hold_value")]  # by date


def test_a_spread_is_a_lower_strike():
    assert value(spread=0.004) == pytest.approx(value(strike=0.046), abs=1e-8)


def test_short_is_minus_long():
    assert value(position="short") == -value()


def test_a_fee_on_a_one_period_swap_is_a_higher_strike_on_a_smaller_notional():
    # (N - fee) at the start against N (1 + δK) at the end
    fee, one = 20.0, {"tenor": [1, 1.5]}
    strike = (BP * 1.025 / (BP - fee) - 1) / 0.5
    assert value(fee=fee, **one) == pytest.approx(value(strike=strike, notional=BP - fee, **one), abs=1e-8)


def test_a_prohibitive_fee_removes_its_exercise():
    assert value(exercise_times=[1, 2, 3], fee=[0, BP, 0]) == pytest.approx(value(exercise_times=[1, 3]), abs=0.01)


def test_notice_takes_away_the_variance_after_the_decision():
    kappa, terms = 0.03, {"exercise_times": [1.0]}
    less = 0.01 * np.sqrt(np.expm1(2 * kappa * 0.75) / np.expm1(2 * kappa))
    expected = value(hull_white_model(TENOR, CURVE, less, kappa), **terms)
    assert value(notice=0.25, **terms) == pytest.approx(expected, abs=0.005)


def test_parity_holds_with_step_ups_amortisation_a_spread_and_a_faster_floating_leg():
    strikes, notionals = np.linspace(0.04, 0.06, 4), BP * np.linspace(1, 0.4, 4)
    terms = {"tenor": [1, 2, 3, 4, 5], "floating_tenor": TENOR, "exercise_times": [1], "spread": 0.002}
    payer, receiver = (value(side=side, strike=strikes, notional=notionals, **terms) for side in ("payer", "receiver"))
    discounts = CURVE.discount(TENOR.times)
    floating = notionals.repeat(2) @ (0.5 * (CURVE.forwards(TENOR) + 0.002) * discounts[1:])
    assert payer - receiver == pytest.approx(floating - notionals * strikes @ discounts[2::2], abs=0.005)


@pytest.mark.parametrize(("side", "other", "sign"), [("payer", "receiver", 1), ("receiver", "payer", -1)])
def test_a_cancellable_swap_is_the_swap_and_a_bermudan(side, other, sign):
    swap, calls = sign * swap_value(bermudan(5), CURVE), {"exercise_times": TENOR.fixings[1:]}
    assert value(side=side, cancellable=True, **calls) == pytest.approx(swap + value(side=other, **calls))
    # The other party cancels when the swap has turned our way.
    assert value(side=side, cancellable=True, position="short", **calls) == pytest.approx(
        swap - value(side=side, **calls)
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"notice": 0.1, "fee": 15.0, "spread": 0.001},
        {"notice": 0.7, "strike": np.linspace(0.04, 0.06, 8), "side": "receiver"},
        {"cancellable": True, "position": "short"},
    ],
)
def test_engines_agree_on_further_terms(terms):
    deal = bermudan(5, **terms)
    assert_engines_agree(deal, model_for(deal))


@pytest.mark.parametrize("empty", [0, 3, 7])
def test_a_period_may_have_no_notional(empty):
    deal = dg.BermudanSwaption(TENOR, strike=0.05, notional=BP * (np.arange(8) != empty))
    fit = dg.calibrate(deal, CURVE, QUOTES)
    assert np.abs(fit.residuals).max() < 0.05e-4
    assert_engines_agree(deal, fit.model)
    assert not any(np.isnan(each).any() for each in read_everything(dg.price(deal, fit.model)))
    if empty != 3:
        shorter = value(fit.model, np.delete(TENOR.times, 0 if empty == 0 else -1))
        assert dg.price(deal, fit.model).value == pytest.approx(shorter, abs=0.02)


def test_the_par_rate_makes_payer_and_receiver_equal():
    terms = {"notional": BP * np.linspace(1, 0.3, 8), "spread": 0.003, "exercise_times": [1]}
    assert par_rate(bermudan(5), CURVE, None) == pytest.approx(CURVE.swap_rate(TENOR), abs=1e-14)
    strike = par_rate(dg.BermudanSwaption(TENOR, strike=0.0, **terms), CURVE, None)
    assert value(strike=strike, **terms) == pytest.approx(value(strike=strike, side="receiver", **terms), abs=0.005)


def test_calls_that_deliver_nothing_are_named():
    with pytest.warns(dg.DriftgridWarning, match=r"call at 4\.75 years is after"):
        assert value(exercise_times=[1, 4.75]) == value(exercise_times=[1])
    with pytest.raises(dg.InputError, match=r"first call is at 4\.75 years"):
        value(exercise_times=[4.75])
