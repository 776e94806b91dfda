"""Which words of a heading or a title are units, and which are only names."""

import gc

import numpy as np
import pytest

import driftgrid as dg
from driftgrid.files.deals import UnreadableTrade
from driftgrid.files.forms.table import Reading
from driftgrid.files.scenarios import read_scenarios
from driftgrid.files.terms import parse_amount
from driftgrid.files.trades import read_trades

TRADES = "id,side,notional,strike,start,maturity"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        return tmp_path / "file.csv"

    return write


@pytest.mark.parametrize(
    "name", ["USD MM", "MM", "USD-MM-SWAP", "OIS_mm", "BN", "Month end", "Last year", "Week 12", "SOFR (daily)"]
)
def test_a_curves_name_is_not_a_unit(file, name):
    path = file(f"tenor,{name},other\n1Y,0.97,0.9\n2Y,0.94,0.8\n")
    assert dg.read_curve(path, name).discount([1, 2]) == pytest.approx([0.97, 0.94])


@pytest.mark.parametrize("heading", ["USD OIS (mm)", "zero rate mm", "zero (‰)"])
def test_a_unit_that_no_rate_has_is_refused(file, heading):
    with pytest.raises(dg.InputError, match="no unit for this column"):
        dg.read_curve(file(f"tenor,{heading}\n1Y,0.03\n"), kind="zero")


@pytest.mark.parametrize(
    "text",
    [
        "DTM,Zero (%)\n365,3\n730,4",
        "Day,Zero %\n365,3\n730,4",
        "Tenor (Monate);Zero (Prozent)\n12;3,0\n24;4,0",
        "Term (jours);Zero rate (pb)\n365;300\n730;400",
        "Term (quarters),USD MM zero (%)\n4,3\n8,4",
        "TenorMonths,ZeroRateBps\n12,300\n24,400",
        "Tenor,Zero last %\n1Y,3\n2Y,4",
        "Source: BP\ntime,zero\n1,0.03\n2,0.04",
        "Tenors in months and years\ntime,zero\n1,0.03\n2,0.04",
    ],
)
def test_other_spellings_of_a_curves_units(file, text):
    assert dg.read_curve(file(text)).discount([1, 2]) == pytest.approx(np.exp([-0.03, -0.08]))


@pytest.mark.parametrize("corner", ["Expiry in Monaten", "ExpiryMonths", "Expiry (meses)", "Expiry (mon)"])
def test_a_matrixs_corner_in_other_words(file, corner):
    assert dg.read_swaptions(file(f"{corner},5Y\n3,90bp\n9,80bp")).times == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("title", ["Updated once a day", "Rates (daily)"])
def test_a_daily_report_does_not_scale_annual_quotes(file, title):
    with pytest.warns(dg.DriftgridWarning, match="size of annual ones"):
        quotes = dg.read_swaptions(file(f"{title}\nexpiry,5Y\n1Y,20%"), kind="lognormal")
    assert quotes.volatilities == pytest.approx([0.2])


def test_loose_headings_serve_only_where_the_usual_one_is_missing(file):
    assert dg.read_caps(file("Days,Vol (bp)\n730,90"), period=0.5).times == pytest.approx([2])
    with pytest.warns(dg.DriftgridWarning, match="not read: days"):
        assert dg.read_caps(file("Maturity,Days,Vol (bp)\n3Y,730,90"), period=0.5).times == pytest.approx([3])
    [scenario] = read_scenarios(file("Scenario name,Rate shock (bp)\nup,50"), Reading())
    assert scenario.rates == 0.005


def test_trades_in_other_words(file):
    header = "TradeId,PayRec,Notional (TEUR),Coupon,StartDate,MaturityDate,Type,Period"
    [trade] = read_trades(file(f"{header}\na,P,15,4%,1,5,European Swaption,Semi"))
    assert (trade.notional, trade.strike, trade.product, trade.period) == (15_000, 0.04, "european", 0.5)


def test_a_notional_may_be_repeated_in_millions(file):
    with pytest.warns(dg.DriftgridWarning, match="not read"):
        assert read_trades(file(f"{TRADES},Notional (mm)\na,P,2000000,4%,1,5,2"))[0].notional == 2e6


def test_a_million_millions_is_flagged(file):
    with pytest.warns(dg.DriftgridWarning, match="Check the unit"):
        read_trades(file(f"USD MM\n{TRADES}\na,P,1000000,4%,1,5"))


@pytest.mark.parametrize("digits", [120, 400])
def test_an_amount_of_hundreds_of_digits_is_refused(digits):
    with pytest.raises(dg.InputError, match="too large"):
        parse_amount("9" * digits)


def test_the_collector_runs_again_after_a_refusal(file):
    with pytest.raises(dg.InputError):
        read_trades(file("id\na"))
    assert gc.isenabled()


def test_a_sheet_with_the_standard_headings_does_not_outrank_another_that_fits(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet, heading in ((book.active, "Zero rate"), (book.create_sheet("USD"), "SOFR")):
        sheet.append(["Tenor", heading])
        sheet.append(["1Y", 0.03])
    book.save(tmp_path / "curves.xlsx")
    with pytest.raises(dg.InputError, match="several sheets that fit: Sheet, USD"):
        dg.read_curve(tmp_path / "curves.xlsx")


def test_a_heading_of_bp_over_decimals_is_flagged(file):
    with pytest.warns(dg.DriftgridWarning, match="its heading says bp"):
        dg.read_curve(file("tenor,BP curve\n1Y,0.03"), kind="zero")


@pytest.mark.parametrize("form", ["```csv\n{}\n{}\n```", "{}\n,,$,-,-,-\n{}"])
def test_fences_and_a_row_of_no_units_are_not_trades(file, form):
    assert [trade.id for trade in read_trades(file(form.format(TRADES, "a,P,1,4%,1,5")))] == ["a"]


def test_a_scenario_that_sums_the_others_is_flagged(file):
    with pytest.warns(dg.DriftgridWarning, match="sums the other rows"):
        assert len(read_scenarios(file("scenario,rates\na,10bp\nb,20bp\nTotal,30bp"), Reading())) == 3


def test_a_stray_nul_does_not_make_a_file_utf_16(file):
    with pytest.raises(dg.InputError, match="not a text file"):
        read_scenarios(file("scenario,rates\nup\0,10bp\n"), Reading())


@pytest.mark.parametrize(
    ("heading", "strikes", "expected"),
    [
        ("strike", ["4%", "-0.25%"], [0.04, -0.0025]),
        ("strike", ["4%", "25bp"], [0.04, 0.0025]),
        ("strike (bp)", ["400", "25"], [0.04, 0.0025]),
        ("strike (bp)", ["4%", "3%"], [0.04, 0.03]),
        ("strike", ["0.04", "4"], [0.04, None]),
    ],
)
def test_a_column_read_at_once_keeps_each_cells_unit_and_limit(file, heading, strikes, expected):
    rows = [TRADES.replace("strike", heading), *(f"t{i},P,1,{strike},1,5" for i, strike in enumerate(strikes))]
    trades = read_trades(file("\n".join(rows)))
    assert [None if isinstance(trade, UnreadableTrade) else trade.strike for trade in trades] == expected
