"""Ctrl-C at random moments. Each run is a process of its own, since the fault that is feared is a crash."""

import json
import random
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer signal")

PRESSES = """
import collections, json, random, signal, sys, time
import driftgrid as dg

deal = dg.BermudanSwaption.regular(start=1, maturity=6, period=0.5, strike=0.04)
market = dg.Market(dg.Curve.flat(0.04), dg.SwaptionVolatilities([1], [5], [0.009]), mean_reversion=0.03)
model = dg.LiborMarketModel(market.curve, dg.SeparableVolatility.from_caplets(deal.tenor, 0.2))
job, presses, loaded = eval("lambda: " + sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "loaded"
if loaded:
    job()
signal.signal(signal.SIGALRM, signal.default_int_handler)  # what Ctrl-C runs
random.seed(1)
seen = collections.Counter()
for _ in range(presses):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(0.0001, 0.01 if loaded else 0.03))
        deadline = time.monotonic() + 10
        while time.monotonic() < deadline:
            job()
        seen["ignored"] += 1
    except BaseException as error:
        seen[type(error).__name__] += 1
print(json.dumps([seen, job()]))
"""
JOBS = {
    "price": "dg.price(deal, model).value",
    "book": "dg.price_book([deal], market)[0]['value']",
    "solver": "dg.price(deal, model, dg.Grid(solver='crank-nicolson')).exercise_probabilities[0]",
    "greeks": "dg.greeks(deal, market).vega",
    "bounds": "dg.certify(deal, model, dg.GridMartingale(paths=200, threads=1)).upper",
}


def pressed(job, presses, state):
    run = subprocess.run([sys.executable, "-c", PRESSES, job, str(presses), state], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize(("presses", "state"), [(200, "loaded"), (60, "still loading")])
@pytest.mark.parametrize("name", JOBS)
def test_every_press_is_a_keyboard_interrupt_and_the_next_result_is_sound(name, presses, state):
    seen, result = pressed(JOBS[name], presses, state)
    assert seen == {"KeyboardInterrupt": presses}
    assert result == pressed(JOBS[name], 0, state)[1]


@pytest.mark.parametrize("seed", range(4))
def test_the_command_ends_with_status_130(seed):
    line = f"price {'30NC1 ' * 5000} --curve 4% --swaptions 90bp --workers {1 + seed % 2} --cap-period 3M"
    with subprocess.Popen(
        [sys.executable, "-m", "driftgrid", *line.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert b"--cap-period" in run.stderr.readline()  # the warning shows that pricing is about to start
        time.sleep(random.Random(seed).uniform(0, 1.5))
        run.send_signal(signal.SIGINT)
        assert b"Traceback" not in run.stderr.read()
    assert run.returncode == 130
