"""Simulation and bounds as checks on the grid, in the model that is fitted to the whole smile."""

import json
from pathlib import Path

import numpy as np
import pytest

import driftgrid as dg
from driftgrid.grid import surface

REFERENCE = json.loads((Path(__file__).parent / "data" / "smile_bermudans.json").read_text())[0]
BP = 1e-4
YEARS = np.arange(1.0, 11.0)
CURVE = dg.Curve.flat(np.log(1.04))
EXPIRIES, TENORS, OFFSETS, VOLATILITIES = np.transpose(REFERENCE["quotes"])
CUBE = dg.SwaptionVolatilities(EXPIRIES, TENORS, VOLATILITIES, offsets=OFFSETS)
SOBOL = {"paths": 32_768, "sampling": "sobol"}

BERMUDAN = dg.BermudanSwaption(YEARS, strike=0.04)
BOND = {"maturity": 10, "coupon": 0.04, "period": 1.0}
DEALS = {
    "european": dg.EuropeanSwaption(YEARS[3:], strike=0.06),
    "american": dg.BermudanSwaption(YEARS[:4], strike=0.04, american=True),
    "stepped": dg.BermudanSwaption(YEARS, strike=0.035, side="receiver", notional=np.linspace(1, 0.3, 9)),
    "notice": dg.BermudanSwaption(YEARS, strike=0.05, notice=0.25),
    "today": dg.BermudanSwaption(YEARS - 1, strike=0.03),
    "cancellable": dg.BermudanSwaption(YEARS, strike=0.045, cancellable=True, position="short"),
    "callable": dg.CallableBond(**BOND, calls=dict.fromkeys(range(2, 10), 100)),
    "call and put": dg.CallableBond(**BOND, calls=dict.fromkeys(range(2, 10), 101), puts={3: 97, 6: 98}),
}


def fitted(deal):
    return dg.calibrate(deal, CURVE, CUBE, smile="whole", mean_reversion=0.03).model


@pytest.fixture(scope="module")
def model():
    return fitted(BERMUDAN)


@pytest.mark.parametrize("case", REFERENCE["values"], ids=lambda case: f"{case['side']}-{case['strike']}")
def test_simulation_and_bounds_meet_a_separate_implementation(case):
    deal = dg.BermudanSwaption(YEARS, strike=case["strike"], side=case["side"])
    model, expected = fitted(deal), case["value"] * BP
    estimate, bounds = dg.price(deal, model, dg.MonteCarlo(**SOBOL, exercise="grid")), dg.certify(deal, model)
    assert estimate.standard_error < 2 * BP
    assert estimate.value == pytest.approx(expected, abs=0.5 * BP + 3 * estimate.standard_error)
    assert (bounds.lower, bounds.upper) == pytest.approx((expected, expected), abs=0.5 * BP)


@pytest.mark.parametrize("name", DEALS)
def test_simulation_and_bounds_meet_the_grid(name):
    deal = DEALS[name]
    model = fitted(deal)
    value, bounds = dg.price(deal, model).value, dg.certify(deal, model, dg.GridMartingale(paths=1024))
    estimate, bp = dg.price(deal, model, dg.MonteCarlo(**SOBOL)), BP * np.max(deal.notional)
    assert estimate.value == pytest.approx(value, abs=3 * bp + 3 * estimate.standard_error)  # a policy loses a little
    assert bounds.lower - 3 * bounds.standard_error - 0.01 * bp < value
    assert bounds.upper + 3 * bounds.standard_error + 0.01 * bp > value
    assert bounds.upper - bounds.lower < 0.5 * bp
    assert bounds.standard_error < 0.2 * bp


@pytest.mark.parametrize("exercise", ["longstaff-schwartz", "andersen"])
@pytest.mark.parametrize("sampling", ["pseudo-random", "antithetic"])
def test_each_policy_and_sampling_gives_the_grids_price_and_europeans(model, exercise, sampling):
    grid = dg.price(BERMUDAN, model)
    estimate = dg.price(BERMUDAN, model, dg.MonteCarlo(paths=100_000, sampling=sampling, exercise=exercise))
    assert estimate.value == pytest.approx(grid.value, abs=2 * BP + 3 * estimate.standard_error)
    assert (np.abs(estimate.europeans - grid.europeans) < 4 * estimate.european_errors).all()


