"""Bonds from a file to the printed figure."""

import datetime
import json

import pytest
import QuantLib as ql
from cases import ROOT

import driftgrid as dg
from driftgrid.errors import collected_warnings
from driftgrid.files.trades import read_trades

MARKET = "--curve 4% --hull-white 1% --mean-reversion 3%"
USUAL = {"id": "a", "coupon": "4.5%", "maturity": "10", "price": "99"}
ROWS = {each["id"]: each for each in json.loads((ROOT / "tests/data/hull_white_bonds.json").read_text())}


@pytest.fixture
def trade(saved):
    def read(cells):
        named = {heading.split(" (")[0] for heading in cells}
        row = {name: text for name, text in USUAL.items() if name not in named} | cells
        return read_trades(saved("\n".join(map(";".join, (row, row.values())))))[0]

    return read


def test_a_brokers_list_gives_quantlibs_spread_and_yield(command, saved):
    book = saved(
        "Callable bonds\n\nCUSIP,Face ($000),Coupon,Issue Date,Maturity Date,Freq,First Call Date,Call Price,Price\n"
        "3130AXYZ1,250,4.500,06/20/2024,06/20/2034,2,06/20/2029,101,97-16\n"
    )
    (record,) = command(f"price {MARKET} --date 2027-02-12 --format json", book).json()
    today, start, first, end = ql.Date(12, 2, 2027), *(ql.Date(20, 6, year) for year in (2024, 2029, 2034))
    price, counter = ql.BondPrice(101, ql.BondPrice.Clean), ql.Thirty360(ql.Thirty360.BondBasis)
    days = list(ql.MakeSchedule(first, end, ql.Period("6M")))[:-1]
    calls = ql.CallabilitySchedule([ql.Callability(price, ql.Callability.Call, day) for day in days])
    coupons = ql.MakeSchedule(start, end, ql.Period("6M"))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        bond = ql.CallableFixedRateBond(0, 250e3, coupons, [0.045], counter, ql.Unadjusted, 100, start, calls)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04 + record["oas"], ql.Actual365Fixed()))
        bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.01), 600))
        assert bond.cleanPrice() == pytest.approx(97.5, abs=0.005)
        assert record["value"] == pytest.approx(bond.NPV(), rel=5e-5)
        quoted = ql.BondPrice(97.5, ql.BondPrice.Clean)
        expected = bond.bondYield(quoted, counter, ql.Compounded, ql.Semiannual)
    assert (record["id"], record["warnings"]) == ("3130AXYZ1", [])
    assert (record["clean_price"], record["yield_to_maturity"]) == pytest.approx((97.5, expected), abs=1e-5)


def test_a_shorthand_bond_is_the_exact_gaussian_one(command):
    row = ROWS["a1"]
    deal = f"{row['maturity']:g}NC{row['exercise_times'][0]:g} --product callable-bond --strike {row['coupon']}"
    market = f"--curve {row['rate']} --hull-white {row['sigma']} --mean-reversion {row['mean_reversion']}"
    (record,) = command(f"price {deal} {market} --format json").json()
    assert record["clean_price"] == pytest.approx(row["value"], abs=1e-3)


@pytest.mark.parametrize(
    ("cells", "terms"),
    [
        ({"first call": "2"}, {"calls": {2: 100}, "call_period": 0.5}),
        ({"next call": "2Y", "frequency": "4"}, {"calls": {2: 100}, "call_period": 0.25, "period": 0.25}),
        ({"first call": "2", "call type": "Continuous"}, {"calls": {2: 100}, "american": True}),
        ({"first call": "2", "american": "yes", "last call": "5"}, {"calls": {2: 100, 5: None}, "american": True}),
        ({"first call": "2", "call frequency": "one time", "call price": "101,5"}, {"calls": {2: 101.5}}),
        ({"first call": "2", "call frequency": "annual", "call price": "par"}, {"calls": {2: 100}, "call_period": 1}),
        ({"call dates": "2 3 4", "call price": "103 101.5 100"}, {"calls": {2: 103, 3: 101.5, 4: 100}}),
        ({"call schedule": "2Y@103, 3Y@100", "put date": "5"}, {"calls": {2: 103, 3: 100}, "puts": {5: 100}}),
        (
            {"first put": "3", "put price (%)": "99", "put type": "american", "calls": "2:102"},
            {"puts": {3: 99}, "calls": {2: 102}, "american": "puts"},
        ),
        ({"first call": "n/a", "call price": "-", "call type": "none"}, {}),
        ({"coupon": "4 1/2"}, {}),
        ({"coupon": "4½", "frequency": "2E+0"}, {"period": 0.5}),
        ({"coupon": "4,5"}, {}),
        ({"coupon (bp)": "450"}, {}),
        ({"coupon": "zero"}, {"coupon": 0.0}),
        ({"coupon": "0:4% 5:5%", "face": "0:10mm 5:4mm"}, {"coupon": {0: 0.04, 5: 0.05}, "notional": {0: 1e7, 5: 4e6}}),
        ({"coupon": "FRN", "margin (bp)": "50", "cap": "6"}, {"coupon": dg.Floater(spread=0.005, cap=0.06)}),
        ({"side": "Sell", "notice": "30 days"}, {"position": "short", "notice_days": 30}),
    ],
)
def test_spellings(cells, terms, trade):
    assert trade(cells).bond() == dg.CallableBond(**{"maturity": 10, "coupon": 0.045} | terms)


