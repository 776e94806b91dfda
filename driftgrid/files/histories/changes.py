"""The change in a curve or in volatility quotes from one day to the next, and what is doubtful in a series of them."""

import datetime
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.par_moves import maturity_of
from driftgrid.errors import InputError, warn
from driftgrid.files.histories.days import listed
from driftgrid.market import dates
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.curve import Curve, log_discounts_at, pillars_of, quotes_of
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import label_of

_ROLL = 7 / 365  # how far holidays move a dated pillar
_OUTLIER = 8  # times the median day's largest change

Place = tuple[float, ...]  # a time, or an expiry, a tenor and an offset


class Level(NamedTuple):
    label: str
    place: Place
    value: float


class Change(NamedTuple):
    moves: list[Level]
    unmatched: list[str]  # the labels of points that only one of the two days has


def par_change(before: Curve, after: Curve) -> Change:
    def levels(curve: Curve) -> dict[object, Level]:
        built = quotes_of(curve)
        assert built is not None
        return {
            each.period or maturity_of(each, built.date): Level(each.label, (maturity_of(each, built.date),), each.rate)
            for each in built.quotes
        }

    return _matched(levels(before), levels(after))


def zero_change(before: Curve, after: Curve) -> Change:
    """At the later day's pillars, by time to maturity, where the earlier day has a pillar nearby."""
    old, new = pillars_of(before), pillars_of(after)
    near = np.abs(new[:, None] - old) <= _ROLL
    times = new[near.any(axis=1)]
    sizes = (log_discounts_at(before, times) - log_discounts_at(after, times)) / times
    moves = [Level(label_of(time), (time,), size) for time, size in zip(times.tolist(), sizes.tolist(), strict=True)]
    return Change(moves, list(map(label_of, [*new[~near.any(axis=1)], *old[~near.any(axis=0)]])))


def volatility_change(before: Quotes, after: Quotes) -> Change:
    return _matched(_volatilities(before), _volatilities(after))


def _volatilities(quotes: Quotes) -> dict[object, Level]:
    if isinstance(quotes, CapSurface) or (isinstance(quotes, SwaptionVolatilities) and quotes.absolute):
        raise InputError("the quotes are by absolute strike. Keep those at the money, or give swaptions by offset.")
    axes = (
        [quotes.expiries, quotes.tenors, quotes.strikes] if isinstance(quotes, SwaptionVolatilities) else [quotes.times]
    )
    places = list(map(tuple, np.column_stack(axes).tolist()))
    return {each[1]: Level(*each) for each in zip(quotes.labels, places, quotes.volatilities.tolist(), strict=True)}


def _matched(before: Mapping[object, Level], after: Mapping[object, Level]) -> Change:
    moves = [level._replace(value=level.value - before[key].value) for key, level in after.items() if key in before]
    either = {**before, **after}
    return Change(moves, [level.label for key, level in either.items() if key not in before or key not in after])


def warn_of_gaps(days: Sequence[datetime.date], holidays: str | None) -> None:
    """With no calendar, any weekday is a business day."""

    def next_open(day: datetime.date) -> datetime.date:
        monday_on = day + datetime.timedelta({4: 3, 5: 2}.get(day.weekday(), 1))
        return dates.following(holidays, monday_on)

    gaps = sorted(
        ((old, new) for old, new in pairwise(days) if new > next_open(old)), key=lambda pair: pair[0] - pair[1]
    )
    if gaps:
        warn(
            f"The history skips {'business days' if holidays else 'weekdays, which may be holidays,'} from "
            f"{listed([f'{old} to {new}' for old, new in gaps])}. Each such change is one scenario, and is not scaled."
        )


def warn_of_doubts(name: str, changes: Mapping[datetime.date, Change], quiet: float, loud: float) -> None:
    """A change under `quiet` is no outlier, and one over `loud` is, whatever the other days' are."""
    if holes := [f"{day} ({listed(each.unmatched, 2)})" for day, each in changes.items() if each.unmatched]:
        warn(
            f"{name}: some points are quoted on only one of the two days of the change to {listed(holes)}. Their "
            "changes are taken from their neighbours'."
        )
    largest = {day: max(each.moves, key=lambda move: abs(move.value)) for day, each in changes.items()}
    sizes = {day: abs(move.value) for day, move in largest.items() if abs(move.value) > 1e-12}
    if stale := [str(day) for day in changes if day not in sizes]:
        warn(f"{name}: nothing changes on {listed(stale)}. If the quotes are stale, remove such days.")
    usual = float(np.median(list(sizes.values()) or [0.0]))
    limit = min(max(_OUTLIER * usual, quiet), loud)
    if outliers := sorted((day for day in sizes if sizes[day] > limit), key=lambda day: -sizes[day]):
        named = [f"{day} ({largest[day].label} by {1e4 * largest[day].value:+,.0f} bp)" for day in outliers]
        warn(
            f"{name}: the moves of {listed(named)} are outliers, where the median day's largest is {1e4 * usual:.3g} "
            "bp. They are kept. Check them."
        )
