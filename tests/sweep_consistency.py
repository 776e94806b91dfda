"""Seeded dated trades, each priced with more and fewer calls, in its equal forms, and across a call date.

A check yields gaps in bp of notional. For a right, a gap is what the holder gains by losing it.
"""

import datetime
import functools
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import QuantLib as ql

import driftgrid as dg

NOTIONAL = 1e4  # so that prices are in bp
RIGHTS, FORMS = 0.3, 1.0  # the limits
INDICES = ("SOFR", "EURIBOR6M")
_CALENDARS = {"SOFR": ql.UnitedStates(ql.UnitedStates.SOFR), "EURIBOR6M": ql.TARGET()}
_PAYMENT_DAYS = {"SOFR": 2, "EURIBOR6M": 0}
_COLLAR = 1e-7  # on each side of the fixed coupon
_DAYS_IN = (0, 0, 1, 20, -1, -4)  # of an aged trade's today, from a coupon date


@dataclass(frozen=True)
class Trade:
    number: int
    index: str
    factors: int
    decay: float | None  # of the correlation
    mean_reversion: float | str  # with "fit", a smile's shift is fitted too
    maturity: int
    first_call: int  # years from the start
    months: int
    offset: float  # of the strike, from the money
    side: str
    notice_days: int
    age: int  # whole years
    days_in: int  # further days of age

    def __str__(self):
        return (
            f"{self.number}: {self.index} {self.maturity}NC{self.first_call} {self.months}M {self.side} at "
            f"{1e4 * self.offset:+.0f} bp, notice {self.notice_days}, age {self.age}y {self.days_in:+}d, "
            f"{self.factors} factors, decay {self.decay}, mean reversion {self.mean_reversion}"
        )


def trades(count, seed=1):
    """The first trades are the same for any count."""
    return [_drawn(number, np.random.default_rng([seed, number])) for number in range(count)]


def _drawn(number, random):
    index, factors = INDICES[number % 2], 2 if number // 2 % 5 == 1 else 1
    years = [3, 5, 7, 10, 15, 20, 30]
    maturity = int(random.choice(years, p=None if factors == 1 else [0.25, 0.25, 0.2, 0.2, 0.04, 0.03, 0.03]))
    first_call = int(random.choice([year for year in (1, 1, 2, 3, 5, 10) if year <= maturity / 2]))
    is_aged = random.random() < 0.5
    return Trade(
        number=number,
        index=index,
        factors=factors,
        decay=0.05 if random.random() < 0.5 and factors == 2 else None,
        mean_reversion=(0.0, 0.03, "fit", "fit")[random.integers(4)],
        maturity=maturity,
        first_call=first_call,
        months=int(random.choice([12, 6, 3] if maturity <= 10 and index == "SOFR" else [12, 6])),
        offset=round(random.uniform(-0.02, 0.02), 4),
        side=str(random.choice(["payer", "receiver"])),
        notice_days=int(random.choice([0, 0, 2, 5, 20])),
        age=int(random.integers(1, maturity - 1)) * is_aged,
        days_in=int(random.choice(_DAYS_IN)) if is_aged else -2,
    )


