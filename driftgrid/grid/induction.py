"""The backward induction that all solvers and both dynamics share."""

import math

import numpy as np

from driftgrid.factor.drift import DriftRule
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.events import settle
from driftgrid.grid.finite_difference import diffused
from driftgrid.grid.mesh import REACH, mean_over, origin_of, variance_at, variances_over
from driftgrid.grid.nodes import Nodes, nodes_at
from driftgrid.grid.outline import RESPONSE, Outline, outline_of
from driftgrid.grid.points import ANNUITY, BOND, EXPOSURE, FLOATING, RESIZING, SWAP
from driftgrid.grid.problem import INTEGRATION, SOLVED, Layer, Problem
from driftgrid.grid.projection import (
    DELTA,
    EXPOSED,
    ROLLED_ANNUITY,
    ROLLED_FLOATING,
    TRACKED,
    Twist,
    correct,
    correction_for,
    share_of_twist,
    swap_deltas,
)
from driftgrid.grid.stencil import Stencil, inner_lanes, stencil_on
from driftgrid.grid.transition import expectation
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import borrowed, inlined, inner, kernel
from driftgrid.numerics.lanes import WIDTH, load, spread, store
from driftgrid.products.payoff import row_of


@kernel
def induct(problem: Problem, later: Layer, reach: Floats, stop: int, europeans: Floats) -> tuple[Layer, float]:
    """Step back from `later` to the date `stop`. The start is an empty layer past the last date.

    `reach` starts as FIRST_REACH, and carries each mesh's width to the date before.
    If `europeans` has entries, each swaption is priced alone into it instead. One kernel compiles sooner than two.
    Also returns the steps a year that a finite-difference scheme needs if it was given fewer, or else 0.
    """
    problem, reach = borrowed(problem), borrowed(reach)
    layer, outline = later, outline_of(problem.curve, len(problem.times) - 1)
    needed = 0.0
    for right in range(max(len(europeans), 1)):
        part, date = problem, later.date
        if len(europeans):
            part, date = alone(problem, right), 2
            if problem.curve.loadings.shape[1] > 1:  # the factors' relative variances are this date's
                outline = outline_of(problem.curve, right + 1)
            reach[:2] = REACH
        for earlier in range(date - 1, stop - 1, -1):
            if problem.scheme != INTEGRATION and earlier + 1 < len(part.times):
                layer, per_year = _diffused_over(borrowed(part), layer, earlier)
                needed = max(needed, per_year)
            layer = step_back(borrowed(part), borrowed(outline), layer, earlier, reach)[0]
            if layer.status != SOLVED:
                return layer, needed
        if len(europeans):
            europeans[right] = layer.values[0, origin_of(layer.mesh)]
    return layer, needed


@inner
def _diffused_over(problem: Problem, later: Layer, date: int) -> tuple[Layer, float]:
    """The later layer with its values at the earlier date, and the steps a year that it lacked."""
    years = problem.times[date + 1] - problem.times[date]
    steps, step = math.ceil(problem.steps_per_year * years - 1e-9), variances_over(problem.curve, date)[1]
    values, least = diffused(later.values, later.mesh, step, problem.scheme, steps)
    return Layer(later.status, later.date, later.mesh, values, *later[4:]), (
        math.ceil(least) / years if 0 < steps < least else 0.0
    )


@inner
def alone(whole: Problem, right: int) -> Problem:
    """Today and one right's date."""
    curve, rule, date = whole.curve, whole.curve.rule, right + 1
    times, rows, variances = np.zeros(2), np.zeros(2, np.int64), np.zeros((2, curve.variances.shape[1]))
    times[1], rows[0], rows[1] = whole.times[date], right, right
    for f in range(variances.shape[1]):
        variances[1, f] = curve.variances[date, f]
    clock = min(date, len(rule.fractions) - 1)
    fractions, weights = rule.fractions[clock : clock + 1], rule.weights[clock : clock + 1]
    own = DriftRule(rule.variance_bounds, rule.starts, fractions, weights, rule.shocks, rule.at_mean, rule.taylor)
    curve = ForwardMap(curve.accrued, curve.floors, curve.loadings, variances, own)
    return Problem(curve, times, rows, whole.eventful[:2], *whole[4:])


