"""The single step's forwards beside the full model's, on the same Brownian paths."""

from dataclasses import dataclass

import numpy as np

from driftgrid.factor.markov import MarkovFactor
from driftgrid.model.market_model import LiborMarketModel, separable_volatility, with_forwards
from driftgrid.montecarlo.evolving.sampling import PRICING
from driftgrid.montecarlo.evolving.schedule import step_times
from driftgrid.montecarlo.evolving.simulator import curve_simulator
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import refuse_overflow
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_STEP = 0.25
_MAX_PATHS = 100_000


@dataclass(frozen=True, eq=False)
class PathComparison:
    """Each forward at its fixing, with a row per path, under the terminal measure."""

    times: Floats
    full: Floats
    single_step: Floats

    @property
    def errors(self) -> Floats:
        return self.single_step - self.full


def compare_paths(
    model: LiborMarketModel, *, paths: int = 1000, seed: int = 1, drift: str = "bridge"
) -> PathComparison:
    """Simulate the full model in short steps, and give the single step the same X at each fixing."""
    with_forwards(model, "compare_paths")
    factor, count = MarkovFactor(model, drift=drift), checks.whole("paths", paths, 1, _MAX_PATHS)
    fixings, factors = model.tenor.fixings, model.volatility.factors
    times = step_times(fixings, fixings, _STEP, span_fixings=False)
    engine = MonteCarlo(seed=seed, measure="terminal", scheme="iterative-predictor-corrector")
    simulator = curve_simulator(model, engine, fixings[-1:], times)
    sampler = simulator.sampler("pseudo-random", (PRICING,), count, curves=False)
    full, single = [], []
    for block in sampler.blocks:
        shocks = sampler.shocks(block, times, factors)
        full.append(refuse_overflow(simulator.forwards(simulator.run(shocks, curves=False).final)).T)
        states = factor_paths(model, times, shocks, fixings)
        ends = [factor.forwards(time, x) for time, x in zip(fixings, states, strict=True)]
        single.append(np.column_stack([each[:, 0] for each in ends]))
    return PathComparison(fixings, np.vstack(full), np.vstack(single))


def factor_paths(model: LiborMarketModel, times: Floats, shocks: Floats, dates: Floats) -> Floats:
    """X at `dates`, from the shocks of the steps between `times`: (dates, paths), and then any several factors."""
    deviations = np.sqrt(np.diff(separable_volatility(model).profile.variance(times), axis=0).clip(0))
    states = np.cumsum(np.concatenate([np.zeros((1, *shocks.shape[1:])), deviations[..., None] * shocks]), axis=0)
    at_dates: Floats = states[np.abs(times - dates[:, None]).argmin(axis=1)]
    return at_dates[:, 0] if shocks.shape[1] == 1 else at_dates.transpose(0, 2, 1)
