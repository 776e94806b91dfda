"""Interpolated curves and lanes, against their plain twins: the paper's map at every node, and NumPy."""

import numpy as np
import pytest
from cases import BP, SOLVERS, bermudan, model_for
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrid as dg
from driftgrid.factor.drift import DRIFTS
from driftgrid.grid import surface as engine
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.elementary import exp, log
from driftgrid.numerics.lanes import WIDTH, load, store

pytestmark = pytest.mark.filterwarnings("ignore::driftgrid.DriftgridWarning")
TENOR = bermudan(12).tenor


def both_ways(deal, model, grid=None):
    few = dg.price(deal, model, grid).value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "operators", lambda: np.zeros(0))
        every = dg.price(deal, model, grid).value
    return few, every


@settings(max_examples=25)
@given(
    maturity=st.sampled_from([3, 8, 20, 30]),
    strike=st.floats(0.02, 0.08),
    vol=st.floats(0.05, 0.2),
    kappa=st.floats(-0.02, 0.06),
    shift=st.sampled_from([0, 0.03]),
    side=st.sampled_from(["payer", "receiver"]),
    fee=st.sampled_from([0, 100]),
    dynamics=st.sampled_from(["projected", "single-step"]),
)
def test_few_curves_give_the_price_of_all(maturity, strike, vol, kappa, shift, side, fee, dynamics):
    deal = bermudan(maturity, strike=strike, side=side, fee=fee)
    few, every = both_ways(deal, model_for(deal, vol, 0.05, kappa, shift), dg.Grid(dynamics=dynamics))
    assert few == pytest.approx(every, abs=0.005, rel=5e-6)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(
    "choice", [*({"drift": each} for each in DRIFTS), *({"solver": each} for each in SOLVERS)], ids=str
)
def test_every_drift_and_solver_interpolates(choice, factors):
    deal = bermudan(6)
    few, every = both_ways(deal, model_for(deal, factors=factors), dg.Grid(**choice))
    assert few != every
    assert few == pytest.approx(every, abs=0.005)


@pytest.mark.parametrize(
    "deal",
    [
        dg.BarrierCap(TENOR, strike=0.05, barrier=0.07, notional=BP),
        dg.ChooserFlexCap(TENOR, strike=0.05, caplets=3, notional=BP),
        dg.CallableReverseFloater(TENOR, strike=0.1, exercise_times=TENOR.fixings, notional=BP),
    ],
    ids=repr,
)
def test_deals_on_the_fixings_interpolate(deal):
    few, every = both_ways(deal, model_for(deal))
    assert few != every
    assert few == pytest.approx(every, abs=0.005)


def test_a_curve_that_no_series_fits_is_evaluated_at_every_node():
    deal = bermudan(15)
    zigzag = dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility(deal.tenor, 0.2 * (-1) ** np.arange(28)))
    few, every = both_ways(deal, zigzag)
    assert few == pytest.approx(every, abs=0.005)


def test_a_price_is_smooth_where_the_count_of_curves_changes():
    deal = bermudan(20, period=1)
    values = [dg.price(deal, model_for(deal, vol)).value for vol in np.linspace(0.12, 0.18, 121)]
    assert np.abs(np.diff(values, 4)).max() < 2e-4


@kernel
def _elementary(x, results):
    for n in range(0, len(x), WIDTH):
        store(exp(load(x, n)), results, 0, n)
        store(log(load(x, n)), results, 1, n)


def test_compiled_exp_and_log_are_numpys():
    x = np.concatenate([np.geomspace(1e-290, 1e290, 400), np.linspace(-690, 690, 396), [0, 1, np.nan, np.inf]])
    results = np.empty((2, len(x)))
    _elementary(x, results)
    assert results[0] == pytest.approx(exp(x), rel=2e-13, abs=0, nan_ok=True)
    assert results[1] == pytest.approx(log(x), rel=2e-13, abs=1e-13, nan_ok=True)
