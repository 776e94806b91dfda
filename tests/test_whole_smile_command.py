"""The command on the whole smile: its option, its note, and its columns."""

import csv
import io
import re
import runpy
import sys
from dataclasses import replace

import pytest
from cases import ROOT

import driftgrid as dg
from driftgrid.cli import smile_note

SOFR = ROOT / "examples" / "sofr"
FLAT = "--curve 4% --mean-reversion 3%"
CUBE = f"{FLAT} --swaptions {SOFR}/cube.csv"
HEADER = "id,product,side,notional,strike,start,maturity,period\n"
DEAL = dg.BermudanSwaption.regular(start=1, maturity=6, period=0.5, strike=0.04, side="payer")
SAME = "6NC1 --strike 4%"


@pytest.fixture(scope="module")
def market():
    return dg.Market(dg.Curve.flat(0.04), dg.read_swaptions(SOFR / "cube.csv"), mean_reversion=0.03)


@pytest.fixture(scope="module")
def values(market):
    fits = {
        s: dg.calibrate(DEAL, market.curve, market.quotes, mean_reversion=0.03, smile=s) for s in ("strike", "whole")
    }
    return {smile: dg.price(DEAL, fit.model).value for smile, fit in fits.items()}


@pytest.fixture
def mixed(saved):
    return saved(HEADER + "a,bermudan,payer,1,4%,1,6,6M\nb,bermudan,payer,1,4%,1,4,6M\nc,cap,,1,4%,1,3,6M")


def said(run, kind):
    return [line for line in run.err.splitlines() if line.startswith(f"{kind}: ")]


@pytest.mark.parametrize("smile", ["strike", "whole"])
def test_the_option_chooses_the_librarys_model_and_needs_no_note(smile, command, values):
    run = command(f"price {SAME} {CUBE} --smile {smile} --format json")
    (record,) = run.json()
    assert record["value"] == pytest.approx(values[smile], rel=1e-9)
    assert ("smile" in record, "shift" in record) == (smile == "whole", smile == "strike")
    assert said(run, "Note") + said(run, "Warning") == []


@pytest.mark.parametrize("option", ["--shift 2%", "--shift fit", "--dynamics single-step", "--drift euler"])
def test_an_option_that_the_model_lacks_is_named_once_unless_a_trade_uses_it(option, command, mixed):
    line = f"price 4NC1 6NC1 {CUBE} --smile whole"
    run = command(f"{line} {option}")
    (warning,) = said(run, "Warning")
    assert f"{option.split()[0]} has no effect on the whole-smile model" in warning
    assert (run.out, said(run, "Note")) == (command(line).out, [])
    assert said(command(f"price {mixed} {CUBE} --smile whole {option}"), "Warning") == []


def test_the_shift_still_serves_smile_risk(command):
    runs = [command(f"risk {SAME} {CUBE} --smile whole --shift {shift} --format json") for shift in ("2%", "20%")]
    low, high = (run.json()[0] for run in runs)
    assert said(runs[0], "Warning") == []
    assert (low["value"], low["shift_risk"]) == (high["value"], 0)
    assert low["smile_risk"] != pytest.approx(high["smile_risk"], rel=0.01)


@pytest.mark.parametrize("line", [f"{CUBE} --product cap", f"{FLAT} --hull-white 1%"])
def test_the_option_is_idle_with_no_call_or_no_swaptions(line, command):
    (warning,) = said(command(f"price 4NC1 {line} --smile whole"), "Warning")
    assert "--smile has no effect" in warning


@pytest.mark.parametrize(
    "line", [f"{CUBE} --smile whole --factors 2", f"{FLAT} --vol 20% --smile whole", f"{CUBE} --smile all"]
)
def test_errors_name_options_and_no_arguments(line, command):
    run = command(f"price 4NC1 {line}")
    (error,) = said(run, "Error")
    assert (run.status, "--smile" in error, "smile=" in error, said(run, "Warning")) == (2, True, False, [])


def test_the_note_gives_the_change_in_the_option(command, values):
    (note,) = said(command(f"price {SAME} {CUBE}"), "Note")
    change = values["whole"] - values["strike"]
    assert "--smile whole" in note
    assert f"6NC1 by {change / values['strike']:+.1%} ({1e4 * change:+.2f} bp)" in note


