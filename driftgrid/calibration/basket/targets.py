"""The options on a deal's own swaps, at the prices that the market's swaptions give them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from driftgrid.calibration.basket.bullets import Bullets, QuoteKind, blended, bullets_from, quoted_at
from driftgrid.calibration.basket.expansion import Guess, expanded
from driftgrid.calibration.basket.loading_adjustment import adjustment_for
from driftgrid.calibration.basket.market_swaps import SwapMarket, swap_market
from driftgrid.calibration.moments import RATE
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.contract.legs import CallableSwap, CallsTable, delivered_arrays
from driftgrid.errors import InputError
from driftgrid.market.convention import NORMAL
from driftgrid.market.cube import CubeTable
from driftgrid.market.swaptions import QUIET_EXTENSION, SwaptionVolatilities, table_of
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers, read_only, smallest
from driftgrid.numerics.compiler import borrowed, inner, kernel, lean
from driftgrid.numerics.linear import count_below

FARTHEST_STRIKE = 3.0  # standard deviations; beyond, a price says little about a volatility
BOTH_SIDES = 0.2  # standard deviations from the money within which payer and receiver both count
_TODAY, _OWN = np.zeros(1), np.zeros(0)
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


@inner
def _on_the_smile(wanted: Floats, volatilities: Floats, expiries: Floats, room: Floats) -> Strikes:
    table = np.empty((4, len(wanted)))
    sizes, offsets, nearness, other_side = table[0], table[1], table[2], table[3]
    for j in range(len(wanted)):
        sizes[j] = size = volatilities[j] * math.sqrt(expiries[j])
        offsets[j] = min(max(wanted[j], -min(FARTHEST_STRIKE * size, LOWEST_STRIKE * room[j])), FARTHEST_STRIKE * size)
        nearness[j] = near = max(1 - abs(offsets[j]) / (BOTH_SIDES * size), 0.0) / 2
        other_side[j] = near**3 * (10 - 15 * near + 6 * near**2)  # ½ at the money, with two continuous derivatives
    return Strikes(wanted, sizes, room, offsets, nearness, other_side)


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
    today, convention = setting.zero_volatility, quotes.convention
    swap.knots(*setting.curves)  # which checks their reach
    kind = QuoteKind(quotes.absolute, convention.kind == "normal", float(convention.shift))
    given = _OWN if swap.strikes is None else swap.strikes.copy()
    bullets, plain, quoted, (volatilities, excess), on_smile, (rates, exposures, struck), is_usual = _coterminals(
        swap.table,
        swap_market(swap.quoted, quotes, setting),
        (table_of(quotes), kind),
        (today.discounts.copy(), setting.weights, today.shift.copy()),
        (quotes.has_smile, math.nan if deviations is None else deviations, given),
    )
    for offsets in () if is_usual else (None, on_smile.offsets):  # these steps say what is wrong
        bullets.blend(above_zero(bullets.options(quotes, offsets)).normal_volatilities)
    swaptions = Options(bullets.flat[0], bullets.flat[1], bullets.flat[2], quoted[0], quoted[1], convention)
    (times, first, amounts, annuities, strikes), n = struck, len(rates)
    contract = both_sides = Contract(swap.tenor, times, first, amounts, annuities, strikes, ONE_SWAP, 1.0)
    if len(times) > n:
        contract = Contract(swap.tenor, times[:n], first[:n], amounts[:n], annuities[:n], strikes[:n], ONE_SWAP, 1.0)
    tenors = swap.tenor.times.item(-1) - swap.tenor.times.take(contract.first)
    options = Options(bullets.expiries, tenors, rates, contract.strikes, volatilities, NORMAL)
    adjustment = adjustment_for(excess, bullets.expiries, exposures, setting) if bullets.several else 1.0
    targets = Targets(options, contract, exposures, setting, adjustment, on_smile.other_side, both_sides)
    return Basket(targets, bullets, swaptions, plain, on_smile if quotes.has_smile else None)


@kernel
def _coterminals(
    swap: CallsTable,
    market: SwapMarket,
    quotes: tuple[CubeTable, QuoteKind],
    today: tuple[Floats, Floats, Floats],
    smile: tuple[bool, float, Floats],
) -> tuple[Any, ...]:
    """The arrays of a `Basket`, and whether there is nothing to refuse or to warn of.

    today: the discount factors, `Setting.weights` and the shifts.
    smile: whether there is one, and what `_distances` needs.
    """
    swap, market, (cube, kind), (discounts, weights, shifts) = borrowed(swap), borrowed(market), borrowed(quotes), today
    times, first, amounts, annuities, _ = delivered_arrays(swap, True, market.curve, market.forward_curve)
    start = count_below(times, SAME_TIME * (1 + 1e-15))
    expiries, first, amounts, annuities = times[start:], first[start:], amounts[start:], annuities[start:]
    bullets = bullets_from(swap.floating, swap.rights[0], amounts, annuities, expiries, discounts, market)
    zeros = np.zeros(len(expiries))
    on_smile, is_usual = Strikes(zeros, zeros, zeros, zeros, zeros, zeros), _is_quoted(bullets, cube)
    for is_last in (not smile[0], True):  # at the money, and then at the strikes
        strikes, quoted, normal = quoted_at(bullets, cube, kind, on_smile.offsets)
        volatilities, excess, _, raised = blended(bullets, normal)
        for volatility in normal:
            is_usual = is_usual and volatility > 0 and raised < 0
        if is_last:
            break
        wanted = _distances(swap, market, discounts, bullets, volatilities, smile[1], smile[2])
        on_smile = _on_the_smile(wanted, volatilities, expiries, _room_below(bullets, kind, shifts, first))
    struck = _struck(expiries, first, amounts, annuities, discounts, weights, on_smile.offsets, on_smile.other_side)
    return bullets, (amounts, annuities), (strikes, quoted), (volatilities, excess), on_smile, struck, is_usual


@lean
def _is_quoted(bullets: Bullets, cube: CubeTable) -> bool:
    """Whether the quotes reach far enough in expiry and tenor to bring no warning."""
    for n in range(bullets.flat.shape[1]):
        for row, axis in enumerate((cube.expiries, cube.tenors)):
            if len(axis) > 1 and bullets.flat[row, n] > axis[-1] + QUIET_EXTENSION:
                return False
    return True


@inner
def _distances(
    swap: CallsTable,
    market: SwapMarket,
    discounts: Floats,
    bullets: Bullets,
    volatilities: Floats,
    deviations: float,
    strikes: Floats,
) -> Floats:
    """From the money: so many `deviations`; if that is NaN, those of `CallableSwap.strikes`; or else the deal's own."""
    _, _, amounts, annuities, _ = delivered_arrays(swap, False, market.curve, market.forward_curve)
    wanted, start = np.empty(len(volatilities)), len(amounts) - len(volatilities)
    for j in range(len(wanted)):
        if not math.isnan(deviations):
            wanted[j] = deviations * volatilities[j] * math.sqrt(bullets.expiries[j])
        elif len(strikes):
            wanted[j] = 0.0 if math.isnan(strikes[start + j]) else strikes[start + j] - bullets.own.table[j, 0, RATE]
        else:
            value = annuity = 0.0
            for k in range(len(discounts)):
                value += amounts[start + j, k] * discounts[k]
                annuity += annuities[start + j, k] * discounts[k]
            wanted[j] = value / annuity
    return wanted


@inner
def _room_below(bullets: Bullets, kind: QuoteKind, shifts: Floats, first: Integers) -> Floats:
    """`Strikes.room`. Lognormal quotes set a limit for each bullet, as in `Bullets.room_below`."""
    room = np.empty(len(first))
    for j in range(len(first)):
        room[j] = bullets.own.table[j, 0, RATE] + shifts[first[j]]
    for n in range(0 if kind.is_normal else len(bullets.rows)):
        room[bullets.rows[n]] = min(room[bullets.rows[n]], (bullets.flat[2, n] + kind.shift) * bullets.flat[3, n])
    return room


@inner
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
