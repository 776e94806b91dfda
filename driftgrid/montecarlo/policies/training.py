"""From a user's exercise policy to a rule that is ready for pricing."""

from functools import partial

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import CHOSEN, USUAL
from driftgrid.errors import InputError
from driftgrid.grid.result import GridResult, exercise_of, grid_price
from driftgrid.grid.settings import Grid
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, with_forwards
from driftgrid.montecarlo.evolving.evolution import Record, joined
from driftgrid.montecarlo.evolving.sampling import TRAINING, Sampler
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.policies.iteration import Iterated
from driftgrid.montecarlo.policies.regression import Regression
from driftgrid.montecarlo.policies.rules import CurveBoundary, Rule, Training, ValueBoundary
from driftgrid.montecarlo.policies.thresholds import Thresholds
from driftgrid.montecarlo.settings import Andersen, FixedBoundary, LongstaffSchwartz, MonteCarlo, policy_of
from driftgrid.montecarlo.statistics import refuse_overflow
from driftgrid.montecarlo.walk import worth
from driftgrid.numerics.arrays import Flags
from driftgrid.numerics.parallel import in_order
from driftgrid.products.deal import Deal

MAX_TRAINING_NUMBERS = 250_000_000


class _BetterPayment(Rule):
    """Where a choice changes nothing later, both of its payments are known, and no fit is needed."""

    def takes(self, date: int, record: Record, asked: Flags) -> Flags:
        nothing = np.zeros((2, len(asked)))
        usual, chosen = (worth(self.contract, record, date, 0, outcome, nothing) for outcome in (USUAL, CHOSEN))
        return asked & (self.contract.choosers_at(date)[0] * (chosen - usual) > 0)


def rules_for(
    deal: Deal, contract: Contract, model: LiborMarketModel, engine: MonteCarlo, simulator: Simulator
) -> list[Rule]:
    """One for each state."""
    policy, dates = policy_of(engine), len(contract)
    if not contract.events.choosers.any() or (contract.is_obvious(0) and not contract.exercised_once):
        return [Rule(contract, simulator)]
    if not contract.exercised_once and not isinstance(policy, LongstaffSchwartz):
        raise InputError(
            f"exercise is {engine.exercise!r:.60}, which serves swaptions only. Leave it out, or pass "
            "LongstaffSchwartz(...)."
        )
    if not contract.has_memory:
        return [_BetterPayment(contract, simulator)]
    if isinstance(policy, FixedBoundary):
        if len(policy.values) != dates:
            raise InputError(f"The boundary has {len(policy.values)} values. Pass one per exercise date: {dates}.")
        return [ValueBoundary(contract, simulator, np.array(policy.values))]
    if dates == 1 and contract.exercised_once:
        return [ValueBoundary(contract, simulator, np.zeros(1))]
    if isinstance(policy, LongstaffSchwartz):
        rules: list[Rule] = [_checked(Regression(contract, simulator, policy), model) for _ in range(contract.states)]
        rules = _trained(rules, policy.training_paths, engine)
        if (inner := policy.inner_paths) is None:
            return rules
        return [_checked(Iterated(contract, simulator, rules, state, int(inner)), model) for state in range(len(rules))]
    if isinstance(policy, Andersen):
        rules = [_checked(Thresholds(contract, simulator, np.zeros(dates), policy), model)]
        return rules if engine.exercise == "best-european" else _trained(rules, policy.training_paths, engine)
    return [_checked(_from_grid(policy or grid_price(deal, contract, model, Grid()), contract, simulator), model)]


def _checked(rule: Rule, model: LiborMarketModel) -> Rule:
    if rule.needs_curves:
        with_forwards(model, "An exercise policy that reads more than the swap's value")
    return rule


def _from_grid(result: GridResult, contract: Contract, simulator: Simulator) -> Rule:
    source, boundaries = exercise_of(result)
    if (
        len(source) != len(contract)
        or not source.exercised_once
        or np.ptp([source.times, contract.times], axis=0).max() > SAME_TIME
    ):
        raise InputError("exercise is the grid's result for a deal with other dates. Pass this deal's own result.")
    size = contract.notional / source.notional
    if not isinstance(result.exercise_boundary_values, tuple):
        return ValueBoundary(contract, simulator, size * result.exercise_boundary_values)
    slopes, thresholds = [], []
    for boundary in boundaries:
        order = np.argsort(boundary.slopes)
        slopes.append(boundary.slopes[order] if len(order) else np.zeros(1))
        thresholds.append(size * boundary.swap_values[order] if len(order) else np.array([boundary.otherwise]))
    return CurveBoundary(contract, simulator, slopes, thresholds)


def _trained(rules: list[Rule], paths: int, engine: MonteCarlo) -> list[Rule]:
    """Fit backwards through the dates, on paths that the price never sees, carrying their cash from every state."""
    contract, training = rules[0].contract, _training(rules[0], paths, engine.threads)
    later = np.zeros((contract.states + 1, training.in_the_money.shape[1]))
    for date in reversed(range(len(contract))):
        now = np.zeros_like(later)
        for state, (rule, chooser) in enumerate(zip(rules, contract.choosers_at(date), strict=True)):
            now[state] = usual = refuse_overflow(worth(contract, training.record, date, state, USUAL, later))
            if chooser:
                chosen = refuse_overflow(worth(contract, training.record, date, state, CHOSEN, later))
                taken = np.flatnonzero(training.in_the_money[date])
                if not rule.contract.is_obvious(date):
                    # The rule weighs the swap against continuing, so all else that the choice brings counts with that.
                    rule.fit(date, training, training.payoffs(date, slice(None)) - chooser * chosen + chooser * usual)
                    taken = taken[rule.decide(date, training.features[date])]
                now[state, taken] = chosen[taken]
        later = now
    return rules


def _training(rule: Rule, paths: int, threads: int | None) -> Training:
    sampler = rule.simulator.sampler("antithetic", (TRAINING,), paths, curves=rule.needs_curves)
    blocks: list[Training] = []
    for block in in_order("Fitting the policy", partial(_observed, rule, sampler), sampler.blocks, threads):
        blocks.append(block)
        numbers = 3 * block.in_the_money.size + block.record.bonds.size + sum(each.size for each in block.features)
        if len(blocks) == 1 and paths > (most := MAX_TRAINING_NUMBERS * block.in_the_money.shape[1] // numbers):
            raise InputError(f"training_paths is {paths:,}, and this deal has memory for {most:,}. Pass fewer.")
    features = []
    for _ in range(len(rule.contract)):
        parts = [block.features.pop(0) for block in blocks]
        features.append(np.hstack([part for part in parts if part.size] or parts[:1]))
    return Training(
        joined([each.record for each in blocks]), np.hstack([each.in_the_money for each in blocks]), features
    )


def _observed(rule: Rule, sampler: Sampler, block: int) -> Training:
    record = rule.simulator.run(rule.simulator.shocks(sampler, block), curves=rule.needs_curves)
    with np.errstate(all="ignore"):
        asked = record.values > rule.contract.exercise_floor
        features = [
            rule.features(date, record, paths)
            if paths.any() and any(rule.contract.choosers_at(date)) and not rule.contract.is_obvious(date)
            else np.zeros((1, 0))
            for date, paths in enumerate(asked)
        ]
    none = np.zeros((0, 0))
    return Training(record._replace(accrued=none, scales=none, final=none), asked, features)
