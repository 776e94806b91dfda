"""A bond's floating coupon."""

import math
from dataclasses import dataclass

import numpy as np

from driftgrid.errors import InputError
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_MOST_GEARING = 20.0


@dataclass(frozen=True, kw_only=True)
class Floater:
    """A coupon of `gearing` times the period's rate, plus `spread`, held between `floor` and `cap`.

    A term rate is set at the period's start, and an overnight one is compounded over it. A negative `gearing` makes an
    inverse floater.
    """

    spread: float = 0.0
    gearing: float = 1.0
    floor: float | None = None
    cap: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "spread", checks.rate("spread", self.spread))
        object.__setattr__(self, "gearing", checks.number("gearing", self.gearing))
        if not 0 < abs(self.gearing) <= _MOST_GEARING:
            raise InputError(f"gearing is {self.gearing:g}. Pass a multiple such as 1.5, up to {_MOST_GEARING:g}.")
        for name in ("floor", "cap"):
            if (limit := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.rate(name, limit))
        if self.floor is not None and self.cap is not None and self.cap <= self.floor:
            raise InputError(f"cap is {self.cap:g}, and floor is {self.floor:g}. Put the cap above the floor.")


def coupon_at(floater: Floater, fixings: Floats) -> Floats:
    floor, cap = floater.floor, floater.cap
    plain = floater.gearing * fixings + floater.spread
    return np.clip(plain, -math.inf if floor is None else floor, math.inf if cap is None else cap)


def lines_of(floater: Floater) -> tuple[Floats, Floats]:
    """The fixings at which the coupon meets a limit, and its constant and slope below, between and above them."""
    floors, caps = ([] if limit is None else [limit] for limit in (floater.floor, floater.cap))
    lines = [*((floor, 0.0) for floor in floors), (floater.spread, floater.gearing), *((cap, 0.0) for cap in caps)]
    rising = 1 if floater.gearing > 0 else -1
    return ((np.array(floors + caps) - floater.spread) / floater.gearing)[::rising], np.array(lines)[::rising]
