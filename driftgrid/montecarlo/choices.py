"""Prices by simulation of coupon deals whose holder has choices.

Each state has a Longstaff-Schwartz rule of its own. They are fitted on paths that the price never sees, so the price is
a lower bound.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from driftgrid.errors import InputError
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.coupons import bonds_of, cash_moments, fixings_of
from driftgrid.montecarlo.engine import result_of
from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.exercise import Training
from driftgrid.montecarlo.policies import check_memory, joined
from driftgrid.montecarlo.regression import Regression
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.sampling import PRICING, TRAINING, Sampler
from driftgrid.montecarlo.settings import LongstaffSchwartz, MonteCarlo
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.montecarlo.statistics import Moments, refuse_overflow
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import in_order
from driftgrid.products.coupons import ChoiceDeal, Outcome
from driftgrid.products.rights import Rights

_NONE = np.zeros((1, 0))  # the features of no paths


def simulated_choices(deal: ChoiceDeal, bonds: Rights, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult:
    policy = engine._policy
    if not isinstance(policy, LongstaffSchwartz):
        raise InputError(
            f"exercise is {engine.exercise!r:.60}, which serves swaptions only. For a {type(deal).__name__}, leave it "
            "out or pass LongstaffSchwartz(...)."
        )
    guides = deal._guides.on(model.tenor)
    amounts = np.hstack([bonds.amounts, guides.amounts]).reshape(2 * len(bonds), -1)  # by period: the bond, the guide
    simulator = Simulator(model, engine, bonds.times.repeat(2), bonds.first.repeat(2), amounts, bonds.times)
    holder = _Holder(deal, simulator, [Regression(guides, simulator, policy) for _ in range(deal._states)])
    holder.learn(policy.training_paths, engine.threads)
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=holder.rules[0].needs_curves)
    return result_of(partial(holder.moments, sampler), sampler, engine, bonds.times, simulator)


@dataclass
class _Holder:
    deal: ChoiceDeal
    simulator: Simulator
    rules: list[Regression]  # by state

    def learn(self, paths: int, threads: int | None) -> None:
        """Fit backwards through the periods, carrying each path's deflated cash from every state."""
        fixings, deflators, training = self._training(paths, threads)
        deal, everyone = self.deal, np.arange(fixings.shape[1])
        later = np.zeros((deal._states, len(everyone)))

        def worth(outcome: Outcome, period: int, state: int) -> Floats:
            cash, following = deal._step(outcome, period, np.full_like(everyone, state), fixings[period])
            return refuse_overflow(cash * deflators[period] + later[following, everyone])

        for period in reversed(range(len(fixings))):
            values = np.array([worth(deal._outcome, period, state) for state in range(deal._states)])
            asked = np.flatnonzero(training.in_the_money[period])
            for state in self._choosing(period):
                gains = worth(deal._if_exercised, period, state) - values[state]
                # The rule weighs the guide against waiting, so whatever else exercise brings counts against waiting.
                self.rules[state].fit(period, training, training.payoffs[period] - gains)
                taken = asked[self.rules[state].decide(period, training.features[period])]
                values[state, taken] += gains[taken]
            later = values

    def moments(self, sampler: Sampler, block: int) -> Moments:
        deal, (bonds, guides) = self.deal, self._run(sampler, block)
        cash, states = np.empty(bonds.values.shape), np.zeros(bonds.values.shape[1], dtype=np.int64)
        with np.errstate(all="ignore"):
            for period, rates in enumerate(fixings_of(deal, bonds)):
                taken = np.zeros(len(rates), dtype=np.bool_)
                for state in self._choosing(period):
                    rule, asked = self.rules[state], (states == state) & (guides.values[period] > 0)
                    if asked.any():
                        taken[asked] = rule.decide(period, rule.features(period, guides, asked))
                for outcome, paths in ((deal._outcome, ~taken), (deal._if_exercised, taken)):
                    cash[period, paths], states[paths] = deal._step(outcome, period, states[paths], rates[paths])
            return cash_moments(deal, cash, self.simulator, sampler, bonds)

    def _choosing(self, period: int) -> list[int]:
        return [state for state in range(self.deal._states) if self.deal._may_exercise(period, state)]

    def _run(self, sampler: Sampler, block: int) -> list[Record]:
        """The records of the periods' bonds and of the guides."""
        record = self.simulator.run(self.simulator.shocks(sampler, block), curves=self.rules[0].needs_curves)
        values, deflators, accrued, scales, final = record
        return [Record(values[k::2], deflators[k::2], accrued[k::2], scales[k::2], final) for k in (0, 1)]

    def _training(self, paths: int, threads: int | None) -> tuple[Floats, Floats, Training]:
        """The fixings, the deflators of the periods' ends, and the guides."""
        sampler = self.simulator.sampler("antithetic", (TRAINING,), paths, curves=self.rules[0].needs_curves)
        blocks = []
        for tables, features in in_order("Fitting the policy", partial(self._seen, sampler), sampler.blocks, threads):
            blocks.append((tables, features))
            if len(blocks) == 1:
                check_memory(paths, 2 * (tables.size + sum(each.size for each in features)) / tables.shape[2])
        fixings, bonds, guides, deflators = np.concatenate([tables for tables, _ in blocks], axis=2)
        by_period = zip(*(features for _, features in blocks), strict=True)
        features = list(map(joined, by_period))
        return fixings, bonds * deflators, Training(guides * deflators, deflators, guides > 0, features)

    def _seen(self, sampler: Sampler, block: int) -> tuple[Floats, list[Floats]]:
        bonds, guides = self._run(sampler, block)
        with np.errstate(all="ignore"):
            features = [
                self.rules[0].features(period, guides, paths) if self._choosing(period) and paths.any() else _NONE
                for period, paths in enumerate(guides.values > 0)
            ]
            return np.array([fixings_of(self.deal, bonds), bonds_of(bonds), guides.values, guides.deflators]), features
