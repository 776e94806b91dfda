"""From whatever a user passes as a deal to one in years from today."""

import datetime

from driftgrid.errors import InputError
from driftgrid.market.curve import Curve
from driftgrid.numerics import checks
from driftgrid.products.dated import DatedSwaption
from driftgrid.products.deal import Deal
from driftgrid.products.swaptions import Swaption


def as_deal(deal: object, curve: Curve) -> Deal:
    """A deal in years from the curve's date."""
    if isinstance(deal, DatedSwaption):
        return deal.as_of(_today(curve))
    if isinstance(deal, Swaption) and deal.date and curve.date and deal.date != curve.date:
        raise InputError(f"The deal is as of {deal.date}, and the curve as of {curve.date}. Use one date for both.")
    return checks.instance("deal", deal, Deal, "a deal, such as a BermudanSwaption")


def _today(curve: Curve) -> datetime.date:
    if curve.date is None:
        raise InputError("The deal has dates, and the curve has none. Give it one with Curve.as_of('2024-03-19').")
    return curve.date
