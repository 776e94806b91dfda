import datetime
import logging
import os
import sys

import numpy as np
import openpyxl
import pytest
from cases import GBP

import driftgrid as dg
from driftgrid.files.forms.output import write_whole
from driftgrid.files.forms.table import Reading, Table
from driftgrid.files.forms.values import parse_date

TODAY = datetime.date(2024, 3, 19)
CURVE_FORMS = {
    "plain": "time,zero_rate\n0.5,0.03\n1.5,0.0425\n",
    "byte-order mark": "\ufefftime,zero_rate\r\n0.5,0.03\r\n1.5,0.0425\r\n",
    "utf-16": "time\tzero_rate\n0.5\t0.03\n1.5\t0.0425\n".encode("utf-16"),
    "decimal commas": "Time;Zero Rate\n0,5;3%\n1,5;4,25 %\n",
    "title and gaps": "Closing curve\n\nTENOR,ZERO\n\n6Mo,300bp\n18 MO,425bp\n,\n",
    "unit in the heading, unsorted": "Term,Zero rate (%)\n1Y6M,4.25\n6m,3\n",
    "discount factors": f"t,df\n0,1\n0.5,{np.exp(-0.015)}\n1.5,{np.exp(-0.06375)}\n",
    "forwards": f"time,forward\n0,{2 * np.expm1(0.015)}\n0.5,{np.expm1(0.04875)}\n1.5,\n",
    "forwards by period": f"Start,End,Forward\n0,6M,{2 * np.expm1(0.015)}\n6M,18M,{np.expm1(0.04875)}\n",
    "a named curve": f"#Tenor,USD-SOFR\n6M,{np.exp(-0.015)}\n18M,{np.exp(-0.06375)}\n",
    "its own date on each row": "Date,Tenor,SOFR zero\n2024-03-19,6M,3%\n2024-03-19,1Y6M,4.25%\n",
}


@pytest.mark.parametrize("form", CURVE_FORMS)
def test_curves_as_people_save_them(saved, form):
    assert dg.read_curve(saved(CURVE_FORMS[form])).discount([0.5, 1.5]) == pytest.approx(np.exp([-0.015, -0.06375]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,zero_rate\n1,3\n", r"row 2, zero_rate: 3 has no unit.*3%"),
        ("time,zero_rate\n1,0.03\n2,nan\n", r"row 3, zero_rate: 'nan' is not a rate"),
        ("time,zero_rate\n1,0.03\n1,0.04\n", r"row 3: .*also in row 2"),
        ("time,zero_rate\n1,0,03\n", r"row 2 has more cells"),
        ("time,price\n1,0.9\n", r"no column named"),
        ("time,df\n1,-0.9\n", r"row 2: the discount_factor is -0.9"),
        ("time,df\n", r"no rows"),
        ("time,zero\n1,0.1\n2,0.25\n3,0.5\n", r"row 4.*--curve-unit"),
        ("time,zero\n1,0.2\n2,0.5%\n", r"row 2.*--curve-unit"),
        ("time,zero\n1,-0.2\n2,0.1\n", r"row 2.*--curve-unit"),
        ("time,rate\n1,0.04\n2,0.05\n", r"--curve-type"),
        ("time,rate\n1,0.95\n2,0.97\n5,0.99\n", r"--curve-type"),
        ("time,OIS,6M Euribor\n1,0.97,0.96\n", r"several curves: OIS, 6M Euribor"),
        ("date,df\n2025-03-19,0.95\n", r"row 2.*--date\)"),
        ("date,df\n45735,0.95\n", r"2025-03-19.*--date"),
        ("time,par\n30,1%\n31,69%\n", r"file.csv: (No discount factor|The curve implies)"),
        (b"PK\x03\x04 cut short", r"damaged"),
        (bytes(range(256)), r"file.csv"),
    ],
)
def test_a_bad_curve_file_names_its_row(saved, content, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_curve(saved(content))


def test_zero_rates_that_disagree_with_discount_factors_are_flagged(saved):
    with pytest.warns(dg.DriftgridWarning, match="row 3: zero_rate disagrees"):
        dg.read_curve(saved("time,df,zero\n1,0.9512,5%\n10,0.6139,5%\n"))


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-19",
        "20240319",
        "19-Mar-24",
        "19 March 2024",
        "Mar 19, 2024",
        "19.03.2024",
        "3/19/2024",
        "19MAR2024",
        "2024/3/19",
        "3/19/24 12:00:00 AM",
        "2024-03-19T00:00:00",
        "Tuesday, March 19th, 2024",
    ],
)
def test_dates_as_people_spell_them(text):
    assert parse_date(text) == TODAY


