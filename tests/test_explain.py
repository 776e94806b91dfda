"""A book's change in value between two markets, in parts."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from cases import ROOT

import driftgrid as dg
from driftgrid.market.curve import with_log_shifts
from driftgrid.risk import attribution

TENORS = [0.25, 1, 2, 3, 5, 7, 10, 15]
RATES, TWIST = np.array([3.9, 3.7, 3.6, 3.62, 3.7, 3.8, 3.92, 4.08]) / 100, np.linspace(5e-4, 10e-4, 8)
CUBE = dg.read_swaptions(ROOT / "examples" / "sofr" / "cube.csv")
THURSDAY, FRIDAY, TUESDAY, WEDNESDAY = "2027-01-14", "2027-01-15", "2027-01-19", "2027-01-20"
PARTS = ("cash", "theta", "rates", "volatility", "second_order", "unexplained")
SOFR = {"index": "SOFR", "notional": 1e8, "maturity": "2032-01-15"}
EURIBOR = SOFR | {"index": "EURIBOR6M", "start": "2026-01-15"}
BERMUDAN = dg.DatedSwaption(start="2028-01-15", strike=0.038, **SOFR)


def market(date, move=0.0, **choices):
    curve = dg.Curve.from_swap_rates(TENORS, RATES + move * TWIST, index="SOFR", date=date)
    quotes = CUBE.with_volatilities(CUBE.volatilities + move * 2e-4)
    return dg.Market(curve, quotes, **{"mean_reversion": 0.03} | choices)


def explained(deal, before, after):
    (record,) = dg.explain([deal], before, after)
    assert "error" not in record, record
    return record


def value(deal, in_market):
    return dg.price_book([deal], in_market)[0]["value"]


def assert_explained(record):
    """Cash is left out of the size, where a coupon would hide any fault."""
    assert sum(record[name] for name in PARTS) == pytest.approx(record["change"], abs=1e-6), record
    assert sum(record["rates_by_pillar"].values()) == pytest.approx(record["rates"])
    assert sum(record["volatility_by_quote"].values()) == pytest.approx(record["volatility"])
    assert abs(record["unexplained"]) <= 0.002 * sum(abs(record[name]) for name in PARTS[1:5]) + 1e-6, record["id"]


@pytest.mark.parametrize(
    ("first", "last", "move", "smile"), [(THURSDAY, FRIDAY, 1, "strike"), (FRIDAY, TUESDAY, -1, "whole")]
)
def test_little_is_left_across_a_coupon_a_fixing_a_call_and_a_weekend(first, last, move, smile):
    book = {
        "swap": dg.Swap.dated(strike=0.03, fixings=[0.036, 0.039], **EURIBOR),
        "bermudan": dg.DatedSwaption(start=FRIDAY, strike=0.031, **SOFR),
        "expiring": dg.DatedSwaption(start=last, strike=0.0374, european=True, **SOFR),
        "exercised": dg.DatedSwaption(start=FRIDAY, strike=0.02, exercised=FRIDAY, **SOFR),
        "cancellable": dg.DatedSwaption(strike=0.035, cancellable=True, fixings=[0.036, 0.039], **EURIBOR),
        "cap": dg.Cap.dated(strike=0.035, fixings=[0.036, 0.037, 0.039], **EURIBOR),
        "bond": dg.CallableBond(maturity="2032-01-15", coupon=0.04, calls={FRIDAY: 100}, call_period=1, notional=1e8),
    }
    for record in dg.explain(book, market(first, smile=smile), market(last, move, smile=smile), workers=1):
        assert_explained(record)
        assert abs(record["theta"]) < 150_000, record["id"]  # which a coupon that was missed would exceed


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_little_is_left_on_the_real_markets(real_market, currency):
    if currency == "USD":
        folder, today, index, strike = real_market / "sofr_2024-03-19", datetime.date(2024, 3, 19), "SOFR", 0.04
        curves, quotes = (
            [dg.read_curve(folder / "marketdata.csv", "SOFR"), None],
            dg.read_swaptions(folder / "cube.csv"),
        )
    else:
        folder, today, index, strike = real_market / "eur_2016-02-05", datetime.date(2016, 2, 5), "EURIBOR6M", 0.007
        names = pd.read_csv(folder / "curves.csv").columns[2:]
        curves = [dg.read_curve(folder / "curves.csv", name, date=today) for name in names]
        quotes = dg.read_swaptions(folder / "market_20160205.txt", kind="normal")
    later, times = today + datetime.timedelta(3), np.array([0.0, 2, 10, 30])
    moved = [each and with_log_shifts(each.as_of(later), times, -times * [0, 5e-4, 8e-4, 1e-3]) for each in curves]
    terms = {"index": index, "maturity": later.replace(year=later.year + 10), "strike": strike, "notional": 1e8}
    seasoned = terms | {"start": later.replace(year=later.year - 1), "fixings": [strike] * (1 + (currency == "EUR"))}
    book = [
        dg.Swap.dated(**seasoned),
        dg.DatedSwaption(cancellable=True, **seasoned),
        dg.DatedSwaption(start=later.replace(year=later.year + 1), **terms),
        dg.Cap.dated(start=later.replace(year=later.year + 1), **terms),
    ]
    for choices in ({"mean_reversion": "fit"}, {"mean_reversion": 0.03, "smile": "whole"}):
        before = dg.Market(curves[0], quotes, forward_curve=curves[1], **choices)
        after = replace(
            before, curve=moved[0], forward_curve=moved[1], quotes=quotes.with_volatilities(quotes.volatilities + 2e-4)
        )
        for record in dg.explain(book, before, after, workers=1):
            assert_explained(record)


def test_each_part_is_the_effect_of_its_own_cause():
    before, after = market(THURSDAY), market(FRIDAY, 1)
    record, still = explained(BERMUDAN, before, after), value(BERMUDAN, market(FRIDAY))
    assert record["change"] == value(BERMUDAN, after) - value(BERMUDAN, before)
    assert record["theta"] == pytest.approx(still - value(BERMUDAN, before))
    up, down = market(FRIDAY, 1), market(FRIDAY, -1)
    for part, held in (("rates", {"quotes": CUBE}), ("volatility", {"curve": market(FRIDAY).curve})):
        central = (value(BERMUDAN, replace(up, **held)) - value(BERMUDAN, replace(down, **held))) / 2
        assert record[part] == pytest.approx(central, rel=3e-3)
    assert record["second_order"] == pytest.approx((value(BERMUDAN, up) + value(BERMUDAN, down)) / 2 - still, rel=0.05)


def test_a_move_of_one_quote_is_put_down_to_that_quote():
    before = market(FRIDAY)
    quotes = CUBE.with_volatilities(CUBE.volatilities + 2e-4 * (np.array(CUBE.labels) == "2Yx5Y +0.00%"))
    record = explained(BERMUDAN, before, replace(before, quotes=quotes))
    assert [label for label, amount in record["volatility_by_quote"].items() if amount] == ["2Yx5Y +0.00%"]
    assert (record["cash"], record["theta"], record["rates"]) == (0, 0, 0)


def test_wrong_greeks_show_as_unexplained(monkeypatch):
    right = attribution.greeks_by
    monkeypatch.setattr(attribution, "greeks_by", lambda *given: replace(g := right(*given), vegas=0 * g.vegas))
    record = explained(BERMUDAN, market(THURSDAY), market(FRIDAY, 1))
    assert record["unexplained"] > 0.1 * record["change"]


def test_cash_is_what_the_holder_paid_and_each_day_has_its_own_fixing():
    swap = dg.Swap.dated(strike=0.03, fixings=[0.036, 0.039], **EURIBOR)
    before, after = market(THURSDAY), market(FRIDAY)
    record = explained(swap, before, after)
    assert record["cash"] == pytest.approx(1e8 * (0.03 - 0.036 * 184 / 360))
    assert record["value_before"] == value(replace(swap, fixings=[0.036]), before)
    assert record["value_after"] == value(replace(swap, fixings=[0.039]), after)
    higher = explained(replace(swap, fixings=[0.036, 0.040]), before, after)
    assert higher["theta"] == pytest.approx(record["theta"])
    surprise = higher["rates_by_pillar"]["fixings"] - record["rates_by_pillar"]["fixings"]
    assert surprise == pytest.approx(1e8 * 0.001 * 181 / 360 * after.curve.discount(181 / 365))
    assert "takes the next one's" in " ".join(explained(replace(swap, fixings=[0.039]), before, after)["warnings"])


def test_an_overnight_rate_is_compounded_back_over_the_weekend():
    before, after = (dg.Market(dg.Curve.flat(0.05).as_of(day)) for day in (FRIDAY, TUESDAY))
    rate = ((1 + 0.03 * 92 / 360) * np.exp(0.05 * 4 / 365) - 1) * 360 / 96
    swap = dg.Swap.dated(start="2026-10-15", strike=0.03, current_rate=rate, **SOFR | {"maturity": "2031-10-15"})
    record = explained(swap, before, after)
    assert record["current_rate_before"] == pytest.approx(0.03)
    assert record["change"] == pytest.approx(record["value_before"] * np.expm1(0.05 * 4 / 365))


def test_an_overnight_coupon_is_cash_on_the_day_that_it_is_paid():
    swap = dg.Swap.dated(start="2026-01-15", strike=0.03, fixings=[0.041, 0.039], **SOFR)
    assert explained(swap, market(FRIDAY), market(TUESDAY))["cash"] == 0
    assert explained(swap, market(TUESDAY), market(WEDNESDAY))["cash"] == pytest.approx(-1e8 * 0.011 * 365 / 360)


def test_fees_settlements_redemptions_and_payments_in_arrears_are_cash():
    before, after = market(THURSDAY), market(FRIDAY, 1)
    used = dg.DatedSwaption(start=FRIDAY, strike=0.02, exercised=FRIDAY, **SOFR)
    assert explained(replace(used, fee=1e5), before, after)["cash"] == 1e5
    settled = explained(replace(used, settlement="cash"), before, after)
    assert (settled["cash"], settled["value_after"]) == (-value(used, after), 0)
    assert explained(dg.CallableBond(maturity=FRIDAY, coupon=0.07), before, after)["cash"] == pytest.approx(-103.5)
    fra = dg.FRA.dated(start="2026-07-15", maturity="2028-01-15", strike=0.03, in_arrears=True, fixings=[0.036, 0.04])
    record = explained(fra, before, market(TUESDAY))
    assert record["cash"] == pytest.approx(-0.005)
    assert abs(record["theta"]) < 1e-4


def test_curves_may_have_other_pillars():
    coarse = dg.Curve.from_zero_rates([0.7, 4, 12], [0.038, 0.037, 0.04]).as_of(FRIDAY)
    for curve in (coarse, dg.Curve.flat(0.038).as_of(FRIDAY)):
        assert_explained(explained(BERMUDAN, market(THURSDAY), replace(market(FRIDAY), curve=curve)))
        assert_explained(explained(BERMUDAN, replace(market(THURSDAY), curve=curve.as_of(THURSDAY)), market(FRIDAY)))


def test_fitted_choices_that_move_are_part_of_volatility():
    before = market(THURSDAY, mean_reversion="fit", shift="fit")
    quotes = CUBE.with_volatilities(CUBE.volatilities + 3e-4 / (1 + CUBE.tenors / 5) + 0.01 * CUBE.strikes)
    record = explained(BERMUDAN, before, replace(before, curve=market(FRIDAY, 1).curve, quotes=quotes))
    assert_explained(record)
    assert min(abs(record["volatility_by_quote"][name]) for name in ("mean_reversion", "shift")) > 100


def test_quotes_at_other_points_bring_a_warning():
    before = replace(market(THURSDAY), quotes=dg.SwaptionVolatilities([1, 5], [1, 5], np.full((2, 2), 0.009)))
    after = replace(market(FRIDAY), quotes=dg.SwaptionVolatilities([1, 2, 5], [1, 5], np.full((3, 2), 0.0092)))
    assert_explained(record := explained(BERMUDAN, before, after))
    assert "different points" in record["warnings"][0]


def test_years_from_spot_do_not_roll():
    before, after = market(THURSDAY), market(FRIDAY, 1)
    rolling = explained(replace(BERMUDAN, start=1, maturity=5), before, after)
    assert (
        rolling["change"]
        == explained(replace(BERMUDAN, start="2028-01-19", maturity="2032-01-19"), before, after)["change"]
    )
    assert "2028-01-19" in rolling["warnings"][0]
    in_years = dg.Swap.regular(start=1, maturity=5, period=1, strike=0.04)
    assert "does not age" in explained(in_years, before, after)["warnings"][0]


def test_a_book_may_be_a_frame_or_hold_quantlib_objects():
    before, after = market(THURSDAY), market(FRIDAY, 1)
    row = {"id": "a", "side": "payer", "K": "3.8%", "start": "2028-01-15"} | SOFR
    with ThreadPoolExecutor(1) as pool:
        (record,) = dg.explain(pd.DataFrame([row]), before, after, columns={"K": "strike"}, executor=pool)
    assert record == explained(BERMUDAN, before, after) | {"id": "a"}
    dates = ql.MakeSchedule(ql.Date(17, 1, 2028), ql.Date(17, 1, 2032), ql.Period("1Y"), calendar=ql.TARGET())
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e8, dates, 0.038, ql.Actual360(), ql.Sofr())
    swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    assert explained(swaption, before, after)["change"] == value(swaption, after) - value(swaption, before)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curve": dg.Curve.flat(0.04).as_of("2027-01-13")}, "Exchange them"),
        ({"curve": dg.Curve.flat(0.04)}, "Only the earlier market has a date"),
        ({"smile": "whole"}, "one model"),
        ({"quotes": 0.2}, "same kind"),
    ],
)
def test_markets_that_no_move_joins_are_refused(changes, message):
    with pytest.raises(dg.InputError, match=message):
        dg.explain([BERMUDAN], market(THURSDAY), replace(market(FRIDAY), **changes))


def test_the_command_writes_records_and_a_waterfall(command, tmp_path):
    book = ROOT / "examples" / "two_days" / "book_friday.csv"
    later = f"explain --date {FRIDAY} --curve 3.9% --swaptions 92bp"
    run = command(f"{later} --before-date {THURSDAY} --before-curve 3.8% --format json --waterfall w.png", book)
    assert run.status == 0
    assert "92bp is read for both days" in run.err
    assert (tmp_path / "w.png").stat().st_size > 10_000
    for record in run.json():
        assert_explained(record)
    assert run.json()[-1]["cash"] == pytest.approx(12e6 * (0.0412 - 0.0345) * 365 / 360)
    assert "no earlier market" in command(later, book).err
    assert "Give both" in command(f"{later} --before-curve 3.8%", book).err
    assert "Exchange" in command(f"{later} --before-date {TUESDAY}", book).err


@pytest.mark.parametrize(("notice_days", "first", "last"), [(0, THURSDAY, FRIDAY), (3, "2027-01-08", TUESDAY)])
def test_a_bond_that_is_marked_as_called_is_paid_its_price_and_its_coupon(notice_days, first, last):
    terms = {"maturity": "2032-01-15", "coupon": 0.06, "calls": {FRIDAY: 101}, "call_period": 1, "notional": 1e8}
    called = dg.CallableBond(exercised=FRIDAY, notice_days=notice_days, settlement_days=0, **terms)
    record = explained(called, market(first), market(last, 1))
    assert (record["cash"], record["value_after"]) == pytest.approx((-1.04e8, 0))
    assert 0 < record["theta"] < 150_000
    assert not record["warnings"]
