"""Scenario files."""

import math
import re

from driftgrid.calibration.scenarios import Scenario
from driftgrid.errors import InputError, warn
from driftgrid.files.forms.sources import DataFrame
from driftgrid.files.forms.table import FilePath, Reading, Table, located, table_by_any_name
from driftgrid.files.forms.values import tidy

_SHIFTS = ("rates", "forward_rates", "volatilities")
_LARGEST_BARE_SHIFT = 0.1
_ALIASES = {
    **dict.fromkeys(("name", "id"), "scenario"),
    **dict.fromkeys(("tenor", "expiry", "years", "maturity"), "time"),
    **dict.fromkeys(("rate", "curve", "curve_shift", "rate_shift"), "rates"),
    **dict.fromkeys(("forward_curve", "forward_shift", "basis"), "forward_rates"),
    **dict.fromkeys(("vol", "vols", "volatility", "vol_shift"), "volatilities"),
}
_LOOSE_ALIASES = {
    **dict.fromkeys(("scenario_name", "scenario_id", "stress", "case"), "scenario"),
    **dict.fromkeys(("rates_shift", "rate_shock", "parallel_shift"), "rates"),
    **dict.fromkeys(("volatility_shift", "vol_shock"), "volatilities"),
}


def read_scenarios(path: FilePath | DataFrame, reading: Reading) -> list[Scenario]:
    """A row per scenario, or with a `time` column, a row for each point of its shape."""
    table = table_by_any_name(path, (("scenario",), _SHIFTS), _ALIASES, _LOOSE_ALIASES, reading)
    table.warn_of_unused(("scenario", "time", *_SHIFTS))
    table.title_covers(*_SHIFTS)
    found: dict[str, dict[str, dict[float, float]]] = {}
    spellings: dict[str, str] = {}  # "Steeper" after "steeper" must not split a shape into two parallel moves
    untimed: dict[tuple[str, str], str] = {}
    for row in table.rows:
        name = row.parsed("scenario", str)
        name = spellings.setdefault(" ".join(tidy(name).split()), name)
        shifts, time = found.setdefault(name, {}), row.years("time") if row.text("time") else 0.0
        if not any(map(row.text, _SHIFTS)):
            warn(f"{row.place}: {name!r:.60} has no shift here, so the row moves nothing. Fill it in, or write 0.")
        for column in filter(row.text, _SHIFTS):
            if time in (points := shifts.setdefault(column, {})):
                raise InputError(f"{row.place}: the scenario's {column} are given twice for one time. Keep one.")
            points[time] = row.rate(column, _LARGEST_BARE_SHIFT)
            if not row.text("time"):
                untimed[name, column] = row.place
    for (name, column), place in untimed.items():
        if len(found[name][column]) > 1:
            warn(f"{place}: the time is empty, and is taken as 0 in the shape of {name!r:.60}. Fill it in.")
    _warn_of_a_total(table, found)
    given = [column for column in _SHIFTS if column in table.columns]
    unmoved = any(column not in shifts for shifts in found.values() for column in given)
    table.describe(f"{len(found)} scenarios" + ", with empty shifts taken as 0" * unmoved)
    with located(table.name):
        return [Scenario(name, **shifts) for name, shifts in found.items()]


def _warn_of_a_total(table: Table, found: dict[str, dict[str, dict[float, float]]]) -> None:
    """A last row that sums the others may be a spreadsheet's, or all the shocks at once."""
    *others, last = found
    if others and found[last] and re.fullmatch("(grand )?(totals?|sum)", tidy(last)):
        sums = {column: sum(sum(found[name].get(column, {}).values()) for name in others) for column in found[last]}
        if all(math.isclose(sum(found[last][column].values()), sums[column], abs_tol=1e-9) for column in sums):
            warn(f"{table.name}: {last!r} sums the other rows, and was read as a scenario. If it is none, remove it.")
