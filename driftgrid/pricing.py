"""The one entry point for prices."""

from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics import checks
from driftgrid.products.deal import Deal, rights_of

_DEFAULT_ENGINE = Grid()


def price(deal: Deal, model: LiborMarketModel, engine: Grid | None = None) -> GridResult:
    """Today's value of a deal. The default engine is the grid, with settings chosen from the deal and the model.

    The model's tenor must hold all the deal's dates. Forwards after the deal's end play no part.
    """
    checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")
    checks.instance("model", model, LiborMarketModel, "a LiborMarketModel")
    engine = _DEFAULT_ENGINE if engine is None else checks.instance("engine", engine, Grid, "Grid(...)")
    return GridResult(rights_of(deal, model.tenor), model, engine)
