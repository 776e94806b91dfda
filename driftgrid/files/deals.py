"""A trade as a row of a book gives it, and the deal that it becomes."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, replace
from functools import cache
from typing import Any, Protocol

import numpy as np

from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.market.curve import Curve, index_of, warn_of_other_market
from driftgrid.market.dates import is_month_end
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.sensitivities import Curves
from driftgrid.market.tenor import Tenor
from driftgrid.products.barriers import BarrierCap, TriggerSwap
from driftgrid.products.bonds.terms import CallableBond
from driftgrid.products.caps import Cap, Floor
from driftgrid.products.dated import DatedSwaption
from driftgrid.products.deal import NO_PERIODS, Deal
from driftgrid.products.fixings import FixingsDeal
from driftgrid.products.flex_caps import AutoFlexCap, ChooserFlexCap
from driftgrid.products.forward_agreements import FRA, DigitalCap
from driftgrid.products.ratchets import RatchetCap, StickyCap
from driftgrid.products.reverse_floater import CallableReverseFloater
from driftgrid.products.schedule import Dates
from driftgrid.products.swaps import SettledSwap, Swap
from driftgrid.products.swaptions import BermudanSwaption, Swaption, par_rate
from driftgrid.products.tarn import TARN
from driftgrid.products.two_days import TwoDays
from driftgrid.products.unknowns import Varied

SWAPTIONS = ("bermudan", "european", "american", "cancellable")
BOND, SWAP = "bond", "swap"
NETTING_SET = "netting_set nettingset netting_set_id nettingsetid nettingset_id netting netting_id netting_agreement"
ON_FIXINGS: dict[str, type[FixingsDeal]] = {
    "cap": Cap,
    "floor": Floor,
    "fra": FRA,
    "digital-cap": DigitalCap,
    "barrier-cap": BarrierCap,
    "trigger-swap": TriggerSwap,
    "auto-flex-cap": AutoFlexCap,
    "chooser-flex-cap": ChooserFlexCap,
    "callable-reverse-floater": CallableReverseFloater,
    "ratchet-cap": RatchetCap,
    "sticky-cap": StickyCap,
    "tarn": TARN,
}
PRODUCTS = (*SWAPTIONS, SWAP, BOND, *ON_FIXINGS)
_RECEIVERS = ("floor", "tarn")  # their holders gain as rates fall
_DEFAULT_PERIOD = 0.5
_NO_DATE = "A trade with dates or an index needs a valuation date. Give --date, or Curve.as_of."
_SWAPTION_TERMS = ("side", "exercise_dates", "notice_days", "spread", "fee", "position", "current_rate")

Time = float | datetime.date


@dataclass(frozen=True)
class FromMoney:
    """A strike this far above the par rate."""

    offset: float = 0.0


@dataclass(frozen=True)
class UnreadableTrade:
    """A row that failed, so that the file's other rows can still be priced."""

    id: str
    error: str
    netting_set: str | None = None


class TermsInFull(Protocol):
    def deal(self, today: datetime.date, curves: Curves) -> Deal: ...

    def on_two_days(self, first: datetime.date, before: Curves, last: datetime.date, after: Curves) -> TwoDays: ...

    def varied(self, name: str, today: datetime.date, curves: Curves) -> Varied: ...


@dataclass(kw_only=True, slots=True)
class PortfolioTrade:
    """A trade whose file gives each leg in full, so that it takes no default from its index."""

    id: str
    place: str
    terms: TermsInFull
    product: str
    index: str | None
    period: float | None  # only to say that it has one
    is_a_swap: bool
    warnings: Sequence[str] = ()
    netting_set: str | None = None

    def deal(self, curve: Curve, forward_curve: Curve | None) -> Deal:
        return self.terms.deal(self._today(curve, forward_curve), (curve, forward_curve))

    def on_two_days(self, before: Curves, after: Curves) -> TwoDays:
        return self.terms.on_two_days(self._today(*before), before, self._today(*after), after)

    def varied(self, name: str, curves: Curves) -> Varied:
        return self.terms.varied(name, self._today(*curves), curves)

    def _today(self, curve: Curve, forward_curve: Curve | None) -> datetime.date:
        """The curve's date, with the warnings that hold on any day."""
        if curve.date is None:
            raise InputError(_NO_DATE)
        for message in self.warnings:
            warn(message)
        if self.index is not None:
            _warn_of_other_curves(self.index, curve, forward_curve)
        return curve.date


def _warn_of_other_curves(given: str, curve: Curve, forward_curve: Curve | None) -> None:
    index = index_name(given)
    warn_of_other_market(index, curve, forward_curve)
    if forward_curve is not None and index_of(forward_curve) is None and INDICES[index].overnight:
        warn(f"The {given} leg is set from the forward curve. If that is another index's, price it apart.")


