"""A few averages of the curve at a step's end, as Gaussians given the curve at its start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.evolving.sampling import Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.arrays import Floats

_STARTS = (0.0, 0.07, 0.2, 0.4, 0.65)  # of the averages that run to the deal's end, as shares of what remains of it
RATES = len(_STARTS) + 1  # the last is the average of the front
_CUSHION = 0.03  # added to each average, so that rates near zero do not stretch the scale
_MOST_ACCRUED = 3.0  # δ(L + α); beyond it a path has exploded
_BLOCK_NUMBERS, _LARGEST_BLOCK = 4_000_000, 1024


class Outlook(NamedTuple):
    """`ends` is `means` plus a linear function of the step's shocks. All else is known at the step's start."""

    means: Floats  # (rates, paths)
    covariances: Floats  # (rates, rates, paths)
    ends: Floats  # (rates, paths)
    deflators: Floats  # (paths,): of money at the next fixing


class Outlooks:
    """Paths in the spot measure, seen at stops: today, each step's end, and each of the contract's dates.

    A rate is the logarithm of an average of L + α, or with CEV skew the power of it whose volatility is constant.
    """

    def __init__(self, contract: Contract, model: LiborMarketModel, engine: MonteCarlo, times: Floats) -> None:
        coming = np.searchsorted(contract.times, times - SAME_TIME).clip(max=len(contract) - 1)
        between = contract.times[coming] > times + SAME_TIME
        stops = np.append(contract.times, times[between])
        order = np.argsort(stops, kind="stable")
        rows = np.append(np.arange(len(contract)), coming[between])[order]
        self.contract, self.dates = contract, np.where(order < len(contract), order, -1).tolist()  # by stop
        self.factors = model.volatility.factors
        self.simulator = Simulator(model, engine, replace(contract.at(rows), times=stops[order]), times)
        steps, after = self.simulator.steps, self.simulator.claims.after
        self._alive = np.append(steps.alive, contract.first[-1])[after]
        # A forward discounts all later amounts. It weighs as much as in the coming swap that feels it most.
        flows = contract.amounts * model.discounts[: contract.amounts.shape[1]]
        felt = np.abs(np.cumsum(flows[:, :0:-1], axis=1))[:, ::-1]
        sizes = np.maximum.accumulate(felt[::-1], axis=0)[::-1] + 1e-9 * contract.notional
        self._weights = [
            self._averages(row, alive, sizes[row]) for row, alive in zip(rows[1:], self._alive[:-1], strict=True)
        ]

    def _averages(self, date: int, alive: int, sizes: Floats) -> Floats:
        """(rates, forwards from `alive`): weights on δ(L + α), scaled so that each average is 1 today."""
        first, forwards = self.contract.first[date], np.arange(alive, len(sizes))
        starts = first + np.round(np.multiply(_STARTS, len(sizes) - first)).clip(max=len(sizes) - first - 1)
        own_end = self.contract.period_ends[date]
        front = forwards < (first if first > alive else own_end)
        weights = np.vstack([forwards >= starts[:, None], front]) * sizes[alive:]
        scaled: Floats = weights / (weights @ self.simulator.today[alive:])[:, None]
        return scaled

    def sampler(self, stream: int, paths: int) -> Sampler:
        numbers = len(self.dates) * (len(self.simulator.today) + self.simulator.factors + self.contract.states)
        block = int(np.clip(_BLOCK_NUMBERS // numbers, 8, _LARGEST_BLOCK))
        return Sampler("pseudo-random", (self.simulator.seed, stream), paths, block, group=1)

    def after(self, stop: int, record: Record, shocks: Floats) -> Outlook:
        """For the move to the next stop, which takes one step, or none between dates that coincide."""
        simulator, alive, weights = self.simulator, self._alive[stop], self._weights[stop]
        steps, power, moves = simulator.steps, simulator.elasticity, slice(*simulator.claims.after[stop : stop + 2])
        rank = steps.ranks[moves].max(initial=1)
        loadings, draws = steps.loadings[moves, alive:, :rank].sum(axis=0), shocks[moves, :rank].sum(axis=0)
        accrued = np.minimum(record.accrued[stop, alive:], _MOST_ACCRUED)
        accruals = simulator.accruals[alive:, None]
        # δ(L + α) moves by `scales` × σ · dW.
        scales = accrued if power == 1 else accruals * (accrued / accruals) ** power
        drifts = np.tril(loadings @ loadings.T) @ (scales / (accrued + steps.floors[alive:, None]))
        averages = weights @ accrued + _CUSHION
        slopes = averages**-power
        exposures = (weights[:, None] * loadings.T).reshape(RATES * rank, -1) @ scales
        exposures = exposures.reshape(RATES, rank, -1) * slopes[:, None]
        covariances = np.einsum("afn,bfn->abn", exposures, exposures)
        levels = np.log(averages) if power == 1 else (averages * slopes - 1) / (1 - power)
        convexities = 0.5 * power * np.einsum("aan->an", covariances) / (averages * slopes)
        means = levels + slopes * (weights @ (scales * drifts)) - convexities
        fixed = record.accrued[stop, :alive] + steps.floors[:alive, None]
        deflators = steps.numeraire_today / fixed.prod(axis=0)
        return Outlook(means, covariances, means + np.einsum("afn,fn->an", exposures, draws), deflators)
