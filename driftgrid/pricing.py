"""The one entry point for prices."""

from typing import overload

from driftgrid.contract.contract import Contract
from driftgrid.grid.result import GridResult, grid_price
from driftgrid.grid.settings import Grid
from driftgrid.model.coupons import has_coupon_options, with_coupon_options
from driftgrid.model.market_model import LiborMarketModel, with_forwards
from driftgrid.montecarlo.engine import simulated_price
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics import checks
from driftgrid.products.deal import Deal, contract_of, warn_of_a_lapsed_call
from driftgrid.products.resolution import as_deal, warn_of_unused_curve

_DEFAULT_ENGINE = Grid()


@overload
def price(deal: object, model: LiborMarketModel, engine: Grid | None = None) -> GridResult: ...
@overload
def price(deal: object, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult: ...
def price(
    deal: object, model: LiborMarketModel, engine: Grid | MonteCarlo | None = None
) -> GridResult | MonteCarloResult:
    """Today's value of a deal. The default engine is the grid, with settings chosen from the deal and the model.

    The model's tenor must hold all the deal's dates. Forwards after the deal's end play no part.
    A deal with dates, or a swaption of QuantLib's, is valued on the date of the model's curve.
    """
    in_years, contract = resolved(deal, model)
    if not isinstance(engine, MonteCarlo):
        engine = (
            _DEFAULT_ENGINE if engine is None else checks.instance("engine", engine, Grid, "Grid() or MonteCarlo()")
        )
    return price_of(in_years, contract, model, engine)


def price_of(
    deal: Deal, contract: Contract, model: LiborMarketModel, engine: Grid | MonteCarlo
) -> GridResult | MonteCarloResult:
    """Of a deal that has been `resolved`."""
    result = (
        simulated_price(deal, contract, model, engine)
        if isinstance(engine, MonteCarlo)
        else grid_price(deal, contract, model, engine)
    )
    warn_of_a_lapsed_call(deal, contract, result.value, (model.curve, model.forward_curve))
    return result


def resolved(deal: object, model: LiborMarketModel) -> tuple[Deal, Contract]:
    """The deal in years from today, and in the engines' form on the model's tenor."""
    checks.instance("model", model, LiborMarketModel, "a LiborMarketModel, such as a calibration's .model")
    in_years = as_deal(deal, model.curve)
    if in_years is not deal:
        warn_of_unused_curve(deal, model.curve, model.forward_curve)
    contract = contract_of(in_years, model.curve, model.forward_curve).on(model.tenor)
    if has_coupon_options(contract, model):
        with_forwards(model, "An option inside a coupon")
    return in_years, with_coupon_options(contract, model)
