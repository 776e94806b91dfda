"""What a fit takes as given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from driftgrid.grid.settings import Grid
from driftgrid.market.curve import Curve
from driftgrid.market.tenor import Tenor
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Setting:
    tenor: Tenor
    curve: Curve
    forward_curve: Curve | None
    shift: Floats
    directions: Floats  # (forwards, factors)
    mean_reversion: Floats  # (factors,)
    fits_reversion: bool
    grid: Grid

    def model(self, volatility: SeparableVolatility) -> LiborMarketModel:
        return LiborMarketModel(self.curve, volatility, self.shift, forward_curve=self.forward_curve)

    def fitted_to_caplets(self, volatilities: Floats | float) -> LiborMarketModel:
        return self.model(
            SeparableVolatility.from_caplets(self.tenor, volatilities, self.mean_reversion, directions=self.directions)
        )

    @cached_property
    def still(self) -> LiborMarketModel:
        """The model with no volatility, for its forwards and discount factors."""
        return self.fitted_to_caplets(0.0)

    @cached_property
    def weights(self) -> Floats:
        """δ(L + α)/(1 + δL)."""
        accruals, model = self.tenor.accruals, self.still
        return accruals * (model.forwards + model.shift) / (1 + accruals * model.forwards)

    @cached_property
    def loadings(self) -> Floats:
        """Those with which every forward moves as in Hull-White today, for a level of 1."""
        times, kappa = self.tenor.times[:, None], self.mean_reversion
        lengths = np.diff(times, axis=0)
        decay = np.where(kappa == 0, lengths, -np.expm1(-kappa * lengths) / np.where(kappa == 0, 1.0, kappa))
        loadings: Floats = self.directions * np.exp(-kappa * times[:-1]) * decay / self.weights[:, None]
        return loadings

    def with_mean_reversion(self, kappa: float) -> "Setting":
        return self.with_factors(np.full(len(self.mean_reversion), kappa), self.directions)

    def with_factors(self, mean_reversion: Floats, directions: Floats) -> "Setting":
        """It shares what follows from the curves alone."""
        other = replace(self, mean_reversion=mean_reversion, directions=directions, fits_reversion=False)
        vars(other).update(still=self.still, weights=self.weights)
        return other