def test_a_dated_floater_takes_its_index_from_its_coupon(trade):
    bond = trade({"coupon": "SOFR + 45bp", "maturity": "15-Jan-2034", "first call": "15-Jan-2029"}).bond()
    assert (bond.index, bond.coupon.spread, bond.call_period) == ("SOFR", 0.0045, 0.25)
    assert bond.calls == {datetime.date(2029, 1, 15): 100}


@pytest.mark.parametrize(("text", "price"), [("99-16+", 99.515625), ("101 1/4", 101.25), ("99,125", 99.125)])
def test_prices(text, price, trade):
    assert trade({"price": text}).price == price


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"price": "0.99"}, "price: '0.99' is not a price per 100"),
        ({"call price": "101"}, "only partly given. Give first_call"),
        ({"first call": "2", "call price": "103 100"}, "2 prices for 1 days"),
        ({"first call": "2", "call type": "make-whole"}, "call_type: it is 'make-whole'"),
        ({"first call": "2", "calls": "3:100"}, "first_call is 2.0, and the first call listed is 3.0"),
        ({"first call": "2", "call type": "american", "call frequency": "4"}, "disagree"),
        ({"calls": "2:103 2:100"}, "Give each day once"),
        ({"frequency": "5"}, "no count of times a year"),
        ({"spread": "50bp"}, "head it credit_spread"),
        ({"coupon": "450"}, "450 has no unit"),
        ({"notice (business days)": "5"}, "calendar days"),
    ],
)
def test_bad_rows(cells, message, trade):
    assert "row 2" in trade(cells).error
    assert message in trade(cells).error


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"coupon": "0.125"}, "read as 12.5%"),
        ({"period": "2"}, "head the column frequency"),
        ({"call date": "2"}, "the only one"),
        ({"oas": "50bp"}, "credit_spread is not used"),
        ({"first call": "#N/A"}, "taken as empty"),
    ],
)
def test_doubts(cells, message, trade):
    with collected_warnings() as messages:
        trade(cells)
    assert [message in each for each in messages] == [True]


def test_a_sinking_fund_with_no_schedule_stops_the_bond(trade):
    assert "sinking fund is 'yes', which speaks of a call" in trade({"sinking fund": "yes"}).error


def test_swaptions_with_no_side_are_not_taken_for_bonds(saved):
    with pytest.raises(dg.InputError, match="no column named side"):
        read_trades(saved("id,notional,coupon,start,maturity\na,100,4%,1,10"))


def test_a_book_of_both_keeps_its_order_and_a_called_bond_is_a_sold_receiver(command, saved):
    book = saved(
        "id,product,side,notional,strike,coupon,start,maturity,first call\n"
        "callable,Callable Bond,,100,,4.5%,0,10,2\nswaption,bermudan,receiver,100,4.5%,,2,10,\n"
        "american,american,receiver,100,4.5%,,2,10,\nplain,bond,,100,4.5%,,0,10,\n"
    )
    run = command(f"price {MARKET} --format json", book)
    called, swaption, american, plain = (record["value"] for record in run.json())
    assert called == pytest.approx(plain - swaption, abs=1e-4)
    assert american > swaption + 0.01
    assert "Warning" not in run.err
    assert len(command(f"price {MARKET}", book).out.split("OAS (bp)")[1].strip().splitlines()) == 4


def test_each_command_takes_a_bond_at_its_price(command, saved):
    book = saved("id,coupon,maturity,first call,put date,price\nboth,4%,6,2,4,98")
    assert command(f"risk {MARKET} --format json", book).json()[0]["value"] == pytest.approx(98, abs=1e-4)
    (bounds,) = command(f"certify {MARKET} --paths 512 --format json", book).json()
    assert bounds["lower"] == pytest.approx(98, abs=0.005)
    assert command(f"boundary {MARKET} -o b.svg", book).status == 0
    picture = (book.parent / "b.svg").read_text()
    assert [text for text in ("both", "Called here", "Put here") if text not in picture] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("8NC1 --curve 4% --hull-white 1", "Write 1% or 1bp"),
        ("8NC1 --curve 4% --hull-white 1% --vol 15%", "exactly one source"),
        ("8NC1 --curve 4% --hull-white 1% --vol-type lognormal", "--hull-white is a normal volatility"),
        ("8NC1 --curve 4% --hull-white 1% --product bond", "needs its coupon"),
        ("8NC1 --curve 4% --hull-white 1% --product european --american", "american is given"),
    ],
)
def test_bad_options(line, message, command):
    run = command(f"price {line}")
    assert (run.status, message in run.err) == (2, True), run.err


def test_a_perpetuals_last_day_of_the_calendar_fails_its_row_alone(command, saved):
    book = saved("id,coupon,maturity,price\nperpetual,4%,9999-12-31,98\nplain,4%,2034-02-15,98")
    perpetual, plain = command("price --curve 4% --hull-white 1% --date 2027-01-15 --format json", book).json()
    assert "maturity is 9999-12-31" in perpetual["error"]
    assert "error" not in plain
