"""What the files of swaption, cap and caplet volatilities share: headings, kinds and units."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.companions import take_mid
from driftgrid.files.forms.headings import DAILY, RATE, TIME, units_in
from driftgrid.files.forms.table import Row, Table, located
from driftgrid.files.forms.units import Cell, Units, is_daily, size_unit, stated_unit
from driftgrid.files.forms.values import is_hole, parse_years, split_unit, tidy
from driftgrid.files.volatilities import strikes
from driftgrid.market.convention import KINDS, LARGEST_WING, Convention
from driftgrid.market.indices import QuotedMarket, market_named_in
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Flags, Floats

_WORDS = {  # longer phrases first, since they hold the shorter
    "shifted": ("shifted_log_normal", "shifted_lognormal", "shifted_black", "shifted", "shift", "sln"),
    "lognormal": ("log_normal", "lognormal", "ln"),
    "black": ("black",),  # lognormal, with or without a shift
    "normal": ("normal", "bachelier", "bp"),
}
_COLUMNS = {"volatility": None, **{f"{kind}_volatility": kind for kind in _WORDS}}
VOLATILITY_COLUMNS = tuple(_COLUMNS)
VOLATILITY_ALIASES = {
    joint.join(filter(None, words)): column
    for column, kind in _COLUMNS.items()
    for *parts, joint in itertools.product(
        ("", "atm", "implied", "market", "swaption", "cap", "caplet", "flat"),
        _WORDS[kind] if kind else ("",),
        ("vol", "vols", "volatility", "volatilities"),
        ("_", ""),
    )
    for words in itertools.permutations(parts)
} | {"nvol": "normal_volatility", "quote": "volatility", "value": "volatility"}

# These serve only where no heading above does. A bid becomes the mid, if there is an ask beside it.
SIDES = {
    "_".join(filter(None, (side, word))): "volatility"
    for side in ("mid", "last", "bid")
    for word in ("", "vol", "volatility")
}
MARKET_COLUMNS = ("currency", "ccy", "index")
_LARGEST_NORMAL, _SMALLEST_USUAL_NORMAL = 0.04, 0.0003
_LARGEST_DAILY = 0.0012  # 190 bp a year. Only yen quotes have been as low as this for a whole year.
_USUAL_MONTHS = {1, 2, 3, 6, 9, *range(12, 1201, 6)}
_PER_DAY = re.compile(r"(bps?|%|cent|points?|vol\w*) ?(per |a |/ ?)(\w+ )?d|bps?pd|daily (bp|basis)")  # beyond doubt
_OUTLIER = 3.5  # the ratio of a quote to the next in size


def place_of(cell: Cell) -> str:
    return f"{cell[0].place}, {cell[1]}"


def quoted_rows(table: Table, rows: Sequence[Row], columns: Sequence[str]) -> list[Row]:
    """The rows that have a quote, with a warning for the rest."""
    empty = [row for row in rows if all(is_hole(row.text(column)) for column in columns)]
    if len(empty) == len(rows):
        raise InputError(f"{table.name} has nothing but holes. Add at least one volatility.")
    if empty:
        more = f", nor are {len(empty) - 1} more such rows" if len(empty) > 1 else ""
        warn(f"{empty[0].place} has no volatility, and is not read{more}. Fill it in, or remove the row.")
    dropped = set(empty)
    return [row for row in rows if row not in dropped]


def volatility_column(table: Table, kind: str | None) -> str:
    """Of several, the one of the kind asked for."""
    columns = [column for column in _COLUMNS if column in table.columns]
    fitting = [column for column in columns if len(columns) == 1 or (kind and _fits(kind, _COLUMNS[column]))]
    if len(fitting) != 1:
        raise InputError(f"{table.name} has {' and '.join(columns)}. Choose one with --vol-type, or remove the rest.")
    take_mid(table, fitting[0])
    return fitting[0]


def market_in(table: Table) -> QuotedMarket | None:
    """As the title, the sheet's name or a column says."""
    cells = {text for column in MARKET_COLUMNS if column in table.columns for text in table.texts(column)}
    if len({market.currency for market in map(market_named_in, cells) if market}) > 1:
        raise InputError(f"{table.name} has quotes of {', '.join(sorted(cells))}. Keep those of one market.")
    return market_named_in(" ; ".join([table.title, table.sheet_title, *sorted(cells)]))


