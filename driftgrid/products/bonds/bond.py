"""A bond in years from today: known cash, and the rights to end it."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract, no_dates
from driftgrid.contract.fixings import CouponRules, SoFar
from driftgrid.contract.holdings import Holdings
from driftgrid.contract.legs import CallableSwap, Leg
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve, basis_over
from driftgrid.market.quoted_swap import QuotedSwap, swap_like, swap_of_index
from driftgrid.market.sensitivities import CurveRisk, Curves, to_discounts
from driftgrid.market.tenor import SAME_TIME, Tenor, tenor_through
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.products.bonds.floater import Floater, coupon_at, lines_of
from driftgrid.products.bonds.forms import Floating, Flows, as_swaption, as_table, basket_of, paying_dates
from driftgrid.products.bonds.periods import Periods
from driftgrid.products.bonds.rights import NAMES, Rights
from driftgrid.products.calls import check_current_rate, takes_todays_fixing, when
from driftgrid.products.deal import NO_PERIODS, Deal
from driftgrid.products.swap_terms import POSITIONS


class Settlement(NamedTuple):
    time: float
    period: int  # the first whose coupon goes to the buyer
    accrued: float  # the year fraction since that period's start
    frequency: float
    ex_coupon: bool  # that period's coupon stays with the seller after all, who owes the interest still to accrue


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bond(Deal):
    """What a `CallableBond`, or QuantLib's, becomes. Its tenor starts where the cash stops being known."""

    coupons: Leg  # a floater's rates are zero, but for a period that has fixed
    repayments: Floats  # with each coupon
    rights: Rights
    notice: float
    floating: Floating | None
    credit_spread: float
    position: str
    settlement: Settlement
    date: datetime.date | None
    quoted: QuotedSwap
    growth: float = 0.0  # the continuous rate at which the rights' prices accrete
    lapsed: tuple[Rights, Floats] | None = None  # rights that have just passed, and the times of their decisions
    is_exercised: bool = False  # then its cash ends with the price of that call or put

    def coupon_rates(self, curve: Curve, forward_curve: Curve | None) -> Floats:
        """A floater's are those of today's forward rates."""
        rates = self.coupons.rates.copy()
        if self.floating:
            discounts = (forward_curve or curve).discount(self.tenor.times)
            fixings = (discounts[:-1] / discounts[1:] - 1) / self.floating.fixing_accruals
            if self.floating.so_far:
                fixings[0] = self.floating.current_rate
            rates[-len(fixings) :] += (self.floating.sizes > 0) * coupon_at(self.floating.terms, fixings)
        return rates

    def worth_of(self, amounts: Floats, times: Floats, curve: Curve) -> Floats:
        """Today's values, under the credit spread. What is due today counts as paid."""
        ahead = times.clip(0)
        return np.asarray(amounts * (times > SAME_TIME) * curve.discount(ahead) * np.exp(-self.credit_spread * ahead))

    @cached_property
    def cash(self) -> Floats:
        """What is known of each period's payment."""
        return self.cash_at(self.coupons.rates)

    def cash_at(self, rates: Floats) -> Floats:
        """Each period's payment, at these coupon rates."""
        return self.coupons.notionals * self.coupons.accruals * rates + self.repayments

    def table(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        """The form that holds any bond, whether or not a quicker one holds this."""
        return self._holding(as_table(self._flows, self._basis(curve, forward_curve)), curve, whole=False)

    @cached_property
    def _flows(self) -> Flows:
        terms = (self.tenor, self.coupons, self.cash, self.rights, self.notice, self.credit_spread, self.floating)
        return Flows.of(*terms, self.growth)

    @cached_property
    def _swaption(self) -> Contract | None:
        """Fixed coupons with calls alone, or puts alone, are the straight bond and a swaption."""
        if self.floating or len(set(self.rights.sides.tolist())) > 1:
            return None
        return as_swaption(self._flows) if len(self.rights.times) else no_dates(self.tenor, self.notional)

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        if self._swaption is None:
            return self.table(curve, forward_curve)
        return self._holding(self._swaption, curve, whole=True)

    def _holding(self, contract: Contract, curve: Curve, *, whole: bool) -> Contract:
        known_flows, sign = self._known_flows(curve, whole=whole)[1], POSITIONS[self.position]
        return replace(contract, position=sign * contract.position, known_flows=sign * float(known_flows.sum()))

    def _known_flows(self, curve: Curve, *, whole: bool) -> tuple[Floats, Floats]:
        """The times and values of what no choice affects. A table takes over from the balance at its start."""
        times = self.coupons.payments
        values = self.worth_of(self.cash, times, curve)
        if whole:
            return times, values
        start, before = self.tenor.times[:1], times < self.tenor.times[0] + SAME_TIME
        balance = self._flows.balances[0] * self._flows.survival[0] * curve.discount(start)
        return np.append(times[before], start), np.append(values[before], balance)

    def _basis(self, curve: Curve, forward_curve: Curve | None) -> Floats:
        return np.ones(self.tenor.periods) * (
            basis_over(self.tenor.times, curve, forward_curve) if self.floating else 1
        )

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        times, values = self._known_flows(curves[0], whole=self._swaption is not None)
        return to_discounts(times, POSITIONS[self.position] * values)

    def _holdings(self, curves: Curves) -> Holdings:
        times, values = self._known_flows(curves[0], whole=self._swaption is not None)
        holdings = Holdings(times.clip(0), POSITIONS[self.position] * values / curves[0].discount(times.clip(0)))
        if not self.rights.leads.any():
            return holdings
        return holdings._replace(
            as_paid=replace(self, rights=self.rights._replace(leads=0 * self.rights.leads))._resolve(*curves)
        )

    def _coupon_rules(self) -> CouponRules | None:
        return self.floating.rules if self.floating else None

    def _exercisers(self, contract: Contract) -> Integers | None:
        if self._swaption is not None:
            return self.rights.sides
        return contract.events.choosers[:, 0] if len(self.rights.times) else None

    def _needs_no_curve(self) -> bool:
        return False

    def _needs_no_volatility(self) -> bool:
        return self.is_exercised and not self.floating

    def _lapsed_gain(self, contract: Contract, value: float, curves: Curves) -> tuple[float, str] | None:
        if self.lapsed is None:
            return None
        (rights, decisions), coupons, rates = self.lapsed, self.coupons, self.coupon_rates(*curves)
        own, times = rights.periods, rights.times.clip(0)
        paid = coupons.notionals[own] * (rights.prices / 100 + rates[own] * rights.accrued)
        before = np.append(0.0, self.worth_of(self.cash_at(rates), coupons.payments, curves[0]).cumsum())[own]
        redeemed = before + paid * curves[0].discount(times) * np.exp(-self.credit_spread * times)
        gains = rights.sides * (redeemed - POSITIONS[self.position] * value)
        j = int(gains.argmax())
        return gains.item(j), (
            f"The {NAMES[rights.sides[j]]} {when(decisions[j], self.date)} has passed deep in the money: the bond is "
            f"worth {1e4 * gains[j] / self.notional:,.0f} bp {'more' if rights.sides[j] < 0 else 'less'} than it "
            "would have paid."
        )

    def _valued_on(self) -> datetime.date | None:
        return self.date

    def _curve_dates(self) -> Floats:
        return np.union1d(self.coupons.payments, self.tenor.times)

    def _basket(self) -> CallableSwap | None:
        return self._swaps

    @cached_property
    def _swaps(self) -> CallableSwap | None:
        return basket_of(self._flows, self.coupons, self.quoted) if len(self.rights.times) else None

    def _strikes(self) -> tuple[float, ...]:
        return tuple(lines_of(self.floating.terms)[0].tolist()) if self.floating else ()


def bond_of(
    periods: Periods,
    notionals: Floats,
    fixed_rates: Floats,
    rights: Rights,
    *,
    floater: Floater | None = None,
    repayments: Floats | None = None,
    notice: float = 0.0,
    current_rate: float | None = None,
    credit_spread: float = 0.0,
    position: str = "long",
    growth: float = 0.0,
) -> Bond:
    """`fixed_rates` has NaN for the periods that pay the `floater`'s coupon."""
    today, times = periods.today, periods.times
    if periods.payments[-1] <= periods.settlement + SAME_TIME:
        repaid = f"The bond is repaid {when(periods.payments[-1], today)}, by settlement"
        if periods.payments[-1] <= SAME_TIME:
            raise InputError(f"{repaid}. Check the maturity.")
        warn(f"{repaid}, so its price and yield are for today.")
        periods = replace(periods, settlement=0.0)
    floats, floating = np.isnan(fixed_rates), None
    rates = np.where(floats, 0.0, fixed_rates)
    coupons = Leg(times, periods.accruals, notionals, rates, periods.payments)
    tenor = _tenor_from(rights.times, paying_dates(coupons)) if len(rights.times) else NO_PERIODS
    if floater is not None:
        begun, accruals = int(coupons.begun.sum()), periods.fixing_accruals()[: len(rates)].copy()
        fixed_today = takes_todays_fixing(coupons, floats, current_rate, periods.rules, today)
        coupon = _running_coupon(floater, coupons, floats & (coupons.begun | fixed_today), current_rate, today)
        rates[floats & (coupons.begun | fixed_today)], floats = coupon, floats & ~fixed_today
        rules, so_far = CouponRules(periods.rules, bool(periods.rules and periods.rules.overnight)), None
        if rules.compounded and begun and floats[begun - 1] and times[begun] > SAME_TIME:
            begun -= 1  # its rate is still moving
            so_far = SoFar.of(current_rate or 0.0, times[begun], times[begun + 1], accruals[begun])
            rates[begun], accruals[begun] = 0.0, so_far.accrual
        if begun < len(rates):
            # A floating period ends on the day that it pays. A fixed one before it may pay some days after its end.
            dates = np.append(times[0], periods.payments)[begun:]
            tenor, sizes = Tenor(dates.clip(0), accruals[begun:]), (floats * notionals * periods.accruals)[begun:]
            floating = Floating(floater, tenor.accruals, sizes, rules, so_far, current_rate)
    sold = np.array([np.searchsorted(periods.payments, periods.settlement + SAME_TIME)])
    accrued = float(periods.accrued(sold, np.array([periods.settlement]))[0])
    return Bond(
        tenor,
        strike=floater.spread if floater and floats[sold[0]] else float(rates[sold[0]]),
        notional=float(notionals[sold[0]]),
        coupons=coupons,
        repayments=-np.diff(notionals, append=0.0) if repayments is None else repayments,
        rights=rights,
        notice=notice,
        floating=floating,
        credit_spread=credit_spread,
        position=position,
        settlement=Settlement(
            periods.settlement, int(sold[0]), accrued, periods.frequency, periods.is_ex_coupon(int(sold[0]))
        ),
        date=today,
        growth=growth,
        quoted=swap_of_index(periods.rules, today)
        if periods.rules and today
        else swap_like(*_quoted_like(coupons, floater is not None)),
    )


def _quoted_like(coupons: Leg, floats: bool) -> tuple[Floats, Floats, Floats]:
    """Its own periods. Those of a zero coupon are only nominal, so its swaptions are taken to be yearly."""
    times = coupons.times if floats or coupons.rates.any() else np.arange(3.0)
    return times, coupons.accruals if times is coupons.times else np.ones(2), times


def _tenor_from(exercises: Floats, payments: Floats) -> Tenor:
    return tenor_through(np.union1d(exercises, payments[payments > exercises[0]]))


def _running_coupon(
    floater: Floater, coupons: Leg, fixed: Flags, current_rate: float | None, today: datetime.date | None
) -> float:
    running = fixed & (coupons.payments > SAME_TIME)
    remedy = "Give its fixing, before the spread, as current_rate."
    check_current_rate(coupons, running, current_rate, today, "floater's period", remedy)
    return float(coupon_at(floater, np.array([current_rate or 0.0]))[0])
