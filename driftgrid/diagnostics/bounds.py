"""Lower and upper bounds on a price in the full model."""

import math
from dataclasses import dataclass, field, replace

from driftgrid.errors import InputError
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.sampling import PRICING, Sampler
from driftgrid.montecarlo.settings import LOGNORMAL_SCHEMES, MonteCarlo
from driftgrid.montecarlo.statistics import Moments, gathered, moments_of
from driftgrid.numerics import checks
from driftgrid.numerics.parallel import in_order
from driftgrid.products.rights import Rights

_BLOCK = 256  # paths


@dataclass(frozen=True)
class Bounds:
    """The full model's price lies between `lower` and `upper`, each up to `standard_error`."""

    lower: float
    upper: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class GridMartingale:
    """Tight bounds with no nested simulation, for any model that a grid holds.

    They are valid whatever the quality of `grid`; a poor one widens them. `step` is the longest time step in years.
    """

    grid: Grid = field(default_factory=Grid)
    paths: int = 4096
    step: float = 0.5
    seed: int = 1
    threads: int | None = None

    def __post_init__(self) -> None:
        checks.instance("grid", self.grid, Grid, "Grid(...)")
        checks.positive("step", self.step)
        self._engine()

    def _engine(self) -> MonteCarlo:
        return MonteCarlo(
            paths=self.paths, seed=self.seed, threads=self.threads, scheme="iterative-predictor-corrector"
        )


@dataclass(frozen=True, kw_only=True)
class AndersenBroadie:
    """Bounds for any model, by nested simulation. `engine` gives the lower bound, and the policy for the upper.

    The time taken grows as outer_paths × inner_paths × dates². Too few inner paths raise the upper bound.
    """

    engine: MonteCarlo = field(default_factory=lambda: MonteCarlo(paths=100_000, sampling="sobol"))
    outer_paths: int = 300
    inner_paths: int = 1000

    def __post_init__(self) -> None:
        checks.instance("engine", self.engine, MonteCarlo, "MonteCarlo(...)")
        if self.engine.scheme in LOGNORMAL_SCHEMES:
            raise InputError(
                f"scheme is {self.engine.scheme!r}, an approximation that bounds nothing in the full model. Use "
                "'predictor-corrector'."
            )
        checks.whole("outer_paths", self.outer_paths, 10, 10**7)
        checks.whole("inner_paths", self.inner_paths, 2, 10**7)


def nested_bounds(rights: Rights, model: LiborMarketModel, method: AndersenBroadie) -> Bounds:
    from driftgrid.montecarlo.duality import duality_gap
    from driftgrid.montecarlo.engine import prepared, price_with

    simulator, rule = prepared(rights, model, method.engine)
    lower = price_with(rights, simulator, rule, method.engine)
    if rule is None or len(rights) == 1:
        return Bounds(lower.value, lower.value, lower.standard_error)
    gap = duality_gap(rule, int(method.outer_paths), int(method.inner_paths), method.engine.threads)
    return Bounds(lower.value, lower.value + max(gap.value, 0.0), math.hypot(lower.standard_error, gap.standard_error))


def martingale_bounds(rights: Rights, model: LiborMarketModel, method: GridMartingale) -> Bounds:
    engine = method._engine()
    if not rights.exclusive:  # a cap holds no choice, so a plain estimate is both bounds
        plain = replace(engine, paths=32 * engine.paths, sampling="sobol", step=method.step)
        return nested_bounds(rights, model, AndersenBroadie(engine=plain))

    from driftgrid.diagnostics.martingale import bound_samples
    from driftgrid.diagnostics.shock_table import shock_table
    from driftgrid.diagnostics.value_tables import value_tables
    from driftgrid.grid.engine import Induction
    from driftgrid.montecarlo.schedule import step_times
    from driftgrid.montecarlo.simulator import Simulator
    from driftgrid.numerics.moments import row_moments

    times = step_times(rights.tenor.fixings, rights.times, min(method.step, 1.0), span_fixings=False)
    induction = Induction(rights, model, method.grid, stops=times[1:])
    simulator = Simulator(model, engine, rights.times, rights.first, rights.amounts, times)
    tables, table = value_tables(induction), shock_table(model.volatility.factors)
    sampler = Sampler("pseudo-random", (simulator.seed, PRICING), int(engine.paths), _BLOCK, group=1)

    def block(number: int) -> Moments:
        shocks = sampler.shocks(number, times, model.volatility.factors)
        samples = bound_samples(induction.problem, tables, simulator.steps, simulator.scheme, table, shocks)
        return moments_of(samples[0], 1, others=row_moments(samples[1:], 1))

    total = gathered(in_order("Certifying", block, sampler.blocks, engine.threads), sampler, quiet=True)
    lower, upper = total.means.clip(0).tolist()
    return Bounds(lower, upper, float(total.standard_errors.max()))
