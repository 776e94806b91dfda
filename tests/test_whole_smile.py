"""The Markov-functional model, against reference prices, Hull-White and the quotes' own formulas."""

import json
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from bumping import gaps, value
from cases import ROOT, SOLVERS
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from sweep_consistency import CHECKS, Markets, findings, trades

import driftgrid as dg
from driftgrid.numerics.normal import normal_quantile

REFERENCE = json.loads((ROOT / "tests" / "data" / "smile_bermudans.json").read_text())
FLAT = dg.Curve.flat(np.log(1.04))
CURVE = dg.Curve.from_zero_rates([1, 3, 7, 15, 55], [0.048, 0.042, 0.039, 0.04, 0.036]).as_of("2024-03-19")
LOW = dg.Curve.from_zero_rates([1, 3, 7, 15, 55], [-0.004, -0.002, 0.003, 0.008, 0.009]).as_of("2024-03-19")
EXPIRIES, TENORS, OFFSETS = (
    each.ravel() for each in np.meshgrid([0.25, 1, 2, 5, 10, 50], [1, 5, 10, 50], np.linspace(-0.02, 0.02, 9))
)
NORMAL = (
    0.007 + 0.004 * np.exp(-0.1 * EXPIRIES - 0.05 * TENORS) + (0.06 * OFFSETS + 3 * OFFSETS**2) / (1 + EXPIRIES) ** 0.5
)
CUBE = dg.SwaptionVolatilities(EXPIRIES, TENORS, NORMAL, offsets=OFFSETS)
SHIFTED = dg.SwaptionVolatilities(
    EXPIRIES, TENORS, 22 * NORMAL * (1 - 9 * OFFSETS), offsets=OFFSETS, kind="shifted", shift=0.04
)
BY_STRIKE = dg.SwaptionVolatilities(EXPIRIES, TENORS, NORMAL, strikes=0.04 + OFFSETS)
MARKET = dg.Market(CURVE, CUBE, mean_reversion=0.02, smile="whole")


def yearly(maturity, strike=0.04, **terms):
    return dg.BermudanSwaption.regular(start=1, maturity=maturity, period=1, strike=strike, notional=1e4, **terms)


def dated(**terms):
    return dg.DatedSwaption(**{"start": 1, "maturity": 10, "index": "SOFR", "strike": 0.04, "notional": 1e4} | terms)


def bond(**terms):
    calls = {"calls": {"2026-03-21": 100}, "call_period": 0.5}
    return dg.CallableBond(**{"start": "2024-03-21", "maturity": "2036-03-21", "coupon": 0.045} | calls | terms)


def fitted(deal, quotes=CUBE, curve=CURVE, mean_reversion=0.02):
    return dg.calibrate(deal, curve, quotes, mean_reversion=mean_reversion, smile="whole")


def coterminals(curve, maturity):
    times = np.arange(1.0, maturity + 1)
    discounts = curve.discount(times)
    annuities = np.cumsum(discounts[:0:-1])[::-1]
    return times[:-1], annuities, (discounts[:-1] - discounts[-1]) / annuities


def test_the_normal_quantile():
    chances = ndtr(np.linspace(-6, 6, 400)).reshape(-1, 8)
    assert np.array([normal_quantile(row) for row in chances]) == pytest.approx(ndtri(chances), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("case", "limit"), [(REFERENCE[0], 0.05), (REFERENCE[1], 0.55)], ids=["10 years", "20 years"])
def test_the_reference_bermudans(case, limit, solver):
    """The reference takes X's variance from frozen weights, not Hull-White's own. At 20 years that is worth 0.5 bp."""
    *nodes, offsets, volatilities = np.transpose(case["quotes"])
    quotes = dg.SwaptionVolatilities(*nodes, volatilities, offsets=offsets)
    for row in case["values"]:
        deal = yearly(case["maturity"], row["strike"], side=row["side"])
        model = fitted(deal, quotes, FLAT, 0.03).model
        assert dg.price(deal, model, dg.Grid(solver=solver)).value == pytest.approx(row["value"], abs=limit)


