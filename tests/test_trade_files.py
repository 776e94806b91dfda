"""Trades and scenarios files as desks write them."""

import csv
import datetime
import json
import logging

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import driftgrid as dg
from driftgrid.errors import collected_warnings
from driftgrid.files.deals import FromMoney
from driftgrid.files.forms.table import Reading
from driftgrid.files.scenarios import read_scenarios
from driftgrid.files.terms import parse_amount, parse_side, parse_strike
from driftgrid.files.trades import read_trades
from driftgrid.products.swaptions import par_rate

USUAL = {"id": "a", "side": "payer", "notional": "10000000", "strike": "4%", "start": "1", "maturity": "10"}
CURVE = dg.Curve.flat(0.03).as_of("2024-06-17")


@pytest.fixture
def written(tmp_path):
    def write(rows, separator=","):
        with open(tmp_path / "file.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return tmp_path / "file.csv"

    return write


@pytest.fixture
def trade(written):
    def read(cells, separator=","):
        named = {heading.split()[0] for heading in cells}
        row = {name: text for name, text in USUAL.items() if name not in named} | cells
        return read_trades(written([row, row.values()], separator))[0]

    return read


@pytest.mark.parametrize("text", ["10mm", "10m", "10 MM", "10,000k", "$10,000,000", "EUR 10,000,000", "0.01bn £"])
def test_amounts(text):
    assert parse_amount(text, ".") == 1e7
    assert parse_amount(f"({text})", ".") == parse_amount(f"-{text}", ".") == -1e7


@pytest.mark.parametrize("text", ["1,250k", "mm", "$", "10 apples", "$10 EUR", "10%", "--$1", "1e400"])
def test_doubtful_amounts_are_refused(text):
    with pytest.raises(dg.InputError):
        parse_amount(text)


def test_sides():
    assert {*map(parse_side, ["P", "Pay Fixed", "PAY_FIX", "Receive Float", "Fixed payer"])} == {"payer"}
    assert {*map(parse_side, ["R", "Rec", "Receive Fixed", "Pay Float", "floating payer"])} == {"receiver"}
    for text in ("buy", "fixed", "float pay fixed"):
        with pytest.raises(dg.InputError, match="not a side"):
            parse_side(text)


@pytest.mark.parametrize("terms", [{}, {"index": "SOFR"}, {"start": "2025-06-19", "maturity": "2030-06-19"}])
@pytest.mark.parametrize(("text", "offset"), [("ATM+50bp", 0.005), ("atm - 0.5%", -0.005), ("ATM", 0)])
def test_a_strike_may_count_from_the_money(trade, terms, text, offset):
    deal = trade({"strike": text} | terms).deal(CURVE, None)
    assert deal.strike == pytest.approx(par_rate(deal, CURVE) + offset, abs=1e-15)


def test_a_caps_strike_may_too(trade):
    cap = trade({"strike": "ATM+1%", "product": "cap"}).deal(CURVE, None)
    assert cap.strike == pytest.approx(CURVE.swap_rate(cap.tenor) + 0.01)


def test_the_options_take_the_same_forms(command):
    line = "price 10NC1 --curve 3% --swaptions 90bp --strike ATM+50bp --side R --notional 10mm --format json"
    (record,) = json.loads(command(line).out)
    assert (record["strike"], record["notional"]) == pytest.approx((0.0352261292, 1e7))


def test_an_offset_needs_its_unit_and_its_atm():
    for text, unit in (("ATM+50", None), ("ATM+50", "percent"), ("ATM+", None), ("ATM+-5bp", None)):
        with pytest.raises(dg.InputError):
            parse_strike(text, unit)
    with pytest.warns(dg.DriftgridWarning, match=r"ATM\+50bp"):
        assert parse_strike("+50bp") == 0.005


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value"),
    [
        ("fee (bp)", "25", "fee", 25_000),
        ("fee", "25bp", "fee", 25_000),
        ("fee (% of notional)", "0.25", "fee", 25_000),
        ("fee (bp)", "$300", "fee", 300),
        ("fee (k)", "25", "fee", 25_000),
        ("notional (USD)", "25", "notional", 25),
        ("notional (mm)", "250k", "notional", 250_000),
        ("notice (days)", "30", "notice_days", 30),
        ("period (months)", "3", "period", 0.25),
        ("exercise_dates (months)", "24 60", "exercise_dates", (2, 5)),
        ("exercise_dates", "2,5,7", "exercise_dates", (2, 5, 7)),
        ("exercise_dates", "1.5,3", "exercise_dates", (1.5, 3)),
        ("exercise_dates", "2, 5", "exercise_dates", (2, 5)),
        ("notionals (mm)", "10 5 500 k", "notional", (1e7, 5e6, 5e5)),
        ("strikes (bp)", "400 4.5 %", "strike", (0.04, 0.045)),
    ],
)
def test_units_and_lists_are_applied(trade, heading, cell, name, value):
    assert getattr(trade({heading: cell}), name) == pytest.approx(value)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"notional (%)": "50"}, "percent"),
        ({"strike (months)": "0.04"}, "months"),
        ({"maturity (bp)": "10"}, "bp"),
        ({"notice (months)": "1"}, "months"),
        ({"spread (mm)": "0.001"}, "millions"),
        ({"notice (business days)": "5"}, "business days"),
        ({"notice (calendar days)": "5", "index": "SOFR"}, "calendar days"),
        ({"fee (bp)": "5", "notionals": "10mm 5mm"}, "notional that changes"),
        ({"exercise_dates": "2,5"}, "two calls or one"),
    ],
)
def test_what_cannot_be_applied_is_refused(trade, cells, message):
    assert message in trade(cells).error


