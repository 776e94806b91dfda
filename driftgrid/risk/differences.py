"""A difference between simulated prices in nearby models, by bumping or by likelihood ratios."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from driftgrid.errors import InputError
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.engine import prepared
from driftgrid.montecarlo.evolving.sampling import PRICING, Sampler
from driftgrid.montecarlo.likelihood import LikelihoodRatios, has_density
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of
from driftgrid.montecarlo.walk import walk
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import in_order
from driftgrid.pricing import resolved
from driftgrid.products.deal import Deal

_BRIDGE_STANDS_FOR = ("predictor-corrector", "iterative-predictor-corrector", "bridge", "bridge-integrated")


class Difference:
    """The sum of a deal's values in `models`, times `multiples` that sum to zero. The first model is today's.

    Bumping is the less noisy for a payoff that is continuous, and likelihood ratios for one that jumps, unless
    its fixings have little variance between them. So `best` tries both.
    """

    def __init__(
        self, deal: Deal, models: Sequence[LiborMarketModel], multiples: Sequence[float], engine: MonteCarlo
    ) -> None:
        self.deal, self.models, self.multiples, self.engine = deal, models, np.array(multiples, dtype=float), engine
        self.contracts = [resolved(deal, model)[1] for model in models]

    def best(self) -> Estimate:
        bumped, weighted = self.by_bumping(), self.by_likelihood_ratios()
        return weighted if weighted and weighted.standard_error < bumped.standard_error else bumped

    def by_bumping(self) -> Estimate:
        rules = [prepared(self.deal, *each, self.engine) for each in zip(self.contracts, self.models, strict=True)]
        sampler = rules[0][0].simulator.sampler(self.engine.sampling, (PRICING,), self.engine.paths, curves=False)
        return self._estimate(partial(_on_common_shocks, rules, sampler), sampler)

    def by_likelihood_ratios(self) -> Estimate | None:
        """None where they cannot be trusted, or would not give the prices of the scheme that was asked for."""
        if self.engine.scheme not in _BRIDGE_STANDS_FOR or self.engine.step is not None:
            return None
        if not all(map(has_density, self.models, self.contracts)):
            return None
        ratios = LikelihoodRatios(self.models, self.contracts, self.engine)
        try:
            return self._estimate(ratios.samples, ratios.sampler) if ratios.is_sound else None
        except InputError:  # a ratio overflowed
            return None

    def _estimate(self, samples: Callable[[int], Floats], sampler: Sampler) -> Estimate:
        job = partial(_block, samples, self.multiples, sampler.group)
        blocks = in_order("Simulating", job, sampler.blocks, self.engine.threads, self.engine.executor)
        estimate = gathered(blocks, sampler, quiet=True).estimate()
        known = float(self.multiples @ [contract.known_flows for contract in self.contracts])
        return replace(estimate, value=estimate.value + known)


def _on_common_shocks(rules: list[list[Rule]], sampler: Sampler, block: int) -> Floats:
    """(models, paths)."""
    samples = []
    for own in rules:
        record = own[0].simulator.run(own[0].simulator.shocks(sampler, block), curves=False)
        with np.errstate(all="ignore"):
            samples.append(own[0].contract.position * walk(own, record)[0].sum(axis=0))
    return np.array(samples)


def _block(samples: Callable[[int], Floats], multiples: Floats, group: int, block: int) -> Moments:
    return moments_of(multiples @ samples(block), group)
