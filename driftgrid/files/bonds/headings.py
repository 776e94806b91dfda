"""Which rows of a trades file are bonds, and what their columns are called."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

from driftgrid.errors import InputError, collected_warnings
from driftgrid.files import columns, terms
from driftgrid.files.bonds import cells
from driftgrid.files.bonds.rights import columns_of
from driftgrid.files.columns import Parser
from driftgrid.files.deals import BOND, NETTING_SET
from driftgrid.files.forms.headings import headings_of
from driftgrid.files.forms.search import MissingColumnError
from driftgrid.files.forms.sources import Source
from driftgrid.files.forms.table import NoRowsError, Reading, Row, Table
from driftgrid.files.forms.values import tidy
from driftgrid.files.forms.vocabulary import Vocabulary

_RIGHTS = ("call", "put")
NAMES = (
    "id",
    "isin",
    "cusip",
    "bond",
    "security",
    "name",
    "description",
    "ticker",
    "row_label",
)  # the first that is there serves
_COUPONS = ("coupon", "strike")
_SPELLINGS = {
    "id": "trade_id tradeid bond_id security_id deal_id identifier",
    "product": "product_type instrument",
    "coupon": "coupon_rate cpn",
    "strike": "fixed_rate",
    "notional": "face face_value face_amount par par_amount par_value nominal principal notional_amount",
    "start": "start_date issue issue_date issued effective effective_date",
    "dated_date": "accrual_start interest_accrual_date",
    "maturity": "maturity_date end end_date final_maturity redemption_date",
    "frequency": "freq coupon_frequency cpn_freq payment_frequency coupons_per_year",
    "price": "clean_price market_price mkt_price quoted_price px_last last_price mid_price",
    "credit_spread": "oas",
    "margin": "quoted_margin",
    "accretion": "accretion_rate accreting_yield",
    "gearing": "leverage multiplier",
    "day_count": "daycount basis day_count_convention day_count_basis day_counter daycounter",
    "calendar": "holidays",
    "roll": "business_day_convention",
    "settlement_days": "settlementdays settle_days",
    "notice_days": "notice noticedays notice_period call_notice call_notice_days",
    "first_coupon": "first_coupon_date",
    "last_coupon": "last_coupon_date penultimate_coupon",
    "end_of_month": "eom endofmonth",
    "position": "long_short longshort",
    "call_dates": "call_date exercise_dates exercise_times",
    "put_dates": "put_date",
    "exercised": "exercised_on exercised_date called called_on called_date",
    "call_type": "call_style exercise exercise_type exercise_style style",
    "put_type": "put_style",
    "netting_set": NETTING_SET,
    **{f"first_{right}": f"first_{right}_date next_{right} next_{right}_date {right}able_from" for right in _RIGHTS},
    **{f"last_{right}": f"last_{right}_date {right}_end {right}_end_date" for right in _RIGHTS},
    **{f"{right}_price": f"{right}_prices {right}_px first_{right}_price next_{right}_price" for right in _RIGHTS},
    **{f"{right}s": f"{right}_schedule" for right in _RIGHTS},
    **{f"{right}_frequency": f"{right}_freq" for right in _RIGHTS},
}
PARSERS: dict[str, Callable[[Table, str], Parser]] = {
    **dict.fromkeys(_COUPONS, cells.coupons),
    "notional": cells.notionals,
    **dict.fromkeys(("start", "dated_date", "maturity", "first_coupon", "last_coupon"), columns.times),
    **dict.fromkeys(("floats_from", "settlement_date"), columns.times),
    "exercised": columns.exercised,
    "exercised_by": lambda *_: tidy,
    "denomination": columns.amounts,
    "netting_set": lambda *_: str,
    "period": columns.periods,
    **dict.fromkeys(("frequency", "call_frequency", "put_frequency"), cells.frequencies),
    **dict.fromkeys(("price", "bid", "ask", "call_price", "put_price", "calls", "puts"), cells.prices),
    **dict.fromkeys(("first_call", "last_call", "first_put", "last_put"), columns.times),
    **dict.fromkeys(("call_dates", "put_dates"), columns.calls),
    **dict.fromkeys(("call_period", "put_period"), columns.periods),
    **dict.fromkeys(("call_type", "put_type"), lambda *_: cells.parse_style),
    **dict.fromkeys(("american", "end_of_month"), lambda *_: terms.parse_answer),
    **dict.fromkeys(("credit_spread", "margin", "spread"), partial(columns.rates, terms.LARGEST_BARE_SPREAD)),
    **dict.fromkeys(("floor", "cap", "current_rate", "accretion"), cells.percentages),
    "gearing": lambda table, _: partial(terms.parse_leverage, decimal_mark=table.decimal_mark),
    **dict.fromkeys(("notice_days", "settlement_days", "ex_coupon_days"), columns.days),
    **dict.fromkeys(("index", "day_count", "calendar"), lambda *_: lambda text: tidy(text).upper()),
    "roll": lambda *_: lambda text: tidy(text).replace(" ", "-").replace("unadjusted", "none"),
    **dict.fromkeys(("position", "side"), lambda *_: terms.parse_position),
}
_ALIASES = {name: name for name in (*NAMES, "product", "type", *PARSERS)}
_ALIASES |= {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_ALIASES |= {f"{name}_{code}": "notional" for name in ("notional", "face") for code in terms.CURRENCIES.split("|")}
_OF_BONDS_ALONE = {"price", "bid", "ask", "credit_spread", "isin", "cusip", *columns_of("call"), *columns_of("put")} - {
    "call_dates"
}
# These name a column only where no heading above does. Vendors' abbreviations of all of them serve too.
_WEAK_SPELLINGS = {
    "isin": "id_isin isin_code",
    "cusip": "id_cusip cusip_number",
    "security": "security_description security_name",
    "coupon": "interest_rate current_coupon",
    "notional": "current_face original_face nominal_amount principal_amount",
    "dated_date": "int_acc_date",
    "price": "mid price_mid last last_price close_price price_clean",
    "bid": "price_bid",
    "ask": "price_ask",
    "day_count": "day_count_description",
    "settlement_days": "days_to_settlement",
    "notice_days": "call_days_notice",
    "last_coupon": "penultimate_coupon_date",
    "first_call": "first_call_date_issuance",
    "ex_coupon_days": "ex_div_days ex_dividend_days",
    "floats_from": "float_start_date float_start first_reset_date float_date",
    "position": "buy_sell bought_sold b_s",
}
_WEAK = {other: name for name, others in _WEAK_SPELLINGS.items() for other in others.split()}
_VOCABULARY = Vocabulary(_ALIASES, _WEAK)
_OF_A_SCHEDULE = _VOCABULARY.joined({"date": "call_dates", "price": "call_price", "strike": "call_price"})


def bond_table(source: Source, reading: Reading) -> Table | None:
    """None unless some row is a bond."""
    table = Table(source, [NAMES, _COUPONS, ("maturity",)], _VOCABULARY, reading, no_numbers=(*NAMES, "call_dates"))
    return table if any(map(is_a_bond, table.rows)) else None


def schedule_table(sheet: Source, reading: Reading) -> Table | None:
    """The calls or puts that a sheet lists by bond, if it is no list of trades itself."""
    titled = "call" in sheet.names[0].lower() and "put" not in sheet.names[0].lower()
    for vocabulary in (_VOCABULARY, _OF_A_SCHEDULE)[: 1 + titled]:
        with suppress(MissingColumnError, NoRowsError), collected_warnings():
            table = Table(sheet, [NAMES, ("call_dates", "put_dates")], vocabulary, reading, no_numbers=NAMES)
            if table.columns.keys().isdisjoint(("maturity", "coupon", "side")):
                if "price" in table.columns and "put_dates" not in table.columns:
                    table.columns.setdefault("call_price", table.columns.pop("price"))
                    table.unapplied.setdefault("call_price", [])
                return table
    return None


def sign_of_bonds(source: Source, reading: Reading) -> str | None:
    """A heading that only a list of bonds would have."""
    with suppress(InputError), collected_warnings():
        signs = sorted({*_OF_BONDS_ALONE, "coupon"})
        table = Table(source, [signs], _VOCABULARY, reading)
        if "side" not in table.columns:
            return table.heading(next(name for name in table.columns if name in signs))
    return None


def may_hold_bonds(trades: Table) -> bool:
    """Whether a table that reads as one of other trades is worth reading as one of bonds."""
    if "product" in trades.columns and BOND in map(product_in, set(trades.texts("product"))):
        return True
    has_coupons = "coupon" in trades.columns or "coupon" in tidy(trades.heading("strike"))
    names = headings_of(trades.header.cells, _VOCABULARY)
    if not (has_coupons and any(name in _OF_BONDS_ALONE for name, _ in names)):
        return False
    return "side" not in trades.columns or not all(map(_is_a_side, set(trades.texts("side"))))


def is_a_bond(row: Row) -> bool:
    """It says so, or it has a coupon and no swap's side, in a file with calls or prices, or no swap's start."""
    if product := product_in(row.text("product")) or product_in(row.text("type")):
        return product == BOND
    if row.text("product") or _is_a_side(row.text("side")):
        return False
    table = row.table
    unlike_swaps = "start" not in table.columns or re.search("issue|face", tidy(" ".join(table.header.cells)))
    return bool(row.text("coupon") and (table.columns.keys() & _OF_BONDS_ALONE or unlike_swaps))


def _is_a_side(text: str) -> bool:
    with suppress(InputError):
        return bool(terms.parse_side(text))
    return False


@lru_cache
def product_in(text: str) -> str | None:
    with suppress(InputError):
        return terms.parse_product(text)
    return None
