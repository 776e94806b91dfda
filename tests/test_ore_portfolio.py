"""ORE's portfolios, against ORE itself, its published values, and the same trades given in Python."""

import datetime
import importlib.util
import json
import math
import pickle
import subprocess
import sys

import ore_cases as cases
import pytest
from ore_xml import (
    NOTIONAL,
    TODAY,
    bond,
    cap,
    fixed,
    floating,
    history,
    market,
    option,
    portfolio,
    rights,
    rules,
    swap,
    tags,
)

import driftgrid as dg
from driftgrid.files.trades import read_trades

BP = 1e-4 * NOTIONAL
DATES = {"start": "2025-03-20", "maturity": "2031-03-20", "index": "EURIBOR6M", "notional": NOTIONAL}


@pytest.fixture
def written(tmp_path):
    def write(text, name="book.xml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


@pytest.fixture
def value(written):
    def of(trade, own=None):
        book = written(portfolio({"T": trade})) if isinstance(trade, str) else [trade]
        (record,) = dg.price_book(book, own or market())
        assert "error" not in record, record
        return record["value"]

    return of


@pytest.fixture(scope="module")
def by_ore():
    if importlib.util.find_spec("ORE") is None:
        pytest.skip("ORE is not installed")
    run = subprocess.run([sys.executable, cases.__file__], capture_output=True, text=True, check=True)
    return json.loads(run.stdout.splitlines()[-1])


@pytest.mark.parametrize("name", cases.SWAPS)
def test_a_swap_is_ores_to_the_cent(name, value, by_ore):
    own = market(two_curves="overnight" not in name)
    assert value(cases.SWAPS[name], own) == pytest.approx(by_ore[name], abs=0.01)


@pytest.mark.parametrize("name", cases.OPTIONS)
def test_an_option_is_ores_in_hull_white(name, value, by_ore):
    assert value(cases.OPTIONS[name]) == pytest.approx(by_ore[name], abs=0.5 * BP)


@pytest.mark.parametrize("name", cases.RIGHTS)
def test_a_bonds_rights_are_worth_what_they_are_in_ore(name, value, by_ore):
    """ORE's CallableBond is a coupon short of its own Bond, so the straight bond is taken off both."""
    own = value(cases.BONDS[name]) - value(cases.BONDS[f"{name} straight"])
    assert own == pytest.approx(by_ore[name] - by_ore[f"{name} straight"], abs=0.5 * BP)


def test_a_bond_with_no_rights_is_ores_bond(value, by_ore):
    assert value(bond(BondNotional=2)) == pytest.approx(by_ore["Bond"], abs=0.01)


def test_a_call_between_coupons_is_ores_option_on_the_swap_from_that_day(value, by_ore):
    assert value(option(days=cases.WINDOW[:1], MidCouponExercise="true")) == pytest.approx(
        by_ore["stubs"], abs=0.5 * BP
    )


def test_the_published_portfolios(real_market, written):
    folder = real_market / "eur_2016-02-05"
    quotes = folder / "market_with_3m.txt"
    curve = dg.read_curve(quotes, "ESTR")
    forwards = dg.read_curve(quotes, "EURIBOR3M", discount_curve=curve)
    own = dg.Market(curve, dg.read_swaptions(quotes), forward_curve=forwards, mean_reversion=0.03, shift=1.0)
    # ORE has the running period's rate in a file of fixings. Without it, the seasoned swaps are over 2 bp out.
    seasoned = (
        (folder / "callable_swap.xml").read_text().replace("</Index>", "</Index>" + history({"2015-12-30": -0.00132}))
    )
    published = {
        folder / "swaptions.xml": [1_156_635, 1_156_635, 383_319, 1_168_646, 1_168_646],
        written(seasoned): [8_418_073, -7_381_161, 1_036_946, 1_036_913],
    }
    for book, values in published.items():
        for record, theirs in zip(dg.price_book(book, own, workers=1), values, strict=True):
            tolerance = 0.005 * abs(theirs) if "Swaption" in record["id"] else 1e-4 * 10e6
            assert record["value"] == pytest.approx(theirs, abs=tolerance), record["id"]


WINDOW = {"exercise_dates": cases.WINDOW, "strike": 0.03, **DATES}
BOND = {"start": "2023-06-20", "maturity": "2031-06-20", "coupon": 0.035, "period": 1, "notional": NOTIONAL}
TWINS = {
    "swap": (swap(), dg.Swap.dated(strike=0.03, **DATES)),
    "american": (
        option(Style="American", days=cases.WINDOW, ExerciseFees=tags(ExerciseFee=3000)),
        dg.DatedSwaption(american=True, fee=3000, **WINDOW),
    ),
    "american-into-whole-periods": (
        option(Style="American", days=("2025-01-06", "2026-03-20"), MidCouponExercise="false"),
        dg.DatedSwaption(**WINDOW | {"exercise_dates": ["2025-03-20", "2025-09-22", "2026-03-20"]}),
    ),
    "par-yield": (
        option(Style="European", days=["2025-03-20"], Settlement="Cash"),
        dg.DatedSwaption(european=True, settlement="par-yield", strike=0.03, **DATES),
    ),
    "cap": (cap(Caps=tags(Cap=0.03)), dg.Cap.dated(strike=0.03, **DATES)),
    "short-floor": (
        cap(
            floating(data=tags(Spreads=tags(Spread=0.01), Gearings=tags(Gearing=2))),
            LongShort="Short",
            Floors=tags(Floor=0.06),
        ),
        dg.Floor.dated(strike=0.025, position="short", **DATES | {"notional": 2 * NOTIONAL}),
    ),
    "seasoned-cap": (
        cap(cases.seasoned()[1], Caps=tags(Cap=0.03)),
        dg.Cap.dated(strike=0.03, fixings=[0.039], **DATES | {"start": "2022-12-20", "maturity": "2030-12-20"}),
    ),
    "overnight-cap": (
        cap(floating(rules("3M"), "EUR-ESTER", PaymentLag=1), Caps=tags(Cap=0.03)),
        dg.Cap.dated(strike=0.03, **DATES | {"index": "ESTR"}),
    ),
    "american-bond": (
        bond(calls=rights(["2027-09-20", "2029-09-20"], 1.0, "American")),
        dg.CallableBond(calls={"2027-09-20": 100, "2029-09-20": None}, american=True, calendar="TARGET", **BOND),
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_trade_is_its_twin_in_python(name, value):
    assert value(TWINS[name][0]) == pytest.approx(value(TWINS[name][1]), abs=0.05 * BP)


def test_exercise_between_coupons_leaves_a_share_of_them(value):
    legs, used = cases.seasoned(), {"Style": "American", "ExerciseData": tags(Date="2024-02-01")}
    entered, left = (
        value(option(*legs, kind, ("2024-01-02", "2026-01-02"), **used)) for kind in ("Swaption", "CallableSwap")
    )
    curve = market().curve
    coupons = 0.039 * 43 / 360 * curve.discount(93 / 365) - 0.03 * 43 / 366 * curve.discount(276 / 365)
    assert left == pytest.approx(NOTIONAL * coupons)
    assert entered + left == pytest.approx(value(swap(*legs)))


@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTER"])
def test_an_amortising_collar_at_stepped_strikes_is_a_swap_and_its_premium(index, value):
    terms, strikes = {"Notionals": tags(Notional=[1e6] * 4 + [4e5]), "DayCounter": "A360"}, [0.02] * 3 + [0.035]
    schedule = rules("6M", "2023-06-20", "2027-06-20")
    leg = floating(schedule, index, history(cases.ESTR if "ESTER" in index else cases.EURIBOR), **terms)
    collar = value(cap(leg, Caps=tags(Cap=strikes), Floors=tags(Floor=strikes), Premiums=cases.PREMIUMS))
    premium = 9000 * market().curve.discount((datetime.date(2026, 1, 5) - TODAY).days / 365)
    assert collar == pytest.approx(value(swap(fixed(schedule, strikes, **terms), leg)) - premium, abs=0.01 * BP)


def test_a_premium_has_its_delta(written):
    paid = {"Premiums": tags(Premium=tags(Amount=1e6, Currency="EUR", PayDate="2034-03-17"))}
    strike = {"Caps": tags(Cap=0.03)}
    book = written(portfolio({"a": option(), "b": option(**paid), "c": cap(**strike), "d": cap(**strike, **paid)}))
    a, b, c, d = dg.risk_book(book, market(), workers=1)
    for without, paying in ((a, b), (c, d)):
        assert paying["delta"] - without["delta"] == pytest.approx(1e-4 * 10 * 1e6 * math.exp(-0.3), rel=0.03)


def test_a_missing_fixing_is_named_with_its_worth(written):
    schedule = rules("6M", "2023-06-20")
    (record,) = dg.price_book(written(portfolio({"T": swap(None, floating(schedule))})), market())
    assert "no fixing for 2023-12-18" in record["warnings"][0]
    assert "50.83" in record["warnings"][0]


REFUSED = {
    "Indexings": swap(fixed(Indexings=tags(Indexing=tags(Index="FX-ECB-EUR-USD")))),
    "Caps": swap(None, floating(data=tags(Caps=tags(Cap=0.05)))),
    "IsInArrears": swap(None, floating(data=tags(IsInArrears="true"))),
    "Lookback": swap(None, floating(index="EUR-ESTER", data=tags(Lookback="2D"))),
    "Index on line": swap(None, floating(rules("1Y"))),
    "USD-LIBOR-3M": swap(None, floating(index="USD-LIBOR-3M")),
    "Currency": swap(fixed(Currency="USD")),
    "NotionalFinalExchange": swap(fixed(Notionals=tags(Notional=1, Exchanges=tags(NotionalFinalExchange="true")))),
    "attribute scale": swap().replace("<Rate>", '<Rate scale="2">'),
    "given twice": swap(fixed(Payer=["true", "false"])),
    "0.05 for 5%": swap(fixed(rate=3)),
    "plain number": swap(fixed(rate="nan")),
    "7 values": swap(fixed(rate=[0.03] * 7)),
    "same Payer": swap(fixed(pays="false")),
    "FxForward": swap().replace(">Swap<", ">FxForward<"),
    "discount_curve": swap().replace("<AdditionalFields>", "<AdditionalFields>" + tags(discount_curve="X")),
    "PaymentData": option(PaymentData=tags(Dates=tags(Date="2030-01-01"))),
    "PremiumCurrency": option(PremiumAmount=1, PremiumCurrency="USD", PremiumPayDate="2025-01-06"),
    "Style is European": option(Style="European"),
    "CreditCurveId": bond(CreditCurveId="X", CreditRisk=None),
    "reference data": bond(LegData=None),
    "such as 1.02": bond(calls=rights(["2027-01-20"], 102)),
}


@pytest.mark.parametrize("named", REFUSED)
def test_what_is_not_honoured_fails_that_trade_alone(named, written):
    bad, good = dg.price_book(written(portfolio({"bad": REFUSED[named], "good": swap()})), market())
    assert named in bad["error"]
    assert "book.xml, trade 'bad'" in bad["error"]
    assert "value" in good


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><Portfolio>&b;</Portfolio>', "DOCTYPE"),
        ("<Portfolio>&b;</Portfolio>", "undefined entity"),
        ("<Portfolio>" + "<a>" * 40, "32 levels"),
        ("<Portfolio><Trade>" + "<a/>" * 200_001, "200,000 elements"),
        ("\n\n<Portfolio>\n<Trade>", "line 4"),
        ("<Portfolio/>", "no Trade"),
        ('<?xml version="1.0"?><Conventions/>', "Conventions"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_plain_portfolio_is_refused(text, said, written):
    with pytest.raises(dg.InputError, match=said):
        read_trades(written(text))


def test_entries_keep_their_netting_sets_and_can_be_sent_to_a_worker(written):
    trades = {"é": swap(), "b": swap(netting_set=None), "c": REFUSED["Caps"], "d": cases.BONDS["floater"]}
    entries = pickle.loads(pickle.dumps(read_trades(written(portfolio(trades), "book", "utf-16"))))
    assert [(each.id, each.netting_set) for each in entries] == [("é", "N"), ("b", None), ("c", "N"), ("d", "N")]
    assert entries[3].deal(market().curve, None).notional == NOTIONAL


@pytest.mark.parametrize("heading", ["netting set", "NettingSetId", "Netting Set ID", "netting_set"])
def test_tables_have_netting_sets_too(heading, written):
    swaptions = f"id,side,notional,strike,start,maturity,{heading}\na,payer,1,3%,1,5,CSA 1\nb,payer,1,3%,1,5,\n"
    bonds = f"id,coupon,maturity,first call,{heading}\na,4%,10,2,CSA 1\nb,4%,10,2,\n"
    for text in (swaptions, bonds):
        entries = read_trades(written(text, "book.csv"))
        assert [each.netting_set for each in entries] == ["CSA 1", None]
        assert not any(hasattr(each, "error") for each in entries)
