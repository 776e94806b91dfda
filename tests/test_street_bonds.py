"""Bonds as the street quotes them, against QuantLib and by hand."""

import pytest
import QuantLib as ql

import driftgrid as dg
from driftgrid.files.bonds.cells import parse_price
from driftgrid.market.quantlib_curves import evaluated_on


def market(day="2027-01-15", volatility=0.01):
    return dg.Market(dg.Curve.flat(0.04).as_of(day), dg.HullWhite(volatility), mean_reversion=0.03)


@pytest.fixture
def measured(saved):
    return lambda text, day="2027-01-15": dg.price_book(saved(text), market(day), details=True)


@pytest.mark.parametrize(
    ("text", "ticks"),
    [
        *((text, 16.25) for text in ("99-16 1/4", "99-16¼", "99-162", "99'16.25", "99 65/128", "99 16.25/32")),
        *((text, 16) for text in ("99-160", "99:16", "99 16/32")),
        *((text, 16.5) for text in ("99-16+", "99-16 +", "99-16½")),
        ("99-1/4", 8),
    ],
)
def test_thirty_seconds(text, ticks):
    assert parse_price(text) == 99 + ticks / 32


def test_one_payment_left_earns_simple_interest(measured):
    (bond,) = measured("id,coupon,maturity,first call,price\nA,1.5%,2031-03-15,2027-03-15,90")
    assert bond["yield_to_call"] == pytest.approx((100.75 / 90.5 - 1) * 360 / 60)
    (bond,) = measured("id,coupon,maturity,price\nA,6%,2027-04-15,100.2")
    assert bond["yield_to_maturity"] == pytest.approx((103 / 101.7 - 1) * 360 / 90)


def test_a_price_that_no_spread_gives_still_has_its_yields(measured):
    (bond,) = measured("id,coupon,maturity,first call,call type,price\nA,7%,2030-06-15,2025-06-15,continuous,100.2")
    assert (bond["yield_to_maturity"], bond["accrued"]) == pytest.approx((0.06931, 7 / 12), abs=1e-5)
    assert "oas" not in bond
    assert "notice_days" in bond["warnings"][0]


def test_a_month_end_maturity_pays_at_month_ends(measured):
    rows = "feb,4.125%,2031-02-28,ACT/ACT,1,US,\njun,4.25%,2031-06-30,ACT/ACT,1,US,\n"
    rows += "the 30th,4.25%,2031-06-30,ACT/ACT,1,US,2025-12-30"
    bonds = measured(f"id,coupon,maturity,day count,settlement days,calendar,issue date\n{rows}", "2027-01-14")
    expected = [4.125 / 2 * 137 / 181, 4.25 / 2 * 15 / 181, 4.25 / 2 * 16 / 182]
    assert [bond["accrued"] for bond in bonds] == pytest.approx(expected)


@pytest.mark.parametrize(("heading", "cell"), [("settlement days", "1"), ("Settle Date", "2027-03-08")])
def test_settlement_skips_a_weekend(measured, heading, cell):
    (bond,) = measured(f"id,coupon,maturity,{heading}\nA,3.6%,2030-03-01,{cell}", "2027-03-05")
    assert bond["accrued"] == pytest.approx(0.07)


def test_m_beside_mm_is_a_thousand(measured):
    with pytest.warns(dg.DriftgridWarning, match="250M is read as thousands"):
        bonds = measured("id,face,coupon,maturity\nA,250M,5%,2036-03-16\nB,2MM,5%,2036-03-16")
    assert [bond["notional"] for bond in bonds] == [250e3, 2e6]


def test_prices_that_are_not_per_100_and_missing_ones_are_named(measured):
    rows = "premium,100,2.75%,99\npar 25,25,25,22.5\nper 1000,100,100,985\nnone,100,100,n/a"
    text = "id,face,call price,price,coupon,maturity,first call\n" + rows.replace("\n", ",5%,9,2\n") + ",5%,9,2"
    said = [bond.get("error") or bond["warnings"][0] for bond in measured(text)]
    for message, part in zip(said, ["write 102.75", "denomination", "denomination", "has no price"], strict=True):
        assert part in message