def test_day_month_order_is_proved_or_given_and_never_guessed(saved):
    def first(dates, order=None):
        return Table(saved("date\n" + dates), [["date"]], {}, Reading(date_order=order)).rows[0].time("date").month

    assert [first("1/2/2025\n13/2/2025"), first("1/2/2025\n2/13/2025"), first("1/2/2025", "dmy")] == [2, 1, 2]
    for dates in ("1/2/2025", "1/2/2025\n13/2/2025\n2/13/2025", "25-03-19"):
        with pytest.raises(dg.InputError, match=r"row 2.*--date-order"):
            first(dates)


def test_times_in_a_list_keep_their_own_spaces(saved):
    [row] = Table(saved('calls\n"1 18 MO 19 Mar 2024 2y Mar 19, 2024"'), [["calls"]], {}).rows
    assert row.times("calls") == (1, 1.5, TODAY, 2, TODAY)


def test_options_settle_a_plain_rate_column(saved):
    curve = dg.read_curve(saved("time,rate\n1,0.1\n2,0.5\n"), kind="zero", unit="percent")
    assert curve.discount([1, 2]) == pytest.approx(np.exp([-0.001, -0.01]))


def test_dates_outrank_labels_and_are_checked_against_them(saved):
    path = saved("tenor,date,df\n1Y,2025-03-21,0.95\n2Y,2026-03-23,0.9\n")
    assert dg.read_curve(path).discount(1) == pytest.approx(0.95)
    curve = dg.read_curve(path, date=TODAY)
    assert (curve.date, curve.discount(367 / 365)) == (TODAY, pytest.approx(0.95))
    with pytest.warns(dg.DriftgridWarning, match="not 2Y after the valuation date"):
        dg.read_curve(path, date="2024-02-19")
    assert dg.read_curve(saved("tenor,date,df\nSFRH5,2025-03-19,0.95\n"), date=TODAY).discount(1) == pytest.approx(0.95)
    assert dg.read_curve(saved("tenor,date,df\n1Y,45737,0.95\n"), date=TODAY).discount(367 / 365) == pytest.approx(0.95)


@pytest.mark.parametrize("period", [1, 0.25])
def test_a_bootstrapped_curve_returns_its_par_rates(period):
    times, rates = [1, 2, 5, 10, 30], [-0.004, 0, 0.02, 0.035, 0.03]
    curve = dg.Curve.from_par_rates(times, rates, period)
    swaps = [np.arange(0, time + period / 2, period) for time in times]
    assert [curve.swap_rate(swap) for swap in swaps] == pytest.approx(rates, abs=1e-12)


def test_par_rates_are_simple_within_a_year_and_annual_beyond(saved):
    curve = dg.read_curve(saved("Tenor,Swap rate\n6M,4%\n1Y,5%\n10Y,5%\n"))
    assert curve.discount([0.5, 1, 7]) == pytest.approx([1 / 1.02, 1 / 1.05, 1.05**-7])


def ore(*quotes, separator=" "):
    return "".join(f"20240319 {quote}\n".replace(" ", separator) for quote in quotes)


def quotes_of(volatilities):
    fields = (volatilities.expiries, volatilities.tenors, volatilities.strikes, volatilities.volatilities)
    return sorted(map(tuple, np.column_stack(fields).round(12).tolist()))


