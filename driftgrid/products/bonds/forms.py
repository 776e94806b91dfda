"""A bond's cash on its tenor, as a contract and as the swaps that a model is fitted to."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.basket_dates import basket_dates
from driftgrid.contract.break_even import break_even_rates
from driftgrid.contract.contract import Contract, paying_by, period_swaps, to_the_end
from driftgrid.contract.events import CHOSEN, ENDED, ONE_SWAP
from driftgrid.contract.fixings import CouponRules, Fixings, Payments, SoFar
from driftgrid.contract.legs import CallableSwap, Leg, tenor_of
from driftgrid.errors import InputError
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.products.bonds.floater import Floater, lines_of
from driftgrid.products.bonds.rights import Rights

_TURN = 3 * SAME_TIME  # between two decisions on one day


class Floating(NamedTuple):
    """The periods that have not fixed."""

    terms: Floater
    fixing_accruals: Floats
    sizes: Floats  # what a coupon of 100% would pay
    rules: CouponRules
    so_far: SoFar | None = None  # if the first is a running period of an overnight rate
    current_rate: float | None = None


class Flows(NamedTuple):
    """In money, before the credit spread. Arrays are by tenor date, by period or by right."""

    tenor: Tenor
    cash: Floats  # known, and after the tenor's start
    survival: Floats  # what the credit spread leaves of a payment
    balances: Floats  # the notional from each date on, at the price to which it has accreted
    notionals: Floats
    earnings: Floats  # fixed interest a year
    rights: Rights
    first: Integers
    decisions: Floats
    receipts: Floats  # (rights, 2): the holder's, at that date and the next, in place of all later cash
    spread: float
    floating: Floating | None

    @classmethod
    def of(
        cls,
        tenor: Tenor,
        coupons: Leg,
        cash: Floats,
        rights: Rights,
        notice: float,
        spread: float,
        floating: Floating | None,
        growth: float,
    ) -> "Flows":
        times, later = tenor.times, coupons.payments > tenor.times[0] + SAME_TIME
        paid_at = times.searchsorted(coupons.payments[later] - SAME_TIME)
        within = coupons.payments.searchsorted(times[1:] - SAME_TIME)
        interest, first = coupons.notionals * coupons.rates, times.searchsorted(rights.times - SAME_TIME)
        earnings = (interest * coupons.accruals / np.diff(coupons.times))[within]
        own = rights.periods
        paid = coupons.notionals[own] * rights.prices / 100 + interest[own] * rights.accrued
        # A holiday can roll a call onto the day of a coupon that it cancels.
        cancelled = cash[own] * (coupons.payments[own] < rights.times + SAME_TIME)
        lengths = np.diff(times)[first]
        leads = rights.leads / lengths
        paid_next = paid * np.exp(growth * lengths) + earnings[first] * lengths
        receipts = np.column_stack([paid * (1 + leads) - cancelled, -leads * paid_next])
        return cls(
            tenor,
            np.bincount(paid_at, cash[later], len(times)).astype(np.float64),
            np.exp(-spread * times),
            np.append(coupons.notionals[within], 0.0) * _accreted(rights, times),
            coupons.notionals[within],
            earnings,
            rights,
            first,
            (rights.times - notice).clip(0),
            receipts,
            spread,
            floating,
        )


def paying_dates(coupons: Leg) -> Floats:
    """A zero coupon's periods are only nominal, so a date a year is kept, whatever their length."""
    if coupons.rates.any():
        return coupons.payments
    in_a_year = max(round(1 / float(np.median(np.diff(coupons.times)))), 1)
    yearly = np.arange(len(coupons.rates))[::-1] % in_a_year == 0
    return np.asarray(coupons.payments[yearly | (np.diff(coupons.notionals, append=0.0) != 0)])


def _accreted(rights: Rights, times: Floats) -> Floats:
    """Per 1 of notional. A price below par, as on a zero, is an amount that grows to par at the last of the times."""
    least = np.minimum.accumulate(np.append(rights.prices / 100, 1.0)[::-1])[::-1]
    steps = np.diff(least, prepend=0.0) > 0
    return np.asarray(np.exp(np.interp(times, np.append(rights.times, times[-1])[steps], np.log(least[steps]))))


def as_swaption(flows: Flows) -> Contract:
    """What one party gains by its calls, or its puts, over the straight bond."""
    first, side, rows = flows.first, float(flows.rights.sides[0]), np.arange(len(flows.first))
    later = np.arange(len(flows.cash)) > first[:, None]
    amounts = later * -flows.cash
    amounts[rows, first] += flows.receipts[:, 0]
    amounts[rows, first + 1] += flows.receipts[:, 1]
    amounts *= side * flows.survival
    annuities = later * np.append(0.0, -side * flows.balances[:-1] * np.diff(flows.tenor.times) * flows.survival[1:])
    annuities[rows, first + 1] *= 1 + flows.rights.leads / np.diff(flows.tenor.times)[first]
    strikes = amounts.sum(axis=1) / annuities.sum(axis=1)  # so that the swap's rate is zero where all rates are
    terms = (flows.tenor, flows.decisions, first, amounts, annuities, strikes, ONE_SWAP, float(flows.notionals.max()))
    return Contract(*terms, position=side)


