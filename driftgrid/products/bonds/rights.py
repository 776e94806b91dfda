"""From a bond's schedules of prices to the dates on which it can still be called or put."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.contract.windows import window_dates
from driftgrid.errors import InputError, warn
from driftgrid.market.tenor import MAX_PERIODS, SAME_TIME
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.products.bonds.periods import ROLLED, Periods, When
from driftgrid.products.calls import when
from driftgrid.products.deal import JUST_PASSED

NAMES = {ISSUER: "call", HOLDER: "put"}


class Prices(NamedTuple):
    """One side's terms. A price of None ends the one before it."""

    side: int
    by_date: Mapping[When, float | None]
    american: bool = False
    period: float | None = None


class Rights(NamedTuple):
    """By the time of payment, with a put before a call."""

    sides: Integers
    prices: Floats  # clean, per 100
    periods: Integers  # the first whose coupon is given up
    accrued: Floats  # the year fraction since that period's start
    times: Floats  # of payment
    leads: Floats  # see `windows`
    named: Flags  # whether it is a date that was listed, or a coupon's

    def at(self, index: Flags | Integers) -> "Rights":
        return Rights._make(each[index] for each in self)


NO_RIGHTS = Rights._make(np.zeros(0, kind) for kind in (np.int64, float, np.int64, float, float, float, bool))


def rights_of(schedules: list[Prices], periods: Periods, notice: float, *, floats: bool) -> Rights:
    """Those that are paid no sooner than settlement, and for which notice can still be given."""
    parts, earliest = [NO_RIGHTS], max(periods.settlement, notice)
    for schedule in schedules:
        name, steps = NAMES[schedule.side], _steps(schedule, periods)
        if schedule.american:
            parts += [_window(schedule.side, *step[1:], periods, earliest) for step in steps]
        else:
            times, prices = _dates(steps, schedule.period, periods)
            parts.append(_listed(schedule.side, _on_resets(name, times, periods) if floats else times, prices, periods))
    rights = Rights._make(map(np.concatenate, zip(*parts, strict=True)))
    rights = rights.at((rights.times > earliest - SAME_TIME) & (rights.times < periods.payments[-1] - 2 * SAME_TIME))
    for schedule in schedules:
        if schedule.side not in rights.sides:
            warn(f"No {NAMES[schedule.side]} date remains before the maturity, so that right is worth zero.")
    if len(rights.times) > MAX_PERIODS:
        raise InputError(
            f"The bond has {len(rights.times):,} dates of exercise, and the limit is {MAX_PERIODS:,}. "
            "For exercise on any day, use american."
        )
    return _one_each(rights, periods)


def just_lapsed(schedules: list[Prices], periods: Periods, notice: float) -> tuple[Rights, Floats]:
    """Each side's last right, if its decision was some days ago, and that time. One already due is paid today."""
    parts, decisions, earliest = [NO_RIGHTS], [], max(periods.settlement, notice)
    for schedule in schedules:
        if schedule.american:
            continue
        times, prices = _dates(_steps(schedule, periods), schedule.period, periods)
        if not len(near := np.flatnonzero((times > notice - JUST_PASSED - ROLLED) & (times < earliest))):
            continue
        paid = periods.business_days(times[near])
        gone = (paid < earliest - SAME_TIME) & (paid > notice - JUST_PASSED - SAME_TIME)
        if len(passed := np.flatnonzero(gone & (times[near] < periods.times[-1] - SAME_TIME))):
            last = near[passed[-1:]]
            parts.append(_listed(schedule.side, times[last].clip(max(periods.times[0], 0)), prices[last], periods))
            decisions.append(paid[passed[-1]] - notice)
    return Rights._make(map(np.concatenate, zip(*parts, strict=True))), np.array(decisions)


def right_used(schedules: list[Prices], day: When, periods: Periods, notice: float, *, floats: bool) -> Rights | None:
    """The one that `day` names, by its date or by that of its decision. None if it was paid days ago."""
    time, found, nearest = periods.time_of(day), list[tuple[bool, int, float, float]](), list[float]()
    for schedule in schedules:
        steps = _steps(schedule, periods)
        if schedule.american:  # a later price holds on its own first day
            inside = [price for _, start, end, price in steps if start - SAME_TIME < time < end + SAME_TIME]
            found += [(False, schedule.side, time, price) for price in inside[-1:]]
            nearest += [min(max(time, start), end) for _, start, end, _ in steps]
            continue
        times, prices = _dates(steps, schedule.period, periods)
        days = np.array([times, periods.business_days(times)])
        if floats:
            days = np.vstack([days, times := _on_resets(NAMES[schedule.side], times, periods)])
        nearest += times.tolist()
        for is_decision in (False, True):
            named = np.abs(days - is_decision * notice - time).min(axis=0) < 10 * SAME_TIME
            found += [(is_decision, schedule.side, times.item(j), prices.item(j)) for j in np.flatnonzero(named)]
    if not found:
        rights = " or ".join(NAMES[each.side] for each in schedules)
        near = when(min(nearest, key=lambda each: abs(each - time)), periods.today)
        raise InputError(f"exercised is {day}, which is not a {rights}. The nearest is {near}.")
    (_, side, time, price), *others = (each for each in found if each[0] == min(found)[0])
    if time <= -ROLLED:
        return None
    if any(each[3] != price for each in others):
        raise InputError(
            f"exercised is {day}, when the bond can be called or put, at different prices. Give exercised_by, as "
            "issuer or holder."
        )
    return _listed(side, np.array([time]), np.array([price]), periods)


