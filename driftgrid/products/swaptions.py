"""European and Bermudan swaptions, in years from today."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.contract import Contract, no_dates
from driftgrid.contract.held import HeldSwap, delivered_by, floating_value
from driftgrid.contract.holdings import Holdings, holdings_of_swap, resets_delivered
from driftgrid.contract.legs import CallableSwap, Leg, tenor_of
from driftgrid.contract.legs_adjoint import ContractGradient, calls_adjoint
from driftgrid.contract.par_yield import ParYield
from driftgrid.contract.stubs import Accrued, MidPeriodSwap, whole_periods
from driftgrid.contract.windows import window_dates
from driftgrid.errors import InputError
from driftgrid.market.curve import Curve
from driftgrid.market.formulas import SIGNS
from driftgrid.market.indices import SwapConventions
from driftgrid.market.quoted_swap import swap_like, swap_of_index
from driftgrid.market.sensitivities import CurveRisk, Curves
from driftgrid.market.tenor import SAME_TIME, Tenor, as_tenor, first_periods, tenor_through
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, largest, read_only, smallest
from driftgrid.products.calls import are_all_live, live_calls
from driftgrid.products.deal import JUST_PASSED, NO_PERIODS, Deal, Lapsed, curve_dates, live_tenor
from driftgrid.products.swap_terms import POSITIONS, fixed_leg, legs_on, mean_strike
from driftgrid.products.swaps import SettledSwap, held_swap, held_swap_of, index_of_swap, legs_of_swap
from driftgrid.products.values import fields_named, frozen_term, replaceable

SETTLEMENTS = ("physical", "cash", "par-yield")
_SHORTEST = 7 / 365  # a deal that ends sooner is too short for a model of its own


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _SettledTerms(Deal):
    side: str
    position: str
    cancellable: bool
    exercise_times: Floats  # when each remaining call is decided
    date: datetime.date | None
    _legs: tuple[Leg, Leg]
    settlement: str
    _held: HeldSwap | None  # if it is cancellable, or has other cash
    _lapsed: Lapsed | None
    _swap: CallableSwap | None  # None if no call remains
    _stubbed: MidPeriodSwap | None  # then `_swap` only stands in for it in a fit


class Swaption(_SettledTerms):
    """Two legs and the calls on them. Dated trades become one of these on a valuation date.

    `calls`, `decisions` and `fees` have an entry per call, and times may lie in the past. With `cancellable`, the deal
    is the swap itself on the given side, and a call ends it. `rates` are then as for `held_swap`.
    `date` is the day from which times count, if they came from dates.
    `tenor` defaults to the dates of the periods that can still be delivered. `index` names the market's own swaps.
    With `mid_period`, `accrued` gives each leg's year fractions at the calls. With `american`, the calls are a window's
    first day and its last. `cash` has the times and the amounts of other receipts, such as premiums.
    """

    def __init__(
        self,
        fixed: Leg,
        floating: Leg,
        *,
        calls: Floats,
        decisions: Floats,
        fees: Floats,
        side: str,
        position: str,
        cancellable: bool,
        rates: tuple[float, ...] = (),
        settlement: str = "physical",
        date: datetime.date | None = None,
        tenor: Tenor | None = None,
        index: SwapConventions | None = None,
        mid_period: bool = False,
        american: bool = False,
        accrued: Accrued | None = None,
        cash: Floats | None = None,
    ) -> None:
        sign = SIGNS[checks.choice("side", side, SIGNS)]
        checks.choice("position", position, POSITIONS)
        held, lapsed = None, None
        if checks.instance("cancellable", cancellable, bool, "True or False"):
            first_call = calls.item(0) if american is True else calls[decisions > -SAME_TIME].min(initial=np.inf)
            held = held_swap((fixed.until_repaid(), floating.until_repaid()), sign, rates, index, date, first_call)
            sign *= -POSITIONS[position]  # whoever cancels enters the opposite of their own swap
            if held.floating.todays_fixing is not None:
                floating = replace(floating, todays_fixing=held.floating.todays_fixing)
        if cash is not None:
            idle = replace(fixed, notionals=0 * fixed.notionals)
            held = replace(held or HeldSwap(idle, idle, sign), cash=cash)
        check_settlement(settlement, cancellable, mid_period is True or american is True)
        checks.instance("american", american, bool, "True or False")
        mid_period = checks.instance("mid_period", mid_period, bool, "True or False") or american
        swap, stubbed, legs, leads = None, None, (fixed.until_repaid(), floating.until_repaid()), np.zeros(len(calls))
        if american:
            calls, decisions, fees, leads = _in_window(legs, calls, decisions, fees)
        if decisions.item(0) < 0 and date and not american:
            lapsed = _just_lapsed(legs, sign, calls, decisions, fees)
        if mid_period or not are_all_live((fixed, floating), calls, decisions):
            option = "right to cancel" if cancellable else "trade"
            alive = live_calls((fixed, floating), calls, decisions, date, option, mid_period)
            calls, decisions, fees, leads = calls[alive], np.maximum(decisions[alive], 0.0), fees[alive], leads[alive]
        else:
            calls, decisions, fees = calls.copy(), decisions.copy(), fees.copy()
        if len(calls):
            if mid_period:
                paying, receiving = (whole_periods(leg, calls[:1]) for leg in legs)
                tenor = tenor_of(paying, receiving, also=calls[calls > fixed.times[0]])
            else:
                paying, receiving = _from_call(fixed, calls), _from_call(floating, calls)
                tenor = tenor or _tenor_of_both(paying, receiving)
                paying, receiving = paying.until_repaid(), receiving.until_repaid()
            end = max(paying.times.item(-1), receiving.times.item(-1))
            swap = CallableSwap(
                _ending_at(end, tenor),
                paying,
                receiving,
                calls,
                decisions,
                fees,
                sign,
                swap_of_index(index, date)
                if index and date
                else swap_like(legs[0].times, legs[0].accruals, legs[1].times),
            )
            if mid_period:
                stubbed = MidPeriodSwap.of(swap, legs, leads, accrued)
                swap = stubbed.basket(*legs)
        super().__init__(
            tenor if swap and tenor else NO_PERIODS,
            strike=mean_strike(fixed),
            notional=largest(fixed.notionals),
            side=side,
            position=position,
            cancellable=cancellable,
            exercise_times=read_only(decisions.copy()),
            _legs=legs,
            date=date,
            settlement=settlement,
            _held=held,
            _lapsed=lapsed,
            _swap=swap,
            _stubbed=stubbed,
        )

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        swap = self._stubbed or self._swap
        if self._swap and self.settlement == "par-yield":
            contract = ParYield(self._swap, (curve, forward_curve)).contract()
        else:
            contract = swap.contract(curve, forward_curve) if swap else no_dates(self.tenor, self.notional)
        if not self._held and self.position == "long":
            return contract
        known_flows = self._held.value((curve, forward_curve)) if self._held else 0.0
        return replace(contract, position=POSITIONS[self.position], known_flows=known_flows)

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        risk = self._held.adjoint(curves) if self._held else CurveRisk()
        if self._stubbed:
            risk += self._stubbed.adjoint(gradient.amounts, gradient.annuities, curves)
        elif self._swap and self.settlement == "par-yield":
            risk += ParYield(self._swap, curves).adjoint(gradient.amounts, gradient.annuities)
        elif self._swap:
            risk += calls_adjoint(self._swap, gradient.amounts, gradient.annuities, curves)
        return risk

    def _needs_no_curve(self) -> bool:
        return not (self._held or self.settlement == "par-yield" or any(leg.pays_late for leg in self._legs))

    def _holdings(self, curves: Curves) -> Holdings:
        holdings = holdings_of_swap(self._held, curves) if self._held else Holdings(np.zeros(0), np.zeros(0))
        if self._stubbed and self._stubbed.leads.any():
            holdings = holdings._replace(
                as_paid=replace(self._stubbed, leads=0 * self._stubbed.leads).contract(*curves)
            )
        if not (swap := self._stubbed or self._swap) or self.settlement != "physical":
            return holdings._replace(settles_in_cash=self.settlement != "physical")
        return holdings._replace(
            resets=np.hstack([holdings.resets, resets_delivered(swap, POSITIONS[self.position], curves)])
        )

    def _lapsed_call(self) -> Lapsed | None:
        return self._lapsed

    def _valued_on(self) -> datetime.date | None:
        return self.date

    def _curve_dates(self) -> Floats:
        times = [live_tenor(self).times, *(leg.payments[-1:] for leg in self._legs)]
        times += [self._held.cash[0]] if self._held else []
        return np.unique(np.concatenate(times + [leg.times for leg in self._legs if self.cancellable]))

    def _basket(self) -> CallableSwap | None:
        return self._swap


class BermudanSwaption(Swaption):
    """The right to enter what remains of a swap, once, at any of `exercise_times`.

    A payer pays the strike on `tenor`, and receives floating plus `spread` on `floating_tenor`, which defaults to it.
    `strike` and `notional` are one number, or one per period. `exercise_times` default to the periods' starts; each
    delivers the periods that start then or later, is decided `notice` years before, and costs `fee`.
    `position` is "long" or "short" the option. With `cancellable`, the deal is the whole swap on `side`, and a call
    ends it: yours if long, the other party's if short. Its default calls leave out the swap's own start.
    With `mid_period`, a call between coupons starts the swap that day, with short first periods. `american` adds every
    day from the first exercise time to the last, or to the maturity if fewer than two are listed.
    `settlement` is "physical", "cash" at the swap's value, or cash by "par-yield".
    """

    _given: dict[str, Any]
    __dataclass_fields__: ClassVar = fields_named(
        "side", "floating_tenor", "spread", "notice", "fee", "position", "cancellable"
    )

    @replaceable
    def __init__(
        self,
        tenor: Tenor | ArrayLike,
        *,
        strike: ArrayLike,
        side: str = "payer",
        notional: ArrayLike = 1.0,
        exercise_times: ArrayLike | None = None,
        floating_tenor: Tenor | ArrayLike | None = None,
        spread: float = 0.0,
        notice: float = 0.0,
        fee: ArrayLike = 0.0,
        position: str = "long",
        cancellable: bool = False,
        mid_period: bool = False,
        american: bool = False,
        settlement: str = "physical",
    ) -> None:
        given = dict(locals())
        tenor = as_tenor(tenor)
        resets = None if floating_tenor is None else as_tenor(floating_tenor)
        legs = legs_on(tenor, resets, notional, strike, spread)
        usual = tenor.fixings[1:] if cancellable is True else tenor.fixings
        calls = usual if exercise_times is None else checks.times("exercise_times", exercise_times)
        if len(calls) == 0:
            raise InputError("The swap has one fixed period, so it cannot be cancelled. Give a shorter period.")
        if len(calls) > 1 and np.diff(calls).min() <= 2 * SAME_TIME:
            raise InputError(
                f"exercise_times holds {calls[np.diff(calls).argmin()]:g} twice, but for rounding. Remove one."
            )
        if american is True and exercise_times is None:
            calls = calls[:1]
        if not 0 <= checks.number("notice", notice) <= 2:
            raise InputError(f"notice is {notice:g}. Pass it in years, from 0 to 2: 30 days are {30 / 365:.3f}.")
        super().__init__(
            *legs,
            calls=calls,
            decisions=calls - notice,
            fees=checks.one_each("fee", checks.array("fee", fee, (0, 1)), len(calls), "exercise"),
            side=side,
            position=position,
            cancellable=cancellable,
            tenor=tenor if floating_tenor is None else None,
            mid_period=mid_period,
            american=american,
            settlement=settlement,
        )
        given |= {"tenor": tenor, "floating_tenor": resets}
        terms = {name: frozen_term(value) for name, value in given.items() if name not in ("self", "__class__")}
        vars(self).update(terms | vars(self), _given=terms)

    def _terms(self) -> dict[str, Any]:
        return self._given


class EuropeanSwaption(BermudanSwaption):
    """The right to enter the swap over the whole tenor, at its start. The other terms are those of a Bermudan."""

    @replaceable
    def __init__(self, tenor: Tenor | ArrayLike, **terms: Any) -> None:
        for name in terms.keys() & {"exercise_times", "mid_period", "american"}:
            raise InputError(f"A EuropeanSwaption is exercised at its start. For {name}, use a BermudanSwaption.")
        super().__init__(tenor, exercise_times=as_tenor(tenor).times[:1], **terms)
        for name in ("exercise_times", "mid_period", "american"):
            del self._given[name]


def callable_payer(
    tenor: Tenor, periods: Integers, date: datetime.date | None, index: SwapConventions | None
) -> CallableSwap:
    """Both legs on the tenor, with a fixed rate of zero, callable at the starts of these periods."""
    leg, calls = (
        fixed_leg(tenor.times, tenor.accruals, tenor.times[1:], np.ones(()), np.zeros(())),
        tenor.fixings[periods],
    )
    quoted = swap_of_index(index, date) if index and date else swap_like(leg.times, leg.accruals, leg.times)
    return CallableSwap(tenor, leg.without(periods[0]), leg.without(periods[0]), calls, calls, 0 * calls, 1.0, quoted)


def option_on(deal: Deal) -> Deal | None:
    """A Bermudan whose model serves a deal that has no option of its own, if it runs long enough to need one.

    For a swap, it is on that swap's own periods, so the swap's exposure has the prices of its co-terminals.
    """
    if isinstance(deal, SettledSwap):
        (fixed, floating), index = legs_of_swap(deal), index_of_swap(deal)
        starts = fixed.times[:-1]
        if len(
            calls := starts[(starts > SAME_TIME) & (fixed.notionals > 0) & (starts < floating.times[-2] + SAME_TIME)]
        ):
            terms = {"calls": calls, "decisions": calls, "fees": 0 * calls}
            return Swaption(
                fixed, floating, side="payer", position="long", cancellable=False, date=deal.date, index=index, **terms
            )
    end = float(curve_dates(deal).max(initial=0.0))
    times = np.linspace(0.0, end, max(round(end), 2) + 1)[1:]
    return BermudanSwaption(times, strike=deal.strike) if end > _SHORTEST else None


def par_rate(deal: Swaption | SettledSwap, curve: Curve, forward_curve: Curve | None = None) -> float:
    """The one strike at which the whole swap, with its notionals and spread, is worth zero.

    For a swap that has begun, it is that of the part from the next fixed period on.
    """
    fixed, floating = legs_of_swap(deal) if isinstance(deal, SettledSwap) else deal._legs
    fixed = fixed.without(int(fixed.begun.sum()))
    floating = floating.without(int(floating.first_from(fixed.times[:1])[0]))
    if not (fixed.notionals.any() and floating.notionals.any()):
        raise InputError("The swap has no period still to start, so it has no par rate. Give the strike as a number.")
    return floating_value(floating, curve, forward_curve) / float(fixed.coupons(1.0, curve).sum())


def swap_held_in(deal: Deal) -> HeldSwap | None:
    """The swap that pays while any calls wait: a cancellable's, or the deal itself."""
    return deal._held if isinstance(deal, Swaption) else held_swap_of(deal)


