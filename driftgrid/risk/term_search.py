"""The searches behind `solve`, in few fits."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, deal_in, fit_for
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.products.deal import Deal, needs_no_volatility
from driftgrid.risk.repricer import default_price
from driftgrid.risk.spread_search import HIGHEST_SPREAD, LOWEST_SPREAD, spread_for

MOST_FITS = 6
_MET, _NEARLY = 1e-7, 1e-6  # of the notional
_PROBE = 0.005  # in a term, for the value's slope
_REVERSIONS, _REVERSION_STEP = (-0.1, 0.5), 0.04


def value_of(deal: Deal, market: Market, fit: Fit) -> float:
    return default_price(deal, fit.model, market.grid).value


class Target(NamedTuple):
    level: float
    name: str = "value"
    measure: Callable[[Deal, Market, Fit], float] = value_of
    size: float | None = None  # against which it is met, if not the notional

    def out_of_reach(self, unknown: str, low: float, high: float, nearest: float) -> InputError:
        return InputError(
            f"No {unknown} from {low:.0%} to {high:.0%} gives a {self.name} of {self.level:,.10g}. The nearest is "
            f"{nearest:z,.8g}. Check its sign and its unit."
        )

    def undetermined(self, unknown: str) -> InputError:
        return InputError(
            f"The {self.name} hardly depends on the {unknown} here, so {self.level:,.10g} does not settle it. Check "
            "the deal and the target."
        )


def term_for(name: str, deal_at: Callable[[float], object], start: float, market: Market, target: Target) -> float:
    """A term moves the fit only through the strikes of its basket. So each pass solves in the latest fit's model.

    That model's errors at the earlier passes' levels are known, and are interpolated to make the passes superlinear.
    """
    found, level, fit = dict[float, float](), start, None

    def in_model(fit: Fit, level: float) -> float:
        with _trying(name, level):
            return target.measure(*deal_in(deal_at(level), market), fit)

    for _ in range(MOST_FITS):
        with _trying(name, level, is_given=not found) as doubts:
            deal, own = deal_in(deal_at(level), market)
            fit = fit_for(deal, own, fit)
            found[level] = target.measure(deal, own, fit)
        size, value_at = target.size or deal.notional, partial(in_model, fit)
        miss, level = abs(found[level] - target.level) / size, _root(name, value_at, found, level, target, size)
        if miss < _MET or needs_no_volatility(deal) or level in found:
            miss = 0.0
            break
    return _told(level, name, doubts, miss * _gain(found, target))


def _root(
    name: str, value_at: Callable[[float], float], found: dict[float, float], level: float, target: Target, size: float
) -> float:
    """In a model that was fitted at `level`. `found` has the true values so far."""
    known = np.array(sorted(found, key=lambda each: abs(each - level))[:3])
    errors = [0.0, *(found[each] - value_at(each) for each in known[1:].tolist())]
    # Beyond the levels tried, the errors are carried on only as far as those lie apart.
    reach, tried = np.ptp(known), list[float]()
    weights = np.linalg.solve(np.vander((known - level) / (reach or 1.0)), errors)

    def excess(x: float) -> float:
        within = min(max(x, known.min() - reach), known.max() + reach)
        tried.append(value_at(x) + float(np.polyval(weights, (within - level) / (reach or 1.0))))
        return (tried[-1] - target.level) / size

    def slope_about(x: float, width: float) -> float:
        low, high = max(x - width, LOWEST_SPREAD), min(x + width, HIGHEST_SPREAD)
        return (excess(high) - excess(low)) / (high - low)

    # Far out of the money, an option shows its slope only across a wider span.
    slope = next((each for width in (_PROBE, 0.1, 1.0) if abs(each := slope_about(level, width)) > 1e-3), None)
    if slope is None:
        raise target.undetermined(name)
    root = spread_for(lambda x: -math.copysign(1.0, slope) * excess(x), level, max(abs(slope), 1.0))
    nearest = min(tried, key=lambda each: abs(each - target.level))
    if root is None and abs(nearest - target.level) > _MET * size:
        raise target.out_of_reach(name, LOWEST_SPREAD, HIGHEST_SPREAD, nearest)
    if root is None or min(abs(excess(min(root + way * _PROBE, HIGHEST_SPREAD))) for way in (-1, 1)) < _MET:
        raise target.undetermined(name)
    return root


def reversion_for(given: object, market: Market, target: Target) -> float:
    """Every trial needs a fit. With two factors, both take the mean reversion."""
    (deal, market), name, (low, high) = deal_in(given, market), "mean reversion", _REVERSIONS
    found, fit, size = dict[float, float](), None, target.size or deal.notional
    own = market.mean_reversion
    level = min(max(float(own), low), high - _REVERSION_STEP) if isinstance(own, float | int) else 0.0
    for _ in range(MOST_FITS):
        with _trying(name, level, is_given=not found) as doubts:
            moved = replace(market, mean_reversion=level)
            fit = fit_for(deal, moved, fit)
            found[level] = target.measure(deal, moved, fit)
        miss, values = abs(found[level] - target.level) / size, list(found.values())
        if len(found) == 1:
            level += _REVERSION_STEP
            continue
        if np.ptp(values) < _NEARLY * size:
            raise target.undetermined(name)
        level = min(max(_interpolated(found, target.level), low), high)
        if miss < _MET or (level in found and abs(found[level] - target.level) < _MET * size):
            return _told(level, name, doubts, 0.0)
        if level in found:
            break
    miss *= _gain(found, target)
    if level in found or (miss > _NEARLY and not min(values) < target.level < max(values)):
        nearest = min(values, key=lambda each: abs(each - target.level))
        raise target.out_of_reach(name, *((low, high) if level in found else (min(found), max(found))), nearest)
    return _told(level, name, doubts, miss)


def _interpolated(found: dict[float, float], wanted: float) -> float:
    """The level, as a rational function of the value with one pole, through the points nearest to what is `wanted`."""
    levels, misses = np.array(sorted(((x, y - wanted) for x, y in found.items()), key=lambda each: abs(each[1]))).T
    if misses[0] == misses[1]:
        return float(levels[0])
    secant = float(levels[0] - misses[0] * (levels[1] - levels[0]) / (misses[1] - misses[0]))
    if len(other := levels[misses * misses[0] < 0]):
        ends = sorted((levels[0], other[0]))
    else:
        ends = sorted((levels[0], math.copysign(math.inf, secant - levels[0])))
    for count in range(min(len(levels), 5), 2, -1):
        x, y = levels[:count], misses[:count] / abs(misses[count - 1])
        rows = np.column_stack([np.vander(y, count - 1, increasing=True), -x * y])
        if ends[0] <= (level := float(np.linalg.lstsq(rows, x, rcond=None)[0][0])) <= ends[1]:
            return level
    return secant if ends[0] <= secant <= ends[1] else float(ends[0] + ends[1]) / 2


def _gain(found: dict[float, float], target: Target) -> float:
    """By how much the last trial cut the miss. The step after it, which is not priced, does at least as well."""
    misses = [abs(value - target.level) for value in found.values()]
    best = min(misses[:-1], default=0.0)
    return min(misses[-1] / best, 1.0) if best else 1.0


def _told(level: float, name: str, doubts: list[str], miss: float) -> float:
    """Only the last fit's warnings are of the answer."""
    for doubt in doubts:
        warn(doubt)
    if miss > _NEARLY:
        warn(
            f"After {MOST_FITS} fits, a {name} of {level:.4%} may still miss by {1e4 * miss:.2g} bp of the notional. "
            "Solve again from there."
        )
    return level


@contextmanager
def _trying(name: str, level: float, *, is_given: bool = False) -> Iterator[list[str]]:
    """A failure at a level that the user never gave names that level."""
    try:
        with collected_warnings() as doubts:
            yield doubts
    except InputError as error:
        if is_given:
            raise
        raise InputError(f"The search came to a {name} of {level:.2%}, which cannot be priced: {error}") from None
