"""How far a price is from its arithmetic alone: its operations on lanes, at the rate of a large matrix product."""

import math
import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from harness import build_and_price, directions_for, in_turns, lognormal, payer, timer

import driftgrid as dg
from driftgrid.grid.induction import induct
from driftgrid.grid.surface import Surface, empty_slice
from driftgrid.grid.widening import FIRST_REACH
from driftgrid.numerics import elementary, lanes, matrices
from driftgrid.pricing import resolved

ELEMENTARY = 30  # operations in the machine code of `exp` or `log`
SQUARE = np.ones((1000, 1000))
counts = []


class Counted(np.ndarray):
    def __array_ufunc__(self, ufunc, method, *inputs, out=None, **options):
        counts.append(lanes.WIDTH)
        result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
        return result.view(Counted) if result.ndim else result


def counting(function, operations):
    def counted(*arguments):
        counts.append(operations(*arguments))
        result = function(*(np.asarray(each) if isinstance(each, Counted) else each for each in arguments))
        return None if result is None else result.view(Counted)

    return counted


TWINS = {
    **{each: counting(each, lambda *_: 0) for each in (lanes.load, lanes.spread, lanes.where)},
    **{each: counting(each, lambda x: ELEMENTARY * lanes.WIDTH) for each in (elementary.exp, elementary.log)},
    matrices.multiply: counting(matrices.multiply, lambda *given: 2 * math.prod(given[-1])),
    matrices.multiply_mirrored: counting(matrices.multiply_mirrored, lambda *given: math.prod(given[-1])),
    matrices.multiply_flipped: counting(matrices.multiply_flipped, lambda *given: math.prod(given[-1])),
}


def solve(function, problem):
    function(problem, empty_slice(problem), FIRST_REACH.copy(), 0, np.zeros(0))


def operations_in(problem):
    """The kernel runs as plain Python, on lanes that count."""
    counts.clear()
    with ExitStack() as stack, np.errstate(all="ignore"):
        for name in [each for each in sys.modules if each.startswith("driftgrid.")]:
            for function, twin in TWINS.items():
                if name != function.__module__ and vars(sys.modules[name]).get(function.__name__) is function:
                    stack.enter_context(patch.object(sys.modules[name], function.__name__, twin))
        solve(induct.function, problem)
    return sum(counts)


for factors, maturity in ((1, 8), (1, 30), (2, 8), (2, 30)):
    deal = payer(maturity)
    model = lognormal(deal.tenor, factors)
    problem = Surface(resolved(deal, model)[1], model, dg.Grid()).problem
    whole, kernel, product = in_turns(
        timer(build_and_price, deal, directions_for(deal.tenor, factors), dg.Grid()),
        timer(solve, induct, problem),
        timer(np.matmul, SQUARE, SQUARE, seconds=0.3),
    )
    rate, operations = 2 * len(SQUARE) ** 3 / product, operations_in(problem)
    print(
        f"{maturity}NC1, {factors}-factor: {1e3 * whole:.3g} ms, of which the kernel {1e3 * kernel:.3g} ms; "
        f"{operations / 1e6:.3g} million operations, or {1e3 * operations / rate:.3g} ms at {rate / 1e9:.0f} GFLOPS",
        flush=True,
    )
