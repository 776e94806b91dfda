"""The fitted values' martingale along fresh paths."""

import numpy as np

from driftgrid.bounds.dual import DualBounds
from driftgrid.bounds.regression.outlook import Outlooks
from driftgrid.bounds.regression.values import Fit
from driftgrid.numerics.arrays import Floats


def fitted_samples(outlooks: Outlooks, fits: list[Fit], shocks: Floats) -> Floats:
    """(2, paths): the cash less the martingale, if the issuer chooses with hindsight, and if the holder does.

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
