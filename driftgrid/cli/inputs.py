"""From the shared options to trades and a market."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import SMILES, Market
from driftgrid.cli.options import Options, flag_of, is_a_number
from driftgrid.errors import InputError, warn
from driftgrid.files import terms
from driftgrid.files.deals import Trade, UnreadableTrade
from driftgrid.files.forms.sheets import split_path
from driftgrid.files.forms.table import Reading
from driftgrid.files.forms.values import LARGEST_BARE_RATE, parse_date, parse_rate, parse_time, parse_years
from driftgrid.files.rates.curves import curve_in
from driftgrid.files.trades import Listed, read_trades
from driftgrid.files.volatilities.caplets import LARGEST_BARE_VOLATILITY, read_caplets, read_caps
from driftgrid.files.volatilities.swaptions import read_swaptions
from driftgrid.grid.settings import Grid
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.convention import KINDS, Convention
from driftgrid.market.curve import Curve
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.indices import index_name
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics import checks

_LARGEST_BARE_NORMAL = 0.04
_SOURCES = ("vol", "caplets", "caps", "swaptions", "hull_white")


def reading_of(options: Options) -> Reading:
    order: Any = options.date_order and checks.choice("--date-order", options.date_order.lower(), ("dmy", "mdy"))
    return Reading(
        options.parsed("date", lambda text: parse_date(text, order)), order, options.encoding, options.renaming
    )


def trades_of(options: Options) -> list[Listed]:
    shared, period = _shorthand_terms(options), options.parsed("period", parse_years)
    trades: list[Listed] = []
    for text in options.deals:
        if span := terms.parse_shorthand(text):
            trade = Trade(id=text, place=text, start=span[0], maturity=span[1], **shared)
            if trade.product == "cancellable":  # a 10NC5 swap that can be cancelled runs from today
                trade.start, trade.first_call = 0.0, None if trade.exercise_dates else span[0]
            trades.append(trade)
        elif os.path.exists(split_path(text)[0]):
            trades += read_trades(text, None, reading_of(options))
        else:
            raise InputError(f"{text!r} is neither a file nor a deal such as 8NC1 or 10NC6M. Check its spelling.")
    if period is not None:
        readable = [trade for trade in trades if not isinstance(trade, UnreadableTrade)]
        if not (lacking := [trade for trade in readable if trade.period is None]) and len(readable) == len(trades):
            options.without("period", idle_on="trades that each have a period of their own")
        for each in lacking:
            each.period = period
    return trades


def _shorthand_terms(options: Options) -> dict[str, Any]:
    """As arguments of `Trade`."""
    order = reading_of(options).date_order
    common: dict[str, Callable[[str], Any]] = {
        "strike": terms.parse_strike,
        "side": terms.parse_side,
        "notional": terms.parse_amount,
        "product": terms.parse_product,
        "index": str,
        "position": terms.parse_position,
        "spread": partial(parse_rate, largest_bare=terms.LARGEST_BARE_SPREAD),
        "exercise_dates": lambda text: tuple(parse_time(each, order) for each in terms.split_calls(text, ".")),
    }
    others: dict[str, Callable[[str], Any]] = {
        **{name: partial(parse_rate, largest_bare=largest) for name, largest in terms.RATES.items()},
        "kind": terms.parse_kind,
        "max_caplets": terms.parse_count,
        "leverage": terms.parse_leverage,
        **dict.fromkeys(("in_arrears", "mid_period", "american"), bool),
    }

    def parsed(parsers: dict[str, Callable[[str], Any]]) -> dict[str, Any]:
        return {name.removeprefix("max_"): options.parsed(name, parsers[name]) for name in options.given(*parsers)}

    if (given := options.given(*common, *others)) and not any(map(terms.parse_shorthand, options.deals)):
        raise InputError(f"{flag_of(given[0])} is for deals such as 8NC1. In a trades file, use the {given[0]} column.")
    return parsed(common) | {"others": parsed(others) or None}


def market_of(options: Options, grid: Grid, *, has_swaps: bool = False) -> Market:
    """With `has_swaps`, some trade can be priced with no volatility."""
    reversion: Any = 0.0 if options.mean_reversion is None else "fit"
    if options.mean_reversion is not None and options.mean_reversion.lower() != "fit":
        reversion = options.parsed("mean_reversion", lambda text: [parse_rate(part, 0.4) for part in text.split()])
        if len(reversion) not in (1, options.factors):
            raise InputError(f"--mean-reversion has {len(reversion)} values. Give one, or one for each of --factors.")
        reversion = reversion[0] if len(reversion) == 1 else reversion
    index, forward_index = (options.parsed(name, index_name) for name in ("curve_index", "forward_curve_index"))
    if options.forward_curve is None:
        options.without("forward_curve_index", idle_on="a market with no --forward-curve")
    curve = options.parsed("curve", lambda text: _curve(text, options, index, None))
    assert curve is not None
    forward_curve = options.parsed("forward_curve", lambda text: _curve(text, options, forward_index, curve))
    shift: Any = options.parsed(
        "shift", lambda text: "fit" if text.lower() == "fit" else parse_rate(text, LARGEST_BARE_RATE)
    )
    return Market(
        curve,
        _quotes(options, None if shift == "fit" else shift, has_swaps),
        forward_curve=forward_curve,
        mean_reversion=reversion,
        shift=shift,
        factors=options.factors,
        correlation_decay=options.parsed("correlation_decay", lambda text: parse_rate(text, 2.0)),
        grid=grid,
        smile="strike" if options.smile is None else checks.choice("--smile", options.smile.lower(), SMILES),
    )


def _curve(text: str, options: Options, index: str | None, discounting: Curve | None) -> Curve:
    reading = reading_of(options)
    if is_a_number(text):
        if index is not None:
            raise InputError(f"{text} is a flat curve, and an index is for a file of swap quotes. Leave out {index}.")
        if text == options.curve and (options.forward_curve is None or is_a_number(options.forward_curve)):
            options.without("curve_type", "curve_unit", idle_on="a flat curve")
        flat = Curve.flat(parse_rate(text, LARGEST_BARE_RATE))
        return flat.as_of(reading.date) if reading.date else flat
    kind, unit = (each and each.lower() for each in (options.curve_type, options.curve_unit))
    return curve_in(text, None, reading, kind, unit, index, discounting)


def _quotes(options: Options, model_shift: float | None, may_need_none: bool) -> Quotes | float | None:
    if not (sources := options.given(*_SOURCES)) and may_need_none:
        options.without(
            "vol_type", "vol_unit", "quote_shift", "cap_period", "currency", idle_on="a run with no volatility"
        )
        return None
    if len(sources) != 1:
        raise InputError(
            "Give exactly one source of volatility: --vol 15%, --hull-white 1%, or --swaptions, --caps or "
            "--caplets FILE."
        )
    if sources == ["hull_white"]:
        if (options.vol_type or "normal").lower() != "normal":
            raise InputError(f"--vol-type is {options.vol_type}, and --hull-white is a normal volatility. Drop one.")
        options.without("vol_type", "vol_unit", "quote_shift", "cap_period", "currency", idle_on="--hull-white")
        return options.parsed("hull_white", lambda text: HullWhite(parse_rate(text, _LARGEST_BARE_NORMAL))) or 0.0
    (source,), unit = sources, options.vol_unit and options.vol_unit.lower()
    text, kind = (
        getattr(options, source),
        options.vol_type and checks.choice("--vol-type", options.vol_type.lower(), KINDS),
    )
    quote_shift = options.parsed("quote_shift", lambda text: parse_rate(text, LARGEST_BARE_RATE))
    if quote_shift is not None and kind != "shifted":
        raise InputError("--quote-shift is for shifted quotes. Add --vol-type shifted, or leave it out.")
    for name, served in (("cap_period", ["caps"]), ("currency", ["caps", "swaptions"])):
        if source not in served:
            options = options.without(name, idle_on=f"--{source}")

    def read(shift: float | None) -> Quotes | float:
        given = {"kind": kind, "shift": shift, "unit": unit, **vars(reading_of(options))}
        if source == "caplets":
            caplets = read_caplets(text, **given)
            if caplets.convention is None and model_shift:
                warn(
                    f"{text} is read as Black volatilities of the rate plus the shift of {model_shift:.2%}. If they "
                    "are not shifted, add --vol-type lognormal; if they are, --vol-type shifted."
                )
            return caplets
        if source == "caps":
            return read_caps(text, period=options.parsed("cap_period", parse_years), currency=options.currency, **given)
        if source == "swaptions" and not is_a_number(text):
            return read_swaptions(text, currency=options.currency, **given)
        options.without("vol_unit", "currency", idle_on="one volatility")
        if kind == "shifted" and shift is None:
            raise InputError("--vol-type is shifted, and there is no shift. Give it with --quote-shift.")
        flat = np.array([options.parsed(source, lambda text: parse_rate(text, LARGEST_BARE_VOLATILITY))])
        if not 0 <= flat[0] < MAX_VOLATILITY:
            raise InputError(f"--{source} is {text}. Give a volatility of 0 or more and under {MAX_VOLATILITY:.0%}.")
        if source == "swaptions":
            return SwaptionVolatilities([1], [1], flat, kind=kind or _kind_of(text), shift=shift)
        if kind is None and "bp" not in text.lower():
            if 0 < flat[0] < 0.03 and (model_shift or 0) <= 0.1:
                warn(f"--vol is {text}, which is read as Black's. If it is a normal volatility, add --vol-type normal.")
            return float(flat[0])
        convention = Convention.checked(kind or "normal", shift)
        convention.check_plausible(flat)
        return CapletVolatilities(np.zeros(1), flat, convention)

    if kind == "shifted" and quote_shift is None and model_shift is not None:
        with suppress(InputError):  # a file's own shift comes before the model's
            return read(None)
        return read(model_shift)
    return read(quote_shift)


def _kind_of(volatility: str) -> str:
    if "bp" not in volatility.lower():
        raise InputError(f"--swaptions is {volatility}, which may be normal or lognormal. Add --vol-type.")
    return "normal"