class Markets:
    """Each index's curves and quotes. `choices` are further arguments of every `dg.Market`."""

    def __init__(self, data, **choices):
        self._data, self._choices, self._made = data, choices, {}

    @classmethod
    def real(cls, folder, **choices):
        dollars, euros = folder / "sofr_2024-03-19", folder / "eur_2016-02-05" / "market_20160205.txt"
        overnight = dg.read_curve(euros, "ESTR")
        euribor = dg.read_curve(euros, "EURIBOR6M", discount_curve=overnight)
        sofr = dg.read_curve(dollars / "marketdata.csv", "SOFR"), None, dg.read_swaptions(dollars / "cube.csv")
        return cls(
            {"SOFR": sofr, "EURIBOR6M": (overnight, euribor, dg.read_swaptions(euros, kind="normal"))}, **choices
        )

    @classmethod
    def invented(cls, **choices):
        def curve(index, level, **terms):
            rates = level + np.array([0.004, 0.002, 0.0, 0.001, 0.002, 0.0])
            return dg.Curve.from_swap_rates([1, 2, 5, 10, 20, 50], rates, index=index, date="2025-06-10", **terms)

        points = itertools.product([0.25, 1, 2, 5, 10, 20], [1, 2, 5, 10, 30], [-0.02, -0.01, 0, 0.01, 0.02])
        expiries, tenors, offsets = np.array(list(points)).T
        levels = 0.007 + 0.004 * np.exp(-0.1 * expiries - 0.05 * tenors) + 0.04 * offsets + offsets**2
        quotes, overnight = dg.SwaptionVolatilities(expiries, tenors, levels, offsets=offsets), curve("ESTR", 0.02)
        euros = overnight, curve("EURIBOR6M", 0.023, discount_curve=overnight), quotes
        return cls({"SOFR": (curve("SOFR", 0.04), None, quotes), "EURIBOR6M": euros}, **choices)

    def of(self, trade, *, day=None, one_curve=False):
        """On a later `day`, the curves are today's forward ones, and the quotes are the same."""
        curve, forward, quotes = self._data[trade.index]
        key = trade.index, trade.factors, trade.decay, trade.mean_reversion, day, one_curve and forward is not None
        if key not in self._made:
            curves = (forward or curve, None) if one_curve else (curve, forward)
            curve, forward = (_rolled(each, day) if each and day else each for each in curves)
            choices = {"mean_reversion": trade.mean_reversion, "factors": trade.factors}
            choices |= {"shift": "fit"} if trade.mean_reversion == "fit" and quotes.has_smile else {}
            choices |= {"correlation_decay": trade.decay, "forward_curve": forward}
            self._made[key] = dg.Market(curve, quotes, **choices | self._choices)
        return self._made[key]


def _rolled(curve, day):
    """Every day's has its pillars on the same dates."""
    passed, days = (day - curve.date).days, np.append(np.arange(20, 30 * 365, 91), 40 * 365)
    days = np.union1d(np.arange(passed + 1, 20), days)
    factors = curve.discount(days / 365) / curve.discount(passed / 365)
    return dg.Curve.from_discount_factors((days - passed) / 365, factors).as_of(day)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnSwaption(dg.Product):
    sign: float
    first_call: int
    every: int

    def outcome(self, period, state, rate):
        return dg.Outcome(at_end=state * self.sign * (rate - self.strike) * period.accrual, state=state)

    def choice(self, period, state, rate):
        is_call = period.number >= self.first_call and period.number % self.every == 0
        return self.outcome(period, 1, rate) if is_call and not state else None


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnBond(dg.Product):
    first_call: int
    chooser = "issuer"

    def outcome(self, period, state, rate):
        return dg.Outcome(at_end=self.strike * period.accrual + period.is_last)

    def choice(self, period, state, rate):
        return dg.Outcome(at_start=1.0, ends=True) if period.number >= self.first_call else None


class RefusalError(Exception):
    pass


