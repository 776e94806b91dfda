"""`driftgrid price`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from driftgrid import pricing
from driftgrid.cli.options import Options, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, run_trades
from driftgrid.cli.report import FORMATS, Column, money, report
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.numerics import checks
from driftgrid.products.deal import Deal

_COLUMNS = (
    Column("Trade", "id", numeric=False),
    Column("Strike", "strike", "{:.4%}".format),
    Column("Value", "value", money),
    Column("Value (bp)", "value_bp", "{:.2f}".format),
    Column("Standard error (bp)", "standard_error_bp", "{:.2f}".format),
    Column("Best European (bp)", "best_european_bp", "{:.2f}".format),
    Column("", "error", lambda _: "failed", numeric=False),
)


@with_shared_options
def price(
    options: Options,
    format: Annotated[str, option("Output", "NAME", f"{', '.join(FORMATS)}.")] = "table",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file.", rich_help_panel="Output")
    ] = None,
) -> None:
    """Price deals. For example: driftgrid price 8NC1 --curve 5% --vol 15%"""
    form, engine = checks.choice("--format", format.lower(), FORMATS), options.chosen_engine()

    def figures(deal: Deal, model: LiborMarketModel) -> dict[str, Any]:
        result, bp = pricing.price(deal, model, engine), 1e4 / deal.notional
        record = {"value": result.value, "value_bp": result.value * bp, "strike": deal.strike}
        if isinstance(result, MonteCarloResult):
            record |= {"standard_error": result.standard_error, "standard_error_bp": result.standard_error * bp}
        if form == "table":
            return record | {"best_european_bp": result.europeans.max() * bp}
        details = ("exercise_times", "europeans", "exercise_probabilities")
        return record | {name: getattr(result, name).tolist() for name in details}

    outcomes = run_trades(options, figures)
    records = [
        {"id": each.id} | ({"error": each.error} if each.result is None else each.result | {"warnings": each.warnings})
        for each in outcomes
    ]
    status = exit_status(outcomes)
    if status < 2 or (form != "table" and output is None):
        report(records, _COLUMNS, form, output)
    raise typer.Exit(status)
