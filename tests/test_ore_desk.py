"""An ORE portfolio under `explain`, `solve` and `exposure`."""

import datetime
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from ore_xml import NOTIONAL, bond, cap, fixed, floating, history, market, option, portfolio, rights, rules, swap, tags

import driftgrid as dg
from driftgrid.market.curve import with_log_shifts

BEFORE = market()
TIMES = np.array([0.0, 30.0])
PAST = {"start": "2023-03-20", "end": "2029-03-20"}  # so a coupon is paid on the day after BEFORE's
FIXINGS = history({"2023-09-18": 0.039, "2024-03-18": 0.036})
SEASONED = fixed(rules("1Y", **PAST)), floating(rules("6M", **PAST), data=FIXINGS)
FIXED, FLOATING = 0.03 * NOTIONAL, 0.039 * 182 / 360 * NOTIONAL
NEW = fixed(rules("1Y", "2024-03-22"), 0.01), floating(rules("6M", "2024-03-22"), data=history({"2024-03-20": 0.025}))
USED = {"days": ["2024-03-20", "2025-03-20"], "ExerciseData": tags(Date="2024-03-20")}
PREMIUM = tags(Premium=tags(Amount=5000, Currency="EUR", PayDate="2024-03-21"))
OWN = {"Convention": "U"}


def later(days=2):
    curves = (each.as_of(BEFORE.curve.date + datetime.timedelta(days)) for each in (BEFORE.curve, BEFORE.forward_curve))
    curve, forward_curve = (with_log_shifts(each, TIMES, -7e-4 * TIMES) for each in curves)
    return replace(BEFORE, curve=curve, forward_curve=forward_curve)


@pytest.mark.parametrize(
    ("trade", "received"),
    [
        (swap(*SEASONED), FLOATING - FIXED),
        (option(*SEASONED, kind="CallableSwap", days=["2026-03-18"], LongShort="Short"), FLOATING - FIXED),
        (option(Premiums=PREMIUM), -5000),
        (option(*NEW, **USED, ExerciseFees=tags(ExerciseFee=700), LongShort="Short"), 700),
        (cap(SEASONED[1], Caps=tags(Cap=0.03), LongShort="Short"), -0.009 / 0.039 * FLOATING),
        (cap(SEASONED[1], Caps=tags(Cap=0.05), Floors=tags(Floor=0.04)), -0.001 / 0.039 * FLOATING),
        (bond(fixed(rules("1Y", **PAST, **OWN), pays="false"), rights(["2026-03-20"], [1.0])), FIXED),
        (bond(fixed(rules("1Y", "2021-03-20", "2024-03-20", **OWN), pays="false")), FIXED + NOTIONAL),
        (
            bond(floating(rules("6M", **PAST), data=tags(Gearings=tags(Gearing=2), Caps=tags(Cap=0.07)) + FIXINGS)),
            0.07 / 0.039 * FLOATING,
        ),
    ],
    ids=["swap", "callable swap", "premium", "exercised", "cap", "collar", "bond", "repaid bond", "floater"],
)
def test_a_days_change_is_explained_with_its_cash(saved, trade, received):
    book, after = saved(portfolio({"T": trade}), "book.xml"), later()
    (record,) = dg.explain(book, BEFORE, after)
    assert "error" not in record, record
    assert record["cash"] == pytest.approx(-received, abs=1e-6)
    assert record["value_before"] == dg.price_book(book, BEFORE)[0]["value"]
    assert record["value_after"] == dg.price_book(book, after)[0].get("value", 0.0)
    assert abs(record["theta"]) < 3e-4 * NOTIONAL or "ExerciseData" in trade  # which a missed coupon would exceed
    assert abs(record["unexplained"]) <= 0.002 * sum(abs(record[name]) for name in ("theta", "rates")) + 1e-6


def test_a_new_fixing_and_a_cash_settlement_are_parts_of_their_own(saved):
    trades = {"swap": option(*NEW, **USED), "cash": option(*NEW, **USED, Settlement="Cash")}
    physical, cash = dg.explain(saved(portfolio(trades), "book.xml"), BEFORE, later(), workers=1)
    start, end = BEFORE.forward_curve.discount(np.array([3, 188]) / 365)
    surprise = (0.025 * 185 / 360 - (start / end - 1)) * NOTIONAL * BEFORE.curve.discount(186 / 365)
    assert physical["rates_by_pillar"]["fixings"] == pytest.approx(surprise, rel=0.01)
    assert (cash["value_after"], cash["cash"]) == (0.0, -physical["value_after"])


@pytest.mark.parametrize(
    ("written", "flags", "name", "value"),
    [
        (lambda level: swap(fixed(rate=level)), "", "strike", 0.0),
        (lambda level: swap(None, floating(data=tags(Spreads=tags(Spread=level)))), "--unknown spread", "spread", 0.0),
        (lambda level: option(fixed(rate=level)), "--value 20000", "strike", 20_000),
        (lambda level: cap(Floors=tags(Floor=level)), "--value 20000", "strike", 20_000),
        (lambda level: bond(fixed(rate=level, pays="false"), rights(["2027-03-22"], [1.0])), "", "coupon", 100),
    ],
)
def test_a_solved_term_gives_its_value_once_it_is_written_in(command, saved, written, flags, name, value):
    def run(action, level):
        saved(portfolio({"T": written(level)}), "book.xml")
        (record,) = json.loads(command(f"{action} book.xml --date 2024-03-19 --curve 3% --vol 25% --format json").out)
        return record

    record = run("price", run(f"solve {flags}", 0.01)[name])
    assert record["clean_price" if name == "coupon" else "value"] == pytest.approx(value, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("running", [{"workers": 1}, {"workers": 2}, {"executor": ThreadPoolExecutor(2)}])
def test_netting_sets_come_from_the_envelope(saved, running):
    opposite = fixed(pays="false"), floating(pays="true")
    trades = {"a": swap(netting_set="flat"), "b": swap(netting_set="open"), "c": swap(*opposite, netting_set="flat")}
    trades |= {
        "d": option(),
        "e": cap(Caps=tags(Cap=0.03), Premiums=PREMIUM),
        "f": bond(calls=rights(["2027-06-20"], [1.0])),
    }
    book = saved(portfolio(trades), "book.xml")
    sets = pickle.loads(pickle.dumps(dg.exposure(book, BEFORE, paths=4096, **running))).netting_sets
    values = {each["id"]: each["value"] for each in dg.price_book(book, BEFORE, workers=1)}
    assert list(sets) == ["flat", "open", "N"]
    assert sets["flat"].pfe.max() < 0.01 < 1e4 < sets["open"].pfe.max()
    assert {name: share[0] for name, share in sets["N"].shares.items()} == pytest.approx({k: values[k] for k in "def"})
    assert sets["N"].epe - sets["N"].ene + sets["N"].cash == pytest.approx(sets["N"].epe[0], abs=5e-4 * NOTIONAL)