@pytest.mark.parametrize(
    "line", [f"{CUBE} --product european", f"{CUBE} --factors 2", f"{FLAT} --swaptions {SOFR}/swaptions.csv"]
)
def test_there_is_no_note_where_the_models_agree_or_there_is_one(line, command):
    run = command(f"price 4NC1 {line}")
    assert (run.status, "--smile" in run.err) == (0, False)


@pytest.mark.parametrize("workers", [1, 2])
def test_one_moved_trade_in_a_large_book_is_found_in_a_few_trials(workers, command, saved, monkeypatch):
    rows = [f"e{i},european,payer,1,{3.8 + i / 1000}%,{1 + i % 3},{5 + i % 7},6M" for i in range(500)]
    trials, change = [], smile_note._change
    monkeypatch.setattr(smile_note, "_change", lambda *given: trials.append(1) or change(*given))
    (note,) = said(command(f"price {saved(HEADER + chr(10).join(rows))} {CUBE} --workers {workers}"), "Note")
    assert "no option that was tried" in note
    rows.insert(137, "odd,bermudan,payer,1,4%,1,6,6M")
    (note,) = said(command(f"price {saved(HEADER + chr(10).join(rows))} {CUBE} --workers {workers}"), "Note")
    assert "option in odd by" in note
    assert f"Of 501 trades with calls, the {len(trials) // 2} most unlike" in note
    assert len(trials) < 100


def test_compare_has_the_whole_smile_in_every_format(command, values, mixed):
    line = f"compare {mixed} {CUBE} --paths 200 --solver integration --format"
    first, _, cap = command(line, "json").json()
    assert (first["whole_smile"], first["projected_integration"]) == pytest.approx((values["whole"], values["strike"]))
    assert cap["whole_smile"] is None
    assert "no call" in cap["reasons"]["whole_smile"]
    assert float(next(csv.DictReader(io.StringIO(command(line, "csv").out)))["whole_smile"]) == first["whole_smile"]
    for form in ("table", "latex"):
        assert re.search(rf"Whole.*smile.*{first['whole_smile_bp']:.2f}", command(line, form).out, re.DOTALL)
    assert "whole_smile" not in command(f"compare 3NC1 {FLAT} --swaptions 90bp --paths 200 --format json").out


def test_compare_prices_every_grid_in_the_chosen_model(command, values):
    line = f"compare {SAME} {CUBE} --paths 200 --solver integration --smile whole"
    (record,) = command(line, "--format", "json").json()
    grids = [record[key] for key in ("single_step_integration", "projected_integration", "whole_smile")]
    assert grids == pytest.approx([values["whole"]] * 3)
    assert "Calibration" in command(line).out


def test_smile_risk_is_totalled_over_the_trades_that_have_one(command, values, mixed):
    first, second, cap = command(f"risk {mixed} {CUBE} --format json").json()
    assert first["smile_risk"] == pytest.approx(values["whole"] - values["strike"], rel=1e-4)
    assert "smile_risk" not in cap
    total = re.search(r"Smile risk.*?Total([^\n]*)", command(f"risk {mixed} {CUBE}").out, re.DOTALL)[1].split()[-1]
    assert float(total) == pytest.approx(first["smile_risk"] + second["smile_risk"], rel=1e-3)


def test_a_scenario_stays_in_the_model(market):
    up, whole = dg.Scenario("up", rates=0.005), replace(market, smile="whole")
    (record,) = dg.risk_book([DEAL], whole, scenarios=[up])
    moved = dg.calibrate(DEAL, dg.Curve.flat(0.045), market.quotes, mean_reversion=0.03, smile="whole")
    assert record["value"] + record["scenarios"]["up"] == pytest.approx(dg.price(DEAL, moved.model).value, rel=1e-6)


def test_the_picture_shows_one_model_on_the_markets_smile_and_one_off_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "smile.png")])
    for ax in runpy.run_path(str(SOFR / "whole_smile.py"))["smiles"]:
        strike, whole, quoted = (line.get_ydata() for line in ax.lines[:3])
        assert abs(whole[::4] - quoted).max() < 0.5 < 3 < abs(strike[::4] - quoted).max()
