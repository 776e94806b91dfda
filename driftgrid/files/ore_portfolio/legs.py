"""A leg as its LegData gives it: dates and numbers, which hold for any valuation date."""

import datetime
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from driftgrid.contract.legs import Leg
from driftgrid.errors import InputError
from driftgrid.files.ore_portfolio import schedules
from driftgrid.files.ore_portfolio.amortisation import notionals_in
from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.schedules import Accrual, for_each
from driftgrid.market import dates
from driftgrid.market.indices import INDICES, SwapConventions
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.deferred import ql

STAND_INS = {"EUR-EONIA": "ESTR", "USD-FedFunds": "SOFR"}  # whose swaps have the same conventions
_INDICES = {
    **{"EUR-EURIBOR-3M": "EURIBOR3M", "EUR-EURIBOR-6M": "EURIBOR6M", "EUR-ESTER": "ESTR", "USD-SOFR": "SOFR"},
    **{"GBP-SONIA": "SONIA", "JPY-TONAR": "TONA", "CHF-SARON": "SARON", "CAD-CORRA": "CORRA", "AUD-AONIA": "AONIA"},
    **STAND_INS,
    "EUR-ESTR": "ESTR",
}
_INDICES |= {f"{name}-1D": index for name, index in _INDICES.items() if INDICES[index].overnight}
_EXCHANGES = ("NotionalInitialExchange", "NotionalFinalExchange", "NotionalAmortizingExchange")
_MOST_LAG, _MOST_GEARING = 30, 20.0
_ROLLED, _LONG_STUB = 10, 31  # days by which a period may differ from its index's


@dataclass(frozen=True, eq=False)
class Floating:
    name: str  # ORE's
    index: str  # a key of INDICES
    gearings: Floats
    fixings: dict[datetime.date, float]

    @property
    def rules(self) -> SwapConventions:
        return INDICES[self.index]


@dataclass(frozen=True, eq=False)
class LegTerms:
    pays: bool
    currency: str
    periods: list[Accrual]
    payments: list[datetime.date]
    day_counts: list[str]
    accruals: Floats
    notionals: Floats
    rates: Floats  # fixed, or the spreads
    floating: Floating | None

    @property
    def days(self) -> list[datetime.date]:
        return [self.periods[0].start, *(period.end for period in self.periods)]

    def paid_between(self, first: datetime.date, last: datetime.date) -> Flags:
        """By period. What is due on a valuation date counts as paid."""
        return np.array([first < day <= last for day in self.payments])

    def year_fraction(self, start: datetime.date, end: datetime.date) -> float:
        """Within the period that runs to `end`, or past it."""
        own = min(bisect_left(self.periods, end, key=lambda period: period.end), len(self.periods) - 1)
        return schedules.year_fraction(self.day_counts[own], self.periods[own], start, end)

    def on(self, today: datetime.date) -> Leg:
        """A floating leg accrues as its index does. Its gearing, and its own day count, go into its notionals."""
        times, payments = dates.years_from(today, self.days), dates.years_from(today, self.payments)
        if payments[-1] > MAX_YEARS:
            raise InputError(f"A leg ends on {self.payments[-1]}, over {MAX_YEARS:g} years after {today}. Check both.")
        if self.floating is None:
            return Leg(times, self.accruals, self.notionals, self.rates, payments)
        accruals, gearings = dates.year_fractions(self.floating.rules.floating_count, self.days), self.floating.gearings
        ratios = np.where(np.isclose(self.accruals, accruals, 1e-12, 0), 1.0, self.accruals / accruals)
        return Leg(times, accruals, self.notionals * gearings * ratios, self.rates / gearings, payments)


def leg_in(leg: Element, *, of_a_bond: bool = False) -> LegTerms:
    floats = leg["LegType"].word(("Fixed", "Floating")) == "Floating"
    currency, (periods, calendar) = leg["Currency"].text().upper(), schedules.accruals_in(leg["ScheduleData"])
    starts, day_counts = (
        [each.start for each in periods],
        [leg["DayCounter"].choice(schedules.DAY_COUNTS)] * len(periods),
    )
    if leg["LastPeriodDayCounter"] and not floats:
        day_counts[-1] = leg["LastPeriodDayCounter"].choice(schedules.DAY_COUNTS)
    accruals = np.array(
        [schedules.year_fraction(name, p, p.start, p.end) for name, p in zip(day_counts, periods, strict=True)]
    )
    if accruals.min() <= 0:
        leg["ScheduleData"].fail(f"has a period from {starts[accruals.argmin()]} that accrues nothing. Remove it")
    data = leg["FloatingLegData" if floats else "FixedLegData"]
    rates = np.array(for_each(starts, data["Spreads" if floats else "Rates"], Element.rate, 0.0 if floats else None))
    leg["StrictNotionalDates"].must_be(False, Element.answer)
    leg["NotionalPaymentLag"].must_be(0, lambda each: each.count(_MOST_LAG))
    for name in _EXCHANGES:
        if of_a_bond and name != _EXCHANGES[0]:  # it repays its notional in any case
            leg["Notionals"]["Exchanges"][name].answer(False)
        else:
            leg["Notionals"]["Exchanges"][name].must_be(False, Element.answer)
    return LegTerms(
        leg["Payer"].answer(),
        currency,
        periods,
        _payments(leg, periods, calendar),
        day_counts,
        accruals,
        np.array(notionals_in(leg, starts, None if floats else (rates * accruals).tolist())),
        rates,
        _floating(data, periods, currency) if floats else None,
    )


