"""From today forwards through the dates, undoing each step of the induction."""

import numpy as np

from driftgrid.grid.induction import alone, step_back, twist_of
from driftgrid.grid.mesh import REACH, origin_of, variances_over
from driftgrid.grid.nodes import Nodes
from driftgrid.grid.outline import Outline, outline_of
from driftgrid.grid.points import ROWS
from driftgrid.grid.problem import SOLVED, Layer, Problem
from driftgrid.grid.reverse.curves import undo_fields
from driftgrid.grid.reverse.events import undo_pass_on, undo_settle
from driftgrid.grid.reverse.projection import undo_correction
from driftgrid.grid.reverse.sums import Sums, finite
from driftgrid.grid.transition import carried_forward, expectation
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.lanes import WIDTH, load, spread, store, total
from driftgrid.products.payoff import row_of

_STRETCH = 1e-5  # of a step's variance, for the slope of an expectation in it


@kernel
def sweep(problem: Problem, start: Layer, reach: Floats, each_alone: bool, values: Floats, sums: Sums) -> None:
    """Set `values` to the price, or to each date's European, and add their gradients to `sums`."""
    problem, reach, sums = borrowed(problem), borrowed(reach), borrowed(sums)
    outline = outline_of(problem.curve, len(problem.times) - 1)
    for price in range(len(values)):
        part, layer = alone(problem, price) if each_alone else problem, start
        if each_alone:
            reach[:2] = REACH
            if problem.curve.loadings.shape[1] > 1:
                outline = outline_of(problem.curve, price + 1)
        dates, steps = len(part.times), []
        for date in range(dates - 1, -1, -1):
            layer, nodes = step_back(borrowed(part), borrowed(outline), layer, date, reach)
            if layer.status != SOLVED:
                values[price] = np.nan
                return
            steps.append((layer, nodes))
        values[price] = layer.values[0, origin_of(layer.mesh)]
        by_values, by_variances = np.zeros(layer.values.shape), np.zeros(part.curve.variances.shape)
        by_values[0, origin_of(layer.mesh)] = 1.0
        log_accrued, loadings, twist, _, floating, annuities, strikes, pays, levels = sums
        log_accrued, loadings, twist = log_accrued[price:], loadings[price:], twist[price:]
        own = Sums(log_accrued, loadings, twist, by_variances, floating, annuities, strikes, pays, levels)
        while len(steps):
            layer, nodes = steps.pop()
            by_values = _undo_step(part, outline, layer, nodes, steps[-1][0] if len(steps) else layer, by_values, own)
        for date in range(1, dates):
            for f in range(sums.variances.shape[1]):
                sums.variances[price + date, f] = by_variances[date, f]


@inner
def _undo_step(
    problem: Problem, outline: Outline, layer: Layer, nodes: Nodes, later: Layer, by_values: Floats, sums: Sums
) -> Floats:
    """From the gradient in a date's values, which is overwritten, to that in the next date's."""
    date, mesh, fields, events = layer.date, layer.mesh, nodes.fields, problem.events
    states, eventful, is_last = events.choosers.shape[1], problem.eventful[date], date + 1 == len(problem.times)
    variances, step = variances_over(problem.curve, date)
    rolled = np.zeros(by_values.shape) if is_last else expectation(later.values, later.mesh, mesh, variances, step)
    by_fields, by_weights = np.zeros((ROWS, fields.shape[1])), np.zeros(fields.shape[1])
    if problem.gap:
        coupon = eventful and len(events.ends) > 0
        tracked, by_tracked = rolled[states:], by_values[states:]
        undo_pass_on(tracked, fields, layer, problem.gap, outline.metric, coupon, by_tracked, by_fields, by_weights)
    if eventful:
        row, columns = row_of(events, problem.rows[date]), mesh[0].size * (variances[0] + variances[1] > 0)
        undo_settle(events, row, columns, fields, layer.waiting, by_weights, by_values, by_fields, sums)
    by_later = by_values
    if not is_last:
        by_step = np.zeros(2)
        if problem.gap:
            twist = twist_of(problem, outline)
            undo_correction(rolled, fields, layer, problem.gap, twist, step, by_values, by_fields, by_step)
        for field in range(len(by_values)):
            for n in range(0, by_values.shape[1], WIDTH):
                store(finite(load(by_values, field, n)), by_values, field, n)
        for f in range(sums.variances.shape[1]):
            if step[f] > 0:
                longer = (step[0] * (1 + _STRETCH * (f == 0)), step[1] * (1 + _STRETCH * (f == 1)))
                stretched = expectation(later.values, later.mesh, mesh, variances, longer)
                by_step[f] += _change(by_values, rolled, stretched) / (_STRETCH * step[f])
            sums.variances[date + 1, f] += by_step[f]
            sums.variances[date, f] -= by_step[f]
        by_later = carried_forward(by_values, mesh, later.mesh, variances, step)
    undo_fields(problem, outline, date, nodes, by_fields, sums)
    return by_later


@inner
def _change(gradient: Floats, before: Floats, after: Floats) -> float:
    change = spread(0.0)
    for field in range(len(gradient)):
        for n in range(0, gradient.shape[1], WIDTH):
            change += finite(load(gradient, field, n) * (load(after, field, n) - load(before, field, n)))
    return total(change)
