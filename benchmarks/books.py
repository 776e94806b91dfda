"""Calibrating and pricing books of mixed dated Bermudans of up to 30 years.

`python books.py 100000` adds a size. `python books.py 1000x500` instead runs so many trades by so many scenarios, on a
Dask cluster of two local workers.
"""

import os
import resource
import sys
import time
from pathlib import Path

import numpy as np
from harness import HERE, in_turns
from peers.dated_book import history

import driftgrid as dg
from driftgrid.cli.cluster import executor_at

SOFR = HERE.parent / "examples" / "sofr"
CURVE = dg.Curve.from_zero_rates([1, 5, 10, 20, 40], [0.037, 0.037, 0.039, 0.042, 0.039]).as_of("2027-01-15")
MARKET = dg.Market(CURVE, dg.read_swaptions(SOFR / "swaptions.csv"), mean_reversion=0.03)


def book(size):
    generator = np.random.default_rng(1)
    for _ in range(size):
        maturity = int(generator.integers(3, 31))
        yield dg.DatedSwaption(
            index=str(generator.choice(["SOFR", "ESTR", "SONIA", "EURIBOR6M"])),
            start=int(generator.integers(1, maturity // 2 + 1)),
            maturity=maturity,
            strike=generator.uniform(0.03, 0.05),
            side=str(generator.choice(["payer", "receiver"])),
            notice_days=int(generator.choice([0, 2, 10])),
        )


def timed(size, workers):
    """By the clock, and in processor time with the workers'."""
    trades, start, before = list(book(size)), time.perf_counter(), sum(os.times()[:4])
    records = dg.price_book(trades, MARKET, workers=workers)
    assert not any("error" in record for record in records)
    return time.perf_counter() - start, sum(os.times()[:4]) - before


def usage():
    """This process's peak megabytes and processor seconds. Unlike `ru_maxrss`, the peak is not its parent's."""
    (peak,) = (line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(peak.split()[1]) / 1000, time.process_time()


def on_a_cluster(size, scenarios):
    import distributed

    place = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        executor_at(cluster.scheduler_address) as executor,
    ):
        dg.risk_book(list(book(8)), MARKET, scenarios=history(1), executor=executor)  # loads the compiled code
        trades, days = list(book(size)), history(scenarios)
        before, start = np.array([usage(), *client.run(usage).values()]), time.perf_counter()
        records = dg.risk_book(trades, MARKET, scenarios=days, executor=executor)
        seconds, after = time.perf_counter() - start, np.array([usage(), *client.run(usage).values()])
    assert not any("error" in record or None in record["scenarios"].values() for record in records)
    processor = (after - before)[:, 1].sum()
    print(f"{size:,} trades by {scenarios:,} scenarios: {seconds:.1f} s, and {processor:.1f} s of processor time")
    for name, first, last in zip(("Client and scheduler", "Worker", "Worker"), before[:, 0], after[:, 0], strict=True):
        print(f"  {name}: at most {last:.0f} MB, from {first:.0f} MB before the run", flush=True)


def on_two_cores(sizes):
    timed(10, 1)
    one, two = in_turns(lambda: timed(1000, 1)[0], lambda: timed(1000, 2)[0])
    print(f"1,000 trades: {one:.2f} s on one core, {two:.2f} s on two, {one / two:.2f}x", flush=True)
    for size in (10_000, *sizes):
        seconds, processor = timed(size, 2)
        own, worker = (
            resource.getrusage(who).ru_maxrss / 1000 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        times = f"{seconds:.1f} s, and {processor:.1f} s of processor time"
        print(f"{size:,} trades on two cores: {times}, at most {own:.0f} + 2 x {worker:.0f} MB", flush=True)


if __name__ == "__main__":
    if "x" in "".join(sys.argv[1:]):
        on_a_cluster(*map(int, sys.argv[1].split("x")))
    else:
        on_two_cores(map(int, sys.argv[1:]))
