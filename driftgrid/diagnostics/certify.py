"""The one entry point for bounds."""

from dataclasses import replace

from driftgrid.diagnostics.bounds import AndersenBroadie, Bounds, nested_bounds
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics import checks
from driftgrid.products.deal import Deal, rights_of


def certify(
    deal: Deal, model: LiborMarketModel, method: AndersenBroadie | None = None, *, seed: int | None = None
) -> Bounds:
    """Lower and upper bounds on the deal's price in the full model."""
    checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")
    checks.instance("model", model, LiborMarketModel, "a LiborMarketModel")
    method = method or AndersenBroadie()
    if seed is not None:
        method = replace(method, engine=replace(method.engine, seed=seed))
    return nested_bounds(rights_of(deal, model.tenor), model, method)
