"""From whatever a user passes as a deal to one in years from today."""

import datetime
from collections import deque
from typing import NamedTuple

from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.market.curve import Curve, checked_curves, warn_of_other_market
from driftgrid.numerics import checks
from driftgrid.products.bonds.bond import Bond
from driftgrid.products.bonds.quantlib_bonds import from_quantlib_bond, is_quantlib_bond
from driftgrid.products.bonds.terms import CallableBond, floater_of, undated_bond
from driftgrid.products.deal import Deal, date_of
from driftgrid.products.quantlib_swaptions import (
    from_quantlib,
    index_of_swaption,
    is_quantlib_swaption,
    other_forwarding,
)
from driftgrid.products.schedule import Dates


class _Resolved(NamedTuple):
    terms: Dates | CallableBond
    today: datetime.date
    deal: Deal
    warnings: list[str]


_latest: deque[_Resolved] = deque(maxlen=1)  # `calibrate` and then `price` are given the same term sheet


def as_deal(deal: object, curve: Curve) -> Deal:
    """A deal in years from the curve's date."""
    if isinstance(deal, Deal):
        if curve.date and date_of(deal) not in (None, curve.date):
            raise InputError(
                f"The deal is as of {date_of(deal)}, and the curve as of {curve.date}. Use one date for both."
            )
        return deal
    if isinstance(deal, Dates):
        return _as_of(deal, _today(curve))
    if is_quantlib_swaption(deal):
        return from_quantlib(deal, _today(curve))
    if isinstance(deal, CallableBond):
        if undated := undated_bond(deal):
            return undated
        # QuantLib's calendars can be changed in place, so a bond that holds one is resolved afresh.
        return _as_of(deal, _today(curve)) if is_own_deal(deal) else deal.as_of(_today(curve))
    if is_quantlib_bond(deal):
        return from_quantlib_bond(deal, _today(curve))
    return checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")


def _as_of(terms: Dates | CallableBond, today: datetime.date) -> Deal:
    messages: list[str] = []
    try:
        if _latest and (latest := _latest[0]).terms is terms and latest.today == today:
            messages = latest.warnings
            return latest.deal
        with collected_warnings() as messages:
            deal = terms.as_of(today)
        _latest.append(_Resolved(terms, today, deal, messages))
        return deal
    finally:
        for message in messages:
            warn(message)


def index_named_by(deal: object) -> str | None:
    if isinstance(deal, Dates | CallableBond):
        return deal.index
    return index_of_swaption(deal) if is_quantlib_swaption(deal) else None


def as_bond(deal: Deal) -> Bond | None:
    return deal if isinstance(deal, Bond) else None


def is_own_deal(deal: object) -> bool:
    """Whether it holds none of QuantLib's objects, and so can be sent to another process."""
    if isinstance(deal, CallableBond):
        return all(isinstance(each, str | None) for each in (deal.calendar, deal.day_count))
    return isinstance(deal, Deal | Dates)


def forward_curve_for(deal: object, curve: Curve, forward_curve: Curve | None) -> Curve | None:
    """The forward curve given, or else that of a QuantLib swaption's index, if it differs from `curve`."""
    if forward_curve is not None or isinstance(deal, Dates | CallableBond):
        warn_of_unused_curve(deal, curve, forward_curve)
    elif is_quantlib_swaption(deal) and (own := other_forwarding(deal, curve, _today(curve))):
        return checked_curves(curve, own)[1]
    return forward_curve


def warn_of_unused_curve(deal: object, curve: Curve, forward_curve: Curve | None) -> None:
    if isinstance(deal, Dates | CallableBond):
        # A fixed coupon reads no index, and a bond may be discounted on any curve.
        if deal.index is not None and (isinstance(deal, Dates) or floater_of(deal) is not None):
            warn_of_other_market(deal.index, curve, forward_curve)
    elif is_quantlib_swaption(deal) and other_forwarding(deal, forward_curve or curve, _today(curve)):
        warn(
            "The QuantLib swaption's index has a curve of its own, with other rates than the model's, and it is not "
            "used. To use it, pass it as forward_curve."
        )


def _today(curve: Curve) -> datetime.date:
    if curve.date is None:
        raise InputError("The deal has dates, and the curve has none. Give it one with Curve.as_of('2024-03-19').")
    return curve.date
