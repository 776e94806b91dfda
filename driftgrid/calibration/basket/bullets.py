"""The bullet decomposition: a deal's swap as a sum of market swaps, whose quotes give its rate's volatility.

At each expiry, the swap that is delivered is a sum of bullet swaps that start at once and end where its notional steps.
A step up, or a late start, is a bullet sold. Bullet i's quote implies a constant Hull-White level σ_i, its *multiple*.
In one factor the bullets' deviations add, so the deal's own swap has the multiple

    σ = Σ_i share_i σ_i,    share_i ∝ notional_i × annuity_i × the volatility of rate i along the deal's rate.

`market_swaps.py` converts between multiples and normal volatilities. Tables are (expiries, bullets).
"""

import math
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.basket.market_swaps import (
    SwapMarket,
    Swaps,
    bent,
    interpolated_swaps,
    own_swaps,
    swap_market,
)
from driftgrid.calibration.moments import ANNUITY, BEND, BY_FACTOR, RATE, SIZE
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap, periods_of
from driftgrid.errors import warn
from driftgrid.market.cube import CubeTable, read_rows
from driftgrid.market.formulas import normal_deviation
from driftgrid.market.plane import sums
from driftgrid.market.swaptions import SwaptionVolatilities, volatilities_at
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.numerics.compiler import borrowed, inner, kernel
from driftgrid.numerics.linear import count_below

# A bullet sold for under a year is shorter than swaptions are quoted, so the model speaks for it. From two years on,
# its quote does.
_SHORTEST_SOLD, _FULLY_QUOTED = 1.0, 2.0
# Bullets sold could cancel all the volatility of those bought, so the deal keeps this fraction of their multiple.
LEAST_MULTIPLE = 0.25
_HARMLESS = 1e-4  # the volatility of a bullet that is not in use, whose logarithm must be finite


class Blend(NamedTuple):
    """What the bullets' quotes make of the deal's own swap, at each expiry.

    The growth of X's variance sets the continuation value. If it is to grow as in the bought bullets' own fits, so that
    the mean reversion has one meaning for every deal, the loadings must supply an `excess` of log volatility.
    """

    volatilities: Floats  # normal
    excess: Floats  # up to a constant


class Bullets(NamedTuple):
    """Arrays are (expiries, bullets), and mean nothing outside `used`."""

    used: Flags
    expiries: Floats  # one for each row
    tenors: Floats
    swaps: Swaps
    own: Swaps  # one at each expiry
    bought: Floats  # each bought bullet's share of their risk
    shares: Floats  # each bullet's share of the deal's multiple
    risks: Floats  # each bullet's risk, over the net sum of them
    rows: Integers  # the expiry of each bullet in use
    flat: Floats  # (5, bullets in use): their expiries, tenors, rates, `ratios` and `bought`
    several: bool  # whether the notional ever steps down before the end

    @property
    def ratios(self) -> Floats:
        """In the model: the volatility of the deal's rate over the bullet's."""
        return self.own.sizes / self.swaps.sizes

    def options(self, quotes: SwaptionVolatilities, offsets: Floats | None = None) -> Options:
        """The bullets in use, flat. They reach their strikes just as the deal's rate is `offsets` from the money."""
        expiries, tenors, rates = self.flat[0], self.flat[1], self.flat[2]
        strikes = rates if offsets is None else rates + offsets[self.rows] / self.flat[3]
        volatilities = volatilities_at(quotes, expiries, tenors, strikes, rates)
        return Options(expiries, tenors, rates, strikes, volatilities, quotes.convention)

    def mean(self, flat: Floats) -> Floats:
        """Over the bullets bought."""
        return sums(self.rows, self.flat[4] * flat, len(self.used))

    def blend(self, normal: Floats) -> Blend:
        """From the normal volatilities of the bullets in use."""
        volatilities, excess, _, raised = _blended(self, normal)
        if raised >= 0:
            warn(
                f"At {self.expiries[raised]:.3g} years, the quotes leave the deal's later periods almost "
                "no volatility, so it was raised. Check the quotes of that expiry."
            )
        return Blend(volatilities, excess)

    def shares_taken(self, normal: Floats) -> Floats:
        """Those with which `blend` weighs the bullets. They differ from `shares` where it warns."""
        return _blended(self, normal)[2]

    def room_below(self, quotes: SwaptionVolatilities) -> Floats:
        """How far the deal's rate can fall before each bullet's reaches the least that lognormal quotes allow."""
        return np.where(self.used, (self.swaps.rates + quotes.convention.shift) * self.ratios, np.inf)

    def table_of(self, flat: Floats) -> Floats:
        """Spread the bullets in use over a table."""
        table = np.full(self.used.shape, _HARMLESS)
        table[self.used] = flat
        return table


