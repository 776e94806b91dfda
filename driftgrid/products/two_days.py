"""One term sheet on two days: its deal on each, and the cash between them.

The sheet's rates are the later day's. The earlier day takes those that it knew already, and an overnight rate is
compounded back over the days between at the earlier curve's rates. Times here count from the earlier day.
"""

import datetime
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.market.curve import Curve, log_discounts_at
from driftgrid.market.dates import advance
from driftgrid.market.indices import INDICES
from driftgrid.market.sensitivities import Curves
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.products.bonds.terms import CallableBond, as_redeemed, floater_of
from driftgrid.products.calls import when
from driftgrid.products.dated import DatedSwaption
from driftgrid.products.deal import Deal, date_of
from driftgrid.products.fixings import DatedDeal, FixingsDeal, coupons_of, schedule_of
from driftgrid.products.product import Period, Product
from driftgrid.products.resolution import as_bond, as_deal
from driftgrid.products.schedule import Calendar, Dates
from driftgrid.products.swap_terms import POSITIONS, SwapTerms, rates_of
from driftgrid.products.swaptions import swap_held_in

_HALF_DAY = 0.5 / 365
_UNUSED_RATE = "so current_rate is not used"


class Later(NamedTuple):
    deal: Deal | None  # None once a bond has been repaid
    received: float  # after the earlier day, and up to the later one


class TwoDays(NamedTuple):
    earlier: Deal
    later: Later
    expected: Later | None = None  # had each new fixing been the earlier day's forward. None if there is none
    settled_in_cash: bool = False  # then the later deal is the swap whose value was paid
    compounded_so_far: float | None = None  # a running overnight rate, as worked out for the earlier day


class _Days(NamedTuple):
    first: datetime.date
    last: datetime.date
    curves: Curves  # of the first

    @property
    def elapsed(self) -> float:
        return (self.last - self.first).days / 365

    def hold(self, times: Floats) -> Flags:
        """What is due on a valuation date counts as paid."""
        return (times > _HALF_DAY) & (times < self.elapsed + _HALF_DAY)

    def growth(self, starts: Floats, ends: Floats) -> Floats:
        curve = self.curves[1] or self.curves[0]
        return np.asarray(np.exp(log_discounts_at(curve, starts) - log_discounts_at(curve, ends)))


class _Periods(NamedTuple):
    """A deal's floating periods."""

    times: Floats
    accruals: Floats
    owed: Flags  # whether each has a coupon to pay after the earlier day
    overnight: bool
    known: tuple[int, int]  # how many have a rate, on each day


class _Rates(NamedTuple):
    """From the first period on."""

    earlier: Floats
    later: Floats
    expected: Floats
    compounded_so_far: float | None

    @property
    def has_news(self) -> bool:
        return not np.array_equal(self.later, self.expected)


def on_two_days(terms: object, before: Curves, later_curve: Curve) -> TwoDays:
    first, last = before[0].date, later_curve.date
    if first is None or last is None or first == last:
        return TwoDays(deal := as_deal(terms, later_curve), Later(deal, 0.0))
    days = _Days(first, last, before)
    with collected_warnings() as messages:
        if isinstance(terms, Dates):
            terms = _in_dates(terms, first)
        if isinstance(terms, SwapTerms):
            found = _swap(terms, days)
        elif isinstance(terms, DatedDeal):
            found = _on_fixings(terms, days)
        elif isinstance(terms, CallableBond) and floater_of(terms) and isinstance(terms.maturity, datetime.date):
            found = _floater(terms, days, later_curve)
        else:
            found = _without_fixings(terms, terms, days, later_curve)
    unused = [message for message in messages if _UNUSED_RATE in message]
    for message in messages:
        if message not in unused or len(unused) > 1:  # a rate that serves either day is used
            warn(message)
    return found


def warn_of_cash_settlement(day: datetime.date) -> None:
    warn(f"The cash settlement is taken to be the swap's value on {day}. The amount agreed may differ.")


def _in_dates(terms: Dates, day: datetime.date) -> Dates:
    """Years from spot would make another trade of it on each day."""
    if not any(isinstance(each, float) for each in (terms.start, terms.maturity, *(terms.exercise_dates or ()))):
        return terms
    dated = replace(terms, **Calendar.of(terms, day).in_dates())
    warn(
        f"Its years count from the earlier day's spot date, so on both days it runs from {dated.start} to "
        f"{dated.maturity}."
    )
    return dated


