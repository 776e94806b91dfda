"""Exposure, against reference profiles, swaption prices and the full model's simulation."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from exposure_cases import HULL_WHITE, REFERENCE, reference_deal
from scipy.stats import norm

import driftgrid as dg

CURVE = dg.Curve.from_zero_rates([1, 3, 7, 15, 55], [0.048, 0.042, 0.039, 0.04, 0.036]).as_of("2027-03-10")
_NODES = [each.ravel() for each in np.meshgrid([0.25, 1, 5, 10, 30], [1, 5, 30], np.linspace(-0.02, 0.02, 5))]
_LEVELS = (
    0.007
    + 0.004 * np.exp(-0.1 * _NODES[0] - 0.05 * _NODES[1])
    + (0.06 * _NODES[2] + 3 * _NODES[2] ** 2) / (1 + _NODES[0]) ** 0.5
)
CUBE = dg.SwaptionVolatilities(*_NODES[:2], _LEVELS, offsets=_NODES[2])
MARKET = dg.Market(CURVE, CUBE, mean_reversion=0.02)
DATES = {"index": "SOFR", "start": 1, "maturity": 10, "strike": 0.04, "notional": 1e4}
BOND = {"start": "2026-12-21", "maturity": "2036-12-21", "coupon": 0.045, "notional": 1e4, "calls": {"2028-12-21": 100}}
PATHS = 2**14


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["trades"][0] + "+" * (len(case["trades"]) - 1))
def test_the_reference_profiles(case):
    profile = dg.exposure(map(reference_deal, case["trades"]), HULL_WHITE)
    limit = 3 if case["times"][-1] == 30 else 1
    assert profile.times.tolist() == case["times"]
    assert profile.epe == pytest.approx(case["epe"], abs=limit)
    assert profile.ene == pytest.approx(case["ene"], abs=limit)
    assert profile.cva(hazard=0.02, recovery=0.4) == pytest.approx(case["cva"], rel=0.001)
    assert 0 < profile.epe_standard_errors.max() < limit / 2


DEALS = {
    "bermudan": dg.DatedSwaption(**DATES, notice_days=10),
    "30 years": dg.DatedSwaption(**DATES | {"maturity": 30}, side="receiver"),
    "european": dg.DatedSwaption(**DATES, european=True, position="short"),
    "american": dg.DatedSwaption(**DATES | {"maturity": 5}, american=True),
    "par yield": dg.DatedSwaption(**DATES, settlement="par-yield", notice_days=30),
    "amortising": dg.DatedSwaption(**DATES | {"notional": np.linspace(1e4, 2e3, 9), "index": "EURIBOR6M"}),
    "cancellable": dg.DatedSwaption(
        **DATES | {"start": "2026-06-15", "maturity": "2036-06-15"}, cancellable=True, current_rate=0.045
    ),
    "bond": dg.CallableBond(**BOND, call_period=0.5, notice_days=30, credit_spread=0.005),
    "american bond": dg.CallableBond(**BOND, american=True),
    "call and put": dg.CallableBond(**BOND, call_period=0.5, puts={"2031-12-21": 100}, notice_days=30),
    "cap": dg.Cap.dated(**DATES | {"index": "EURIBOR6M"}),
    "overnight floor": dg.Floor.dated(**DATES | {"start": "2027-01-20", "maturity": "2032-01-20"}, fixings=[0.044]),
    "floater": dg.CallableBond(
        **BOND | {"coupon": dg.Floater(spread=0.002, floor=0.03)}, index="SOFR", call_period=1, current_rate=0.045
    ),
}


@pytest.mark.parametrize(
    ("name", "smile"),
    [(name, smile) for name in DEALS for smile in ("strike", "whole") if (name, smile) != ("floater", "whole")],
)
def test_a_trade_starts_at_its_price_and_keeps_it_in_the_mean(name, smile):
    deal, market = DEALS[name], replace(MARKET, smile=smile)
    (record,) = dg.price_book([deal], market, workers=1)
    option = record["value"]
    if isinstance(deal, dg.CallableBond):
        option = 100 * dg.bond_measures(deal, market).option_value
    elif name == "cancellable":
        option -= dg.price_book(
            [dg.Swap.dated(**DATES | {"start": deal.start, "maturity": deal.maturity}, current_rate=0.045)], market
        )[0]["value"]
    profile = dg.exposure([deal], market, paths=2 * PATHS)
    totals = profile.epe - profile.ene + profile.cash
    assert totals[0] == pytest.approx(record["value"], rel=1e-12)
    assert np.abs(totals - record["value"]).max() < 0.01 * max(abs(option), 100)
    assert profile.epe[-1] == profile.ene[-1] == 0
    if isinstance(deal, dg.CallableBond):
        assert profile.ene.max() < 0.01
        assert profile.pfe.max() < 1.25e4


def test_offsetting_trades_net_to_zero():
    swap = dg.Swap.dated(**DATES)
    book = [DEALS["bermudan"], replace(DEALS["bermudan"], position="short"), swap, replace(swap, side="receiver")]
    profile = dg.exposure(book, MARKET, paths=PATHS)
    assert max(profile.epe.max(), profile.ene.max()) < 1e-9
    assert profile.pfe.max() < 1e-3


@pytest.mark.parametrize("smile", ["strike", "whole"])
def test_a_swaps_exposure_is_the_price_of_its_coterminals(smile):
    terms, market = {"maturity": 10, "period": 1, "strike": 0.045, "notional": 1e4}, replace(MARKET, smile=smile)
    profile = dg.exposure([dg.Swap.regular(start=0, **terms)], market, step=1, paths=PATHS)
    expiries, discounts = np.arange(1.0, 10), CURVE.discount(np.arange(1.0, 11))
    annuities = np.cumsum(discounts[:0:-1])[::-1]
    rates = (discounts[:-1] - discounts[-1]) / annuities
    volatilities = CUBE.at(expiries, 10 - expiries, 0.045, rates)
    assert profile.epe[1:-1] == pytest.approx(
        1e4 * annuities * dg.bachelier(rates, 0.045, volatilities, expiries), abs=0.7
    )


def test_a_lognormal_bermudan_has_the_full_models_profile():
    """Up to each date, a path of the full model holds its option or its swap. The grid's boundary decides which."""
    deal = dg.BermudanSwaption.regular(start=1, maturity=8, period=1, strike=0.05, notional=1e4)
    model = dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility.from_caplets(deal.tenor, 0.2))
    boundary, paths = (
        dg.price(deal, model).exercise_boundary,
        dg.simulate(model, dg.MonteCarlo(paths=2**16, sampling="sobol")),
    )
    swaps, used = [], []
    for date in range(7):
        forwards, numeraire = paths.forwards[:, date, date:], 1 / paths.deflators[:, date, date]
        bonds = np.cumprod(1 / (1 + forwards), axis=-1)
        rates = (1 - bonds[:, -1]) / bonds.sum(axis=1)
        swaps.append(1e4 * bonds.sum(axis=1) * (rates - 0.05) / numeraire)
        used.append((rates > boundary[date]) | (used[-1] if used else False))
    swaps, used = np.array(swaps), np.array(used)
    received = (swaps * np.diff(used, axis=0, prepend=False)).sum(axis=0)
    positive = (used * swaps.clip(0) + ~used * received).mean(axis=1)
    profile = dg.exposure([deal], dg.Market(model.curve, 0.2), step=1)
    assert profile.epe[1:-1] == pytest.approx(positive, abs=1.5)
    assert profile.ene[1:-1] == pytest.approx((used * -swaps.clip(None, 0)).mean(axis=1), abs=0.5)


