"""`driftgrid compare`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import typer

from driftgrid.books.outcomes import Outcome, Record, record_of
from driftgrid.cli.effects import in_a_comparison
from driftgrid.cli.methods import BOUNDS, CONTROLLED, ERRORS, SIMULATION, WHOLE_SMILE, Methods, compared, methods_of
from driftgrid.cli.options import GRID_OPTIONS, Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import FIT_COLUMNS, exit_status, finish, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, Column, block_of, checked_format, emit
from driftgrid.cli.typeset import Block, Cell, Marks, Paragraph, Part, Series, Title, split_to_fit, typeset

_SHORT = {"integration": "integr.", "hopscotch": "hopsc."}
_KEY = (
    "The controlled simulation has the plain one's policy and paths, and a martingale as control variate. Both miss "
    "the bounds by what that policy loses. A distance is zero between the bounds, and its standard error is "
    "theirs and the method's own, in quadrature."
)


class _Shown(NamedTuple):
    """A method's column in each table."""

    heading: tuple[str, ...]
    key: str
    serves: Callable[[Record], bool] = lambda record: True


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


def _is_whole(record: Record) -> bool:
    return record.get("smile") == "whole"


def _grid_columns(records: Sequence[Record], methods: Methods) -> list[_Shown]:
    """The whole-smile model has no drift to approximate, so its trades have one column for each solver."""
    priced, grids = [record for record in records if "error" not in record], methods.grids.items()
    by_dynamics = [
        _Shown((grid.dynamics.capitalize(), str(grid.solver)), key, lambda record: not _is_whole(record))
        for key, grid in grids
    ]
    by_solver = {grid.solver: _Shown(("Whole smile", str(grid.solver)), key, _is_whole) for key, grid in grids}
    return [each for each in (*by_dynamics, *by_solver.values()) if any(map(each.serves, priced))]


def _parts(records: Sequence[Record], methods: Methods) -> list[Part]:
    marks = Marks()

    def prices(shown: _Shown, error: str | None = None, method: str | None = None) -> Series:
        cells = figures(shown, "_bp", error=error).cells
        reasons = [record.get("reasons", {}).get(method or shown.key) for record in records]
        noted = [marks.cell("", reason) if reason else cell for cell, reason in zip(cells, reasons, strict=True)]
        return Series(
            shown.heading, [cell if shown.serves(r) else Cell() for cell, r in zip(noted, records, strict=True)]
        )

    def figures(shown: _Shown, ending: str, form: str = "z.2f", scale: float = 1, error: str | None = None) -> Series:
        def text(record: Record) -> str:
            if not shown.serves(record) or (figure := record.get(shown.key + ending)) is None:
                return ""
            return f"{scale * figure:{form}}" + (f" ({record[f'{error}_bp']:.2f})" if error else "")

        return Series(shown.heading, [Cell(text(record)) for record in records])

    def table(title: str, columns: list[Series]) -> list[Part]:
        filled = [column for column in columns if any(cell.text for cell in column.cells)]
        ids = Series(("Trade",), [Cell(record["id"]) for record in records], numeric=False)
        return [Title(title), *_fitted([ids, *filled])] if filled else []

    grids = _grid_columns(records, methods)
    plain, controlled = _Shown(("Simulation", "plain"), SIMULATION), _Shown(("Simulation", "controlled"), CONTROLLED)
    is_asked = any(WHOLE_SMILE in record for record in records) and not any(map(_is_whole, records))
    other_model = [_Shown(("Whole smile",), WHOLE_SMILE)] * is_asked
    names = [marks.cell(f"{r['id']} (failed)", r["error"]) if "error" in r else Cell(r["id"]) for r in records]
    values = [
        Series(("Trade",), names, numeric=False),
        *map(prices, grids),
        *(prices(each, ERRORS[each.key]) for each in (plain, controlled)),
        prices(_Shown(("Bounds", "lower"), "lower"), None, BOUNDS),
        prices(_Shown(("Bounds", "upper"), "upper"), "bounds_standard_error", BOUNDS),
        *map(prices, other_model),
    ]
    europeans = [
        figures(_Shown(("Expiry",), "european_expiry"), ""),
        *(figures(each, "_european_bp") for each in grids),
        figures(controlled, "_european_bp", error=f"{CONTROLLED}_european_standard_error"),
    ]
    judged = [*grids, plain, controlled]
    timed = [*judged, _Shown(("Bounds",), BOUNDS), *other_model]
    parts: list[Part] = [Title("Values (bp of notional), with standard errors in brackets"), *_fitted(values)]
    parts += [*marks.notes(), Paragraph(_KEY)]
    parts += table("Distance from the bounds (bp)", [figures(each, "_distance_bp") for each in judged])
    in_errors = [figures(each, "_distance_in_errors", "z.1f") for each in judged]
    parts += table("Distance from the bounds (standard errors)", in_errors)
    parts += table("The most valuable European (bp), and its expiry (years)", europeans)
    times = [figures(each, "_seconds", scale=1e3) for each in timed]
    parts += table("Times (ms), without compilation or calibration", times)
    if any("mean_reversion" in record for record in records):
        parts += [Title("Calibration"), block_of(records, [Column("Trade", "id", numeric=False), *FIT_COLUMNS])]
    return parts


def _fitted(columns: list[Series]) -> list[Block]:
    """Crowded only where that saves a break in the table."""
    short = [each._replace(heading=tuple(_SHORT.get(word, word) for word in each.heading)) for each in columns]
    choices = Block(columns), Block(columns, inner_gap=1), Block(short), Block(short, inner_gap=1)
    return min((split_to_fit(block, stubs=1) for block in choices), key=len)
