"""Every ladder against bumping and fitting afresh, and the grid's own gradient against moving its model."""

import bumping
import numpy as np
import pytest
from cases import BP, bermudan, papers_directions
from sweep_trades import trades

import driftgrid as dg
from driftgrid.grid.gradient import gradient_of, gradients_of_europeans
from driftgrid.pricing import resolved

PILLARS = [0.5, 1, 2, 3, 5, 7, 10, 15]
CURVE = dg.Curve.from_zero_rates(PILLARS, [0.03, 0.031, 0.033, 0.035, 0.037, 0.038, 0.04, 0.041]).as_of("2027-01-15")
FORWARD = dg.Curve.from_zero_rates([1, 4, 9, 15], [0.034, 0.039, 0.043, 0.043]).as_of("2027-01-15")
MATRIX = dg.SwaptionVolatilities(
    [1, 3, 7], [1, 5, 10], [[95e-4, 92e-4, 88e-4], [99e-4, 91e-4, 85e-4], [9e-3, 84e-4, 8e-3]]
)
_points = [each.ravel() for each in np.meshgrid([1, 7], [1, 10], [-0.02, -0.01, 0, 0.01, 0.02])]
CUBE = dg.SwaptionVolatilities(
    *_points[:2], 0.009 - 1e-4 * _points[0] + 0.04 * _points[2] + 2 * _points[2] ** 2, offsets=_points[2]
)
BLACK = dg.SwaptionVolatilities([1, 7], [1, 10], [[0.24, 0.2], [0.21, 0.18]], kind="lognormal")
BLACK_CUBE = dg.SwaptionVolatilities(
    *_points[:2], 0.24 - 0.003 * _points[0] - 2 * _points[2], offsets=_points[2], kind="lognormal"
)
FALLING = dg.SwaptionVolatilities([1, 3, 4, 7], [5], [[0.011], [0.0105], [0.0085], [0.008]])
CAPS = dg.CapVolatilities([2, 5, 10], [0.009, 0.0095, 0.009], period=1)
DEAL = bermudan(8, strike=0.04)
TERMS = {"tenor": DEAL.tenor, "strike": 0.04, "notional": BP}
SEASONED = {"start": "2026-06-10", "maturity": "2033-06-10", "strike": 0.04, "notional": BP}
AT_THE_MONEY = CURVE.swap_rate(DEAL.tenor)

