"""Quotes that are a model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, warn
from driftgrid.market.convention import NORMAL, Convention
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_USUAL_VOLATILITY, _MOST_VOLATILITY = 0.1, 0.25


@dataclass(frozen=True)
class HullWhite:
    """The short rate's normal `volatility`, σ in dr = (θ(t) - κ r) dt + σ dW. The `mean_reversion` beside it is κ.

    It serves wherever quotes do. With no `shift`, the model is Hull-White's exactly. With one, each forward starts with
    Hull-White's normal volatility, and then moves as a shifted lognormal one.
    """

    volatility: float
    convention: ClassVar[Convention] = NORMAL
    labels: ClassVar[tuple[str, ...]] = ("all",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "volatility", checks.number("volatility", self.volatility))
        if not 0 <= self.volatility <= _MOST_VOLATILITY:
            raise InputError(
                f"The Hull-White volatility is {self.volatility:g}. Pass a normal one from 0 to {_MOST_VOLATILITY:g}: "
                "100 bp is 0.01, or 1%."
            )
        if self.volatility > _USUAL_VOLATILITY:
            warn(
                f"The Hull-White volatility is {self.volatility:.1%}, or {1e4 * self.volatility:,.0f} bp a year. It is "
                "a normal one, and markets' are near 1%. Check that it is not Black's."
            )

    @property
    def volatilities(self) -> Floats:
        return np.array([self.volatility])

    @property
    def times(self) -> Floats:
        return np.zeros(1)

    def with_volatilities(self, volatilities: ArrayLike) -> "HullWhite":
        return HullWhite(float(checks.quotes(volatilities, 1)[0]))
