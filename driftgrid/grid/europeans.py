"""Every right's European in one compiled call, for calibration's inner loop."""

import numpy as np

from driftgrid.factor.drift import DriftRule
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.engine import Induction
from driftgrid.grid.induction import induct
from driftgrid.grid.mesh import REACH
from driftgrid.grid.problem import SOLVED, Layer, Problem
from driftgrid.grid.stepping import Quadrature
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import kernel


def european_values(induction: Induction) -> Floats:
    """By integration, on the induction's whole tenor. Rights that no mesh holds give NaN."""
    return _european_values(induction.problem, induction.past_the_end()._replace(date=2), 0)


@kernel
def _european_values(whole: Problem, start: Layer, stop: int) -> Floats:
    """`stop` is 0. As a constant it would have the induction compiled afresh."""
    curve, rule, values = whole.curve, whole.curve.rule, np.empty(len(whole.first))
    times, rows, exercisable = np.zeros(2), np.zeros(2, np.int64), np.arange(2) == 1
    variances, reach = np.zeros((2, curve.variances.shape[1])), np.empty((2, 2))
    for right in range(len(values)):
        times[1], rows[0], rows[1] = whole.times[right + 1], right, right
        for f in range(variances.shape[1]):
            variances[1, f] = curve.variances[right + 1, f]
        reach.fill(REACH)
        clock = min(right + 1, len(rule.fractions) - 1)
        fractions, weights = rule.fractions[clock : clock + 1], rule.weights[clock : clock + 1]
        own = DriftRule(rule.variance_bounds, rule.starts, fractions, weights, rule.shocks, rule.at_mean, rule.taylor)
        problem = Problem(
            ForwardMap(curve.accrued, curve.floors, curve.loadings, variances, own),
            times,
            rows,
            exercisable,
            whole.first,
            whole.amounts,
            whole.annuities,
            whole.strikes,
            whole.discount,
            whole.resolution,
            whole.margins,
            whole.gap,
        )
        today = induct(problem, Quadrature(0), start, reach, stop)
        origin = -today.mesh[1].low * today.mesh[0].size - today.mesh[0].low
        values[right] = today.values[origin] * whole.discount if today.status == SOLVED else np.nan
    return values
