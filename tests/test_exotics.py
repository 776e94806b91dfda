import numpy as np
import pytest
from cases import BP, black_caplets, model_for

import driftgrid as dg

TENOR = dg.Tenor.regular(start=1, maturity=6, period=0.5)
TERMS = {"strike": 0.05, "notional": BP}
CAP = dg.Cap(TENOR, **TERMS)
MODEL = model_for(CAP, 0.2)
SIMULATION = dg.MonteCarlo(paths=2**15, sampling="sobol", exercise=dg.LongstaffSchwartz(basis="swap-rates"))

YEARS, RATES = dg.Tenor([0, 1, 2, 3, 4, 5]), np.array([0.03, 0.06, 0.04, 0.08, 0.07])
KNOWN = model_for(dg.Cap(YEARS, strike=0.05), 0.0, dg.Curve.from_forwards(YEARS, RATES))


@pytest.mark.parametrize(
    ("deal", "percents"),
    [
        (dg.RatchetCap(YEARS, strike=0.01, spread=0.005), [1.5, 2.5, 0, 3.5, 0]),
        (dg.StickyCap(YEARS, strike=0.04, spread=0.005), [0, 2.5, 0, 3.5, 2]),
        (dg.AutoFlexCap(YEARS, strike=0.05, caplets=2), [0, 1, 0, 3, 0]),
        (dg.ChooserFlexCap(YEARS, strike=0.05, caplets=2), [0, 0, 0, 3, 2]),
        (dg.CallableReverseFloater(YEARS, strike=0.09, floor=0.02), [-3, 3, -1, 6, 5]),
        (dg.CallableReverseFloater(YEARS, strike=0.09, floor=0.02, exercise_times=[0, 1, 3]), [0, 3, -1, 6, 5]),
    ],
)
def test_without_volatility_the_coupons_are_known(deal, percents):
    on_the_grid = not isinstance(deal, dg.RatchetCap | dg.StickyCap)
    for engine in (dg.MonteCarlo(paths=100), dg.Grid())[: 1 + on_the_grid]:
        assert dg.price(deal, KNOWN, engine).europeans == pytest.approx(KNOWN.discounts[1:] * percents / 100, abs=1e-9)


@pytest.mark.parametrize("kind", [dg.AutoFlexCap, dg.ChooserFlexCap])
def test_a_flex_cap_with_every_caplet_is_the_cap(kind):
    value = dg.price(kind(TENOR, caplets=TENOR.periods, **TERMS), MODEL).value
    assert value == pytest.approx(black_caplets(CAP, MODEL).sum(), abs=0.05)


def test_each_further_right_adds_less_and_choosing_beats_taking_the_first():
    auto, chooser = (
        np.array([dg.price(kind(TENOR, caplets=count, **TERMS), MODEL).value for count in range(1, 6)])
        for kind in (dg.AutoFlexCap, dg.ChooserFlexCap)
    )
    assert np.all(chooser > auto)
    assert np.all(np.diff(chooser) > 0)
    assert np.all(np.diff(chooser, 2) < 0)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(
    "deal",
    [
        dg.AutoFlexCap(TENOR, caplets=3, **TERMS),
        dg.ChooserFlexCap(TENOR, caplets=3, **TERMS),
        dg.ChooserFlexCap.regular(start=1, maturity=6, period=1, caplets=2, **TERMS),
        dg.CallableReverseFloater(TENOR, strike=0.1, floor=0.03, exercise_times=[1, 2, 4], notional=BP),
    ],
)
def test_the_grid_agrees_with_the_simulation(deal, factors):
    model = model_for(CAP, 0.2, factors=factors)
    grid, simulated = dg.price(deal, model), dg.price(deal, model, SIMULATION)
    assert grid.value == pytest.approx(simulated.value, abs=4 * simulated.standard_error + 0.002 * grid.value)


def test_the_coupons_of_a_chooser_add_up_to_its_price():
    result = dg.price(dg.ChooserFlexCap(TENOR, caplets=3, **TERMS), MODEL)
    assert result.europeans.sum() == pytest.approx(result.value, abs=1e-6)
    assert np.all(result.europeans < black_caplets(CAP, MODEL))


