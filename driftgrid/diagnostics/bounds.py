"""Lower and upper bounds on a price in the full model."""

import math
from dataclasses import dataclass, field

from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics import checks
from driftgrid.products.rights import Rights


@dataclass(frozen=True)
class Bounds:
    """The full model's price lies between `lower` and `upper`, each up to `standard_error`."""

    lower: float
    upper: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class AndersenBroadie:
    """Bounds for any model, by nested simulation. `engine` gives the lower bound, and the policy for the upper.

    The time taken grows as outer_paths × inner_paths × dates². Too few inner paths raise the upper bound.
    """

    engine: MonteCarlo = field(default_factory=lambda: MonteCarlo(paths=100_000, sampling="sobol"))
    outer_paths: int = 300
    inner_paths: int = 1000

    def __post_init__(self) -> None:
        checks.instance("engine", self.engine, MonteCarlo, "MonteCarlo(...)")
        checks.whole("outer_paths", self.outer_paths, 10, 10**7)
        checks.whole("inner_paths", self.inner_paths, 2, 10**7)


def nested_bounds(rights: Rights, model: LiborMarketModel, method: AndersenBroadie) -> Bounds:
    from driftgrid.montecarlo.duality import duality_gap
    from driftgrid.montecarlo.engine import prepared, simulated_price

    simulator, rule = prepared(rights, model, method.engine)
    lower = simulated_price(rights, simulator, rule, method.engine)
    if rule is None or len(rights) == 1:
        return Bounds(lower.value, lower.value, lower.standard_error)
    gap = duality_gap(rule, int(method.outer_paths), int(method.inner_paths), method.engine.threads)
    return Bounds(lower.value, lower.value + max(gap.value, 0.0), math.hypot(lower.standard_error, gap.standard_error))
