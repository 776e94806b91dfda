"""The volatility's fit, and the compiled forward map against plain NumPy twins."""

import numpy as np
import pytest
from cases import bermudan, model_for, papers_directions
from scipy.integrate import quad

import driftgrid as dg
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.elementary import exp

TENOR = dg.Tenor([4, 4.5, 5.25, 6, 7, 7.5, 9])


@kernel
def compiled(x):
    return exp(x)


def test_the_vectorising_exponential_matches_numpy():
    x = np.linspace(-699, 699, 4001)
    assert np.array([compiled(each) for each in x]) == pytest.approx(np.exp(x), rel=2e-13, abs=0)
    assert np.isnan(compiled(np.nan))


@pytest.mark.parametrize("kappas", [(0.0, 0.0), (-0.1, 0.3), (1e-12, 0.05)])
def test_fitted_loadings_integrate_to_the_caplet_variances(kappas):
    vols = np.linspace(0.3, 0.1, TENOR.periods)
    fitted = dg.SeparableVolatility.from_caplets(
        TENOR, vols, kappas, directions=papers_directions(TENOR), step_times=[2, 5], step_levels=[1, 0.4, 2]
    )
    for loading, vol, fixing in zip(fitted.loadings, vols, TENOR.fixings, strict=True):

        def squared(t, loading=loading):
            return np.sum((loading * (1 if t < 2 else 0.4 if t < 5 else 2) * np.exp(np.multiply(kappas, t))) ** 2)

        assert quad(squared, 0, fixing, points=[2, min(5, fixing)])[0] == pytest.approx(vol**2 * fixing, rel=1e-9)


def test_table_1_of_pietersz_et_al():
    tenor = dg.Tenor(np.arange(1, 7))
    model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, 0.07), dg.SeparableVolatility(tenor, 0.25, 0.15))
    factor = dg.MarkovFactor(model)
    assert factor.variance(1) == pytest.approx([1.166196], abs=1e-6)
    assert 100 * factor.forwards(1, 1.0) == pytest.approx([8.485, 8.530, 8.575, 8.621, 8.667], abs=6e-4)


def plain_forwards(model, time, state, drift):
    """The O(forwards²) formulas, with the bridge integrated over calendar time."""
    volatility, delta, alpha = model.volatility, model.tenor.accruals, model.shift
    v, start = volatility.loadings, model.forwards + alpha
    grid = np.linspace(0, time, 2001)
    elapsed = volatility.profile.variance(grid)
    covariance = (v * elapsed[-1]) @ v.T
    normals, masses = np.polynomial.hermite_e.hermegauss(20)
    end, integrals = np.empty(len(v)), np.zeros(v.shape)

    def weight(k, shifted):
        return delta[k] * shifted / (1 + delta[k] * (shifted - alpha[k]))

    w = weight(np.arange(len(v)), start)
    euler = v @ state - np.diag(covariance) / 2 - np.triu(covariance, 1) @ w
    for k in reversed(range(len(v))):
        y = v[k] @ (state - integrals[k + 1 :].sum(axis=0)) - covariance[k, k] / 2
        end[k] = start[k] * np.exp(y)
        u = elapsed @ v[k] ** 2 / covariance[k, k]
        spread, slope = np.abs(u * (1 - u)) * covariance[k, k], w[k] * (1 - w[k])
        along = {
            "euler": w[k] + 0 * u,
            "predictor-corrector": (w[k] + weight(k, end[k])) / 2 + 0 * u,
            "milstein": w[k] + slope * euler[k] / 2 + slope * (1 - 2 * w[k]) * covariance[k, k] / 4 + 0 * u,
            "bridge": weight(k, start[k] * np.exp(u * y + spread / 2)),
            "bridge-integrated": masses
            @ weight(k, start[k] * np.exp(u * y + np.outer(normals, spread**0.5)))
            / masses.sum(),
        }[drift]
        integrals[k] = v[k] * ((along[1:] + along[:-1]) / 2 @ np.diff(elapsed, axis=0))
    return end - alpha


@pytest.mark.parametrize("drift", ["euler", "predictor-corrector", "milstein", "bridge", "bridge-integrated"])
@pytest.mark.parametrize(("kappas", "state"), [([0.05], [2.5]), ([0.02, 0.02], [-2, 3]), ([-0.1, 0.2], [1.5, 4])])
def test_the_forward_map_matches_the_plain_formulas(drift, kappas, state):
    model = model_for(dg.Cap(TENOR, strike=0.05), 0.3, 0.06, kappas, 0.02, factors=len(kappas))
    fast = dg.MarkovFactor(model, drift=drift).forwards(4, state).ravel()
    assert fast == pytest.approx(plain_forwards(model, 4, np.array(state), drift), abs=1e-7)


def test_forwards_keep_the_shape_of_the_states_and_drop_fixed_ones():
    factor = dg.MarkovFactor(model_for(bermudan(4)))
    assert factor.forwards(2, np.zeros((3, 5))).shape == (3, 5, 4)
    assert factor.forwards(0, 0.0) == pytest.approx(factor.model.forwards)
