"""The options that all commands share, and what they resolve to."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from typer import Argument, Option

from driftgrid.cli.report import FORMATS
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
from driftgrid.market.tenor import MAX_PERIODS, Tenor
from driftgrid.model.correlation import exponential_correlation, fanned_directions, principal_components
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.montecarlo.settings import POLICIES, SAMPLINGS, SCHEMES, MonteCarlo
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_Value = TypeVar("_Value")
_GRID_OPTIONS = ("dynamics", "solver", "drift")
_SIMULATION_OPTIONS = ("paths", "seed", "threads", "scheme", "measure", "sampling", "step", "exercise")


def option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Format = Annotated[str, option("Output", "NAME", f"{', '.join(FORMATS)}.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.", rich_help_panel="Output")]


@dataclass(frozen=True)
class Market:
    """What it takes to build a model on any trade's tenor."""

    curve: Curve
    volatility: float | CapletVolatilities
    mean_reversion: list[float]
    shift: float
    factors: int
    correlation_decay: float | None

    def directions(self, tenor: Tenor) -> Floats | None:
        if self.correlation_decay is None:
            return fanned_directions(tenor) if self.factors == 2 else None
        found = principal_components(
            exponential_correlation(tenor, self.correlation_decay), min(self.factors, tenor.periods)
        )
        return np.pad(found, [(0, 0), (0, self.factors - found.shape[1])])

    def model(self, tenor: Tenor) -> LiborMarketModel:
        volatility = SeparableVolatility.from_caplets(
            tenor,
            self.volatility if isinstance(self.volatility, float) else self.volatility.on(tenor),
            self.mean_reversion[0] if len(self.mean_reversion) == 1 else self.mean_reversion,
            directions=self.directions(tenor),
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
    factors: Annotated[int, option("Model", "N", "Default 1. The grid holds up to two.")] = 1
    correlation_decay: Annotated[
        str | None,
        option("Model", "RATE", "Factors from exp(-RATE × years apart). Without it, two fan out as in the paper."),
    ] = None
    strike: Annotated[str | None, option("Shorthand deals", "RATE", "Default ATM: the whole swap's par rate.")] = None
    side: Annotated[str | None, option("Shorthand deals", "SIDE", "payer (the default) or receiver.")] = None
    notional: Annotated[str | None, option("Shorthand deals", "AMOUNT", "Default 1.")] = None
    product: Annotated[str | None, option("Shorthand deals", "NAME", f"{', '.join(PRODUCTS)}.")] = None
    period: Annotated[
        str | None, option("Shorthand deals", "TIME", "Default 6M. It also serves rows of a file that give none.")
    ] = None
    engine: Annotated[str, option("Model", "NAME", "grid (the default) or monte-carlo.")] = "grid"
    dynamics: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DYNAMICS)}.")] = None
    solver: Annotated[str | None, option("Grid", "NAME", f"{', '.join(SOLVERS)}.")] = None
    drift: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DRIFTS)}. Default bridge.")] = None
    paths: Annotated[int | None, option("Simulation", "N", "Default 10000; 4096 to certify.")] = None
    seed: Annotated[int | None, option("Simulation", "N", "Default 1.")] = None
    threads: Annotated[int | None, option("Simulation", "N", "Default: all cores.")] = None
    scheme: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(SCHEMES)}.")] = None
    measure: Annotated[str | None, option("Simulation", "NAME|TIME", "spot, terminal, or a bond's maturity.")] = None
    sampling: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(SAMPLINGS)}.")] = None
    step: Annotated[str | None, option("Simulation", "TIME", "The longest time step. Default: a period.")] = None
    exercise: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(POLICIES)}.")] = None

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
        checks.whole("--factors", self.factors, 1, MAX_PERIODS)
        if self.factors > 2 and self.correlation_decay is None:
            raise InputError(f"--factors is {self.factors}, which needs a correlation. Add --correlation-decay 10%.")
        if self.factors == 1 and self.correlation_decay is not None:
            raise InputError("--correlation-decay has no effect on one factor. Add --factors 2, or leave it out.")
        reversions = self._parsed("mean_reversion", lambda text: [parse_rate(part, 0.4) for part in text.split()])
        if len(reversions) not in (1, self.factors):
            raise InputError(f"--mean-reversion has {len(reversions)} values. Give one, or one for each of --factors.")
        return Market(
            self._parsed("curve", _parse_curve),
            self._parsed("vol", _parse_volatility) if self.caplets is None else read_caplets(self.caplets),
            reversions,
            self._parsed("shift", lambda text: parse_rate(text, LARGEST_BARE_RATE)),
            self.factors,
            None if self.correlation_decay is None else self._parsed("correlation_decay", lambda t: parse_rate(t, 2.0)),
        )

    def chosen_engine(self, shared: tuple[str, ...] = ()) -> Grid | MonteCarlo:
        """`shared` names simulation options that the command uses with a grid too."""
        simulated = checks.choice("--engine", self.engine.lower(), ("grid", "monte-carlo")) == "monte-carlo"
        for name in self._given(*(_GRID_OPTIONS if simulated else sorted({*_SIMULATION_OPTIONS} - {*shared}))):
            other = "grid" if simulated else "monte-carlo"
            raise InputError(f"--{name} has no effect on this engine. Leave it out, or pass --engine {other}.")
        return MonteCarlo(**self.settings(*_SIMULATION_OPTIONS)) if simulated else Grid(**self.settings(*_GRID_OPTIONS))

    def settings(self, *names: str) -> dict[str, Any]:
        """The engines' keyword arguments, for those of the options that were given."""
        settings = {name: getattr(self, name) for name in self._given(*names)}
        for name, value in settings.items():
            if name == "step" or (name == "measure" and value[:1].isdigit()):
                settings[name] = self._parsed(name, parse_years)
            elif isinstance(value, str):
                settings[name] = value.lower()
        return settings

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
