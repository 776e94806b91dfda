"""A date's payments and choices on its mesh (Pietersz et al., section 3.5).

The contract's levels cut G into regions. In each region and state there is a usual outcome, and one that a party may
choose. Each pays something, and leads to a state with a continuation value C:

    outcome = (p₀ + p₁ G + p₂ G²) × bond + p₃ × swap + any options on a compounded rate + C[following state]
    gain    = ±(chosen - usual), for the holder or the issuer
    V       = Σ_regions 1{G in region} (usual ± 1{gain > 0} gain)

The indicators come from `exercise_weights`, so a jump or a kink between nodes costs no order of accuracy. `fields` is
(ROWS, nodes), as in `swaps_at_points.py`, and `continuation` is (states + 1, nodes), with zeros for an ended deal.
"""

import math

import numpy as np

from driftgrid.contract.events import CALLS, CHOSEN, DIGITALS, ENDED, ISSUER, STRIKE, USUAL, Events
from driftgrid.contract.payoff import entry_of, paid
from driftgrid.grid.compounded import option_values
from driftgrid.grid.exercise import exercise_weights
from driftgrid.grid.problem import observes_growth
from driftgrid.grid.swaps_at_points import BOND, GROWTH, SWAP
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import aligned, inlined, inner, lean, scratch
from driftgrid.numerics.lanes import WIDTH, Lanes, load, spread, store, where

AS_CHOSEN = -1  # in place of an outcome that is forced: each party chooses for itself
_AS_BEFORE = 2  # in place of a chooser: this state chooses as the one before it does


def with_ledger(events: Events, date: int) -> Events:
    """Events that value one date's payments, given the whole deal's choices.

    Each state s becomes state 2s, and gains a copy 2s + 1 that makes the same choices but is paid on `date` alone. So
    the value of state 1 is that date's share of the price.
    """
    pays, following, choosers = events.pays.repeat(2, 1), events.following.repeat(2, 1), events.choosers.repeat(2, 1)
    options, others = events.options.repeat(2, 1), np.arange(len(pays)) != date
    pays[others, 1::2] = options[others, 1::2, :, :, :STRIKE] = 0.0
    following[:, 1::2] = 2 * events.following + 1  # which leaves ENDED as it is
    following[:, ::2] = np.maximum(2 * events.following, ENDED)
    choosers[:, 1::2] = _AS_BEFORE * (events.choosers != 0)
    return Events(events.ends, events.levels, pays, following, choosers, options)


@lean
def has_embedded_option(events: Events) -> bool:
    """Whether the deal pays coupons, which one party's choice, in its first state alone, ends or starts."""
    switches, pays, party = False, False, 0
    for row in range(len(events.ends)):
        party = party or events.choosers[row, 0]
        if party * events.choosers[row, 0] < 0:
            return False
        for state in range(events.choosers.shape[1]):
            if state and events.choosers[row, state] and events.choosers[row, state] != _AS_BEFORE:
                return False
            for region in range(events.following.shape[3]):
                usual, after = entry_of(events, row, state, USUAL, region)
                pays |= usual[0] != 0 or usual[1] != 0 or usual[2] != 0
                switches |= after != entry_of(events, row, state, CHOSEN, region)[1]
            for option in range(events.options.shape[3]):
                pays |= events.options[row, state, USUAL, option, CALLS] != 0
                pays |= events.options[row, state, USUAL, option, DIGITALS] != 0
    return switches and pays


@lean
def balance_at(events: Events, row: int, state: int) -> float:
    """The principal, taken to be what the state's next choice would repay, or else its last one."""
    balance = 0.0
    for call in range(len(events.ends)):
        if events.choosers[call, state]:
            pays, following = entry_of(events, call, state, CHOSEN, 0)
            balance = paid(pays, 1.0, 1.0, 0.0) if following == ENDED else 0.0
            if call >= row:
                break
    return balance


@inlined
def outcomes_of(events: Events, row: int, state: int, forced: int) -> tuple[int, int, int]:
    """A state's chooser, and the two outcomes that it chooses between."""
    return (events.choosers[row, state], USUAL, CHOSEN) if forced == AS_CHOSEN else (0, forced, forced)


@inner
def settle(
    events: Events,
    row: int,
    forced: int,
    columns: int,
    is_random: bool,
    fields: Floats,
    continuation: Floats,
    values: Floats,
) -> tuple[Floats, Floats]:
    """Set the states' rows of `values` to V. `columns` is the length of a mesh's row.

    Every state takes the outcome `forced`, unless that is AS_CHOSEN. If the first state alone has a choice, this
    returns the gain from it, and its corrected indicator.
    """
    levels, kinds = events.levels.shape[1], len(continuation)
    count, growth_observed = fields.shape[1], observes_growth(events)
    gain, worth = aligned(count), scratch(count)
    options = option_values(events.options, row, fields)
    weights = below = above = gain  # the indicators of the levels on either side of a region
    joined = aligned(count) if levels else gain  # each region's gain, within that region
    for region in range(levels + 1):
        if region < levels:
            for n in range(0, count, WIDTH):
                store(load(fields, GROWTH, n) - events.levels[row, region], worth, n)
            above = exercise_weights(worth, columns, is_random)
        for state in range(kinds - 1):
            chooser, first, second = outcomes_of(events, row, state, forced)
            usual, after = entry_of(events, row, state, first, region)
            chosen, instead = entry_of(events, row, state, second, region)
            sign, after, instead = -1.0 if chooser == ISSUER else 1.0, after % kinds, instead % kinds
            for n in range(0, count, WIDTH):
                growth, bond, swap = market_at(fields, n, growth_observed)
                value = paid(usual, growth, bond, swap) + load(continuation, after, n)
                other = paid(chosen, growth, bond, swap) + load(continuation, instead, n)
                if len(options):
                    value, other = value + load(options, state, first, n), other + load(options, state, second, n)
                store(value, worth, n)
                store(sign * (other - value), gain, n)
            if chooser and chooser != _AS_BEFORE:
                weights = exercise_weights(gain, columns, is_random)
            for n in range(0, count, WIDTH):
                value = load(worth, n) + sign * load(weights, n) * load(gain, n) if chooser else load(worth, n)
                if levels:
                    inside = share_inside(below, above, region, levels, n)
                    value = inside * value + (load(values, state, n) if region else spread(0.0))
                store(value, values, state, n)
            for n in range(0, count if levels and not state else 0, WIDTH):
                beyond = load(fields, GROWTH, n) > (events.levels[row, region - 1] if region else -math.inf)
                store(where(beyond, load(gain, n), load(joined, n)), joined, n)
        below = above
    # The regions' choices together make one exercise boundary.
    if levels and forced == AS_CHOSEN and events.choosers[row, 0]:
        weights = exercise_weights(joined, columns, is_random)
    return joined, weights


@inlined
def market_at(fields: Floats, n: int, growth_observed: bool) -> tuple[Lanes, Lanes, Lanes]:
    """What `paid` takes: G, the bond of the period's end, and the swap."""
    if growth_observed:
        return load(fields, GROWTH, n), load(fields, BOND, n) / load(fields, GROWTH, n), load(fields, SWAP, n)
    return spread(0.0), spread(0.0), load(fields, SWAP, n)


@inlined
def share_inside(below: Floats, above: Floats, region: int, levels: int, n: int) -> Lanes:
    """A region's indicator: that of G above its lower level, less that of G above its upper one."""
    return (load(below, n) if region else spread(1.0)) - (load(above, n) if region < levels else spread(0.0))
