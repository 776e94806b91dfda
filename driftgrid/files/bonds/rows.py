"""From the rows of a list of bonds to their terms."""

import datetime
from collections.abc import Sequence
from itertools import chain
from typing import Any

from driftgrid.errors import InputError, warn
from driftgrid.files import columns
from driftgrid.files.bonds import cells
from driftgrid.files.bonds.headings import NAMES, PARSERS, is_a_bond, product_in
from driftgrid.files.bonds.quoted import pays_at_month_ends, settle_prices
from driftgrid.files.bonds.rights import columns_of, take_right
from driftgrid.files.bonds.schedules import is_schedule, with_schedule
from driftgrid.files.bonds.trade import EACH_COUPON, BondTrade
from driftgrid.files.deals import UnreadableTrade
from driftgrid.files.forms.table import Row, Table, located
from driftgrid.files.forms.values import is_hole
from driftgrid.files.unread import AsRead, Unread
from driftgrid.market.dates import FIRST_YEAR
from driftgrid.market.indices import index_name
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.products.bonds.floater import Floater

_RIGHTS = ("call", "put")
_MAY_BE_NONE = ("calendar", "roll", "call_type", "put_type")
_OF_A_FLOATER = {"margin": "spread", "spread": "spread", "gearing": "gearing", "floor": "floor", "cap": "cap"}


def bonds_in(
    table: Table, period: float | None, schedules: Sequence[Table], *, alone: bool
) -> dict[int, BondTrade | UnreadableTrade]:
    """By the number of each one's first row. If the file is read as bonds `alone`, its other rows are refused."""
    label = next(name for name in NAMES if name in table.columns)
    found: dict[int, BondTrade | UnreadableTrade] = {}
    by_id: dict[str, list[Row]] = {}
    name = ""
    for row in table.rows:
        only_dates = not row.text("coupon") and any(map(row.text, ("call_dates", "put_dates", "first_call")))
        continues = only_dates and not any(map(row.text, ("maturity", "side"))) and row.text(label) in ("", name)
        if is_a_bond(row) or (continues and name):
            name = name if continues else row.text(label)
            by_id.setdefault(name, []).append(row)
        else:
            name = ""
            if alone:
                fault = "a bond needs a coupon, and any other trade the columns notional, strike and start"
                error = f"{row.place}: {fault}. Check the row."
                found[row.number] = UnreadableTrade(row.text(label) or f"row {row.number}", error)
    table.rows[:] = sorted(chain(*by_id.values()), key=lambda row: row.number)
    typed = ["type"] * (table.has_any("type") and all(map(product_in, table.texts("type"))))
    unread = Unread(table, [label, "product", *PARSERS], typed)
    table.title_covers("notional")
    errors: dict[Row, str] = {}
    cells_of, doubts = _parsed(table, errors), set[str]()
    listed = [_listed_in(each, table, errors) for each in schedules]
    for name, rows in by_id.items():
        joined = len(rows) > 1 and bool(name) and is_schedule([cells_of[row] for row in rows])
        for row in rows[:1] if joined else rows:
            parts = {each: cells_of[each] for each in rows} if joined else {}
            for key, entries in listed:
                parts |= entries.get(row.text(key), {})
            try:
                row.parsed(label, str)
                for faulty in errors.keys() & {row, *parts}:
                    raise InputError(errors[faulty])
                with located(row.place):
                    given = with_schedule(cells_of[row], list(parts.values()), doubts)
                    bond = _trade(name, row, given, period, doubts)
                for each in rows if joined and unread.topics else [row] * bool(unread.topics):
                    unread.check(each, _as_read(bond))
                found[row.number] = bond
            except InputError as error:
                found[row.number] = UnreadableTrade(
                    name or f"row {row.number}", str(error), row.text("netting_set") or None
                )
    for doubt in sorted(doubts):
        warn(f"{table.name}: {doubt}")
    unread.report()
    columns.warn_of_currencies(table)
    bonds = [each for each in found.values() if isinstance(each, BondTrade)]
    table.describe(f"{len(found):,} bonds" + _assumed(bonds, table))
    return dict(sorted(found.items()))


