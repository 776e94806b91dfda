"""The options on a deal's own swaps, at the prices that the market's swaptions give them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.bullets import Bullets, bullets_of
from driftgrid.calibration.basket.expansion import Guess, expanded
from driftgrid.calibration.basket.loading_adjustment import adjustment_for
from driftgrid.calibration.basket.market_swaps import own_swaps
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.numerics.arrays import Floats, Integers, smallest

FARTHEST_STRIKE = 3.0  # standard deviations; beyond, a price says little about a volatility
BOTH_SIDES = 0.2  # standard deviations from the money within which payer and receiver both count
LOWEST_STRIKE = 0.75  # of the way down to the lowest rate that the model or the quotes can have


@dataclass(frozen=True, eq=False)
class Targets:
    options: Options  # with normal volatilities
    contract: Contract  # the options as the grid prices them, each on an annuity of 1
    exposures: Floats  # (options, forwards): of the par rates, to the log forwards
    adjustment: Floats | float = 1.0  # (forwards, 1): on Hull-White's loadings
    other_side: Floats | float = 0.0  # the weight of the option that is in the money

    @cached_property
    def starts(self) -> Floats:
        """Of the intervals that end at the expiries."""
        return np.concatenate(([0.0], self.options.expiries[:-1]))

    def opposites(self, dates: Integers) -> Contract:
        """The options at these dates that are in the money."""
        same = self.contract.at(dates)
        return replace(same, amounts=-same.amounts, annuities=-same.annuities)

    def guess(self, setting: Setting) -> Guess:
        """What would meet the options, by an expansion."""
        options, contract, discounts = self.options, self.contract, setting.zero_volatility.discounts
        shifts, offsets = setting.zero_volatility.shift[contract.first], options.strikes - options.rates
        rates = options.rates + shifts
        if np.count_nonzero(beyond := options.prices > 0.9 * np.minimum(rates, rates + offsets)):
            raise InputError(
                f"The swaption that expires at {options.expiries[beyond][0]:.3g} years is dearer than a shift of "
                f"{shifts[beyond][0]:.2%} allows. Use a larger shift."
            )
        loadings = self.adjustment * setting.loadings
        return Guess(
            *expanded(
                (contract.amounts * discounts, contract.annuities * discounts, contract.first),
                (setting.weights, loadings, setting.clock(options.expiries), self.exposures @ loadings),
                (rates, offsets, options.volatilities * np.sqrt(options.expiries), options.prices),
            )
        )


class Strikes(NamedTuple):
    """Where on a smile the options are struck, as distances from the money."""

    wanted: Floats
    sizes: Floats  # the rates' standard deviations
    room: Floats  # down to the lowest rate that the model or the quotes can have

    @property
    def offsets(self) -> Floats:
        farthest = FARTHEST_STRIKE * self.sizes
        return np.minimum(np.maximum(self.wanted, -np.minimum(farthest, LOWEST_STRIKE * self.room)), farthest)

    def nearness(self, offsets: Floats) -> Floats:
        """½ at the money, and 0 where one side alone counts."""
        return np.maximum(1 - np.abs(offsets) / (BOTH_SIDES * self.sizes), 0.0) / 2


@dataclass(frozen=True, eq=False)
class Basket:
    """Co-terminals, with the market's swaptions that they come from."""

    targets: Targets
    bullets: Bullets
    swaptions: Options  # on the bullets in use
    plain: tuple[Floats, Floats]  # the amounts and annuities of their payers of strike zero
    strikes: Strikes | None  # None without a smile

    @property
    def reported(self) -> Options:
        """The targets as users see them: with the market's own tenors and quotes."""
        own, theirs, mean = self.targets.options, self.swaptions, self.bullets.mean
        return Options(
            own.expiries, mean(theirs.tenors), own.rates, own.strikes, mean(theirs.volatilities), theirs.convention
        )


def coterminals(
    swap: CallableSwap, setting: Setting, quotes: SwaptionVolatilities, deviations: float | None = None
) -> Basket:
    """The swaps have the deal's notionals, with no spread or fee, and are struck so many `deviations` from the money.

    By default that is none without a smile, and with one as far as the deal's own swaps are.
    """
    curves, discounts = (setting.curve, setting.forward_curve), setting.zero_volatility.discounts
    plain = swap.plain().contract(*curves)
    later = slice(np.count_nonzero(plain.times <= SAME_TIME), None)
    expiries, first = plain.times[later], plain.first[later]
    amounts, annuities = plain.amounts[later], plain.annuities[later]
    swaps = frozen_swap(amounts, annuities, discounts, setting.weights)
    rates, own_rates = -swaps.value / swaps.annuity, own_swaps(amounts, annuities, expiries, setting)
    bullets = bullets_of(swap, expiries, own_rates, quotes, setting)
    offsets, other_side, on_smile = np.zeros(len(rates)), np.zeros(len(rates)), None
    swaptions = above_zero(bullets.options(quotes))
    if quotes.has_smile:
        sizes = bullets.blend(swaptions.normal_volatilities).volatilities * np.sqrt(expiries)
        if deviations is None and swap.strikes is not None:
            wanted = np.nan_to_num(swap.strikes[later] - rates)
        elif deviations is None:
            own = swap.contract(*curves)
            wanted = (own.amounts[later] @ discounts) / (own.annuities[later] @ discounts)
        else:
            wanted = deviations * sizes
        room = rates + setting.zero_volatility.shift[first]
        if quotes.convention != NORMAL:
            room = np.minimum(room, bullets.room_below(quotes).min(axis=1))
        offsets = (on_smile := Strikes(wanted, sizes, room)).offsets
        swaptions, near = above_zero(bullets.options(quotes, offsets)), on_smile.nearness(offsets)
        other_side = near**3 * (10 - 15 * near + 6 * near**2)  # ½ at the money, with two continuous derivatives

    # Payers at and above the money, and receivers below it.
    strikes, scales = rates + offsets, (np.where(offsets >= 0, -1.0, 1.0) / swaps.annuity)[:, None]
    struck = scales * (amounts + strikes[:, None] * annuities)
    contract = Contract(plain.tenor, expiries, first, struck, scales * annuities, strikes, ONE_SWAP, 1.0)
    volatilities, excess = bullets.blend(swaptions.normal_volatilities)
    options = Options(expiries, plain.tenor.times[-1] - plain.tenor.times[first], rates, strikes, volatilities, NORMAL)
    adjustment = adjustment_for(excess, expiries, swaps.exposures, setting) if bullets.several else 1.0
    targets = Targets(options, contract, swaps.exposures, adjustment, other_side)
    return Basket(targets, bullets, swaptions, (amounts, annuities), on_smile)


def above_zero(swaptions: Options) -> Options:
    if smallest(swaptions.volatilities) <= 0:
        expiry = swaptions.expiries[swaptions.volatilities.argmin()]
        raise InputError(f"The volatility at {expiry:.3g} years is zero. Give a quote above it.")
    return swaptions
