"""Exposure of one netting set by ORE's American Monte Carlo, on one thread. Prints one JSON line.

    python ore_exposure.py bermudan:payer:1:8
    python ore_exposure.py bermudan:payer:1:8 swap:receiver:0:10:0.05 bermudan:receiver:2:10:0.045:-1 --paths 16384

A trade is KIND:SIDE:START:END[:STRIKE[:SIZE]]. KIND is swap, bermudan (physical) or cash (a Bermudan that settles in
cash). Times are years, in multiples of a half. Both legs are semi-annual, and a Bermudan may be exercised at the start
of every period. The strike defaults to the par rate. SIZE 1 is a notional of 10,000, so amounts are in basis points;
a negative size is a short position. There are no calendars or lags, and 30/360 makes every time exact.

One flat, continuously compounded curve discounts and projects. The model is Hull-White, with a and sigma held fixed.
With V the set's value just after that date's payments and exercise, and N the numeraire (N(0) = 1):

    epe = E[max(V, 0) / N]    ene = E[max(-V, 0) / N]    pfe = max(quantile of V / N, 0)
    cva = (1 - recovery) * sum of (survival(t[i-1]) - survival(t[i])) * epe(t[i])

So pfe is deflated too, and depends on the measure: N is the LGM numeraire, or with --horizon T the bond that matures at
T, scaled to 1 today. Only the standard library and the wheel open-source-risk-engine (1.8.17) are needed.
"""

import argparse
import json
import math
import pathlib
import tempfile
import time

import ORE as ore

YEAR = 2025
INDEX = "EUR-L-6M"


def day(years: float) -> str:
    whole, months = divmod(round(12 * years), 12)
    return f"{YEAR + whole}-{months + 1:02}-15"


def tags(**children: object) -> str:
    return "".join(f"<{name}>{value}</{name}>" for name, value in children.items())


def parameters(values: dict[str, object]) -> str:
    return "".join(f'<Parameter name="{name}">{value}</Parameter>' for name, value in values.items())


def parse_trade(text: str) -> dict:
    kind, side, *numbers = text.split(":")
    start, end, strike, size = [*numbers, "", ""][:4]
    start, end = float(start), float(end)
    known = kind in ("swap", "bermudan", "cash") and side in ("payer", "receiver") and len(numbers) <= 4
    if not known or start % 0.5 or end % 0.5 or not 0 <= start < end <= 60 or (kind != "swap" and not start):
        raise ValueError(text)
    return {
        "kind": kind,
        "side": side,
        "start": start,
        "end": end,
        "strike": float(strike) if strike else None,
        "size": float(size or 1),
    }


def trade_xml(number: int, trade: dict) -> str:
    schedule = tags(
        Rules=tags(
            StartDate=day(trade["start"]),
            EndDate=day(trade["end"]),
            Tenor="6M",
            Calendar="NullCalendar",
            Convention="U",
            TermConvention="U",
            Rule="Forward",
        )
    )

    def leg(kind: str, payer: bool, **terms: str) -> str:
        return tags(
            LegData=tags(
                LegType=kind,
                Payer=str(payer).lower(),
                Currency="EUR",
                Notionals=tags(Notional=10_000 * abs(trade["size"])),
                DayCounter="30/360",
                PaymentConvention="U",
                **terms,
                ScheduleData=schedule,
            )
        )

    pays_fixed = (trade["side"] == "payer") != (trade["kind"] == "swap" and trade["size"] < 0)
    legs = leg("Fixed", pays_fixed, FixedLegData=tags(Rates=tags(Rate=trade["strike"]))) + leg(
        "Floating",
        not pays_fixed,
        FloatingLegData=tags(Index=INDEX, Spreads=tags(Spread=0), IsInArrears="false", FixingDays=0),
    )
    envelope = tags(CounterParty="C", NettingSetId="N", AdditionalFields="")
    if trade["kind"] == "swap":
        body = tags(TradeType="Swap", Envelope=envelope, SwapData=legs)
    else:
        dates = (day(n / 2) for n in range(round(2 * trade["start"]), round(2 * trade["end"])))
        option = tags(
            LongShort="Long" if trade["size"] > 0 else "Short",
            OptionType="Call",
            Style="Bermudan",
            Settlement="Cash" if trade["kind"] == "cash" else "Physical",
            PayOffAtExpiry="false",
            ExerciseDates="".join(tags(ExerciseDate=date) for date in dates),
        )
        body = tags(TradeType="Swaption", Envelope=envelope, SwaptionData=tags(OptionData=option) + legs)
    return f'<Trade id="T{number}">{body}</Trade>'


