"""`driftgrid compare`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import typer

from driftgrid.books.outcomes import Outcome, Record, record_of
from driftgrid.cli.effects import in_a_comparison
from driftgrid.cli.methods import BOUNDS, SIMULATION, WHOLE_SMILE, Methods, compared, methods_of
from driftgrid.cli.options import GRID_OPTIONS, Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import FIT_COLUMNS, exit_status, finish, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, Column, block_of, checked_format, emit
from driftgrid.cli.typeset import Block, Cell, Paragraph, Part, Series, Title, mark_of, split_to_fit, typeset

_SHORT = {"integration": "integr.", "hopscotch": "hopsc."}


@with_shared_options
def compare(options: Options, format: Format = None, output: Output = None) -> None:
    """Every method's price and time. For example: driftgrid compare 8NC1 --curve 5% --vol 15%

    --dynamics and --solver choose among the grids. --paths, --seed, --threads and --step also serve the bounds.
    """
    with saying_warnings():
        options = options.without("engine", idle_on="compare, which runs both engines")
        if options.factors > 2:
            options = options.without(*GRID_OPTIONS, idle_on=f"{options.factors} factors, which no grid holds")
    form, methods = checked_format(format, output), methods_of(options)
    options.check_outputs({"-o": output})
    # Trades that share the cores would slow each other's times.
    outcomes = run_trades(options, in_a_comparison, partial(compared, methods), alone=True)
    outcomes = [_reworded(outcome, options) for outcome in outcomes]
    if form in DATA_FORMATS or exit_status(outcomes) == 2:
        finish(outcomes, (), form, output)
    emit(typeset(_parts(list(map(record_of, outcomes)), methods), form), output)
    raise typer.Exit(exit_status(outcomes))


def _reworded(outcome: Outcome[Record], options: Options) -> Outcome[Record]:
    if outcome.result is None:
        return outcome
    reasons = {method: options.reworded(reason) for method, reason in outcome.result["reasons"].items()}
    return replace(outcome, result=outcome.result | {"reasons": reasons})


def _parts(records: Sequence[Record], methods: Methods) -> list[Part]:
    marks: dict[str, str] = {}

    def marked(text: str, reason: str) -> Cell:
        return Cell(text, marks.setdefault(reason, mark_of(len(marks))))

    def prices(heading: tuple[str, ...], method: str, key: str, error: str | None = None) -> Series:
        cells = []
        for record in records:
            if (value := record.get(f"{key}_bp")) is not None:
                cells.append(Cell(f"{value:.2f}" + (f" ({record[f'{error}_bp']:.2f})" if error else "")))
            else:
                cells.append(Cell() if "error" in record else marked("", record["reasons"][method]))
        return Series(heading, cells)

    def times(heading: tuple[str, ...], method: str) -> Series:
        seconds = [record.get(f"{method}_seconds") for record in records]
        return Series(heading, [Cell("" if each is None else f"{1e3 * each:.2f}") for each in seconds])

    names = [marked(f"{r['id']} (failed)", r["error"]) if "error" in r else Cell(r["id"]) for r in records]
    grids = {key: (grid.dynamics.capitalize(), str(grid.solver)) for key, grid in methods.grids.items()}
    values = [
        Series(("Trade",), names, numeric=False),
        *(prices(heading, key, key) for key, heading in grids.items()),
        prices(("Simulation",), SIMULATION, SIMULATION, "standard_error"),
        prices(("Bounds", "lower"), BOUNDS, "lower"),
        prices(("Bounds", "upper"), BOUNDS, "upper", "bounds_standard_error"),
    ]
    durations = [
        Series(("Trade",), [Cell(record["id"]) for record in records], numeric=False),
        *(times(heading, key) for key, heading in grids.items()),
        times(("Simulation",), SIMULATION),
        times(("Bounds",), BOUNDS),
    ]
    if any(WHOLE_SMILE in record for record in records):
        values.append(prices(("Whole smile",), WHOLE_SMILE, WHOLE_SMILE))
        durations.append(times(("Whole smile",), WHOLE_SMILE))
    parts: list[Part] = [Title("Values (bp of notional), with standard errors in brackets"), *_fitted(values)]
    parts += [Paragraph(reason, mark) for reason, mark in marks.items()]
    parts += [Title("Times (ms), without compilation or calibration"), *_fitted(durations)]
    if any("mean_reversion" in record for record in records):
        parts += [Title("Calibration"), block_of(records, [Column("Trade", "id", numeric=False), *FIT_COLUMNS])]
    return parts


def _fitted(columns: list[Series]) -> list[Block]:
    """Crowded only where that saves a break in the table."""
    short = [each._replace(heading=tuple(_SHORT.get(word, word) for word in each.heading)) for each in columns]
    choices = Block(columns), Block(columns, inner_gap=1), Block(short), Block(short, inner_gap=1)
    return min((split_to_fit(block, stubs=1) for block in choices), key=len)
