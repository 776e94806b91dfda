"""The Black and Bachelier formulas and their inverses.

Prices are undiscounted and per unit of annuity. Arguments broadcast against each other.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, kernel, lean
from driftgrid.numerics.deferred import special

SIGNS = {"payer": 1.0, "receiver": -1.0}

# (forward, strike, standard deviation) → the price of whichever side is out of the money
_TimeValue = Callable[[Floats, Floats, Floats], Floats]
_LARGEST = 1e30
_MOST_STEPS = 50
_OUT_OF_REACH = 40.0  # standard deviations, at which a normal density is zero in floating point


def black(
    forward: ArrayLike,
    strike: ArrayLike,
    volatility: ArrayLike,
    expiry: ArrayLike,
    *,
    side: str = "payer",
    shift: float = 0.0,
) -> Floats:
    """The option's price when forward + shift is lognormal. A payer is a call on the rate."""
    forward, strike, volatility, expiry = _arguments(forward, strike, "volatility", volatility, expiry)
    forward, strike = _shifted(forward, strike, shift)
    return _intrinsic(forward, strike, side) + black_time_value(forward, strike, volatility * np.sqrt(expiry))


def bachelier(
    forward: ArrayLike, strike: ArrayLike, volatility: ArrayLike, expiry: ArrayLike, *, side: str = "payer"
) -> Floats:
    """The option's price when the forward is normal. A volatility of 75 bp is 0.0075."""
    forward, strike, volatility, expiry = _arguments(forward, strike, "volatility", volatility, expiry)
    return _intrinsic(forward, strike, side) + bachelier_time_value(forward, strike, volatility * np.sqrt(expiry))


def implied_black_volatility(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    *,
    side: str = "payer",
    shift: float = 0.0,
) -> Floats:
    """The volatility at which `black` gives `price`."""
    forward, strike, price, expiry = _arguments(forward, strike, "price", price, expiry)
    forward, strike = _shifted(forward, strike, shift)
    ceiling = _intrinsic(forward, strike, side) + np.minimum(forward, strike)
    if (price >= ceiling).any():
        raise InputError(
            f"{checks.first_where('price', price, price >= ceiling)}, and no Black volatility gives as much as "
            f"{ceiling[price >= ceiling][0]:.10g}. Pass the price per unit of annuity, or use a larger shift."
        )
    return invert(black_time_value, price, forward, strike, expiry, side)


def implied_bachelier_volatility(
    price: ArrayLike, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, *, side: str = "payer"
) -> Floats:
    """The volatility at which `bachelier` gives `price`."""
    forward, strike, price, expiry = _arguments(forward, strike, "price", price, expiry)
    return invert(bachelier_time_value, price, forward, strike, expiry, side)


def _arguments(forward: ArrayLike, strike: ArrayLike, name: str, third: ArrayLike, expiry: ArrayLike) -> list[Floats]:
    arrays = [checks.array("forward", forward, None), checks.array("strike", strike, None)]
    arrays += [checks.not_negative(n, checks.array(n, a, None)) for n, a in ((name, third), ("expiry", expiry))]
    for each, values in zip(("forward", "strike", name, "expiry"), arrays, strict=True):
        if (huge := np.abs(values) > _LARGEST).any():
            raise InputError(
                f"{checks.first_where(each, values, huge)}, and the limit is {_LARGEST:g}. Check its unit."
            )
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(a.shape) for a in arrays)
        raise InputError(f"forward, strike, {name} and expiry have shapes {shapes}. Give them one shape.") from None


def _shifted(forward: Floats, strike: Floats, shift: float) -> tuple[Floats, Floats]:
    shift = checks.number("shift", shift)
    if (forward + shift <= 0).any():
        raise InputError(
            f"{checks.first_where('forward', forward, forward + shift <= 0)}, and Black's formula with a shift of "
            f"{shift:g} needs it above {0 - shift:g}. Use a larger shift, or Bachelier's formula."
        )
    return forward + shift, strike + shift