def _payments(leg: Element, periods: list[Accrual], calendar: Any) -> list[datetime.date]:
    convention, lag = schedules.convention_in(leg["PaymentConvention"], "F"), leg["PaymentLag"].count(_MOST_LAG)
    days, listed = [period.end for period in periods], leg["PaymentDates"]
    if leg["PaymentCalendar"] or listed:
        calendar = schedules.calendar_in(leg["PaymentCalendar"])
    if listed:
        days = [each.date() for each in listed.all("PaymentDate")]
        if len(days) != len(periods) or lag:
            listed.fail(f"has {len(days):,} dates for {len(periods):,} periods. Give one each, and no PaymentLag")
    paid = [calendar.advance(dates.quantlib_date(day), lag, ql.Days, convention).to_date() for day in days]
    for period, day in zip(periods, paid, strict=True):
        if not -_ROLLED < (day - period.end).days <= 2 * _MOST_LAG:
            listed.fail(f"pays the period to {period.end} on {day}. Only payment at or soon after its end is priced")
    if any(later < earlier for earlier, later in pairwise(paid)):
        listed.fail("has dates that do not rise. Sort them")
    return paid


def _floating(data: Element, periods: list[Accrual], currency: str) -> Floating:
    index = data["Index"].choice(_INDICES)
    rules = INDICES[index]
    if rules.currency != currency:
        data["Index"].refuse(f", and the leg is in {currency[:60]}. Only one currency can be priced")
    data["IsInArrears"].must_be(rules.overnight, Element.answer)
    data["FixingDays"].must_be(0 if rules.overnight else rules.spot_days, lambda each: each.count(_MOST_LAG))
    for name in ("Lookback", "RateCutoff"):
        data[name].must_be(0, lambda each: each.count(_MOST_LAG))
    for name in ("IsAveraged", "HasSubPeriods", "IncludeSpread", "NakedOption", "LocalCapFloor", "ObservationShift"):
        data[name].must_be(False, Element.answer)
    for number, (start, end, _) in enumerate(periods if rules.floating_months else ()):
        overrun = (end - dates.add_months(start, rules.floating_months or 0, start.day)).days
        if abs(overrun) > _ROLLED and (0 < number < len(periods) - 1 or overrun > _LONG_STUB + _ROLLED):
            data["Index"].refuse(
                f", and is paid over the {(end - start).days} days from {start}. Match the schedule to it"
            )
    gearings = np.array(for_each([each.start for each in periods], data["Gearings"], Element.number, 1.0))
    if not 1 / _MOST_GEARING <= gearings.min() <= gearings.max() <= _MOST_GEARING:
        data["Gearings"].fail(f"can be priced only from {1 / _MOST_GEARING:g} to {_MOST_GEARING:g}. Check them")
    fixings: dict[datetime.date, float] = {}
    for each in data["HistoricalFixings"].all("Fixing"):
        if fixings.setdefault(day := each.attribute("fixingDate").date(), each.rate()) != each.rate():
            each.refuse(f", and {day} has another fixing. Keep one")
    return Floating(data["Index"].text(), index, gearings, fixings)


def premiums_in(parent: Element, currency: str) -> list[tuple[datetime.date, float]]:
    """What the option's buyer pays, and when."""
    premiums = [(each["Amount"], each["Currency"], each["PayDate"]) for each in parent["Premiums"].all("Premium")]
    premiums.append((parent["PremiumAmount"], parent["PremiumCurrency"], parent["PremiumPayDate"]))
    paid = []
    for amount, unit, day in premiums:
        if not (amount and amount.number()):
            unit.ignore()
            day.ignore()
        elif unit.text().upper() != currency:
            unit.refuse(f", and the trade is in {currency[:60]}. Only one currency can be priced")
        else:
            paid.append((day.date(), amount.number()))
    return paid


def sum_between(first: datetime.date, last: datetime.date, payments: list[tuple[datetime.date, float]]) -> float:
    return sum(amount for day, amount in payments if first < day <= last)


def receipts_on(today: datetime.date, payments: list[tuple[datetime.date, float]], sign: float) -> Floats:
    """(2, payments): the times and the amounts of those still to come, if `sign` is 1 for whoever makes them."""
    ahead = [((day - today).days / 365, -sign * amount) for day, amount in payments if day > today and amount]
    return np.array(ahead).reshape(-1, 2).T
