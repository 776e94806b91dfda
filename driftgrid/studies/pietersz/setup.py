"""The deals, models and engines that the paper's studies share."""

import driftgrid as dg
from driftgrid.numerics.arrays import Floats

BP = 1e4  # the notional at which values are basis points
DRIFTS = {
    "euler": "Euler",
    "predictor-corrector": "Predictor-corrector",
    "milstein": "Milstein",
    "bridge": "Bridge",
    "bridge-integrated": "Integrated bridge",
}


def timing_test(vol: float, mean_reversion: float, drift: str) -> tuple[Floats, Floats]:
    """Section 8.2: the 20-year forward at year 10, free of arbitrage and by a single step, in five states."""
    tenor = dg.Tenor.regular(start=20, maturity=30, period=1)
    volatility = dg.SeparableVolatility.from_caplets(tenor, vol, mean_reversion)
    model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, 0.05), volatility)
    test = dg.timing_inconsistency(model, earlier=10, later=20, drift=drift, moves=[-1, -0.5, 0, 0.5, 1])
    return test.arbitrage_free[:, 0], test.single_step[:, 0]


TIMING_MISSES = {
    "bridge": "Within 0.03 bp. A finer quadrature moves ours by about 0.001 bp; the paper does not state its own.",
    "predictor-corrector": "The paper's predictor-corrector figures follow from neither integrated nor end-point "
    "covariances. Ours are integrated.",
}
