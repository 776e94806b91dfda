"""The move from one market to another, as a straight line in zero rates and in volatility quotes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import Market, fitted_choices, quotes_in
from driftgrid.errors import InputError, warn
from driftgrid.market.curve import Curve, end_of, log_discounts_at, pillar_labels, pillars_of, with_log_shifts
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.numerics.arrays import Floats
from driftgrid.risk.greeks import BP
from driftgrid.risk.refits import days_later
from driftgrid.risk.result import Greeks
from driftgrid.risk.summaries import summed

CHOICES = ("mean_reversion", "shift")  # which may move. The others make another model
_SAME = ("smile", "factors", "correlation", "correlation_decay", "grid")


class CurveMove(NamedTuple):
    """Two curves on the pillars of both, so that neither is approximated."""

    start: Curve
    knots: Floats  # from 0
    shifts: Floats  # of the log discount factors at the knots
    end: Curve

    @classmethod
    def between(cls, first: Curve, end: Curve) -> "CurveMove":
        knots = np.union1d(0.0, np.append(pillars_of(first), pillars_of(end)))
        shifts = log_discounts_at(end, knots) - log_discounts_at(first, knots)
        is_flat = end_of(end) > pillars_of(end)[-1]  # such a curve cannot take the other's pillars
        start = with_log_shifts(first, knots, 0 * shifts) if is_flat else with_log_shifts(end, knots, -shifts)
        return cls(start, knots, shifts, end)

    def at(self, share: float) -> Curve:
        return with_log_shifts(self.start, self.knots, share * self.shifts)

    def effects(self, pillars: Floats, deltas: Floats) -> Floats:
        return np.asarray(deltas * -np.interp(pillars, self.knots, self.shifts) / pillars / BP)

    def by_pillar(self, pillars: Floats, deltas: Floats) -> dict[str, float]:
        """By the later curve's pillars. Another's effect is shared between its two neighbours."""
        own, effects = pillars_of(self.end), self.effects(pillars, deltas)
        places = np.interp(pillars, own, np.arange(len(own)))
        below, share = places.astype(np.int64), places % 1
        amounts = np.bincount(
            np.append(below, below + 1), np.append(effects * (1 - share), effects * share), len(own) + 1
        )
        return summed({label: each} for label, each in zip(pillar_labels(self.end), amounts[:-1].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class MarketMove:
    """Time passes first, then the mean reversion and the shift change, and then rates and quotes move together."""

    before: Market
    after: Market
    rolled: Market  # the earlier quotes and choices, on the later day
    choices: dict[str, Any]  # the later day's, where they differ
    curve: CurveMove
    forward_curve: CurveMove | None
    volatilities: Floats  # the earlier ones, at the later quotes' points

    @classmethod
    def between(cls, before: Market, after: Market) -> "MarketMove":
        days = _days_between(before, after)
        curve, forward_curve = before.curve, before.forward_curve
        if days:
            curve, forward_curve = days_later(curve, days), forward_curve and days_later(forward_curve, days)
        old, new = _choices_of(before), _choices_of(after)
        return cls(
            before,
            after,
            replace(before, curve=curve, forward_curve=forward_curve, **old),
            {name: new[name] for name in CHOICES if not np.array_equal(old[name], new[name])},
            CurveMove.between(curve, after.curve),
            CurveMove.between(forward_curve, after.forward_curve) if forward_curve and after.forward_curve else None,
            _read_like(quotes_in(before), quotes_in(after)),
        )

    def at(self, share: float) -> Market:
        if share not in self._markets:
            quotes = self.after.quotes and quotes_in(self.after).with_volatilities(
                self.volatilities + share * self._rises
            )
            forward_curve = self.forward_curve and self.forward_curve.at(share)
            self._markets[share] = replace(
                self.rolled, curve=self.curve.at(share), forward_curve=forward_curve, quotes=quotes, **self.choices
            )
        return self._markets[share]

    def rates_by_pillar(self, greeks: Greeks) -> dict[str, float]:
        amounts = self.curve.by_pillar(greeks.pillars, greeks.deltas)
        if self.forward_curve:
            forward = self.forward_curve.by_pillar(greeks.forward_pillars, greeks.forward_deltas)
            amounts |= {f"forward {label}": amount for label, amount in forward.items()}
        return amounts

    def volatility_by_quote(self, greeks: Greeks) -> dict[str, float]:
        if self.after.quotes is None:
            return {}
        convention = quotes_in(self.after).convention
        amounts = greeks.vegas * self._rises / (BP if convention and convention.kind == "normal" else 0.01)
        return summed({label: amount} for label, amount in zip(greeks.quotes, amounts.tolist(), strict=True))

    @cached_property
    def _rises(self) -> Floats:
        return quotes_in(self.after).volatilities - self.volatilities

    @cached_property
    def _markets(self) -> dict[float, Market]:
        """A book's trades share them."""
        return {}


def _choices_of(market: Market) -> dict[str, Any]:
    return {name: getattr(market, name) for name in CHOICES} | fitted_choices(market)


def _days_between(before: Market, after: Market) -> int:
    """It refuses two markets that no move joins."""
    for name in _SAME:
        if (old := getattr(before, name)) != (new := getattr(after, name)):
            raise InputError(f"{name} is {old!r:.60} before, and {new!r:.60} after. Use one model for both days.")
    for name, old, new in (
        ("a date", before.curve.date, after.curve.date),
        ("a forward curve", before.forward_curve, after.forward_curve),
        ("volatilities", before.quotes, after.quotes),
    ):
        if (old is None) != (new is None):
            raise InputError(
                f"Only the {'later' if old is None else 'earlier'} market has {name}. Give both or neither."
            )
    if (kinds := [_kind_of(quotes_in(each)) for each in (before, after)])[0] != kinds[1]:
        raise InputError(f"The volatilities are {kinds[0]} before, and {kinds[1]} after. Give both days the same kind.")
    first, last = before.curve.date, after.curve.date
    if first and last and last < first:
        raise InputError(f"The market before is of {first}, and the one after of {last}. Exchange them.")
    return (last - first).days if first and last else 0


def _kind_of(quotes: Quotes) -> str:
    convention = quotes.convention
    kind = "Black" if convention is None else convention.kind
    shift = f" by {convention.shift:.4%}" if convention and kind == "shifted" else ""
    absolute = " by strike" * (isinstance(quotes, SwaptionVolatilities) and quotes.absolute)
    return f"{type(quotes).__name__} ({kind}{shift}{absolute})"


def _read_like(old: Quotes, new: Quotes) -> Floats:
    """The old volatilities, at the new quotes' points."""
    if old.labels == new.labels:
        return old.volatilities
    if differing := sorted(set(old.labels) ^ set(new.labels)):
        warn(
            f"The days' volatilities are quoted at different points, such as {differing[0]}. The parts are by the "
            "later "
            "day's, and the effect of quoting other points is unexplained."
        )
    if isinstance(old, SwaptionVolatilities) and isinstance(new, SwaptionVolatilities):
        return old.at(new.expiries, new.tenors, new.strikes, 0.0)
    by_label = dict(zip(old.labels, old.volatilities.tolist(), strict=True))
    return np.array([by_label.get(*each) for each in zip(new.labels, new.volatilities.tolist(), strict=True)])
