"""Small ORE portfolios, one market for them, and ORE's own values in that market."""

import datetime
import tempfile

import numpy as np

import driftgrid as dg

TODAY = datetime.date(2024, 3, 19)
DAYS = np.array([1, 365, 1826, 3652, 7305])
DISCOUNTS = {"D": np.exp(-np.array([0.02, 0.02, 0.026, 0.03, 0.031]) * DAYS / 365)}
DISCOUNTS["F"] = DISCOUNTS["D"] * np.exp(-0.002 * DAYS / 365)
VOLATILITY, REVERSION, NOTIONAL = 0.01, 0.03, 1_000_000


def tags(**children):
    """A list repeats its tag, and None leaves it out."""
    listed = ((name, each if isinstance(each, list) else [each]) for name, each in children.items() if each is not None)
    return "".join(f"<{name}>{each}</{name}>\n" for name, values in listed for each in values)


def rules(tenor, start="2025-03-20", end="2031-03-20", **others):
    usual = {"StartDate": start, "EndDate": end, "Tenor": tenor, "Calendar": "TARGET", "Convention": "MF"}
    return tags(Rules=tags(**usual | others))


def leg(kind, pays, schedule, day_count, **others):
    usual = {"LegType": kind, "Payer": pays, "Currency": "EUR", "Notionals": tags(Notional=NOTIONAL)}
    return tags(**usual | {"DayCounter": day_count, "PaymentConvention": "MF", "ScheduleData": schedule} | others)


def fixed(schedule=None, rate=0.03, pays="true", **others):
    others = {"FixedLegData": tags(Rates=tags(Rate=rate))} | others
    return leg("Fixed", pays, schedule or rules("1Y"), "30/360", **others)


def floating(schedule=None, index="EUR-EURIBOR-6M", data="", pays="false", **others):
    return leg("Floating", pays, schedule or rules("6M"), "A360", FloatingLegData=tags(Index=index) + data, **others)


def trade(kind, data, name="T", netting_set="N"):
    envelope = tags(CounterParty="A", NettingSetId=netting_set, AdditionalFields="")
    return f'<Trade id="{name}">{tags(TradeType=kind, Envelope=envelope, **{f"{kind}Data": data})}</Trade>'


def swap(first=None, second=None, **names):
    return trade("Swap", tags(LegData=[first or fixed(), second or floating()]), **names)


def option(first=None, second=None, kind="Swaption", days=("2025-03-18", "2026-03-18", "2028-03-16"), **others):
    usual = {"LongShort": "Long", "OptionType": "Call", "Style": "Bermudan", "Settlement": "Physical"}
    terms = tags(**usual | {"PayOffAtExpiry": "false", "ExerciseDates": tags(ExerciseDate=list(days))} | others)
    return trade(kind, tags(OptionData=terms, LegData=[first or fixed(), second or floating()]))


def cap(data=None, **others):
    return trade("CapFloor", tags(**{"LongShort": "Long", "LegData": data or floating()} | others))


def rights(days, prices, style="Bermudan", kind="Clean", accrual="true"):
    return tags(
        ScheduleData=tags(Dates=tags(Dates=tags(Date=days))),
        Styles=tags(Style=style),
        Prices=tags(Price=prices),
        PriceTypes=tags(PriceType=kind),
        IncludeAccruals=tags(IncludeAccrual=accrual),
    )


def bond(legs=None, calls=None, puts=None, **others):
    usual = {"SecurityId": "B", "ReferenceCurveId": "EUR-ESTER", "SettlementDays": 2, "Calendar": "TARGET"}
    legs = legs or fixed(rules("1Y", "2023-06-20", "2031-06-20", Convention="U"), 0.035, "false")
    terms = tags(**usual | {"IssueDate": "2023-06-20", "CreditRisk": "false", "LegData": legs} | others)
    return trade("CallableBond", tags(BondData=terms, CallData=calls, PutData=puts))


def history(rates):
    return tags(HistoricalFixings="".join(f'<Fixing fixingDate="{day}">{rate}</Fixing>' for day, rate in rates.items()))


def portfolio(trades):
    """From a mapping of ids to trades."""
    named = (each.replace('id="T"', f'id="{name}"') for name, each in trades.items())
    return f'<?xml version="1.0"?>\n{tags(Portfolio="".join(named))}'