@pytest.mark.parametrize("day", ["2027-02-19", "2027-02-25", "2027-02-26", "2027-03-04", "2031-09-01"])
def test_ex_coupon_prices_and_yields_are_quantlibs(day):
    calendar, count = ql.UnitedKingdom(), ql.ActualActual(ql.ActualActual.ISMA)
    terms = {"start": "2026-09-08", "maturity": "2031-09-08", "calendar": "London", "day_count": "ACT/ACT"}
    ours = dg.bond_measures(dg.CallableBond(coupon=0.05, settlement_days=1, ex_coupon_days=6, **terms), market(day))
    with evaluated_on(ql, market(day).curve.date):
        dates = ql.MakeSchedule(ql.Date(8, 9, 2026), ql.Date(8, 9, 2031), ql.Period("6M"), convention=ql.Unadjusted)
        ex_coupon = (ql.Period("6D"), calendar, ql.Unadjusted, False)
        bond = ql.FixedRateBond(1, 100, dates, [0.05], count, ql.Following, 100, ql.Date(), calendar, *ex_coupon)
        curve = ql.FlatForward(ql.Settings.instance().evaluationDate, 0.04, ql.Actual365Fixed())
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        assert (ours.clean_price, ours.accrued) == pytest.approx((bond.cleanPrice(), bond.accruedAmount()), abs=1e-9)
        assert dg.bond_measures(bond, market(day)).clean_price == pytest.approx(ours.clean_price, abs=1e-9)
        price = ql.BondPrice(ours.clean_price, ql.BondPrice.Clean)
        theirs = bond.bondYield(price, count, ql.SimpleThenCompounded if day > "2031" else ql.Compounded, ql.Semiannual)
    assert ours.yield_to_maturity == pytest.approx(theirs, abs=2e-5)  # QuantLib discounts to the rolled days


def test_a_coupon_that_turns_floating_is_a_fixed_bond_and_then_a_floater(measured):
    def value(**terms):
        return dg.price_book([dg.CallableBond(index="SOFR", **terms)], market())[0]["value"]

    turn, floater = "2030-06-17", dg.Floater(spread=0.015, floor=0.03)
    whole = {"start": "2025-06-17", "maturity": "2032-06-17", "coupon": {"2025-06-17": 0.05, turn: floater}}
    fixed = value(start="2025-06-17", maturity=turn, coupon=0.05)
    repaid = value(start="2025-06-17", maturity=turn, coupon=0.0)
    floating = value(start=turn, maturity="2032-06-17", coupon=floater)
    assert value(**whole) == pytest.approx(fixed - repaid + floating, abs=1e-4)
    # With no credit spread the margin makes the call certain.
    assert value(**whole, calls={turn: 100}) == pytest.approx(fixed, abs=1e-4)
    head = "id,issue date,maturity,index,floor,"
    for text in (
        f"{head}coupon\nA,2025-06-17,2032-06-17,SOFR,3%,2025-06-17:5% {turn}:SOFR+150bp",
        f"{head}coupon,floats from,margin\nA,2025-06-17,2032-06-17,SOFR,3%,5%,{turn},150bp",
    ):
        assert measured(text)[0]["value"] == pytest.approx(value(**whole), abs=1e-9)


def test_a_fixed_to_floating_bond_in_years_has_greeks_and_bounds():
    bond = dg.CallableBond(
        start=0, maturity=6, coupon={0: 0.04, 3: dg.Floater(floor=0.035)}, calls={2: 100}, call_period=0.5
    )
    model = dg.calibrate(bond, market().curve, dg.HullWhite(0.01), mean_reversion=0.03).model
    bounds = dg.certify(bond, model)
    assert dg.greeks(bond, market()).value == pytest.approx(bounds.lower, abs=4 * bounds.standard_error + 0.002)


def test_quantlibs_american_swaption_is_the_dated_one():
    with evaluated_on(ql, market().curve.date):
        curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date(15, 1, 2027), 0.04, ql.Actual365Fixed()))
        swap = ql.MakeVanillaSwap(ql.Period("5Y"), ql.Euribor6M(curve), 0.04, ql.Period("1Y"))
        start, end = swap.startDate(), swap.maturityDate()
        theirs = ql.Swaption(swap, ql.AmericanExercise(start, end - 30))
        ours = dg.DatedSwaption(
            start=start, maturity=end, strike=0.04, index="EURIBOR6M", american=True, exercise_dates=[start, end - 30]
        )
        one, other = dg.price_book([theirs, ours], market())
    assert one["value"] == pytest.approx(other["value"], abs=1e-8)


def test_a_curve_whose_day_count_rounds_to_months_is_read_day_by_day():
    with evaluated_on(ql, market().curve.date):
        count = ql.ActualActual(ql.ActualActual.ISMA)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date(15, 1, 2027), 0.06, count))
        dates = ql.MakeSchedule(ql.Date(4, 6, 2025), ql.Date(4, 6, 2032), ql.Period("6M"))
        bond = ql.FixedRateBond(0, 100, dates, [0.05], count)
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
        assert dg.bond_measures(bond, dg.Market(curve, dg.HullWhite(0.01))).clean_price == pytest.approx(
            bond.cleanPrice()
        )
