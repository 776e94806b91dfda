"""The one entry point for bounds."""

from dataclasses import replace

from driftgrid.diagnostics.bounds import AndersenBroadie, Bounds, GridMartingale, martingale_bounds, nested_bounds
from driftgrid.errors import InputError
from driftgrid.model.market_model import SIMULATE, LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.numerics import checks
from driftgrid.products.coupons import CouponDeal
from driftgrid.products.deal import Deal, rights_of


def certify(
    deal: Deal,
    model: LiborMarketModel,
    method: GridMartingale | AndersenBroadie | None = None,
    *,
    seed: int | None = None,
) -> Bounds:
    """Lower and upper bounds on the deal's price in the full model.

    The default method is the grid's martingale, or nested simulation for a model that no grid holds.
    """
    checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")
    checks.instance("model", model, LiborMarketModel, "a LiborMarketModel")
    if isinstance(deal, CouponDeal):
        raise InputError(f"A {type(deal).__name__} holds no choice, so it needs no bounds. {SIMULATE}")
    rights, volatility = rights_of(deal, model.tenor), model.volatility
    if method is None:
        on_a_grid = isinstance(volatility, SeparableVolatility) and volatility.factors <= 2 and model.elasticity == 1
        method = GridMartingale() if on_a_grid else AndersenBroadie()
    if isinstance(method, GridMartingale):
        return martingale_bounds(rights, model, method if seed is None else replace(method, seed=seed))
    if not isinstance(method, AndersenBroadie):
        raise InputError(f"method is {method!r:.60}. Pass GridMartingale() or AndersenBroadie(), or leave it out.")
    engine = method.engine if seed is None else replace(method.engine, seed=seed)
    return nested_bounds(rights, model, replace(method, engine=engine))
