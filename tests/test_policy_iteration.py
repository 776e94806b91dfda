"""A step of policy iteration on a regression, against the grid."""

import pytest

import driftgrid as dg
from driftgrid.montecarlo.policies.regression import Regression

TENOR = dg.Tenor.regular(start=1, maturity=7, period=1)
MODEL = dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility.from_caplets(TENOR, 0.2))
CHOOSER = dg.ChooserFlexCap(TENOR, strike=0.04, caplets=2, notional=1e4)


def simulated(deal, model=MODEL, paths=4096, threads=1, **policy):
    engine = dg.MonteCarlo(paths=paths, sampling="sobol", threads=threads, exercise=dg.LongstaffSchwartz(**policy))
    return dg.price(deal, model, engine)


def test_iteration_recovers_most_of_what_a_poor_rule_loses_on_several_rights():
    best, poor = dg.price(CHOOSER, MODEL).value, simulated(CHOOSER, degree=0).value
    iterated = simulated(CHOOSER, degree=0, inner_paths=100)
    assert poor < 0.95 * best
    assert best - (best - poor) / 5 < iterated.value < best + 3 * iterated.standard_error


@pytest.mark.filterwarnings("ignore::driftgrid.DriftgridWarning")
def test_on_a_known_curve_one_step_from_exercising_at_once_finds_the_best_dates(monkeypatch):
    """To compare only with the old rule's next date would take the first caplet, which beats the third."""
    monkeypatch.setattr(Regression, "decide", lambda self, date, features: features[0] > -1)
    curve = dg.Curve.from_forwards(TENOR, [0.06, 0.045, 0.045, 0.08, 0.09, 0.041])
    model = dg.LiborMarketModel(curve, dg.SeparableVolatility(TENOR, 1e-5))
    caplets = 1e4 * model.discounts[1:] * (model.forwards - 0.04)
    assert simulated(CHOOSER, model, 128).value == pytest.approx(caplets[:2].sum(), rel=1e-4)
    assert simulated(CHOOSER, model, 128, inner_paths=10).value == pytest.approx(caplets[3:5].sum(), rel=1e-4)


@pytest.mark.parametrize(
    "deal",
    [CHOOSER, dg.BermudanSwaption(TENOR, strike=0.045), dg.CallableReverseFloater(TENOR, strike=0.1)],
    ids=["chooser", "swaption", "floater"],
)
def test_iteration_keeps_a_good_rule_good(deal):
    found = simulated(deal, inner_paths=30)
    assert found.value == pytest.approx(dg.price(deal, MODEL).value, abs=3 * found.standard_error)


class EarnedCaplet(dg.Product):
    """One caplet of the holder's choice, once a rate has fixed below the strike. Waiting can change the state."""

    def outcome(self, period, state, rate):
        return dg.Outcome(state=int(state or rate < self.strike))

    def choice(self, period, state, rate):
        return dg.Outcome(at_end=period.accrual * (rate - 0.02), ends=True) if state else None


def test_iteration_mends_a_poor_rule_for_a_users_product():
    deal = EarnedCaplet(TENOR, strike=0.055)
    best, poor = dg.price(deal, MODEL).value, simulated(deal, paths=2048, degree=0).value
    iterated = simulated(deal, paths=2048, degree=0, inner_paths=50)
    assert (best + poor) / 2 < iterated.value < best + 3 * iterated.standard_error


def test_threads_do_not_change_the_price():
    assert len({simulated(CHOOSER, paths=512, threads=n, degree=0, inner_paths=10).value for n in (1, 2)}) == 1


def test_bad_input_is_refused():
    with pytest.raises(dg.InputError, match="inner_paths is 1"):
        dg.LongstaffSchwartz(inner_paths=1)
    engine = dg.MonteCarlo(scheme="lognormal-g", exercise=dg.LongstaffSchwartz(inner_paths=10))
    with pytest.raises(dg.InputError, match="cannot serve a nested"):
        dg.price(CHOOSER, MODEL, engine)
