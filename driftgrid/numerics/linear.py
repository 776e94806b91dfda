"""Linear interpolation at one point, for kernels. It is flat beyond the knots."""

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined


@inlined
def count_below(knots: Floats, point: float) -> int:
    """How many of the rising knots lie below the point."""
    low, high = 0, len(knots)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if knots[middle] < point else (low, middle)
    return low


@inlined
def bracket(knots: Floats, point: float) -> tuple[int, int, float]:
    """The knot below the point, the first that is not, and the latter's weight."""
    below = count_below(knots, point)
    low, high = max(below - 1, 0), min(below, len(knots) - 1)
    return low, high, (point - knots[low]) / (knots[high] - knots[low]) if high > low else 0.0


@inlined
def linear_at(knots: Floats, values: Floats, point: float) -> float:
    low, high, share = bracket(knots, point)
    value: float = values[low] + share * (values[high] - values[low])
    return value
