"""One scenario a day, from histories of curves and of volatility quotes."""

import datetime
import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import Market, quotes_in
from driftgrid.calibration.scenarios import Scenario, Shift
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files.forms.renaming import Renaming
from driftgrid.files.forms.sources import DataFrame, FilePath, Source
from driftgrid.files.forms.table import Reading, located
from driftgrid.files.histories.changes import (
    Change,
    par_change,
    volatility_change,
    warn_of_doubts,
    warn_of_gaps,
    zero_change,
)
from driftgrid.files.histories.days import days_in, listed, logging_at_most
from driftgrid.files.rates.curves import NotQuotesError, curve_in
from driftgrid.files.volatilities.caplets import read_caplets, read_caps
from driftgrid.files.volatilities.swaptions import read_swaptions
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.curve import Curve, index_of, quotes_of
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.indices import INDICES
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.numerics import checks

_Value = TypeVar("_Value")
_RATE_OUTLIERS = (0.002, 0.01)  # the least change in a day that may be one, and the least that always is
_VOLATILITY_OUTLIERS = (0.1, 0.5)  # likewise, as shares of the median quote

File = FilePath | DataFrame
Days = dict[datetime.date, Source]


class Forms(NamedTuple):
    """What the files may leave open."""

    curve_kind: str | None
    curve_unit: str | None
    volatility_unit: str | None
    currency: str | None


