"""A swaption's price to second order in volatility, which tells a fit where to start and how to step.

Take the swap's first bond as numeraire, and X of variance 1 along the direction in which the rate moves. With
w = δ(L + α)/(1 + δL) and loadings v, a later bond's logarithm is -aX - bX²/2 - cX³/6, where over the forwards before it

    a = Σ w v,    b = Σ w (1 - w) v²,    c = Σ w (1 - w) (1 - 2w) v³.

Its Hermite coefficients are then -a - ½ Σ w (1 - w) v² (a_forward - a), a² - b and 3ab - a³ - c. A swap at par whose
coefficients are m₁, m₂ and m₃ is worth m₁ (1 + (m₂/m₁)²/8 - m₃/6m₁) / √2π as an option.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import inner, kernel

_CROSS_TERM = 0.25  # of the fourth order, in the lognormal variance times the second. On the grid it is 0.1 to 0.5.
_TRUSTED = 0.5  # no term may be larger. Past that an expansion says little, and the grid's passes take over.


class Guess(NamedTuple):
    deviations: Floats  # of the rates with frozen weights, at which the model has the options' prices
    steepness: Floats  # ∂ log price / ∂ log normal volatility
    elasticities: Floats  # ∂ log normal volatility / ∂ log deviation


@kernel
def expanded(
    swaps: tuple[Floats, Floats, Integers, Floats],
    model: tuple[Floats, Floats, Floats, Floats, Floats],
    options: Floats,
) -> tuple[Any, ...]:
    """The fields of a `Guess`, and the first option that is too dear for the shift, or -1.

    swaps: the amounts and the annuities, both (options, tenor dates), the first dates, and today's discount factors.
    model: w; the shifts; the loadings, (forwards, factors); X's variances and the rate's slopes in X, (options,
    factors). options: the expiries, rates, strikes, normal volatilities and prices. A deviation is a volatility times
    √expiry.
    """
    (amounts, annuities, first, discounts), (weights, shifts, loadings, clock, moves) = swaps, model
    (deviations, steepness, elasticities, rates, offsets, normal), prices = np.empty((6, len(first))), options[4]
    along, (flows, coupons) = np.empty(len(weights)), np.empty((2, len(discounts)))
    for j in range(len(rates)):
        rates[j], offsets[j] = options[1, j] + shifts[first[j]], options[2, j] - options[1, j]
        normal[j] = options[3, j] * math.sqrt(options[0, j])
        if prices[j] > 0.9 * min(rates[j], rates[j] + offsets[j]):
            return deviations, steepness, elasticities, j
        for k in range(first[j], len(discounts)):
            flows[k], coupons[k] = amounts[j, k] * discounts[k], annuities[j, k] * discounts[k]
        for k in range(first[j], len(weights)):
            along[k] = 0.0
            for f in range(clock.shape[1]):
                along[k] += loadings[k, f] * clock[j, f] * moves[j, f]
        convexity, skew, curvature = _coefficients(flows, coupons, offsets[j], first[j], weights, along)
        # Hagan's rule away from the money: the normal volatility is the harmonic mean of the local one.
        slant = max(skew * offsets[j], -0.9)  # at -1 the local volatility would vanish at the strike
        smile = (slant / math.log1p(slant) if slant else 1.0) * (1 + _trusted(curvature * offsets[j] ** 2))
        # Black's own terms are known further, so the expansion only adds what it has beyond them.
        at_money = normal[j] / smile
        square = (at_money / rates[j]) ** 2
        second, fourth = square / 24, 7 * square**2 / 1920
        black = at_money * (1 + second + fourth)
        beyond_black = (2 * convexity + 1 / (12 * rates[j] ** 2)) * black**2
        divisor = 1 + _trusted(beyond_black * (1 + _CROSS_TERM * square))
        crossed = (divisor - 1) * _CROSS_TERM * square / (1 + _CROSS_TERM * square)
        deviations[j] = black / math.sqrt(divisor)
        elasticities[j] = divisor / (1 - crossed) * (1 + second + fourth) / (1 + 3 * second + 5 * fourth)
        steepness[j] = normal[j] * math.exp(-0.5 * (offsets[j] / normal[j]) ** 2) / math.sqrt(2 * math.pi) / prices[j]
    return deviations, steepness, elasticities, -1


@inner
def _coefficients(
    flows: Floats, coupons: Floats, offset: float, first: int, weights: Floats, loadings: Floats
) -> tuple[float, float, float]:
    """The log normal volatility's term in the variance, its local slope, and its term in the offset's square.

    The last is what a shifted lognormal rate with that slope lacks.
    """
    a = b = c = crossed = m1 = drifted = m2 = m3 = n1 = n2 = 0.0
    annuity = coupons[first]
    for k in range(first, len(weights)):
        w, v, at_par = weights[k], loadings[k], flows[k + 1] - offset * coupons[k + 1]
        spread = w * (1 - w) * v * v
        a, b, c, crossed = a + w * v, b + spread, c + spread * (1 - 2 * w) * v, crossed + spread * a
        m1, drifted = m1 - at_par * a, drifted - at_par * (crossed - a * b) / 2
        m2, m3 = m2 + at_par * (a * a - b), m3 + at_par * (3 * a * b - a * a * a - c)
        annuity, n1, n2 = annuity + coupons[k + 1], n1 - coupons[k + 1] * a, n2 + coupons[k + 1] * (a * a - b)
    # The rate is minus the swap over the annuity. These are its slope in X, and its next two derivatives over that.
    slope, second = -m1 / annuity, m2 / m1 - 2 * n1 / annuity
    third = m3 / m1 - 3 * (n1 * second + n2) / annuity
    convexity = drifted / m1 + (m2 / m1) ** 2 / 8 - m3 / m1 / 6
    return convexity / slope**2, second / slope, (third - second**2) / 6 / slope**2


@inner
def _trusted(term: float) -> float:
    return min(max(term, -_TRUSTED), _TRUSTED)
