"""The backward induction that all solvers and both dynamics share. From date j + 1 to date j, `step_back` does this:

    1. Choose the mesh, and value the date's swaps at its nodes.          widening.py, swaps_on_mesh.py
    2. Roll back: C(x) = E[V_{j+1}(x + √Δs Z)], for a standard normal Z.  transition.py, finite_difference.py
    3. With projected dynamics, correct C for the drift error.            projection.py
    4. Apply the date's events. For a swaption, V_j = max(swap, C).       events.py
    5. With projected dynamics, update the fields that step 3 needs.      `_update_tracked`

`values` is (states, nodes), with TRACKED more rows if the dynamics are projected. `fields` is (ROWS, nodes). The price
is V_0 at X = 0, times today's terminal bond.

A callable's coupons bear the drift error of the next swap, but its option bears that of the swap that is in fact
exercised. So with projected dynamics, the rows of a deal with an embedded option are followed by as many for the
straight deal U, in which no one chooses. U is corrected as coupons are, and V - U as a swaption is, whose swap is
what the choice adds to U.
"""

import math

import numpy as np

from driftgrid.contract.events import CHOSEN, USUAL, Events
from driftgrid.contract.payoff import row_of
from driftgrid.factor.drift import DriftRule
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.events import AS_CHOSEN, balance_at, has_embedded_option, settle
from driftgrid.grid.finite_difference import diffused
from driftgrid.grid.mesh import mean_over, origin_of, variance_at, variances_over
from driftgrid.grid.model_summary import RESPONSE, ModelSummary, summary_of
from driftgrid.grid.problem import INTEGRATION, SOLVED, Problem, TimeSlice, is_projected, observes_growth
from driftgrid.grid.projection import (
    DELTA,
    EXPOSED,
    ROLLED_ANNUITY,
    ROLLED_FLOATING,
    TRACKED,
    DriftError,
    Sizes,
    add_rows,
    as_option,
    correct,
    correction_for,
    share_of_drift_error,
    swap_deltas,
)
from driftgrid.grid.stencil import Stencil, inner_lanes, stencil_on
from driftgrid.grid.swaps_at_points import ANNUITY, BOND, EXPOSURE, FLOATING, RESIZING, SWAP
from driftgrid.grid.transition import expectation
from driftgrid.grid.widening import Nodes, nodes_at, start_afresh
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import aligned, borrowed, by_reference, inlined, inner, kernel, lean
from driftgrid.numerics.lanes import WIDTH, load, spread, store


@kernel
def induct(problem: Problem, later: TimeSlice, reach: Floats, stop: int, europeans: Floats) -> tuple[TimeSlice, float]:
    """Step back from `later` to the date `stop`. The start is an empty time slice past the last date.

    `reach` starts as FIRST_REACH, and carries each mesh's width to the date before.
    If `europeans` has entries, each swaption is priced alone into it instead. One kernel compiles sooner than two.
    Also returns the steps a year that a finite-difference scheme needs if it was given fewer, or else 0.
    """
    held = two_dates_of(problem) if len(europeans) else problem
    whole, reach = by_reference(problem), borrowed(reach)
    time_slice, summary = later, summary_of(whole.curve, len(whole.times) - 1)
    needed = 0.0
    for right in range(max(len(europeans), 1)):
        part = by_reference(held)
        if len(europeans):
            set_alone(whole, right, part, reach)
            if whole.curve.loadings.shape[1] > 1:  # the factors' relative variances are this date's
                summary = summary_of(whole.curve, right + 1)
        for earlier in range(1 if len(europeans) else later.date - 1, stop - 1, -1):
            if part.scheme != INTEGRATION and earlier + 1 < len(part.times):
                time_slice, per_year = _diffused_over(part, time_slice, earlier)
                needed = max(needed, per_year)
            time_slice = step_back(part, by_reference(summary), time_slice, earlier, reach)[0]
            if time_slice.status != SOLVED:
                return time_slice, needed
        if len(europeans):
            europeans[right] = time_slice.values[0, origin_of(time_slice.mesh)]
    return time_slice, needed


@inner
def _diffused_over(problem: Problem, later: TimeSlice, date: int) -> tuple[TimeSlice, float]:
    """Roll the later values back by finite differences, on their own mesh. Also returns any steps a year needed."""
    years = problem.times[date + 1] - problem.times[date]
    steps, step = math.ceil(problem.steps_per_year * years - 1e-9), variances_over(problem.curve, date)[1]
    values, least = diffused(later.values, later.mesh, step, problem.scheme, steps)
    needed = math.ceil(least) / years if 0 < steps < least else 0.0
    return TimeSlice(later.status, later.date, later.mesh, values, *later[4:]), needed


