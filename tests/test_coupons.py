import numpy as np
import pytest
from cases import BP, model_for, swap_value
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import driftgrid as dg

TENOR = dg.Tenor.regular(start=0.5, maturity=6, period=0.5)
MODEL = model_for(dg.Cap(TENOR, strike=0.05), 0.2)
SIMULATION = dg.MonteCarlo(paths=2**16, sampling="sobol")
VARIANCES, ANNUITIES = 0.04 * TENOR.fixings, BP * TENOR.accruals * MODEL.discounts[1:]
TERMS = {"strike": 0.055, "notional": BP}
L = MODEL.forwards


@pytest.mark.parametrize(
    ("deal", "rates"),
    [
        (dg.FRA(TENOR, **TERMS), L - 0.055),
        (dg.FRA(TENOR, in_arrears=True, **TERMS), L - 0.055 + 0.5 * L * (L * np.exp(VARIANCES) - 0.055)),
        (dg.DigitalCap(TENOR, **TERMS), ndtr((np.log(L / 0.055) - VARIANCES / 2) / np.sqrt(VARIANCES))),
    ],
)
def test_closed_forms_on_both_engines(deal, rates):
    assert dg.price(deal, MODEL).europeans == pytest.approx(ANNUITIES * rates, abs=2e-3)
    simulated = dg.price(deal, MODEL, SIMULATION)
    assert np.all(np.abs(simulated.europeans - ANNUITIES * rates) < 4.5 * simulated.european_errors + 0.01)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(
    "deal",
    [
        dg.TriggerSwap(TENOR, trigger=0.065, spread=0.002, **TERMS),
        dg.TriggerSwap(TENOR, trigger=0.045, side="receiver", **TERMS),
        dg.BarrierCap(TENOR, barrier=0.08, **TERMS),
        dg.BarrierCap(TENOR, barrier=0.045, kind="down-and-in", **TERMS),
    ],
)
@pytest.mark.filterwarnings("ignore:The price hangs on the path")  # as a down-and-in cap's does
def test_the_grid_agrees_with_the_simulation(deal, factors):
    model = model_for(deal, 0.2, factors=factors)
    grid, simulated = dg.price(deal, model), dg.price(deal, model, SIMULATION)
    assert grid.value == pytest.approx(simulated.value, abs=4 * simulated.standard_error + 0.1)


@pytest.mark.filterwarnings("ignore:The price hangs on the path")  # as a down-and-in cap's does
@settings(max_examples=10)
@given(barrier=st.floats(0.02, 0.1), way=st.sampled_from(["up", "down"]))
def test_in_and_out_make_the_cap(barrier, way):
    parts = (dg.BarrierCap(TENOR, barrier=barrier, kind=f"{way}-and-{end}", **TERMS) for end in ("in", "out"))
    cap = dg.price(dg.Cap(TENOR, **TERMS), MODEL).value
    assert sum(dg.price(part, MODEL).value for part in parts) == pytest.approx(cap, abs=0.03)


def test_a_swap_that_is_sure_to_trigger_is_the_swap_on_any_finer_tenor():
    deal = dg.TriggerSwap.regular(start=1, maturity=6, period=1, trigger=0.0, **TERMS)
    result = dg.price(deal, MODEL)
    assert result.value == pytest.approx(swap_value(deal, MODEL.curve), abs=0.03)
    assert result.europeans.sum() == pytest.approx(result.value, abs=0.01)


def test_a_moving_barrier_leaves_no_sawtooth_and_the_solvers_agree():
    deals = [dg.BarrierCap(TENOR, barrier=barrier, **TERMS) for barrier in np.linspace(0.07, 0.076, 13)]
    values = [dg.price(deal, MODEL).value for deal in deals]
    assert np.abs(np.diff(values, 3)).max() < 2e-3 * np.diff(values).mean()
    for solver in (dg.Integration(resolution=4), "crank-nicolson"):
        assert dg.price(deals[0], MODEL, dg.Grid(solver=solver)).value == pytest.approx(values[0], abs=0.02)


def test_a_tarn_without_volatility_pays_its_known_coupons():
    note = dg.TARN.regular(start=0, maturity=10, period=1, strike=0.08, target=0.1)
    model = model_for(note, 0.0, dg.Curve.from_forwards(note.tenor, 0.02))
    assert dg.price(note, model, dg.MonteCarlo()).value == pytest.approx(0.04 / 1.02 + 0.04 / 1.02**2 + 1.02 / 1.02**3)
    with pytest.raises(dg.InputError, match="MonteCarlo"):
        dg.price(note, model)