@pytest.mark.parametrize(("strike", "floor"), [(0.1, 0.0), (0.09, 0.04), (0.06, 0.05)])
def test_a_reverse_floater_is_an_option_on_a_swap_less_black_floorlets(strike, floor):
    paths = dg.simulate(MODEL, dg.MonteCarlo(paths=2**15, sampling="sobol"), times=[1])
    rates = paths.forwards[:, 0]
    coupons = rates - floor - dg.black(rates, strike - floor, 0.2, TENOR.fixings - 1, side="receiver")
    exact = paths.estimate(BP * np.maximum((0.5 * coupons * paths.deflators[:, 0, 1:]).sum(axis=1), 0)).value
    deal = dg.CallableReverseFloater(TENOR, strike=strike, floor=floor, notional=BP)
    assert dg.price(deal, MODEL).value == pytest.approx(exact, abs=0.15)
    simulated = dg.price(deal, MODEL, SIMULATION)
    assert simulated.value == pytest.approx(exact, abs=4 * simulated.standard_error)


def test_a_reverse_floater_that_always_pays_its_floor_is_a_bermudan_swaption():
    deal = dg.CallableReverseFloater(TENOR, strike=0.0, floor=0.05, exercise_times=TENOR.fixings, notional=BP)
    swaption = dg.BermudanSwaption(TENOR, **TERMS)
    assert dg.price(deal, MODEL).value == pytest.approx(dg.price(swaption, MODEL).value, abs=0.1)


def test_a_simulated_chooser_keeps_to_its_rights_on_any_number_of_threads():
    deal = dg.ChooserFlexCap(TENOR, strike=0.01, caplets=2)
    one, two = (dg.price(deal, MODEL, dg.MonteCarlo(threads=threads)) for threads in (1, 2))
    assert one.value == two.value
    assert one.exercise_probabilities.sum() == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: dg.AutoFlexCap(TENOR, caplets=11, **TERMS), "caplets is 11.*1 to 10"),
        (lambda: dg.ChooserFlexCap(TENOR, caplets=1.5, **TERMS), "caplets is 1.5"),
        (lambda: dg.StickyCap(TENOR, spread=20, **TERMS), "spread is 20"),
        (lambda: dg.CallableReverseFloater(TENOR, exercise_times=[1.2], **TERMS), "exercise_times has 1.2"),
        (lambda: dg.price(dg.RatchetCap(TENOR, **TERMS), MODEL), "MonteCarlo"),
        (lambda: dg.price(dg.ChooserFlexCap(TENOR, caplets=2, **TERMS), MODEL, dg.MonteCarlo(exercise="grid")), "Long"),
    ],
)
def test_bad_input_is_named(attempt, words):
    with pytest.raises(dg.InputError, match=words):
        attempt()


def test_a_reverse_floater_whose_floor_never_binds_is_fitted_and_hedged_as_two_payers():
    quotes = dg.SwaptionVolatilities([1, 5], [1, 5], [[0.011, 0.01], [0.009, 0.008]])
    market = dg.Market(dg.Curve.flat(0.04), quotes, mean_reversion=0.1)
    floater = dg.greeks(dg.CallableReverseFloater(TENOR, strike=0.08, floor=-0.5, notional=BP), market)
    payers = dg.greeks(dg.EuropeanSwaption(TENOR, strike=0.04, notional=2 * BP), market)
    assert (floater.value, floater.delta) == pytest.approx((payers.value, payers.delta), rel=2e-3)
    assert floater.vegas == pytest.approx(payers.vegas, abs=0.005 * payers.vega)


def test_the_default_policy_watches_the_whole_curve_in_two_factors():
    angles = np.linspace(0, 1.5, TENOR.periods)
    volatility = dg.SeparableVolatility.from_caplets(TENOR, 0.2, directions=np.c_[np.cos(angles), np.sin(angles)])
    deal, model = dg.ChooserFlexCap(TENOR, caplets=3, **TERMS), dg.LiborMarketModel(MODEL.curve, volatility)
    lower = dg.price(deal, model, dg.MonteCarlo(paths=2**15, sampling="sobol"))
    assert lower.value == pytest.approx(dg.price(deal, model).value, rel=0.01)
