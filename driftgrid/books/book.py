"""Many trades at once, on all cores or on any executor."""

import multiprocessing
import os
import re
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

from driftgrid.books.explaining import Explaining
from driftgrid.books.outcomes import (
    Entry,
    Outcome,
    Record,
    Survey,
    failure_of,
    not_reached,
    outcome_of,
    position_of,
    record_of,
)
from driftgrid.books.records import DETAILS, Pricing, Risk
from driftgrid.calibration.market import Market, fitted_choices
from driftgrid.calibration.scenarios import Scenario
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files.forms.renaming import Renaming
from driftgrid.files.forms.sources import DataFrame, is_frame
from driftgrid.files.forms.table import FilePath, Reading
from driftgrid.files.scenarios import read_scenarios
from driftgrid.files.trades import read_trades
from driftgrid.numerics import checks
from driftgrid.numerics.parallel import available_cores, in_batches, reporting_to, tracked
from driftgrid.numerics.processes import can_be_sent, on_processes
from driftgrid.products.deal import Deal

MAX_TRADES = 2_000_000
MANY_SCENARIOS = 24  # more are summed up, in warnings and in tables
_NAMED = 3
_WORTH_A_POOL = 0.5  # seconds of work

_Result = TypeVar("_Result")
Book = FilePath | DataFrame | Mapping[str, object] | Iterable[object]


class BriefRisk(Risk):
    """Hundreds of scenarios may each bring the same warning with other numbers. The first few stand for the rest."""

    def __call__(self, deal: Deal, market: Market) -> Record:
        with collected_warnings() as messages:
            record = super().__call__(deal, market)
        alike: dict[str, list[str]] = {}
        for message in messages:
            kind = re.sub(r"Scenario '.*?'|-?\d+", "", message) if len(self.scenarios) > MANY_SCENARIOS else message
            alike.setdefault(kind, []).append(message)
        for group in alike.values():
            for message in group[: _NAMED - 1]:
                warn(message)
            if rest := group[_NAMED - 1 :]:
                warn(rest[0] + f" Warnings like this one: {len(rest) - 1:,} more." * (len(rest) > 1))
        return record