def _steps(schedule: Prices, periods: Periods) -> list[tuple[When, float, float, float]]:
    """Each price's first day, that day's time, the time until which it holds, and the price."""
    days, name, maturity = list(schedule.by_date), NAMES[schedule.side], float(periods.times[-1])
    times, steps = [*map(periods.time_of, days), maturity], list[tuple[When, float, float, float]]()
    for day, time, end in zip(days, times, times[1:], strict=False):
        if time > maturity + ROLLED or 0 <= time < periods.times[0] - SAME_TIME:
            edge, own = ("matures", maturity) if time > maturity else ("starts", periods.times[0])
            raise InputError(
                f"The bond has a {name} {when(time, periods.today)}, and {edge} {when(own, periods.today)}. Check both."
            )
        if (price := schedule.by_date[day]) is None:
            continue
        if time > maturity - SAME_TIME and schedule.side * (price - 100) > 0:
            raise InputError(f"{name}s has a price of {price:g} at the maturity, when the bond repays 100. Remove it.")
        if schedule.american and steps and steps[-1][2:] == (time, price):
            day, time = steps.pop()[:2]
        steps.append((day, time, end, price))
    return steps


def _dates(
    steps: list[tuple[When, float, float, float]], every: float | None, periods: Periods
) -> tuple[Floats, Floats]:
    """And their prices. A date on which a price starts has that price."""
    by_time: dict[int, tuple[float, float]] = {}
    for day, start, end, price in steps:
        times = [start] if every is None else periods.every(day, max(start, end), every).tolist()
        by_time |= {round(time / SAME_TIME / 10): (time, price) for time in times}
    times, prices = np.array(list(by_time.values())).reshape(-1, 2).T
    return np.asarray(times), np.asarray(prices)


def _on_resets(name: str, times: Floats, periods: Periods) -> Floats:
    nearest = periods.times[np.abs(times[:, None] - periods.times).argmin(axis=1)]
    if (between := (np.abs(times - nearest) > periods.slack) & (times >= 0)).any():
        given, coupon = (when(each[between][0], periods.today) for each in (times, nearest))
        raise InputError(
            f"The floater has a {name} {given}, between coupons, when its accrued interest hangs on a past fixing that "
            f"no grid holds. Move it to a coupon, such as that {coupon}."
        )
    return np.where(times >= 0, nearest, times)


def _listed(side: int, times: Floats, prices: Floats, periods: Periods) -> Rights:
    """Interest accrues to the day itself. Payment rolls as a coupon's does, and never passes a coupon's."""
    ahead = times > -ROLLED
    times, prices, count = times[ahead], prices[ahead], int(ahead.sum())
    given_up, paid = periods.period_at(times), np.append(-math.inf, periods.payments)
    on_a_coupon = (given_up > 0) & (times < periods.times[given_up] + SAME_TIME)
    rolled = np.where(
        on_a_coupon, paid[given_up], periods.business_days(times).clip(paid[given_up], paid[given_up + 1])
    )
    rolled[times > periods.times[-1] - SAME_TIME] = paid[-1]
    accrued = periods.accrued(given_up, times)
    return Rights(np.full(count, side), prices, given_up, accrued, rolled, np.zeros(count), np.ones(count, np.bool_))


def _window(side: int, start: float, end: float, price: float, periods: Periods, earliest: float) -> Rights:
    """Inside it interest accrues steadily, so that no date gains from a day count's uneven months."""
    if end < earliest - SAME_TIME:
        return NO_RIGHTS
    first, last = periods.business_days(np.array([max(start, earliest), end])).clip(earliest).tolist()
    times, leads = window_dates(first, last if end < periods.times[-1] else periods.payments[-1], periods.payments)
    given_up, named = periods.period_at(times), np.isin(times, periods.payments)
    accrued, edges = periods.steadily_accrued(given_up, times), [0, -1]
    accrued[edges], named[edges] = periods.accrued(given_up[edges], times[edges]), True
    return Rights(np.full(len(times), side), np.full(len(times), price), given_up, accrued, times, leads, named)


def _one_each(rights: Rights, periods: Periods) -> Rights:
    """Times within minutes become one. Of a side's prices at one time, the chooser's best stays."""
    rights = rights.at(rights.times.argsort())
    times = rights.times
    is_apart = times[1:] - times[:-1] > 2 * SAME_TIME
    marks = np.concatenate((periods.payments, times[:1], times[1:][is_apart]))
    times = np.maximum(marks[(np.abs(times[:, None] - marks) <= 2 * SAME_TIME).argmax(axis=1)], 0.0)
    rights = rights._replace(times=times)
    if (times[1:] > times[:-1]).all():
        return rights
    rights = rights.at(np.lexsort((-rights.sides * rights.prices, -rights.sides, times)))
    is_new = np.diff(rights.times, prepend=-1.0) > 0
    rights = rights.at(is_new | (np.diff(rights.sides, prepend=0) != 0))
    if (crossed := (np.diff(rights.times) == 0) & (np.diff(rights.prices) < 0)).any():
        j = int(crossed.argmax())
        raise InputError(
            f"The bond can be put at {rights.prices[j]:g} and called at {rights.prices[j + 1]:g} "
            f"{when(rights.times[j], periods.today)}, so its value hangs on who acts first. Check both prices."
        )
    return rights
