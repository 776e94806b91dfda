"""The grid's martingale along paths of the full model, in the spot measure. See docs/dynamics.md.

Before each step, the curve is evolved for a few trial shocks. What is observed on those curves is interpolated to the
knots of a `ShockTable`, where the grid's deflated value gives a piecewise-linear function f of the shock. Then

    ΔM = f(the path's shock) - E[f],    upper sample = max over the holder's choices of (cash - M),

and the lower sample is the minimum over the issuer's. f does not depend on the path's shock, so M is an exact
martingale, however poor the grid. `seen` is (trials + 1, 6, paths), and its last entry is for the path's own shock.
"""

import math

import numpy as np

from driftgrid.bounds.dual import move_on
from driftgrid.bounds.grid_martingale.shock_table import ShockTable, surprise
from driftgrid.bounds.grid_martingale.value_tables import ANNUITY, CONTINUATION, MOVE, RATE, SHARE, ValueTables, read
from driftgrid.contract.payoff import Point, better_outcome, row_of, swap_in_end_bonds
from driftgrid.grid.problem import Problem, observes_growth
from driftgrid.montecarlo.evolving.evolution import Steps, copy_rows, fill_deflators, starting_curves
from driftgrid.montecarlo.evolving.stepping import CHUNK, Curves, Scheme, advance
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, kernel, spliced

# What is seen of a curve: the state at which to read the grid, the deflated unit of what is read, the deflated swap,
# and for the period that fixes, G and the deflated bond of its end.
_X, _Y, _UNIT, _SWAP, _GROWTH, _BOND = range(6)


@kernel
def bound_samples(
    problem: Problem, tables: ValueTables, steps: Steps, scheme: Scheme, table: ShockTable, shocks: Floats
) -> Floats:
    """(2, paths): the cash less the martingale, minimised over the issuer's choices and maximised over the holder's.

    The other party chooses as the grid does. `shocks` is (steps, factors, paths), and the steps end at the problem's
    dates. Each state has its own martingale, and a path takes each increment from that of the state it is in.
    """
    dates, factors, trials, knots = len(problem.times), shocks.shape[1], len(table.trials), len(table.masses)
    samples, kinds = np.empty((2, shocks.shape[2])), problem.events.choosers.shape[1]
    # Columns: the knots, and then the path's own shock. The last row of `continuation` is that of a deal that has
    # ended.
    points, continuation, values = np.ones((6, knots + 1)), np.zeros((kinds + 1, knots + 1)), np.empty(knots)
    for begin in range(0, shocks.shape[2], CHUNK):
        count = min(CHUNK, shocks.shape[2] - begin)
        curves = starting_curves(steps, problem.curve.accrued, 1.0, count)
        tried = starting_curves(steps, problem.curve.accrued, 1.0, count)
        states, ends, draws = np.zeros((2, count)), np.zeros((2, count)), np.zeros((factors, count))
        gains, moved_on = np.full((count, 2, kinds + 1), -np.inf), np.empty((2, kinds + 1))
        for n in range(count):
            gains[n, 0, 0] = gains[n, 1, 0] = 0.0
        seen = np.ones((trials + 1, 6, count))
        for date in range(dates):
            if date:
                _add_drift(problem, date, steps.alive[date - 1], curves, states)
            for trial in range(0 if date else trials, trials + 1):
                moved = curves if trial == trials else tried
                if date:
                    alive = steps.alive[date - 1]
                    if trial < trials:
                        copy_rows(curves.accrued, 0, tried.accrued, 0, count)
                        copy_rows(curves.discounts, 0, tried.discounts, 0, count)
                    for f in range(factors):
                        variance = problem.curve.variances[date, f] - problem.curve.variances[date - 1, f]
                        deviation = math.sqrt(max(variance, 0.0))
                        for n in range(count):
                            draws[f, n] = table.trials[trial, f] if trial < trials else shocks[date - 1, f, begin + n]
                            ends[f, n] = states[f, n] + deviation * draws[f, n]
                    advance(scheme, moved, steps.loadings[date - 1], alive, draws)
                    _add_drift(problem, date, alive, moved, ends)
                _observe(problem, tables, steps, date, moved, ends, seen[trial])
            copy_rows(ends, 0, states, 0, count)

            eventful, row = problem.eventful[date], row_of(problem.events, problem.rows[date])
            for n in range(count):
                _tabulate(
                    tables, table, date, seen, n, 6 if observes_growth(problem.events) else 4, points, continuation
                )
                for state in range(kinds if date else 0):
                    for knot in range(knots):
                        values[knot] = continuation[state, knot]
                    if eventful:
                        for knot in range(knots):
                            at = _point(points, knot)
                            values[knot] = better_outcome(problem.events, row, state, at, continuation, knot, True)[0]
                    increment = surprise(table, values, draws, n)
                    gains[n, 0, state] += increment
                    gains[n, 1, state] -= increment
                if eventful:
                    move_on(problem.events, row, _point(points, knots), continuation, knots, True, gains[n], moved_on)
        for n in range(count):
            samples[0, begin + n], samples[1, begin + n] = -gains[n, 0].max(), gains[n, 1].max()
    return samples