@pytest.mark.parametrize(("maturity", "kappa"), [(10, 0.03), (30, 0.0), (30, 0.05)])
def test_hull_whites_own_smile_gives_its_prices(maturity, kappa):
    hull_white = dg.calibrate(yearly(maturity), FLAT, dg.HullWhite(0.01), mean_reversion=kappa).model
    (expiries, annuities, rates), rows = coterminals(FLAT, maturity), []
    for offset in (-0.05, -0.03, -0.015, 0.0, 0.015, 0.03, 0.05):
        side, near = "payer" if offset >= 0 else "receiver", abs(offset) < 0.02 * np.sqrt(expiries)
        prices = dg.price(yearly(maturity, 0.04 + offset, side=side), hull_white).europeans / annuities / 1e4
        found = dg.implied_bachelier_volatility(prices, rates, 0.04 + offset, expiries, side=side)
        rows += [
            (expiry, maturity - expiry, offset, each) for expiry, each in zip(expiries[near], found[near], strict=True)
        ]
    *nodes, offsets, volatilities = np.transpose(rows)
    quotes = dg.SwaptionVolatilities(*nodes, volatilities, offsets=offsets)
    for deal in (yearly(maturity), yearly(maturity, 0.06), yearly(maturity, 0.02, side="receiver")):
        model = fitted(deal, quotes, FLAT, kappa).model
        assert dg.price(deal, model).value == pytest.approx(dg.price(deal, hull_white).value, rel=3e-4)


@pytest.mark.parametrize(
    ("curve", "quotes", "maturity"),
    [(CURVE, CUBE, 10), (CURVE, CUBE, 50), (LOW, CUBE, 20), (LOW, SHIFTED, 20), (CURVE, BY_STRIKE, 10)],
    ids=["normal", "50 years", "negative rates", "shifted", "by strike"],
)
def test_one_model_reprices_every_strike(curve, quotes, maturity):
    fit, (expiries, annuities, rates) = fitted(yearly(maturity), quotes, curve), coterminals(curve, maturity)
    for strike in rates.mean() + np.array([-0.025, -0.01, 0.003, 0.015, 0.03]):
        volatilities = quotes.at(expiries, maturity - expiries, strike, rates)
        for side in ("payer", "receiver"):
            formula = partial(dg.black, shift=0.04) if quotes is SHIFTED else dg.bachelier
            half_a_bp = 0.5e-4 / (rates + 0.04 if quotes is SHIFTED else 1)
            low, high = (
                formula(rates, strike, volatilities + each, expiries, side=side) for each in (-half_a_bp, half_a_bp)
            )
            found = dg.price(yearly(maturity, strike, side=side), fit.model).europeans / annuities / 1e4
            assert ((low - 1e-7 < found) & (found < high + 1e-7)).all()
    assert fit.smile_residuals.shape == (maturity - 1, 9)
    assert np.abs(fit.smile_residuals).max() < 0.5e-4


def test_the_real_cube_is_met_to_two_deviations(real_market):
    folder = real_market / "sofr_2024-03-19"
    curve, cube = dg.read_curve(folder / "marketdata.csv", "SOFR"), dg.read_swaptions(folder / "cube.csv")
    for maturity in (10, 20):
        assert np.abs(fitted(dated(maturity=maturity), cube, curve).smile_residuals).max() < 0.5e-4


def test_an_arbitrage_is_named_and_repaired():
    spike = (EXPIRIES == 5) & (TENORS == 5) & np.isclose(OFFSETS, 0.01)
    with pytest.warns(dg.DriftgridWarning, match=r"arbitrage: 5Yx5Y \+1.00% cost more"):
        model = fitted(yearly(10), CUBE.with_volatilities(NORMAL + 0.003 * spike)).model
    strikes = np.arange(0.035, 0.065, 0.0025)
    prices = np.array([dg.price(yearly(10, strike), model).europeans[4] for strike in strikes])
    assert np.diff(prices, 2).min() > -1e-3
    elsewhere = (EXPIRIES == 50) & (TENORS == 50) & np.isclose(OFFSETS, 0.01)
    fitted(yearly(10), CUBE.with_volatilities(NORMAL + 0.003 * elsewhere))  # which must not warn


@given(st.floats(0.0, 0.08), st.integers(3, 25))
def test_a_payer_less_a_receiver_is_the_swap(strike, maturity):
    model, (_, annuities, rates) = fitted(yearly(maturity)).model, coterminals(CURVE, maturity)
    payer, receiver = (dg.price(yearly(maturity, strike, side=side), model) for side in ("payer", "receiver"))
    assert payer.europeans - receiver.europeans == pytest.approx(1e4 * annuities * (rates - strike), abs=0.05)
    assert payer.value > payer.europeans.max() - 0.01


