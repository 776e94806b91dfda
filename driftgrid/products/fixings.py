"""Deals that pay by each period's fixing: their periods, their dates, and what has fixed already."""

import datetime
import logging
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.contract import Contract, no_dates, paying_by, period_swaps
from driftgrid.contract.events import EVERY_SWAP
from driftgrid.contract.fixings import CouponRules, Fixings, Payments, SoFar
from driftgrid.contract.holdings import Holdings
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve, basis_over
from driftgrid.market.dates import advance, years_from
from driftgrid.market.indices import SwapConventions
from driftgrid.market.sensitivities import CurveRisk, Curves, to_basis, to_discounts, to_ratios
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.calls import when
from driftgrid.products.deal import NO_PERIODS, Deal
from driftgrid.products.schedule import Calendar, Dates, When
from driftgrid.products.swap_terms import POSITIONS
from driftgrid.products.values import comparable

_STEP = 1e-7  # relative, for a difference of contracts
_OVERNIGHT_MONTHS = 3  # the usual period of a cap on an overnight rate


@dataclass(frozen=True, eq=False)
class Schedule:
    """All of a deal's periods, those that have fixed too."""

    times: Floats
    accruals: Floats
    payments: Floats
    fixings: Floats  # of the periods that have begun; NaN where none was given
    date: datetime.date | None = None
    rules: SwapConventions | None = None
    compounded: bool = False  # then a running period is not among `fixings`, and has its rate so far here
    running_rate: float | None = None

    def __eq__(self, other: object) -> bool:
        return comparable(self) == comparable(other)

    def __hash__(self) -> int:
        return hash(comparable(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FixingsDeal(Deal):
    """Its tenor holds the periods that have not yet fixed."""

    position: str = "long"  # or "short"
    _dated: Schedule | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("position", self.position, POSITIONS)

    @classmethod
    def dated(
        cls,
        *,
        start: When,
        maturity: When,
        index: str | None = None,
        period: float | None = None,
        end_of_month: bool = False,
        fixings: ArrayLike | None = None,
        **terms: Any,
    ) -> "DatedDeal":
        """The deal on the floating periods of an index, with dates as for a `DatedSwaption`.

        `fixings` are the rates that have been published, ending with the latest. That of a running overnight period
        is its rate compounded so far. `exercise_dates` take the place
        of `exercise_times`. The other terms are those of the class itself.
        """
        dates = {"start": start, "maturity": maturity, "index": index, "period": period, "end_of_month": end_of_month}
        return DatedDeal(product=cls, terms={}, fixings=() if fixings is None else fixings, **dates, **terms)

    @cached_property
    def _schedule(self) -> Schedule:
        return self._dated or Schedule(self.tenor.times, self.tenor.accruals, self.tenor.times[1:], np.zeros(0))

    def _cash(self, fixings: Floats) -> Floats:
        """(periods, paths): what a notional of 1 pays for each of the schedule's periods, from its fixings."""
        raise NotImplementedError

    def _cash_so_far(self) -> Floats:
        """By period. It is NaN where a missing fixing matters, and otherwise means nothing for periods to come."""
        past = self._schedule.fixings
        return self._cash(np.append(past, np.zeros(len(self._schedule.accruals) - len(past)))[:, None])[:, 0]

    def _payments(self) -> Payments | None:
        """What a notional of 1 pays for each period of its tenor, if a table can hold that."""
        return None

    def _can_be_compounded(self) -> bool:
        return False

    def _coupon_rules(self) -> CouponRules | None:
        return CouponRules(self._schedule.rules, self._schedule.compounded)

    def _paying(self, payments: Payments, swaps: Contract, basis: Floats, lags: Floats) -> Contract:
        schedule, payments = self._schedule, payments._replace(lines=self.notional * payments.lines)
        if so_far := so_far_in(schedule):
            payments = payments.after(so_far)
        paid_at = schedule.payments[-self.tenor.periods :]
        fixings = Fixings(self.tenor.accruals, basis, lags, paid_at, payments, schedule.compounded)
        return replace(paying_by(fixings, swaps), notional=self.notional)

    def _contract(self, basis: Floats, lags: Floats) -> Contract:
        """By period: the forward curve's growth over the discount curve's, and what a late payment leaves of 1.

        This default is for a deal whose past is a running number, which only a simulation can follow.
        """
        swaps = period_swaps(self.tenor, self.strike, 1.0, basis)
        events = EVERY_SWAP._replace(ends=swaps.first + 1, choosers=0 * EVERY_SWAP.choosers)
        return replace(swaps, events=events, notional=self.notional, path_rule=partial(self._along_paths, basis, lags))

    def _along_paths(self, basis: Floats, lags: Floats, growth: Floats) -> Floats:
        past, fixings = self._schedule.fixings, (basis[:, None] * growth - 1) / self.tenor.accruals[:, None]
        cash = self._cash(np.vstack([past[:, None].repeat(growth.shape[1], axis=1), fixings]))
        return self.notional * lags[:, None] * cash[len(past) :]

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        known_flows = float(self._known_flows(curve).sum())
        if len(self._schedule.fixings) == len(self._schedule.accruals):
            return replace(no_dates(self.tenor, self.notional), known_flows=known_flows)
        contract = self._contract(*self._ratios(curve, forward_curve))
        return replace(contract, position=POSITIONS[self.position], known_flows=known_flows)

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        """Each date reads its own period's two ratios alone, so one move of all of them gives every sensitivity."""
        payments, known, times = self._schedule.payments, self._known_flows(curves[0]), self.tenor.times
        risk = to_discounts(payments[: len(known)], known)
        if (self._dated or curves[1] is not None) and self._payments() is None:  # `Coupons` has the others'
            basis, lags = self._ratios(*curves)
            moves = (basis, lags), (basis * (1 + _STEP), lags), (basis, lags * (1 + _STEP))
            centre, more_basis, more_lags = (gradient.by_date(self._contract(*each)) / _STEP for each in moves)
            risk += to_basis(times[:-1], times[1:], more_basis - centre)
            risk += to_ratios(times[1:], payments[len(known) :], more_lags - centre)
        return risk

    def _known_flows(self, curve: Curve) -> Floats:
        """Today's value of each period that has fixed."""
        schedule = self._schedule
        if not (fixed := len(schedule.fixings)):
            return np.zeros(0)
        owed, cash = schedule.payments > 0, self._cash_so_far()
        if self._lacks_a_fixing():
            missing = when(schedule.times[np.flatnonzero(np.isnan(schedule.fixings))[-1]], schedule.date)
            raise InputError(
                f"The deal depends on the period that began {missing}. Give the rates of the periods that have "
                f"begun, up to {fixed} and ending with the latest, as fixings."
            )
        discounts = curve.discount(schedule.payments[:fixed].clip(0))
        return POSITIONS[self.position] * self.notional * np.where(owed, cash, 0.0)[:fixed] * discounts

    def _holdings(self, curves: Curves) -> Holdings:
        values = self._known_flows(curves[0])
        times = self._schedule.payments[: len(values)]
        return Holdings(
            times[times > 0], (values / curves[0].discount(times.clip(0)) if len(times) else values)[times > 0]
        )

    def _lacks_a_fixing(self) -> bool:
        return bool(np.isnan(self._cash_so_far()[self._schedule.payments > 0]).any())

    def _ratios(self, curve: Curve, forward_curve: Curve | None) -> tuple[Floats, Floats]:
        """The arguments of `_contract`."""
        ones, payments = np.ones(self.tenor.periods), self._schedule.payments[-self.tenor.periods :]
        lags = curve.discount(payments) / curve.discount(self.tenor.times[1:]) if self._dated else ones
        return ones * basis_over(self.tenor.times, curve, forward_curve), lags

    def _needs_no_curve(self) -> bool:
        return self._dated is None

    def _valued_on(self) -> datetime.date | None:
        return self._schedule.date

    def _curve_dates(self) -> Floats:
        return np.union1d(self.tenor.times, self._schedule.payments[-1:])


@dataclass(frozen=True, kw_only=True, init=False)
class DatedDeal(Dates):
    """What `dated` gives. Pricing it needs a curve with a date. The product's terms are attributes too."""

    product: type[FixingsDeal]
    terms: Mapping[str, Any] = field(hash=False)
    fixings: tuple[float, ...]

    def __init__(self, *, product: type[FixingsDeal], terms: Mapping[str, Any], fixings: Any, **given: Any) -> None:
        """`given` has the dates, and any of the product's terms that `dataclasses.replace` changes."""
        super().__init__(**{each.name: given.pop(each.name) for each in fields(Dates) if each.name in given})
        terms, own = {**terms, **given}, {each.name: each for each in fields(product)}
        known = {name.replace("exercise_times", "exercise_dates") for name in own} - {"tenor", "_dated"}
        for name in terms.keys() - known:
            raise InputError(f"{name} is not a term of a dated {product.__name__}. It has {', '.join(sorted(known))}.")
        for name in (known & own.keys()) - terms.keys():
            if own[name].default is own[name].default_factory is MISSING:
                raise InputError(f"A dated {product.__name__} needs {name}. Pass it by name.")
        if self.exercise_dates and "exercise_dates" not in known:
            raise InputError(f"exercise_dates is not a term of a dated {product.__name__}. Leave it out.")
        defaults = {name: own[name].default for name in known & own.keys() if own[name].default is not MISSING}
        is_empty = isinstance(fixings, tuple | list) and not fixings
        past = () if is_empty else checks.decimals("fixings", checks.array("fixings", fixings, (0, 1)), 1.0)
        terms = defaults | terms
        vars(self).update(terms, product=product, terms=terms, fixings=tuple(np.ravel(past).tolist()))

    def as_of(self, date: datetime.date | str) -> FixingsDeal:
        """The deal in years (days / 365) from a valuation date."""
        calendar, terms = Calendar.of(self, date), dict(self.terms)
        rules, today = calendar.rules, calendar.today
        usual = rules.floating_months or (_OVERNIGHT_MONTHS if rules.overnight else rules.fixed_months)
        months = round(12 * self.period) if self.period else usual
        if rules.floating_months not in (None, months):
            raise InputError(f"period is {months} months, and {self.index} fixes for {usual}. Leave the period out.")
        days = calendar.boundaries(months)
        times, accruals, payments = calendar.periods(days, rules.floating_count)
        if self.exercise_dates:
            terms["exercise_times"] = years_from(today, calendar.calls())
        begun = int((times[:-1] < -SAME_TIME).sum())

        def with_fixed(count: int, compounded: bool = False) -> FixingsDeal:
            past = np.append(np.full(count - len(self.fixings), np.nan), self.fixings)
            schedule = Schedule(times, accruals, payments, past, today, rules if self.index else None, compounded)
            if compounded and count and times[count] > SAME_TIME and self.fixings:
                schedule, count = replace(schedule, fixings=past[:-1], running_rate=self.fixings[-1]), count - 1
            own = accruals[count:].copy()
            if so_far := so_far_in(schedule):
                own[0] = so_far.accrual
            return self.product(Tenor(times[count:].clip(0), own) if len(own) else NO_PERIODS, _dated=schedule, **terms)

        # A term rate is published some days before its period starts.
        fixes_on = (
            advance(rules.holidays, days[begun], -rules.spot_days) if begun < len(accruals) else datetime.date.max
        )
        is_published = self.index is not None and not rules.overnight and fixes_on <= today
        if len(self.fixings) > begun + is_published:
            raise InputError(f"fixings has {len(self.fixings)} rates, and {begun} periods began before {today}.")
        if is_published:
            return self._after_publication(with_fixed, begun, days[begun], fixes_on < today)
        if not rules.overnight:
            return with_fixed(begun)
        if (deal := with_fixed(begun, compounded=True))._can_be_compounded():
            return deal
        warn(
            f"Each {self.index} period's rate is taken as set at its start, like a term rate. The rate compounded in "
            "arrears has about a third of a period's more variance."
        )
        return with_fixed(begun)

    def _after_publication(
        self, with_fixed: Callable[[int], FixingsDeal], begun: int, start: datetime.date, is_late: bool
    ) -> FixingsDeal:
        """The list ends with the coming period's rate, unless it is the whole history without it, or lacks a rate."""
        if len(self.fixings) > begun or (is_late and 0 < len(self.fixings) < begun):
            deal = with_fixed(begun + 1)
            if not deal._lacks_a_fixing() or with_fixed(begun)._lacks_a_fixing():
                logging.getLogger("driftgrid").info("The last of fixings is taken for the period from %s.", start)
                return deal
        if is_late:
            warn(f"The rate for the period from {start} has been published, and is not among fixings. Add it.")
        return with_fixed(begun)


def schedule_of(deal: FixingsDeal) -> Schedule:
    return deal._schedule


def coupons_of(deal: FixingsDeal) -> Floats:
    """What the holder gets for each period that has fixed."""
    return POSITIONS[deal.position] * deal.notional * deal._cash_so_far()


def so_far_in(schedule: Schedule) -> SoFar | None:
    if schedule.running_rate is None:
        return None
    period = len(schedule.fixings)
    return SoFar.of(
        schedule.running_rate, schedule.times[period], schedule.times[period + 1], schedule.accruals[period]
    )