def _parsed(table: Table, errors: dict[Row, str]) -> dict[Row, dict[str, Any]]:
    """Each row's cells that are filled in."""
    _empty_holes(table)
    names = [name for name in table.columns if name in PARSERS and table.has_any(name)]
    parsed = [columns.column_of(table, name, PARSERS[name](table, name), errors) for name in names]
    return {
        row: {name: value for name, value in zip(names, values, strict=True) if value is not None}
        for row, *values in zip(table.rows, *parsed, strict=True)
    }


def _listed_in(
    schedule: Table, bonds: Table, errors: dict[Row, str]
) -> tuple[str, dict[str, dict[Row, dict[str, Any]]]]:
    """The bonds' column that a sheet of calls goes by, and that sheet's rows for each of its cells."""
    labels = [name for name in NAMES if name in schedule.columns]
    pairs = [(own, theirs) for own in labels for theirs in NAMES if theirs in bonds.columns]
    own, theirs = max(pairs, key=lambda pair: len(set(schedule.texts(pair[0])) & set(bonds.texts(pair[1]))))
    schedule.warn_of_unused([*labels, *(name for right in _RIGHTS for name in columns_of(right))])
    entries: dict[str, dict[Row, dict[str, Any]]] = {}
    name = ""
    for row, given in _parsed(schedule, errors).items():
        name = row.text(own) or name  # as merged cells are
        entries.setdefault(name, {})[row] = given
    if strangers := sorted(entries.keys() - set(bonds.texts(theirs))):
        warn(f"{schedule.name} has calls or puts of {strangers[0]!r:.60}, which {bonds.name} does not list.")
    schedule.describe(f"calls or puts of {len(entries):,} bonds")
    return theirs, entries


def _as_read(bond: BondTrade) -> AsRead:
    given = bond.terms
    coupons = list(given["coupon"].values()) if isinstance(given["coupon"], dict) else [given["coupon"]]
    dates = given.get("calls") or given.get("puts") or ()
    repeats = len(dates) > 1 or given.get("call_period") or given.get("put_period")
    facts = {
        "bond": True,
        "priced": bond.price is not None,
        "short": given.get("position") == "short",
        "calls" if "calls" in given else "no calls": True,
        "puts": "puts" in given,
        "american" if given["american"] else "bermudan" if repeats else "european": bool(dates),
        "floats": isinstance(coupons[-1], Floater),
        "turns floating": isinstance(coupons[-1], Floater) and len(coupons) > 1,
        "steps": len(coupons) > 1,
        "zero": coupons == [0],
        "amortises": isinstance(given.get("notional"), dict) or bool(given.get("accretion")),
    }
    return AsRead({trait for trait, holds in facts.items() if holds})


def _empty_holes(table: Table) -> None:
    """A list writes n/a where a bond has no such term. A failed look-up may hide one."""
    for name in sorted(table.columns.keys() & PARSERS.keys() - set(_MAY_BE_NONE)):
        holes = [row for row in table.rows if row.text(name) and is_hole(row.text(name))]
        if failed := [row for row in holes if row.text(name).startswith("#")]:
            warn(f"{failed[0].place}, {name}: {failed[0].text(name)!r:.60} is taken as empty, like any others.")
        for row in holes:
            row.cells[table.columns[name]] = ""


def _assumed(bonds: list[BondTrade], table: Table) -> str:
    taken = {
        "no credit spread": any(each.price is None and "credit_spread" not in each.terms for each in bonds),
        "half-yearly coupons": any(each.period is None and "index" not in each.terms for each in bonds),
        "30/360": any(
            "day_count" not in each.terms and not isinstance(each.terms["maturity"], float) for each in bonds
        ),
        "a call each coupon period": any(each.terms.get("call_period") == EACH_COUPON for each in bonds),
        "the mean of bid and ask": "price" not in table.columns and table.columns.keys() >= {"bid", "ask"},
        "coupons at month ends": "end_of_month" not in table.columns
        and any(each.terms.get("end_of_month") for each in bonds),
        "calls at par": not table.columns.keys() & {"call_price", "calls"}
        and any({*each.terms.get("calls", {}).values()} - {None} == {100} for each in bonds),
    }
    said = ", ".join(name for name, is_taken in taken.items() if is_taken)
    return f", with {said} where the file does not say" if said else ""


