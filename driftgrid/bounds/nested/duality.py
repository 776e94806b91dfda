"""Dual upper bounds and policy iteration by nested simulation: chapter 5 of Schoenmakers (2005).

Each rests on the excess, a date's payoff less a martingale that starts at a known value. Its mean at a stopping time is
that policy's price less the start, and the mean of its maximum is an upper bound less the start.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from driftgrid.bounds.nested.nesting import Nest
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.evolving.sampling import OUTER, PRICING, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.europeans import LaterEuropeans
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of
from driftgrid.montecarlo.walk import walk
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.numerics.moments import row_moments
from driftgrid.numerics.parallel import in_order

_UP_UP_WEIGHT = 0.4  # in the combined estimator, equation (5.56)
_BRANCHES_PER_BLOCK = 4096  # outer × inner paths

Samples = dict[str, Floats]  # by estimator, a sample on each outer path


@dataclass(frozen=True)
class PolicyMartingale:
    """That of the rule's own value (Andersen and Broadie, 2004). It starts at the rule's price."""

    rule: Rule
    up_low: bool
    improve: bool

    def samples(self, nest: Nest, fresh: Nest) -> Samples:
        outer = nest.outer
        exercised, asked = self._wishes(outer, 0), _candidates(outer)
        gains, regrets = self._gains(nest, asked, every_start=self.improve)
        excesses = np.where(asked, _excesses(gains, exercised), -np.inf)
        stops = {"up-low": excesses.argmax(axis=0)} if self.up_low else {}
        if self.improve:  # equation (5.14): stop once no later start of the rule is worth more
            stops["improved"] = (asked & (regrets <= 0)).argmax(axis=0)
        dates, needed = np.arange(len(asked))[:, None], np.zeros_like(asked)
        for stop in stops.values():
            needed |= asked & np.where(exercised, dates < stop, dates == stop)
        # The paths that chose a date would flatter it, so others value it.
        again = _excesses(self._gains(fresh, needed, every_start=False)[0], exercised)
        return {"up-up": excesses.max(axis=0)} | {name: _at(again, stop) for name, stop in stops.items()}

    def _gains(self, nest: Nest, asked: Flags, *, every_start: bool) -> tuple[Floats, Floats]:
        """(dates, paths): the payoff less the continuation value, and the best later start's value less the payoff."""
        gains, regrets = np.zeros((2, *asked.shape))
        for date in np.flatnonzero(asked[:-1].any(axis=1)).tolist():
            paths, measure = asked[date], partial(self._cash, date + 1, every_start)
            continuation = nest.means(self.rule.simulator, date, paths, measure, curves=self.rule.needs_curves)
            payoffs = nest.outer.values[date, paths] * nest.outer.deflators[date, paths]
            gains[date, paths], regrets[date, paths] = payoffs - continuation[0], continuation.max(axis=0) - payoffs
        return gains, regrets

    def _cash(self, start: int, every_start: bool, record: Record) -> Floats:
        """(starts, paths): what the rule earns from `start` on, and if asked from each later date on."""
        if not every_start:
            return np.atleast_2d(walk([self.rule], record, start)[0].sum(axis=0))
        exercised = self._wishes(record, start)
        cash = np.where(exercised, record.values[start:] * record.deflators[start:], 0.0)
        for date in range(len(cash) - 2, -1, -1):
            cash[date] = np.where(exercised[date], cash[date], cash[date + 1])
        return cash

    def _wishes(self, record: Record, start: int) -> Flags:
        """(dates from `start`, paths): where the rule would exercise, had it not done so before."""
        dates = range(start, len(record.values))
        return np.array([self.rule.takes(date, record, record.values[date] > 0) for date in dates])


def _excesses(gains: Floats, exercised: Flags) -> Floats:
    """Stopping where the rule waits wins that date's gain, and each exercise passed by gives its gain up."""
    excesses: Floats = gains - np.cumsum(np.where(exercised, gains, 0.0), axis=0)
    return excesses


