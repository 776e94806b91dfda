"""The grid's solvers, as values with settings."""

from dataclasses import dataclass
from typing import ClassVar

from driftgrid.errors import InputError, warn
from driftgrid.grid.problem import CHESSBOARD, CRANK_NICOLSON, EXPLICIT, HOPSCOTCH, INTEGRATION
from driftgrid.numerics import checks

MIN_RESOLUTION, MAX_RESOLUTION = 0.25, 100.0
MAX_STEPS_PER_YEAR = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Solver:
    resolution: float | None = None

    _scheme: ClassVar[int]
    _defaults: ClassVar[tuple[float, float]]  # the resolution in one factor, and in two
    _coarse: ClassVar[float]  # below this resolution, errors reach a basis point

    def __post_init__(self) -> None:
        if self.resolution is not None and not (
            MIN_RESOLUTION <= checks.number("resolution", self.resolution) <= MAX_RESOLUTION
        ):
            raise InputError(
                f"resolution is {self.resolution:g}. It counts nodes per standard deviation of a step, not in all: "
                f"pass {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g}, or leave it out for {self._defaults[0]:g}."
            )


@dataclass(frozen=True, kw_only=True)
class FiniteDifference(Solver):
    steps_per_year: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.steps_per_year is not None:
            checks.whole("steps_per_year", self.steps_per_year, 1, MAX_STEPS_PER_YEAR)


@dataclass(frozen=True, kw_only=True)
class Integration(Solver):
    """Integrates against the Gaussian density from date to date. The fastest and most accurate solver.

    It has no time step, and is of order 8 or more in space. `resolution` is the number of nodes per standard
    deviation of the step between dates.
    """

    _scheme, _defaults, _coarse = INTEGRATION, (1.8, 1.35), 1.0


@dataclass(frozen=True, kw_only=True)
class Explicit(FiniteDifference):
    """First order in time and second in space; the paper's solver in one factor. An unstable step is refused.

    `resolution` is the number of nodes per standard deviation of the step between dates. Left out, `steps_per_year`
    follows it so that the leading errors cancel, which gives fourth order.
    """

    _scheme, _defaults, _coarse = EXPLICIT, (3.6, 2.3), 2.0


@dataclass(frozen=True, kw_only=True)
class CrankNicolson(FiniteDifference):
    """Second order in time and, with Crandall's weights, fourth in space. It is unconditionally stable.

    `resolution` is the number of nodes per standard deviation of the step between dates. Left out, `steps_per_year`
    grows in proportion to it. If it is given, implicit half steps after each date damp the kink's oscillations.
    """

    _scheme, _defaults, _coarse = CRANK_NICOLSON, (2.7, 2.0), 1.5


@dataclass(frozen=True, kw_only=True)
class Hopscotch(FiniteDifference):
    """Unconditionally stable without solving equations. It takes the mean of the two ways to colour the nodes.

    Its error is of order Δx² + (Δt/Δx)². `resolution` is the number of nodes per standard deviation of the step between
    dates. Left out, `steps_per_year` follows it so that the two terms cancel, which gives fourth order.
    """

    _scheme, _defaults, _coarse = HOPSCOTCH, (5.4, 2.7), 2.0


@dataclass(frozen=True, kw_only=True)
class ChessboardHopscotch(Hopscotch):
    """The paper's solver in two factors, for its study: one colouring, on both axes at once. It is of second order."""

    _scheme, _defaults, _coarse = CHESSBOARD, (32.0, 6.0), 3.0


def stepping_of(solver: Solver) -> tuple[int, int]:
    """`Problem.scheme` and `steps_per_year`."""
    return solver._scheme, int(solver.steps_per_year or 0) if isinstance(solver, FiniteDifference) else 0


def resolution_of(solver: Solver, factors: int) -> float:
    default = solver._defaults[factors - 1]
    if (resolution := float(solver.resolution or default)) < solver._coarse:
        warn(f"A resolution of {resolution:g} is coarse, so the price may be off. The default is {default:g}.")
    return resolution


SOLVERS: dict[str, Solver] = {
    "integration": Integration(),
    "explicit": Explicit(),
    "crank-nicolson": CrankNicolson(),
    "hopscotch": Hopscotch(),
}