def test_bounds_expose_a_broken_grid_and_still_hold_the_price(model, monkeypatch):
    right, induct = dg.price(BERMUDAN, model).value, surface.induct

    def inflating(problem, later, reach, stop, europeans):
        for date in range(later.date - 1, stop - 1, -1):
            later, needed = induct(problem, later._replace(values=1.01 * later.values), reach, date, europeans)
        return later, needed

    monkeypatch.setattr(surface, "induct", inflating)
    wrong, bounds = dg.price(BERMUDAN, model).value, dg.certify(BERMUDAN, model)
    assert bounds.lower - 3 * bounds.standard_error < right < bounds.upper + 3 * bounds.standard_error
    assert wrong > bounds.upper + 10 * bounds.standard_error


def test_nested_simulation_brackets_the_grid(model):
    bounds = dg.certify(BERMUDAN, model, dg.AndersenBroadie(outer_paths=100, inner_paths=500))
    assert bounds.lower - 3 * bounds.standard_error < dg.price(BERMUDAN, model).value
    assert bounds.upper + 3 * bounds.standard_error > dg.price(BERMUDAN, model).value
    assert bounds.upper - bounds.lower < 10 * BP


@pytest.mark.parametrize(("name", "value"), [("scheme", "log-euler"), ("step", 0.1), ("measure", 5.0)])
def test_settings_of_the_forwards_warn_and_change_nothing(model, name, value):
    with pytest.warns(dg.DriftgridWarning, match=f"{name} is .* no effect"):
        estimate = dg.price(BERMUDAN, model, dg.MonteCarlo(**{name: value}))
    assert estimate.value == dg.price(BERMUDAN, model, dg.MonteCarlo()).value


def test_a_deal_that_decides_later_than_the_model_knows_is_refused():
    with pytest.raises(dg.InputError, match="more notice"):
        dg.price(BERMUDAN, fitted(DEALS["notice"]), dg.MonteCarlo())


def test_a_cap_on_a_compounded_rate_is_refused():
    terms = {"start": "2025-03-19", "maturity": "2030-03-19", "period": 1.0, "index": "SOFR"}
    curve, calls = CURVE.as_of("2024-03-19"), {"2025-03-19": 100, "2027-03-19": 100}
    model = dg.calibrate(dg.CallableBond(coupon=0.04, calls=calls, **terms), curve, CUBE, smile="whole").model
    with pytest.raises(dg.InputError, match="inside a coupon needs the LIBOR market model"):
        dg.price(dg.CallableBond(coupon=dg.Floater(cap=0.05), **terms), model)


REFUSED = {
    "simulate": dg.simulate,
    "compare_paths": dg.compare_paths,
    "repricing_errors": dg.repricing_errors,
    "MarkovFactor": dg.MarkovFactor,
    "timing_inconsistency": lambda model: dg.timing_inconsistency(model, 1, 2),
    "separable_approximation": lambda model: dg.separable_approximation(BERMUDAN, model),
    "RegressionMartingale": lambda model: dg.certify(BERMUDAN, model, dg.RegressionMartingale()),
    "europeans": lambda model: dg.certify(BERMUDAN, model, dg.AndersenBroadie(martingale="europeans")),
    "exercise policy": lambda model: dg.price(BERMUDAN, model, dg.MonteCarlo(exercise="best-european")),
    "swap's value": lambda model: dg.price(
        BERMUDAN, model, dg.MonteCarlo(exercise=dg.LongstaffSchwartz(basis="swap-rates"))
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_reads_the_forwards_is_refused(model, name):
    with pytest.raises(dg.InputError, match=f"{name}.* needs the LIBOR market model"):
        REFUSED[name](model)
