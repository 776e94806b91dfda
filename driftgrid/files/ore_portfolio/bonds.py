"""Callable bonds whose terms are in the trade itself."""

import datetime
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.fixings import coupon_rates_paid, fixed_rates
from driftgrid.files.ore_portfolio.legs import LegTerms, leg_in
from driftgrid.files.ore_portfolio.schedules import calendar_in, days_in, for_each
from driftgrid.files.ore_portfolio.terms import TradeTerms
from driftgrid.market.curve import Curve
from driftgrid.market.dates import quantlib_date, years_from
from driftgrid.market.sensitivities import Curves
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import ql
from driftgrid.products.bonds.bond import bond_of
from driftgrid.products.bonds.conventions import Coupon, DatedPeriods
from driftgrid.products.bonds.floater import Floater, coupon_at
from driftgrid.products.bonds.periods import When
from driftgrid.products.bonds.rights import Prices, rights_of
from driftgrid.products.deal import Deal, checked_notionals

_LOWEST_PRICE, _HIGHEST_PRICE = 0.02, 10.0
_MOST_SETTLEMENT = 30  # days


class Right(NamedTuple):
    day: datetime.date
    until: datetime.date | None  # if it holds on every day between
    price: float  # per 100
    accruals_in_price: int  # how many times the accrued interest must come off to leave a clean price


