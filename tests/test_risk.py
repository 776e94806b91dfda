from dataclasses import replace

import numpy as np
import pytest
from cases import BP, ROOT, bermudan, model_for

import driftgrid as dg

PILLARS = np.array([0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20.0])
ZEROS = 0.04 - 0.01 * np.exp(-PILLARS / 4)
EXPIRIES, TENORS = np.array([1, 3, 6, 15.0]), np.array([1, 5, 15.0])
NORMAL = 0.0095 * (1 - 0.01 * EXPIRIES)[:, None] * (1 - 0.005 * TENORS)
TODAY = "2027-01-15"


def market(zeros=ZEROS, forward_zeros=None, volatilities=NORMAL, kind="normal", **choices):
    curves = [
        None if each is None else dg.Curve.from_zero_rates(PILLARS, each).as_of(TODAY)
        for each in (zeros, forward_zeros)
    ]
    quotes = dg.SwaptionVolatilities(EXPIRIES, TENORS, volatilities, kind=kind)
    return dg.Market(curves[0], quotes, forward_curve=curves[1], **{"mean_reversion": 0.03} | choices)


def central_differences(deal, inputs, name, step, **fixed):
    def value(size, index):
        moved = inputs[name].copy()
        moved.flat[index] += size
        return dg.price_book([deal], market(**inputs | fixed | {name: moved}))[0]["value"]

    return np.array([value(step / 2, index) - value(-step / 2, index) for index in range(inputs[name].size)])


DATED = dg.DatedSwaption(index="EURIBOR6M", start=2, maturity=12, strike=0.04, notional=BP, notice_days=10)


@pytest.mark.parametrize(
    ("deal", "inputs", "fixed"),
    [
        (bermudan(15, strike=0.045), {}, {}),
        (
            bermudan(10, side="receiver", exercise_times=[1, 1.5, 6]),
            {"volatilities": 22 * NORMAL},
            {"kind": "lognormal"},
        ),
        (DATED, {"forward_zeros": ZEROS + 0.002}, {}),
        (replace(DATED, index="SOFR", cancellable=True, position="short"), {}, {}),
        (bermudan(4, period=1, strike=0.04), {}, {"factors": 2, "correlation_decay": 0.1}),
        (dg.Cap.regular(start=1, maturity=4, period=1, strike=0.04, notional=BP), {}, {}),
    ],
)
def test_buckets_are_central_differences_of_calibrate_and_price(deal, inputs, fixed):
    inputs = {"zeros": ZEROS, "volatilities": NORMAL} | inputs
    greeks = dg.greeks(deal, market(**inputs, **fixed))
    rates = np.concatenate(
        [central_differences(deal, inputs, name, 1e-4, **fixed) for name in inputs if "zeros" in name]
    )
    vegas = central_differences(deal, inputs, "volatilities", 0.01 if "kind" in fixed else 1e-4, **fixed)
    deltas = np.append(greeks.deltas, greeks.forward_deltas)
    assert deltas == pytest.approx(rates, abs=0.005 * np.abs(rates).max())
    assert greeks.vegas == pytest.approx(vegas, abs=0.005 * np.abs(vegas).max())
    assert (greeks.delta, greeks.vega) == pytest.approx((rates.sum(), vegas.sum()), rel=1e-3)
    assert (greeks.delta, greeks.vega) == pytest.approx((deltas.sum(), greeks.vegas.sum()), rel=1e-12)


def test_greeks_are_smooth_in_the_strike_and_in_the_bump():
    swept = [dg.greeks(bermudan(8, strike=strike), market()) for strike in np.linspace(0.038, 0.044, 25)]
    for name in ("delta", "gamma", "vega"):
        values = np.array([getattr(each, name) for each in swept])
        assert np.abs(np.diff(values, 3)).max() < 5e-4 * np.abs(values).max()
    fine = dg.greeks(bermudan(8, strike=0.038), market(), bump=1e-5)
    assert fine.delta == pytest.approx(swept[0].delta, rel=1e-4)
    assert fine.deltas == pytest.approx(swept[0].deltas, abs=1e-3 * np.abs(fine.deltas).max())


def test_delta_and_vega_match_the_simulation_on_common_paths():
    deal = bermudan(6)
    boundary = dg.FixedBoundary(dg.price(deal, model_for(deal)).exercise_boundary_values)
    engine = dg.MonteCarlo(paths=2**17, sampling="sobol", exercise=boundary)

    def change(rate, vol):
        up, down = (dg.price(deal, model_for(deal, 0.15 + s * vol, 0.05 + s * rate), engine).value for s in (1, -1))
        return (up - down) / 2

    greeks = dg.greeks(deal, dg.Market(dg.Curve.flat(0.05), 0.15))
    assert (greeks.delta, greeks.vega) == pytest.approx((change(5e-4, 0) / 5, change(0, 0.01)), rel=0.015)


