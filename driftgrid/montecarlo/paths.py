"""Simulated forwards as arrays, for users' own payoffs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, with_forwards
from driftgrid.montecarlo.evolving.sampling import PRICING, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator, curve_simulator
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of, refuse_overflow
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only
from driftgrid.numerics.parallel import in_order

MAX_NUMBERS = 125_000_000  # a gigabyte


@dataclass(frozen=True, eq=False)
class Paths:
    """forwards[path, time, i] is forward i at one of `times`. A forward that has fixed keeps its value."""

    times: Floats
    forwards: Floats = field(repr=False)
    _scales: Floats = field(repr=False)
    _simulator: Simulator = field(repr=False)
    _sampler: Sampler = field(repr=False)

    @cached_property
    def deflators(self) -> Floats:
        """(paths, times, tenor dates). An amount known at a time and paid on a date, times this, samples its value."""
        steps = self._simulator.steps
        logarithms = np.zeros((*self.forwards.shape[:2], self.forwards.shape[2] + 1))
        growth = 1 + self._simulator.accruals * self.forwards
        np.cumsum(np.log(np.abs(growth)), axis=2, out=logarithms[..., 1:])
        with np.errstate(over="ignore"):
            deflators = np.exp(logarithms[..., [steps.numeraire]] - logarithms) * self._scales[..., None]
        deflators[..., 1:] *= np.cumprod(np.sign(growth), axis=2)
        return read_only(refuse_overflow(steps.numeraire_today * deflators))

    def estimate(self, samples: ArrayLike) -> Estimate:
        """The mean of a number per path, with the standard error that is valid for these paths' sampling."""
        values = checks.one_each("samples", checks.array("samples", samples), len(self.forwards), "path")
        return moments_of(values, self._sampler.group).estimate()


def simulate(model: LiborMarketModel, engine: MonteCarlo | None = None, *, times: ArrayLike | None = None) -> Paths:
    """Paths of all the model's forwards, seen at `times`, which default to the fixings."""
    with_forwards(model, "simulate")
    engine = MonteCarlo() if engine is None else checks.instance("engine", engine, MonteCarlo, "MonteCarlo(...)")
    if engine.executor is not None:
        raise InputError("simulate fills one array in this process, so it has no use for an executor. Leave it out.")
    tenor = model.tenor
    seen = tenor.fixings if times is None else checks.times("times", times)
    if seen[-1] > tenor.fixings[-1] + SAME_TIME:
        raise InputError(
            f"times reaches {seen[-1]:g}, and the last forward fixes at {tenor.fixings[-1]:g}. Stop there."
        )
    if (most := MAX_NUMBERS // (len(seen) * tenor.periods)) < engine.paths:
        raise InputError(
            f"paths is {engine.paths:,}, and {most:,} of these fill a gigabyte. Ask for fewer times, or simulate "
            "several times with different seeds."
        )
    simulator = curve_simulator(model, engine, seen, seen)
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=True)
    forwards, scales = np.empty((sampler.paths, len(seen), tenor.periods)), np.empty((sampler.paths, len(seen)))

    def fill(block: int) -> Moments:
        record = simulator.run(simulator.shocks(sampler, block), curves=True)
        rows = slice(block * sampler.block, (block + 1) * sampler.block)
        forwards[rows], scales[rows] = (
            refuse_overflow(simulator.forwards(record.accrued)).transpose(2, 0, 1),
            record.scales.T,
        )
        return moments_of(0 * record.scales[0], sampler.group, simulator.growth(record.final))

    gathered(in_order("Simulating", fill, sampler.blocks, engine.threads), sampler)
    return Paths(seen, read_only(forwards), scales, simulator, sampler)
