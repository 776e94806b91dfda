"""Lower and upper bounds on a price in the full model."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from driftgrid.bounds.functional import FunctionalMartingale
from driftgrid.bounds.grid_martingale.samples import bound_samples
from driftgrid.bounds.grid_martingale.shock_table import shock_table
from driftgrid.bounds.grid_martingale.value_tables import value_tables
from driftgrid.bounds.nested.duality import EuropeanMartingale, PolicyMartingale, mean_excesses
from driftgrid.bounds.regression.importance import importance_for, weighted_samples
from driftgrid.bounds.regression.outlook import Outlooks
from driftgrid.bounds.regression.values import fitted_values
from driftgrid.bounds.step_bias import step_bias
from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.model.market_model import LiborMarketModel, marginals_of, with_forwards
from driftgrid.montecarlo.engine import prepared, price_with
from driftgrid.montecarlo.evolving.functional import FunctionalSimulator, warn_of_exact_paths
from driftgrid.montecarlo.evolving.sampling import PRICING, Sampler
from driftgrid.montecarlo.evolving.schedule import step_times
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.europeans import LaterEuropeans
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.settings import LOGNORMAL_SCHEMES, MAX_TRAINING_PATHS, MIN_PATHS, MonteCarlo
from driftgrid.montecarlo.statistics import Estimate, Moments, gathered, moments_of, warn_of_no_money
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.moments import row_moments
from driftgrid.numerics.parallel import in_order
from driftgrid.products.deal import Deal

_BLOCK = 256  # paths
_SCHEME, _STEP, _CEV_STEP = "iterative-predictor-corrector", 0.5, 0.25
_PLAIN_PATHS = 100_000
_MOST_STEPS = 256  # that a step is shortened to
_FEWEST_PATHS, _MOST_PATHS, _WANTED_ERROR = 4096, 131_072, 3e-4  # the last as a share of the price


@dataclass(frozen=True)
class Bounds:
    """The full model's price lies between `lower` and `upper`, each up to `standard_error`.

    With CEV skew, that includes the estimated bias of the time steps.

    estimates: by name, each with its own error; see `AndersenBroadie`. Not all of them are bounds. `GridMartingale`
    gives none.
    """

    lower: float
    upper: float
    standard_error: float
    estimates: dict[str, Estimate] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class GridMartingale:
    """Tight bounds with no nested simulation, for any model that a grid holds.

    They are valid whatever the quality of `grid`; a poor one widens them. `step` is the longest time step in years.
    """

    grid: Grid = field(default_factory=Grid)
    paths: int = 4096
    step: float = _STEP
    seed: int = 1
    threads: int | None = None

    def __post_init__(self) -> None:
        checks.instance("grid", self.grid, Grid, "Grid(...)")
        checks.positive("step", self.step)
        _engine_of(self)


@dataclass(frozen=True, kw_only=True)
class RegressionMartingale:
    """Bounds for any model with no nested simulation, from values that are fitted on `training_paths` of their own.

    They are valid however poor the fit, which only widens them. `Bounds.estimates` holds them as "policy" and "up-up".

    paths: left out, they are added until the standard error is 0.03% of the price, from 4,096 up to 131,072.
    training_paths: left out, they grow with the factors, from 2,048 for one to 10,240 for nine or more.
    step: the longest time step in years. Left out, it is a half. With CEV skew it is a quarter, and is halved while
    its bias is over the standard error.
    """

    paths: int | None = None
    training_paths: int | None = None
    step: float | None = None
    seed: int = 1
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.training_paths is not None:
            checks.whole("training_paths", self.training_paths, MIN_PATHS, MAX_TRAINING_PATHS)
        if self.step is not None:
            checks.positive("step", self.step)
        _engine_of(self)


def _engine_of(method: GridMartingale | RegressionMartingale) -> MonteCarlo:
    paths = _MOST_PATHS if method.paths is None and isinstance(method, RegressionMartingale) else method.paths
    return MonteCarlo(paths=paths, seed=method.seed, threads=method.threads, scheme=_SCHEME)


@dataclass(frozen=True, kw_only=True)
class AndersenBroadie:
    """Bounds for any model, by nested simulation. `engine` gives the lower bound, and the policy for the upper.

    The time taken grows as outer_paths × inner_paths × dates². Too few inner paths raise the upper bound.
    `Bounds.estimates` holds "policy", the engine's price, and "up-up", the upper bound.

    martingale: "policy" follows the policy's value. "europeans" follows the best European still alive, which needs
    inner paths only to the next date, and is as tight as a plain policy with many factors.
    improve: raise the lower bound by a step of policy iteration, and add the estimate "improved". It takes some hundred
    inner paths to gain anything.
    up_low: add "up-low", which few inner paths bias down, and "combined", in which the two biases roughly cancel.
    They estimate the upper bound that endless inner paths would give, and are not bounds themselves.
    """

    engine: MonteCarlo = field(default_factory=lambda: MonteCarlo(paths=_PLAIN_PATHS, sampling="sobol"))
    outer_paths: int = 300
    inner_paths: int = 1000
    martingale: str = "policy"
    improve: bool = False
    up_low: bool = False

    def __post_init__(self) -> None:
        checks.instance("engine", self.engine, MonteCarlo, "MonteCarlo(...)")
        if self.engine.scheme in LOGNORMAL_SCHEMES:
            raise InputError(
                f"scheme is {self.engine.scheme!r}, an approximation that bounds nothing in the full model. Use "
                "'predictor-corrector'."
            )
        checks.whole("outer_paths", self.outer_paths, 10, 10**7)
        checks.whole("inner_paths", self.inner_paths, 2, 10**7)
        checks.choice("martingale", self.martingale, ("policy", "europeans"))
        checks.instance("improve", self.improve, bool, "True or False")
        checks.instance("up_low", self.up_low, bool, "True or False")


Method = GridMartingale | RegressionMartingale | AndersenBroadie


def nested_bounds(deal: Deal, contract: Contract, model: LiborMarketModel, method: AndersenBroadie) -> Bounds:
    if method.martingale == "europeans":
        with_forwards(model, "martingale='europeans'")
    if contract.has_policy and not contract.exercised_once:
        raise InputError(
            "Nested simulation bounds only a swaption's choice. For this deal leave the method out, which takes "
            "GridMartingale() or RegressionMartingale()."
        )

    def at(step: float | None) -> tuple[Bounds, Floats]:
        engine = replace(method.engine, step=step)
        rules = prepared(deal, contract, model, engine)
        return _nested(rules, replace(method, engine=engine)), rules[0].simulator.times

    return _within_bias(deal, contract, model, method.engine, at)


def _within_bias(
    deal: Deal,
    contract: Contract,
    model: LiborMarketModel,
    engine: MonteCarlo,
    at: Callable[[float | None], tuple[Bounds, Floats]],
) -> Bounds:
    """`at` gives bounds and their steps' times. With CEV skew, a step that `engine` leaves out is made short enough."""
    bounds, times = at(engine.step)
    if model.elasticity == 1:
        return bounds
    bias, step = step_bias(deal, contract, model, engine, times), None
    while (
        engine.step is None
        and abs(bias.value) > max(bounds.standard_error, bias.standard_error)
        and 2 * (len(times) - 1) <= _MOST_STEPS
    ):
        step = float(np.diff(times).max()) / 2
        times = step_times(contract.tenor.fixings, contract.times, step, span_fixings=False)
        bias = step_bias(deal, contract, model, engine, times)
    if step:
        bounds, _ = at(step)
    left = math.hypot(bias.value, bias.standard_error)  # a bias may hide in the noise of its estimate
    estimates = {
        name: replace(each, standard_error=math.hypot(each.standard_error, left))
        for name, each in bounds.estimates.items()
    }
    return replace(bounds, standard_error=math.hypot(bounds.standard_error, left), estimates=estimates)


