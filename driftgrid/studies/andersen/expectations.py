"""What Andersen's figures are held to. A model is "lognormal", "square root" or the letter of a scenario."""

from pathlib import Path

import driftgrid as dg
from driftgrid.studies.andersen.setup import name_of
from driftgrid.studies.certified import report_bounds
from driftgrid.studies.expected import Expected
from driftgrid.studies.independent import Independent
from driftgrid.studies.study import Study, Unknown

INDEPENDENT = Independent(Path(__file__).parent)
LOWER_BOUND = Unknown(
    "The printed price is off that of an independent simulation too. Its boundary was fitted on few paths, which "
    "its standard error leaves out, and ours has a sampling error of its own."
)
# The middle of primal and dual bounds that are at most 0.03 bp apart, from a separate implementation.
_CERTIFIED = {
    "lognormal 20NC10 payer at 6%": 348.79,
    "lognormal 20NC10 receiver at 6%": 340.48,
    "C 11NC1 payer at 10%": 815.84,
}
_STEP_BIAS = 0.005  # of log-Euler steps, which the grid does not take
_FITTING_LOSS = {500: 0.02, 5000: 0.0075}  # by the least number of training paths


def simulated(model: str, deal: dg.BermudanSwaption, figure: str, share: float) -> Expected | None:
    return INDEPENDENT.expected(f"{model} {name_of(deal)}: {figure}", share)


def european(model: str, deal: dg.BermudanSwaption, date: int, *, on_grid: bool = False) -> Expected | None:
    return simulated(model, deal, f"European at year {deal.exercise_times[date]:g}", _STEP_BIAS if on_grid else 0.001)


def on_grid(model: str, deal: dg.BermudanSwaption) -> Expected | None:
    if certified := _CERTIFIED.get(f"{model} {name_of(deal)}"):
        return Expected(certified, 0.001 * certified, "Certified bounds")
    return simulated(model, deal, "Bermudan", _STEP_BIAS)


def fitted(model: str, deal: dg.BermudanSwaption, engine: dg.MonteCarlo) -> Expected | None:
    """The reference follows strategy 1, which strategy 2 beats by under 1% in scenario B."""
    assert isinstance(engine.exercise, dg.Andersen)
    if (engine.exercise.strategy, model) == (2, "B"):
        return simulated(model, deal, "Bermudan", 0.02)
    return simulated(model, deal, "Bermudan", _FITTING_LOSS[500 if engine.exercise.training_paths < 5000 else 5000])


def as_printed(study: Study, label: str) -> Expected | None:
    """For a Bermudan that the reference does not price."""
    printed = study.published.get(label)
    return printed.expected(_FITTING_LOSS[500 if study.effort == "quick" else 5000]) if printed else None


def scaled(deal: dg.BermudanSwaption, multiplier: float) -> Expected | None:
    """Away from the best boundary, the price moves in first order with the noise in the fit."""
    return simulated("lognormal", deal, f"boundary times {multiplier:g}", 0.02 if multiplier else 0.001)


def report_bermudan(
    study: Study, label: str, result: dg.MonteCarloResult, expected: Expected | None, reason: str = LOWER_BOUND
) -> None:
    """The reason serves only a printed figure that the reference contradicts."""
    study.report(label, result.value, result.standard_error, if_different=reason, expected=expected)


def report_certified(
    study: Study, prefix: str, name: str, deal: dg.BermudanSwaption, model: dg.LiborMarketModel
) -> None:
    """The best exercise beats the reference's by under 2%, but for scenario D's longest deals, where it gains 4%."""
    floor, ceiling = (simulated(name, deal, "Bermudan", share) for share in (_STEP_BIAS, 0.02))
    report_bounds(study, prefix, deal, model, floor, None if name == "D" and deal.tenor.times[-1] > 10 else ceiling)
