"""Market data as screens and ORE quote it."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import driftgrid as dg
from driftgrid.market.curve import quotes_of
from driftgrid.market.quantlib_curves import evaluated_on

DAY = datetime.date(2027, 1, 13)
FLAT = dg.Curve.flat(0.03).as_of(DAY)
TIMES = np.array([0.3, 0.6, 1, 1.4, 3, 5])
SWAPS = "Swap,2Y,3.45\nSwap,3Y,3.30\nSwap,7Y,3.20"
FRAS = f"Instrument,Term,Rate (%)\nCash,6M,4.00\nFRA,9M,3.80\nFRA,6x12,3.55\nFRA,12Mx18M,3.10\n{SWAPS}"
FUTURES = f"Type,Term,Quote (%)\nDeposit,3M,4.00\nFuture,ERH7,96.10\nFuture,Jun 27,96.25\nFuture,2027-09,96.4\n{SWAPS}"


def by_quantlib(index, ahead):
    with evaluated_on(ql, DAY):
        discounting = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.TARGET(), 0.03, ql.Actual365Fixed()))
        fixed = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis))
        helpers = [ql.DepositRateHelper(0.04, index), *ahead(index)]
        for years, rate in ((2, 0.0345), (3, 0.033), (7, 0.032)):
            rest = (index, ql.QuoteHandle(), ql.Period(0, ql.Days), discounting)
            helpers.append(ql.SwapRateHelper(rate, ql.Period(years, ql.Years), *fixed, *rest))
        curve = ql.PiecewiseLogLinearDiscount(ql.Date.from_date(DAY), helpers, ql.Actual365Fixed())
        return [curve.discount(time) for time in TIMES.tolist()]


def test_fras_in_a_table_and_in_ores_keys_give_quantlibs_curve(saved):
    fras = ((3, 0.038), (6, 0.0355), (12, 0.031))
    expected = by_quantlib(ql.Euribor6M(), lambda index: [ql.FraRateHelper(rate, start, index) for start, rate in fras])
    keys = [
        "MM/RATE/EUR/2D/6M 0.04",
        *(f"FRA/RATE/EUR/{start}M/6M {rate}" for start, rate in fras),
        "FRA/RATE/EUR/3M/3M 0.01",
    ]
    keys += [f"IR_SWAP/RATE/EUR/2D/6M/{each}" for each in ("2Y 0.0345", "3Y 0.033", "7Y 0.032")]
    for text in (FRAS, "\n".join(f"20270113 {key}" for key in keys)):
        curve = dg.read_curve(saved(text), date=DAY, index="EURIBOR6M", discount_curve=FLAT)
        assert curve.discount(TIMES) == pytest.approx(expected, abs=1e-7)


def test_futures_in_a_table_and_in_ores_keys_give_quantlibs_curve(saved):
    prices = {ql.Date(17, 3, 2027): 96.1, ql.Date(16, 6, 2027): 96.25, ql.Date(15, 9, 2027): 96.4}
    expected = by_quantlib(
        ql.Euribor3M(), lambda index: [ql.FuturesRateHelper(p, day, index) for day, p in prices.items()]
    )
    keys = [
        "MM/RATE/EUR/2D/3M 0.04",
        *(f"MM_FUTURE/PRICE/EUR/{day.ISO()[:7]}/XICE:FEI/3M {p}" for day, p in prices.items()),
    ]
    keys += [f"IR_SWAP/RATE/EUR/2D/3M/{each}" for each in ("2Y 0.0345", "3Y 0.033", "7Y 0.032")]
    for text in (FUTURES, "\n".join(f"20270113 {key}" for key in keys)):
        curve = dg.read_curve(saved(text), date=DAY, index="EURIBOR3M", discount_curve=FLAT)
        assert curve.discount(TIMES) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("text", "index"), [(FRAS, "EURIBOR6M"), (FUTURES, "EURIBOR3M")])
def test_each_instrument_has_its_par_delta(saved, text, index):
    curve = dg.read_curve(saved(text), date=DAY, index=index, discount_curve=FLAT)
    deal = dg.DatedSwaption(start=0.5, maturity=4.5, strike=0.033, index=index, notional=1e6)
    market = dg.Market(FLAT, dg.HullWhite(0.01), forward_curve=curve)

    def value(i, move):
        return dg.price_book([deal], replace(market, forward_curve=quotes_of(curve).moved(i, move).curve()))[0]["value"]

    bumped = [(value(i, 1e-5) - value(i, -1e-5)) * 5 for i in range(7)]
    assert dg.greeks(deal, market).forward_par_deltas == pytest.approx(bumped, abs=0.02)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Swap,1M,4\nFuture,6M,96.08\nSwap,1Y,3.9", "row 3: the future's term is '6M'"),
        (",3M,96.1\n,6M,96.25\n,1Y,3.7\n,2Y,3.6", "row 2: the rate is 96.10%, which looks like a future's price"),
        (",1Y,3.7\n,5Y,3.7\n,7Y,0\n,10Y,3.9", "row 4: the rate is 0"),
        ("Swap,1Y,3.7\nBasis swap,2Y,0.1\nSwap,5Y,3.7", "row 3: 'Basis swap' is not a deposit"),
    ],
)
def test_a_quote_that_is_no_swaps_is_refused_by_its_row(saved, rows, said):
    with pytest.raises(dg.InputError, match=said):
        dg.read_curve(saved(f"Type,Term,Quote (%)\n{rows}"), date=DAY, index="SOFR")


@pytest.mark.parametrize(
    "text", ["tenor,zero rate (%)\n1Y,3.7\n2Y,3.6\n5Y,7.3\n10Y,3.9", "tenor,df\n1Y,0.96\n2Y,0.93\n3Y,0.809\n4Y,0.86"]
)
def test_a_spike_is_named(saved, text):
    with pytest.warns(dg.DriftgridWarning, match="row 4: the (zero )?rate is .* far from"):
        dg.read_curve(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Term,Unit,Rate\n6,MO,3.8%\n2,YR,3.6%\n10,YR,3.9%",
        "Tenor,Bid,Ask\n6M,3.79%,3.81%\n2Y,3.55%,3.65%\n10Y,3.9%,3.9%",
        "Tenor,Bid,Mid,Ask,Change\n6M,3%,3.8%,4%,0.01%\n2Y,3%,3.6%,4%,0.01%\n10Y,3%,3.9%,4%,0.01%",
    ],
)
def test_units_and_sides_in_columns_of_their_own(saved, text):
    clean = dg.Curve.from_swap_rates(["6M", "2Y", "10Y"], [0.038, 0.036, 0.039], index="SOFR", date=DAY)
    assert dg.read_curve(saved(text), date=DAY, index="SOFR").discount(TIMES) == pytest.approx(clean.discount(TIMES))


def test_the_advice_names_the_likeliest_column(saved):
    with pytest.raises(dg.InputError, match=r"file.csv:Last\.$"):
        dg.read_curve(saved("Tenor,Freq,Last,Change\n1Y,1,3.7%,0.02%\n2Y,1,3.6%,0.02%"), date=DAY, index="SOFR")


@pytest.mark.parametrize(
    ("text", "kind"),
    [('Date,"6 Mo","2 Yr","10 Yr"\n01/13/2027,4,4.5,5', "par"), ("tenor,rate\n6M,4\n2Y,4.5\n10Y,5", "par-semiannual")],
)
def test_a_bond_that_pays_the_treasurys_par_yield_is_worth_par(saved, text, kind):
    curve = dg.read_curve(saved(text), date=DAY, kind=kind, unit="percent")
    assert 0.025 * curve.discount(np.arange(1, 21) / 2).sum() + curve.discount(10) == pytest.approx(1, abs=1e-12)


SURFACE = {1: (80, 90, 80, 95), 2: (90, 98, 90, 105), 5: (95, 100, 95, 110)}
STRIKES = ("ATM", "3%", "4%", "5%")
KEYS = ("1/1/0", "0/0/0.03", "0/0/0.04", "0/0/0.05")
LAYOUTS = {
    "across": "Expiry (bp),ATM,3%,4%,5%\n" + "\n".join(f"{end}Yr,{str(row)[1:-1]}" for end, row in SURFACE.items()),
    "long": "maturity,strike,vol (bp)\n"
    + "\n".join(f"{end},{k},{vol}" for end, row in SURFACE.items() for k, vol in zip(STRIKES, row, strict=True)),
    "ORE": "\n".join(
        f"20270113 CAPFLOOR/RATE_NVOL/EUR/{end}Y/3M/{key} {vol / 1e4}"
        for end, row in SURFACE.items()
        for key, vol in zip(KEYS, row, strict=True)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("strike", "volatility"), [(0.05, 0.011), (0.03, 0.01), (0.045, 0.01025)])
def test_a_cap_has_the_surfaces_price_at_its_own_strike(saved, layout, strike, volatility):
    curve, cap = dg.Curve.flat(0.04), dg.Cap.regular(start=0.25, maturity=5, period=0.25, strike=strike)
    deviations, excess = volatility * np.sqrt(cap.tenor.fixings), curve.forwards(cap.tenor) - strike
    caplets = excess * norm.cdf(excess / deviations) + deviations * norm.pdf(excess / deviations)
    model = dg.calibrate(cap, curve, dg.read_caps(saved(LAYOUTS[layout]), period=0.25)).model
    assert dg.price(cap, model).value == pytest.approx(0.25 * caplets @ curve.discount(cap.tenor.times[1:]), abs=1e-7)


def test_a_surfaces_vegas_are_those_of_bumping(saved):
    quotes = dg.read_caps(saved(LAYOUTS["across"]), period=0.25)
    deal = dg.BermudanSwaption.regular(start=1, maturity=5, period=0.5, strike=0.043, notional=1e6)

    def value(moves):
        market = dg.Market(dg.Curve.flat(0.04), quotes.with_volatilities(quotes.volatilities + moves))
        return dg.price_book([deal], market)[0]["value"]

    bumped = [(value(move) - value(-move)) * 5 for move in 1e-5 * np.eye(12)]
    assert dg.greeks(deal, dg.Market(dg.Curve.flat(0.04), quotes)).vegas == pytest.approx(bumped, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "20270113 SWAPTION/RATE_NVOL/USD/SOFR/5Y/5Y/ATM 0.009",
        "USD SOFR swaption normal vols (bp)\nExpiry,5Y\n5Y,90",
        "currency,expiry,tenor,normal vol\nUSD,5Y,5Y,90bp",
    ],
)
def test_a_trade_on_another_markets_volatilities_is_warned_of(saved, text):
    market = dg.Market(FLAT, dg.read_swaptions(saved(text)))
    book = saved(
        "id,side,notional,strike,start,maturity,index\na,payer,1,3%,1,5,ESTR\nb,payer,1,3%,1,5,SOFR", "book.csv"
    )
    deals = [dg.DatedSwaption(start=1, maturity=5, strike=0.03, index=index) for index in ("ESTR", "SOFR")]
    for each in (book, deals):
        other, own = dg.price_book(each, market)
        assert ("the trade is on ESTR" in other["warnings"][0], own["warnings"]) == (True, [])


def test_daily_quotes_by_option_and_the_mid_of_two_sides(saved):
    daily = dg.read_swaptions(saved(",1Y,5Y\n1Y,6.3,6.1"), unit="bp per day")
    assert daily.volatilities == pytest.approx(np.array([6.3e-4, 6.1e-4]) * 252**0.5)
    sided = dg.read_swaptions(saved("expiry,tenor,Bid Vol,Ask Vol\n1Y,5Y,88bp,92bp"))
    assert sided.volatilities == pytest.approx([0.009])


def test_a_wing_may_pass_400_bp_and_the_money_may_not(saved):
    text = "expiry,tenor,offset,normal vol\n1M,30Y,0,{}\n1M,30Y,2%,0.022\n1M,30Y,4%,{}"
    assert dg.read_swaptions(saved(text.format(0.008, 0.041))).volatilities.max() == 0.041
    with pytest.raises(dg.InputError, match="row 2"):
        dg.read_swaptions(saved(text.format(0.041, 0.03)))


def test_hull_white_above_ten_percent_is_priced_with_a_warning():
    with pytest.warns(dg.DriftgridWarning, match="1,200 bp"):
        market = dg.Market(dg.Curve.flat(0.05), dg.HullWhite(0.12), mean_reversion=0.03)
    bond = dg.CallableBond(maturity=5, coupon=0.045, calls={1: 100}, call_period=0.5)
    assert dg.price_book([bond], market)[0]["value"] == pytest.approx(77.86, abs=0.01)  # QuantLib's tree