def product(name: str, model: str, model_terms: dict, engine: str, engine_terms: dict) -> str:
    body = tags(
        Model=model, ModelParameters=parameters(model_terms), Engine=engine, EngineParameters=parameters(engine_terms)
    )
    return f'<Product type="{name}">{body}</Product>'


def market_files(o: argparse.Namespace) -> dict[str, str]:
    discounts = {f"DISCOUNT/RATE/EUR/Y/{day(t)}": math.exp(-o.rate * t) for t in (1, 80)}
    hazards = {f"HAZARD_RATE/RATE/C/SR/EUR/{t}Y": o.hazard for t in (1, 80)}
    vols = {f"SWAPTION/RATE_NVOL/EUR/{a}/{b}/ATM": o.sigma for a in ("1Y", "30Y") for b in ("1Y", "30Y")}  # unused
    recovery = "RECOVERY_RATE/RATE/C/SR/EUR"
    quotes = discounts | hazards | vols | {recovery: o.recovery}
    conventions = tags(
        Zero=tags(
            Id="Z",
            TenorBased="true",
            DayCounter="30/360",
            Compounding="Continuous",
            CompoundingFrequency="Annual",
            TenorCalendar="NullCalendar",
            SpotLag=0,
            SpotCalendar="NullCalendar",
            RollConvention="U",
            EOM="false",
        ),
        IborIndex=tags(
            Id=INDEX,
            FixingCalendar="NullCalendar",
            DayCounter="30/360",
            SettlementDays=0,
            BusinessDayConvention="U",
            EndOfMonth="false",
        ),
        Swap=tags(
            Id="SW",
            FixedCalendar="NullCalendar",
            FixedFrequency="Semiannual",
            FixedConvention="U",
            FixedDayCounter="30/360",
            Index=INDEX,
        ),
        CDS=tags(
            Id="H",
            SettlementDays=0,
            Calendar="NullCalendar",
            Frequency="Quarterly",
            PaymentConvention="U",
            Rule="Forward",
            DayCounter="30/360",
            SettlesAccrual="true",
            PaysAtDefaultTime="true",
        ),
    ) + "".join(tags(SwapIndex=tags(Id=f"EUR-CMS-{t}", Conventions="SW")) for t in ("1Y", "30Y"))
    curves = tags(
        YieldCurves=tags(
            YieldCurve=tags(
                CurveId="Y",
                CurveDescription="",
                Currency="EUR",
                DiscountCurve="",
                Segments=tags(
                    Direct=tags(Type="Discount", Quotes="".join(tags(Quote=q) for q in discounts), Conventions="Z")
                ),
                InterpolationVariable="Discount",
                InterpolationMethod="LogLinear",
                YieldCurveDayCounter="30/360",
            )
        ),
        DefaultCurves=tags(
            DefaultCurve=tags(
                CurveId="D",
                CurveDescription="",
                Currency="EUR",
                Type="HazardRate",
                DiscountCurve="",
                DayCounter="30/360",
                RecoveryRate=recovery,
                Quotes="".join(tags(Quote=q) for q in hazards),
                Conventions="H",
            )
        ),
        SwaptionVolatilities=tags(
            SwaptionVolatility=tags(
                CurveId="V",
                CurveDescription="",
                Dimension="ATM",
                VolatilityType="Normal",
                Extrapolation="Flat",
                DayCounter="30/360",
                Calendar="NullCalendar",
                BusinessDayConvention="U",
                OptionTenors="1Y,30Y",
                SwapTenors="1Y,30Y",
                ShortSwapIndexBase="EUR-CMS-1Y",
                SwapIndexBase="EUR-CMS-30Y",
            )
        ),
    )
    sections = {
        "DiscountingCurves": '<DiscountingCurve currency="EUR">Yield/EUR/Y</DiscountingCurve>',
        "IndexForwardingCurves": f'<Index name="{INDEX}">Yield/EUR/Y</Index>',
        "SwapIndexCurves": "".join(
            f'<SwapIndex name="EUR-CMS-{t}">{tags(Discounting=INDEX)}</SwapIndex>' for t in ("1Y", "30Y")
        ),
        "SwaptionVolatilities": '<SwaptionVolatility currency="EUR">SwaptionVolatility/EUR/V</SwaptionVolatility>',
        "DefaultCurves": '<DefaultCurve name="C">Default/EUR/D</DefaultCurve>',
    }
    today = f'<Configuration id="default">{tags(**{f"{name}Id": "default" for name in sections})}</Configuration>'
    today += "".join(f'<{name} id="default">{body}</{name}>' for name, body in sections.items())
    return {
        "quotes.txt": "".join(f"{day(0)} {key} {value!r}\n" for key, value in quotes.items()),
        "fixings.txt": f"{day(0)} {INDEX} {2 * math.expm1(o.rate / 2)!r}\n",
        "conventions.xml": tags(Conventions=conventions),
        "curves.xml": tags(CurveConfiguration=curves),
        "today.xml": tags(TodaysMarket=today),
    }


