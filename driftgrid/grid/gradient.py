"""Prices to first order in their contract and their model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.errors import InputError
from driftgrid.grid.functional.bonds_adjoint import functions_adjoint
from driftgrid.grid.functional.model import functions_of, legs_of
from driftgrid.grid.functional.swaps import swaps_adjoint
from driftgrid.grid.induction_adjoint import sweep
from driftgrid.grid.problem import Problem
from driftgrid.grid.problem_adjoint import ProblemAdjoints
from driftgrid.grid.settings import Grid
from driftgrid.grid.solvers import Integration
from driftgrid.grid.surface import Surface, empty_slice
from driftgrid.grid.widening import FIRST_REACH
from driftgrid.market.plane import sums
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import kernel

# A gradient is wanted to three digits, and a price to six. So in two factors it takes fewer nodes.
_SOLVERS = (Integration(), Integration(resolution=1.15))
# Years. Longer deals' meshes reach the projection's clamps, whose kinks spoil an interpolant's slope more than its
# value.
_LONGEST_INTERPOLATED = 31.0


class Gradient(NamedTuple):
    """Of one price, or of each date's European, in money. Europeans share no entry of the last two fields."""

    values: Floats  # (prices,)
    log_discounts: Floats  # (prices, tenor dates), with the contract's amounts held
    loadings: Floats  # (prices, forwards, factors)
    variances: Floats  # (dates, factors): X's
    times: Floats  # (dates,): those of the variances
    contract: ContractGradient
    quantiles: Floats = np.zeros((0, 0))  # a Markov-functional model's, in rates

    def linear_part(self, contract: Contract, model: LiborMarketModel) -> Floats:
        """(prices,). Its change, from the contract and model of the gradient to ones nearby, is that of the prices."""
        volatility, forwards = separable_volatility(model), contract.tenor.periods
        whole = self.log_discounts @ np.log(model.discounts[: forwards + 1])
        whole += self.loadings.reshape(len(whole), -1) @ volatility.loadings[:forwards].ravel()
        by_date = (self.variances * volatility.profile.variance(contract.times)).sum(axis=1)
        return np.asarray(whole + self.by_price(by_date + self.contract.by_date(contract)))

    def scaled(self, factor: float) -> "Gradient":
        contract_bar = ContractGradient._make(factor * each for each in self.contract)
        return Gradient._make(
            (*(factor * each for each in self[:4]), self.times, contract_bar, factor * self.quantiles)
        )

    def by_price(self, by_date: Floats) -> Floats:
        """Rows for the dates, as rows for the prices."""
        return by_date if len(by_date) == len(self.values) else by_date.sum(axis=0, keepdims=True)


def gradient_of(contract: Contract, model: LiborMarketModel, grid: Grid) -> Gradient:
    """Of what the contract's events pay, whatever its position."""
    if contract.has_memory:
        return _swept(contract, model, grid, each_alone=False)
    # Each date is priced on a tenor that ends with it.
    parts = [_swept(part, model, grid, each_alone=False) for part in contract.parts()]
    dates = contract.tenor.periods + 1
    log_discounts, loadings = np.zeros((1, dates)), np.zeros((1, dates - 1, model.volatility.factors))
    amounts, annuities = np.zeros((2, len(contract), dates))
    for date, part in enumerate(parts):
        end = part.log_discounts.shape[1]
        log_discounts[:, :end] += part.log_discounts
        loadings[:, : end - 1] += part.loadings
        amounts[date, :end], annuities[date, :end] = part.contract.amounts[0], part.contract.annuities[0]
    rows = ((part.values, part.variances, *part.contract[2:]) for part in parts)
    values, variances, *others = map(np.concatenate, zip(*rows, strict=True))
    contract_bar = ContractGradient(amounts, annuities, *others)
    return Gradient(values.sum(keepdims=True), log_discounts, loadings, variances, contract.times, contract_bar)


def gradients_of_europeans(contract: Contract, model: LiborMarketModel, grid: Grid) -> Gradient:
    return _swept(contract, model, grid, each_alone=True)


