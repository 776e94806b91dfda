"""The options that all commands share, and what they resolve to."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

from driftgrid.errors import InputError
from driftgrid.factor.drift import DRIFTS
from driftgrid.files.caplets import LARGEST_BARE_VOLATILITY, read_caplets
from driftgrid.files.curves import LARGEST_BARE_RATE, read_curve
from driftgrid.files.table import located
from driftgrid.files.trades import (
    DEFAULT_PERIOD,
    PRODUCTS,
    Trade,
    UnreadableTrade,
    parse_product,
    parse_shorthand,
    parse_side,
    parse_strike,
    read_trades,
)
from driftgrid.files.values import parse_number, parse_rate, parse_years
from driftgrid.grid.settings import DYNAMICS, Grid
from driftgrid.grid.solvers import SOLVERS
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.curve import Curve
from driftgrid.market.tenor import Tenor
from driftgrid.model.correlation import fanned_directions
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility

_Value = TypeVar("_Value")


def option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class Market:
    """What it takes to build a model on any trade's tenor."""

    curve: Curve
    volatility: float | CapletVolatilities
    mean_reversion: list[float]
    shift: float
    factors: int

    def model(self, tenor: Tenor) -> LiborMarketModel:
        volatility = SeparableVolatility.from_caplets(
            tenor,
            self.volatility if isinstance(self.volatility, float) else self.volatility.on(tenor),
            self.mean_reversion[0] if len(self.mean_reversion) == 1 else self.mean_reversion,
            directions=fanned_directions(tenor) if self.factors == 2 else None,
        )
        return LiborMarketModel(self.curve, volatility, self.shift)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The shared options as typed. `with_shared_options` turns these fields into a command's parameters."""

    deals: Annotated[
        list[str], Argument(metavar="DEALS...", help="Trades files, or deals such as 8NC1: 8 years, callable from 1.")
    ]
    curve: Annotated[str, option("Market", "RATE|FILE", "A flat, continuously compounded rate, or a curve file.")]
    vol: Annotated[str | None, option("Market", "VOL", "One (shifted) Black volatility for all caplets.")] = None
    caplets: Annotated[str | None, option("Market", "FILE", "(Shifted) Black volatilities by expiry.")] = None
    mean_reversion: Annotated[str, option("Model", "RATE", "Default 0. For two factors it may be '1% 30%'.")] = "0"
    shift: Annotated[str, option("Model", "RATE", "Forwards stay above minus the shift. Default 0.")] = "0"
    factors: Annotated[int, option("Model", "1|2", "Default 1. Two fan out over the deal, as in the paper.")] = 1
    strike: Annotated[str | None, option("Shorthand deals", "RATE", "Default ATM: the whole swap's par rate.")] = None
    side: Annotated[str | None, option("Shorthand deals", "SIDE", "payer (the default) or receiver.")] = None
    notional: Annotated[str | None, option("Shorthand deals", "AMOUNT", "Default 1.")] = None
    product: Annotated[str | None, option("Shorthand deals", "NAME", f"{', '.join(PRODUCTS)}.")] = None
    period: Annotated[
        str | None, option("Shorthand deals", "TIME", "Default 6M. It also serves rows of a file that give none.")
    ] = None
    dynamics: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DYNAMICS)}.")] = None
    solver: Annotated[str | None, option("Grid", "NAME", f"{', '.join(SOLVERS)}.")] = None
    drift: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DRIFTS)}. Default bridge.")] = None

    def trades(self) -> list[Trade | UnreadableTrade]:
        parsers: dict[str, Callable[[str], Any]] = {
            "strike": parse_strike,
            "side": parse_side,
            "notional": _parse_amount,
            "product": parse_product,
        }
        terms: dict[str, Any] = {name: self._parsed(name, parsers[name]) for name in self._given(*parsers)}
        if terms and not any(map(parse_shorthand, self.deals)):
            name = next(iter(terms))
            raise InputError(f"--{name} is for deals such as 8NC1. In a trades file, use the {name} column.")
        period = DEFAULT_PERIOD if self.period is None else self._parsed("period", parse_years)
        trades: list[Trade | UnreadableTrade] = []
        for text in self.deals:
            if span := parse_shorthand(text):
                trades.append(Trade(id=text, place=text, start=span[0], maturity=span[1], period=period, **terms))
            elif os.path.exists(text):
                trades += read_trades(text, period)
            else:
                raise InputError(f"{text!r} is neither a file nor a deal such as 8NC1 or 10NC6M. Check its spelling.")
        return trades

    def market(self) -> Market:
        if len(self._given("vol", "caplets")) != 1:
            raise InputError("Give exactly one source of volatility: --vol 15%, or --caplets FILE.")
        if self.factors not in (1, 2):
            raise InputError(f"--factors is {self.factors}, and a grid holds one or two. Pass 1 or 2.")
        reversions = self._parsed("mean_reversion", lambda text: [parse_rate(part, 0.4) for part in text.split()])
        if len(reversions) not in (1, self.factors):
            raise InputError(f"--mean-reversion has {len(reversions)} values. Give one, or one for each of --factors.")
        return Market(
            self._parsed("curve", _parse_curve),
            self._parsed("vol", _parse_volatility) if self.caplets is None else read_caplets(self.caplets),
            reversions,
            self._parsed("shift", lambda text: parse_rate(text, LARGEST_BARE_RATE)),
            self.factors,
        )

    def grid(self) -> Grid:
        return Grid(**{name: getattr(self, name).lower() for name in self._given("dynamics", "solver", "drift")})

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _parsed(self, name: str, parse: Callable[[str], _Value]) -> _Value:
        with located(f"--{name.replace('_', '-')}"):
            return parse(getattr(self, name))


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Options` in place of a command's first parameter."""
    shared = inspect.signature(Options).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        command(Options(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parse_curve(text: str) -> Curve:
    if not os.path.isfile(text):
        try:
            parse_rate(text, float("inf"))
        except InputError:
            pass
        else:
            return Curve.flat(parse_rate(text, LARGEST_BARE_RATE))
    return read_curve(text)


def _parse_volatility(text: str) -> float:
    return parse_rate(text, LARGEST_BARE_VOLATILITY)


def _parse_amount(text: str) -> float:
    return parse_number(text, None)
