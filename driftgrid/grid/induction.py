"""The backward induction that all solvers and both dynamics share."""

import numpy as np

from driftgrid.factor.drift import DriftRule
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.exercise import exercise_weights
from driftgrid.grid.legs import ANNUITY, FLOATING, NEXT_ANNUITY, NEXT_FLOATING, VALUE, curve_directions
from driftgrid.grid.mesh import REACH, mean_over, origin_of, variance_at
from driftgrid.grid.nodes import nodes_at
from driftgrid.grid.problem import SOLVED, Layer, Problem
from driftgrid.grid.projection import FIELDS, local_swap, project
from driftgrid.grid.stencil import stencil_on
from driftgrid.grid.stepping import Step, Stepper, roll_back
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel, spliced


@kernel
def induct(problem: Problem, stepper: Stepper, later: Layer, reach: Floats, stop: int, europeans: Floats) -> Layer:
    """Step back from `later` to the date `stop`. The start is an empty layer past the last date.

    `reach` is (factor, side), in standard deviations. It carries each mesh's width to the date before.
    If `europeans` has entries, each right is priced alone into it instead. One kernel compiles sooner than two.
    """
    layer = later
    for right in range(max(len(europeans), 1)):
        part = problem
        if len(europeans):
            part, date = _alone(problem, right), 2
            reach.fill(REACH)
        else:
            date = later.date
        layer = _step_back(part, stepper, layer, date, reach, stop)
        if layer.status != SOLVED:
            break
        if len(europeans):
            europeans[right] = layer.values[origin_of(layer.mesh)]
    return layer


@inner
def _alone(whole: Problem, right: int) -> Problem:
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
    return Problem(curve, times, rows, whole.exercisable[:2], *whole[4:])


@spliced
def _step_back(problem: Problem, stepper: Stepper, later: Layer, start: int, reach: Floats, stop: int) -> Layer:
    curve, dates, bond_error, strain = problem.curve, len(problem.times), later.bond_error, later.strain
    last = (variance_at(curve, dates - 1, 0), variance_at(curve, dates - 1, 1))
    metric = (last[0] / (last[0] + last[1] + 1e-300), last[1] / (last[0] + last[1] + 1e-300))
    directions, exposure, shares, nudges = curve_directions(curve, metric), np.zeros(0), np.zeros(0), np.zeros((0, 0))
    first_exercise = 0
    while first_exercise + 1 < dates and problem.rows[first_exercise + 1] == problem.rows[0]:
        first_exercise += 1
    for date in range(start - 1, stop - 1, -1):
        variances = (variance_at(curve, date, 0), variance_at(curve, date, 1))
        status, mesh, gain, bond, legs = nodes_at(problem, directions, date, variances, reach)
        if status != SOLVED:
            return Layer(status, date, mesh, gain, gain, gain, exposure, shares, nudges, bond_error, strain)
        nodes, first = len(gain), problem.first[problem.rows[date]]
        error = mean_over(mesh, variances, bond)
        for k in range(first, len(curve.accrued)):
            error /= curve.floors[k] + curve.accrued[k]
        bond_error = bond_error if abs(bond_error) > abs(error - 1) else error - 1
        strain = max(strain, path_dependence(curve, first_exercise, date, first))

        ahead = (variance_at(curve, min(date + 1, dates - 1), 0), variance_at(curve, min(date + 1, dates - 1), 1))
        if date + 1 < dates:
            years = problem.times[date + 1] - problem.times[date]
            values = roll_back(stepper, later.values, Step(mesh, later.mesh, variances, ahead, years))
        else:
            values = np.zeros(nodes * (FIELDS if problem.gap else 1))
        stencil = stencil_on(mesh, problem.gap)
        if problem.gap and date + 1 < dates:
            local = local_swap(legs[NEXT_FLOATING], legs[NEXT_ANNUITY], stencil, metric)
            step = (max(ahead[0] - variances[0], 0.0), max(ahead[1] - variances[1], 0.0))
            nudges = project(values, legs, local, stencil, metric, step)

        for n in range(nodes):
            gain[n] -= values[n]
        weights = exercise_weights(gain, mesh[0].size) if problem.exercisable[date] else np.zeros(nodes)
        if problem.gap:
            exposure = local_swap(legs[FLOATING], legs[ANNUITY], stencil, metric).exposure
            shares = _pass_on(values, gain, weights, exposure, legs)
        for n in range(nodes):
            values[n] += weights[n] * gain[n]
        later = Layer(SOLVED, date, mesh, values, gain, weights, exposure, shares, nudges, bond_error, strain)
    return later


@inner
def _pass_on(values: Floats, gain: Floats, weights: Floats, exposure: Floats, legs: Floats) -> Floats:
    """Take the projection's other fields through the exercise. Returns `Layer.shares`."""
    nodes = len(gain)
    payoff, exposed, annuity, floating = values[nodes:], values[2 * nodes :], values[3 * nodes :], values[4 * nodes :]
    shares = np.empty(nodes)
    for n in range(nodes):
        shares[n], swap = exposed[n] / (payoff[n] * exposure[n]), values[n] + gain[n]
        payoff[n] += weights[n] * (swap - payoff[n])
        exposed[n] += weights[n] * (swap * exposure[n] - exposed[n])
    for n in range(nodes):
        annuity[n], floating[n] = legs[ANNUITY, VALUE, n], legs[FLOATING, VALUE, n]
    return shares


@inner
def path_dependence(curve: ForwardMap, since: int, date: int, first: int) -> float:
    """Σ v_k² w_k (1 - w_k) over the live forwards, times the variance since an earlier date.

    That is the drift's response to X, accumulated: the mean reversion that a single step loses.
    """
    total = 0.0
    for k in range(first + 1, len(curve.accrued)):
        response = curve.accrued[k] * curve.floors[k] / (curve.floors[k] + curve.accrued[k]) ** 2
        for f in range(curve.loadings.shape[1]):
            total += response * curve.loadings[k, f] ** 2 * (curve.variances[date, f] - curve.variances[since, f])
    return total
