"""Equal cash flows have equal prices, and a coupon's options have the prices that the market quotes for them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
import QuantLib as ql
from bumping import gaps
from cases import ROOT
from scipy.stats import norm

import driftgrid as dg

TODAY = "2024-03-19"
CURVE = dg.Curve.from_swap_rates([1, 2, 5, 10, 30], [0.05, 0.046, 0.042, 0.04, 0.038], index="SOFR", date=TODAY)
_EXPIRIES, _TENORS, _OFFSETS = (
    each.ravel() for each in np.meshgrid([0.25, 1, 2, 5, 10, 20], [1, 2, 5, 10, 30], np.linspace(-0.02, 0.02, 5))
)
_LEVELS = 0.007 + 0.004 * np.exp(-0.1 * _EXPIRIES - 0.05 * _TENORS) + 0.04 * _OFFSETS + _OFFSETS**2
CUBE = dg.SwaptionVolatilities(_EXPIRIES, _TENORS, _LEVELS, offsets=_OFFSETS)


def values(deals, market):
    return [record["value"] for record in dg.price_book(deals, market, workers=1)]


def payer(**terms):
    return dg.DatedSwaption(**{"start": 1, "maturity": 10, "index": "SOFR", "strike": 0.045, "notional": 1e4} | terms)


def test_fitted_choices_are_the_same_for_every_deal():
    deals = [payer(maturity=30), payer(start=5, maturity=30), payer(maturity=4)]
    records = dg.price_book(deals, dg.Market(CURVE, CUBE, mean_reversion="fit", shift="fit"), workers=1)
    assert len({(record["mean_reversion"], record["shift"]) for record in records}) == 1
    assert records[0]["value"] > records[1]["value"]


def test_a_book_says_the_fitted_mean_reversion_once(command):
    folder = ROOT / "examples" / "sofr"
    market = "--curve", folder / "curve.csv", "--swaptions", folder / "swaptions.csv"
    run = command("price 10NC1 10NC3 5NC1 --date 2027-01-15 --curve-index SOFR --mean-reversion fit", *market)
    assert run.status == 0
    assert run.err.count("The quotes give a mean reversion of") == 1


def test_a_30nc1_is_worth_a_30nc5_on_the_real_euro_market(real_market):
    path = real_market / "eur_2016-02-05" / "market_20160205.txt"
    estr, quotes = dg.read_curve(path, "ESTR"), dg.read_swaptions(path, kind="normal", currency="EUR")
    euribor = dg.read_curve(path, "EURIBOR6M", discount_curve=estr)
    deals = [payer(start=start, maturity=30, index="EURIBOR6M", strike=0.011) for start in (1, 5)]
    early, late = values(deals, dg.Market(estr, quotes, forward_curve=euribor, mean_reversion="fit"))
    assert early > late


@pytest.mark.parametrize("choices", [{}, {"correlation_decay": 0.05}])
def test_losing_a_worthless_call_changes_nothing_in_two_factors(choices):
    calls = [f"{year}-03-27" for year in range(2024, 2034)]
    deals = [payer(start=calls[0], maturity="2034-03-27", exercise_dates=each) for each in (calls, calls[1:])]
    with_it, without = values(deals, dg.Market(CURVE, CUBE, mean_reversion=0.03, factors=2, **choices))
    assert without == pytest.approx(with_it, abs=0.1)


@pytest.mark.parametrize("strike", [0.055, 0.065])
def test_an_american_is_worth_its_monthly_calls(strike):
    monthly = payer(strike=strike, mid_period=True, exercise_dates=np.arange(12, 120) / 12)
    american, listed = values([payer(strike=strike, american=True), monthly], dg.Market(CURVE, CUBE))
    assert 0 <= american - listed < 0.01 * listed


def note(coupon, maturity="2034-03-21"):
    terms = {"index": "SOFR", "period": 0.25, "day_count": "ACT/360", "roll": "none"}  # a floater's accrual would roll
    calls = {"calls": {"2026-03-21": 100}, "call_period": 0.25}
    return dg.CallableBond(start="2024-03-21", maturity=maturity, coupon=coupon, **terms, **calls)


@pytest.mark.parametrize("reversion", [0.0, 0.05])
def test_a_closed_collar_has_the_fixed_bonds_price_and_risk(reversion):
    bonds = [note(0.05), note(dg.Floater(floor=0.05 - 1e-6, cap=0.05 + 1e-6))]
    fixed, collared = dg.risk_book(bonds, dg.Market(CURVE, CUBE, mean_reversion=reversion), workers=1)
    assert collared["value"] == pytest.approx(fixed["value"], abs=0.01)
    assert collared["reversion_risk"] == pytest.approx(fixed["reversion_risk"], rel=0.03)
    largest = max(map(abs, fixed["vegas"].values()))
    for name, vega in fixed["vegas"].items():
        assert collared["vegas"].get(name, 0.0) == pytest.approx(vega, abs=0.003 * largest), name


@pytest.mark.parametrize(
    "coupon",
    [dg.Floater(spread=0.004, floor=0.03, cap=0.055), dg.Floater(gearing=-1, spread=0.08, floor=0.0)],
    ids=repr,
)
def test_a_long_callable_floater_is_near_its_certified_bounds_and_does_not_warn(coupon):
    bond = dg.CallableBond(start=0, maturity=25, period=1, coupon=coupon, calls={1: 100}, call_period=1, notional=1e4)
    model = dg.calibrate(bond, CURVE, CUBE).model
    bounds = dg.certify(bond, model, seed=1)
    room = 1 + 2 * bounds.standard_error  # in bp, as docs/accuracy.md states
    assert bounds.lower - room < dg.price(bond, model).value < bounds.upper + room


@dataclass(frozen=True, kw_only=True)
class RangeAccrual(dg.Product):
    call_price: float | None = None
    chooser = "issuer"

    def outcome(self, period, state, rate):
        return dg.Outcome(at_end=(self.strike * period.accrual if 0.02 < rate < 0.05 else 0.0) + period.is_last)

    def choice(self, period, state, rate):
        return dg.Outcome(at_start=self.call_price, ends=True) if self.call_price and period.number else None


def range_accrual(**terms):
    dates = {"start": "2025-03-19", "maturity": "2035-03-19", "index": "SOFR", "period": 1}
    return RangeAccrual.dated(**dates, strike=0.07, notional=100, **terms)


@pytest.mark.filterwarnings("ignore:Each SOFR period's rate is taken as set at its start")
@pytest.mark.parametrize("shift", [None, "fit", 0.98])
@pytest.mark.parametrize("call_price", [None, 3.0])
def test_a_range_accrual_that_is_never_called_is_its_static_replication(shift, call_price):
    tenor = range_accrual().as_of(CURVE.date).tenor
    discounts, forwards = CURVE.discount(tenor.times), CURVE.forwards(tenor)

    def caplets(strike):
        deviations = CUBE.at(tenor.fixings, 1.0, strike, forwards) * np.sqrt(tenor.fixings)
        scores = (forwards - strike) / deviations
        return deviations * (scores * norm.cdf(scores) + norm.pdf(scores))

    low, high = ((caplets(level - 1e-5) - caplets(level + 1e-5)) / 2e-5 for level in (0.02, 0.05))
    replicated = 100 * (0.07 * (tenor.accruals * discounts[1:]) @ (low - high) + discounts[-1])
    market = dg.Market(CURVE, CUBE, mean_reversion=0.02, shift=shift)
    assert values([range_accrual(call_price=call_price)], market) == pytest.approx([replicated], abs=0.05)


def test_a_zero_coupon_callable_does_not_depend_on_its_nominal_period():
    calls = {f"{2024 + year}-03-21": 100 * 1.052 ** (year - 30) for year in range(5, 30)}
    terms = {"start": "2024-03-21", "maturity": "2054-03-21", "coupon": 0.0, "notional": 100 * 1.052**30}
    bonds = [
        dg.CallableBond(**terms, calls=calls, period=period, index=index)
        for period, index in ((1, None), (0.5, None), (1, "SOFR"))
    ]
    assert np.ptp(values(bonds, dg.Market(CURVE, CUBE, mean_reversion=0.02))) < 0.01


SIGMA, KAPPA, RATE = 0.01, 0.03, 0.04
HULL_WHITE = dg.Market(dg.Curve.flat(RATE).as_of(TODAY), dg.HullWhite(SIGMA), mean_reversion=KAPPA)


def compounded_options(starts, ends, strikes, sign, growth=1.0):
    """Hull-White's closed form, in bp. `strikes` are of the growth over a period, and `growth` is that to date."""
    lengths = ends - starts
    duration = -np.expm1(-KAPPA * lengths) / KAPPA
    before = (SIGMA * duration) ** 2 * -np.expm1(-2 * KAPPA * starts) / (2 * KAPPA)
    within = (SIGMA / KAPPA) ** 2 * (lengths - 2 * duration - np.expm1(-2 * KAPPA * lengths) / (2 * KAPPA))
    forwards, deviations = growth * np.exp(RATE * lengths), np.sqrt(before + within)
    high = np.log(forwards / strikes) / deviations + deviations / 2
    calls = sign * (forwards * norm.cdf(sign * high) - strikes * norm.cdf(sign * (high - deviations)))
    return 1e4 * np.exp(-RATE * ends) @ calls


