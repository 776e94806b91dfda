"""Scenario files."""

import math
import re
from typing import Any

from driftgrid.calibration.scenarios import Scenario
from driftgrid.errors import InputError, warn
from driftgrid.files.forms.sources import DataFrame
from driftgrid.files.forms.table import FilePath, Reading, Row, Table, located, table_by_any_name
from driftgrid.files.forms.values import tidy

_SHIFTS = ("rates", "forward_rates", "volatilities", "par_rates", "forward_par_rates")
_LARGEST_BARE_SHIFT = 0.1
_ALIASES = {
    **dict.fromkeys(("name", "id"), "scenario"),
    **dict.fromkeys(("expiry", "years", "maturity", "option_expiry", "option_tenor"), "time"),
    **dict.fromkeys(("swap_tenor", "underlying_tenor"), "tenor"),
    **dict.fromkeys(("strike_offset", "relative_strike"), "offset"),
    **dict.fromkeys(("par", "par_rate", "par_shift", "par_quotes", "swap_rate", "swap_rates"), "par_rates"),
    **dict.fromkeys(("forward_par", "forward_par_rate", "forward_par_shift"), "forward_par_rates"),
    **dict.fromkeys(("rate", "curve", "curve_shift", "rate_shift"), "rates"),
    **dict.fromkeys(("forward_curve", "forward_shift", "basis"), "forward_rates"),
    **dict.fromkeys(("vol", "vols", "volatility", "vol_shift"), "volatilities"),
}
_LOOSE_ALIASES = {
    **dict.fromkeys(("scenario_name", "scenario_id", "stress", "case"), "scenario"),
    **dict.fromkeys(("rates_shift", "rate_shock", "parallel_shift"), "rates"),
    **dict.fromkeys(("volatility_shift", "vol_shock"), "volatilities"),
}


Place = tuple[float | None, float | None, float | None]  # a time, a swap's tenor and an offset, where they are given
Shifts = dict[str, dict[Place, float]]  # by column
_NOWHERE: Place = (None, None, None)


def read_scenarios(path: FilePath | DataFrame, reading: Reading) -> list[Scenario]:
    """A row per scenario, or with `time`, `tenor` or `offset` columns, a row for each point of its shape."""
    table = table_by_any_name(path, (("scenario",), _SHIFTS), _ALIASES, _LOOSE_ALIASES, reading)
    table.warn_of_unused(("scenario", "time", "tenor", "offset", *_SHIFTS))
    table.title_covers(*_SHIFTS)
    found: dict[str, Shifts] = {}
    spellings: dict[str, str] = {}  # "Steeper" after "steeper" must not split a shape into two parallel moves
    rows: dict[tuple[str, str, Place], Row] = {}
    for row in table.rows:
        name = row.parsed("scenario", str)
        name = spellings.setdefault(" ".join(tidy(name).split()), name)
        shifts = found.setdefault(name, {})
        if not any(map(row.text, _SHIFTS)):
            warn(f"{row.place}: {name!r:.60} has no shift here, so the row moves nothing. Fill it in, or write 0.")
        for column in filter(row.text, _SHIFTS):
            if rows.setdefault((name, column, place := _place(row, column)), row) is not row:
                raise InputError(f"{row.place}: the scenario's {column} are given twice for one time. Keep one.")
            shifts.setdefault(column, {})[place] = row.rate(column, _LARGEST_BARE_SHIFT)
    _warn_of_a_total(table, found)
    given = [column for column in _SHIFTS if column in table.columns]
    unmoved = any(column not in shifts for shifts in found.values() for column in given)
    table.describe(f"{len(found)} scenarios" + ", with empty shifts taken as 0" * unmoved)
    arguments: dict[str, dict[str, Any]] = {name: {} for name in found}
    for name, shifts in found.items():
        for column, points in shifts.items():
            arguments[name] |= _arguments(name, column, points, {each: rows[name, column, each] for each in points})
    with located(table.name):
        return [Scenario(name, **each) for name, each in arguments.items()]


def _place(row: Row, column: str) -> Place:
    """A tenor is the swap's for volatilities beside a column of times or offsets. Otherwise it is the time."""
    columns = row.table.columns
    if column == "volatilities" and ("time" in columns or "offset" in columns or _is_of_swaps(row.table)):
        offset = None
        if text := row.text("offset"):
            offset = 0.0 if tidy(text) == "atm" else row.rate("offset", _LARGEST_BARE_SHIFT)
        return row.years("time") if row.text("time") else None, row.span("tenor") if row.text("tenor") else None, offset
    if len(timed := list(filter(row.text, ("time", "tenor")))) > 1 or row.text("offset"):
        raise InputError(
            f"{row.place}: {column} have one time and no offset, and this row places a swaption. Give them a row of "
            "their own."
        )
    return row.years(timed[0]) if timed else None, None, None


def _is_of_swaps(table: Table) -> bool:
    return bool(re.search("swap|underlying", tidy(table.heading("tenor"))))


def _arguments(name: str, column: str, points: dict[Place, float], rows: dict[Place, Row]) -> dict[str, Any]:
    """A column's part of the `Scenario`. Volatilities by time, by offset alone, and by swaption add up."""
    by_time = {place: size for place, size in points.items() if place[1:] == (None, None)}
    smile = {place[2]: size for place, size in points.items() if place[:2] == (None, None) and place not in by_time}
    by_swaption = [place for place in points if place not in by_time and place[:2] != (None, None)]
    arguments: dict[str, Any] = {"smile": smile} if smile else {}
    if list(by_time) == [_NOWHERE]:
        arguments[column] = by_time[_NOWHERE]
    elif by_time:
        arguments[column] = {place[0] or 0.0: size for place, size in by_time.items()}
        if len(arguments[column]) < len(by_time):
            raise InputError(f"{rows[_NOWHERE].place}: the scenario's {column} are given twice for one time. Keep one.")
        if _NOWHERE in by_time:
            warn(
                f"{rows[_NOWHERE].place}: the time is empty, and is taken as 0 in the shape of {name!r:.60}. Fill it "
                "in."
            )
    for place in by_swaption:
        if [each is None for each in place] != [each is None for each in by_swaption[0]]:
            raise InputError(
                f"{rows[place].place}: the swaption is not placed as in row {rows[by_swaption[0]].number}. Fill in the "
                "same of time, tenor and offset for all the swaptions of a scenario."
            )
        arguments.setdefault("swaption_volatilities", {})[tuple(each or 0.0 for each in place)] = points[place]
    return arguments


def _warn_of_a_total(table: Table, found: dict[str, Shifts]) -> None:
    """A last row that sums the others may be a spreadsheet's, or all the shocks at once."""
    *others, last = found
    if others and found[last] and re.fullmatch("(grand )?(totals?|sum)", tidy(last)):
        sums = {column: sum(sum(found[name].get(column, {}).values()) for name in others) for column in found[last]}
        if all(math.isclose(sum(found[last][column].values()), sums[column], abs_tol=1e-9) for column in sums):
            warn(f"{table.name}: {last!r} sums the other rows, and was read as a scenario. If it is none, remove it.")
