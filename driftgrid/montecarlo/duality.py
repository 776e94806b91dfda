"""The upper bound of Andersen and Broadie (2004), by nested simulation."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.exercise import Rule, decisions
from driftgrid.montecarlo.sampling import INNER, OUTER, Sampler
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of
from driftgrid.numerics.parallel import in_order


@dataclass(frozen=True)
class _Nest:
    rule: Rule
    outer: Sampler
    inner_paths: int

    def gap(self, path: int) -> Moments:
        """max (payoff - martingale) on one path, for the martingale of the rule's own value.

        Dates out of the money are skipped: no optimal policy exercises there, and the rule does not.
        """
        simulator = self.rule.simulator
        record = simulator.run(simulator.shocks(self.outer, path), curves=True)
        with np.errstate(all="ignore"):
            payoffs = (np.maximum(record.values, 0.0) * record.deflators)[:, 0]
            exercised = decisions(self.rule, record, until_exercise=False)[:, 0]
            excesses, given_up = [], 0.0
            for date in np.flatnonzero(payoffs[:-1]).tolist():
                gain = payoffs[date] - self._value_of_waiting(record, path, date)
                excesses.append((0.0 if exercised[date] else gain) - given_up)
                given_up += gain if exercised[date] else 0.0
            return moments_of(np.array([np.max([*excesses, -given_up])]), 1)

    def _value_of_waiting(self, outer: Record, path: int, date: int) -> float:
        simulator, curves = self.rule.simulator, self.rule.needs_curves
        start = int(simulator.claims.after[date])
        origin = (start, outer.accrued[date, :, 0].copy(), float(outer.scales[date, 0]))
        sampler = simulator.sampler("antithetic", (INNER, path, date), self.inner_paths, curves=curves)
        total = 0.0
        for block in sampler.blocks:
            record = simulator.run(simulator.shocks(sampler, block, start), curves=curves, origin=origin)
            exercised = decisions(self.rule, record, date + 1)
            total += float(np.sum(record.values[exercised] * record.deflators[exercised]))
        return total / sampler.paths


def duality_gap(rule: Rule, outer_paths: int, inner_paths: int, threads: int | None) -> Estimate:
    """How far above the rule's value the true price can lie. Noise in the inner paths only raises it."""
    outer = Sampler("pseudo-random", (rule.simulator.seed, OUTER), outer_paths, block=1, group=1)
    job = partial(_Nest.gap, _Nest(rule, outer, inner_paths))
    return gathered(in_order("Nested simulation", job, outer.blocks, threads), outer, quiet=True).estimate()
