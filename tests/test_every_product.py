"""Each product, from a user's file or options to the printed number."""

import numpy as np
import pytest
from scipy.stats import norm

import driftgrid as dg
from driftgrid.files.deals import ON_FIXINGS, terms_of
from driftgrid.files.terms import parse_kind, parse_product

TODAY, CURVE, FORWARD = "2027-01-15", dg.Curve.flat(0.04), dg.Curve.flat(0.045)
MARKET, FLAT = dg.Market(CURVE, 0.2), "--curve 4% --vol 20% --mean-reversion 0 --format json"
SOBOL = dg.MonteCarlo(paths=2**14, sampling="sobol")
ROW = {"id": "a", "notional": "100", "strike": "4%", "start": "1", "maturity": "3"}
CASES = {  # a spelling: the class, the cells, and the same as arguments
    "cap": (dg.Cap, {}, {}),
    "Floor": (dg.Floor, {}, {}),
    "FRA": (dg.FRA, {"in_arrears": "yes", "side": "rec"}, {"in_arrears": True, "side": "receiver"}),
    "digital cap": (dg.DigitalCap, {}, {}),
    "BarrierCap": (dg.BarrierCap, {"barrier": "5%", "kind": "Up & In"}, {"barrier": 0.05, "kind": "up-and-in"}),
    "trigger_swap": (dg.TriggerSwap, {"trigger": "450bp", "spread": "10bp"}, {"trigger": 0.045, "spread": 0.001}),
    "auto flex cap": (dg.AutoFlexCap, {"caplets": "2"}, {"caplets": 2}),
    "chooser cap": (dg.ChooserFlexCap, {"caplets": "2"}, {"caplets": 2}),
    "callable reverse floater": (
        dg.CallableReverseFloater,
        {"floor": "3.5%", "exercise_dates": "1 2"},
        {"floor": 0.035, "exercise_times": [1, 2]},
    ),
    "ratchet cap": (dg.RatchetCap, {"spread": "10bp"}, {"spread": 0.001}),
    "sticky-cap": (dg.StickyCap, {"spread": "10bp"}, {"spread": 0.001}),
    "TARN": (dg.TARN, {"target": "3%", "leverage": "0.5x"}, {"target": 0.03, "leverage": 0.5}),
}
SIMULATED = (dg.RatchetCap, dg.StickyCap, dg.TARN)


@pytest.fixture
def book(saved):
    def write(*rows):
        rows = [ROW | {"id": f"t{i}"} | row for i, row in enumerate(rows)]
        columns = list({name: None for row in rows for name in row})
        return saved("\n".join(map(",".join, [columns, *([row.get(name, "") for name in columns] for row in rows)])))

    return write


def in_python(product, deal, curve=CURVE, forward_curve=None):
    quotes = dg.Market(curve, 0.2).quotes
    model = dg.calibrate(deal, curve, quotes, forward_curve=forward_curve).model
    return dg.price(deal, model, SOBOL if product in SIMULATED else None).value


@pytest.mark.parametrize("name", CASES)
def test_a_row_and_a_shorthand_deal_are_the_class_in_years(name, book, command):
    product, cells, terms = CASES[name]
    expected = in_python(product, product.regular(start=1, maturity=3, period=0.5, strike=0.04, notional=100, **terms))
    row = {"product": name} | cells
    run = command(f"price {FLAT}", book(row, row | {"id": "b", "position": "short"}))
    assert [each["value"] for each in run.json()] == pytest.approx([expected, -expected], rel=1e-6)
    assert ("simulated" in run.err) == ("standard_error" in run.json()[0]) == (product in SIMULATED)
    flags = [f"--{key.replace('_', '-').replace('caplets', 'max-caplets')}={text}" for key, text in row.items()]
    run = command(f"price 3NC1 --strike 4% --notional 100 {FLAT}", *(each.removesuffix("=yes") for each in flags))
    assert run.json()[0]["value"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_a_row_that_has_begun_is_the_dated_class_on_two_curves(name, book, command):
    product, cells, terms = CASES[name]
    dates = {"start": "2026-04-20", "maturity": "2029-04-20", "index": "EURIBOR6M"}
    if "exercise_dates" in cells:
        cells, terms = cells | {"exercise_dates": "2027-04-20"}, {"floor": 0.035, "exercise_dates": ["2027-04-20"]}
    deal = product.dated(strike=0.04, notional=100, fixings=[0.03, 0.046], **dates, **terms)
    expected = in_python(product, deal, CURVE.as_of(TODAY), FORWARD.as_of(TODAY))
    row = {"product": name, "fixings": "3% 4.6%"} | dates | cells
    run = command(f"price {FLAT} --forward-curve 4.5% --date {TODAY}", book(row, row | {"position": "short"}))
    assert [each["value"] for each in run.json()] == pytest.approx([expected, -expected], rel=1e-6)


def test_rows_meet_their_closed_forms(book):
    rows = [{"product": name} for name in ("fra", "digital cap", "cap")]
    rows += [{"product": "barrier cap", "barrier (bp)": "500", "kind": kind} for kind in ("UO", "up-and-in")]
    rows += [{"product": name, "caplets": "4"} for name in ("auto flex cap", "chooser cap")]
    rows += [{"product": "trigger swap", "trigger": "0.01%"}]
    rows += [{"product": "tarn", "target": "50%", "leverage": "0"}]
    values = [each["value"] for each in dg.price_book(book(*rows), MARKET, workers=1)]
    fixings, rate = np.arange(1, 3, 0.5), 2 * np.expm1(0.02)
    weights, deviations = 50 * np.exp(-0.04 * (fixings + 0.5)), 0.2 * np.sqrt(fixings)
    d2 = np.log(rate / 0.04) / deviations - deviations / 2
    swap, cap = weights.sum() * (rate - 0.04), weights @ (rate * norm.cdf(d2 + deviations) - 0.04 * norm.cdf(d2))
    bond = 0.04 * weights.sum() + 100 * np.exp(-0.12)
    found = [*values[:3], values[3] + values[4], *values[5:]]
    assert found == pytest.approx([swap, weights @ norm.cdf(d2), cap, cap, cap, cap, swap, bond], abs=2e-3)


def test_an_fra_at_the_money_is_worth_nothing_on_two_curves(book):
    market = dg.Market(CURVE, 0.2, forward_curve=dg.Curve.from_zero_rates([1, 2, 5], [0.05, 0.055, 0.09]))
    (record,) = dg.price_book(book({"product": "fra", "strike": "ATM"}), market)
    assert record["value"] == pytest.approx(0, abs=1e-5)


def test_current_rate_is_the_one_running_fixing(book):
    row = {"product": "cap", "start": "2026-04-20", "maturity": "2028-04-20", "index": "EURIBOR6M"}
    rows = row | {"current_rate": "5%"}, row | {"fixings": "1% 5%"}, row, row | {"current_rate": "5%", "fixings": "4%"}
    running, listed, neither, both = dg.price_book(book(*rows), dg.Market(CURVE.as_of(TODAY), 0.2), workers=1)
    assert running["value"] == listed["value"]
    assert "fixings" in neither["error"]
    assert "ends otherwise" in both["error"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"product": "barrier cap"}, "barrier is missing"),
        ({"product": "cap", "barrier": "5%"}, "barrier is given, which a cap does not have"),
        ({"side": "payer", "floor": "0%"}, "floor is given, which a bermudan"),
        ({"product": "tarn", "target": "5%", "fee": "1"}, "fee is given"),
        ({"product": "tarn", "target": "10"}, "has no unit"),
        ({"product": "tarn", "target": "5%", "leverage (%)": "200"}, "no unit for this column"),
        ({"product": "chooser cap", "caplets": "2.5"}, "caplets"),
        ({"product": "barrier cap", "barrier": "5%", "kind": "sideways"}, "up-and-out"),
        ({"product": "digital cap", "side": "receiver"}, "cannot be"),
        ({"product": "cap", "fixings": "4%"}, "has begun"),
        ({"product": "fra", "strikes": "4% 4% 4% 4%"}, "strikes is given"),
        ({"product": "european"}, "needs a side"),
    ],
)
def test_a_term_that_is_lacking_or_foreign_is_refused(cells, message, book):
    (record,) = dg.price_book(book(cells), MARKET)
    assert "row 2" in record["error"]
    assert message in record["error"]