class Case:
    """A trade on its market. Its swap and its bond run from `start`, and are first called `first_call` years on."""

    def __init__(self, markets, trade, coupon_day=None):
        self.markets, self.trade, self.market = markets, trade, markets.of(trade)
        self.today, self.calendar = self.market.curve.date, _CALENDARS[trade.index]
        coupon_day = coupon_day or self.today - datetime.timedelta(trade.days_in)
        self.start = coupon_day.replace(year=coupon_day.year - trade.age, day=min(coupon_day.day, 28))
        years = np.arange(max(trade.first_call - trade.age, 0), trade.maturity - trade.age + 1.0)
        self.strike = round((self.market.forward_curve or self.market.curve).swap_rate(years) + trade.offset, 5)
        self.running_rate = self.strike - trade.offset + 0.003
        self.sign = 1 if trade.side == "payer" else -1

    def value(self, deal, market=None):
        (record,) = dg.price_book([deal], market or self.market, workers=1)
        if "error" in record:
            raise RefusalError(record["error"])
        return record["value"]

    def days(self, months, years=0, *, rolled=True):
        """The periods' boundaries, from so many years after the start."""
        start = ql.Date.from_date(self.start)
        days = [start + ql.Period(each, ql.Months) for each in range(12 * years, 12 * self.trade.maturity + 1, months)]
        return [(self.calendar.adjust(day, ql.ModifiedFollowing) if rolled else day).to_date() for day in days]

    def calls(self, months, **how):
        return self.days(months, self.trade.first_call, **how)[:-1]

    def ahead(self, calls):
        """Those that are still to be decided."""
        decisions = (self.calendar.advance(ql.Date.from_date(day), -self.trade.notice_days, ql.Days) for day in calls)
        return [day for day, decision in zip(calls, decisions, strict=True) if decision.to_date() >= self.today]

    @property
    def dates(self):
        maturity = self.start.replace(year=self.start.year + self.trade.maturity)
        return {"start": self.start, "maturity": maturity, "period": self.trade.months / 12, "notional": NOTIONAL}

    def swaption(self, **changes):
        trade = self.trade
        terms = {"index": trade.index, "strike": self.strike, "side": trade.side, "notice_days": trade.notice_days}
        return dg.DatedSwaption(**self.dates | terms | {"exercise_dates": self.calls(trade.months)} | changes)

    def bond(self, **changes):
        """Unadjusted and 30/360, as is a swap or a product with no index."""
        calls = dict.fromkeys(self.calls(self.trade.months, rolled=False), 100)
        terms = {"coupon": self.strike, "calls": calls, "calendar": "none", "day_count": "30/360"}
        return dg.CallableBond(**self.dates | terms | changes)

    def fixings(self, days):
        return [self.running_rate] * sum(day < self.today for day in days[:-1])

    @functools.cached_property
    def bermudan(self):
        return self.value(self.swaption())

    @functools.cached_property
    def monthly(self):
        return self.value(self.swaption(exercise_dates=self.calls(1), mid_period=True))

    @functools.cached_property
    def fixed_bond(self):
        return self.value(self.bond())

    def payer_swap(self):
        """By hand, from the curves."""
        is_sofr, curve = self.trade.index == "SOFR", self.market.curve
        forward, total = self.market.forward_curve or curve, 0.0

        def periods(months):
            for start, end in itertools.pairwise(self.days(months)):
                paid = self.calendar.advance(ql.Date.from_date(end), _PAYMENT_DAYS[self.trade.index], ql.Days).to_date()
                if paid > self.today:
                    yield start, end, float(curve.discount((paid - self.today).days / 365))

        count = ql.Actual360() if is_sofr else ql.Thirty360(ql.Thirty360.BondBasis)
        for start, end, discount in periods(self.trade.months):
            total -= self.strike * count.yearFraction(*map(ql.Date.from_date, (start, end))) * discount
        for start, end, discount in periods(self.trade.months if is_sofr else 6):
            first, last = forward.discount([max((day - self.today).days, 0) / 365 for day in (start, end)])
            known_days = max((min(self.today, end) - start).days, 0) if is_sofr else (end - start).days
            if is_sofr or start >= self.today:
                total += ((1 + is_sofr * self.running_rate * known_days / 360) * first / last - 1) * discount
            else:
                total += self.running_rate * known_days / 360 * discount
        return NOTIONAL * total


