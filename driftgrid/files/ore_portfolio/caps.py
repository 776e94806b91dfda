"""Caps, floors and collars."""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.holdings import Holdings
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError
from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.fixings import coupon_rates_paid, fixed_rates
from driftgrid.files.ore_portfolio.legs import leg_in, premiums_in, receipts_on, sum_between
from driftgrid.files.ore_portfolio.options import POSITIONS
from driftgrid.files.ore_portfolio.schedules import for_each
from driftgrid.files.ore_portfolio.terms import TradeTerms
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import CurveRisk, Curves, to_discounts
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.numerics.arrays import Floats, largest
from driftgrid.products.caps import Cap, Floor
from driftgrid.products.deal import NO_PERIODS, Deal
from driftgrid.products.fixings import Schedule, so_far_in
from driftgrid.products.product import Outcome, Period, Product
from driftgrid.products.unknowns import Varied, one_level


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Collar(Product):
    """Long caplets and short floorlets, with a size and strikes for each period. With no `caps`, the floor is long."""

    compounds: ClassVar[bool] = True
    sizes: tuple[float, ...]  # shares of the notional
    caps: tuple[float, ...]
    floors: tuple[float, ...]
    premiums: Floats  # the times and the amounts of receipts

    def outcome(self, period: Period, state: Any, rate: float) -> Outcome:
        paid = max(rate - self.caps[period.number], 0.0) if self.caps else 0.0
        if self.floors:
            paid = paid + (-1 if self.caps else 1) * max(self.floors[period.number] - rate, 0.0)
        return Outcome(at_end=self.sizes[period.number] * period.accrual * paid)

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        contract = super()._resolve(curve, forward_curve)
        return replace(contract, known_flows=contract.known_flows + float(self._premiums(curve).sum()))

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        return super()._adjoint(gradient, curves) + to_discounts(self.premiums[0], self._premiums(curves[0]))

    def _holdings(self, curves: Curves) -> Holdings:
        own = super()._holdings(curves)
        return Holdings(*np.hstack([[own.times, own.amounts], self.premiums]))

    def _premiums(self, curve: Curve) -> Floats:
        return self.premiums[1] * curve.discount(self.premiums[0]) if self.premiums.size else np.zeros(0)

    def _curve_dates(self) -> Floats:
        return np.union1d(super()._curve_dates(), self.premiums[0])


@dataclass(frozen=True)
class CapTrade(TradeTerms):
    position: str
    caps: list[float]  # of the coupon, with its gearing and spread
    floors: list[float]
    premiums: list[tuple[datetime.date, float]]

    def deal(self, today: datetime.date, curves: Curves) -> Deal:
        leg, floating = self.legs[0].on(today), self.legs[0].floating
        assert floating is not None
        known, rules = fixed_rates(self.legs[0], leg.notionals, today, curves[1] or curves[0]), floating.rules
        running = known.pop() if rules.overnight and known and leg.times[len(known)] > SAME_TIME else None
        schedule = Schedule(
            leg.times, leg.accruals, leg.payments, np.array(known), today, rules, rules.overnight, running
        )
        accruals = leg.accruals[len(known) :].copy()
        if so_far := so_far_in(schedule):
            accruals[0] = so_far.accrual
        tenor = Tenor(leg.times[len(known) :].clip(0), accruals) if len(accruals) else NO_PERIODS
        caps, floors = (
            tuple((each / floating.gearings - leg.rates).tolist()) if each else () for each in (self.caps, self.floors)
        )
        notional, premiums = (
            largest(leg.notionals),
            receipts_on(today, self.premiums, 1 if self.position == "long" else -1),
        )
        terms: dict[str, Any] = {
            "strike": (caps or floors)[0],
            "notional": notional,
            "position": self.position,
            "_dated": schedule,
        }
        if len({*caps, *floors}) == 1 and not ((caps and floors) or np.ptp(leg.notionals) or premiums.size):
            return (Cap if caps else Floor)(tenor, **terms)
        sizes = tuple((leg.notionals / notional).tolist())
        return Collar(tenor, sizes=sizes, caps=caps, floors=floors, premiums=premiums, **terms)

    def received(self, first: datetime.date, last: datetime.date, projection: Curve) -> float:
        leg = self.legs[0]
        rates = coupon_rates_paid(leg, first, last, projection)
        paid = np.maximum(rates - self.caps, 0.0) if self.caps else np.zeros(len(rates))
        if self.floors:
            paid += (-1 if self.caps else 1) * np.maximum(self.floors - rates, 0.0)
        total = float((leg.notionals * leg.accruals * paid) @ leg.paid_between(first, last))
        return (1 if self.position == "long" else -1) * (total - sum_between(first, last, self.premiums))

    def varied(self, name: str, today: datetime.date, curves: Curves) -> Varied:
        if name != "strike":
            return super().varied(name, today, curves)
        if self.caps and self.floors:
            raise InputError("A collar has two strikes, so they are not one unknown. Book its cap and its floor apart.")

        def at(level: float) -> Deal:
            return replace(self, caps=[level] * len(self.caps), floors=[level] * len(self.floors)).deal(today, curves)

        return at, one_level(name, self.caps or self.floors)


def cap_in(data: Element) -> CapTrade:
    leg = leg_in(data["LegData"])
    if leg.floating is None:
        data["LegData"]["LegType"].refuse(", and a cap needs a Floating leg. Check it")
    starts = [period.start for period in leg.periods]
    caps, floors = (for_each(starts, data[name], Element.rate, math.inf) for name in ("Caps", "Floors"))
    caps, floors = (each if math.isfinite(each[0]) else [] for each in (caps, floors))
    if not (caps or floors):
        data.fail("has neither Caps nor Floors. Give one or both")
    return CapTrade((leg,), data["LongShort"].choice(POSITIONS), caps, floors, premiums_in(data, leg.currency))
