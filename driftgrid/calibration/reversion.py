"""The mean reversion that best fits the swaptions that end before the deal does."""

import numpy as np

from driftgrid.calibration.coterminals import Coterminals, first_guess
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.shape import shape_for
from driftgrid.errors import InputError, warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.profile import TimeProfile
from driftgrid.model.swaption_formula import frozen_swap

_RANGE = (-0.1, 0.3)
_MOST_EXPIRIES, _LOWEST_RATE = 30, 0.002


def best_mean_reversion(targets: Coterminals, setting: Setting, quotes: SwaptionVolatilities) -> float:
    """Least squares in relative volatility, by the frozen-weight formula, fitting the co-terminals at each trial."""
    from scipy.optimize import minimize_scalar

    times, rights, model = setting.tenor.times, targets.rights, setting.still
    rows: list[int] = []
    ends: list[int] = []
    for row in range(0, len(rights), -(-len(rights) // _MOST_EXPIRIES)):
        start, paying = times[rights.first[row]], np.flatnonzero(rights.annuities[row])
        nearest = np.unique(paying[np.abs(times[paying] - start - np.unique(quotes.tenors)[:, None]).argmin(axis=1)])
        ends += [end for end in nearest if end < paying[-1]]
        rows += [row] * (len(ends) - len(rows))
    if not rows or len(np.unique(quotes.tenors)) < 2:
        raise InputError(
            "No quoted swaption ends before this deal does, so the mean reversion cannot be fitted. Give it."
        )

    # A shorter swap has the co-terminal's flows up to its end, where the notional is returned.
    before_end = np.arange(len(times)) <= np.array(ends)[:, None]
    annuities = rights.annuities[rows] * before_end
    floating = (rights.amounts - rights.strikes[:, None] * rights.annuities)[rows]
    floating[np.arange(len(rows)), ends] = floating[:, -1]
    swaps = frozen_swap(floating * before_end, annuities, model.discounts, setting.weights)
    expiries, tenors, rates = rights.times[rows], times[ends] - times[rights.first[rows]], -swaps.value / swaps.annuity
    # A lognormal quote on a rate near zero says nothing about its volatility.
    usable = (rates + quotes.convention.shift > _LOWEST_RATE) | (quotes.convention == NORMAL)
    if not usable.any():
        raise InputError(
            "The shorter swaps' rates are too low for these quotes. Use normal ones, or give a mean reversion."
        )
    expiries, tenors, rates, first = expiries[usable], tenors[usable], rates[usable], rights.first[rows][usable]
    others = Options(expiries, tenors, rates, rates, quotes.at(expiries, tenors, rates, rates), quotes.convention)
    wanted = first_guess(others, model.shift[first])[0]
    deviations = targets.guess(setting)[0]

    def misfit(kappa: float) -> float:
        trial = setting.with_mean_reversion(kappa)
        shape = shape_for(deviations, targets, trial)
        profile = TimeProfile(trial.mean_reversion, np.append(0.0, rights.times[:-1]), shape.levels)
        variances = (
            np.square(swaps.exposures[usable] @ (shape.scales * trial.loadings)) * profile.variance(expiries)
        ).sum(axis=1)
        return float(np.square(np.sqrt(variances) / wanted - 1).sum())

    best = float(minimize_scalar(misfit, bounds=_RANGE, method="bounded", options={"xatol": 1e-7}).x)
    if min(best - _RANGE[0], _RANGE[1] - best) < 1e-4:
        warn(f"The fitted mean reversion is {best:.0%}, the end of the range searched. Check the quotes, or give it.")
    return best
