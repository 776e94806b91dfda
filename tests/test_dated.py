"""Dated trades, and QuantLib's own objects, against QuantLib."""

import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from cases import BP, hull_white_model
from test_swaption_terms import QUOTES, assert_engines_agree, read_everything

import driftgrid as dg
from driftgrid.market import dates
from driftgrid.market.curve import as_curve
from driftgrid.products.resolution import as_deal

TODAY, QL_TODAY = date(2024, 3, 19), ql.Date(19, 3, 2024)
CURVE = dg.Curve.from_zero_rates([1, 15], [0.045, 0.035]).as_of(TODAY)
SIGMA, KAPPA = 0.01, 0.03
ACT_360, ACT_365, BOND = ql.Actual360(), ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.BondBasis)
US, TARGET = ql.UnitedStates(ql.UnitedStates.SOFR), ql.TARGET()
TRADE = dg.DatedSwaption(start="2025-03-21", maturity="2030-03-21", strike=0.04, notional=BP, index="SOFR")


@pytest.fixture(autouse=True)
def quantlib_today():
    """Every test also checks that the global date is left as it was."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = QL_TODAY
        yield
        assert ql.Settings.instance().evaluationDate == QL_TODAY


def handle(near, far, basis=ACT_365):
    return ql.YieldTermStructureHandle(ql.ZeroCurve([QL_TODAY, QL_TODAY + 7300], [near, far], basis))


def schedule(period, calendar=TARGET, start="2025-03-21", end="2034-03-21"):
    ends, rule = map(ql.DateParser.parseISO, (start, end)), ql.ModifiedFollowing
    return ql.Schedule(*ends, ql.Period(period), calendar, rule, rule, ql.DateGeneration.Backward, False)


def calls(days):
    return ql.BermudanExercise(list(days)[:-1])


def vanilla(index=None, floating="6M", basis=ACT_360, kind=ql.Swap.Payer):
    return ql.VanillaSwap(kind, BP, schedule("1Y"), 0.04, BOND, schedule(floating), index or ql.Euribor6M(), 0, basis)


def nonstandard(index=None, gearing=1.0, exchanges=()):
    notionals, rates = BP * np.linspace(1, 0.2, 9), np.linspace(0.035, 0.045, 9)
    fixed = (list(notionals), list(notionals.repeat(2)), schedule("1Y"), list(rates), BOND)
    floating = (schedule("6M"), index or ql.Euribor6M(), [gearing] * 18, [0.001] * 18, ACT_360)
    swap = ql.NonstandardSwap(ql.Swap.Payer, *fixed, *floating, *exchanges)
    return ql.NonstandardSwaption(swap, calls(schedule("1Y"))), {"notional": notionals, "strike": rates}


def overnight(*terms, curve=None):
    index = ql.Sofr(curve) if curve else ql.Sofr()
    days = schedule("1Y", US)
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, BP, days, 0.04, ACT_360, index, 0, 2, ql.Following, US, False, *terms)
    return ql.Swaption(swap, calls(days))


def gaussian(deal, curve=CURVE, forward_curve=None):
    model = hull_white_model(as_deal(deal, as_curve("curve", curve)).tenor, curve, SIGMA, KAPPA)
    return dg.LiborMarketModel(curve, model.volatility, model.shift, forward_curve=forward_curve)


def value(deal, curve=CURVE, forward_curve=None):
    return dg.price(deal, gaussian(deal, curve, forward_curve)).value


def gsr_value(swaption, curve):
    model = ql.Gsr(curve, [], *([ql.QuoteHandle(ql.SimpleQuote(x))] for x in (SIGMA, KAPPA)), 10.1)
    plain = isinstance(swaption, ql.Swaption)
    swaption.setPricingEngine(
        (ql.Gaussian1dSwaptionEngine if plain else ql.Gaussian1dNonstandardSwaptionEngine)(model, 192, 6.0)
    )
    return swaption.NPV()


def assert_matches(expected, swaption, terms, *curves):
    dated = value(replace(TRADE, maturity="2034-03-21", **terms), *curves)
    assert dated == pytest.approx(expected, abs=0.1)
    assert value(swaption, *curves) == pytest.approx(dated, abs=1e-8)


def test_sofr_matches_quantlib():
    curve = handle(0.045, 0.03)
    swaption = overnight(curve=curve)
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, KAPPA, SIGMA), 400, 300))
    assert_matches(swaption.NPV(), swaption, {}, curve)


@pytest.mark.parametrize(("kind", "side"), [(ql.Swap.Payer, "payer"), (ql.Swap.Receiver, "receiver")])
def test_euribor_on_two_curves_matches_quantlib(kind, side):
    curve, forwarding = handle(0.03, 0.04), handle(0.035, 0.042)
    swaption = ql.Swaption(vanilla(ql.Euribor6M(forwarding), kind=kind), calls(schedule("1Y")))
    assert_matches(gsr_value(swaption, curve), swaption, {"index": "EURIBOR6M", "side": side}, curve, forwarding)


@pytest.mark.filterwarnings("ignore:QuantLib .* hides")
def test_an_amortising_step_up_matches_quantlib():
    curve = handle(0.03, 0.045)
    swaption, terms = nonstandard(ql.Euribor6M(curve))
    assert_matches(gsr_value(swaption, curve), swaption, {"index": "EURIBOR6M", "spread": 0.001, **terms}, curve)


@pytest.mark.filterwarnings("ignore:The first period")
@pytest.mark.parametrize(
    ("index", "calendar", "lag", "legs"),
    [
        ("usd-sofr", US, 2, [("1Y", ACT_360)] * 2),
        ("€STR", TARGET, 1, [("1Y", ACT_360)] * 2),
        ("Sonia", ql.UnitedKingdom(), 0, [("1Y", ACT_365)] * 2),
        ("EUR-EURIBOR-3M", TARGET, 0, [("1Y", BOND), ("3M", ACT_360)]),
        ("euribor 6m", TARGET, 0, [("1Y", BOND), ("6M", ACT_360)]),
        (None, ql.NullCalendar(), 0, [("6M", BOND)] * 2),
    ],
)
def test_schedules_with_stubs_holidays_and_month_ends_are_quantlibs(index, calendar, lag, legs):
    for start, end in [("2024-05-31", "2031-08-31"), ("2024-12-25", "2030-12-25"), ("2025-07-04", "2029-03-30")]:
        deal = replace(TRADE, index=index, start=start, maturity=end).as_of(TODAY)
        for leg, (period, basis) in zip(deal._legs, legs, strict=True):
            days = list(schedule(period, calendar, start, end))
            assert 365 * leg.times == pytest.approx([day - QL_TODAY for day in days])
            assert 365 * leg.payments == pytest.approx([calendar.advance(d, lag, ql.Days) - QL_TODAY for d in days[1:]])
            assert leg.accruals == pytest.approx(list(map(basis.yearFraction, days, days[1:])))


def days_of(times, today=TODAY):
    return [str(today + timedelta(round(365 * time))) for time in times]


def test_years_count_from_the_spot_date_and_roll_with_the_periods():
    today = date(2024, 5, 29)  # spot is 31 May, and the next two of those fall at weekends
    deal = replace(TRADE, start=1, maturity=3, exercise_dates=[1, 2]).as_of(today)
    assert days_of(deal.tenor.times, today) == ["2025-05-30", "2026-05-29", "2027-05-28"]
    assert days_of(deal.exercise_times, today) == ["2025-05-30", "2026-05-29"]


def test_a_maturity_at_the_end_of_february_keeps_the_starts_day():
    deal = replace(TRADE, index=None, start="2024-08-31", maturity="2026-02-28").as_of(TODAY)
    assert days_of(deal.tenor.times) == ["2024-08-31", "2025-02-28", "2025-08-31", "2026-02-28"]


def test_notice_counts_business_days():
    deal = replace(TRADE, start="2025-07-08", maturity="2026-07-08", notice_days=3).as_of(TODAY)
    assert days_of(deal.exercise_times) == ["2025-07-02"]


@pytest.mark.parametrize(
    ("day", "first"), [(19, "2028-03-21"), (20, "2028-03-21"), (21, "2028-03-21"), (22, "2029-03-21")]
)
def test_a_call_around_a_coupon_date_delivers_the_periods_from_then_on(day, first):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        deal = replace(TRADE, exercise_dates=[date(2028, 3, day)]).as_of(TODAY)
        both = replace(TRADE, exercise_dates=["2025-03-21", date(2028, 3, day), "2029-03-21"]).as_of(TODAY)
    assert len(caught) == (2 if day == 22 else 0)
    assert (days_of(deal.exercise_times), days_of(deal.tenor.times[:1])) == ([f"2028-03-{day}"], [first])
    assert_engines_agree(both, dg.calibrate(TRADE, CURVE, QUOTES).model)
    assert np.abs(dg.calibrate(both, CURVE, QUOTES).residuals).max() < 0.05e-4


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"start": "2025-05-31", "maturity": "2030-05-31", "exercise_dates": ["2026-05-31"]},
            "call on 2026-05-31 just misses the period that starts on 2026-05-29",
        ),
        (
            {"index": "EURIBOR6M", "exercise_dates": ["2025-09-22"]},
            "fixed leg on 2026-03-23 and the floating leg on 2025-09-22",
        ),
        ({"maturity": "2030-03-25"}, "only from 2025-03-21 to 2025-03-25"),
        ({"cancellable": True, "current_rate": 0.05}, "current_rate is not used"),
    ],
)
def test_doubts_show_dates(terms, message):
    with pytest.warns(dg.DriftgridWarning, match=message):
        replace(TRADE, **terms).as_of(TODAY)


def test_an_anniversary_at_a_weekend_delivers_the_period_rolled_to_monday():
    deal = replace(TRADE, exercise_dates="2026-03-21").as_of(TODAY)
    assert days_of([*deal.exercise_times, deal.tenor.times[0]]) == ["2026-03-21", "2026-03-23"]


def test_a_seasoned_trade_is_what_remains_of_it():
    seasoned = replace(TRADE, start="2020-03-21")
    assert value(seasoned) == value(replace(TRADE, start="2024-03-21"))
    assert value(replace(seasoned, notice_days=3)) == value(replace(TRADE, notice_days=3))
    for deal in (seasoned, replace(seasoned, notice_days=2)):  # the second is decided today
        model = dg.calibrate(deal, CURVE, QUOTES).model
        assert_engines_agree(deal, model)
        assert {len(each) for each in read_everything(dg.price(deal, model))} == {6}


@pytest.mark.parametrize("terms", [{"maturity": "2023-03-21"}, {"european": True}])
def test_an_expired_trade_is_worth_zero_and_says_so(terms):
    with pytest.warns(dg.DriftgridWarning, match="Every exercise date has passed, the last on 202"):
        deal = replace(TRADE, start="2020-03-21", **terms).as_of(TODAY)
    model = dg.calibrate(deal, CURVE, QUOTES).model
    result, simulated, bounds = dg.price(deal, model), dg.price(deal, model, dg.MonteCarlo()), dg.certify(deal, model)
    assert result.value == simulated.value == simulated.standard_error == bounds.lower == bounds.upper == 0
    assert {len(each) for each in [*read_everything(result), simulated.europeans]} == {0}


@pytest.mark.filterwarnings("ignore:The period that ended")
@pytest.mark.parametrize("start", ["2022-11-21", "2022-03-18"])  # the second has a period ended but not yet paid
@pytest.mark.parametrize("name", ["SOFR", "EURIBOR6M"])
def test_a_seasoned_cancellable_is_quantlibs_swap_and_a_bermudan(name, start):
    curve, end = handle(0.045, 0.03), "2030" + start[4:]
    if name == "SOFR":
        index, days = ql.Sofr(curve), schedule("1Y", US, start, end)
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, BP, days, 0.04, ACT_360, index, 0, 2)
    else:
        index, days = ql.Euribor6M(curve), [schedule(period, TARGET, start, end) for period in ("1Y", "6M")]
        swap = ql.VanillaSwap(ql.Swap.Payer, BP, days[0], 0.04, BOND, days[1], index, 0, ACT_360)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    past, rate = index.fixingCalendar().businessDayList(QL_TODAY - 400, QL_TODAY - 1), 0.05
    index.addFixings(past, [rate] * len(past))
    try:
        expected = swap.NPV()
        if name == "SOFR":
            coupon = next(ql.as_overnight_indexed_coupon(c) for c in swap.floatingLeg() if c.date() > QL_TODAY)
            so_far = min(QL_TODAY, coupon.accrualEndDate())
            rate = coupon.accruedAmount(so_far) / BP / ACT_360.yearFraction(coupon.accrualStartDate(), so_far)
    finally:
        index.clearFixings()
    option = replace(TRADE, index=name, start=start, maturity=end, side="receiver")
    deal = replace(option, side="payer", cancellable=True, current_rate=rate)
    assert value(deal, curve) - value(option, curve) == pytest.approx(expected, abs=0.04)
    assert_engines_agree(deal, gaussian(deal))
    with pytest.raises(dg.InputError, match=r"began on 202.*current_rate"):
        replace(deal, current_rate=None).as_of(TODAY)


def test_changing_any_one_term_changes_the_price():
    changes = {
        "start": ["2025-03-24"],
        "maturity": ["2030-03-20"],
        "strike": [0.0401, [0.04] * 4 + [0.041]],
        "side": ["receiver"],
        "notional": [BP + 1, [BP] * 4 + [0]],
        "index": [None, "ESTR", "SONIA", "EURIBOR3M", "EURIBOR6M"],
        "period": [0.5],
        "exercise_dates": [[1, 3]],
        "notice_days": [1],
        "spread": [0.0002],
        "fee": [1.0],
        "position": ["short"],
        "cancellable": [True],
        "european": [True],
        "american": [True],
        "settlement": ["par-yield"],
    }
    assert {
        *changes,
        "mid_period",
        "current_rate",
        "fixings",
        "exercised",
        "end_of_month",
        "fixed_dates",
        "floating_dates",
        "day_count",
    } == set(vars(TRADE))
    deals = [TRADE, *(replace(TRADE, **{name: each}) for name, options in changes.items() for each in options)]
    deals += [replace(TRADE, start="2023-09-21", cancellable=True, current_rate=rate) for rate in (0.05, 0.051)]
    deals += [replace(TRADE, start="2025-02-28", maturity="2030-02-28", end_of_month=rule) for rule in (False, True)]
    deals += [replace(TRADE, exercise_dates=["2026-06-01"], mid_period=True)]
    forwarding = dg.Curve.flat(0.04)  # on one curve, a floating leg's frequency does not matter
    values = [value(deal, CURVE, forwarding) for deal in deals] + [value(TRADE, CURVE.as_of("2024-03-20"), forwarding)]
    assert np.diff(np.sort(values)).min() > 1e-3


def test_a_trade_is_a_plain_value_that_threads_may_share():
    notionals = np.full(5, BP)
    deal = replace(TRADE, start=ql.Date(21, 3, 2025), notional=notionals)
    notionals[0] = 0
    assert b"QuantLib" not in pickle.dumps(deal)
    assert pickle.loads(pickle.dumps(deal)) == replace(TRADE, notional=[BP] * 5)
    with pytest.raises(AttributeError):
        deal.strike = 0.05
    days = [TODAY + timedelta(n) for n in range(100)]
    floating = replace(TRADE, start=2, maturity=40)
    with ThreadPoolExecutor(4) as pool:
        tenors = [each.tenor for each in pool.map(floating.as_of, days)]
    assert tenors == [floating.as_of(day).tenor for day in days]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"index": "LIBOR"}, "'LIBOR'. Choose one of SOFR"),
        ({"start": "21/03/2025"}, "start is '21/03/2025'"),
        ({"start": 1.3}, "whole number of months"),
        ({"start": 45737}, "start is 45737 years"),
        ({"maturity": "2025-03-21"}, "leaves no period"),
        ({"maturity": "2300-01-01"}, "years 1902 to 2198"),
        ({"period": 0}, "period is 0"),
        ({"notional": [BP] * 4}, "one per fixed period, which makes 5"),
        ({"fee": [1, 2]}, "one per exercise date, which makes 5"),
        ({"exercise_dates": []}, "is empty"),
        ({"exercise_dates": [2, 1]}, "Sort the dates"),
        ({"exercise_dates": ["2031-01-01"]}, "first call is on 2031-01-01"),
        ({"exercise_dates": [1, 2], "european": True}, "a European has one"),
        ({"notice_days": 1.5}, "notice_days is 1.5"),
        ({"current_rate": 0.05}, "only a cancellable"),
        ({"maturity": 2, "cancellable": True}, "one fixed period"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(dg.InputError, match=message):
        replace(TRADE, **terms).as_of(TODAY)


def test_the_curve_must_have_the_deals_date():
    with pytest.raises(dg.InputError, match=r"Curve\.as_of"):
        dg.calibrate(TRADE, dg.Curve.flat(0.04), QUOTES)
    with pytest.raises(dg.InputError, match="deal is as of 2024-03-18"):
        dg.calibrate(TRADE.as_of("2024-03-18"), CURVE, QUOTES)


def test_only_an_index_needs_quantlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "QuantLib", None)
    assert value(replace(TRADE, index=None, notice_days=5)) > 0
    with pytest.raises(dg.InputError, match=r"pip install 'driftgrid\[desk\]'"):
        dates.following("TARGET", date(2190, 1, 5))


@pytest.mark.parametrize("basis", [ACT_360, BOND, ql.ActualActual(ql.ActualActual.ISDA)], ids=str)
def test_a_quantlib_curve_keeps_its_discount_factors_by_date(basis):
    pillars = [QL_TODAY + days for days in (0, 9, 100, 777, 4000)]
    days = np.arange(0, 4001, 3)
    for kind in (ql.ForwardCurve, ql.NaturalCubicZeroCurve):
        theirs = kind(pillars, [0.05, 0.051, 0.048, 0.035, 0.04], basis)
        ours = as_curve("curve", theirs)
        assert ours.date == TODAY
        assert ours.discount(days / 365) == pytest.approx([theirs.discount(QL_TODAY + int(n)) for n in days], rel=3e-7)
    with pytest.raises(dg.InputError, match="curve is a QuantLib curve with no discount factors"):
        as_curve("curve", ql.YieldTermStructureHandle())


def test_an_indexs_own_curve_is_used_or_reported():
    curve, forwarding = handle(0.03, 0.04), handle(0.035, 0.042)
    swaption, same = (ql.Swaption(vanilla(ql.Euribor6M(c)), calls(schedule("1Y"))) for c in (forwarding, curve))
    adopted, given = (dg.calibrate(swaption, curve, QUOTES, forward_curve=c).model for c in (None, forwarding))
    assert dg.price(swaption, adopted).value == dg.price(swaption, given).value
    plain = dg.calibrate(same, curve, QUOTES).model
    assert plain.forward_curve is None
    with pytest.warns(dg.DriftgridWarning, match="curve of its own"):
        dg.price(swaption, plain)
    with pytest.warns(dg.DriftgridWarning, match="curve of its own"):
        dg.calibrate(swaption, curve, QUOTES, forward_curve=curve)


def float_float():
    leg = (schedule("6M"), ql.Euribor6M(), ACT_360)
    return ql.FloatFloatSwaption(ql.FloatFloatSwap(ql.Swap.Payer, [BP] * 18, [BP] * 18, *leg, *leg), calls(leg[0]))


REFUSED = {
    "gearing of 2": lambda: nonstandard(gearing=2.0)[0],
    "capital exchange": lambda: nonstandard(exchanges=(False, True))[0],
    "6M index paid over": lambda: ql.Swaption(vanilla(floating="3M"), calls(schedule("1Y"))),
    "floating day count": lambda: ql.Swaption(vanilla(basis=ACT_365), calls(schedule("1Y"))),
    "arithmetic averaging": lambda: overnight(ql.RateAveraging.Simple),
    "lockout": lambda: overnight(ql.RateAveraging.Compound, 0, 2),
    "lookback": lambda: overnight(ql.RateAveraging.Compound, 2),
    "observation shift": lambda: overnight(ql.RateAveraging.Compound, 2, 0, True),
    "caps, floors or CMS": float_float,
}


@pytest.mark.parametrize("feature", REFUSED)
def test_features_that_cannot_be_priced_are_refused_by_name(feature):
    with pytest.raises(dg.InputError, match=feature):
        dg.calibrate(REFUSED[feature](), CURVE, QUOTES)
