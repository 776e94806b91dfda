"""Gamma and theta of simulated deals, by likelihood ratios and by bumping."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import driftgrid as dg
from driftgrid.calibration.market import fit_for
from driftgrid.montecarlo.likelihood import LikelihoodRatios
from driftgrid.products.fixings import FixingsDeal
from driftgrid.risk.differences import Difference
from driftgrid.risk.greeks import greeks_by
from driftgrid.risk.repricer import SIMULATION, Repricer

TENOR = dg.Tenor.regular(start=2, maturity=7, period=1)
RATE, VOL, SHIFT, STRIKE, BUMP = 0.1, 0.25, 0.02, 0.07, 0.002
GAMMA = [-2, 1, 1]
FEW = replace(SIMULATION, paths=2048, threads=1)


class Digitals(FixingsDeal):
    """A payoff that jumps, has Black's price, and can only be simulated."""

    def _cash(self, fixings):
        return 1.0 * (fixings > self.strike)


def model(rate=RATE, vol=VOL, factors=1, tenor=TENOR):
    directions = dg.principal_components(dg.exponential_correlation(tenor, decay=0.2), factors)
    volatility = dg.SeparableVolatility.from_caplets(tenor, vol, directions=directions)
    return dg.LiborMarketModel(dg.Curve.from_forwards(tenor, rate), volatility, SHIFT)


def bumped(**terms):
    return [model(RATE + move, **terms) for move in (0, BUMP, -BUMP)]


def black(model, vol=VOL):
    deviations = vol * np.sqrt(TENOR.fixings)
    return model.discounts[1:] @ ndtr(np.log((model.forwards + SHIFT) / (STRIKE + SHIFT)) / deviations - deviations / 2)


@pytest.mark.parametrize(("factors", "position"), [(1, "long"), (3, "short")])
def test_the_gamma_of_digitals_is_blacks_and_far_less_noisy_than_by_bumping(factors, position):
    models = bumped(factors=factors)
    difference = Difference(Digitals(TENOR, strike=STRIKE, position=position), models, GAMMA, SIMULATION)
    exact = np.dot(GAMMA, [black(each) for each in models]) * (1 if position == "long" else -1)
    weighted, plain = difference.by_likelihood_ratios(), difference.by_bumping()
    assert weighted.standard_error < min(0.02 * abs(exact), plain.standard_error / 10)
    for estimate in (weighted, plain):
        assert estimate.value == pytest.approx(exact, abs=4 * estimate.standard_error)
    assert difference.best() == weighted


def test_a_change_of_volatility_is_blacks():
    models = [model(), model(vol=VOL - 0.001)]
    estimate = Difference(Digitals(TENOR, strike=STRIKE), models, [-1, 1], SIMULATION).by_likelihood_ratios()
    assert estimate.value == pytest.approx(black(models[1], VOL - 0.001) - black(models[0]), rel=0.03)


def test_a_continuous_payoff_is_bumped():
    difference = Difference(dg.RatchetCap(TENOR, strike=RATE), [model(), model(vol=VOL - 0.001)], [-1, 1], FEW)
    assert difference.best() == difference.by_bumping()


@pytest.mark.parametrize(
    ("vol", "settings"), [(0.0, {}), (0.002, {}), (VOL, {"scheme": "log-euler"}), (VOL, {"step": 5.0})]
)
def test_no_ratios_with_too_little_variance_or_for_another_scheme(vol, settings):
    difference = Difference(Digitals(TENOR, strike=RATE), bumped(vol=vol), GAMMA, replace(FEW, **settings))
    assert difference.by_likelihood_ratios() is None
    assert np.isfinite(difference.best().value)


@pytest.mark.parametrize("first", [0.0, 0.001])
def test_a_fixing_that_is_now_or_near_moves_with_the_curve(first):
    tenor = dg.Tenor([first, 1, 2, 3])
    difference = Difference(dg.StickyCap(tenor, strike=0.09), bumped(tenor=tenor), [0, 1, -1], FEW)
    weighted, plain = difference.by_likelihood_ratios(), difference.by_bumping()
    assert weighted.value == pytest.approx(plain.value, rel=0.05)


def test_the_paths_can_go_to_another_process():
    difference = Difference(Digitals(TENOR, strike=STRIKE), bumped(), GAMMA, FEW)
    ratios = LikelihoodRatios(difference.models, difference.contracts, FEW)
    assert np.array_equal(pickle.loads(pickle.dumps(ratios)).samples(3), ratios.samples(3))


def test_a_tarns_gamma_and_theta_are_steady_between_seeds():
    note = dg.TARN.regular(start=1, maturity=5, period=1, strike=0.1, target=0.06)
    market = dg.Market(
        dg.Curve.flat(0.04), dg.read_swaptions(Path(__file__).parents[1] / "examples/sofr/swaptions.csv")
    )
    fit = fit_for(note, market)
    runs = [
        greeks_by(Repricer(note, market, fit, without_a_grid=replace(SIMULATION, seed=seed)), 1e-4) for seed in (1, 2)
    ]
    assert runs[0].gamma == pytest.approx(runs[1].gamma, rel=0.1)
    assert runs[0].theta == pytest.approx(runs[1].theta, rel=0.01)
