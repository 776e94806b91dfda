"""A trade's calls and puts that are soon to be decided."""

import datetime
import math
from typing import Any

import numpy as np

from driftgrid.contract.events import ISSUER
from driftgrid.errors import InputError, warn
from driftgrid.grid.outlook import Outlook
from driftgrid.grid.result import GridResult, choosers_of, outlooks_of, redeemers_of
from driftgrid.products.deal import date_of

DAYS_AHEAD = 30


def coming_calls(result: GridResult) -> list[dict[str, Any]]:
    """A row for each decision of the next days. An American's window has one, with the chance of all those days."""
    days = np.rint(365 * result.exercise_times)
    if not len(days) or days[0] > DAYS_AHEAD or (choosers := choosers_of(result)) is None:
        return []
    try:
        (deal, outlooks), chances = outlooks_of(result), result.exercise_probabilities
    except InputError as error:  # a boundary needs a wider mesh than the price, which stands
        warn(f"The calls of the next {DAYS_AHEAD} days are not listed: {error}")
        return []
    today, sides, rows = date_of(deal), redeemers_of(result), list[dict[str, Any]]()
    windows = dict[float, dict[str, Any]]()
    on_any_day = {chooser for chooser, each in zip(choosers.tolist(), outlooks, strict=True) if each.lead}
    for j in np.flatnonzero(days <= DAYS_AHEAD).tolist():
        outlook, chooser = outlooks[j], choosers.item(j)
        if chooser in windows:
            windows[chooser]["probability"] += chances.item(j)
            continue
        row: dict[str, Any] = {"date": (today + datetime.timedelta(days.item(j))).isoformat()} if today else {}
        row |= {
            "days": int(days[j]),
            "right": "call" if sides is None or sides[j] == ISSUER else "put",
            "position": "long" if chooser > 0 else "short",
            "american": chooser in on_any_day,
            "exercise": "above" if outlook.exercises_above else "below",
            "boundary": _likeliest_boundary(outlook),
            "forward_swap_rate": outlook.forward.rates.item(),
            "probability": chances.item(j),
        }
        rows.append(row)
        if row["american"]:
            windows[chooser] = row
    return rows


def _likeliest_boundary(outlook: Outlook) -> float | None:
    """In two factors it is a curve, and this is its point nearest to today's. None if it is out of reach."""
    if not len(rates := outlook.boundary.rates):
        return None
    distances = outlook.distances if outlook.time > 0 else np.linalg.norm(outlook.states, axis=1)
    return rate if math.isfinite(rate := rates.item(distances.argmin())) else None
