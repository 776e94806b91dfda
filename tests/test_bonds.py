"""Bonds in years, against exact Gaussian values, a short-rate solver, and their own certified bounds."""

import json
from dataclasses import replace
from functools import partial

import bumping
import numpy as np
import pytest
from cases import ROOT
from hypothesis import given
from hypothesis import strategies as st
from short_rate import ShortRate, continuously

import driftgrid as dg

ROWS = [each for each in json.loads((ROOT / "tests/data/hull_white_bonds.json").read_text()) if "low" not in each]
CURVE, SOLVER = dg.Curve.flat(0.04), ShortRate()
BP = 0.01  # of a notional of 100


def bond(**terms):
    return dg.CallableBond(**{"start": 0, "maturity": 10, "coupon": 0.045} | terms)


def hull_white(deal, curve=CURVE, sigma=0.01, kappa=0.03):
    return dg.calibrate(deal, curve, dg.HullWhite(sigma), mean_reversion=kappa).model


def value(deal):
    return dg.price(deal, hull_white(deal)).value


def bond_of(row):
    floats = "cap" in row
    coupon = dg.Floater(spread=row["spread"], floor=row["floor"], cap=row["cap"]) if floats else row["coupon"]
    if "window" in row:
        prices = dict(row["price_steps"]) | ({row["window"][1]: None} if row["window"][1] < row["maturity"] else {})
    else:
        prices = dict(zip(row["exercise_times"], row["exercise_prices"], strict=True))
    return bond(maturity=row["maturity"], coupon=coupon, american="window" in row, **{f"{row['right']}s": prices})


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["id"])
def test_the_exact_gaussian_values(row):
    deal, limit = bond_of(row), (0.3 if "window" in row else 0.1) * BP
    market = dg.Market(dg.Curve.flat(row["rate"]), dg.HullWhite(row["sigma"]), mean_reversion=row["mean_reversion"])
    model = hull_white(deal, market.curve, row["sigma"], row["mean_reversion"])
    assert dg.price(deal, model).value == pytest.approx(row["value"], abs=limit)
    assert dg.price(replace(deal, credit_spread=0.0075), model).value == pytest.approx(row["value_at_75bp"], abs=limit)
    assert dg.bond_measures(deal, market).straight_price == pytest.approx(row["straight_value"], abs=0.01 * BP)
    assert dg.bond_measures(deal, market, clean_price=row["value_at_75bp"]).oas == pytest.approx(0.0075, abs=1e-5)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["id"])
def test_the_lognormal_option_is_within_its_certified_bounds(row):
    deal = bond_of(row)
    shift, volatility = (0.0, 0.2) if row["rate"] > 0 else (0.03, 0.22)
    volatility = dg.SeparableVolatility.from_caplets(deal.tenor, volatility, row["mean_reversion"])
    model = dg.LiborMarketModel(dg.Curve.flat(row["rate"]), volatility, shift)
    price, bounds = dg.price(deal, model).value, dg.certify(deal, model, dg.GridMartingale(paths=2048))
    option = abs(price - dg.price(replace(deal, calls=None, puts=None, american=False), model).value)
    slack = 5e-4 * option + 2 * bounds.standard_error
    assert bounds.lower - slack < price < bounds.upper + slack
    assert bounds.upper - bounds.lower < 2e-3 * option


STEPS, SINKING = np.repeat([0.035, 0.045, 0.055, 0.06], 5), np.repeat([100.0, 80, 50, 25], 5)
ZERO_CALLS = {year: 100 / 1.0225 ** (20 - 2 * year) for year in range(2, 10)}
LISTED = {
    "stepped": {"coupon": STEPS, "calls": {2: 101, 4.25: 100, 7: 100}},
    "sinking": {"notional": SINKING, "calls": {2.5: 101, 5: 100.5, 6.1: 100}, "credit_spread": 0.01},
    "a zero": {"coupon": 0.0, "calls": ZERO_CALLS},
    "calls and puts": {"coupon": 0.04, "calls": {2: 103, 3: 101.5, 4: 100, 6.75: 100}, "puts": {3: 99, 5: 100}},
    "called and put at one price": {"coupon": 0.04, "calls": {2: 100, 5: 100}, "puts": {5: 100}},
    "notice": {"calls": {2: 100, 3.1: 100, 3.6: 100}, "notice_days": 73},
    "notice on both sides": {
        "calls": {2: 101, 3.1: 100},
        "puts": {3.1: 98, 6: 100},
        "notice_days": 73,
        "notional": SINKING,
    },
}