def _nested(rules: list[Rule], method: AndersenBroadie) -> Bounds:
    result, rule, simulator = price_with(rules, method.engine), rules[0], rules[0].simulator
    price, contract = Estimate(result.value, result.standard_error, result.samples), rule.contract
    if not contract.has_policy or len(contract) == 1:
        return without_choice(price, method)

    def nested(martingale: PolicyMartingale | EuropeanMartingale, start: Estimate) -> dict[str, Estimate]:
        sizes = int(method.outer_paths), int(method.inner_paths)
        excesses = mean_excesses(martingale.samples, simulator, *sizes, method.engine.threads)
        return {name: _sum(start, excess) for name, excess in excesses.items()}

    found = {"policy": price}
    if method.martingale == "policy":
        found |= nested(PolicyMartingale(rule, method.up_low, method.improve), price)
    else:
        europeans = LaterEuropeans(contract, simulator, "martingale='europeans'", "Use martingale='policy'.")
        martingale = EuropeanMartingale(europeans, method.up_low)
        found |= nested(martingale, martingale.start(method.engine))
        if method.improve:
            found["improved"] = nested(PolicyMartingale(rule, up_low=False, improve=True), price)["improved"]
    lower, upper = max(price, found.get("improved", price), key=lambda each: each.value), found["up-up"]
    return Bounds(lower.value, max(upper.value, lower.value), max(lower.standard_error, upper.standard_error), found)