CASES = {
    "plain": (DEAL, MATRIX, {}),
    "two curves": (DEAL, MATRIX, {"forward_curve": FORWARD}),
    "exactly at the money on a smile": (bermudan(8, strike=AT_THE_MONEY), CUBE, {}),
    "Black's quotes": (bermudan(8, strike=0.035, side="receiver"), BLACK, {}),
    "bent loadings": (DEAL, FALLING, {"mean_reversion": 0.0}),
    "amortising": (dg.BermudanSwaption(**TERMS | {"notional": np.linspace(BP, 2000, 14)}), CUBE, {}),
    "short, cancellable": (
        bermudan(8, 0, strike=0.04, cancellable=True, position="short"),
        MATRIX,
        {"forward_curve": FORWARD},
    ),
    "two factors": (bermudan(5, strike=0.04), MATRIX, {"factors": 2}),
    "two clocks": (bermudan(5, strike=0.04), MATRIX, {"factors": 2, "mean_reversion": [0.01, 0.08]}),
    "single step": (DEAL, MATRIX, {"grid": dg.Grid(dynamics="single-step")}),
    "explicit solver": (bermudan(4, strike=0.04), MATRIX, {"grid": dg.Grid(solver="explicit")}),
    "beyond the farthest strike": (bermudan(8, strike=0.075), CUBE, {}),
    "a lognormal smile": (bermudan(8, strike=0.03, side="receiver"), BLACK_CUBE, {"forward_curve": FORWARD}),
    "accreting": (dg.BermudanSwaption(**TERMS | {"notional": np.linspace(2000, BP, 14)}), CUBE, {}),
    "seasoned and overnight": (
        dg.DatedSwaption(**SEASONED, index="SOFR", cancellable=True, current_rate=0.035, notice_days=5),
        MATRIX,
        {"forward_curve": FORWARD},
    ),
    "a seasoned cap": (dg.Cap.dated(**SEASONED, index="SOFR", fixings=[0.045]), MATRIX, {"forward_curve": FORWARD}),
    "caps": (DEAL, CAPS, {"forward_curve": FORWARD}),
    "caplets": (DEAL, dg.Market(CURVE, 0.2).quotes.with_expiries([2, 5]), {}),
    "a floor": (dg.Floor(**TERMS), CUBE, {"forward_curve": FORWARD}),
    "a digital": (dg.DigitalCap(**TERMS), CUBE, {}),
    "a barrier": (dg.BarrierCap(**TERMS, barrier=0.06), MATRIX, {"forward_curve": FORWARD}),
    "a chooser": (dg.ChooserFlexCap(**TERMS, caplets=3), MATRIX, {}),
    "a reverse floater": (dg.CallableReverseFloater(**TERMS | {"strike": 0.08}, exercise_times=[2, 3, 4]), MATRIX, {}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_ladder_is_that_of_bumping(name):
    deal, quotes, choices = CASES[name]
    gaps = bumping.gaps(deal, dg.Market(CURVE, quotes, **{"mean_reversion": 0.03} | choices), 10)
    assert max(gaps.values()) < 0.005, gaps


@pytest.mark.parametrize("maturity", [20, 30])
@pytest.mark.parametrize("name", ["plain", "a receiver on a smile", "dated"])
def test_long_deals_ladders_are_those_of_bumping(name, maturity):
    curve = dg.Curve.from_zero_rates([1, 5, 10, 20, 30], [0.031, 0.037, 0.04, 0.041, 0.039]).as_of("2027-01-15")
    forward_curve = dg.Curve.from_zero_rates([1, 10, 30], [0.034, 0.043, 0.042]).as_of("2027-01-15")
    matrix = dg.SwaptionVolatilities([1, 10, 25], [1, 25], [[95e-4, 85e-4], [88e-4, 75e-4], [72e-4, 65e-4]])
    dated = dg.DatedSwaption(start=1, maturity=maturity, strike=0.04, notional=BP, index="EURIBOR6M")
    deal, quotes, projection = {
        "plain": (bermudan(maturity, period=1, strike=0.04), matrix, None),
        "a receiver on a smile": (bermudan(maturity, period=1, strike=0.035, side="receiver"), CUBE, forward_curve),
        "dated": (dated, matrix, forward_curve),
    }[name]
    gaps = bumping.gaps(deal, dg.Market(curve, quotes, forward_curve=projection, mean_reversion=0.03), maturity)
    assert max(gaps.values()) < 0.005, gaps


@pytest.mark.filterwarnings("ignore::driftgrid.DriftgridWarning")
def test_the_falling_quotes_do_bend_the_loadings():
    def loadings(quotes):
        return dg.calibrate(DEAL, CURVE, quotes).model.volatility.loadings

    assert np.ptp(loadings(FALLING) / loadings(dg.SwaptionVolatilities([1], [1], [0.01]))) > 0.01


@pytest.mark.filterwarnings("ignore::driftgrid.DriftgridWarning")
@pytest.mark.parametrize(
    "name", ["two curves", "exactly at the money on a smile", "bent loadings", "amortising", "caps", "a barrier"]
)
def test_gamma_is_that_of_fitting_afresh(name):
    deal, quotes, choices = CASES[name]

    def value(rise):
        def moved(curve):
            times = np.array([0.5, 1, 2, 3, 4, 5, 7, 9, 10, 15])
            return dg.Curve.from_discount_factors(times, curve.discount(times) * np.exp(-rise * times))

        curves = {"forward_curve": moved(FORWARD)} if "forward_curve" in choices else {}
        return bumping.value(deal, dg.Market(moved(CURVE), quotes, **choices | curves))

    gamma = dg.greeks(deal, dg.Market(CURVE, quotes, **choices)).gamma
    assert gamma == pytest.approx((value(4e-4) - 2 * value(0) + value(-4e-4)) / 16, rel=0.01)


@pytest.mark.parametrize(
    "trade", [each for each in trades(24) if each.maturity <= 10][:6], ids=lambda each: str(each.number)
)
def test_real_markets(real_market, trade):
    gaps = bumping.gaps_of_trade(real_market, trade)
    assert max(gaps.values()) < 0.005, gaps


@pytest.mark.filterwarnings("ignore::driftgrid.DriftgridWarning")
@pytest.mark.parametrize(
    ("maturity", "factors", "alone"), [(30, 1, False), (30, 1, True), (12, 2, False), (12, 2, True)]
)
def test_the_gradient_holds_the_projections_own_moves(maturity, factors, alone):
    deal, draw = bermudan(maturity, period=1), np.random.default_rng(maturity)
    tenor, forwards = deal.tenor, deal.tenor.periods
    directions = papers_directions(tenor) if factors == 2 else np.ones((forwards, 1))

    def at(rates=0.0, loadings=0.0, levels=0.0):
        steps = {"step_times": tenor.times[1:-1], "step_levels": np.ones(forwards) + levels}
        volatility = dg.SeparableVolatility(
            tenor, 0.16 * directions * (1 + np.reshape(loadings, (-1, 1))), 0.01, **steps
        )
        model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, np.full(forwards, 0.05) + rates), volatility)
        return resolved(deal, model)[1], model

    gradient = (gradients_of_europeans if alone else gradient_of)(*at(), dg.Grid())
    for name in ("rates", "loadings", "levels"):
        move = 1e-5 * draw.uniform(0, 1, forwards)
        up, down = at(**{name: move}), at(**{name: -move})
        prices = [dg.price(deal, model) for _, model in (up, down)]
        change = np.subtract(*(each.europeans if alone else [each.value] for each in prices))
        assert gradient.linear_part(*up) - gradient.linear_part(*down) == pytest.approx(
            change, abs=5e-4 * np.abs(change).max()
        )
