"""The options on a deal's own swaps, at the prices that the market's swaptions give them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.bullets import Bullets, bullets_of
from driftgrid.calibration.basket.expansion import Guess, expanded
from driftgrid.calibration.basket.loading_adjustment import adjustment_for
from driftgrid.calibration.moments import RATE
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import InputError
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers, read_only, smallest
from driftgrid.numerics.compiler import kernel

FARTHEST_STRIKE = 3.0  # standard deviations; beyond, a price says little about a volatility
BOTH_SIDES = 0.2  # standard deviations from the money within which payer and receiver both count
_TODAY = np.zeros(1)
LOWEST_STRIKE = 0.75  # of the way down to the lowest rate that the model or the quotes can have


@dataclass(frozen=True, eq=False)
class Targets:
    options: Options  # with normal volatilities
    contract: Contract  # the options as the grid prices them, each on an annuity of 1
    exposures: Floats  # (options, forwards): of the par rates, to the log forwards
    setting: Setting
    adjustment: Floats | float = 1.0  # (forwards, 1): on Hull-White's loadings
    other_side: Floats | float = 0.0  # the weight of the option that is in the money
    both_sides: Contract | None = None  # `contract`, followed by those options in the money that have a weight
    loadings: Floats = field(init=False)  # (forwards, factors): as adjusted
    moves: Floats = field(init=False)  # (options, factors): the rates', for a unit of X
    clock: Floats = field(init=False)  # (options, factors): X's variance, for a level of 1

    def __post_init__(self) -> None:
        loadings = self.adjustment * self.setting.loadings
        vars(self).update(
            loadings=loadings, moves=self.exposures @ loadings, clock=self.setting.clock(self.options.expiries)
        )

    @cached_property
    def starts(self) -> Floats:
        """Of the intervals that end at the expiries."""
        return read_only(np.concatenate((_TODAY, self.options.expiries[:-1])))

    def opposites(self, dates: Integers) -> Contract:
        """The options at these dates that are in the money."""
        same = self.contract.at(dates)
        return replace(same, amounts=-same.amounts, annuities=-same.annuities)

    def guess(self) -> Guess:
        """What would meet the options, by an expansion."""
        options, contract, today = self.options, self.contract, self.setting.zero_volatility
        *found, beyond = expanded(
            (contract.amounts, contract.annuities, contract.first, today.discounts.copy()),
            (self.setting.weights, today.shift.copy(), self.loadings, self.clock, self.moves),
            np.array([options.expiries, options.rates, options.strikes, options.volatilities, options.prices]),
        )
        if beyond >= 0:
            raise InputError(
                f"The swaption that expires at {options.expiries[beyond]:.3g} years is dearer than a shift of "
                f"{today.shift[contract.first[beyond]]:.2%} allows. Use a larger shift."
            )
        return Guess(*found)


class Strikes(NamedTuple):
    """Where on a smile the options are struck, as distances from the money."""

    wanted: Floats
    sizes: Floats  # the rates' standard deviations
    room: Floats  # down to the lowest rate that the model or the quotes can have
    offsets: Floats  # those wanted, within reach
    nearness: Floats  # ½ at the money, and 0 where one side alone counts
    other_side: Floats  # see `Targets`


@kernel
def _on_the_smile(
    wanted: Floats, volatilities: Floats, expiries: Floats, room: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The sizes, offsets, nearness and other side of `Strikes`."""
    sizes, offsets, nearness, other_side = np.empty((4, len(wanted)))
    for j in range(len(wanted)):
        sizes[j] = size = volatilities[j] * math.sqrt(expiries[j])
        offsets[j] = min(max(wanted[j], -min(FARTHEST_STRIKE * size, LOWEST_STRIKE * room[j])), FARTHEST_STRIKE * size)
        nearness[j] = near = max(1 - abs(offsets[j]) / (BOTH_SIDES * size), 0.0) / 2
        other_side[j] = near**3 * (10 - 15 * near + 6 * near**2)  # ½ at the money, with two continuous derivatives
    return sizes, offsets, nearness, other_side


