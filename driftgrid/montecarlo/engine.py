"""Prices by simulation."""

from dataclasses import replace
from functools import partial

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.model.market_model import LiborMarketModel, marginals_of
from driftgrid.montecarlo.evolving.functional import FunctionalSimulator
from driftgrid.montecarlo.evolving.sampling import PRICING, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.policies.training import rules_for
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import Moments, gathered, moments_of, warn_of_no_money
from driftgrid.montecarlo.walk import walk
from driftgrid.numerics.arrays import read_only
from driftgrid.numerics.moments import row_moments
from driftgrid.numerics.parallel import in_order
from driftgrid.products.deal import Deal


def prepared(deal: Deal, contract: Contract, model: LiborMarketModel, engine: MonteCarlo) -> list[Rule]:
    """Each state's rule, with the simulator of the contract's swaps."""
    if marginals_of(model) is not None:
        return rules_for(deal, contract, model, engine, FunctionalSimulator(model, engine, contract))
    # A caplet needs only its own fixing, which a longer step leaves in place.
    on_fixings = not contract.has_policy and not np.triu(contract.amounts, contract.first[0] + 2).any()
    simulator = Simulator(model, engine, contract, contract.times[-1:] if on_fixings else contract.times)
    return rules_for(deal, contract, model, engine, simulator)


def simulated_price(deal: Deal, contract: Contract, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult:
    if len(contract) == 0:
        return MonteCarloResult(contract.known_flows, 0.0, engine.paths, engine.paths, 0, *(np.zeros(0),) * 6)
    long = price_with(prepared(deal, contract, model, engine), engine)
    europeans = read_only(contract.position * long.europeans)
    return replace(long, value=contract.known_flows + contract.position * long.value, europeans=europeans)


def price_with(rules: list[Rule], engine: MonteCarlo) -> MonteCarloResult:
    contract, simulator = rules[0].contract, rules[0].simulator
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=rules[0].needs_curves)
    job = partial(_block, rules, sampler)
    total = gathered(in_order("Simulating", job, sampler.blocks, engine.threads, engine.executor), sampler)
    may_have_ended = contract.lowest_value < 0 and contract.known_flows != 0
    if not (total.means.any() or may_have_ended) and simulator.steps.loadings.any():
        warn_of_no_money(sampler.paths)
    dates, estimate = len(contract), total.estimate()
    return MonteCarloResult(
        estimate.value,
        estimate.standard_error,
        estimate.samples,
        sampler.paths,
        total.exploded,
        read_only(contract.times.copy()),
        read_only(total.means[1 : dates + 1]),
        read_only(total.standard_errors[1 : dates + 1]),
        read_only(total.means[dates + 1 :]),
        *((contract.exercised_once and rules[0].boundary()) or (None, None)),
    )


def _block(rules: list[Rule], sampler: Sampler, block: int) -> Moments:
    """Rows: the price, each date's European or payment, and whether each date was exercised or paid anything."""
    contract, simulator = rules[0].contract, rules[0].simulator
    record = simulator.run(simulator.shocks(sampler, block), curves=rules[0].needs_curves)
    with np.errstate(all="ignore"):
        (cash, taken), group = walk(rules, record), min(sampler.group, record.values.shape[1])
        europeans = np.maximum(record.values, 0.0) * record.deflators if contract.exercised_once else cash
        counted = (taken if contract.exercised_once else cash != 0).astype(float)
        by_date = np.hstack([row_moments(europeans, group), row_moments(counted, group)])
        return moments_of(cash.sum(axis=0), group, simulator.growth(record.final), by_date)
