"""The value of a swap on many curves at once, for both engines."""

from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inner


@inner
def deflated_swap(amounts: Floats, first: int, growth: Floats, count: int, swap: Floats, bond: Floats) -> None:
    """Value known amounts in units of the last bond, by Horner's rule.

    amounts: (dates,). growth: (forwards, curves), holding 1 + δ_k L_k. For the first `count` curves this sets
    swap = Σ_k amounts[k] P_k / P_N over k ≥ first, and bond = P_first / P_N.
    """
    opening = amounts[first]
    for n in range(count):
        swap[n] = opening
        bond[n] = 1.0
    for k in range(first, len(amounts) - 1):
        amount = amounts[k + 1]
        for n in range(count):
            swap[n] = swap[n] * growth[k, n] + amount
            bond[n] *= growth[k, n]