def test_a_list_of_calls_does_not_settle_the_decimal_mark(written):
    rows = [[*USUAL, "exercise_dates"], [*USUAL.values(), "2,5"], [*(USUAL | {"id": "c"}).values(), "3,7"]]
    *doubtful, plain = read_trades(written([*rows, ["b", "payer", "250,000", "4%", 1, 10]]))
    assert ["two calls or one" in each.error for each in doubtful] == [True, True]
    assert plain.notional == 250_000


def test_among_decimal_commas_it_is_one_call_with_a_warning(trade):
    with pytest.warns(dg.DriftgridWarning, match="one call"):
        assert trade({"strike": "4,5%", "exercise_dates": "2,5"}, ";").exercise_dates == (2.5,)


def test_the_end_of_month_column(trade):
    terms = {"start": "2025-02-28", "maturity": "2030-02-28", "index": "EURIBOR6M"}
    leap_day = (datetime.date(2028, 2, 29) - CURVE.date).days / 365
    assert leap_day in trade(terms | {"EOM": "Yes"}).deal(CURVE, None).exercise_times
    assert leap_day not in trade(terms | {"EOM": "no"}).deal(CURVE, None).exercise_times
    with pytest.warns(dg.DriftgridWarning, match="end_of_month"):
        trade(terms).deal(CURVE, None)
    with pytest.raises(dg.InputError, match="dates or an index"):
        trade({"EOM": "yes"}).deal(CURVE, None)


def test_empty_cells_and_mixed_currencies_are_reported(trade, caplog):
    with caplog.at_level(logging.INFO, "driftgrid"), pytest.warns(dg.DriftgridWarning, match="EUR and USD"):
        trade({"notional": "€10mm", "fee": "USD 5", "spread": ""})
    assert "spread taken as 0" in caplog.text


def test_no_scenario_row_is_lost_in_silence(written):
    with collected_warnings() as messages:
        found = read_scenarios(written([["scenario", "rates"], ["up 50bp", ""], ["# 2 down", "-50bp"]]), Reading())
    assert any("row 2" in message and "moves nothing" in message for message in messages)
    assert found[-1].rates == {0: -0.005} or any("row 3" in message for message in messages)


def test_a_scenarios_units_and_empty_time(written):
    rows = [["Shifts in bp"], ["scenario", "time (months)", "rates", "vol (%)"], ["s", "", -20, 0], ["s", 24, 20, 1]]
    with pytest.warns(dg.DriftgridWarning, match="row 3: the time is empty"):
        assert read_scenarios(written(rows), Reading()) == [
            dg.Scenario("s", rates={0: -0.002, 2: 0.002}, volatilities={0: 0, 2: 0.01})
        ]


