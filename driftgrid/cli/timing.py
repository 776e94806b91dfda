"""`driftgrid timing`."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
import typer

from driftgrid.books.outcomes import Outcome, Record
from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.options import SIMULATION_OPTIONS, Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, checked_format, emit, report
from driftgrid.cli.timing_picture import timing_picture
from driftgrid.cli.typeset import Paragraph, Part, Title, block_from, typeset
from driftgrid.contract.contract import Contract
from driftgrid.diagnostics.drift_errors import EXPLOSIVE, DriftErrors, drift_errors
from driftgrid.errors import InputError, warn
from driftgrid.factor.drift import DRIFTS
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.files.forms.table import located
from driftgrid.files.forms.values import parse_years
from driftgrid.market.tenor import SAME_TIME
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.products.deal import Deal

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif")  # the last three only to be refused
_DATES, _MOST_DRAWN = 10, 6
_NEAR = 0.05  # years; a calendar moves a fixing by less from its round time
_FIGURES = ("inconsistency", "mean_error", "mean_standard_error", "rms_error", "rms_standard_error")
_KEY = (
    "Each figure is the largest over the dates and forwards tested, and is followed by its date and by the forward's "
    "fixing, in years. The inconsistency is the forward of one step to the date, less that implied by one step to its "
    "fixing, in the worst of five states within a standard deviation. The errors are the single step's forward less "
    "the full model's, on the same shocks, in the terminal measure."
)
_EXPLOSION = (
    f"Where a drift explodes, its inconsistency is over {1e4 * EXPLOSIVE:,.0f} bp: it does too little to hold down "
    "high rates, so remote states dominate its bond prices. The date and fixing are the first at which it does."
)


@with_shared_options
def timing(
    options: Options,
    earlier: Annotated[
        str | None, option("Timing test", "TIMES", "The dates, such as '5 10'. Default: up to ten over the deal.")
    ] = None,
    later: Annotated[
        str | None, option("Timing test", "TIMES", "The fixings of the forwards to test. Default: likewise.")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Test each single-step drift. For example: driftgrid timing 30NC1 --curve 5% --vol 15% -o timing.png

    It gives the paper's timing inconsistency, and the error against the full model's forwards on the same shocks, in
    steps of 3M unless --step is given. -o ending in .png, .svg or .pdf draws both, by date and forward.
    """
    if picture := output if output and output.suffix.lower() in _PICTURES else None:
        check_picture_name(picture)
    form = checked_format(format, output)
    options.check_outputs({"-o": output})
    options, times = _checked(options), (_times("--earlier", earlier), _times("--later", later))
    drifts = [options.grid().drift] if options.drift else DRIFTS
    engine = replace(options.simulation(), measure="terminal", scheme="iterative-predictor-corrector")
    job = partial(_tested, drifts, *times, engine)
    outcomes = run_trades(options, _in_the_test, job, most=_MOST_DRAWN if picture else None, alone=True)
    results = [(each.id, each.result) for each in outcomes if each.result is not None]
    text_file = None if picture else output
    if results and picture:
        with saying_warnings():
            write_picture(picture, timing_picture(results))
    if form in DATA_FORMATS and (results or text_file is None):
        report([record for outcome in outcomes for record in _records(outcome)], (), form, text_file)
    elif results:
        emit(typeset(_parts(outcomes), form), text_file)
    raise typer.Exit(exit_status(outcomes))


def _checked(options: Options) -> Options:
    if (options.smile or "").lower() == "whole":
        raise InputError(
            "--smile is whole, and that model has no drift to test: its bonds are exact functions of the Markov "
            "factor. Leave it out."
        )
    if options.factors > 2:
        raise InputError(f"--factors is {options.factors}, and the timing test takes one or two. Pass 1 or 2.")
    with saying_warnings():
        return options.without("engine", "scheme", "measure", "exercise", idle_on="the timing test")


def _in_the_test(options: Options, contract: Contract) -> Collection[str]:
    return "drift", *SIMULATION_OPTIONS


def _times(flag: str, text: str | None) -> Floats | None:
    if text is None:
        return None
    with located(flag):
        times = np.unique([parse_years(part) for part in text.replace(",", " ").split()])
    if len(times) == 0 or times[0] <= SAME_TIME:
        raise InputError(f"{flag} is {text!r:.60}. Give times after today, such as '5 10'.")
    return times


