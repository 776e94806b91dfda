"""What every fit has. It solves for some unknowns, at which its residuals are zero.

The implicit function theorem takes a price's gradient through it, with no search and no further pass over the grid.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.grid.gradient import Gradient
from driftgrid.market.convention import Convention
from driftgrid.market.sensitivities import CurveRisk
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats

STEP = 1e-6  # relative, in a difference of formulas


class Jacobians(NamedTuple):
    """In a fit's unknowns."""

    price: Floats  # (unknowns,)
    residuals: Floats  # (residuals, unknowns)


class Fit:
    """Making one solves it."""

    setting: Setting
    calibration: Calibration
    is_calibrated = True  # rather than given by its own parameters

    @property
    def model(self) -> LiborMarketModel:
        return self.calibration.model

    def worst_residual(self, negligible: float) -> float:
        """As a normal volatility. Below what is `negligible`, it may be an upper bound."""
        return float(np.abs(self.calibration.residuals).max(initial=0.0)) if self.is_calibrated else 0.0

    @property
    def unknowns(self) -> Floats:
        """As fitted."""
        raise NotImplementedError

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        """The model, and its residuals up to a constant: to first order about the fit, unless asked for `exactly`."""
        raise NotImplementedError

    def jacobians(self, price: Gradient) -> Jacobians:
        raise NotImplementedError

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        """What the fit adds to the gradient of price - multipliers · residuals: in the curves, and in the quotes."""
        raise NotImplementedError


def as_given(model: LiborMarketModel, convention: Convention) -> Calibration:
    """That of a model that was fitted to no option."""
    none = np.zeros(0)
    return Calibration(model, Options(none, none, none, none, none, convention), none)


def vegas_of(options: Options) -> Floats:
    higher, lower = (replace(options, volatilities=options.volatilities * (1 + side * STEP)).prices for side in (1, -1))
    return np.asarray((higher - lower) / (2 * STEP * options.volatilities).clip(1e-300))
