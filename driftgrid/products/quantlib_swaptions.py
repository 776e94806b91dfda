"""QuantLib's swaptions, read coupon by coupon."""

import datetime
from functools import partial
from typing import Any, NoReturn

import numpy as np

from driftgrid.contract.legs import Leg
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve
from driftgrid.market.dates import DayCount, years_from
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.quantlib_curves import SAMPLING_ERROR, is_quantlib
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import ql
from driftgrid.products.deal import checked_notionals
from driftgrid.products.quantlib_probes import exercise_of, rebates, settles_by_par_yield
from driftgrid.products.swap_terms import accrued_on, checked_strikes
from driftgrid.products.swaptions import Swaption

_USUAL_NOTICE = 7 / 365
_SAME_SWAPS = {"EONIA": "ESTR", "FEDFUNDS": "SOFR", "TONAR": "TONA"}


def is_quantlib_swaption(deal: object) -> bool:
    return is_quantlib(deal, "Swaption", "NonstandardSwaption", "FloatFloatSwaption")


def from_quantlib(swaption: Any, today: datetime.date) -> Swaption:
    """Exercise is decided on the exercise date, and delivers the coupons that start then or later, as in QuantLib.

    American exercise starts the swap that day, as `american=True` does.
    """
    swap = _underlying(swaption)
    fixed = [ql.as_fixed_rate_coupon(flow) for flow in swap.fixedLeg()]
    floating = [ql.as_floating_rate_coupon(flow) for flow in swap.floatingLeg()]
    if any(coupon is None for coupon in fixed + floating):
        _refuse("capital exchange", "Build the swap without it")
    for coupon in floating:
        _check_floating(coupon)
    if overnight := [each for each in map(ql.as_overnight_indexed_coupon, swap.floatingLeg()) if each is not None]:
        _check_overnight(overnight[0])
    else:
        _check_term(floating)
    exercise = exercise_of(ql, swaption, today)
    days = sorted({day.to_date() for day in exercise.dates()})
    if american := exercise.type() == ql.Exercise.American and len(days) > 1:
        days[0] = min(max(days[0], today), days[1] - datetime.timedelta(1))  # QuantLib's may be 1901, for no limit
    calls, fixed_leg = years_from(today, days), _leg(today, fixed, checked_strikes([each.rate() for each in fixed]))
    paid = rebates(ql, exercise, today, float(fixed_leg.notionals.max()))
    fees = np.array([0.0 - paid.get(day, 0.0) for day in days])
    if (fixed_leg.times[fixed_leg.first_from(calls)] - calls)[fees != 0].max(initial=0) > _USUAL_NOTICE:
        warn("The QuantLib swaption's rebates are taken as paid when the swap starts, over a week after exercise.")
    spreads = checks.decimals("spread", np.array([coupon.spread() for coupon in floating]), 1.0)
    return Swaption(
        fixed_leg,
        _leg(today, floating, spreads),
        calls=calls,
        decisions=calls,
        fees=fees,
        side="payer" if swap.type() == ql.Swap.Payer else "receiver",
        position="long",
        cancellable=False,
        settlement=_settlement_of(swaption),
        date=today,
        index=INDICES.get(index_of_swaption(swaption) or ""),
        american=american,
        accrued=partial(accrued_on, today, [_counted(fixed), _counted(floating)]),
    )


def _settlement_of(swaption: Any) -> str:
    if not hasattr(swaption, "settlementMethod"):
        return "par-yield" if settles_by_par_yield(ql, swaption) else "physical"
    methods = {ql.Settlement.ParYieldCurve: "par-yield", ql.Settlement.CollateralizedCashPrice: "cash"}
    return methods.get(swaption.settlementMethod(), "physical")


