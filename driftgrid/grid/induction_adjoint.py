"""The adjoint of `induction.py`: every sensitivity of a price from one pass, from today to the last date.

V_bar = ∂price/∂V has the shape of a date's `values`, and starts as 1 at today's node. Each date reverses the five steps
of `step_back`. Since C = M V_{j+1} for the transition matrix M, the next date's V_bar is Mᵀ C_bar: the probability of
reaching each node with the deal alive. Meshes are held fixed. The derivative in a step's variance Δs is a finite
difference, as are those of the projection's terms.
"""

import numpy as np

from driftgrid.contract.payoff import row_of
from driftgrid.grid.events_adjoint import settle_adjoint, update_tracked_adjoint
from driftgrid.grid.functional.fields import tabulated_adjoint
from driftgrid.grid.induction import drift_error_of, set_alone, step_back, two_dates_of
from driftgrid.grid.mesh import origin_of, variances_over
from driftgrid.grid.model_summary import ModelSummary, summary_of
from driftgrid.grid.problem import SOLVED, Problem, TimeSlice, is_projected, is_tabulated, observes_growth
from driftgrid.grid.problem_adjoint import ProblemAdjoints, finite
from driftgrid.grid.projection_adjoint import correction_adjoint
from driftgrid.grid.swaps_at_points import ROWS
from driftgrid.grid.swaps_on_mesh_adjoint import fields_adjoint
from driftgrid.grid.transition import carried_forward, expectation
from driftgrid.grid.widening import Nodes
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, by_reference, inner, kernel
from driftgrid.numerics.lanes import WIDTH, load, spread, store, total

_VARIANCE_BUMP = 1e-5  # the relative bump of Δs, which keeps both truncation and rounding errors small


@kernel
def sweep(
    problem: Problem, start: TimeSlice, reach: Floats, each_alone: bool, values: Floats, bars: ProblemAdjoints
) -> None:
    """Set `values` to the price, or to each date's European, and add their gradients to `bars`."""
    held = two_dates_of(problem) if each_alone else problem
    whole, reach, bars = by_reference(problem), borrowed(reach), borrowed(bars)
    summary = summary_of(whole.curve, len(whole.times) - 1)
    for price in range(len(values)):
        part, time_slice = by_reference(held), start
        if each_alone:
            set_alone(whole, price, part, reach)
            if whole.curve.loadings.shape[1] > 1:
                summary = summary_of(whole.curve, price + 1)
        dates, steps = len(part.times), []
        for date in range(dates - 1, -1, -1):
            time_slice, nodes = step_back(part, by_reference(summary), time_slice, date, reach)
            if time_slice.status != SOLVED:
                values[price] = np.nan
                return
            steps.append((time_slice, nodes))
        values[price] = time_slice.values[0, origin_of(time_slice.mesh)]
        values_bar, variances_bar = np.zeros(time_slice.values.shape), np.zeros(part.curve.variances.shape)
        values_bar[0, origin_of(time_slice.mesh)] = 1.0
        own = ProblemAdjoints(
            bars.log_accrued[price:], bars.loadings[price:], bars.drift_error[price:], variances_bar, *bars[4:]
        )
        for date in range(dates):
            (time_slice, nodes), later = steps[dates - 1 - date], steps[max(dates - 2 - date, 0)][0]
            time_slice, nodes, later = borrowed((time_slice, nodes, later))
            values_bar = _step_adjoint(
                part, by_reference(summary), time_slice, nodes, later, values_bar, by_reference(own)
            )
        for date in range(1, dates):
            for f in range(bars.variances.shape[1]):
                bars.variances[price + date, f] = variances_bar[date, f]


@inner
def _step_adjoint(
    problem: Problem,
    summary: ModelSummary,
    time_slice: TimeSlice,
    nodes: Nodes,
    later: TimeSlice,
    values_bar: Floats,
    bars: ProblemAdjoints,
) -> Floats:
    """Reverse `step_back`. From the adjoint of a date's values, which is overwritten, return the next date's."""
    date, mesh, fields, events = time_slice.date, time_slice.mesh, nodes.fields, problem.events
    states, eventful, is_last = events.choosers.shape[1], problem.eventful[date], date + 1 == len(problem.times)
    variances, step = variances_over(problem.curve, date)
    rolled = np.zeros(values_bar.shape) if is_last else expectation(later.values, later.mesh, mesh, variances, step)
    fields_bar, weights_bar = np.zeros((ROWS, fields.shape[1])), np.zeros(fields.shape[1])
    if is_projected(problem):
        coupon, stencil_step = eventful and observes_growth(events), problem.stencil_step
        tracked, tracked_bar = rolled[states:], values_bar[states:]
        update_tracked_adjoint(
            tracked, fields, time_slice, stencil_step, summary.metric, coupon, tracked_bar, fields_bar, weights_bar
        )
    if eventful:
        row, columns = row_of(events, problem.rows[date]), mesh[0].size * (variances[0] + variances[1] > 0)
        settle_adjoint(events, row, columns, fields, time_slice.continuation, weights_bar, values_bar, fields_bar, bars)
    later_bar = values_bar
    if not is_last:
        step_bar = np.zeros(2)
        if is_projected(problem):
            drift_error = drift_error_of(problem, summary)
            correction_adjoint(
                rolled, fields, time_slice, problem.stencil_step, drift_error, step, values_bar, fields_bar, step_bar
            )
        for field in range(len(values_bar)):
            for n in range(0, values_bar.shape[1], WIDTH):
                store(finite(load(values_bar, field, n)), values_bar, field, n)
        for f in range(bars.variances.shape[1]):
            if step[f] > 0:
                longer = (step[0] * (1 + _VARIANCE_BUMP * (f == 0)), step[1] * (1 + _VARIANCE_BUMP * (f == 1)))
                stretched = expectation(later.values, later.mesh, mesh, variances, longer)
                step_bar[f] += _change(values_bar, rolled, stretched) / (_VARIANCE_BUMP * step[f])
            bars.variances[date + 1, f] += step_bar[f]
            bars.variances[date, f] -= step_bar[f]
        later_bar = carried_forward(values_bar, mesh, later.mesh, variances, step)
    if not is_tabulated(problem):
        fields_adjoint(problem, summary, date, nodes, fields_bar, bars)
    elif eventful:
        tabulated_adjoint(problem, date, mesh[0], fields, fields_bar, bars)
    return later_bar


@inner
def _change(gradient: Floats, before: Floats, after: Floats) -> float:
    """gradient · (after - before): the price's change, to first order."""
    change = spread(0.0)
    for field in range(len(gradient)):
        for n in range(0, gradient.shape[1], WIDTH):
            change += finite(load(gradient, field, n) * (load(after, field, n) - load(before, field, n)))
    return total(change)