def check_settlement(settlement: str, cancellable: bool, mid_period: bool) -> None:
    if checks.choice("settlement", settlement, SETTLEMENTS) != "physical" and cancellable:
        raise InputError(f"settlement is {settlement!r}, and cancelling a swap settles nothing. Leave it out.")
    if settlement == "par-yield" and mid_period:
        raise InputError(
            "settlement is 'par-yield', which is priced only for swaps that start on a coupon date. For calls between "
            "coupons, use 'cash'."
        )


def _just_lapsed(legs: tuple[Leg, Leg], sign: float, calls: Floats, decisions: Floats, fees: Floats) -> Lapsed | None:
    """The periods that have begun are valued from today."""
    last = int(decisions.searchsorted(-SAME_TIME)) - 1
    if last < 0 or decisions[last] < -JUST_PASSED:
        return None
    fixed, floating = (delivered_by(leg, calls[last], None) for leg in legs)
    fixed, floating = (
        delivered_by(leg, 0.0, leg.accruals[0] * leg.times[0] / (leg.times[0] - leg.times[1]))
        for leg in (fixed, floating)
    )
    return Lapsed(decisions.item(last), HeldSwap(fixed, floating, sign), fees.item(last))


def _from_call(leg: Leg, calls: Floats) -> Leg:
    """What the first call delivers, which is usually all."""
    return leg if calls.item(0) <= leg.times.item(0) else whole_periods(leg, calls[:1])


