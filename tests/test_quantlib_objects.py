"""What QuantLib's objects say without showing it, and the end-of-month rule against its schedules."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from test_dated import (
    ACT_365,
    CURVE,
    QL_TODAY,
    TARGET,
    TODAY,
    US,
    calls,
    days_of,
    handle,
    nonstandard,
    quantlib_today,  # noqa: F401
    schedule,
    vanilla,
)

import driftgrid as dg
from driftgrid.market.curve import as_curve
from driftgrid.products.deal import basket_of_deal
from driftgrid.products.resolution import as_deal

SHOWS_EXERCISE = hasattr(ql.NonstandardSwaption, "exercise")


@pytest.mark.parametrize(("index", "calendar", "period"), [("EURIBOR3M", TARGET, "3M"), ("SOFR", US, "1Y")])
def test_month_ends_are_those_of_quantlibs_schedules(index, calendar, period):
    roll = ql.ModifiedFollowing
    for month in range(24):
        start = calendar.endOfMonth(ql.Date(1, 1, 2025) + ql.Period(month, ql.Months))
        end = calendar.endOfMonth(start + ql.Period("5Y"))
        for rule in (True, False):
            if not rule and start.dayOfMonth() != end.dayOfMonth():
                continue
            days = ql.Schedule(start, end, ql.Period(period), calendar, roll, roll, ql.DateGeneration.Backward, rule)
            trade = dg.DatedSwaption(start=start, maturity=end, strike=0.03, index=index, end_of_month=rule)
            assert days_of(trade.as_of(TODAY).tenor.times) == [day.ISO() for day in days]


def test_years_from_a_spot_date_at_a_months_end_stay_on_month_ends():
    today = ql.Date(26, 2, 2025).to_date()
    trade = dg.DatedSwaption(start=0.5, maturity=3.5, strike=0.03, index="EURIBOR6M", end_of_month=True)
    days = [TARGET.advance(ql.Date(28, 2, 2025), 6 * n, ql.Months, ql.ModifiedFollowing, True) for n in range(1, 8)]
    assert days_of(trade.as_of(today).tenor.times, today) == [day.ISO() for day in days]


def test_the_rule_is_off_by_default_and_flagged_where_the_maturity_defeats_it():
    trade = dg.DatedSwaption(start="2025-02-28", maturity="2028-02-28", strike=0.03, index="EURIBOR6M")
    assert trade.end_of_month is False
    with pytest.warns(dg.DriftgridWarning, match="no effect"):
        replace(trade, end_of_month=True).as_of(TODAY)


@pytest.mark.parametrize("days", [0, 2, 10])
def test_settlement_days_do_not_move_today(days):
    curve = as_curve("curve", ql.FlatForward(days, TARGET, 0.03, ACT_365))
    assert curve.date == TODAY
    assert curve.discount([0.001, 1, 10]) == pytest.approx([math.exp(-0.03 * t) for t in (0.001, 1, 10)], abs=1e-12)


def test_a_curve_fixed_at_the_spot_date_keeps_it_with_a_warning():
    with pytest.warns(dg.DriftgridWarning, match="2024-03-21.*2024-03-19"):
        assert as_curve("curve", ql.FlatForward(QL_TODAY + 2, 0.03, ACT_365)).date == (QL_TODAY + 2).to_date()


@pytest.mark.parametrize("rebates", [[100.0] * 9, [0, 0, 0, -25.5, 0, 0, 3, 0, 0]])
@pytest.mark.parametrize("clock", [QL_TODAY, QL_TODAY + 9000])
def test_rebates_become_negative_fees(rebates, clock):
    exercise = ql.RebatedExercise(calls(schedule("1Y")), rebates)
    deals = [ql.Swaption(vanilla(), exercise)]
    deals += [ql.NonstandardSwaption(nonstandard()[0].underlyingSwap(), exercise)] * SHOWS_EXERCISE
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = clock
        for deal in deals:
            assert basket_of_deal(as_deal(deal, CURVE)).fees == pytest.approx(-np.array(rebates), abs=1e-6)
        assert ql.Settings.instance().evaluationDate == clock


def test_an_old_quantlibs_hidden_exercise_is_found_and_its_rebate_refused(monkeypatch):
    swap, exercise = nonstandard()[0].underlyingSwap(), calls(schedule("1Y"))
    monkeypatch.setattr("driftgrid.products.quantlib_probes._is_old", lambda _: True)
    found = as_deal(ql.NonstandardSwaption(swap, exercise), CURVE)
    assert days_of(found.exercise_times) == [day.ISO() for day in exercise.dates()]
    with pytest.raises(dg.InputError, match="rebate"):
        as_deal(ql.NonstandardSwaption(swap, ql.RebatedExercise(exercise, [0.0] * 8 + [-1.0])), CURVE)


def test_hidden_cash_settlement_is_read():
    terms = calls(schedule("1Y")), ql.Settlement.Cash, ql.Settlement.ParYieldCurve
    deal = ql.NonstandardSwaption(nonstandard()[0].underlyingSwap(), *terms)
    if SHOWS_EXERCISE:
        assert as_deal(deal, CURVE).settlement == "par-yield"
    else:
        with pytest.raises(dg.InputError, match=r"ParYieldCurve.*Upgrade it"):
            as_deal(deal, CURVE)


@pytest.mark.filterwarnings("ignore:QuantLib .* hides")
def test_a_swaption_keeps_its_own_engine_or_none():
    deal, quote = nonstandard()[0], [ql.QuoteHandle(ql.SimpleQuote(0.01))]
    as_deal(deal, CURVE)
    with pytest.raises(RuntimeError, match="null pricing engine"):
        deal.NPV()
    deal.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(ql.Gsr(handle(0.04, 0.04), [], quote, quote), 8))
    before = deal.NPV()
    as_deal(deal, CURVE)
    assert deal.NPV() == before


def test_quantlibs_deals_and_curves_go_to_other_processes():
    own_curve = ql.Swaption(vanilla(ql.Euribor6M(handle(0.05, 0.04))), calls(schedule("1Y")))
    expired = ql.Swaption(vanilla(), ql.EuropeanExercise(QL_TODAY - 5))
    book = {"own curve": own_curve, "nonstandard": nonstandard()[0], "expired": expired, "swap": vanilla()}
    market = dg.Market(handle(0.04, 0.035), dg.SwaptionVolatilities([1], [1], [0.009]))
    alone = dg.price(own_curve, dg.calibrate(own_curve, market.curve, market.quotes).model).value
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        records = dg.price_book(book, market, executor=pool)
    assert records[0]["value"] == pytest.approx(alone)
    assert records[1]["value"] > 0
    assert "has passed" in records[2]["warnings"][0]
    assert "Pass a deal" in records[3]["error"]
