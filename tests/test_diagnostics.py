import numpy as np
import pytest
from cases import BP, bermudan, black_caplets, hull_white_model, model_for, reference_case
from hull_white import quantlib_bermudan

import driftgrid as dg

PAPERS_DEAL = bermudan(30, 20, period=1)


def papers_test(vol, kappa):
    model = model_for(PAPERS_DEAL, vol, dg.Curve.from_forwards(PAPERS_DEAL.tenor, 0.05), kappa)
    return BP * dg.timing_inconsistency(model, 10, 20).errors[:, 0]


def test_table_7():
    assert papers_test(0.15, 0.1) == pytest.approx([5.11, 4.03, 2.37, -0.05, -3.47], abs=0.05)


@pytest.mark.parametrize(
    ("kappa", "published"), [(0, [2.97, 9.34, 28.73]), (0.05, [2.56, 8.21, 19.46]), (0.1, [1.46, 5.11, 12.56])]
)
def test_table_8(kappa, published):
    assert [np.abs(papers_test(vol, kappa)).max() for vol in (0.1, 0.15, 0.2)] == pytest.approx(published, abs=0.05)


def test_two_parallel_factors_are_as_inconsistent_as_one():
    one = model_for(PAPERS_DEAL)
    volatility = dg.SeparableVolatility.from_caplets(PAPERS_DEAL.tenor, 0.15, directions=[[0.6, 0.8]] * 10)
    two = dg.timing_inconsistency(dg.LiborMarketModel(one.curve, volatility), 10, 20, moves=[[0.6, 0.8]])
    assert two.errors == pytest.approx(dg.timing_inconsistency(one, 10, 20, moves=1).errors, abs=1e-8)


def test_the_gaussian_limit_passes_every_diagnostic():
    model = hull_white_model(bermudan(10).tenor, dg.Curve.flat(0.05), 0.01, 0.03)
    repricing = dg.repricing_errors(model)
    errors = [dg.timing_inconsistency(model, 2, 5).errors, dg.compare_paths(model, paths=20).errors]
    assert max(np.abs(each).max() for each in (*errors, repricing.caplets, repricing.discount_factors)) < 3e-7


def test_repricing_errors_rank_the_drifts_and_dynamics():
    model = model_for(bermudan(20, period=1), 0.2)
    grids = [dg.Grid(dynamics="single-step", drift="euler"), dg.Grid(dynamics="single-step"), dg.Grid()]
    euler, bridge, projected = (np.abs(dg.repricing_errors(model, grid).discount_factors).max() for grid in grids)
    assert euler > 10 * bridge > 30 * projected


@pytest.mark.parametrize("factors", [1, 2])
def test_the_single_step_tracks_each_path_and_the_last_forward_exactly(factors):
    model = model_for(bermudan(10), factors=factors)
    bridge, euler = (dg.compare_paths(model, drift=drift) for drift in ("bridge", "euler"))
    assert bridge.errors[:, -1] == pytest.approx(0, abs=1e-12)
    assert bridge.errors.std() < euler.errors.std() < 0.05 * bridge.full.std()
    assert "bp" in dg.plot_path_comparison(bridge).get_ylabel()


@pytest.mark.parametrize(
    ("name", "gap", "error"),
    [("8NC1-payer", 0.02, 0.02), ("30NC1-payer", 0.3, 0.1), ("10NC2-negative-receiver", 0.02, 0.02)],
)
def test_bounds_are_tight_and_overlap_the_reference(name, gap, error):
    deal, model, row = reference_case(name)
    bounds = dg.certify(deal, model, seed=1)
    slack = 3 * np.hypot(bounds.standard_error, row["full_error_bp"])
    assert bounds.lower - slack < row["full_upper_bp"]
    assert bounds.upper + slack > row["full_lower_bp"]
    assert 0 <= bounds.upper - bounds.lower < gap
    assert bounds.standard_error < error


def test_bounds_hold_hull_whites_price():
    deal = bermudan(8)
    bounds = dg.certify(deal, hull_white_model(deal.tenor, dg.Curve.flat(0.05), 0.0075, 0.03))
    assert bounds.lower == pytest.approx(quantlib_bermudan(8, "payer", 0.0075, 0.03), abs=4 * bounds.standard_error)


@pytest.mark.filterwarnings("ignore:A resolution")
def test_a_poor_grid_widens_the_bounds_and_leaves_them_valid():
    deal, model, row = reference_case("11NC1-quarterly-payer")
    poor = dg.Grid(dynamics="single-step", drift="euler", solver=dg.Integration(resolution=0.25))
    bounds = dg.certify(deal, model, dg.GridMartingale(grid=poor))
    assert bounds.upper - bounds.lower > 1
    assert bounds.lower - 3 * bounds.standard_error < row["full_lower_bp"] < bounds.upper + 3 * bounds.standard_error


def test_caps_and_deals_without_volatility_certify():
    cap = dg.Cap.regular(start=1, maturity=4, period=0.5, strike=0.05, notional=BP)
    bounds = dg.certify(cap, model_for(cap))
    assert bounds.lower == pytest.approx(black_caplets(cap, model_for(cap)).sum(), abs=4 * bounds.standard_error)
    deal = bermudan(4, start=0, strike=0.04)
    assert dg.certify(deal, model_for(deal, 0.0)).upper == pytest.approx(dg.price(deal, model_for(deal, 0.0)).value)