def number(value, mark):
    return f"{value:.10f}".rstrip("0").rstrip(".").replace(".", mark)


def scaled(value, mark):
    """With four decimals, so that none of them can be taken for thousands."""
    return f"{value:.4f}".replace(".", mark)


AMOUNTS = {
    "": [
        lambda x, mark: str(x),
        lambda x, mark: scaled(x / 1e6, mark) + "mm",
        lambda x, mark: f"{x // 1000}k",
        lambda x, mark: "EUR " + f"{x:,.2f}".translate({44: ".", 46: ","} if mark == "," else {}),
    ],
    " (millions)": [lambda x, mark: scaled(x / 1e6, mark), lambda x, mark: f"{x // 1000} K"],
    " in thousands": [lambda x, mark: str(x // 1000)],
}
RATES = {
    "": [lambda x, mark: number(x / 1e4, mark), lambda x, mark: f"{x}bp", lambda x, mark: number(x / 100, mark) + " %"],
    " (%)": [lambda x, mark: number(x / 100, mark), lambda x, mark: f"{x} bps"],
    " [bp]": [lambda x, mark: str(x)],
}
TIMES = {
    "": [lambda x, mark: number(x / 12, mark), lambda x, mark: f"{x}M"],
    " (months)": [lambda x, mark: str(x), lambda x, mark: f"{x // 12}Y{x % 12}M"],
}
COLUMNS = {  # headings, forms, values, and what a value means
    "notional": (["notional", "Nominal"], AMOUNTS, st.integers(1, 900_000).map(lambda x: 1000 * x), 1),
    "strike": (["STRIKE", "Fixed rate"], RATES, st.integers(-99, 999), 1e-4),
    "spread": (["Spread"], RATES, st.integers(-300, 300), 1e-4),
    "fee": (["fee", "Exercise fee"], AMOUNTS, st.integers(1, 99).map(lambda x: 1000 * x), 1),
    "start": (["start", "Effective"], TIMES, st.integers(0, 40).map(lambda x: 3 * x), 1 / 12),
    "maturity": (["Maturity", "end"], TIMES, st.integers(41, 120).map(lambda x: 3 * x), 1 / 12),
}
SIDES = {"P": "payer", "Pay Fixed": "payer", "payer": "payer", "Rec": "receiver", "Pay Float": "receiver"}


@settings(
    derandomize=True, max_examples=100, deadline=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
@given(st.data())
def test_random_trades_in_random_layouts_read_back(written, data):
    def pick(options):
        return data.draw(st.sampled_from(list(options)))

    separator, mark = pick([",.", ";,", ";.", "\t.", "\t,", "|."])
    wanted = [{"id": f"T{i}"} for i in range(pick([1, 2, 4]))]
    sides = [pick(SIDES) for _ in wanted]
    columns = [[pick(["id", "Trade ID"]), *(each["id"] for each in wanted)], [pick(["Side", "Pay/Rec"]), *sides]]
    for name, (headings, forms, values, size) in COLUMNS.items():
        unit = pick(forms)
        columns.append([pick(headings) + unit])
        for each in wanted:
            value, from_money = data.draw(values), name == "strike" and pick([False, True])
            cell = pick(forms[unit])(abs(value) // 4 if from_money else value, mark)
            columns[-1].append(f"ATM{'-' if value < 0 else '+'}{cell}" if from_money else cell)
            each[name] = value * size
            if from_money:
                each["offset"] = int(each.pop(name) and value / 4) * size
    rows = [*[["Swaption book"], []] * pick([0, 1]), *zip(*data.draw(st.permutations(columns)), strict=True)]
    for found, each, side in zip(read_trades(written(rows, separator)), wanted, sides, strict=True):
        assert isinstance(found.strike, FromMoney) == ("offset" in each)
        read = {name: getattr(found.strike if name == "offset" else found, name) for name in each}
        assert (read, found.side) == (pytest.approx(each), SIDES[side])
