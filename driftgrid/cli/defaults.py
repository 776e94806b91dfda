"""What the model's defaults do to the prices, where the user has left them to us."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from driftgrid.books.outcomes import Entry, outcome_of
from driftgrid.calibration.basket.levels import roughly
from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, fit_for, fitted_choices, quotes_in
from driftgrid.cli.options import Options
from driftgrid.errors import InputError
from driftgrid.files.bonds.trade import BondTrade
from driftgrid.files.deals import SWAP, Trade, is_a_swap
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.products.deal import Deal, contract_of, live_tenor, needs_no_volatility
from driftgrid.risk.repricer import default_price

_MOST_TRIED = 8  # trades, spread over the book
_USUAL_REVERSION = 0.03
_LOW_SHIFTS = (0.0, 0.01, 0.02)  # the first that the curve and the quotes allow is tried
MATERIAL = 0.01


class Effect(NamedTuple):
    """Of another choice on a trade's option."""

    choice: float
    change: float  # relative
    suggested: bool = False  # by the quotes


class Effects(NamedTuple):
    reversion: Effect | None
    shifts: list[Effect]  # a low one, and that of normal rates


def notes_on_defaults(options: Options, trades: Sequence[Entry], market: Market) -> Iterator[str]:
    """`trades` are those that were priced. One volatility for all caplets is a model, and needs no note."""
    quoted = options.vol is None or quotes_in(market).convention is not None
    smile = isinstance(market.quotes, SwaptionVolatilities) and market.quotes.has_smile
    reversion = options.mean_reversion is None and quoted
    shift = not (options.given("shift", "hull_white") or quotes_in(market).convention is None or smile)
    if not (reversion or shift) or market.quotes is None:
        return
    if not (trades := [trade for trade in trades if _has_an_option(trade, market)]):
        return
    sample = trades[:: -(-len(trades) // _MOST_TRIED)]
    with roughly():  # the base too, so that most of that error cancels
        tried = [outcome_of(partial(_effects, reversion, shift), market, trade) for trade in sample]
    found = [(each.id, each.result) for each in tried if each.result is not None]
    among = "" if len(sample) == 1 else f", the most of {len(sample)} trades tried"
    if reversion:
        yield _reversion_note([(name, each.reversion) for name, each in found if each.reversion], among)
    sizes = [max((abs(effect.change) for effect in each.shifts), default=0.0) for _, each in found]
    if max(sizes, default=0.0) > MATERIAL:
        name, (_, (*low, normal)) = found[sizes.index(max(sizes))]
        lower = "".join(f", and a shift of {each.choice:.0%} by {each.change:+.1%}" for each in low)
        yield (
            f"No --shift was given and the quotes have no smile, so a shift of {market.shift:.0%} was used. Normal "
            f"rates (--shift {normal.choice:.0%}) would change {name} by {normal.change:+.1%}{lower}{among}."
        )


def _has_an_option(trade: Entry, market: Market) -> bool:
    """Only a trade that may have none is resolved, since a book may be long."""
    if isinstance(trade, Trade) and trade.product == SWAP:
        return False
    is_marked = "exercised" in trade.terms if isinstance(trade, BondTrade) else is_a_swap(trade)
    return not (is_marked and outcome_of(lambda deal, _: needs_no_volatility(deal), market, trade).result)


def notes_on_fitted_choices(market: Market) -> Iterator[str]:
    """They are the market's, so one line serves the whole book."""
    with suppress(InputError):  # each trade has said why
        found = [f"a {name.replace('_', ' ')} of {value:.2%}" for name, value in fitted_choices(market).items()]
        if found:
            yield f"The quotes give {' and '.join(found)}, for every trade."


def _reversion_note(effects: list[tuple[str, Effect]], among: str) -> str:
    used = "No --mean-reversion was given, so a mean reversion of 0 was used."
    if not effects:
        return f"{used} It cannot be fitted here."
    name, effect = max(effects, key=lambda each: (each[1].suggested, abs(each[1].change)))
    change = f"would change {name} by {effect.change:+.1%}{among}"
    if effect.suggested:
        return f"{used} The quotes suggest {effect.choice:.1%} (--mean-reversion fit), which {change}."
    return f"{used} The quotes suggest none; {effect.choice:.0%} {change}."


def option_value(deal: Deal, fit: Fit, market: Market) -> float:
    """The value without the known flows, which no model moves."""
    known_flows = contract_of(deal, market.curve, market.forward_curve).known_flows
    return default_price(deal, fit.model, market.grid).value - known_flows


def _effects(reversion: bool, shift: bool, deal: Deal, market: Market) -> Effects:
    base = option_value(deal, fit_for(deal, market), market)
    if abs(base) < 1e-8 * deal.notional:  # a change relative to next to nothing says nothing
        return Effects(None, [])

    def effect(name: str, choices: Sequence[float | str]) -> list[Effect]:
        """Of the first choice that can be priced."""
        for choice in choices:
            with suppress(InputError):
                fit = fit_for(deal, replace(market, **{name: choice}))  # type: ignore[arg-type]
                change = option_value(deal, fit, market) / base - 1
                if isinstance(choice, str):
                    return [Effect(float(fit.setting.mean_reversion[0]), change, suggested=True)]
                return [Effect(choice, change)]
        return []

    other = effect("mean_reversion", ("fit", _USUAL_REVERSION)) if reversion else []
    normal = effect("shift", [int(100 / live_tenor(deal).accruals.max()) / 100]) if shift else []
    return Effects(other[0] if other else None, effect("shift", _LOW_SHIFTS) + normal if normal else [])
