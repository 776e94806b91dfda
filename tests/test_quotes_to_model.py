"""What a fit makes of the market's swaptions, for deals whose own swaps are not the market's."""

import re

import numpy as np
import pytest
import QuantLib as ql
from cases import BP, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtr

import driftgrid as dg

TODAY = "2027-01-15"
CURVE = dg.Curve.from_zero_rates([1, 10, 45], [0.03, 0.04, 0.042]).as_of(TODAY)
FLAT = dg.SwaptionVolatilities([1], [1], [0.01])
EXPIRIES, TENORS = np.array([0.5, 1, 2, 5, 10, 20.0]), np.array([1, 2, 5, 10, 20.0])
# Short swaps move far less than long ones, as when rates are held near zero.
PINNED = dg.SwaptionVolatilities(EXPIRIES, TENORS, 0.008 * (1 - 0.7 * np.exp(-(EXPIRIES[:, None] + TENORS / 2) / 4)))
OFFSETS = np.array([-0.02, -0.01, 0.0, 0.01, 0.02])


def cube(slope=0.04, curvature=1.0):
    expiry, tenor, offset = (each.ravel() for each in np.meshgrid(EXPIRIES, TENORS, OFFSETS, indexing="ij"))
    quotes = 0.01 * (1 - 0.012 * tenor) + slope * offset + curvature * offset**2
    return dg.SwaptionVolatilities(expiry, tenor, quotes, offsets=offset)


def priced(deal, quotes, curve=CURVE, **choices):
    return dg.price(deal, dg.calibrate(deal, curve, quotes, **{"mean_reversion": 0.03} | choices).model)


def annual(maturity, **terms):
    return dg.BermudanSwaption.regular(start=1, maturity=maturity, period=1, **{"strike": 0.04} | terms)


def jamshidian(expiry, times, amounts, kappa, sigma=0.01):
    """Hull-White's price of the right to these cash flows, whose worth rises with the rate."""
    bonds = CURVE.discount(times)
    spread = (
        sigma * np.sqrt(-np.expm1(-2 * kappa * expiry) / (2 * kappa)) * -np.expm1(-kappa * (times - expiry)) / kappa
    )
    root = brentq(lambda z: amounts * bonds @ np.exp(-spread * z - spread**2 / 2), -12, 12)
    return float(amounts * bonds @ ndtr(-root - spread))


def hull_white_quotes(kappa):
    def volatility(expiry, tenor):
        times = expiry + np.arange(tenor + 1)
        amounts = np.append(1.0, np.full(tenor, -CURVE.swap_rate(times)))
        amounts[-1] -= 1
        return jamshidian(expiry, times, amounts, kappa) / CURVE.discount(times[1:]).sum() * np.sqrt(2 * np.pi / expiry)

    expiries, tenors = np.arange(0.5, 12.1, 0.25), range(1, 13)
    return dg.SwaptionVolatilities(expiries, tenors, [[volatility(e, t) for t in tenors] for e in expiries])


@pytest.mark.parametrize("kappa", [0.001, 0.1])
@pytest.mark.parametrize(
    "terms",
    [
        {"notice": 0.5},
        {"exercise_times": [1.25, 2.75, 3.5, 7.75, 9.5]},
        {"exercise_times": [4], "notice": 2},
        {"notional": np.arange(10, 0, -1.0)},
        {"notional": 1.2 ** np.arange(10), "notice": 0.25},
        {"notional": [1, 3, 5, 2, 0, 0, 4, 4, 1, 0]},
    ],
    ids=["notice", "between", "long notice", "amortising", "accreting", "roller coaster"],
)
def test_hull_whites_quotes_give_back_its_europeans(kappa, terms):
    deal = annual(11, **terms)
    result = priced(deal, hull_white_quotes(kappa), mean_reversion=kappa, shift=1.0)
    notionals, times = np.broadcast_to(terms.get("notional", 1.0), 10), np.arange(1.0, 12)
    for expiry, european in zip(deal.exercise_times, result.europeans, strict=True):
        live = notionals * (times[:-1] >= expiry + terms.get("notice", 0) - 1e-9)
        amounts = np.append(live, 0.0) - 1.04 * np.append(0.0, live)
        assert european == pytest.approx(jamshidian(expiry, times, amounts, kappa), rel=1e-3)


def test_a_swap_that_starts_later_moves_less_at_a_higher_mean_reversion():
    late = dg.EuropeanSwaption.regular(start=2.5, maturity=7.5, period=1, strike=0.0408, notice=0.5)
    still, reverting = (priced(late, FLAT, dg.Curve.flat(0.04), mean_reversion=k).value for k in (0, 0.1))
    assert reverting / still == pytest.approx(np.exp(-0.1 * 0.25), abs=0.005)  # its middle is a quarter later


