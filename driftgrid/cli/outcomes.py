"""Running a command's job on its trades, and ending the command."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn, TypeVar

import typer

from driftgrid.books import book
from driftgrid.books.outcomes import Outcome, Record, not_reached, record_of
from driftgrid.calibration.market import Market
from driftgrid.cli.cluster import executor_at
from driftgrid.cli.defaults import notes_on_defaults, notes_on_fitted_choices
from driftgrid.cli.effects import Uses, warn_of_idle_input_options, without_idle_model_options
from driftgrid.cli.inputs import market_of, trades_of
from driftgrid.cli.options import Options
from driftgrid.cli.progress import progress_bars
from driftgrid.cli.report import DATA_FORMATS, Column, report
from driftgrid.cli.smile_note import notes_on_the_smile, smile_survey
from driftgrid.cli.typeset import Part
from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.deals import is_a_swap
from driftgrid.files.forms.output import printable
from driftgrid.files.terms import parse_shorthand
from driftgrid.files.trades import Listed
from driftgrid.products.deal import Deal

_Result = TypeVar("_Result")
_UNUSED_SHIFT = "The shift was not used"  # by one trade; the command speaks of its options once, for the whole run
FIT_COLUMNS = (
    Column("Smile", "smile", numeric=False),
    Column("Shift", "shift", "{:.2%}".format),
    Column("Mean reversion", "mean_reversion", "{:.2%}".format),
    Column("Second", "second_mean_reversion", "{:.2%}".format),
    Column("Worst residual (bp)", "worst_residual_bp", "{:.3f}".format),
    Column("Smile residual (bp)", "smile_residual_bp", "{:.1f}".format),
)


def say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


@contextmanager
def saying_warnings() -> Iterator[None]:
    with collected_warnings() as messages:
        yield
    for message in messages:
        say("Warning", message)


def book_and_market(
    options: Options, uses: Uses, *, most: int | None = None, more_files: bool = False
) -> tuple[list[Listed], Market, list[str]]:
    """Also the warnings that reading them gave, which have been said."""
    with collected_warnings() as shared:
        trades = trades_of(options)
        market = market_of(options, options.grid(), has_swaps=any(map(is_a_swap, trades)))
        if most is not None and len(trades) > most:
            raise InputError(f"There are {len(trades)} trades, and this command takes up to {most}. Choose fewer.")
        if options.renaming:
            options.renaming.report()
        warn_of_idle_input_options(options, trades, more_files)
        market = without_idle_model_options(options, uses, trades, market)
    for message in shared:
        say("Warning", message)
    return trades, market, shared


def run_trades(
    options: Options,
    uses: Uses,
    job: Callable[[Deal, Market], _Result],
    *,
    most: int | None = None,
    alone: bool = False,
    more_files: bool = False,
) -> list[Outcome[_Result]]:
    """Each trade's outcome. Warnings and errors also go to standard error as they arise.

    `alone` takes the trades one at a time, unless the options share them out.
    """
    trades, market, shared = book_and_market(options, uses, most=most, more_files=more_files)
    outcomes: list[Outcome[_Result]] = []
    workers = 1 if alone and not options.given("workers", "scheduler") else options.workers
    try:
        with _terminating_as_an_interrupt(), executor_at(options.scheduler) as executor, progress_bars():
            for outcome in book.outcomes(job, trades, market, workers, executor, smile_survey(options, market)):
                if outcome.error is not None and len(trades) == 1 and parse_shorthand(options.deals[0]):
                    raise InputError(options.reworded(outcome.error))
                outcomes.append(told(outcome, options, shared))
    except KeyboardInterrupt as interrupt:
        say("Interrupted", f"{len(outcomes):,} of {len(trades):,} trades were finished.")
        number = signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT
        if len(outcomes) in (0, len(trades)):
            raise typer.Exit(128 + number) from None
        return outcomes + not_reached(trades[len(outcomes) :], number)
    priced = [trade for trade, outcome in zip(trades, outcomes, strict=True) if outcome.error is None]
    surveyed = [(trade, outcome.traits) for trade, outcome in zip(trades, outcomes, strict=True) if outcome.traits]
    notes = *notes_on_fitted_choices(market), *notes_on_defaults(options, priced, market)
    for note in (*notes, *notes_on_the_smile(surveyed, market)):
        say("Note", note)
    return outcomes


def told(outcome: Outcome[_Result], options: Options, shared: list[str]) -> Outcome[_Result]:
    """Say a trade's error or warnings, in the command's terms. Its record also gets those of the files."""
    error = outcome.error and options.reworded(outcome.error)
    warnings = [options.reworded(message) for message in outcome.warnings if not message.startswith(_UNUSED_SHIFT)]
    if error is not None:
        say("Error", error)
    for message in warnings:
        say("Warning", f"{outcome.id}: {message}")
    return replace(outcome, error=error, warnings=shared + warnings)


class _Terminated(KeyboardInterrupt):
    """SIGTERM, with which a scheduler or `timeout` ends a job."""


@contextmanager
def _terminating_as_an_interrupt() -> Iterator[None]:
    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `timeout` sends it twice
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGTERM) is interrupt:
            signal.signal(signal.SIGTERM, before)


def note_simulated(outcomes: list[Outcome[Record]]) -> None:
    """Of the trades that were simulated although that engine was not asked for."""
    if names := [each.id for each in outcomes if each.result is not None and "engine" in each.result]:
        listed = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
        say("Note", f"No grid holds {listed}, so the figures are simulated. --paths lowers the standard error.")


def exit_status(outcomes: list[Outcome[_Result]]) -> int:
    """0 if all trades were priced, 1 if some were, and 2 if none was. After a signal, 128 and its number."""
    if outcomes and outcomes[-1].signal:
        return 128 + outcomes[-1].signal
    failures = sum(outcome.error is not None for outcome in outcomes)
    return 0 if not failures else 1 if failures < len(outcomes) else 2


def finish(
    outcomes: list[Outcome[Record]],
    columns: Sequence[Column],
    form: str,
    output: Path | None,
    of_bonds: Sequence[Column] = (),
    below: Sequence[Part] = (),
) -> NoReturn:
    """Report a record per trade, and exit. A run in which nothing was priced leaves an output file as it was."""
    status = exit_status(outcomes)
    if any(outcome.error is None for outcome in outcomes) or (form in DATA_FORMATS and output is None):
        name, failed = Column("Trade", "id", numeric=False), Column("", "error", lambda _: "failed", numeric=False)
        tables = [name, *columns, *FIT_COLUMNS, failed], [name._replace(heading="Bond"), *of_bonds]
        report(list(map(record_of, outcomes)), tables[0], form, output, tables[1], below)
    raise typer.Exit(status)
