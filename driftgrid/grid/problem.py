"""What the compiled induction takes and gives."""

from typing import NamedTuple

from driftgrid.factor.forward_map import ForwardMap
from driftgrid.grid.mesh import Mesh
from driftgrid.numerics.arrays import Flags, Floats, Integers

SOLVED, TOO_WIDE, TOO_MANY_NODES = range(3)


class Problem(NamedTuple):
    """A deal and a model as arrays. Date 0 is today. Values are in units of the terminal bond."""

    curve: ForwardMap
    times: Floats  # (dates,)
    rows: Integers  # (dates,): the next right
    exercisable: Flags  # (dates,)
    first: Integers  # (rights,)
    amounts: Floats  # (rights, forwards + 1)
    annuities: Floats  # (rights, forwards + 1)
    strikes: Floats  # (rights,)
    discount: float  # the terminal bond today
    resolution: float  # nodes per length scale
    margins: tuple[float, float]  # extra reach in X at every later date, for finding remote boundaries
    gap: int  # nodes between the points of the projection's stencil; 0 for single-step dynamics


class Layer(NamedTuple):
    """The solution at one date. Arrays are flat over the mesh."""

    status: int
    date: int
    mesh: Mesh
    values: Floats  # after the exercise decision, with its kink corrected; the projection's other fields follow
    gain: Floats  # the swap less the value of waiting
    weights: Floats  # the corrected indicator of exercise
    exposure: Floats  # projected only: the swap's, to the twist
    shares: Floats  # projected only: the exposure of waiting, over the swap's
    nudges: Floats  # projected only: see `project`
    bond_error: float  # the largest relative error so far in repricing a swap's first bond
    strain: float  # the largest so far of `path_dependence`
