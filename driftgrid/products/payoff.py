"""The value of a swap on many curves at once, for both engines."""

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner


@inner
def swap_in_end_bonds(
    amounts: Floats, start: int, end: int, factors: Floats, count: int, swap: Floats, bond: Floats
) -> None:
    """Value the amounts between two tenor dates in units of the bond of date `end`, by Horner's rule.

    amounts: (dates,). factors: (forwards, curves), holding 1 + δL if `end` is the later date, and its inverse if it
    is the earlier. For the first `count` curves this sets swap = Σ amounts[k] P_k / P_end and bond = P_start / P_end.
    """
    opening, direction = amounts[start], 1 if end > start else -1
    for n in range(count):
        swap[n] = opening
        bond[n] = 1.0
    for date in range(start, end, direction):
        amount, k = amounts[date + direction], min(date, date + direction)
        for n in range(count):
            swap[n] = swap[n] * factors[k, n] + amount
            bond[n] *= factors[k, n]
