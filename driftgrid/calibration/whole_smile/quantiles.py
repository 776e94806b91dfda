"""A swap rate's quantile function g(z), from its smile, with a density that is nowhere negative.

Let C(K) be the call struck K above the forward, and φ and Φ the normal density and distribution. The mean of the rate
over its highest Φ(-z) of outcomes is C's Legendre transform, and its slope gives the quantile:

    h(z) φ(z) = min over K of C(K) + K Φ(-z),    g(z) = z h(z) - h'(z)

This takes no slope of the smile. A price above the convex hull is never the least, so an arbitrage is repaired by
lowering it to the hull. The gradient in the volatility is the vega at the least K alone. For a normal rate, h is its
standard deviation. Tables are (swaptions, samples) or (swaptions, scores).
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from driftgrid.calibration.basket.targets import LOWEST_STRIKE
from driftgrid.errors import warn
from driftgrid.market.arbitrage import above_hull, as_volatilities, quotes_too_dear
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities, pulled_back, volatilities_at
from driftgrid.model.marginals import SCORES, STEP
from driftgrid.numerics.arrays import Flags, Floats, Integers, largest, smallest
from driftgrid.numerics.compiler import inlined, kernel

# The smile is sampled from -14 to 25 standard deviations, 0.15 apart at the money. No rate lies beyond those.
_MONEY = 32
_SAMPLES: Floats = 1.8 * np.sinh(0.085 * np.arange(-_MONEY, 40))
_NEAR = np.abs(_SAMPLES) < 2.2
# The transform is taken out to this score. Beyond it, g goes on along a ray from the origin, as a normal rate's does.
_OWN = SCORES[np.abs(SCORES) <= 4.5]
_ABOVE = np.array([math.erfc(score / math.sqrt(2)) / 2 for score in _OWN])
_DENSITIES: Floats = np.exp(-(_OWN**2) / 2) / math.sqrt(2 * math.pi)
_MISSED, _MOST_NAMED = 0.5e-4, 6
_STEP, _RATE_STEP = 1e-6, 1e-6  # for differences of formulas: relative in a volatility, and absolute in a rate


@dataclass(frozen=True, eq=False)
class SampledSmiles:
    """Those of the market's swaptions at some expiries and tenors."""

    quotes: SwaptionVolatilities
    expiries: Floats
    tenors: Floats
    rates: Floats
    deviations: Floats  # normal, of the deal's own rates; they only space the samples

    @cached_property
    def quantiles(self) -> Floats:
        """(swaptions, SCORES): the coefficients of g, over the normal deviation at the money."""
        coefficients = _sparse_product(self._means, *_to_quantiles(), len(SCORES))
        return np.asarray(coefficients / (math.sqrt(2 * math.pi) * self._prices[:, _MONEY, None]))

    def adjoint(self, quantiles_bar: Floats) -> tuple[Floats, Floats]:
        """The gradients in the quotes, and in the rates."""
        money, (positions, offsets, volatilities) = self._prices[:, _MONEY], self._least
        rows, columns, weights = _to_quantiles()
        means_bar = _sparse_product(
            quantiles_bar / (math.sqrt(2 * math.pi) * money[:, None]), columns, rows, weights, len(_OWN)
        )
        least_bar = (self._means < self._ceilings) * means_bar / _DENSITIES * self._vegas(offsets, volatilities)
        volatilities_bar = _interpolation_adjoint(least_bar, positions, len(_SAMPLES))
        at_the_money = self._vegas(self._offsets[:, _MONEY, None], self._volatilities[:, _MONEY, None])[:, 0]
        volatilities_bar[:, _MONEY] -= (quantiles_bar * self.quantiles).sum(axis=1) / money * at_the_money
        rates_bar, rates = np.zeros(len(self.rates)), self.rates[:, None]
        if self.quotes.absolute or self.quotes.convention != NORMAL:
            higher = replace(self, rates=self.rates + _RATE_STEP).quantiles
            rates_bar = (quantiles_bar * (higher - self.quantiles)).sum(axis=1) / _RATE_STEP
        points = self.expiries, self.tenors, rates + self._offsets, rates
        return pulled_back(self.quotes, volatilities_bar, *points), rates_bar

    def warn_of_repairs(self) -> None:
        dear, excess = quotes_too_dear(self.quotes, self.expiries, self.tenors, self.rates)
        if len(dear):
            names = [self.quotes.labels[each] for each in dear[:_MOST_NAMED]]
            more = f" and {len(dear) - _MOST_NAMED} more" * (len(dear) > _MOST_NAMED)
            warn(
                f"The quotes hold an arbitrage: {', '.join(names)}{more} cost more than the strikes on either side "
                f"allow, by up to {1e4 * excess[0]:.1f} bp of volatility. They were lowered to that. Check them, and "
                "their neighbours."
            )
            return
        excess = self._excess * self._is_quoted()
        if excess.max() > 1e-4 * self.deviations.min():
            rates, expiries = (each.repeat(len(_SAMPLES)) for each in (self.rates, self.expiries))
            options = rates, rates + self._offsets.ravel(), self._volatilities.ravel(), expiries
            if (falls := as_volatilities(excess.ravel(), self.quotes.convention, *options)).max() > _MISSED:
                warn(
                    f"Between its quotes or in its wings, the smile at {expiries[falls.argmax()]:.3g} years has an "
                    f"arbitrage, so it was lowered by up to {1e4 * falls.max():.1f} bp. Quote more strikes there."
                )

    def repaired(self, rows: Integers, scores: Floats) -> tuple[Floats, Floats]:
        """(rows, scores): strikes' offsets and time values, both over the normal deviation at the money."""
        rates, deviations = self.rates[rows, None], math.sqrt(2 * math.pi) * self._prices[rows, _MONEY, None]
        offsets = np.maximum(deviations * scores, LOWEST_STRIKE * self._offsets[rows, :1])
        volatilities = volatilities_at(self.quotes, self.expiries[rows], self.tenors[rows], rates + offsets, rates)
        prices = self.quotes.convention.time_values(rates, rates + offsets, volatilities, self.expiries[rows, None])
        for own, wanted, row in zip(prices, offsets, rows, strict=True):  # a chord of the hull lies above a sound price
            calls = self._prices[row] - self._excess[row] - np.minimum(self._offsets[row], 0.0)
            np.minimum(own, np.interp(wanted, self._offsets[row], calls) + np.minimum(wanted, 0.0), out=own)
        return offsets / deviations, prices / deviations

    @cached_property
    def _excess(self) -> Floats:
        rows = np.arange(len(self.rates)).repeat(len(_SAMPLES))
        return above_hull(rows, self._offsets.ravel(), self._prices.ravel()).reshape(-1, len(_SAMPLES))

    def _is_quoted(self) -> Flags:
        """By sample: whether it is near the money, and no farther than some quote."""
        strikes = self._offsets + (self.rates[:, None] if self.quotes.absolute else 0.0)
        return _NEAR & (strikes >= smallest(self.quotes.strikes)) & (strikes <= largest(self.quotes.strikes))

    @cached_property
    def _offsets(self) -> Floats:
        offsets = self.deviations[:, None] * _SAMPLES
        if self.quotes.convention != NORMAL:  # they close in on the lowest rate that the quotes allow
            room = (1 - 1e-9) * (self.rates + self.quotes.convention.shift)[:, None]
            offsets[:, :_MONEY] = room * np.expm1(np.maximum(offsets[:, :_MONEY] / room, _SAMPLES[:_MONEY]))
        return offsets

    @cached_property
    def _volatilities(self) -> Floats:
        rates = self.rates[:, None]
        return volatilities_at(self.quotes, self.expiries, self.tenors, rates + self._offsets, rates)

    @cached_property
    def _prices(self) -> Floats:
        return self._time_values(self._offsets, self._volatilities)

    @cached_property
    def _least(self) -> tuple[Floats, Floats, Floats]:
        return _least_strikes(self._offsets, self._volatilities, self._prices)

    @cached_property
    def _ceilings(self) -> Floats:
        """Of h, since the options at the outermost samples are taken to be worth nothing."""
        ceilings: Floats = np.minimum(self._offsets[:, -1:] * _ABOVE, self._offsets[:, :1] * (_ABOVE - 1))
        return ceilings / _DENSITIES

    @cached_property
    def _means(self) -> Floats:
        """h. By parity, the put takes the call's place below the money."""
        _, offsets, volatilities = self._least
        least = self._time_values(offsets, volatilities) + offsets * (_ABOVE - (offsets < 0))
        return np.asarray(np.minimum(least / _DENSITIES, self._ceilings))

    def _time_values(self, offsets: Floats, volatilities: Floats) -> Floats:
        rates = self.rates[:, None]
        return self.quotes.convention.time_values(rates, rates + offsets, volatilities, self.expiries[:, None])

    def _vegas(self, offsets: Floats, volatilities: Floats) -> Floats:
        higher, lower = (self._time_values(offsets, volatilities * (1 + side * _STEP)) for side in (1, -1))
        return np.asarray((higher - lower) / (2 * _STEP * volatilities).clip(1e-300))