@dataclass(frozen=True, eq=False)
class Basket:
    """Co-terminals, with the market's swaptions that they come from."""

    targets: Targets
    bullets: Bullets
    swaptions: Options  # on the bullets in use
    plain: tuple[Floats, Floats]  # the amounts and annuities of their payers of strike zero
    strikes: Strikes | None  # None without a smile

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
    curves, today = setting.curves, setting.zero_volatility
    plain = swap.contract(*curves, plain=True)
    later = slice(plain.times.searchsorted(SAME_TIME, side="right"), None)
    expiries, first, rows = plain.times[later], plain.first[later], (plain.amounts[later], plain.annuities[later])
    bullets, on_smile = bullets_of(swap, rows, expiries, quotes, setting), None
    swaptions = above_zero(bullets.options(quotes))
    volatilities, excess = bullets.blend(swaptions.normal_volatilities)
    offsets = other_side = np.zeros(len(expiries))
    if quotes.has_smile:
        rates = bullets.own.table[:, 0, RATE]
        if deviations is not None:
            wanted = deviations * volatilities * np.sqrt(expiries)
        elif swap.strikes is not None:
            wanted = np.nan_to_num(swap.strikes[later] - rates)
        else:
            own = swap.contract(*curves)
            wanted = (own.amounts.dot(today.discounts) / own.annuities.dot(today.discounts))[later]
        room = rates + today.shift[first]
        if quotes.convention != NORMAL:
            room = np.minimum(room, bullets.room_below(quotes).min(axis=1))
        sizes, offsets, nearness, other_side = _on_the_smile(wanted, volatilities, expiries, room)
        on_smile = Strikes(wanted, sizes, room, offsets, nearness, other_side)
        swaptions = above_zero(bullets.options(quotes, offsets))
        volatilities, excess = bullets.blend(swaptions.normal_volatilities)
    rates, exposures, struck = _struck(
        expiries, first, *rows, today.discounts.copy(), setting.weights, offsets, other_side
    )
    contract = both_sides = Contract(plain.tenor, *struck, ONE_SWAP, 1.0)
    if len(both_sides) > len(rates):
        own_rows = [each[: len(rates)] for each in struck[2:]]
        contract = Contract(plain.tenor, expiries, first, own_rows[0], own_rows[1], own_rows[2], ONE_SWAP, 1.0)
    tenors = plain.tenor.times[-1] - plain.tenor.times[first]
    options = Options(expiries, tenors, rates, contract.strikes, volatilities, NORMAL)
    adjustment = adjustment_for(excess, expiries, exposures, setting) if bullets.several else 1.0
    targets = Targets(options, contract, exposures, setting, adjustment, other_side, both_sides)
    return Basket(targets, bullets, swaptions, rows, on_smile)


@kernel
def _struck(
    expiries: Floats,
    first: Integers,
    amounts: Floats,
    annuities: Floats,
    discounts: Floats,
    weights: Floats,
    offsets: Floats,
    other_side: Floats,
) -> tuple[Floats, Floats, tuple[Floats, Integers, Floats, Floats, Floats]]:
    """From payers of strike zero: their rates and exposures, and then the arrays of `Targets.both_sides`."""
    (count, dates), rows = amounts.shape, len(amounts)
    for j in range(count):
        rows += other_side[j] != 0
    rates, exposures, times, starts = (
        np.empty(count),
        np.empty((count, dates - 1)),
        np.empty(rows),
        np.empty(rows, np.int64),
    )
    struck, scaled, strikes, opposite = np.empty((rows, dates)), np.empty((rows, dates)), np.empty(rows), count
    for j in range(count):
        value = annuity = earlier = 0.0
        for k in range(dates):
            value, annuity = value + amounts[j, k] * discounts[k], annuity + annuities[j, k] * discounts[k]
        rates[j] = -value / annuity
        for k in range(dates - 1):  # a forward discounts every later flow, and at par those cancel the earlier ones
            earlier += (amounts[j, k] + rates[j] * annuities[j, k]) * discounts[k]
            exposures[j, k] = -weights[k] * earlier / annuity
        scale, row = (-1.0 if offsets[j] >= 0 else 1.0) / annuity, j  # payers at and above the money
        for side in range(2 if other_side[j] else 1):
            times[row], starts[row], strikes[row] = expiries[j], first[j], rates[j] + offsets[j]
            for k in range(dates):
                struck[row, k], scaled[row, k] = (
                    scale * (amounts[j, k] + strikes[row] * annuities[j, k]),
                    scale * annuities[j, k],
                )
            scale, row, opposite = -scale, opposite, opposite + side
    return rates, exposures, (times, starts, struck, scaled, strikes)


def above_zero(swaptions: Options) -> Options:
    if smallest(swaptions.volatilities) <= 0:
        expiry = swaptions.expiries[swaptions.volatilities.argmin()]
        raise InputError(f"The volatility at {expiry:.3g} years is zero. Give a quote above it.")
    return swaptions