@pytest.fixture
def euribor_european():
    """At the money, 5 into 10: its value on a flat 100 bp by driftgrid, and in QuantLib's Hull-White model."""
    with ql.SavedSettings():
        today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2027)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))

        def values(**leg):
            swap = ql.MakeVanillaSwap(ql.Period("10Y"), ql.Euribor6M(curve), 0.04, ql.Period("5Y"), **leg)
            swap = ql.MakeVanillaSwap(ql.Period("10Y"), ql.Euribor6M(curve), swap.fairRate(), ql.Period("5Y"), **leg)
            swaption = ql.Swaption(swap, ql.EuropeanExercise(swap.startDate()))
            swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.01)))
            return np.array([priced(swaption, FLAT, curve).value, swaption.NPV()])

        yield values


@pytest.mark.parametrize("count", [ql.Actual360(), ql.Actual365Fixed()], ids=str)
def test_a_european_at_the_money_is_worth_the_same_on_any_day_count(euribor_european, count):
    assert euribor_european(fixedLegDayCount=count)[0] == pytest.approx(euribor_european()[0], rel=2e-4)


@pytest.mark.parametrize("months", [6, 3])
def test_a_fixed_leg_that_pays_sooner_lowers_a_european_as_in_hull_white(euribor_european, months):
    """Its duration is shorter, so the same moves of the curve change the swap's value less."""
    ours, theirs = euribor_european(fixedLegTenor=ql.Period(months, ql.Months)) / euribor_european()
    assert theirs < 0.991
    assert ours == pytest.approx(theirs, abs=3e-4)


@pytest.mark.parametrize("choices", [{}, {"correlation": lambda tenor: dg.exponential_correlation(tenor, 0.1)}])
def test_periods_of_zero_notional_at_the_end_change_nothing(choices):
    notionals = [5, 4, 3, 2, 1]
    short, padded = annual(6, notional=notionals), annual(46 + 10, notional=notionals + [0] * 50)
    assert padded.tenor.periods == 55
    assert priced(padded, PINNED, **choices).value == pytest.approx(priced(short, PINNED, **choices).value, rel=1e-12)


@pytest.mark.parametrize("quotes", [PINNED, cube()], ids=["pinned", "cube"])
@pytest.mark.parametrize("kappa", [0.0, 0.05])
def test_an_amortiser_is_worth_a_little_less_than_its_layers(quotes, kappa):
    own = priced(annual(9, notional=np.arange(8, 0, -1.0)), quotes, mean_reversion=kappa)
    layers = [priced(annual(end), quotes, mean_reversion=kappa) for end in range(2, 10)]
    europeans = sum(np.pad(layer.europeans, (0, 8 - len(layer.europeans))) for layer in layers)
    assert 0.95 < own.value / sum(layer.value for layer in layers) < 1.005
    assert (own.europeans < 1.003 * europeans).all()
    assert (own.europeans > 0.95 * europeans).all()


def test_an_accreter_is_worth_no_less_than_a_bullet_less_an_amortiser():
    rising, falling, whole = (
        priced(annual(11, notional=each, strike=0.042, exercise_times=[1]), PINNED).value
        for each in ([0] * 4 + [1] * 6, [1] * 4 + [0] * 6, 1)
    )
    assert whole - falling < rising < 1.02 * whole


def test_a_notional_that_barely_steps_prices_as_the_bullet():
    assert priced(annual(11, notional=[1] * 9 + [0.9999]), PINNED).value == pytest.approx(
        priced(annual(11), PINNED).value, rel=5e-5
    )


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_an_amortisers_vegas_lie_on_its_layers_quotes(kind):
    deal, quotes = annual(8, notional=BP * np.arange(7, 0, -1.0)), PINNED.volatilities * (1 if kind == "normal" else 25)
    step = 1e-4 if kind == "normal" else 0.01

    def surface(volatilities):
        return dg.SwaptionVolatilities(PINNED.expiries, PINNED.tenors, volatilities, kind=kind)

    vegas = dg.greeks(deal, dg.Market(CURVE, surface(quotes), mean_reversion=0.03)).vegas
    bumped = [
        5 * (priced(deal, surface(quotes + move)).value - priced(deal, surface(quotes - move)).value)
        for move in 0.1 * step * np.eye(len(quotes))
    ]
    assert vegas == pytest.approx(bumped, abs=0.003 * np.abs(bumped).max())


