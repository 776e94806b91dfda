"""Curve files."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.companions import take_mid
from driftgrid.files.forms.table import FilePath, Headings, Layout, Reading, Row, Table, headings_of, located
from driftgrid.files.forms.units import Units, stated_unit
from driftgrid.files.forms.values import LARGEST_BARE_RATE, is_date, is_hole, is_label, is_rate, parse_years, tidy
from driftgrid.files.forms.vocabulary import is_harmless, words_of
from driftgrid.files.rates import instruments
from driftgrid.files.rates.curve_columns import KINDS, check_against, curve_of
from driftgrid.files.rates.histories import ACROSS, column_of_the_day, keep_one_day, put_times_down
from driftgrid.files.rates.ore_rates import index_quotes
from driftgrid.files.rates.outliers import check_neighbours
from driftgrid.files.rates.pillars import TIME_ALIASES, TIME_COLUMNS, time_column
from driftgrid.files.volatilities.ore import ORE
from driftgrid.market.curve import Curve, CurveQuotes, as_curve, quotes_of, with_unknown_conventions
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.rate_quotes import RateQuote, quote_of, years_to_the_end
from driftgrid.numerics import checks

_MEANINGS = {
    "discount": "discount factors",
    "zero": "continuously compounded zero rates",
    "forward": "simply compounded forwards",
    "par": "par rates of annual swaps",
}
_PAR_PERIODS = {"par-annual": 1.0, "par-semiannual": 0.5}
_TREASURY = re.compile(r"treasur|\bcmt\b|\bust\b|semi|half.year|bond.equivalent")
_LIKELIEST = ("mid", "last", "close", "rate", "quote", "value", "yield", "bid", "ask")  # of several columns
_ALIASES = {
    **TIME_ALIASES,
    "start_date": "start",
    **dict.fromkeys(("df", "dfs", "discount", "discounts", "discountfactor", "discount_factors"), "discount_factor"),
    **dict.fromkeys(("zero", "zeros", "zerorate", "zero_rates", "spot_rate", "zero_coupon_rate"), "zero_rate"),
    **dict.fromkeys(("fra", "fwd", "forwards", "forwardrate", "forward_rate", "forward_rates"), "forward"),
    **dict.fromkeys(("par", "parrate", "par_rates", "par_yield", "swap_rate", "swaprate", "swap_rates"), "par_rate"),
}
_OTHER_COMPOUNDING = ("annual", "semi", "quarterly", "simple", "inst")


class NotQuotesError(InputError):
    """An index was named for a file that holds no par rates."""


def read_curve(
    path: FilePath,
    column: str | None = None,
    *,
    date: datetime.date | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    index: str | None = None,
    discount_curve: Curve | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Curve:
    """Read dates, labels or years, with a `discount_factor`, `zero_rate`, `forward` or `par_rate`, from CSV or xlsx.

    Zero rates are continuously compounded, and par rates annual, or half-yearly in the US Treasury's layout.
    A forward is simply compounded and runs from its
    row's time to the next row's, so the last row has none. Further kinds are checked against the first.

    `column` picks one of several named curves, and `date` is today. The rest settle what the file leaves open: `kind`
    is "discount", "zero", "forward" or "par", `unit` "decimal", "percent" or "bp", and `date_order` "dmy" or "mdy".
    "par-annual" and "par-semiannual" say how par rates pay. `columns` gives any heading's field, or None to ignore it.

    With `index`, the rates are the market's quotes for that index's swaps, as in `Curve.from_swap_rates`, and EURIBOR
    needs `discount_curve`. In ORE market data, `index` or `column` chooses whose quotes are read.
    """
    discounting = None if discount_curve is None else as_curve("discount_curve", discount_curve)
    curve = curve_in(path, column, Reading(date, date_order, encoding, columns), kind, unit, index, discounting)
    if discounting is not None and quotes_of(curve) is None:
        raise InputError("discount_curve is for the swaps of an index. Pass index too, or leave it out.")
    return curve


def curve_in(
    path: FilePath,
    column: str | None,
    reading: Reading,
    kind: str | None,
    unit: str | None,
    index: str | None,
    discounting: Curve | None,
) -> Curve:
    """`discounting` serves only if the file proves to hold an index's swaps."""
    index = None if index is None else index_name(index)
    period = None
    if kind is not None:
        kind = checks.choice("kind (--curve-type)", KINDS.get(str(kind), kind), (*_MEANINGS, *_PAR_PERIODS))
        kind, period = "par" if kind in _PAR_PERIODS else kind, _PAR_PERIODS.get(kind)
    units = Units(
        option="--curve-unit",
        given=unit,
        lowest=-0.05,
        highest=LARGEST_BARE_RATE,
        doubtful=0.15,
        titled=tuple(KINDS)[1:],
    )
    table = Table(
        path,
        (TIME_COLUMNS, tuple(KINDS)),
        _ALIASES,
        reading,
        [ORE, Layout("a column of times beside named curves", _named_headings), ACROSS],
        takes_name=True,
        name=None if column is None else checks.instance("column", column, str, "a heading"),
    )
    column = table.chosen
    if period and (index is not None or table.layout is ORE):
        warn(f"{table.name} is read with its index's conventions, so the period in --curve-type is not used.")
    if table.layout is ORE:
        return _ore_curve(table, column, kind, unit, index, discounting)
    period = period or (0.5 if _is_the_treasurys(table) else 1.0)
    if table.layout is ACROSS:
        put_times_down(table)
        column = column_of_the_day(table, column) or column
    else:
        keep_one_day(table)
    if index is not None:
        return _index_curve(table, column, kind, units, index, discounting)
    for row, instrument in instruments.kinds_of(table).items():
        if instrument in ("fra", "future") and table.columns.keys().isdisjoint(
            ("discount_factor", "zero_rate", "forward")
        ):
            raise InputError(
                f"{row.place} is {'an FRA' if instrument == 'fra' else 'a future'}, which needs its index's dates. "
                "Name the index with --curve-index or --forward-curve-index, or index= in read_curve."
            )
    timed_by, (used, *others) = time_column(table), _curve_columns(table, column, kind)
    points = dict(zip(*table.in_time_order(timed_by), strict=True))
    chosen, kind = kind is not None, _kind_of(table, used, points, kind, unit)
    curve, times, written_in = curve_of(kind, used, points, units, period)
    for other in others:
        check_against(
            curve, used, other, {time: row for time, row in points.items() if time <= times[-1]}, units, chosen
        )
    if kind == "discount" and unit not in (None, "decimal") and not others:
        warn(f"{table.name} holds discount factors, so --curve-unit {unit} is not used.")
    meaning = "half-yearly par yields" if (kind, period) == ("par", 0.5) else _MEANINGS[kind]
    table.describe(f"{len(times)} {meaning} in column {table.heading(used)}, by {timed_by}, {written_in}")
    curve = with_unknown_conventions(curve) if kind == "par" else curve
    return curve if reading.date is None else curve.as_of(reading.date)