@cache
def _to_quantiles() -> tuple[Integers, Integers, Floats]:
    """The entries of the matrix that takes h to the spline's coefficients. Its differences are of fourth order."""
    h = np.eye(len(_OWN))
    slopes = np.asarray(np.gradient(h, STEP, axis=1, edge_order=2))
    slopes[:, 2:-2] = (8 * (h[:, 3:-1] - h[:, 1:-3]) - (h[:, 4:] - h[:, :-4])) / (12 * STEP)
    own, beyond = _OWN * h - slopes, (len(SCORES) - len(_OWN)) // 2
    rays = own[:, :1] * SCORES[:beyond] / _OWN[0], own[:, -1:] * SCORES[-beyond:] / _OWN[-1]
    quantiles = np.hstack([rays[0], own, rays[1]])
    quantiles[:, 1:-1] -= np.diff(quantiles, 2, axis=1) / 6  # a B-spline would smooth by as much
    rows, columns = quantiles.nonzero()
    return rows.copy(), columns.copy(), quantiles[rows, columns]


@kernel
def _sparse_product(table: Floats, rows: Integers, columns: Integers, weights: Floats, width: int) -> Floats:
    product = np.zeros((len(table), width))
    for j in range(len(table)):
        for n in range(len(weights)):
            product[j, columns[n]] += table[j, rows[n]] * weights[n]
    return product