@inner
def step_back(problem: Problem, outline: Outline, later: Layer, date: int, reach: Floats) -> tuple[Layer, Nodes]:
    """The solution at a date, from that at the next."""
    states, shares, correction = problem.events.choosers.shape[1], later.shares, later.correction
    variances, step = variances_over(problem.curve, date)
    nodes = nodes_at(problem, outline, date, variances, reach)
    mesh, fields, first = nodes.mesh, nodes.fields, problem.first[problem.rows[date]]
    if nodes.status != SOLVED:
        return Layer(nodes.status, date, mesh, *later[3:]), nodes
    error = mean_over(mesh, variances, fields[BOND]) / outline.bonds[first] - 1
    bond_error = later.bond_error if abs(later.bond_error) > abs(error) else error
    strain = max(later.strain, _strain_at(problem, outline, variances, first))

    stencil, twist = stencil_on(mesh, problem.gap), twist_of(problem, outline)
    starts = inner_lanes(mesh, stencil)
    if date + 1 == len(problem.times):
        values, correction = np.zeros((states + (TRACKED if problem.gap else 0), fields.shape[1])), correction[:0]
    else:
        still_to_take = step if problem.scheme == INTEGRATION else (0.0, 0.0)
        values = expectation(later.values, later.mesh, mesh, variances, still_to_take)
        if problem.gap:
            correction = correction_for(values, fields, stencil, starts, twist, step)
            correct(values, states, correction, stencil, starts)

    waiting = _with_zeros(values, states)
    gain = weights = waiting[states]
    if problem.eventful[date]:
        row, is_random = row_of(problem.events, problem.rows[date]), variances[0] + variances[1] > 0
        gain, weights = settle(problem.events, row, mesh[0].size, is_random, fields, waiting, values)
    if problem.gap:
        coupon = problem.eventful[date] and not twist.enters_swap
        shares = _pass_on(values, waiting, fields, weights, stencil, starts, twist, coupon)
    return Layer(SOLVED, date, mesh, values, waiting, gain, weights, shares, correction, bond_error, strain), nodes


@inlined
def twist_of(problem: Problem, outline: Outline) -> Twist:
    return Twist(outline.metric, outline.per_excursion, len(problem.events.ends) == 0)


@inlined
def _strain_at(problem: Problem, outline: Outline, variances: tuple[float, float], first: int) -> float:
    """The drift's response to X, summed since the first exercise: the mean reversion that a single step loses."""
    since, strain = 0, 0.0
    while since + 1 < len(problem.times) and problem.rows[since + 1] == problem.rows[0]:
        since += 1
    for f in range(2):
        strain += outline.sums[first + 1, RESPONSE, f] * (variances[f] - variance_at(problem.curve, since, f))
    return strain


@inner
def _with_zeros(values: Floats, states: int) -> Floats:
    """The states' rows, and one for a deal that has ended."""
    waiting = np.empty((states + 1, values.shape[1]))
    for state in range(states + 1):
        for n in range(0, values.shape[1], WIDTH):
            store(load(values, state, n) if state < states else spread(0.0), waiting, state, n)
    return waiting


@inner
def _pass_on(
    values: Floats,
    waiting: Floats,
    fields: Floats,
    weights: Floats,
    stencil: Stencil,
    starts: Integers,
    twist: Twist,
    coupon: bool,
) -> Floats:
    """Take the projection's fields through a date. Returns `Layer.shares`. A `coupon` feels all of its swap's twist."""
    shares, tracked = np.empty(len(weights)), values[len(values) - TRACKED :]
    deltas = swap_deltas(fields, weights, stencil, starts, twist.metric)
    for n in range(0, len(weights), WIDTH):
        store(share_of_twist(load(waiting, 0, n), tracked, fields, 0, twist, n), shares, n)
        taken, delta, exposed = spread(1.0), spread(1.0), load(fields, EXPOSURE, n)
        if not coupon:
            taken, delta = load(weights, n), load(deltas, n)
            exposed = exposed * delta + load(fields, RESIZING, n) * load(fields, SWAP, n)
        store((1 - taken) * load(tracked, DELTA, n) + taken * delta, tracked, DELTA, n)
        store((1 - taken) * load(tracked, EXPOSED, n) + taken * exposed, tracked, EXPOSED, n)
        store(load(fields, ANNUITY, n), tracked, ROLLED_ANNUITY, n)
        store(load(fields, FLOATING, n), tracked, ROLLED_FLOATING, n)
    return shares
