"""A worked single step: five annual forwards after one year, when X(1) = 1."""

import numpy as np

import driftgrid as dg
from driftgrid.studies.pietersz.setup import INDEPENDENT
from driftgrid.studies.study import Study, Unknown

RATE, LOADING, STATE = 0.07, 0.25, 1.0
TERM_MISS = Unknown(
    "The printed terms do not follow from equation (9); they are near its value without the denominator 1 + δL."
)
RATE_MISS = "The printed rate is built on the terms of column VI, which are too large."


def run(study: Study) -> None:
    tenor = dg.Tenor.regular(start=1, maturity=6, period=1)
    model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, RATE), dg.SeparableVolatility(tenor, LOADING, 0.15))
    factor = dg.MarkovFactor(model, drift="bridge")
    variance, bridge = factor.variance(1)[0], factor.forwards(1, STATE)
    euler = dg.MarkovFactor(model, drift="euler").forwards(1, STATE)
    ito, shock = -(LOADING**2) * variance / 2, LOADING * STATE

    study.report("Variance of X(1)", variance)
    for i in reversed(range(tenor.periods)):
        row = f"Forward {i + 1}:"
        drift = (i + 1 - tenor.periods) * LOADING**2 * RATE / (1 + RATE)  # equation (2)
        study.report(f"{row} I rate today (%)", 100 * model.forwards[i])
        study.report(f"{row} II drift today", drift)
        study.report(f"{row} III Ito term", ito)
        study.report(f"{row} IV shock", shock)
        study.report(f"{row} V frozen drift (%)", 100 * RATE * np.exp(drift + ito + shock))
        study.report(f"{row} Euler (%)", 100 * euler[i], expected=INDEPENDENT.expected(f"forward {i + 1} euler", 1e-6))
        if i:  # neighbours differ only by the later one's term in the drift
            term, expected = (
                np.log(bridge[i - 1] / bridge[i]),
                INDEPENDENT.expected(f"forward {i + 1} bridge term", 1e-4),
            )
            study.report(f"{row} VI bridge drift term", term, if_different=TERM_MISS, expected=expected)
        expected = INDEPENDENT.expected(f"forward {i + 1} bridge", 1e-6)
        study.report(f"{row} VII bridge (%)", 100 * bridge[i], if_different=RATE_MISS, expected=expected)
    study.note("Column V freezes the covariance at time 0. driftgrid's Euler drift integrates it over the step.")
