"""Swaps, swaptions and callable swaps: a fixed leg against a floating one."""

import datetime
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from driftgrid.contract.legs import Leg
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.fixings import coupon_rates_paid, fixed_rates
from driftgrid.files.ore_portfolio.legs import LegTerms, leg_in, receipts_on, sum_between
from driftgrid.files.ore_portfolio.options import Exercised, OptionTerms, option_in
from driftgrid.files.ore_portfolio.terms import TradeTerms
from driftgrid.market.curve import Curve
from driftgrid.market.dates import advance, years_from
from driftgrid.market.indices import SwapConventions
from driftgrid.market.sensitivities import Curves
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, largest
from driftgrid.products.deal import Deal
from driftgrid.products.swap_terms import POSITIONS, accrued_on
from driftgrid.products.swaps import SettledSwap, held_swap, settled_swap
from driftgrid.products.swaptions import Swaption
from driftgrid.products.two_days import TwoDays, warn_of_cash_settlement


@dataclass(frozen=True)
class SwapTrade(TradeTerms):
    """The fixed leg comes first."""

    option: OptionTerms | None

    def deal(self, today: datetime.date, curves: Curves) -> Deal:
        legs, option = (self.legs[0].on(today), self.legs[1].on(today)), self.option
        if option is None:
            if max(leg.payments[-1] for leg in legs) <= 0:
                warn(f"The swap made its last payment on {self.legs[0].payments[-1]}, so it is worth zero.")
            return self._outright(legs, 1.0, np.zeros((2, 0)), today, curves)
        if option.exercised and option.exercised.notified <= today:
            return self._after_exercise(legs, option, option.exercised, today, curves)
        if option.exercised:
            warn(
                f"ExerciseData is of {option.exercised.notified}, which is still to come. The option is priced as open."
            )
        if option.doubt:
            warn(option.doubt)
        return self._swaption(legs, option, today, curves)

    def received(self, first: datetime.date, last: datetime.date, projection: Curve) -> float:
        option, shares = self.option, [np.ones(len(leg.rates)) for leg in self.legs]
        sign, others = 1.0, 0.0
        if option:
            used = option.exercised if option.exercised and option.exercised.notified <= last else None
            fees = [(used.call.fee_paid, used.call.fee)] if used else []
            others = -POSITIONS[option.position] * sum_between(first, last, [*option.premiums, *fees])
            shares = [_kept(leg.on(first), option, used, first) for leg in self.legs]
            sign = 1.0 if option.cancels else POSITIONS[option.position]
        for leg, share in zip(self.legs, shares, strict=True):
            kept = replace(leg, notionals=leg.notionals * share * leg.paid_between(first, last))
            coupons = kept.notionals * leg.accruals @ coupon_rates_paid(kept, first, last, projection)
            others += sign * float(-coupons if leg.pays else coupons)
        return others

    def on_two_days(self, first: datetime.date, before: Curves, last: datetime.date, after: Curves) -> TwoDays:
        option, still_open = self.option, self._before_exercise(first, last)
        if option is None or still_open is self or option.settlement == "physical":
            return super().on_two_days(first, before, last, after)
        warn_of_cash_settlement(last)
        with collected_warnings():
            days = replace(self, option=replace(option, settlement="physical")).on_two_days(first, before, last, after)
        return days._replace(earlier=still_open.deal(first, before), settled_in_cash=True)

    def _before_exercise(self, first: datetime.date, last: datetime.date) -> Self:
        if self.option and self.option.exercised and first < self.option.exercised.notified <= last:
            return replace(self, option=replace(self.option, exercised=None))
        return self

    @property
    def _rules(self) -> SwapConventions:
        assert self.legs[1].floating is not None
        return self.legs[1].floating.rules

    def _outright(
        self, legs: tuple[Leg, Leg], position: float, cash: Floats, today: datetime.date, curves: Curves
    ) -> SettledSwap:
        sign = position if self.legs[0].pays else -position
        floating, rates, coupons = self._with_fixings(legs[1], np.inf, today, curves)
        held = held_swap((legs[0], floating), sign, rates, self._rules, today)
        held = replace(held, cash=np.hstack([cash, coupons * [[1.0], [sign]]]))
        return settled_swap(held, today, self._rules, largest(self.legs[0].notionals))

    def _with_fixings(
        self, leg: Leg, first_call: float, today: datetime.date, curves: Curves
    ) -> tuple[Leg, tuple[float, ...], Floats]:
        """The leg, its rates as `held_swap` takes them, and as cash any coupon that has fixed before its period."""
        known = fixed_rates(self.legs[1], leg.notionals, today, curves[1] or curves[0])
        leg, periods = leg.until_repaid(), np.arange(len(leg.until_repaid().rates))
        started, rates = leg.times[:-1] <= SAME_TIME, np.append(known, np.zeros(len(periods)))[periods]
        early = (periods < len(known)) & ~started & (leg.times[:-1] < first_call - SAME_TIME)
        coupons = np.array([leg.payments, leg.notionals * leg.accruals * (rates + leg.rates)])[:, early]
        given = (periods < len(known)) & started & (leg.begun | (leg.notionals > 0))
        is_owed = (given & (leg.payments > 0) & (leg.notionals > 0)).any()
        return replace(leg, notionals=leg.notionals * ~early), tuple(rates[given].tolist()) if is_owed else (), coupons

    def _after_exercise(
        self, legs: tuple[Leg, Leg], option: OptionTerms, used: Exercised, today: datetime.date, curves: Curves
    ) -> SettledSwap:
        position = POSITIONS[option.position]
        if option.settlement != "physical":
            warn(f"The swaption was settled in cash on {used.notified}, which counts as paid.")
        fixed, floating = (replace(leg, notionals=leg.notionals * _kept(leg, option, used, today)) for leg in legs)
        cash = receipts_on(today, [*option.premiums, (used.call.fee_paid, used.call.fee)], position)
        return self._outright((fixed, floating), 1.0 if option.cancels else position, cash, today, curves)

    def _swaption(self, legs: tuple[Leg, Leg], option: OptionTerms, today: datetime.date, curves: Curves) -> Swaption:
        (fixed, floating), rules, rates = legs, self._rules, tuple[float, ...]()
        decisions = years_from(today, [call.notice for call in option.calls])
        # ORE delivers the whole periods that start on the day of notice or later.
        calls = years_from(today, [call.day for call in option.calls]) if option.mid_period else decisions
        if (decisions > calls).any():
            raise InputError("NoticeConvention rolls a day of notice to after its exercise date. Give Preceding.")
        cash = receipts_on(today, option.premiums, POSITIONS[option.position])
        if option.cancels:
            first_call = 0.0 if option.american and calls[0] < 0 else calls[decisions >= 0].min(initial=np.inf)
            floating, rates, coupons = self._with_fixings(floating, first_call, today, curves)
            cash = np.hstack([cash, coupons * [[1.0], [1.0 if self.legs[0].pays else -1.0]]])
        elif (own := self.legs[1].floating) and not rules.overnight and (decisions >= 0).any():
            deliverable = (
                day for day in self.legs[1].days[:-1] if (day - today).days / 365 >= calls[decisions >= 0][0]
            )
            if (start := next(deliverable, None)) and (day := advance(rules.holidays, start, -rules.spot_days)) < today:
                warn(
                    f"{own.name} fixed on {day} for a period that can still be delivered. The forward stands in for it."
                )
        counts = [(self.legs[0].days, self.legs[0].year_fraction), (self.legs[1].days, rules.floating_count)]
        return Swaption(
            fixed,
            floating,
            calls=calls,
            decisions=decisions,
            fees=_fees_at_the_start(legs, option, calls, today, curves[0]),
            side="payer" if self.legs[0].pays else "receiver",
            position=option.position,
            cancellable=option.cancels,
            rates=rates,
            settlement=option.settlement,
            date=today,
            index=rules,
            mid_period=option.mid_period,
            american=option.american,
            accrued=partial(accrued_on, today, counts),
            cash=cash if cash.size else None,
        )


