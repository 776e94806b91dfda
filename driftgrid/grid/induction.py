"""The backward induction that all solvers share."""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.factor.forward_map import ForwardMap, fill_growth
from driftgrid.grid.exercise import exercise_weights
from driftgrid.grid.mesh import (
    MAX_NODES,
    MAX_REACH,
    REACH,
    Axis,
    Mesh,
    axis_over,
    edge_leaks,
    length_scale,
    mean_over,
    variance_at,
)
from driftgrid.grid.stepping import Step, Stepper, roll_back
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.products.payoff import swap_in_end_bonds

SOLVED, TOO_WIDE, TOO_MANY_NODES = range(3)
_CHUNK = 256  # nodes whose curves are held at once


class Problem(NamedTuple):
    """A deal and a model as arrays. Values are in units of the terminal bond."""

    curve: ForwardMap
    times: Floats  # (dates,)
    first: Integers  # (dates,)
    amounts: Floats  # (dates, forwards + 1)
    discount: float  # the terminal bond today
    resolution: float  # nodes per length scale
    margins: tuple[float, float]  # extra reach in X at every date, for finding remote boundaries


class Layer(NamedTuple):
    """The solution at one date. Arrays are flat over the mesh."""

    status: int
    date: int
    mesh: Mesh
    values: Floats  # after the exercise decision, with its kink corrected
    gain: Floats  # the swap less the value of waiting
    weights: Floats  # the corrected indicator of exercise
    bond_error: float  # the largest relative error so far in repricing a swap's first bond


@kernel
def induct(problem: Problem, stepper: Stepper, later: Layer, reach: Floats, stop: int) -> Layer:
    """Step back from `later` to the date `stop`. Today is date -1, and the start is an empty layer past the last date.

    `reach` is (factor, side), in standard deviations. It carries each mesh's width to the date before.
    """
    curve, dates, bond_error = problem.curve, len(problem.times), later.bond_error
    for date in range(later.date - 1, stop - 1, -1):
        variances = (variance_at(curve, date, 0), variance_at(curve, date, 1))
        if date >= 0:
            status, mesh, swap, bond = _swap_on_mesh(problem, date, variances, reach)
            if status != SOLVED:
                return Layer(status, date, mesh, swap, swap, swap, bond_error)
            error = mean_over(mesh, variances, bond)
            for k in range(problem.first[date], len(curve.accrued)):
                error /= curve.floors[k] + curve.accrued[k]
            bond_error = bond_error if abs(bond_error) > abs(error - 1) else error - 1
        else:
            mesh, swap = (Axis(0.0, 0, 1), Axis(0.0, 0, 1)), np.zeros(1)
        if later.date < dates:
            ahead = (variance_at(curve, later.date, 0), variance_at(curve, later.date, 1))
            years = problem.times[later.date] - (problem.times[date] if date >= 0 else 0.0)
            values = roll_back(stepper, later.values, Step(mesh, later.mesh, variances, ahead, years))
        else:
            values = np.zeros(len(swap))
        gain = swap
        for n in range(len(gain)):
            gain[n] -= values[n]
        weights = exercise_weights(gain, mesh[0].size)
        for n in range(len(gain)):
            values[n] += weights[n] * gain[n]
        later = Layer(SOLVED, date, mesh, values, gain, weights, bond_error)
    return later


@inner
def _swap_on_mesh(
    problem: Problem, date: int, variances: tuple[float, float], reach: Floats
) -> tuple[int, Mesh, Floats, Floats]:
    """Widen the date's mesh until no value lies beyond it. Returns a status, the mesh, the swap and its first bond."""
    curve, first = problem.curve, problem.first[date]
    deviations = (math.sqrt(variances[0]), math.sqrt(variances[1]))
    spacings = (
        length_scale(curve, date, first, 0) / problem.resolution,
        length_scale(curve, date, first, 1) / problem.resolution,
    )
    if date + 1 < len(problem.times):
        # Paths that end far out were proportionally far out at this date.
        for f in range(2):
            correlation = math.sqrt(variances[f] / variance_at(curve, date + 1, f)) if variances[f] else 0.0
            for side in range(2):
                reach[f, side] = REACH + correlation * (reach[f, side] - REACH)
    while True:
        margins = problem.margins
        mesh = (
            axis_over(
                spacings[0], reach[0, 0] * deviations[0] + margins[0], reach[0, 1] * deviations[0] + margins[0], True
            ),
            axis_over(
                spacings[1], reach[1, 0] * deviations[1] + margins[1], reach[1, 1] * deviations[1] + margins[1], False
            ),
        )
        if mesh[0].size * mesh[1].size > MAX_NODES:
            return TOO_MANY_NODES, mesh, np.zeros(1), np.zeros(1)
        swap, bond = _swap_at_nodes(problem, date, mesh)
        widened = False
        for f in range(2):
            for side in range(2):
                if edge_leaks(mesh, f, side == 1, variances, swap, bond, problem.discount):
                    if reach[f, side] >= MAX_REACH:
                        return TOO_WIDE, mesh, swap, bond
                    reach[f, side] = min(1.25 * reach[f, side], MAX_REACH)
                    widened = True
        if not widened:
            return SOLVED, mesh, swap, bond


@inner
def _swap_at_nodes(problem: Problem, date: int, mesh: Mesh) -> tuple[Floats, Floats]:
    """The date's swap and its first bond, flat over the mesh."""
    columns, nodes = mesh[0].size, mesh[0].size * mesh[1].size
    chunk = min(nodes, _CHUNK)
    swap, bond = np.empty(nodes), np.empty(nodes)
    states, growth = np.empty((2, chunk)), np.empty((len(problem.curve.accrued), chunk))
    row = column = 0
    for start in range(0, nodes, chunk):
        count = min(chunk, nodes - start)
        for n in range(count):
            states[0, n] = (mesh[0].low + column) * mesh[0].spacing
            states[1, n] = (mesh[1].low + row) * mesh[1].spacing
            row, column = (row, column + 1) if column + 1 < columns else (row + 1, 0)
        fill_growth(problem.curve, date, problem.first[date], states, count, growth)
        swap_in_end_bonds(
            problem.amounts[date], problem.first[date], len(growth), growth, count, swap[start:], bond[start:]
        )
    return swap, bond