def _trade(name: str, row: Row, given: dict[str, Any], period: float | None, doubts: set[str]) -> BondTrade:
    for own, other in (("coupon", "strike"), ("period", "frequency"), ("position", "side")):
        if other in given and given.setdefault(own, value := given.pop(other)) != value:
            raise InputError(f"{own} is {row.text(own)}, and {other} is {row.text(other)}. Keep one.")
    for column in {"coupon", "maturity"} - given.keys():
        raise InputError(f"{column} is empty. Fill it in, or remove the row.")
    if given.get("period", 0) >= 2:
        doubts.add("A period is in years. For coupons a year, head the column frequency, and for months write 6M.")
    if given.get("exercised") is False:
        del given["exercised"]
    if "dated_date" in given:  # interest accrues from it, whenever the bond was issued
        given["start"] = given.pop("dated_date")
    if given.get("notice_days") and columns.kind_of_days(row.table.heading("notice_days")) == "business":
        raise InputError("the notice is in business days, and a bond's counts calendar days. Convert it.")
    warnings: list[str] = []
    settle_prices(given, row, warnings)
    if "end_of_month" not in given and pays_at_month_ends(given):
        given["end_of_month"] = True
    if "price" in given and given.pop("credit_spread", None) is not None:
        doubts.add("A bond with a price takes the spread that gives it, so its credit_spread is not used.")
    if given.pop("american", False):
        for right in _RIGHTS:
            if given.keys() & columns_of(right) and given.setdefault(f"{right}_type", cells.AMERICAN) != cells.AMERICAN:
                raise InputError(f"american is yes, and {right}_type is {row.text(f'{right}_type')}. Keep one.")
    _settle_floater(given)
    (calls, any_day), (puts, put_any_day) = (take_right(right, given, doubts) for right in _RIGHTS)
    american: bool | str = any_day or put_any_day
    if calls and puts and any_day != put_any_day:
        american = "calls" if any_day else "puts"
    period, price, settles = given.pop("period", period), given.pop("price", None), given.pop("settlement_date", None)
    netting_set = given.pop("netting_set", None)
    given |= calls | puts | {"american": american}
    return BondTrade(
        id=name,
        place=row.place,
        terms=given,
        period=period,
        price=price,
        settles=settles,
        warnings=warnings,
        netting_set=netting_set,
    )


def _settle_floater(given: dict[str, Any]) -> None:
    limits = [(column, name, given.pop(column)) for column, name in _OF_A_FLOATER.items() if column in given]
    said, fixed, floats_from = given["coupon"], {}, given.pop("floats_from", None)
    if isinstance(said, dict) and isinstance(said[max(said)], cells.Floating):
        fixed, floats_from = dict(said), max(said)
        said = fixed.pop(floats_from)
    elif floats_from is not None and not isinstance(said, cells.Floating):
        if not limits:
            raise InputError(f"the coupon floats from {floats_from}, and has no margin. Give it, even if it is 0.")
        long_ago = datetime.date(FIRST_YEAR, 1, 1) if isinstance(floats_from, datetime.date) else -MAX_YEARS
        fixed, said = said if isinstance(said, dict) else {long_ago: said}, cells.Floating()
    if not isinstance(said, cells.Floating):
        for column, _, value in limits:
            if value != (column == "gearing"):
                remedy = (
                    "For a spread over the curve, head it credit_spread." if column == "spread" else "Leave it out."
                )
                raise InputError(f"{column} is given, and the coupon is fixed. {remedy}")
        return
    own = {} if said.spread is None else {"spread": said.spread}
    for column, name, value in limits:
        if own.setdefault(name, value) != value:
            raise InputError(f"{column} is {value:.4%}, and the coupon's spread is {own[name]:.4%}. Keep one.")
    if said.index and index_name(given.setdefault("index", said.index)) != said.index:
        raise InputError(f"index is {given['index']}, and the coupon's is {said.index}. Keep one.")
    given["coupon"] = {**fixed, floats_from: Floater(**own)} if fixed else Floater(**own)
