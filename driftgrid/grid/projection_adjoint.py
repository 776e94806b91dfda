"""The adjoint of the correction in `projection.py`, which defines the symbols. It reverses three stages:

    corrected V = Σ_rows correction[row] × (a derivative of u)    `_correct_adjoint`, by the transposed stencil
    correction  = A_θ × (1 + k, b, C, t)(inputs)                  `_terms_adjoint`, by finite differences
    inputs      = fields at the node, and their slopes            `_part_adjoint` and `_share_adjoint`

A node's terms depend on twenty inputs at that node alone. So bumping each is cheap, the terms are written once, and a
change to them needs no change here. Arrays are (rows, nodes).
"""

import numpy as np

from driftgrid.grid.problem import TimeSlice
from driftgrid.grid.problem_adjoint import add, finite
from driftgrid.grid.projection import (
    DELTA,
    EXPOSED,
    IN_ANNUITY_EXCESS,
    IN_EXCESS,
    IN_EXPOSURE,
    IN_LOST_DRIFT,
    IN_SHARE,
    IN_SHARE_SLOPE,
    IN_SLOPE,
    IN_STRETCH_SLOPE,
    INPUTS,
    LARGEST_SHARE,
    LEVEL,
    PER_ANNUITY,
    ROLLED_ANNUITY,
    ROLLED_FLOATING,
    ROLLED_RATE,
    SHARE,
    STRETCH,
    TRACKED,
    DriftError,
    Sizes,
    add_rows,
    as_option,
    blended_annuity,
    fill_local,
    inputs_at,
    responses_at,
    terms_of,
)
from driftgrid.grid.stencil import (
    D1,
    D2,
    D11,
    D12,
    D22,
    D111,
    D222,
    DERIVATIVES,
    Stencil,
    derivatives,
    inner_lanes,
    stencil_on,
    transposed,
    transposed_slopes,
    weights_for,
)
from driftgrid.grid.swaps_at_points import (
    ANNUITY_EXCESS,
    EXCESS,
    NEXT_ANNUITY,
    NEXT_EXPOSURE,
    NEXT_RATE,
    NEXT_RESIZING,
    PER_FACTOR,
    SLOPE,
)
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inlined, inner, scratch
from driftgrid.numerics.lanes import WIDTH, Lanes, load, root, spread, store, total, where

# The rows of `inputs_bar` after those of `inputs_at`: the step's two variances, and the annuity A_θ.
_STEP, _ANNUITY = INPUTS, INPUTS + 2
_PAIRS = (D1, D111, IN_SHARE_SLOPE, IN_EXCESS, IN_SLOPE, IN_ANNUITY_EXCESS, IN_STRETCH_SLOPE, _STEP)
_OF_SECOND_FACTOR = (D22, D12, *(first + 1 for first in _PAIRS))
_BUMP = 1e-6  # of an input's usual size: that of ∇R̃ for ΔR and R̃'s derivatives, and 1 for the rest
_NEGLIGIBLE = 1e-6  # lanes with less of a date's `correction_bar` are skipped, for speed
# θ is a ratio. Where an option is worth only rounding errors, its slopes could be any size, and mean nothing. In a
# sound state, the price's slope in θ is well under this many times θ's denominator.
_STEEPEST = 1e4


