"""Swaps in years from today."""

import datetime
import math
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.contract import Contract, no_dates
from driftgrid.contract.held import HeldSwap
from driftgrid.contract.holdings import Holdings, holdings_of_swap
from driftgrid.contract.legs import Leg
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve
from driftgrid.market.formulas import SIGNS
from driftgrid.market.indices import SwapConventions
from driftgrid.market.sensitivities import CurveRisk, Curves
from driftgrid.market.tenor import Tenor, as_tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, largest
from driftgrid.products.calls import check_current_rate, split_published, takes_todays_fixing, when
from driftgrid.products.deal import NO_PERIODS, Deal
from driftgrid.products.schedule import Calendar
from driftgrid.products.swap_terms import POSITIONS, SwapTerms, dated_legs, legs_on, mean_strike, rates_of
from driftgrid.products.values import fields_named, frozen_term, replaceable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SettledSwap(Deal):
    """Two legs on a valuation date. A dated swap becomes one, and so does a swaption that has been exercised."""

    side: str
    date: datetime.date | None
    _held: HeldSwap
    _index: SwapConventions | None = None

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        return replace(no_dates(NO_PERIODS, self.notional), known_flows=self._held.value((curve, forward_curve)))

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        return self._held.adjoint(curves)

    def _needs_no_curve(self) -> bool:
        return False

    def _needs_no_volatility(self) -> bool:
        return True

    def _exercisers(self, contract: Contract) -> Integers | None:
        return None

    def _holdings(self, curves: Curves) -> Holdings:
        return holdings_of_swap(self._held, curves)

    def _valued_on(self) -> datetime.date | None:
        return self.date

    def _curve_dates(self) -> Floats:
        return np.unique(self._held.dates)


def settled_swap(
    held: HeldSwap, date: datetime.date | None, index: SwapConventions | None, notional: float
) -> SettledSwap:
    side = "payer" if held.sign > 0 else "receiver"
    return SettledSwap(
        NO_PERIODS, strike=mean_strike(held.fixed), notional=notional, side=side, date=date, _held=held, _index=index
    )


def held_swap_of(deal: Deal) -> HeldSwap | None:
    """None unless the deal is a swap and nothing else."""
    return deal._held if isinstance(deal, SettledSwap) else None


def legs_of_swap(swap: SettledSwap) -> tuple[Leg, Leg]:
    return swap._held.fixed, swap._held.floating


def index_of_swap(swap: SettledSwap) -> SwapConventions | None:
    return swap._index


def held_swap(
    legs: tuple[Leg, Leg],
    sign: float,
    rates: tuple[float, ...],
    index: SwapConventions | None,
    date: datetime.date | None,
    first_call: float = math.inf,
) -> HeldSwap:
    """`rates` are those of the floating periods that have fixed, ending with the latest. One serves for all.

    A period that the `first_call` can still cancel keeps its forward until it starts, as it does in that option.
    """
    fixed, floating = legs
    rates, ahead = split_published(floating, rates, index, date, first_call)
    latest = rates[-1] if rates else None
    fixed_today = takes_todays_fixing(floating, floating.starts_today & (floating.notionals > 0), latest, index, date)
    if fixed_today.any():
        floating, rates = replace(floating, todays_fixing=latest), rates[:-1] or rates
    running = fixed_today | floating.begun & (floating.payments > 0) & (floating.notionals > 0)
    remedy = "Give its fixing, or its overnight rate compounded so far, as current_rate."
    check_current_rate(floating, running, latest, date, "swap's floating period", remedy)
    begun, fixings = int(floating.begun.sum()), np.full(len(floating.rates), rates[0] if rates else 0.0)
    if len(rates) > max(begun, 1):
        raise InputError(f"fixings has {len(rates)} rates, and {begun} floating periods began before {date}.")
    if begun:
        fixings[begun - len(rates) : begun] = rates
    if len(rates) == 1 and np.count_nonzero(running) > 1:
        warn(
            f"The period that ended {when(floating.times[begun - 1], date)} is not yet paid, and is given the running "
            "one's rate. List both as fixings."
        )
    if ahead is not None:
        fixings[begun] = ahead
    return HeldSwap(fixed, floating, sign, fixings, bool(index and index.overnight), fixed_ahead=ahead is not None)


class Swap(SettledSwap):
    """Fixed against floating. A payer pays the strike on `tenor`, and receives floating plus `spread`.

    `strike` and `notional` are one number, or one per period. `floating_tenor` defaults to `tenor`. Its value needs no
    volatility. For a swap with dates, or one that has begun, use `Swap.dated`.
    """

    _given: dict[str, Any]
    __dataclass_fields__: ClassVar = fields_named("side", "floating_tenor", "spread")

    @replaceable
    def __init__(
        self,
        tenor: Tenor | ArrayLike,
        *,
        strike: ArrayLike,
        side: str = "payer",
        notional: ArrayLike = 1.0,
        floating_tenor: Tenor | ArrayLike | None = None,
        spread: float = 0.0,
    ) -> None:
        tenor, resets = as_tenor(tenor), None if floating_tenor is None else as_tenor(floating_tenor)
        held = HeldSwap(*legs_on(tenor, resets, notional, strike, spread), SIGNS[checks.choice("side", side, SIGNS)])
        size = largest(held.fixed.notionals)
        super().__init__(tenor, strike=mean_strike(held.fixed), notional=size, side=side, date=None, _held=held)
        given = {
            "tenor": tenor,
            "strike": strike,
            "side": side,
            "notional": notional,
            "floating_tenor": resets,
            "spread": spread,
        }
        terms = {name: frozen_term(value) for name, value in given.items()}
        vars(self).update(terms | vars(self), _given=terms)

    @classmethod
    def dated(cls, **terms: Any) -> "DatedSwap":
        """With dates and an index's conventions. The terms are those of a `DatedSwaption` that speak of its swap.

        Once it has begun, `current_rate` is its running floating period's fixing, or its overnight rate compounded so
        far. Where an earlier period is still to be paid, `fixings` lists the periods' rates, ending with the latest.
        That may be a EURIBOR fixing whose period has not yet begun.
        """
        for name in terms.keys() - (known := {each.name for each in fields(DatedSwap)} - {"exercise_dates"}):
            raise InputError(f"{name} is not a term of a dated Swap. It has {', '.join(sorted(known))}.")
        for name in {"start", "maturity", "strike"} - terms.keys():
            raise InputError(f"A dated Swap needs {name}. Pass it by name.")
        return DatedSwap(**terms)

    def _terms(self) -> dict[str, Any]:
        return self._given


@dataclass(frozen=True, kw_only=True)
class DatedSwap(SwapTerms):
    """What `Swap.dated` gives. Pricing it needs a curve with a date."""

    def as_of(self, date: datetime.date | str) -> SettledSwap:
        """The swap in years (days / 365) from a valuation date."""
        calendar = Calendar.of(self, date)
        legs, rules = dated_legs(self, calendar).legs, calendar.rules if self.index else None
        if max(leg.payments[-1] for leg in legs) <= 0:
            warn(f"The swap made its last payment {when(legs[0].payments[-1], calendar.today)}, so it is worth zero.")
        held = held_swap(legs, SIGNS[self.side] * POSITIONS[self.position], rates_of(self), rules, calendar.today)
        return settled_swap(held, calendar.today, rules, largest(legs[0].notionals))
