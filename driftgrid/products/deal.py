"""What every deal has."""

import datetime
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import HOLDER
from driftgrid.contract.fixings import CouponRules
from driftgrid.contract.held import HeldSwap
from driftgrid.contract.holdings import Holdings
from driftgrid.contract.legs import CallableSwap
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import CurveRisk, Curves
from driftgrid.market.tenor import Tenor, as_tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, largest, smallest
from driftgrid.products.calls import when
from driftgrid.products.values import comparable

MAX_NOTIONAL = 1e18
NO_PERIODS = Tenor([0.0, 1 / 365])  # that of a deal with nothing left to decide
JUST_PASSED = 14 / 365  # for so long, a call that was clearly worth using brings a warning
_CLEARLY = 5e-4  # of the notional
_ANY_CURVE = Curve.flat(0.0)


class Lapsed(NamedTuple):
    """A call that was to be decided some days ago."""

    decision: float
    swap: HeldSwap  # what it would have delivered to whoever had the choice
    fee: float


@dataclass(frozen=True, eq=False, repr=False)
class Deal:
    """Terms on a tenor, or on a list of times. Other modules ask about a deal through the functions below."""

    tenor: Tenor
    _: KW_ONLY
    strike: float
    notional: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "notional", float(checked_notionals(checks.number("notional", self.notional))))
        object.__setattr__(self, "tenor", as_tenor(self.tenor))
        object.__setattr__(self, "strike", checks.rate("strike", self.strike))

    @classmethod
    def regular(cls, *, start: float, maturity: float, period: float, **terms: Any) -> Self:
        """Equal periods from `start` to `maturity`, both from today: 8NC1 has start=1 and maturity=8.

        The other terms are those of the class itself.
        """
        return cls(Tenor.regular(start=start, maturity=maturity, period=period), **terms)

    def _resolve(self, curve: Curve, forward_curve: Curve | None) -> Contract:
        raise NotImplementedError

    def _adjoint(self, gradient: ContractGradient, curves: Curves) -> CurveRisk:
        raise NotImplementedError

    @cached_property
    def _in_any_market(self) -> Contract | None:
        """The contract, if it is the same on every single curve."""
        return self._resolve(_ANY_CURVE, None) if self._needs_no_curve() else None

    def _needs_no_curve(self) -> bool:
        raise NotImplementedError

    def _needs_no_volatility(self) -> bool:
        return False

    def _holdings(self, curves: Curves) -> Holdings:
        raise NotImplementedError

    def _lapsed_call(self) -> Lapsed | None:
        return None

    def _lapsed_gain(self, contract: Contract, value: float, curves: Curves) -> tuple[float, str] | None:
        """What a right that has just passed would have gained whoever had it, and the words for that."""
        if (lapsed := self._lapsed_call()) is None:
            return None
        exercising, bp = lapsed.swap.value(curves) - lapsed.fee, 1e4 / self.notional
        holding = contract.position * (value - contract.known_flows)
        return exercising - holding, (
            f"The call {when(lapsed.decision, date_of(self))} has passed deep in the money: its swap is worth "
            f"{bp * exercising:,.0f} bp, and the calls that are left {bp * holding:z,.0f}."
        )

    def _valued_on(self) -> datetime.date | None:
        raise NotImplementedError

    def _curve_dates(self) -> Floats:
        return self.tenor.times

    def _basket(self) -> CallableSwap | None:
        return None

    def _decisions(self, curves: Curves) -> tuple[Floats, Floats]:
        contract = contract_of(self, *curves)
        return contract.tenor.times[contract.first], contract.times

    def _strikes(self) -> tuple[float, ...]:
        return (self.strike,)

    def _exercisers(self, contract: Contract) -> Integers | None:
        return np.full(len(contract), HOLDER) if contract.lowest_value == 0 else None

    def _coupon_rules(self) -> CouponRules | None:
        return None

    def _exercise_contract(self, contract: Contract, curves: Curves) -> Contract:
        return contract

    def _terms(self) -> dict[str, Any]:
        """What the deal shows, and compares by."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and comparable(self._terms()) == comparable(other._terms())

    def __hash__(self) -> int:
        return hash(comparable(self._terms()))

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._terms().items() if not name.startswith("_"))
        return f"{type(self).__name__}({', '.join(shown)})"


def checked_notionals(notional: ArrayLike) -> Floats:
    notionals = checks.array("notional", notional, (0, 1))
    if smallest(notionals) < 0 or largest(notionals) == 0:
        raise InputError(f"notional is {notionals.min():g}. Pass a number above zero; position says long or short.")
    if largest(notionals) > MAX_NOTIONAL:
        raise InputError(f"notional is {notionals.max():g}, and the limit is {MAX_NOTIONAL:g}. Use a larger unit.")
    return notionals


def contract_of(deal: Deal, curve: Curve, forward_curve: Curve | None) -> Contract:
    """On the deal's own tenor."""
    known = deal._in_any_market if forward_curve is None else None
    return deal._resolve(curve, forward_curve) if known is None else known