def kind_of(cells: Sequence[Cell], kind: str | None, unit: str | None) -> str | None:
    """The kind given, or else the one that the heading, the title or basis points state. That may be "black"."""
    table, said = cells[0][0].table, _COLUMNS.get(cells[0][1])
    if kind is not None:
        if not _fits(checks.choice("kind (--vol-type)", kind, KINDS), said or kind):
            raise InputError(f"{table.name} has {said} volatilities, and --vol-type is {kind}. Correct one of them.")
        return kind
    title, titled = "_".join(re.findall(r"[^\W_]+", _title(table))), set()
    for each, words in _WORDS.items():
        title, count = re.subn(rf"(?<![^_])({'|'.join(words)})(?![^_])", "", title)
        titled |= {each} if count else set()
    if said or len(titled) == 1:
        return said or titled.pop()
    for column in {column for _, column in cells}:
        table.unit(column, DAILY)  # `read_volatilities` applies it
    # Read now and judged by the median, so that one bad quote is refused as such.
    middle = np.median([row.rate(column, np.inf, "bp") for row, column in cells])
    return (
        "normal"
        if middle <= _LARGEST_NORMAL and all((stated_unit(cell) or size_unit(unit)) == "bp" for cell in cells)
        else None
    )


def _title(table: Table) -> str:
    """Less the strikes' unit, since basis points there say nothing of the volatilities' kind."""
    return re.sub(r"(?<!by )\b(strike|offset)s?( offsets?| are)?( in | ?[(\[])bps?", "", tidy(table.title))


def take_title(table: Table, columns: Sequence[str]) -> None:
    """Give the title's unit to the volatilities, as in "by expiry and tenor (bp)". Call it once times are read."""
    subjects, title = [*VOLATILITY_COLUMNS, "expiry", "tenor", "maturity"], tidy(table.title)
    by_strike = re.search(r"\bby (\w+,? )*(strike|offset)s? ?([(\[]|in )", title)
    if by_strike and not set(units_in(title[: by_strike.start()])) & set(RATE):
        first = next(row.text(column) for row in table.rows for column in columns if row.text(column))
        subjects += [] if split_unit(first)[1] or table.unit(columns[0], RATE) else ["strike", "offset"]
    subjects += ["offset"] if re.search(r"\bvol\w* spreads? ?([(\[]|in )", title) else []
    table.title_covers(*columns, known_as=subjects)


def check_for_months(place: str, name: str, texts: Sequence[str]) -> None:
    """Bare times are years, but 1, 3, 6, 12, 24 are hardly meant so."""
    if not all(re.fullmatch(r"\d{1,4}([.,]0+)?", text) for text in texts):
        return
    counts = {round(parse_years(text)) for text in texts} - {0}
    if len(counts) > 1 and counts <= _USUAL_MONTHS and counts - {1, 2, 3, 6, 9, 30} and max(counts) >= 12:
        message = (
            f"{place}: the {name} runs from {min(counts)} to {max(counts)} with no unit, which counts as years. Are "
            f"they months? Write them like {max(counts)}M or {max(counts)}Y, or put the unit in the heading."
        )
        if max(counts) > 60:
            raise InputError(message)
        warn(message)


def check_column_for_months(table: Table, column: str, rows: Sequence[Row]) -> None:
    if not table.unit(column, TIME):
        check_for_months(table.name, column, list({row.text(column) for row in rows}))


def _fits(kind: str, said: str | None) -> bool:
    return said == kind or (said == "black" and kind != "normal")


def convention_of(table: Table, kind: str | None, shift: float | None) -> Convention:
    if kind is None:
        raise InputError(
            f"{table.name} does not say how its volatilities are quoted. Give --vol-type normal, lognormal or shifted."
        )
    if kind == "black":
        kind = "lognormal" if shift is None else "shifted"
    if kind == "shifted" and shift is None:
        raise InputError(f"{table.name} has shifted volatilities, and no shift. Give it with --quote-shift.")
    if kind != "shifted" and shift is not None:
        raise InputError(f"{table.name} has {kind} volatilities, which have no shift. Leave out --quote-shift.")
    return Convention.checked(kind, shift)