QUOTES = [(1, 2, 0, 0.0085), (1, 10, 0, 0.009125), (1.5, 10, 0, 0.008)]
KEYS = ["1Y/2Y/ATM 0.0085", "1Y/10Y/ATM 0.009125", "18M/10Y/ATM 0.008"]
SWAPTION_FORMS = {
    "matrix": ",2Y,10Y\n1Y,85bp,91.25bp\n18M,,80bp\n",
    "a title and odd order": "Index,6M\n10Y,2Y,Expiry\n91.25bp,85bp,1Y\n80bp,-,18M\n",
    "unit in the corner": "Expiry (bp);2Yr;10 YR\n1y;85;91,250\n18 MO;#N/A;80\n",
    "unit in the title": "Normal volatilities in %\n\n,Expiry\\Tenor,2,10\n,1,0.85,0.9125\n,1.5,n/a,0.8\n",
    "long": "Expiry,Tenor,Normal vol\n2025-03-19,2Y,0.0085\n1Y,10Y,0.009125\n18M,10Y,0.008\n",
    "long with strikes": "OPTION TENOR|SWAP TENOR|STRIKE|VOL (BP)\n1Y|2Y|ATM|85\n1Y|10Y|atm|91.25\n18M|10Y||80\n",
    "ORE": "# Close\n" + ore("FX/RATE/EUR/USD 1.1", *(f"SWAPTION/RATE_NVOL/EUR/{key}" for key in KEYS)),
    "ORE with an index": ore(*(f"SWAPTION/RATE_NVOL/USD/SOFR/{key}" for key in KEYS), separator=","),
}


@pytest.mark.parametrize("form", SWAPTION_FORMS)
def test_swaptions_as_people_save_them(saved, form):
    volatilities = dg.read_swaptions(saved(SWAPTION_FORMS[form]), date=TODAY)
    assert (volatilities.convention.kind, quotes_of(volatilities)) == ("normal", QUOTES)


