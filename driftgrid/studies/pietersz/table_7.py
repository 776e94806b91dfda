"""The timing inconsistency in five states, at 15% volatility and 10% mean reversion."""

from driftgrid.studies.pietersz.setup import BP, DRIFTS, TIMING_MISSES, timing_test
from driftgrid.studies.study import Study

STATES = ("-SD", "-SD/2", "0", "+SD/2", "+SD")


def run(study: Study) -> None:
    for drift, why in TIMING_MISSES.items():
        for state, arbitrage_free, single_step in zip(STATES, *timing_test(0.15, 0.1, drift), strict=True):
            row = f"{DRIFTS[drift]} at {state}:"
            study.report(f"{row} arbitrage-free (%)", 100 * arbitrage_free, if_different=why)
            study.report(f"{row} single step (%)", 100 * single_step, if_different=why)
            study.report(f"{row} difference (bp)", BP * (single_step - arbitrage_free), if_different=why)
    study.note("Rates are the 20-year forward at year 10. SD is the standard deviation of the Markov factor then.")
