"""`driftgrid timing`."""

import csv
import io
import re

import numpy as np
import pytest

FLAT = "--curve 5% --vol 15% --paths 400"
PAPER = "30NC20 --period 1Y --curve 4.879016% --vol 15% --earlier 10 --later 20 --drift bridge --paths 100"


@pytest.mark.parametrize(("reversion", "published"), [("0%", 9.34), ("5%", 8.21), ("10%", 5.11)])
def test_the_inconsistency_is_that_of_table_8(command, reversion, published):
    (record,) = command(f"timing {PAPER} --mean-reversion {reversion} --format json").json()
    assert abs(record["inconsistency_bp"]) == pytest.approx(published, abs=0.05)


def test_eulers_error_is_that_of_a_plain_simulation(command):
    """Two annual forwards. On the same shocks, the first one's log ratio is -σ² ∫ (w(t) - w(0)) dt."""
    line = "timing 7NC5 --period 1Y --curve 5% --vol 30% --earlier 5 --later 5 --drift euler --step 1M --format json"
    (record,) = command(line).json()
    start, steps, variance = np.expm1(0.05), 100, 0.09 * 5
    moves = np.random.default_rng(1).normal(-variance / steps / 2, np.sqrt(variance / steps), (40_000, steps))
    last = start * np.exp(np.hstack([np.zeros((len(moves), 1)), moves.cumsum(axis=1)]))
    weights = last / (1 + last)
    mean_weights = (weights[:, 1:] + weights[:, :-1]).mean(axis=1) / 2
    errors = 1e4 * last[:, -1] * (np.exp(-variance * weights[:, 0]) - np.exp(-variance * mean_weights))
    assert record["mean_error_bp"] == pytest.approx(errors.mean(), abs=4 * record["mean_standard_error_bp"])
    assert record["mean_standard_error_bp"] == pytest.approx(errors.std() / 100, rel=0.25)
    assert record["rms_error_bp"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=4 * record["rms_standard_error_bp"])


@pytest.mark.parametrize("factors", [1, 2])
def test_the_gaussian_limit_has_no_error_at_any_date(command, factors):
    line = f"timing 5NC2 --period 1Y --curve 4% --hull-white 1% --factors {factors} --paths 100 --format json"
    records = command(line).json()
    assert len({record["drift"] for record in records}) == 5
    assert min(record["date"] for record in records) < 2
    assert max(abs(record[key]) for record in records for key in ("inconsistency_bp", "rms_error_bp")) < 1e-3


def test_the_table_has_the_largest_of_the_data_beside_the_picture(command, tmp_path):
    rows = csv.DictReader(io.StringIO(command(f"timing 3NC1 {FLAT} --drift euler --format csv").out))
    largest = max(float(row["rms_error_bp"]) for row in rows)
    assert f" {largest:.3f} (" in command(f"timing 3NC1 {FLAT} --drift euler -o timing.png").out
    assert (tmp_path / "timing.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("vol", ["15%", "40%"])
def test_an_exploding_drift_is_named(command, vol):
    line = f"timing 30NC1 --curve 5% --vol {vol} --paths 100 --earlier 1 --later 16 --drift euler"
    assert re.search("euler +explodes", command(line).out)
    assert command(line, "--format", "json").json()[0]["inconsistency_bp"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--smile whole", "no drift"),
        ("--factors 3 --correlation-decay 10%", "one or two"),
        ("--later 1.7", "nearest fixing is 1.5"),
        ("--earlier 9", "--earlier has 9"),
        ("--earlier 0", "after today"),
        ("--earlier soon", "--earlier"),
        ("--period 2Y", "under two forwards"),
        ("-o timing.jpg", ".png"),
    ],
)
def test_what_cannot_be_tested_is_refused(command, options, words):
    run = command(f"timing 3NC1 {FLAT} {options}")
    assert (run.status, run.out) == (2, "")
    assert words in run.err
