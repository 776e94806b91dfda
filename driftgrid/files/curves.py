"""Curve files."""

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.files.table import FilePath, Row, Table, located
from driftgrid.files.values import parse_rate
from driftgrid.market.curve import Curve

LARGEST_BARE_RATE = 0.25  # a larger rate must carry its unit
_KINDS = ("discount_factor", "zero_rate", "forward")  # the first that a file has gives the curve
_ALIASES = {
    **dict.fromkeys(("t", "times", "year", "years", "time_years", "maturity", "tenor", "term"), "time"),
    **dict.fromkeys(("df", "discount", "discounts", "discountfactor", "discount_factors"), "discount_factor"),
    **dict.fromkeys(("zero", "zeros", "zerorate", "zero_rates"), "zero_rate"),
    **dict.fromkeys(("fra", "forwards", "forwardrate", "forward_rate", "forward_rates"), "forward"),
}


def read_curve(path: FilePath) -> Curve:
    """Read a CSV file with the column `time` and one of `discount_factor`, `zero_rate` and `forward`.

    Zero rates are continuously compounded. A forward is simply compounded and runs from its row's time to the next
    row's, so the first time is 0 and the last row's forward is empty. Further kinds are checked against the first.
    """
    table = Table(path, (("time",), _KINDS), _ALIASES)
    table.warn_of_unused(("time", *_KINDS))
    times, rows = table.in_time_order("time")
    (kind, curve), *others = [(kind, _curve(kind, times, rows)) for kind in _KINDS if kind in table.columns]
    for other_kind, other in others:
        # One basis point of zero rate, and the rounding of a discount factor to four places.
        excess = np.abs(np.log(other.discount(times) / curve.discount(times))) - 1e-4 * (np.array(times) + 1)
        if excess.max() > 0:
            warn(
                f"{rows[excess.argmax()].place}: {other_kind} disagrees with {kind}, which was used. "
                "Check the compounding, or remove the wrong column."
            )
    return curve


def _curve(kind: str, times: list[float], rows: list[Row]) -> Curve:
    if kind == "forward" and (times[0] != 0 or rows[-1].text(kind)):
        raise InputError(
            f"{rows[0 if times[0] else -1].place}: a forward runs from its row's time to the next row's. Start at "
            "time 0, and end with a row that has the last period's end and no forward."
        )
    values = [
        _discount_factor(row) if kind == "discount_factor" else row.rate(kind, LARGEST_BARE_RATE)
        for row in (rows[:-1] if kind == "forward" else rows)
    ]
    with located(rows[0].table.name):
        if kind == "forward":
            return Curve.from_forwards(times, values)
        return (
            Curve.from_zero_rates(times, values) if kind == "zero_rate" else Curve.from_discount_factors(times, values)
        )


def _discount_factor(row: Row) -> float:
    factor = row.parsed("discount_factor", lambda text: parse_rate(text, np.inf, row.table.units["discount_factor"]))
    if not 0 < factor < 5:
        raise InputError(f"{row.place}: the discount_factor is {factor:g}. Give the value today of 1, such as 0.95.")
    return factor