def _is_the_treasurys(table: Table) -> bool:
    """The US Treasury heads its par yields 1 Mo to 30 Yr, with a row per day. Or the file says that they are such."""
    labels = [cell for cell in table.header.cells if is_label(cell)] if table.layout is ACROSS else []
    spelt_so = all(re.fullmatch(r"[\d.]+ (Mo|Month|Yr)", label) for label in labels) and is_date(
        table.rows[0].text("tenor")
    )
    return (bool(labels) and spelt_so) or bool(_TREASURY.search(tidy(" ".join([table.title, *table.header.cells]))))


def _ore_curve(
    table: Table, name: str | None, kind: str | None, unit: str | None, index: str | None, discounting: Curve | None
) -> Curve:
    if name is not None and index is not None and index_name(name) != index:
        raise InputError(f"{table.name}:{name} is chosen, and the index is {index}. Give one of them.")
    if kind not in (None, "par") or unit not in (None, "decimal"):
        warn(f"{table.name} holds swap rates as decimals, so --curve-type and --curve-unit are not used for it.")
    index, today, quotes = index_quotes(table, index or name)
    return _from_quotes(table, index, today, quotes, discounting, "ORE market data")


def _index_curve(
    table: Table, column: str | None, kind: str | None, units: Units, index: str, discounting: Curve | None
) -> Curve:
    if table.reading.date is None:
        raise InputError(f"{table.name}: {index} swaps need the valuation date. Give it with --date.")
    kinds = instruments.kinds_of(table)
    ahead = [row for row in table.rows if kinds[row] in ("fra", "future")]
    used, *others = _curve_columns(table, column, kind or "par", beside_futures="future" in kinds.values())
    if ahead and len(ahead) == len(table.rows):
        raise InputError(f"{table.name} has FRAs or futures alone. Add a deposit or a swap that starts at spot.")
    table.rows = [row for row in table.rows if row not in ahead]
    timed_by = time_column(table, of_swaps=True)
    rows = [row for row in table.rows if used in KINDS or not is_hole(row.text(used))] or table.rows
    with suppress(InputError):  # where nothing tells the kind, the index does
        kind = _kind_of(
            table, used, dict(sorted({row.years(timed_by): row for row in rows}.items())), None, units.given
        )
    if kind not in (None, "par"):
        raise NotQuotesError(
            f"{table.name} holds {_MEANINGS[kind]}, and an index is for par rates of swaps. Leave out {index} as the "
            "curve's index."
        )
    if others:
        warn(f"{table.name}: the curve is built from {used}, and these columns are not read: {', '.join(others)}.")
    rows += [row for row in ahead if kinds[row] == "fra"]
    rates, written_in = units.read([(row, used) for row in rows])
    quotes = {}
    for row, rate in zip(rows, rates.tolist(), strict=True):
        quotes[row] = (
            instruments.fra_in(row, index, rate) if kinds[row] == "fra" else _quote(row, timed_by, index, rate)
        )
        if kinds[row] == "deposit" and not INDICES[index].overnight:
            quotes[row] = replace(quotes[row], kind="deposit")
    for row in ahead:
        if kinds[row] == "future" and (future := instruments.future_in(row, used, index, table.reading.date)):
            quotes[row] = future
    in_order = dict(sorted(quotes.items(), key=lambda pair: pair[0].number))
    return _from_quotes(table, index, table.reading.date, in_order, discounting, f"{table.heading(used)}, {written_in}")