SHIFTED = ore("SWAPTION/SHIFT/EUR/2Y 0.03", "SWAPTION/RATE_SLNVOL/EUR/1Y/2Y/ATM 0.2")
TWO_MARKETS = SHIFTED + ore("SWAPTION/RATE_NVOL/USD/1Y/2Y/ATM 0.01")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (",2Y\n1Y,0.0085\n", {}, "--vol-type"),
        (",2Y\n1Y,85\n", {"kind": "normal"}, "row 2.*--vol-unit"),
        (",2Y\n1Y,0.85\n", {"kind": "normal"}, "--vol-unit"),
        (",2Y\n1Y,25\n", {"kind": "lognormal"}, "--vol-unit"),
        (",2Y\n1Y,25%\n", {"kind": "normal"}, "implausible.*--vol-type lognormal"),
        (",2Y\n1Y,0.0085\n", {"kind": "lognormal"}, "implausible.*--vol-type normal"),
        (",2Y\n1Y,25%\n", {"kind": "shifted"}, "--quote-shift"),
        (",2Y\n1Y,85bp\n", {"shift": 0.03}, "--quote-shift"),
        (",2Y\n1Y,85bp\n12M,86bp\n", {}, "row 3.*row 2"),
        (",2Y\n1Y,n/a\n", {}, "nothing but holes"),
        ("expiry,tenor,normal vol\n1,2,0.01\n", {"kind": "lognormal"}, "has normal volatilities"),
        ("expiry,tenor,strike,vol\n1,2,ATM,80bp\n1,2,4%,85bp\n", {}, "mixes ATM"),
        (TWO_MARKETS, {}, "EUR, USD.*--currency"),
        (SHIFTED, {"shift": 0.02}, "the shift is 3.00%"),
    ],
)
def test_a_doubtful_swaption_file_names_what_settles_it(saved, content, options, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_swaptions(saved(content), **options)


def test_smiles_by_offset_or_by_strike(saved):
    smile = [(1, 2, -0.005, 0.009), (1, 2, 0, 0.008)]
    keys = ("Smile/-0.005 0.009", "Smile/0.0 0.008", "ATM 0.008")
    for content in (
        "expiry,tenor,offset (bp),vol\n1,2,-50,90bp\n1,2,0,80bp\n",
        "expiry,tenor,strike,vol\n1,2,ATM - 50bp,90bp\n1,2,ATM,80bp\n",
        ore(*(f"SWAPTION/RATE_NVOL/EUR/1Y/2Y/{key}" for key in keys)),
    ):
        volatilities = dg.read_swaptions(saved(content))
        assert (volatilities.absolute, quotes_of(volatilities)) == (False, smile)
    assert dg.read_swaptions(saved("expiry,tenor,strike,vol\n1,2,3%,90bp\n1,2,4%,80bp\n")).absolute


def test_ore_gives_the_shift_and_the_date(saved):
    with pytest.warns(dg.DriftgridWarning, match="is of 2024-03-19"):
        volatilities = dg.read_swaptions(saved(TWO_MARKETS), currency="eur", date="2024-03-20")
    assert (volatilities.convention.shift, quotes_of(volatilities)) == (0.03, [(1, 2, 0, 0.2)])


def test_caps_take_their_period_from_the_file_or_the_caller(saved):
    caps = dg.read_caps(saved("Maturity;Strike;Period;Vol\n2026-03-23;4%;6M;90bp\n1Y;3,5%;6M;80bp\n"), date=TODAY)
    assert np.array([caps.maturities, caps.strikes, caps.volatilities, caps.ends]) == pytest.approx(
        np.array([[1, 2], [0.035, 0.04], [0.008, 0.009], [1, 3]])
    )
    path = saved("maturity,strike,vol\n1Y,ATM,20\n")
    assert dg.read_caps(path, kind="lognormal", unit="percent", period=0.25).volatilities == [0.2]
    with pytest.raises(dg.InputError, match="--cap-period"):
        dg.read_caps(path, kind="lognormal", unit="percent")


def test_normal_caplets_do_not_pass_for_blacks(saved):
    path = saved("expiry,vol\n1,0.0085\n")
    assert dg.read_caplets(path, kind="normal").convention.kind == "normal"
    with pytest.raises(dg.InputError, match="--vol-type normal"):
        dg.read_caplets(path)


@pytest.fixture
def workbook(tmp_path):
    def save(*rows):
        book = openpyxl.Workbook()
        book.active.append(["Notes"])
        sheet = book.create_sheet("Close")
        for row in rows:
            sheet.append(row)
        sheet["B2"].number_format, sheet["B3"].number_format = "0.0%", '0.0"%"'
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_workbook_is_read_as_it_shows(workbook, caplog, monkeypatch):
    path = workbook(["Date", "Zero (%)"], [datetime.date(2025, 3, 19), 0.04125], [datetime.date(2026, 3, 19), 4.5])
    with caplog.at_level(logging.INFO, "driftgrid"):
        assert dg.read_curve(path, date=TODAY).discount([1, 2]) == pytest.approx(np.exp([-0.04125, -0.09]))
    assert "(xlsx, sheet 'Close'): 2 continuously compounded zero rates" in caplog.text
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(dg.InputError, match=r"driftgrid\[desk\]"):
        dg.read_curve(path)


def test_an_uncalculated_formula_is_not_a_hole(workbook):
    with pytest.raises(dg.InputError, match=r"row 3.*=B2"):
        dg.read_swaptions(workbook([None, "2Y"], ["1Y", 0.008], ["2Y", "=B2"]), kind="normal")


def test_the_log_says_how_a_file_was_read(saved, caplog):
    with caplog.at_level(logging.INFO, "driftgrid"):
        dg.read_curve(saved("Marché\nDate;Zero\n19.03.2025;4,5%\n", encoding="cp1252"), date=TODAY)
    assert "(Windows-1252, semicolons, decimal comma, day before month)" in caplog.text
    assert caplog.text.endswith("by date, percent.\n")


@pytest.mark.parametrize(
    ("folder", "column", "name", "counts"),
    [
        ("eur_2016-02-05", "eur-euribor-6m", "market_20160205.txt", {"normal": 154, "lognormal": 225}),
        ("sofr_2024-03-19", "USD-SOFR", "marketdata.csv", {None: 266}),
    ],
)
def test_real_markets_read_as_they_are(real_market, folder, column, name, counts):
    today, path = datetime.date.fromisoformat(folder[-10:]), real_market / folder / "curves.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()[1:]]
    times = [(datetime.date.fromisoformat(row[1]) - today).days / 365 for row in rows]
    assert dg.read_curve(path, column, date=today).discount(times) == pytest.approx([float(row[4]) for row in rows])
    for kind, count in counts.items():
        assert len(dg.read_swaptions(real_market / folder / name, kind=kind, date=today).volatilities) == count


def test_caplet_volatilities_are_linear_between_expiries():
    volatilities = dg.read_caplets(GBP / "caplets.csv").on(dg.Tenor([1, 1.125, 2]))
    assert volatilities == pytest.approx([0.1240, (0.1240 + 0.1466) / 2])


def test_a_failed_write_leaves_the_earlier_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(dg.InputError, match="No space"):
        write_whole(path, b"later")
    assert [each.read_text() for each in path.parent.iterdir()] == ["earlier"]