def by_solver(terms, **rights):
    coupons, notionals = np.zeros(20) + terms.get("coupon", 0.045), np.zeros(20) + terms.get("notional", 100)
    others = {"spread": terms.get("credit_spread", 0.0), "notice": terms.get("notice_days", 0) / 365}
    return partial(SOLVER.callable_bond, coupons, notionals, **rights, **others)


@pytest.mark.parametrize("name", LISTED)
def test_listed_dates_match_a_short_rate_solver(name):
    terms = LISTED[name]
    expected = by_solver(terms, call=terms["calls"].get, put=terms.get("puts", {}).get)(steps_a_year=100)
    assert value(bond(**terms)) == pytest.approx(expected, abs=0.1 * BP)


def window(prices, best):
    def price_at(time):
        held = [
            price
            for (start, price), end in zip(prices.items(), [*list(prices)[1:], 99], strict=False)
            if price and start <= time <= end
        ]
        return best(held, default=None)

    return price_at


WINDOWS = {
    "falling prices": {"calls": {2: 103, 3: 101.5, 4: 100}, "credit_spread": 0.005},
    "a put that ends": {"coupon": 0.035, "puts": {1.3: 100, 6.1: None}},
    "open today": {"coupon": 0.04, "calls": {0: 100}},
    "a high coupon": {"coupon": 0.06, "calls": {1: 100}},
    "both sides": {"coupon": 0.04, "calls": {0: 102}, "puts": {0: 96, 3: 99, 5: None}},
    "sinking, with notice": {"notional": SINKING, "calls": {1: 101}, "notice_days": 73},
}


@pytest.mark.parametrize("name", WINDOWS)
def test_windows_match_exercise_at_every_step(name):
    terms = WINDOWS[name]
    solver = by_solver(terms, call=window(terms.get("calls", {}), min), put=window(terms.get("puts", {}), max))
    assert value(bond(**terms, american=True)) == pytest.approx(continuously(solver), abs=0.3 * BP)


def test_a_period_repeats_each_price_until_the_next():
    listed = {2 + quarter / 4: 102 if quarter < 4 else 100 for quarter in range(13)}
    assert value(bond(calls={2: 102, 3: 100, 5: None}, call_period=0.25)) == pytest.approx(value(bond(calls=listed)))


@pytest.mark.parametrize("quotes", [dg.HullWhite(0.01), dg.SwaptionVolatilities([1, 7], [5], [[0.01], [0.008]])])
@pytest.mark.parametrize("right", ["calls", "puts"])
def test_a_call_near_a_coupon_gains_or_loses_none(right, quotes):
    def at(days):
        deal = bond(**{right: {3 + days / 365: 100, 6: 100}})
        return dg.price(deal, dg.calibrate(deal, CURVE, quotes, mean_reversion=0.03).model).value

    # A lost coupon would be about 1, and a day's interest 0.006.
    assert np.abs(np.diff([at(days) for days in (-3, -2, -1, 0, 1, 2, 3)], 2)).max() < 3e-4


@given(st.floats(0.0, 0.08), st.floats(0.1, 4.9), st.floats(90, 110), st.floats(-0.01, 0.03))
def test_a_put_less_a_call_at_one_date_is_a_forward(coupon, time, price, spread):
    plain = bond(maturity=5, coupon=coupon, credit_spread=spread)
    put, call = (value(replace(plain, **{right: {time: price}})) for right in ("puts", "calls"))
    ends = np.arange(1, int(2 * time + 2e-5) + 1) / 2
    redeemed = (price + 100 * coupon * (time - len(ends) / 2)) * np.exp(-(0.04 + spread) * time)
    assert put + call - value(plain) == pytest.approx(
        redeemed + 50 * coupon * np.exp(-(0.04 + spread) * ends).sum(), abs=1e-4
    )


def test_a_geared_floater_is_its_caps_and_floors():
    deal = bond(maturity=5, coupon=dg.Floater(gearing=-1.5, spread=0.1, floor=0.01, cap=0.07))
    model, forward = hull_white(deal), dg.Curve.flat(0.045)
    model = dg.LiborMarketModel(CURVE, model.volatility, model.shift, forward_curve=forward)
    floors = [dg.price(dg.Floor(deal.tenor, strike=strike, notional=150), model).value for strike in (0.06, 0.02)]
    assert dg.price(deal, model).value == pytest.approx(
        value(bond(maturity=5, coupon=0.01)) + floors[0] - floors[1], abs=1e-5
    )


