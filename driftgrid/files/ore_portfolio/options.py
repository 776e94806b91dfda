"""The OptionData of a swaption or of a callable swap."""

import datetime
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.legs import LegTerms, premiums_in
from driftgrid.files.ore_portfolio.schedules import days_in, for_each, shift_in
from driftgrid.market.tenor import MAX_PERIODS

POSITIONS = {"Long": "long", "Short": "short", "L": "long", "S": "short"}
_METHODS = {
    "Physical": {"PhysicalOTC": "physical", "PhysicalCleared": "physical"},
    "Cash": {"ParYieldCurve": "par-yield", "CollateralizedCashPrice": "cash"},
}


class Call(NamedTuple):
    day: datetime.date
    notice: datetime.date
    fee: float
    fee_paid: datetime.date


class Exercised(NamedTuple):
    notified: datetime.date
    call: Call


@dataclass(frozen=True)
class OptionTerms:
    position: str
    cancels: bool
    calls: list[Call]
    american: bool  # then the calls are a window's ends
    mid_period: bool
    settlement: str
    premiums: list[tuple[datetime.date, float]]
    exercised: Exercised | None
    doubt: str | None


def option_in(option: Element, legs: tuple[LegTerms, LegTerms], *, cancels: bool) -> OptionTerms:
    position, style = (
        option["LongShort"].choice(POSITIONS),
        option["Style"].word(("European", "Bermudan", "American"), "Bermudan"),
    )
    american, days = style == "American", _exercise_days(option, style)
    mid_period = option["MidCouponExercise"].answer(american)
    option["OptionType"].word(("Call", "Put"), "Call")  # the legs give the side
    option["AutomaticExercise"].answer(False)
    for name in ("PayOffAtExpiry", "PayoffAtExpiry"):
        if option[name].answer(False) and american:
            option[name].must_be(False, Element.answer)
    notice, settled = shift_in(option, "Notice", -1), shift_in(option, "ExerciseFeeSettlement", 1)
    fees = _fees(option["ExerciseFees"], days, legs, american)
    calls = [
        Call(day, notice(day), fee, settled(notice(day) if american else day))
        for day, fee in zip(days, fees, strict=True)
    ]
    if any(later.notice <= earlier.notice for earlier, later in pairwise(calls)):
        option.fail("has two exercise dates that are notified on one day. Remove one")
    settlement, doubt = _settlement(option, style, cancels, mid_period)
    exercised = None
    if data := option["ExerciseData"]:
        day = data["Date"].date()
        if day > days[-1] or (american and day < calls[0].notice):
            data["Date"].refuse(f", and the exercise dates run from {days[0]} to {days[-1]}. Check it")
        call = Call(day, day, fees[0], settled(day)) if american else calls[bisect_left(days, day)]
        exercised = Exercised(day, call)
        data["Price"].ignore()  # cash that is paid on that day, and so is never still to come
    if american and not mid_period:
        # Waiting costs nothing until a period starts, so only those days, and the last, can be best.
        first, last = calls[0].notice, calls[-1].notice
        starts = {period.start for leg in legs for period in leg.periods if first <= period.start < last}
        calls, american = [Call(day, day, fees[0], settled(day)) for day in sorted({*starts, last})], False
    premiums = premiums_in(option, legs[0].currency)
    return OptionTerms(position, cancels, calls, american, mid_period, settlement, premiums, exercised, doubt)


def _exercise_days(option: Element, style: str) -> list[datetime.date]:
    listed, schedule = option["ExerciseDates"], option["ExerciseSchedule"]
    if listed and schedule:
        schedule.fail("is given beside ExerciseDates. Keep one")
    days = days_in(schedule) if schedule else sorted({each.date() for each in listed.all("ExerciseDate")})
    needed = {"European": 1, "American": 2}.get(style)
    if len(days) != (needed or len(days)) or not 0 < len(days) <= MAX_PERIODS:
        wanted = needed or f"from 1 to {MAX_PERIODS:,}"
        (schedule or listed).fail(f"has {len(days):,} dates, and the Style is {style}. Give {wanted}")
    return days


def _fees(listed: Element, days: list[datetime.date], legs: tuple[LegTerms, LegTerms], american: bool) -> list[float]:
    """A share is of the notional of the first period that starts on its day or later."""

    def fee_in(fee: Element) -> tuple[float, bool]:
        is_a_share = fee.attribute("type").word(("Absolute", "Percentage"), "Absolute") == "Percentage"
        return fee.rate() if is_a_share else fee.number(), is_a_share

    if american and len(listed.all("ExerciseFee")) > 1:
        listed.fail("has several fees, and an American has one. Keep one")
    balances = sorted((p.start, n) for leg in legs for p, n in zip(leg.periods, leg.notionals.tolist(), strict=True))
    balances.append((datetime.date.max, 0.0))
    fees = [
        amount * (balances[bisect_left(balances, (day, -1.0))][1] if is_a_share else 1.0)
        for day, (amount, is_a_share) in zip(days, for_each(days, listed, fee_in, (0.0, False)), strict=True)
    ]
    return fees[:1] * len(days) if american else fees


def _settlement(option: Element, style: str, cancels: bool, mid_period: bool) -> tuple[str, str | None]:
    """And a warning, if it had to be chosen."""
    kind = option["Settlement"].word(["Physical"] if cancels else _METHODS, "Physical" if cancels else None)
    method = option["SettlementMethod"]
    if kind == "Cash" and not method and style != "European":
        return "cash", (
            "Cash settlement has no SettlementMethod, and is priced at the swap's value, as ORE prices it with more "
            "than one exercise date. Give CollateralizedCashPrice or ParYieldCurve."
        )
    settlement = method.choice(_METHODS[kind], next(iter(_METHODS[kind])))
    if settlement == "par-yield" and mid_period:
        method.fail("is ParYieldCurve, which is not priced with MidCouponExercise. Give CollateralizedCashPrice")
    return settlement, None
