"""Section 6.2.2: each approximation against the full model, on the same Brownian paths in the terminal measure.

The drifts are the simulation engine's own. It draws other shocks for each scheme, so here they are all read off the
full model's drivers Y_i = ∫ σ_i · dW.
"""

import math

import numpy as np

import driftgrid as dg
from driftgrid.montecarlo.evolving.lognormal import LognormalField
from driftgrid.montecarlo.evolving.simulator import Simulator, curve_simulator
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.schoenmakers.approximations import COLUMNS
from driftgrid.studies.schoenmakers.expectations import INDEPENDENT
from driftgrid.studies.study import Study

PERIOD, FORWARDS, SUBSTEPS, BATCH = 0.25, 60, 5, 250
LEVELS = (*np.arange(1, 10) / 100, *np.arange(1, 10) / 10, *range(1, 11))  # per cent


def model_from(forward: int) -> dg.LiborMarketModel:
    """Forwards count from 1. In the terminal measure the earlier ones do not move this one, and are left out."""
    times = PERIOD * np.arange(FORWARDS + 2)
    places = 0.04 * np.arange(forward - 1, FORWARDS) ** 0.9
    directions = dg.principal_components(np.exp(-np.abs(places[:, None] - places)))  # (6.1)
    volatility = dg.SeparableVolatility.from_caplets(dg.Tenor(times[forward:]), 0.15, directions=directions)
    return dg.LiborMarketModel(dg.Curve.from_forwards(dg.Tenor(times), 0.061), volatility)


def euler(model: dg.LiborMarketModel, dates: Floats, step: float) -> Simulator:
    engine = dg.MonteCarlo(scheme="log-euler", step=step * (1 + 1e-9), measure="terminal")
    return curve_simulator(model, engine, dates, dates)


def euler_drifts(simulator: Simulator, drivers: Floats) -> Floats:
    """(dates from today, paths): the first forward's log return less its Y, which is (times, forwards, paths)."""
    drivers = drivers[:: (len(drivers) - 1) // (len(simulator.times) - 1)]
    shocks = np.linalg.pinv(simulator.steps.loadings) @ np.diff(drivers, axis=0)
    accrued = simulator.run(shocks, curves=True).accrued[:, 0]
    drifts = np.log(accrued / simulator.today[0]) - drivers[simulator.claims.after, 0]
    return np.vstack([drivers[0, 0], drifts])


def lognormal_drifts(field: LognormalField, drivers: Floats) -> Floats:
    """The same, with Y taken at the start of each of the full model's steps, as in the book."""
    means = drivers[:-1].reshape(-1, SUBSTEPS, *drivers.shape[1:]).mean(axis=1)
    changes = [
        mean[0] + (0 * at[0] if feedback is None else feedback[0] @ at)
        for (mean, feedback, _), at in zip(field.transitions, means, strict=True)
    ]
    return np.cumsum([drivers[0, 0], *changes], axis=0)


def largest_errors(forward: int, long_step: int, paths: int) -> dict[str, Floats]:
    """By column, (6.15) in per cent on each path."""
    model, times = model_from(forward), np.linspace(0.0, PERIOD * forward, forward + 1, dtype=np.float64)
    size, generator = model.tenor.periods, np.random.default_rng(forward)
    fine, short = (euler(model, times[1:], step) for step in (PERIOD / SUBSTEPS, PERIOD))
    long = euler(model, times[long_step::long_step], long_step * PERIOD)
    # The drift is constant over a step.
    between = np.array([np.interp(times, times[::long_step], each) for each in np.eye(forward // long_step + 1)]).T
    fields = {
        column: LognormalField(scheme, model, size, size, times)
        for column, (scheme, step) in reversed(COLUMNS.items())
        if step is None
    }
    errors = []
    for begin in range(0, paths, BATCH):
        shocks = generator.standard_normal((SUBSTEPS * forward, fine.factors, min(BATCH, paths - begin)))
        drivers = np.pad(fine.steps.loadings @ shocks, [(1, 0), (0, 0), (0, 0)]).cumsum(axis=0)
        drifts = [lognormal_drifts(field, drivers) for field in fields.values()]
        drifts += [euler_drifts(short, drivers), between @ euler_drifts(long, drivers)]
        errors.append(100 * np.abs(np.expm1(np.array(drifts) - euler_drifts(fine, drivers))).max(axis=1))
    return dict(zip([*fields, "Euler δ", f"Euler {long_step}δ"], np.hstack(errors), strict=True))


def pathwise_errors(study: Study, table: str, *, forward: int, long_step: int) -> None:
    """`long_step` is in periods, and must divide `forward`."""
    paths = {"quick": 500, "default": 2000, "full": 20_000}[study.effort]
    study.note(f"Ours are shares of {paths:,} paths. The book counted 100, so its figures are uncertain by up to 5.")
    errors = largest_errors(forward, long_step, paths)
    for level in LEVELS:
        for column, each in errors.items():
            count, label = int((each <= level).sum()), f"up to {level:g}%: {column}"
            if study.published and label not in study.published:
                continue
            share = (count + 2) / (paths + 4)  # Agresti and Coull's, which gives a count of none an error too
            error = 100 * math.sqrt(share * (1 - share) / (paths + 4))
            expected = INDEPENDENT.expected(f"{table} {label}", 0.005, scale=100.0)
            study.report(label, 100 * count / paths, error, expected=expected)
