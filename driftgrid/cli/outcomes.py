"""Running a job on each trade, so that one trade's failure or warnings stay its own."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NoReturn, TypeVar

import typer

from driftgrid.cli.options import Market, Options
from driftgrid.cli.progress import progress_bars
from driftgrid.cli.report import Column, report
from driftgrid.errors import DriftgridWarning, InputError
from driftgrid.files.output import printable
from driftgrid.files.table import located
from driftgrid.files.trades import Trade, UnreadableTrade, parse_shorthand
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.products.deal import Deal

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    id: str
    result: _Result | None
    error: str | None
    warnings: list[str]


def say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds driftgrid's distinct warnings once the block has ended."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DriftgridWarning)
        try:
            yield messages
        finally:
            messages += dict.fromkeys(str(each.message) for each in caught if each.category is DriftgridWarning)


def run_trades(
    options: Options, job: Callable[[Deal, LiborMarketModel], _Result], most: int | None = None
) -> list[Outcome[_Result]]:
    """Each trade's outcome. Warnings and errors also go to standard error as they arise."""
    with collected_warnings() as shared:
        trades, market = options.trades(), options.market()
    if most is not None and len(trades) > most:
        raise InputError(f"There are {len(trades)} trades, and this command takes up to {most}. Choose fewer.")
    for message in shared:
        say("Warning", message)
    outcomes = []
    for trade in trades:
        with progress_bars():
            outcome = _run(trade, market, job)
        if outcome.error is not None:
            if len(trades) == 1 and parse_shorthand(options.deals[0]):
                raise InputError(outcome.error)
            say("Error", outcome.error)
        for message in outcome.warnings:
            say("Warning", f"{outcome.id}: {message}")
        outcome.warnings[:0] = shared
        outcomes.append(outcome)
    return outcomes


def exit_status(outcomes: list[Outcome[_Result]]) -> int:
    """0 if all trades were priced, 1 if some were, and 2 if none was."""
    failures = sum(outcome.error is not None for outcome in outcomes)
    return 0 if not failures else 1 if failures < len(outcomes) else 2


def finish(
    outcomes: list[Outcome[dict[str, Any]]], columns: Sequence[Column], form: str, output: Path | None
) -> NoReturn:
    """Report a record per trade, and exit. A run in which nothing was priced leaves an output file as it was."""
    records = [
        {"id": each.id} | ({"error": each.error} if each.result is None else each.result | {"warnings": each.warnings})
        for each in outcomes
    ]
    status = exit_status(outcomes)
    if status < 2 or (form != "table" and output is None):
        failed = Column("", "error", lambda _: "failed", numeric=False)
        report(records, [Column("Trade", "id", numeric=False), *columns, failed], form, output)
    raise typer.Exit(status)


def _run(
    trade: Trade | UnreadableTrade, market: Market, job: Callable[[Deal, LiborMarketModel], _Result]
) -> Outcome[_Result]:
    if isinstance(trade, UnreadableTrade):
        return Outcome(trade.id, None, trade.error, [])
    try:
        with collected_warnings() as messages, located(trade.place):
            deal = trade.deal(market.curve)
            result = job(deal, market.model(deal.tenor))
    except InputError as error:
        return Outcome(trade.id, None, str(error), [])
    return Outcome(trade.id, result, None, messages)
