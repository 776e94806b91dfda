"""Each kind of fit as equations: unknowns that give a model, and misses that the fit has made zero.

The implicit function theorem then takes a gradient through the fit, with no search and no further pass over the grid.
"""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs_adjoint import Pullback
from driftgrid.grid.gradient import Gradient
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats

STEP = 1e-6  # relative, in a difference of formulas


class Slopes(NamedTuple):
    price: Floats  # (unknowns,)
    residuals: Floats  # (misses, unknowns)


class Equations(Protocol):
    unknowns: Floats  # as fitted

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        """The model, and its misses up to a constant: to first order about the fit, unless asked for `exactly`."""

    def slopes(self, price: Gradient, times: Floats) -> Slopes:
        """In the unknowns. `price` is the gradient of a contract with dates at `times`."""

    def pull_back(self, price: Gradient, times: Floats, multipliers: Floats, onto: Pullback) -> Floats:
        """Add what the fit contributes to the slopes in the curves, and return the gradient in the quotes."""


def vegas_of(options: Options) -> Floats:
    """The slopes of their prices in their volatilities."""
    higher, lower = (replace(options, volatilities=options.volatilities * (1 + side * STEP)).prices for side in (1, -1))
    return np.asarray((higher - lower) / (2 * STEP * options.volatilities).clip(1e-300))
