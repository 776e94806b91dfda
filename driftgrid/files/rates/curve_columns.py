"""One column of a curve file as a curve, and whether another column agrees with it."""

from functools import partial

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.forms.headings import RATE
from driftgrid.files.forms.table import Row, located
from driftgrid.files.forms.units import Units, stated_unit
from driftgrid.files.forms.values import is_hole, split_unit
from driftgrid.files.rates.outliers import check_neighbours
from driftgrid.market.curve import Curve
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats

# Each heading's kind. The first that a file has gives the curve.
KINDS = {"discount_factor": "discount", "zero_rate": "zero", "forward": "forward", "par_rate": "par"}


def curve_of(
    kind: str, column: str, points: dict[float, Row], units: Units, period: float = 1.0
) -> tuple[Curve, list[float], str]:
    """The curve, its times, and the unit in which it was written. `period` is that of par rates' coupons."""
    times, rows = list(points), list(points.values())
    table = rows[0].table
    start = []  # of the first forward
    if kind == "forward" and "start" in table.columns:
        start = [rows[0].years("start")]
        for row, end in zip(rows[1:], times, strict=False):
            if abs(row.years("start") - end) > SAME_TIME:
                raise InputError(f"{row.place}: the forward does not start where the last ends. Make the periods meet.")
    elif kind == "forward":
        if times[0] != 0 or len(rows) < 2 or not is_hole(rows[-1].text(column)):
            raise InputError(
                f"{rows[0 if times[0] else -1].place}: a forward runs from its row's time to the next row's. Start at "
                "time 0, and end with a row that has the last period's end and no forward. Or give start and end."
            )
        start, times, rows = times[:1], times[1:], rows[:-1]
    else:  # Today needs no value, and curves side by side need not share all their pillars.
        quoted = [t for t in times if not is_hole(points[t].text(column)) or (t > 0 and column in KINDS)]
        times = quoted or times
        rows = [points[time] for time in times]
    if kind == "discount":
        numbers, written_in = np.array([_discount_factor(row, column) for row in rows]), "as fractions of 1"
        if table.reading.date and times[0] > 0 and numbers[0] == 1 and numbers[1:2] < 1 - 1e-3:
            warn(f"{rows[0].place}: the discount factor is 1, as if that were today. Check --date.")
        if later := [i for i, time in enumerate(times) if time >= 0.25]:  # rounding swamps a shorter time's rate
            zeros = -np.log(numbers[later]) / np.array(times)[later]
            check_neighbours([rows[i] for i in later], [times[i] for i in later], zeros.tolist(), "zero rate")
    else:
        numbers, written_in = units.read([(row, column) for row in rows])
        _warn_of_tiny_rates(rows, column, numbers)
        check_neighbours(rows, times, numbers.tolist())
    build = {"discount": Curve.from_discount_factors, "zero": Curve.from_zero_rates, "forward": Curve.from_forwards}
    with located(table.name):
        return build.get(kind, partial(Curve.from_par_rates, period=period))(start + times, numbers), times, written_in


def _warn_of_tiny_rates(rows: list[Row], column: str, rates: Floats) -> None:
    """A title may be older than the numbers under it, or speak of others. In a heading, BP may be a name."""
    table = rows[0].table
    unit, source = table.unit(column, RATE), "heading" if table.stated.has_own(column, RATE) else "title"
    if source == "heading" and unit != "bp":
        return
    bare = not any(split_unit(row.text(column))[1] for row in rows)
    if unit and unit != "decimal" and bare and 0 < (largest := np.abs(rates).max()) < 0.1 * RATE[unit]:
        warn(
            f"{table.name}: its {source} says {unit}, so no rate is above {1e4 * largest:.2g} bp. If they are "
            f"decimals, correct the {source}."
        )


def _discount_factor(row: Row, column: str) -> float:
    factor = row.rate(column, np.inf)
    if not 0 < factor < 5:
        raise InputError(f"{row.place}: the {column} is {factor:g}. Give the value today of 1, such as 0.95.")
    return factor


def check_against(curve: Curve, used: str, column: str, points: dict[float, Row], units: Units, chosen: bool) -> None:
    """Warn of a small gap, and refuse a large one unless the user has `chosen` between the columns."""
    try:
        other, times, _ = curve_of(KINDS[column], column, points, units)
    except InputError as error:
        warn(f"{column} was not checked against {used}, which was used. {error}")
        return
    years, rows = np.array(times), [points[time] for time in times]
    ours, theirs = -np.log(curve.discount(times)), -np.log(other.discount(times))
    beyond = _beyond_compounding(years, ours, theirs, {used, column} <= {"discount_factor", "zero_rate"})
    in_percent = not any(stated_unit((row, column)) for row in rows) and abs(theirs[-1]) > 30 * abs(ours[-1])
    if beyond.max() > 0 and not chosen and not in_percent:
        i, table = int((beyond > 0).argmax()), rows[0].table
        raise InputError(
            f"{rows[i].place}: {column} implies a zero rate of {theirs[i] / years[i]:.2%}, and {used} of "
            f"{ours[i] / years[i]:.2%}. They disagree by far more than compounding could explain. Check that their "
            f"rows are aligned{', and --date' * bool(table.reading.date)}, or choose one, as in "
            f"{table.name}:{column}."
        )
    # One basis point of zero rate, and the rounding of a discount factor to four places.
    excess = np.abs(theirs - ours) - 1e-4 * (years + 1)
    if excess.max() > 0:
        warn(
            f"{rows[excess.argmax()].place}: {column} disagrees with {used}, which was used. "
            "Check the compounding, or remove the wrong column."
        )


def _beyond_compounding(times: Floats, ours: Floats, theirs: Floats, of_zeros: bool) -> Floats:
    """How far minus the log discount factors, `ours`, lie outside what another convention could make of `theirs`."""
    annual = times * np.log1p(np.maximum(theirs / times.clip(1e-9), -0.9))
    simple = np.log1p(np.maximum(theirs, -0.9)) if of_zeros else annual
    low, high = np.minimum(annual, simple), np.maximum(annual, theirs)
    # Act/360, five days to the spot date, and rounding. Forwards and par rates may also be of another index.
    room = np.abs(theirs) * (0.02 + 5 / 365 / times.clip(1 / 365)) + 6e-4 + (1e-3 if of_zeros else 5e-3) * times
    return np.where(times > 0, np.maximum(low - ours, ours - high) - room, -1.0)
