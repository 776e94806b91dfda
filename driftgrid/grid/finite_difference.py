"""Finite differences for the heat equation u_s = ½ u_xx, equation (21) of Pietersz et al. on X's clock.

Values are stepped back on the later date's mesh, whose edges are held fixed (zero convexity). The induction then reads
them at the earlier nodes. The two axes' operators commute, so a scheme is applied along each axis in turn, and keeps in
two factors the order that it has in one.

    δ²u_i    u_{i-1} - 2 u_i + u_{i+1}
    r        ½ Δs / Δx², for one time step of variance Δs: the `ratio`
    whole    the same, were the interval between two dates taken in one step
    steps    as the user set them for the interval, or 0 to choose them from the mesh
    lines    (nodes along the axis, `width`), flat: lines of the mesh that are stepped side by side, in place
"""

import math

import numpy as np

from driftgrid.grid.mesh import Mesh
from driftgrid.grid.problem import CHESSBOARD, CRANK_NICOLSON, EXPLICIT
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner, lean
from driftgrid.numerics.lanes import WIDTH, following, load, preceding, repeated, store

# The ratio at which each scheme's leading errors in time and in space cancel.
_EXPLICIT_RATIO, _CRANK_NICOLSON_RATIO, _HOPSCOTCH_RATIO = 1 / 6, 1 / math.sqrt(20), 1 / math.sqrt(12)
# On a fine mesh Crank-Nicolson takes longer steps than that: this many for each cell in a standard deviation.
_STEPS_PER_CELL = 6.0


@inner
def diffused(values: Floats, mesh: Mesh, step: tuple[float, float], scheme: int, steps: int) -> tuple[Floats, float]:
    """(fields, nodes) an interval earlier, and the fewest steps with which the scheme is sound on it."""
    along = 0.5 * step[0] / mesh[0].spacing ** 2 if step[0] > 0 else 0.0
    across = 0.5 * step[1] / mesh[1].spacing ** 2 if step[1] > 0 else 0.0
    earlier = np.empty(values.shape)
    for field in range(len(values)):
        for n in range(0, values.shape[1], WIDTH):
            store(load(values, field, n), earlier, field, n)
    if scheme == CHESSBOARD:
        _chessboard(earlier, mesh, along, across, steps)
        return earlier, along + across
    _along_axis(earlier.ravel(), mesh[0].size, 1, along, scheme, steps)
    _along_axis(earlier.ravel(), mesh[1].size, mesh[0].size, across, scheme, steps)
    whole = max(along, across)
    if scheme == CRANK_NICOLSON:
        return earlier, math.sqrt(2 * whole) / 4  # a step may spread values over four cells
    return earlier, 2 * whole if scheme == EXPLICIT else whole


@inner
def _along_axis(values: Floats, size: int, stride: int, whole: float, scheme: int, steps: int) -> None:
    """Step every line of flat `values` that has `size` nodes, `stride` apart."""
    if whole == 0 or size < 3:
        return
    count = len(values) // size
    # Lanes hold neighbouring lines or, if lines are few, one line's nodes. Thomas's algorithm cannot use those.
    width = WIDTH if scheme == CRANK_NICOLSON or count >= 2 * WIDTH else 1
    lines, spare = _room_for(size, width), _room_for(size, width)
    for first in range(0, count, width):
        _copy_lines(values, lines, (size, stride, width), first, False)
        for n in range(0, size * width, WIDTH):
            store(load(lines, n), spare, n)
        if scheme == EXPLICIT:
            _explicit(lines, spare, size, width, whole, steps)
        elif scheme == CRANK_NICOLSON:
            _crank_nicolson(lines, spare, size, whole, steps)
        else:
            _hopscotch(lines, spare, size, width, whole, steps)
        _copy_lines(values, lines, (size, stride, width), first, True)


