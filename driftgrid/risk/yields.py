"""A bond's yields, in the street's convention: compounded at its frequency, over its day count's years.

When one payment is left, interest is simple.
"""

import numpy as np

from driftgrid.contract.events import ISSUER
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats
from driftgrid.products.bonds.bond import Bond

_MOST_STEPS = 100


def yields_of(bond: Bond, rates: Floats, cost: float) -> Floats:
    """To each call that is listed or on a coupon date, and last to the maturity. `cost` is in money at settlement."""
    (time, sold, accrued, frequency, ex_coupon), coupons, rights = bond.settlement, bond.coupons, bond.rights
    starts = np.append(0.0, coupons.accruals.cumsum())
    starts -= starts[sold] + accrued
    years = starts[rights.periods] + rights.accrued
    calls = (rights.sides == ISSUER) & rights.named & (rights.times > time + SAME_TIME) & (years > 0)
    rights, periods = rights.at(calls), np.arange(len(rates))
    paid = coupons.notionals[rights.periods] * (rights.prices / 100 + rates[rights.periods] * rights.accrued)
    kept = (periods >= sold) & (periods < np.append(rights.periods, len(rates))[:, None])
    cash = np.column_stack([kept * bond.cash_at(rates), np.append(paid, 0)])
    if ex_coupon:  # a call within that period then pays the seller's share too
        coupon, inside = coupons.notionals[sold] * coupons.accruals[sold] * rates[sold], ~kept[:, sold]
        cash[:, sold] -= coupon * ~inside
        cash[:, -1] -= coupon * inside
    times = np.column_stack([np.tile(starts[1:], (len(cash), 1)), np.append(years[calls], 0.0)]) * (cash != 0)
    compounded, last = frequency * np.expm1(continuous_yields(cash, times, cost) / frequency), times.max(axis=1)
    in_this_period = (last > 0) & (last < starts[sold + 1] + SAME_TIME)
    return np.where(in_this_period, (cash.sum(axis=1) / cost - 1) / last.clip(SAME_TIME), compounded)


def continuous_yields(cash: Floats, times: Floats, cost: float) -> Floats:
    """For each row. The logarithm of its worth is convex and nearly straight, so Newton's method converges."""
    found = np.zeros(len(cash))
    for _ in range(_MOST_STEPS):
        exponents = np.where(cash != 0, -found[:, None] * times, -np.inf)
        largest = exponents.max(axis=1)  # taken out, so that no price overflows
        values = cash * np.exp(exponents - largest[:, None])
        worth = values.sum(axis=1)
        found += (steps := (np.log(worth / cost) + largest) * worth / (values * times).sum(axis=1).clip(1e-300))
        if np.abs(steps).max() < 1e-13:
            break
    return found