def _tenor_of_both(fixed: Leg, floating: Leg) -> Tenor:
    """Legs that share their dates have none to merge."""
    times = fixed.times
    if times is floating.times and times.item(0) >= 0 and smallest(times[1:] - times[:-1]) > 2 * SAME_TIME:
        return tenor_through(times.copy())
    return tenor_of(fixed, floating)


def _ending_at(end: float, tenor: Tenor) -> Tenor:
    if end == tenor.times.item(-1):
        return tenor
    return first_periods(tenor, int(tenor.times.searchsorted(end - 2 * SAME_TIME)))


def _in_window(legs: tuple[Leg, Leg], calls: Floats, decisions: Floats, fees: Floats) -> tuple[Floats, ...]:
    """The calls, decisions, fees and leads that stand for every day on which notice can still be given."""
    if np.ptp(fees):
        raise InputError("fee changes from date to date, and an american swaption has one. Give one number.")
    maturity, notices = min(leg.times[-1] for leg in legs), calls - decisions
    start, end = max(calls[0], notices[0]), min(calls[-1], maturity) if len(calls) > 1 else maturity
    if end < start or start > maturity - 3 * SAME_TIME or end < legs[0].times[0]:
        return calls, decisions, fees, np.zeros(len(calls))
    # Before the swap starts, a later day delivers the same.
    times, leads = window_dates(max(start, legs[0].times[0]), end, np.union1d(legs[0].times, legs[1].times))
    times, leads = (each[times < maturity - 3 * SAME_TIME] for each in (times, leads))
    return times, times - notices[0], np.full(len(times), fees[0]), leads
