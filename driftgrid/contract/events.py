"""What a deal pays at each date, which state follows, and who may choose another outcome."""

from typing import NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Floats, Integers

USUAL, CHOSEN = 0, 1  # a date's outcomes
HOLDER, ISSUER = 1, -1
# The two final states. Once EXERCISED, a deal is the swap that it delivered, whose value counts as paid on that date.
# So neither needs values of its own, and both read a last row of zeros.
ENDED, EXERCISED = -1, -2


# An option on a compounded rate: so many digitals and calls on G - FLOOR, which is lognormal over what is left of the
# period.
DIGITALS, CALLS, STRIKE, DEVIATION, FLOOR = range(5)


class Events(NamedTuple):
    """What happens at each date, in each state. A deal starts in state 0. One row of a table serves all dates.

    G is 1 + δL, on the discount curve, for the period that fixes at the date. Levels cut it into regions.
    """

    ends: Integers  # (dates,): the tenor date at which that period ends. Empty if no fixing is observed.
    levels: Floats  # (dates, regions - 1), rising
    pays: Floats  # (dates, states, outcomes, regions, 4): 1, G and G² at the period's end, and the date's swap
    following: Integers  # (dates, states, outcomes, regions): the state at the next date
    choosers: Integers  # (dates, states): who may take the chosen outcome, or 0
    options: Floats  # (dates, states, outcomes, options, 5): also paid at the period's end, on a G that still moves


def _swap_events(after_exercise: int) -> Events:
    pays, following = np.zeros((1, 1, 2, 1, 4)), np.zeros((1, 1, 2, 1), dtype=np.int64)
    pays[0, 0, CHOSEN, 0, -1], following[0, 0, CHOSEN] = 1.0, after_exercise
    choosers, options = np.full((1, 1), HOLDER, np.int64), np.zeros((1, 1, 2, 0, 5))
    return Events(np.zeros(0, dtype=np.int64), np.zeros((1, 0)), pays, following, choosers, options)


ONE_SWAP, EVERY_SWAP = _swap_events(EXERCISED), _swap_events(0)  # a swaption's and a cap's


def switches_coupons(following: Integers, payments: Floats) -> bool:
    """Whether a choice turns later coupons on or off. It is then worth all of them, whatever the next fixing."""
    return bool((following[:, :, USUAL] != following[:, :, CHOSEN]).any() and payments[:, :, USUAL].any())
