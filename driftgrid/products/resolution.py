"""From whatever a user passes as a deal to the engines' form."""

from driftgrid.market.curve import Curve
from driftgrid.numerics import checks
from driftgrid.products.deal import Deal


def as_deal(deal: object, curve: Curve) -> Deal:
    """A deal in years from the curve's date."""
    return checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")
