"""The swaptions of a matrix on a model's tenor, and their volatilities under trial parameters."""

import numpy as np

from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import period_swaps
from driftgrid.errors import InputError, warn
from driftgrid.market.convention import Convention
from driftgrid.market.curve import basis_over
from driftgrid.market.swaptions import SwaptionVolatilities, volatilities_at
from driftgrid.market.tenor import SAME_TIME, Tenor, label_of, locate
from driftgrid.model.humped import Humped, HumpedIntegrals
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats


class QuotedSwaptions:
    """At the money. `caplets` are the forwards' Black volatilities at the setting's shift, which every trial meets."""

    def __init__(self, setting: Setting, caplets: Floats, quotes: SwaptionVolatilities, fixed_period: float) -> None:
        checks.instance("swaptions", quotes, SwaptionVolatilities, "SwaptionVolatilities")
        tenor, shift = setting.tenor, float(setting.shift)
        expiries, tenors = _within(quotes, tenor)
        self.options, elasticities = _at_the_money(setting, quotes, expiries, tenors, fixed_period)
        self._convention = Convention("shifted", shift)
        self._market = self.options.implied(self.options.prices, self._convention)
        self._expiries, self._rows = np.unique(expiries, return_inverse=True)
        # Each expiry's swaps in a block of their own, so that one product serves all.
        self._places = np.arange(len(expiries)) - np.searchsorted(expiries, expiries)
        self._exposures = np.zeros((len(self._expiries), self._places.max() + 1, tenor.periods))
        self._exposures[self._rows, self._places] = elasticities * caplets
        self._integrals, self._fixings = HumpedIntegrals(tenor), tenor.fixings

    def volatilities(self, shape: Humped, correlation: Floats) -> tuple[Floats, Floats]:
        """By the model's own formula (3.5), and by the market swaption formula (3.17)."""
        covariances, variances = self._integrals(shape, correlation, self._expiries)
        own = self._fixings / variances.clip(1e-300) / self._expiries[:, None]
        formula = 1 / np.einsum("eii->ei", covariances).clip(1e-300)
        vectors = self._exposures * np.sqrt([own, formula])[:, :, None]
        squares = (vectors @ covariances * vectors).sum(axis=-1)[:, self._rows, self._places]
        return np.sqrt(squares[0]), np.sqrt(squares[1])

    def mean_squares(self, shape: Humped, correlation: Floats) -> tuple[float, float]:
        """Of the relative errors of both `volatilities`."""
        own, formula = (each / self._market - 1 for each in self.volatilities(shape, correlation))
        return float(own @ own) / len(own), float(formula @ formula) / len(own)

    def prices(self, shape: Humped, correlation: Floats) -> Floats:
        rates, own = self.options.rates, self.volatilities(shape, correlation)[0]
        return self._convention.time_values(rates, rates, own, self.options.expiries)


def one_period_volatilities(setting: Setting, quotes: SwaptionVolatilities, fixed_period: float) -> Floats:
    """Each forward's Black volatility at the shift, from the swaption on its period: section 3.4.5."""
    checks.instance("swaptions", quotes, SwaptionVolatilities, "SwaptionVolatilities")
    periods, period = np.diff(setting.tenor.times), checks.positive("fixed_period", fixed_period)
    if (other := np.abs(periods - period) > SAME_TIME).any():
        raise InputError(
            f"caps is None, so each forward must be a swap of one period, but fixed_period is {period:g} and the tenor "
            f"has a period of {periods[other][0]:.3g}. Pass a tenor with period={period:g}, or pass caps."
        )
    if (shortest := float(np.min(quotes.tenors))) > period + SAME_TIME:
        raise InputError(
            f"caps is None, and the shortest swap quoted is {label_of(shortest)}. Add swaptions on swaps of "
            f"{label_of(period)}, or pass caps."
        )
    live = np.flatnonzero(setting.tenor.fixings > SAME_TIME)
    options, elasticities = _at_the_money(setting, quotes, setting.tenor.fixings[live], periods[live], period)
    market = options.implied(options.prices, Convention("shifted", float(setting.shift)))
    # The elasticity is 1 unless a second curve adds a basis. A forward that fixes today takes the next one's
    # volatility.
    return np.pad(market / elasticities[np.arange(len(live)), live], (live[0], 0), mode="edge")


