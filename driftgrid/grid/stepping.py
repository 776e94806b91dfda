"""What a solver does for the induction: roll values back over one interval between dates."""

import math
from typing import Any, NamedTuple

from driftgrid.grid.mesh import Mesh
from driftgrid.grid.transition import Band, expectation, gaussian_band
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import implements, spliced

Stepper = tuple[Any, ...]  # a named tuple of a solver's settings; its class selects the implementation


class Step(NamedTuple):
    """An interval between dates. In X's variance clock the pricing equation over it is the heat equation."""

    earlier: Mesh
    later: Mesh
    earlier_variances: tuple[float, float]
    later_variances: tuple[float, float]
    years: float


def roll_back(stepper: Stepper, values: Floats, step: Step) -> Floats:
    """E[values at the later date | X at the earlier date's nodes], for each field in flat `values`.

    Solvers register with `implements`.
    """
    raise NotImplementedError("Only kernels call roll_back.")


@spliced
def step_band(step: Step, factor: int) -> Band:
    """One factor's transition probabilities over the step."""
    before, after = step.earlier_variances[factor], step.later_variances[factor]
    stretch = after / before if before > 0 else math.inf
    return gaussian_band(step.earlier[factor], step.later[factor], max(after - before, 0.0), stretch)


class Quadrature(NamedTuple):
    """The stepper of `Integration`, which has no settings beyond the mesh."""

    unused: int = 0


@implements(roll_back, Quadrature)
def _integrate(stepper: Quadrature, values: Floats, step: Step) -> Floats:
    return expectation(values, step.later, step_band(step, 0), step_band(step, 1))