class QuoteKind(NamedTuple):
    is_absolute: bool  # in its strikes
    is_normal: bool
    shift: float


@inner
def quoted_at(bullets: Bullets, cube: CubeTable, kind: QuoteKind, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """The strikes, volatilities and normal volatilities of `Bullets.options`."""
    expiries, tenors, rates, ratios = bullets.flat[0], bullets.flat[1], bullets.flat[2], bullets.flat[3]
    strikes, wanted, normal = np.empty(len(rates)), np.empty((len(rates), 1)), np.empty(len(rates))
    for n in range(len(rates)):
        strikes[n] = rates[n] + offsets[bullets.rows[n]] / ratios[n]
        wanted[n, 0] = strikes[n] if kind.is_absolute else strikes[n] - rates[n]
    quoted = read_rows(cube, expiries, tenors, wanted).ravel()
    for n in range(len(rates)):
        normal[n], root = quoted[n], math.sqrt(expiries[n])
        if not kind.is_normal:
            normal[n] = normal_deviation(rates[n] + kind.shift, strikes[n] + kind.shift, quoted[n] * root) / root
    return strikes, quoted, normal


@kernel
def _blended(bullets: Bullets, normal: Floats) -> tuple[Floats, Floats, Floats, int]:
    return blended(borrowed(bullets), normal)


@inner
def blended(table: Bullets, normal: Floats) -> tuple[Floats, Floats, Floats, int]:
    """`Blend`, the shares that gave it, and the first expiry at which those had to be raised, or -1."""
    used, swaps, own, bought, shares = table.used, table.swaps.table, table.own.table, table.bought, table.shares
    (expiries, bullets), count = used.shape, 0
    volatilities, excess, multiples = np.empty(expiries), np.empty(expiries), np.empty((expiries, bullets))
    taken, growth, raised = np.empty((expiries, bullets)), 0.0, -1
    for j in range(expiries):
        multiple = of_bought = 0.0
        for i in range(bullets):
            volatility, count = normal[count] if used[j, i] else _HARMLESS, count + used[j, i]
            multiples[j, i] = bent(volatility / swaps[j, i, SIZE], -swaps[j, i, BEND])[0]
            multiple, of_bought = multiple + shares[j, i] * multiples[j, i], of_bought + bought[j, i] * multiples[j, i]
            if j and bought[j, i]:
                growth += bought[j, i] * math.log(multiples[j, i] / multiples[j - 1, i])
        too_low = multiple < LEAST_MULTIPLE * of_bought
        for i in range(bullets):
            taken[j, i] = LEAST_MULTIPLE * bought[j, i] if too_low else shares[j, i]
        raised = j if too_low and raised < 0 else raised
        volatilities[j] = own[j, 0, SIZE] * bent(max(multiple, LEAST_MULTIPLE * of_bought), own[j, 0, BEND])[0]
        excess[j] = math.log(of_bought) - growth
    return volatilities, excess, taken, raised


def bullets_of(
    swap: CallableSwap, plain: tuple[Floats, Floats], expiries: Floats, quotes: SwaptionVolatilities, setting: Setting
) -> Bullets:
    """For the last calls, at `expiries`. `plain` has the amounts and annuities of their payers of strike zero."""
    market, discounts = swap_market(swap.quoted, quotes, setting), setting.zero_volatility.discounts.copy()
    return _bullets(swap.floating.table, swap.calls.copy(), *plain, expiries, discounts, market)


@kernel
def _bullets(
    floating: Floats,
    calls: Floats,
    amounts: Floats,
    annuities: Floats,
    expiries: Floats,
    discounts: Floats,
    market: SwapMarket,
) -> Bullets:
    return bullets_from(floating, calls, amounts, annuities, expiries, discounts, borrowed(market))


@inner
def bullets_from(
    floating: Floats,
    calls: Floats,
    amounts: Floats,
    annuities: Floats,
    expiries: Floats,
    discounts: Floats,
    market: SwapMarket,
) -> Bullets:
    times, notionals = periods_of(floating)
    own = own_swaps(amounts, annuities, expiries, discounts, market.bonds)
    sizes, lengths = _bullet_sizes(
        times, notionals, calls[len(calls) - len(expiries) :], expiries, market.swap.spot_lag
    )
    swaps = interpolated_swaps(market, expiries, lengths)
    (bought, shares, risks), used, count, buys = (
        _shares(sizes, lengths, swaps, own),
        np.empty(sizes.shape, np.bool_),
        0,
        0,
    )
    for j in range(len(sizes)):
        for i in range(sizes.shape[1]):
            used[j, i] = shares[j, i] != 0
            count, buys = count + used[j, i], buys + (bought[j, i] != 0)
    rows, flat, n = np.empty(count, np.int64), np.empty((5, count)), 0
    for j in range(len(sizes)):
        for i in range(sizes.shape[1]):
            if used[j, i]:
                rows[n], flat[0, n], flat[1, n], flat[2, n] = j, expiries[j], lengths[j, i], swaps[j, i, RATE]
                flat[3, n], flat[4, n], n = own[j, 0, SIZE] / swaps[j, i, SIZE], bought[j, i], n + 1
    return Bullets(
        used, expiries, lengths, Swaps(swaps), Swaps(own), bought, shares, risks, rows, flat, buys > len(sizes)
    )


@inner
def _bullet_sizes(
    times: Floats, notionals: Floats, calls: Floats, expiries: Floats, spot_lag: float
) -> tuple[Floats, Floats]:
    """Their notionals and lengths: one sold up to the first period delivered, and one for each step."""
    periods = len(notionals)
    ends, bullets = np.empty(periods + 1, np.int64), 1
    for end in range(1, periods + 1):
        if notionals[end - 1] != (notionals[end] if end < periods else 0.0):
            ends[bullets], bullets = end, bullets + 1
    sizes, lengths = np.zeros((len(calls), bullets)), np.empty((len(calls), bullets))
    for j in range(len(calls)):
        first, start = count_below(times[:-1], calls[j] - SAME_TIME), expiries[j] + spot_lag
        sizes[j, 0], lengths[j, 0] = -notionals[first], times[first] - start
        for i in range(1, bullets):
            if ends[i] > first:
                sizes[j, i] = notionals[ends[i] - 1] - (notionals[ends[i]] if ends[i] < periods else 0.0)
            lengths[j, i] = max(times[ends[i]] - start, SAME_TIME)  # it may end before the market's spot date
    return sizes, lengths


@inner
def _shares(sizes: Floats, lengths: Floats, swaps: Floats, own: Floats) -> tuple[Floats, Floats, Floats]:
    """`bought`, `shares` and `risks`. A bullet's risk is its value's move in the direction of the deal's rate."""
    expiries, bullets = sizes.shape
    bought, shares, risks = np.empty((expiries, bullets)), np.empty((expiries, bullets)), np.empty((expiries, bullets))
    for j in range(expiries):
        net = gross = sold = 0.0
        for i in range(bullets):
            along = 0.0
            for m in range(BY_FACTOR, own.shape[2]):
                along += swaps[j, i, m] * own[j, 0, m]
            risks[j, i] = sizes[j, i] * swaps[j, i, ANNUITY] * abs(along)
            net, gross = net + risks[j, i], gross + max(risks[j, i], 0.0)
        for i in range(bullets):
            quoted = min(max((lengths[j, i] - _SHORTEST_SOLD) / (_FULLY_QUOTED - _SHORTEST_SOLD), 0.0), 1.0)
            # The floor on the net risk keeps the shares finite where the bullets all but cancel.
            bought[j, i], risks[j, i] = max(risks[j, i], 0.0) / gross, risks[j, i] / max(net, 1e-3 * gross)
            shares[j, i] = min(risks[j, i], 0.0) * quoted
            sold += shares[j, i]
        for i in range(bullets):
            shares[j, i] += bought[j, i] * (1 - sold)
    return bought, shares, risks