def _tested(
    drifts: Sequence[str], earlier: Floats | None, later: Floats | None, engine: MonteCarlo, deal: Deal, market: Market
) -> DriftErrors:
    model = fit_for(deal, market).model
    fixings = model.tenor.fixings
    if len(fixings) < 2 or fixings[-2] <= SAME_TIME:
        raise InputError("The deal has under two forwards still to fix, and the last has no drift. Test a longer one.")
    forwards = _spread_forwards(fixings) if later is None else _forwards_at(fixings, later)
    dates = _spread_dates(fixings, fixings[forwards]) if earlier is None else earlier
    if dates[-1] > (last := fixings[forwards[-1]]) + SAME_TIME:
        raise InputError(f"--earlier has {dates[-1]:g}, and the last forward tested fixes at {last:g}. Stop there.")
    tested = fixings[forwards] >= dates[0] - SAME_TIME
    if later is not None and not tested.all():
        warn(f"--later has {later[0]:g}, which is before every date of --earlier, so that forward is not tested.")
    return drift_errors(model, drifts, dates, forwards[tested], engine)


def _spread_forwards(fixings: Floats) -> Integers:
    """The last forward has no drift in the terminal measure, and so nothing to test."""
    return np.unique(np.linspace(np.argmax(fixings > SAME_TIME), len(fixings) - 2, _DATES).round().astype(np.int64))


def _forwards_at(fixings: Floats, times: Floats) -> Integers:
    nearest = np.abs(fixings - times[:, None]).argmin(axis=1)
    for time, fixing in zip(times, fixings[nearest], strict=True):
        if abs(time - fixing) > _NEAR or fixing <= SAME_TIME:
            raise InputError(f"--later has {time:g}, and no forward is to fix then. The nearest fixing is {fixing:g}.")
    return np.unique(nearest)


def _spread_dates(fixings: Floats, tested: Floats) -> Floats:
    """Among the deal's fixings, and evenly before them if it starts late."""
    if len(tested) == _DATES and tested[0] <= tested[-1] / _DATES:
        return tested
    even = np.linspace(0.0, tested[-1], _DATES + 1)[1:]
    to_come = fixings[fixings > SAME_TIME]
    nearest = to_come[np.abs(to_come - even[:, None]).argmin(axis=1)]
    return np.unique(np.where(even < to_come[0] - even[0] / 2, even, nearest))


def _records(outcome: Outcome[DriftErrors]) -> Iterator[Record]:
    """One for each drift, date and forward."""
    if (errors := outcome.result) is None:
        yield {"id": outcome.id, "error": outcome.error}
        return
    for drift, date, forward in np.argwhere(np.isfinite(errors.rms_error)):
        place = {"drift": errors.drifts[drift], "date": errors.dates[date], "fixing": errors.fixings[forward]}
        figures = {f"{name}_bp": 1e4 * getattr(errors, name)[drift, date, forward] for name in _FIGURES}
        finite = {name: figure if np.isfinite(figure) else None for name, figure in figures.items()}
        yield {"id": outcome.id} | place | finite | {"warnings": outcome.warnings}


def _parts(outcomes: Sequence[Outcome[DriftErrors]]) -> list[Part]:
    rows: list[list[str]] = []
    for outcome in outcomes:
        if (errors := outcome.result) is None:
            rows.append([outcome.id, "failed", *[""] * 9])
            continue
        for drift, name in enumerate(errors.drifts):
            inconsistency = _largest(errors, errors.inconsistency[drift], None)
            mean = _largest(errors, errors.mean_error[drift], errors.mean_standard_error[drift])
            rms = _largest(errors, errors.rms_error[drift], errors.rms_standard_error[drift])
            rows.append([outcome.id, name, *inconsistency, *mean, *rms])
    groups = "Inconsistency", "Mean error", "Root-mean-square error"
    headings = [(group, each) for group in groups for each in ("bp", "date", "fixing")]
    block = block_from(["Trade", "Drift", *headings], rows, stubs=2)
    notes = [_KEY, *[_EXPLOSION] * any("explodes" in row for row in rows)]
    return [Title("The single step's forwards, with standard errors in brackets"), block, *map(Paragraph, notes)]


def _largest(errors: DriftErrors, figures: Floats, standard_errors: Floats | None) -> list[str]:
    date, forward = at = np.unravel_index(np.nanargmax(np.abs(figures)), figures.shape)
    brackets = "" if standard_errors is None else f" ({1e4 * standard_errors[at]:.3f})"
    size = f"{1e4 * figures[at]:z.3f}{brackets}" if np.isfinite(figures[at]) else "explodes"
    return [size, f"{errors.dates[date]:.2f}", f"{errors.fixings[forward]:.2f}"]
