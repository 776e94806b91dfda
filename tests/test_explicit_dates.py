"""A swap's legs on listed dates, and its fixed leg on any day count, against QuantLib."""

import pickle
import sys
from dataclasses import replace
from datetime import date

import pytest
import QuantLib as ql
from cases import BP

import driftgrid as dg
from driftgrid.market.dates import DAY_COUNTS, day_count_of

TODAY = date(2027, 1, 15)
CURVE, QUOTES = dg.Curve.flat(0.04).as_of(TODAY), dg.SwaptionVolatilities([5], [5], [0.009])
FIXED = ["2028-03-15", "2028-11-15", "2029-11-15", "2031-01-15", "2032-01-15"]
FLOATING = sorted([*FIXED, "2028-05-15", "2029-05-15", "2030-07-15", "2031-07-15"])
TRADE = dg.DatedSwaption(start=FIXED[0], maturity=FIXED[-1], strike=0.04, notional=BP)


def value(deal):
    return dg.price(deal, dg.calibrate(deal, CURVE, QUOTES).model).value


def schedule(days):
    return ql.Schedule([ql.DateParser.parseISO(day) for day in days])


@pytest.mark.parametrize("day_count", ["ACT/365", "30E/360", "ACT/ACT ISDA"])
def test_a_payer_less_a_receiver_is_quantlibs_swap(day_count):
    payer = replace(TRADE, fixed_dates=FIXED, floating_dates=FLOATING, day_count=day_count, spread=0.01, european=True)
    today, bond_basis = ql.Date.from_date(TODAY), ql.Thirty360(ql.Thirty360.BondBasis)
    curve = ql.FlatForward(today, CURVE.discount(1.0) ** -1 - 1, ql.Actual365Fixed(), ql.Compounded, ql.Annual)
    fixed = ql.FixedRateLeg(schedule(FIXED), DAY_COUNTS[day_count][1](ql), [BP], [0.04], ql.Unadjusted)
    spread = ql.FixedRateLeg(schedule(FLOATING), bond_basis, [BP], [0.01], ql.Unadjusted)
    start, end = (curve.discount(ql.DateParser.parseISO(day)) for day in (FIXED[0], FIXED[-1]))
    handle = ql.YieldTermStructureHandle(curve)
    spread_value, fixed_value = (ql.CashFlows.npv(leg, handle, False, today, today) for leg in (spread, fixed))
    model = dg.calibrate(payer, CURVE, QUOTES).model
    difference = dg.price(payer, model).value - dg.price(replace(payer, side="receiver"), model).value
    assert difference == pytest.approx(BP * (start - end) + spread_value - fixed_value, abs=0.02)


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("rule", [ql.DateGeneration.Backward, ql.DateGeneration.Forward], ids=["first", "last"])
def test_each_day_count_accrues_as_quantlibs_leg_with_a_stub(day_count, rule):
    ends, plain = (ql.Date(15, 3, 2028), ql.Date(20, 1, 2032)), (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    days = ql.Schedule(*ends, ql.Period("6M"), *plain, rule, False)
    leg = ql.FixedRateLeg(days, DAY_COUNTS[day_count][1](ql), [1.0], [1.0])
    boundaries = [day.to_date() for day in days]
    accruals = list(map(day_count_of(day_count, boundaries, 6), boundaries, boundaries[1:]))
    assert accruals == pytest.approx([coupon.amount() for coupon in leg], abs=1e-12)
    deal = replace(TRADE, maturity=ends[1], fixed_dates=days, day_count=day_count, american=True).as_of(TODAY)
    assert value(pickle.loads(pickle.dumps(deal))) == value(deal)


@pytest.mark.parametrize("index", ["SOFR", "EURIBOR6M"])
def test_listing_the_usual_dates_changes_nothing(index):
    usual = replace(TRADE, start="2028-01-15", index=index)
    days = ql.MakeSchedule(
        ql.Date(15, 1, 2028),
        ql.Date(15, 1, 2032),
        ql.Period("1Y"),
        calendar=ql.TARGET() if index == "EURIBOR6M" else ql.UnitedStates(ql.UnitedStates.SOFR),
        convention=ql.ModifiedFollowing,
    )
    assert value(replace(usual, fixed_dates=days)) == value(usual)


def test_the_terms_compare_by_value_and_need_no_quantlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "QuantLib", None)
    deal = replace(TRADE, fixed_dates=FIXED, day_count="Actual/360")
    assert {deal} == {replace(TRADE, fixed_dates=map(date.fromisoformat, FIXED), day_count="ACT/360")}
    assert value(deal) > 0


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"fixed_dates": FIXED[1:]}, "start is 2028-03-15, and fixed_dates runs from 2028-11-15"),
        ({"floating_dates": FIXED[:-1]}, "maturity is 2032-01-15, and floating_dates runs"),
        ({"fixed_dates": FIXED[::-1]}, "Sort the dates"),
        ({"fixed_dates": FIXED[0]}, "List every period's start"),
        ({"fixed_dates": [1, 2]}, r"fixed_dates\[0\]"),
        ({"day_count": "BUS/252"}, "Choose one of 30/360"),
    ],
)
def test_wrong_terms_are_refused(terms, message):
    with pytest.raises(dg.InputError, match=message):
        replace(TRADE, **terms).as_of(TODAY)
