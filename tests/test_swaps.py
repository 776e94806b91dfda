"""Swaps, exercised swaptions and cash settlement, against QuantLib."""

import datetime
import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from bumping import gaps
from hypothesis import given
from hypothesis import strategies as st
from overnight_indices import OVERNIGHT

import driftgrid as dg
from driftgrid.market.indices import INDICES

TODAY = datetime.date(2027, 3, 10)
TIMES, RATES = [1, 3, 7, 15, 40], np.array([0.045, 0.041, 0.039, 0.041, 0.037])
CURVE, FORWARD = (dg.Curve.from_zero_rates(TIMES, RATES + basis).as_of(TODAY) for basis in (0, 0.003))
QUOTES = dg.SwaptionVolatilities([1, 10], [1, 10], [[0.009] * 2] * 2)
MARKET = dg.Market(CURVE, QUOTES, mean_reversion=0.02)
TERMS = {"index": "SOFR", "start": "2026-03-09", "maturity": "2033-03-09", "strike": 0.02, "notional": 1e4}


@pytest.fixture(autouse=True)
def _today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        yield
        ql.IndexManager.instance().clearHistories()


def handle(curve):
    days = [0, *(365 * time for time in TIMES)]
    dates = [ql.Date.from_date(TODAY) + each for each in days]
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve(dates, curve.discount(np.array(days) / 365).tolist(), ql.Actual365Fixed())
    )


def value(deal, market=MARKET):
    (record,) = dg.price_book([deal], market, workers=1)
    return record["value"], record["warnings"]


def on(day):
    return replace(MARKET, curve=CURVE.as_of(day))


def rolled(calendar, start, maturity, months):
    days = map(ql.DateParser.parseISO, (start, maturity))
    return ql.Schedule(
        *days,
        ql.Period(months, ql.Months),
        calendar,
        ql.ModifiedFollowing,
        ql.ModifiedFollowing,
        ql.DateGeneration.Backward,
        False,
    )


