"""Which swaption each cell of a table quotes: in a matrix, in a cube with strikes across, or in a row per quote."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.headings import DAILY, TIME
from driftgrid.files.forms.table import Headings, Layout, Row, Table, headings_of, located
from driftgrid.files.forms.units import Cell
from driftgrid.files.forms.values import is_date, is_hole, is_label, is_rate, parse_years, tidy
from driftgrid.files.forms.vocabulary import Vocabulary
from driftgrid.files.forms.workbooks import column_letters
from driftgrid.files.volatilities import quotes, strikes
from driftgrid.market.swaptions import MAX_CELLS
from driftgrid.numerics.arrays import Floats

ALIASES = {
    **quotes.VOLATILITY_ALIASES,
    **dict.fromkeys(("expiries", "expiration", "expiry_date", "expiry_years", "exercise", "option"), "expiry"),
    **dict.fromkeys(("option_expiry", "option_tenor", "option_term", "optionexpiry", "optiontenor"), "expiry"),
    **dict.fromkeys(("tenors", "term", "tenor_years", "underlying", "underlying_tenor", "tail", "swap"), "tenor"),
    **dict.fromkeys(("swap_tenor", "swap_term", "swap_length", "swaptenor"), "tenor"),
    **dict.fromkeys(("offsets", "strike_offset", "strike_spread", "spread", "relative_strike"), "offset"),
    "strikes": "strike",
}
# "ATM vol" may head one column of a cube, so it does not prove a long form.
LONG_ALIASES = Vocabulary({each: column for each, column in ALIASES.items() if "atm" not in each}, quotes.SIDES)
LONGEST_TENOR = 100  # years
_KEYS = ("expiry", "tenor", "strike", "offset")
_CORNER = re.compile(r"^$|exp|tenor|swap|option|term|strike|offset|matur|label|instrument|point|name|structure")
_TENORS_DOWN = re.compile(  # a corner such as "Tenor \ Expiry"
    r"(?:swap|underlying|tenor|tail|term(?= ?\\))s?(?: (?:tenor|term|length)s?)? ?"
    r"(?:\(\w+\) ?)?([\\/x]) ?(?:exp|option)"
)
_PAIR = re.compile(r"(\d[\d.]* ?[a-z]*(?:\d+m)??) ?(?:[x×*/_ -]|into) ?(\d[\d.]* ?[a-z]*)|(\d+[dwmy])(\d+y)")


@dataclass(frozen=True)
class Placed:
    cells: list[Cell]
    points: Floats  # (cells, 3): expiry, tenor, and strike or offset
    absolute: bool
    layout: str  # in words


def _keyed(headings: Headings, first: int) -> Headings | None:
    """The headings, with the columns of expiry and tenor so named. Quotes start at the column `first`."""
    names, headings = [name for name, _ in headings], list(headings)
    if {"expiry", "tenor"} <= set(names):
        return headings
    corner = names.index("expiry") if "expiry" in names else first - 1
    if corner < 0 or not _CORNER.search(names[corner]):
        return None
    if corner > 0 and not any(names[corner - 1 : corner + 1]):
        headings[corner - 1 : corner + 1] = [("expiry", None), ("tenor", None)]
    elif corner > 0 and names[corner] == "tenor" and _CORNER.search(names[corner - 1]):
        headings[corner - 1] = ("expiry", headings[corner - 1][1])
    elif names[corner] == "expiry" and corner + 2 == first and re.search("^$|matur|len", names[corner + 1]):
        headings[corner + 1] = ("tenor", headings[corner + 1][1])
    else:
        headings[corner] = ("expiry", headings[corner][1])
    return headings


def _cube_headings(cells: list[str]) -> Headings | None:
    """Strikes, after the expiry and the tenor in two columns or in one."""
    headings = headings_of(cells, ALIASES)
    names = [name for name, _ in headings]
    across = {i: cell for i, cell in enumerate(cells) if strikes.is_strike(cell)}
    if not across or any(map(is_label, cells)) or (len(across) == 1 and "expiry" not in names):  # "Strike, ATM"
        return None
    money = [i for i, name in enumerate(names) if name in quotes.VOLATILITY_COLUMNS and "atm" in tidy(cells[i])]
    across |= dict.fromkeys(money, "ATM")
    if (keyed := _keyed(headings, min(across))) is None:
        return None
    corner = [name for name, _ in keyed].index("expiry")
    unit = None if re.search("strike|offset", names[corner]) else keyed[corner][1]
    unit, keyed[corner] = next((headings[i][1] for i in money if headings[i][1]), unit), ("expiry", None)
    return [(across[i], unit) if i in across else heading for i, heading in enumerate(keyed)]


def _long_headings(cells: list[str]) -> Headings | None:
    """A volatility, after the expiry and the tenor in two columns or in one."""
    headings = headings_of(cells, ALIASES)
    quoted = [name for name, _ in headings if name in quotes.VOLATILITY_COLUMNS]
    first = next((i for i, (name, _) in enumerate(headings) if name in (*quoted, "strike", "offset")), 0)
    return _keyed(headings, first) if quoted and any(cells[:first] or cells) else None


def _matrix_headings(cells: list[str]) -> Headings | None:
    """Tenors, and a column of expiries that is so named or comes just before them."""
    headings, cells = headings_of(cells, ALIASES), [re.sub(r" ?\((?:bps?|%)\)$", "", cell) for cell in cells]
    timed = [i for i, cell in enumerate(cells) if is_label(cell) or is_rate(cell) or is_date(cell)]
    try:
        if not timed or not all(0 < parse_years(cells[i]) <= LONGEST_TENOR for i in timed):
            return None
    except InputError:
        return None
    names = [name for name, _ in headings]
    corner = names.index("expiry") if "expiry" in names else timed[0] - 1
    title = len(timed) == 1 and names[corner] and not names[corner].startswith("expiry")  # such as "Index, 6M"
    if corner < 0 or title or {"expiry", "tenor"} <= set(names) or _pair(cells[corner]):
        return None
    unit, headings[corner] = headings[corner][1], ("expiry", None)
    return [(cells[i], heading[1] or unit) if i in timed else heading for i, heading in enumerate(headings)]


def _any_headings(cells: list[str]) -> Headings | None:
    """One layout serves all, or a cube's row of quotes could pass for a matrix's header."""
    if wide := _cube_headings(cells) or _matrix_headings(cells):
        return wide
    long = _long_headings(cells) or []
    return long if sum(name in _KEYS for name, _ in long) > 1 else None  # "Instrument, Swaption vol" may be a title


_ANY = Layout("a matrix with expiries down and tenors across, or a cube with strikes across", _any_headings)
LAYOUTS = (_ANY, Layout("a volatility for each label such as 1Yx5Y", _long_headings))


def placed(table: Table, kind: str | None) -> Placed:
    across = [column for column in table.columns if is_label(column) or strikes.is_strike(column)]
    across = [column for column in across if column == "ATM" or table.heading(column).startswith(column)]
    has_volatility = set(quotes.VOLATILITY_COLUMNS) & set(table.columns)
    if table.layout is not _ANY or (has_volatility and "tenor" in table.columns):
        across = []
    if len(table.rows) * max(len(across), 1) > MAX_CELLS:
        raise InputError(f"{table.name} has over {MAX_CELLS:,} cells of quotes, which is the limit. Keep fewer.")
    paired = next((key for key in _KEYS[:2] if any(_pair(row.text(key)) for row in table.rows[:5])), None)
    filled = [key for key in _KEYS[:2] if any(row.text(key) for row in table.rows)]
    if not across:
        if "tenor" not in table.columns and not paired:
            raise InputError(f"{table.name} has no column named tenor. Add one, or write the swaptions like 1Yx5Y.")
        return _long_form(table, kind, paired)
    _warn_of_unheaded_quotes(table)
    table.unit("expiry", DAILY)  # in the corner it is the quotes', which take it later
    if (paired or len(filled) == 2) and not any(map(is_label, across)):
        return _cube(table, across, paired)
    return _matrix(table, across, filled[0] if filled else "expiry")


def _warn_of_unheaded_quotes(table: Table) -> None:
    """Numbers before the first named column only count the rows."""
    named = set(table.columns.values())
    for index in sorted(set(range(min(named), table.width)) - named):
        if any(is_rate(cell) for row in table.rows for cell in row.cells[index : index + 1]):
            warn(
                f"{table.header.place}: column {column_letters(index)} has numbers and no heading, so it is not read. "
                "Give it its strike or tenor, or remove it."
            )


def _matrix(table: Table, columns: list[str], expiry: str) -> Placed:
    strikes.refuse_as_tenors(table, columns)
    columns = [column for column in columns if is_label(column) or is_rate(column)]
    table.warn_of_unused((*_KEYS, *quotes.MARKET_COLUMNS, *columns))
    corner = tidy(table.heading(expiry))
    turned = _TENORS_DOWN.match(corner)
    if turned[1] != "\\" if turned else re.match(r"(swap |underlying )?(tenor|term)\b", corner):
        down = "tenors" if turned else "expiries"
        warn(f"{table.header.place} starts with {table.heading(expiry)!r}. The rows were read as {down}.")
    if re.match(r"strike|offset|moneyness", corner) and not any(is_label(row.text(expiry)) for row in table.rows):
        raise InputError(
            f"{table.header.place}: the rows are strikes, and nothing gives both expiry and tenor. Add a column of "
            "expiries, with tenors across."
        )
    rows = quotes.quoted_rows(table, _filled_down(table, [expiry]), columns)
    points = np.zeros((len(rows), len(columns), 3))
    if turned:
        points[:, :, 0], points[:, :, 1] = _expiries_across(table, columns, expiry), _tenors_down(rows, expiry)[:, None]
    else:
        points[:, :, 0], points[:, :, 1] = _years(rows, expiry)[:, None], _tenors_across(table, columns, expiry)
    quotes.take_title(table, columns)
    struck, absolute = strikes.down_a_column(table, rows)
    points[:, :, 2] = struck[:, None]
    return _without_holes(rows, columns, points, absolute, "matrix")


def _cube(table: Table, columns: list[str], paired: str | None) -> Placed:
    table.warn_of_unused(("expiry", "tenor", *quotes.MARKET_COLUMNS, *columns))
    if not paired and not table.heading("expiry") and not re.search("(exp|option).*(tenor|swap)", tidy(table.title)):
        warn(f"{table.header.place} has no headings before the strikes. The columns were read as expiry, then tenor.")
    rows, terms = _terms(table, columns, paired)
    points = np.zeros((len(rows), len(columns), 3))
    points[:, :, :2] = terms[:, None]
    quotes.take_title(table, columns)
    points[:, :, 2], absolute = strikes.across_the_header(table, columns)
    return _without_holes(rows, columns, points, absolute, "cube")


def _long_form(table: Table, kind: str | None, paired: str | None) -> Placed:
    column = quotes.volatility_column(table, kind)
    table.warn_of_unused((*_KEYS, *quotes.MARKET_COLUMNS, *quotes.VOLATILITY_COLUMNS))
    rows, terms = _terms(table, [column], paired)
    quotes.take_title(table, [column])
    struck, absolute = strikes.down_a_column(table, rows)
    return Placed([(row, column) for row in rows], np.column_stack([terms, struck]), absolute, "long form")


def _terms(table: Table, columns: list[str], paired: str | None) -> tuple[list[Row], Floats]:
    """The rows that have quotes, and the expiry and tenor of each."""
    rows = quotes.quoted_rows(table, _filled_down(table, [paired] if paired else ["expiry", "tenor"]), columns)
    if not paired:
        return rows, np.column_stack([_years(rows, "expiry"), _years(rows, "tenor", Row.span)])
    other = "tenor" if paired == "expiry" else "expiry"
    if any(row.text(other) for row in rows):
        warn(f"{table.name}: its {paired} column gives both expiry and tenor, so the {other} column is not read.")
    return rows, np.array([row.parsed(paired, partial(_parse_pair, table, paired)) for row in rows])


def _pair(text: str) -> tuple[str, str] | None:
    """Of 1Yx5Y, 3M10Y and the like. 1Y6M is one time."""
    match = _PAIR.fullmatch(tidy(text))
    if match is None or re.fullmatch(r"\d+ ?y[a-z]* \d+ ?m[a-z]*|\d+[ /_-]\d+", match[0]):
        return None
    expiry, tenor = filter(None, match.groups())
    return (expiry, tenor) if all(is_label(each) or is_rate(each) for each in (expiry, tenor)) else None


def _parse_pair(table: Table, column: str, text: str) -> tuple[float, float]:
    if (pair := _pair(text)) is None:
        raise InputError(f"{text!r:.60} is not an expiry and a tenor. Write it like 1Yx5Y.")
    return table.parse_span(pair[0], column), table.parse_span(pair[1], column)


def _years(rows: list[Row], column: str, read: Callable[[Row, str], float] = Row.years) -> Floats:
    years: dict[str, float] = {}
    for row in rows:
        if (text := row.text(column)) not in years:
            years[text] = read(row, column)
    quotes.check_column_for_months(rows[0].table, column, rows)
    return np.array([years[row.text(column)] for row in rows])


def _tenors_across(table: Table, columns: list[str], expiry: str) -> list[float]:
    """Bare tenors take the unit that the title gives them, or that of a corner such as "Expiry / tenor (months)"."""
    shared = re.search(r"(exp|option)[\w ]*([\\/&,-]| x | and )[\w ]*(tenor|swap)", tidy(table.heading(expiry)))
    subject = expiry if shared and not table.unit("tenor", TIME) else "tenor"
    if not table.unit(subject, TIME):
        quotes.check_for_months(table.header.place, "tenor", columns)
    with located(table.header.place):
        return [table.parse_span(column, subject) for column in columns]


def _expiries_across(table: Table, columns: list[str], corner: str) -> list[float]:
    if not table.unit(corner, TIME):
        quotes.check_for_months(table.header.place, "expiry", columns)
    with located(table.header.place):
        return [table.parse_span(column, corner) for column in columns]


def _tenors_down(rows: list[Row], corner: str) -> Floats:
    """Bare tenors take their own unit, or else the corner's."""
    table = rows[0].table
    parse = partial(table.parse_span, column="tenor" if table.unit("tenor", TIME) else corner)
    if not table.unit("tenor", TIME) and not table.unit(corner, TIME):
        quotes.check_for_months(table.name, "tenor", [row.text(corner) for row in rows])
    return np.array([row.parsed(corner, parse) for row in rows])


