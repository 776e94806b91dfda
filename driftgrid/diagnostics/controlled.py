"""A simulation with a martingale as its control variate, so that it can be told apart from a grid.

Let z be the standard normal shock to the curve's level between two of the deal's dates, s the swap's value at the
first of them and D its deflator. For any functions g_k, the increment

    ΔM = D Σ_k g_k(s) He_k(z), over Hermite polynomials of degree k ≥ 1,

has a mean of exactly zero, in any scheme and measure. With several factors, terms linear in their shocks join it. The
g_k are piecewise linear, and are regressed on paths of their own, so the estimate has the plain one's expectation and
owes nothing to a grid.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.engine import prepared
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.evolving.sampling import PILOT, PRICING, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.settings import FixedBoundary, MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of, refuse_overflow
from driftgrid.montecarlo.walk import walk
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.parallel import in_order
from driftgrid.pricing import resolved

_DEGREE, _MOST_FACTORS = 4, 3
_MOST_KNOTS, _PATHS_PER_KNOT = 12, 200
_MOST_TRAINING_PATHS = 20_000

Payoff = Callable[[Record], tuple[Floats, Flags]]  # (dates, paths): the deflated cash, and where a choice was taken


class _Paths(NamedTuple):
    """Each is (dates, ..., paths). The last three are as known when the step into that date begins."""

    cash: Floats
    shocks: Floats  # (dates, 1 + other factors, paths): the level's first
    swaps: Floats
    deflators: Floats
    chosen: Flags  # whether any choice has been taken


class _Hedge(NamedTuple):
    """One date's g, for the paths on which a choice has been taken, or for the others."""

    date: int
    chosen: bool
    knots: Floats
    weights: Floats  # (terms in the shocks, knots)


def controlled_price(deal: object, model: LiborMarketModel, engine: MonteCarlo) -> Estimate:
    """The price under the policy, and on the paths, of `price(deal, model, engine)`."""
    in_years, contract = resolved(deal, model)
    if len(contract) == 0:
        return Estimate(contract.known_flows, 0.0, engine.paths)
    rules = prepared(in_years, contract, model, engine)
    long = _estimate(rules[0], partial(walk, rules), engine)
    return replace(long, value=contract.known_flows + contract.position * long.value)


def controlled_european(deal: object, model: LiborMarketModel, engine: MonteCarlo, date: int) -> Estimate:
    """The co-terminal swaption at one of a Bermudan's exercise dates."""
    in_years, contract = resolved(deal, model)
    (rule,) = prepared(in_years, contract, model, replace(engine, exercise=FixedBoundary(np.zeros(len(contract)))))
    long = _estimate(rule, partial(_european, date), engine)
    return replace(long, value=contract.position * long.value)


def _european(date: int, record: Record) -> tuple[Floats, Flags]:
    cash = np.zeros((date + 1, record.values.shape[1]))
    cash[date] = np.maximum(record.values[date], 0.0) * record.deflators[date]
    return cash, np.zeros(cash.shape, dtype=np.bool_)


def _estimate(rule: Rule, payoff: Payoff, engine: MonteCarlo) -> Estimate:
    simulator, directions = rule.simulator, _directions(rule.simulator)

    def paths_of(sampler: Sampler, block: int) -> _Paths:
        shocks = simulator.shocks(sampler, block)
        record = simulator.run(shocks, curves=rule.needs_curves)
        with np.errstate(all="ignore"):
            cash, taken = payoff(record)
        dates = len(cash)
        moves = np.array([np.tensordot(weights, shocks[steps], 2) for steps, weights in directions[:dates]])
        swaps, deflators, chosen = (
            np.vstack([np.full((1, cash.shape[1]), today), each[: dates - 1]])
            for today, each in ((0.0, record.values), (1.0, record.deflators), (False, taken.cumsum(axis=0) > 0))
        )
        cash, swaps, deflators = (refuse_overflow(each, spot=sampler.spot) for each in (cash, swaps, deflators))
        return _Paths(cash, moves, swaps, deflators, chosen)

    count = min(2 * engine.paths, _MOST_TRAINING_PATHS)
    pilot = simulator.sampler("pseudo-random", (PILOT,), count, curves=rule.needs_curves)
    blocks = in_order("Fitting the control", partial(paths_of, pilot), pilot.blocks, engine.threads)
    hedges = _fitted(_Paths(*(np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True))))
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=rule.needs_curves)

    def block(number: int) -> Moments:
        paths = paths_of(sampler, number)
        return moments_of(paths.cash.sum(axis=0) - sum(_increment(each, paths) for each in hedges), sampler.group)

    return gathered(in_order("Simulating", block, sampler.blocks, engine.threads), sampler, quiet=True).estimate()


def _directions(simulator: Simulator) -> list[tuple[slice, Floats]]:
    """By date: the steps into it, and (shocks, steps, factors) weights that each give a standard normal."""
    levels, factors = simulator.steps.loadings.sum(axis=1), simulator.factors
    if simulator.field:  # its shocks are not those of the loadings
        levels = np.sqrt(np.diff(simulator.times))[:, None] * (np.arange(factors) == 0)
    others = np.eye(factors)[: min(factors, _MOST_FACTORS) if factors > 1 else 0]
    ends, directions = simulator.claims.after.tolist(), []
    for steps in map(slice, [0, *ends], ends):
        sizes = np.linalg.norm(levels[steps], axis=1, keepdims=True)
        weights = np.array([levels[steps], *(sizes * each for each in others)])
        directions.append((steps, weights / (np.linalg.norm(sizes) or 1.0)))
    return directions


def _fitted(paths: _Paths) -> list[_Hedge]:
    """Backwards, so that the later increments have taken their noise out of what is regressed."""
    hedges, later = [], np.zeros(paths.cash.shape[1])
    for date in reversed(range(len(paths.cash))):
        later += paths.cash[date]
        for chosen in (False, True):
            own = paths.chosen[date] == chosen
            size = min(int(own.sum()) // _PATHS_PER_KNOT, _MOST_KNOTS)
            if not (size and later[own].any() and paths.shocks[date].any()):
                continue
            swaps, shares = paths.swaps[date, own], (1 - np.cos(np.pi * (np.arange(size) + 0.5) / size)) / 2
            knots = np.unique(np.quantile(swaps, shares))
            hats = paths.deflators[date, own] * np.array([np.interp(swaps, knots, each) for each in np.eye(len(knots))])
            design = (_terms(paths.shocks[date][:, own])[:, None] * hats).reshape(-1, len(swaps))
            weights = np.linalg.lstsq(design @ design.T, design @ later[own], rcond=1e-10)[0]
            hedges.append(_Hedge(date, chosen, knots, weights.reshape(-1, len(knots))[1:]))
            later -= _increment(hedges[-1], paths)
    return hedges


def _terms(shocks: Floats) -> Floats:
    """(terms, paths): a constant, and then those of mean zero."""
    return np.vstack([np.polynomial.hermite_e.hermevander(shocks[0], _DEGREE).T, shocks[1:]])


def _increment(hedge: _Hedge, paths: _Paths) -> Floats:
    date, increment = hedge.date, np.zeros(paths.cash.shape[1])
    if paths.shocks[date].any():
        own = paths.chosen[date] == hedge.chosen
        sizes = [np.interp(paths.swaps[date, own], hedge.knots, each) for each in hedge.weights]
        increment[own] = paths.deflators[date, own] * (sizes * _terms(paths.shocks[date][:, own])[1:]).sum(axis=0)
    return increment
