"""The options that all commands share, and what they resolve to."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

from driftgrid.bounds.methods import GridMartingale, RegressionMartingale
from driftgrid.cli.report import FORMATS
from driftgrid.errors import InputError, warn
from driftgrid.factor.drift import DRIFTS
from driftgrid.files.deals import PRODUCTS
from driftgrid.files.forms.output import check_outputs
from driftgrid.files.forms.renaming import Renaming
from driftgrid.files.forms.table import located
from driftgrid.files.forms.values import parse_rate, parse_years
from driftgrid.grid.settings import DYNAMICS, Grid
from driftgrid.grid.solvers import SOLVERS
from driftgrid.market.convention import KINDS
from driftgrid.market.indices import INDICES
from driftgrid.montecarlo.settings import POLICIES, SAMPLINGS, SCHEMES, MonteCarlo
from driftgrid.numerics import checks
from driftgrid.products.barriers import KINDS as BARRIERS
from driftgrid.risk.repricer import SIMULATION

_Value = TypeVar("_Value")
GRID_OPTIONS = ("dynamics", "solver", "drift")
SIMULATION_OPTIONS = ("paths", "seed", "threads", "scheme", "measure", "sampling", "step", "exercise")
MARTINGALE_OPTIONS = ("paths", "seed", "threads", "step")
# Options that reach the library as arguments of the same name, which no column of a trades file has.
_ARGUMENTS = (*GRID_OPTIONS, *SIMULATION_OPTIONS, "shift", "mean_reversion", "factors", "correlation_decay", "workers")
_WORDINGS = {
    r"(--[\w-]+)(?:: rate)? is \S+, which means (\S+); it (must be .* in size\.) For .*": r"\1 is \2, and \3",
    r"^decay is (\S+) and long_term .*": r"--correlation-decay is \1. Give a rate of zero or more.",
    r"price\(deal, model, MonteCarlo\(\)\)": "driftgrid price --engine monte-carlo",
    r"shift=\S+ \((--shift \S+)\)": r"\1",
    r'smile="\w+" \((--smile \w+)\)': r"\1",
    r"Leave out the factors,": "Leave out --factors,",
    r"or give --caplets\.": "or give --max-caplets.",
    r"Use Andersen\(strategy=1\)": "Use --exercise andersen",
    r"Give a correlation decay, such as": "Add one, such as --correlation-decay",
    r"A correlation decay (has no effect on one factor\.) Ask for 2 factors": r"--correlation-decay \1 Add --factors 2",
}


def option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Format = Annotated[str | None, option("Output", "NAME", f"{', '.join(FORMATS)}. Default: as -o ends, or table.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.", rich_help_panel="Output")]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The shared options as typed. `with_shared_options` turns these fields into a command's parameters."""

    deals: Annotated[
        list[str], Argument(metavar="DEALS...", help="Trades files, or deals such as 8NC1: 8 years, callable from 1.")
    ]
    curve: Annotated[
        str,
        option("Market", "RATE|FILE[:NAME]", "The discount curve: a flat, continuously compounded rate, or a file."),
    ]
    forward_curve: Annotated[str | None, option("Market", "RATE|FILE[:NAME]", "The floating rates' curve.")] = None
    curve_index: Annotated[
        str | None, option("Market", "NAME", "The index whose swap quotes --curve holds, such as SOFR.")
    ] = None
    forward_curve_index: Annotated[
        str | None, option("Market", "NAME", "The index whose swap quotes --forward-curve holds, such as EURIBOR6M.")
    ] = None
    date: Annotated[str | None, option("Market", "DATE", "Today, which dates in files need.")] = None
    vol: Annotated[str | None, option("Market", "VOL", "One volatility for all caplets.")] = None
    caplets: Annotated[str | None, option("Market", "FILE", "Caplet volatilities by expiry.")] = None
    caps: Annotated[str | None, option("Market", "FILE", "Flat cap volatilities by maturity.")] = None
    swaptions: Annotated[str | None, option("Market", "VOL|FILE", "Swaption volatilities to calibrate to.")] = None
    hull_white: Annotated[
        str | None, option("Market", "VOL", "The short rate's normal volatility, such as 1% or 100bp.")
    ] = None
    vol_type: Annotated[
        str | None,
        option("Market", "NAME", f"{', '.join(KINDS)}. Caplets default to Black's formula at the model's shift."),
    ] = None
    quote_shift: Annotated[str | None, option("Market", "RATE", "Of shifted quotes. Default: --shift.")] = None
    curve_type: Annotated[
        str | None, option("Reading files", "NAME", "discount, zero, forward, par or par-semiannual.")
    ] = None
    curve_unit: Annotated[str | None, option("Reading files", "UNIT", "decimal, percent or bp.")] = None
    vol_unit: Annotated[str | None, option("Reading files", "UNIT", "decimal, percent, bp or 'bp per day'.")] = None
    column: Annotated[
        list[str] | None,
        option("Reading files", "HEADING=FIELD", "What a heading means, such as 'Nxt Call=first call', or 'X=ignore'."),
    ] = None
    cap_period: Annotated[str | None, option("Reading files", "TIME", "The length of the caps' caplets.")] = None
    currency: Annotated[str | None, option("Reading files", "CODE", "Which quotes to take from ORE data.")] = None
    date_order: Annotated[str | None, option("Reading files", "dmy|mdy", "For dates such as 03/04/2025.")] = None
    encoding: Annotated[str | None, option("Reading files", "NAME", "A code page, such as cp1251.")] = None
    mean_reversion: Annotated[
        str | None, option("Model", "RATE|fit", "Default 0. For two factors it may be '1% 30%'. fit needs --swaptions.")
    ] = None
    shift: Annotated[
        str | None,
        option("Model", "RATE|fit", "Rates stay above minus it. Default 3% if calibrated, or 0. fit needs a smile."),
    ] = None
    smile: Annotated[
        str | None,
        option("Model", "whole|strike", "Meet the swaptions at every strike, or (the default) at the deal's own."),
    ] = None
    factors: Annotated[int, option("Model", "N", "Default 1. The grid holds up to two.")] = 1
    correlation_decay: Annotated[
        str | None,
        option("Model", "RATE", "Factors from exp(-RATE × years apart). Without it, two fan out as in the paper."),
    ] = None
    strike: Annotated[str | None, option("Shorthand deals", "RATE", "Or ATM+50bp. Default ATM: the par rate.")] = None
    side: Annotated[str | None, option("Shorthand deals", "SIDE", "payer (the default) or receiver.")] = None
    notional: Annotated[str | None, option("Shorthand deals", "AMOUNT", "Default 1.")] = None
    product: Annotated[str | None, option("Shorthand deals", "NAME", f"{', '.join(PRODUCTS)}.")] = None
    index: Annotated[str | None, option("Shorthand deals", "NAME", f"{', '.join(INDICES)}.")] = None
    period: Annotated[
        str | None,
        option("Shorthand deals", "TIME", "Default 6M, or the index's. It also serves rows of a file that give none."),
    ] = None
    position: Annotated[str | None, option("Shorthand deals", "NAME", "long (the default) or short.")] = None
    exercise_dates: Annotated[str | None, option("Shorthand deals", "TIMES", "Such as '1 2 3'.")] = None
    spread: Annotated[
        str | None, option("Shorthand deals", "RATE", "Of a swaption, a trigger swap, or a ratchet or sticky cap.")
    ] = None
    barrier: Annotated[str | None, option("Shorthand deals", "RATE", "Of a barrier cap.")] = None
    kind: Annotated[str | None, option("Shorthand deals", "NAME", f"Of a barrier: {', '.join(BARRIERS)}.")] = None
    trigger: Annotated[str | None, option("Shorthand deals", "RATE", "Of a trigger swap.")] = None
    max_caplets: Annotated[str | None, option("Shorthand deals", "N", "How many of a flex cap's may pay.")] = None
    floor: Annotated[str | None, option("Shorthand deals", "RATE", "Of a reverse floater's coupon.")] = None
    target: Annotated[str | None, option("Shorthand deals", "RATE", "The sum of a TARN's coupons.")] = None
    leverage: Annotated[str | None, option("Shorthand deals", "N", "Of a TARN. Default 2.")] = None
    in_arrears: Annotated[
        bool | None, Option("--in-arrears", help="An FRA pays at its fixings.", rich_help_panel="Shorthand deals")
    ] = None
    mid_period: Annotated[
        bool | None,
        Option("--mid-period", help="A swap starts on the day of its call.", rich_help_panel="Shorthand deals"),
    ] = None
    american: Annotated[
        bool | None, Option("--american", help="Exercise on any day.", rich_help_panel="Shorthand deals")
    ] = None
    engine: Annotated[
        str | None, option("Model", "NAME", "grid or monte-carlo. Default: the grid, for every product that has one.")
    ] = None
    workers: Annotated[int | None, option("Books", "N", "Processes that share the trades. Default: all cores.")] = None
    scheduler: Annotated[
        str | None,
        option("Books", "ADDRESS", "A Dask scheduler that you trust, for the trades or a simulation's paths."),
    ] = None
    dynamics: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DYNAMICS)}.")] = None
    solver: Annotated[str | None, option("Grid", "NAME", f"{', '.join(SOLVERS)}.")] = None
    drift: Annotated[str | None, option("Grid", "NAME", f"{', '.join(DRIFTS)}. Default bridge.")] = None
    paths: Annotated[int | None, option("Simulation", "N", "Default 10000; 4096 to certify.")] = None
    seed: Annotated[int | None, option("Simulation", "N", "Default 1.")] = None
    threads: Annotated[int | None, option("Simulation", "N", "Default: all cores.")] = None
    scheme: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(SCHEMES)}.")] = None
    measure: Annotated[str | None, option("Simulation", "NAME|TIME", "spot, terminal, or a bond's maturity.")] = None
    sampling: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(SAMPLINGS)}.")] = None
    step: Annotated[str | None, option("Simulation", "TIME", "The longest step. Default 1Y; 6M to certify.")] = None
    exercise: Annotated[str | None, option("Simulation", "NAME", f"{', '.join(POLICIES)}.")] = None
    renaming: Renaming | None = None  # no option, but what `with_shared_options` makes of --column

    @property
    def simulates(self) -> bool:
        """Whether every trade is to be simulated."""
        engine = "grid" if self.engine is None else self.engine.lower()
        return checks.choice("--engine", engine, ("grid", "monte-carlo")) == "monte-carlo"

    def grid(self) -> Grid:
        """For prices, and under either engine for the calibration."""
        return Grid(**self.settings(*GRID_OPTIONS))

    def simulation(self) -> MonteCarlo:
        return MonteCarlo(**self.settings(*SIMULATION_OPTIONS))

    def martingale(self, grid: Grid) -> GridMartingale | RegressionMartingale:
        settings = self.settings(*MARTINGALE_OPTIONS)
        return GridMartingale(grid=grid, **settings) if self.factors <= 2 else RegressionMartingale(**settings)

    def without_a_grid(self) -> MonteCarlo | None:
        """The engine for deals that have no grid. None if the grid was asked for by name."""
        if self.engine is not None and not self.simulates:
            return None
        return replace(SIMULATION, **self.settings(*SIMULATION_OPTIONS))

    def files(self, *names: str) -> list[str]:
        """What these options name, leaving out flat rates and volatilities."""
        return [text for name in self.given(*names) if not is_a_number(text := getattr(self, name))]

    def settings(self, *names: str) -> dict[str, Any]:
        """The engines' keyword arguments, for those of the options that were given."""
        settings = {name: getattr(self, name) for name in self.given(*names)}
        for name, value in settings.items():
            if name == "step" or (name == "measure" and value[:1].isdigit()):
                settings[name] = self.parsed(name, parse_years)
            elif isinstance(value, str):
                settings[name] = value.lower()
        return settings

    def check_outputs(self, outputs: dict[str, Path | None], *other_inputs: str | None) -> None:
        market = (self.curve, self.forward_curve, self.caplets, self.caps, self.swaptions)
        check_outputs(outputs.items(), (*self.deals, *market, *other_inputs))

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def parsed(self, name: str, parse: Callable[[str], _Value]) -> _Value | None:
        """None if the option was not given."""
        with located(flag_of(name)):
            return None if (text := getattr(self, name)) is None else parse(text)

    def without(self, *names: str, idle_on: str, remedy: str = "Leave it out.") -> "Options":
        """The other options, with a warning for each of these that was given. A script may pass them to every run."""
        for name in self.given(*names):
            warn(f"{flag_of(name)} has no effect on {idle_on}. {remedy}")
        unset: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **unset)

    def reworded(self, message: str) -> str:
        """A message of the library's, with the command's options in place of Python's arguments."""
        for name in self.given(*_ARGUMENTS):
            message = re.sub(rf"(^|: ){name}(\[\d+\])? is ", rf"\1{flag_of(name)} is ", message)
        for pattern, wording in _WORDINGS.items():
            message = re.sub(pattern, wording, message)
        return message


def is_a_number(text: str) -> bool:
    try:
        parse_rate(text, float("inf"))
    except InputError:
        return False
    return not os.path.isfile(text)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _renaming(pairs: list[str] | None) -> Renaming | None:
    """One serves all of a run's files, so that it can tell which of its headings none of them had."""
    for pair in pairs or ():
        if "=" not in pair[1:]:
            raise InputError(f"--column is {pair!r:.60}. Write it like 'NXT_CALL_DT=first call', or 'Notes=ignore'.")
    return Renaming(dict(pair.rsplit("=", 1) for pair in pairs), shared=True) if pairs else None


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Options` in place of a command's first parameter."""
    shared = {name: each for name, each in inspect.signature(Options).parameters.items() if name != "renaming"}
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in shared}
        options = Options(**given, renaming=_renaming(given["column"]))
        try:
            command(options, **arguments)
        except InputError as error:
            raise InputError(options.reworded(str(error))) from None

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
