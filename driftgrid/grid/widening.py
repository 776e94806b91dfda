"""A date's mesh, wide enough for the deal, with the swaps valued on it.

Deflated payoffs grow fast in X, so their value can lie far beyond X's own mass. Each edge starts from the later date's
reach r, as REACH + ρ (r - REACH) for the correlation ρ of X between the dates. It moves out while `edge_leaks`, or
stops in a valley that `valley_in` finds.

`reach` is (3, 2). A row for each factor has its lower and upper reach, in standard deviations. The last row has each
axis's extra Chebyshev points: see `fields_on`.
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.functional.fields import tabulated_fields
from driftgrid.grid.mesh import (
    MAX_NODES,
    MAX_REACH,
    POINT,
    REACH,
    Axis,
    Mesh,
    axis_over,
    edge_leaks,
    length_scale,
    valley_in,
    variance_at,
)
from driftgrid.grid.model_summary import ModelSummary, steepest
from driftgrid.grid.problem import INTEGRATION, SOLVED, TOO_MANY_NODES, TOO_WIDE, Problem, is_projected, is_tabulated
from driftgrid.grid.swaps_at_points import BOND, EVERY_NODE, SWAP
from driftgrid.grid.swaps_on_mesh import fields_on
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.chebyshev import Counts
from driftgrid.numerics.compiler import inlined, inner, lean
from driftgrid.numerics.lanes import WIDTH

FIRST_REACH = np.array([[REACH, REACH], [REACH, REACH], [0.0, 0.0]])
_MORE_POINTS = 2  # the row of `reach` after the factors'
_TABLES_REACH = 8.0  # upwards, just inside a Markov-functional model's own axes
_CROWDED_RESOLUTION = 3.5  # about the most at which the projection's stencil is of adjacent nodes


class Nodes(NamedTuple):
    status: int
    mesh: Mesh
    fields: Floats  # (ROWS, nodes); see `swaps_at_points.py`
    counts: Counts  # of the Chebyshev points that the fields are interpolated from, or EVERY_NODE


@lean
def start_afresh(reach: Floats, is_later: bool) -> None:
    """Between Europeans. One that expires later than the last is likely to need its extra points too."""
    for f in range(2):
        reach[f, 0] = reach[f, 1] = REACH
        reach[_MORE_POINTS, f] *= is_later


@inner
def nodes_at(
    problem: Problem, summary: ModelSummary, date: int, variances: tuple[float, float], reach: Floats
) -> Nodes:
    """Widen the date's mesh until no value lies beyond it. `reach` is by factor and side, in standard deviations."""
    if is_tabulated(problem):
        reach[0, 0], reach[0, 1] = REACH, _TABLES_REACH
        axis = _axis(problem, summary, date, 0, reach)
        return Nodes(SOLVED, (axis, POINT), tabulated_fields(problem, summary, date, axis), EVERY_NODE)
    if date + 1 < len(problem.times):
        # Paths that end far out were proportionally far out at this date.
        for f in range(2):
            correlation = math.sqrt(variances[f] / variance_at(problem.curve, date + 1, f)) if variances[f] else 0.0
            for side in range(2):
                reach[f, side] = REACH + correlation * (reach[f, side] - REACH)
            if date:
                reach[_MORE_POINTS, f] *= correlation
    ended = 0  # a bit for each edge that lies in a valley
    while True:
        mesh = (_axis(problem, summary, date, 0, reach), _axis(problem, summary, date, 1, reach))
        if mesh[0].size * mesh[1].size > MAX_NODES:
            return Nodes(TOO_MANY_NODES, mesh, np.zeros((1, 1)), EVERY_NODE)
        (fields, counts), moved = fields_on(problem, summary, date, mesh, reach[_MORE_POINTS]), False
        swap, bond = fields[SWAP], fields[BOND]
        for f in range(2):
            for side in range(2):
                edge = 1 << (2 * f + side)
                if ended & edge or variances[f] == 0:
                    continue
                valley = 0.0
                if reach[f, side] > REACH:
                    valley = valley_in(mesh, f, side == 1, variances, bond, problem.discount)
                if valley:
                    reach[f, side], ended, moved = valley, ended | edge, True
                elif edge_leaks(mesh, f, side == 1, variances, swap, bond, problem.discount):
                    if reach[f, side] >= MAX_REACH:
                        return Nodes(TOO_WIDE, mesh, fields, counts)
                    # Each try values the swaps again. A quarter more needs few tries, and wastes few nodes.
                    reach[f, side] = min(1.25 * reach[f, side], MAX_REACH)
                    moved = True
        if not moved:
            return Nodes(SOLVED, mesh, fields, counts)


@inlined
def _axis(problem: Problem, summary: ModelSummary, date: int, factor: int, reach: Floats) -> Axis:
    curve, slope = problem.curve, steepest(summary, problem.first[problem.rows[date]], factor)
    spacing = length_scale(curve, date, factor, slope) / _resolution_at(problem, date)
    deviation, margin = math.sqrt(variance_at(curve, date, factor)), problem.margins[factor] if date else 0.0
    if deviation == 0 and date + 1 < len(problem.times) and variance_at(curve, date + 1, factor) > 0:
        # X is known here, but the projection takes slopes of slopes, so it needs two stencils' reach of nodes.
        margin += (4 * problem.stencil_step - 0.5) * spacing if is_projected(problem) else 0.0
    least = WIDTH + 4 * problem.stencil_step if factor == 0 else 1
    return axis_over(spacing, reach[factor, 0] * deviation + margin, reach[factor, 1] * deviation + margin, least)


@inlined
def _resolution_at(problem: Problem, date: int) -> float:
    """Finer where a choice may fall beside a level, since the product of their corrected indicators is of low order.

    The other solvers' meshes are that fine already, and in two factors the cost would be fourfold.
    """
    events, resolution = problem.events, problem.resolution
    if events.levels.shape[1] and problem.scheme == INTEGRATION and problem.curve.loadings.shape[1] == 1:
        for state in range(events.choosers.shape[1]):
            if events.choosers[problem.rows[date], state]:
                return max(resolution, min(2 * resolution, _CROWDED_RESOLUTION))
    return resolution
