"""Time ORE on the book of `dated_book.py`: each trade gets an LGM, bootstrapped to its co-terminals at its strike.

`python ore_book.py price|greeks [TRADES]` prints JSON with the processor seconds per trade, without ORE's start-up.
`python ore_book.py settings [TRADES]` prints the time and the error of each engine that was tried.

On one curve, compounded SOFR is worth a twelve-month term rate. ORE is given that, which spares it the daily fixings.
"""

import csv
import datetime
import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import ORE as ore
from dated_book import real_market, trades
from ore_peer import parameters, tags

import driftgrid as dg
from driftgrid.market.curve import pillars_of
from driftgrid.market.dates import advance
from driftgrid.products.schedule import Calendar

MARKET = real_market()
TODAY, INDEX, HOLIDAYS = MARKET.curve.date, "USD-TERM-1Y", "US-SOFR"
GAUSSIAN_SHIFT = 0.98  # one over a year's accrual on ACT/360
SWAP_INDICES = ("USD-CMS-1Y", "USD-CMS-30Y")


def convolution(deviations, points):
    """ORE's `Grid` engine, with so many points to a standard deviation."""
    return "Grid", parameters(sy=deviations, ny=points, sx=deviations, nx=points)


def differences(points, steps):
    return "FD", parameters(Scheme="Douglas", StateGridPoints=points, TimeStepsPerYear=steps, MesherEpsilon=1e-5)


TRIED = {f"Grid {s} x {n}": convolution(s, n) for s in (3, 4, 5) for n in (24, 30, 34, 40)} | {
    f"FD {n} x {steps}": differences(n, steps) for n, steps in ((128, 12), (256, 12), (512, 24))
}
FASTEST, CONVERGED = TRIED["FD 128 x 12"], convolution(6, 120)


def each(name, values):
    return "".join(tags(**{name: value}) for value in values)


def cube_quotes():
    """By expiry, tenor, "ATM" or "Smile", and the strike's offset."""
    with (Path(os.environ["DRIFTGRID_MARKET_DATA"]) / "sofr_2024-03-19" / "cube.csv").open() as file:
        return {tuple(key.split("/")[4:]): float(value) for _, key, value in csv.reader(file)}


def axis(place, *, smile=False):
    found = {key[place] for key in CUBE if not smile or "Smile" in key}
    return ",".join(sorted(found, key=float if place == 3 else lambda label: ore.Period(label)))


CUBE = cube_quotes()
PILLARS = [round(365 * pillar) for pillar in pillars_of(MARKET.curve).tolist()]
DISCOUNTS = {
    f"DISCOUNT/RATE/USD/C/{TODAY + datetime.timedelta(days)}": float(MARKET.curve.discount(days / 365))
    for days in PILLARS
}
QUOTES = DISCOUNTS | {f"SWAPTION/RATE_NVOL/USD/{'/'.join(key)}": value for key, value in CUBE.items()}

CONVENTIONS = tags(
    Conventions=tags(
        Zero=tags(Id="Z", TenorBased="false", DayCounter="A365", Compounding="Continuous"),
        IborIndex=tags(
            Id=INDEX,
            FixingCalendar=HOLIDAYS,
            DayCounter="A360",
            SettlementDays=2,
            BusinessDayConvention="MF",
            EndOfMonth="false",
        ),
        Swap=tags(
            Id="SW",
            FixedCalendar=HOLIDAYS,
            FixedFrequency="Annual",
            FixedConvention="MF",
            FixedDayCounter="A360",
            Index=INDEX,
        ),
    )
    + each("SwapIndex", (tags(Id=name, Conventions="SW") for name in SWAP_INDICES))
)
CURVE = tags(
    CurveId="C",
    CurveDescription="",
    Currency="USD",
    DiscountCurve="",
    Segments=tags(Direct=tags(Type="Discount", Quotes=each("Quote", DISCOUNTS), Conventions="Z")),
    InterpolationVariable="Discount",
    InterpolationMethod="LogLinear",
    YieldCurveDayCounter="A365",
)
VOLATILITIES = tags(
    CurveId="V",
    CurveDescription="",
    Dimension="Smile",
    VolatilityType="Normal",
    Extrapolation="Flat",
    DayCounter="A365",
    Calendar=HOLIDAYS,
    BusinessDayConvention="MF",
    OptionTenors=axis(0),
    SwapTenors=axis(1),
    ShortSwapIndexBase=SWAP_INDICES[0],
    SwapIndexBase=SWAP_INDICES[1],
    SmileOptionTenors=axis(0, smile=True),
    SmileSwapTenors=axis(1, smile=True),
    SmileSpreads=axis(3, smile=True),
)
CURVES = tags(
    CurveConfiguration=tags(
        YieldCurves=tags(YieldCurve=CURVE), SwaptionVolatilities=tags(SwaptionVolatility=VOLATILITIES)
    )
)
TODAYS_MARKET = f"""<TodaysMarket><Configuration id="default"/>
<DiscountingCurves id="default"><DiscountingCurve currency="USD">Yield/USD/C</DiscountingCurve></DiscountingCurves>
<IndexForwardingCurves id="default"><Index name="{INDEX}">Yield/USD/C</Index></IndexForwardingCurves>
<SwapIndexCurves id="default">
{"".join(f'<SwapIndex name="{name}">{tags(Discounting=INDEX)}</SwapIndex>' for name in SWAP_INDICES)}</SwapIndexCurves>
<SwaptionVolatilities id="default"><SwaptionVolatility currency="USD">SwaptionVolatility/USD/V</SwaptionVolatility>
</SwaptionVolatilities></TodaysMarket>"""

