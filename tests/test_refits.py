"""The Greeks that cost a fit each, against markets and deals that are built afresh."""

import datetime
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.optimize import brentq

import driftgrid as dg
from driftgrid.risk import refits

DAY, FLAT = 1 / 365, dg.Curve.flat(0.04)
SLOPED = dg.Curve.from_zero_rates([1, 3, 12], [0.03, 0.036, 0.042])
QUOTES = dg.SwaptionVolatilities([0.25, 1, 5], [1, 10], [[0.007, 0.007], [0.009, 0.008], [0.0085, 0.0075]])
TENORS, RATES = ["6M", "1Y", "2Y", "5Y", "12Y"], np.array([0.03, 0.031, 0.033, 0.037, 0.04])
THURSDAY = datetime.date(2027, 1, 14)


def bermudan(elapsed=0.0, kind=dg.BermudanSwaption, **terms):
    return kind(np.arange(1.0, 7) - elapsed, **{"strike": 0.045, "notional": 1e6} | terms)


def value(deal, market):
    return dg.price_book([deal], market)[0]["value"]


def quoted(date, index="SOFR"):
    curve = dg.Curve.from_swap_rates(TENORS, RATES, index="SOFR" if index == "SOFR" else "ESTR", date=date)
    if index == "SOFR":
        return dg.Market(curve, QUOTES, mean_reversion=0.03)
    term = dg.Curve.from_swap_rates(TENORS, RATES + 0.002, index=index, date=date, discount_curve=curve)
    return dg.Market(curve, QUOTES, forward_curve=term, mean_reversion=0.03)


@pytest.mark.parametrize(
    "choices",
    [
        {"mean_reversion": 0.03, "shift": 0.02},
        {"mean_reversion": [0.02, 0.1], "shift": [0.01, 0.01, 0.02, 0.02, 0.03], "factors": 2},
        {"mean_reversion": 0.0, "shift": 1.0},
    ],
)
def test_model_risk_is_the_change_for_a_point_more(choices):
    market = dg.Market(SLOPED, QUOTES, **choices)
    greeks = dg.greeks(bermudan(), market)
    for name, figure in (("mean_reversion", greeks.reversion_risk), ("shift", greeks.shift_risk)):
        moved = replace(market, **{name: np.add(choices[name], 0.01)})
        assert figure == pytest.approx(value(bermudan(), moved) - greeks.value, abs=1e-3)
    assert greeks.reversion_risk > 0


def test_a_fitted_mean_reversion_is_moved_from_where_it_was_fitted():
    market = dg.Market(SLOPED, QUOTES, mean_reversion="fit")
    (record,) = dg.risk_book([bermudan()], market)
    moved = replace(market, mean_reversion=record["mean_reversion"] + 0.01)
    assert record["reversion_risk"] == pytest.approx(value(bermudan(), moved) - record["value"])


def test_a_european_that_is_quoted_has_no_model_risk():
    deal = bermudan(kind=dg.EuropeanSwaption, strike=SLOPED.swap_rate(bermudan().tenor))
    greeks = dg.greeks(deal, dg.Market(SLOPED, QUOTES))
    assert (greeks.reversion_risk, greeks.shift_risk) == pytest.approx((0, 0), abs=1e-5 * greeks.value)


def test_past_the_last_shift_allowed_the_point_is_the_one_before():
    market = dg.Market(SLOPED, QUOTES, shift=1.095)
    assert "Gaussian limit" in dg.price_book([bermudan()], replace(market, shift=1.105))[0]["error"]
    greeks = dg.greeks(bermudan(), market)
    assert greeks.shift_risk == pytest.approx(greeks.value - value(bermudan(), replace(market, shift=1.085)), abs=1e-4)


