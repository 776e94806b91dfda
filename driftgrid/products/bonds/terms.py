"""A bond as a term sheet gives it."""

import datetime
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.errors import InputError, warn
from driftgrid.market.dates import CALENDARS, DAY_COUNTS, actual_365
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.bonds.bond import Bond, bond_of
from driftgrid.products.bonds.conventions import ROLLS, Conventions, DatedPeriods, followed_by, name_or_object
from driftgrid.products.bonds.floater import Floater
from driftgrid.products.bonds.periods import Periods, When, periods_in_years
from driftgrid.products.bonds.redeemed import ended, until_redeemed
from driftgrid.products.bonds.rights import NAMES, NO_RIGHTS, Prices, Rights, just_lapsed, right_used, rights_of
from driftgrid.products.deal import checked_notionals
from driftgrid.products.schedule import checked_date, whole_months
from driftgrid.products.swap_terms import POSITIONS
from driftgrid.products.swaps import SettledSwap

Day = datetime.date | str | float

_FOR_DATES = (
    "calendar",
    "day_count",
    "roll",
    "settlement_days",
    "ex_coupon_days",
    "first_coupon",
    "last_coupon",
    "end_of_month",
    "index",
)
_PARTIES = {"issuer": ISSUER, "holder": HOLDER}
_LOWEST_PRICE, HIGHEST_PRICE = 2.0, 1000.0
_MOST_NOTICE, _MOST_SETTLEMENT = 730, 30  # days
_SHORTEST_PERIOD = 1 / 366