def _intrinsic(forward: Floats, strike: Floats, side: str) -> Floats:
    return np.maximum(SIGNS[checks.choice("side", side, SIGNS)] * (forward - strike), 0.0)


def black_time_value(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    low, high = np.minimum(forward, strike), np.maximum(forward, strike)
    with np.errstate(all="ignore"):
        d1 = np.log(low / high) / deviation + deviation / 2
        return np.where(
            (deviation > 0) & (strike > 0), low * special.ndtr(d1) - high * special.ndtr(d1 - deviation), 0.0
        )


def bachelier_time_value(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    distance = np.abs(forward - strike)
    if distance.shape != deviation.shape:
        distance, deviation = np.broadcast_arrays(distance, deviation)
    return _normal_time_values(distance.flatten(), deviation.flatten()).reshape(distance.shape)


@kernel
def _normal_time_values(distances: Floats, deviations: Floats) -> Floats:
    values = np.empty(len(distances))
    for i in range(len(values)):
        values[i] = normal_time_value(distances[i], deviations[i])
    return values


@lean
def normal_time_value(distance: float, deviation: float) -> float:
    if not distance < _OUT_OF_REACH * deviation:
        return 0.0
    return deviation * _density(distance / deviation) - distance * _probability(-distance / deviation)


@lean
def normal_deviation(forward: float, strike: float, black_deviation: float) -> float:
    """The one at which Bachelier's formula has Black's price. It is NaN unless the forward and strike are positive."""
    low, high = min(forward, strike), max(forward, strike)
    if not (low > 0 and black_deviation > 0):
        return 0.0 if low > 0 else math.nan
    moneyness = math.log(high / low)
    d1 = black_deviation / 2 - moneyness / black_deviation
    wanted = low * _probability(d1) - high * _probability(d1 - black_deviation)
    # Hagan's approximation, and then Newton's steps in the logarithms of both sides, in which the price is concave.
    deviation = (
        black_deviation * ((high - low) / moneyness if moneyness > 1e-8 else low) / (1 + black_deviation**2 / 24)
    )
    for _ in range(_MOST_STEPS if wanted > 1e-300 else 0):
        value = normal_time_value(high - low, deviation)
        step = math.log(wanted / value) * value / (deviation * _density((high - low) / deviation)) if value > 0 else 1.0
        deviation *= math.exp(min(max(step, -1.0), 1.0))
        if abs(step) < 1e-9:  # so the next would be lost in rounding
            break
    return deviation


@kernel
def normal_deviations(forwards: Floats, strikes: Floats, black_deviations: Floats) -> Floats:
    deviations = np.empty(len(forwards))
    for i in range(len(forwards)):
        deviations[i] = normal_deviation(forwards[i], strikes[i], black_deviations[i])
    return deviations


@inlined
def _density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


@inlined
def _probability(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def invert(time_value: _TimeValue, price: Floats, forward: Floats, strike: Floats, expiry: Floats, side: str) -> Floats:
    """Bisect on the logarithm of the standard deviation, which holds its accuracy far from the money."""
    if expiry.min(initial=1) == 0:
        raise InputError("expiry is 0, so the price does not depend on volatility. Pass an expiry after today.")
    intrinsic = _intrinsic(forward, strike, side)
    target = price - intrinsic
    rounding = np.where(intrinsic > 0, 1e-15 * (np.abs(forward) + np.abs(strike)), 0.0)
    too_low = target < -rounding
    if too_low.any():
        raise InputError(
            f"{checks.first_where('price', price, too_low)}, below the intrinsic value {intrinsic[too_low][0]:.10g}. "
            "Check the side, and pass the price per unit of annuity."
        )
    low, high = np.full(price.shape, 1e-20), 100 + 10 * price
    for _ in range(60):
        middle = np.sqrt(low * high)
        enough = time_value(forward, strike, middle) >= target
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    volatility: Floats = (target > rounding) * high / np.sqrt(expiry)
    return volatility
