"""`driftgrid risk`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from driftgrid.books.book import BriefRisk, checked_scenarios
from driftgrid.books.outcomes import Outcome, Record, record_of
from driftgrid.books.value_at_risk import CONFIDENCE, checked_confidence, tail_of, value_at_risk
from driftgrid.calibration.scenarios import Scenario
from driftgrid.cli.effects import in_risk
from driftgrid.cli.inputs import market_of, reading_of
from driftgrid.cli.options import Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, finish, note_simulated, run_trades, say, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, checked_format, emit
from driftgrid.cli.risk_tables import risk_tables
from driftgrid.cli.typeset import typeset
from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.files.forms.table import located
from driftgrid.files.forms.values import parse_rate
from driftgrid.files.histories.days import logging_at_most
from driftgrid.files.histories.scenarios import Forms, scenarios_in
from driftgrid.files.scenarios import read_scenarios
from driftgrid.numerics.deferred import figures
from driftgrid.plot import draw_ladder, draw_vega_matrix
from driftgrid.risk.summaries import summed, vega_matrix


@with_shared_options
def risk(
    options: Options,
    scenarios: Annotated[str | None, option("Market", "FILE", "Shifts of curves and quotes to reprice under.")] = None,
    curve_history: Annotated[
        str | None, option("Value at risk", "FILE", "Past days' curves. Each day's change is a scenario.")
    ] = None,
    forward_curve_history: Annotated[str | None, option("Value at risk", "FILE", "Past days' forward curves.")] = None,
    vol_history: Annotated[str | None, option("Value at risk", "FILE", "Past days' volatility quotes.")] = None,
    confidence: Annotated[
        str | None, option("Value at risk", "LEVEL", "Default 99%. With no history, it applies to --scenarios.")
    ] = None,
    ladder: Annotated[
        Path | None, typer.Option(help="Draw the book's deltas and vegas to this file.", rich_help_panel="Output")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Greeks through the calibration. For example: driftgrid risk 10NC1 --curve 4% --swaptions 90bp

    Vega is for 1 bp of normal quotes, or one point of others. CSV and JSON give each trade's own ladders.
    """
    form = checked_format(format, output)
    if options.simulates:
        raise InputError("Greeks come from the grid, and are simulated only where there is none. Leave out --engine.")
    if ladder is not None:
        check_picture_name(ladder)
    histories = curve_history, forward_curve_history, vol_history
    has_history = any(each is not None for each in histories)
    options.check_outputs({"-o": output, "--ladder": ladder}, scenarios, *histories)
    level = _level(confidence, has_history or scenarios is not None)
    with collected_warnings() as messages:
        stresses = [] if scenarios is None else read_scenarios(scenarios, reading_of(options))
        days = _days(options, *histories) if has_history else []
    for message in messages:
        say("Warning", message)
    job = BriefRisk(checked_scenarios([*stresses, *days], reading_of(options)), options.without_a_grid())
    note_simulated(outcomes := run_trades(options, in_risk, job, more_files=bool(job.scenarios)))
    outcomes = [replace(each, warnings=messages + each.warnings) for each in outcomes]
    sample = [each.name for each in (days or (stresses if confidence is not None else []))]
    if sample and any(each.result is not None for each in outcomes):
        outcomes = _with_value_at_risk(outcomes, sample, level)
    try:
        if form in DATA_FORMATS or (status := exit_status(outcomes)) == 2:
            finish(outcomes, [], form, output)
        tables = risk_tables(list(map(record_of, outcomes)), [each.name for each in stresses], sample)
        emit(typeset(tables, form), output)
        raise typer.Exit(status)
    finally:  # neither output is lost for a fault in the other
        if ladder is not None and (records := [each.result for each in outcomes if each.result is not None]):
            with saying_warnings():
                _write_ladders(ladder, records)


def _level(confidence: str | None, has_scenarios: bool) -> float:
    if confidence is None:
        return CONFIDENCE
    if not has_scenarios:
        raise InputError("--confidence needs scenarios. Give --curve-history, --vol-history or --scenarios.")
    with located("--confidence"):
        return checked_confidence(parse_rate(confidence, 1.0))


def _days(options: Options, curve: str | None, forward_curve: str | None, volatilities: str | None) -> list[Scenario]:
    """A history is read as today's market is, with its indices and its kind of quotes."""
    with collected_warnings(), logging_at_most(0):  # the run itself says how the market was read
        market = market_of(options, options.grid(), has_swaps=True)
    given = (options.curve_type, options.curve_unit, options.vol_unit)
    kind, unit, volatility_unit = (each and each.lower() for each in given)
    forms = Forms(kind, unit, volatility_unit, options.currency)
    return scenarios_in(market, curve, forward_curve, volatilities, reading_of(options), forms)


def _with_value_at_risk(outcomes: list[Outcome[Record]], sample: list[str], level: float) -> list[Outcome[Record]]:
    """The data formats have a record per trade and nothing else, so each record holds the book's figures too."""
    with collected_warnings() as messages:
        book = value_at_risk(map(record_of, outcomes), confidence=level, scenarios=sample)
    for message in messages:
        say("Warning", message)

    def extended(record: Record) -> Record:
        own = tail_of([record["scenarios"][name] for name in sample], level)
        return record | own._asdict() | {"book": book}

    return [
        replace(each, result=each.result and extended(each.result), warnings=each.warnings + messages)
        for each in outcomes
    ]


def _write_ladders(path: Path, records: list[Record]) -> None:
    """A curve's deltas are to its quotes, if it has any."""
    kinds = [
        f"{curve}par_deltas" if records[0][f"{curve}par_deltas"] else f"{curve}deltas" for curve in ("", "forward_")
    ]
    kinds = [kind for kind in (*kinds, "vegas") if records[0][kind]]
    figure = figures.Figure(figsize=(9, 3.2 * len(kinds)), layout="constrained")
    for panel, kind in enumerate(kinds, 1):
        ax, totals = figure.add_subplot(len(kinds), 1, panel), summed(record[kind] for record in records)
        if kind == "vegas" and (matrix := vega_matrix(totals)):
            draw_vega_matrix(ax, matrix)
        else:
            draw_ladder(ax, kind, totals)
    for ax in figure.axes:  # long labels take room of their own
        tallest = max((label.get_window_extent().height for label in ax.get_xticklabels()), default=0.0)
        figure.set_figheight(figure.get_figheight() + max(tallest / figure.dpi - 0.7, 0.0))
    write_picture(path, figure)