def _swap(terms: SwapTerms, days: _Days) -> TwoDays:
    def on(sheet: SwapTerms, day: datetime.date, rates: Floats) -> Deal:
        return replace(sheet, current_rate=None, fixings=rates if len(rates) else None).as_of(day)

    if isinstance(terms, DatedSwaption) and not (terms.cancellable or terms.exercised):
        return TwoDays(terms.as_of(days.first), Later(terms.as_of(days.last), 0.0))
    with collected_warnings():
        held, later_terms = swap_held_in(on(terms, days.last, np.zeros(1))), terms
        paid_in_cash = isinstance(terms, DatedSwaption) and terms.settlement != "physical"
        if held and paid_in_cash and days.hold(held.cash[0] + days.elapsed).any():
            later_terms = replace(cast(DatedSwaption, terms), settlement="physical")
            held = swap_held_in(on(later_terms, days.last, np.zeros(1)))
    if held is None:  # it is exercised only later
        return TwoDays(terms.as_of(days.first), Later(terms.as_of(days.last), 0.0))
    if later_terms is not terms:
        warn_of_cash_settlement(days.last)
    fixed, floating, given = held.fixed, held.floating, rates_of(terms)
    times, payments = floating.times + days.elapsed, floating.payments + days.elapsed
    known = _known(times, days, published=bool(terms.index and not held.overnight and given))
    owed = (payments > _HALF_DAY) & (floating.notionals > 0)
    rates = _rates(_Periods(times, floating.accruals, owed, held.overnight, known), given, days)

    def later(history: Floats) -> Later:
        coupons = (
            floating.notionals * floating.accruals * (np.pad(history, (0, len(owed) - len(history))) + floating.rates)
        )
        paid = (fixed.notionals * fixed.accruals * fixed.rates)[days.hold(fixed.payments + days.elapsed)].sum()
        others = held.cash[1][days.hold(held.cash[0] + days.elapsed)].sum()
        needed = history if given or owed[: known[1]].any() else history[:0]
        return Later(
            on(later_terms, days.last, needed), float(held.sign * (coupons[days.hold(payments)].sum() - paid) + others)
        )

    earlier = on(terms, days.first, rates.earlier if owed[: known[0]].any() else rates.earlier[:0])
    with collected_warnings():
        expected = later(rates.expected) if rates.has_news else None
    return TwoDays(earlier, later(rates.later), expected, later_terms is not terms, rates.compounded_so_far)


def _on_fixings(terms: DatedDeal, days: _Days) -> TwoDays:
    def on(day: datetime.date, rates: Floats) -> FixingsDeal:
        return replace(terms, fixings=tuple(rates.tolist())).as_of(day)

    with collected_warnings():
        as_given = terms.as_of(days.last)
    schedule, rules = schedule_of(as_given), INDICES[terms.index] if terms.index else None
    times, payments = schedule.times + days.elapsed, schedule.payments + days.elapsed
    begun, known = _known(times, days, published=False)[0], len(schedule.fixings) + (schedule.running_rate is not None)
    if rules and not rules.overnight and begun < known:
        start = days.first + datetime.timedelta(round(365 * times[begun]))
        begun += advance(rules.holidays, start, -rules.spot_days) <= days.first
    owed = payments > _HALF_DAY
    rates = _rates(_Periods(times, schedule.accruals, owed, schedule.compounded, (begun, known)), terms.fixings, days)
    if begun and np.isnan(coupons_of(as_given)[owed & (np.arange(len(owed)) >= known - len(terms.fixings))]).any():
        raise InputError(
            f"The deal depends on earlier rates than the {len(terms.fixings)} in fixings. Give those of all its "
            f"{known} "
            f"periods up to {days.last}, ending with the latest."
        )
    earlier = on(days.first, rates.earlier)

    def later(history: Floats) -> Later:
        deal = on(days.last, history)
        return Later(deal, float(coupons_of(deal)[days.hold(payments)].sum()) + _paid_on_fixing(deal, earlier))

    with collected_warnings():
        expected = later(rates.expected) if rates.has_news else None
    return TwoDays(earlier, later(rates.later), expected, False, rates.compounded_so_far)


def _paid_on_fixing(deal: FixingsDeal, earlier: FixingsDeal) -> float:
    """What is due at a period's start leaves the value once that period has fixed."""
    if not isinstance(deal, Product):
        return 0.0
    schedule, paid = schedule_of(deal), 0.0
    state: Any = 0
    for i, rate in enumerate(schedule.fixings.tolist()):
        start, end, accrual = schedule.times.item(i), schedule.times.item(i + 1), schedule.accruals.item(i)
        outcome = deal.outcome(Period(i, start, end, accrual, i + 1 == len(schedule.accruals)), state, rate)
        paid, state = paid + outcome.at_start * (i >= len(schedule_of(earlier).fixings)), outcome.state
        if outcome.ends:
            break
    return POSITIONS[deal.position] * deal.notional * paid


