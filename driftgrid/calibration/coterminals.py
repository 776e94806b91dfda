"""The market's swaptions on a deal's remaining dates, to which a model is fitted."""

from dataclasses import dataclass

import numpy as np

from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.numerics.arrays import Floats
from driftgrid.products.rights import Rights

_FARTHEST_STRIKE = 3.0  # standard deviations; beyond, a price says little about a volatility


@dataclass(frozen=True, eq=False)
class Coterminals:
    options: Options
    rights: Rights  # the options as the grid prices them, each on an annuity of 1
    exposures: Floats  # (options, forwards): of the par rates, to the log forwards

    def guess(self, setting: Setting) -> tuple[Floats, Floats]:
        """`first_guess`, at the shift of each swap's first forward."""
        return first_guess(self.options, setting.still.shift[self.rights.first])


def coterminals(own: Rights, market: Rights, setting: Setting, quotes: SwaptionVolatilities) -> Coterminals:
    """`market` holds the plain payers of strike zero on the dates of the deal's `own` rights."""
    discounts, later = setting.still.discounts, market.times > SAME_TIME
    amounts, annuities, first = market.amounts[later], market.annuities[later], market.first[later]
    swaps = frozen_swap(amounts, annuities, discounts, setting.weights)
    expiries, tenors = market.times[later], setting.tenor.times[-1] - setting.tenor.times[first]
    strikes = rates = -swaps.value / swaps.annuity
    volatilities = quotes.at(expiries, tenors, strikes, rates)
    if quotes.has_smile:
        # As far from the money as the deal's own swap, with its spread, fees and notionals.
        offsets = (own.amounts[later] @ discounts) / (own.annuities[later] @ discounts)
        scale = 1.0 if quotes.convention == NORMAL else np.abs(rates + quotes.convention.shift)
        reach = _FARTHEST_STRIKE * scale * volatilities * np.sqrt(expiries)
        strikes = rates + offsets.clip(-np.minimum(reach, 0.75 * (rates + setting.still.shift[first])), reach)
        volatilities = quotes.at(expiries, tenors, strikes, rates)
    if volatilities.min() <= 0:
        raise InputError(
            f"The volatility at {expiries[volatilities.argmin()]:.3g} years is zero. Give a quote above it."
        )
    # Payers at and above the money, and receivers below it.
    sizes = (np.where(strikes >= rates, -1.0, 1.0) / swaps.annuity)[:, None]
    amounts = sizes * (amounts + strikes[:, None] * annuities)
    rights = Rights(market.tenor, expiries, first, amounts, sizes * annuities, strikes, True, 1.0)
    options = Options(expiries, tenors, rates, strikes, volatilities, quotes.convention)
    return Coterminals(options, rights, swaps.exposures)


def first_guess(options: Options, shifts: Floats) -> tuple[Floats, Floats]:
    """The rates' deviations by Hagan's expansion, and the slope of a log price in a log deviation."""
    deviations = options.volatilities * np.sqrt(options.expiries)
    if options.convention != NORMAL:
        shift = options.convention.shift
        deviations = (
            deviations * np.sqrt((options.rates + shift) * (options.strikes + shift)) / (1 + deviations**2 / 24)
        )
    gaps = (options.rates - options.strikes) / deviations
    steepness = deviations * np.exp(-0.5 * gaps**2) / np.sqrt(2 * np.pi) / options.prices
    rates, strikes = options.rates + shifts, options.strikes + shifts
    if (beyond := options.prices > 0.9 * np.minimum(rates, strikes)).any():
        raise InputError(
            f"The swaption that expires at {options.expiries[beyond][0]:.3g} years is dearer than a shift of "
            f"{shifts[beyond][0]:.2%} allows. Use a larger shift."
        )
    lognormal = deviations / np.sqrt(rates * strikes)
    return rates * lognormal * (1 + lognormal**2 / 24), steepness
