"""A row of a book as a term sheet, which can be valued on any day."""

import datetime
from contextlib import suppress
from dataclasses import fields, replace
from typing import cast

from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.files.deals import Trade
from driftgrid.market.curve import Curve
from driftgrid.products.deal import Deal
from driftgrid.products.resolution import as_deal
from driftgrid.products.schedule import Dates


class _Unresolved(Trade):
    """It stops short of counting its dates from today."""

    def _resolved(self, dated: Dates, today: datetime.date) -> Deal:
        with collected_warnings() as messages, suppress(InputError):
            super()._resolved(dated, today)
        for message in messages:
            if "end_of_month column" in message:  # the others are of the day, and come when it is valued
                warn(message)
        return cast(Deal, replace(dated, end_of_month=True) if self.end_of_month else dated)

    def _par_rate(self, deal: Deal, curve: Curve, forward_curve: Curve | None) -> float:
        return super()._par_rate(as_deal(deal, curve), curve, forward_curve)


def term_sheet_of(trade: Trade, curve: Curve, forward_curve: Curve | None) -> object:
    """The curves settle a strike at the money. A trade with no dates gives its deal."""
    return _Unresolved(**{each.name: getattr(trade, each.name) for each in fields(trade)}).deal(curve, forward_curve)