# One upward bump for each pillar, and for each at-the-money quote with its smile.
TENORS = ",".join(f"{days}D" for days in PILLARS)
BUMP = tags(ShiftType="Absolute", ShiftSize=1e-4, ShiftScheme="Forward")
SIMULATED = tags(
    BaseCurrency="USD",
    Currencies=tags(Currency="USD"),
    YieldCurves=tags(Configuration=tags(Tenors=TENORS, Interpolation="LogLinear", Extrapolation="FlatFwd")),
    Indices=tags(Index=INDEX),
    SwapIndices=each("SwapIndex", (tags(Name=name, DiscountingIndex=INDEX) for name in SWAP_INDICES)),
    SwaptionVolatilities=tags(
        Simulate="true",
        ReactionToTimeDecay="ForwardVariance",
        Currencies=tags(Currency="USD"),
        Expiries=axis(0),
        Terms=axis(1),
        SimulateATMOnly="true",
    )
    + '<SmileDynamics key="USD">StickyMoneyness</SmileDynamics>',  # as our deltas have it
)
BUMPS = f"""<SensitivityAnalysis>
<DiscountCurves><DiscountCurve ccy="USD">{BUMP}{tags(ShiftTenors=TENORS)}</DiscountCurve></DiscountCurves>
<IndexCurves><IndexCurve index="{INDEX}">{BUMP}{tags(ShiftTenors=TENORS)}</IndexCurve></IndexCurves>
<SwaptionVolatilities><SwaptionVolatility ccy="USD">{BUMP}{tags(ShiftExpiries=axis(0), ShiftTerms=axis(1))}
<ShiftStrikes/></SwaptionVolatility></SwaptionVolatilities>
{tags(ComputeGamma="false", UseSpreadedTermStructures="true")}</SensitivityAnalysis>"""


def trade_xml(name, trade):
    days = Calendar.of(trade, TODAY).boundaries(12)

    def leg(kind, pays, **terms):
        return tags(
            LegType=kind,
            Payer=str(pays).lower(),
            Currency="USD",
            Notionals=tags(Notional=trade.notional),
            DayCounter="A360",
            PaymentConvention="F",
            PaymentLag=2,
            PaymentCalendar=HOLIDAYS,
            **terms,
            ScheduleData=tags(Dates=tags(Calendar=HOLIDAYS, Tenor="1Y", Dates=each("Date", days))),
        )

    option = tags(
        LongShort="Long",
        OptionType="Call",
        Style="Bermudan",
        Settlement="Physical",
        PayOffAtExpiry="false",
        ExerciseDates=each("ExerciseDate", (advance("SOFR", day, -trade.notice_days) for day in days[:-1])),
    )
    fixed = leg("Fixed", trade.side == "payer", FixedLegData=tags(Rates=tags(Rate=trade.strike)))
    floating = leg("Floating", trade.side != "payer", FloatingLegData=tags(Index=INDEX, FixingDays=0))
    terms = tags(
        TradeType="Swaption",
        Envelope=tags(CounterParty="A", NettingSetId="A", AdditionalFields=""),
        SwaptionData=tags(OptionData=option) + each("LegData", (fixed, floating)),
    )
    return f'<Trade id="{name}">{terms}</Trade>'


def portfolio(count):
    return tags(Portfolio="".join(trade_xml(*numbered) for numbered in enumerate(trades(count))))


def engines(engine):
    model = parameters(
        Calibration="Bootstrap",
        CalibrationStrategy="CoterminalDealStrike",
        Reversion=MARKET.mean_reversion,
        ReversionType="HullWhite",
        Volatility=0.01,
        VolatilityType="HullWhite",
        ShiftHorizon=0.5,
        Tolerance=1e-4,
    )
    return f"""<PricingEngines><Product type="BermudanSwaption">
{tags(Model="LGM", ModelParameters=model, Engine=engine[0], EngineParameters=engine[1])}</Product><Product type="Swap">
{tags(Model="DiscountedCashflows", ModelParameters="", Engine="DiscountingSwapEngine", EngineParameters="")}
</Product>{tags(GlobalParameters=parameters(GenerateAdditionalResults="false"))}</PricingEngines>"""