@cache
def terms_of(product: str) -> dict[str, bool]:
    """The terms that a product takes beyond its strike, notional and periods, and whether it needs each."""
    if product in SWAPTIONS:
        between_coupons = ("mid_period", "american") * (product != "european")
        return dict.fromkeys((*_SWAPTION_TERMS, *between_coupons, "settlement", "exercised", "fixings"), False)
    if product == SWAP:
        return dict.fromkeys(("side", "spread", "position", "current_rate", "fixings"), False)
    if product == BOND:  # as a shorthand deal; a file's have columns of their own
        return dict.fromkeys(("exercise_dates", "position", "american"), False)
    own = (each for each in fields(ON_FIXINGS[product]) if each.name not in ("tenor", "strike", "notional"))
    terms = {each.name.replace("_times", "_dates"): each.default is MISSING for each in own if each.repr}
    return terms | {"fixings": False, "current_rate": False}


@dataclass(kw_only=True, slots=True)  # not frozen, which would double the time to read a book
class Trade:
    """It becomes a deal once the curves have settled today's date and an at-the-money strike."""

    id: str
    place: str  # where it was given, for messages
    start: Time
    maturity: Time
    period: float | None = None
    strike: float | tuple[float, ...] | FromMoney = FromMoney()
    side: str | None = None
    notional: float | tuple[float, ...] = 1.0
    product: str = "bermudan"
    exercise_dates: tuple[Time, ...] | None = None
    first_call: float | None = None  # in place of `exercise_dates`: every period's start from then on
    index: str | None = None
    notice_days: int | None = None
    spread: float | None = None
    fee: float | None = None
    position: str | None = None
    current_rate: float | None = None
    end_of_month: bool | None = None
    others: Mapping[str, Any] | None = None  # terms that most trades lack, such as a barrier
    netting_set: str | None = None

    @property
    def is_dated(self) -> bool:
        times = (self.start, self.maturity, *(self.exercise_dates or ()))
        return self.index is not None or any(isinstance(time, datetime.date) for time in times)

    def deal(self, curve: Curve, forward_curve: Curve | None) -> Deal | CallableBond:
        if self.period in (3, 6, 12):
            warn(f"The period is {self.period:g} years. For months, write {self.period:g}M.")
        if self.product == "european" and self.exercise_dates is not None:
            raise InputError("exercise_dates are given for a european. Remove them, or make it a bermudan.")
        if self.index is not None:
            _warn_of_other_curves(self.index, curve, forward_curve)
        if self.is_dated and curve.date is None:
            raise InputError(_NO_DATE)
        if self.end_of_month and not self.is_dated:
            raise InputError("end_of_month is for a trade with dates or an index. Give those, or leave it out.")
        strike, build = self.strike, self._swaption if self.product in SWAPTIONS else self._on_fixings
        if self.product == BOND:
            return self._bond()
        if self.product == SWAP:
            build = self._swap
        if isinstance(strike, FromMoney):
            with collected_warnings():  # the deal itself gives them again
                strike = self._par_rate(build(0.0, curve.date), curve, forward_curve) + strike.offset
        return build(strike, curve.date)

    def _par_rate(self, deal: Deal, curve: Curve, forward_curve: Curve | None) -> float:
        """Of the periods still to start."""
        if isinstance(deal, Swaption | SettledSwap):
            return par_rate(deal, curve, forward_curve)
        if (tenor := deal.tenor) == NO_PERIODS:
            raise InputError("The deal has no period still to fix, so it has no par rate. Give the strike as a number.")
        if self.product in ("cap", "floor") and not self.is_dated:  # books already hold strikes that were set so
            return (forward_curve or curve).swap_rate(tenor)
        weights = tenor.accruals * curve.discount(tenor.times[1:])
        return float(np.average((forward_curve or curve).forwards(tenor), weights=weights))

    def _terms(self, **settled: Any) -> dict[str, Any]:
        """Those given, which must be the product's own, and those `settled`."""
        terms = {name: value for name in _SWAPTION_TERMS if (value := getattr(self, name)) is not None}
        terms.update(self.others or {})
        known = terms_of(self.product)
        side = None if "side" in known else terms.pop("side", None)
        if side and (side == "receiver") != (self.product in _RECEIVERS):
            raise InputError(f"side is {side}, which {self._name} cannot be. Leave the side out, and use position.")
        for name in terms:
            if name not in known:
                raise InputError(f"{name} is given, which {self._name} does not have. Leave it out.")
        for name, needed in known.items():
            if needed and name not in terms:
                raise InputError(f"{name} is missing, which {self._name} needs. Fill in that column, or give --{name}.")
        for name in ("current_rate", "fixings", "exercised"):
            if name in terms and not self.is_dated:
                raise InputError(
                    f"{name} is for a deal that has begun. Give its dates, or leave "
                    f"{'it' if name == 'exercised' else 'the rate'} out."
                )
        return terms | settled | {"notional": self.notional}

    @property
    def _name(self) -> str:
        return f"{'an' if self.product[0] == 'a' else 'a'} {self.product.replace('-', ' ')}"

    def _swaption(self, strike: float | tuple[float, ...], today: datetime.date | None) -> Deal:
        terms = self._terms(strike=strike, cancellable=self.product == "cancellable")
        if self.product == "american":
            terms["american"] = True
        if self.first_call is not None:
            usual = _DEFAULT_PERIOD if self.index is None else INDICES[index_name(self.index)].fixed_months / 12
            calls = replace(self, start=self.first_call, period=self.period or usual)._tenor().fixings
            terms["exercise_dates"] = tuple(calls[: 1 if terms.get("american") else None].tolist())
        if today and self.is_dated:
            return self._resolved(DatedSwaption(european=self.product == "european", **self._dates(), **terms), today)
        tenor = self._tenor()
        times = terms.pop("exercise_dates", tenor.times[:1] if self.product == "european" else None)
        return BermudanSwaption(tenor, exercise_times=times, notice=terms.pop("notice_days", 0) / 365, **terms)

    def _swap(self, strike: float | tuple[float, ...], today: datetime.date | None) -> Deal:
        terms = self._terms(strike=strike)
        if today and self.is_dated:
            return self._resolved(Swap.dated(**self._dates(), **terms), today)
        if terms.pop("position", "long") == "short":
            terms["side"] = "payer" if self.side == "receiver" else "receiver"
        return Swap(self._tenor(), **terms)

    def _bond(self) -> CallableBond:
        """A 10NC2 starts today, and is called at par."""
        if not isinstance(self.strike, float):
            raise InputError("A bond needs its coupon. Give it as the strike, such as --strike 4.5%.")
        terms = self._terms(start=0.0, maturity=self.maturity, coupon=self.strike, period=self.period, index=self.index)
        listed = terms.pop("exercise_dates", None)
        calls: dict[Any, float | None] = dict.fromkeys(listed or [self.start], 100.0)
        if listed and len(listed) > 1 and terms.get("american"):
            calls[max(listed)] = None
        every = None if listed or terms.get("american") else self.period or _DEFAULT_PERIOD
        return CallableBond(calls=calls, call_period=every, **terms)

    def _on_fixings(self, strike: float | tuple[float, ...], today: datetime.date | None) -> Deal:
        product, terms = ON_FIXINGS[self.product], self._terms(strike=strike)
        for name in ("strike", "notional"):
            if isinstance(terms[name], tuple):
                raise InputError(f"{name}s is given, which {self._name} does not have. Leave it out.")
        if "exercise_dates" in terms_of(self.product).keys() - terms.keys():
            warn("No exercise_dates are given, so the swap can be entered at its start alone. List them all.")
        if "current_rate" in terms:
            running = terms.pop("current_rate")
            if terms.setdefault("fixings", (running,))[-1] != running:
                raise InputError(f"current_rate is {running:.4%}, and fixings ends otherwise. Leave it empty.")
        if today and self.is_dated:
            return self._resolved(product.dated(**self._dates(), **terms), today)
        if "exercise_dates" in terms:
            terms["exercise_times"] = terms.pop("exercise_dates")
        return product(self._tenor(), **terms)

    def _dates(self) -> dict[str, Any]:
        return {"start": self.start, "maturity": self.maturity, "period": self.period, "index": self.index}

    def _resolved(self, dated: Dates, today: datetime.date) -> Deal:
        deal = (replace(dated, end_of_month=True) if self.end_of_month else dated).as_of(today)
        holidays = INDICES[dated.index].holidays if dated.index else None
        ends = (isinstance(day, datetime.date) and is_month_end(holidays, day) for day in (self.start, self.maturity))
        if self.end_of_month is None and all(ends):
            with collected_warnings(), suppress(InputError):
                if np.array_equal(replace(dated, end_of_month=True).as_of(today).tenor.times, deal.tenor.times):
                    return deal
            warn(
                "The trade starts and ends on month ends, but not all its periods do. Say whether they should, in an "
                "end_of_month column."
            )
        return deal

    def _tenor(self) -> Tenor:
        if isinstance(self.start, datetime.date) or isinstance(self.maturity, datetime.date):
            raise InputError(f"A {self.product} has no conventions for dates. Give its start and maturity in years.")
        period = _DEFAULT_PERIOD if self.period is None else self.period
        return Tenor.regular(start=self.start, maturity=self.maturity, period=period)


def is_a_swap(entry: object) -> bool:
    """Or a swaption that has been marked as exercised."""
    if isinstance(entry, PortfolioTrade):
        return entry.is_a_swap
    return isinstance(entry, Trade) and (entry.product == SWAP or "exercised" in (entry.others or ()))