@pytest.mark.parametrize("trade", trades(8), ids=lambda trade: str(trade.number))
def test_equal_deals_have_one_price(trade):
    plain, markets = [check for check in CHECKS if check.is_plain], Markets.invented(smile="whole")
    assert not [str(each) for each in findings(markets, replace(trade, factors=1, decay=None), plain) if each.breach]


@pytest.mark.parametrize(
    ("deal", "changes"),
    [
        (dated(), {}),
        (dated(side="receiver", period=0.25, notice_days=20), {"quotes": BY_STRIKE}),
        (dated(maturity=6, american=True), {}),
        (dated(notional=np.linspace(1e4, 2e3, 9)), {}),
        (
            dated(index="EURIBOR6M", strike=0.01, exercise_dates=[1.25, 2, 3.5], mid_period=True),
            {
                "curve": LOW,
                "forward_curve": dg.Curve.from_zero_rates([2, 20], [0.002, 0.011]).as_of(LOW.date),
                "quotes": SHIFTED,
            },
        ),
        (bond(), {}),
        (bond(puts={"2030-03-21": 100}, notice_days=30), {}),
    ],
    ids=["plain", "notice", "american", "amortising", "two curves", "bond", "call and put"],
)
def test_greeks_match_bumping_and_fitting_afresh(deal, changes):
    assert max(gaps(deal, replace(MARKET, **changes), 15).values()) < 0.01


def test_gamma_is_smooth_in_the_rates():
    curves = [dg.Curve.flat(0.04 + 2e-4 * step).as_of(CURVE.date) for step in range(12)]
    gammas = np.array([dg.greeks(dated(), replace(MARKET, curve=curve)).gamma for curve in curves])
    assert np.abs(np.diff(gammas, 2)).max() < 0.002 * gammas.mean()


def test_smile_risk_is_the_difference_between_the_models():
    by_strike = replace(MARKET, smile="strike")
    difference = value(dated(), MARKET) - value(dated(), by_strike)
    assert abs(difference) > 1
    assert [dg.greeks(dated(), each).smile_risk for each in (MARKET, by_strike)] == pytest.approx([difference] * 2)
    assert dg.greeks(dated(), dg.Market(CURVE, dg.SwaptionVolatilities([1], [1], [0.01]))).smile_risk is None


def test_the_passing_of_a_day_is_tomorrows_price():
    deal, tomorrow = dated(start="2025-03-21", maturity="2034-03-21"), replace(MARKET, curve=CURVE.as_of("2024-03-20"))
    change = value(deal, tomorrow) - value(deal, MARKET)
    assert dg.greeks(deal, MARKET).refit_theta == pytest.approx(change, rel=0.02)


def test_the_boundary_and_the_chances_of_exercise():
    """The last call is exercised at the strike, with the chance that the quotes' digital gives."""
    deal = dg.BermudanSwaption.regular(start=4, maturity=5, period=1, strike=0.05)
    result, rate = dg.price(deal, fitted(deal).model), coterminals(CURVE, 5)[2][-1]
    strikes = np.array([0.0499, 0.0501])
    low, high = dg.bachelier(rate, strikes, CUBE.at(4, 1, strikes, rate), 4)
    assert result.exercise_probabilities == pytest.approx([(low - high) / 0.0002], abs=1e-3)
    boundary = dg.price(yearly(10), fitted(yearly(10)).model).exercise_boundary
    assert boundary[-1] == pytest.approx(0.04, abs=1e-6)
    assert (boundary[:-1] > 0.04).all()


def test_a_fit_can_be_pickled():
    fit = pickle.loads(pickle.dumps(fitted(dated())))
    assert dg.price(dated(), fit.model).value == value(dated(), MARKET)


def test_what_it_cannot_do_is_refused_with_the_reason():
    with pytest.raises(dg.InputError, match="needs one factor"):
        replace(MARKET, factors=2)
    with pytest.raises(dg.InputError, match="read from swaption quotes"):
        fitted(dated(), dg.CapVolatilities([10], [0.01], period=1))
    with pytest.raises(dg.InputError, match="floating coupons"):
        fitted(bond(coupon=dg.Floater(floor=0.03)))
    with pytest.raises(dg.InputError, match="fitted with more notice"):
        dg.price(dated(), fitted(dated(notice_days=20)).model)
    with pytest.raises(dg.InputError, match="MarkovFactor needs"):
        dg.MarkovFactor(fitted(dated()).model)
    with pytest.warns(dg.DriftgridWarning, match="shift was not used"):
        value(dated(), replace(MARKET, shift=0.01))