def _filled_down(table: Table, columns: list[str]) -> list[Row]:
    """Merged cells leave a key on the first row of its block alone. Where a key is repeated, a blank is a mistake."""
    rows, keys = list(table.rows), [key for key in _KEYS if key in table.columns]
    for column in columns:
        texts = [row.text(column) for row in rows]
        if all(texts):
            continue
        inner = [key for key in keys if key != column]
        outer = [any(row.text(key) for key in inner if key in _KEYS[:2]) for row in table.rows]
        repeats = (i for i in range(1, len(rows)) if texts[i] and texts[i] == texts[i - 1])
        if any(column != "tenor" or not outer[i] for i in repeats):
            continue
        for i in range(1, len(rows)):
            if not texts[i] and rows[i - 1].text(column) and any(rows[i].text(key) for key in inner):
                if column == "tenor" and table.rows[i].text("expiry") and not _grouped_by_tenor(table):
                    continue
                rows[i] = rows[i].with_text(column, rows[i - 1].text(column))
    return rows


def _grouped_by_tenor(table: Table) -> bool:
    return table.columns["tenor"] < table.columns.get("expiry", 0)


def _without_holes(rows: list[Row], columns: list[str], points: Floats, absolute: bool, layout: str) -> Placed:
    """`points` is (rows, columns, 3)."""
    cells = [(row, column) for row in rows for column in columns]
    quoted = np.array([not is_hole(row.text(column)) for row, column in cells])
    kept = [cell for cell, each in zip(cells, quoted, strict=True) if each]
    return Placed(kept, points.reshape(-1, 3)[quoted], absolute, layout)
