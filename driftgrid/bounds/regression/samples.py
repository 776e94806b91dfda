"""The fitted values' martingale along fresh paths, and the dual bounds that it gives.

Over a step, ΔM = f(z) - E[f(z)], for the fitted value f and the Gaussian rates z at the step's end. The mean is also
the continuation value at its start. `shocks` is (steps, factors, paths).
"""

import numpy as np

from driftgrid.bounds.dual import DualBounds
from driftgrid.bounds.regression.outlook import Outlooks
from driftgrid.bounds.regression.values import Fit
from driftgrid.numerics.arrays import Floats


def fitted_samples(outlooks: Outlooks, fits: list[Fit], shocks: Floats) -> Floats:
    """(2, paths): the cash less the martingale, minimised over the issuer's choices and maximised over the holder's.

    An increment is a function of the step's shocks less its exact mean, so no error of the fit can bias either row.
    """
    record, contract = outlooks.simulator.run(shocks, curves=True), outlooks.contract
    dual = DualBounds(contract, shocks.shape[2])
    for stop, (fit, date) in enumerate(zip(fits, outlooks.dates[:-1], strict=True)):
        placed = fit.frame.place(outlooks.after(stop, record, shocks))
        continuation = fit.continuation(placed)
        if date >= 0:
            dual.pass_date(date, record, stop, continuation)
        dual.hedge(fit.reached(placed) - continuation)
    dual.pass_date(len(contract) - 1, record, len(fits), np.zeros((contract.states, shocks.shape[2])))
    return dual.samples()
