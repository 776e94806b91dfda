"""The sheets of a workbook of trades: those that hold trades, those that hold their schedules, and the rest."""

import logging
from collections.abc import Callable, Iterable, Mapping, Set
from itertools import chain

from driftgrid.errors import InputError, warn
from driftgrid.files.bonds.headings import schedule_table
from driftgrid.files.bonds.trade import BondTrade
from driftgrid.files.deals import PortfolioTrade, Trade, UnreadableTrade
from driftgrid.files.forms.extent import is_value
from driftgrid.files.forms.output import printable
from driftgrid.files.forms.search import MissingColumnError
from driftgrid.files.forms.sources import Source
from driftgrid.files.forms.table import NoRowsError, Reading, Table
from driftgrid.files.forms.vocabulary import words_of
from driftgrid.files.forms.workbooks import Worksheet
from driftgrid.files.unread import speaks_of_calls

Listed = Trade | BondTrade | PortfolioTrade | UnreadableTrade
Reader = Callable[[Source, list[Table]], list[Listed]]  # of one sheet, given the workbook's schedules
_LOOKS_LIKE_TRADES = 3  # headings that a book needs


def trades_of_workbook(source: Source, reading: Reading, read: Reader) -> list[Listed]:
    """Those of the sheet that was chosen, or else of every visible one."""
    sheets = {sheet.worksheet.title: sheet.worksheet for sheet in source.sheets if sheet.worksheet}
    visible = [title for title, sheet in sheets.items() if sheet.visible and any(map(any, sheet.rows))]
    schedules = {title: table for title in visible if (table := schedule_table(source.sheet(title), reading))}
    if source.names or len(sheets) == 1:
        return read(source, list(schedules.values()))
    found: dict[str, list[Listed]] = {}
    misses: dict[str, MissingColumnError] = {}
    for title in [title for title in visible if title not in schedules]:
        try:
            found[title] = read(source.sheet(title), list(schedules.values()))
        except MissingColumnError as miss:
            misses[title] = miss
        except NoRowsError:
            continue
    if not found:
        return read(source, [])  # which says what is lacking
    homes: dict[str, str] = {}
    for title, trades in found.items():
        for trade in trades:
            if homes.setdefault(trade.id, title) != title:
                raise InputError(
                    f"{source.name} has several sheets that fit, and both {homes[trade.id]} and {title} have the trade "
                    f"{trade.id!r:.60}. Choose one, as in {source.name}:{title}."
                )
    for title in schedules if not any(isinstance(each, BondTrade) for each in chain(*found.values())) else ():
        misses[title] = MissingColumnError("", 0)
    stopped = _account_for_the_rest(source.name, sheets, found.keys() | schedules.keys() - misses.keys(), misses, homes)
    return [
        UnreadableTrade(each.id, stopped[each.id]) if each.id in stopped else each for each in chain(*found.values())
    ]


def _account_for_the_rest(
    name: str,
    sheets: Mapping[str, Worksheet],
    read: Set[str],
    misses: Mapping[str, MissingColumnError],
    ids: Iterable[str],
) -> dict[str, str]:
    """Name each sheet that was not read. Returns an error for each trade whose calls or notionals one of them lists."""
    stopped: dict[str, str] = {}
    for title, sheet in sheets.items():
        if title in read or not any(map(any, sheet.rows)):
            continue
        top = [title, *(cell for row in sheet.rows[:5] for cell in row)]
        named = set(ids) & {cell for row in sheet.rows for cell in row[:3]}
        of_terms = any(speaks_of_calls(cell) for cell in top if not is_value(cell) and len(cell) < 30)
        if sheet.visible and named and of_terms:
            error = (
                f"{name}:{title} lists calls or notionals of this trade, and was not understood. Put them in the "
                "trade's own row, or for a bond head the sheet's columns id, call date and call price."
            )
            stopped |= dict.fromkeys(named, error)
        elif title in misses and misses[title].found >= _LOOKS_LIKE_TRADES:
            warn(f"The sheet {title} looks like trades, and is not read. {misses[title]}")
        elif of_terms or (not sheet.visible and any("id" in words_of(cell) for cell in top)):
            warn(f"{name}: the {'' if sheet.visible else 'hidden '}sheet {title} is not read. Check that it may be.")
        else:
            logging.getLogger("driftgrid").info("%s", printable(f"{name}: the sheet {title} holds no trades."))
    return stopped