@inner
def two_dates_of(whole: Problem) -> Problem:
    """Room for the European problem of one exercise right, whose only dates are today and that right's."""
    curve, rule = whole.curve, whole.curve.rule
    fractions, weights = rule.fractions[:1].copy(), rule.weights[:1].copy()
    own = DriftRule(rule.variance_bounds, rule.starts, fractions, weights, rule.shocks, rule.at_mean, rule.taylor)
    curve = ForwardMap(curve.accrued, curve.floors, curve.loadings, np.zeros((2, curve.variances.shape[1])), own)
    return Problem(curve, np.zeros(2), np.zeros(2, np.int64), whole.eventful[:2], *whole[4:])


@lean
def set_alone(whole: Problem, right: int, part: Problem, reach: Floats) -> None:
    """Make `part`, from `two_dates_of`, the European of this right. Rights may come in any order of time."""
    rule, own, date = whole.curve.rule, part.curve.rule, right + 1
    start_afresh(reach, whole.times[date] > part.times[1])
    part.times[1], part.rows[0], part.rows[1] = whole.times[date], right, right
    for f in range(whole.curve.variances.shape[1]):
        part.curve.variances[1, f] = whole.curve.variances[date, f]
        for point in range(len(rule.shocks) if len(rule.fractions) > 1 else 0):  # each date has a rule of its own
            own.fractions[0, point, f] = rule.fractions[date, point, f]
            own.weights[0, point, f] = rule.weights[date, point, f]


@inner
def step_back(
    problem: Problem, summary: ModelSummary, later: TimeSlice, date: int, reach: Floats
) -> tuple[TimeSlice, Nodes]:
    """The solution at a date, from that at the next."""
    states, shares, correction = problem.events.choosers.shape[1], later.shares, later.correction
    variances, step = variances_over(problem.curve, date)
    nodes = nodes_at(problem, summary, date, variances, reach)
    mesh, fields, first = nodes.mesh, nodes.fields, problem.first[problem.rows[date]]
    if nodes.status != SOLVED:
        return TimeSlice(nodes.status, date, mesh, *later[3:]), nodes
    # A deflated bond is a martingale, so its mean over the nodes tests the forward map.
    error = mean_over(mesh, variances, fields[BOND]) / summary.bonds[first] - 1
    bond_error = later.bond_error if abs(later.bond_error) > abs(error) else error
    step_error = max(later.step_error, _step_error_at(problem, summary, variances, first))

    stencil, drift_error = stencil_on(mesh, problem.stencil_step), drift_error_of(problem, summary)
    starts, rows = inner_lanes(mesh, stencil), states + (TRACKED if is_projected(problem) else 0)
    if date + 1 == len(problem.times):
        parts = 2 if is_projected(problem) and has_embedded_option(problem.events) else 1
        values = aligned((parts * rows, fields.shape[1]))
        for each in range(len(values)):
            for n in range(0, fields.shape[1], WIDTH):
                store(spread(0.0), values, each, n)
        correction = correction[:0]
    else:
        # A finite-difference scheme has taken the step already, so its values only change mesh.
        still_to_take = step if problem.scheme == INTEGRATION else (0.0, 0.0)
        values = expectation(later.values, later.mesh, mesh, variances, still_to_take)
        if len(values) > rows:
            correction = _correct_apart(values, fields, stencil, starts, drift_error, step)
            _add_balances(problem.events, problem.rows[date + 1], 1.0, values)
        elif is_projected(problem):
            correction = correction_for(values, fields, stencil, starts, drift_error, step)
            correct(values, states, correction, stencil, starts)

    continuation = _with_zeros(values, states, rows)
    gain = weights = continuation[states]
    if problem.eventful[date]:
        row, is_random = row_of(problem.events, problem.rows[date]), variances[0] + variances[1] > 0
        own = continuation[: states + 1]
        gain, weights = settle(problem.events, row, AS_CHOSEN, mesh[0].size, is_random, fields, own, values)
        if len(values) > rows:
            straight = continuation[states + 1 :]
            _settle_straight(problem.events, row, mesh[0].size, is_random, fields, straight, values[rows:])
            weights = weights if problem.events.choosers[row, 0] else continuation[states]
    if len(values) > rows:
        _update_tracked(values[:rows], continuation, fields, weights, stencil, starts, drift_error, False)
        if date:
            _add_balances(problem.events, problem.rows[date], -1.0, values)
    if is_projected(problem):
        coupon, last = problem.eventful[date] and not drift_error.enters_swap, values[len(values) - rows :]
        taken = continuation[states] if len(values) > rows else weights
        shares = _update_tracked(last, continuation, fields, taken, stencil, starts, drift_error, coupon)
    return TimeSlice(
        SOLVED, date, mesh, values, continuation, gain, weights, shares, correction, bond_error, step_error
    ), nodes


