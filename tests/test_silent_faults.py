"""Prices that are easily a little wrong with no warning, against independent values."""

import datetime as dt
import warnings
from functools import partial

import bumping
import numpy as np
import pytest
from scipy.stats import ncx2
from short_rate import ShortRate, continuously

import driftgrid as dg

CURVE, SOLVER = dg.Curve.flat(0.04), ShortRate(nodes=401)
BP = 0.01  # of a notional of 100


def in_hull_white(deal, grid=None):
    model = dg.calibrate(deal, CURVE, dg.HullWhite(0.01), mean_reversion=0.03).model
    return dg.price(deal, model, grid or dg.Grid()).value


@pytest.mark.parametrize("days", [1, 3, 5, 13])
def test_a_dear_bond_is_called_today_however_near_its_coupon(days):
    today = dt.date(2027, 1, 15)
    market = dg.Market(CURVE.as_of(today), dg.HullWhite(0.01), mean_reversion=0.03)
    terms = {"maturity": dt.date(2030, 1, 15 + days), "coupon": 0.08, "day_count": "ACT/365"}
    bond = dg.CallableBond(calls={"2026-01-15": 100}, american=True, **terms)
    assert dg.bond_measures(bond, market).clean_price == pytest.approx(100, abs=0.01 * BP)


@pytest.mark.parametrize(
    ("maturity", "opens", "coupon"), [(3, 0, 0.05), (10, 0, 0.055), (10, 0.49, 0.06), (5, 1.49, 0.08), (5, 0.99, 0.055)]
)
def test_a_bonds_window_near_its_boundary_or_a_coupon(maturity, opens, coupon):
    legs = [coupon] * 2 * maturity, [100.0] * 2 * maturity
    expected = continuously(partial(SOLVER.callable_bond, *legs, call=lambda time: 100 if time >= opens else None))
    bond = dg.CallableBond(start=0, maturity=maturity, coupon=coupon, calls={opens: 100}, american=True)
    assert in_hull_white(bond) == pytest.approx(expected, abs=0.3 * BP)


@pytest.mark.parametrize(("opens", "strike"), [(0, 0.029), (0, 0.031), (0, 0.033), (0.49, 0.01), (1.49, 0.02)])
def test_a_swaptions_window_likewise(opens, strike):
    expected = continuously(partial(SOLVER.payer, strike, 5, lambda time: time >= opens))
    tenor = dg.Tenor.regular(start=0, maturity=5, period=0.5)
    deal = dg.BermudanSwaption(tenor, strike=strike, exercise_times=[opens], american=True, notional=1)
    assert in_hull_white(deal) == pytest.approx(expected, abs=0.3e-4)


@pytest.mark.parametrize(("floor", "cap", "spread"), [(0.0, 0.07, 0.01), (0.03, 0.05, 0.0)])
def test_a_long_collared_callable_floater_is_resolved(floor, cap, spread):
    coupon = dg.Floater(spread=spread, floor=floor, cap=cap)
    bond = dg.CallableBond(start=0, maturity=30, coupon=coupon, calls={2: 100}, call_period=0.5)
    fine = in_hull_white(bond, dg.Grid(solver=dg.Integration(resolution=10.8)))
    assert in_hull_white(bond) == pytest.approx(fine, abs=0.05 * BP)


def barrier_cap(kind):
    deal = dg.BarrierCap.regular(start=1, maturity=10, period=0.5, strike=0.06, barrier=0.04, kind=kind, notional=1e4)
    return dg.price(
        deal, dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility.from_caplets(deal.tenor, 0.15))
    )


def test_a_barrier_warns_only_where_it_is_off():
    """Simulation, with Black's caplets from the knock-in on, gives 10.05 ± 0.01 and 219.48 ± 0.01."""
    with pytest.warns(dg.DriftgridWarning, match="path of the fixings"):
        barrier_cap("down-and-in")
    with warnings.catch_warnings(action="error"):
        assert barrier_cap("down-and-out").value == pytest.approx(219.48, rel=0.0015)


@pytest.mark.parametrize("step", [None, 0.125])
@pytest.mark.parametrize(
    ("rate", "vol", "expiry", "share"), [(0.02, 0.5, 1, 0.5), (0.01, 0.8, 1, 0.3), (0.02, 0.5, 0.25, 0.6)]
)
def test_cev_bounds_hold_the_closed_form(rate, vol, expiry, share, step):
    forward = 2 * np.expm1(rate / 2)
    strike, sigma = share * forward, vol * forward**0.5
    x, y = (4 * each / (sigma**2 * expiry) for each in (forward, strike))
    put = forward * ncx2.sf(y, 4, x) - strike * ncx2.cdf(x, 2, y) - (forward - strike)
    terms = {"start": expiry, "maturity": expiry + 0.5, "period": 0.5, "side": "receiver", "notional": 1}
    deal = dg.EuropeanSwaption.regular(strike=strike, **terms)
    model = dg.LiborMarketModel(dg.Curve.flat(rate), dg.SeparableVolatility(deal.tenor, sigma), elasticity=0.5)
    bounds, exact = (
        dg.certify(deal, model, dg.RegressionMartingale(step=step)),
        0.5 * np.exp(-rate * (expiry + 0.5)) * put,
    )
    assert bounds.upper == pytest.approx(exact, abs=4 * bounds.standard_error)
    assert step or bounds.standard_error < 0.002 * exact


def test_a_cev_bermudans_bounds_hold_those_of_short_steps():
    deal = dg.BermudanSwaption.regular(start=0.25, maturity=0.75, period=0.25, strike=0.012, side="receiver")
    model = dg.LiborMarketModel(dg.Curve.flat(0.02), dg.SeparableVolatility(deal.tenor, 0.07), elasticity=0.5)
    own, fine = (dg.certify(deal, model, dg.RegressionMartingale(step=step, paths=32_768)) for step in (None, 1 / 64))
    slack = 3 * np.hypot(own.standard_error, fine.standard_error)
    assert fine.lower - slack < own.upper
    assert own.lower < fine.upper + slack


def test_a_forty_year_ladder_is_that_of_bumping():
    deal = dg.BermudanSwaption.regular(start=3, maturity=40, period=1, strike=0.04)
    quotes = dg.SwaptionVolatilities([3, 15, 30], [5, 30], [[0.008, 0.007], [0.007, 0.006], [0.006, 0.005]])
    curve = dg.Curve.from_zero_rates([10, 20, 30, 40], [0.028, 0.028, 0.025, 0.022])
    gaps = bumping.gaps(deal, dg.Market(curve, quotes, mean_reversion=0.03), 40)
    assert max(gaps.values()) < 0.005, gaps