def test_the_shares_add_up_and_an_executor_changes_nothing():
    book = {"option": DEALS["bermudan"], "hedge": dg.Swap.dated(**DATES | {"notional": 5e3}, side="receiver")}
    profile = dg.exposure(book, MARKET, paths=2**12)
    assert sum(profile.shares.values()) == pytest.approx(profile.epe, abs=1e-9)
    assert profile.shares["option"][0] == pytest.approx(dg.price_book(book, MARKET)[0]["value"])
    with ThreadPoolExecutor(1) as executor:
        assert np.array_equal(dg.exposure(book, MARKET, paths=2**12, executor=executor).epe, profile.epe)


def test_the_potential_exposure_of_a_zero_coupon_bond_is_hull_whites():
    profile = dg.exposure([dg.CallableBond(start=0, maturity=10, coupon=0.0)], HULL_WHITE, paths=PATHS)
    time, sigma, kappa = 4.0, 0.0075, 0.01
    duration, variance = -np.expm1(-kappa * 6) / kappa, sigma**2 * -np.expm1(-2 * kappa * time) / (2 * kappa)
    short_rate = (sigma * np.expm1(-kappa * time) / kappa) ** 2 / 2 + norm.ppf(0.05) * variance**0.5
    expected = 100 * np.exp(-0.05 * 6 - duration * short_rate - duration**2 * variance / 2)
    assert profile.pfe[16] == pytest.approx(expected, rel=0.002)


def test_a_hazard_curve_steps_at_its_times():
    profile = dg.exposure([reference_deal("bermudan:payer:1:8")], HULL_WHITE, paths=2**11)
    survival = np.exp(-0.01 * profile.times - 0.03 * (profile.times - 2).clip(0))
    assert profile.cva({2: 0.01, 5: 0.04}, 0.3) == pytest.approx(-0.7 * np.diff(survival) @ profile.epe[1:])


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"step": 0}, "step is 0"),
        ({"quantile": 95}, "quantile is 95"),
        ({"step": 1 / 365}, "Use a longer step"),
        ({"trades": []}, "no trades"),
        ({"market": replace(MARKET, factors=2)}, "one factor"),
        ({"market": dg.Market(CURVE)}, "no volatilities"),
        ({"trades": [dg.TARN.regular(start=1, maturity=5, period=1, strike=0.08, target=0.1)]}, "more of the past"),
    ],
)
def test_bad_input_is_refused(changes, complaint):
    with pytest.raises(dg.InputError, match=complaint):
        dg.exposure(**{"trades": [DEALS["bermudan"]], "market": MARKET} | changes)


def test_the_command_prints_draws_and_writes(command, tmp_path):
    line = "exposure 8NC1 --curve 5% --hull-white 75bp --mean-reversion 1% --notional 10000 --paths 8192 --hazard"
    run = command(f"{line} 2% -o profile.png")
    assert (run.status, run.err) == (0, "")
    assert "Collateral is not modelled" in " ".join(run.out.split())
    assert (tmp_path / "profile.png").stat().st_size > 10_000
    records = command(line, "1Y:2% 5Y:2%", "--format", "json").json()
    assert sum(each["cva"] for each in records) == pytest.approx(REFERENCE[0]["cva"], rel=0.003)
    assert command(f"{line} 200%").status == 2