def _quote(row: Row, column: str, index: str, rate: float) -> RateQuote:
    def parse(text: str) -> RateQuote:
        label = re.sub(r"(?<=\d)\s*([ymwd])[a-z]*", r"\1", tidy(text)).replace("overnight", "on")
        return quote_of(index, parse_years(text) if is_rate(text) or re.search("[.,]", text) else label, rate)

    return row.parsed(column, parse)


def _from_quotes(
    table: Table, index: str, today: datetime.date, quotes: dict[Row, RateQuote], discounting: Curve | None, source: str
) -> Curve:
    ends = [years_to_the_end(quote, today) for quote in quotes.values()]
    check_neighbours(list(quotes), ends, [quote.rate for quote in quotes.values()])
    with located(table.name):
        curve = CurveQuotes(index, today, tuple(quotes.values()), discounting).curve()
    kinds = [quote.kind for quote in quotes.values()]
    counts = ", ".join(f"{kinds.count(kind)} {kind}{'s' * (kinds.count(kind) > 1)}" for kind in sorted(set(kinds)))
    table.describe(f"{index} quotes of {today} ({source}): {counts}")
    return curve


def _named_headings(cells: list[str]) -> Headings | None:
    headings = headings_of(cells, _ALIASES)
    timed = {name in TIME_COLUMNS for name, _ in headings if name}
    title = any(is_date(cell) or is_rate(cell) or is_label(cell) for cell in cells)  # such as "Date, 2024-03-19"
    return headings if timed == {True, False} and not title and not ACROSS.headings(cells) else None


