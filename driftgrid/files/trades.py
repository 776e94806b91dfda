"""Trades files."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from typing import Any

from driftgrid.errors import InputError, warn
from driftgrid.files import columns, terms
from driftgrid.files.bonds.headings import bond_table, may_hold_bonds, sign_of_bonds
from driftgrid.files.bonds.rows import bonds_in
from driftgrid.files.columns import Parser
from driftgrid.files.deals import BOND, NETTING_SET, SWAP, SWAPTIONS, Trade, UnreadableTrade, terms_of
from driftgrid.files.forms.collector import collector_paused
from driftgrid.files.forms.headings import RATE
from driftgrid.files.forms.search import MissingColumnError
from driftgrid.files.forms.sources import DataFrame, Source, source_of
from driftgrid.files.forms.table import FilePath, Reading, Row, Table, table_by_any_name
from driftgrid.files.forms.values import LARGEST_BARE_RATE, parse_rate, split_unit
from driftgrid.files.forms.vocabulary import Vocabulary
from driftgrid.files.ore_portfolio.portfolio import is_xml, trades_of_portfolio
from driftgrid.files.sheets import Listed as Listed
from driftgrid.files.sheets import trades_of_workbook
from driftgrid.files.unread import AsRead, Unread

_REQUIRED = ("id", "side", "notional", "strike", "start", "maturity")
_ALIASES = {
    **dict.fromkeys(("exercise_times", "exercisedates", "call_dates"), "exercise_dates"),
    **dict.fromkeys(("maturity_date", "end", "end_date"), "maturity"),
    **dict.fromkeys(("trade_id", "tradeid"), "id"),
    **dict.fromkeys(("long_short", "longshort"), "position"),
    **dict.fromkeys(("noticedays", "notice", "notice_period"), "notice_days"),
    **dict.fromkeys(("exercise_fee", "fee_of_notional", "fee_notional"), "fee"),
    **dict.fromkeys(("eom", "endofmonth", "end_of_month_rule"), "end_of_month"),
    **{f"fee_{code}": "fee" for code in terms.CURRENCIES.split("|")},
    **dict.fromkeys(("barrier_type", "barrier_kind"), "kind"),
    **dict.fromkeys(("max_caplets", "number_of_caplets"), "caplets"),
    **{f"{name}_level": name for name in ("barrier", "trigger")},
    "inarrears": "in_arrears",
    "midperiod": "mid_period",
    "past_fixings": "fixings",
    **dict.fromkeys(("exercised_on", "exercised_date"), "exercised"),
    **dict.fromkeys(NETTING_SET.split(), "netting_set"),
    "type": "product",
    "start_date": "start",
}
_LOOSE_ALIASES = {
    **dict.fromkeys(
        ("trade", "deal", "deal_id", "trade_ref", "trade_no", "trade_number", "deal_ref", "reference"), "id"
    ),
    **dict.fromkeys(("direction", "pay_rec", "pay_receive", "payer_receiver", "p_r"), "side"),
    **dict.fromkeys(("nominal", "principal", "notional_amount"), "notional"),
    **{f"notional_{code}": "notional" for code in terms.CURRENCIES.split("|")},
    **dict.fromkeys(("fixed_rate", "strike_rate", "coupon"), "strike"),
    **dict.fromkeys(("effective", "effective_date"), "start"),
    "termination_date": "maturity",
}
_WEAK_ALIASES = {
    **dict.fromkeys(("buy_sell", "bought_sold", "b_s", "buy_or_sell"), "position"),
    **dict.fromkeys(("settlement_type", "settlement_method", "settlement_style", "delivery"), "settlement"),
}
_DELIVERING = ("bermudan", "european", "american")
_SETTLED = ("notionals", "strikes", "fee", "settlement")  # by `_trade`, from other cells of the row


@dataclass(frozen=True)
class _OfNotional:
    share: float


@collector_paused()
def read_trades(
    path: FilePath | DataFrame, period: float | None = None, reading: Reading | None = None
) -> list[Listed]:
    """One entry per trade. `period` serves the rows that give none."""
    reading = reading or Reading()
    source, read = source_of(path, reading.encoding, labelled=True), partial(_trades_of_sheet, period, reading)
    if any(sheet.worksheet for sheet in source.sheets):
        trades = trades_of_workbook(source, reading, read)
    elif source.sheets and is_xml(text := source.sheets[0].text):
        if source.names:
            raise InputError(f"{source.name} is XML, and has no sheet {source.names[0]!r:.60}. Leave that name out.")
        trades = [*trades_of_portfolio(source.name, text)]
    else:
        trades = read(source, [])
    columns.warn_of_repeats(source.name, [trade.id for trade in trades])
    return trades


def _trades_of_sheet(period: float | None, reading: Reading, source: Source, schedules: list[Table]) -> list[Listed]:
    try:
        table = _table(source, reading)
    except MissingColumnError as as_swaptions:
        try:
            bonds = bond_table(source, reading)
        except MissingColumnError as as_bonds:
            raise _nearest(source, reading, as_swaptions, as_bonds) from None
        if bonds is None:
            raise
        return list(bonds_in(bonds, period, schedules, alone=True).values())
    bonds = None
    if may_hold_bonds(table):
        with suppress(MissingColumnError):
            bonds = bond_table(source, reading)
    if bonds is None:
        return _trades_in(table, period)
    by_row: dict[int, Listed] = {**bonds_in(bonds, period, schedules, alone=False)}
    of_bonds = {row.number for row in bonds.rows}
    table.rows[:] = [row for row in table.rows if row.number not in of_bonds]
    if numbers := [row.number for row in table.rows]:
        by_row |= zip(numbers, _trades_in(table, period), strict=True)
    return [by_row[number] for number in sorted(by_row)]


def _nearest(
    source: Source, reading: Reading, as_swaptions: MissingColumnError, as_bonds: MissingColumnError
) -> InputError:
    """What the file lacks, as the kind of file that it most nearly is."""
    if (sign := sign_of_bonds(source, reading)) and as_swaptions.found < len(_REQUIRED) - 1:
        return MissingColumnError(
            f"{as_bonds} It was taken for a list of bonds, since it has {sign}.", as_bonds.found + 1
        )
    if as_swaptions.found < 3 and (option := _market_option_for(source)):
        return MissingColumnError(f"{as_swaptions} It looks like market data: pass it with {option}.")
    return as_swaptions


def _market_option_for(source: Source) -> str | None:
    top = " ".join(" ".join(cells) for _, cells in islice(source.sheets[0].records(), 5)).lower()
    if re.search(r"\bvol|swaption/", top):
        return "--swaptions, --caps or --caplets"
    return "--curve" if re.search(r"discount|zero|\bdf\b|par.rate|ir_swap/", top) else None


def _trades_in(table: Table, period: float | None) -> list[Listed]:
    strangers = [name for name in _OTHER_TERMS if name in table.columns and _means_something_else(table, name)]
    unread = Unread(table, [name for name in _PARSERS if name not in strangers])
    if "notional" in table.columns and (lone := columns.lone_m_beside_mm(table, "notional")):
        warn(
            f"{table.name}: the notional {min(lone)} is read as millions, beside others in MM. For thousands, write k."
        )
    fee_unit = table.unit("fee", RATE)  # before the title counts: its "in %" is not said of fees
    table.title_covers("notional", "notionals", "fee")
    parsers = {name: make(table, name) for name, make in _PARSERS.items() if name in table.columns.keys() - strangers}
    if "fee" in parsers:
        parsers["fee"] = partial(_fee, parsers["fee"], fee_unit, table.decimal_mark)
    errors: dict[Row, str] = {}
    cells = {name: columns.column_of(table, name, parse, errors) for name, parse in parsers.items()}
    gaps = [name for name, column in cells.items() if None in column]
    cells["period"] = [period if own is None else own for own in cells.get("period", [None] * len(table.rows))]
    cells["place"] = [row.place for row in table.rows]
    notice = columns.kind_of_days(table.heading("notice_days"))
    # Most books have nothing for `_trade` to settle, and its checks would take as long as making the trades.
    complete = cells.keys() - gaps >= set(_REQUIRED)
    plain = complete and not notice and cells.keys().isdisjoint((*_SETTLED, *_OTHER_TERMS))
    named_cells = map(dict, map(zip, repeat(tuple(cells)), zip(*cells.values(), strict=True)))
    trades: list[Listed] = []
    for row, given in zip(table.rows, named_cells, strict=True):
        try:
            if len(row.cells) > table.width:
                row.parsed("id", str)  # which refuses cells beyond the header
            if errors and row in errors:
                raise InputError(errors[row])
            for name in gaps:
                if given[name] is None:
                    del given[name]
            trade = Trade(**given) if plain else _trade(row, given, notice)
            if unread.topics:
                unread.check(row, _as_read(trade))
            trades.append(trade)
        except InputError as error:
            trades.append(
                UnreadableTrade(row.text("id") or f"row {row.number}", str(error), row.text("netting_set") or None)
            )
    unread.report()
    columns.warn_of_currencies(table)
    if "cash" in cells.get("settlement", ()):
        warn(
            f"{table.name}: cash settlement is taken to pay the swap's value, as it does under a collateralised price."
        )
    empty = [name for name in ("notice_days", "spread", "fee") if name in gaps]
    table.describe(f"{len(trades):,} trades" + f", with empty cells of {' and '.join(empty)} taken as 0" * bool(empty))
    table.rows.clear()  # they and the table refer to each other, and would be left for the collector to find
    return trades


def _as_read(trade: Trade) -> AsRead:
    calls, is_swaption = trade.exercise_dates or (), trade.product in SWAPTIONS
    traits = {trade.product, trade.side or "", trade.position or "", "calls" if is_swaption or calls else "no calls"}
    traits |= {"floats", *(trade.others or ())}  # which holds "american", if it is
    if trade.others and trade.others.get("settlement"):
        traits.add(trade.others["settlement"])
    if trade.product == "cancellable":
        traits |= {"swap", "bermudan"}
    if len(calls) == 1:
        traits.add("european")
    if isinstance(trade.notional, tuple):
        traits.add("amortises")
    if isinstance(trade.strike, tuple):
        traits.add("steps")
    return AsRead(traits, calls[0] if calls else None if trade.product == "cancellable" else trade.start)


def _table(path: Source, reading: Reading) -> Table:
    """A file that names its products may have no sides."""
    aliases = Vocabulary({name: name for name in _PARSERS} | _ALIASES, _WEAK_ALIASES)
    loose = aliases.joined(_LOOSE_ALIASES, {"row_label": "id"})  # a DataFrame's index
    try:
        return table_by_any_name(path, [(name,) for name in _REQUIRED], aliases, loose, reading)
    except MissingColumnError:
        with suppress(MissingColumnError):
            required = [("product" if name == "side" else name,) for name in _REQUIRED]
            return table_by_any_name(path, required, aliases, loose, reading)
        raise


def _means_something_else(table: Table, name: str) -> bool:
    """Such as a `kind` of "hedge" in a book of swaptions: no row's product has the term, and no cell holds one."""
    for text in set(table.texts("product")) if "product" in table.columns else ["bermudan"]:
        with suppress(InputError):
            if name in terms_of(terms.parse_product(text)):
                return False
    parse, texts = _PARSERS[name](table, name), set(filter(None, table.texts(name)))
    for text in texts:
        with suppress(InputError):
            parse(text)
            return False
    return bool(texts)


