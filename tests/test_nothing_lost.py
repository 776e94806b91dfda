"""A bad scenario, an interrupt or an odd character costs no other result."""

import csv
import shutil
import signal
import subprocess
import sys
import time

import pytest

import driftgrid as dg
from driftgrid.books import records
from driftgrid.cli.latex_text import latex_text


def test_an_impossible_scenario_costs_its_own_cell(command, saved):
    moves = saved("scenario,rates,volatilities\nup,100bp,\ndown,-400bp,\ncalm,,-70bp")
    line = "risk 10NC1 5NC1 --curve 0.5% --swaptions 60bp --mean-reversion 3% --scenarios"
    run = command(line, moves, "--format", "json")
    assert run.status == 0
    for record in run.json():
        assert [change is None for change in record["scenarios"].values()] == [False, True, True]
        assert ["'down'" in each for each in record["warnings"]] == [True, False]
    assert command(line, moves).status == 0


def test_a_shape_of_one_point_says_that_it_moves_everything(command, saved):
    run = command(
        "risk 5NC1 --curve 4% --vol 20% --scenarios", saved("Scenario,Tenor,Rates (bp)\n2Y up,2Y,10\nall,,10")
    )
    assert run.err.count("so they all move alike") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGTERM, 2)])
def test_an_interrupted_book_reports_what_it_finished(saved, number, workers):
    rows = "".join(f"t{i},{'payer' if i != 5 else 'nobody'},1,4%,1,30\n" for i in range(20_000))
    line = f"price --curve 4% --swaptions 90bp --workers {workers} --format csv".split()
    with subprocess.Popen(
        [sys.executable, "-m", "driftgrid", *line, saved("id,side,notional,strike,start,maturity\n" + rows)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        next(said for said in run.stderr if "nobody" in said)  # five trades are priced by now
        time.sleep(0.2)
        run.send_signal(number)
        out, err = run.communicate()
    found = list(csv.DictReader(out.splitlines()))
    finished = [row for row in found if "Not priced" not in row["error"]]
    assert (run.returncode, len(found)) == (128 + number, 20_000)
    assert f"{len(finished):,} of 20,000 trades were finished" in err
    assert len({row["value"] for row in finished if row["value"]}) == 1


def test_in_python_the_interrupt_carries_the_records(monkeypatch):
    deals = [dg.BermudanSwaption.regular(start=1, maturity=years, period=1, strike=0.04) for years in (3, 4, 5)]
    fit = records.fit_for

    def interrupted(deal, market):
        if deal is deals[2]:
            raise KeyboardInterrupt
        return fit(deal, market)

    monkeypatch.setattr(records, "fit_for", interrupted)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        dg.price_book(deals, dg.Market(dg.Curve.flat(0.04), 0.2))
    assert ["value" in record for record in interrupt.value.records] == [True, True, False]


def test_latex_is_plain_ascii():
    assert latex_text("δ Σ² é ș 中 5% a--b") == r"$\delta$ $\Sigma$${}^{2}$ \'{e} (U+0219) (U+4E2D) 5\% a-{}-b"
    assert latex_text("".join(map(chr, range(0x3000)))).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_whatever_it_holds(command, tmp_path):
    command("reproduce pietersz-table-1 -o table.tex")
    lines = (latex_text("".join(map(chr, range(first, first + 16)))) for first in range(0, 0x2300, 16))
    body = "\n\n".join([r"\input{table}", *lines])
    (tmp_path / "page.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], input=b"", capture_output=True)
    assert run.returncode == 0, run.stdout[-500:]
