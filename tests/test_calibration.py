import numpy as np
import pytest
from cases import BP, GBP, bermudan, black_caplets
from hull_white import quantlib_bermudan
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrid as dg
from driftgrid.errors import collected_warnings

CURVE = dg.Curve.from_zero_rates([1, 10, 31], [0.03, 0.04, 0.042])
EXPIRIES, TENORS = np.array([1, 2, 5, 10, 20, 30.0]), np.array([0.5, 1, 2, 5, 10, 30.0])
SHAPE = (1 - 0.006 * EXPIRIES)[:, None] * (1 - 0.004 * TENORS)
MATRIX = dg.SwaptionVolatilities(EXPIRIES, TENORS, 0.009 * SHAPE)


def coterminal_volatilities(deal, calibration, curve=CURVE):
    """Normal volatilities of Europeans that are built and priced apart from the fit."""
    found = []
    for start, strike in zip(calibration.expiries, calibration.strikes, strict=True):
        tenor = dg.Tenor(deal.tenor.times[deal.tenor.times >= start])
        price = dg.price(dg.EuropeanSwaption(tenor, strike=strike), calibration.model).value
        annuity = tenor.accruals @ curve.discount(tenor.times[1:])
        found.append(dg.implied_bachelier_volatility(price / annuity, curve.swap_rate(tenor), strike, start))
    return np.array(found)


@pytest.mark.parametrize(
    ("maturity", "terms"),
    [
        (30, {"mean_reversion": 0.02}),
        (10, {"mean_reversion": -0.02, "shift": 0.0}),
        (8, {"correlation": lambda tenor: dg.exponential_correlation(tenor, 0.1), "mean_reversion": [0.01, 0.2]}),
    ],
)
def test_the_grid_reprices_every_coterminal(maturity, terms):
    deal = bermudan(maturity)
    calibration = dg.calibrate(deal, CURVE, MATRIX, **terms)
    assert calibration.market_volatilities[0] == pytest.approx(0.009 * 0.994 * (1 - 0.004 * (maturity - 1)))
    assert coterminal_volatilities(deal, calibration) == pytest.approx(calibration.market_volatilities, abs=1e-7)
    assert np.abs(calibration.residuals).max() < 1e-7


@pytest.mark.parametrize(("kind", "shift", "level"), [("lognormal", None, 0.22), ("shifted", 0.02, 0.15)])
def test_black_quotes_are_met(kind, shift, level):
    deal = bermudan(10)
    calibration = dg.calibrate(
        deal, CURVE, dg.SwaptionVolatilities(EXPIRIES, TENORS, level * SHAPE, kind=kind, shift=shift)
    )
    terms = calibration.strikes, calibration.strikes
    prices = dg.black(*terms, calibration.market_volatilities, calibration.expiries, shift=shift or 0.0)
    expected = dg.implied_bachelier_volatility(prices, *terms, calibration.expiries)
    assert coterminal_volatilities(deal, calibration) == pytest.approx(expected, abs=1e-7)
    assert calibration.model_volatilities == pytest.approx(calibration.market_volatilities, rel=1e-5)


@settings(max_examples=8)
@given(strike=st.floats(0.025, 0.06))
def test_a_smile_is_met_at_the_deals_strike(strike):
    quotes = dg.SwaptionVolatilities([5, 5], [5, 5], [0.008, 0.011], strikes=[0.01, 0.07])
    deal = bermudan(10, strike=strike)
    calibration = dg.calibrate(deal, CURVE, quotes)
    assert calibration.strikes == pytest.approx(strike)
    assert coterminal_volatilities(deal, calibration) == pytest.approx(0.0075 + 0.05 * strike, abs=2e-7)


def hull_white_matrix(kappa, period):
    """At-the-money normal volatilities for σ = 75 bp on a flat 5% curve, by the grid in the Gaussian limit."""
    from cases import hull_white_model

    curve, expiries, tenors = dg.Curve.flat(0.05), np.arange(1, 8, 0.5), np.arange(period, 7.5, period)
    model = hull_white_model(dg.Tenor.regular(start=1, maturity=15, period=0.5), curve, 0.0075, kappa)

    def volatility(expiry, length):
        tenor = dg.Tenor.regular(start=expiry, maturity=expiry + length, period=period)
        price = dg.price(dg.EuropeanSwaption(tenor, strike=curve.swap_rate(tenor)), model).value
        return price / (tenor.accruals @ curve.discount(tenor.times[1:])) * np.sqrt(2 * np.pi / expiry)

    return dg.SwaptionVolatilities(expiries, tenors, [[volatility(e, t) for t in tenors] for e in expiries])