def as_table(flows: Flows, basis: Floats) -> Contract:
    """Each period borrows its balance at its start, and repays it at its end with its cash.

    Only that small difference is rolled back, so a grid's error in a discount bond does not reach the principal.
    """
    tenor, survival, kept = flows.tenor, flows.survival, flows.balances * flows.survival
    levels, lines = _coupons(flows)
    lines[..., 0] += (flows.cash * survival + kept)[1:, None]
    lines[..., 2] -= kept[:-1, None]

    # A period has a row for its cash, which its last right shares unless notice comes before a fixing.
    shares = np.diff(flows.first, append=tenor.periods) > 0
    if flows.floating:
        shares &= flows.decisions > flows.rights.times - SAME_TIME
    counts = 1 + np.bincount(flows.first[~shares], minlength=tenor.periods)
    first, own_rows = np.arange(tenor.periods).repeat(counts), counts.cumsum() - 1
    rows = own_rows[flows.first] - counts[flows.first] + 1 + np.append(False, np.diff(flows.first) == 0)[: len(shares)]
    table = np.zeros((len(first), 1, 2, *lines.shape[1:]))
    table[own_rows, 0] = lines[:, None]
    table[rows, 0, CHOSEN] = 0.0
    table[rows, 0, CHOSEN, :, 0] = (flows.receipts[:, 1] * survival[flows.first + 1])[:, None]
    table[rows, 0, CHOSEN, :, 2] = (flows.receipts[:, 0] * survival[flows.first] - kept[flows.first])[:, None]
    following, sides = np.zeros(table.shape[:-1], np.int64), np.zeros(len(first), np.int64)
    following[rows, 0, CHOSEN], sides[rows] = ENDED, flows.rights.sides

    accruals = flows.floating.fixing_accruals if flows.floating else tenor.accruals
    payments = Payments(levels[first], table, following, sides[:, None].copy())
    swaps = period_swaps(tenor, 0.0, float(flows.notionals.max()), basis)
    if len(rows):
        swaps = replace(swaps, amounts=to_the_end(swaps.amounts), annuities=to_the_end(swaps.annuities))
    swaps, signs = swaps.at(first), np.where(sides, sides, 1)[:, None]
    swaps = replace(swaps, amounts=signs * swaps.amounts, annuities=signs * swaps.annuities)
    swaps = replace(swaps, times=_times_of(flows, first, rows), exercise_floor=-math.inf)
    compounded = bool(flows.floating and flows.floating.rules.compounded)
    fixings = Fixings(accruals[first], basis[first], np.ones(len(first)), tenor.times[first + 1], payments, compounded)
    return paying_by(fixings, swaps)


def _coupons(flows: Flows) -> tuple[Floats, Floats]:
    """By period: the levels of the fixing, and by region the floating coupon as `Payments.lines` has it."""
    periods = flows.tenor.periods
    if not flows.floating:
        return np.zeros((periods, 0)), np.zeros((periods, 1, 4))
    (levels, lines), sizes = lines_of(flows.floating.terms), flows.floating.sizes * flows.survival[1:]
    levels, lines = np.tile(levels, (periods, 1)), sizes[:, None, None] * np.pad(lines, [(0, 0), (0, 2)])
    if flows.floating.so_far:
        levels, lines, *_ = Payments(levels, lines, np.zeros(1, np.int64), np.zeros(1, np.int64)).after(
            flows.floating.so_far
        )
    return levels, lines


def _times_of(flows: Flows, first: Integers, rows: Integers) -> Floats:
    """Fixed cash can be counted at any time, so it keeps step with the notice. No two rows share a time."""
    notice = float((flows.rights.times - flows.decisions).max(initial=0.0))
    times = (flows.tenor.times[first] - (0.0 if flows.floating else notice)).clip(0)
    times[rows] = flows.decisions
    if (np.diff(times) < -SAME_TIME).any():
        raise InputError(f"notice_days is {365 * notice:.0f}, which is longer than a floating period. Give fewer.")
    turns = _TURN * np.arange(len(times))
    return np.asarray(np.minimum.accumulate((times - turns)[::-1])[::-1].clip(0) + turns)


def basket_of(flows: Flows, coupons: Leg, quoted: QuotedSwap) -> CallableSwap:
    """Swaps on the balance, from `basket_dates`, that are about as far from the money as the rights."""
    rights, notice = flows.rights, float((flows.rights.times - flows.decisions).max())
    paid = np.append(coupons.times[0], coupons.payments if flows.floating else paying_dates(coupons))
    calls = basket_dates(rights.times, np.full(len(rights.times), notice), paid)
    times = tenor_of(also=np.append(calls, paid[paid > calls[0]])).times
    within, lengths = coupons.payments.searchsorted(times[1:] - SAME_TIME), np.diff(times)
    accreted, notionals = _accreted(rights, times), coupons.notionals[within]
    interest = (coupons.rates * coupons.accruals / np.diff(coupons.times))[within]
    rates = (interest + np.diff(accreted) / lengths) / accreted[:-1] - flows.spread
    fixed = Leg(times, lengths, notionals * accreted[:-1], rates, times[1:])
    first, own = fixed.first_from(calls), rights.times.searchsorted(calls - SAME_TIME).clip(max=len(rights.times) - 1)
    sign = float(rights.sides[own[0]])
    fees = (
        sign
        * notionals[first]
        * (_accreted(rights, np.append(rights.times, times[-1]))[own] - rights.prices[own] / 100)
    )
    strikes = None
    if flows.floating:
        table = as_table(flows, np.ones(flows.tenor.periods))
        assert table.fixings is not None
        found = break_even_rates(table.fixings.payments, table.first, flows.tenor.accruals, np.diff(flows.tenor.times))
        strikes = found[table.events.choosers[:, 0] != 0][own]
    # The model's periods accrue alike whatever the coupon's day count, so a shift means the same for every bond.
    tenor = tenor_of(also=flows.tenor.times) if flows.floating else tenor_of(fixed, also=flows.tenor.times)
    floating = replace(fixed, rates=0 * rates)
    return CallableSwap(tenor, fixed, floating, calls, (calls - notice).clip(0), fees, sign, quoted, strikes)
