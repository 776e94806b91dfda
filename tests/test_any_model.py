"""Bounds from the regression's martingale, against Hull-White, the grid's martingale and nested simulation."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import BP, bermudan, cev_caplets, hull_white_model, model_for, swap_value
from hull_white import quantlib_bermudan
from scipy.stats import norm

import driftgrid as dg
from driftgrid.bounds import methods
from driftgrid.bounds.regression.hinges import hinge_means
from driftgrid.bounds.regression.importance import ImportanceShifts
from driftgrid.montecarlo.statistics import Estimate

QUICK = dg.RegressionMartingale(paths=4096, training_paths=3000)
TENOR = dg.Tenor.regular(start=1, maturity=6, period=0.5)


def three_factors(tenor, elasticity=1.0):
    size, directions = 0.05 ** (1 - elasticity), dg.principal_components(dg.exponential_correlation(tenor, 0.2), 3)
    volatility = dg.GeneralVolatility.abcd(tenor, a=0, b=0.1 * size, c=0.5, d=0.12 * size, directions=directions)
    return dg.LiborMarketModel(dg.Curve.flat(0.05), volatility, elasticity=elasticity)


def assert_overlap(one, other):
    slack = 3.5 * np.hypot(one.standard_error, other.standard_error)
    assert one.lower - slack <= other.upper
    assert other.lower - slack <= one.upper


def test_the_means_of_hinges_are_those_of_quadrature():
    random = np.random.default_rng(1)
    means, root = random.normal(size=(6, 1)), 0.4 * random.normal(size=(6, 2))
    hinges = np.column_stack([[0.3, 0.5, 1.0], random.normal(size=3), 0.5 * random.normal(size=(3, 6))])
    nodes, weights = np.polynomial.hermite_e.hermegauss(100)
    points = means + root @ np.array(list(itertools.product(nodes, nodes))).T
    values, x, widths = hinge_means(hinges, points), hinges[:, 2:] @ points + hinges[:, 1:2], hinges[:, :1]
    calls = x * norm.cdf(x / widths) + widths * norm.pdf(x / widths)
    np.testing.assert_allclose(values[:: len(values) // 3], calls, atol=1e-11)
    expected = values @ np.outer(weights, weights).ravel() / (2 * np.pi)
    assert hinge_means(hinges, means, (root @ root.T)[..., None])[:, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("elasticity", [1.0, 0.5])
def test_the_default_is_tight_and_overlaps_nested_simulation(elasticity):
    deal = bermudan(4)
    model = three_factors(deal.tenor, elasticity)
    bounds = dg.certify(deal, model)
    assert 0 <= bounds.upper - bounds.lower < 0.001 * bounds.lower
    assert bounds.standard_error < 0.0003 * bounds.lower
    assert [bounds.estimates[name].value for name in ("policy", "up-up")] == [bounds.lower, bounds.upper]
    engine = dg.MonteCarlo(paths=2**16, sampling="sobol")
    assert_overlap(bounds, dg.certify(deal, model, dg.AndersenBroadie(engine=engine, outer_paths=100, inner_paths=200)))


def test_paths_are_added_until_the_error_is_small():
    deal = bermudan(3, strike=0.07)
    bounds = dg.certify(deal, three_factors(deal.tenor))
    assert bounds.estimates["policy"].samples > 5000
    assert bounds.standard_error / bounds.lower == pytest.approx(0.00028, abs=0.00002)


def test_shifted_paths_cut_the_error_far_from_the_money(monkeypatch):
    deal = bermudan(3, strike=0.08)
    shifted = dg.certify(deal, three_factors(deal.tenor), QUICK)
    monkeypatch.setattr(
        methods, "importance_for", lambda outlooks, *_: ImportanceShifts(0 * outlooks.simulator.times[1:], 0.0)
    )
    with pytest.warns(dg.DriftgridWarning, match="One path makes"):
        plain = dg.certify(deal, three_factors(deal.tenor), QUICK)
    assert_overlap(shifted, plain)
    assert shifted.standard_error < 0.6 * plain.standard_error


def spoiled(fitted_values):
    """Values that are 40% too high at one stop, and as much too low at the next."""
    return lambda *arguments: [
        fit._replace(coefficients=(1 + 0.4 * (-1) ** stop) * fit.coefficients)
        for stop, fit in enumerate(fitted_values(*arguments))
    ]


def in_hull_white():
    deal = bermudan(3)
    model = hull_white_model(deal.tenor, dg.Curve.flat(0.05), 0.0075, 0.03)
    return deal, model, quantlib_bermudan(3, "payer", 0.0075, 0.03)


def far_out_with_cev_skew_in_three_factors():
    """A chooser of every caplet is a cap."""
    tenor = dg.Tenor.regular(start=1, maturity=2.5, period=0.5)
    deal, model = dg.ChooserFlexCap(tenor, strike=0.065, caplets=3, notional=BP), three_factors(tenor, 0.5)
    return deal, model, cev_caplets(deal, model).sum()


@pytest.mark.parametrize("poor", [False, True])
@pytest.mark.parametrize("case", [in_hull_white, far_out_with_cev_skew_in_three_factors])
def test_over_many_seeds_the_bounds_hold_the_true_price(case, poor, monkeypatch):
    deal, model, truth = case()
    # This tests the sampling error, to which CEV skew would add an allowance for the steps' bias.
    monkeypatch.setattr(methods, "step_bias", lambda *_: Estimate(0.0, 0.0, 2))
    if poor:
        monkeypatch.setattr(methods, "fitted_values", spoiled(methods.fitted_values))
    method = dg.RegressionMartingale(paths=900, training_paths=1000, threads=1)
    found = [dg.certify(deal, model, method, seed=seed).estimates for seed in range(40)]
    lower, upper = (
        np.array([(each[name].value - truth) / each[name].standard_error for each in found])
        for name in ("policy", "up-up")
    )
    # Each bound may miss one time in twenty, and more than 6 misses in 40 have a chance of 0.3%.
    assert max((lower > 1.645).sum(), (upper < -1.645).sum()) <= 6
    if poor and case is in_hull_white:  # the chooser's policy cannot be spoiled
        assert lower.mean() < -1 < 1 < upper.mean()
    else:
        assert abs(lower.mean()) < 0.5
        assert 0.7 < lower.std() < 1.35


@dataclass(frozen=True, kw_only=True)
class CallableDigitalNote(dg.Product):
    chooser = "issuer"

    def outcome(self, period, state, rate):
        return dg.Outcome(at_end=(self.strike * period.accrual if rate < 0.06 else 0.0) + period.is_last)

    def choice(self, period, state, rate):
        return dg.Outcome(at_start=1.0, ends=True) if period.number >= 2 else None


@pytest.mark.parametrize(
    ("deal", "tenor"),
    [
        (dg.ChooserFlexCap(TENOR, strike=0.05, caplets=4), TENOR),
        (dg.CallableReverseFloater(TENOR, strike=0.1, floor=0.01, exercise_times=TENOR.fixings), TENOR),
        (CallableDigitalNote(TENOR, strike=0.07), TENOR),
        (dg.BermudanSwaption(TENOR, strike=0.05, notional=np.linspace(10, 1, 10), position="short"), TENOR),
        (bermudan(7, 4, 1, side="receiver"), dg.Tenor.regular(start=0, maturity=8, period=0.5)),
    ],
    ids=["chooser", "reverse floater", "issuer's call", "short amortiser", "on a longer and finer tenor"],
)
def test_any_contract_is_bounded_closely_as_on_the_grid(deal, tenor):
    model = dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility.from_caplets(tenor, 0.2))
    bounds = dg.certify(deal, model, QUICK)
    assert max(bounds.upper - bounds.lower, bounds.standard_error) < 0.0005 * abs(bounds.lower)
    assert_overlap(bounds, dg.certify(deal, model, dg.GridMartingale(paths=1024)))


def test_a_chooser_of_every_caplet_is_blacks_cap_in_three_factors():
    model, cap = three_factors(TENOR), dg.Cap(TENOR, strike=0.05, notional=BP)
    bounds = dg.certify(dg.ChooserFlexCap(TENOR, strike=0.05, caplets=10, notional=BP), model, QUICK)
    black = dg.price(cap, model_for(cap, model.volatility.caplet_volatilities)).value
    assert_overlap(bounds, dg.Bounds(black, black, 0.0))
    assert bounds.upper - bounds.lower < 0.002 * black


def test_with_no_choice_to_weigh_a_plain_estimate_is_both_bounds():
    cap, model = dg.Cap(TENOR, strike=0.05), three_factors(TENOR)
    bounds, plain = dg.certify(cap, model, QUICK), dg.price(cap, model, dg.MonteCarlo(paths=4096, sampling="sobol"))
    assert bounds == dg.Bounds(plain.value, plain.value, plain.standard_error)


def test_with_no_volatility_or_no_money_the_answer_is_plain():
    deal = bermudan(3, start=0, strike=0.04)
    still = dg.certify(deal, model_for(deal, 0.0), QUICK)
    assert (still.lower, still.upper) == pytest.approx([swap_value(deal, dg.Curve.flat(0.05))] * 2)
    with pytest.warns(dg.DriftgridWarning, match="None of the 4,096 paths"):
        dg.certify(bermudan(3, start=0, strike=0.9), model_for(deal), QUICK)


def test_a_seed_gives_the_same_bounds_on_any_threads():
    deal = bermudan(3)
    one, two = (dg.certify(deal, three_factors(deal.tenor), replace(QUICK, paths=None, threads=n)) for n in (1, 2))
    assert one == two != dg.certify(deal, three_factors(deal.tenor), replace(QUICK, paths=None), seed=2)


def test_too_many_training_paths_are_refused():
    deal = bermudan(20)
    with pytest.raises(dg.InputError, match="training_paths is 1,000,000, and this deal has memory for"):
        dg.certify(deal, model_for(deal), dg.RegressionMartingale(training_paths=10**6))