def _trade(row: Row, given: dict[str, Any], notice: str | None) -> Trade:
    if given.get("product") == BOND:
        raise InputError(f"{row.place}: the file's columns do not read as a bond's. Give bonds a file of their own.")
    if given.get("settlement") == "physical" or given.get("product", "bermudan") not in _DELIVERING:
        given.pop("settlement", None)  # a cap is paid in cash, and a swap is no delivery
    for name, plural in (("notional", "notionals"), ("strike", "strikes")):
        if plural in given:
            schedule = given.pop(plural)
            if given.get(name, schedule[0]) != schedule[0]:
                raise InputError(
                    f"{row.place}: {name} is {row.text(name)}, and {name}s starts otherwise. Leave it empty."
                )
            given[name] = schedule
    for name in _REQUIRED:
        if name not in given and (name != "side" or given.get("product", "bermudan") in (*SWAPTIONS, SWAP)):
            if name not in row.table.columns:
                raise InputError(f"{row.place}: a swaption needs a {name}, and the file has no such column. Add it.")
            raise InputError(f"{row.place}, {name}: the cell is empty. Fill it in, or remove the row.")
    if isinstance(fee := given.get("fee"), _OfNotional):
        if isinstance(given["notional"], tuple) and fee.share:
            raise InputError(f"{row.place}: the fee is a share of a notional that changes. Give it as money.")
        given["fee"] = fee.share and fee.share * given["notional"]
    # "no" in a column of answers says nothing of a product that has no such term.
    others = {name: value for name in (*_OTHER_TERMS, "settlement") if (value := given.pop(name, False)) is not False}
    trade = Trade(**given, others=others or None)
    if notice and trade.notice_days and notice != (own := "business" if trade.is_dated else "calendar"):
        raise InputError(
            f"{row.place}: the notice is in {notice} days, and this trade's counts {own} days. Convert it, and head "
            "the column notice_days."
        )
    return trade


