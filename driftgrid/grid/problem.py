"""The input of the compiled induction, and its solution at one date. The notation is in `grid/__init__.py`."""

from typing import NamedTuple

from driftgrid.contract.events import Events
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.mesh import Mesh
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.numerics.compiler import inlined

SOLVED, TOO_WIDE, TOO_MANY_NODES = range(3)
INTEGRATION, EXPLICIT, CRANK_NICOLSON, HOPSCOTCH, CHESSBOARD = range(5)


class Problem(NamedTuple):
    """A deal and a model as arrays. Date 0 is today. Values are in units of the terminal bond."""

    curve: ForwardMap
    times: Floats  # (dates,)
    rows: Integers  # (dates,): the contract's first date at or after each; it indexes `first` to `strikes`
    eventful: Flags  # (dates,): whether the contract has an event at this date
    first: Integers  # (rows,): the tenor date at which each swap starts
    amounts: Floats  # (rows, tenor dates): the swap that is delivered, or that the projection follows, in bonds
    annuities: Floats  # (rows, tenor dates): the change in `amounts` for a unit rise in the fixed rate
    strikes: Floats  # (rows,)
    events: Events
    discount: float  # the terminal bond today
    resolution: float  # nodes per length scale
    margins: tuple[float, float]  # extra reach in X at every later date, for finding remote boundaries
    stencil_step: int  # nodes between the points of the projection's stencil; 0 for single-step dynamics
    scheme: int  # INTEGRATION, or a finite-difference scheme, after which values only change mesh
    steps_per_year: int  # of such a scheme, or 0 to choose them from the mesh
    shift: float  # the largest: a swap rate plus this is close to lognormal
    operators: Floats  # of Chebyshev interpolation. Without them, the forward map is evaluated at every node.
    # A Markov-functional model gives each row's swap as a table over X, in place of the forward map: see `functional`.
    table_axes: Floats
    tables: Floats


class TimeSlice(NamedTuple):
    """The solution at one date. Arrays are flat over the mesh."""

    status: int
    date: int
    mesh: Mesh
    values: Floats  # (fields, nodes): each state's, with kinks corrected, then the projection's TRACKED fields
    continuation: Floats  # (states + 1, nodes): each state's continuation value, then zeros for an ended deal
    gain: Floats  # for a swaption, the swap less the continuation value
    weights: Floats  # the corrected indicator of its exercise
    shares: Floats  # projected only: θ, the continuation value's exposure to the drift error over the swap's
    correction: Floats  # projected only: see `correction_for`
    bond_error: float  # the largest relative error so far in repricing a swap's first bond
    step_error: float  # the largest single-step error indicator so far: see `induction.py`


@inlined
def is_projected(problem: Problem) -> bool:
    """Whether the dynamics are projected, rather than a single step."""
    return problem.stencil_step > 0


@inlined
def is_tabulated(problem: Problem) -> bool:
    return len(problem.tables) > 0


@inlined
def observes_growth(events: Events) -> bool:
    """Whether the events depend on G. If not, the deal is an option to enter swaps."""
    return len(events.ends) > 0