def without_choice(price: Estimate, method: Method) -> Bounds:
    """With no date to choose, a plain estimate is both bounds, and every estimator."""
    names = [] if isinstance(method, GridMartingale) else ["policy", "up-up"]
    if isinstance(method, AndersenBroadie):
        names += [*["improved"] * method.improve, *["up-low", "combined"] * method.up_low]
    return Bounds(price.value, price.value, price.standard_error, dict.fromkeys(names, price))


def _sum(one: Estimate, other: Estimate) -> Estimate:
    """Of independent estimates."""
    error = math.hypot(one.standard_error, other.standard_error)
    return Estimate(one.value + other.value, error, min(one.samples, other.samples))


def martingale_bounds(deal: Deal, contract: Contract, model: LiborMarketModel, method: GridMartingale) -> Bounds:
    engine, step = _engine_of(method), method.step
    if is_functional := marginals_of(model) is not None:
        if step != _STEP:
            warn_of_exact_paths("step", step)
        engine = MonteCarlo(paths=engine.paths, seed=engine.seed, threads=engine.threads)
    if contract.path_rule or not contract.has_memory:  # with no choice to weigh, a plain estimate is both bounds
        plain = replace(engine, paths=32 * engine.paths, sampling="sobol", step=None if is_functional else step)
        return replace(nested_bounds(deal, contract, model, AndersenBroadie(engine=plain)), estimates={})

    samples: Callable[[Floats], Floats]
    if is_functional:
        exact = FunctionalSimulator(model, engine, contract)
        times, samples = exact.times, FunctionalMartingale(Surface(contract, model, method.grid), exact).samples
    else:
        times = step_times(contract.tenor.fixings, contract.times, min(step, 1.0), span_fixings=False)
        surface = Surface(contract, model, method.grid, stops=times[1:])
        simulator = Simulator(model, engine, contract, times)
        tables, table = value_tables(surface), shock_table(model.volatility.factors)
        samples = partial(bound_samples, surface.problem, tables, simulator.steps, simulator.scheme, table)
    sampler = Sampler("pseudo-random", (int(engine.seed), PRICING), int(engine.paths), _BLOCK, group=1)

    def block(number: int) -> Moments:
        return _moments(samples(sampler.shocks(number, times, model.volatility.factors)))

    total = gathered(in_order("Certifying", block, sampler.blocks, engine.threads), sampler, quiet=True)
    return _bounds_from(total, contract)


def regression_bounds(deal: Deal, contract: Contract, model: LiborMarketModel, method: RegressionMartingale) -> Bounds:
    with_forwards(model, "RegressionMartingale")
    engine = _engine_of(method)
    if not contract.has_policy or len(contract) == 1:
        paths = method.paths or _PLAIN_PATHS
        plain = MonteCarlo(paths=paths, sampling="sobol", step=method.step, seed=method.seed, threads=method.threads)
        return nested_bounds(deal, contract, model, AndersenBroadie(engine=plain))

    def at(step: float | None) -> tuple[Bounds, Floats]:
        step = min(step or (_STEP if model.elasticity == 1 else _CEV_STEP), 1.0)
        times = step_times(contract.tenor.fixings, contract.times, step, span_fixings=False)
        return _regressed(Outlooks(contract, model, replace(engine, step=step), times), method), times

    return _within_bias(deal, contract, model, replace(engine, step=method.step), at)


def _regressed(outlooks: Outlooks, method: RegressionMartingale) -> Bounds:
    engine, contract = _engine_of(method), outlooks.contract
    fits = fitted_values(outlooks, method.training_paths, engine.threads)
    importance, sampler = importance_for(outlooks, fits, engine.threads), outlooks.sampler(PRICING, int(engine.paths))

    def block(number: int) -> Moments:
        return _moments(weighted_samples(outlooks, fits, importance, sampler, number))

    blocks = in_order("Certifying", block, sampler.blocks, engine.threads)
    total = gathered(blocks if method.paths else _until_precise(blocks), sampler)
    if not total.means.any() and outlooks.simulator.steps.loadings.any():
        warn_of_no_money(total.count)
    return replace(_bounds_from(total, contract), estimates={"policy": total.estimate(0), "up-up": total.estimate(1)})


def _until_precise(blocks: Iterable[Moments]) -> Iterator[Moments]:
    total = None
    for block in blocks:
        yield block
        total = block if total is None else total.joined(block)
        if total.count >= _FEWEST_PATHS and total.standard_errors.max() <= _WANTED_ERROR * abs(total.means[0]):
            return


def _moments(samples: Floats) -> Moments:
    return moments_of(samples[0], 1, others=row_moments(samples[1:], 1))


def _bounds_from(total: Moments, contract: Contract) -> Bounds:
    lower, upper = total.means.clip(contract.lowest_value).tolist()
    return Bounds(lower, upper, float(total.standard_errors.max()))
