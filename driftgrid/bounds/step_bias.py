"""What a simulation's time steps cost, from paths that are also taken in half steps with the same shocks."""

import math
from dataclasses import replace

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.evolving.sampling import PILOT
from driftgrid.montecarlo.evolving.schedule import MAX_LOADINGS, MAX_STEPS
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.training import rules_for
from driftgrid.montecarlo.settings import LongstaffSchwartz, MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of
from driftgrid.montecarlo.walk import walk
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import in_order
from driftgrid.products.deal import Deal

_PATHS, _PATHS_WITH_POLICY = 32_768, 8192
_POLICY = LongstaffSchwartz(training_paths=2048)  # a rough one has about the same bias


def step_bias(deal: Deal, contract: Contract, model: LiborMarketModel, engine: MonteCarlo, times: Floats) -> Estimate:
    """Of the price with steps between `times`. Absorption at zero is of first order, so half steps halve it."""
    engine = replace(engine, step=math.inf, exercise=_POLICY, executor=None)
    coarse = Simulator(model, engine, contract, times)
    numbers = 2 * len(times) * coarse.factors
    if len(times) == 1 or numbers > min(MAX_STEPS, MAX_LOADINGS / len(coarse.today)):
        return Estimate(0.0, 0.0, 2)  # there is no step, or none can be shorter
    fine = Simulator(model, engine, contract, np.sort(np.append(times, (times[1:] + times[:-1]) / 2)))
    rules, factors = rules_for(deal, contract, model, engine, coarse), max(coarse.factors, fine.factors)
    paths, curves = _PATHS_WITH_POLICY if contract.has_policy and len(contract) > 1 else _PATHS, rules[0].needs_curves
    sampler = fine.sampler("sobol", (PILOT, len(times)), min(paths, engine.paths), curves=curves)
    firsts = fine.times.searchsorted(coarse.times[:-1] - SAME_TIME)

    def block(number: int) -> Moments:
        halves = sampler.shocks(number, fine.times, factors)
        moves = np.add.reduceat(halves * np.sqrt(np.diff(fine.times))[:, None, None], firsts)
        wholes = moves / np.sqrt(np.diff(coarse.times))[:, None, None]
        long, short = (
            simulator.run(np.ascontiguousarray(shocks[:, : simulator.factors]), curves=curves)
            for simulator, shocks in ((coarse, wholes), (fine, halves))
        )
        with np.errstate(all="ignore"):
            (cash, taken), (finer_cash, finer_taken) = walk(rules, long), walk(rules, short)
            gaps = cash - finer_cash
            if contract.exercised_once:
                # A decision that flips adds noise and, near the boundary, no value. So both paths take each one's.
                gaps = (long.values * long.deflators - short.values * short.deflators) * (
                    0.5 * taken + 0.5 * finer_taken
                )
        return moments_of(2 * np.nan_to_num(gaps, posinf=0.0, neginf=0.0).sum(axis=0), sampler.group)

    return gathered(
        in_order("Checking the step", block, sampler.blocks, engine.threads), sampler, quiet=True
    ).estimate()