@pytest.mark.parametrize("maturity", ["2025-03-21", "2029-03-21"])
def test_overnight_caps_and_floors_have_hull_whites_closed_form(maturity):
    terms = {"start": "2024-03-21", "maturity": maturity, "index": "SOFR"}
    cap = dg.Cap.dated(strike=RATE, notional=1e4, **terms)
    tenor = cap.as_of(HULL_WHITE.curve.date).tenor
    periods = tenor.times[:-1], tenor.times[1:], 1 + RATE * tenor.accruals
    with warnings.catch_warnings(action="error"):
        model = dg.calibrate(cap, HULL_WHITE.curve, HULL_WHITE.quotes, mean_reversion=KAPPA).model
        assert dg.price(cap, model).value == pytest.approx(compounded_options(*periods, 1), rel=0.002)
        simulated = dg.price(cap, model, dg.MonteCarlo())
    assert simulated.value == pytest.approx(dg.price(cap, model).value, abs=4 * simulated.standard_error + 0.01)
    notes = [dg.CallableBond(coupon=dg.Floater(floor=floor), notional=1e4, **terms) for floor in (RATE, None)]
    floored, plain = values(notes, HULL_WHITE)
    assert floored - plain == pytest.approx(compounded_options(*periods, -1), rel=0.002)


