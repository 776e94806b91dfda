"""A date's events on its mesh (Pietersz et al., section 3.5).

A level's jump or kink, and that of a choice, is located between nodes, so neither costs an order of accuracy.
"""

import math

import numpy as np

from driftgrid.contract.events import CHOSEN, ENDED, ISSUER, USUAL, Events
from driftgrid.contract.payoff import entry_of, paid
from driftgrid.grid.exercise import exercise_weights
from driftgrid.grid.swaps_at_points import BOND, GROWTH, SWAP
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, scratch
from driftgrid.numerics.lanes import WIDTH, Lanes, load, spread, store, where

_AS_BEFORE = 2  # in place of a chooser: this state chooses as the one before it does


def with_ledger(events: Events, date: int) -> Events:
    """After each state, one that makes the same choices and is paid on this date alone. State 1 is then its share."""
    pays, following, choosers = events.pays.repeat(2, 1), events.following.repeat(2, 1), events.choosers.repeat(2, 1)
    pays[np.arange(len(pays)) != date, 1::2] = 0.0
    following[:, 1::2] = 2 * events.following + 1  # which leaves ENDED as it is
    following[:, ::2] = np.maximum(2 * events.following, ENDED)
    choosers[:, 1::2] = _AS_BEFORE * (events.choosers != 0)
    return Events(events.ends, events.levels, pays, following, choosers)


@inner
def settle(
    events: Events, row: int, columns: int, is_random: bool, fields: Floats, continuation: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Set the states' rows of `values`, from those of `continuation` and its last row of zeros.

    Returns the gain from the last choice weighed, and its corrected indicator. A swaption has just one.
    """
    levels, kinds = events.levels.shape[1], len(continuation)
    count, reads_fixings = fields.shape[1], len(events.ends) > 0
    gain, worth = np.empty(count), scratch(count)
    weights = below = above = gain  # the indicators of the levels on either side of a region
    joined = np.empty(count) if levels else gain  # each region's gain, within that region
    for region in range(levels + 1):
        if region < levels:
            for n in range(0, count, WIDTH):
                store(load(fields, GROWTH, n) - events.levels[row, region], worth, n)
            above = exercise_weights(worth, columns, is_random)
        for state in range(kinds - 1):
            usual, after = entry_of(events, row, state, USUAL, region)
            chosen, instead = entry_of(events, row, state, CHOSEN, region)
            chooser, after, instead = events.choosers[row, state], after % kinds, instead % kinds
            sign = -1.0 if chooser == ISSUER else 1.0
            for n in range(0, count, WIDTH):
                growth, bond, swap = market_at(fields, n, reads_fixings)
                value = paid(usual, growth, bond, swap) + load(continuation, after, n)
                store(value, worth, n)
                store(sign * (paid(chosen, growth, bond, swap) + load(continuation, instead, n) - value), gain, n)
            if chooser and chooser != _AS_BEFORE:
                weights = exercise_weights(gain, columns, is_random)
            for n in range(0, count, WIDTH):
                value = load(worth, n) + sign * load(weights, n) * load(gain, n) if chooser else load(worth, n)
                if levels:
                    inside = share_inside(below, above, region, levels, n)
                    value = inside * value + (load(values, state, n) if region else spread(0.0))
                store(value, values, state, n)
        for n in range(0, count if levels else 0, WIDTH):
            beyond = load(fields, GROWTH, n) > (events.levels[row, region - 1] if region else -math.inf)
            store(where(beyond, load(gain, n), load(joined, n)), joined, n)
        below = above
    if levels and kinds == 2 and events.choosers[row, 0]:
        weights = exercise_weights(joined, columns, is_random)
    return joined, weights


@inlined
def market_at(fields: Floats, n: int, reads_fixings: bool) -> tuple[Lanes, Lanes, Lanes]:
    """What `paid` takes: G, the bond of the period's end, and the swap."""
    if reads_fixings:
        return load(fields, GROWTH, n), load(fields, BOND, n) / load(fields, GROWTH, n), load(fields, SWAP, n)
    return spread(0.0), spread(0.0), load(fields, SWAP, n)


@inlined
def share_inside(below: Floats, above: Floats, region: int, levels: int, n: int) -> Lanes:
    """A region's indicator, from those of its two levels."""
    return (load(below, n) if region else spread(1.0)) - (load(above, n) if region < levels else spread(0.0))
