"""The grid engine, as a value."""

from dataclasses import dataclass

from driftgrid.factor.drift import DRIFTS
from driftgrid.grid.solvers import SOLVERS, Solver
from driftgrid.numerics import checks

DYNAMICS = ("projected", "single-step")


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Backward induction on a mesh of the Markov factor, for separable models of one or two factors.

    dynamics: "projected" follows the full model closely. "single-step", the method of Pietersz et al., takes less
    time, and underprices long Bermudans.
    solver: "integration", "explicit", "crank-nicolson", "hopscotch", or a solver value with settings.
    drift: how the curve at each node is built. "bridge" is the accurate choice; "euler", "predictor-corrector",
    "milstein" and "bridge-integrated" (the paper's "BB alternative") are there to compare with.
    """

    dynamics: str = "projected"
    solver: str | Solver = "integration"
    drift: str = "bridge"

    def __post_init__(self) -> None:
        checks.choice("dynamics", self.dynamics, DYNAMICS)
        checks.choice("drift", self.drift, DRIFTS)
        if not isinstance(self.solver, Solver):
            checks.choice("solver", self.solver, SOLVERS)
