"""`driftgrid boundary`."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.boundary_rows import rows_of
from driftgrid.cli.effects import in_a_comparison, in_a_price
from driftgrid.cli.options import Options, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, report
from driftgrid.errors import InputError, warn
from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.files.forms.output import write_picture
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel, marginals_of
from driftgrid.montecarlo.settings import LongstaffSchwartz, MonteCarlo
from driftgrid.numerics import checks
from driftgrid.numerics.deferred import figures
from driftgrid.plot import Result, boundary_levels, plot_boundary
from driftgrid.plot.boundary import draw_methods
from driftgrid.pricing import price
from driftgrid.products.deal import Deal, contract_of, exercisers_of
from driftgrid.products.resolution import as_bond

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TRADES = 24
_MOST_PANELS = 6  # more trades than this share one plot, where that can hold them
_ENDINGS = (".png", ".svg", ".pdf", ".csv", ".json")


@with_shared_options
def boundary(
    options: Options,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="A picture (.png, .svg, .pdf) or numbers (.csv, .json).", rich_help_panel="Output"
        ),
    ] = Path("boundary.png"),
    quantity: Annotated[str | None, option("Output", "NAME", "The swap's rate (the grid's default) or value.")] = None,
    compare: Annotated[
        bool,
        typer.Option("--compare", help="Both dynamics, and the simulation with its band.", rich_help_panel="Output"),
    ] = False,
) -> None:
    """Draw exercise boundaries. For example: driftgrid boundary 8NC1 --curve 5% --vol 15% -o boundary.png"""
    form = checks.choice(f"The ending of {output}", output.suffix.lower(), _ENDINGS)[1:]
    options.check_outputs({"-o": output})
    quantity = quantity and checks.choice("--quantity", quantity.lower(), ("rate", "value"))
    with saying_warnings():
        options = options.without("workers", "scheduler", idle_on="a boundary")
        if compare:
            options = options.without("engine", "dynamics", idle_on="--compare, which takes each in turn")
        if quantity and form in DATA_FORMATS:
            warn("--quantity has no effect on a file of numbers, which holds all that there are. Leave it out.")
            quantity = None
    job = partial(_boundaries, _engines(options, compare), quantity)
    outcomes = run_trades(options, in_a_comparison if compare else in_a_price, job, most=MAX_TRADES, alone=True)
    if trades := [(each.id, each.result) for each in outcomes if each.result is not None]:
        with saying_warnings():
            if form in DATA_FORMATS:
                report([row for trade in trades for row in rows_of(*trade)], (), form, output)
            else:
                write_picture(output, _picture(trades, quantity, compare))
        print(f"Wrote {output}")
    raise typer.Exit(exit_status(outcomes))


def _engines(options: Options, compare: bool) -> list[Grid | MonteCarlo]:
    if not compare:
        return [options.simulation() if options.simulates else options.grid()]
    simulation = options.simulation()
    if options.exercise is None:  # with several factors, the default basis has no boundary in the swap's value
        simulation = replace(simulation, exercise=LongstaffSchwartz(basis="swap-value"))
    return [options.grid(), replace(options.grid(), dynamics="single-step"), simulation]


def _boundaries(
    engines: list[Grid | MonteCarlo], quantity: str | None, deal: Deal, market: Market
) -> dict[str, Result]:
    """By the name of the method."""
    if (bond := as_bond(deal)) and not len(bond.rights.times):
        raise InputError("The bond can no longer be called or put, so it has no exercise boundary. Leave it out.")
    if exercisers_of(deal, contract_of(deal, market.curve, market.forward_curve)) is None:
        raise InputError(
            "The deal delivers no swap, so it has no exercise boundary. Draw a swaption, a bond, a cap or a floor."
        )
    model = fit_for(deal, market).model
    named = {_name(engine, model): engine for engine in engines}
    results: dict[str, Result] = {name: price(deal, model, engine) for name, engine in named.items()}
    first, *others = results.values()
    if unseen := sum(not np.isfinite(levels).any() for levels in boundary_levels(first, quantity)[0]):
        warn(f"At {unseen} dates the decision is the same in every state within reach, so they have no boundary.")
    if others and results["Simulation"].exercise_boundary_values is None:
        warn("The simulation's policy is no threshold in the swap's value, so it has no boundary and is left out.")
        del results["Simulation"]
    return results


def _name(engine: Grid | MonteCarlo, model: LiborMarketModel) -> str:
    """The whole-smile model has no drift, so its two dynamics are one."""
    if isinstance(engine, MonteCarlo):
        return "Simulation"
    return "Grid" if marginals_of(model) is not None else engine.dynamics.replace("-", " ").capitalize()


def _picture(trades: list[tuple[str, dict[str, Result]]], quantity: str | None, compare: bool) -> "Figure":
    firsts = [next(iter(results.values())) for _, results in trades]
    in_two_factors = any(isinstance(each.exercise_boundary_values, tuple) for each in firsts)
    apart = compare or in_two_factors or (len(trades) <= _MOST_PANELS and isinstance(firsts[0], GridResult))
    panels = len(trades) if apart else 1
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    figure = figures.Figure(figsize=(7 * columns, 4.8 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    for index, (name, results) in enumerate(trades):
        ax = axes[index % panels]
        if compare:
            draw_methods(ax, results, quantity or "rate")
        else:
            plot_boundary(firsts[index], ax, quantity=quantity, label=None if apart else name)
        if apart:
            give_fonts([ax.set_title(as_text(name))])
    if not apart and (legend := axes[0].get_legend()) is not None:
        box = legend.get_window_extent()
        if box.x0 >= axes[0].get_window_extent().x1:  # a legend beside the plot takes room of its own
            figure.set_size_inches(7 + box.width / figure.dpi, max(4.8, 0.8 + box.height / figure.dpi))
    return figure
