"""Dated bonds and their measures, against QuantLib."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import driftgrid as dg
from driftgrid.grid.surface import Surface

TODAY = ql.Date(12, 2, 2027)  # a Friday, before a holiday in the United States
CURVE = dg.Curve.flat(0.04).as_of(TODAY.ISO())
MARKET = dg.Market(CURVE, dg.HullWhite(0.01), mean_reversion=0.03)
US, THIRTY = ql.UnitedStates(ql.UnitedStates.GovernmentBond), ql.Thirty360(ql.Thirty360.BondBasis)
ICMA = ql.ActualActual(ql.ActualActual.ISMA)
CALLABLE = dg.CallableBond(start=0, maturity=10, coupon=0.045, calls={2: 102, 3: 100}, call_period=0.5)


@pytest.fixture
def handle():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.04, ql.Actual365Fixed()))


def day(text):
    return ql.DateParser.parseISO(text) if text else ql.Date()


def schedule(terms, calendar=US, roll=ql.Unadjusted):
    period = ql.Period(round(12 * terms.get("period", 0.5)), ql.Months)
    rule = (ql.DateGeneration.Backward, terms.get("end_of_month", False))
    odd = day(terms.get("first_coupon")), day(terms.get("last_coupon"))
    return ql.Schedule(day(terms["start"]), day(terms["maturity"]), period, calendar, roll, roll, *rule, *odd)


PLAIN = {
    "seasoned": ({"start": "2022-05-15", "maturity": "2037-05-15", "settlement_days": 1}, "30/360", THIRTY),
    "a coupon before settlement": (
        {"start": "2022-02-16", "maturity": "2032-02-16", "settlement_days": 2},
        "ACT/ACT",
        ICMA,
    ),
    "a short first coupon": (
        {"start": "2026-12-01", "maturity": "2033-04-20", "period": 1},
        "Actual/Actual (ICMA)",
        ICMA,
    ),
    "long odd coupons": (
        {"start": "2026-11-03", "first_coupon": "2027-07-10", "last_coupon": "2033-01-10", "maturity": "2033-10-05"},
        ICMA,
        ICMA,
    ),
    "a short last coupon": (
        {"start": "2026-07-10", "last_coupon": "2033-01-10", "maturity": "2033-03-05", "period": 0.25},
        "act/act",
        ICMA,
    ),
    "month ends": ({"start": "2026-04-30", "maturity": "2031-04-30", "end_of_month": True}, "ACT/360", ql.Actual360()),
    "not yet issued": (
        {"start": "2027-03-01", "maturity": "2032-03-01"},
        "30E/360",
        ql.Thirty360(ql.Thirty360.European),
    ),
}


@pytest.mark.parametrize("name", PLAIN)
def test_a_bond_with_no_calls_is_quantlibs_and_its_spread_the_z_spread(name, handle):
    terms, day_count, counter = PLAIN[name]
    ours = dg.CallableBond(**terms, coupon=0.05, notional=5e6, calendar="US", day_count=day_count)
    dates = schedule(terms, ql.NullCalendar())
    theirs = ql.FixedRateBond(
        terms.get("settlement_days", 0), 5e6, dates, [0.05], counter, ql.Following, 100, dates[0], US
    )
    theirs.setPricingEngine(ql.DiscountingBondEngine(handle))
    for deal in (ours, theirs):
        measures = dg.bond_measures(deal, MARKET)
        assert dg.price_book([deal], MARKET)[0]["value"] == pytest.approx(theirs.NPV(), rel=1e-12)
        assert (measures.clean_price, measures.accrued) == pytest.approx((theirs.cleanPrice(), theirs.accruedAmount()))
        assert (measures.option_value, measures.yield_to_call) == (pytest.approx(0, abs=1e-10), None)
        spread = dg.bond_measures(deal, MARKET, clean_price=97.5).oas
        spreaded = ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(ql.SimpleQuote(spread)))
        assert ql.BondFunctions.cleanPrice(theirs, spreaded) == pytest.approx(97.5, abs=1e-7)


def test_yields_are_quantlibs_on_the_bond_cut_at_each_call(handle):
    terms = {"start": "2022-05-15", "maturity": "2037-05-15"}
    calls = {"2029-05-15": 103, "2031-08-20": 100, "2033-05-15": 100}
    measures = dg.bond_measures(dg.CallableBond(**terms, coupon=0.06, calls=calls), MARKET, clean_price=103)

    def theirs(end, price):
        dates = schedule(
            terms
            | {
                "maturity": end,
                "last_coupon": f"{int(end[:4]) - (end[6] == '5')}-{'11' if end[6] == '5' else '05'}-15",
            },
            ql.NullCalendar(),
        )
        bond = ql.FixedRateBond(0, 100, dates, [0.06], THIRTY, ql.Unadjusted, price)
        return bond.bondYield(ql.BondPrice(103, ql.BondPrice.Clean), THIRTY, ql.Compounded, ql.Semiannual, TODAY, 1e-12)

    assert measures.yield_to_maturity == pytest.approx(theirs("2037-05-15", 100), abs=1e-9)
    assert measures.yield_to_call == pytest.approx(theirs("2029-05-15", 103), abs=1e-9)
    assert measures.yield_to_worst == pytest.approx(theirs("2031-08-20", 100), abs=1e-9)


def quantlibs_callable(handle, kind=ql.BondPrice.Clean):
    terms = {"start": "2024-06-20", "maturity": "2034-06-20"}
    rights = [(ql.Callability.Call, "2029-06-20", 101.0), (ql.Callability.Put, "2030-09-20", 99.0)]
    rights.append((ql.Callability.Call, "2031-06-20", 100.0))
    listed = [ql.Callability(ql.BondPrice(price, kind), side, day(when)) for side, when, price in rights]
    dates = schedule(terms)
    bond = ql.CallableFixedRateBond(
        1, 100, dates, [0.042], THIRTY, ql.Following, 100, dates[0], ql.CallabilitySchedule(listed)
    )
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(handle, 0.03, 0.01), 600))
    calls, puts = {"2029-06-20": 101, "2031-06-20": 100}, {"2030-09-20": 99}
    return bond, dg.CallableBond(**terms, coupon=0.042, calls=calls, puts=puts, calendar="US", settlement_days=1)


def test_a_callable_bond_matches_quantlibs_tree(handle):
    theirs, ours = quantlibs_callable(handle)
    measures = dg.bond_measures(ours, MARKET)
    assert measures.clean_price == pytest.approx(theirs.cleanPrice(), abs=0.005)
    assert dg.bond_measures(theirs, MARKET).clean_price == pytest.approx(measures.clean_price, abs=1e-9)
    dirty, _ = quantlibs_callable(handle, ql.BondPrice.Dirty)
    assert dg.bond_measures(dirty, MARKET).clean_price == pytest.approx(dirty.cleanPrice(), abs=0.005)


def test_quantlibs_callable_zero(handle):
    listed = ql.CallabilitySchedule(
        [ql.Callability(ql.BondPrice(80.0, ql.BondPrice.Clean), ql.Callability.Call, day("2031-06-20"))]
    )
    zero = ql.CallableZeroCouponBond(
        0, 100, US, day("2036-06-20"), THIRTY, ql.Following, 100, day("2026-06-20"), listed
    )
    zero.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(handle, 0.03, 0.01), 600))
    assert dg.bond_measures(zero, MARKET).clean_price == pytest.approx(zero.cleanPrice(), abs=0.005)


def test_a_seasoned_floater_on_two_curves_is_quantlibs(handle):
    terms = {"start": "2025-10-20", "maturity": "2031-10-20"}
    index = ql.Euribor6M(ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.045, ql.Actual365Fixed())))
    index.addFixing(day("2026-10-16"), 0.031, True)
    dates = schedule(terms, ql.TARGET(), ql.ModifiedFollowing)
    theirs = ql.FloatingRateBond(2, 100, dates, index, ql.Actual360(), ql.ModifiedFollowing, 2, [1.2], [0.004])
    theirs.setPricingEngine(ql.DiscountingBondEngine(handle))
    expected = theirs.cleanPrice(), theirs.accruedAmount()
    index.clearFixings()
    coupon = dg.Floater(gearing=1.2, spread=0.004)
    ours = dg.CallableBond(**terms, coupon=coupon, index="EURIBOR6M", current_rate=0.031, settlement_days=2)
    measures = dg.bond_measures(ours, replace(MARKET, forward_curve=dg.Curve.flat(0.045).as_of(TODAY.ISO())))
    assert (measures.clean_price, measures.accrued) == pytest.approx(expected, abs=1e-5)
    with pytest.raises(dg.InputError, match="the class FloatingRateBond"):
        dg.bond_measures(theirs, MARKET)


@pytest.mark.parametrize("coupon_day", ["2030-05-15", "2031-11-15"])  # a Wednesday and a Saturday
def test_a_dated_call_near_a_coupon_gains_or_loses_none(coupon_day):
    bond = dg.CallableBond(start="2022-05-15", maturity="2037-05-15", coupon=0.05, calendar="US")
    days = [(day(coupon_day) + offset).ISO() for offset in range(-4, 5)]
    prices = [dg.bond_measures(replace(bond, calls={each: 100}), MARKET).clean_price for each in days]
    assert np.abs(np.diff(prices)).max() < 0.025  # three days' interest, where a call waits over a weekend


def test_the_spread_and_duration_do_not_depend_on_the_notional():
    small, large = (dg.bond_measures(replace(CALLABLE, notional=size), MARKET, clean_price=95) for size in (1, 1e9))
    for name in ("oas", "duration", "convexity", "expected_life", "option_value", "yield_to_worst"):
        assert getattr(small, name) == pytest.approx(getattr(large, name), rel=1e-6)


def test_duration_and_convexity():
    zero = dg.bond_measures(dg.CallableBond(maturity=7, coupon=0.0), MARKET)
    assert (zero.duration, zero.convexity, zero.expected_life) == pytest.approx((7, 49, 7), rel=1e-5)
    # In Hull-White, a rise in rates is a rise in the spread.
    measures = dg.bond_measures(CALLABLE, MARKET)
    down, centre, up = (
        dg.bond_measures(replace(CALLABLE, credit_spread=s), MARKET).dirty_price for s in (-1e-3, 0, 1e-3)
    )
    assert measures.duration == pytest.approx((down - up) / (2e-3 * centre), rel=1e-3)
    assert measures.convexity == pytest.approx((down - 2 * centre + up) / (1e-6 * centre), rel=0.01)
    assert measures.convexity < 0


def test_the_expected_life_counts_the_chance_of_a_call():
    """With one call, on the last period, that period is lived if its rate fixes above the coupon."""
    bond = dg.CallableBond(maturity=5, coupon=0.045, calls={4.5: 100})
    digital = dg.DigitalCap([4.5, 5], strike=0.045)
    alive = dg.price(digital, dg.calibrate(digital, CURVE, MARKET.quotes, mean_reversion=0.03).model).value
    certain = dg.price(
        replace(digital, strike=-0.5), dg.calibrate(digital, CURVE, MARKET.quotes, mean_reversion=0.03).model
    )
    assert dg.bond_measures(bond, MARKET).expected_life == pytest.approx(4.5 + 0.5 * alive / certain.value, abs=1e-4)
    sinking = dg.CallableBond(start=0, maturity=4, period=1, coupon=0.3, notional=[100, 50, 50, 50], calls={2: 100})
    assert dg.bond_measures(sinking, MARKET).expected_life == pytest.approx(1.5, abs=1e-6)


def test_on_a_smile_the_spread_gives_the_price_back():
    points = [each.ravel() for each in np.meshgrid([1, 7], [1, 10], [-0.02, -0.01, 0, 0.01, 0.02])]
    cube = dg.SwaptionVolatilities(*points[:2], 0.009 + 0.05 * points[2] + 2 * points[2] ** 2, offsets=points[2])
    market = dg.Market(CURVE, cube, mean_reversion=0.03)
    spread = dg.bond_measures(CALLABLE, market, clean_price=92).oas
    assert dg.bond_measures(replace(CALLABLE, credit_spread=spread), market).clean_price == pytest.approx(92, abs=1e-4)


@pytest.mark.parametrize("spread", [-0.01, 0.0, 0.0075, 0.03, 0.15])
@pytest.mark.parametrize(
    "terms", [{}, {"maturity": 30}, {"coupon": 0.08}, {"calls": None, "call_period": None, "puts": {2: 100}}]
)
def test_a_spread_takes_at_most_six_prices(terms, spread, monkeypatch):
    bond, calls, value = replace(CALLABLE, **terms), [], Surface.value
    clean = dg.bond_measures(replace(bond, credit_spread=spread), MARKET).clean_price
    monkeypatch.setattr(Surface, "value", lambda self: calls.append(1) or value(self))
    assert dg.bond_measures(bond, MARKET, clean_price=clean).oas == pytest.approx(spread, abs=1e-7)
    assert len(calls) <= 6


@pytest.mark.parametrize(("right", "price"), [("calls", 100.5), ("puts", 99)])
def test_a_price_that_no_spread_reaches(right, price):
    bond = dg.CallableBond(maturity=5, coupon=0.04, american=True, **{right: {0: 100}})
    with pytest.raises(dg.InputError, match=f"clean_price is {price}, which no spread .* The nearest is 100\\."):
        dg.bond_measures(bond, MARKET, clean_price=price)


def test_a_book_holds_bonds_and_a_dated_one_can_be_sent():
    dated = dg.CallableBond(
        maturity="2034-06-20", coupon=0.045, calls={"2026-06-20": 100}, american=True, calendar="TARGET"
    )
    assert pickle.loads(pickle.dumps(dated)) == dated
    assert pickle.loads(pickle.dumps(dated.as_of(TODAY))).notional == 100
    for record in dg.risk_book([dated, CALLABLE], MARKET):
        assert record["vega"] < 0 < record["reversion_risk"]
        assert record["delta"] < 0
        assert record["refit_theta"] == pytest.approx(record["theta"], rel=0.05)


def test_bad_arguments():
    with pytest.raises(dg.InputError, match="Pass a CallableBond"):
        dg.bond_measures(dg.Cap([1, 2], strike=0.04), MARKET)
    with pytest.raises(dg.InputError, match=r"day_count is 'BUS/252'. Choose one of 30/360"):
        dg.CallableBond(maturity="2034-06-20", coupon=0.045, day_count="BUS/252")
    with pytest.raises(dg.InputError, match="repaid on 2026-06-20, by settlement"):
        dg.bond_measures(dg.CallableBond(maturity="2026-06-20", coupon=0.045), MARKET)
    with pytest.raises(dg.InputError, match=r"100 bp is 0.01"):
        dg.HullWhite(1.0)
