"""The many-factor fit to swaptions alone, with a homogeneous shape, and with historical correlations."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares

import driftgrid as dg

TENOR = dg.Tenor.regular(start=1, maturity=9, period=1)
CURVE = dg.Curve.from_zero_rates([1, 5, 10], [0.03, 0.04, 0.045])
QUOTES = dg.SwaptionVolatilities([1, 4, 8], [1, 4], [[0.0085, 0.008], [0.008, 0.0075], [0.007, np.nan]])
SMOOTH = dg.schoenmakers_coffey_correlation(TENOR, 0.4, eta1=0.5)


def fit(caps=None, tenor=TENOR, quotes=QUOTES, **options):
    return dg.calibrate_matrix(tenor, CURVE, caps, quotes, **options)


@pytest.mark.parametrize("forward_curve", [None, dg.Curve.flat(0.055)])
def test_swaptions_alone_meet_those_on_one_period(forward_curve):
    made = fit(forward_curve=forward_curve)
    assert made.model.shift == pytest.approx(0.03)
    assert made.model_volatilities[made.tenors == 1] == pytest.approx([0.0085, 0.008, 0.007], rel=1e-6)
    strike = (forward_curve or CURVE).forwards([4, 5])[0]
    deal = dg.EuropeanSwaption.regular(start=4, maturity=5, period=1, strike=strike)
    value = dg.price(deal, made.model, dg.MonteCarlo(paths=2**14, sampling="sobol")).value
    assert value == pytest.approx(CURVE.discount(5) * 0.008 * math.sqrt(4 / (2 * math.pi)), rel=0.004)


def test_swaptions_alone_take_a_tenor_that_starts_today():
    made = fit(tenor=dg.Tenor.regular(start=0, maturity=9, period=1))
    assert made.model_volatilities[made.tenors == 1] == pytest.approx([0.0085, 0.008, 0.007], rel=1e-6)


@pytest.mark.parametrize("factors", [None, 2])
def test_homogeneous_caplets_give_a_volatility_of_the_time_to_fixing(factors):
    hump = dg.GeneralVolatility.abcd(TENOR, a=0.2 * (1 - 0.6), b=0.2 * 0.5, c=0.9, d=0.2 * 0.6)
    made = fit(hump.caplet_volatilities, homogeneous=True, factors=factors)
    assert [made.parameters[name] for name in ("a", "b", "g_far")] == pytest.approx([0.5, 0.9, 0.6], abs=0.01)
    assert made.model.volatility.caplet_volatilities == pytest.approx(hump.caplet_volatilities)


def test_a_noisy_covariance_is_smoothed_by_least_squares():
    sizes = np.linspace(0.02, 0.005, TENOR.periods)
    history = np.cov(sizes * np.random.default_rng(3).multivariate_normal(0 * sizes, SMOOTH, 250), rowvar=False)
    scale = np.sqrt(np.outer(history.diagonal(), history.diagonal()))

    def residuals(point):
        smooth = dg.schoenmakers_coffey_correlation(TENOR, point[1], eta1=-point[0] * math.log(point[1]))
        return 1e4 * (scale * smooth - history).ravel()

    share, long_term = least_squares(residuals, [0.5, 0.5], bounds=(0.001, 1)).x
    for factors in (None, 3):
        found = fit(covariance=history, factors=factors).parameters
        assert [found["eta"], found["long_term"]] == pytest.approx([-share * math.log(long_term), long_term], abs=0.002)


def test_a_held_parameter_stays_while_history_gives_the_other():
    found = fit(covariance=SMOOTH, hold={"eta": 0.5}).parameters
    assert [found["eta"], found["long_term"]] == pytest.approx([0.5, 0.4], abs=1e-4)


def test_a_history_that_the_structure_cannot_follow_brings_a_warning():
    signs = (-1.0) ** np.arange(TENOR.periods)
    with pytest.warns(dg.DriftgridWarning, match="smooth correlations miss|misses the swaptions") as caught:
        fit(covariance=SMOOTH * np.outer(signs, signs))
    assert "smooth correlations" in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tenor": dg.Tenor.regular(start=1, maturity=9, period=0.5)}, "Pass a tenor with period=1"),
        ({"quotes": dg.SwaptionVolatilities([1], [2], [[0.008]])}, "shortest swap quoted is 2Y"),
        ({"quotes": None}, "swaptions is None"),
        ({"homogeneous": 1}, "homogeneous is 1"),
        ({"homogeneous": True, "caps": 0.0}, "no shape to fit"),
        ({"homogeneous": True, "hold": {"a": 0, "b": 1, "g_far": 1}}, "leaves homogeneous nothing"),
        ({"covariance": SMOOTH, "hold": {"eta": 0, "long_term": 0.5}}, "leaves covariance nothing"),
        ({"covariance": np.eye(3)}, "a column per forward: 8"),
        ({"covariance": 0 * SMOOTH}, "a variance of 0"),
        ({"covariance": np.tril(SMOOTH)}, "not symmetric"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(dg.InputError, match=message):
        fit(**options)
