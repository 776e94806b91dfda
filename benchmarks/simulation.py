"""The full model's simulation: paths against QuantLib's, two threads against one, and memory."""

from harness import in_turns, lognormal, peak_megabytes, peer_timer, show, timer

import driftgrid as dg


def simulate_cap(forwards, paths, threads):
    cap = dg.Cap.regular(start=0.5, maturity=0.5 * (forwards + 1), period=0.5, strike=0.05)
    return dg.price(cap, lognormal(cap.tenor), dg.MonteCarlo(paths=paths, threads=threads))


if __name__ == "__main__":
    for forwards, paths in ((15, 200_000), (59, 40_000)):
        theirs, one, two = in_turns(
            peer_timer("quantlib_paths.py", forwards, key="seconds_per_path"),
            *(timer(simulate_cap, forwards, paths, threads) for threads in (1, 2)),
            rounds=8,
        )
        show(f"cap on {forwards} forwards, {paths:,} paths, one thread", one, QuantLib=paths * theirs)
        show("    on two threads", two, one=one)
    megabytes = peak_megabytes("from simulation import *\nsimulate_cap(15, 10_000_000, 2)")
    print(f"10 million paths: {megabytes:.0f} MB")