def simulation_xml(o: argparse.Namespace) -> str:
    def fixed(kind: str, value: float) -> str:
        return tags(Calibrate="N", **{kind: "HullWhite"}, ParamType="Constant", TimeGrid="", InitialValue=value)

    lgm = tags(
        CalibrationType="None",
        Volatility=fixed("VolatilityType", o.sigma),
        Reversion=fixed("ReversionType", o.a),
        ParameterTransformation=tags(ShiftHorizon=o.horizon, Scaling=1),
    )
    currencies = tags(Currency="EUR")
    volatilities = tags(  # the graph's model builder asks for these, though it fits nothing
        SwapIndices="".join(tags(SwapIndex=tags(Name=f"EUR-CMS-{t}", DiscountingIndex=INDEX)) for t in ("1Y", "30Y")),
        SwaptionVolatilities=tags(
            Simulate="false",
            ReactionToTimeDecay="ForwardVariance",
            Currencies=currencies,
            Expiries="1Y,30Y",
            Terms="1Y,30Y",
        ),
    )
    return tags(
        Simulation=tags(
            Parameters=tags(
                Grid=f"{o.dates},{o.months}M",
                Calendar="NullCalendar",
                DayCounter="30/360",
                Sequence=o.sequence,
                Scenario="Simple",
                Seed=o.seed,
                Samples=o.paths,
            ),
            CrossAssetModel=tags(
                DomesticCcy="EUR",
                Currencies=currencies,
                BootstrapTolerance=1e-4,
                Discretization="Euler" if o.graph else "Exact",
                InterestRateModels=f'<LGM ccy="EUR">{lgm}</LGM>',
                ForeignExchangeModels="",
                InstantaneousCorrelations="",
            ),
            Market=tags(
                BaseCurrency="EUR",
                Currencies=currencies,
                YieldCurves=tags(
                    Configuration=tags(
                        Tenors="6M,1Y,2Y,3Y,5Y,7Y,10Y,15Y,20Y,30Y", Interpolation="LogLinear", Extrapolation="Y"
                    )
                ),
                Indices=tags(Index=INDEX),
                AggregationScenarioDataCurrencies=currencies,
                AggregationScenarioDataIndices="",
            )
            + (volatilities if o.graph else ""),
        )
    )


def run_files(o: argparse.Namespace, folder: str) -> dict[str, str]:
    lgm = {
        "Calibration": "None",
        "CalibrationStrategy": "None",
        "Reversion": o.a,
        "ReversionType": "HullWhite",
        "Volatility": o.sigma,
        "VolatilityType": "HullWhite",
        "ShiftHorizon": 0.5,
        "Tolerance": 1e-4,
    }
    grid = {"Scheme": "Douglas", "StateGridPoints": 32, "TimeStepsPerYear": 2, "MesherEpsilon": 1e-4}  # not reported
    plain = product("Swap", "DiscountedCashflows", {}, "DiscountingSwapEngine", {})
    plain += "".join(product(f"{style}Swaption", "LGM", lgm, "FD", grid) for style in ("Bermudan", "European"))

    def engines(engine: str, terms: dict) -> str:
        return product("Swap", "CrossAssetModel", {}, engine, terms) + "".join(
            product(f"{style}Swaption", "LGM", {}, engine, terms) for style in ("Bermudan", "European")
        )

    regression = {
        "Training.Sequence": o.sequence,
        "Training.Seed": o.seed + 1_000,
        "Training.Samples": o.training,
        "Training.BasisFunction": "Monomial",
        "Training.BasisFunctionOrder": o.order,
        "Pricing.Samples": 0,
        "Pricing.Sequence": o.sequence,
        "Pricing.Seed": 1,
        "BrownianBridgeOrdering": "Steps",
        "SobolDirectionIntegers": "JoeKuoD7",
        "MinObsDate": "true",
        "RegressorModel": o.regressors,
    }
    setup = {
        "asofDate": day(0),
        "inputPath": folder,
        "outputPath": f"{folder}/out",
        "logFile": "log.txt",
        "logMask": 7,
        "marketDataFile": "quotes.txt",
        "fixingDataFile": "fixings.txt",
        "implyTodaysFixings": "N",
        "curveConfigFile": "curves.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "today.xml",
        "pricingEnginesFile": "plain.xml",
        "portfolioFile": "portfolio.xml",
        "observationModel": "Disable",
        "baseCurrency": "EUR",
        "nThreads": 1,
        "buildFailedTrades": "false",
    }
    simulation = {
        "active": "Y",
        "amc": "Y",
        "amcTradeTypes": "Swap,Swaption",
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "plain.xml",
        "amcPricingEnginesFile": "amc.xml",
        "baseCurrency": "EUR",
    }
    if o.graph:
        simulation |= {
            "amcCg": "CubeGeneration",
            "amcCgPricingEnginesFile": "graph.xml",
            "xvaCgRegressionOrder": o.order,
        }
    xva = {
        "active": "Y",
        "csaFile": "netting.xml",
        "baseCurrency": "EUR",
        "exposureProfiles": "Y",
        "exposureProfilesByTrade": "N",
        "quantile": o.quantile,
        "calculationType": "Symmetric",
        "allocationMethod": "None",
        "cva": "Y",
    }
    analytics = "".join(
        f'<Analytic type="{name}">{parameters(terms)}</Analytic>'
        for name, terms in {"simulation": simulation, "xva": xva}.items()
    )
    markets = dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation"), "default")
    return {
        "portfolio.xml": tags(Portfolio="".join(trade_xml(n, trade) for n, trade in enumerate(o.trades))),
        "netting.xml": tags(NettingSetDefinitions=tags(NettingSet=tags(NettingSetId="N", ActiveCSAFlag="false"))),
        "plain.xml": tags(
            PricingEngines=plain + tags(GlobalParameters=parameters({"GenerateAdditionalResults": "false"}))
        ),
        "amc.xml": tags(PricingEngines=engines("AMC", regression)),
        "graph.xml": tags(PricingEngines=engines("AMCCG", {})),
        "simulation.xml": simulation_xml(o),
        "ore.xml": tags(ORE=tags(Setup=parameters(setup), Markets=parameters(markets), Analytics=analytics)),
    }


