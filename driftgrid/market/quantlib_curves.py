"""Samples of a QuantLib yield curve, and the loan of QuantLib's evaluation date."""

import datetime
import math
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from driftgrid.errors import InputError, warn
from driftgrid.market.tenor import MAX_YEARS
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import ql

SAMPLING_ERROR = 1e-7  # in a log discount factor
_LONGEST_STEP = 128  # days
_LONGEST_SPOT_LAG = 7  # days
SETTINGS_LOCK = threading.RLock()  # QuantLib has one evaluation date for all threads


@contextmanager
def evaluated_on(ql: Any, day: datetime.date) -> Iterator[None]:
    """Set QuantLib's evaluation date, for one thread at a time, and then put its settings back."""
    with SETTINGS_LOCK:
        settings = ql.Settings.instance()
        before, enforced = settings.evaluationDate, settings.enforcesTodaysHistoricFixings
        # A date that was never set reads as today's, and must go on following the clock.
        restored = ql.Date() if before == ql.Date.todaysDate() else before
        try:
            settings.evaluationDate, settings.enforcesTodaysHistoricFixings = ql.Date.from_date(day), False
            yield
        finally:
            settings.evaluationDate, settings.enforcesTodaysHistoricFixings = restored, enforced


def is_quantlib(value: object, *classes: str) -> bool:
    """Whether it is of one of these QuantLib classes. Whoever holds such a value has imported QuantLib already."""
    ql = sys.modules.get("QuantLib")
    return ql is not None and isinstance(value, tuple(getattr(ql, name, ()) for name in classes))


def sampled(name: str, curve: Any) -> tuple[datetime.date, Floats, Floats]:
    """The valuation date, times in days / 365, and log discount factors, close enough to be joined by lines."""
    with SETTINGS_LOCK:  # the curve may move with the evaluation date
        return _sampled(name, curve)


def _sampled(name: str, curve: Any) -> tuple[datetime.date, Floats, Floats]:
    try:
        today = curve.referenceDate()
        horizon = ql.Date.maxDate() if curve.allowsExtrapolation() else curve.maxDate()
        last = min(horizon - today, int(365 * MAX_YEARS))
        # A day counter that skips or repeats days makes the curve jagged, so that no day can be left out.
        basis, serial = curve.dayCounter().name(), today.serialNumber()
        is_steady = basis.startswith("Actual/") and not re.search(
            "No Leap|ISMA|Canadian", basis
        )  # ISMA rounds to months
        step = _LONGEST_STEP if is_steady else 1

        def at(day: int) -> float:
            return math.log(curve.discount(ql.Date(serial + day)))

        days = [*range(0, last, step), last]
        logs = {day: at(day) for day in days}
        gaps = list(pairwise(days))
        while gaps:
            start, end = gaps.pop()
            if (middle := (start + end) // 2) > start:
                logs[middle] = at(middle)
                line = logs[start] + (logs[end] - logs[start]) * (middle - start) / (end - start)
                if abs(logs[middle] - line) > SAMPLING_ERROR:
                    gaps += [(start, middle), (middle, end)]
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{name} is a QuantLib curve with no discount factors: {error}. Mend it there.") from None
    days = sorted(logs)
    values = checks.array(f"The logarithm of {name}", [logs[day] for day in days])
    if lag := _settlement_lag(ql, name, curve):  # the curve's first rate also serves the days before it starts
        days, values = [0, *(day + lag for day in days)], np.append(0.0, values + lag * values[1] / days[1])
    return checks.date(name, today - lag), np.array(days) / 365, values


def _settlement_lag(ql: Any, name: str, curve: Any) -> int:
    """The days from QuantLib's evaluation date to the start of a curve that follows it by some settlement days."""
    today, start = ql.Settings.instance().evaluationDate, curve.referenceDate()
    if start <= today or curve.maxDate() <= start:
        return 0
    with evaluated_on(ql, (start + 1).to_date()):
        follows = curve.referenceDate() != start
    if not follows and start - today <= _LONGEST_SPOT_LAG:
        warn(
            f"{name} starts on {start.ISO()}, which is taken as today, but QuantLib's evaluation date is "
            f"{today.ISO()}. If that is today, build the curve from it, or with settlement days."
        )
    return int(start - today) if follows else 0
