"""From a model and settings to blocks of simulated claims."""

import copy
import math
from dataclasses import replace

import numpy as np

from driftgrid.contract.contract import Contract, vanilla_swaps
from driftgrid.errors import InputError
from driftgrid.factor.drift import rule_on_one_clock
from driftgrid.market.tenor import SAME_TIME, locate
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.evolving.evolution import Claims, Record, Steps, evolve
from driftgrid.montecarlo.evolving.glasserman_zhao import GlassermanZhao
from driftgrid.montecarlo.evolving.lognormal import LognormalField
from driftgrid.montecarlo.evolving.sampling import Sampler
from driftgrid.montecarlo.evolving.schedule import step_loadings, step_times
from driftgrid.montecarlo.evolving.stepping import GivenReturns, LogScheme, Scheme
from driftgrid.montecarlo.settings import LOG_SCHEMES, LOGNORMAL_SCHEMES, MonteCarlo
from driftgrid.numerics.arrays import Floats

_DEFAULT_STEP, _DEFAULT_CEV_STEP = 1.0, 0.125


class Simulator:
    """Values claims along paths. It holds arrays only, so it can be sent to another process."""

    def __init__(self, model: LiborMarketModel, engine: MonteCarlo, contract: Contract, stops: Floats) -> None:
        """Each of the contract's swaps is valued at the first step's end from its date on.

        Steps end at each of `stops`. Forwards after the contract's tenor and the numeraire's date are left out.
        """
        times, first, amounts = contract.times, contract.first, contract.amounts
        numeraire = _numeraire_date(model, engine.measure, amounts.shape[1] - 1)
        forwards = max(amounts.shape[1] - 1, numeraire)
        fixings, self.accruals = model.tenor.fixings[:forwards], model.tenor.accruals[:forwards].copy()
        self.seed, self.elasticity = int(engine.seed), model.elasticity
        self.today = self.accruals * (model.forwards + model.shift)[:forwards]
        longest = engine.step or (_DEFAULT_STEP if model.elasticity == 1 else _DEFAULT_CEV_STEP)
        span_fixings = engine.step is not None and engine.scheme in LOG_SCHEMES
        direct = engine.scheme in LOGNORMAL_SCHEMES
        self.times = step_times(fixings, stops, math.inf if direct else longest, span_fixings=direct or span_fixings)
        self.field = LognormalField(engine.scheme, model, forwards, numeraire, self.times) if direct else None
        loadings = step_loadings(model.volatility, forwards, self.times)
        ranks = np.max(loadings.any(axis=1) * np.arange(1, loadings.shape[2] + 1), axis=1, initial=1)
        self.factors = self.field.factors if self.field else loadings.shape[2]
        self.steps = Steps(
            loadings,
            np.searchsorted(fixings, self.times[:-1] + SAME_TIME).astype(np.int64),
            (np.full_like(ranks, forwards) if direct else ranks).astype(np.int64),
            1 - self.accruals * model.shift[:forwards],
            numeraire,
            float(model.discounts[numeraire]),
        )
        self.scheme = self._scheme(engine.scheme)
        last = np.maximum(((amounts != 0) * np.arange(amounts.shape[1])).max(axis=1), first).astype(np.int64)
        after = np.searchsorted(self.times, times - SAME_TIME).astype(np.int64)
        self.claims = Claims(after, np.array(first, dtype=np.int64), last, np.array(amounts), contract.events.ends)

    def _scheme(self, name: str) -> Scheme:
        if self.field:
            return GivenReturns(self.field.forwards)
        if name in LOG_SCHEMES:
            drift, iterative = LOG_SCHEMES[name]
            rule, bend = rule_on_one_clock(drift), 0.0 if drift == "euler" else 1 - self.elasticity
            return LogScheme(rule, iterative, self.steps.numeraire, self.elasticity, bend, self.accruals)
        if self.elasticity != 1 or self.steps.floors.min() < 1e-3:
            raise InputError(
                f"scheme is {name!r}, which needs an elasticity of 1 and a shift below 1/accrual. Use "
                "'predictor-corrector'."
            )
        return GlassermanZhao(int(name[-1]))

    def only(self, claim: int) -> "Simulator":
        """The same paths, ending at one claim and valuing no other."""
        short, steps, end = copy.copy(self), self.steps, self.claims.after[claim]
        short.times = self.times[: end + 1]
        short.steps = steps._replace(loadings=steps.loadings[:end], alive=steps.alive[:end], ranks=steps.ranks[:end])
        short.claims = Claims._make(each[claim : claim + 1] for each in self.claims)
        return short

    def sampler(self, kind: str, stream: tuple[int, ...], paths: int, *, curves: bool) -> Sampler:
        steps, forwards, factors = len(self.times) - 1, len(self.today), self.factors
        returns = steps * forwards if self.field else 0
        numbers = steps * factors + returns + forwards + len(self.claims.after) * (6 + curves * forwards)
        sampler = Sampler.of(kind, (self.seed, *stream), int(paths), numbers, 1 + steps * forwards * factors)
        return replace(sampler, spot=self.steps.numeraire == 0)

    def shocks(self, sampler: Sampler, block: int, start: int = 0) -> Floats:
        return sampler.shocks(block, self.times[start:], self.factors)

    def run(self, shocks: Floats, *, curves: bool, origin: tuple[int, Floats, float] | None = None) -> Record:
        """Paths from today, or from an `origin`: a number of steps, and δ(L + α) and the scale after them."""
        if self.field:
            if origin:
                raise InputError(
                    "scheme is a lognormal approximation, whose paths all start today, so it cannot serve a nested "
                    "simulation. Use 'predictor-corrector'."
                )
            shocks = self.field.returns(shocks)
        start, accrued, scale = origin or (0, self.today, 1.0)
        claims, forwards, paths = len(self.claims.after), len(accrued), shocks.shape[2]
        values, deflators = np.empty((2, claims, paths))
        seen, scales = np.empty((claims, forwards * curves, paths)), np.empty((claims * curves, paths))
        bonds = np.empty((len(self.claims.ends), paths))
        record = Record(values, bonds, deflators, seen, scales, np.empty((forwards, paths)))
        evolve(self.steps, self.scheme, self.claims, start, accrued, scale, shocks, record)
        return record

    def growth(self, accrued: Floats) -> Floats:
        """1 + δL, from δ(L + α) of shape (..., forwards, paths)."""
        return accrued + self.steps.floors[:, None]

    def forwards(self, accrued: Floats) -> Floats:
        return (accrued + (self.steps.floors[:, None] - 1)) / self.accruals[:, None]


def curve_simulator(model: LiborMarketModel, engine: MonteCarlo, times: Floats, stops: Floats) -> Simulator:
    """One that values nothing, and records the whole curve at `times`."""
    first = np.zeros(len(times), dtype=np.int64)
    return Simulator(model, engine, replace(vanilla_swaps(model.tenor, first, first, 0.0, 0.0), times=times), stops)


def _numeraire_date(model: LiborMarketModel, measure: str | float, end: int) -> int:
    if isinstance(measure, str):
        return 0 if measure == "spot" else end
    complaint = "measure is {time:g}, and no bond of the model's tenor matures then. The nearest is {nearest:g}."
    return int(locate(np.array([float(measure)]), model.tenor.times, complaint)[0])
