"""The one entry point for fitting a model to a deal's quotes."""

from numpy.typing import ArrayLike

from driftgrid.calibration.fitting import Quotes
from driftgrid.calibration.market import UNSTATED_FACTORS, Correlation, Market, deal_in, fit_for
from driftgrid.calibration.result import Calibration
from driftgrid.errors import InputError
from driftgrid.grid.settings import Grid
from driftgrid.market.curve import Curve


def calibrate(
    deal: object,
    curve: Curve,
    quotes: Quotes,
    *,
    mean_reversion: ArrayLike | str = 0.0,
    shift: ArrayLike | str | None = None,
    forward_curve: Curve | None = None,
    factors: int = UNSTATED_FACTORS,
    correlation: Correlation | None = None,
    correlation_decay: float | None = None,
    grid: Grid | None = None,
    smile: str = "strike",
) -> Calibration:
    """Fit a separable model on the deal's tenor, so that `grid` reprices the quotes that matter to the deal.

    A swaption quote is the price of the market's swaption, with the fixed leg of the deal's index. The model meets
    those that make up the deal's own swaps: at the money, or at its strike if they have a smile.
    With smile="whole" it is a one-factor Markov-functional model, which meets them at every strike, and has no shift.
    `mean_reversion` may be "fit", to follow the at-the-money quotes along the tenor. It is then the same for every
    deal. `shift` is one number, one per forward, or "fit", to meet the smile's slope. It defaults to 3%, or to 0 for
    caplets of no stated kind, which are Black's at the model's (largest) shift, or to the Gaussian limit for
    `HullWhite`. Several `factors` are the leading components of `correlation`, a matrix on the deal's tenor or a
    function from a tenor to one, or else of exp(-correlation_decay × years apart). With neither, two turn through a
    right angle as the forward's date recedes. `correlation` alone gives two.
    The deal and the curves may be QuantLib's; `forward_curve` then defaults to the curve of the deal's index.
    """
    if not isinstance(quotes, Quotes):
        raise InputError(f"quotes is {quotes!r:.60}. Pass SwaptionVolatilities, CapVolatilities or HullWhite.")
    market = Market(
        curve,
        quotes,
        forward_curve=forward_curve,
        mean_reversion=mean_reversion,
        shift=shift,
        factors=factors,
        correlation=correlation,
        correlation_decay=correlation_decay,
        grid=Grid() if grid is None else grid,
        smile=smile,
    )
    in_years, market = deal_in(deal, market)
    return fit_for(in_years, market).calibration
