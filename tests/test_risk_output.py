"""What `risk` shows people, against its own JSON."""

import csv
import io
import re

import numpy as np
import pytest
from cases import ROOT
from matplotlib.figure import Figure

import driftgrid as dg
from driftgrid.cli.risk_tables import risk_tables
from driftgrid.cli.typeset import typeset
from driftgrid.risk.summaries import vega_matrix

SOFR = ROOT / "examples" / "sofr"
MARKET = f"--date 2027-01-15 --curve {SOFR}/curve.csv --curve-index SOFR --mean-reversion 3% --shift 3% --workers 1"
BOOK = f"risk 4NC1 6NC2 --index SOFR --notional 1e9 {MARKET} --swaptions {SOFR}/cube.csv"
DEAL = dg.BermudanSwaption.regular(start=1, maturity=4, period=1, strike=0.045, notional=1e6)


def rows(text, label):
    lines = (re.split(r"\s{2,}", line.strip()) for line in text.splitlines())
    return [[float(cell.replace(",", "")) for cell in cells[1:]] for cells in lines if cells[0] == label]


def test_the_totals_are_the_sums_of_the_trades(command):
    line = f"{BOOK} --scenarios {SOFR}/scenarios.csv"
    text, trades = command(line).out, command(f"{line} --format json").json()
    assert max(map(len, text.splitlines())) <= 100

    def total(key, bucket=None):
        return sum(trade[key][bucket] if bucket else trade[key] for trade in trades)

    greeks, refitted, scenarios = rows(text, "Total")
    assert greeks == pytest.approx([total(key) for key in ("value", "delta", "gamma", "vega", "theta")], abs=0.01)
    keys = "refit_theta", "reversion_risk", "shift_risk", "smile_risk"
    assert refitted == pytest.approx([total(key) for key in keys], abs=0.01)
    assert scenarios[0] == pytest.approx(total("scenarios", "up 50bp"), abs=0.01)
    deltas, vegas = text.split("Vegas by expiry and tenor")
    ladder = [total(key, "5Y") for key in ("deltas", "par_deltas", "hedge_notionals")]
    assert rows(deltas, "5Y") == [pytest.approx(ladder, abs=0.5)]
    strikes = [label for label in trades[0]["vegas"] if label.startswith("1Yx2Y")]
    assert len(strikes) > 1
    assert rows(vegas, "1Y")[0][1] == pytest.approx(sum(total("vegas", label) for label in strikes), abs=0.5)


def test_csv_gains_the_new_fields(command):
    row = next(csv.DictReader(io.StringIO(command(f"{BOOK} --format csv").out)))
    assert float(row["par_deltas.3Y"]) * float(row["hedge_notionals.3Y"]) < 0
    assert float(row["reversion_risk"]) > 0 > float(row["refit_theta"])


def test_a_large_and_wide_book_has_as_few_tables_and_fits():
    tenors = np.arange(1.0, 31)
    quotes = dg.SwaptionVolatilities([1, 2], tenors, np.full((2, 30), 0.008))
    forward_curve = dg.Curve.flat(0.042)
    (record,) = dg.risk_book([DEAL], dg.Market(dg.Curve.flat(0.04), quotes, forward_curve=forward_curve))
    names = [f"scenario {i}" for i in range(12)]
    record |= {"vegas": dict.fromkeys(record["vegas"], 1e7), "scenarios": dict.fromkeys(names, -1e9)}
    few, many = (risk_tables([record | {"id": "x" * 40}] * count, names) for count in (1000, 2000))
    text = typeset(many, "table")
    assert len(few) == len(many)
    assert max(map(len, text.splitlines())) <= 100
    assert all(words in text for words in ("discount curve", "forward curve", "scenario 11", " 30Y"))
    assert "Hedge" not in text


def test_the_totals_say_what_they_leave_out(command, saved):
    path = saved("id,side,notional,strike,start,maturity\na,payer,100,4%,1,3\nbad,payer,1,4%,3,1\nb,payer,100,4%,1,3\n")
    run = command("risk --curve 4% --vol 20%", path)
    assert (run.status, "leave out 1 of 3 trades" in run.out) == (1, True)
    assert rows(run.out, "Total")[0][0] == pytest.approx(2 * rows(run.out, "a")[0][0], abs=2e-6)


def test_the_matrix_sorts_by_time_sums_strikes_and_keeps_holes():
    vegas = {"10Yx2Y at 4.00%": 1.0, "18Mx10Y at 4.00%": 2.0, "18Mx10Y at 5.00%": 3.0, "2Yx2Y": -4.0, "3Yx3Y": 1e-9}
    expiries, tenors, matrix = vega_matrix(vegas)
    assert (expiries, tenors) == (["18M", "2Y", "10Y"], ["2Y", "10Y"])
    np.testing.assert_array_equal(matrix, [[np.nan, 5], [-4, np.nan], [1, np.nan]])


def test_the_heat_map_holds_all_the_vega_and_needs_swaptions():
    greeks = dg.greeks(DEAL, dg.Market(dg.Curve.flat(0.04), dg.read_swaptions(SOFR / "cube.csv")))
    ax = dg.plot_ladder(greeks, Figure().add_subplot(), quantity="vega_matrix")
    assert ax.images[0].get_array().sum() == pytest.approx(greeks.vega, rel=2e-3)
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["1Y", "2Y"]
    for quantity in greeks.ladders:
        assert dg.plot_ladder(greeks, Figure().add_subplot(), quantity=quantity).get_ylabel()
    with pytest.raises(dg.InputError, match="only swaption quotes"):
        dg.plot_ladder(dg.greeks(DEAL, dg.Market(dg.Curve.flat(0.04), 0.2)), quantity="vega_matrix")
