"""Where the holder is indifferent between exercising and holding on."""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.grid.mesh import origin_of
from driftgrid.grid.problem import TimeSlice
from driftgrid.grid.surface import Surface
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.lagrange import BEHIND, ROOM, root_in_cell

_TRUSTED = 4.0  # standard deviations, beyond the margin; farther out the mesh's edge biases the continuation value


class Boundary(NamedTuple):
    """Points of one date's boundary."""

    swap_rates: Floats  # (points,)
    swap_values: Floats  # (points,), in money at the swap's start
    states: Floats  # (points, factors)
    slopes: Floats  # (points,): the swap's first forward less its rate
    otherwise: float  # the swap value to exercise above if there are no points: always, or never
    normals: Floats  # (points, factors): the gradient in X of the gain from exercise


class Swaps(NamedTuple):
    """One date's swap in some states. Arrays are (points,)."""

    rates: Floats
    values: Floats  # in money at the swap's start
    slopes: Floats  # the curve's: the swap's rate less its first forward


def boundaries(surface: Surface, dates: Integers) -> list[Boundary]:
    """At these dates of the contract: one point in one factor, and any number along a curve in two."""
    wanted = set(dates + 1)
    return [_boundary(surface, time_slice) for time_slice in surface.slices() if time_slice.date in wanted][::-1]


def _boundary(surface: Surface, time_slice: TimeSlice) -> Boundary:
    problem, date = surface.problem, time_slice.date
    factors = problem.curve.loadings.shape[1]
    radii = _TRUSTED * np.sqrt(problem.curve.variances[date]) + problem.margins[:factors]
    radii[radii == 0] = 1.0
    nodes = _crossings(time_slice.gain, time_slice.mesh[0].size) + [axis.low for axis in time_slice.mesh]
    scaled = (nodes * [axis.spacing for axis in time_slice.mesh])[:, :factors] / radii
    distances = np.linalg.norm(scaled, axis=1)
    scaled = scaled[distances <= 1]
    if factors == 1 and len(scaled) == 0:
        return _out_of_reach(surface, time_slice)
    states = radii * (scaled[[distances[distances <= 1].argmin()]] if factors == 1 else _in_order(scaled))
    rates, values, slopes = swaps_at(surface, date, states)
    return Boundary(rates, values, states, -slopes, _at_centre(time_slice), _normals(time_slice, states))


def swaps_at(surface: Surface, date: int, states: Floats | None, lead: float = 0.0) -> Swaps:
    """At X = `states`, (points, factors), or else on today's curve. The values leave out a `lead`, in years."""
    right, contract = surface.problem.rows[date], surface.contract
    first = contract.first[right]
    first_bonds = np.eye(2, contract.tenor.periods + 1, first)
    amounts = np.vstack([contract.amounts[right], contract.annuities[right], first_bonds])
    if states is None:
        swaps, annuities, bonds, next_bonds = amounts @ surface.model.discounts[: amounts.shape[1], None]
    else:
        swaps, annuities, bonds, next_bonds = surface.deflated(amounts, date, states.T)
    rates, values = contract.strikes[right] - swaps / annuities, swaps / bonds
    if lead and contract.exercised_once:  # it lengthens the annuity, and hardly moves the rate
        notional = abs(amounts[0, first]) / (1 + lead / (contract.tenor.times[first + 1] - contract.tenor.times[first]))
        values = values * (1 - lead * notional * next_bonds / np.abs(annuities))
    return Swaps(rates, values, rates - (bonds / next_bonds - 1) / contract.tenor.accruals[first])


def _normals(time_slice: TimeSlice, states: Floats) -> Floats:
    """By central differences at the nearest nodes."""
    mesh, factors = time_slice.mesh[: states.shape[1]], states.shape[1]
    strides, spacings = np.array([1, mesh[0].size])[:factors], np.array([axis.spacing for axis in mesh])
    nodes = (np.rint(states / spacings).astype(int) - [axis.low for axis in mesh]) @ strides
    after, before = (time_slice.gain.take(nodes[:, None] + way * strides, mode="clip") for way in (1, -1))
    return np.asarray((after - before) / (2 * spacings))


def _at_centre(time_slice: TimeSlice) -> float:
    return -math.inf if time_slice.gain[origin_of(time_slice.mesh)] > 0 else math.inf


def _out_of_reach(surface: Surface, time_slice: TimeSlice) -> Boundary:
    """An infinite boundary, on the side that makes 'exercise beyond it' the right rule everywhere in reach."""
    value = _at_centre(time_slice)
    rate = -value * np.sign(surface.contract.annuities[surface.problem.rows[time_slice.date]].sum())
    state = rate * (-1 if surface.problem.curve.loadings.sum() < 0 else 1)
    return Boundary(np.array([rate]), np.array([value]), np.array([[state]]), np.zeros(1), value, np.zeros((1, 1)))


def _in_order(points: Floats) -> Floats:
    """Order the points of a curve along its main direction."""
    if len(points) < 2:
        return points
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    return points[np.argsort(points @ direction * (1 if direction[0] > direction[1] else -1))]


@kernel
def _crossings(gain: Floats, columns: int) -> Floats:
    """(points, 2): the zeros of flat `gain` along rows and columns, as fractional (column, row) indices."""
    rows = len(gain) // columns
    found, scratch = [], np.empty(ROOM)
    for node in range(len(gain)):
        row, column = divmod(node, columns)
        if BEHIND <= column < columns - BEHIND - 1 and (gain[node] > 0) != (gain[node + 1] > 0):
            found.append((column + root_in_cell(gain, node - BEHIND, 1, scratch), float(row)))
        if BEHIND <= row < rows - BEHIND - 1 and (gain[node] > 0) != (gain[node + columns] > 0):
            found.append((float(column), row + root_in_cell(gain, node - BEHIND * columns, columns, scratch)))
    points = np.empty((len(found), 2))
    for i in range(len(found)):
        points[i, 0], points[i, 1] = found[i]
    return points