def _fee(money: Parser, unit: str | None, mark: str | None, text: str) -> Any:
    digits, own = split_unit(text)
    if own or (unit and not re.search(r"[^\d\s.,'()e+-]", digits)):
        return _OfNotional(parse_rate(text, 1.0, unit, mark))
    return money(text)


def _strikes(table: Table, name: str) -> Parser:
    unit = table.unit(name, RATE)
    return lambda text: terms.parse_strike(text, unit)


_OTHER_TERMS: dict[str, Callable[[Table, str], Parser]] = {  # which most trades lack
    **{name: partial(columns.rates, largest) for name, largest in terms.RATES.items()},
    "kind": lambda *_: terms.parse_kind,
    "caplets": lambda table, _: partial(terms.parse_count, decimal_mark=table.decimal_mark),
    "leverage": lambda table, _: partial(terms.parse_leverage, decimal_mark=table.decimal_mark),
    **dict.fromkeys(("in_arrears", "mid_period", "american"), lambda *_: terms.parse_answer),
    "exercised": columns.exercised,
    "fixings": lambda table, name: columns.schedule(columns.rates(LARGEST_BARE_RATE, table, name)),
}
_PARSERS: dict[str, Callable[[Table, str], Parser]] = {
    "id": lambda *_: str,
    "side": lambda *_: terms.parse_side,
    "notional": columns.amounts,
    "strike": _strikes,
    "start": columns.times,
    "maturity": columns.times,
    "period": columns.periods,
    "exercise_dates": columns.calls,
    "product": lambda *_: terms.parse_product,
    "index": lambda *_: str,
    "netting_set": lambda *_: str,
    "notice_days": columns.days,
    "spread": partial(columns.rates, terms.LARGEST_BARE_SPREAD),
    "fee": columns.amounts,
    "position": lambda *_: terms.parse_position,
    "settlement": lambda *_: terms.parse_settlement,
    "current_rate": partial(columns.rates, LARGEST_BARE_RATE),
    "end_of_month": lambda *_: terms.parse_answer,
    "notionals": lambda table, name: columns.schedule(columns.amounts(table, name)),
    "strikes": lambda table, name: columns.schedule(columns.rates(LARGEST_BARE_RATE, table, name)),
    **_OTHER_TERMS,
}
