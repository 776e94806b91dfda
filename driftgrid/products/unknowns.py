"""A deal as a function of one of its terms."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

from driftgrid.errors import InputError
from driftgrid.products.bonds.floater import Floater
from driftgrid.products.bonds.terms import CallableBond, floater_of
from driftgrid.products.deal import Deal, terms_of_deal
from driftgrid.products.fixings import DatedDeal, FixingsDeal
from driftgrid.products.swap_terms import SwapTerms
from driftgrid.products.swaps import Swap
from driftgrid.products.swaptions import BermudanSwaption

USUAL_COUPON = 0.04  # to start from, since a coupon of zero changes a bond's dates

Varied = tuple[Callable[[float], object], float]  # the deal at any level of a term, and that term's own level


def varied(deal: object, name: str) -> Varied:
    if isinstance(deal, CallableBond):
        return _varied_bond(deal, name)
    if not isinstance(deal, SwapTerms | DatedDeal | BermudanSwaption | Swap | FixingsDeal):
        raise InputError(
            f"deal is {deal!r:.60}, whose {name} cannot be changed. Pass its terms, such as a DatedSwaption or a "
            "CallableBond."
        )
    terms = terms_of_deal(deal) if isinstance(deal, Deal) else vars(deal)
    own = terms.get(name, 0.0 if name == "spread" and isinstance(deal, BermudanSwaption) else None)
    if own is None:
        raise InputError(f"The deal has no {name}. Solve for its strike.")
    return lambda level: replace(cast(Any, deal), **{name: level}), one_level(name, own)


def one_level(name: str, given: Any) -> float:
    levels = set(given) if isinstance(given, tuple | list) else {given}
    if len(levels) > 1:
        raise InputError(f"The {name} steps from period to period, so it is not one unknown. Give one {name}.")
    return float(levels.pop())


def _varied_bond(bond: CallableBond, name: str) -> Varied:
    floater, steps = floater_of(bond), bond.coupon if isinstance(bond.coupon, Mapping) else None
    if name == "strike":
        raise InputError("A bond has no strike. Solve for its coupon, or its spread.")
    if name == "spread" and floater is None:
        return lambda level: replace(bond, credit_spread=level), bond.credit_spread
    if name == "coupon" and (isinstance(bond.coupon, Floater) or bond.accretion):
        raise InputError("The bond has no fixed coupon. Solve for its spread.")

    def part_at(part: Any, level: float) -> Any:
        if isinstance(part, Floater):
            return replace(part, spread=level) if name == "spread" else part
        return level if name == "coupon" else part

    def at(level: float) -> CallableBond:
        by_day = steps and {day: part_at(part, level) for day, part in steps.items()}
        return replace(bond, coupon=by_day or part_at(bond.coupon, level))

    if floater and name == "spread":
        return at, floater.spread
    fixed = [part for part in steps.values() if not isinstance(part, Floater)] if steps else bond.coupon
    return at, one_level(name, fixed) or USUAL_COUPON