def test_hull_whites_quotes_give_back_its_mean_reversion():
    """That fit reads no deal, so quotes that name no index are for yearly swaps."""
    fit = dg.calibrate(bermudan(8), dg.Curve.flat(0.05), hull_white_matrix(0.03, 1), mean_reversion="fit", shift=2.0)
    assert fit.mean_reversion == pytest.approx(0.03, abs=2e-4)


def test_hull_whites_quotes_give_back_its_bermudan():
    deal = bermudan(8)
    calibration = dg.calibrate(deal, dg.Curve.flat(0.05), hull_white_matrix(0.03, 0.5), mean_reversion=0.03, shift=2.0)
    assert dg.price(deal, calibration.model).value == pytest.approx(
        quantlib_bermudan(8, "payer", 0.0075, 0.03), abs=0.05
    )


def test_holes_and_an_expiry_before_the_first_row_work():
    holed = 0.009 * SHAPE
    holed[2, 3] = holed[1, 4] = holed[0, 5] = np.nan
    deal = bermudan(10, start=0.5)
    whole, patched = (
        dg.calibrate(deal, CURVE, dg.SwaptionVolatilities(EXPIRIES, TENORS, each)) for each in (0.009 * SHAPE, holed)
    )
    assert patched.market_volatilities == pytest.approx(whole.market_volatilities)


@pytest.mark.parametrize(("kind", "level", "remedy"), [("normal", 0.2, "lognormal"), ("lognormal", 0.009, "normal")])
def test_quotes_of_the_wrong_kind_are_caught(kind, level, remedy):
    with pytest.raises(dg.InputError, match=f"implausible.*--vol-type {remedy}"):
        dg.SwaptionVolatilities(EXPIRIES, TENORS, level * SHAPE, kind=kind)


@pytest.mark.parametrize(("calls", "message"), [([1.1, 2, 3], "misses"), ([1, 2, 3], "exact, but")])
def test_a_fit_that_fails_or_is_absurd_says_so(calls, message):
    quotes = dg.SwaptionVolatilities([1, 2, 3], [1, 1, 1], [0.02, 0.005, 0.005])
    with collected_warnings():  # that two calls deliver one swap, which is what defeats the fit
        deal = bermudan(4, period=1, exercise_times=calls)
    with pytest.warns(dg.DriftgridWarning, match=message):
        dg.calibrate(deal, dg.Curve.flat(0.04), quotes)


def test_quotes_whose_variance_falls_a_little_are_still_met():
    deal, quotes = bermudan(6, period=1), dg.SwaptionVolatilities([1, 3, 4, 5], [1] * 4, [0.01, 0.01, 0.0085, 0.008])
    calibration = dg.calibrate(deal, CURVE, quotes)
    assert coterminal_volatilities(deal, calibration) == pytest.approx([0.01, 0.01, 0.01, 0.0085, 0.008], abs=1e-7)


@pytest.mark.parametrize("forward_curve", [None, dg.Curve.flat(0.045)])
def test_stripped_caplets_reprice_each_cap(forward_curve):
    flat = {2: 0.008, 5: 0.0095, 10: 0.009}
    quotes = dg.CapVolatilities(list(flat), list(flat.values()), period=0.5, strike=0.04)
    caps = [dg.Cap.regular(start=0.5, maturity=end, period=0.5, strike=0.04, notional=BP) for end in flat]
    calibration = dg.calibrate(caps[-1], CURVE, quotes, forward_curve=forward_curve)
    for cap, volatility in zip(caps, flat.values(), strict=True):
        prices = dg.bachelier((forward_curve or CURVE).forwards(cap.tenor), 0.04, volatility, cap.tenor.fixings)
        expected = BP * 0.5 * prices @ CURVE.discount(cap.tenor.times[1:])
        assert dg.price(cap, calibration.model).value == pytest.approx(expected, abs=0.01)
    assert np.abs(calibration.residuals).max() < 1e-9


def test_a_cap_takes_the_shortest_swaptions_as_its_caplets():
    cap = dg.Cap.regular(start=1, maturity=2, period=1, strike=float(CURVE.forwards([1, 2])[0]), notional=BP)
    model = dg.calibrate(cap, CURVE, MATRIX).model
    expected = BP * CURVE.discount(2) * 0.009 * SHAPE[0, 1] / np.sqrt(2 * np.pi)
    assert black_caplets(cap, model) == pytest.approx(expected)


def test_caplets_of_no_stated_kind_are_not_shifted_by_default():
    caplets, curve = dg.read_caplets(GBP / "caplets.csv"), dg.Curve.flat(0.05)
    cap = dg.Cap.regular(start=1, maturity=8, period=0.5, strike=0.05)
    plain = dg.LiborMarketModel(curve, dg.SeparableVolatility.from_caplets(cap.tenor, caplets.on(cap.tenor)))
    assert dg.price(cap, dg.calibrate(cap, curve, caplets).model).value == pytest.approx(dg.price(cap, plain).value)