def later_first_call(case):
    calls = case.ahead(case.calls(case.trade.months))
    for dropped in {1, len(calls) // 3} - {0, len(calls)}:
        yield case.value(case.swaption(exercise_dates=calls[dropped:])) - case.bermudan


def sparser_calls(case):
    calls = case.ahead(case.calls(case.trade.months))
    yield case.value(case.swaption(exercise_dates=calls[:: 2 + case.trade.number % 3])) - case.bermudan


def monthly_calls(case):
    yield case.bermudan - case.monthly


def american(case):
    yield case.monthly - case.value(case.swaption(exercise_dates=case.calls(1)[:1], american=True))


def bonds_calls(case):
    """The issuer holds them, so each added call lowers the bond."""
    calls = [day for day in case.calls(case.trade.months, rolled=False) if day >= case.today]
    if len(calls) > 1:
        yield case.fixed_bond - case.value(case.bond(calls=dict.fromkeys(calls[1:], 100)))
    yield case.value(case.bond(calls={case.calls(12, rolled=False)[0]: 100}, american=True)) - case.fixed_bond


def across_a_call(case):
    """The gain, beyond interest, on the day of a call and on the next. Rates follow today's forwards."""
    trade = replace(case.trade, age=max(case.trade.age, case.trade.first_call), notice_days=0)
    tuesday = case.today + datetime.timedelta(7 + (1 - case.today.weekday()) % 7)
    aged, values = Case(case.markets, trade, tuesday), []
    for day in (tuesday + datetime.timedelta(days) for days in (-1, 0, 1)):
        discount = float(case.market.curve.discount((day - case.today).days / 365))
        values.append(discount * aged.value(aged.swaption(), case.markets.of(trade, day=day)))
    yield from np.diff(values)


def cancellable_swap(case):
    """The right to cancel a swap is the option to enter the other side."""
    other = "receiver" if case.trade.side == "payer" else "payer"
    rate = case.running_rate if case.days(12)[0] < case.today else None
    if case.trade.index != "SOFR" and case.today in (resets := case.days(6)):  # a swaption's fixes at the forward
        days = (resets[resets.index(case.today) + 1] - case.today).days
        rate = (1 / float(case.market.forward_curve.discount(days / 365)) - 1) * 360 / days
    whole = case.value(case.swaption(side=other, cancellable=True, current_rate=rate))
    yield abs(whole + case.sign * case.payer_swap() - case.bermudan)


def bond_as_swaption(case):
    """On one curve, since a bond has no basis."""
    market, calls = case.markets.of(case.trade, one_curve=True), case.calls(case.trade.months, rolled=False)
    option = case.value(case.swaption(index=None, side="receiver", notice_days=0, exercise_dates=calls), market)
    yield abs(case.value(case.bond(calls=None), market) - case.value(case.bond(), market) - option)


def closed_collar(case):
    """With the index wherever the period allows it, so that SOFR's is compounded."""
    index = case.trade.index if case.trade.index == "SOFR" or case.trade.months == 6 else None
    terms = {"index": index, "notice_days": case.trade.notice_days}
    collar = dg.Floater(floor=case.strike - _COLLAR, cap=case.strike + _COLLAR)
    floater = case.bond(coupon=collar, current_rate=case.running_rate, **terms)
    yield abs(case.value(floater) - case.value(case.bond(**terms)))


def own_bond(case):
    months = case.trade.months
    terms = {"strike": case.strike, "first_call": case.trade.first_call * 12 // months}
    note = OwnBond.dated(**case.dates, **terms, fixings=case.fixings(case.days(months, rolled=False)))
    yield abs(case.value(note) - case.fixed_bond)


def own_swaption(case):
    """A product has the floating leg's periods and day count, and no notice."""
    trade = case.trade
    months = trade.months if trade.index == "SOFR" else 6
    terms = {"sign": case.sign, "first_call": trade.first_call * 12 // months, "every": trade.months // months}
    dates = case.dates | {"period": months / 12, "index": trade.index}
    own = OwnSwaption.dated(**dates, **terms, strike=case.strike, fixings=case.fixings(case.days(months)))
    yield abs(case.value(own) - case.value(case.swaption(period=months / 12, day_count="ACT/360", notice_days=0)))


class Check(NamedTuple):
    name: str
    limit: float
    gaps: Callable
    is_plain: bool = True  # it needs only swaptions and fixed bonds, and no deal that pays by its fixings


CHECKS = (
    Check("A later first call", RIGHTS, later_first_call),
    Check("Sparser calls", RIGHTS, sparser_calls),
    Check("Coupon dates against monthly calls", RIGHTS, monthly_calls),
    Check("Monthly calls against an American", RIGHTS, american),
    Check("A bond's calls", RIGHTS, bonds_calls),
    Check("Ageing across a call", RIGHTS, across_a_call),
    Check("Cancellable swap and swaption", FORMS, cancellable_swap),
    Check("Fixed bond and swaption", FORMS, bond_as_swaption),
    Check("Closed collar and fixed bond", FORMS, closed_collar, is_plain=False),
    Check("Own product and fixed bond", FORMS, own_bond, is_plain=False),
    Check("Own product and swaption", FORMS, own_swaption, is_plain=False),
)


class Finding(NamedTuple):
    check: Check
    trade: Trade
    gap: float
    refusal: str = ""

    @property
    def breach(self):
        return not self.gap <= self.check.limit

    def __str__(self):
        return f"{self.check.name}: {self.refusal or f'{self.gap:.2f} bp'} in trade {self.trade}"


def findings(markets, trade, checks=CHECKS):
    """The worst gap of each check. A refusal is a breach."""
    case, found = Case(markets, trade), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for check in checks:
            try:
                found.append(Finding(check, trade, max(check.gaps(case), default=0.0)))
            except RefusalError as error:
                found.append(Finding(check, trade, np.inf, str(error)))
    return found
