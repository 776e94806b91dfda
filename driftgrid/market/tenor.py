"""The dates that divide a deal or a model into periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers, read_only

MAX_PERIODS = 1200
MAX_YEARS = 120.0
SAME_TIME = 1e-5  # years, about five minutes: a month typed as 0.08333 still matches


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Tenor:
    """Times T_0 < ... < T_N in years. Forward i fixes at T_i and pays at T_{i+1}.

    `accruals` are the N day-count fractions; they default to the differences of the times.
    """

    times: Floats
    accruals: Floats

    def __init__(self, times: ArrayLike, accruals: ArrayLike | None = None) -> None:
        times = checks.times("times", times)
        if len(times) < 2:
            raise InputError(f"times holds only {times[0]:g}. A tenor needs a start and at least one payment time.")
        _check_size(len(times) - 1, times[-1])
        lengths = np.diff(times)
        if lengths.min() <= 2 * SAME_TIME:
            raise InputError(f"The period from {times[lengths.argmin()]:g} lasts only minutes. Remove one of its ends.")
        if accruals is None:
            accruals = lengths
        else:
            accruals = checks.one_each("accruals", checks.array("accruals", accruals, (0, 1)), len(lengths), "period")
            implausible = (accruals <= 0) | (np.abs(accruals - lengths) > 0.1 * lengths + 0.02)
            if implausible.any():
                raise InputError(
                    f"{checks.first_where('accruals', accruals, implausible)}, for a period of "
                    f"{lengths[implausible][0]:g} years. Pass each period's day-count fraction, in years."
                )
        object.__setattr__(self, "times", read_only(times))
        object.__setattr__(self, "accruals", read_only(accruals))

    @classmethod
    def regular(cls, *, start: float, maturity: float, period: float) -> "Tenor":
        """Equal periods from `start` to `maturity`, both in years from today."""
        start, maturity = checks.number("start", start), checks.number("maturity", maturity)
        period = checks.positive("period", period)
        if start < 0:
            raise InputError(f"start is {start:g}, which is in the past. Pass 0 for today, or a later time.")
        if maturity <= start:
            raise InputError(
                f"maturity is {maturity:g}, which is not after the start at {start:g}. Count both in years from today."
            )
        periods = (maturity - start) / period
        _check_size(periods, maturity)
        if round(periods) < 1 or abs(periods - round(periods)) > 1e-4 * periods:
            raise InputError(
                f"period is {period:g}, which does not divide the {maturity - start:g} years from {start:g} to "
                f"{maturity:g}. Choose a period that does, or list the times in a Tenor."
            )
        return cls(np.linspace(start, maturity, round(periods) + 1))

    @property
    def periods(self) -> int:
        """N, which is also the number of forwards."""
        return len(self.accruals)

    @property
    def fixings(self) -> Floats:
        """T_0, ..., T_{N-1}."""
        return self.times[:-1]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tenor):
            return NotImplemented
        if len(self.times) != len(other.times):
            return False
        return np.array_equal(self.times, other.times) and np.array_equal(self.accruals, other.accruals)

    def __hash__(self) -> int:
        return hash(tuple(self.times))

    def __repr__(self) -> str:
        return f"<Tenor of {self.periods} periods from {self.times[0]:g} to {self.times[-1]:g}>"


def as_tenor(tenor: Tenor | ArrayLike) -> Tenor:
    return tenor if isinstance(tenor, Tenor) else Tenor(tenor)


def tenor_through(times: Floats, accruals: Floats | None = None) -> Tenor:
    """For times from today on that are known to rise by more than minutes. The arrays are kept."""
    if len(times) < 2:
        return Tenor(times)  # which refuses them
    _check_size(len(times) - 1, times[-1])
    tenor = Tenor.__new__(Tenor)
    object.__setattr__(tenor, "times", read_only(times))
    object.__setattr__(tenor, "accruals", read_only(times[1:] - times[:-1] if accruals is None else accruals))
    return tenor


def first_periods(tenor: Tenor, count: int) -> Tenor:
    return tenor if count == tenor.periods else Tenor(tenor.times[: count + 1], tenor.accruals[:count])


def locate(times: Floats, among: Floats, complaint: str) -> Integers:
    """The index in `among` of each time. `complaint` may use {time} and {nearest}, for a time that is missing."""
    indices = np.searchsorted((among[1:] + among[:-1]) / 2, times).astype(np.int64)
    missing = np.abs(among[indices] - times) > SAME_TIME
    if missing.any():
        raise InputError(complaint.format(time=times[missing][0], nearest=among[indices][missing][0]))
    return indices


def label_of(years: float) -> str:
    """Such as 18M or 5Y."""
    months = round(12 * years)
    return f"{months}M" if months % 12 and months < 24 and abs(12 * years - months) < 0.2 else f"{round(years, 2):g}Y"


def _check_size(periods: float, end: float) -> None:
    if end > MAX_YEARS:
        raise InputError(f"The tenor ends at {end:g} years, and the limit is {MAX_YEARS:g}. Give times in years.")
    if periods > MAX_PERIODS + 0.5:
        raise InputError(f"The tenor has {periods:,.0f} periods, and the limit is {MAX_PERIODS:,}. Use longer periods.")