@inner
def correction_adjoint(
    rolled: Floats,
    fields: Floats,
    time_slice: TimeSlice,
    stencil_step: int,
    drift_error: DriftError,
    step: Sizes,
    values_bar: Floats,
    fields_bar: Floats,
    step_bar: Floats,
) -> None:
    """Overwrite `values_bar`, the adjoint of the corrected fields, with that of the `rolled` ones."""
    stencil, correction = stencil_on(time_slice.mesh, stencil_step), time_slice.correction
    starts, rows = inner_lanes(time_slice.mesh, stencil), len(rolled) // 2
    if len(correction) == PER_ANNUITY + 1:
        _part_adjoint(rolled, fields, correction, stencil, starts, drift_error, step, values_bar, fields_bar, step_bar)
        return
    # As in `_correct_apart`, the option V - U and the straight deal U each have a correction.
    option, straight = rolled[:rows].copy(), rolled[rows:]
    option_bar, straight_bar = values_bar[:rows], values_bar[rows:]
    add_rows(straight, -1.0, option, rows - TRACKED)
    add_rows(option_bar, 1.0, straight_bar, rows - TRACKED)
    own, of_straight = as_option(drift_error), correction[PER_ANNUITY + 1 :]
    _part_adjoint(option, fields, correction, stencil, starts, own, step, option_bar, fields_bar, step_bar)
    _part_adjoint(straight, fields, of_straight, stencil, starts, drift_error, step, straight_bar, fields_bar, step_bar)
    add_rows(option_bar, -1.0, straight_bar, rows - TRACKED)


@inner
def _part_adjoint(
    rolled: Floats,
    fields: Floats,
    correction: Floats,
    stencil: Stencil,
    starts: Integers,
    drift_error: DriftError,
    step: Sizes,
    values_bar: Floats,
    fields_bar: Floats,
    step_bar: Floats,
) -> None:
    """Reverse `correction_for` and `correct`, for states that share one set of tracked fields."""
    states, nodes = len(rolled) - TRACKED, fields.shape[1]
    tracked, tracked_bar = rolled[states:], values_bar[states:]
    correction_bar = _correct_adjoint(rolled, states, correction, stencil, starts, values_bar)
    local, metric = scratch((STRETCH + 1, nodes)), drift_error.metric
    for n in range(0, nodes, WIDTH):
        fill_local(load(rolled, 0, n), tracked, fields, drift_error, local, n)
    inputs_bar = _terms_adjoint(local, tracked, fields, correction_bar, stencil, starts, drift_error, step)
    # After the weights on the rate's derivatives come those on the slopes of θ, and of e·ε.
    weights, edge = weights_for(stencil, nodes, DERIVATIVES + 4)
    for n in range(0, nodes, WIDTH):
        for derivative in range(DERIVATIVES):
            store(load(inputs_bar, derivative, n), weights, derivative, edge + n)
        for f in range(2):
            store(load(inputs_bar, IN_SHARE_SLOPE + f, n), weights, DERIVATIVES + f, edge + n)
            store(load(inputs_bar, IN_STRETCH_SLOPE + f, n), weights, DERIVATIVES + 2 + f, edge + n)
            step_bar[f] += total(load(inputs_bar, _STEP + f, n))
    for n in range(0, nodes, WIDTH):
        stretch_bar = transposed_slopes(weights, DERIVATIVES + 2, edge + n, stencil)
        for f in range(1 + (metric[1] > 0)):
            excess, slope, mass = EXCESS + PER_FACTOR * f, SLOPE + PER_FACTOR * f, metric[f] * stretch_bar
            add(load(inputs_bar, IN_EXCESS + f, n) + finite(mass * load(fields, slope, n)), fields_bar, excess, n)
            add(load(inputs_bar, IN_SLOPE + f, n) + finite(mass * load(fields, excess, n)), fields_bar, slope, n)
            add(load(inputs_bar, IN_ANNUITY_EXCESS + f, n), fields_bar, ANNUITY_EXCESS + PER_FACTOR * f, n)
        rate, share, annuity_bar = load(local, ROLLED_RATE, n), load(local, SHARE, n), load(inputs_bar, _ANNUITY, n)
        annuity, lost_drift_bar = load(tracked, ROLLED_ANNUITY, n), load(inputs_bar, IN_LOST_DRIFT, n)
        floating_bar = finite((transposed(weights, edge + n, stencil) - lost_drift_bar) / annuity)
        add(lost_drift_bar, fields_bar, NEXT_RATE, n)
        add(load(inputs_bar, IN_EXPOSURE, n) * drift_error.per_excursion, fields_bar, NEXT_EXPOSURE, n)
        add(share * annuity_bar, fields_bar, NEXT_ANNUITY, n)
        add(floating_bar, tracked_bar, ROLLED_FLOATING, n)
        add((1 - share) * annuity_bar - finite(floating_bar * rate), tracked_bar, ROLLED_ANNUITY, n)
        share_bar = transposed_slopes(weights, DERIVATIVES, edge + n, stencil) + load(inputs_bar, IN_SHARE, n)
        share_bar += annuity_bar * (load(fields, NEXT_ANNUITY, n) - annuity)
        share_bar = where(share * (LARGEST_SHARE - share) > 0, share_bar, 0.0)  # zero where θ was clamped
        value_bar = _share_adjoint(
            load(rolled, 0, n), tracked, fields, drift_error, n, share_bar, tracked_bar, fields_bar
        )
        add(value_bar, values_bar, 0, n)