def test_a_kind_that_is_no_barriers_leaves_a_book_of_swaptions_readable(book):
    with pytest.warns(dg.DriftgridWarning, match="not read: kind"):
        assert dg.price_book(book({"side": "payer", "kind": "hedge"}), MARKET)[0]["value"] > 0


def test_the_cases_hold_every_product_and_every_term():
    assert set(map(parse_product, CASES)) == set(ON_FIXINGS)
    tried = {name for _, cells, _ in CASES.values() for name in cells} | {"position", "fixings", "current_rate"}
    assert {name for product in ON_FIXINGS for name in terms_of(product)} == tried
    assert [parse_kind(text) for text in ("DownOut", "d&i")] == ["down-and-out", "down-and-in"]


def test_every_command_takes_every_product(book, command):
    path = book(*({"id": name, "product": name, "maturity": "2.5"} | cells for name, (_, cells, _) in CASES.items()))
    prices, risks = (command(f"{name} {FLAT} --workers 1", path).json() for name in ("price", "risk"))
    bounds, compared = (
        command(f"{name} {FLAT} --paths 256 --workers 1", path).json() for name in ("certify", "compare")
    )
    for price, risk, bound, methods in zip(prices, risks, bounds, compared, strict=True):
        slack = 4 * bound["standard_error"] + 2e-3
        assert risk["value"] == price["value"]
        assert risk["vega"] != 0
        assert bound["lower"] - slack < price["value"] < bound["upper"] + slack
        assert methods["simulation"] == pytest.approx(price["value"], abs=4 * methods["standard_error"])


def test_simulated_greeks_are_the_grids_where_a_sticky_cap_is_a_caplet():
    terms = {"start": 2, "maturity": 2.5, "period": 0.5, "strike": 0.04, "notional": 1e6}
    simulated, exact = (dg.greeks(product.regular(**terms), MARKET) for product in (dg.StickyCap, dg.Cap))
    assert exact.standard_error is None
    assert 0 < simulated.standard_error < 1e-3 * exact.value
    for name in ("value", "delta", "gamma", "vega", "theta"):
        assert getattr(simulated, name) == pytest.approx(getattr(exact, name), rel=0.02)


def test_a_deal_with_no_grid_is_refused_where_the_grid_is_named(command):
    assert "grid holds" in command(f"price 3NC1 --product ratchet --engine grid {FLAT}").err


@pytest.mark.parametrize("product", ["digital", "ratchet"])
def test_a_deal_with_no_boundary_has_no_picture(product, command):
    run = command(f"boundary 3NC1 --curve 4% --vol 20% --product {product}")
    assert (run.status, "no exercise boundary" in run.err) == (2, True)


@pytest.mark.parametrize("engine", [None, dg.MonteCarlo(paths=100)])
def test_nor_can_its_result_be_plotted(engine):
    deal = dg.DigitalCap.regular(start=1, maturity=2, period=0.5, strike=0.04)
    result = dg.price(deal, dg.calibrate(deal, CURVE, MARKET.quotes).model, engine)
    with pytest.raises(dg.InputError, match="boundary"):
        dg.plot_boundary(result)