def their_swap(name, start, maturity, notionals, spread):
    """A payer at 4%, and the rates of its floating periods that have begun and are still to be paid."""
    rules, today = INDICES[name], ql.Date.from_date(TODAY)
    if rules.overnight:
        index = OVERNIGHT[name][0](handle(FORWARD))
    else:
        index = ql.Euribor(ql.Period(rules.floating_months, ql.Months), handle(FORWARD))
    calendar = index.fixingCalendar()
    for day in calendar.businessDayList(today - 800, today - 1):
        index.addFixing(day, 0.03 + 1e-5 * (today - day))
    fixed_days = rolled(calendar, start, maturity, rules.fixed_months)
    floating_days = rolled(calendar, start, maturity, rules.floating_months or rules.fixed_months)
    sizes = np.resize(notionals, len(fixed_days) - 1)
    count = index.dayCounter() if rules.overnight else ql.Thirty360(ql.Thirty360.BondBasis)
    lag = {"paymentLag": rules.payment_days, "paymentCalendar": calendar}
    fixed = ql.FixedRateLeg(fixed_days, count, sizes.tolist(), [0.04], **lag)
    sizes = sizes.repeat((len(floating_days) - 1) // len(sizes)).tolist()
    if rules.overnight:
        floating = ql.OvernightLeg(sizes, floating_days, index, spreads=[spread], **lag)
    else:
        floating = ql.IborLeg(sizes, floating_days, index, spreads=[spread])
    rates = []
    for coupon in map(ql.as_floating_rate_coupon, floating):
        begins, ends = coupon.accrualStartDate(), min(coupon.accrualEndDate(), today)
        if begins < today < coupon.date():
            rates.append(
                coupon.accruedAmount(ends) / coupon.nominal() / index.dayCounter().yearFraction(begins, ends) - spread
            )
    swap = ql.Swap(fixed, floating)
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle(CURVE)))
    return swap.NPV(), rates


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize(
    ("start", "maturity"), [("2027-06-17", "2033-06-17"), ("2025-11-20", "2031-11-20"), ("2026-03-09", "2032-03-09")]
)
@pytest.mark.parametrize(
    ("notional", "spread"), [(1e4, 0.0), (np.linspace(1e4, 5e3, 6), 0.002)], ids=["plain", "stepped"]
)
def test_a_swap_has_quantlibs_value(index, start, maturity, notional, spread):
    notional = notional if np.ndim(notional) == 0 else notional.repeat(12 // INDICES[index].fixed_months)
    expected, fixings = their_swap(index, start, maturity, notional, spread)
    terms = {"index": index, "start": start, "maturity": maturity, "notional": notional, "spread": spread}
    swap = dg.Swap.dated(**terms, strike=0.04, fixings=fixings or None)
    assert value(swap, dg.Market(CURVE, forward_curve=FORWARD))[0] == pytest.approx(expected, abs=0.001)


@given(st.floats(-0.01, 0.09), st.integers(1, 40))
def test_a_swap_in_years_is_its_annuity_times_its_distance_from_par(strike, maturity):
    swap = dg.Swap.regular(start=0, maturity=maturity, period=0.5, strike=strike, side="receiver", notional=1e4)
    annuity = 0.5 * CURVE.discount(swap.tenor.times[1:]).sum()
    expected = 1e4 * annuity * (strike - CURVE.swap_rate(swap.tenor))
    assert dg.price(swap, dg.calibrate(swap, CURVE, QUOTES).model).value == pytest.approx(expected, abs=1e-8)
    assert pickle.loads(pickle.dumps(swap)) == swap != replace(swap, side="payer")


def test_a_swaps_greeks_and_scenarios():
    swap = dg.Swap.dated(**TERMS | {"start": "2026-09-09", "maturity": "2033-09-09"}, current_rate=0.04)
    market = dg.Market(CURVE, forward_curve=FORWARD)
    up, down = (dg.Scenario(name, rates=size) for name, size in (("up", 1e-4), ("down", -1e-4)))
    (record,) = dg.risk_book([swap], market, scenarios=[up, down], workers=1)
    higher, lower = record["scenarios"].values()
    assert (record["delta"], record["gamma"]) == pytest.approx(((higher - lower) / 2, higher + lower), rel=1e-5)
    assert (record["vega"], record["reversion_risk"], record["warnings"]) == (0, 0, [])
    assert "no volatilities" in dg.price_book([dg.DatedSwaption(**TERMS)], market)[0]["error"]


@pytest.mark.parametrize("exercised", ["2027-03-09", "2027-03-02"])
def test_an_exercised_swaption_is_its_swap(exercised):
    option = dg.DatedSwaption(**TERMS, notice_days=5, position="short")
    marked = replace(option, exercised=exercised, current_rate=0.045)
    swap = dg.Swap.dated(**TERMS | {"start": "2027-03-09"}, side="receiver", current_rate=0.045)
    assert value(marked) == (pytest.approx(value(swap)[0]), [])
    assert value(marked, on("2027-03-01")) == value(option, on("2027-03-01"))
    assert value(marked, on("2027-03-02"))[0] == pytest.approx(value(option, on("2027-03-02"))[0], abs=1e-6)
    assert value(replace(marked, settlement="cash")) == (0, [])
    with pytest.raises(dg.InputError, match=r"not a call\. The nearest is on 2027-03-09"):
        replace(option, exercised="2027-03-05").as_of(TODAY)


@pytest.mark.parametrize(
    "terms", [{}, {"exercise_dates": ["2027-03-11"], "american": True}], ids=["on a coupon", "american"]
)
def test_a_swap_that_is_surely_cancelled_has_its_marked_value(terms):
    terms |= {"start": "2026-03-11" if not terms else "2026-06-11", "side": "receiver", "notice_days": 1, "fee": 3.0}
    terms |= {"maturity": "2033" + terms["start"][4:], "strike": 0.0, "cancellable": True, "current_rate": 0.04}
    swap = dg.DatedSwaption(**TERMS | terms)
    assert value(replace(swap, exercised="2027-03-11"))[0] == pytest.approx(value(swap)[0], abs=0.3)


def test_a_call_that_passed_deep_in_the_money_is_doubted():
    assert "call on 2027-03-09 has passed deep in the money" in value(dg.DatedSwaption(**TERMS))[1][0]
    assert value(dg.DatedSwaption(**TERMS | {"strike": 0.04}))[1] == []
    assert value(dg.DatedSwaption(**TERMS), on("2027-05-10"))[1] == []


@pytest.mark.parametrize("method", [ql.Settlement.ParYieldCurve, ql.Settlement.CollateralizedCashPrice])
@pytest.mark.parametrize("strike", [0.03, 0.05])
def test_cash_settled_europeans_have_quantlibs_prices(method, strike):
    swap = ql.MakeVanillaSwap(ql.Period("15Y"), ql.Euribor6M(handle(FORWARD)), strike, ql.Period("5Y"), nominal=1e4)
    theirs = ql.Swaption(
        swap, ql.EuropeanExercise(ql.TARGET().advance(swap.startDate(), -2, ql.Days)), ql.Settlement.Cash, method
    )
    theirs.setPricingEngine(ql.BachelierSwaptionEngine(handle(CURVE), ql.makeQuoteHandle(0.009)))
    quotes = dg.SwaptionVolatilities([5, 5], [15, 15], [0.009, 0.009], offsets=[-0.02, 0.02])
    assert value(theirs, dg.Market(CURVE, quotes, forward_curve=FORWARD, shift=1.0))[0] == pytest.approx(
        theirs.NPV(), abs=0.1
    )


def test_the_greeks_of_par_yield_settlement_match_bumping():
    deal = dg.DatedSwaption(index="SOFR", start=2, maturity=14, strike=0.04, settlement="par-yield", fee=0.001)
    assert max(gaps(deal, replace(MARKET, forward_curve=FORWARD), 15).values()) < 0.003


def test_a_file_of_hedges_needs_no_volatility(command, saved):
    book = saved(
        "id,product,side,notional,strike,start,maturity,index,current_rate,exercised\n"
        "hedge,swap,receiver,10000,2%,2027-03-09,2033-03-09,SOFR,4.5%,\n"
        "used,bermudan,payer,10000,2%,2026-03-09,2033-03-09,SOFR,4.5%,2027-03-09\n"
    )
    run = command(f"price {book} --date {TODAY} --curve 4% --format json")
    hedge, used = (each["value"] for each in run.json())
    assert run.status == 0
    assert hedge == pytest.approx(-used) != 0
