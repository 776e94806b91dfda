"""`driftgrid compare`."""

import csv
import io
import re

import numpy as np
import pytest
from cases import BP, ROOT, black_caplets, model_for

import driftgrid as dg
from driftgrid.cli import methods
from driftgrid.diagnostics.controlled import controlled_price

FLAT = "--curve 5% --vol 15%"
CHEAP = f"{FLAT} --solver integration --paths 200"


def test_each_figure_is_that_of_price_or_certify(command):
    grid, simulation = "--drift euler", "--paths 500 --seed 7"
    (record,) = command(f"compare 3NC1 {FLAT} --notional 100 {grid} {simulation} --format json").json()

    def alone(name, options):
        return command(f"{name} 3NC1 {FLAT} --notional 100 {options} --format json").json()[0]

    for dynamics in ("single-step", "projected"):
        for solver in ("integration", "explicit", "crank-nicolson", "hopscotch"):
            key = f"{dynamics}_{solver}".replace("-", "_")
            priced = alone("price", f"{grid} --dynamics {dynamics} --solver {solver}")
            assert (record[key], record[f"{key}_bp"]) == pytest.approx((priced["value"], priced["value_bp"]), rel=1e-12)
            assert record[f"{key}_seconds"] > 0
    simulated, bounds = alone("price", f"--engine monte-carlo {simulation}"), alone("certify", simulation)
    assert (record["simulation"], record["standard_error"]) == (simulated["value"], simulated["standard_error"])
    assert (record["lower"], record["upper"]) == (bounds["lower"], bounds["upper"])
    assert record["bounds_standard_error"] == bounds["standard_error"]


def test_all_formats_show_the_same_figures(command):
    (record,) = command(f"compare 3NC1 {CHEAP} --format json").json()
    (row,) = csv.DictReader(io.StringIO(command(f"compare 3NC1 {CHEAP} --format csv").out))
    assert float(row["simulation_bp"]) == record["simulation_bp"]
    grids = ["single_step_integration", "projected_integration"]
    simulated = ["simulation", "standard_error", "controlled", "controlled_standard_error"]
    judged = [*grids, "simulation", "controlled"]
    europeans = [*(f"{key}_european_bp" for key in (*grids, "controlled")), "controlled_european_standard_error_bp"]
    wanted = [
        [f"{record[f'{key}_bp']:.2f}" for key in (*grids, *simulated, "lower", "upper", "bounds_standard_error")],
        [f"{abs(record[f'{key}_distance_bp']):.2f}" for key in judged],
        [f"{abs(record[f'{key}_distance_in_errors']):.1f}" for key in judged],
        [f"{record[key]:.2f}" for key in ("european_expiry", *europeans)],
    ]
    for form in ("table", "markdown", "latex"):
        rows = re.findall(r"3NC1(.*)", command(f"compare 3NC1 {CHEAP} --format {form}").out)
        *figures, times = (re.findall(r"[\d.]+", row) for row in rows)
        assert (figures, len(times)) == (wanted, 5)


def test_the_default_simulation_tells_the_dynamics_apart(command):
    (record,) = command(f"compare 12NC1 {FLAT} --solver integration --format json").json()
    error = record["controlled_standard_error_bp"]
    assert error < record["standard_error_bp"] / 15
    assert record["controlled_bp"] - record["single_step_integration_bp"] > 5 * error
    gap = record["single_step_integration"] - record["lower"]
    assert record["single_step_integration_distance"] == pytest.approx(gap)
    assert record["single_step_integration_distance_in_errors"] == pytest.approx(gap / record["bounds_standard_error"])
    (priced,) = command(f"price 12NC1 {FLAT} --format json").json()
    assert record["projected_integration_european"] == max(priced["europeans"])
    slack = 4 * record["controlled_european_standard_error"]
    assert record["controlled_european"] == pytest.approx(max(priced["europeans"]), abs=slack)


