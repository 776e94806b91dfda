"""A trade for each term of an ORE portfolio that is honoured."""

import datetime
import json
import re

from ore_xml import TODAY, bond, fixed, floating, history, option, rights, rules, swap, tags, values_by_ore

EURIBOR = {"2023-12-18": 0.039, "2024-03-15": 0.0385, "2024-03-18": 0.0381}
ESTR = {str(TODAY - datetime.timedelta(n)): 0.03 + n * 1e-5 for n in range(1, 400) if (TODAY.weekday() - n) % 7 < 5}
ESTR = {
    day: rate for day, rate in ESTR.items() if day[5:] not in ("12-25", "12-26", "01-01", "04-07", "04-10", "05-01")
}
FIXINGS = [f"{day} EUR-EURIBOR-6M {rate}" for day, rate in EURIBOR.items()]
FIXINGS += [f"{day} EUR-ESTER {rate}" for day, rate in ESTR.items()]


def seasoned(start="2022-12-20", end="2030-12-20"):
    return fixed(rules("1Y", start, end)), floating(rules("6M", start, end), data=history(EURIBOR))


def overnight(start, **others):
    schedule = rules("1Y", start, f"2030{start[4:]}")
    return fixed(schedule, **others), floating(schedule, "EUR-ESTER", history(ESTR), **others)


def amortising(kind, value, frequency="1Y", **others):
    block = tags(Type=kind, Value=value, StartDate="2026-03-01", Frequency=frequency, Underflow="false", **others)
    terms = {"Amortizations": tags(AmortizationData=block)}
    return fixed(**terms), floating(**{} if kind == "Annuity" else terms)


def listed(*days, **others):
    return tags(Dates=tags(**others, Dates=tags(Date=list(days))))


STEPS = '<Rate>0.02</Rate><Rate startDate="2027-03-21">0.03</Rate><Rate startDate="2029-03-21">0.05</Rate>'
PREMIUMS = tags(Premium=[tags(Amount=9000, Currency="EUR", PayDate=day) for day in ("2024-01-05", "2026-01-05")])
SHARES = '<ExerciseFee type="Percentage">0.01</ExerciseFee><ExerciseFee type="Absolute">-2000</ExerciseFee>'
COUPON_DAYS, WINDOW = ("2025-03-20", "2026-03-20", "2028-03-20"), ("2025-06-02", "2028-06-01")
LATER = ("2025-12-18", "2027-12-16")