def test_volatilities_read_at_the_models_shift_keep_their_prices():
    caplet, rate = dg.Cap([2, 3], strike=0.06, notional=1e6), np.expm1(0.04)
    at_the_money = dg.black(rate, rate, 0.2, 2)
    shifted = brentq(lambda each: dg.black(rate + 0.01, rate + 0.01, each, 2) - at_the_money, 0.1, 0.2)
    change = 1e6 * np.exp(-0.12) * (dg.black(rate + 0.01, 0.07, shifted, 2) - dg.black(rate, 0.06, 0.2, 2))
    assert dg.greeks(caplet, dg.Market(FLAT, 0.2)).shift_risk == pytest.approx(change, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "quotes", "choices"),
    [
        ({}, QUOTES, {"mean_reversion": 0.05}),
        ({"notional": 1e6 * np.arange(5.0, 0, -1)}, QUOTES, {"forward_curve": FLAT}),
        ({}, QUOTES, {"mean_reversion": [0.02, 0.2], "factors": 2}),
        ({"cancellable": True, "position": "short"}, 0.2, {}),
        ({"kind": dg.Cap}, dg.CapVolatilities([2, 4, 6], [0.007, 0.009, 0.008], period=1), {}),
        ({"kind": dg.ChooserFlexCap, "caplets": 2}, QUOTES, {}),
    ],
)
def test_refit_theta_of_a_deal_in_years_brings_it_a_day_nearer(terms, quotes, choices):
    market = dg.Market(SLOPED, quotes, **choices)
    greeks = dg.greeks(bermudan(**terms), market)
    assert greeks.refit_theta == pytest.approx(value(bermudan(DAY, **terms), market) - greeks.value, rel=2e-3)


@pytest.mark.parametrize(("index", "days"), [("SOFR", 0), ("SOFR", 1), ("SOFR", 3), ("EURIBOR6M", 0)])
def test_refit_theta_of_a_dated_deal_is_tomorrows_price_from_the_same_quotes(index, days):
    today = THURSDAY + datetime.timedelta(days)
    trade = dg.DatedSwaption(index=index, start="2027-07-20", maturity="2033-07-20", strike=0.04, notional=1e6)
    greeks, tomorrow = dg.greeks(trade, quoted(today, index)), quoted(today + datetime.timedelta(1), index)
    assert greeks.refit_theta == pytest.approx(value(trade, tomorrow) - greeks.value, rel=2e-3)


def test_dates_given_in_years_do_not_move_with_the_day():
    terms = {"index": "SOFR", "strike": 0.04, "notional": 1e6}
    deals = (
        dg.DatedSwaption(start=1, maturity=5, **terms),
        dg.DatedSwaption(start="2028-01-19", maturity="2032-01-19", **terms),
    )
    in_years, dated = (dg.greeks(deal, quoted(THURSDAY)).refit_theta for deal in deals)
    assert in_years == pytest.approx(dated)


@pytest.mark.parametrize("start", [0.0, DAY / 3, DAY])
@pytest.mark.parametrize("kind", [dg.BermudanSwaption, dg.Cap])
def test_what_is_exercised_or_fixed_within_the_day_earns_its_interest(kind, start):
    quotes = dg.SwaptionVolatilities([1], [1], [0.002])
    greeks = dg.greeks(kind(start + np.arange(4.0), strike=0.01, notional=1e6), dg.Market(FLAT, quotes))
    assert greeks.refit_theta == pytest.approx(greeks.value * np.expm1(0.04 * DAY), rel=1e-3)


def test_an_option_that_expires_tomorrow_loses_its_time_value():
    deal = dg.EuropeanSwaption(DAY + np.arange(4.0), strike=np.expm1(0.04), notional=1e6)
    greeks = dg.greeks(deal, dg.Market(FLAT, QUOTES))
    assert greeks.refit_theta == pytest.approx(-greeks.value, rel=1e-6)
    assert greeks.value > 100


