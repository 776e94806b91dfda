"""The one entry point for bounds."""

from dataclasses import replace

from driftgrid.bounds.methods import (
    Bounds,
    GridMartingale,
    Method,
    RegressionMartingale,
    martingale_bounds,
    nested_bounds,
    regression_bounds,
    without_choice,
)
from driftgrid.errors import InputError
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.montecarlo.statistics import Estimate
from driftgrid.pricing import resolved


def certify(
    deal: object,
    model: LiborMarketModel,
    method: Method | None = None,
    *,
    seed: int | None = None,
) -> Bounds:
    """Lower and upper bounds on the deal's price in the full model.

    The default method is the grid's martingale, or a regression's for a model that no grid holds.
    """
    in_years, contract = resolved(deal, model)
    volatility = model.volatility
    if method is None:
        on_a_grid = isinstance(volatility, SeparableVolatility) and volatility.factors <= 2 and model.elasticity == 1
        method = GridMartingale() if on_a_grid else RegressionMartingale()
    if not isinstance(method, Method):
        raise InputError(
            f"method is {method!r:.60}. Pass GridMartingale(), RegressionMartingale() or AndersenBroadie(), or none."
        )
    long = replace(contract, position=1.0, known_flows=0.0)
    if len(contract) == 0:
        bounds = without_choice(Estimate(0.0, 0.0, 2), method)
    elif isinstance(method, GridMartingale):
        bounds = martingale_bounds(in_years, long, model, method if seed is None else replace(method, seed=seed))
    elif isinstance(method, RegressionMartingale):
        bounds = regression_bounds(in_years, long, model, method if seed is None else replace(method, seed=seed))
    else:
        engine = method.engine if seed is None else replace(method.engine, seed=seed)
        bounds = nested_bounds(in_years, long, model, replace(method, engine=engine))
    lower, upper = sorted(contract.known_flows + contract.position * each for each in (bounds.lower, bounds.upper))
    estimates = {
        name: replace(each, value=contract.known_flows + contract.position * each.value)
        for name, each in bounds.estimates.items()
    }
    return Bounds(lower, upper, bounds.standard_error, estimates)