SWAPS = {
    "plain": swap(),
    "receiver": swap(fixed(pays="N"), floating(pays="Y")),
    "rates-by-period": swap(fixed(rate=[0.01, 0.02, 0.04])),
    "rates-by-date": swap(fixed(FixedLegData=tags(Rates=STEPS))),
    "notionals": swap(fixed(Notionals=tags(Notional=[1e6, 2e6, 5e5]))),
    "spreads": swap(None, floating(data=tags(Spreads=tags(Spread=[0.01, -0.002]), Gearings=tags(Gearing=[1.5, 0.5])))),
    "day-counts": swap(fixed(DayCounter="ACT/ACT", LastPeriodDayCounter="A360"), floating(DayCounter="30E/360")),
    "icma-stubs": swap(fixed(rules("1Y", FirstDate="2025-08-14", LastDate="2029-08-14"), DayCounter="ActActISMA")),
    "backward": swap(fixed(rules("1Y", end="2031-01-31", Rule="Backward")), floating(rules("6M", end="2031-01-31"))),
    "month-ends": swap(fixed(rules("6M", "2025-02-28", "2031-02-28", EndOfMonth="true", Convention="U"))),
    "calendars": swap(fixed(rules("3M", "2025-07-04", Calendar="US,UK", Convention="P", TermConvention="U"))),
    "zero": swap(fixed(rules("1Y", Rule="Zero"))),
    "listed": swap(fixed(listed("2025-03-22", "2027-12-25", "2031-03-20", Calendar="TARGET", Convention="F"))),
    "joined": swap(fixed(rules("1M", "2025-01-20", "2025-03-20") + rules("1Y"))),
    "lags": swap(fixed(PaymentLag=10, PaymentCalendar="JP"), floating(PaymentLag="5D")),
    "payment-dates": swap(fixed(rules("3Y"), PaymentDates=tags(PaymentDate=["2028-04-15", "2031-05-01"]))),
    "seasoned": swap(*seasoned()),
    "starts-today": swap(*seasoned("2023-03-19", "2030-03-19")),
    "fixed-yesterday": swap(*seasoned("2024-03-20", "2030-03-20")),
    "overnight": swap(*overnight("2023-06-20", PaymentLag=1)),
    "overnight-unpaid": swap(*overnight("2023-03-18", PaymentLag=2)),
    "fixed-amount": swap(*amortising("FixedAmount", 300_000)),
    "of-initial": swap(*amortising("RelativeToInitialNotional", 0.1, EndDate="2029-01-01")),
    "of-previous": swap(*amortising("RelativeToPreviousNotional", 0.2, "2Y")),
    "annuity": swap(*amortising("Annuity", 150_000)),
    "linear": swap(*amortising("LinearToMaturity", 0)),
    "exercised": option(
        *seasoned(), days=("2023-12-18", *LATER), LongShort="Short", ExerciseData=tags(Date="2023-12-18")
    ),
    "after-notice": option(
        *seasoned(), days=("2023-12-21", *LATER), NoticePeriod="5D", ExerciseData=tags(Date="2023-12-15")
    ),
    "cancelled": option(*seasoned(), "CallableSwap", ("2024-03-01", *LATER), ExerciseData=tags(Date="2024-03-01")),
}
OPTIONS = {
    "bermudan": option(),
    "european": option(Style="European", days=["2026-03-18"]),
    "short-with-premiums": option(LongShort="Short", Premiums=PREMIUMS),
    "one-premium": option(PremiumAmount=5000, PremiumCurrency="EUR", PremiumPayDate="2025-01-06"),
    "cash": option(Settlement="Cash", SettlementMethod="CollateralizedCashPrice"),
    "notice": option(days=COUPON_DAYS, NoticePeriod="40D", NoticeCalendar="TARGET", NoticeConvention="P"),
    "fees": option(ExerciseFees=SHARES, ExerciseFeeSettlementPeriod="2Y"),
    "schedule": option(ExerciseDates=None, ExerciseSchedule=rules("1Y", end="2030-03-20")),
    "amortising": option(*amortising("FixedAmount", 150_000), ExerciseFees=SHARES),
    "own-day-count": option(None, floating(DayCounter="A365", PaymentLag=5)),
    "callable": option(*seasoned(), "CallableSwap", LATER, Premiums=PREMIUMS),
    "called-by-them": option(*seasoned(), "CallableSwap", LATER, LongShort="Short", ExerciseFees=SHARES),
}
CALLS, SINKING = ["2027-09-20", "2029-06-20"], {"Notionals": tags(Notional=[1e6] * 5 + [5e5])}
COUPONS = rules("1Y", "2023-06-20", "2031-06-20", Convention="U")
MARGIN = history(EURIBOR) + tags(Spreads=tags(Spread=0.004))
RIGHTS = {  # a bond's leg, calls and puts
    "stepped": (None, rights(CALLS, [1.02, 1.0]), None),
    "put-and-call": (None, rights(CALLS, 1.01), rights(["2028-09-20"], 0.99)),
    "dirty": (None, rights(["2027-01-20"], 1.01, kind="Dirty"), None),
    "no-accrual": (None, rights(["2027-01-20"], 1.01, accrual="false"), None),
    "sinking-short": (fixed(COUPONS, **SINKING), rights(["2029-09-20"], 1.0), None),
    "floater": (floating(rules("6M", "2023-06-20", "2030-12-20"), data=MARGIN), rights(["2028-06-20"], 1.0), None),
}
BONDS = {name: bond(*terms) for name, terms in RIGHTS.items()}
BONDS |= {f"{name} straight": bond(terms[0]) for name, terms in RIGHTS.items()}
FROM_THE_CALL = {"start": WINDOW[0], "Rule": "Backward"}
FOR_ORE_ALONE = {
    "Bond": re.sub("</?CallableBondData>", "", bond(BondNotional=2)).replace("CallableBond", "Bond"),
    "stubs": option(fixed(rules("1Y", **FROM_THE_CALL)), floating(rules("6M", **FROM_THE_CALL)), days=WINDOW[:1]),
}

if __name__ == "__main__":  # ORE and QuantLib wrap the same classes, so each has a process of its own
    import ORE

    print(json.dumps(values_by_ore(ORE, SWAPS | OPTIONS | BONDS | FOR_ORE_ALONE, FIXINGS)))