def test_a_caplets_gamma_and_theta_are_blacks():
    caplet = dg.Cap.regular(start=2, maturity=3, period=1, strike=0.05, notional=BP)

    def black(rate=0.05, passed=0.0):
        return BP * np.exp(-rate * (3 - passed)) * dg.black(np.expm1(rate), 0.05, 0.2, 2 - passed)

    greeks = dg.greeks(caplet, dg.Market(dg.Curve.flat(0.05), 0.2))
    assert greeks.gamma == pytest.approx(black(0.0501) - 2 * black() + black(0.0499), rel=1e-3)
    assert greeks.theta == pytest.approx(black(passed=1 / 365) - black(), rel=1e-3)


def test_a_scenario_is_a_price_in_the_moved_market():
    scenario = dg.Scenario("twist", rates={2: -0.002, 10: 0.002}, volatilities=0.001)
    (record,) = dg.risk_book([DATED], market(), scenarios=[scenario])
    days = np.arange(1, 7301) / 365
    factors = market().curve.discount(days) * np.exp(-days * np.interp(days, [2, 10], [-0.002, 0.002]))
    curve = dg.Curve.from_discount_factors(days, factors).as_of(TODAY)
    (moved,) = dg.price_book([DATED], replace(market(volatilities=NORMAL + 0.001), curve=curve))
    assert record["scenarios"]["twist"] == pytest.approx(moved["value"] - record["value"], rel=1e-4)


def test_a_shape_in_volatility_holds_however_few_the_quotes():
    def change(quotes):
        scenario = dg.Scenario("hump", volatilities={1: 0.0, 2: 0.001})
        (record,) = dg.risk_book([deal], dg.Market(dg.Curve.flat(0.04), quotes), scenarios=[scenario])
        return record["scenarios"]["hump"], record.get("warnings")

    deal = dg.EuropeanSwaption.regular(start=3, maturity=10, period=0.5, strike=0.04)
    sparse = dg.SwaptionVolatilities([1, 20], [1, 10], [[0.01, np.nan], [0.01, 0.01]])
    for quotes in (0.2, dg.SwaptionVolatilities([1], [1], [0.01]), sparse):
        vega = dg.greeks(deal, dg.Market(dg.Curve.flat(0.04), quotes)).vega
        assert change(quotes) == (pytest.approx(vega * (0.1 if quotes == 0.2 else 10), rel=0.01), [])
    assert "cannot follow" in " ".join(change(dg.CapVolatilities([10], [0.01], period=0.5))[1])


def test_rows_of_one_scenario_join_however_its_name_is_typed(tmp_path):
    path = tmp_path / "scenarios.csv"
    path.write_text("scenario,time,rates\nbear twist,2Y,-20bp\nBear\u00a0Twist,10Y,20bp\n", encoding="utf-8")
    twist = dg.Scenario("bear twist", rates={2: -0.002, 10: 0.002})
    (read,), (built,) = (dg.risk_book([DATED], market(), scenarios=each) for each in (path, [twist]))
    assert read == built
    assert abs(read["scenarios"]["bear twist"]) > 1


@pytest.mark.filterwarnings("ignore:Every exercise date")
def test_an_expired_trade_has_no_risk():
    greeks = dg.greeks(replace(DATED, start="2015-01-15", maturity="2020-01-15"), market())
    assert (greeks.value, greeks.delta, greeks.vega, greeks.theta) == (0, 0, 0, 0)


def test_the_command_gives_ladders_scenarios_and_a_picture(command, tmp_path):
    sofr = ROOT / "examples" / "sofr"
    terms = f"--strike 4% --swaptions {sofr}/swaptions.csv"
    line = f"risk 6NC1 --curve 4% {terms} --scenarios {sofr}/scenarios.csv"
    (trade,) = command(f"{line} --format json --ladder ladder.png").json()
    up, down = (
        command(f"price 6NC1 --curve {rate} {terms} --format json").json()[0]["value"] for rate in ("4.005%", "3.995%")
    )
    assert (trade["delta"], sum(trade["deltas"].values())) == pytest.approx((up - down,) * 2, rel=1e-3)
    assert trade["scenarios"]["up 50bp"] == pytest.approx(50 * trade["delta"] + 1250 * trade["gamma"], rel=0.02)
    assert (tmp_path / "ladder.png").exists()
    assert "vegas.1Yx5Y" in command(f"{line} --format csv").out
    assert "steeper" in command(line).out
