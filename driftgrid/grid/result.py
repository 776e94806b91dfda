"""What a grid price holds."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats, Immutable, read_only
from driftgrid.products.rights import Rights

if TYPE_CHECKING:
    from driftgrid.grid.boundary import Boundary
    from driftgrid.grid.engine import Induction

_BOUNDARY_MARGIN_YEARS = 1.0


class GridResult(Immutable):
    """A price, with details that are each computed when first read.

    Every detail has an entry per exercise date (for a cap or floor, per fixing).
    """

    value: float
    _rights: Rights
    _model: LiborMarketModel
    _grid: Grid

    def __init__(self, rights: Rights, model: LiborMarketModel, grid: Grid) -> None:
        self._set(_rights=rights, _model=model, _grid=grid)
        options = rights.position * self._induction(rights).value() if rights.exclusive else float(self.europeans.sum())
        self._set(value=rights.held + options)

    @property
    def exercise_times(self) -> Floats:
        return self._rights.times.copy()

    @cached_property
    def europeans(self) -> Floats:
        """Today's value of the right to exercise at that date alone: the co-terminal swaptions, or the caplets."""
        rights = self._rights
        values = (
            self._induction(rights).europeans()
            if rights.exclusive
            else [self._induction(each).value() for each in self._parts()]
        )
        return read_only(np.multiply(rights.position, values))

    @cached_property
    def exercise_probabilities(self) -> Floats:
        """The chance of exercise then, with the bond that matures at the swap's (or caplet's) end as numeraire."""
        from driftgrid.grid.probabilities import exercise_probabilities

        return read_only(
            np.concatenate([[], *(exercise_probabilities(self._induction(part)) for part in self._parts())])
        )

    @cached_property
    def exercise_boundary(self) -> Floats | tuple[Floats, ...]:
        """The par rate of the remaining swap at which the holder is indifferent. A payer exercises above it.

        In one factor, a number per date; it is infinite if the decision is the same in every state within reach. In
        two factors, an array per date of the rates along the boundary curve, which is empty in that case.
        """
        return self._per_date([boundary.swap_rates for boundary in self._boundaries])

    @cached_property
    def exercise_boundary_values(self) -> Floats | tuple[Floats, ...]:
        """The swap's value to the holder at the points of `exercise_boundary`, in money at the swap's start."""
        return self._per_date([boundary.swap_values for boundary in self._boundaries])

    @cached_property
    def exercise_boundary_states(self) -> Floats | tuple[Floats, ...]:
        """The Markov factor X at the points of `exercise_boundary`. In two factors each date's shape is (points, 2)."""
        return self._per_date([boundary.states for boundary in self._boundaries])

    @cached_property
    def _boundaries(self) -> "list[Boundary]":
        from driftgrid.grid.boundary import boundaries

        return [each for part in self._parts() for each in boundaries(self._induction(part, _BOUNDARY_MARGIN_YEARS))]

    def _per_date(self, points: list[Floats]) -> Floats | tuple[Floats, ...]:
        if self._model.volatility.factors == 1:
            return read_only(np.array(points, dtype=float).ravel())
        return tuple(map(read_only, points))

    def _parts(self) -> list[Rights]:
        rights = self._rights
        return [rights] if rights.exclusive else [rights.only(j) for j in range(len(rights))]

    def _induction(self, rights: Rights, margin_years: float = 0.0) -> "Induction":
        from driftgrid.grid.engine import Induction

        return Induction(rights, self._model, self._grid, margin_years)

    def __repr__(self) -> str:
        return f"<GridResult of value {self.value:.8g}>"