def parsed(kind, xml):
    value = kind()
    value.fromXMLString(xml)
    return value


def analysed(analytic, book, engine=FASTEST):
    """The application after its run, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs = ore.InputParameters()
        inputs.setAsOfDate(str(TODAY))
        inputs.setConventions(parsed(ore.Conventions, CONVENTIONS))
        inputs.setBaseCurrency("USD")
        inputs.setResultsPath(scratch)
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setBuildFailedTrades(False)
        inputs.setCurveConfigs(CURVES)
        inputs.setTodaysMarketParams(TODAYS_MARKET)
        inputs.setPricingEngine(engines(engine))
        inputs.setSensiPricingEngine(engines(engine))
        inputs.setSensiSimMarketParams(tags(Simulation=tags(Market=SIMULATED)))
        inputs.setSensiScenarioData(BUMPS)
        inputs.setSensiRecalibrateModels(True)
        inputs.setSensiThreshold(0.0)
        inputs.setPortfolio(book)
        inputs.insertAnalytic(analytic)
        app = ore.OREApp(inputs, f"{scratch}/log.txt", 3, False)
        quotes = ore.StrVector([f"{TODAY} {key} {value!r}" for key, value in QUOTES.items()])
        start = time.process_time()
        app.run(quotes, ore.StrVector([]))
        return app, time.process_time() - start


def trivial_book():
    """One trade that costs next to nothing."""
    return tags(Portfolio=trade_xml("trivial", replace(next(trades(1)), start=1, maturity=3)))


def valued(book, engine):
    """The STRESS analytic, with no scenarios, builds the trades and spares them the NPV analytic's reports."""
    app, seconds = analysed("STRESS", book, engine)
    built, start = app.getInputs().portfolio(), time.process_time()
    values = {name: built.get(name).instrument().NPV() for name in built.ids()}
    return seconds + time.process_time() - start, values


def priced(count, engine, runs=3):
    """Seconds per trade to build, calibrate and price, and the prices."""
    start_up = min(valued(trivial_book(), engine)[0] for _ in range(runs))
    seconds, values = min((valued(portfolio(count), engine) for _ in range(runs)), key=lambda run: run[0])
    return (seconds - start_up) / count, np.array([values[str(name)] for name in range(count)])


def sensitivities(book):
    """The seconds that the analytic takes, and each trade's total delta and vega."""
    app, seconds = analysed("SENSITIVITY", book)
    report = app.getReport("sensitivity")
    column = {report.header(i): i for i in range(report.columns())}
    names, factors = (report.dataAsString(column[heading]) for heading in ("TradeId", "Factor_1"))
    totals = {}
    for name, factor, change in zip(names, factors, report.dataAsReal(column["Delta"]), strict=True):
        totals.setdefault(name, np.zeros(2))[int(factor.startswith("Swaption"))] += change
    return seconds, totals


def ours(job, count, *names):
    records = job(list(trades(count)), replace(MARKET, shift=GAUSSIAN_SHIFT), workers=1)
    return np.array([[record[name] for name in names] for record in records])


def price(count):
    (seconds, values), converged = priced(count, FASTEST), priced(count, CONVERGED, runs=1)[1]
    apart = np.abs(converged - ours(dg.price_book, count, "value")[:, 0])
    return {
        "seconds": seconds,
        "error_bp": np.abs(values - converged).max(),
        "median_apart_bp": np.median(apart),
        "most_apart_bp": apart.max(),
        "mean_price_bp": converged.mean(),
    }


def greeks(count):
    start_up = sensitivities(trivial_book())[0]
    seconds, totals = sensitivities(portfolio(count))
    own = ours(dg.risk_book, count, "delta", "vega")
    apart = np.abs([totals[str(name)] for name in range(count)] - own).sum(axis=0) / np.abs(own).sum(axis=0)
    return {"seconds": (seconds - start_up) / count, "deltas_apart": apart[0], "vegas_apart": apart[1]}


def settings(count):
    converged = priced(count, CONVERGED, runs=1)[1]
    runs = {name: priced(count, engine, runs=1) for name, engine in TRIED.items()}
    return {name: {"seconds": run[0], "error_bp": np.abs(run[1] - converged).max()} for name, run in runs.items()}


if __name__ == "__main__":
    work = {"price": price, "greeks": greeks, "settings": settings}[sys.argv[1]]
    print(json.dumps(work(int((*sys.argv, 10)[2]))))
