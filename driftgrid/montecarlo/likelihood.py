"""Differences between nearby models' prices by likelihood ratios, with the bridge drift.

Pietersz et al. (2004), section 1, after Glasserman and Zhao (1999). A bump moves each path, and the few that cross a
jump in the payoff make all the noise. Here every model is made to meet the same fixings, and a path counts by its
density in each. The other forwards follow from the shocks that this takes (Fries and Joshi's partial proxy scheme).

Steps run from fixing to fixing, in the spot measure. With x = δ(L + α) and w = x/(1 + δL), forward i has the log return

    r_i = σ_i · z - ½ C_ii + Σ_{j ≤ i} C_ij w̄_j,   C = σσ',

where w̄ is the mean of w on the Brownian bridge between the step's ends. The forward that fixes is alone in its drift.
So its two ends give the shock z, and with it the density, in closed form. Arrays are (forwards, paths).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, marginals_of
from driftgrid.montecarlo.evolving.sampling import PILOT, PRICING, Sampler
from driftgrid.montecarlo.evolving.schedule import step_loadings
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.arrays import Floats

_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))  # shares of a step, of equal weight
_LONG_STEP = 0.05  # a variance beyond which Euler's drift is too poor a guess of the bridge's end
_SHORT_STEP = 0.3  # of the next one's length. Holding the fixing at its end would take too large a shock.
_LARGEST_ACCRUED = 1e100  # on a path whose rate has exploded
_PILOT_PATHS, _CONTROL_DEGREE = 2048, 5
_LARGEST_ENTROPY = 0.5  # the mean of -log(ratio). Beyond it a few paths carry the weight, and errors are understated.


@dataclass(frozen=True, eq=False)
class _Law:
    """One model, over the steps."""

    loadings: Floats  # (steps, forwards, factors)
    accrued: Floats  # (forwards, 1): x today
    floors: Floats  # (forwards, 1): 1 - δα
    discount: float  # to the first fixing
    contract: Contract


class _Paths(NamedTuple):
    cash: Floats  # (models, paths), deflated
    log_ratios: Floats  # (models, paths)
    shocks: Floats  # (models, steps × factors, paths): standard normals, once the paths are weighted


def has_density(model: LiborMarketModel, contract: Contract) -> bool:
    """Whether the deal reads a row of shifted lognormal fixings, from the model's first, and one is still to come."""
    periods = np.arange(len(contract))
    return (
        contract.path_rule is not None
        and model.elasticity == 1
        and marginals_of(model) is None
        and np.array_equal(contract.first, periods)
        and np.array_equal(contract.events.ends, periods + 1)
        and contract.times[-1] > SAME_TIME
    )


