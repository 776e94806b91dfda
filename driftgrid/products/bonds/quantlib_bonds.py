"""QuantLib's callable bonds, read flow by flow."""

import datetime
from typing import Any, NoReturn

import numpy as np

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.errors import InputError
from driftgrid.market.quantlib_curves import is_quantlib
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.deferred import ql
from driftgrid.products.bonds.bond import Bond, bond_of
from driftgrid.products.bonds.conventions import DatedPeriods, periods_of_coupons, times_of
from driftgrid.products.bonds.periods import When
from driftgrid.products.bonds.rights import Prices, rights_of
from driftgrid.products.deal import checked_notionals
from driftgrid.products.swap_terms import checked_strikes


def is_quantlib_bond(deal: object) -> bool:
    return is_quantlib(deal, "Bond")


def from_quantlib_bond(bond: Any, today: datetime.date) -> Bond:
    """A zero's day count cannot be seen, so its yields count 30/360 in half-years."""
    if not is_quantlib(bond, "CallableBond", "FixedRateBond", "AmortizingFixedRateBond", "ZeroCouponBond"):
        _refuse(f"the class {type(bond).__name__}, whose terms cannot all be seen")
    flows = list(bond.cashflows())
    coupons = [coupon for coupon in map(ql.as_fixed_rate_coupon, flows) if coupon is not None] or _no_coupons(
        bond, today
    )
    if any(coupon.interestRate().compounding() != ql.Simple for coupon in coupons):
        _refuse("coupons that compound")
    middle = coupons[len(coupons) // 2]
    frequency = 12 / max(round((middle.referencePeriodEnd() - middle.referencePeriodStart()) / 30.44), 1)
    settlement = bond.calendar().advance(ql.Date.from_date(today), bond.settlementDays(), ql.Days)
    periods = periods_of_coupons(coupons, today, bond.calendar(), settlement, frequency)
    principal = [flow for flow in flows if ql.as_coupon(flow) is None]
    repaid_at = periods.payments.searchsorted(times_of(today, [flow.date() for flow in principal]) - SAME_TIME)
    repayments = np.bincount(repaid_at, [flow.amount() for flow in principal], len(coupons)).astype(np.float64)
    rates = checked_strikes([coupon.rate() for coupon in coupons])

    prices: dict[int, dict[When, float | None]] = {ISSUER: {}, HOLDER: {}}
    for right in bond.callability() if is_quantlib(bond, "CallableBond") else ():
        price, time = right.price().amount(), times_of(today, [right.date()])
        if right.price().type() == ql.BondPrice.Dirty:
            period = periods.period_at(time)
            price -= 100 * float((rates[period] * periods.accrued(period, time))[0])
        prices[ISSUER if right.type() == ql.Callability.Call else HOLDER][right.date().to_date()] = price
    schedules = [Prices(side, dict(sorted(own.items()))) for side, own in prices.items() if own]
    rights = rights_of(schedules, periods, 0.0, floats=False)
    _check_no_ex_coupon(periods, rights.times.tolist())
    notionals = checked_notionals([coupon.nominal() for coupon in coupons])
    return bond_of(periods, notionals, rates, rights, repayments=repayments)


def _no_coupons(bond: Any, today: datetime.date) -> list[Any]:
    end, issue = bond.cashflows()[-1].date(), bond.issueDate()
    start = issue if issue != ql.Date() else min(ql.Date.from_date(today), end - 1)
    plain = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    schedule, counter = ql.Schedule(start, end, ql.Period(6, ql.Months), *plain), ql.Thirty360(ql.Thirty360.BondBasis)
    return list(map(ql.as_fixed_rate_coupon, ql.FixedRateLeg(schedule, counter, [bond.notionals()[0]], [0.0])))


def _check_no_ex_coupon(periods: DatedPeriods, times: list[float]) -> None:
    for coupon, payment in zip(periods.coupons, periods.payments.tolist(), strict=True):
        if (day := coupon.ex_coupon) is not None:
            start = periods.time_of(day)
            if any(start <= time < payment - SAME_TIME for time in times):
                _refuse(f"an exercise in the ex-coupon period from {day}")


def _refuse(feature: str) -> NoReturn:
    raise InputError(f"The QuantLib bond has {feature}. Give its terms to a CallableBond.")
