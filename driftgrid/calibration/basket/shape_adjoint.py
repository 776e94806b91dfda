"""The adjoint of `shape.py`, which defines the symbols, by the implicit function theorem.

Each expiry has two equations. Its rate has the deviation that was asked for with the unscaled loadings, or else its
level is at the floor. It has that deviation with the scaled loadings too, or else its scale cannot move.

Write these as F(z) = deviations², for the squared levels and the scales z. The multipliers λ solve (∂F/∂z)ᵀ λ = z_bar.
Then a deviation's adjoint is 2 λ × deviation, and that of any other input p is -λ · ∂F/∂p.
"""

import numpy as np

from driftgrid.calibration.basket.shape import LOWEST_LEVEL, LOWEST_SCALE, Shape
from driftgrid.calibration.basket.targets import Targets
from driftgrid.numerics.arrays import Floats

_ROUNDING = 1 + 1e-6  # a level or a scale within this factor of its floor is at the floor


class ShapeAdjoints:
    def __init__(self, shape: Shape, targets: Targets) -> None:
        self.shape, self.exposures, self.loadings = shape, targets.exposures, targets.loadings
        first, squares, clock = targets.contract.first, shape.levels**2, targets.clock
        pieces, earlier = np.diff(clock, axis=0, prepend=0.0), np.tri(len(first))
        self.variances = np.cumsum(squares[:, None] * pieces, axis=0)
        self.moves = targets.moves
        self.level_jacobian = earlier * (self.moves**2 @ pieces.T)  # (equations, squared levels)
        self.is_free = self.is_met = np.ones(len(first), dtype=bool)
        if not shape.bends:
            return
        floors = np.tril(LOWEST_LEVEL**2 * pieces[:, 0] / np.roll(clock[:, :1], 1, axis=0), -1)
        self.is_free, own = squares > _ROUNDING * floors @ squares, np.eye(len(first))
        self.level_jacobian = np.where(self.is_free[:, None], self.level_jacobian, own - floors)

        forwards = np.arange(len(self.loadings))[:, None]
        self.groups = (first <= forwards) & (forwards < np.append(first[1:], len(forwards)))  # (forwards, scales)
        above_floor = shape.scales[first, 0] > _ROUNDING * LOWEST_SCALE
        self.is_scaled = above_floor & self.groups.any(axis=0)
        self.is_met = self.is_scaled | (above_floor & self.is_free)
        self.scaled_moves = self.exposures @ (shape.scales * self.loadings)
        scale_jacobian = 2 * (self.exposures * ((self.scaled_moves * self.variances) @ self.loadings.T)) @ self.groups
        self.scaled_scale_jacobian = np.where(self.is_scaled[:, None], scale_jacobian, own)
        self.scaled_level_jacobian = self.is_scaled[:, None] * earlier * (self.scaled_moves**2 @ pieces.T)

    def by_deviation(self, squares_bar: Floats, loadings_bar: Floats) -> Floats:
        """(prices, deviations): the deviations' adjoints, a row for each price. The loadings are the final ones."""
        unscaled, scaled = self._multipliers(squares_bar, loadings_bar)
        return np.asarray(2 * self.shape.deviations * (unscaled + scaled))

    def with_deviations_held(self, squares_bar: Floats, loadings_bar: Floats) -> tuple[Floats, Floats]:
        """The gradients of one price in the exposures, and in the adjusted loadings."""
        unscaled, scaled = (each[0, :, None] for each in self._multipliers(squares_bar[None], loadings_bar[None]))
        moves_bar = -2 * unscaled * self.moves * self.variances
        exposures_bar, adjusted_bar = moves_bar @ self.loadings.T, self.exposures.T @ moves_bar
        if self.shape.bends:
            moves_bar = -2 * scaled * self.scaled_moves * self.variances
            exposures_bar += moves_bar @ (self.shape.scales * self.loadings).T
            loadings_bar = loadings_bar + self.exposures.T @ moves_bar
        return exposures_bar, adjusted_bar + self.shape.scales * loadings_bar

    def _multipliers(self, squares_bar: Floats, loadings_bar: Floats) -> tuple[Floats, Floats]:
        """λ, for the equations with unscaled loadings and for those with scaled ones."""
        scaled = np.zeros(squares_bar.shape)
        if self.shape.bends:
            scales_bar = (loadings_bar * self.loadings).sum(axis=2) @ self.groups
            scaled = self.is_scaled * np.linalg.solve(self.scaled_scale_jacobian.T, scales_bar.T).T
            squares_bar = squares_bar - scaled @ self.scaled_level_jacobian
        return self.is_free * np.linalg.solve(self.level_jacobian.T, squares_bar.T).T, scaled
