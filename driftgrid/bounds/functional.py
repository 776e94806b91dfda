"""The grid's martingale in a Markov-functional model, where X is the whole state.

Each date's value on the grid becomes a function V of X, straight between knots x_k, where its slope rises by κ_k.
Over a Gaussian step of deviation s,

    E[V(x + s Z)] = V(x) + Σ_k κ_k × Bachelier's time value(x, x_k, s).

So V less this mean is a martingale's increment whatever the grid holds, and owes nothing to the grid's own transition.
"""

import math

import numpy as np

from driftgrid.bounds.dual import DualBounds, best_values
from driftgrid.grid.functional.model import SCORES
from driftgrid.grid.mesh import states_of
from driftgrid.grid.problem import TimeSlice
from driftgrid.grid.surface import Surface
from driftgrid.market.formulas import bachelier_time_value
from driftgrid.montecarlo.evolving.functional import SPACING, FunctionalSimulator
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import interpolate

_REACH = 6.0  # deviations of a step; a knot beyond has a time value under 2e-10 of one
_KNOTS = 6  # per deviation of a step, if SCORES has so many


class FunctionalMartingale:
    def __init__(self, surface: Surface, simulator: FunctionalSimulator) -> None:
        self.contract, self.simulator = surface.contract, simulator
        slices = list(surface.slices())[-2::-1]  # the contract's dates, without today
        # Both are deflated, and by date of shape (states, SCORES).
        self.continuation = [
            surface.problem.discount * _continuation_at(time_slice, deviation * SCORES)
            for time_slice, deviation in zip(slices, simulator.deviations, strict=True)
        ]
        record = simulator.at(np.tile(SCORES, (len(slices), 1)))
        self.values = [
            best_values(self.contract, date, record, date, each)[0] for date, each in enumerate(self.continuation)
        ]

    def samples(self, shocks: Floats) -> Floats:
        """(2, paths): of the lower bound, and of the upper."""
        record, paths = self.simulator.run(shocks, curves=True), shocks.shape[2]
        dual, before, variance = DualBounds(self.contract, paths), np.zeros(paths), 0.0
        for date, deviation in enumerate(self.simulator.deviations.tolist()):
            now, unit = record.accrued[date, 0], deviation or 1.0
            if (step := deviation**2 - variance) > 0:
                dual.hedge(_increments(self.values[date], before / unit, now / unit, math.sqrt(step) / unit))
            dual.pass_date(date, record, date, _between(now / unit, self.continuation[date]))
            before, variance = now, deviation**2
        return dual.samples()


def _continuation_at(time_slice: TimeSlice, states: Floats) -> Floats:
    """Beyond the mesh it is held flat."""
    nodes, values = states_of(time_slice.mesh)[0], time_slice.continuation[:-1]
    if time_slice.mesh[0].spacing == 0:
        return values[:, [-time_slice.mesh[0].low] * len(states)]
    return np.asarray(interpolate.CubicSpline(nodes, values, axis=1)(states.clip(nodes[0], nodes[-1])))


def _increments(values: Floats, before: Floats, after: Floats, step: float) -> Floats:
    """(states, paths): V(after) less its mean from `before`. All three distances are scores."""
    stride = max(int(step / (_KNOTS * SPACING)), 1)
    knots, values, spacing = SCORES[::stride], values[:, ::stride], stride * SPACING
    kinks = np.diff(np.diff(values) / spacing, prepend=0.0, append=0.0)  # V is flat beyond its ends
    count = min(2 * math.ceil(_REACH * step / spacing) + 2, len(knots))
    lowest = (np.floor((before - knots[0]) / spacing).astype(np.int64) + 1 - count // 2).clip(0, len(knots) - count)
    near = lowest[:, None] + np.arange(count)
    time_values = bachelier_time_value(*np.broadcast_arrays(before[:, None], knots[near], step))
    convexity: Floats = np.einsum("spk,pk->sp", kinks[:, near], time_values)
    return np.asarray(_between(after, values, stride) - _between(before, values, stride) - convexity)


def _between(scores: Floats, rows: Floats, stride: int = 1) -> Floats:
    """Straight lines through rows that are given at every `stride` of SCORES."""
    return np.array([np.interp(scores, SCORES[::stride], row) for row in rows])
