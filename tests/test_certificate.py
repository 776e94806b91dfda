"""`driftgrid certify -o FILE.html`."""

import hashlib
import re

import pytest
from cases import ROOT

import driftgrid as dg

FLAT = "--curve 5% --vol 15% --paths 200"
HEADER = "id,side,notional,strike,start,maturity\n"


def cells_after(page, first):
    (row,) = re.findall(rf">{first}</td>(.*?)</tr>", page)
    return re.findall(r"<td[^>]*>([^<]*)", row)


def test_the_figures_are_those_of_the_commands(command, tmp_path):
    cube = ROOT / "examples/sofr/cube.csv"
    deal = f"3NC1 --curve 4% --swaptions {cube}"
    assert command(f"certify {deal} --paths 200 -o report.html").status == 0
    page = (tmp_path / "report.html").read_text()
    (bounds,) = command(f"certify {deal} --paths 200 --format json").json()
    assert cells_after(page, "Lower bound")[1] == f"{bounds['lower_bp']:.3f}"
    assert float(cells_after(page, "hopscotch")[-1]) == pytest.approx(bounds["projected_bp"], abs=0.005)
    others = {
        "5%": "--mean-reversion 5%",
        "whole": "--smile whole",
        "one strike, shift 1%": "--shift 1%",
        "two, correlation decay 15%": "--factors 2 --correlation-decay 15%",
    }
    for choice, options in others.items():
        (priced,) = command(f"price {deal} {options} --format json").json()
        assert cells_after(page, choice)[0] == f"{priced['value_bp']:.2f}"
    assert dg.__version__ in page
    assert hashlib.sha256(cube.read_bytes()).hexdigest() in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 3


def test_users_text_stays_text_and_a_failure_is_reported(command, saved):
    book = saved(f"{HEADER}<script>a</script>,payer,1,5%,1,2\n<b>bad,payer,1,5%,4,3\n", "<i>.csv")
    run = command(f"certify {FLAT} --format html", book)
    assert run.status == 1
    assert not re.search("<(script|b|i)>", run.out)
    assert "Trade: &lt;script&gt;a" in run.out
    assert re.search("Failed: .*row 3", run.out)


def test_a_section_that_does_not_apply_says_why(command):
    page = command(f"certify 2NC1 {FLAT} --product ratchet --format html").out
    assert page.count("Not shown. No grid holds") == 2


def test_no_report_is_written_if_nothing_is_priced(command, saved, tmp_path):
    assert command(f"certify {FLAT} -o report.html", saved(f"{HEADER}bad,payer,1,5%,4,3\n")).status == 2
    assert not (tmp_path / "report.html").exists()