@dataclass(frozen=True, kw_only=True)
class CallableBond:
    """A bond that its issuer may call, or its holder put. Its value is the holder's, with accrued interest.

    Times are all years from today, or all dates. `start` is when interest first accrued; with none, every period is
    whole. `coupon` and `notional` are one number, one per period, or a mapping from the days on which they change.
    A `notional` that falls is repaid at par. `coupon` may also be a `Floater`, whose running period fixed at
    `current_rate`. A mapping may end with one. `period`, `day_count` and `roll` are then those of the fixed coupons.

    `calls` and `puts` map days to clean prices per 100. Exercise pays that price and accrued interest, `notice_days`
    calendar days after it is decided. A price holds on its own day alone, unless `american`, `call_period` or
    `put_period` is given. It then holds until the next day listed, or the maturity: on any day, or at that interval.
    A price of None ends it. `american` is True for both sides, or "calls" or "puts".
    `credit_spread` is continuously compounded, and is added to discounting alone.

    A bond whose `coupon` is 0 may accrete at the yield `accretion`, compounded each `period` on its day count.
    `notional` is then the amount at `start`, and the accreted amount is repaid. `calls` and `puts` are per 100 of the
    accreted value on their day. The bond's own price is per 100 of what it repays.

    With dates, the `calendar` and the `day_count` are names such as "TARGET" and "ACT/ACT", or QuantLib's objects.
    Payments `roll` by "following", "modified-following" or "none". `first_coupon` and `last_coupon`, the one before
    the maturity, make odd periods. An `index` sets a floater's rate, and names the market whose swaptions are quoted.
    A buyer who settles `ex_coupon_days` business days before a coupon, or later, does not get it.

    `exercised` is the call or put that was used, by its date or the day of its decision; in a window, by the day of
    payment. From that decision on the bond runs to that day, and once it is paid it has ended. `exercised_by` is
    "issuer" or "holder", and is needed if both had a right that day, at different prices.
    """

    maturity: Day
    coupon: ArrayLike | Mapping[Any, float | Floater] | Floater = field(hash=False)
    start: Day | None = None
    period: float | None = None  # half a year, or a floater's index's
    notional: ArrayLike | Mapping[Any, float] = field(default=100.0, hash=False)
    calls: Mapping[Any, float | None] | None = field(default=None, hash=False)
    puts: Mapping[Any, float | None] | None = field(default=None, hash=False)
    american: bool | str = False
    call_period: float | None = None
    put_period: float | None = None
    notice_days: int = 0
    credit_spread: float = 0.0
    position: str = "long"
    current_rate: float | None = None
    index: str | None = None
    calendar: Any = field(default=None, hash=False)  # the index's, or none
    day_count: Any = field(default=None, hash=False)  # 30/360, or for a floater its index's or ACT/360
    roll: str | None = None  # following, or for a floater modified following, which also moves its accrual
    settlement_days: int = 0
    first_coupon: Day | None = None
    last_coupon: Day | None = None
    end_of_month: bool = False
    ex_coupon_days: int = 0
    accretion: float | None = None
    exercised: Day | None = None
    exercised_by: str | None = None

    def __post_init__(self) -> None:
        checks.choice("position", self.position, POSITIONS)
        checks.instance("end_of_month", self.end_of_month, bool, "True or False")
        settled: dict[str, Any] = {
            "maturity": self._day("maturity", self.maturity),
            "notional": self._by_period("notional", self.notional),
            "coupon": self._checked_coupon(),
            "ex_coupon_days": checks.whole("ex_coupon_days", self.ex_coupon_days, 0, _MOST_SETTLEMENT),
            "notice_days": checks.whole("notice_days", self.notice_days, 0, _MOST_NOTICE),
            "settlement_days": checks.whole("settlement_days", self.settlement_days, 0, _MOST_SETTLEMENT),
            "credit_spread": checks.rate("credit_spread", self.credit_spread),
        }
        for name in _FOR_DATES:
            given = getattr(self, name)
            if not (self._is_dated or given is None or (np.isscalar(given) and given == 0)):
                raise InputError(f"{name} is for a bond with dates. Give the maturity as a date, or leave {name} out.")
        optional: dict[str, Callable[[str, Any], object]] = {
            **dict.fromkeys(("start", "first_coupon", "last_coupon", "exercised"), self._day),
            "exercised_by": lambda name, given: checks.choice(name, given, _PARTIES),
            **dict.fromkeys(("period", "call_period", "put_period"), self._period),
            **dict.fromkeys(("calls", "puts"), self._prices),
            **dict.fromkeys(("current_rate", "accretion"), checks.rate),
            "index": lambda _, given: index_name(given),
            "calendar": partial(name_or_object, CALENDARS, "Calendar"),
            "day_count": partial(name_or_object, DAY_COUNTS, "DayCounter"),
            "roll": lambda name, given: checks.choice(name, given, ROLLS),
        }
        settled |= {
            name: read(name, given) for name, read in optional.items() if (given := getattr(self, name)) is not None
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        self._check_together()
        self._check_accretion()
        if not self._is_dated:
            _ = self._in_years  # which checks the rest

    @property
    def tenor(self) -> Tenor:
        """The dates that a model must hold: the days of exercise, and those of the coupons that are in doubt."""
        if self._is_dated:
            raise InputError("The bond has dates, so its tenor depends on the day. Use as_of(date).tenor.")
        return self._in_years.tenor

    def as_of(self, date: datetime.date | str) -> Bond | SettledSwap:
        """The bond in years (days / 365) from a valuation date."""
        today = checked_date("date", date)
        return self._on(self._periods(today)) if self._is_dated else self._in_years

    @property
    def _is_dated(self) -> bool:
        return not isinstance(self.maturity, numbers.Real | np.ndarray)

    @cached_property
    def _in_years(self) -> Bond | SettledSwap:
        assert isinstance(self.maturity, float)
        assert isinstance(self.start, float | None)
        return self._on(periods_in_years(self.start, self.maturity, self.period or 0.5))

    def _checked_coupon(self) -> object:
        if isinstance(self.coupon, Floater):
            return self.coupon
        if not (isinstance(self.coupon, Mapping) and any(isinstance(each, Floater) for each in self.coupon.values())):
            return self._by_period("coupon", self.coupon)
        *fixed, (day, floater) = self._in_order("coupon", self.coupon).items()
        if not isinstance(floater, Floater) or any(isinstance(rate, Floater) for _, rate in fixed):
            raise InputError(
                "coupon has a Floater before its last step. A coupon can only turn from fixed to floating."
            )
        return {**cast(dict[When, float], self._by_period("coupon", dict(fixed))), day: floater} if fixed else floater

    def _periods(self, today: datetime.date) -> DatedPeriods:
        """Fixed coupons that turn floating have two sets of conventions."""
        if not (floater_of(self) and isinstance(self.coupon, Mapping)):
            return self._conventions().periods(today)
        turn, plain = list(self.coupon)[-1], {"calls": None, "puts": None, "call_period": None, "put_period": None}
        terms: dict[str, Any] = plain | {"notional": 100.0, "current_rate": None, "american": False}
        terms |= {"exercised": None, "exercised_by": None}
        fixed = replace(self, coupon=0.0, maturity=turn, last_coupon=None, **terms)
        terms |= {"period": None if self.index else self.period, "day_count": None, "roll": None, "first_coupon": None}
        floating = replace(self, coupon=self.coupon[turn], start=turn, **terms)
        if turn <= today and self.start is None:
            return floating._periods(today)
        return followed_by(fixed._periods(today), floating._periods(today), turn <= today)

    def _conventions(self) -> Conventions:
        rules, floats = INDICES[self.index] if self.index else None, isinstance(self.coupon, Floater)
        usual = usual_months(self.coupon, self.index)
        months, day_count = round(12 * self.period) if self.period else usual, "ACT/360" if floats else "30/360"
        if rules and floats and rules.floating_months not in (None, months):
            raise InputError(f"period is {months} months, and {self.index} fixes for {usual}. Leave the period out.")
        if rules and floats and rules.floating_count is actual_365:
            day_count = "ACT/365"
        days: list[Any] = [self.start, self.maturity, self.first_coupon, self.last_coupon]
        return Conventions._make(
            (
                *days,
                months,
                self.end_of_month,
                self.calendar if self.calendar is not None else rules.holidays if rules else "none",
                day_count if self.day_count is None else self.day_count,
                self.roll or ("modified-following" if floats else "following"),
                floats,
                self.settlement_days,
                self.ex_coupon_days,
                rules,
            )
        )

    def _on(self, periods: Periods, *, decided: bool = False) -> Bond | SettledSwap:
        notionals = self._each("notional", self.notional, periods)
        if not notionals.all() or (notionals[1:] > notionals[:-1]).any():
            wrong = (notionals == 0) | (np.diff(notionals, prepend=np.inf) > 0)
            complaint = checks.first_where("notional", notionals, wrong)
            raise InputError(f"{complaint}. Give what is outstanding in each period: above zero, and never rising.")
        notice, schedules, floater = self.notice_days / 365, self._schedules(), floater_of(self)
        rates, growth = self._fixed_rates(periods), 0.0
        rate = periods.frequency * math.log1p((self.accretion or 0.0) / periods.frequency)
        years = np.append(0.0, periods.accruals.cumsum())
        if rate:  # it is the zero that repays the accreted amount
            notionals, growth = notionals * np.exp(rate * years[-1]), rate * years[-1] / np.ptp(periods.times)

        def accreted(rights: Rights) -> Rights:
            if not rate:
                return rights
            left = years[-1] - years[rights.periods] - rights.accrued
            return rights._replace(prices=rights.prices * np.exp(-rate * left))

        terms: dict[str, Any] = {name: getattr(self, name) for name in ("current_rate", "credit_spread", "position")}
        if self.exercised is not None:
            own = [each for each in schedules if not self.exercised_by or each.side == _PARTIES[self.exercised_by]]
            used = right_used(own, cast(When, self.exercised), periods, notice, floats=floater is not None)
            if used is None or used.times.item() <= SAME_TIME:
                return ended(periods, notionals.item(0), floater.spread if floater else rates.item(0))
            if decided or used.times.item() < notice + SAME_TIME:
                left, repayments = until_redeemed(periods, notionals, accreted(used))
                notionals, rates = notionals[: len(repayments)], rates[: len(repayments)]
                floater = floater if np.isnan(rates).any() else None
                bond = bond_of(left, notionals, rates, NO_RIGHTS, floater=floater, repayments=repayments, **terms)
                return replace(bond, is_exercised=True)
            if not notice:
                warn(
                    f"exercised is {self.exercised}, and with no notice_days that is not decided yet, so the bond "
                    "keeps its option. If notice has been given, give notice_days."
                )
        rights = accreted(rights_of(schedules, periods, notice, floats=floater is not None))
        bond = bond_of(periods, notionals, rates, rights, growth=growth, floater=floater, notice=notice, **terms)
        lapsed, decisions = just_lapsed(schedules if self.exercised is None else [], periods, notice)
        return replace(bond, lapsed=(accreted(lapsed), decisions)) if len(decisions) else bond

    def _fixed_rates(self, periods: Periods) -> Floats:
        """By period, with NaN where the coupon floats."""
        if isinstance(self.coupon, Floater):
            return np.full(len(periods.accruals), np.nan)
        if floater_of(self) and isinstance(self.coupon, Mapping):
            return self._each("coupon", {**self.coupon, list(self.coupon)[-1]: np.nan}, periods)
        return self._each("coupon", self.coupon, periods)

    def _schedules(self) -> list[Prices]:
        sides = ((ISSUER, self.calls, self.call_period), (HOLDER, self.puts, self.put_period))
        return [
            Prices(side, prices, self.american in (True, f"{NAMES[side]}s"), period)
            for side, prices, period in sides
            if prices
        ]

    def _each(self, name: str, given: Any, periods: Periods) -> Floats:
        """By period."""
        if not isinstance(given, Mapping):
            if np.ndim(given) and self.start is None:
                raise InputError(f"{name} has an entry for each period, so the bond needs a start. Give it.")
            return checks.one_each(name, np.array(given), len(periods.accruals), "period")
        times, starts = np.array(list(map(periods.time_of, given))), periods.times[:-1]
        slack = periods.slack
        for day, time in zip(given, times.tolist(), strict=True):
            if time > starts[0] and np.abs(starts - time).min() > slack:
                raise InputError(f"{name} changes at {day}, when no period starts. Move it to a coupon date.")
        if times[0] > max(starts[0], 0.0) + slack:
            raise InputError(f"{name} is first given for {next(iter(given))}. Give it from the bond's start.")
        return np.asarray(np.array(list(given.values()))[(times.searchsorted(starts + slack) - 1).clip(0)])

    def _day(self, name: str, given: object) -> When:
        if isinstance(given, numbers.Real) == self._is_dated:
            kind = "a date" if self._is_dated else "in years"
            raise InputError(f"{name} is {given!r:.60}, and the maturity is {kind}. Give all the bond's times alike.")
        return checked_date(name, given) if self._is_dated else checks.number(name, given)

    def _period(self, name: str, given: object) -> float:
        if self._is_dated:
            return whole_months(name, given, least=1) / 12
        if (years := checks.number(name, given)) < _SHORTEST_PERIOD:
            raise InputError(f"{name} is {years:g}. Pass it in years, such as 0.25 for a quarter.")
        return years

    def _in_order(self, name: str, given: Mapping[Any, Any]) -> dict[When, Any]:
        by_day = {self._day(f"A day in {name}", day): value for day, value in given.items()}
        if len(by_day) < len(given):
            raise InputError(f"{name} has one day twice. Remove one.")
        return dict(sorted(by_day.items(), key=lambda item: item[0]))

    def _by_period(self, name: str, given: Any) -> float | tuple[float, ...] | dict[When, float]:
        by_day = self._in_order(name, given) if isinstance(given, Mapping) else None
        listed = given if by_day is None else list(by_day.values())
        if name == "notional":
            values = checked_notionals(listed)
        else:
            values = checks.decimals(name, checks.array(name, listed, (0, 1)), 1.0)
        if by_day is not None:
            return dict(zip(by_day, values.tolist(), strict=True))
        return tuple(values.tolist()) if values.ndim else float(values)

    def _prices(self, name: str, given: Any) -> dict[When, float | None]:
        checks.instance(name, given, Mapping, "clean prices by day, such as {2: 103, 3: 100}")  # type: ignore[type-abstract]
        prices, is_open = self._in_order(name, given), False
        for day, price in prices.items():
            if price is None and not is_open:
                raise InputError(f"{name}[{day}] is None, and no price comes before it. Give one, or remove it.")
            if is_open := price is not None:
                prices[day] = checks.number(f"{name}[{day}]", price)
                if not _LOWEST_PRICE <= prices[day] <= HIGHEST_PRICE:
                    raise InputError(f"{name}[{day}] is {price:g}. Pass a clean price per 100, such as 101.5.")
        return prices

    def _check_together(self) -> None:
        if not isinstance(self.american, bool):
            checks.choice("american, if not True or False,", self.american, ("calls", "puts"))
        schedules, floats = {NAMES[each.side]: each for each in self._schedules()}, floater_of(self) is not None
        if self.american and not any(each.american for each in schedules.values()):
            raise InputError(
                f"american is {self.american!r}, and there are no such prices. Give them, or leave it out."
            )
        if self.american and floats:
            raise InputError(
                "A floater cannot be american: its accrued interest would hang on a past fixing, which no grid holds. "
                "Use call_period or put_period, for its coupon dates."
            )
        for name in NAMES.values():
            own, period = schedules.get(name), getattr(self, f"{name}_period")
            if period and (own is None or own.american):
                reason = f"there are no {name}s" if own is None else f"the {name}s are american"
                raise InputError(f"{name}_period is given, and {reason}. Leave it out.")
            if own and not (period or own.american) and None in own.by_date.values():
                raise InputError(
                    f"{name}s has a None, which ends a window. Give american or {name}_period, or remove it."
                )
        if self.exercised_by and self.exercised is None:
            raise InputError(f"exercised_by is {self.exercised_by}, and no day is given. Give it as exercised.")
        needed = {NAMES[_PARTIES[self.exercised_by]]} if self.exercised_by else set(NAMES.values())
        if self.exercised is not None and needed.isdisjoint(schedules):
            rights = " or ".join(sorted(needed))
            raise InputError(f"exercised is {self.exercised}, and the bond has no {rights}. Check its terms.")
        if self.current_rate is not None and not floats:
            raise InputError("current_rate is given, and the coupon is fixed. Leave it out.")
        named = {name: getattr(self, name) for name in ("start", "first_coupon", "last_coupon", "maturity")}
        given = [(name, day) for name, day in named.items() if day is not None]
        for (name, day), (later_name, later) in pairwise(given):
            if later < day or (later == day and (name, later_name) != ("first_coupon", "last_coupon")):
                raise InputError(f"{name} is {day}, and {later_name} is {later}, which is not later. Check both.")
        if floats and isinstance(self.coupon, Mapping) and not (turn := list(self.coupon)[-1]) < self.maturity:
            raise InputError(f"coupon floats from {turn}, and maturity is {self.maturity}. Check both.")
        if self.first_coupon is not None and self.start is None:
            raise InputError("first_coupon is given, and the period that it ends has no start. Give start.")

    def _check_accretion(self) -> None:
        if not self.accretion:
            return
        said = f"accretion is {self.accretion:g}"
        if self.accretion < 0:
            raise InputError(f"{said}. Pass a yield above zero, such as 0.05 for 5%.")
        if self.start is None:
            raise InputError(f"{said}, and the bond has no start to accrete from. Give start.")
        rates = list(self.coupon.values()) if isinstance(self.coupon, Mapping) else self.coupon
        if floater_of(self) or np.any(np.array(rates)):
            raise InputError(f"{said}, and the bond pays a coupon. Give a coupon of 0, or leave accretion out.")
        if isinstance(self.notional, Mapping) or np.ndim(self.notional):
            raise InputError(f"{said}, and notional is a schedule. Give one number, the amount at the start.")


def floater_of(bond: CallableBond) -> Floater | None:
    """The terms of its floating coupons, if it has any."""
    last = list(bond.coupon.values())[-1] if isinstance(bond.coupon, Mapping) else bond.coupon
    return last if isinstance(last, Floater) else None


def usual_months(coupon: object, index: str | None) -> int:
    """Between the coupons of a bond that gives no period."""
    return (INDICES[index_name(index)].floating_months or 3) if index and isinstance(coupon, Floater) else 6


def settling_on(bond: CallableBond, today: datetime.date, day: datetime.date) -> CallableBond:
    for days in range(_MOST_SETTLEMENT + 1):
        moved = replace(bond, settlement_days=days)
        if not bond._is_dated or moved._periods(today).settlement >= (day - today).days / 365 - SAME_TIME:
            return moved
    raise InputError(f"settlement is on {day}, over {_MOST_SETTLEMENT} business days from today. Check it, and --date.")


def undated_bond(bond: CallableBond) -> Bond | SettledSwap | None:
    """None if it has dates."""
    return None if bond._is_dated else bond._in_years


def as_redeemed(bond: CallableBond, today: datetime.date) -> Bond | SettledSwap:
    """A dated bond up to the right that is marked as `exercised`, even on a day before that was decided."""
    return bond._on(bond._periods(today), decided=True)
