"""Paths of a Markov-functional model. X has Gaussian increments in the terminal measure, and bonds are its tables."""

import math
from dataclasses import replace

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import warn
from driftgrid.grid.functional.model import SCORES, tables_for, values_by_score
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.montecarlo.evolving.evolution import Claims, Record, Steps
from driftgrid.montecarlo.evolving.sampling import Sampler
from driftgrid.montecarlo.evolving.schedule import step_times
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.arrays import Floats

SPACING = float(SCORES[1] - SCORES[0])
_SWAP, _FIRST_BOND, _END_BOND = range(3)
_SMALLEST_BOND = 1e-100  # a table vanishes beyond its own axis


class FunctionalSimulator(Simulator):
    """Its whole curve is X, which stands as the only forward in `steps` and in a `Record`."""

    def __init__(self, model: LiborMarketModel, engine: MonteCarlo, contract: Contract) -> None:
        _warn_of_unused(engine)
        tables_for(contract, model)  # refuses a deal that decides later than the model knows its rates
        self.seed, self.factors, self.field, self.today = int(engine.seed), 1, None, np.zeros(1)
        self.times = step_times(np.zeros(0), contract.times, math.inf, span_fixings=False)
        variances = separable_volatility(model).profile.variance(self.times)[:, 0]
        loadings, periods = np.sqrt(np.diff(variances).clip(0))[:, None, None], model.tenor.periods
        alive = np.zeros(len(loadings), dtype=np.int64)
        self.steps = Steps(loadings, alive, alive + 1, np.ones(1), periods, float(model.discounts[-1]))

        after, first, ends = self.times.searchsorted(contract.times - SAME_TIME), contract.first, contract.events.ends
        self.claims = Claims(after, first, np.full_like(first, periods), contract.amounts, ends)
        self.deviations = np.sqrt(variances[after])  # X's, by claim
        legs = np.zeros((len(contract), 3, periods + 1))
        legs[:, _SWAP, : contract.amounts.shape[1]] = contract.amounts
        legs[np.arange(len(first)), _FIRST_BOND, first] = legs[np.arange(len(ends)), _END_BOND, ends] = 1.0
        self._tables = values_by_score(model, self.times[after], first, legs)

    def sampler(self, kind: str, stream: tuple[int, ...], paths: int, *, curves: bool) -> Sampler:
        """No message may advise the spot measure, since there is no choice of one."""
        return replace(super().sampler(kind, stream, paths, curves=curves), spot=True)

    def run(self, shocks: Floats, *, curves: bool, origin: tuple[int, Floats, float] | None = None) -> Record:
        start, state, _ = origin or (0, self.today, 1.0)
        moves = np.concatenate([np.zeros((1, shocks.shape[2])), self.steps.loadings[start:, 0] * shocks[:, 0]])
        states = (state + moves.cumsum(axis=0))[(self.claims.after - start).clip(0)]
        return self.at(states / np.where(self.deviations > 0, self.deviations, 1.0)[:, None])

    def at(self, scores: Floats) -> Record:
        """The claims where X is so many standard deviations, of shape (claims, points)."""
        positions = ((scores - SCORES[0]) / SPACING).clip(0, len(SCORES) - 1)
        cells = np.minimum(positions.astype(np.int64), len(SCORES) - 2)
        shares, tables = positions - cells, self._tables
        cells += np.arange(len(tables))[:, None] * tables[0].size

        def read(leg: int) -> Floats:
            flat = tables.ravel()[leg * len(SCORES) :]
            values: Floats = (1 - shares) * flat[cells] + shares * flat[1:][cells]
            return values

        first, states = np.maximum(read(_FIRST_BOND), _SMALLEST_BOND), scores * self.deviations[:, None]
        bonds = (
            np.maximum(read(_END_BOND), _SMALLEST_BOND) / first if len(self.claims.ends) else np.empty_like(first[:0])
        )
        deflators = self.steps.numeraire_today * first
        return Record(read(_SWAP) / first, bonds, deflators, states[:, None], np.ones_like(first), states[-1:])

    def growth(self, accrued: Floats) -> Floats:
        """The tables are bounded, so no rate explodes."""
        return np.ones_like(accrued)


def _warn_of_unused(engine: MonteCarlo) -> None:
    usual = MonteCarlo()
    for name, harmless in ("scheme", [usual.scheme]), ("step", [usual.step]), ("measure", [usual.measure, "terminal"]):
        if getattr(engine, name) not in harmless:
            warn_of_exact_paths(name, getattr(engine, name))


def warn_of_exact_paths(setting: str, value: object) -> None:
    warn(
        f"{setting} is {value!r}, which has no effect: a model fitted to the whole smile is simulated exactly, in the "
        "terminal measure. Leave it out."
    )
