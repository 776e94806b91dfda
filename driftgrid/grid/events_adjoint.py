"""The adjoint of a date's events (`events.py`), and of the update of the projection's tracked fields (`induction.py`).

With V = usual + I × (chosen - usual) for the exercise indicator I, the two outcomes take the adjoints (1 - I) V_bar and
I V_bar. An optimal exercise boundary adds nothing, since the gain is zero on it. Two kinds of jump do add terms, each
in proportion to Dirac's δ: that of V at a level of G, and that of the tracked fields at the exercise boundary.

Each adjoint has the shape of its variable. `weights_bar`, (nodes,), is the adjoint of I.
"""

import numpy as np

from driftgrid.contract.events import CHOSEN, USUAL, Events
from driftgrid.contract.payoff import entry_of, paid
from driftgrid.grid.compounded import option_values, option_values_adjoint
from driftgrid.grid.events import AS_CHOSEN, market_at, outcomes_of, share_inside
from driftgrid.grid.exercise import boundary_density, exercise_weights
from driftgrid.grid.problem import TimeSlice, observes_growth
from driftgrid.grid.problem_adjoint import ProblemAdjoints, add, finite
from driftgrid.grid.projection import (
    DELTA,
    EXPOSED,
    ROLLED_ANNUITY,
    ROLLED_FLOATING,
    TRACKED,
    Sizes,
    add_rows,
    swap_deltas,
)
from driftgrid.grid.stencil import Stencil, derivatives, inner_lanes, stencil_on, transposed_slopes, weights_for
from driftgrid.grid.swaps_at_points import ANNUITY, BOND, EXPOSURE, FLOATING, GROWTH, PER_FACTOR, RESIZING, SLOPE, SWAP
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner
from driftgrid.numerics.lanes import WIDTH, load, spread, store, total


@inner
def update_tracked_adjoint(
    tracked: Floats,
    fields: Floats,
    time_slice: TimeSlice,
    stencil_step: int,
    metric: Sizes,
    coupon: bool,
    tracked_bar: Floats,
    fields_bar: Floats,
    weights_bar: Floats,
) -> None:
    """Reverse `_update_tracked`. `tracked` holds the fields as they were rolled back, before the date's events."""
    weights, stencil, last = time_slice.weights, stencil_on(time_slice.mesh, stencil_step), len(tracked) - TRACKED
    starts = inner_lanes(time_slice.mesh, stencil)
    if last:  # an embedded option's fields come first, and the straight deal's last
        _tracked_adjoint(tracked, fields, weights, stencil, starts, metric, False, tracked_bar, fields_bar, weights_bar)
        tracked, tracked_bar, weights = tracked[last:], tracked_bar[last:], np.zeros(len(weights))
    _tracked_adjoint(tracked, fields, weights, stencil, starts, metric, coupon, tracked_bar, fields_bar, weights_bar)


@inner
def _tracked_adjoint(
    tracked: Floats,
    fields: Floats,
    weights: Floats,
    stencil: Stencil,
    starts: Integers,
    metric: Sizes,
    coupon: bool,
    tracked_bar: Floats,
    fields_bar: Floats,
    weights_bar: Floats,
) -> None:
    nodes, deltas_bar = len(weights), np.zeros(len(weights))
    deltas = swap_deltas(fields, np.ones(nodes), stencil, starts, metric)
    for n in range(0, nodes, WIDTH):
        delta_bar, exposed_bar = load(tracked_bar, DELTA, n), load(tracked_bar, EXPOSED, n)
        taken, delta = (spread(1.0), spread(1.0)) if coupon else (load(weights, n), load(deltas, n))
        add(taken * delta * exposed_bar, fields_bar, EXPOSURE, n)
        add(load(tracked_bar, ROLLED_ANNUITY, n), fields_bar, ANNUITY, n)
        add(load(tracked_bar, ROLLED_FLOATING, n), fields_bar, FLOATING, n)
        if not coupon:
            exposure, resizing, swap = load(fields, EXPOSURE, n), load(fields, RESIZING, n), load(fields, SWAP, n)
            add(taken * resizing * exposed_bar, fields_bar, SWAP, n)
            add(taken * swap * exposed_bar, fields_bar, RESIZING, n)
            store(finite(taken * (delta_bar + exposure * exposed_bar)), deltas_bar, n)
            jumps = (delta - load(tracked, DELTA, n), exposure * delta + resizing * swap - load(tracked, EXPOSED, n))
            store(finite(delta_bar * jumps[0] + exposed_bar * jumps[1]), weights_bar, n)
        store((1 - taken) * delta_bar, tracked_bar, DELTA, n)
        store((1 - taken) * exposed_bar, tracked_bar, EXPOSED, n)
        store(spread(0.0), tracked_bar, ROLLED_ANNUITY, n)
        store(spread(0.0), tracked_bar, ROLLED_FLOATING, n)
    if not coupon:
        _swap_deltas_adjoint(fields, stencil, starts, metric, deltas_bar, fields_bar)


