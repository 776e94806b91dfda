"""The extension point, and what every deal gains from being one contract: dates, two curves and bounds."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pytest
import QuantLib as ql
from cases import BP, ROOT, hull_white_model, model_for

import driftgrid as dg

_example = re.search(r"```python\n(.*?)\nterms =", (ROOT / "docs" / "own-products.md").read_text(), re.DOTALL)[1]
exec(_example, _names := {})
RangeAccrual = _names["CallableRangeAccrual"]
NOTES = [each for each in json.loads((ROOT / "tests/data/hull_white_bonds.json").read_text()) if "low" in each]
TENOR = dg.Tenor.regular(start=1, maturity=8, period=0.5)
TODAY = "2027-01-15"
DISCOUNT, FORWARD = (dg.Curve.flat(rate).as_of(TODAY) for rate in (0.03, 0.035))
WITH_STATES = {
    dg.TriggerSwap: {"trigger": 0.045},
    dg.BarrierCap: {"barrier": 0.05},
    dg.AutoFlexCap: {"caplets": 3},
    dg.ChooserFlexCap: {"caplets": 3},
    dg.CallableReverseFloater: {"strike": 0.07, "floor": 0.01},
}


def two_curve_model(deal, vol=0.15):
    tenor = deal.as_of(TODAY).tenor if hasattr(deal, "as_of") else deal.tenor
    return dg.LiborMarketModel(DISCOUNT, dg.SeparableVolatility.from_caplets(tenor, vol), forward_curve=FORWARD)


def dated(product, start="2027-07-21", **terms):
    terms = {"strike": 0.035, "notional": BP} | terms
    return product.dated(start=start, maturity="2032-07-21", index="EURIBOR6M", **terms)


@pytest.mark.parametrize("row", NOTES, ids=lambda row: row["id"])
def test_the_manuals_range_accrual_is_hull_whites(row):
    terms = {"strike": row["coupon"], "low": row["low"], "high": row["high"], "notional": 100}
    span = {"start": 0, "maturity": row["maturity"], "period": 0.5}
    note = RangeAccrual.regular(**span, **terms, first_call=round(2 * row["exercise_times"][0]))
    model = hull_white_model(note.tenor, dg.Curve.flat(row["rate"]), row["sigma"], row["mean_reversion"])
    assert dg.price(note, model).value == pytest.approx(row["value"], abs=0.001)
    straight = RangeAccrual.regular(**span, **terms, first_call=99)
    assert dg.price(straight, model).value == pytest.approx(row["straight_value"], abs=0.001)
    bounds, simulated = dg.certify(note, model), dg.price(note, model, dg.MonteCarlo())
    assert bounds.lower - 3 * bounds.standard_error < row["value"] < bounds.upper + 3 * bounds.standard_error
    assert bounds.upper - bounds.lower < 0.05
    # The issuer's learned policy is short of the best, which favours the holder.
    assert -3 * simulated.standard_error < simulated.value - row["value"] < 0.2 + 3 * simulated.standard_error


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize(
    "deal",
    [
        dg.ChooserFlexCap(TENOR, strike=0.05, caplets=4),
        dg.CallableReverseFloater(TENOR, strike=0.1, floor=0.01, exercise_times=TENOR.fixings),
    ],
    ids=repr,
)
def test_bounds_on_a_choice_are_close_and_hold_the_grid_and_a_policy(deal, factors):
    model = model_for(deal, factors=factors)
    bounds, policy = dg.certify(deal, model, dg.GridMartingale(paths=1024)), dg.price(deal, model, dg.MonteCarlo())
    assert 0 <= bounds.upper - bounds.lower < 0.002 * bounds.lower
    assert dg.price(deal, model).value == pytest.approx(bounds.lower, rel=0.003)
    assert policy.value - 3 * policy.standard_error < bounds.upper


def test_a_poor_grid_widens_the_bounds_on_a_choice_and_leaves_them_true():
    deal = dg.ChooserFlexCap(TENOR, strike=0.05, caplets=14, notional=BP)  # every caplet, so Black's cap
    model = model_for(deal, 0.25)
    poor = dg.Grid(dynamics="single-step", drift="euler", solver=dg.Integration(resolution=1))
    bounds, cap = dg.certify(deal, model, dg.GridMartingale(grid=poor)), dg.Cap(TENOR, strike=0.05, notional=BP)
    slack = 3 * bounds.standard_error
    assert bounds.lower - slack < dg.price(cap, model).value < bounds.upper + slack


@pytest.mark.parametrize("product", WITH_STATES)
def test_dated_on_two_curves_the_grid_the_bounds_and_the_paths_agree(product):
    deal = dated(product, **WITH_STATES[product])
    model = two_curve_model(deal)
    grid, bounds = dg.price(deal, model), dg.certify(deal, model, dg.GridMartingale(paths=1024))
    paths = dg.price(deal, model, dg.MonteCarlo(paths=2**14, sampling="sobol"))
    assert grid.value == pytest.approx(bounds.lower, rel=0.002, abs=3 * bounds.standard_error)
    assert grid.value == pytest.approx(paths.value, rel=0.004, abs=4 * paths.standard_error)
    assert grid.europeans.sum() == pytest.approx(grid.value, rel=1e-4)


def quantlib_leg(start, fixings=()):
    """Floating coupons on the two curves, each with its forward and the time at which driftgrid sets it."""
    today = ql.Date(15, 1, 2027)
    days = list(
        ql.MakeSchedule(
            ql.DateParser.parseISO(start),
            ql.Date(21, 7, 2032),
            ql.Period("6M"),
            calendar=ql.TARGET(),
            convention=ql.ModifiedFollowing,
        )
    )
    times = np.array([(day - today) / 365 for day in days])
    accruals = np.diff(times) * 365 / 360
    forwards = np.expm1(0.035 * np.diff(times)) / accruals
    forwards[: len(fixings)] = fixings
    return times, accruals, forwards, BP * accruals * np.exp(-0.03 * times[1:]) * (times[1:] > 0)


def test_dated_strips_on_two_curves_are_their_closed_forms():
    times, accruals, forwards, weights = quantlib_leg("2026-01-21", [0.02, 0.05])
    deals = {each: dated(each, "2026-01-21", fixings=[0.05]) for each in (dg.FRA, dg.Cap, dg.Floor, dg.DigitalCap)}
    fra, cap, floor, digital = (dg.price(deal, two_curve_model(deal)).value for deal in deals.values())
    assert fra == pytest.approx(weights @ (forwards - 0.035), abs=1e-3)
    assert cap - floor == pytest.approx(fra, abs=1e-3)
    # The discount curve's forward is lognormal, and the basis maps the strike to one on it.
    basis, deviations = np.exp(0.005 * np.diff(times)), 0.15 * np.sqrt(times[:-1].clip(1e-12))
    own, strikes = (((1 + accruals * each) / basis - 1) / accruals for each in (forwards, 0.035))
    rows = list(zip(strikes, own, deviations, strict=True))
    assert cap == pytest.approx(weights * basis @ [ql.blackFormula(ql.Option.Call, *row) for row in rows], abs=1e-3)
    chances = [ql.blackFormulaCashItmProbability(ql.Option.Call, *row) for row in rows]
    assert digital == pytest.approx(weights @ chances, abs=0.01)


def test_past_fixings_set_the_state_and_are_required_where_they_matter():
    def value(product, fixings, engine=None, **terms):
        deal = dated(product, "2026-01-21", fixings=fixings, **terms)
        return dg.price(deal, two_curve_model(deal), engine).value

    assert value(dg.BarrierCap, [0.07, 0.04], barrier=0.06) == 0
    knocked_in = value(dg.BarrierCap, [0.07, 0.04], barrier=0.06, kind="up-and-in")
    assert knocked_in == pytest.approx(value(dg.Cap, [0.04]), abs=1e-3)
    last_caplet = quantlib_leg("2026-01-21")[3][1] * 0.005
    assert value(dg.AutoFlexCap, [0.05, 0.04], caplets=2) == pytest.approx(last_caplet, rel=1e-12)
    few = dg.MonteCarlo(paths=256)
    repaid = value(dg.TARN, [0.02, 0.02], few, strike=0.1, target=0.04)
    assert repaid == pytest.approx(BP * (1.04 - 0.06 * 181 / 360) * np.exp(-0.03 * 6 / 365), rel=1e-12)
    for product, fixings, terms in (
        (dg.Cap, None, {}),
        (dg.BarrierCap, [0.04], {"barrier": 0.06}),
        (dg.StickyCap, [0.04], {}),
    ):
        with pytest.raises(dg.InputError, match=r"period that began on 2026-0\d-21.*fixings"):
            value(product, fixings, few, **terms)
    with pytest.raises(dg.InputError, match="has 3 rates, and 2 periods began"):
        value(dg.Cap, [0.04] * 3)


def own(rule):
    return dataclass(frozen=True)(type("Own", (dg.Product,), {"outcome": lambda self, *seen: rule(*seen)}))(
        TENOR, strike=0.05, notional=BP
    )


def test_levels_are_found_from_plain_python():
    def collar(period, state, rate):
        return dg.Outcome(at_end=period.accrual * (min(max(np.float64(2) * rate, 0.08), 0.12) / 2 - 0.04))

    model = model_for(own(collar))
    low, high = (dg.price(dg.Cap(TENOR, strike=each, notional=BP), model).value for each in (0.04, 0.06))
    assert dg.price(own(collar), model).value == pytest.approx(low - high, abs=1e-3)


@pytest.mark.parametrize(
    "rule",
    [
        lambda period, state, rate: dg.Outcome(at_end=rate * rate),
        lambda period, state, rate: dg.Outcome(at_end=np.maximum(rate, 0.0)),
        lambda period, state, rate: dg.Outcome(state=rate),
        lambda period, state, rate: dg.Outcome(state=(rate, 1)),
        lambda period, state, rate: dg.Outcome(at_end=float("nan") * rate),
        lambda period, state, rate: dg.Outcome(at_end=sum(rate > level / 1000 for level in range(200))),
        lambda period, state, rate: dg.Outcome(state=2 * state + (rate > 0.05)),
        lambda period, state, rate: rate,
        lambda period, state, rate: None,
    ],
)
def test_what_no_contract_can_hold_is_refused(rule):
    with pytest.raises(dg.InputError):
        dg.price(own(rule), model_for(own(rule)))


def test_equality_and_truth_are_those_of_numbers():
    @dataclass(frozen=True, kw_only=True)
    class Roundabout(dg.Product):
        def outcome(self, period, state, rate):
            above = max(2 * rate, 2 * self.strike) == 2 * rate
            return dg.Outcome(at_end=period.accrual * (above and not rate - rate))

    model = dg.LiborMarketModel(DISCOUNT, dg.SeparableVolatility.from_caplets(TENOR, 0.15))
    assert dg.price(Roundabout(TENOR, strike=0.03), model).value == pytest.approx(
        dg.price(dg.DigitalCap(TENOR, strike=0.03), model).value
    )


def test_a_choice_with_no_sequel_is_exact_on_paths():
    """A regression cannot follow this payoff, and the estimate stands as both bounds."""

    @dataclass(frozen=True, kw_only=True)
    class Corridor(dg.Product):
        def outcome(self, period, state, rate):
            return dg.Outcome()

        def choice(self, period, state, rate):
            return dg.Outcome(at_end=period.accrual * (1.0 if 0.03 < rate < 0.032 else -1.0))

    model = dg.LiborMarketModel(DISCOUNT, dg.SeparableVolatility.from_caplets(TENOR, 0.15))
    low, high = (dg.price(dg.DigitalCap(TENOR, strike=strike), model).value for strike in (0.03, 0.032))
    bounds = dg.certify(Corridor(TENOR, strike=0.03), model, dg.GridMartingale(paths=512))
    assert bounds.upper == pytest.approx(low - high, abs=4 * bounds.standard_error)


def test_a_dated_deal_names_a_missing_term_at_once():
    with pytest.raises(dg.InputError, match="needs barrier"):
        dated(dg.BarrierCap)