@inlined
def _point(points: Floats, column: int) -> Point:
    return points[_GROWTH, column], points[_BOND, column], points[_SWAP, column]


@inner
def _add_drift(problem: Problem, date: int, alive: int, curves: Curves, states: Floats) -> None:
    """Half of X's drift in the spot measure over the step into `date`, at these curves."""
    curve = problem.curve
    for f in range(curve.loadings.shape[1]):
        half = 0.5 * (curve.variances[date, f] - curve.variances[date - 1, f])
        for k in range(alive, len(curve.loadings)):
            scale, floor = half * curve.loadings[k, f], curve.floors[k]
            for n in range(len(curves.scale)):
                states[f, n] += scale * (1 - floor * curves.discounts[k, n])


@spliced
def _observe(
    problem: Problem, tables: ValueTables, steps: Steps, date: int, curves: Curves, states: Floats, seen: Floats
) -> None:
    """As in projected dynamics, the grid is read a share θ of the way from X to the node with the curve's swap rate."""
    right, count, end = problem.rows[date], len(curves.scale), len(curves.floors)
    first = problem.first[right]
    swap, annuity, bond, deflators = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    swap_in_end_bonds(problem.amounts[right], end, first, curves.discounts, count, swap, bond)
    swap_in_end_bonds(problem.annuities[right], end, first, curves.discounts, count, annuity, bond)
    fill_deflators(steps, first, curves, deflators)
    two_factors, at = tables.sizes[date, 1] > 1, np.zeros(MOVE + 2)
    for n in range(count):
        x, y, own = states[0, n], states[1, n], abs(annuity[n])
        for column in range(RATE, MOVE + 1 + two_factors):
            at[column] = read(tables, column, date, x, y)
        # The clamp guards against a vanishing annuity. Where the grid is read affects only the bounds' width.
        rate_error = min(max(swap[n] / (own + 1e-300) - at[RATE], -1.0), 1.0)
        seen[_X, n], seen[_Y, n] = x + at[MOVE] * rate_error, y + at[MOVE + 1] * rate_error
        seen[_UNIT, n] = deflators[n] * (at[SHARE] * own + (1 - at[SHARE]) * at[ANNUITY] * bond[n])
        seen[_SWAP, n] = deflators[n] * swap[n]
        if observes_growth(problem.events):
            discount = 1.0
            for k in range(first, problem.events.ends[right]):
                discount *= curves.discounts[k, n]
            seen[_GROWTH, n], seen[_BOND, n] = 1 / max(discount, 1e-100), deflators[n] * discount


@inner
def _tabulate(
    tables: ValueTables,
    table: ShockTable,
    date: int,
    seen: Floats,
    path: int,
    rows: int,
    points: Floats,
    continuation: Floats,
) -> None:
    """Fill `points` and `continuation` for a path. Their knots depend on the trials, and never on its own shock."""
    trials, knots = table.basis.shape
    for row in range(rows):
        for knot in range(knots):
            points[row, knot] = 0.0
        for trial in range(trials):
            value = seen[trial, row, path]
            for knot in range(knots):
                points[row, knot] += table.basis[trial, knot] * value
        points[row, knots] = seen[trials, row, path]
    for state in range(len(continuation) - 1):
        for k in range(knots + 1):
            continuation[state, k] = points[_UNIT, k] * read(
                tables, CONTINUATION + state, date, points[_X, k], points[_Y, k]
            )
