"""The job of explaining a trade's change in value since an earlier market."""

from dataclasses import dataclass, replace
from typing import Any, cast

from driftgrid.books.outcomes import Entry, EntryJob, Position, Record
from driftgrid.calibration.market import Market, deal_in, warn_of_other_quotes
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files.bonds.trade import BondTrade
from driftgrid.files.deals import PortfolioTrade, Trade, UnreadableTrade
from driftgrid.files.term_sheets import term_sheet_of
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.products.resolution import as_bond, forward_curve_for, index_named_by, is_own_deal
from driftgrid.products.two_days import TwoDays, on_two_days
from driftgrid.risk.attribution import attribution
from driftgrid.risk.bond_measures import at_its_price
from driftgrid.risk.market_move import MarketMove
from driftgrid.risk.repricer import SIMULATION


@dataclass(frozen=True)
class Explaining(EntryJob[Record]):
    """The market that it is run in is the later one."""

    before: Market
    without_a_grid: MonteCarlo | None = SIMULATION

    def of_entry(self, entry: Entry, market: Market) -> Record:
        move, messages = self.move_to(market)
        for message in (*messages, *(entry.warnings if isinstance(entry, Position) else ())):
            warn(message)
        terms = self._terms(entry, market)
        days = terms if isinstance(terms, TwoDays) else self._on_two_days(terms, market)
        return attribution(days, move, self.without_a_grid)

    def move_to(self, after: Market) -> tuple[MarketMove, list[str]]:
        """With its warnings. A book's trades share it, so it is kept for the last market."""
        last = vars(self).get("_last")
        if last is None or last[0].after is not after:
            with collected_warnings() as messages:
                last = vars(self)["_last"] = MarketMove.between(self.before, after), messages
        return last

    def position_of(self, name: str, deal: object, market: Market) -> Entry:
        """QuantLib's objects cannot be sent to another process, so they are read here."""
        if is_own_deal(deal):
            return Position(name, deal)
        try:
            with collected_warnings() as messages:
                return Position(name, self._on_two_days(deal, market), None, tuple(messages))
        except InputError as error:
            return UnreadableTrade(name, f"{name}: {error}")

    def _terms(self, entry: Entry, after: Market) -> object:
        if isinstance(entry, Trade):
            return term_sheet_of(entry, self.before.curve, self.before.forward_curve)
        if isinstance(entry, PortfolioTrade):
            for market in (self.before, after):
                warn_of_other_quotes(entry.index, market)
            return entry.on_two_days((self.before.curve, self.before.forward_curve), (after.curve, after.forward_curve))
        if not isinstance(entry, BondTrade):
            return cast(Position, entry).deal
        bond = entry.bond(after.curve.date)
        if entry.price is None or not (alive := as_bond(deal_in(bond, after)[0])):
            return bond
        spread = at_its_price(alive, after, entry.price)[0].credit_spread
        warn(
            f"Its price is taken as the later day's, and that price's spread of {1e4 * spread:.1f} bp serves both days."
        )
        return replace(bond, credit_spread=spread)

    def _on_two_days(self, terms: object, after: Market) -> TwoDays:
        days = on_two_days(terms, (self.before.curve, self.before.forward_curve), after.curve)
        for market in (self.before, after):
            warn_of_other_quotes(index_named_by(terms), market)
            if forward_curve_for(terms, market.curve, market.forward_curve) is not market.forward_curve:
                raise InputError(
                    "The QuantLib swaption's index has a curve of its own, which cannot serve two markets. Give each "
                    "Market a forward_curve."
                )
        return days

    def __getstate__(self) -> dict[str, Any]:
        return {"before": self.before, "without_a_grid": self.without_a_grid}
