"""Prices by simulation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from driftgrid.errors import warn
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.exercise import Rule, decisions
from driftgrid.montecarlo.policies import exercise_rule
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.sampling import PRICING, Sampler
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.montecarlo.statistics import Moments, gathered, moments_of
from driftgrid.numerics.arrays import Floats, read_only
from driftgrid.numerics.moments import option_moments
from driftgrid.numerics.parallel import in_order
from driftgrid.products.rights import Rights

_EVERY_DATE = np.zeros((0, 0), dtype=np.bool_)


def prepared(rights: Rights, model: LiborMarketModel, engine: MonteCarlo) -> tuple[Simulator, Rule | None]:
    """The simulator of the rights' swaps, and the rule that chooses among them if only one may be used."""
    # A caplet needs only its own fixing, which a longer step leaves in place.
    on_fixings = not rights.exclusive and not np.triu(rights.amounts, rights.first[0] + 2).any()
    stops = rights.times[-1:] if on_fixings else rights.times
    simulator = Simulator(model, engine, rights.times, rights.first, rights.amounts, stops)
    return simulator, exercise_rule(rights, model, engine, simulator) if rights.exclusive else None


def simulated_price(rights: Rights, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult:
    if len(rights) == 0:
        return MonteCarloResult(rights.held, 0.0, engine.paths, engine.paths, 0, *(np.zeros(0),) * 6)
    long = price_with(rights, *prepared(rights, model, engine), engine)
    europeans = read_only(rights.position * long.europeans)
    return replace(long, value=rights.held + rights.position * long.value, europeans=europeans)


def price_with(rights: Rights, simulator: Simulator, rule: Rule | None, engine: MonteCarlo) -> MonteCarloResult:
    curves = rule is not None and rule.needs_curves
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=curves)
    return result_of(partial(_block, simulator, rule, sampler), sampler, engine, rights.times, simulator, rule)


def result_of(
    job: Callable[[int], Moments],
    sampler: Sampler,
    engine: MonteCarlo,
    times: Floats,
    simulator: Simulator,
    rule: Rule | None = None,
) -> MonteCarloResult:
    """`job` gives the `block_moments` of a block."""
    total = gathered(in_order("Simulating", job, sampler.blocks, engine.threads, engine.executor), sampler)
    if not total.means.any() and simulator.steps.loadings.any():
        warn(f"None of the {sampler.paths:,} paths ended in the money, so the value is small but unknown. Use more.")
    dates, estimate = len(times), total.estimate()
    values, errors = (rule and rule.boundary()) or (None, None)
    return MonteCarloResult(
        estimate.value,
        estimate.standard_error,
        estimate.samples,
        sampler.paths,
        total.exploded,
        read_only(times.copy()),
        read_only(total.means[1 : dates + 1]),
        read_only(total.standard_errors[1 : dates + 1]),
        read_only(total.means[dates + 1 :]),
        values,
        errors,
    )


def _block(simulator: Simulator, rule: Rule | None, sampler: Sampler, block: int) -> Moments:
    record = simulator.run(simulator.shocks(sampler, block), curves=rule is not None and rule.needs_curves)
    return block_moments(simulator, sampler, record, rule)


def block_moments(simulator: Simulator, sampler: Sampler, record: Record, rule: Rule | None) -> Moments:
    """Rows: the price, each date's European, and each date's indicator of exercise."""
    with np.errstate(all="ignore"):
        exercised = _EVERY_DATE if rule is None else decisions(rule, record)
        group = min(sampler.group, record.values.shape[1])
        cash, by_date = option_moments(record.values, record.deflators, exercised, group)
        return moments_of(cash, group, simulator.growth(record.final), by_date)