@settings(max_examples=6)
@given(strike=st.floats(0.01, 0.07), last=st.floats(0.1, 3))
def test_the_fitted_mean_reversion_and_shift_describe_the_market_alone(strike, last):
    plain, other = (
        dg.calibrate(deal, CURVE, cube(), mean_reversion="fit", shift="fit")
        for deal in (annual(10), annual(10, strike=strike, notional=[1] * 8 + [last]))
    )
    assert other.mean_reversion == pytest.approx(plain.mean_reversion, abs=1e-9)
    assert other.model.shift == pytest.approx(plain.model.shift, abs=1e-9)


@pytest.mark.parametrize("shift", [0.01, 0.06])
def test_a_shifted_models_smile_gives_back_its_shift(shift):
    deal = annual(11)
    model, rows = dg.calibrate(deal, CURVE, FLAT, mean_reversion=0.03, shift=shift).model, []
    for expiry in range(1, 11):
        times = np.arange(expiry, 12.0)
        rate, annuity = CURVE.swap_rate(times), CURVE.discount(times[1:]).sum()
        for offset in OFFSETS:
            price = dg.price(dg.EuropeanSwaption(times, strike=rate + offset), model).value / annuity
            rows.append(
                (expiry, 11 - expiry, dg.implied_bachelier_volatility(price, rate, rate + offset, expiry), offset)
            )
    *points, offsets = np.transpose(rows)
    fit = dg.calibrate(deal, CURVE, dg.SwaptionVolatilities(*points, offsets=offsets), mean_reversion=0.03, shift="fit")
    assert fit.model.shift[0] == pytest.approx(shift, abs=0.003)
    assert np.abs(fit.smile_residuals[:3]).max() < 0.3e-4


@pytest.mark.parametrize("product", [dg.EuropeanSwaption, dg.Cap])
def test_the_smiles_residuals_are_those_of_options_priced_apart(product):
    times, quotes = np.array([2.0, 3.0]), cube()
    rate, annuity = CURVE.swap_rate(times), CURVE.discount(3)
    fit = dg.calibrate(product(times, strike=rate), CURVE, quotes, shift="fit")
    strike = rate + fit.market_volatilities[0] * np.sqrt(2)
    price = dg.price(product(times, strike=strike), fit.model).value / annuity
    quoted = quotes.at(*np.array([[2.0], [1.0], [strike], [rate]]))[0]
    assert fit.smile_residuals[0, 4] == pytest.approx(
        dg.implied_bachelier_volatility(price, rate, strike, 2) - quoted, abs=1e-7
    )
    assert fit.smile_residuals[0, [0, 4]].max() < -1e-4  # no shift gives the curvature


def test_a_shift_cannot_be_fitted_without_a_smile_or_beyond_its_range():
    with pytest.raises(dg.InputError, match="smile, and these quotes have none"):
        dg.calibrate(annual(5), CURVE, FLAT, shift="fit")
    with pytest.warns(dg.DriftgridWarning, match="falls with the strike"):
        assert dg.calibrate(annual(5), CURVE, cube(slope=-0.05), shift="fit").model.shift[0] == 1


@pytest.mark.parametrize("slope", [0.0, 0.08])
def test_a_payoff_that_jumps_has_the_smiles_slope(slope):
    def on_the_cube(product, strike, **terms):
        return priced(product([3, 4], strike=strike, notional=BP, **terms), cube(slope)).value

    digital = (on_the_cube(dg.Cap, 0.0499) - on_the_cube(dg.Cap, 0.0501)) / 0.0002
    assert on_the_cube(dg.DigitalCap, 0.05) == pytest.approx(digital, rel=1e-3)
    knocked_out = on_the_cube(dg.Cap, 0.03) - on_the_cube(dg.Cap, 0.05) - 0.02 * digital
    assert on_the_cube(dg.BarrierCap, 0.03, barrier=0.05) == pytest.approx(knocked_out, rel=1e-3)
    triggered = on_the_cube(dg.Cap, 0.05) + 0.02 * digital
    assert on_the_cube(dg.TriggerSwap, 0.03, trigger=0.05) == pytest.approx(triggered, rel=1e-3)


SWAPTIONS = f"--curve 4% --swaptions {ROOT / 'examples' / 'sofr' / 'swaptions.csv'}"


