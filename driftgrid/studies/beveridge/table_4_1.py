"""Each scheme's time to price the caplets, relative to log-Euler's, on this computer."""

import math
from time import perf_counter

import driftgrid as dg
from driftgrid.studies.beveridge.setup import FORWARD, MODEL, PAPER_PATHS, SCHEMES, TENOR
from driftgrid.studies.study import Study

ROUNDS = 3  # the fastest counts, which leaves out compilation and interruptions


def run(study: Study) -> None:
    cap, paths = dg.Cap(TENOR, strike=FORWARD), study.paths(PAPER_PATHS, 2**15)
    seconds = dict.fromkeys(SCHEMES, math.inf)
    for scheme in study.each(list(SCHEMES) * (1 if study.effort == "quick" else ROUNDS)):
        start = perf_counter()
        dg.price(cap, MODEL, dg.MonteCarlo(paths=paths, scheme=scheme, threads=1))
        seconds[scheme] = min(seconds[scheme], perf_counter() - start)
    for scheme, name in SCHEMES.items():
        study.report(
            f"{name} relative time",
            seconds[scheme] / seconds["log-euler"],
            if_different="Times depend on the code and the computer. These include the random draws, alike for all.",
        )
    study.report("Log-Euler time for a path (microseconds)", 1e6 * seconds["log-euler"] / paths)
