"""Each drift's timing inconsistency, and its error against the full model's forwards, by date and forward."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from driftgrid.diagnostics.pathwise import factor_paths
from driftgrid.diagnostics.timing import timing_inconsistency
from driftgrid.errors import InputError
from driftgrid.factor.markov import MarkovFactor
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.evolving.sampling import PRICING
from driftgrid.montecarlo.evolving.schedule import step_times
from driftgrid.montecarlo.evolving.simulator import curve_simulator
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.statistics import Moments, gathered, refuse_overflow
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.moments import row_moments
from driftgrid.numerics.parallel import in_order, tracked

EXPLOSIVE = 0.1  # a larger inconsistency comes from the far tail, where the quadrature is no longer accurate
_STEP = 0.25
_CENTRE_AND_CORNERS = ((0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))  # states of two factors, in standard deviations


class DriftErrors(NamedTuple):
    """The figures are rates, of shape (drifts, dates, forwards). They are NaN where the forward has fixed."""

    drifts: Sequence[str]
    dates: Floats
    fixings: Floats
    inconsistency: Floats  # between steps to the date and to the fixing: the largest in size over five states, or inf
    mean_error: Floats  # the single step's forward less the full model's, in the terminal measure
    mean_standard_error: Floats
    rms_error: Floats
    rms_standard_error: Floats


def drift_errors(
    model: LiborMarketModel, drifts: Sequence[str], dates: Floats, forwards: Integers, engine: MonteCarlo
) -> DriftErrors:
    """`dates` rise, and `forwards` are indices. `engine` is in the terminal measure, and all drifts share its paths."""
    fixings = model.tenor.fixings[forwards]
    moments = _error_moments(model, drifts, dates, forwards, engine)
    alive = fixings >= dates[:, None] - SAME_TIME
    inconsistency = np.zeros((len(drifts), *alive.shape))
    cells = np.argwhere(fixings > dates[:, None] + SAME_TIME)
    for date, forward in tracked("Timing", iter(cells), len(cells)):
        inconsistency[:, date, forward] = [_inconsistency(model, dates[date], fixings[forward], d) for d in drifts]
    (mean, square), (mean_error, square_error) = (
        each.reshape(2, *inconsistency.shape) for each in (moments.means, moments.standard_errors)
    )
    rms = np.sqrt(square)
    figures = inconsistency, mean, mean_error, rms, square_error / (2 * rms).clip(1e-300)  # by the delta method
    return DriftErrors(drifts, dates, fixings, *(np.where(alive, each, np.nan) for each in figures))


def _inconsistency(model: LiborMarketModel, earlier: float, later: float, drift: str) -> float:
    states = {"moves": _CENTRE_AND_CORNERS} if model.volatility.factors == 2 else {}
    try:
        errors = timing_inconsistency(model, earlier, later, drift=drift, **states).errors[:, 0]
    except InputError:  # the arguments are sound, so the bonds have overflowed
        return np.inf
    return float(max(errors, key=abs)) if np.abs(errors).max() <= EXPLOSIVE else np.inf


def _error_moments(
    model: LiborMarketModel, drifts: Sequence[str], dates: Floats, forwards: Integers, engine: MonteCarlo
) -> Moments:
    """Of the errors and of their squares: (2, drifts, dates, forwards), flattened."""
    factors, periods = [MarkovFactor(model, drift=drift) for drift in drifts], model.tenor.periods
    times = step_times(model.tenor.fixings, dates, engine.step or _STEP, span_fixings=False)
    simulator = curve_simulator(model, engine, dates, times)
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=True)

    def block(number: int) -> Moments:
        shocks = sampler.shocks(number, times, model.volatility.factors)
        full = refuse_overflow(simulator.forwards(simulator.run(shocks, curves=True).accrued))
        errors = np.zeros((len(drifts), len(dates), len(forwards), shocks.shape[2]))
        for date, states in enumerate(factor_paths(model, times, shocks, dates)):
            for drift, factor in enumerate(factors):
                single = factor.forwards(dates[date], states).T  # of the last forwards, which are alive
                alive = forwards >= periods - len(single)
                errors[drift, date, alive] = single[forwards[alive] - periods] - full[date, forwards[alive]]
        rows = np.stack([errors, errors**2]).reshape(-1, shocks.shape[2])
        group = min(sampler.group, shocks.shape[2])
        means, squares = row_moments(rows, group)
        return Moments(shocks.shape[2] // group, means, squares)

    return gathered(in_order("Simulating", block, sampler.blocks, engine.threads), sampler, quiet=True)
