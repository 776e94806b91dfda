"""`driftgrid price`."""

from typing import Any

from driftgrid import pricing
from driftgrid.cli.options import Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import finish, run_trades
from driftgrid.cli.report import Column, checked_format, money
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.products.deal import Deal

_COLUMNS = (
    Column("Strike", "strike", "{:.4%}".format),
    Column("Value", "value", money),
    Column("Value (bp)", "value_bp", "{:.2f}".format),
    Column("Standard error (bp)", "standard_error_bp", "{:.2f}".format),
    Column("Best European (bp)", "best_european_bp", "{:.2f}".format),
)


@with_shared_options
def price(options: Options, format: Format = "table", output: Output = None) -> None:
    """Price deals. For example: driftgrid price 8NC1 --curve 5% --vol 15%"""
    form, engine = checked_format(format), options.chosen_engine()

    def figures(deal: Deal, model: LiborMarketModel) -> dict[str, Any]:
        result, bp = pricing.price(deal, model, engine), 1e4 / deal.notional
        record = {"value": result.value, "value_bp": result.value * bp, "strike": deal.strike}
        if isinstance(result, MonteCarloResult):
            record |= {"standard_error": result.standard_error, "standard_error_bp": result.standard_error * bp}
        if form == "table":
            return record | {"best_european_bp": max(result.europeans.tolist(), key=abs, default=0.0) * bp}
        details = ("exercise_times", "europeans", "exercise_probabilities")
        return record | {name: getattr(result, name).tolist() for name in details}

    finish(run_trades(options, figures), _COLUMNS, form, output)