def deal_adjoint(deal: Deal, gradient: ContractGradient, curves: Curves) -> CurveRisk:
    """Of `contract_of`: the risk of the known flows, and of the contract's product with a gradient."""
    return deal._adjoint(gradient, curves)


def exercisers_of(deal: Deal, contract: Contract) -> Integers | None:
    """By date of its contract: who may exercise into that date's swap, or 0. None if the deal has no such right."""
    return deal._exercisers(contract)


def holdings_of(deal: Deal, curves: Curves) -> Holdings:
    return deal._holdings(curves)


def needs_no_volatility(deal: Deal) -> bool:
    return deal._needs_no_volatility()


def warn_of_a_lapsed_call(deal: Deal, contract: Contract, value: float, curves: Curves) -> None:
    """If exercising it would have been worth clearly more than the calls that are left."""
    if (lapsed := deal._lapsed_gain(contract, value, curves)) and lapsed[0] > _CLEARLY * deal.notional:
        warn(f"{lapsed[1]} It is priced as not exercised. If it was, give that day as exercised.")


def terms_of_deal(deal: Deal) -> dict[str, Any]:
    """As they were given."""
    return deal._terms()


def date_of(deal: Deal) -> datetime.date | None:
    """The day from which the deal's times count, if they came from dates."""
    return deal._valued_on()


def curve_dates(deal: Deal) -> Floats:
    """The later times at which the deal reads a curve. Payment lags count as their periods' ends, but for the last."""
    dates = deal._curve_dates()
    return dates[dates > 0]


def basket_of_deal(deal: Deal) -> CallableSwap | None:
    """The swaps whose options the deal's model is fitted to. None if it is fitted to the single fixings' instead."""
    return deal._basket()


def decisions_of(deal: Deal, curves: Curves) -> tuple[Floats, Floats]:
    """By date of its contract: when that date's swap starts, and when it is observed."""
    return deal._decisions(curves)


def live_tenor(deal: Deal) -> Tenor:
    """The deal's tenor, without any periods of zero notional at its end."""
    if deal._needs_no_volatility():
        return NO_PERIODS
    return swap.tenor if (swap := deal._basket()) else deal.tenor


def strikes_of(deal: Deal) -> tuple[float, ...]:
    """The fixings at which a deal on the fixings reads a smile."""
    return deal._strikes()


def coupon_rules_of(deal: Deal) -> CouponRules | None:
    """None unless the deal pays by the fixings."""
    return deal._coupon_rules()


def exercise_contract(deal: Deal, contract: Contract, curves: Curves) -> Contract:
    """The one whose choices give the deal's boundary. It is the deal's own, but for a cap on a compounded rate."""
    return deal._exercise_contract(contract, curves)