@kernel
def _least_strikes(offsets: Floats, volatilities: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """For each score: where the transform's least lies among the samples, and the offset and volatility there."""
    shape, samples = (len(offsets), len(_ABOVE)), offsets.shape[1]
    positions, strikes, found, values = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(samples)
    for j in range(len(offsets)):
        best = 1
        for z in range(len(_ABOVE)):
            for i in range(samples):
                values[i] = prices[j, i] + offsets[j, i] * (_ABOVE[z] - (i < _MONEY))
            lowest = values[best]
            for i in range(best + 1, samples - 1):  # it never falls as the score rises
                if values[i] < lowest:
                    best, lowest = i, values[i]
            positions[j, z] = best + _towards_the_least(values, best)
            at, a, b, c, d = _cubic_weights(positions[j, z], samples)
            strike = a * offsets[j, at] + b * offsets[j, at + 1] + c * offsets[j, at + 2] + d * offsets[j, at + 3]
            strikes[j, z] = max(strike, offsets[j, 0])
            own = volatilities[j, at : at + 4]
            found[j, z] = max(a * own[0] + b * own[1] + c * own[2] + d * own[3], 0.0)
    return positions, strikes, found


@inlined
def _towards_the_least(values: Floats, best: int) -> float:
    """From the least sample: a parabola's vertex, and then a Newton step on the quartic through five samples."""
    slope, curvature = (values[best + 1] - values[best - 1]) / 2, values[best + 1] - 2 * values[best] + values[best - 1]
    move = min(max(-slope / curvature, -0.5), 0.5) if curvature > 0 else 0.0
    if not 2 <= best < len(values) - 2:
        return float(move)
    third = (values[best + 2] - values[best - 2]) / 2 - 2 * slope
    fourth = values[best + 2] - 2 * values[best] + values[best - 2] - 4 * curvature
    slope += curvature * move + third * (move * move / 2 - 1 / 6) + fourth * move * (move * move / 6 - 1 / 12)
    bend = max(curvature + third * move + fourth * (move * move / 2 - 1 / 12), curvature / 2)
    return float(move - min(max(slope / bend, -0.25), 0.25) if bend > 0 else move)


@kernel
def _interpolation_adjoint(found_bar: Floats, positions: Floats, samples: int) -> Floats:
    samples_bar = np.zeros((len(positions), samples))
    for j in range(len(positions)):
        for z in range(positions.shape[1]):
            at, a, b, c, d = _cubic_weights(positions[j, z], samples)
            samples_bar[j, at] += a * found_bar[j, z]
            samples_bar[j, at + 1] += b * found_bar[j, z]
            samples_bar[j, at + 2] += c * found_bar[j, z]
            samples_bar[j, at + 3] += d * found_bar[j, z]
    return samples_bar


@inlined
def _cubic_weights(position: float, samples: int) -> tuple[int, float, float, float, float]:
    """The first of four samples around a position, and Lagrange's weights on them."""
    at = min(max(int(position) - 1, 0), samples - 4)
    u = position - at
    low, high = (u - 2) * (u - 3), u * (u - 1)
    return at, -(u - 1) * low / 6, u * low / 2, -high * (u - 3) / 2, high * (u - 2) / 6