def test_a_coupon_that_is_paid_tomorrow_is_no_loss():
    terms = {"start": "2026-01-15", "maturity": "2030-01-15", "strike": 0.02, "notional": 1e6}
    swap = dg.DatedSwaption(**terms, cancellable=True, current_rate=0.05, exercise_dates=["2029-07-15"])
    today, tomorrow = (dg.Market(FLAT.as_of(date), QUOTES) for date in ("2027-01-14", "2027-01-15"))
    greeks, coupon = dg.greeks(swap, today), 1e6 * (0.05 - 0.02) / 2
    later = value(replace(swap, current_rate=None), tomorrow)
    assert greeks.refit_theta == pytest.approx(later + coupon - greeks.value, rel=2e-3)


def test_a_simulated_deal_has_the_figures_of_the_caplet_that_it_is():
    terms, market = (
        {"tenor": [2, 2.5], "strike": 0.05, "notional": 1e6},
        dg.Market(SLOPED, QUOTES.with_volatilities([0.008] * 6)),
    )
    simulated, exact = (dg.greeks(kind(**terms), market) for kind in (dg.StickyCap, dg.Cap))
    for name in refits.REFITTED:
        assert getattr(simulated, name) == pytest.approx(getattr(exact, name), rel=0.02, abs=0.01)


def test_each_figure_costs_one_fit_when_first_read(monkeypatch):
    fits, fit_for = [], refits.fit_for
    monkeypatch.setattr(refits, "fit_for", lambda *inputs: fits.append(inputs) or fit_for(*inputs))
    greeks = pickle.loads(pickle.dumps(dg.greeks(bermudan(), dg.Market(SLOPED, QUOTES))))
    assert not fits
    assert greeks.shift_risk == greeks.shift_risk != 0
    assert len(fits) == 1
    with pytest.raises(FrozenInstanceError):
        greeks.shift_risk = 0.0


def test_greeks_can_be_pickled_even_if_their_market_cannot():
    market = dg.Market(SLOPED, QUOTES, correlation=lambda tenor: dg.exponential_correlation(tenor, 0.1))
    greeks = dg.greeks(dg.Cap([1, 2, 3], strike=0.05), market)
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(greeks))))
    assert [getattr(copy, name) for name in refits.REFITTED] == [getattr(greeks, name) for name in refits.REFITTED]


def test_greeks_built_by_hand_have_none_of_the_new_figures():
    one = np.ones(1)
    greeks = dg.Greeks(1, 2, 3, 4, 5, one, one, one, one, ("1Yx1Y",), one)
    assert (greeks.refit_theta, greeks.shift_risk, greeks.par_quotes, greeks.ladders["par_deltas"]) == (
        None,
        None,
        (),
        {},
    )


def test_a_refit_that_fails_costs_a_book_that_figure_alone(monkeypatch):
    def refuse(*_):
        raise dg.InputError("No fit.")

    monkeypatch.setattr(refits, "fit_for", refuse)
    (record,) = dg.risk_book([bermudan()], dg.Market(SLOPED, QUOTES))
    assert record["delta"] > 0
    assert "shift_risk" not in record
    assert "There is no shift_risk" in record["warnings"][-1]


def test_quotes_that_build_no_curve_tomorrow_leave_its_zero_rates_as_they_are():
    terms = {"tenors": ["ON", "TN", *TENORS], "rates": [0.03, 0.03, *RATES], "index": "SOFR"}
    with pytest.raises(dg.InputError, match="both end"):
        dg.Curve.from_swap_rates(**terms, date="2027-01-16")
    market = dg.Market(dg.Curve.from_swap_rates(**terms, date="2027-01-15"), QUOTES)
    greeks = dg.greeks(bermudan(), market)
    assert greeks.refit_theta == pytest.approx(value(bermudan(DAY), market) - greeks.value, rel=2e-3)


def test_a_refit_that_meets_the_quotes_less_well_is_doubted(monkeypatch):
    greeks = dg.greeks(bermudan(), dg.Market(SLOPED, QUOTES))
    first = greeks._refits.fit
    monkeypatch.setattr(type(first), "worst_residual", lambda fit, _: 0.0 if fit is first else 5e-4)
    with pytest.warns(dg.DriftgridWarning, match="reversion_risk misses a quote by 5.0 bp"):
        assert greeks.reversion_risk > 0
