"""The one entry point for prices."""

from typing import overload

from driftgrid.grid.coupon_result import CouponResult
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics import checks
from driftgrid.products.coupons import ChoiceDeal, CouponDeal
from driftgrid.products.deal import Deal, rights_in
from driftgrid.products.resolution import as_deal, warn_of_unused_curve
from driftgrid.products.rights import Rights

_DEFAULT_ENGINE = Grid()


@overload
def price(deal: CouponDeal, model: LiborMarketModel, engine: Grid | None = None) -> CouponResult: ...  # type: ignore[overload-overlap]
@overload
def price(deal: object, model: LiborMarketModel, engine: Grid | None = None) -> GridResult: ...
@overload
def price(deal: object, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult: ...
def price(
    deal: object, model: LiborMarketModel, engine: Grid | MonteCarlo | None = None
) -> GridResult | CouponResult | MonteCarloResult:
    """Today's value of a deal. The default engine is the grid, with settings chosen from the deal and the model.

    The model's tenor must hold all the deal's dates. Forwards after the deal's end play no part.
    A DatedSwaption, or a swaption of QuantLib's, is valued on the date of the model's curve.
    """
    deal, rights = resolved(deal, model)
    if isinstance(engine, MonteCarlo):
        from driftgrid.montecarlo.choices import simulated_choices
        from driftgrid.montecarlo.coupons import simulated_coupons
        from driftgrid.montecarlo.engine import simulated_price

        if isinstance(deal, ChoiceDeal):
            return simulated_choices(deal, rights, model, engine)
        if isinstance(deal, CouponDeal):
            return simulated_coupons(deal, rights, model, engine)
        return simulated_price(rights, model, engine)
    grid = _DEFAULT_ENGINE if engine is None else checks.instance("engine", engine, Grid, "Grid() or MonteCarlo()")
    return CouponResult(deal, rights, model, grid) if isinstance(deal, CouponDeal) else GridResult(rights, model, grid)


def resolved(deal: object, model: LiborMarketModel) -> tuple[Deal, Rights]:
    """The deal in years from today, and in the engines' form on the model's tenor."""
    checks.instance("model", model, LiborMarketModel, "a LiborMarketModel, such as a calibration's .model")
    in_years = as_deal(deal, model.curve)
    warn_of_unused_curve(deal, model.curve, model.forward_curve)
    return in_years, rights_in(in_years, model.curve, model.forward_curve).on(model.tenor)