def market(*, two_curves=True, quotes=None):
    curve, projection = (dg.Curve.from_discount_factors(DAYS / 365, DISCOUNTS[name]).as_of(TODAY) for name in "DF")
    quotes = quotes or dg.HullWhite(VOLATILITY)
    return dg.Market(curve, quotes, forward_curve=projection if two_curves else None, mean_reversion=REVERSION)


def values_by_ore(ore, trades, fixings):
    """EURIBOR is projected from the second curve, and ESTR from the first."""

    def parameters(**values):
        return "".join(f'<Parameter name="{name}">{value}</Parameter>' for name, value in values.items())

    def product(kind, model, own, engine, settings):
        terms = tags(Model=model, ModelParameters=own, Engine=engine, EngineParameters=settings)
        return f'<Product type="{kind}">{terms}</Product>'

    quotes, curves = {}, []
    for name, discounts in DISCOUNTS.items():
        own = {
            f"DISCOUNT/RATE/EUR/{name}/{TODAY + datetime.timedelta(int(d))}": p
            for d, p in zip(DAYS, discounts, strict=True)
        }
        segments = tags(Direct=tags(Type="Discount", Quotes=tags(Quote=list(own)), Conventions="Z"))
        curves.append(tags(CurveId=name, CurveDescription="", Currency="EUR", DiscountCurve="", Segments=segments))
        quotes |= own
    model = parameters(Calibration="None", CalibrationStrategy="None", Reversion=REVERSION, ReversionType="HullWhite")
    model += parameters(Volatility=VOLATILITY, VolatilityType="HullWhite", ShiftHorizon=0.5, Tolerance=1e-4)
    model += parameters(ExerciseTimeStepsPerYear=48, ReferenceCalibrationGrid="40,1Y")
    grid = parameters(sy=5, ny=20, sx=5, nx=20)
    kinds = [
        f"{style}Swaption{more}" for style in ("European", "Bermudan", "American") for more in ("", "_NonStandard")
    ]
    engines = "".join(product(kind, "LGM", model, "Grid", grid) for kind in [*kinds, "CallableBond"])
    engines += product("Swap", "DiscountedCashflows", "", "DiscountingSwapEngine", "")
    engines += product("Bond", "DiscountedCashflows", "", "DiscountingRiskyBondEngine", parameters(TimestepPeriod="6M"))
    engines += tags(GlobalParameters=parameters(ContinueOnCalibrationError="true", AllowModelFallbacks="true"))
    indices = {"EUR-EURIBOR-6M": "F", "EUR-EURIBOR-3M": "F", "EUR-ESTER": "D"}
    todays = (
        '<Configuration id="default"/><DiscountingCurves id="default"><DiscountingCurve currency="EUR">Yield/EUR/D'
        '</DiscountingCurve></DiscountingCurves><IndexForwardingCurves id="default">'
        + "".join(f'<Index name="{index}">Yield/EUR/{name}</Index>' for index, name in indices.items())
        + "</IndexForwardingCurves>"
    )
    conventions = ore.Conventions()
    conventions.fromXMLString(tags(Conventions=tags(Zero=tags(Id="Z", TenorBased="false", DayCounter="A365"))))
    with tempfile.TemporaryDirectory() as scratch:
        inputs = ore.InputParameters()
        inputs.setAsOfDate(str(TODAY))
        inputs.setConventions(conventions)
        inputs.setBaseCurrency("EUR")
        inputs.setResultsPath(scratch)
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setBuildFailedTrades(False)
        inputs.setCurveConfigs(tags(CurveConfiguration=tags(YieldCurves=tags(YieldCurve=curves))))
        inputs.setTodaysMarketParams(tags(TodaysMarket=todays))
        inputs.setPricingEngine(tags(PricingEngines=engines))
        inputs.setPortfolio(portfolio(trades))
        inputs.insertAnalytic("NPV")
        app = ore.OREApp(inputs, f"{scratch}/log.txt", 3, False)
        app.run(
            ore.StrVector([f"{TODAY} {key} {float(value)!r}" for key, value in quotes.items()]), ore.StrVector(fixings)
        )
        report = app.getReport("npv")
        column = {report.header(i): i for i in range(report.columns())}
        return dict(zip(report.dataAsString(column["TradeId"]), report.dataAsReal(column["NPV"]), strict=True))