@inlined
def drift_error_of(problem: Problem, summary: ModelSummary) -> DriftError:
    return DriftError(summary.metric, summary.per_excursion, not observes_growth(problem.events))


@inlined
def _step_error_at(problem: Problem, summary: ModelSummary, variances: tuple[float, float], first: int) -> float:
    """The single-step error indicator: Σ_k v_k² w_k (1 - w_k), times X's variance since the first exercise.

    The sum is the drift's response to X, so the product measures the mean reversion that a single step loses.
    """
    since, step_error = 0, 0.0
    while since + 1 < len(problem.times) and problem.rows[since + 1] == problem.rows[0]:
        since += 1
    for f in range(2):
        step_error += summary.sums[first + 1, RESPONSE, f] * (variances[f] - variance_at(problem.curve, since, f))
    return step_error


@inner
def _with_zeros(values: Floats, states: int, rows: int) -> Floats:
    """The states' rows, and one for a deal that has ended. The straight deal's follow, from `rows` on."""
    continuation = aligned((len(values) // rows * (states + 1), values.shape[1]))
    for row in range(len(continuation)):
        part, state = divmod(row, states + 1)
        for n in range(0, values.shape[1], WIDTH):
            store(load(values, part * rows + state, n) if state < states else spread(0.0), continuation, row, n)
    return continuation


@inner
def _correct_apart(
    values: Floats, fields: Floats, stencil: Stencil, starts: Integers, drift_error: DriftError, step: Sizes
) -> Floats:
    """Correct the option V - U and the straight deal U. Returns the first's correction, and under it the second's."""
    rows = len(values) // 2
    option, straight, states = values[:rows], values[rows:], rows - TRACKED
    add_rows(straight, -1.0, option, states)
    of_option = correction_for(option, fields, stencil, starts, as_option(drift_error), step)
    of_straight = correction_for(straight, fields, stencil, starts, drift_error, step)
    correct(option, states, of_option, stencil, starts)
    correct(straight, states, of_straight, stencil, starts)
    add_rows(straight, 1.0, option, states)
    return np.concatenate((of_option, of_straight))


@lean
def _add_balances(events: Events, row: int, sign: float, values: Floats) -> None:
    """V and U are rolled back net of their principal in terminal bonds. Those are the numeraire, and have no error."""
    for state in range(events.choosers.shape[1]):
        balance = sign * balance_at(events, row, state)
        for each in (state, len(values) // 2 + state):
            for n in range(0, values.shape[1], WIDTH):
                store(load(values, each, n) + balance, values, each, n)


@inner
def _settle_straight(
    events: Events, row: int, columns: int, is_random: bool, fields: Floats, continuation: Floats, values: Floats
) -> None:
    """Take U through a date's events. At a choice, SWAP becomes what that adds to U, which is the option's swap."""
    settle(events, row, USUAL, columns, is_random, fields, continuation, values)
    if events.choosers[row, 0]:
        chosen = aligned(continuation.shape)
        settle(events, row, CHOSEN, columns, is_random, fields, continuation, chosen)
        for n in range(0, values.shape[1], WIDTH):
            store(load(chosen, 0, n) - load(values, 0, n), fields, SWAP, n)


@inner
def _update_tracked(
    values: Floats,
    continuation: Floats,
    fields: Floats,
    weights: Floats,
    stencil: Stencil,
    starts: Integers,
    drift_error: DriftError,
    coupon: bool,
) -> Floats:
    """Take the projection's tracked fields through a date's events. Returns `TimeSlice.shares`.

    Where the holder exercises, DELTA and EXPOSED become those of the date's swap. A `coupon` date counts as an exercise
    at every node, with the swap's whole exposure. The two legs become those of the date's swap everywhere.
    """
    shares, tracked = aligned(len(weights)), values[len(values) - TRACKED :]
    deltas = swap_deltas(fields, weights, stencil, starts, drift_error.metric)
    for n in range(0, len(weights), WIDTH):
        store(share_of_drift_error(load(continuation, 0, n), tracked, fields, 0, drift_error, n), shares, n)
        taken, delta, exposed = spread(1.0), spread(1.0), load(fields, EXPOSURE, n)
        if not coupon:
            taken, delta = load(weights, n), load(deltas, n)
            exposed = exposed * delta + load(fields, RESIZING, n) * load(fields, SWAP, n)
        store((1 - taken) * load(tracked, DELTA, n) + taken * delta, tracked, DELTA, n)
        store((1 - taken) * load(tracked, EXPOSED, n) + taken * exposed, tracked, EXPOSED, n)
        store(load(fields, ANNUITY, n), tracked, ROLLED_ANNUITY, n)
        store(load(fields, FLOATING, n), tracked, ROLLED_FLOATING, n)
    return shares