def test_an_overnight_caplet_keeps_its_time_value_once_its_period_has_begun():
    cap = dg.Cap.dated(
        start="2024-02-20", maturity="2024-05-20", index="SOFR", strike=0.0396, notional=1e4, fixings=[0.0396]
    )
    expected = compounded_options(np.zeros(1), np.array([62 / 365]), 1 + 0.0396 / 4, 1, 1 + 0.0396 * 28 / 360)
    assert values([cap], HULL_WHITE) == pytest.approx([expected], rel=0.002)


def quantlib_curve(day, rate):
    ql.Settings.instance().evaluationDate = today = ql.DateParser.parseISO(day)
    return ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))


@pytest.mark.parametrize("day", ["2024-06-20", "2024-06-21", "2024-06-24"])
def test_a_published_fixing_is_used_before_its_period_begins(day):
    with ql.SavedSettings():
        index = ql.Euribor6M(curve := quantlib_curve(day, 0.0365))
        index.addFixings([ql.Date(19, 12, 2023), ql.Date(19, 6, 2024)], [0.039, 0.037])
        days = ql.Schedule([ql.Date(21, 12, 2023), ql.Date(21, 6, 2024), ql.Date(23, 12, 2024)], ql.TARGET())
        theirs = ql.Cap(ql.IborLeg([1e8], days, index), [0.035])
        theirs.setPricingEngine(ql.BachelierCapFloorEngine(curve, ql.QuoteHandle(ql.SimpleQuote(0.009))))
        expected = theirs.NPV()
        index.clearFixings()
    terms = {"start": "2022-06-21", "maturity": "2024-12-21", "index": "EURIBOR6M", "strike": 0.035, "notional": 1e8}
    market = dg.Market(dg.Curve.flat(0.0365).as_of(day), dg.SwaptionVolatilities([1], [1], [0.009]))
    assert values([dg.Cap.dated(**terms, fixings=[0.039, 0.037])], market) == pytest.approx([expected], abs=1)


