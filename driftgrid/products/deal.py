"""What every deal has."""

from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.market.tenor import Tenor, as_tenor
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Immutable
from driftgrid.products.rights import Rights

MAX_NOTIONAL = 1e18


class Deal(Immutable):
    """An option on the rates of a tenor."""

    tenor: Tenor
    strike: float
    notional: float

    def __init__(self, tenor: Tenor | ArrayLike, *, strike: float, notional: float = 1.0) -> None:
        notional = checks.positive("notional", notional)
        if notional > MAX_NOTIONAL:
            raise InputError(f"notional is {notional:g}, and the limit is {MAX_NOTIONAL:g}. Use a larger unit.")
        self._set(tenor=as_tenor(tenor), strike=checks.rate("strike", strike), notional=notional)

    @classmethod
    def regular(cls, *, start: float, maturity: float, period: float, **terms: Any) -> Self:
        """Equal periods from `start` to `maturity`, both from today: 8NC1 has start=1 and maturity=8.

        The other terms are those of the class itself.
        """
        return cls(Tenor.regular(start=start, maturity=maturity, period=period), **terms)

    @cached_property
    def _rights(self) -> Rights:
        return self._resolve()

    def _resolve(self) -> Rights:
        raise NotImplementedError

    def __repr__(self) -> str:
        start, end = self.tenor.times[[0, -1]]
        return f"<{type(self).__name__} from {start:g} to {end:g}, strike {self.strike:g}, notional {self.notional:g}>"


def rights_of(deal: Deal, tenor: Tenor) -> Rights:
    """The deal in the engines' form, on a model's tenor."""
    return deal._rights.on(tenor)
