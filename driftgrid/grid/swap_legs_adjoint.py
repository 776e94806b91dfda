"""The adjoint of `swap_legs.py` and of the forward map. Those run from the last forward down, so this runs up.

    leg = Σ_k amount_k B_k,    B_k = B_{k+1} g_k,    B_N = 1       `_sums_adjoint`
    g_k = 1 + δ_k L_k = floor_k + accrued_k exp(y_k)               `_growth_adjoint`
    y_k = v_k · bracket_k - ½ v_k² · Σ²

B is a deflated bond, and the bracket is that of `factor/forward_map.py`. `legs_bar` is (5, 4, points), and `growth` is
(forwards, curves). `tenor_bar` is (tenor dates, rows, WIDTH): it sums the adjoints over the points, lane by lane.
"""

import numpy as np

from driftgrid.factor.forward_map import ForwardMap, bridge_at, fill_growth, pair_of, points_for
from driftgrid.grid.problem import Problem, observes_growth
from driftgrid.grid.problem_adjoint import ProblemAdjoints, finite
from driftgrid.grid.swap_legs import BONDS
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, inner, scratch
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import WIDTH, Lanes, load, spread, store, total

_CHUNK = 32  # curves that are held at once, so that their forwards, brackets and adjoints stay in the cache
# The rows of `tenor_bar`, after the four legs' amounts: log δ(L + α), the drift error's shape, and the loadings.
_LOG_ACCRUED, _DRIFT_ERROR, _LOADINGS = 4, 5, 6


@inner
def legs_adjoint(
    problem: Problem, directions: Floats, date: int, states: Floats, legs_bar: Floats, bars: ProblemAdjoints
) -> None:
    curve, rows = problem.curve, (problem.rows[date], problem.rows[min(date + 1, len(problem.rows) - 1)])
    first, (forwards, factors), points = problem.first[rows[0]], curve.loadings.shape, states.shape[1]
    span = (first, problem.events.ends[rows[0]] if observes_growth(problem.events) else first)
    amounts, tenor_bar = scratch((forwards + 1, 4)), np.zeros((forwards + 1, _LOADINGS + 2, WIDTH))
    for k in range(first, forwards + 1):
        for later in range(2):
            annuity = problem.annuities[rows[later], k]
            amounts[k, 2 * later] = problem.amounts[rows[later], k] - problem.strikes[rows[later]] * annuity
            amounts[k, 2 * later + 1] = annuity
    growth = scratch((forwards, _CHUNK))
    growth_bar = scratch((forwards, _CHUNK))
    brackets = scratch((forwards, 2, _CHUNK))
    for start in range(0, points, _CHUNK):
        count = min(_CHUNK, points - start)
        fill_growth(curve, date, first, states, start, count, growth, brackets)
        _sums_adjoint(amounts, directions, curve.floors, span, growth, count, legs_bar, start, growth_bar, tenor_bar)
        _growth_adjoint(curve, date, first, growth, brackets, count, growth_bar, tenor_bar, bars.variances[date])
    for k in range(first, forwards + 1):
        for later in range(2):
            bars.floating[rows[later], k] += total(finite(load(tenor_bar, k, 2 * later, 0)))
            bars.annuities[rows[later], k] += total(finite(load(tenor_bar, k, 2 * later + 1, 0)))
        if k < forwards:
            bars.log_accrued[0, k] += total(load(tenor_bar, k, _LOG_ACCRUED, 0))
            bars.drift_error[0, k] += total(load(tenor_bar, k, _DRIFT_ERROR, 0))
            for f in range(factors):
                bars.loadings[0, k, f] += total(load(tenor_bar, k, _LOADINGS + f, 0))


@inlined
def _gather(lanes: Lanes, tenor_bar: Floats, k: int, row: int) -> None:
    store(load(tenor_bar, k, row, 0) + finite(lanes), tenor_bar, k, row, 0)


