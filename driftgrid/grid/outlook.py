"""One exercise date as a reader sees it: the boundary, beside today's forward swap and the states that are likely."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftgrid.grid.boundary import Boundary, Swaps, swaps_at
from driftgrid.grid.surface import Surface
from driftgrid.numerics.arrays import Floats

LIKELY = 0.9  # the chance of the likely states, in the measure of `exercise_probabilities`
_QUANTILE, _RADIUS = 1.6449, math.sqrt(-2 * math.log(1 - LIKELY))  # that hold it, on a line and in a plane
_ANGLES = np.linspace(0, 2 * math.pi, 97)
_OFFSETS = np.linspace(-4, 4, 161)  # standard deviations


@dataclass(frozen=True, eq=False)
class Outlook:
    surface: Surface
    date: int  # the surface's, which counts today as 0
    on_dates: Boundary  # for exercise at the contract's dates alone
    lead: float
    shift_variances: Floats  # (factors,): see `american.py`

    @property
    def time(self) -> float:
        return float(self.surface.problem.times[self.date])

    @property
    def strike(self) -> float:
        return float(self.surface.contract.strikes[self.date - 1])

    @property
    def exercises_above(self) -> bool:
        """In the swap's rate. In its value, exercise is always above."""
        return bool(self.surface.contract.annuities[self.date - 1].sum() < 0)

    @cached_property
    def states(self) -> Floats:
        """(points, factors): the boundary, which inside a window is that of exercise on any day."""
        return self._continuous(self.on_dates.states)

    @cached_property
    def boundary(self) -> Swaps:
        if self.states is self.on_dates.states:
            return Swaps(self.on_dates.swap_rates, self.on_dates.swap_values, -self.on_dates.slopes)
        return self._swaps(self.states)

    @property
    def distances(self) -> Floats:
        """Of the boundary's points from the centre, where 1 is the edge of the likely states."""
        with np.errstate(all="ignore"):
            scores = np.where(self.states == 0, 0.0, self.states / self._deviations)
        return np.asarray(np.linalg.norm(scores, axis=1) / (_QUANTILE if scores.shape[1] == 1 else _RADIUS))

    @cached_property
    def forward(self) -> Swaps:
        """On today's curve."""
        return swaps_at(self.surface, self.date, None, self.lead)

    @cached_property
    def likely(self) -> Swaps:
        """At the edge of the likely states: two points in one factor, and a closed curve in two."""
        return self._swaps(self._edge(_QUANTILE if len(self._deviations) == 1 else _RADIUS))

    @cached_property
    def likely_range(self) -> Swaps:
        """The least and the most of each quantity, taken alone."""
        return Swaps._make(np.array([each.min(), each.max()]) for each in self._swaps(self._edge(_QUANTILE)))

    def where_worth(self, value: float) -> Swaps:
        """The boundary of a policy that exercises, at the contract's dates, once the swap is worth `value`.

        It has a point for each of the grid's own, which is NaN if the swap is worth that nowhere near.
        """
        states = self.on_dates.states
        if not (len(states) and np.isfinite(states).all() and math.isfinite(value) and self._deviations.any()):
            return Swaps._make(np.full((3, len(states)), np.nan))
        directions = self._inwards(self._deviations**2)
        lines = states[:, None] + _OFFSETS[:, None] * directions[:, None]
        values = swaps_at(self.surface, self.date, lines.reshape(-1, states.shape[1])).values.reshape(len(states), -1)
        offsets = np.array([np.interp(value, np.maximum.accumulate(row), _OFFSETS) for row in values])
        found = self._swaps(self._continuous(states + offsets[:, None] * directions))
        return Swaps._make(np.where(np.abs(offsets) < _OFFSETS[-1], found, np.nan))

    @property
    def _deviations(self) -> Floats:
        return np.sqrt(self.surface.problem.curve.variances[self.date, : len(self.shift_variances)])

    def _edge(self, radius: float) -> Floats:
        unit = [[-1.0], [1.0]] if len(self._deviations) == 1 else np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        return radius * self._deviations * unit

    def _swaps(self, states: Floats) -> Swaps:
        return swaps_at(self.surface, self.date, states, self.lead)

    def _inwards(self, variances: Floats) -> Floats:
        """(points, factors): one standard deviation into the exercise region, of a step with these variances."""
        normals = self.on_dates.normals
        sizes = np.sqrt(normals**2 @ variances)
        return np.asarray(normals * variances / np.where(sizes > 0, sizes, 1.0)[:, None])

    def _continuous(self, states: Floats) -> Floats:
        if not (self.shift_variances.any() and len(states) and np.isfinite(states).all()):
            return states
        return states + self._inwards(self.shift_variances)