@inlined
def _share_adjoint(
    value: Lanes,
    tracked: Floats,
    fields: Floats,
    drift_error: DriftError,
    n: int,
    share_bar: Lanes,
    tracked_bar: Floats,
    fields_bar: Floats,
) -> Lanes:
    """Reverse `share_of_drift_error`, for the next swap. Returns the adjoint of `value`."""
    exposed, response, resized = responses_at(value, tracked, fields, 1, drift_error, n)
    drawn = resized * resized > response * response
    larger = where(drawn, resized, response)
    per_square = where(share_bar * share_bar < _STEEPEST**2 * larger * larger, share_bar / (larger * larger), 0.0)
    larger_bar = -2 * per_square * (exposed - response) * response / larger
    response_bar = finite(per_square * (exposed - 2 * response) + where(drawn, 0.0, larger_bar))
    resized_bar = response_bar + finite(where(drawn, larger_bar, 0.0)) if drift_error.enters_swap else spread(0.0)
    add(finite(per_square * response), tracked_bar, EXPOSED, n)
    add(finite(response_bar * load(fields, NEXT_EXPOSURE, n)), tracked_bar, DELTA, n)
    add(finite(response_bar * load(tracked, DELTA, n)), fields_bar, NEXT_EXPOSURE, n)
    add(finite(resized_bar * value), fields_bar, NEXT_RESIZING, n)
    return finite(resized_bar * load(fields, NEXT_RESIZING, n))


@inner
def _correct_adjoint(
    rolled: Floats, states: int, correction: Floats, stencil: Stencil, starts: Integers, values_bar: Floats
) -> Floats:
    """Returns the adjoint of the correction's rows up to LEVEL. Lanes at `starts` overlap, so they only store."""
    nodes = rolled.shape[1]
    correction_bar, own, u = np.zeros((LEVEL + 1, nodes)), np.zeros((LEVEL + 1, nodes)), scratch((1, nodes))
    on_u, edge = weights_for(stencil, nodes, DERIVATIVES)
    for state in range(states):
        for n in range(0, nodes, WIDTH):
            store(load(rolled, state, n) * load(correction, PER_ANNUITY, n), u, 0, n)
        for n in starts:
            mass, du = load(values_bar, state, n), derivatives(u, 0, n, stencil)
            store(finite(mass * load(u, 0, n)), own, LEVEL, n)
            for derivative in range(DERIVATIVES):
                store(finite(mass * du[derivative]), own, derivative, n)
                store(finite(mass * load(correction, derivative, n)), on_u, derivative, edge + n)
        for n in range(0, nodes, WIDTH):
            for row in range(LEVEL + 1):
                add(load(own, row, n), correction_bar, row, n)
            mass, level = load(values_bar, state, n), load(correction, LEVEL, n)
            value_bar = finite(
                (transposed(on_u, edge + n, stencil) + finite(mass * level)) * load(correction, PER_ANNUITY, n)
            )
            store(value_bar + where(level - level < 1, 0.0, mass), values_bar, state, n)
            add(-finite(value_bar * load(u, 0, n)), values_bar, states + ROLLED_ANNUITY, n)
    return correction_bar


