"""The bridge from any model to the grid: a separable model in which one deal's rates move alike."""

import numpy as np

from driftgrid.calibration.basket.shape import model_with, shape_for
from driftgrid.calibration.basket.targets import Targets
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.contract import period_swaps
from driftgrid.errors import InputError, warn
from driftgrid.market.convention import NORMAL
from driftgrid.market.curve import basis_over
from driftgrid.market.formulas import bachelier_time_value
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import SIMULATE, LiborMarketModel, separable_volatility, with_forwards
from driftgrid.model.swaption_formula import FrozenSwap, frozen_swap
from driftgrid.model.volatility import covariances_of
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import optimize
from driftgrid.pricing import resolved
from driftgrid.products.deal import basket_of_deal

MAX_DATES = 240
_REVERSIONS = (-0.2, 0.5)
_WIDEST_ANGLE = 1.2  # radians between a forward's direction and the first factor
_MOST_PAIRED, _SHOCKS = 40, np.linspace(-5, 5, 81)  # dates, and the points of a quadrature over one rate
_PULL = 1e-4  # towards zero, for parameters that a deal of few dates leaves open


def separable_approximation(deal: object, model: LiborMarketModel, *, factors: int = 1) -> LiborMarketModel:
    """The model of one or two `factors`, for the grid, that is nearest to `model` for this deal and no other.

    Each swap that the deal can deliver keeps its variance at its exercise; if it delivers none, each forward does.
    The mean reversions and directions then fit the right to choose between each two of those dates.
    The result is an approximation: for a swaption, `certify(deal, model)` bounds the price that it stands in for.
    """
    factors = checks.whole("factors", factors, 1, 2)
    deal, contract = resolved(deal, model)
    with_forwards(model, "separable_approximation")
    if model.elasticity != 1:
        raise InputError(f"elasticity is {model.elasticity:g}, and a grid needs 1; a shift gives skew too. {SIMULATE}")
    if contract.has_memory and not contract.exercised_once:
        warn(
            f"A {type(deal).__name__} depends on correlations that one or two factors may not keep, so its price in "
            "the stand-in can be 10% off. Compare with price(deal, model, MonteCarlo())."
        )
    if len(contract) and not contract.exercised_once:
        swap, curves = basket_of_deal(deal), (model.curve, model.forward_curve)
        contract = (
            swap.contract(*curves)
            if swap
            else period_swaps(deal.tenor, 0.0, 1.0, basis_over(deal.tenor.times, *curves))
        ).on(model.tenor)
    if len(contract) > MAX_DATES:
        raise InputError(f"The deal has {len(contract)} dates, and the limit is {MAX_DATES}. {SIMULATE}")
    tenor, later = contract.tenor if len(contract) else model.tenor, contract.times > SAME_TIME
    along, shift = np.ones((tenor.periods, 1)), model.shift[: tenor.periods]
    plain = Setting(tenor, model.curve, model.forward_curve, shift, along, np.zeros(1))
    if not later.any():  # nothing depends on volatility
        return plain.zero_volatility
    contract = contract.at(np.flatnonzero(later))
    swaps = frozen_swap(contract.amounts, contract.annuities, plain.zero_volatility.discounts, plain.weights)
    covariances = covariances_of(model.volatility, swaps.exposures, contract.times)
    deviations = np.sqrt(np.einsum("jjj->j", covariances))
    if deviations.min() <= 0:
        raise InputError(f"The model has no volatility by {contract.times[deviations.argmin()]:g} years. Give it some.")
    rates, lengths = contract.strikes - swaps.value / swaps.annuity, tenor.times[-1] - tenor.times[contract.first]
    options = Options(contract.times, lengths, rates, rates, deviations / np.sqrt(contract.times), NORMAL)
    wanted = _pair_values(covariances, swaps)
    start = tenor.times[contract.first[0]]
    elapsed = ((tenor.fixings - start) / (tenor.times[-1] - start)).clip(0)

    def model_for(point: Floats) -> LiborMarketModel:
        """A mean reversion per factor, and with two the directions' angle at the deal's start, middle and end."""
        directions = along
        if factors == 2:
            angles = np.interp(elapsed, [0, 0.5, 1], point[2:])
            directions = np.column_stack([np.cos(angles), np.sin(angles)])
        targets = Targets(options, contract, swaps.exposures, plain.with_factors(point[:factors], directions))
        return model_with(shape_for(deviations, targets), targets)

    def residuals(point: Floats) -> Floats:
        volatility = separable_volatility(model_for(point))
        loadings = swaps.exposures @ volatility.loadings
        trial = loadings * volatility.profile.variance(contract.times)[:, None] @ loadings.T
        return np.append(_pair_values(trial, swaps) - wanted, _PULL * point)

    guess = [0.0] if factors == 1 else [0.0, 0.0, -0.4, 0.0, 0.4]
    bounds = np.transpose([_REVERSIONS] * factors + [(-_WIDEST_ANGLE, _WIDEST_ANGLE)] * (len(guess) - factors))
    return model_for(optimize.least_squares(residuals, guess, bounds=bounds, max_nfev=50).x)


def _pair_values(covariances: Floats, swaps: FrozenSwap) -> Floats:
    """The Bermudan on each pair of dates, if rates are Gaussian, over the best European.

    `covariances` is (dates, rates, rates). Correlations alone would not do: a difference between two rates that the
    holder sees at the first date is worth more than one that comes later.
    """
    sizes, dates = np.abs(swaps.annuity), len(covariances)
    chosen = np.linspace(0, dates - 1, min(dates, _MOST_PAIRED)).round().astype(int)
    j, k = (chosen[each, None] for each in np.triu_indices(len(chosen), 1))
    seen = np.sqrt(covariances[j, k, k].clip(1e-300))  # of the later rate, at the first date
    slope = covariances[j, j, k] / seen
    continuation = _option(swaps.value[k] + sizes[k] * seen * _SHOCKS, sizes[k] ** 2 * (covariances[k, k, k] - seen**2))
    gain = swaps.value[j] + sizes[j] * slope * _SHOCKS - continuation
    values = continuation + _option(gain, sizes[j] ** 2 * (covariances[j, j, j] - slope**2))
    best = _option(swaps.value, sizes**2 * np.einsum("jjj->j", covariances)).max()
    shares: Floats = np.average(values, axis=1, weights=np.exp(-(_SHOCKS**2) / 2)) / max(best, 1e-300)
    return shares


def _option(mean: Floats, variance: Floats) -> Floats:
    """The mean of a Gaussian's positive part."""
    mean, deviation = np.broadcast_arrays(mean, np.sqrt(variance.clip(0)))
    return np.maximum(mean, 0.0) + bachelier_time_value(mean, np.zeros(mean.shape), deviation)
