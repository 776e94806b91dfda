"""The exposure of a book's netting sets."""

import math
import multiprocessing
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from driftgrid.books.book import Book, entries_of
from driftgrid.books.outcomes import Entry, outcome_of
from driftgrid.calibration.market import Market
from driftgrid.errors import InputError, warn
from driftgrid.future_values.paths import BLOCK, SAMPLES, shocks_for
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import available_cores, in_batches, tracked
from driftgrid.numerics.processes import can_be_sent, on_processes
from driftgrid.products.deal import Deal
from driftgrid.risk.exposure import Exposure, NetValues, last_payment_of, sum_of

PATHS = 2**16
MAX_DATES, MAX_VALUES = 2_000, 100_000_000  # the second is dates × paths, which take 16 bytes each
_Result = TypeVar("_Result")


def exposure(
    trades: Book,
    market: Market,
    *,
    step: float = 0.25,
    quantile: float = 0.95,
    paths: int = PATHS,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Exposure:
    """What the trades may be worth every `step` years, with each in its own one-factor fit. Collateral is not modelled.

    `trades` is as for `price_book`, and is one netting set unless its file names several. Those run on `workers`
    processes, or on any executor. `paths` is rounded up to a power of two. A trade that fails is an error, since the
    rest of its set would mislead.
    """
    job = ExposureJob.checked(market, step, quantile, paths, seed)
    parts = {}
    for name, found in exposures(job, entries_of(trades, market, columns), workers, executor):
        if found.exposure is None:
            raise InputError(found.errors[0])
        for message in found.warnings:
            warn(message)
        parts[name] = found.exposure
    return sum_of(parts) if len(parts) > 1 else next(iter(parts.values()))


class Found(NamedTuple):
    """Of one netting set. The messages name their trades."""

    exposure: Exposure | None
    errors: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class ExposureJob:
    market: Market
    step: float
    quantile: float
    paths: int
    seed: int
    with_shares: bool = False  # found at once, rather than when they are read

    @classmethod
    def checked(cls, market: Market, step: float, quantile: float, paths: int, seed: int) -> "ExposureJob":
        if checks.instance("market", market, Market, "Market(curve, quotes)").quotes is None:
            raise InputError("The market has no volatilities, and even a swap's exposure needs them. Give it quotes.")
        if market.factors > 1:
            raise InputError(
                f"Exposure is found in one factor, and the market has {market.factors}. Leave out the factors."
            )
        if not 1 / 366 <= checks.number("step", step) <= 10:
            raise InputError(f"step is {step:g}. Pass years, from a day to 10; a quarter is 0.25.")
        if not 0.5 <= checks.number("quantile", quantile) <= 0.999:
            raise InputError(f"quantile is {quantile:g}. Pass one from 0.5 to 0.999; 95% is 0.95.")
        paths = 1 << (checks.whole("paths", paths, SAMPLES * BLOCK, 2**22) - 1).bit_length()
        return cls(market, float(step), float(quantile), paths, checks.whole("seed", seed, 0, 2**63 - 1))

    def __call__(self, entries: Sequence[Entry]) -> Found:
        errors: list[str] = []
        end = max(self._each(last_payment_of, entries, errors, []), default=0.0)
        if errors:
            return Found(None, errors, [])
        times = self.step * np.arange(max(math.ceil((end - 1e-4) / self.step), 1) + 1, dtype=np.float64)
        if len(times) > MAX_DATES or len(times) * self.paths > MAX_VALUES:
            size = f"{len(times):,} dates on {self.paths:,} paths"
            size += f", and the limits are {MAX_DATES:,} dates and {MAX_VALUES:,} values"
            return Found(None, [f"The exposure would have {size}. Use a longer step, or fewer paths."], [])
        net, warnings = NetValues(times, shocks_for(times, self.paths, self.seed)), list[str]()
        for _ in tracked("Trades", self._each(net.add, entries, errors, warnings), len(entries)):
            pass
        if errors:
            return Found(None, errors, warnings)
        shares: Callable[[], dict[str, Floats]] = partial(self._shares, entries)
        if self.with_shares and len(entries) == 1:
            shares = {entries[0].id: np.maximum(net.discounted, 0.0).mean(axis=1)}.copy
        elif self.with_shares:
            shares = dict(zip(_names(entries), self._each(net.share_of, entries, [], []), strict=True)).copy
        return Found(net.exposure(self.quantile, shares), [], warnings)

    def _each(
        self, job: Callable[[Deal, Market], _Result], entries: Sequence[Entry], errors: list[str], warnings: list[str]
    ) -> Iterator[_Result]:
        for entry in entries:
            outcome = outcome_of(job, self.market, entry)
            warnings += [f"{outcome.id}: {message}" for message in outcome.warnings]
            if outcome.error is None:
                yield cast(_Result, outcome.result)
            else:
                errors.append(outcome.error)

    def _shares(self, entries: Sequence[Entry]) -> dict[str, Floats]:
        found = replace(self, with_shares=True)(entries).exposure
        assert found is not None
        return found.shares


def exposures(
    job: ExposureJob, entries: Sequence[Entry], workers: int | None, executor: Executor | None
) -> Iterator[tuple[str, Found]]:
    """By netting set, in the order in which they first appear. Trades that name none share one."""
    if not entries:
        raise InputError("There are no trades. Pass at least one.")
    if workers is not None and executor is not None:
        raise InputError("Both workers and an executor were given. Pass one of them.")
    sets: dict[str, list[Entry]] = {}
    for entry in entries:
        sets.setdefault(getattr(entry, "netting_set", None) or "", []).append(entry)
    cores, members = (
        available_cores() if workers is None else checks.whole("workers", workers, 1, 1024),
        list(sets.values()),
    )
    if executor is not None:
        found = in_batches(
            job, members, checks.instance("executor", executor, Executor, "a concurrent.futures executor"), _lost
        )
    elif cores > 1 and len(members) > 1 and not multiprocessing.current_process().daemon and can_be_sent(job):
        found = on_processes(job, members, cores, _lost)
    else:
        return zip(sets, map(job, members), strict=True)
    return zip(sets, tracked("Netting sets", found, len(members)), strict=True)


def _lost(entries: Sequence[Entry], reason: str) -> Found:
    return Found(None, [f"The netting set of {entries[0].id}: {reason}"], [])


def _names(entries: Sequence[Entry]) -> list[str]:
    """A repeated id gains its number in the set."""
    counts = Counter(entry.id for entry in entries)
    return [entry.id if counts[entry.id] == 1 else f"{entry.id} ({n + 1})" for n, entry in enumerate(entries)]