def read_volatilities(
    cells: Sequence[Cell],
    convention: Convention,
    unit: str | None,
    offset_points: Floats | None = None,
    wings: Flags | bool = False,
) -> tuple[Floats, str]:
    """Plausible decimals a year, and words for how they were quoted.

    `offset_points` has each swaption's expiry, tenor and offset, where the file may hold spreads over the money.
    `wings` marks the quotes away from it.
    """
    table, normal = cells[0][0].table, convention.kind == "normal"
    quoted, written_in = Units(
        option="--vol-unit",
        given=unit,
        daily=True,
        titled=VOLATILITY_COLUMNS,
        highest=10.0 if not normal else LARGEST_WING if np.any(wings) else _LARGEST_NORMAL,
        highest_median=_LARGEST_NORMAL if normal else 1.0,
        advice=f" It is implausible as a {convention.kind} volatility, so check --vol-type too.",
    ).read(cells)
    volatilities = quoted if offset_points is None else strikes.whole_volatilities(cells, offset_points, quoted)
    if volatilities is not quoted:
        written_in += ", as spreads over the money"
    if not is_daily(unit):
        volatilities, written_in = _annual(cells[0], volatilities, written_in, normal)
    _check_each(cells, volatilities, normal, wings)
    with located(place_of(cells[int(volatilities.argmax())]) if normal else table.name):
        convention.check_plausible(volatilities, wings)
    shifted_by = f" by {convention.shift:.2%}" if convention.kind == "shifted" else ""
    return volatilities, f"{convention.kind}{shifted_by}, {written_in}"


def _annual(cell: Cell, volatilities: Floats, written_in: str, normal: bool) -> tuple[Floats, str]:
    """Settle what "daily" means by the quotes' size: it may be said of the report, or not said of daily quotes."""
    table, scale = cell[0].table, cell[0].table.scale(cell[1], DAILY)
    if scale == 1 and (scale := table.scale("expiry", DAILY)) > 1:  # from a matrix's corner
        volatilities, written_in = volatilities * scale, f"{written_in} a day"
    words, middle = tidy(f"{table.title} {table.heading(cell[1])}"), float(np.median(volatilities)) / scale
    if other := re.search(r"(bps?|%|percent|points?|vol\w*) ?(per |a |/ ?)(week|month)\b", words):
        raise InputError(f"{table.name} has volatilities per {other[3]}. Give them per year, or per day.")
    if scale > 1:
        if middle > (2 * _LARGEST_DAILY if normal else 0.08) and not _PER_DAY.search(words):
            warn(f"{table.name} says daily, but its quotes are the size of annual ones, and were so read.")
            return volatilities / scale, written_in.split(" a day")[0]
    elif normal and middle > 0:
        about = f"{table.name}: normal volatilities of about {1e4 * middle:.2g} bp"
        annual = re.search(r"annual|(per |\ba |/ ?)(year|yr|annum)|\bp\.a\b", words)
        if middle < _SMALLEST_USUAL_NORMAL:
            warn(f"{about} are very low. Check --vol-unit, or write 'bp per day' in a title if they are daily quotes.")
        elif not annual and middle < _LARGEST_DAILY * (2 if "daily" in words else 1):
            warn(
                f"{about} look like daily quotes, and were read as annual ones. Write 'bp per day' or 'bp per year' "
                "in a title to say which."
            )
    return volatilities, written_in


def _check_each(cells: Sequence[Cell], volatilities: Floats, normal: bool, wings: Flags | bool) -> None:
    """Name the cell of a quote that is impossible, or far from the rest."""

    def about(i: int) -> str:
        return f"{place_of(cells[i])}: the volatility is {cells[i][0].text(cells[i][1])}"

    order = np.argsort(volatilities)
    least, most = int(order[0]), int(order[-1])
    if volatilities[least] < 0:
        raise InputError(f"{about(least)}. Give one of zero or more.")
    limits = np.broadcast_to(np.where(wings, LARGEST_WING, _LARGEST_NORMAL), len(order))
    worst = int((volatilities - limits).argmax())
    if normal and volatilities[worst] > limits[worst] and volatilities[order[(len(order) - 1) // 2]] <= _LARGEST_NORMAL:
        raise InputError(
            f"{about(worst)}, or {1e4 * volatilities[worst]:,.0f} bp, which is implausible: the limit is "
            f"{1e4 * limits[worst]:.0f} bp. Correct that cell."
        )
    if volatilities[least] == 0 < volatilities[most]:
        warn(f"{place_of(cells[least])} has a volatility of zero. If it is a gap, leave it out.")
    order = order[volatilities[order] > 0]
    if len(order) > 3:
        for gap in np.flatnonzero(volatilities[order[1:]] > _OUTLIER * volatilities[order[:-1]]):
            high = 2 * (gap + 1) >= len(order)
            warn(f"{about(int(order[gap + high]))}, far {'above' if high else 'below'} most others. Check that cell.")
