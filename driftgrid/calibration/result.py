"""What a calibration holds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from driftgrid.market.convention import NORMAL, Convention
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats

SMILE_DEVIATIONS = (-1.0, -0.5, 0.0, 0.5, 1.0)
_CLOSE, _SECANT_STEPS = 1e-3, 3


@dataclass(frozen=True, eq=False)
class Options:
    """The market's options that a model is fitted to. Arrays have an entry for each."""

    expiries: Floats
    tenors: Floats
    rates: Floats  # at the money
    strikes: Floats
    volatilities: Floats
    convention: Convention

    @cached_property
    def prices(self) -> Floats:
        """Of the side that is out of the money, per unit of annuity."""
        return self.convention.time_values(self.rates, self.strikes, self.volatilities, self.expiries)

    @cached_property
    def normal_volatilities(self) -> Floats:
        return self.convention.as_normal(self.rates, self.strikes, self.volatilities, self.expiries)

    def implied(self, prices: Floats, convention: Convention) -> Floats:
        return convention.implied(prices, self.rates, self.strikes, self.expiries)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted `model`, and how it reprices each option that it was fitted to. Volatilities are of the quotes' kind."""

    model: LiborMarketModel
    _given: Options | Callable[[], Options] = field(repr=False)
    _found: Floats | Callable[[], Floats] = field(repr=False)  # the model's prices, or the pass that will find them
    _smile: Callable[[LiborMarketModel], Floats] | None = field(default=None, repr=False)

    @cached_property
    def _options(self) -> Options:
        return self._given() if callable(self._given) else self._given

    @cached_property
    def _prices(self) -> Floats:
        return self._found() if callable(self._found) else self._found

    @property
    def mean_reversion(self) -> Floats:
        """One per factor."""
        return separable_volatility(self.model).mean_reversion

    @property
    def expiries(self) -> Floats:
        return self._options.expiries

    @property
    def tenors(self) -> Floats:
        return self._options.tenors

    @property
    def strikes(self) -> Floats:
        return self._options.strikes

    @property
    def market_volatilities(self) -> Floats:
        return self._options.volatilities

    @cached_property
    def model_volatilities(self) -> Floats:
        options, errors = self._options, np.abs(self._prices - self._options.prices)
        if len(errors) == 0 or np.count_nonzero(errors < _CLOSE * options.prices) < len(errors):
            # A caplet that fixes today has no time value at any volatility.
            return np.where(errors == 0, options.volatilities, options.implied(self._prices, options.convention))
        # So near the quotes, three secant steps are exact to rounding, and a tenth of the cost of a search.
        volatilities, prices, found = options.volatilities, options.prices, (1 + _CLOSE) * options.volatilities
        for _ in range(_SECANT_STEPS):
            trial = options.convention.time_values(options.rates, options.strikes, found, options.expiries)
            moves = (self._prices - trial) * (found - volatilities) / np.where(trial == prices, np.inf, trial - prices)
            volatilities, prices, found = found, trial, found + moves
        return found

    @cached_property
    def residuals(self) -> Floats:
        """The model's less the market's, as normal volatilities."""
        if self._options.convention == NORMAL:
            return self.model_volatilities - self.market_volatilities
        return self._options.implied(self._prices, NORMAL) - self._options.normal_volatilities

    @cached_property
    def smile_residuals(self) -> Floats:
        """(options, 5): `residuals` at strikes of -1, -½, 0, ½ and 1 standard deviations from the money.

        A fit to the whole smile has nine columns, from -2 to 2. With no smile in the quotes, there are none.
        """
        return np.zeros((len(self.expiries), 0)) if self._smile is None else self._smile(self.model)


def with_smile(calibration: Calibration, residuals: Callable[[LiborMarketModel], Floats]) -> Calibration:
    """`residuals` gives the `smile_residuals`, if they are ever asked for."""
    return Calibration(calibration.model, calibration._given, calibration._found, residuals)
