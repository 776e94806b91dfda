"""Discount factors from the par rates of swaps."""

import numpy as np

from driftgrid.errors import InputError
from driftgrid.numerics.arrays import Floats

_SHORTEST_STUB = 0.05  # of a period: a maturity that a holiday has moved adds no coupon
_MAX_STEPS = 50


def bootstrap(times: Floats, rates: Floats, period: float) -> Floats:
    """The log discount factors at `times` that put each swap at par, if they are linear in between."""
    pillars, logs = np.append(0.0, times), np.zeros(len(times) + 1)
    for i, (maturity, rate) in enumerate(zip(times, rates, strict=True), 1):
        payments = maturity - period * np.arange(max(np.ceil(maturity / period - _SHORTEST_STUB), 1))[::-1]
        amounts = rate * np.diff(payments, prepend=0.0)
        amounts[-1] += 1
        weights = np.interp(payments, pillars[i - 1 : i + 1], [0.0, 1.0])
        logs[i] = logs[i - 1]
        for _ in range(_MAX_STEPS):  # Newton's method on the bond that pays the fixed leg and the notional
            values = amounts * np.exp(np.interp(payments, pillars[: i + 1], logs[: i + 1]))
            excess, slope = values.sum() - 1, values @ weights
            if abs(excess) < 1e-13 or slope <= 0:
                break
            logs[i] -= np.clip(excess / slope, -1, 1)
        if abs(excess) >= 1e-13:
            raise InputError(
                f"No discount factor gives a par rate of {rate:.3%} at {maturity:g} years. Check rates up to it."
            )
    return logs[1:]