def other_forwarding(swaption: Any, in_use: Curve, today: datetime.date) -> Any:
    """The curve of the swaption's index, if it has one that gives other floating rates than `in_use`."""
    swap = _underlying(swaption)
    own = swap.iborIndex().forwardingTermStructure()
    if not own:
        return None
    try:
        first = max(own.referenceDate(), ql.Date(today.day, today.month, today.year))
        days = [day for day in swap.floatingSchedule() if day >= first]
        theirs = np.array([own.discount(day, True) for day in days])
    except RuntimeError as error:
        raise InputError(f"The curve of the swaption's index gives no rates: {error}. Mend it there.") from None
    if len(days) < 2 or np.ptp(np.log(theirs / in_use.discount(_times(today, days)))) < 10 * SAMPLING_ERROR:
        return None
    return own


def index_of_swaption(swaption: Any) -> str | None:
    """The market that quotes swaptions on its index, if it is one that driftgrid knows."""
    index = ql.as_floating_rate_coupon(_underlying(swaption).floatingLeg()[0]).index()
    family = index.familyName().upper()
    if family == "EURIBOR":
        family += str(index.tenor())
    try:
        return index_name(_SAME_SWAPS.get(family, family))
    except InputError:
        return None


def _underlying(swaption: Any) -> Any:
    if is_quantlib(swaption, "FloatFloatSwaption"):
        _refuse("two floating legs, which may hold caps, floors or CMS rates", "Use a fixed leg against a plain one")
    return swaption.underlying() if is_quantlib(swaption, "Swaption") else swaption.underlyingSwap()


def _check_floating(coupon: Any) -> None:
    if coupon.gearing() != 1:
        _refuse(f"a gearing of {coupon.gearing():g}", "Use a gearing of 1")
    counted, own = coupon.dayCounter(), coupon.index().dayCounter()
    if counted != own:
        _refuse(f"a floating day count of {counted.name()} on an index that uses {own.name()}", "Use the index's")


def _check_overnight(coupon: Any) -> None:
    features = {
        "arithmetic averaging": coupon.averagingMethod() != ql.RateAveraging.Compound,
        "an observation shift": coupon.applyObservationShift(),
        "a lookback": coupon.fixingDays() != coupon.index().fixingDays(),
        "a lockout": coupon.lockoutDays() > 0,
    }
    for feature, present in features.items():
        if present:
            _refuse(feature, "Use plain compounding")


def _check_term(coupons: list[Any]) -> None:
    """Each rate must be set for the period that pays it. The first and last periods may be stubs."""
    if coupons[0].isInArrears():
        _refuse("fixing in arrears", "Fix each rate at its period's start")
    tenor = coupons[0].index().tenor()
    for coupon in coupons[1:-1] or coupons:
        overrun = coupon.accrualEndDate() - (coupon.accrualStartDate() + tenor)
        if (abs(overrun) if len(coupons) > 2 else overrun - 31) > 10:
            _refuse(
                f"a {tenor} index paid over {coupon.accrualDays()} days",
                "Match the floating schedule to the index, or use an OvernightIndexedSwap",
            )


def _leg(today: datetime.date, coupons: list[Any], rates: Floats) -> Leg:
    return Leg(
        _times(today, [coupons[0].accrualStartDate(), *(coupon.accrualEndDate() for coupon in coupons)]),
        np.array([coupon.accrualPeriod() for coupon in coupons]),
        checked_notionals([coupon.nominal() for coupon in coupons]),
        rates,
        _times(today, [coupon.date() for coupon in coupons]),
    )


def _counted(coupons: list[Any]) -> tuple[list[datetime.date], DayCount]:
    """A leg's boundaries, and its day count."""
    days = [coupons[0].accrualStartDate(), *(coupon.accrualEndDate() for coupon in coupons)]
    counter = coupons[0].dayCounter()
    return [day.to_date() for day in days], lambda *ends: counter.yearFraction(*map(ql.Date.from_date, ends))


def _times(today: datetime.date, days: list[Any]) -> Floats:
    return years_from(today, [day.to_date() for day in days])


def _refuse(feature: str, remedy: str) -> NoReturn:
    raise InputError(f"The QuantLib swaption has {feature}, which driftgrid cannot price. {remedy}.")
