import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from cases import bermudan, model_for

import driftgrid as dg
from driftgrid.books import book

MARKET = dg.Market(dg.Curve.flat(0.04), dg.SwaptionVolatilities([1], [1], [0.009]))
DEALS = [bermudan(3 + i % 5, strike=0.03 + i / 2000) for i in range(40)]
QUOTES = "--curve 4% --swaptions 90bp --format json"


def trades_file(saved, count):
    rows = "".join(f"t{i},payer,100,{3 + i / count}%,1,{10 + i % 9}\n" for i in range(count))
    return saved("id,side,notional,strike,start,maturity\n" + rows)


def test_processes_and_threads_give_the_same_records(monkeypatch):
    monkeypatch.setattr(book, "_WORTH_A_POOL", 0.0)
    deals = [*DEALS, "no deal", bermudan(strike=0.04)]
    alone = dg.price_book(deals, MARKET, workers=1, details=True)
    assert [i for i, record in enumerate(alone) if "error" in record] == [40]
    assert dg.price_book(deals, MARKET, workers=2, details=True) == alone
    with ThreadPoolExecutor(4) as threads:
        assert dg.price_book(deals, MARKET, executor=threads, details=True) == alone


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_prices_after_its_parent_has_used_threads():
    deal, engine = DEALS[0], dg.MonteCarlo(threads=2)
    expected = dg.price(deal, model_for(deal), engine).value
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(dg.price, deal, model_for(deal), engine).result(60).value == expected
        assert dg.price(deal, model_for(deal), dg.MonteCarlo(executor=pool)).value == expected


def test_a_full_disk_or_an_interrupt_leaves_the_earlier_output(command, saved, monkeypatch):
    earlier = saved("earlier", "out.json")
    for failure, status in ((OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)):

        def fail(descriptor, failure=failure):
            raise failure

        monkeypatch.setattr(os, "fsync", fail)
        assert command(f"price 3NC1 {QUOTES} -o {earlier}").status == status
        assert [path.read_text() for path in earlier.parent.iterdir()] == ["earlier"]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as started, distributed.Client(started, set_as_default=False) as client:
        yield client


def test_a_cluster_that_loses_a_worker_loses_no_trade(cluster, command, saved):
    line = f"price {trades_file(saved, 300)} {QUOTES}"
    expected, killed = command(f"{line} --workers 1").json(), []
    victim, pid = next(iter(cluster.run(os.getpid).items()))

    def kill_once_it_has_worked():
        def busy(dask_worker):
            return dask_worker.state.executed_count and dask_worker.state.executing_count

        for _ in range(3000):
            if cluster.run(busy, workers=[victim])[victim]:
                os.kill(pid, signal.SIGKILL)
                return killed.append(pid)
            time.sleep(0.01)
        return None

    killer = threading.Thread(target=kill_once_it_has_worked)
    killer.start()
    run = command(f"{line} --scheduler {cluster.scheduler.address}")
    killer.join()
    assert killed
    assert run.json() == expected
    assert sum("value" in record for record in expected) == 300


def test_a_cluster_simulates_the_same_paths(cluster, command):
    cluster.wait_for_workers(2)
    line = f"price 4NC1 {QUOTES} --engine monte-carlo --paths 50000"
    (alone,) = command(line).json()
    assert alone["value"] > 0
    assert command(f"{line} --scheduler {cluster.scheduler.address}").json() == [alone]


def test_threads_may_all_make_a_process_first_price_at_once():
    script = (
        "from concurrent.futures import ThreadPoolExecutor; import driftgrid as dg\n"
        "deal = dg.BermudanSwaption.regular(start=1, maturity=5, period=1, strike=0.04)\n"
        "market = dg.Market(dg.Curve.flat(0.04), dg.SwaptionVolatilities([1], [1], [0.009]))\n"
        "print(len(set(ThreadPoolExecutor(8).map(lambda _: dg.greeks(deal, market).delta, range(8)))))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1"


@pytest.mark.parametrize("size", [0.1, 1.0, 10.0])
def test_a_scenario_is_within_a_hundredth_of_a_bp_of_a_fresh_fit(size):
    """A scenario's fit starts from the trade's own. `size` is in tens of bp of rates."""
    nodes = [each.ravel() for each in np.meshgrid([1, 5, 20], [1, 10, 30], [-0.02, -0.01, 0, 0.01, 0.02])]
    levels = 0.011 - 1e-4 * (nodes[0] + nodes[1] / 2) + 0.05 * nodes[2] + 2 * nodes[2] ** 2
    quotes = dg.SwaptionVolatilities(*nodes[:2], levels, offsets=nodes[2])
    market, random = (
        dg.Market(dg.Curve.flat(0.04).as_of("2027-01-15"), quotes, mean_reversion=0.02),
        np.random.default_rng(3),
    )
    book = [
        dg.DatedSwaption(index="SOFR", start=start, maturity=maturity, strike=strike, side=side, notional=1e4)
        for start, maturity, strike, side in [
            (1, 8, 0.04, "payer"),
            (1, 30, 0.041, "payer"),
            (5, 30, 0.05, "receiver"),
            (2, 20, 0.025, "receiver"),
        ]
    ]
    moves = 1e-3 * size * random.uniform(-1, 1, (6, 4))
    scenarios = [
        dg.Scenario(str(n), rates={1: short, 20: long}, volatilities={1: 0.2 * near, 20: 0.1 * far})
        for n, (short, long, near, far) in enumerate(moves)
    ]
    with warnings.catch_warnings(action="ignore", category=dg.DriftgridWarning):
        records = dg.risk_book(book, market, scenarios=scenarios, workers=1)
        for scenario in scenarios:
            fresh = [each["value"] for each in dg.price_book(book, scenario.applied_to(market), workers=1)]
            found = [each["value"] + each["scenarios"][scenario.name] for each in records]
            assert found == pytest.approx(fresh, abs=0.01)
        (alone,) = dg.risk_book(book[2:3], market, scenarios=scenarios[::-1], workers=1)
    assert alone["scenarios"] == records[2]["scenarios"]