class LikelihoodRatios:
    """Paths drawn in the first of the models, each of which `has_density`. They share their tenor and shift.

    The ratio multiplies the whole payoff, so most of its noise is the payoff's own spread. A control variate takes
    that out: a curve in the one direction of the shocks that explains the payoff best, fitted on paths of its own.
    Its mean is the same in every model, and so drops out of a difference.
    """

    def __init__(self, models: Sequence[LiborMarketModel], contracts: Sequence[Contract], engine: MonteCarlo) -> None:
        count = len(contracts[0])
        fixings = models[0].tenor.fixings[:count]
        self.times = np.append(0.0, fixings[fixings > SAME_TIME])
        roots = [step_loadings(model.volatility, count, self.times) for model in models]
        self.factors = max(root.shape[2] for root in roots)
        self.laws = [
            _Law(
                np.pad(root, ((0, 0), (0, 0), (0, self.factors - root.shape[2]))),
                (model.tenor.accruals * (model.forwards + model.shift))[:count, None],
                (1 - model.tenor.accruals * model.shift)[:count, None],
                float(model.discounts[0]),
                contract,
            )
            for model, contract, root in zip(models, contracts, roots, strict=True)
        ]
        numbers, work = count * (self.factors + 2) * len(models), count**2 * len(models)
        self.sampler = Sampler.of(engine.sampling, (engine.seed, PRICING), engine.paths, numbers, work)
        pilot = replace(self.sampler, kind="antithetic", key=(engine.seed, PILOT), paths=_PILOT_PATHS)
        with np.errstate(all="ignore"):
            parts = [self._paths(pilot, block) for block in pilot.blocks]
            cash, log_ratios, shocks = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
            direction = shocks[0] @ (cash[0] - cash[0].mean())
            self.direction = direction / np.linalg.norm(direction)
            self.is_sound = bool(
                np.isfinite(self.direction).all() and (np.abs(log_ratios.mean(axis=1)) < _LARGEST_ENTROPY).all()
            )
        self.control = np.polyfit(self._score(shocks[0]), cash[0], _CONTROL_DEGREE) if self.is_sound else np.zeros(1)

    def samples(self, block: int) -> Floats:
        """(models, paths): of each model's value without its known flows, less a constant that is common to all."""
        with np.errstate(all="ignore"):
            cash, log_ratios, shocks = self._paths(self.sampler, block)
            samples: Floats = (cash - np.polyval(self.control, self._score(shocks))) * np.exp(log_ratios)
        return samples

    def _score(self, shocks: Floats) -> Floats:
        """Bounded, so that no polynomial in it runs away in the tails."""
        score: Floats = np.tanh(0.5 * self.direction @ shocks)
        return score

    def _paths(self, sampler: Sampler, block: int) -> _Paths:
        shocks, lengths = sampler.shocks(block, self.times, self.factors), np.diff(self.times)
        moved = np.repeat(shocks[None], len(self.laws), axis=0)
        curves = [law.accrued.repeat(shocks.shape[2], axis=1) for law in self.laws]
        log_ratios = np.zeros((len(curves), shocks.shape[2]))
        for step, drawn in enumerate(shocks):
            first = len(curves[0]) - len(shocks) + step
            is_held = step > 0 or len(lengths) == 1 or lengths[0] > _SHORT_STEP * lengths[1]
            start, scale = curves[0][first].copy(), self.laws[0].loadings[step, first]
            drawn_return = _euler_return(start, self.laws[0].floors[first], scale, drawn)
            for law, accrued, log_ratio, shock in zip(self.laws, curves, log_ratios, moved[:, step], strict=True):
                alive, floors, loadings = accrued[first:], law.floors[first:], law.loadings[step, first:]
                if is_held:
                    own_return = drawn_return + np.log(start / alive[0])
                    shock[:], ratio = _shock_for(own_return, alive[0], floors[0], loadings[0], drawn, scale)
                    log_ratio += ratio
                returns = _bridge_returns(alive, floors, loadings, shock)
                if is_held:
                    returns[0] = own_return
                np.minimum(alive * np.exp(returns), _LARGEST_ACCRUED, out=alive)
        cash = np.array([_cash(*each) for each in zip(self.laws, curves, strict=True)])
        return _Paths(cash, log_ratios, moved.reshape(len(cash), -1, cash.shape[1]))


def _euler_return(accrued: Floats, floor: Floats, loading: Floats, shocks: Floats) -> Floats:
    """Of the forward that fixes. It is drawn by Euler's drift, and weighted to the bridge's in every model."""
    returns: Floats = loading @ shocks + (loading @ loading) * (accrued / (floor + accrued) - 0.5)
    return returns


def _on_bridge(accrued: Floats, floors: Floats, returns: Floats, variances: Floats, share: float) -> Floats:
    """w at the bridge's mean, after this share of the step."""
    mean = accrued * np.exp(share * returns + 0.5 * share * (1 - share) * variances)
    weights: Floats = mean / (floors + mean)
    return weights


def _shock_for(
    returns: Floats, accrued: Floats, floor: Floats, loading: Floats, drawn: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    """The shocks, moved along `direction`, that give the fixing forward these returns, and their log likelihood ratio.

    `direction` is the loading with which the returns were drawn.
    """
    variance = loading @ loading
    early, late = (_on_bridge(accrued, floor, returns, variance, share) for share in _GAUSS)
    diffusion = returns + 0.5 * variance * (1 - early - late)
    slope = 1 - 0.5 * variance * (_GAUSS[0] * early * (1 - early) + _GAUSS[1] * late * (1 - late))  # in the return
    shocks = drawn + np.outer(direction, diffusion - loading @ drawn) / (loading @ direction)
    jacobian = slope * (direction @ direction) / abs(loading @ direction)
    return shocks, np.log(jacobian) + 0.5 * (drawn**2 - shocks**2).sum(axis=0)


def _bridge_returns(accrued: Floats, floors: Floats, loadings: Floats, shocks: Floats) -> Floats:
    covariance = np.tril(loadings @ loadings.T)
    variances = covariance.diagonal()[:, None]
    driftless = loadings @ shocks - 0.5 * variances
    returns: Floats = driftless + covariance @ (accrued / (floors + accrued))
    for _ in range(2 if variances.max() > _LONG_STEP else 1):
        early, late = (_on_bridge(accrued, floors, returns, variances, share) for share in _GAUSS)
        returns = driftless + (0.5 * covariance) @ (early + late)
    return returns


def _cash(law: _Law, fixed: Floats) -> Floats:
    assert law.contract.path_rule
    growth = law.floors + fixed
    cash: Floats = (law.contract.path_rule(growth) * np.cumprod(1 / growth, axis=0)).sum(axis=0)
    return law.contract.position * law.discount * cash
