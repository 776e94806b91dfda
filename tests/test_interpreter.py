"""Kernels as plain Python: the same results as machine code, and the rule for changing over."""

import math
import warnings
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from cases import bermudan, model_for
from driftgrid.grid.effort import seconds_in_python

import driftgrid as dg
from driftgrid.calibration.correction import roughly
from driftgrid.grid.engine import Induction
from driftgrid.numerics import cache_folders, interpreter, machine_code
from driftgrid.numerics.compiler import Kernel
from driftgrid.numerics.lanes import spread, total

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
    calls = []

    def both(kernel, *arguments):
        if kernel.function.__module__ == "driftgrid.grid.finite_difference":
            return kernel.loaded()(*arguments)
        copies = copied(arguments)
        result = interpreter.Interpreter(kernel.function, math.inf, None, lambda _: False).run(arguments)
        # Other types would have the next kernel compiled a second time.
        calls.append(numba.typeof(result) == numba.typeof(kernel.loaded()(*copies)))
        return result

    monkeypatch.setattr(Kernel, "__call__", both)
    figures, messages = outcome(JOBS[name])
    assert figures == pytest.approx(compiled, rel=1e-8, abs=1e-8)
    assert messages == said
    assert calls
    assert all(calls)


def add(numbers, divisor, turns):
    numbers[0] += 1
    for _ in range(turns):
        total(spread(1.0))
    return 1 / divisor


@pytest.fixture
def process(monkeypatch, tmp_path):
    """A new process with an empty disk. Each reading of its clock is a second later."""
    clock = iter(range(10**6))
    monkeypatch.setenv("DRIFTGRID_COMPILE", "auto")
    monkeypatch.setattr(interpreter, "time", SimpleNamespace(thread_time=lambda: next(clock)))
    for module in (interpreter, machine_code):
        monkeypatch.setattr(module, "folders", lambda: cache_folders.Folders((tmp_path,), tmp_path))

    def restart():
        monkeypatch.setattr(interpreter, "_process", interpreter._Process())

    restart()
    return restart


def compiles(kernel, turns=0):
    numbers = np.zeros(1)
    assert (kernel(numbers, 2.0, turns), numbers[0]) == (0.5, 1)
    return kernel.interpreter is None


def test_a_loop_changes_over_at_half_the_cost_of_compiling_and_takes_smaller_kernels_along(process):
    kernel = Kernel(add, 9.0)
    assert [compiles(kernel) for _ in range(7)] == [False] * 5 + [True] * 2
    assert Kernel(abs, 4.0).interpreter.suits((1,)) is False
    assert Kernel(abs, 30.0).interpreter.suits((1,)) is True


def test_a_long_call_or_a_large_book_compiles_at_once(process):
    assert Kernel(add, 30.0, lambda *_: 1.0).interpreter.suits(())
    assert not Kernel(add, 30.0, lambda *_: 16.0).interpreter.suits(())
    assert interpreter.as_one_of(20, Kernel(add, 30.0, lambda *_: 1.0).interpreter.suits, ())
    assert not interpreter.as_one_of(40, Kernel(add, 30.0, lambda *_: 1.0).interpreter.suits, ())


def test_a_books_time_in_one_kernel_does_not_compile_another(process):
    def trade():
        return compiles(Kernel(add, 30.0)), Kernel(abs, 4.0).interpreter.suits((1,))

    assert interpreter.as_one_of(20, trade) == (False, True)


def test_code_on_disk_is_taken_if_it_is_for_these_types(process):
    assert compiles(Kernel(add))
    assert Kernel(add, 30.0).interpreter.suits((np.zeros(1), 2, 0))
    assert compiles(Kernel(add, 30.0))


def test_a_call_that_outruns_its_estimate_starts_again_in_machine_code(process):
    assert compiles(Kernel(add, 4.0, lambda *_: 0.0), turns=100_000)


def test_pythons_exceptions_give_way_to_the_infinities_of_machine_code(process):
    numbers = np.zeros(1)
    assert Kernel(add, 30.0)(numbers, 0.0, 0) == math.inf
    assert numbers[0] == 1


def test_the_estimate_tells_a_small_deal_from_a_large_one():
    def seconds(deal, factors):
        induction = Induction(dg.price(deal, model_for(deal))._contract, model_for(deal, factors=factors), dg.Grid())
        problem = induction.problem
        return seconds_in_python(problem, SimpleNamespace(date=len(problem.times)), None, 0, [])

    assert seconds(bermudan(8), 1) < 0.2 < seconds(bermudan(30), 1) < 2
    assert seconds(bermudan(30), 2) > 15


@pytest.mark.parametrize(
    ("terms", "needed"),
    [({}, 0), ({"shift": 0.0}, 0), ({"grid": dg.Grid(dynamics="single-step")}, 1)],
)
def test_a_rough_fit_takes_a_pass_at_most_and_prices_within_a_thousandth(monkeypatch, terms, needed):
    deal, quotes, passes = bermudan(30), dg.SwaptionVolatilities([1], [1], [0.008]), []
    exact, europeans = dg.calibrate(deal, dg.Curve.flat(0.05), quotes, **terms).model, Induction.europeans
    monkeypatch.setattr(Induction, "europeans", lambda self: passes.append(self) or europeans(self))
    with roughly():
        rough = dg.calibrate(deal, dg.Curve.flat(0.05), quotes, **terms).model
    assert len(passes) == needed
    assert dg.price(deal, rough).value == pytest.approx(dg.price(deal, exact).value, rel=1e-3)


def test_a_bad_switch_is_refused(process, monkeypatch):
    monkeypatch.setenv("DRIFTGRID_COMPILE", "yes")
    with pytest.raises(dg.InputError, match="DRIFTGRID_COMPILE is 'yes'"):
        compiles(Kernel(add, 30.0))