@inner
def _swap_deltas_adjoint(
    fields: Floats, stencil: Stencil, starts: Integers, metric: Sizes, deltas_bar: Floats, fields_bar: Floats
) -> None:
    """Reverse `swap_deltas`. Lanes at `starts` overlap, so the first loop stores and never adds.

    Rows 0 and 1 of `weights` are the adjoints of the swap's slopes, and rows 2 and 3 those of the SLOPE fields.
    """
    (weights, edge), factors = weights_for(stencil, len(deltas_bar), 4), 1 + (metric[1] > 0)
    for n in starts:
        slopes = derivatives(fields, SWAP, n, stencil)
        for f in range(factors):
            mass = metric[f] * load(deltas_bar, n)
            store(finite(mass * load(fields, SLOPE + PER_FACTOR * f, n)), weights, f, edge + n)
            store(finite(mass * slopes[f]), weights, 2 + f, edge + n)
    for n in range(0, len(deltas_bar), WIDTH):
        add(transposed_slopes(weights, 0, edge + n, stencil), fields_bar, SWAP, n)
        for f in range(factors):
            add(load(weights, 2 + f, edge + n), fields_bar, SLOPE + PER_FACTOR * f, n)


@inner
def settle_adjoint(
    events: Events,
    row: int,
    columns: int,
    fields: Floats,
    continuation: Floats,
    weights_bar: Floats,
    values_bar: Floats,
    fields_bar: Floats,
    bars: ProblemAdjoints,
) -> None:
    """Overwrite the states' rows of `values_bar` with the adjoint of `continuation`. `columns` is 0 if X is known."""
    kinds, unused = events.choosers.shape[1] + 1, weights_bar[:0]
    if len(continuation) == kinds:
        jumps_bar = unused if observes_growth(events) else weights_bar
        _outcomes_adjoint(
            events, row, AS_CHOSEN, columns, fields, continuation, jumps_bar, values_bar, fields_bar, bars
        )
        return
    own, straight, straight_bar = continuation[:kinds], continuation[kinds:], values_bar[len(values_bar) // 2 :]
    chosen_bar, has_choice = np.zeros(own.shape), events.choosers[row, 0] != 0
    if has_choice:  # SWAP was what the choice adds to the straight deal
        for n in range(0, fields.shape[1], WIDTH):
            store(finite(load(fields_bar, SWAP, n)), chosen_bar, 0, n)
            add(-load(chosen_bar, 0, n), straight_bar, 0, n)
            store(spread(0.0), fields_bar, SWAP, n)
        _outcomes_adjoint(events, row, CHOSEN, columns, fields, straight, unused, chosen_bar, fields_bar, bars)
    _outcomes_adjoint(events, row, USUAL, columns, fields, straight, unused, straight_bar, fields_bar, bars)
    add_rows(chosen_bar, 1.0, straight_bar, kinds - 1)
    jumps_bar = weights_bar if has_choice else unused
    _outcomes_adjoint(events, row, AS_CHOSEN, columns, fields, own, jumps_bar, values_bar, fields_bar, bars)


@inner
def _outcomes_adjoint(
    events: Events,
    row: int,
    forced: int,
    columns: int,
    fields: Floats,
    continuation: Floats,
    weights_bar: Floats,
    values_bar: Floats,
    fields_bar: Floats,
    bars: ProblemAdjoints,
) -> None:
    """Reverse one `settle`. `weights_bar` is empty unless the tracked fields follow the first state's choice."""
    count, levels, kinds = fields.shape[1], events.levels.shape[1], len(continuation)
    growth_observed = observes_growth(events)
    continuation_bar, above_bar = np.zeros(continuation.shape), np.zeros((levels + 2, count))
    gain, outcome_bar = np.empty(count), np.empty((2, count))
    options = option_values(events.options, row, fields)
    weights = density = below = above = continuation_bar[kinds - 1].copy()
    for region in range(levels + 1):
        if region < levels:
            above = exercise_weights(fields[GROWTH] - events.levels[row, region], max(columns, 1), columns > 0)
        for state in range(kinds - 1):
            chooser, first, second = outcomes_of(events, row, state, forced)
            usual, after = entry_of(events, row, state, first, region)
            chosen, instead = entry_of(events, row, state, second, region)
            after, instead = after % kinds, instead % kinds
            for n in range(0, count, WIDTH):
                growth, bond, swap = market_at(fields, n, growth_observed)
                value = paid(usual, growth, bond, swap) + load(continuation, after, n)
                other = paid(chosen, growth, bond, swap) + load(continuation, instead, n)
                if len(options):
                    value, other = value + load(options, state, first, n), other + load(options, state, second, n)
                store(value, outcome_bar, USUAL, n)
                store(chooser * (other - value), gain, n)
            weights = exercise_weights(gain, max(columns, 1), columns > 0)
            if is_tracked := columns > 0 and state == 0 and len(weights_bar) > 0:
                density = boundary_density(gain, columns)
            for n in range(0, count, WIDTH):
                mass, taken = load(values_bar, state, n), load(weights, n)
                worth = mass * (load(outcome_bar, USUAL, n) + chooser * taken * load(gain, n))
                add(worth, above_bar, region, n)
                add(-worth, above_bar, region + 1, n)
                inside = share_inside(below, above, region, levels, n)
                mass *= inside
                chosen_bar = mass * taken
                if is_tracked:
                    chosen_bar += chooser * inside * load(density, n) * load(weights_bar, n)
                store(mass - chosen_bar, outcome_bar, USUAL, n)
                store(chosen_bar, outcome_bar, CHOSEN, n)
                add(mass - chosen_bar, continuation_bar, after, n)
                add(chosen_bar, continuation_bar, instead, n)
            for outcome in range(first, second + 1):
                at, paid_bar = (row, state, outcome), outcome_bar[outcome - first]
                pays, pays_bar = events.pays[row, state, outcome, region], bars.pays[row, state, outcome, region]
                _paid_adjoint(pays, fields, growth_observed, paid_bar, fields_bar, pays_bar)
                option_values_adjoint(events.options[at], fields, paid_bar, fields_bar, bars.options[at])
        below = above
    # V jumps at each level, so the price is sensitive to where G crosses it.
    for level in range(levels if columns else 0):
        density = boundary_density(fields[GROWTH] - events.levels[row, level], columns)
        for n in range(0, count, WIDTH):
            growth_bar = finite(load(density, n) * load(above_bar, level + 1, n))
            add(growth_bar, fields_bar, GROWTH, n)
            bars.levels[row, level] -= total(growth_bar)
    for state in range(kinds - 1):
        for n in range(0, count, WIDTH):
            store(load(continuation_bar, state, n), values_bar, state, n)


@inner
def _paid_adjoint(
    pays: Floats, fields: Floats, growth_observed: bool, paid_bar: Floats, fields_bar: Floats, pays_bar: Floats
) -> None:
    """Reverse `paid`, which is (p₀/G + p₁ + p₂ G) × BOND + p₃ × SWAP in terms of the fields."""
    for n in range(0, len(paid_bar), WIDTH):
        mass = load(paid_bar, n)
        add(pays[3] * mass, fields_bar, SWAP, n)
        if growth_observed:
            growth, bond, _ = market_at(fields, n, True)
            add(mass * (pays[0] / growth + pays[1] + pays[2] * growth), fields_bar, BOND, n)
            add(mass * bond * (pays[2] * growth - pays[0] / growth), fields_bar, GROWTH, n)
            pays_bar[0] += total(finite(mass * bond))
            pays_bar[1] += total(finite(mass * bond * growth))
            pays_bar[2] += total(finite(mass * bond * growth * growth))
