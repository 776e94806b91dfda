import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import driftgrid as dg
from driftgrid.market.convention import Convention


def test_every_way_to_build_a_curve_gives_the_same_one():
    times = np.array([0.25, 1, 2.5, 7])
    zeros = np.array([-0.004, 0.01, 0.02, 0.035])
    factors = np.exp(-zeros * times)
    forwards = (np.append(1, factors[:-1]) / factors - 1) / np.diff(times, prepend=0)
    between = np.linspace(0, 7, 29)
    expected = np.exp(np.interp(between, np.append(0, times), np.append(0, -zeros * times)))
    for curve in (
        dg.Curve.from_discount_factors(times, factors),
        dg.Curve.from_zero_rates(times, zeros),
        dg.Curve.from_forwards(times, forwards),
    ):
        assert curve.discount(between) == pytest.approx(expected, abs=1e-14)


def test_forwards_use_the_tenors_own_accruals():
    tenor = dg.Tenor([1, 1.5, 2.25], accruals=[0.507, 0.76])
    assert dg.Curve.flat(0.05).forwards(tenor) == pytest.approx(np.expm1([0.025, 0.0375]) / [0.507, 0.76])


def test_a_curve_extends_by_days_with_a_warning_and_not_by_years():
    curve = dg.Curve.from_zero_rates([1, 10], 0.03)
    with pytest.warns(dg.DriftgridWarning, match="extended"):
        assert curve.discount(10.02) == pytest.approx(np.exp(-0.03 * 10.02))
    with pytest.raises(dg.InputError, match="ends at 10"):
        curve.discount(12)


@pytest.mark.parametrize(("side", "kind"), [("payer", ql.Option.Call), ("receiver", ql.Option.Put)])
@pytest.mark.parametrize("strike", [-0.01, 0.01, 0.03, 0.09])
def test_formulas_match_quantlib(side, kind, strike):
    assert dg.black(0.03, strike, 0.2, 4, side=side, shift=0.02) == pytest.approx(
        ql.blackFormula(kind, strike, 0.03, 0.4, 1.0, 0.02), abs=1e-15
    )
    assert dg.bachelier(0.03, strike, 0.01, 4, side=side) == pytest.approx(
        ql.bachelierBlackFormula(kind, strike, 0.03, 0.02), abs=1e-15
    )


@given(st.floats(-3, 3), st.floats(0.01, 1), st.floats(0.05, 30), st.sampled_from(["payer", "receiver"]))
def test_implied_volatilities_invert_the_formulas(deviations, vol, expiry, side):
    strike = 0.04 * np.exp(deviations * min(vol * expiry**0.5, 1))
    price = dg.black(0.04, strike, vol, expiry, side=side)
    assert dg.implied_black_volatility(price, 0.04, strike, expiry, side=side) == pytest.approx(vol, rel=1e-8)
    strike = 0.04 + deviations * vol / 50 * expiry**0.5
    price = dg.bachelier(0.04, strike, vol / 50, expiry, side=side)
    assert dg.implied_bachelier_volatility(price, 0.04, strike, expiry, side=side) == pytest.approx(vol / 50, rel=1e-8)


@pytest.mark.parametrize("shift", [0.0, 0.02])
def test_a_lognormal_quote_and_its_normal_one_give_one_price(shift):
    rates, strikes = np.full(4, 0.04), np.array([0.015, 0.04, 0.0401, 0.09])
    vols, expiries = np.array([0.4, 0.2, 0.05, 0.3]), np.array([5, 30, 0.25, 10])
    normal = Convention("shifted" if shift else "lognormal", shift).as_normal(rates, strikes, vols, expiries)
    prices = dg.black(rates + shift, strikes + shift, vols, expiries)
    assert dg.bachelier(rates, strikes, normal, expiries) == pytest.approx(prices, rel=1e-8)
