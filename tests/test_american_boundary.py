"""The boundary of exercise on any day, against a Hull-White lattice that exercises 2,048 times a year."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import driftgrid as dg

SIGMA, REVERSION, RATE, END, STEPS = 0.01, 0.03, 0.05, 4, 2048
CURVE = dg.Curve.flat(RATE)


@functools.cache
def lattice(sign, start, last=END, bond=False):
    """Times and par rates of the boundary for a receiver (1) or a payer (-1) at 5%, paid every half-year."""
    k, dx = REVERSION, SIGMA * (3 / STEPS) ** 0.5
    x = -sign * dx * np.arange(220, -221, -1)  # the short rate less its mean, from deep in the money
    m, payments, value, found = -sign * k * x / STEPS / dx, np.arange(0.5, END + 0.1, 0.5), np.zeros_like(x), []
    for t in np.arange(END * STEPS - 1, start * STEPS - 1, -1) / STEPS:
        if t > last:
            continue
        mean = (SIGMA / k * (1 - np.exp(-k * t))) ** 2 / 2
        up, down = np.append(value[1:], value[-1]), np.append(value[0], value[:-1])
        value = value + (up - 2 * value + down) * (1 / 6 + m * m / 2) + (up - down) * m / 2
        value *= np.exp(-(RATE + mean + x) / STEPS)
        # A bond's rate is that of a swap that pays at each of the window's dates.
        later = np.arange(END, t, -1 / 8)[::-1] if bond else payments[payments > t]
        b = (1 - np.exp(-k * (later - t))) / k
        convexity = b * b * SIGMA**2 * (1 - np.exp(-2 * k * t)) / (4 * k)
        bonds = np.exp(-RATE * (later - t) - np.outer(x + mean, b) - convexity)
        annuity = bonds @ np.diff(later, prepend=t)
        coupons = bonds @ np.isin(later, payments) / 2 - t % 0.5 if bond else annuity
        swap = sign * (0.05 * coupons - 1 + bonds[:, -1])
        # The option meets the swap tangentially, so the root of their difference is a line that ends at the boundary.
        held = 50 + np.argmax((swap < value)[50:]) + np.array([2, 4])
        roots, rates = np.sqrt((value - swap)[held]), (0.05 - sign * swap / annuity)[held]
        found.append((t, rates[0] - roots[0] * (rates[1] - rates[0]) / (roots[1] - roots[0])))
        value = np.maximum(value, swap)
    return np.array(found)[::-1].T


def american(side="receiver", start=1, **terms):
    return dg.BermudanSwaption.regular(
        start=start, maturity=END, period=0.5, strike=0.05, side=side, american=True, **terms
    )


def priced(deal):
    return dg.price(deal, dg.calibrate(deal, CURVE, dg.HullWhite(SIGMA), mean_reversion=REVERSION).model)


def errors_bp(result, *terms):
    return 1e4 * (result.exercise_boundary - np.interp(result.exercise_times, *lattice(*terms)))


@pytest.mark.parametrize(("side", "sign"), [("receiver", 1), ("payer", -1)])
def test_a_swaptions_boundary_is_the_continuous_one_at_every_date(side, sign):
    assert np.abs(errors_bp(priced(american(side)), sign, 1)).max() < 3


def test_so_is_a_bonds():
    bond = dg.CallableBond(maturity=END, coupon=0.05, period=0.5, calls={1: 100}, american=True)
    assert np.abs(errors_bp(priced(bond), 1, 1, END, True)).max() < 3


def test_a_window_that_closes_early_ends_at_the_strike():
    result = priced(american(exercise_times=[1, 3]))
    assert np.abs(errors_bp(result, 1, 1, 3)[:-1]).max() < 3
    assert result.exercise_boundary[-1] == pytest.approx(0.05, abs=1e-7)


def test_dates_that_are_as_close_but_no_window_keep_their_own_boundary():
    deal = replace(american(), american=False, mid_period=True, exercise_times=np.arange(1, END, 1 / 8))
    assert priced(deal).exercise_boundary[-1] == pytest.approx(0.05, abs=1e-7)


def test_a_simulation_keeps_the_policy_of_the_dates():
    assert priced(american()).exercise_boundary_values[-1] == pytest.approx(0, abs=1e-9)


def test_two_parallel_factors_shift_as_one():
    deal = dg.BermudanSwaption.regular(start=1, maturity=2, period=0.5, strike=0.05, american=True)
    one, two = (
        dg.price(deal, dg.LiborMarketModel(CURVE, dg.SeparableVolatility.from_caplets(deal.tenor, 0.15, **terms)))
        for terms in ({}, {"directions": [[0.6, 0.8]] * deal.tenor.periods})
    )
    for curve, point in zip(two.exercise_boundary, one.exercise_boundary, strict=True):
        assert len(curve) > 10
        assert curve == pytest.approx(point, abs=5e-5)