def test_the_command_says_what_its_default_mean_reversion_does(command):
    default, fitted = (
        command(f"price 20NC1 {SWAPTIONS} --format json {more}") for more in ("", "--mean-reversion fit")
    )
    (line,) = [line for line in default.err.splitlines() if "mean reversion" in line]
    (before,), (after,) = default.json(), fitted.json()
    assert before["mean_reversion"] == 0
    assert f"suggest {after['mean_reversion']:.1%}" in line
    assert f"{after['value'] / before['value'] - 1:+.1%}" in line
    given = command(f"price 20NC1 {SWAPTIONS} --mean-reversion 0")
    assert given.status == 0
    assert "mean reversion" not in given.err
    assert "suggest" not in fitted.err
    assert "suggest none" in command("price 8NC1 9NC1 --curve 4% --swaptions 90bp").err
    assert command("price 8NC1 --curve 5% --vol 15%").err == ""


def test_the_command_speaks_of_its_default_shift_only_where_it_matters(command):
    line = f"price 10NC5 {SWAPTIONS} --mean-reversion 0 --side receiver --product european --format json"
    far, normal = command(f"{line} --strike 1%"), command(f"{line} --strike 1% --shift 200%")
    said = float(re.search(r"10NC5 by (\S+)%", far.err)[1])
    assert said == pytest.approx(100 * (normal.json()[0]["value"] / far.json()[0]["value"] - 1), rel=1e-3)
    at_the_money = command(line)
    assert at_the_money.status == 0
    assert "Note" not in normal.err + at_the_money.err


def test_the_command_fits_the_shift_and_reports_the_rest_of_the_smile(command, saved):
    quotes = cube()
    rows = zip(quotes.expiries, quotes.tenors, quotes.strikes, quotes.volatilities, strict=True)
    path = saved(
        "expiry,tenor,offset,normal vol\n" + "".join(f"{e},{t},{1e4 * k:g}bp,{1e4 * v}bp\n" for e, t, k, v in rows)
    )
    line = f"10NC1 --curve 4% --period 1Y --swaptions {path} --shift fit --format json"
    fit = dg.calibrate(annual(10, strike=np.expm1(0.04)), dg.Curve.flat(0.04), quotes, shift="fit")
    for record in (command(f"{name} {line}").json()[0] for name in ("price", "risk")):
        assert record["shift"] == pytest.approx(fit.model.shift[0])
        assert record["smile_residual_bp"] == pytest.approx(1e4 * np.abs(fit.smile_residuals).max())


@pytest.mark.filterwarnings("ignore:With these volatilities")
@pytest.mark.parametrize("side", ["payer", "receiver"])
def test_a_long_quarterly_deal_at_low_rates_lies_near_its_certified_price(side):
    """Far out, the single step's curves of several hundred percent would outweigh the whole price."""
    deal = dg.BermudanSwaption.regular(
        start=10, maturity=40, period=0.25, strike=0.012, side=side, exercise_times=np.arange(10, 40)
    )
    model = dg.calibrate(deal, dg.Curve.flat(0.008), dg.SwaptionVolatilities([1], [1], [0.006])).model
    bounds = dg.certify(deal, model, dg.GridMartingale(paths=512))
    assert dg.price(deal, model).value == pytest.approx(bounds.lower, rel=0.0015, abs=3 * bounds.standard_error)


@pytest.mark.parametrize("offset", [-0.01, -1e-4, 0.0, 1e-4])
def test_gamma_on_a_smile_is_that_of_bacheliers_formula_at_and_away_from_the_money(offset):
    times, quotes = np.arange(10, 31.0), cube()
    strike = CURVE.swap_rate(times) + offset

    def bachelier(move):
        bonds = CURVE.discount(times) * np.exp(-move * times)
        rate = (bonds[0] - bonds[-1]) / bonds[1:].sum()
        volatility = quotes.at(*np.array([[10.0], [20.0], [strike], [rate]]))[0]
        return bonds[1:].sum() * dg.bachelier(rate, strike, volatility, 10)

    gamma = dg.greeks(dg.EuropeanSwaption(times, strike=strike), dg.Market(CURVE, quotes)).gamma
    assert gamma == pytest.approx(bachelier(1e-4) - 2 * bachelier(0) + bachelier(-1e-4), rel=0.02)


def test_deltas_on_a_curve_of_quotes_are_named_for_them():
    curve = dg.Curve.from_swap_rates(["10Y", "1Y", "5Y"], [0.04, 0.035, 0.038], index="SOFR", date=TODAY)
    deltas = dg.greeks(annual(4), dg.Market(curve, FLAT)).ladders["deltas"]
    assert list(deltas) == ["1Y", "5Y", "10Y"]
    assert deltas["10Y"] == 0 != deltas["5Y"]
