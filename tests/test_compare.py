"""`driftgrid compare`."""

import csv
import io
import re

import pytest

from driftgrid.cli import methods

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
    keys = "single_step_integration projected_integration simulation standard_error lower upper bounds_standard_error"
    for form in ("table", "markdown", "latex"):
        values, times = re.findall(r"3NC1(.*)", command(f"compare 3NC1 {CHEAP} --format {form}").out)
        assert re.findall(r"[\d.]+", values) == [f"{record[f'{key}_bp']:.2f}" for key in keys.split()]
        assert len(re.findall(r"[\d.]+", times)) == 4


def test_a_method_that_cannot_price_leaves_its_cell_empty(command):
    run = command(f"compare 3NC1 4NC1 {CHEAP} --measure 4 --format json")
    short, long = run.json()
    assert (short["simulation"], short["simulation_seconds"], long["reasons"], run.status) == (None, None, {}, 0)
    assert list(short["reasons"]) == ["simulation"]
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
            kind = (type(method), getattr(method, "dynamics", None))
            clock[0] += 1 if kind in seen else 100
            seen.add(kind)
            return function(deal, model, method)

        return call

    monkeypatch.setattr(methods, "perf_counter", lambda: clock[0])
    for name in ("price", "certify"):
        monkeypatch.setattr(methods, name, slow_at_first(getattr(methods, name)))
    (record,) = command(f"compare 3NC1 {CHEAP} --format json").json()
    assert [value for key, value in record.items() if key.endswith("_seconds")] == [1, 1, 1, 1]