def test_notice_costs_the_caller_of_a_floater():
    floater = bond(coupon=dg.Floater(spread=-0.004, floor=0.02), calls={2: 100}, call_period=0.5)
    values = [value(replace(floater, notice_days=days)) for days in (0, 1, 60)]
    assert values[0] == pytest.approx(values[1], abs=0.2 * BP)
    assert values[2] > values[0] + BP


KINDS = {
    "american": bond(maturity=5, calls={1: 101, 2: 100}, american=True, credit_spread=0.01),
    "two-sided": bond(maturity=6, coupon=0.04, calls={1.25: 101}, call_period=1, puts={3.25: 100}, notice_days=30),
    "both today": bond(maturity=2, coupon=0.04, calls={0: 101}, puts={0: 99}, american=True),
    "a zero, sold": bond(coupon=0.0, calls=ZERO_CALLS, position="short"),
    "a seasoned floater": bond(
        start=-0.3,
        maturity=5.2,
        coupon=dg.Floater(spread=0.005, cap=0.05),
        current_rate=0.035,
        calls={1.2: 100},
        call_period=1,
        notice_days=10,
        credit_spread=0.004,
    ),
}


@pytest.mark.parametrize("name", KINDS)
def test_the_simulation_and_the_bounds_agree_with_the_grid(name):
    deal = KINDS[name]
    model = dg.LiborMarketModel(CURVE, dg.SeparableVolatility.from_caplets(deal.tenor, 0.2))
    price, bounds = dg.price(deal, model).value, dg.certify(deal, model, dg.GridMartingale(paths=1024))
    assert [bounds.lower, bounds.upper] == pytest.approx([price, price], abs=0.3 * BP + 3 * bounds.standard_error)
    simulated = dg.price(deal, model, dg.MonteCarlo(paths=20_000))
    assert simulated.value == pytest.approx(price, abs=2 * BP + 3 * simulated.standard_error)


_points = [each.ravel() for each in np.meshgrid([1, 7], [1, 10], [-0.02, -0.01, 0, 0.01, 0.02])]
CUBE = dg.SwaptionVolatilities(*_points[:2], 0.009 - 1e-4 * _points[0] + 2 * _points[2] ** 2, offsets=_points[2])
SLOPED = dg.Curve.from_zero_rates([0.5, 1, 2, 3, 5, 7, 10], [0.035, 0.036, 0.037, 0.038, 0.04, 0.041, 0.042])


@pytest.mark.parametrize(("quotes", "shift"), [(CUBE, None), (dg.HullWhite(0.01), None), (dg.HullWhite(0.01), 0.02)])
@pytest.mark.parametrize("name", KINDS)
def test_the_ladders_are_those_of_bumping(name, quotes, shift):
    forward = dg.Curve.from_zero_rates([1, 4, 10], [0.038, 0.041, 0.044]) if "floater" in name else None
    gaps = bumping.gaps(
        KINDS[name], dg.Market(SLOPED, quotes, forward_curve=forward, mean_reversion=0.03, shift=shift), 10
    )
    assert max(gaps.values()) < 0.005, gaps


@pytest.mark.parametrize(
    ("terms", "period"),
    [({"calls": {2: 100}, "american": True}, 0.5), ({"coupon": 0.0, "calls": ZERO_CALLS}, 1), (LISTED["sinking"], 0.5)],
)
def test_quotes_made_by_hull_white_give_its_price(terms, period):
    """With no index, the quoted swaps have the bond's own periods, or yearly ones for a zero."""
    expiries, tenors = [0.5, 1, 2, 3, 4, 5, 7, 10], sorted({period, 1, 2, 3, 4, 5, 7, 10})

    def quote(expiry, tenor):
        dates = dg.Tenor.regular(start=expiry, maturity=expiry + tenor, period=period)
        swaption = dg.EuropeanSwaption(dates, strike=CURVE.swap_rate(dates))
        return value(swaption) / (period * CURVE.discount(dates.times[1:]).sum()) * np.sqrt(2 * np.pi / expiry)

    deal = bond(**terms)
    quotes = dg.SwaptionVolatilities(expiries, tenors, [[quote(e, t) for t in tenors] for e in expiries])
    straight = value(replace(deal, calls=None, american=False))
    fitted = dg.calibrate(deal, CURVE, quotes, mean_reversion=0.03, shift=1.0).model
    assert dg.price(deal, fitted).value - straight == pytest.approx(value(deal) - straight, rel=0.003)


