"""The chance of exercise at each date, by carrying the mass of surviving paths forwards."""

import numpy as np

from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.mesh import Mesh, origin_of, slopes_on, variances_over
from driftgrid.grid.problem import TimeSlice
from driftgrid.grid.projection import LEVEL, PER_ANNUITY
from driftgrid.grid.stencil import D1, D2, D11, D12, D22, D111, D222, DERIVATIVES, stencil_on, transposed, weights_for
from driftgrid.grid.surface import Surface
from driftgrid.grid.transition import carried_forward
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.lanes import WIDTH, load, store


def exercise_probabilities(surface: Surface, exercises: Integers) -> Floats:
    dates = set(exercises + 1)
    # Single precision halves the memory that all the dates take together.
    (mesh, _, nudges), *decisions = [
        (
            time_slice.mesh,
            np.where(time_slice.date in dates, time_slice.weights, 0).astype(np.float32),
            _nudges(time_slice).astype(np.float32),
        )
        for time_slice in surface.slices()
    ][::-1]
    mass, chances = np.zeros(mesh[0].size * mesh[1].size), []
    mass[origin_of(mesh)] = 1.0
    for date, (later, weights, later_nudges) in enumerate(decisions):
        moves = nudges * mass if len(nudges) else np.zeros((0, 0))
        mass = _carry_forward(mass, moves, surface.problem.curve, surface.problem.stencil_step, date, mesh, later)
        chances.append(mass @ weights)
        mass, mesh, nudges = mass * (1 - weights), later, later_nudges
    probabilities: Floats = np.clip(chances, 0.0, 1.0)[exercises]
    return probabilities / max(1.0, float(probabilities.sum()))


def _nudges(time_slice: TimeSlice) -> Floats:
    """(derivatives, nodes): the correction's weights on V rather than V/Ã, less the term that would create mass."""
    if not len(time_slice.correction):
        return time_slice.correction
    with np.errstate(all="ignore"):
        nudges = time_slice.correction[:LEVEL] / time_slice.correction[LEVEL]
        along, across = slopes_on(time_slice.mesh, np.log(np.abs(time_slice.correction[PER_ANNUITY])))
        nudges[D1] += 2 * nudges[D11] * along + nudges[D12] * across
        nudges[D2] += 2 * nudges[D22] * across + nudges[D12] * along
        nudges[D11] += 3 * nudges[D111] * along
        nudges[D22] += 3 * nudges[D222] * across
    return np.where(np.abs(nudges) < 1e30, nudges, 0.0)


@kernel
def _carry_forward(
    mass: Floats, moves: Floats, curve: ForwardMap, stencil_step: int, date: int, mesh: Mesh, later: Mesh
) -> Floats:
    """Over the step from `date`, after the projection's `moves` of mass."""
    stencil, moved = stencil_on(mesh, stencil_step), np.empty((1, len(mass)))
    weights, edge = weights_for(stencil, len(mass), DERIVATIVES)
    for derivative in range(len(moves)):
        for n in range(0, len(mass), WIDTH):
            store(load(moves, derivative, n), weights, derivative, edge + n)
    for n in range(0, len(mass), WIDTH):
        store(load(mass, n) + transposed(weights, edge + n, stencil), moved, 0, n)
    return carried_forward(moved, mesh, later, *variances_over(curve, date)).ravel()