@pytest.mark.parametrize("settings", [{}, {"measure": "terminal", "step": 0.25}, {"scheme": "lognormal-g"}])
def test_the_control_has_no_bias_and_an_honest_error(settings):
    cap = dg.Cap.regular(start=1, maturity=3, period=0.5, strike=0.05, notional=BP)
    model = model_for(cap, factors=2)
    runs = [controlled_price(cap, model, dg.MonteCarlo(paths=1000, seed=seed, **settings)) for seed in range(25)]
    scores = np.array([(run.value - black_caplets(cap, model).sum()) / run.standard_error for run in runs])
    assert abs(scores.mean()) < 4 / np.sqrt(len(runs))
    assert 0.55 < scores.std() < 1.5


@pytest.mark.parametrize("name", ["compare", "certify"])
def test_the_whole_smile_is_shown_as_one_price(command, name):
    market = f"--curve 4% --swaptions {ROOT / 'examples/sofr/cube.csv'} --smile whole --solver integration --paths 200"
    shown = command(f"{name} 3NC1 {market}").out
    assert "Whole smile" in shown
    assert not re.search("Single|Projected", shown)


def test_a_method_that_cannot_price_leaves_its_cell_empty(command):
    run = command(f"compare 3NC1 4NC1 {CHEAP} --measure 4 --format json")
    short, long = run.json()
    assert (short["simulation"], short["simulation_seconds"], long["reasons"], run.status) == (None, None, {}, 0)
    assert list(short["reasons"]) == ["simulation", "controlled"]
    assert "[a] --measure is 4" in command(f"compare 3NC1 4NC1 {CHEAP} --measure 4").out


def test_three_factors_are_simulated_and_bounded(command):
    run = command(f"compare 2NC1 {FLAT} --factors 3 --correlation-decay 10% --paths 2000 --format json")
    (record,) = run.json()
    assert len(record["reasons"]) == 8
    assert record["lower"] <= record["upper"] < 1.001 * record["lower"]
    assert record["lower"] == pytest.approx(record["simulation"], abs=4 * record["standard_error"])
    (bounds,) = command(f"certify 2NC1 {FLAT} --factors 3 --correlation-decay 10% --paths 2000 --format json").json()
    assert (bounds["lower"], bounds["upper"]) == (record["lower"], record["upper"])


@pytest.mark.parametrize(
    "options", ["--engine grid", "--engine monte-carlo", "--factors 3 --correlation-decay 10% --solver explicit"]
)
def test_an_option_with_no_effect_is_named(command, options):
    run = command(f"compare 3NC1 {FLAT} --paths 200 {options}")
    assert run.status == 0
    assert f"Warning: {options.split()[-2]} has no effect" in run.err


def test_failures_end_as_they_do_in_price(command, saved, tmp_path):
    header, good, bad = "id,side,notional,strike,start,maturity\n", "good,payer,1,5%,1,3\n", "bad,payer,1,5%,4,3\n"
    run = command(f"compare {CHEAP}", saved(header + good + bad))
    assert run.status == 1
    assert "bad (failed)" in run.out
    assert "row 3" in run.err
    assert command(f"compare {CHEAP} -o out.md", saved(header + bad)).status == 2
    assert not (tmp_path / "out.md").exists()


def test_times_leave_out_the_first_run_of_each_method(command, monkeypatch):
    clock, seen = [0.0], set()

    def slow_at_first(function):
        def call(deal, model, method):
            kind = (function, type(method), getattr(method, "dynamics", None))
            clock[0] += 1 if kind in seen else 100
            seen.add(kind)
            return function(deal, model, method)

        return call

    monkeypatch.setattr(methods, "perf_counter", lambda: clock[0])
    for name in ("price", "controlled_price", "certify"):
        monkeypatch.setattr(methods, name, slow_at_first(getattr(methods, name)))
    (record,) = command(f"compare 3NC1 {CHEAP} --format json").json()
    assert [value for key, value in record.items() if key.endswith("_seconds")] == [1] * 5
