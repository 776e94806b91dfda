"""From a user's exercise policy to a rule that is ready for pricing."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from driftgrid.errors import InputError
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.exercise import CurveBoundary, Rule, Training, ValueBoundary
from driftgrid.montecarlo.regression import Regression
from driftgrid.montecarlo.sampling import TRAINING, Sampler
from driftgrid.montecarlo.settings import Andersen, FixedBoundary, LongstaffSchwartz, MonteCarlo
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.montecarlo.statistics import refuse_overflow
from driftgrid.montecarlo.thresholds import Thresholds
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import in_order
from driftgrid.products.rights import Rights

MAX_TRAINING_NUMBERS = 250_000_000


def exercise_rule(rights: Rights, model: LiborMarketModel, engine: MonteCarlo, simulator: Simulator) -> Rule:
    policy = engine._policy
    if isinstance(policy, FixedBoundary):
        if len(policy.values) != len(rights):
            raise InputError(
                f"The boundary has {len(policy.values)} values. Pass one per exercise date: {len(rights)}."
            )
        return ValueBoundary(rights, simulator, np.array(policy.values))
    if len(rights) == 1:
        return ValueBoundary(rights, simulator, np.zeros(1))
    if isinstance(policy, LongstaffSchwartz):
        return _trained(Regression(rights, simulator, policy), policy.training_paths, engine)
    if isinstance(policy, Andersen):
        rule = Thresholds(rights, simulator, np.zeros(len(rights)), policy)
        return rule if engine.exercise == "best-european" else _trained(rule, policy.training_paths, engine)
    return _from_grid(policy or GridResult(rights, model, Grid()), rights, simulator)


def _from_grid(result: GridResult, rights: Rights, simulator: Simulator) -> Rule:
    source = result._rights
    if len(source) != len(rights) or not source.exclusive or np.abs(source.times - rights.times).max() > SAME_TIME:
        raise InputError("exercise is the grid's result for a deal with other dates. Pass this deal's own result.")
    size = rights.notional / source.notional
    if not isinstance(result.exercise_boundary_values, tuple):
        return ValueBoundary(rights, simulator, size * result.exercise_boundary_values)
    slopes, thresholds = [], []
    for boundary in result._boundaries:
        order = np.argsort(boundary.slopes)
        slopes.append(boundary.slopes[order] if len(order) else np.zeros(1))
        thresholds.append(size * boundary.swap_values[order] if len(order) else np.array([boundary.otherwise]))
    return CurveBoundary(rights, simulator, slopes, thresholds)


def _trained(rule: Rule, paths: int, engine: MonteCarlo) -> Rule:
    """Fit backwards through the dates, on paths that the price never sees."""
    dates = len(rule.rights)
    sampler = rule.simulator.sampler("antithetic", (TRAINING,), paths, curves=rule.needs_curves)
    blocks: list[Training] = []
    for block in in_order("Fitting the policy", partial(_observed, rule, sampler), sampler.blocks, engine.threads):
        blocks.append(block)
        per_path = (3 * block.payoffs.size + sum(each.size for each in block.features)) / block.payoffs.shape[1]
        if len(blocks) == 1:
            check_memory(paths, per_path)
    training = Training(
        np.hstack([block.payoffs for block in blocks]),
        np.hstack([block.deflators for block in blocks]),
        np.hstack([block.in_the_money for block in blocks]),
        [joined([block.features.pop(0) for block in blocks]) for _ in range(dates - 1)],
    )
    cash = np.maximum(training.payoffs[-1], 0.0)
    for date in range(dates - 2, -1, -1):
        rule.fit(date, training, cash)
        cash = training.after_deciding(rule, date, cash)
    return rule


def check_memory(paths: int, numbers_per_path: float) -> None:
    if paths > (most := int(MAX_TRAINING_NUMBERS / numbers_per_path)):
        raise InputError(f"training_paths is {paths:,}, and this deal has memory for {most:,}. Pass fewer.")


def joined(parts: Sequence[Floats]) -> Floats:
    """The features of several blocks, of which some may have no paths."""
    return np.hstack([part for part in parts if part.size] or parts[:1])


def _observed(rule: Rule, sampler: Sampler, block: int) -> Training:
    record = rule.simulator.run(rule.simulator.shocks(sampler, block), curves=rule.needs_curves)
    with np.errstate(all="ignore"):
        payoffs = refuse_overflow(record.values * record.deflators)
        chosen = record.values > 0
        features = [
            rule.features(date, record, paths) if paths.any() else np.zeros((1, 0))
            for date, paths in enumerate(chosen[:-1])
        ]
    return Training(payoffs, record.deflators.copy(), chosen, features)
