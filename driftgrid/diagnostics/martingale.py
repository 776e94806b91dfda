"""The grid's martingale along paths of the full model, in the spot measure. See docs/dynamics.md."""

import math

import numpy as np

from driftgrid.diagnostics.shock_table import ShockTable, surprise
from driftgrid.diagnostics.value_tables import ANNUITY, MOVE, RATE, SHARE, WAITING, ValueTables, read
from driftgrid.grid.problem import Problem
from driftgrid.montecarlo.evolution import Steps, copy_rows, fill_deflators, starting_curves
from driftgrid.montecarlo.stepping import CHUNK, Curves, Scheme, advance
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, kernel, spliced
from driftgrid.products.payoff import swap_in_end_bonds

# What is seen of a curve: the state at which to read the grid, the deflated unit of what is read, the deflated swap.
_X, _Y, _UNIT, _SWAP = range(4)


@kernel
def bound_samples(
    problem: Problem, tables: ValueTables, steps: Steps, scheme: Scheme, table: ShockTable, shocks: Floats
) -> Floats:
    """(2, paths): the payoff less the martingale at the grid's exercise time, and at the best time in hindsight.

    `shocks` is (steps, factors, paths), and the steps end at the problem's dates.
    """
    dates, factors, trials = len(problem.times), shocks.shape[1], len(table.trials)
    samples, knots = np.empty((2, shocks.shape[2])), np.empty(len(table.masses))
    for begin in range(0, shocks.shape[2], CHUNK):
        count = min(CHUNK, shocks.shape[2] - begin)
        curves = starting_curves(steps, problem.curve.accrued, 1.0, count)
        tried = starting_curves(steps, problem.curve.accrued, 1.0, count)
        states, ends, draws = np.zeros((2, count)), np.zeros((2, count)), np.zeros((factors, count))
        martingale, lower, upper = np.zeros(count), np.full(count, np.nan), np.full(count, -np.inf)
        seen = np.empty((trials + 1, 4, count))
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
                        deviation = math.sqrt(
                            max(problem.curve.variances[date, f] - problem.curve.variances[date - 1, f], 0.0)
                        )
                        for n in range(count):
                            draws[f, n] = table.trials[trial, f] if trial < trials else shocks[date - 1, f, begin + n]
                            ends[f, n] = states[f, n] + deviation * draws[f, n]
                    advance(scheme, moved, steps.loadings[date - 1], alive, draws)
                    _add_drift(problem, date, alive, moved, ends)
                _observe(problem, tables, steps, date, moved, ends, seen[trial])
            copy_rows(ends, 0, states, 0, count)

            exercisable = problem.exercisable[date]
            for n in range(count):
                if date:
                    _tabulate(tables, table, date, exercisable, seen, n, knots)
                    martingale[n] += surprise(table, knots, draws, n)
                if exercisable:
                    x, y, unit, swap = (
                        seen[trials, _X, n],
                        seen[trials, _Y, n],
                        seen[trials, _UNIT, n],
                        seen[trials, _SWAP, n],
                    )
                    sample = (0.0 if swap < 0 else swap) - martingale[n]
                    upper[n] = upper[n] if upper[n] > sample else sample
                    stops = date + 1 == dates or swap > max(unit * read(tables, WAITING, date, x, y), 0.0)
                    if stops and math.isnan(lower[n]):
                        lower[n] = sample
        for n in range(count):
            samples[0, begin + n], samples[1, begin + n] = lower[n], upper[n]
    return samples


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
        gap = min(max(swap[n] / (own + 1e-300) - at[RATE], -1.0), 1.0)
        seen[_X, n], seen[_Y, n] = x + at[MOVE] * gap, y + at[MOVE + 1] * gap
        seen[_UNIT, n] = deflators[n] * (at[SHARE] * own + (1 - at[SHARE]) * at[ANNUITY] * bond[n])
        seen[_SWAP, n] = deflators[n] * swap[n]


@inner
def _tabulate(
    tables: ValueTables, table: ShockTable, date: int, exercisable: bool, seen: Floats, path: int, knots: Floats
) -> None:
    """The grid's deflated value at each knot. It depends on the trials alone, and never on the path's own shock."""
    for knot in range(len(knots)):
        x = y = unit = swap = 0.0
        for trial in range(len(table.trials)):
            weight = table.basis[knot, trial]
            x += weight * seen[trial, _X, path]
            y += weight * seen[trial, _Y, path]
            unit += weight * seen[trial, _UNIT, path]
            swap += weight * seen[trial, _SWAP, path]
        waiting = unit * read(tables, WAITING, date, x, y)
        knots[knot] = swap if exercisable and swap > waiting else waiting
