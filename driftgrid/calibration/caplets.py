"""The caplets on a tenor, in the model and in the market, and what the fits to them share."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError
from driftgrid.grid.gradient import Gradient
from driftgrid.market.curve import basis_over
from driftgrid.market.formulas import black_time_value
from driftgrid.market.sensitivities import CurveRisk, raised, to_basis, to_ratios
from driftgrid.market.swaptions import SwaptionVolatilities, volatilities_at
from driftgrid.model.compounding import effective_times
from driftgrid.model.market_model import separable_volatility
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics.arrays import Floats

_RISE = 1e-7  # in rates, for a difference of formulas


class Caplets:
    """The caplets on a setting's tenor. Their rates are the forward curve's, at a fixed basis to the model's."""

    def __init__(self, setting: Setting, expiries: Floats | None = None, *, compounded: bool = False) -> None:
        """`expiries` are the fixing dates, if they come before the periods' starts.

        A `compounded` rate moves until its period ends. Its quote counts a third of that period, as the market's do.
        """
        self.model, self.accruals, times = setting.zero_volatility, setting.tenor.accruals, setting.tenor.times
        self.model_times = np.maximum(
            setting.tenor.fixings, 1e-6
        )  # over which a caplet's volatility gives its variance
        self.expiries = self.model_times if expiries is None else expiries
        if compounded:
            self.expiries = times[:-1] + np.diff(times) / 3
            self.model_times = effective_times(times[:-1], times[1:], setting.mean_reversion[0])
        self.basis = basis_over(setting.tenor.times, setting.curve, setting.forward_curve)
        self.rates = (self.basis * (1 + self.accruals * self.model.forwards) - 1) / self.accruals

    def time_values(self, strikes: Floats | float, volatilities: Floats) -> Floats:
        """In the model, per unit of annuity."""
        own_strikes = ((1 + self.accruals * strikes) / self.basis - 1) / self.accruals + self.model.shift
        deviations = volatilities * np.sqrt(self.model_times)
        return self.basis * black_time_value(self.model.forwards + self.model.shift, own_strikes, deviations)

    def strikes_for(self, strikes: tuple[float, ...], quotes: SwaptionVolatilities) -> Floats:
        """On a smile, whichever of a deal's strikes is nearest the money."""
        if not (strikes and quotes.has_smile):
            return self.rates
        return np.full_like(self.rates, min(strikes, key=lambda strike: abs(strike - self.rates.mean())))

    def quoted(self, quotes: SwaptionVolatilities, strikes: Floats) -> Options:
        """As one-period swaptions."""
        volatilities = volatilities_at(quotes, self.expiries, self.accruals, strikes, self.rates)
        return Options(self.expiries, self.accruals, self.rates, strikes, volatilities, quotes.convention)


def bisect(price: Callable[[Floats], Floats], targets: Floats, times: Floats, most: float = MAX_VOLATILITY) -> Floats:
    """The volatilities at which rising prices meet their targets."""
    low, high = np.zeros(len(targets)), np.full(len(targets), 0.999 * most)
    if (short := price(high) < targets).any():
        raise InputError(
            f"The option at {times[short][0]:.3g} years is dearer than this shift allows. Use a larger one."
        )
    for _ in range(48):
        enough = price(middle := (low + high) / 2) >= targets
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return low


def caplet_volatilities_bar(price: Gradient, setting: Setting) -> Floats:
    """The gradient in each forward's Black volatility, to which its loadings are proportional."""
    loadings_bar, units = price.loadings[0], separable_volatility(setting.fitted_to_caplets(1.0)).loadings
    return np.append((loadings_bar * units[: len(loadings_bar)]).sum(axis=1), np.zeros(len(units) - len(loadings_bar)))


def risk_by_period(by_period: Callable[[Setting], Floats], times: Floats, setting: Setting) -> CurveRisk:
    """Of terms that each read one period's growth and basis alone. One move of a curve then gives them all."""
    (curve, forward_curve), centre = raised(setting.curves, _RISE), by_period(setting)
    changes = by_period(replace(setting, curve=curve, forward_curve=forward_curve)) - centre
    risk = to_ratios(times[:-1], times[1:], -changes / (_RISE * np.diff(times)))
    if forward_curve is not None:
        changes = by_period(replace(setting, forward_curve=forward_curve)) - centre
        risk += to_basis(times[:-1], times[1:], changes / (_RISE * np.diff(times)))
    return risk