def historical_scenarios(
    market: Market,
    *,
    curve: File | None = None,
    forward_curve: File | None = None,
    volatilities: File | None = None,
    curve_kind: str | None = None,
    curve_unit: str | None = None,
    volatility_unit: str | None = None,
    currency: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> list[Scenario]:
    """A scenario for each change from one day to the next in files of many days, named by the later day.

    Changes are differences, and are not scaled. They are in par quotes if the market's curves and the histories all
    have them, and otherwise in zero rates. Volatilities are of the market's own instrument and kind. Only days that
    all the files have are used. Warnings name the others, and gaps, missing quotes, stale days and outliers.

    The other arguments are those of `read_curve` and `read_swaptions`.
    """
    checks.instance("market", market, Market, "Market(curve, quotes)")
    if curve is None and forward_curve is None and not (curve_kind is None and curve_unit is None):
        raise InputError("curve_kind and curve_unit are for a history of curves. Pass one, or leave them out.")
    if volatilities is None and not (volatility_unit is None and currency is None):
        raise InputError("volatility_unit and currency are for a history of volatilities. Pass one, or leave them out.")
    renaming = None if columns is None else Renaming(columns, shared=True)
    reading = Reading(market.curve.date, date_order, encoding, renaming)
    forms = Forms(curve_kind, curve_unit, volatility_unit, currency)
    scenarios = scenarios_in(market, curve, forward_curve, volatilities, reading, forms)
    if renaming:
        renaming.report()
    return scenarios


def scenarios_in(
    market: Market, curve: File | None, forward_curve: File | None, quotes: File | None, reading: Reading, forms: Forms
) -> list[Scenario]:
    given = {"curve": curve, "forward": forward_curve, "quotes": quotes}
    files = {role: days_in(path, reading, role != "quotes") for role, path in given.items() if path is not None}
    if not files:
        raise InputError("No history was given. Pass a file as curve, forward_curve or volatilities.")
    days, index = _shared_days(files, reading.date or market.curve.date), index_of(market.curve)
    warn_of_gaps(days, INDICES[index].holidays if index else None)
    files = {role: {day: each[day] for day in days} for role, each in files.items()}
    shifts: dict[datetime.date, dict[str, Any]] = {day: {} for day in days[1:]}
    moved = []
    if files.keys() - {"quotes"}:
        moved.append(_add_rates(shifts, market, files, reading, forms))
    if "quotes" in files:
        moved.append(_add_volatilities(shifts, market, files["quotes"], reading, forms))
    still = ["Volatilities"] * (quotes is None and market.quotes is not None) + ["Discount rates"] * (curve is None)
    logging.getLogger("driftgrid").info(
        "%s",
        f"The history from {days[0]} to {days[-1]} gives {len(shifts):,} scenarios. Each adds a day's change in "
        f"{' and in '.join(moved)} to today's." + "".join(f" {each} do not move." for each in still),
    )
    scenarios = []
    for day, each in shifts.items():
        with located(f"The change to {day}"):
            scenarios.append(Scenario(str(day), **each))
    return scenarios


def _name(days: Days) -> str:
    return next(iter(days.values())).name


def _shared_days(files: Mapping[str, Days], today: datetime.date | None) -> list[datetime.date]:
    every = sorted({day for each in files.values() for day in each})
    shared = [day for day in every if all(day in each for each in files.values())]
    days = [day for day in shared if today is None or day <= today]
    if len(days) < 2:
        spans = "; ".join(f"{_name(each)} runs from {min(each)} to {max(each)}" for each in files.values())
        raise InputError(
            f"A history needs two days that are in all its files{f', up to {today}' if today else ''}, and has "
            f"{len(days)}: {spans}. Add days."
        )
    for each in files.values():
        if lacking := [str(day) for day in every if day not in each]:
            warn(f"{_name(each)} lacks {listed(lacking)}, which another history has. Such days are left out of all.")
    if later := shared[len(days) :]:
        warn(f"The history's days after the valuation date are left out: {listed(list(map(str, later)))}.")
    return days


def _read(days: Days, read: Callable[[FilePath, datetime.date], _Value]) -> dict[datetime.date, _Value]:
    """A warning that many days share is given once."""
    values, alike = {}, dict[str, tuple[str, list[str]]]()
    with logging_at_most(1):
        for day, source in days.items():
            with collected_warnings() as messages:
                try:
                    values[day] = read(cast(FilePath, source), day)
                except NotQuotesError:
                    raise
                except InputError as error:
                    raise InputError(f"On {day}: {error}") from None
            for message in messages:
                alike.setdefault(re.sub(r"-?\d+", "", message), (message, []))[1].append(str(day))
    for message, when in alike.values():
        warn(f"On {listed(list(dict.fromkeys(when)), 3)}: {message}")
    return values


def _changes(
    name: str,
    values: Mapping[datetime.date, _Value],
    change: Callable[[_Value, _Value], Change],
    limits: tuple[float, ...],
) -> dict[datetime.date, Change]:
    with located(name):
        changes = {new: change(values[old], values[new]) for old, new in pairwise(values)}
    for day, each in changes.items():
        if not each.moves:
            raise InputError(f"{name}: {day} shares no point with the day before. Give times as tenors, like 5Y.")
    if all(len(each.moves) == 1 for each in changes.values()):
        warn(f"{name} has one point a day, so its changes move the whole curve or surface alike.")
    warn_of_doubts(name, changes, *limits)
    return changes


def _by_time(change: Change) -> Shift:
    return {move.place[0]: move.value for move in change.moves} if len(change.moves) > 1 else change.moves[0].value


def _less(shift: Shift, other: Shift) -> Shift:
    shapes = [each if isinstance(each, Mapping) else {0.0: each, 1.0: each} for each in (shift, other)]
    times = sorted({*shapes[0], *shapes[1]})
    first, second = (np.interp(times, sorted(each), [each[time] for time in sorted(each)]) for each in shapes)
    return dict(zip(times, (first - second).tolist(), strict=True))


def _curves(
    days: Days, own: Curve, discounting: Callable[[datetime.date], Curve | None], reading: Reading, forms: Forms
) -> dict[datetime.date, Curve]:
    """Par rates are quotes of the index that today's curve has."""

    def read(index: str | None, source: FilePath, day: datetime.date) -> Curve:
        today = replace(reading, date=day)
        return curve_in(source, None, today, forms.curve_kind, forms.curve_unit, index, discounting(day))

    try:
        return _read(days, partial(read, index_of(own)))
    except NotQuotesError:
        return _read(days, partial(read, None))


def _add_rates(
    shifts: dict[datetime.date, dict[str, Any]],
    market: Market,
    files: Mapping[str, Days],
    reading: Reading,
    forms: Forms,
) -> str:
    """Returns what moves, in words."""
    curves: dict[str, dict[datetime.date, Curve]] = {}
    if "curve" in files:
        curves["curve"] = _curves(files["curve"], market.curve, lambda _: None, reading, forms)
    if "forward" in files:
        if market.forward_curve is None:
            raise InputError(
                "There is a history of forward curves, and the market has none. Give it (--forward-curve)."
            )
        discounting = curves["curve"].get if curves else market.curve.as_of
        curves["forward"] = _curves(files["forward"], market.forward_curve, discounting, reading, forms)
    moving = [market.curve] * ("curve" in files) + [market.forward_curve or market.curve]
    in_par = all(map(quotes_of, [*moving, *(curve for each in curves.values() for curve in each.values())]))
    field, change = ("par_rates", par_change) if in_par else ("rates", zero_change)
    changes = {role: _changes(_name(files[role]), each, change, _RATE_OUTLIERS) for role, each in curves.items()}
    for day, each in shifts.items():
        each[field] = _by_time(changes["curve"][day]) if "curve" in changes else 0.0
        if "forward" in changes:  # which takes the shared shift too
            each[f"forward_{field}"] = _less(_by_time(changes["forward"][day]), each[field])
    shared = ", which both curves share," * (market.forward_curve is not None and "forward" not in files)
    return ("par quotes" if in_par else "continuously compounded zero rates") + shared


def _add_volatilities(
    shifts: dict[datetime.date, dict[str, Any]], market: Market, days: Days, reading: Reading, forms: Forms
) -> str:
    own = quotes_in(market)
    if market.quotes is None or isinstance(own, HullWhite):
        raise InputError(
            "There is a history of volatilities, and the market has no quotes for it to move. Give today's "
            "(--swaptions, --caps or --caplets)."
        )
    kind = own.convention and own.convention.kind
    given: dict[str, Any] = {"kind": kind, "unit": forms.volatility_unit, **vars(reading)}
    given["shift"] = own.convention.shift if own.convention and kind == "shifted" else None
    reader: Callable[..., Quotes] = read_caplets
    if isinstance(own, SwaptionVolatilities):
        reader = partial(read_swaptions, currency=forms.currency)
    elif isinstance(own, CapVolatilities | CapSurface):
        period = own.period if isinstance(own, CapSurface) else float(own.tenor.accruals[0])
        reader = partial(read_caps, period=period, currency=forms.currency)
    quotes = _read(days, lambda source, day: reader(source, **given | {"date": day}))
    first = next(iter(quotes.values()))
    if any(each.convention != own.convention for each in quotes.values()):
        raise InputError(f"{_name(days)} has another kind of volatility than the market's. Use one kind for both.")
    if own.market and (past := getattr(first, "market", None)) and past.currency != own.market.currency:
        warn(f"{_name(days)} has {past.currency} volatilities, and the market's are {own.market.currency}'s. Check it.")
    limits = tuple(share * float(np.median(first.volatilities)) for share in _VOLATILITY_OUTLIERS)
    for day, change in _changes(_name(days), quotes, volatility_change, limits).items():
        if isinstance(own, SwaptionVolatilities) and len(change.moves) > 1:
            shifts[day]["swaption_volatilities"] = {move.place: move.value for move in change.moves}
        else:
            shifts[day]["volatilities"] = _by_time(change)
    return f"{kind or 'Black'} volatilities"
