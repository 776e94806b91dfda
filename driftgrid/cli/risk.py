"""`driftgrid risk`."""

from pathlib import Path
from typing import Annotated

import typer

from driftgrid.books.outcomes import Record, record_of
from driftgrid.books.records import Risk
from driftgrid.cli.effects import in_risk
from driftgrid.cli.inputs import reading_of
from driftgrid.cli.options import Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, finish, note_simulated, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, checked_format, emit
from driftgrid.cli.risk_tables import risk_tables
from driftgrid.cli.typeset import typeset
from driftgrid.errors import InputError
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.files.scenarios import read_scenarios
from driftgrid.numerics.deferred import figures
from driftgrid.plot import draw_ladder, draw_vega_matrix
from driftgrid.risk.summaries import summed, vega_matrix


@with_shared_options
def risk(
    options: Options,
    scenarios: Annotated[str | None, option("Market", "FILE", "Shifts of curves and quotes to reprice under.")] = None,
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
    options.check_outputs({"-o": output, "--ladder": ladder}, scenarios)
    with saying_warnings():
        moves = () if scenarios is None else tuple(read_scenarios(scenarios, reading_of(options)))
    job = Risk(moves, options.without_a_grid())
    note_simulated(outcomes := run_trades(options, in_risk, job, more_files=scenarios is not None))
    try:
        if form in DATA_FORMATS or (status := exit_status(outcomes)) == 2:
            finish(outcomes, [], form, output)
        emit(typeset(risk_tables(list(map(record_of, outcomes)), [each.name for each in moves]), form), output)
        raise typer.Exit(status)
    finally:  # neither output is lost for a fault in the other
        if ladder is not None and (records := [each.result for each in outcomes if each.result is not None]):
            with saying_warnings():
                _write_ladders(ladder, records)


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
