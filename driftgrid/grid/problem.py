"""What the compiled induction takes and gives."""

from typing import NamedTuple

from driftgrid.contract.events import Events
from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.mesh import Mesh
from driftgrid.numerics.arrays import Flags, Floats, Integers

SOLVED, TOO_WIDE, TOO_MANY_NODES = range(3)
INTEGRATION, EXPLICIT, CRANK_NICOLSON, HOPSCOTCH, CHESSBOARD = range(5)


class Problem(NamedTuple):
    """A deal and a model as arrays. Date 0 is today. Values are in units of the terminal bond."""

    curve: ForwardMap
    times: Floats  # (dates,)
    rows: Integers  # (dates,): the contract's next date, which is the row of the arrays after `eventful`
    eventful: Flags  # (dates,): whether that is this date
    first: Integers
    amounts: Floats  # of the swaps that are delivered, or else only followed
    annuities: Floats
    strikes: Floats
    events: Events
    discount: float  # the terminal bond today
    resolution: float  # nodes per length scale
    margins: tuple[float, float]  # extra reach in X at every later date, for finding remote boundaries
    stencil_step: int  # nodes between the points of the projection's stencil; 0 for single-step dynamics
    scheme: int  # INTEGRATION, or a finite-difference scheme, after which values only change mesh
    steps_per_year: int  # of such a scheme, or 0 to choose them from the mesh
    shift: float  # the largest: a swap rate plus this is close to lognormal
    operators: Floats  # of Chebyshev interpolation. Without them, the forward map is evaluated at every node.


class TimeSlice(NamedTuple):
    """The solution at one date. Arrays are flat over the mesh."""

    status: int
    date: int
    mesh: Mesh
    values: Floats  # (fields, nodes): each state's, with its kinks corrected, then those that the projection tracks
    continuation: Floats  # (states + 1, nodes): the same before the date's events, then zeros
    gain: Floats  # for a swaption, the swap less the continuation value
    weights: Floats  # the corrected indicator of its exercise
    shares: Floats  # projected only: the exposure of waiting, over the swap's
    correction: Floats  # projected only: see `correction_for`
    bond_error: float  # the largest relative error so far in repricing a swap's first bond
    step_error: float  # the largest so far of `path_dependence`
