"""What the trades of a portfolio share: legs, and what can be done with them whatever the trade."""

import datetime
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.ore_portfolio.fixings import as_foreseen
from driftgrid.files.ore_portfolio.legs import LegTerms
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import Curves
from driftgrid.products.deal import Deal
from driftgrid.products.two_days import Later, TwoDays
from driftgrid.products.unknowns import Varied, one_level


@dataclass(frozen=True)
class TradeTerms(ABC):
    legs: tuple[LegTerms, ...]  # of which only the last may float

    @abstractmethod
    def deal(self, today: datetime.date, curves: Curves) -> Deal: ...

    @abstractmethod
    def received(self, first: datetime.date, last: datetime.date, projection: Curve) -> float:
        """After the first day, and up to the last. The curve is the first day's."""

    def on_two_days(self, first: datetime.date, before: Curves, last: datetime.date, after: Curves) -> TwoDays:
        earlier, projection = self._before_exercise(first, last).deal(first, before), before[1] or before[0]
        if first == last:
            return TwoDays(earlier, Later(earlier, 0.0))
        later, expected = Later(self._left_on(last, after), self.received(first, last, projection)), None
        if self.legs[-1].floating:
            foreseen = replace(self, legs=tuple(as_foreseen(leg, first, last, projection) for leg in self.legs))
            with collected_warnings():
                expected = Later(foreseen._left_on(last, after), foreseen.received(first, last, projection))
        return TwoDays(earlier, later, expected)

    def varied(self, name: str, today: datetime.date, curves: Curves) -> Varied:
        """A strike or a coupon is the fixed legs' rate, and a spread the floating leg's."""
        moved = [leg for leg in self.legs if bool(leg.floating) == (name == "spread")]
        if not moved:
            raise InputError(f"The deal has no {name}. Solve for its {'coupon' if name == 'spread' else 'spread'}.")

        def at(level: float) -> Deal:
            legs = (replace(leg, rates=np.full(len(leg.rates), level)) if leg in moved else leg for leg in self.legs)
            return self._with_legs(tuple(legs)).deal(today, curves)

        return at, one_level(name, [rate for leg in moved for rate in leg.rates.tolist()])

    def _with_legs(self, legs: tuple[LegTerms, ...]) -> Self:
        return replace(self, legs=legs)

    def _before_exercise(self, first: datetime.date, last: datetime.date) -> Self:
        return self

    def _left_on(self, day: datetime.date, curves: Curves) -> Deal | None:
        return self.deal(day, curves)