def _swept(contract: Contract, model: LiborMarketModel, grid: Grid, *, each_alone: bool) -> Gradient:
    """Integration stands in for the other solvers, and the predictor-corrector for Milstein's drift of its order."""
    if not (isinstance(grid.solver, Integration) and grid.solver.resolution):
        grid = replace(grid, solver=_SOLVERS[model.volatility.factors > 1 and not each_alone])
    if grid.drift == "milstein":
        grid = replace(grid, drift="predictor-corrector")
    problem, values = Surface(contract, model, grid).problem, np.zeros(len(contract) if each_alone else 1)
    if model.volatility.factors == 1 and contract.tenor.times[-1] > _LONGEST_INTERPOLATED:
        problem = problem._replace(operators=problem.operators[:0])
    bars, curve = _zeros(contract, problem, len(values)), problem.curve
    sweep(problem, empty_slice(problem), FIRST_REACH.copy(), each_alone, values, bars)
    if not np.isfinite(values).all():
        raise InputError("No mesh can hold this deal's gradient. Use the default grid, or a larger shift.")
    if len(problem.tables):
        return _through_the_tables(contract, model, problem.discount * values, bars)
    last = curve.variances[-len(values) :]
    _drift_error_adjoint(
        bars, curve.accrued, curve.floors, curve.loadings, last / (last.sum(axis=1, keepdims=True) + 1e-300)
    )
    # A forward has accrued P(start) / P(end) less its floor, and prices are in units of the last bond.
    log_discounts, log_growth_bar = np.zeros((len(values), len(curve.floors) + 1)), bars.log_accrued
    log_growth_bar *= 1 + curve.floors / curve.accrued
    log_discounts[:, :-1], log_discounts[:, -1] = log_growth_bar, values
    log_discounts[:, 1:] -= log_growth_bar
    annuities = bars.annuities - contract.strikes[:, None] * bars.floating
    strikes = bars.strikes - (bars.floating * contract.annuities).sum(axis=1)
    if problem.amounts is not contract.amounts:  # the swaps that were followed are not the contract's
        bars.floating[:] = annuities[:] = strikes[:] = 0.0
    contract_bar = (
        problem.discount * each for each in (bars.floating, annuities, strikes, bars.pays, bars.levels, bars.options)
    )
    own = [problem.discount * each for each in (values, log_discounts, bars.loadings, bars.variances[1:])]
    return Gradient(own[0], own[1], own[2], own[3], contract.times, ContractGradient._make(contract_bar))


def _through_the_tables(contract: Contract, model: LiborMarketModel, values: Floats, bars: ProblemAdjoints) -> Gradient:
    """Of one price in a Markov-functional model that ends with the contract. The loadings play no part."""
    (times, marginals, functions), discount = functions_of(model), model.discounts.item(-1)
    variances_bar = sums(contract.first, bars.table_variances, len(times))
    functions_bar, legs_bar = swaps_adjoint(
        functions, contract.first.copy(), legs_of(contract, model), bars.tables, variances_bar
    )
    quantiles_bar, bonds_bar = functions_adjoint(marginals, functions, functions_bar, variances_bar)
    log_discounts = bonds_bar * model.discounts[:-1]
    amounts_bar = bars.floating if len(contract.events.ends) else legs_bar[:, 0]
    contract_bar = (amounts_bar, bars.annuities, bars.strikes, bars.pays, bars.levels, bars.options)
    return Gradient(
        values,
        np.append(log_discounts, values - log_discounts.sum())[None],
        bars.loadings,
        discount * np.vstack([bars.variances[1:], variances_bar[:, None]]),
        np.append(contract.times, times),
        ContractGradient._make(discount * each for each in contract_bar),
        discount * quantiles_bar,
    )


@kernel
def _drift_error_adjoint(
    bars: ProblemAdjoints, accrued: Floats, floors: Floats, loadings: Floats, metrics: Floats
) -> None:
    """Take each price's gradient in the drift error of `curve_directions` to the loadings and the forwards."""
    forwards, factors = loadings.shape
    steepness, responses = accrued * floors / (floors + accrued) ** 2, np.empty(forwards)
    for price in range(len(metrics)):
        metric, loadings_bar = metrics[price], bars.loadings[price]
        excursion, later, earlier, excursion_bar = (
            np.zeros(factors),
            np.zeros(factors),
            np.zeros(factors),
            np.zeros(factors),
        )
        for k in range(forwards):
            for f in range(factors):
                excursion[f] += metric[f] * loadings[k, f]
        for k in range(forwards - 1, -1, -1):
            responses[k] = 0.0
            for f in range(factors):
                loadings_bar[k, f] += bars.drift_error[price, k] * later[f]
                responses[k] += steepness[k] * loadings[k, f] * excursion[f]
            for f in range(factors):
                later[f] += metric[f] * loadings[k, f] * responses[k]
        for k in range(forwards):
            response_bar = 0.0
            for f in range(factors):
                response_bar += earlier[f] * loadings[k, f]
            bars.log_accrued[price, k] += (
                response_bar * responses[k] * (floors[k] - accrued[k]) / (floors[k] + accrued[k])
            )
            for f in range(factors):
                loadings_bar[k, f] += earlier[f] * responses[k] + response_bar * steepness[k] * excursion[f]
                excursion_bar[f] += response_bar * steepness[k] * loadings[k, f]
                earlier[f] += metric[f] * bars.drift_error[price, k] * loadings[k, f]
        log_length_bar = square = 0.0  # prices feel the drift error per unit of its excursion's length
        for f in range(factors):
            log_length_bar -= excursion_bar[f] * excursion[f]
            square += excursion[f] ** 2 / (metric[f] + 1e-300)
        for k in range(forwards):
            for f in range(factors):
                loadings_bar[k, f] += metric[f] * excursion_bar[f] + log_length_bar * excursion[f] / (square + 1e-300)


def _zeros(contract: Contract, problem: Problem, prices: int) -> ProblemAdjoints:
    (forwards, factors), dates = problem.curve.loadings.shape, len(contract)
    shapes = (
        (prices, forwards),
        (prices, forwards, factors),
        (prices, forwards),
        (dates + 1, factors),
        *[contract.amounts.shape] * 2,
        (dates,),
        contract.events.pays.shape,
        contract.events.levels.shape,
        contract.events.options.shape,
        problem.tables.shape,
        (dates,),
    )
    return ProblemAdjoints._make(map(np.zeros, shapes))