def column(report: object, name: str) -> list[float]:
    return list(report.dataAsReal([report.header(i) for i in range(report.columns())].index(name)))


def measure(o: argparse.Namespace, folder: str) -> dict:
    for name, text in (market_files(o) | run_files(o, folder)).items():
        pathlib.Path(folder, name).write_text(text)
    began = time.process_time()
    settings = ore.Parameters()
    settings.fromFile(f"{folder}/ore.xml")
    app = ore.OREApp(settings, False)
    app.run()
    seconds = time.process_time() - began
    if app.getErrors() or "exposure_nettingset_N" not in app.getReportNames():
        raise SystemExit("\n".join(app.getErrors()) or pathlib.Path(folder, "out", "log.txt").read_text())
    report = app.getReport("exposure_nettingset_N")
    profile = {name.lower(): column(report, name) for name in ("EPE", "ENE", "PFE")}
    return {
        "times": [n * o.months / 12 for n in range(o.dates + 1)],
        **profile,
        "cva": column(app.getReport("xva"), "CVA")[0],
        "value": profile["epe"][0] - profile["ene"][0],
        "cpu_seconds": seconds,
        "ore": ore.__version__,
        "settings": vars(o),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("trades", nargs="+", type=parse_trade, metavar="TRADE")
    add("--rate", type=float, default=0.05)
    add("--a", type=float, default=0.01, help="mean reversion")
    add("--sigma", type=float, default=0.0075)
    add("--paths", type=int, default=8192)
    add("--training", type=int, help="paths for each trade's regressions (default: --paths)")
    add("--months", type=int, default=3, help="between exposure dates")
    add("--dates", type=int, help="number of exposure dates (default: to the last maturity)")
    add("--order", type=int, default=6, help="of the regressions' polynomials")
    add("--regressors", default="Simple", choices=["Simple", "Lagged"], help="Lagged adds the state at past fixings")
    add(
        "--sequence",
        default="SobolBrownianBridge",
        choices=["SobolBrownianBridge", "Burley2020SobolBrownianBridge", "MersenneTwisterAntithetic"],
        help="plain Sobol ignores the seed, so use another to measure the sampling error",
    )
    add("--seed", type=int, default=42)
    add("--horizon", type=float, default=0, help="ORE's ShiftHorizon, in years")
    add("--quantile", type=float, default=0.95)
    add("--hazard", type=float, default=0.02)
    add("--recovery", type=float, default=0.4)
    add("--graph", action="store_true", help="use the computation-graph form of AMC")
    o = parser.parse_args()
    o.training = o.training or o.paths
    o.dates = o.dates or math.ceil(12 * max(trade["end"] for trade in o.trades) / o.months)
    for trade in o.trades:
        if trade["strike"] is None:
            trade["strike"] = 2 * math.expm1(o.rate / 2)
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(o, folder)))


if __name__ == "__main__":
    main()
