"""The swaps that projected dynamics follows: their legs at the nodes, and how those move with the curve."""

import math

import numpy as np

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, lean
from driftgrid.numerics.lanes import WIDTH, Lanes, load, repeated, spread, store

# The date's own swap, and the next date's. A swap's rate is minus FLOATING over ANNUITY.
FLOATING, ANNUITY, NEXT_FLOATING, NEXT_ANNUITY = range(4)
# A leg's value, and its derivatives as the log forwards move along the drift error and each factor.
VALUE, DRIFT_ERROR, FIRST_FACTOR, SECOND_FACTOR = range(4)
BONDS = 4  # after the legs: the swap's first bond, and that of the end of the period that fixes


@inner
def curve_directions(
    accrued: Floats, floors: Floats, loadings: Floats, metric: tuple[float, float]
) -> tuple[Floats, float]:
    """(forwards, 3): the path-dependent drift error, then two factors' loadings. Also its excursion's length in X.

    A path that ran above its bridge has had larger w_m, by about w_m (1 - w_m) v_m, and so a larger drift in every
    earlier forward. That shape is the main way in which a true curve differs from its node's.
    """
    forwards, factors = loadings.shape
    directions, excursion, later = np.zeros((forwards, 3)), np.zeros(factors), np.zeros(factors)
    for k in range(forwards):
        for f in range(factors):
            excursion[f] += metric[f] * loadings[k, f]
    for k in range(forwards - 1, -1, -1):
        response = 0.0
        for f in range(factors):
            directions[k, 0] += loadings[k, f] * later[f]
            directions[k, 1 + f] = loadings[k, f]
            response += loadings[k, f] * excursion[f]
        response *= accrued[k] * floors[k] / (floors[k] + accrued[k]) ** 2
        for f in range(factors):
            later[f] += metric[f] * loadings[k, f] * response
    square = 0.0
    for f in range(factors):
        square += excursion[f] ** 2 / (metric[f] + 1e-300)
    return directions, math.sqrt(square)


@lean
def fill_amounts(
    amounts: Floats, annuities: Floats, strikes: Floats, row: int, next_row: int, first: int, legs: Floats
) -> None:
    """(tenor dates, legs). The next swap's legs are held as differences from this one's, which are mostly zero."""
    own, own_annuities, strike = amounts[row, first:], annuities[row, first:], strikes[row]
    later, later_annuities, next_strike = amounts[next_row, first:], annuities[next_row, first:], strikes[next_row]
    rest = legs[first:]
    for k in range(len(own)):
        rest[k, FLOATING], rest[k, ANNUITY] = _floating(own[k], own_annuities[k], strike), own_annuities[k]
        rest[k, NEXT_FLOATING] = _floating(later[k], later_annuities[k], next_strike) - rest[k, FLOATING]
        rest[k, NEXT_ANNUITY] = later_annuities[k] - rest[k, ANNUITY]


@inlined
def _floating(amount: float, annuity: float, strike: float) -> float:
    """An amount less its fixed coupon, and exactly zero where only rounding is left."""
    floating = amount - strike * annuity
    return floating if abs(floating) > 1e-14 * abs(amount) else 0.0


@lean
def fill_legs(
    amounts: Floats,
    directions: Floats,
    floors: Floats,
    span: tuple[int, int],
    growth: Floats,
    count: int,
    legs: Floats,
    start: int,
) -> None:
    """Set legs[leg, row, start + n] for the first `count` curves of `growth`, in terminal bonds.

    `span` is the period that fixes. The annuity has an amount at most dates, so it is summed in registers.
    """
    first, end = span
    for n in range(0, count, WIDTH):
        at, bond = start + n, spread(1.0)
        drift_error = one = two = annuity = annuity_twist = annuity_one = annuity_two = spread(0.0)
        for row in range(4):
            for leg in (FLOATING, NEXT_FLOATING, NEXT_ANNUITY):
                store(drift_error, legs, leg, row, at)
        for k in range(len(floors), first - 1, -1):
            if k < len(floors):
                factor = load(growth, k, n)
                moved = bond * (factor - repeated(floors, k))
                bond, drift_error = bond * factor, drift_error * factor + repeated(directions, k, 0) * moved
                one = one * factor + repeated(directions, k, 1) * moved
                two = two * factor + repeated(directions, k, 2) * moved
            if k == end:
                store(bond, legs, BONDS, 1, at)
            own = amounts[k]
            amount = own[ANNUITY]
            annuity, annuity_twist = annuity + amount * bond, annuity_twist + amount * drift_error
            annuity_one, annuity_two = annuity_one + amount * one, annuity_two + amount * two
            for leg in (FLOATING, NEXT_FLOATING, NEXT_ANNUITY):
                if own[leg] != 0:
                    _add(legs, leg, at, own[leg], (bond, drift_error, one, two))
        store(bond, legs, BONDS, 0, at)
        for row, total in enumerate((annuity, annuity_twist, annuity_one, annuity_two)):
            store(total, legs, ANNUITY, row, at)
            store(total + load(legs, NEXT_ANNUITY, row, at), legs, NEXT_ANNUITY, row, at)
            store(load(legs, FLOATING, row, at) + load(legs, NEXT_FLOATING, row, at), legs, NEXT_FLOATING, row, at)


@inlined
def _add(legs: Floats, leg: int, at: int, amount: float, bond: tuple[Lanes, Lanes, Lanes, Lanes]) -> None:
    store(load(legs, leg, VALUE, at) + amount * bond[0], legs, leg, VALUE, at)
    store(load(legs, leg, DRIFT_ERROR, at) + amount * bond[1], legs, leg, DRIFT_ERROR, at)
    store(load(legs, leg, FIRST_FACTOR, at) + amount * bond[2], legs, leg, FIRST_FACTOR, at)
    store(load(legs, leg, SECOND_FACTOR, at) + amount * bond[3], legs, leg, SECOND_FACTOR, at)
