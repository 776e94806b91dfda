"""Products that say in plain Python what each period pays, and how that becomes a contract's events."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from driftgrid.contract.break_even import break_even_rates
from driftgrid.contract.contract import Contract, period_swaps, to_the_end
from driftgrid.contract.events import ENDED, HOLDER, ISSUER, switches_coupons
from driftgrid.contract.fixings import Payments
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError
from driftgrid.market.tenor import tenor_through
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.fixings import FixingsDeal, so_far_in
from driftgrid.products.swaptions import callable_payer
from driftgrid.products.tracing import pieces, terms_of

MAX_STATES = 2000
_CHOOSERS = {"holder": HOLDER, "issuer": ISSUER}


class Period(NamedTuple):
    number: int  # 0 for the deal's first, even if that has passed
    start: float  # years from today
    end: float
    accrual: float
    is_last: bool


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a notional of 1 pays the holder for a period, and the next period's `state`, unless the deal `ends`."""

    at_end: float = 0.0
    at_start: float = 0.0
    state: Hashable = 0
    ends: bool = False

    def __post_init__(self) -> None:
        checks.instance("ends", self.ends, bool, "True or False")
        checks.instance("state", self.state, Hashable, "a number, text or a tuple")  # type: ignore[type-abstract]
        if isinstance(self.state, float):
            checks.number("state", self.state)
        for name, amount in (("at_end", self.at_end), ("at_start", self.at_start)):
            checks.number(name, getattr(amount, "constant", amount))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Product(FixingsDeal):
    """A deal whose past is one of a few states. Subclass it as a frozen dataclass, and write `outcome`.

    It starts in state 0. Payments must be straight in the rate between the levels with which the rate is compared:
    use +, -, * and / with numbers, comparisons, min, max and abs. Those levels are found for you.
    """

    chooser: ClassVar[str] = "holder"  # or "issuer"
    compounds: ClassVar[bool] = (
        False  # whether an overnight `rate` is the period's compounded one, or its forward at the start
    )

    def outcome(self, period: Period, state: Any, rate: float) -> Outcome:
        """What happens once the period's rate has fixed."""
        raise InputError(f"{type(self).__name__} does not say what it pays. Subclass Product, and write outcome().")

    def choice(self, period: Period, state: Any, rate: float) -> Outcome | None:
        """What the `chooser` may take instead, having seen the rate, if anything."""
        return None

    def _break_even(self) -> float | None:
        """If known, the strike of a swap that must be in the money for a choice to pay."""
        return None

    @cached_property
    def _periods(self) -> list[Period]:
        times, accruals = self._schedule.times.tolist(), self._schedule.accruals.tolist()
        return [Period(i, times[i], times[i + 1], each, i + 1 == len(accruals)) for i, each in enumerate(accruals)]

    @cached_property
    def _history(self) -> tuple[list[Hashable], Floats]:
        """Today's state, if the deal has not ended, and `_cash_so_far`. No choice is taken to have been used."""
        states: list[Hashable] = [0]
        cash = np.zeros(len(self._periods))
        for period, fixing in zip(self._periods, self._schedule.fixings.tolist(), strict=False):
            if not states:
                break
            rule = partial(self.outcome, period, states[0])
            outcomes = pieces(rule)[1] if math.isnan(fixing) else [rule(fixing)]
            if len({(each.ends, each.state) for each in outcomes}) > 1:
                return [], np.full(len(cash), np.nan)
            cash[period.number] = fixing if math.isnan(fixing) else outcomes[0].at_end
            states = [] if outcomes[0].ends else [outcomes[0].state]
        return states, cash

    def _cash_so_far(self) -> Floats:
        return self._history[1]

    def _outcomes(self, period: Period, states: list[Hashable], rate: float) -> list[tuple[Outcome, Outcome | None]]:
        try:
            found = [(self.outcome(period, state, rate), self.choice(period, state, rate)) for state in states]
            hash(tuple((usual.state, chosen and chosen.state) for usual, chosen in found))
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"{type(self).__name__} fails in period {period.number} ({error}). Return an Outcome whose payments "
                "are straight in the rate between comparisons, and whose state does not hold the rate."
            ) from error
        return found

    @cached_property
    def _table(self) -> Payments:
        periods, states = self._periods[len(self._schedule.fixings) :], self._history[0]
        all_levels, cells = [], []
        for date, period in enumerate(periods):
            levels, by_region = pieces(partial(self._outcomes, period, states))
            reached: dict[Hashable, int] = {}
            for region, by_state in enumerate(by_region):
                for state, (usual, chosen) in enumerate(by_state):
                    for outcome, each in enumerate((usual, chosen or usual)):
                        following = ENDED if each.ends else reached.setdefault(each.state, len(reached))
                        line = (*terms_of(each.at_end), *terms_of(each.at_start))
                        cells.append((date, state, outcome, region, following, chosen is not None, *line))
            all_levels.append(levels)
            if len(states := list(reached)) > MAX_STATES:
                raise InputError(f"{type(self).__name__} has over {MAX_STATES:,} states, which is the limit.")
        rows = np.array(cells).reshape(-1, 10)
        at, regions = tuple(rows[:, :4].T.astype(np.int64)), max(map(len, all_levels), default=0) + 1
        shape = (len(periods), at[1].max(initial=0) + 1, 2, regions)
        lines, following_states, offered = np.zeros((*shape, 4)), np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
        following_states[at], offered[at], lines[at] = rows[:, 4], rows[:, 5], rows[:, 6:]
        following_states[-1:] = 0
        chooser = _CHOOSERS[checks.choice("chooser", self.chooser, _CHOOSERS)]
        padded = np.array([levels + [math.inf] * (regions - 1 - len(levels)) for levels in all_levels])
        return Payments(padded, lines, following_states, np.where(offered.any(axis=(2, 3)), chooser, 0))

    @cached_property
    def _switches_coupons(self) -> bool:
        return switches_coupons(self._table.following, self._table.lines)

    def _payments(self) -> Payments | None:
        return self._table

    def _can_be_compounded(self) -> bool:
        return self.compounds and self._table.can_be_compounded()

    def _contract(self, basis: Floats, lags: Floats) -> Contract:
        strike = self._break_even()
        swaps = period_swaps(self.tenor, self.strike if strike is None else strike, 1.0, basis)
        if self._switches_coupons:
            swaps = replace(swaps, amounts=to_the_end(swaps.amounts), annuities=to_the_end(swaps.annuities))
        return replace(
            self._paying(self._table, swaps, basis, lags), exercise_floor=-math.inf if strike is None else 0.0
        )

    def _strikes(self) -> tuple[float, ...]:
        levels = self._table.levels
        return tuple(np.unique(levels[np.isfinite(levels)]).tolist()) or (self.strike,)

    def _basket(self) -> CallableSwap | None:
        return self._swaps_from_choices if self._switches_coupons else None

    @cached_property
    def _swaps_from_choices(self) -> CallableSwap | None:
        """One for each date of a choice, struck where that choice is worth nothing."""
        table, tenor, so_far = self._table, self.tenor, so_far_in(self._schedule)
        table = table.after(so_far) if so_far else table
        if not len(dates := np.flatnonzero(table.choosers.any(axis=1))):
            return None
        swap = callable_payer(tenor, dates, self._schedule.date, self._schedule.rules)
        strikes = break_even_rates(table, np.arange(tenor.periods), tenor.accruals, tenor.accruals)
        if self._dated:  # the model's periods accrue as a dated swaption's do, so a shift means the same for both
            tenor = tenor_through(tenor.times)
        return replace(swap, tenor=tenor, strikes=strikes[dates])