def _kept(leg: Leg, option: OptionTerms, used: Exercised | None, today: datetime.date) -> Floats:
    """The share of each period that the trade pays or receives, after that exercise or with none."""
    call = (used.call.day - today).days / 365 if used else np.inf
    delivered = (leg.times[:-1] > call - SAME_TIME) * 1.0
    if option.mid_period:
        delivered = ((leg.times[1:] - call) / np.diff(leg.times)).clip(0, 1)
    return 1 - delivered if option.cancels else delivered * (option.settlement == "physical")


def _fees_at_the_start(
    legs: tuple[Leg, Leg], option: OptionTerms, calls: Floats, today: datetime.date, curve: Curve
) -> Floats:
    """A `Swaption` pays its fee as its swap starts, so each is carried to that day at today's forward rates."""
    fees = np.array([call.fee for call in option.calls])
    if not fees.any():
        return fees
    paid, starts = years_from(today, [call.fee_paid for call in option.calls]), calls
    if not option.american:
        starts = np.minimum(*(leg.times[leg.first_from(calls)] for leg in legs))
        starts = np.where(option.mid_period & (calls > min(leg.times[0] for leg in legs)), calls, starts)
    carried = np.asarray(fees * curve.discount(paid.clip(0)) / curve.discount(starts.clip(0)))
    return np.full(len(fees), carried[-1]) if option.american else carried


def swap_in(data: Element) -> SwapTrade:
    data["Settlement"].word(("Physical", "Cash"), "Physical")  # which matters only with two currencies
    data["RoundNettedFloatingLegs"].must_be(False, Element.answer)
    return SwapTrade(_legs_in(data), None)


def swaption_in(data: Element, *, cancels: bool) -> SwapTrade:
    legs = _legs_in(data)
    if legs[1].floating and (legs[1].floating.gearings != 1).any():
        data.fail("has Gearings other than 1, which are not priced under an option. Price this trade elsewhere")
    return SwapTrade(legs, option_in(data["OptionData"], legs, cancels=cancels))


def _legs_in(data: Element) -> tuple[LegTerms, LegTerms]:
    legs = sorted(map(leg_in, data.all("LegData")), key=lambda leg: leg.floating is not None)
    if (kinds := ["Floating" if leg.floating else "Fixed" for leg in legs]) != ["Fixed", "Floating"]:
        data.fail(f"has the legs [{', '.join(kinds[:5])}]. Only one Fixed against one Floating is priced")
    if legs[0].currency != legs[1].currency:
        data.fail(f"has a Currency of {legs[0].currency[:60]} and one of {legs[1].currency}. Only one can be priced")
    if legs[0].pays == legs[1].pays:
        data.fail("has the same Payer on both legs. Make one true and the other false")
    return legs[0], legs[1]