def _floater(terms: CallableBond, days: _Days, later_curve: Curve) -> TwoDays:
    with collected_warnings():
        bond = as_bond(terms.as_of(days.first))
    if terms.current_rate is None or bond is None:
        return _without_fixings(terms, terms, days, later_curve)
    leg = bond.coupons
    overnight = bool(terms.index and INDICES[terms.index].overnight)
    known = _known(leg.times, days, published=bool(terms.index and not overnight))
    periods = _Periods(leg.times, leg.accruals, leg.payments > _HALF_DAY, overnight, known)
    rates = _rates(periods, (terms.current_rate,), days, remedy="A bond has no term for an earlier rate.")
    earlier = replace(terms, current_rate=rates.earlier.item(-1) if known[0] else None)
    found = _without_fixings(earlier, terms, days, later_curve)._replace(compounded_so_far=rates.compounded_so_far)
    if not (rates.has_news and found.later.deal):
        return found
    with collected_warnings():
        expected = replace(terms, current_rate=rates.expected.item(-1)).as_of(days.last)
    return found._replace(expected=Later(expected, found.later.received))


def _without_fixings(earlier_terms: object, terms: object, days: _Days, later_curve: Curve) -> TwoDays:
    """A bond, a QuantLib swaption, or a deal in years."""
    redeemed = None
    if isinstance(earlier_terms, CallableBond) and isinstance(earlier_terms.exercised, datetime.date):
        with collected_warnings():
            redeemed = as_bond(as_redeemed(earlier_terms, days.first))
        if redeemed and not earlier_terms.notice_days and days.hold(redeemed.coupons.payments)[-1]:
            earlier_terms = replace(earlier_terms, exercised=None, exercised_by=None)  # it was still open
    earlier = as_deal(earlier_terms, days.curves[0])
    if date_of(earlier) is None:
        warn("Its times are years from today, so it does not age between the days. For theta and cash, give it dates.")
        return TwoDays(earlier, Later(earlier, 0.0))
    if (bond := redeemed or as_bond(earlier)) is None:
        return TwoDays(earlier, Later(as_deal(terms, later_curve), 0.0))
    paid = days.hold(bond.coupons.payments)
    received = POSITIONS[bond.position] * float(bond.cash_at(bond.coupon_rates(*days.curves))[paid].sum())
    return TwoDays(earlier, Later(None if paid[-1] else as_deal(terms, later_curve), received))


def _known(times: Floats, days: _Days, *, published: bool) -> tuple[int, int]:
    """A `published` rate is known on its period's first day."""
    edge = _HALF_DAY if published else -_HALF_DAY
    return int((times[:-1] < edge).sum()), int((times[:-1] < days.elapsed + edge).sum())


def _rates(
    periods: _Periods,
    given: tuple[float, ...],
    days: _Days,
    remedy: str = "List its rate in fixings, before the later ones.",
) -> _Rates:
    """Periods that are paid by the earlier day, and have no rate given, take any."""
    old, count = periods.known
    if len(given) > max(count, 1):
        raise InputError(f"fixings has {len(given)} rates, and {count} floating periods had begun by {days.last}.")
    starts, ends, given = periods.times[:count], periods.times[1 : count + 1], given[:count]
    per_year = periods.accruals[:count] / (ends - starts)
    until = np.minimum(ends, days.elapsed) if periods.overnight else ends
    forwards = (days.growth(starts[old:], until[old:]) - 1) / (per_year * (until - starts))[old:]
    later = np.append(np.full(count - len(given), given[0] if given else 0.0), given)
    later[old : count - len(given)] = forwards[: max(count - len(given) - old, 0)]
    for period in np.flatnonzero(periods.owed[: count - len(given)]).tolist():
        lacking = f"No rate is given for the floating period that began {when(starts[period], days.first)}"
        if period >= old:
            warn(
                f"{lacking}, so it takes the earlier day's forward, {later[period]:.4%}. Give the rates of {days.last}."
            )
        elif given:
            warn(
                f"{lacking}, so it takes the next one's, {given[0]:.4%}. If it has been paid, the change and the cash "
                f"are off by the same amount, and the profit is not. {remedy}"
            )
        else:
            raise InputError(f"{lacking}. Give the rates as of {days.last}, as current_rate or fixings.")
    earlier, so_far, last = later[:old].copy(), None, old - 1
    if periods.overnight and old and ends[last] > _HALF_DAY and periods.owed[last]:
        grown = (1 + later[last] * per_year[last] * (until[last] - starts[last])) / days.growth(
            np.zeros(1), until[[last]]
        )
        earlier[last] = so_far = float((grown.item() - 1) / (per_year[last] * -starts[last]))
    return _Rates(earlier, later, np.append(later[:old], forwards), so_far)
