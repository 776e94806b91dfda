"""Conditional means, from inner paths that branch off a block of outer ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from driftgrid.montecarlo.evolving.evolution import Record, joined
from driftgrid.montecarlo.evolving.sampling import INNER, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.numerics.arrays import Flags, Floats


@dataclass(frozen=True)
class Nest:
    outer: Record  # with its curves
    start: list[int]  # by date: the steps taken so far
    inner_paths: int
    key: tuple[int, int]  # the outer block, and which independent set of inner paths this is

    def means(
        self, simulator: Simulator, date: int, paths: Flags, measure: Callable[[Record], Floats], *, curves: bool
    ) -> Floats:
        """(quantities, chosen paths): the mean, given the curve at `date`, of `measure`'s (quantities, inner paths).

        Many outer paths' branches are measured at once, since NumPy is slow on small arrays.
        """
        chosen, start, total = np.flatnonzero(paths).tolist(), self.start[date], 2 * -(-self.inner_paths // 2)
        room = simulator.sampler("antithetic", (), 10**6, curves=curves).block
        together, means = max(room // total, 1), []
        for batch in (chosen[begin : begin + together] for begin in range(0, len(chosen), together)):
            origins = [(start, self.outer.accrued[date, :, n].copy(), float(self.outer.scales[date, n])) for n in batch]
            key = (simulator.seed, INNER, *self.key, date, batch[0])
            sampler, sums = Sampler("antithetic", key, total * len(batch), room, group=2), []
            for block in sampler.blocks:
                shocks = np.split(simulator.shocks(sampler, block, start), len(batch), axis=2)
                records = [
                    simulator.run(np.ascontiguousarray(own), curves=curves, origin=origin)
                    for own, origin in zip(shocks, origins, strict=True)
                ]
                measured = measure(joined(records))
                sums.append(measured.reshape(len(measured), len(batch), -1).sum(axis=2))
            means.append(np.sum(sums, axis=0) / total)
        return np.hstack(means)