def test_a_bond_is_called_below_one_boundary_and_put_above_another():
    deal = bond(coupon=0.04, calls={2: 100, 3: 100, 9.5: 100}, puts={5: 100})
    result = dg.price(deal, hull_white(deal))
    assert result.exercise_times == pytest.approx([2, 3, 5, 9.5])
    called, put, last = np.split(result.exercise_boundary, [2, 3])
    assert called[0] < 0.04 < called[1]  # the last chance to end the put is worth a dearer loan
    assert last == pytest.approx(0.04, abs=1e-6)
    assert 0.03 < put < 0.04  # it also ends the issuer's last call
    assert result.europeans[2] == pytest.approx(
        value(replace(deal, calls=None)) - value(replace(deal, calls=None, puts=None)), abs=1e-4
    )
    assert 0.5 < result.exercise_probabilities.sum() < 1


def test_a_floaters_last_call_is_where_its_floor_pays_the_premium():
    deal = bond(maturity=5, coupon=dg.Floater(floor=0.03, cap=0.06), calls={4.5: 100.25})
    (boundary,) = dg.price(deal, hull_white(deal)).exercise_boundary
    assert boundary == pytest.approx(2 * (101.5 / 100.25 - 1), abs=5e-5)


def test_a_fixing_today_leaves_no_residual():
    assert np.abs(dg.calibrate(bond(coupon=dg.Floater(floor=0.02)), CURVE, CUBE).residuals).max() < 1e-9


def test_a_collar_on_a_smile_meets_both_of_its_strikes():
    def on_the_cube(**limits):
        deal = bond(coupon=dg.Floater(**limits))
        return dg.price(deal, dg.calibrate(deal, CURVE, CUBE).model).value

    apart = on_the_cube(floor=0.02) + on_the_cube(cap=0.05) - on_the_cube()
    assert on_the_cube(floor=0.02, cap=0.05) == pytest.approx(apart, abs=0.01 * BP)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"coupon": 4.5}, "For 4.5%, pass 0.045"),
        ({"calls": {2: 1.0}}, r"calls\[2.0\] is 1. Pass a clean price per 100"),
        ({"calls": [2, 3]}, "clean prices by day"),
        ({"calls": {12: 100}}, "call at 12 years, and matures at 10"),
        ({"calls": {"2030-01-15": 100}}, "the maturity is in years"),
        ({"calls": {2: 100, 4: None}}, "Give american or call_period"),
        ({"calls": {2: 100}, "puts": {2: 101}}, "put at 101 and called at 100"),
        ({"calls": {2: 100}, "american": "puts"}, "no such prices"),
        ({"calls": {2: 100}, "american": True, "call_period": 1}, "the calls are american"),
        ({"calls": {0: 100}, "call_period": 1 / 250}, "limit is 1,200. For exercise on any day, use american"),
        ({"puts": {10: 101}}, "price of 101 at the maturity"),
        ({"notional": SINKING[::-1]}, "never rising"),
        ({"coupon": {0: 0.04, 2.2: 0.05}}, "changes at 2.2, when no period starts"),
        ({"calendar": "TARGET"}, "calendar is for a bond with dates"),
        ({"current_rate": 0.04}, "the coupon is fixed"),
        ({"coupon": dg.Floater(), "calls": {2.25: 100}}, "between coupons"),
        ({"coupon": dg.Floater(), "calls": {2: 100}, "american": True}, "cannot be american"),
        ({"coupon": dg.Floater(), "start": -0.25, "maturity": 9.75}, "as current_rate"),
        ({"maturity": -1}, "maturity is -1"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(dg.InputError, match=message):
        bond(**terms)


def test_a_mapping_changes_the_coupon_and_the_notional_from_its_days():
    mapped = bond(coupon={0: 0.035, 2.5: 0.045, 5: 0.055, 7.5: 0.06}, notional={0: 100, 2.5: 80, 5: 50, 7.5: 25})
    assert value(mapped) == pytest.approx(value(bond(coupon=STEPS, notional=SINKING)))