def price_book(
    book: Book,
    market: Market,
    *,
    details: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> list[Record]:
    """A record per trade, in order, ready for `pandas.DataFrame`. A trade that fails has `id` and `error`.

    `book` is a trades file or such a DataFrame, a list of deals, or a mapping from ids to deals. `columns` gives the
    field of any heading, or None to ignore it. `details` adds the lists by exercise date.
    The work goes to `workers` processes, by default one per core, or to any `concurrent.futures` executor.
    A deal that has no grid is simulated, and its record adds `engine` and `standard_error`.
    After Ctrl-C, the KeyboardInterrupt has the `records`, with an error for each trade that was not reached.
    """
    checks.instance("details", details, bool, "True or False")
    return _records(Pricing(DETAILS if details else ()), book, market, workers, executor, _reading(market, columns))


def risk_book(
    book: Book,
    market: Market,
    *,
    scenarios: FilePath | DataFrame | Iterable[Scenario] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> list[Record]:
    """As `price_book`, with each trade's Greeks, and its change in value under each of a list or file of scenarios.

    A scenario that cannot be priced gives None, and a warning in the record.
    """
    reading = _reading(market, columns)
    job = BriefRisk(checked_scenarios(scenarios, reading))
    return _records(job, book, market, workers, executor, reading)


def explain(
    trades: Book,
    before: Market,
    after: Market,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> list[Record]:
    """As `price_book`, with each trade's `change` in value from one market to the other, and the parts that sum to it.

    Those are `cash`, `theta`, `rates`, `volatility`, `second_order` and `unexplained`. `cash` is what the holder paid,
    so a coupon that was received is negative, and the profit is `change` less `cash`. `rates_by_pillar` and
    `volatility_by_quote` split those two parts.
    The trades' `current_rate` and `fixings` are those of the later day. Where a coupon was paid between the days,
    `fixings` lists that period's rate too.
    """
    job = Explaining(checks.instance("before", before, Market, "Market(curve, quotes)"))
    job.move_to(checks.instance("after", after, Market, "Market(curve, quotes)"))  # which checks the pair
    return _records(job, trades, after, workers, executor, _reading(after, columns), job.position_of)


def _reading(market: Market, columns: Mapping[str, str | None] | None) -> Reading:
    checks.instance("market", market, Market, "Market(curve, quotes)")
    return Reading(market.curve.date, columns=None if columns is None else Renaming(columns, shared=True))


def checked_scenarios(scenarios: object, reading: Reading) -> tuple[Scenario, ...]:
    if isinstance(scenarios, str | os.PathLike) or is_frame(scenarios):
        scenarios = read_scenarios(cast(FilePath, scenarios), reading)
    if not isinstance(scenarios, Iterable):
        raise InputError(f"scenarios is {scenarios!r:.60}. Pass a list of Scenario values, or a scenarios file.")
    given = tuple(checks.instance("A scenario", each, Scenario, "Scenario(name, rates=...)") for each in scenarios)
    for name, count in Counter(scenario.name for scenario in given).items():
        if count > 1:
            raise InputError(f"Two scenarios are named {name!r}. Rename one.")
    return given


def outcomes(
    job: Callable[[Deal, Market], _Result],
    entries: Sequence[Entry],
    market: Market,
    workers: int | None,
    executor: Executor | None,
    survey: Survey | None = None,
) -> Iterator[Outcome[_Result]]:
    """In the entries' order, whoever computes them."""
    if len(entries) > MAX_TRADES:
        raise InputError(f"The book has {len(entries):,} trades, and the limit is {MAX_TRADES:,}. Split it.")
    with suppress(InputError):  # each trade will say why
        fitted_choices(market)  # here, so that no worker fits them again
    run = partial(outcome_of, job, market, survey=survey)
    if executor is None:
        cores = available_cores() if workers is None else checks.whole("workers", workers, 1, 1024)
        return tracked("Trades", _locally(run, entries, cores), len(entries))
    if workers is not None:
        raise InputError("Both workers and an executor were given. Pass one of them.")
    executor = checks.instance("executor", executor, Executor, "a concurrent.futures executor")
    return tracked("Trades", in_batches(run, entries, executor, failure_of), len(entries))


def _locally(
    run: Callable[[Entry], Outcome[_Result]], entries: Sequence[Entry], cores: int
) -> Iterator[Outcome[_Result]]:
    """The first trades run here. That compiles the code once, and shows whether the rest are worth a pool."""
    if cores == 1 or len(entries) < 4 or multiprocessing.current_process().daemon:  # a daemon may have no children
        yield from map(run, entries)
        return
    with reporting_to(None):
        first = [run(entries[0])]
        start = time.perf_counter()
        first.append(run(entries[1]))
    quick = (time.perf_counter() - start) * len(entries) < _WORTH_A_POOL and len(entries) < 500
    if quick or not can_be_sent(run):
        yield from (*first, *map(run, entries[2:]))
        return
    rest = on_processes(run, entries[2:], cores, failure_of)
    first.append(next(rest))  # the workers start before any progress bar's thread does
    yield from first
    yield from rest


def _records(
    job: Callable[[Deal, Market], Record],
    book: Book,
    market: Market,
    workers: int | None,
    executor: Executor | None,
    reading: Reading | None = None,
    entry_of: Callable[[str, object, Market], Entry] = position_of,
) -> list[Record]:
    entries = _entries(book, market, reading or _reading(market, None), entry_of)
    records: list[Record] = []
    try:
        records.extend(map(record_of, outcomes(job, entries, market, workers, executor)))
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["records"] = [*records, *map(record_of, not_reached(entries[len(records) :], signal.SIGINT))]
        raise
    return records


def entries_of(book: Book, market: Market, columns: Mapping[str, str | None] | None) -> Sequence[Entry]:
    return _entries(book, market, _reading(market, columns))


def _entries(
    book: Book, market: Market, reading: Reading, entry_of: Callable[[str, object, Market], Entry] = position_of
) -> Sequence[Entry]:
    entries: Sequence[Entry]
    if isinstance(book, str | os.PathLike) or is_frame(book):
        entries = read_trades(cast(FilePath, book), None, reading)
    elif isinstance(book, Iterable):
        entries = [
            entry_of(str(name), deal, market)
            for name, deal in (book.items() if isinstance(book, Mapping) else enumerate(book))
        ]
    else:
        raise InputError(f"book is {book!r:.60}. Pass a list of deals, a mapping from ids to deals, or a trades file.")
    if isinstance(reading.columns, Renaming):
        reading.columns.report()
    return entries