@inner
def _terms_adjoint(
    local: Floats,
    tracked: Floats,
    fields: Floats,
    correction_bar: Floats,
    stencil: Stencil,
    starts: Integers,
    drift_error: DriftError,
    step: Sizes,
) -> Floats:
    """(rows, nodes): the gradient in each of `inputs_at`, in the step's variances, and in A_θ."""
    inputs_bar, x = np.zeros((_ANNUITY + 1, fields.shape[1])), np.zeros(((_ANNUITY + 1), WIDTH))
    for n in _lanes_that_matter(tracked, correction_bar, starts):
        inputs = inputs_at(local, fields, n, stencil, drift_error)
        for i in range(INPUTS):
            store(inputs[i], x, i, 0)
        annuity, centre = blended_annuity(tracked, fields, inputs[IN_SHARE], n), spread(0.0)
        rate_size = root(inputs[D1] * inputs[D1] + inputs[D2] * inputs[D2])
        for i in range(_ANNUITY, -1, -1):  # the first turn finds the unbumped value
            if drift_error.metric[1] == 0 and i in _OF_SECOND_FACTOR:
                continue
            kept, bump = load(x, i, 0), _BUMP * rate_size if i <= IN_LOST_DRIFT else spread(_BUMP)
            store(kept + bump, x, i, 0)
            longer = (step[0] * (1 + _BUMP * (i == _STEP)), step[1] * (1 + _BUMP * (i == _STEP + 1)))
            b, c, t, k = terms_of(_inputs_in(x), drift_error.metric, longer)
            store(kept, x, i, 0)
            worth = k * load(correction_bar, LEVEL, n) + c[2] * load(correction_bar, D12, n)
            worth += b[0] * load(correction_bar, D1, n) + b[1] * load(correction_bar, D2, n)
            worth += 0.5 * (c[0] * load(correction_bar, D11, n) + c[1] * load(correction_bar, D22, n))
            worth += t[0] * load(correction_bar, D111, n) + t[1] * load(correction_bar, D222, n)
            if i == _ANNUITY:
                centre = worth
                store(finite(worth + load(correction_bar, LEVEL, n)), inputs_bar, i, n)
            else:
                unit = bump * step[i - _STEP] if i >= _STEP else bump
                store(finite(annuity * (worth - centre) / unit), inputs_bar, i, n)
    return inputs_bar


@inner
def _lanes_that_matter(tracked: Floats, correction_bar: Floats, starts: Integers) -> Integers:
    """Most of a mesh is seldom reached, or is exercised, and its correction moves no price."""
    sizes = scratch(len(starts))
    for i, n in enumerate(starts):
        size = spread(0.0)
        for row in range(LEVEL + 1):
            weight = load(correction_bar, row, n) * load(tracked, ROLLED_ANNUITY, n)
            size += weight * weight
        sizes[i] = total(finite(size))
    count, least, kept = 0, _NEGLIGIBLE**2 * sizes.sum(), np.empty(len(starts), np.int64)
    for i, n in enumerate(starts):
        kept[count], count = n, count + (sizes[i] > least)
    return kept[:count]


@inlined
def _inputs_in(x: Floats) -> tuple[Lanes, ...]:
    """The first INPUTS rows as a tuple, which Numba cannot build in a loop."""
    return (*_five(x, 0), *_five(x, 5), *_five(x, 10), *_five(x, 15))


@inlined
def _five(x: Floats, row: int) -> tuple[Lanes, ...]:
    return load(x, row, 0), load(x, row + 1, 0), load(x, row + 2, 0), load(x, row + 3, 0), load(x, row + 4, 0)
