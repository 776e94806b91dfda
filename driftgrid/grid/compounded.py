"""Options on a compounded rate, at a mesh's nodes. They are smooth in G, so they need no correction between nodes."""

import math

from driftgrid.contract.events import CALLS, DEVIATION, DIGITALS, FLOOR, STRIKE
from driftgrid.contract.payoff import black_terms, options_at
from driftgrid.grid.swaps_at_points import BOND, GROWTH
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import lean, scratch, spliced


@spliced
def option_values(options: Floats, row: int, fields: Floats) -> Floats:
    """(states, outcomes, nodes), deflated, as `scratch`. It is empty if the contract has no such options."""
    values = scratch((options.shape[1] if options.shape[3] else 0, 2, fields.shape[1]))
    _fill_values(options, row, fields, values)
    return values


@lean
def _fill_values(options: Floats, row: int, fields: Floats, values: Floats) -> None:
    for state in range(len(values)):
        for outcome in range(2):
            for n in range(fields.shape[1]):
                growth = fields[GROWTH, n]
                values[state, outcome, n] = fields[BOND, n] / growth * options_at(options, row, state, outcome, growth)


@lean
def option_values_adjoint(
    options: Floats, fields: Floats, values_bar: Floats, fields_bar: Floats, options_bar: Floats
) -> None:
    """Of one state's outcome. `options` and their gradient are (options, 5)."""
    for i in range(len(options)):
        digitals, calls, strike, deviation = (
            options[i, DIGITALS],
            options[i, CALLS],
            options[i, STRIKE],
            options[i, DEVIATION],
        )
        for n in range(len(values_bar) if digitals or calls else 0):
            growth = fields[GROWTH, n]
            forward, weight = growth - options[i, FLOOR], values_bar[n] * fields[BOND, n] / growth
            if not 0 < abs(weight * forward) < 1e300:
                continue
            delta, chance, d2 = black_terms(forward, strike, deviation)
            call, density = forward * delta - strike * chance, math.exp(-d2 * d2 / 2) / math.sqrt(2 * math.pi)
            value, d2_bar = weight * (digitals * chance + calls * call), weight * digitals * density / deviation
            fields_bar[BOND, n] += value / fields[BOND, n]
            fields_bar[GROWTH, n] += d2_bar / forward + weight * calls * delta - value / growth
            options_bar[i, DIGITALS] += weight * chance
            options_bar[i, CALLS] += weight * call
            options_bar[i, STRIKE] -= (d2_bar / strike if density else 0.0) + weight * calls * chance
            options_bar[i, DEVIATION] += weight * calls * strike * density - d2_bar * (d2 + deviation)
