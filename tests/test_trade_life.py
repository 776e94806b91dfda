"""Decision days, the calls to come, bonds that were called or put, and fixings that come before their periods."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import driftgrid as dg

CURVE = dg.Curve.flat(0.04)
SWAP = {"index": "SOFR", "start": "2027-03-10", "maturity": "2033-03-10", "notional": 1e4}
BOND = dg.CallableBond(
    start="2025-03-10", maturity="2035-03-10", coupon=0.06, calls={"2027-03-10": 101}, call_period=1, notice_days=30
)


def on(day, **choices):
    return dg.Market(CURVE.as_of(day), dg.HullWhite(0.01), mean_reversion=0.03, **choices)


def record(deal, day, **choices):
    (found,) = dg.price_book([deal], on(day, **choices), details=True, workers=1)
    assert "error" not in found, found["error"]
    return found


@pytest.mark.parametrize("strike", [0.02, 0.04])
@pytest.mark.parametrize(("position", "best"), [("long", max), ("short", min)])
def test_a_decision_is_between_the_swap_and_the_later_calls(strike, position, best):
    terms = SWAP | {"strike": strike, "position": position}
    found = record(dg.DatedSwaption(**terms), "2027-03-10")
    later = dg.DatedSwaption(**terms | {"start": "2028-03-10"})
    assert found["exercise_value"] == pytest.approx(record(dg.Swap.dated(**terms), "2027-03-10")["value"], abs=1e-6)
    assert found["hold_value"] == pytest.approx(record(later, "2027-03-10")["value"], abs=0.02)
    assert found["value"] == pytest.approx(best(found["exercise_value"], found["hold_value"]), abs=0.005)
    assert "exercise_value" not in record(later, "2027-03-10")


@pytest.mark.parametrize("puts", [None, {"2030-03-10": 95}, {"2027-03-10": 90}])
@pytest.mark.parametrize("coupon", [0.04, 0.07])
def test_a_bonds_decision_is_between_its_price_and_the_later_calls(coupon, puts):
    bond = replace(BOND, coupon=coupon, puts=puts)
    found, later = (record(each, "2027-02-08") for each in (bond, replace(bond, calls={"2028-03-10": 101})))
    assert found["exercise_value"] == pytest.approx((101 + 50 * coupon) * CURVE.discount(30 / 365), abs=1e-4)
    assert found["hold_value"] == pytest.approx(later["value"], abs=2e-3)
    assert found["value"] == pytest.approx(min(found["exercise_value"], found["hold_value"]), abs=1e-4)


@pytest.mark.parametrize("strike", [0.01, 0.04])
def test_an_american_is_decided_every_day_and_listed_once(strike):
    found = record(dg.DatedSwaption(**SWAP, strike=strike, american=True), "2027-03-10")
    swap = record(dg.Swap.dated(**SWAP, strike=strike), "2027-03-10")
    assert found["exercise_value"] == pytest.approx(swap["value"], abs=0.05)
    assert found["value"] == pytest.approx(max(found["exercise_value"], found["hold_value"]), abs=0.05)
    assert [call["american"] for call in found["coming_calls"]] == [True]


@pytest.mark.parametrize("factors", [1, 2])
def test_a_europeans_coming_call_has_its_strike_as_boundary(factors):
    deal = dg.DatedSwaption(**SWAP, strike=0.041, european=True)
    market = dg.Market(CURVE.as_of("2027-02-08"), dg.SwaptionVolatilities([1], [1], [0.01]), factors=factors)
    (call,) = dg.price_book([deal], market, details=True)[0]["coming_calls"]
    par = dg.solve(dg.Swap.dated(**SWAP, strike=0.0), market, unknown="strike", value=0)
    chance = ql.CumulativeNormalDistribution()((par - 0.041) / (0.01 * np.sqrt(30 / 365)))
    assert (call["date"], call["days"], call["exercise"], call["position"]) == ("2027-03-10", 30, "above", "long")
    assert (call["boundary"], call["forward_swap_rate"]) == pytest.approx((0.041, par), abs=1e-6)
    assert call["probability"] == pytest.approx(chance, abs=0.015)
    assert "coming_calls" not in record(deal, "2027-02-07")


BOOK = """id,product,index,start,maturity,strike,side,notional,exercised,current_rate
hedge,swap,SOFR,2026-09-10,2032-09-10,3.5%,payer,1000000,,4%
done,bermudan,SOFR,2026-09-10,2032-09-10,2.5%,payer,1000000,2026-09-10,4%
"""


def test_price_lists_the_books_calls_soonest_first(command, saved):
    live = "soon,bermudan,SOFR,2027-03-24,2032-03-24,3%,payer,1000000,,\n"
    live += "now,bermudan,SOFR,2027-03-10,2032-03-10,3%,payer,1000000,,"
    run = command(f"price {saved(BOOK + live)} --date 2027-03-10 --curve 4% --swaptions 90bp")
    heading, _, now, soon = run.out.split("Calls of the next 30 days")[1].strip().splitlines()
    assert heading.endswith("If held")
    assert (now.split()[:3], soon.split()[:3]) == (["now", "2027-03-10", "0"], ["soon", "2027-03-24", "14"])
    assert soon.endswith("%")
    assert "the most of 2 trades tried" in run.err


@pytest.mark.parametrize("name", ["price", "risk", "compare", "certify", "boundary", "timing"])
@pytest.mark.parametrize("quotes", ["", "--swaptions 90bp"])
def test_swaps_bring_no_note_and_no_column_of_options(name, quotes, command, saved):
    for deals in (f"{saved(BOOK)} --date 2027-03-10", "5NC1 --product swap"):
        run = command(f"{name} {deals} --curve 4% {quotes}")
        assert not any(word in run.err + run.out for word in ("Note", "Warning", "European", "Vegas", "residual"))
        assert (run.status, "has no option" in run.err) == ((2, True) if name in ("boundary", "timing") else (0, False))


@pytest.mark.parametrize("exercised", ["2027-03-10", "2027-02-08"])
def test_a_called_bond_is_its_last_payment_and_then_ends(exercised):
    called = replace(BOND, exercised=exercised, credit_spread=0.01)
    assert record(called, "2027-02-05")["value"] == record(replace(called, exercised=None), "2027-02-05")["value"]
    for day, left in (("2027-02-08", 30), ("2027-03-09", 1)):
        found = record(called, day)
        assert (found["value"], found["warnings"]) == (pytest.approx(104 * np.exp(-0.05 * left / 365)), [])
        assert found["expected_life"] == pytest.approx(left / 365)
    for day in ("2027-03-10", "2027-03-12", "2029-01-05"):
        assert (record(called, day)["value"], record(called, day)["warnings"]) == (0, [])
    with pytest.raises(dg.InputError, match="has ended"):
        dg.bond_measures(called, on("2027-03-12"))


@pytest.mark.parametrize(
    "terms",
    [
        {"calls": {"2027-04-20": 101}, "exercised": "2027-04-20", "notice_days": 60},  # between coupons
        {"calls": None, "call_period": None, "puts": {"2027-03-21": 99}, "exercised": "2027-03-21"},  # a Sunday
        {"coupon": dg.Floater(spread=0.01), "current_rate": 0.03, "exercised": "2027-03-10"},
        {"coupon": 0, "accretion": 0.05, "exercised": "2027-03-10"},
        {"notional": {"2025-03-10": 100, "2027-03-10": 60}, "exercised": "2027-03-10"},
    ],
)
def test_a_marked_bond_has_the_value_of_exercising(terms):
    bond = replace(BOND, calendar="US", **terms)
    paid = bond.exercised + datetime.timedelta(bond.exercised.weekday() == 6)
    day = paid - datetime.timedelta(bond.notice_days)
    expected = record(replace(bond, exercised=None), day)["exercise_value"]
    assert record(bond, day)["value"] == pytest.approx(expected, abs=1e-4)


def test_a_bond_called_in_a_window_pays_interest_to_that_day():
    bond = replace(BOND, american=True, call_period=None, exercised="2027-05-10", settlement_days=2)
    for day, left in (("2027-04-20", 20), ("2027-05-07", 3)):
        assert record(bond, day)["value"] == pytest.approx(102 * CURVE.discount(left / 365))


def test_a_mark_must_name_one_right():
    both = replace(BOND, puts={"2027-03-10": 99}, exercised="2027-03-10")
    assert record(replace(both, exercised_by="holder"), "2027-03-09")["value"] == pytest.approx(102, abs=0.02)
    for bond, said in (
        (both, "Give exercised_by"),
        (replace(BOND, exercised="2027-04-01"), "nearest is on 2027-03-10"),
    ):
        with pytest.raises(dg.InputError, match=said):
            bond.as_of("2027-03-01")
    with pytest.raises(dg.InputError, match="has no put"):
        replace(BOND, exercised="2027-03-10", exercised_by="holder")
    assert (
        "not decided yet" in record(replace(BOND, notice_days=0, exercised="2027-03-10"), "2027-03-01")["warnings"][0]
    )


@pytest.mark.parametrize(
    ("terms", "day", "said"),
    [
        ({}, "2027-02-09", "The call on 2027-02-08 has passed deep"),
        ({"position": "short"}, "2027-02-22", "The call on 2027-02-08"),
        ({}, "2027-02-23", None),
        ({"coupon": 0.04}, "2027-02-09", None),
        ({"notice_days": 0, "start": None}, "2027-03-22", "The call on 2027-03-10"),
        ({"coupon": 0.02, "puts": {"2027-03-10": 100}}, "2027-02-09", "The put on 2027-02-08"),
    ],
)
def test_a_bonds_right_that_passed_deep_in_the_money_brings_a_warning(terms, day, said):
    warnings = [each for each in record(replace(BOND, **terms), day)["warnings"] if "deep" in each]
    assert [each[: len(said or "")] for each in warnings] == ([said] if said else [])


def test_a_file_marks_bonds_as_called(command, saved):
    rows = (f"{name},6%,2035-03-10,2027-03-10,101,{mark}" for name, mark in (("a", "2027-03-10"), ("b", "no")))
    book = saved("\n".join(["id,coupon,maturity,first call,price,called", *rows]))
    for name in ("price", "risk"):
        called, alive = command(f"{name} {book} --date 2027-06-01 --curve 4% --hull-white 1% --format json").json()
        assert (called["value"], called["warnings"], alive["value"] > 100) == (0, [], True)


def quantlibs_swap(today, start):
    """A payer at 4%, with a fixing for each period up to today, and those fixings."""
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    index = ql.Euribor6M(curve)
    swap = ql.MakeVanillaSwap(ql.Period("6Y"), index, 0.04, ql.Period("0D"), effectiveDate=start, nominal=1e4)
    days = [day for each in swap.floatingLeg() if (day := ql.as_floating_rate_coupon(each).fixingDate()) <= today]
    rates = (0.02 + 0.003 * np.arange(len(days))).tolist()
    index.addFixings(days, rates)
    return swap.NPV(), rates


@pytest.mark.parametrize(
    ("today", "year", "kept"), [(9, 2027, 9), (8, 2027, 9), (8, 2025, 9), (9, 2025, 9), (9, 2025, 2), (10, 2025, 2)]
)
def test_a_published_fixing_counts_before_its_period_begins(today, year, kept):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date(today, 3, 2027)
        try:
            expected, rates = quantlibs_swap(ql.Date(today, 3, 2027), ql.Date(10, 3, year))
        finally:
            ql.IndexManager.instance().clearHistories()
    terms = {"index": "EURIBOR6M", "start": f"{year}-03-10", "maturity": f"{year + 6}-03-10", "strike": 0.04}
    terms |= {"notional": 1e4, "fixings": rates[-kept:]}
    for deal in (dg.Swap.dated(**terms), dg.DatedSwaption(**terms, exercised=terms["start"], notice_days=5)):
        found = record(deal, f"2027-03-{today:02}")
        assert (found["value"], found["warnings"]) == (pytest.approx(expected, abs=0.001), [])


def test_a_published_fixing_that_is_missing_or_in_doubt_brings_a_warning():
    swap = dg.Swap.dated(index="EURIBOR6M", start="2025-03-10", maturity="2031-03-10", strike=0.04, fixings=[0.03])
    assert "Add it to fixings" in record(swap, "2027-03-09")["warnings"][0]
    assert "list all 5" in record(replace(swap, fixings=[0.03, 0.02]), "2027-03-08")["warnings"][0]
