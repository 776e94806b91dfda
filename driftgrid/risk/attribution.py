"""A deal's change in value between two markets, in parts.

With V(s) the later deal's value a share s of the way along the market's move, rates and volatility are V'(0), and the
second order is the integral of V'(s) - V'(0) by the trapezium rule. Every V' comes from the Greeks and none from the
closing value, so what is left tests them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from driftgrid.calibration.market import Market, fit_for
from driftgrid.errors import collected_warnings, warn
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.products.calls import when
from driftgrid.products.deal import Deal, live_tenor
from driftgrid.products.resolution import as_bond
from driftgrid.products.two_days import TwoDays
from driftgrid.risk.greeks import BP, greeks_by
from driftgrid.risk.market_move import MarketMove
from driftgrid.risk.repricer import Repricer

PARTS = ("cash", "theta", "rates", "volatility", "second_order", "unexplained")
_TOLERANCE, _MOST_HALVINGS = 1e-3, 9
_NEGLIGIBLE, _MORE_THAN_DECAY = 1e-8, 5e-4  # of the notional


def attribution(days: TwoDays, move: MarketMove, without_a_grid: MonteCarlo | None) -> dict[str, Any]:
    fits_shift = "fit" in (move.before.shift, move.after.shift)

    def priced(deal: Deal, market: Market) -> Repricer:
        if fits_shift and isinstance(market.shift, float):  # a fitted shift stops at the deal's Gaussian limit
            market = replace(market, shift=min(market.shift, 1 / float(live_tenor(deal).accruals.max())))
        return Repricer(deal, market, fit_for(deal, market), without_a_grid=without_a_grid)

    def value(deal: Deal | None, market: Market) -> float:
        return priced(deal, market).value if deal else 0.0

    def effects(share: float) -> tuple[dict[str, float], dict[str, float]]:
        greeks = greeks_by(priced(deal or days.earlier, move.at(share)), BP)
        return move.rates_by_pillar(greeks), move.volatility_by_quote(greeks)

    def slope(share: float) -> float:
        return sum(sum(each.values()) for each in effects(share))

    deal, received = days.later
    closing, opening = value(deal, move.after), priced(days.earlier, move.before)
    by_pillar: dict[str, float] = {}
    by_quote: dict[str, float] = {}
    with collected_warnings():  # the two days' own prices have given them
        so_far, market, second_order = value(deal, move.rolled), move.rolled, 0.0
        aged = value(days.expected.deal, move.rolled) + days.expected.received if days.expected else so_far + received
        if deal:
            by_pillar, by_quote = effects(0.0)
            rates, volatility = sum(by_pillar.values()), sum(by_quote.values())
            halvings = 0 if opening.standard_error else _MOST_HALVINGS  # a simulation's noise would never settle
            size = max(abs(rates) + abs(volatility), _NEGLIGIBLE * deal.notional)
            second_order = _integral(slope, rates + volatility, size, halvings) - (rates + volatility)
        if days.expected:
            by_pillar["fixings"] = so_far + received - aged
        for name, choice in move.choices.items():
            market = replace(market, **{name: choice})
            by_quote[name] = (moved := value(deal, market)) - so_far
            so_far = moved
    if days.settled_in_cash:
        closing, received = 0.0, received + closing
    change, theta = closing - opening.value, aged - opening.value
    _warn_of_a_passed_right(days, move, theta)
    known = [0.0 - received, theta, sum(by_pillar.values(), 0.0), sum(by_quote.values(), 0.0), second_order]
    record: dict[str, Any] = {"change": change, **dict(zip(PARTS, [*known, change - sum(known)], strict=True))}
    record |= {"value_before": opening.value, "value_after": closing}
    if days.compounded_so_far is not None:
        record["current_rate_before"] = days.compounded_so_far
    if opening.standard_error is not None:
        record |= {"standard_error": opening.standard_error, "engine": "monte-carlo"}
    return record | {"rates_by_pillar": by_pillar, "volatility_by_quote": by_quote}


def _integral(slope: Callable[[float], float], first: float, size: float, halvings: int) -> float:
    """From 0 to 1. A step is halved while that matters, as it does where the move crosses an exercise boundary."""
    last = slope(1.0)
    tolerance = _TOLERANCE * max(size, abs(last - first) / 10)

    def over(start: float, end: float, at_start: float, at_end: float, left: int) -> float:
        middle, width = (start + end) / 2, end - start
        at_middle = slope(middle)
        correction = width * (at_middle - (at_start + at_end) / 2) / 2
        if abs(correction) <= tolerance or not left:
            return width * (at_start + at_end) / 2 + correction
        return over(start, middle, at_start, at_middle, left - 1) + over(middle, end, at_middle, at_end, left - 1)

    return over(0.0, 1.0, first, last, halvings)


def _warn_of_a_passed_right(days: TwoDays, move: MarketMove, theta: float) -> None:
    bond, first, last = as_bond(days.earlier), move.before.curve.date, move.after.curve.date
    later = as_bond(days.later.deal) if days.later.deal else None
    if not (bond and bond.date and first and last and len(bond.rights.times)) or not later or later.is_exercised:
        return
    elapsed, decision = (last - first).days / 365, bond.rights.times[0] - bond.notice
    if decision < elapsed - 0.5 / 365 and abs(theta) > (_MORE_THAN_DECAY + 0.1 * elapsed) * bond.notional:
        warn(
            f"A call or put that was worth using was to be decided {when(decision, first)}. The bond is taken to go "
            "on, and theta holds the gain or loss from that. If it was redeemed, mark it as exercised."
        )
