"""EURIBOR for the period from Friday 21 June 2024 is published on the 19th. That period has 185 days."""

import pytest

import driftgrid as dg

QUOTES = dg.SwaptionVolatilities([1, 10], [0.5, 10], [[0.009] * 2] * 2)
DATES = {"start": "2022-06-21", "maturity": "2029-06-21", "index": "EURIBOR6M", "notional": 1e4}


def swap(rate, first_call=2025, strike=0.035):
    calls = ["2024-06-21" if first_call == 2024 else "2025-06-23", "2027-06-21"]
    return dg.DatedSwaption(**DATES, strike=strike, cancellable=True, exercise_dates=calls, current_rate=rate)


def floater(rate, first_call=2025, spread=0.0):
    coupon = dg.Floater(spread=spread, floor=0.02)
    return dg.CallableBond(**DATES, coupon=coupon, calls={f"{first_call}-06-21": 100}, call_period=1, current_rate=rate)


def market_on(day, bump=0.0):
    return dg.Market(
        dg.Curve.flat(0.03 + bump).as_of(day), QUOTES, forward_curve=dg.Curve.flat(0.0365 + bump).as_of(day)
    )


def record(deal, day="2024-06-21"):
    return dg.price_book([deal], market_on(day), workers=1)[0]


@pytest.mark.parametrize("deal", [swap, floater])
def test_on_its_first_day_a_period_pays_the_current_rate(deal):
    low, high = record(deal(0.037)), record(deal(0.047))
    discount = float(market_on("2024-06-21").curve.discount(185 / 365))
    assert high["value"] - low["value"] == pytest.approx(100 * 185 / 360 * discount, rel=1e-6)
    assert not high["warnings"]


@pytest.mark.parametrize(("deal", "terms", "value"), [(swap, {"strike": 0.2}, 0), (floater, {"spread": 0.1}, 1e4)])
def test_a_call_on_that_day_cancels_the_published_coupon(deal, terms, value):
    assert record(deal(0.047, 2024, **terms))["value"] == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("deal", [swap, floater])
@pytest.mark.parametrize(
    ("day", "rate", "warns"),
    [
        ("2024-06-19", 0.039, False),
        ("2024-06-20", 0.039, True),
        ("2024-06-21", None, True),
        ("2024-06-24", 0.037, False),
    ],
)
def test_a_forward_that_stands_in_for_it_is_reported(deal, day, rate, warns):
    assert any("forward stands in" in each for each in record(deal(rate), day)["warnings"]) == warns


@pytest.mark.parametrize("deal", [swap(0.047), swap(0.047, 2024, 0.2), floater(0.047)])
def test_its_delta_matches_bumping(deal):
    up, down = (dg.price_book([deal], market_on("2024-06-21", bump), workers=1)[0]["value"] for bump in (1e-5, -1e-5))
    assert dg.greeks(deal, market_on("2024-06-21")).delta == pytest.approx(5 * (up - down), rel=2e-3, abs=1e-4)
