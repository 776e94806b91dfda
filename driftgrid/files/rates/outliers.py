"""Quotes of a curve that lie far from their neighbours."""

from collections.abc import Sequence

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.rows import Row

FUTURES_PRICES = (75.0, 105.0)
_SPIKE, _STEP_AT_AN_END = 0.015, 0.03  # as rates
_STEEPER = 5  # times the curve's usual step, which matters where rates are high


def check_neighbours(rows: Sequence[Row], times: Sequence[float], rates: Sequence[float], what: str = "rate") -> None:
    """A future's price or an empty link's zero is refused, and any other outlier is named."""
    order = np.argsort(times, kind="stable")
    levels, ordered = np.array(rates)[order], [rows[i] for i in order]
    as_prices = (100 * levels > FUTURES_PRICES[0]) & (100 * levels < FUTURES_PRICES[1])
    if as_prices.any() and levels.min() < 0.25:
        raise InputError(
            f"{ordered[as_prices.argmax()].place}: the {what} is {levels[as_prices][0]:.2%}, which looks like a "
            "future's price. Give its contract as its term, like SFRH7, or remove the row."
        )
    if len(levels) < 3:
        return
    usual = _STEEPER * float(np.median(np.abs(np.diff(levels)))) if len(levels) > 5 else 0.0
    sides = [[j for j in (i - 1, i + 1) if 0 <= j < len(levels)] for i in range(len(levels))]
    gaps = [level - levels[beside] for level, beside in zip(levels, sides, strict=True)]
    excess = np.zeros(len(levels))
    for i, gap in enumerate(gaps):
        if levels[i] == 0 < times[order[i]] and np.abs(gap).min() > 0.01 and abs(np.sign(gap).sum()) == len(gap):
            raise InputError(
                f"{ordered[i].place}: the {what} is 0, beside {levels[sides[i][0]]:.2%}, as an empty link would give. "
                "Fill it in, or remove the row."
            )
        if abs(np.sign(gap).sum()) == len(gap) and times[order[i]] > 0:
            decades_apart = abs(times[order[i]] - times[order[sides[i][0]]]) / 10
            allowed = _SPIKE if len(gap) == 2 else _STEP_AT_AN_END * max(1.0, decades_apart)
            excess[i] = np.abs(gap).min() / max(allowed, usual)
    if excess[worst := int(excess.argmax())] > 1:
        beside = " and ".join(f"{level:.2%}" for level in levels[sides[worst]])
        warn(f"{ordered[worst].place}: the {what} is {levels[worst]:.2%}, far from the {beside} beside it. Check it.")