def _curve_columns(table: Table, column: str | None, kind: str | None, beside_futures: bool = False) -> list[str]:
    """The column that gives the curve, and then any to check against it."""
    keys = [*TIME_COLUMNS, "start", *filter(None, [instruments.kind_column(table)])]
    if beside_futures:
        has_rates = any(
            name not in (*keys, instruments.PRICE, *instruments.CONVEXITY) and is_rate(text)
            for name in table.columns
            for text in table.texts(name)
        )
        keys += ["contract", *instruments.CONVEXITY, *[instruments.PRICE] * has_rates]
    columns = [name for name in table.columns if name not in keys]
    curves = [name for name in columns if any(is_rate(text) or text[:1] == "=" for text in table.texts(name))]
    if not (curves := curves or columns):
        raise InputError(f"{table.name} has times and no curve. Add a column such as zero_rate.")
    listed = ", ".join(map(table.heading, curves))
    if column is not None:
        name = column if column in columns else headings_of([column], _ALIASES)[0][0]
        if name not in columns:
            raise InputError(f"{table.name} has no curve named {column!r:.60}. Choose one of {listed}.")
        if is_harmless(table.heading(name)) and len(curves) > 1 and set(words_of(name)) & {"change", "volume"}:
            warn(f"{table.name}: the curve is read from the column {table.heading(name)}. Check that it holds rates.")
        return [name]
    if standard := [name for name in KINDS if name in columns]:
        table.warn_of_unused((*keys, *KINDS))
        return sorted(standard, key=lambda name: KINDS[name] != kind)
    curves.sort(key=lambda name: _likelihood(table, name))
    sides = [name for name in curves if not {"mid", "bid", "ask"}.isdisjoint(words_of(table.heading(name)))]
    of_one_curve = len({frozenset(words_of(table.heading(name))) - {"mid", "bid", "ask"} for name in sides}) == 1
    if len(sides) > 1 and of_one_curve and sides[0] == curves[0]:
        take_mid(table, sides[0])
        table.warn_of_unused((*keys, sides[0]), harmless=sides)
        return sides[:1]
    if len(curves) > 1:
        raise InputError(
            f"{table.name} holds several curves: {listed}. Choose one, as in {table.name}:{table.heading(curves[0])}."
        )
    table.warn_of_unused((*keys, *curves))
    return curves


def _likelihood(table: Table, column: str) -> tuple[bool, int, int]:
    """Least for the column that is likeliest to be the curve. Of equals, the last is usually the most specific."""
    words = words_of(table.heading(column))
    unlikely = is_harmless(table.heading(column)) or not {"frequency", "days", "spread", "shift"}.isdisjoint(words)
    rank = min((_LIKELIEST.index(word) for word in words if word in _LIKELIEST), default=len(_LIKELIEST))
    sided = [_LIKELIEST.index(word) for word in words if word in ("bid", "ask")]
    return unlikely, max([rank, *sided]), -table.columns[column]


def _kind_of(table: Table, column: str, points: dict[float, Row], kind: str | None, unit: str | None) -> str:
    if column in KINDS:
        if kind not in (None, KINDS[column]):
            raise InputError(f"{table.name} has a {column} column, and --curve-type is {kind}. Correct one of them.")
        return KINDS[column]
    if kind is not None:
        return kind
    if unit in (None, "decimal") and _are_discount_factors(column, points):
        return "discount"
    words = re.findall(r"[^\W_]+", tidy(table.title) if table.layout is ACROSS and column[0].isdigit() else column)
    said = {KINDS[name] for name, _ in headings_of(words, _ALIASES) if name in KINDS}
    if (
        len(said) == 1
        and "discount_rate" not in "_".join(words)
        and not any(w.startswith(_OTHER_COMPOUNDING) for w in words)
    ):
        return said.pop()
    raise InputError(
        f"{table.name} has no column named {' or '.join(KINDS)}, and the values of {table.heading(column)} could be "
        "of several kinds. Rename it, or give --curve-type discount, zero (continuously compounded), forward or par."
    )


def _are_discount_factors(column: str, points: dict[float, Row]) -> bool:
    """Whether the values leave 1 at the pace of a smooth and credible zero rate, which rates near 1% do not."""
    rows = {time: row for time, row in points.items() if not is_hole(row.text(column))}
    times, factors = np.array(list(rows)), np.array([row.rate(column, np.inf) for row in rows.values()])
    if len(set(factors)) < 2 or factors.min() <= 0 or any(stated_unit((row, column)) for row in rows.values()):
        return False
    zeros = -np.log(factors) / times.clip(0.1)  # rounding swamps the rate of a shorter time
    smooth = (np.abs(np.diff(zeros[times >= 0.1])) < 0.02).all()
    return bool(times[0] <= 2 and smooth and zeros.min() > -0.015 and zeros.max() < 0.2)
