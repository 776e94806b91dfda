"""The exercise boundary of the 8NC1 payer: on the grid, by Longstaff-Schwartz and in the full model."""

import numpy as np

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.plot import COLOURS
from driftgrid.studies.pietersz import setup
from driftgrid.studies.study import Study

_AROUND = 0.1  # the full model is asked at swap values within this share of the grid's boundary
_SAME_BOUNDARY = 0.01  # of the single step's, where the regressions are 10% off and more


def run(study: Study) -> None:
    deal = setup.bermudan(8)
    model, paths = setup.one_factor(deal.tenor), study.paths(10_000)
    (ax,) = study.panels()

    grid = dg.price(deal, model, setup.EXPLICIT)
    dg.plot_boundary(grid, ax, quantity="value", label="Grid, single step")
    for time, value in zip(grid.exercise_times[:-1:2], grid.exercise_boundary_values[:-1:2], strict=True):
        expected = setup.INDEPENDENT.expected(f"boundary single step {time:g}", 2e-3, scale=grid.value)
        study.report(f"Single step: year {time:g} (bp)", float(value), expected=expected)

    # The paper regresses on a line. A cubic on more paths fits better, though not exactly.
    regressions = {}
    for shape, degree, training in (("Linear", 1, paths), ("Cubic", 3, 20 * paths)):
        policy = dg.LongstaffSchwartz(degree=degree, training_paths=training)
        fitted = dg.price(deal, model, setup.simulation(paths, policy))
        dg.plot_boundary(fitted, ax, label=f"{shape} regression on {training:,} paths, with 95% band")
        values, errors = fitted.exercise_boundary_values, fitted.exercise_boundary_errors
        assert values is not None
        assert errors is not None
        regressions[f"the {shape.lower()} regression"] = values[:-1:2]
        for time, level, error in zip(fitted.exercise_times[:-1:2], values[:-1:2], errors[:-1:2], strict=True):
            expected = setup.INDEPENDENT.expected(f"boundary degree {degree} {time:g}", 0.02)
            study.report(f"{shape} regression: year {time:g} (bp)", level, error, expected=expected)

    years, singles = grid.exercise_times[:-1:2], np.asarray(grid.exercise_boundary_values)[:-1:2]
    curves = dg.simulate(model, dg.MonteCarlo(paths=4096), times=years).forwards
    starts, nested = {"quick": (6, 100), "default": (24, 100), "full": (96, 1024)}[study.effort]
    targets = np.outer(singles, 1 + np.linspace(-_AROUND, _AROUND, starts))
    full = [_full_model(deal, year, curves[:, date], targets[date], nested) for date, year in enumerate(years)]
    for year, (level, error) in zip(years, full, strict=True):
        expected = setup.INDEPENDENT.expected(f"boundary single step {year:g}", _SAME_BOUNDARY)
        study.report(f"Full model: year {year:g} (bp)", level, error, expected=expected)
    levels = np.array(full)[:, 0]
    ax.plot(
        years, levels, "o", color=COLOURS[-1], fillstyle="none", markersize=8, label="Full model, nested simulation"
    )
    ax.legend(fontsize="small")
    ax.set_ylabel("Swap value at the boundary (bp)")
    gaps = {name: np.abs(each - levels).max() for name, each in {"the grid": singles, **regressions}.items()}
    listed = ", ".join(f"{gap:.1f} bp for {name}" for name, gap in gaps.items())
    study.note(f"The largest distance from the full model's boundary is {listed}.")
    study.note("The bands hold the sampling error, and leave out the regression's misfit.")


def _full_model(
    deal: dg.BermudanSwaption, year: float, curves: Floats, targets: Floats, paths: int
) -> tuple[float, float]:
    """The swap value at which the full model is indifferent, and its standard error.

    The model starts again from those of its simulated `curves`, (paths, forwards), whose swaps are nearest the
    `targets`. On each, the later calls are worth the middle of its two bounds, which hold whatever the grid's error.
    """
    first = int(np.searchsorted(deal.tenor.times, year))
    tenor, curves = dg.Tenor(deal.tenor.times[first:] - year), curves[:, first:]
    bonds = 1 / np.cumprod(1 + tenor.accruals * curves, axis=1)
    swaps = deal.notional * (1 - bonds[:, -1] - deal.strike * bonds @ tenor.accruals)
    later = dg.BermudanSwaption(tenor.times[1:], strike=deal.strike, notional=deal.notional)
    volatility = dg.SeparableVolatility.from_caplets(later.tenor, setup.VOL)
    chosen, gains = np.unique(np.abs(swaps - targets[:, None]).argmin(axis=1)), []
    for path in chosen:
        model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, curves[path]), volatility)
        bounds = dg.certify(later, model, dg.GridMartingale(paths=paths, seed=int(path)))
        gains.append(swaps[path] - (bounds.lower + bounds.upper) / 2)
    coefficients, covariance = np.polyfit(gains, swaps[chosen], 2, cov=True)
    return float(coefficients[-1]), float(np.sqrt(covariance[-1, -1]))
