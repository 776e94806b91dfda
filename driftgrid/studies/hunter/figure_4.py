"""Convergence of a 79-factor trigger swap on the GBP market, in paths and in steps."""

import math

import numpy as np

import driftgrid as dg
from driftgrid.plot import COLOURS
from driftgrid.studies.expected import Expected
from driftgrid.studies.hunter.setup import GBP_NUMERAIRE, INDEPENDENT, SCHEMES, gbp_model
from driftgrid.studies.study import Study, Unknown

# Steps end on fixings, so 40 and 79 of them stand in for the paper's 32 and 64.
STEPS = {"quick": (1,), "default": (1, 2, 4), "full": (1, 2, 4, 8, 16, 40, 79)}
REFERENCE_STEPS = {"quick": 2, "default": 8, "full": 20}
MISSES = {
    "log-euler": "The paper's figure is a round one, and it says that the error is a little smaller.",
    "predictor-corrector": Unknown(
        "An independent simulation of equation (7) has our error too. The paper gives a round figure and no prices."
    ),
}


def expected_error(price: Expected | None, reference: Expected | None) -> Expected | None:
    if price is None or reference is None:
        return None
    noise = 100 * math.hypot(price.standard_error, reference.standard_error)
    return Expected(100 * abs(price.value - reference.value), 0, price.source, standard_error=noise)


def run(study: Study) -> None:
    model, paths = gbp_model(study), study.paths(2**20, 2**16, quick=2**14)
    swap = dg.TriggerSwap(model.tenor, strike=0.065, trigger=0.075, notional=100)
    counts = [count for count in (paths // 4**power for power in range(5, -1, -1)) if count >= min(paths, 2**12)]

    def price(scheme: str, measure: str | float, steps: int, paths: int) -> dg.MonteCarloResult:
        return dg.price(
            swap, model, dg.MonteCarlo(paths=paths, scheme=scheme, measure=measure, step=20 / steps, sampling="sobol")
        )

    # The spot measure has the same limit, and less noise.
    reference = price("predictor-corrector", "spot", REFERENCE_STEPS[study.effort], paths)
    limit = INDEPENDENT.expected(f"trigger spot {REFERENCE_STEPS[study.effort]}", 0)
    study.report("Reference price in the spot measure (%)", reference.value, reference.standard_error, expected=limit)
    left, right = study.panels(1, 2)
    right.sharey(left)
    for ax, (scheme, name) in zip((left, right), SCHEMES.items(), strict=True):
        for steps in study.each(STEPS[study.effort]):
            results = [price(scheme, GBP_NUMERAIRE, steps, count) for count in counts]
            values, noise = np.transpose([(result.value, result.standard_error) for result in results])
            label = f"{steps} step{'s' * (steps > 1)}"
            ax.errorbar(np.log2(counts), values, 1.96 * noise, marker="o", elinewidth=0.8, label=label)
            expected = INDEPENDENT.expected(f"trigger {scheme} {steps}", 0)
            study.report(f"{name} price in {label} (%)", values[-1], noise[-1], expected=expected)
            study.report(
                f"{name} size of error in {label} (bp)",
                100 * abs(values[-1] - reference.value),
                100 * math.hypot(noise[-1], reference.standard_error),
                if_different=MISSES[scheme],
                expected=expected_error(expected, limit),
            )
        ax.axhline(reference.value, color=COLOURS[-1], linewidth=0.8, label="Reference")
        ax.set(title=name, xlabel="Paths (log to base 2)", ylabel="Price (% of notional)", xticks=np.log2(counts))
    right.legend(ncols=2)
