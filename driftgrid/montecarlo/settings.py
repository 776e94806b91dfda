"""The simulation engine and its exercise policies, as values."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.grid.result import GridResult
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

MIN_PATHS, MAX_PATHS = 100, 10**10
MAX_TRAINING_PATHS = 10**7
# Each logarithmic scheme's drift rule, and whether it uses the corrected forwards as they become known.
LOG_SCHEMES = {
    "log-euler": ("euler", True),
    "predictor-corrector": ("predictor-corrector", False),
    "iterative-predictor-corrector": ("predictor-corrector", True),
    "milstein": ("milstein", False),
    "bridge": ("bridge", True),
    "bridge-integrated": ("bridge-integrated", True),
}
SPOT_SCHEMES = tuple(f"glasserman-zhao-{method}" for method in (1, 2, 3, 4))
LOGNORMAL_SCHEMES = tuple(f"lognormal-{name}" for name in ("0", "g", "g1-prime", "g1", "g2"))
SCHEMES = (*LOG_SCHEMES, *SPOT_SCHEMES, *LOGNORMAL_SCHEMES)
SAMPLINGS = ("pseudo-random", "antithetic", "sobol")
MEASURES = ("spot", "terminal")


@dataclass(frozen=True, kw_only=True)
class FittedPolicy:
    training_paths: int = 20_000

    def __post_init__(self) -> None:
        checks.whole("training_paths", self.training_paths, MIN_PATHS, MAX_TRAINING_PATHS)


@dataclass(frozen=True, kw_only=True)
class LongstaffSchwartz(FittedPolicy):
    """Exercise when the swap beats a regression of the continuation value, fitted on paths of its own in the money.

    basis: "swap-value" is a polynomial of `degree` in the swap's value. "swap-rates" adds every co-terminal swap rate,
    which matters with several factors. A function (time, forwards) adds its own: `forwards` has a row per path and a
    column per forward of the swap, and the result has a row per path. The default is "swap-rates" with several factors
    and up to 10,000 dates × forwards, and otherwise "swap-value".
    inner_paths: add a step of policy iteration, for any number of exercise rights. At each decision, this many paths
    branch off and may overrule the regression. A path then costs up to inner_paths × dates/2 plain ones.
    """

    basis: str | Callable[[float, Floats], ArrayLike] | None = None
    degree: int = 3
    inner_paths: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("degree", self.degree, 0, 8)
        if self.inner_paths is not None:
            checks.whole("inner_paths", self.inner_paths, 10, 10_000)
        if self.basis is not None and not callable(self.basis):
            checks.choice("basis", self.basis, ("swap-value", "swap-rates"))


@dataclass(frozen=True, kw_only=True)
class Andersen(FittedPolicy):
    """Exercise when the swap's value passes a threshold that maximises the price on paths of its own (Andersen, 1999).

    Strategy 2 also waits while any later European is worth more than the swap. Strategy 3 puts the threshold on
    the swap's lead over the best of them, and is the strongest with many factors. With `kinks`, the thresholds are
    piecewise linear in time, with that many free points; fewer need fewer paths.
    """

    strategy: int = 1
    kinks: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("strategy", self.strategy, 1, 3)
        if self.kinks is not None:
            checks.whole("kinks", self.kinks, 1, 1200)


@dataclass(frozen=True)
class FixedBoundary:
    """Exercise when the swap is worth more than these amounts, one per date, as in `exercise_boundary_values`."""

    values: Sequence[float] | Floats

    def __post_init__(self) -> None:
        try:
            values = tuple(value if abs(value) == math.inf else checks.number("values", value) for value in self.values)
        except (TypeError, ValueError):
            raise InputError(f"values is {self.values!r:.60}. Pass one swap value per exercise date.") from None
        object.__setattr__(self, "values", values)


Policy = LongstaffSchwartz | Andersen | FixedBoundary | GridResult
POLICIES: dict[str, Policy | None] = {
    "longstaff-schwartz": LongstaffSchwartz(),
    "andersen": Andersen(),
    "best-european": Andersen(strategy=3),  # left unfitted, with thresholds of zero
    "grid": None,
}


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """Simulation of the full model. A seed gives the same result on any number of threads, which default to all cores.

    scheme: "predictor-corrector", "iterative-predictor-corrector", "milstein" and "bridge" are of weak order 2, and
    "log-euler" of order 1. "glasserman-zhao-1" to "-4" are those of Beveridge et al., in the spot measure.
    "lognormal-0", "-g", "-g1-prime", "-g1" and "-g2" are Schoenmakers' approximations to the model. They go straight to
    each date that the deal needs, and have a bias that no setting reduces.
    measure: "spot", "terminal", or the maturity in years of the bond that is the numeraire.
    sampling: "pseudo-random", "antithetic" or "sobol". The last two may round the number of paths up.
    step: the longest time step in years. It may span fixings, but never a swaption's exercise date. Left out, there is
    a step to each fixing, and none is over a year (an eighth of a year with CEV skew).
    exercise: "longstaff-schwartz", "andersen", "best-european" (once the swap beats every later European), "grid", a
    policy value with settings, or a grid's result, whose boundary is used. Any policy gives a lower bound.
    executor: any of `concurrent.futures`, such as a Dask client's, to take a price's paths in place of threads.
    """

    paths: int = 10_000
    seed: int = 1
    threads: int | None = None
    scheme: str = "predictor-corrector"
    measure: str | float = "spot"
    sampling: str = "pseudo-random"
    step: float | None = None
    exercise: str | Policy = "longstaff-schwartz"
    executor: Executor | None = None

    def __post_init__(self) -> None:
        checks.whole("paths", self.paths, MIN_PATHS, MAX_PATHS)
        checks.whole("seed", self.seed, 0, 2**64 - 1)
        if self.threads is not None:
            checks.whole("threads", self.threads, 1, 1024)
        if self.executor is not None:
            checks.instance("executor", self.executor, Executor, "a concurrent.futures executor")
        checks.choice("scheme", self.scheme, SCHEMES)
        checks.choice("sampling", self.sampling, SAMPLINGS)
        if isinstance(self.measure, str):
            checks.choice("measure", self.measure, MEASURES)
        else:
            checks.number("measure", self.measure)
        if self.scheme in SPOT_SCHEMES and self.measure != "spot":
            raise InputError(f"measure is {self.measure!r}, and {self.scheme} needs 'spot'. Change one of them.")
        if self.step is not None and not (isinstance(self.step, float) and self.step == math.inf):
            checks.positive("step", self.step)
            if self.scheme in LOGNORMAL_SCHEMES:
                raise InputError(f"step is {self.step:g}, and {self.scheme} takes no time steps. Leave it out.")
        if not isinstance(self.exercise, Policy):
            checks.choice("exercise", self.exercise, POLICIES)


def policy_of(engine: MonteCarlo) -> Policy | None:
    """None for the boundary of the deal's own grid."""
    return POLICIES[engine.exercise] if isinstance(engine.exercise, str) else engine.exercise
