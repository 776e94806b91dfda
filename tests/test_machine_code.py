"""Machine code against the same kernels as plain Python, and what happens where Numba is off or has changed."""

import json
import os
import subprocess
import sys
import warnings

import numba
import numpy as np
import pytest
from cases import bermudan, model_for

import driftgrid as dg
from driftgrid.numerics.compiler import Kernel
from driftgrid.numerics.jit import internals, loading

SHORT = bermudan(4, period=1)
TERMS = {"start": 1, "maturity": 4, "period": 1, "strike": 0.05, "notional": 1e4}


def details(deal, grid=None, **model):
    result = dg.price(deal, model_for(deal, **model), grid)
    return [result.value, *result.europeans, *result.exercise_probabilities, *np.hstack(result.exercise_boundary)]


def value(deal, grid=None, **model):
    return [dg.price(deal, model_for(deal, **model), grid).value]


def risk():
    found = dg.greeks(SHORT, dg.Market(dg.Curve.flat(0.05), dg.SwaptionVolatilities([1], [1], [0.008])))
    return [found.value, found.delta, found.gamma, found.vega]


JOBS = {
    "payer": lambda: details(bermudan()),
    "receiver below zero": lambda: details(bermudan(5, strike=-0.004, side="receiver"), rate=-0.005, shift=0.02),
    "two factors": lambda: details(bermudan(3, period=1), factors=2),
    "exercise today": lambda: details(bermudan(3, start=0)),
    "no volatility": lambda: details(SHORT, vol=0.0),
    "next to none": lambda: details(SHORT, vol=1e-9),
    "high volatility": lambda: value(bermudan(10, period=1), vol=0.6),
    "strong reversion": lambda: value(bermudan(10, period=1), mean_reversion=-0.5),
    "worthless": lambda: details(bermudan(4, period=1, strike=0.9)),
    "milstein": lambda: value(SHORT, dg.Grid(drift="milstein", dynamics="single-step")),
    "euler": lambda: value(SHORT, dg.Grid(drift="euler", dynamics="single-step")),
    "explicit": lambda: details(SHORT, dg.Grid(solver="explicit")),
    "crank-nicolson": lambda: value(SHORT, dg.Grid(solver="crank-nicolson")),
    "hopscotch": lambda: value(SHORT, dg.Grid(solver="hopscotch")),
    "cap": lambda: value(dg.Cap.regular(**TERMS)),
    "barrier": lambda: value(dg.BarrierCap.regular(barrier=0.07, **TERMS)),
    "digital": lambda: value(dg.DigitalCap.regular(**TERMS)),
    "calibrated Greeks": risk,
    "too wide": lambda: value(bermudan(30, start=14, period=2), vol=0.9),
    "broken drift": lambda: value(bermudan(30, start=22, period=2), vol=0.7),
    "too many nodes": lambda: value(SHORT, dg.Grid(solver=dg.Integration(resolution=100)), factors=2),
    "unstable": lambda: value(SHORT, dg.Grid(solver=dg.Explicit(steps_per_year=1))),
}


def copied(each):
    if isinstance(each, tuple):
        return getattr(each, "_make", tuple)(map(copied, each))
    return each.copy(order="K") if isinstance(each, np.ndarray) and each.flags.writeable and each.flags.forc else each


def outcome(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return job(), [str(each.message) for each in caught]
        except dg.InputError as error:
            return [], [str(error)]


@pytest.mark.parametrize("name", JOBS)
def test_python_gives_what_machine_code_gives(name, monkeypatch):
    compiled, said = outcome(JOBS[name])
    calls, compiled_call = [], Kernel.__call__

    def both(kernel, *arguments):
        copies = copied(arguments)
        result = loading._in_python(kernel.function, "", *arguments)
        # Other types would have the next kernel compiled a second time.
        calls.append(numba.typeof(result) == numba.typeof(compiled_call(kernel, *copies)))
        return result

    monkeypatch.setattr(Kernel, "__call__", both)
    figures, messages = outcome(JOBS[name])
    assert figures == pytest.approx(compiled, rel=1e-8, abs=1e-8)
    assert messages == said
    assert calls
    assert all(calls)


@pytest.mark.parametrize(
    "line", ["price 4NC1", "price 3NC1 --engine monte-carlo --paths 200", "certify 2NC1 --paths 100"]
)
def test_the_command_runs_with_numba_switched_off(line, command):
    line += " --curve 5% --vol 15% --format json"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-m", "driftgrid", *line.split()], env=environment, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    (plain,), (compiled,) = json.loads(run.stdout), command(line).json()
    key = "upper" if "certify" in line else "value"
    assert plain[key] == pytest.approx(compiled[key], rel=1e-8)


def halved(x):
    return x / 2


@pytest.mark.parametrize("choice", ["auto", "always"])
def test_the_released_switch_is_accepted(choice, monkeypatch):
    monkeypatch.setenv("DRIFTGRID_COMPILE", choice)
    assert Kernel(halved)(3.0) == 1.5


def test_a_bad_switch_is_refused(monkeypatch):
    monkeypatch.setenv("DRIFTGRID_COMPILE", "yes")
    with pytest.raises(dg.InputError, match="DRIFTGRID_COMPILE is 'yes'"):
        Kernel(halved)(3.0)


def test_this_numba_has_every_internal_that_we_use():
    assert internals.missing((*internals.FOR_COMPILING, *internals.FOR_KEEPING)) is None


WITH_A_CHANGED_NUMBA = """
import sys
from driftgrid.numerics import compiler, elementary
from driftgrid.numerics.jit import internals

for name in sys.argv[1:]:
    setattr(internals, name, ("numba.core.compiler:Moved", *getattr(internals, name)))
print(compiler.kernel(lambda x: elementary.exp(x))(1.0))
"""


@pytest.mark.parametrize(
    ("lists", "said"),
    [(["FOR_KEEPING"], "each run compiles"), (["FOR_KEEPING", "FOR_COMPILING"], "runs as plain Python")],
)
def test_a_numba_whose_internals_have_moved_is_named_and_still_serves(lists, said):
    run = subprocess.run([sys.executable, "-c", WITH_A_CHANGED_NUMBA, *lists], capture_output=True, text=True)
    assert float(run.stdout) == pytest.approx(np.e, rel=1e-12)
    assert all(part in run.stderr for part in ("numba.core.compiler.Moved", said, "pip install"))