def _at_the_money(
    setting: Setting, quotes: SwaptionVolatilities, expiries: Floats, tenors: Floats, fixed_period: float
) -> tuple[Options, Floats]:
    """The swaptions, and (swaptions, forwards): the elasticity of each shifted swap rate to each shifted forward."""
    amounts, annuities = _swaps(setting, expiries, tenors, fixed_period)
    swaps = frozen_swap(amounts, annuities, setting.zero_volatility.discounts, setting.weights)
    rates, shift = -swaps.value / swaps.annuity, float(setting.shift)
    volatilities = volatilities_at(quotes, expiries, tenors, rates, rates)
    if volatilities.min() <= 0:
        raise InputError(
            f"The volatility at {expiries[volatilities.argmin()]:.3g} years is zero. Give a quote above it."
        )
    options = Options(expiries, tenors, rates, rates, volatilities, quotes.convention)
    if (beyond := options.prices > 0.9 * (rates + shift)).any():
        raise InputError(
            f"The swaption that expires at {expiries[beyond][0]:.3g} years is dearer than a shift of {shift:.2%} "
            "allows. Use a larger shift."
        )
    return options, swaps.exposures / (rates + shift)[:, None]


def _within(quotes: SwaptionVolatilities, tenor: Tenor) -> tuple[Floats, Floats]:
    """The expiries, in order, and the lengths of the swaptions that start and end on the tenor."""
    points = np.unique(np.column_stack([quotes.expiries, quotes.tenors]), axis=0)
    gaps = np.abs(points.cumsum(axis=1)[..., None] - tenor.times)
    inside = (gaps.min(axis=-1) <= SAME_TIME).all(axis=1) & (points > 2 * SAME_TIME).all(axis=1)
    if not inside.any():
        raise InputError(f"No swaption starts and ends on the dates of {tenor!r}. Pass a tenor that holds theirs.")
    if not inside.all():
        warn(
            f"{(~inside).sum()} of {len(points)} swaptions, such as {'x'.join(map(label_of, points[~inside][0]))}, "
            "do not start and end on the tenor's dates, and were left out."
        )
    return tenor.times[gaps[inside, 0].argmin(axis=-1)], points[inside, 1]


def _swaps(setting: Setting, expiries: Floats, lengths: Floats, fixed_period: float) -> tuple[Floats, Floats]:
    """The amounts and annuities, as in Contract, of payers of strike zero."""
    tenor, period = setting.tenor, checks.positive("fixed_period", fixed_period)
    if period < np.diff(tenor.times).min() - SAME_TIME:
        raise InputError(f"fixed_period is {period:g}, which is shorter than the tenor's periods. Pass a multiple.")
    floating = period_swaps(tenor, 0.0, 1.0, basis_over(tenor.times, setting.curve, setting.forward_curve)).amounts
    accrued = np.append(0.0, tenor.accruals.cumsum())
    amounts, annuities = np.zeros((2, len(expiries), len(accrued)))
    complaint = f"fixed_period is {period:g}, so a swap pays at {{time:g}} years. Pass a tenor that holds that date."
    for j, (expiry, length) in enumerate(zip(expiries, lengths, strict=True)):
        payments = expiry + np.arange(length, SAME_TIME, -period)[::-1]  # any short period comes first
        dates = locate(np.append(expiry, payments), tenor.times, complaint)
        amounts[j] = floating[dates[0] : dates[-1]].sum(axis=0)
        annuities[j, dates[1:]] = -np.diff(accrued[dates])
    return amounts, annuities