@inner
def _room_for(size: int, width: int) -> Floats:
    """Zeros for `lines`, and for the last lanes to run over. The first inner node starts a line of the cache."""
    room = np.zeros(size * width + 3 * WIDTH)
    return room[-(np.int64(room.ctypes.data) // 8 + width) % WIDTH :]


@lean
def _copy_lines(values: Floats, lines: Floats, shape: tuple[int, int, int], first: int, back: bool) -> None:
    """From `values` to `lines`, or back, for the lines from number `first` on."""
    size, stride, width = shape
    whole_lanes = size % WIDTH == 0 and stride == 1 if width == 1 else stride % WIDTH == 0
    for lane in range(1 if whole_lanes else min(width, len(values) // size - first)):
        start = (first + lane) // stride * stride * size + (first + lane) % stride
        for i in range(0, size, WIDTH // width if whole_lanes else 1):
            there, here = start + i * stride, i * width + lane
            if whole_lanes and back:
                store(load(lines, here), values, there)
            elif whole_lanes:
                store(load(values, there), lines, here)
            elif back:
                values[there] = lines[here]
            else:
                lines[here] = values[there]


@lean
def _blend(result: Floats, own: Floats, neighbours: Floats, size: int, width: int, a: float, b: float) -> None:
    """result_i = a own_i + b (neighbours_{i-1} + neighbours_{i+1}), between the edges."""
    last = (size - 1) * width
    edge = load(result, last)  # the last lanes may run over it
    before, here = load(neighbours, 0) if width == WIDTH else repeated(neighbours, 0), load(neighbours, width)
    for n in range(width, last, WIDTH):
        after = load(neighbours, n + WIDTH)
        beside = before + after if width == WIDTH else preceding(before, here) + following(here, after)
        store(a * load(own, n) + b * beside, result, n)
        before, here = here, after
    store(edge, result, last)


@lean
def _explicit(lines: Floats, copy: Floats, size: int, width: int, whole: float, steps: int) -> None:
    """u ← u + r δ²u, which is unstable for r over ½."""
    # Too few steps are made up here, to learn what every interval needs before they are refused.
    usual = min(whole / steps, 0.5) if steps else _EXPLICIT_RATIO
    steps = math.ceil(whole / usual)
    later, earlier = (copy, lines) if steps % 2 else (lines, copy)  # so that the last step writes to `lines`
    for taken in range(steps):
        ratio = min(usual, whole - taken * usual)  # the last step takes the rest, so no price jumps with their number
        _blend(earlier, later, later, size, width, 1 - 2 * ratio, ratio)
        later, earlier = earlier, later


@lean
def _crank_nicolson(lines: Floats, pivots: Floats, size: int, whole: float, steps: int) -> None:
    """(1 - a δ²) u' = (1 + b δ²) u, with a = r/2 - 1/12 and b = r/2 + 1/12, by Thomas's algorithm.

    The twelfths are Crandall's (1955) weights, which make it of fourth order in space. A user's steps may be long
    enough for the kink to oscillate, so the first of those is two implicit halves, with b = 1/12 (Rannacher's start).
    """
    halves = 2 if steps else 0
    if not steps:
        steps = math.ceil(min(whole / _CRANK_NICOLSON_RATIO, _STEPS_PER_CELL * math.sqrt(2 * whole)))
    ratio, last = whole / steps, (size - 1) * WIDTH
    a, pivot = ratio / 2 - 1 / 12, 0.0
    for n in range(WIDTH, last, WIDTH):
        pivot = 1 / (1 + 2 * a - a * a * pivot)
        pivots[n], pivots[n + 1] = pivot, a * pivot
    for solve in range(steps + halves // 2):
        b = 1 / 12 if solve < halves else ratio / 2 + 1 / 12
        below, here, solved = load(lines, 0), load(lines, WIDTH), load(lines, 0)
        for n in range(WIDTH, last, WIDTH):
            above = load(lines, n + WIDTH)
            solved = pivots[n + 1] * solved + pivots[n] * ((1 - 2 * b) * here + b * (below + above))
            store(solved, lines, n)
            below, here = here, above
        solved = load(lines, last)
        for n in range(last - WIDTH, 0, -WIDTH):
            solved = load(lines, n) + pivots[n + 1] * solved
            store(solved, lines, n)


@lean
def _hopscotch(lines: Floats, copy: Floats, size: int, width: int, whole: float, steps: int) -> None:
    """Every second node steps explicitly, then the rest implicitly from their new neighbours, and the two swap.

    Either half can go first. The two results have opposite errors that alternate from node to node, so this gives their
    mean. `lines` holds each node's value in the run where it goes first, and `copy` its value in the other run.
    A node's implicit step and its next, explicit one see the same neighbours, so they are one update (Gourlay, 1970).
    """
    usual = whole / (steps + steps % 2) if steps else _HOPSCOTCH_RATIO
    pairs, implicit, moving, fixed = math.ceil(whole / (2 * usual)), 0.0, lines, copy
    for step in range(2 * pairs + 1):
        left = whole / 2 - step // 2 * usual  # the last pair of steps takes the rest
        explicit = min(usual, left) if step < 2 * pairs else 0.0
        kept = (1 - 2 * explicit) / (1 + 2 * implicit)
        _blend(moving, moving, fixed, size, width, kept, implicit * kept + explicit)
        implicit, moving, fixed = explicit, fixed, moving
    for n in range(0, size * width, WIDTH):
        store(0.5 * (load(lines, n) + load(copy, n)), lines, n)


@lean
def _chessboard(values: Floats, mesh: Mesh, along: float, across: float, steps: int) -> None:
    """Hopscotch as Pietersz et al. ran it: on both axes at once, and with one colour of the chessboard first."""
    steps = steps or math.ceil((along + across) / _HOPSCOTCH_RATIO)
    steps = max(steps + steps % 2, 2)
    along, across, columns, rows = along / steps, across / steps, mesh[0].size, mesh[1].size
    edge = 1 if rows > 1 else 0
    for field in range(len(values)):
        for sweep in range(2 * steps):
            colour, is_implicit = (sweep + 1) // 2 % 2, sweep % 2 == 1
            keep = 1 / (1 + 2 * (along + across)) if is_implicit else 1 - 2 * (along + across)
            take = keep if is_implicit else 1.0
            for row in range(edge, rows - edge):
                first = 1 + (row + colour + mesh[0].low + mesh[1].low) % 2  # colours are counted from X = 0
                for n in range(row * columns + first, (row + 1) * columns - 1, 2):
                    neighbours = along * (values[field, n - 1] + values[field, n + 1])
                    neighbours += across * (values[field, n - edge * columns] + values[field, n + edge * columns])
                    values[field, n] = keep * values[field, n] + take * neighbours