@pytest.mark.parametrize(
    ("kind", "quote", "engine"),
    [("normal", 0.009, ql.BachelierCapFloorEngine), ("lognormal", 0.25, ql.BlackCapFloorEngine)],
)
def test_a_cap_has_the_price_of_its_own_quote(kind, quote, engine):
    with ql.SavedSettings():
        curve = quantlib_curve(TODAY, 0.03)
        days = ql.MakeSchedule(ql.Date(21, 9, 2024), ql.Date(21, 3, 2044), ql.Period("6M"), calendar=ql.TARGET())
        theirs = ql.Cap(ql.IborLeg([1e4], days, ql.Euribor6M(curve)), [0.03])
        theirs.setPricingEngine(engine(curve, ql.QuoteHandle(ql.SimpleQuote(quote))))
        expected = theirs.NPV()
    cap = dg.Cap.dated(start=0.5, maturity=20, index="EURIBOR6M", strike=0.03, notional=1e4)
    quotes = dg.CapVolatilities([20], [quote], period=0.5, strike=0.03, kind=kind)
    assert values([cap], dg.Market(dg.Curve.flat(0.03).as_of(TODAY), quotes)) == pytest.approx([expected], abs=0.1)


@pytest.mark.parametrize(
    "deal",
    [
        note(dg.Floater(floor=0.03, cap=0.055), "2029-03-21"),
        range_accrual(call_price=1.0),
        dg.Cap.dated(start="2024-02-20", maturity="2027-02-20", index="SOFR", strike=0.05, fixings=[0.051]),
        dg.DigitalCap.dated(start=1, maturity=4, index="SOFR", strike=0.045),
    ],
    ids=["collared floater", "range accrual", "running overnight cap", "overnight digital"],
)
def test_the_greeks_of_coupons_options_match_bumping(deal):
    market = dg.Market(CURVE, CUBE, mean_reversion=0.02)
    market = replace(market, curve=dg.Curve.from_zero_rates([1, 3, 5, 12], [0.05, 0.044, 0.042, 0.04]).as_of(TODAY))
    assert max(gaps(deal, market, 12).values()) < 0.02


@pytest.mark.parametrize("today", ["2027-02-07", "2027-02-08", "2027-06-01"])
def test_a_capped_floater_with_notice_has_sound_greeks(today):
    """In some states its call is worth only rounding errors, and on the first day its decision is one day ahead."""
    terms = {"start": "2025-03-10", "maturity": "2035-03-10", "index": "SOFR", "current_rate": 0.04, "notional": 1e4}
    calls = {"calls": {"2027-03-10": 101}, "call_period": 1, "notice_days": 30}
    bond = dg.CallableBond(**terms, **calls, coupon=dg.Floater(spread=0.01, cap=0.05))
    market = dg.Market(dg.Curve.from_zero_rates([2, 12], 0.04).as_of(today), dg.SwaptionVolatilities([1], [1], [0.009]))
    assert max(gaps(bond, market, 12).values()) < 0.01
    assert abs(dg.greeks(bond, market).theta) < 5
