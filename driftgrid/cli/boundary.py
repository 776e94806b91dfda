"""`driftgrid boundary`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.effects import in_a_price
from driftgrid.cli.options import Options, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, run_trades, saying_warnings
from driftgrid.errors import InputError, warn
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.grid.settings import Grid
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics import checks
from driftgrid.numerics.deferred import figures
from driftgrid.plot import Result, boundary_levels, plot_boundary
from driftgrid.pricing import price
from driftgrid.products.deal import Deal, contract_of, exercisers_of
from driftgrid.products.resolution import as_bond

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TRADES = 24


@with_shared_options
def boundary(
    options: Options,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The picture: .png, .svg or .pdf.", rich_help_panel="Output")
    ] = Path("boundary.png"),
    quantity: Annotated[str | None, option("Output", "NAME", "The swap's rate (the grid's default) or value.")] = None,
) -> None:
    """Draw exercise boundaries. For example: driftgrid boundary 8NC1 --curve 5% --vol 15% -o boundary.png"""
    check_picture_name(output)
    options.check_outputs({"-o": output})
    engine = options.simulation() if options.simulates else options.grid()
    quantity = quantity and checks.choice("--quantity", quantity.lower(), ("rate", "value"))

    with saying_warnings():
        options = options.without("workers", "scheduler", idle_on="a picture")
    outcomes = run_trades(options, in_a_price, partial(_with_boundary, engine, quantity), most=MAX_TRADES, alone=True)
    if results := [(each.id, each.result) for each in outcomes if each.result is not None]:
        with saying_warnings():
            write_picture(output, _picture(results, quantity, options.factors if isinstance(engine, Grid) else 1))
        print(f"Wrote {output}")
    raise typer.Exit(exit_status(outcomes))


def _with_boundary(engine: Grid | MonteCarlo, quantity: str | None, deal: Deal, market: Market) -> Result:
    if (bond := as_bond(deal)) and not len(bond.rights.times):
        raise InputError("The bond can no longer be called or put, so it has no exercise boundary. Leave it out.")
    if exercisers_of(deal, contract_of(deal, market.curve, market.forward_curve)) is None:
        raise InputError(
            "The deal delivers no swap, so it has no exercise boundary. Draw a swaption, a bond, a cap or a floor."
        )
    result = price(deal, fit_for(deal, market).model, engine)
    if unseen := sum(not np.isfinite(levels).any() for levels in boundary_levels(result, quantity)[0]):
        warn(f"At {unseen} dates the decision is the same in every state within reach, so no boundary is drawn.")
    return result


def _picture(results: list[tuple[str, Result]], quantity: str | None, factors: int) -> "Figure":
    panels = 1 if factors == 1 else len(results)
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    figure = figures.Figure(figsize=(7 * columns, 4.4 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    for index, (name, result) in enumerate(results):
        plot_boundary(result, axes[index % panels], quantity=quantity, label=name)
    if panels == 1 and (legend := axes[0].get_legend()) is not None:
        box = legend.get_window_extent()
        if box.x0 >= axes[0].get_window_extent().x1:  # a legend beside the plot takes room of its own
            figure.set_size_inches(7 + box.width / figure.dpi, max(4.4, 0.8 + box.height / figure.dpi))
    return figure