@dataclass(frozen=True)
class EuropeanMartingale:
    """That of the best European still alive, equation (5.51). Its inner paths run only to the next date.

    Errors in Black's formula widen the bound and cannot break it, since the increments are centred by simulation.
    """

    europeans: LaterEuropeans
    up_low: bool

    def start(self, engine: MonteCarlo) -> Estimate:
        """The mean at the first date, which needs no nesting."""
        simulator = self.europeans.simulator.only(0)
        sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=True)
        job = partial(self._start_block, simulator, sampler)
        blocks = in_order("Simulating", job, sampler.blocks, engine.threads, engine.executor)
        return gathered(blocks, sampler, quiet=True).estimate()

    def _start_block(self, simulator: Simulator, sampler: Sampler, block: int) -> Moments:
        with np.errstate(all="ignore"):
            record = simulator.run(simulator.shocks(sampler, block), curves=True)
            return moments_of(self._best(0, record)[0], sampler.group)

    def samples(self, nest: Nest, fresh: Nest) -> Samples:
        outer, asked = nest.outer, _candidates(nest.outer)
        best = np.vstack([self._best(date, outer, date) for date in range(len(asked))])
        shortfalls = outer.values.clip(0) * outer.deflators - best
        drifts = self._drifts(nest, best, np.full(best.shape[1], len(best) - 1))
        excesses = np.where(asked, shortfalls + drifts, -np.inf)
        samples, peaks = {"up-up": excesses.max(axis=0)}, excesses.argmax(axis=0)
        if self.up_low:
            samples["up-low"] = _at(shortfalls + self._drifts(fresh, best, peaks), peaks)
        return samples

    def _drifts(self, nest: Nest, best: Floats, until: Integers) -> Floats:
        """(dates, paths): the sum of the expected changes in `best`, up to each path's date `until`."""
        changes = np.zeros_like(best)
        for date in range(until.max()):
            paths, simulator = until > date, self.europeans.simulator.only(date + 1)
            expected = nest.means(simulator, date, paths, partial(self._best, date + 1), curves=True)
            changes[date + 1, paths] = expected[0] - best[date, paths]
        return np.cumsum(changes, axis=0)

    def _best(self, date: int, record: Record, row: int = 0) -> Floats:
        """(1, paths), deflated, from the record's `row` for that date."""
        best = np.maximum(record.values[row], self.europeans.best(date, record.accrued[row]))
        return np.atleast_2d(best * record.deflators[row])


def _candidates(outer: Record) -> Flags:
    """(dates, paths): where an optimal policy might stop, which is in the money or at the end."""
    candidates = outer.values > 0
    candidates[-1] = True
    return candidates


def _at(excesses: Floats, dates: Integers) -> Floats:
    return np.take_along_axis(excesses, dates[None], axis=0).ravel()


def mean_excesses(
    samples: Callable[[Nest, Nest], Samples], simulator: Simulator, outer: int, inner: int, threads: int | None
) -> dict[str, Estimate]:
    """By estimator. Noise in the inner paths raises "up-up", and lowers "up-low" and "improved"."""
    room = simulator.sampler("pseudo-random", (), outer, curves=True).block
    size = min(max(_BRANCHES_PER_BLOCK // inner, 1), max(outer // 4, 16), room)
    sampler = Sampler("pseudo-random", (simulator.seed, OUTER), outer, size, group=1)
    names: dict[str, None] = {}

    def job(block: int) -> Moments:
        record = simulator.run(simulator.shocks(sampler, block), curves=True)
        nest = Nest(record, simulator.claims.after.tolist(), inner, (block, 0))
        with np.errstate(all="ignore"):
            found = samples(nest, replace(nest, key=(block, 1)))
            if "up-low" in found:
                found["combined"] = _UP_UP_WEIGHT * found["up-up"] + (1 - _UP_UP_WEIGHT) * found["up-low"]
            names.update(dict.fromkeys(found))
            rows = np.array(list(found.values()))
            return moments_of(rows[0], 1, others=row_moments(rows[1:], 1))

    total = gathered(in_order("Nested simulation", job, sampler.blocks, threads), sampler, quiet=True)
    return {name: total.estimate(row) for row, name in enumerate(names)}