@dataclass(frozen=True)
class BondTerms(TradeTerms):
    """Its legs follow one another."""

    notionals: Floats
    floater: Floater | None
    rights: dict[int, list[Right]]
    calendar: Element
    settlement_days: int

    def deal(self, today: datetime.date, curves: Curves) -> Deal:
        periods, last, floater, current_rate = self._periods(today), self.legs[-1], self.floater, None
        rates = np.concatenate([leg.rates * (math.nan if leg.floating else 1.0) for leg in self.legs])
        floats = floater is not None
        if last.floating and floater:
            first = len(rates) - len(last.periods)
            known = fixed_rates(last, self.notionals[first:], today, curves[1] or curves[0])
            if known and last.floating.rules.overnight and today < last.periods[len(known) - 1].end:
                current_rate = known.pop()
            rates[first : first + len(known)] = coupon_at(floater, np.array(known))
            floater = floater if np.isnan(rates[-1]) else None
        schedules = [each for side, rights in self.rights.items() for each in _prices(side, rights, periods, rates)]
        return bond_of(
            periods,
            self.notionals,
            rates,
            rights_of(schedules, periods, 0.0, floats=floats),
            floater=floater,
            current_rate=current_rate,
            position="short" if last.pays else "long",
        )

    def received(self, first: datetime.date, last: datetime.date, projection: Curve) -> float:
        rates = np.concatenate([coupon_rates_paid(leg, first, last, projection) for leg in self.legs])
        if self.floater:
            floats = slice(-len(self.legs[-1].rates), None)
            rates[floats] = coupon_at(replace(self.floater, gearing=1.0, spread=0.0), rates[floats])
        cash = self.notionals * np.concatenate([leg.accruals for leg in self.legs]) * rates
        cash -= np.diff(self.notionals, append=0.0)
        paid = np.concatenate([leg.paid_between(first, last) for leg in self.legs])
        return float(cash @ paid) * (-1 if self.legs[-1].pays else 1)

    def _with_legs(self, legs: tuple[LegTerms, ...]) -> Self:
        return replace(self, legs=legs, floater=self.floater and replace(self.floater, spread=legs[-1].rates.item(0)))

    def _left_on(self, day: datetime.date, curves: Curves) -> Deal | None:
        return self.deal(day, curves) if day < self.legs[-1].payments[-1] else None

    def _periods(self, today: datetime.date) -> DatedPeriods:
        in_years, last = [leg.on(today) for leg in self.legs], self.legs[-1]
        times = years_from(today, [self.legs[0].days[0], *(day for leg in self.legs for day in leg.days[1:])])
        settles = calendar_in(self.calendar).advance(quantlib_date(today), self.settlement_days, ql.Days).to_date()
        running = next((leg for leg in self.legs if leg.days[-1] > today), last)
        first, end = running.periods[len(running.periods) // 2].regular
        return DatedPeriods(
            times=times,
            accruals=np.concatenate([leg.accruals for leg in self.legs]),
            payments=np.concatenate([leg.payments for leg in in_years]),
            settlement=max((settles - today).days / 365, times.item(0)),
            frequency=12 / min(max(round((end - first).days / 30.44), 1), 12),
            today=today,
            rules=last.floating.rules if last.floating else None,
            coupons=[Coupon(start, end, leg.year_fraction) for leg in self.legs for start, end, _ in leg.periods],
            rolled=lambda day: day,
        )


def _prices(side: int, rights: list[Right], periods: DatedPeriods, rates: Floats) -> list[Prices]:
    listed: dict[When, float | None] = {}
    windows: dict[When, float | None] = {}
    for day, until, price, accruals_in_price in rights:
        if until:
            windows |= {day: price, until: None}
        else:
            time = np.array([periods.time_of(day)])
            period = periods.period_at(time)
            accrued = np.nan_to_num(rates[period]) * periods.accrued(period, time) * (time < periods.times[-1])
            listed[day] = price - 100 * accruals_in_price * accrued.item()
    return [Prices(side, own, own is windows) for own in (listed, windows) if own]


def bond_in(data: Element) -> BondTerms:
    bond = data["BondData"]
    if not (given := bond.all("LegData")):
        bond.fail("has no LegData, and reference data is not read. Copy the bond's terms into the trade")
    legs = [leg_in(each, of_a_bond=True) for each in given]
    for earlier, later in pairwise(legs):
        if earlier.floating or (earlier.days[-1], earlier.pays, earlier.currency) != (
            later.days[0],
            later.pays,
            later.currency,
        ):
            bond.fail(
                "has legs that do not follow one another, with one Payer and Currency and any Floating one last. "
                "Check them"
            )
    if bond["CreditRisk"].answer(True) and bond["CreditCurveId"]:
        bond["CreditCurveId"].refuse(", and no credit curve is read. To price without it, set CreditRisk to false")
    for name in (
        "SecurityId",
        "IssuerId",
        "IssueDate",
        "CreditCurveId",
        "CreditGroup",
        "ReferenceCurveId",
        "IncomeCurveId",
        "VolatilityCurveId",
    ):
        bond[name].ignore()
    size = bond["BondNotional"].number() if bond["BondNotional"] else 1.0
    notionals = size * np.concatenate([leg.notionals for leg in legs])
    if notionals.min() <= 0 or (np.diff(notionals) > 0).any():
        bond.fail("has a BondNotional or Notionals that rise, or are not above zero. Check them")
    calendar_in(bond["Calendar"])
    floater = _floater(given[-1]["FloatingLegData"], legs[-1]) if legs[-1].floating else None
    sides = {ISSUER: data["CallData"], HOLDER: data["PutData"]}
    rights = {side: _rights_in(own, floats=floater is not None) for side, own in sides.items() if own}
    days = bond["SettlementDays"].count(_MOST_SETTLEMENT)
    return BondTerms(tuple(legs), checked_notionals(notionals), floater, rights, bond["Calendar"], days)


def _floater(data: Element, leg: LegTerms) -> Floater:
    assert leg.floating is not None
    caps, floors = (for_each(leg.days[:-1], data[name], Element.rate, math.inf) for name in ("Caps", "Floors"))
    terms = {"Spreads": leg.rates.tolist(), "Gearings": leg.floating.gearings.tolist(), "Caps": caps, "Floors": floors}
    for name, values in terms.items():
        if len(set(values)) > 1:
            data[name].fail("change from period to period, and a bond's floating coupon has one of each. Keep one")
    cap, floor = (each[0] if math.isfinite(each[0]) else None for each in (caps, floors))
    return Floater(spread=terms["Spreads"][0], gearing=terms["Gearings"][0], cap=cap, floor=floor)


def _rights_in(data: Element, *, floats: bool) -> list[Right]:
    def price_in(price: Element) -> float:
        if not _LOWEST_PRICE <= price.number() <= _HIGHEST_PRICE:
            price.refuse(". Give a fraction of the notional, such as 1.02")
        return 100 * price.number()

    days = days_in(data["ScheduleData"])
    american = for_each(days, data["Styles"], lambda each: each.word(("Bermudan", "American")) == "American")
    dirty = for_each(days, data["PriceTypes"], lambda each: each.word(("Clean", "Dirty")) == "Dirty", False)
    with_accrual, prices = (
        for_each(days, data["IncludeAccruals"], Element.answer, True),
        for_each(days, data["Prices"], price_in),
    )
    if any(american) and (floats or len(days) < 2):
        data["Styles"].fail("has American, which needs fixed coupons, and a first and a last date. Check them")
    rights = []
    for i, (day, following) in enumerate(zip(days, [*days[1:], None], strict=True)):
        rights.append(Right(day, following if american[i] else None, prices[i], dirty[i] + (not with_accrual[i])))
        if rights[-1].until and rights[-1].accruals_in_price:
            data.fail("is American with a Dirty price or no IncludeAccrual. Only a clean price with accrual is priced")
    return rights
