"""Running a job on each trade, so that one trade's failure or warnings stay its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar, cast

from driftgrid.books.records import Pricing
from driftgrid.books.records import Record as Record
from driftgrid.calibration.market import Market, deal_in
from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.bonds.trade import BondTrade
from driftgrid.files.deals import PortfolioTrade, Trade, UnreadableTrade
from driftgrid.files.trades import Listed
from driftgrid.products.deal import Deal
from driftgrid.products.resolution import as_bond, is_own_deal
from driftgrid.products.swap_terms import POSITIONS
from driftgrid.risk.bond_measures import NoSpreadError, at_its_price

_Result = TypeVar("_Result")
Traits = tuple[float, ...]
Survey = Callable[[Deal, Market], Traits | None]  # a few numbers that describe a deal, whatever the job


@dataclass(frozen=True)
class Position:
    """A deal that was built in Python, under the name that it has in a book."""

    id: str
    deal: object
    market: Market | None = None  # its own, if the deal brought a forward curve
    warnings: tuple[str, ...] = ()


Entry = Listed | Position


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    id: str
    result: _Result | None
    error: str | None
    warnings: list[str]
    signal: int = 0  # the one that ended the run before this trade was priced
    traits: Traits | None = None


class EntryJob(Generic[_Result]):
    """A job that needs more of a trade than its deal on one day, and so resolves the entry itself."""

    def of_entry(self, entry: Entry, market: Market) -> _Result:
        raise NotImplementedError

    def __call__(self, deal: Deal, market: Market) -> _Result:
        return self.of_entry(Position("", deal), market)


def position_of(name: str, deal: object, market: Market) -> Position | UnreadableTrade:
    """QuantLib's objects cannot be sent to another process, so they are read here."""
    if is_own_deal(deal):
        return Position(name, deal)
    try:
        with collected_warnings() as messages:
            in_years, own = deal_in(deal, market)
    except InputError as error:
        return UnreadableTrade(name, f"{name}: {error}")
    return Position(name, in_years, None if own is market else own, tuple(messages))


def outcome_of(
    job: Callable[[Deal, Market], _Result], market: Market, entry: Entry, survey: Survey | None = None
) -> Outcome[_Result]:
    if isinstance(entry, UnreadableTrade):
        return Outcome(entry.id, None, entry.error, [])
    is_pricing = isinstance(job, Pricing)
    try:
        with collected_warnings() as messages:
            if isinstance(job, EntryJob):
                return Outcome(entry.id, job.of_entry(entry, market), None, messages)
            if isinstance(entry, Trade | PortfolioTrade):
                deal: object = entry.deal(market.curve, market.forward_curve)
            elif isinstance(entry, BondTrade):
                deal = bond = entry.bond(market.curve.date)
                if entry.price is not None and (alive := as_bond(deal_in(bond, market)[0])):
                    deal, fit = at_its_price(alive, market, entry.price)
                    job = partial(cast(Callable[..., _Result], job), fit=fit) if is_pricing else job
            else:
                deal, market = entry.deal, entry.market or market
                messages += entry.warnings
            index = entry.index if isinstance(entry, Trade | PortfolioTrade) else None
            resolved = deal_in(deal, market, index)
            return Outcome(entry.id, job(*resolved), None, messages, traits=survey(*resolved) if survey else None)
    except InputError as error:
        if isinstance(error, NoSpreadError) and error.figures and is_pricing:
            sign = POSITIONS[bond.position]
            figures = {name: sign * each if name.startswith("value") else each for name, each in error.figures.items()}
            return Outcome(entry.id, cast(_Result, figures), None, [*messages, f"{error} It is valued at that price."])
        return failure_of(entry, str(error))


def failure_of(entry: Entry, reason: str) -> Outcome[Any]:
    if isinstance(entry, UnreadableTrade):
        return Outcome(entry.id, None, entry.error, [])
    return Outcome(entry.id, None, f"{entry.id if isinstance(entry, Position) else entry.place}: {reason}", [])


def record_of(outcome: Outcome[Record]) -> Record:
    if outcome.result is None:
        return {"id": outcome.id, "error": outcome.error}
    return {"id": outcome.id} | outcome.result | {"warnings": outcome.warnings}


def not_reached(entries: Sequence[Entry], signal: int) -> list[Outcome[Any]]:
    return [Outcome(entry.id, None, "Not priced: the run was interrupted.", [], signal) for entry in entries]
