"""An index's quotes from a table in which deposits, FRAs, futures and swaps may stand together."""

import datetime
import math
import re

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.headings import RATE
from driftgrid.files.forms.rows import Row
from driftgrid.files.forms.table import Table, located
from driftgrid.files.forms.values import (
    LARGEST_BARE_RATE,
    is_date,
    is_hole,
    is_label,
    is_rate,
    is_serial,
    parse_rate,
    parse_years,
    split_unit,
    tidy,
)
from driftgrid.files.forms.vocabulary import is_harmless
from driftgrid.files.rates.outliers import FUTURES_PRICES
from driftgrid.files.rates.pillars import TIME_COLUMNS
from driftgrid.market.indices import INDICES
from driftgrid.market.rate_quotes import RateQuote, fra_of, future_of

_KINDS = {
    "future": r"fut(ure)?s?|stir",
    "fra": r"fras?",
    "deposit": r"dep(o|osit)?s?|cash|mm|money market|fixing",
    "swap": r"swaps?|irs|ois",
}
_FRA = re.compile(r"(?:fra ?)?(\d{1,2})m? ?[x×*/v] ?(\d{1,2})m?(?: ?fra)?")
_MONTH_CODES, _MONTHS = "fghjkmnquvxz", "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CODE = re.compile(rf"(sfr|sr3|sra|er|fei|feu3|i|sfi|so3|son)? ?([{_MONTH_CODES}])(\d\d?)(?: comdty)?")
_MONTH_AND_YEAR = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*[-' ]*(?:20)?(\d\d)|20(\d\d)-(0[1-9]|1[0-2])")
PRICE, CONVEXITY = "price", ("convexity", "convexity_adjustment", "cvx_adj")


def kind_column(table: Table) -> str | None:
    """The column that says which instrument each row quotes."""
    for name in table.columns.keys() - set(TIME_COLUMNS):
        texts = set(filter(None, table.texts(name)))
        is_headed = re.search("type|instr|kind|product", name) and any(map(_kind_in, texts))
        if texts and (is_headed or (all(map(_kind_in, texts)) and not is_harmless(table.heading(name)))):
            return name
    return None


def _kind_in(text: str) -> str | None:
    if re.search("basis|spread|option|swaption|bond", tidy(text)):
        return None
    return next((kind for kind, words in _KINDS.items() if re.search(rf"\b({words})\b", tidy(text))), None)


def kinds_of(table: Table) -> dict[Row, str | None]:
    """What each row says that it is, by its type or by a term such as 3x9 or SFRH7. None if it does not say."""
    column, kinds = kind_column(table), dict[Row, str | None]()
    for row in table.rows:
        term, typed = tidy(_term_of(row)), row.text(column or "")
        if typed and not _kind_in(typed):
            raise InputError(
                f"{row.place}: {typed!r:.60} is not a deposit, an FRA, a future or a swap. Correct it, or remove "
                "the row."
            )
        by_term = "fra" if _FRA.fullmatch(term) else "future" if _CODE.fullmatch(term) else None
        kinds[row] = _kind_in(typed) or by_term
    return kinds


def _term_of(row: Row) -> str:
    """Its label, in preference to a date."""
    texts = [text for name in (*TIME_COLUMNS, "contract") if (text := row.text(name))]
    return next((text for text in texts if not is_date(text) and not is_serial(text)), texts[0] if texts else "")


def fra_in(row: Row, index: str, rate: float) -> RateQuote:
    """3x9, or the 9M at which it ends."""
    own = INDICES[index].floating_months
    with located(row.place):
        if match := _FRA.fullmatch(tidy(_term_of(row))):
            return fra_of(index, int(match[1]), int(match[2]), rate)
        if own is None or not is_label(_term_of(row)):
            raise InputError(f"the FRA's term is {_term_of(row)!r:.60}. Write its start and end in months, like 3x6.")
        end = round(12 * parse_years(_term_of(row)))
        return fra_of(index, round(12 * row.span("start")) if is_label(row.text("start")) else end - own, end, rate)


def future_in(row: Row, column: str, index: str, today: datetime.date) -> RateQuote | None:
    """A three-month contract, by the month in which its period starts. None, with a warning, if that has passed."""
    column = column if not is_hole(row.text(column)) or not row.text(PRICE) else PRICE
    number = (
        row.parsed(column, lambda text: parse_rate(split_unit(text)[0], math.inf)) if _is_price(row, column) else None
    )
    rate = row.rate(column, LARGEST_BARE_RATE) if number is None else 1 - number / 100
    if adjusted := next((name for name in CONVEXITY if not is_hole(row.text(name))), None):
        rate -= abs(row.rate(adjusted, 0.0))  # screens differ on its sign
    month = _first_month(row, today)
    with located(row.place):
        quote = future_of(index, month, rate)
    if quote.period and quote.period[0] < today:
        warn(f"{row.place}: the future's period began on {quote.period[0]}, so it is not read. Give a swap for it.")
        return None
    return quote


def _is_price(row: Row, column: str) -> bool:
    digits = split_unit(row.text(column))[0].replace(",", ".")
    return (
        is_rate(digits)
        and FUTURES_PRICES[0] < float(digits) < FUTURES_PRICES[1]
        and row.table.unit(column, RATE) != "bp"
    )


def _first_month(row: Row, today: datetime.date) -> datetime.date:
    for text in filter(None, map(tidy, (row.text("contract"), _term_of(row)))):
        if match := _CODE.fullmatch(text):
            # One digit names the year within a decade that starts last year.
            year = (
                2000 + int(match[3]) if len(match[3]) == 2 else today.year - 1 + (int(match[3]) - today.year + 1) % 10
            )
            return datetime.date(year, _MONTH_CODES.index(match[2]) + 1, 1)
        if match := _MONTH_AND_YEAR.fullmatch(text):
            month = _MONTHS.index(match[1]) + 1 if match[1] else int(match[4])
            return datetime.date(2000 + int(match[2] or match[3]), month, 1)
    if row.text("start") and isinstance(start := row.time("start"), datetime.date):
        return start.replace(day=1)
    raise InputError(
        f"{row.place}: the future's term is {_term_of(row)!r:.60}, which names no three-month contract. Write its code "
        "or its first month, like SFRH7 or Mar 2027, or remove the row."
    )
