"""Curves from the market's quotes, against swaps and curves that QuantLib builds with its own indices."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import QuantLib as ql
from cases import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from overnight_indices import OVERNIGHT

import driftgrid as dg
from driftgrid.files.deals import Trade
from driftgrid.market.curve import pillars_of, quotes_of, with_log_shifts
from driftgrid.market.indices import INDICES

BP, TODAY = 1e-4, "2024-03-19"
TENORS = ["1W", "3M", "6M", "1Y", "18M", "2Y", "5Y", "10Y", "30Y", "50Y"]
RATES = np.array([5.3, 5.3, 5.2, 5.0, 4.8, 4.6, 4.1, 3.9, 3.7, 3.2]) / 100
VOLATILITIES = dg.SwaptionVolatilities([1], [1], [0.008])
TERM = {"EURIBOR3M": ql.Euribor3M, "EURIBOR6M": ql.Euribor6M}


@pytest.fixture(autouse=True)
def _evaluation_date():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date(19, 3, 2024)
        yield


def handle(curve):
    times, today = np.append(0, pillars_of(curve)), ql.Date.from_date(curve.date)
    days = [today + round(365 * time) for time in times]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(days, curve.discount(times).tolist(), ql.Actual365Fixed()))


def helper(index, tenor, rate, discounting, lag=None):
    period, rate = ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(rate))
    if index in TERM:
        term = TERM[index]()
        if period == term.tenor():
            return ql.DepositRateHelper(rate, term)
        fixed = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis))
        return ql.SwapRateHelper(rate, period, *fixed, term, ql.QuoteHandle(), ql.Period("0D"), discounting)
    make, spot, paid, frequency = OVERNIGHT[index]
    lag = spot if lag is None else lag
    if period.units() == ql.Days:
        return ql.DepositRateHelper(
            rate, period, lag, make().fixingCalendar(), ql.Following, False, make().dayCounter()
        )
    frequency = frequency if period.units() != ql.Weeks and period > ql.Period("1Y") else 1
    return ql.OISRateHelper(
        lag, period, rate, make(), telescopicValueDates=True, paymentLag=paid, paymentFrequency=frequency
    )


def quantlib_curve(helpers):
    curve = ql.PiecewiseLogLinearDiscount(ql.Settings.instance().evaluationDate, helpers, ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(curve)


def worst_residual(helpers, curve, under=None):
    """The largest gap between a quote and its instrument's rate, from QuantLib's dates and our discount factors."""
    ours, discount = handle(curve), handle(under or curve).discount

    def growth(start, end):
        return ours.discount(start) / ours.discount(end) - 1

    def rate(each):
        if not hasattr(each, "swap"):
            start, end = each.earliestDate(), each.maturityDate()
            return growth(start, end) * 360 / (end - start)
        fixed, floating = (list(map(ql.as_coupon, each.swap().leg(leg))) for leg in (0, 1))
        value = sum(growth(c.accrualStartDate(), c.accrualEndDate()) * discount(c.date()) for c in floating)
        return value / sum(c.accrualPeriod() * discount(c.date()) for c in fixed)

    def quoted(each):
        return 1 - each.quote().value() / 100 if isinstance(each, ql.FuturesRateHelper) else each.quote().value()

    return max(abs(rate(each) - quoted(each)) for each in helpers)


def bermudan(index, strike, curve, forward_curve=None):
    deal = dg.DatedSwaption(index=index, start=1, maturity=15, strike=strike)
    return dg.price(deal, dg.calibrate(deal, curve, VOLATILITIES, forward_curve=forward_curve).model).value


@pytest.mark.parametrize("index", INDICES)
def test_a_curve_reprices_its_quotes_and_gives_the_bermudan_of_quantlibs(index):
    first = {"EURIBOR3M": 1, "EURIBOR6M": 2}.get(index, 0)
    under = dg.Curve.from_swap_rates(TENORS, RATES - 0.004, index="ESTR", date=TODAY) if first else None
    curve = dg.Curve.from_swap_rates(TENORS[first:], RATES[first:], index=index, date=TODAY, discount_curve=under)

    def helpers():
        return [
            helper(index, *quote, under and handle(under)) for quote in list(zip(TENORS, RATES, strict=True))[first:]
        ]

    assert worst_residual(helpers(), curve, under) < 0.001 * BP
    ours, theirs = (bermudan(index, 0.04, *filter(None, (under, each))) for each in (curve, quantlib_curve(helpers())))
    assert ours == pytest.approx(theirs, abs=0.01 * BP)


@settings(max_examples=15)
@given(st.sampled_from(list(INDICES)), st.integers(0, 800), st.floats(-0.055, 0.05))
def test_a_trade_on_a_quoted_swap_is_at_the_money_on_any_day(index, days, level):
    today = (ql.Date(1, 1, 2024) + days).ISO()
    under = dg.Curve.flat(0.02).as_of(today) if index in TERM else None
    curve = dg.Curve.from_swap_rates(TENORS[2:], RATES[2:] + level, index=index, date=today, discount_curve=under)
    trade = Trade(id="", place="", start=0.0, maturity=10.0, index=index, exercise_dates=(0.0,))
    swap = trade.deal(*((under, curve) if under else (curve, None)))
    assert np.ravel(swap.strike)[0] == pytest.approx(RATES[7] + level, abs=0.001 * BP)


def real_quotes(path, prefix):
    rows = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
    return [(key.split("/"), float(value)) for _, key, value in rows if key.startswith(prefix)]


def test_real_sofr_swaps_and_futures_give_quantlibs_curve_and_ores(real_market):
    path = real_market / "sofr_2024-03-19" / "marketdata.csv"
    curve = dg.read_curve(path, "USD-SOFR")

    def helpers():
        quoted = real_quotes(path, ("IR_SWAP/RATE/USD/SOFR", "MM/RATE/USD/SOFR"))
        made = [helper("SOFR", key[-1], rate, None, lag=0) for key, rate in quoted]
        for key, price in real_quotes(path, "OI_FUTURE"):
            end = ql.Date(1, int(key[3][5:]), int(key[3][:4]))
            start, end = (ql.IMM.nextDate(day, False) for day in (end - ql.Period("3M"), end))
            if start > ql.Date(19, 3, 2024):
                made.append(ql.FuturesRateHelper(price, start, end, ql.Actual360()))
        return made

    assert pillars_of(curve)[-1] > 50
    assert worst_residual(helpers(), curve) < 0.001 * BP
    ours, theirs = (bermudan("SOFR", 0.04, each) for each in (curve, quantlib_curve(helpers())))
    assert ours == pytest.approx(theirs, abs=0.01 * BP)
    ores = dg.read_curve(path.with_name("curves.csv"), "USD-SOFR", date=TODAY)
    assert ours == pytest.approx(bermudan("SOFR", 0.04, ores), abs=0.3 * BP)


def test_real_euribor_swaps_over_the_overnight_curve_give_quantlibs_curves(real_market):
    path = real_market / "eur_2016-02-05" / "market_20160205.txt"
    ql.Settings.instance().evaluationDate = ql.Date(5, 2, 2016)
    estr = dg.read_curve(path, index="ESTR")
    euribor = dg.read_curve(path, "EURIBOR6M", discount_curve=estr)

    def overnight():
        quoted = real_quotes(path, ("IR_SWAP/RATE/EUR/0D/1D", "IR_SWAP/RATE/EUR/2D/1D"))
        return [helper("ESTR", key[-1], rate, None, int(key[3][0])) for key, rate in quoted]

    def term(discounting):
        quoted = real_quotes(path, ("IR_SWAP/RATE/EUR/2D/6M", "MM/RATE/EUR/2D/6M"))
        return [helper("EURIBOR6M", key[-1], rate, discounting) for key, rate in quoted]

    assert min(pillars_of(estr)[-1], pillars_of(euribor)[-1]) > 50
    assert max(worst_residual(overnight(), estr), worst_residual(term(handle(estr)), euribor, estr)) < 0.001 * BP
    under = quantlib_curve(overnight())
    theirs = bermudan("EURIBOR6M", 0.01, under, quantlib_curve(term(under)))
    assert bermudan("EURIBOR6M", 0.01, estr, euribor) == pytest.approx(theirs, abs=0.01 * BP)


def sofr(date=TODAY, rates=RATES):
    return dg.Curve.from_swap_rates(TENORS, rates, index="SOFR", date=date)


def test_a_curve_keeps_its_quotes_until_it_is_moved():
    curve = pickle.loads(pickle.dumps(sofr()))
    moved = quotes_of(curve).moved(6, BP).curve()
    assert moved.discount([3, 7]) == pytest.approx(sofr(rates=RATES + BP * np.eye(10)[6]).discount([3, 7]), abs=1e-13)
    assert quotes_of(curve.as_of(TODAY)) is quotes_of(curve)
    assert quotes_of(curve.as_of("2024-03-20")) is None
    assert quotes_of(with_log_shifts(curve, np.array([0.0, 1.0]), np.array([0, -BP]))) is None


def test_threads_and_failures_leave_quantlibs_date_alone():
    days = [f"20{year}-03-19" for year in range(10, 26)]
    with ThreadPoolExecutor(4) as pool:
        threaded = [curve.discount(7) for curve in pool.map(sofr, days)]
    assert threaded == [sofr(day).discount(7) for day in days]
    with pytest.raises(dg.InputError, match="No curve reprices"):
        sofr("2020-01-02", np.append(RATES[:-1], 0.5))
    assert ql.Settings.instance().evaluationDate == ql.Date(19, 3, 2024)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tenors": ["1Y", "12M"]}, "both end on"),
        ({"tenors": ["1Y", "soon"]}, "not a swap's tenor"),
        ({"tenors": [1, 1.03]}, "whole months"),
        ({"rates": [4, 5]}, "rates"),
        ({"index": "EURIBOR6M"}, "discount_curve"),
        ({"discount_curve": dg.Curve.flat(0.03).as_of("2020-01-02")}, "one date"),
        ({"discount_curve": dg.Curve.from_zero_rates([1], [0.03])}, "discount curve ends"),
    ],
)
def test_bad_quotes_are_refused(changes, message):
    with pytest.raises(dg.InputError, match=message):
        dg.Curve.from_swap_rates(**{"tenors": [1, 2], "rates": [0.04, 0.04], "index": "SOFR", "date": TODAY} | changes)


def test_a_file_gives_the_curve_of_its_tenors(saved):
    path = saved("Term;Rate (%)\nO/N;5,3\nT/N;5,31\n2 weeks;5,3\n1 Yr;5\n1,5;4,8\n10Y;3,9\n")
    tenors, rates = ["ON", "TN", "2W", 1, "1Y6M", 10], [0.053, 0.0531, 0.053, 0.05, 0.048, 0.039]
    expected = dg.Curve.from_swap_rates(tenors, rates, index="SOFR", date=TODAY).discount([0.004, 1, 9])
    assert dg.read_curve(path, index="sofr", date=TODAY).discount([0.004, 1, 9]) == pytest.approx(expected, abs=1e-13)
    with pytest.raises(dg.InputError, match="holds discount factors"):
        dg.read_curve(saved("tenor,USD\n1Y,0.96\n2Y,0.92\n", "factors.csv"), index="SOFR", date=TODAY)
    with pytest.raises(dg.InputError, match="Pass index too"):
        dg.read_curve(path, kind="par", discount_curve=sofr())


ORE_ROWS = {
    "MM/RATE/EUR/2D/6M": 0.039,
    "IR_SWAP/RATE/EUR/2D/6M/10Y": 0.028,
    "IR_SWAP/RATE/EUR/2D/1D/1Y": 0.035,
    "IR_SWAP/RATE/EUR/2D/1D/10Y": 0.025,
    "IR_SWAP/RATE/USD/2D/1D/10Y": 0.045,
    "SWAPTION/RATE_NVOL/EUR/5Y/5Y/ATM": 0.008,
}


def test_one_ore_file_serves_both_curves_and_the_volatilities(command, saved):
    path = saved("".join(f"20240319 {key} {value}\n" for key, value in ORE_ROWS.items()))
    line = f"price 8NC1 --index EURIBOR6M --strike 3% --swaptions {path} --format json --curve {path}"
    estr = dg.Curve.from_swap_rates([1, 10], [0.035, 0.025], index="ESTR", date=TODAY)
    euribor = dg.Curve.from_swap_rates([0.5, 10], [0.039, 0.028], index="EURIBOR6M", date=TODAY, discount_curve=estr)
    deal = dg.DatedSwaption(index="EURIBOR6M", start=1, maturity=8, strike=0.03)
    expected = dg.price(deal, dg.calibrate(deal, estr, dg.read_swaptions(path), forward_curve=euribor).model).value
    for forward in (f"{path}:EURIBOR6M", f"{path} --forward-curve-index EURIBOR6M"):
        assert command(f"{line}:ESTR --forward-curve {forward}").json()[0]["value"] == pytest.approx(expected)
    assert "set from a curve of ESTR swaps" in command(f"{line}:ESTR").err
    assert "has swaps of ESTR, EURIBOR6M, and none of 'SOFR'" in command(f"{line}:SOFR").err  # those are Fed Funds
    assert "--forward-curve" in command(f"{line}:EURIBOR6M").err


def test_curves_of_no_index_or_another_currency_bring_a_warning(command):
    line = f"price 5NC1 --vol 20% --date {TODAY} --curve {ROOT}/examples/sofr/curve.csv"
    assert "--curve-index" in command(f"{line} --index SOFR").err
    for quiet in (command(line), command(f"{line} --index SOFR --curve-index SOFR")):
        assert (quiet.status, "Warning" in quiet.err) == (0, False)
    assert "Price it on JPY curves" in command(f"{line} --index TONA --curve-index SOFR").err
    with pytest.warns(dg.DriftgridWarning, match="Price it on CHF curves"):
        bermudan("SARON", 0.04, sofr())