@inner
def _sums_adjoint(
    amounts: Floats,
    directions: Floats,
    floors: Floats,
    span: tuple[int, int],
    growth: Floats,
    count: int,
    legs_bar: Floats,
    start: int,
    growth_bar: Floats,
    tenor_bar: Floats,
) -> None:
    """Reverse `fill_legs`. Each bond comes with three derivatives: along the drift error, and along each factor."""
    (first, end), forwards = span, len(floors)
    bonds, bond_bar = scratch((forwards + 1, 4, WIDTH)), scratch((4, WIDTH))
    for row in range(4):
        store(spread(0.0 if row else 1.0), bonds, forwards, row, 0)
    for n in range(0, count, WIDTH):
        for k in range(forwards - 1, first - 1, -1):
            factor, bond = load(growth, k, n), load(bonds, k + 1, 0, 0)
            store(bond * factor, bonds, k, 0, 0)
            for row in range(1, 4):
                moved = directions[k, row - 1] * bond * (factor - floors[k])
                store(load(bonds, k + 1, row, 0) * factor + moved, bonds, k, row, 0)
        for row in range(4):
            store(spread(0.0) if row else load(legs_bar, BONDS, 0, start + n), bond_bar, row, 0)
        for k in range(first, forwards + 1):
            if k == end:
                store(load(bond_bar, 0, 0) + load(legs_bar, BONDS, 1, start + n), bond_bar, 0, 0)
            for leg in range(4):
                amount_bar = spread(0.0)
                for row in range(4):
                    amount_bar += load(legs_bar, leg, row, start + n) * load(bonds, k, row, 0)
                _gather(amount_bar, tenor_bar, k, leg)
                for row in range(4 if amounts[k, leg] else 0):
                    leg_bar = load(legs_bar, leg, row, start + n)
                    store(load(bond_bar, row, 0) + amounts[k, leg] * leg_bar, bond_bar, row, 0)
            if k == forwards:
                break
            factor, bond = load(growth, k, n), load(bonds, k + 1, 0, 0)
            factor_bar, moved_bar = load(bond_bar, 0, 0) * bond, spread(0.0)
            for row in range(1, 4):
                move_bar = load(bond_bar, row, 0)
                factor_bar += move_bar * load(bonds, k + 1, row, 0)
                moved_bar += move_bar * directions[k, row - 1]
                store(move_bar * factor, bond_bar, row, 0)
                _gather(move_bar * bond * (factor - floors[k]), tenor_bar, k, _DRIFT_ERROR + row - 1)
            store(finite(factor_bar + moved_bar * bond), growth_bar, k, n)
            store(load(bond_bar, 0, 0) * factor + moved_bar * (factor - floors[k]), bond_bar, 0, 0)


@inner
def _growth_adjoint(
    curve: ForwardMap,
    date: int,
    first: int,
    growth: Floats,
    brackets: Floats,
    count: int,
    growth_bar: Floats,
    tenor_bar: Floats,
    variances_bar: Floats,
) -> None:
    """Reverse `fill_growth`, for any drift but Milstein's. A `sample` is w at a point of the bridge."""
    loadings, weights = curve.loadings, curve.rule.weights[min(date, len(curve.rule.weights) - 1)]
    (of_one, of_two), two_factors = pair_of(curve.variances[date], 0), loadings.shape[1] > 1
    brackets_bar, of_one_bar, of_two_bar = scratch((2, count)), spread(0.0), spread(0.0)
    for n in range(0, count, WIDTH):
        for f in range(2):
            store(spread(0.0), brackets_bar, f, n)
    for k in range(first, len(loadings)):
        accrued, floor, (one, two) = curve.accrued[k], curve.floors[k], pair_of(loadings[k], 0)
        variance = one**2 * of_one + two**2 * of_two
        first_point, end_point = points_for(curve.rule, variance) if k > first and variance else (0, 0)
        per_offset = (1.0 if curve.rule.at_mean else 0.5) / variance if end_point else 0.0
        for n in range(0, count, WIDTH):
            bracket = (load(brackets, k, 0, n), load(brackets, k, 1, n) if two_factors else spread(0.0))
            bracket_bar = (load(brackets_bar, 0, n), load(brackets_bar, 1, n))
            log_return = one * bracket[0] + two * bracket[1] - 0.5 * variance
            return_bar = log_accrued_bar = load(growth_bar, k, n) * (load(growth, k, n) - floor)
            variance_bar = mean_one = mean_two = spread(0.0)
            for point in range(first_point, end_point):
                (u, offset), weight = bridge_at(curve, date, k, point, variance), pair_of(weights[point], 0)
                if u == 0 or u == 1:
                    sample = 1 - floor / load(growth, k, n) if u else spread(accrued / (floor + accrued))
                else:
                    sample = 1 - floor / (floor + accrued * exp(u * log_return + offset))
                mean_one, mean_two = mean_one + weight[0] * sample, mean_two + weight[1] * sample
                sample_bar = -weight[0] * one * of_one * bracket_bar[0] - weight[1] * two * of_two * bracket_bar[1]
                log_bar = sample_bar * sample * (1 - sample)
                return_bar, log_accrued_bar = return_bar + u * log_bar, log_accrued_bar + log_bar
                variance_bar += log_bar * (offset * per_offset)
            variance_bar -= 0.5 * return_bar
            # A factor's drift is -v Σ² times the mean of w. These are the adjoints of v Σ².
            drift_bar = (finite(-mean_one * bracket_bar[0]), finite(-mean_two * bracket_bar[1]))
            _gather(log_accrued_bar, tenor_bar, k, _LOG_ACCRUED)
            _gather(return_bar * bracket[0] + (drift_bar[0] + 2 * one * variance_bar) * of_one, tenor_bar, k, _LOADINGS)
            _gather(
                return_bar * bracket[1] + (drift_bar[1] + 2 * two * variance_bar) * of_two, tenor_bar, k, _LOADINGS + 1
            )
            of_one_bar += one * (drift_bar[0] + one * finite(variance_bar))
            of_two_bar += two * (drift_bar[1] + two * finite(variance_bar))
            store(bracket_bar[0] + finite(return_bar) * one, brackets_bar, 0, n)
            store(bracket_bar[1] + finite(return_bar) * two, brackets_bar, 1, n)
    for f in range(len(variances_bar)):
        variances_bar[f] += total(of_two_bar if f else of_one_bar)
