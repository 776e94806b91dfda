"""`solve` and its command. Each answer is priced afresh, or met by a formula."""

from dataclasses import replace

import numpy as np
import pytest

import driftgrid as dg
from driftgrid.calibration import market as markets

CURVE = dg.Curve.from_zero_rates([1, 3, 7, 15, 40], [0.045, 0.041, 0.039, 0.041, 0.037]).as_of("2027-03-10")
OFFSETS = np.array([-0.02, -0.01, 0.0, 0.01, 0.02])
SMILE = dg.SwaptionVolatilities([5] * 5, [5] * 5, 0.009 + 0.04 * OFFSETS + 2 * OFFSETS**2, offsets=OFFSETS)
MARKET = dg.Market(CURVE, SMILE, mean_reversion=0.02)
YEARS = {"start": 1, "maturity": 8, "period": 0.5, "strike": 0.03, "notional": 1e4}
DATES = {"index": "SOFR", "start": "2028-03-13", "maturity": "2035-03-13", "strike": 0.03, "notional": 1e4}
BOND = dg.CallableBond(maturity=10, coupon=0.03, calls={2: 100}, call_period=1, notional=1e4)
DATED_BOND = dg.CallableBond(maturity="2036-05-15", coupon=0.0, calls={"2029-05-15": 101}, call_period=1, notional=1e4)
FLOATER = replace(BOND, coupon=dg.Floater(floor=0.02), credit_spread=0.005)
BERMUDAN = dg.BermudanSwaption.regular(**YEARS)


def worth(deal, market=MARKET):
    return dg.price_book([deal], market, workers=1)[0]["value"]


@pytest.fixture
def fits(monkeypatch):
    made, fitted = [], markets.fitted
    monkeypatch.setattr(markets, "fitted", lambda *arguments: made.append(1) or fitted(*arguments))
    return made


@pytest.mark.parametrize(
    ("deal", "unknown", "term", "level"),
    [
        (BERMUDAN, "strike", "strike", 0.055),
        (replace(BERMUDAN, side="receiver", strike=-0.01), "strike", "strike", 0.045),
        (replace(BERMUDAN, position="short"), "spread", "spread", -0.012),
        (dg.EuropeanSwaption.regular(**YEARS), "spread", "spread", -0.015),
        (dg.DatedSwaption(**DATES), "strike", "strike", 0.047),
        (dg.DatedSwaption(**DATES, cancellable=True), "spread", "spread", -0.02),
        (dg.Swap.regular(**YEARS), "spread", "spread", 0.003),
        (dg.Swap.dated(**DATES), "strike", "strike", 0.05),
        (dg.Cap.regular(**YEARS), "strike", "strike", 0.055),
        (dg.Floor.dated(**DATES), "strike", "strike", 0.02),
        (BOND, "coupon", "coupon", 0.052),
        (DATED_BOND, "coupon", "coupon", 0.048),
        (replace(BOND, coupon=0.06), "spread", "credit_spread", 0.015),
        (FLOATER, "spread", "coupon", 0.006),
    ],
)
def test_a_term_is_found_again_in_six_fits(deal, unknown, term, level, fits):
    wanted = worth(replace(deal, **{term: replace(deal.coupon, spread=level) if deal is FLOATER else level}))
    fits.clear()
    assert dg.solve(deal, MARKET, unknown=unknown, value=wanted) == pytest.approx(level, abs=2e-7)
    assert 1 <= len(fits) <= 6


@pytest.mark.parametrize("quotes", [SMILE, dg.HullWhite(0.01)], ids=["swaptions", "hull-white"])
@pytest.mark.parametrize("level", [-0.03, 0.02, 0.07, 0.25])
@pytest.mark.parametrize("deal", [dg.DatedSwaption(**DATES | {"strike": 0.04}), replace(BOND, coupon=0.05)])
def test_a_price_implies_its_mean_reversion_in_six_fits(deal, level, quotes, fits):
    market = dg.Market(CURVE, quotes)
    wanted = worth(deal, replace(market, mean_reversion=level))
    fits.clear()
    assert dg.solve(deal, market, unknown="mean_reversion", value=wanted) == pytest.approx(level, abs=2e-5)
    assert len(fits) <= 6


def test_a_swap_is_worth_nothing_at_its_par_rate():
    swap = dg.Swap.regular(**YEARS)
    found = dg.solve(swap, dg.Market(CURVE), unknown="strike", value=0)
    assert found == pytest.approx(CURVE.swap_rate(swap.tenor), abs=1e-12)


def test_a_europeans_strike_is_bacheliers():
    deal, market = dg.EuropeanSwaption.regular(**YEARS), dg.Market(CURVE, dg.SwaptionVolatilities([1], [1], [0.01]))
    annuity = 0.5 * CURVE.discount(deal.tenor.times[1:]).sum()
    wanted = 1e4 * annuity * 0.01 / np.sqrt(2 * np.pi)  # at the money
    found = dg.solve(deal, market, unknown="strike", value=wanted)
    assert found == pytest.approx(CURVE.swap_rate(deal.tenor), abs=1e-7)


@pytest.mark.parametrize(
    ("deal", "unknown", "value", "said"),
    [
        (BERMUDAN, "strike", -5, "No strike from -50% to 99% gives a value of -5. The nearest is 0"),
        (BERMUDAN, "strike", 1e6, "No strike from"),
        (BERMUDAN, "strike", 0, "hardly depends on the strike"),
        (BERMUDAN, "mean_reversion", 5000, "No mean reversion from -10% to 50%"),
        (BERMUDAN, "mean_reversion", 1, "No mean reversion from -10% to 50%"),
        (dg.Swap.regular(**YEARS), "mean_reversion", 100, "hardly depends on the mean reversion"),
        (BERMUDAN, "coupon", 100, "has no coupon"),
        (BERMUDAN, "fee", 100, "unknown is 'fee'"),
        (BERMUDAN, "strike", np.nan, "value is nan"),
        (replace(BERMUDAN, strike=np.linspace(0.03, 0.04, 14)), "strike", 100, "steps"),
        (dg.Cap.dated(**DATES), "spread", 100, "has no spread"),
        (BOND, "strike", 100, "Solve for its coupon"),
        (FLOATER, "coupon", 100, "no fixed coupon"),
        (dg.DatedSwaption(**DATES).as_of(CURVE.date), "strike", 100, "cannot be changed"),
    ],
)
def test_what_cannot_be_solved_says_why(deal, unknown, value, said, fits):
    with pytest.raises(dg.InputError, match=said):
        dg.solve(deal, MARKET, unknown=unknown, value=value)
    assert len(fits) <= 6


def test_the_command_prints_the_dealers_matrix(command):
    market = "--curve 4% --swaptions 90bp --mean-reversion 2% --product bond"
    run = command(f"solve 3,10NC1,5 {market}")
    heading, _, short, long = (line.split() for line in run.out.splitlines()[-4:])
    assert (run.status, run.err, heading, len(short), long[0]) == (0, "", ["Maturity", "NC1", "NC5"], 2, "10Y")
    for deal, coupon in (("3NC1", short[1]), ("10NC5", long[2])):
        (priced,) = command(f"price {deal} {market} --strike {coupon} --format json").json()
        assert priced["clean_price"] == pytest.approx(100, abs=5e-4)


def test_the_command_holds_an_at_the_money_strike_while_another_term_moves(command):
    market = "--curve 4% --swaptions 90bp --notional 1m --format json"
    (priced,) = command(f"price 8NC1 {market} --mean-reversion 6%").json()
    (found,) = command(f"solve 8NC1 {market} --unknown mean-reversion --value {priced['value_bp']}bp").json()
    assert found["mean_reversion"] == pytest.approx(0.06, abs=1e-5)
    (priced,) = command(f"price 8NC1 {market} --strike {priced['strike']} --spread 30bp").json()
    (found,) = command(f"solve 8NC1 {market} --unknown spread --value {priced['value']}").json()
    assert found["spread"] == pytest.approx(0.003, abs=1e-7)


def test_a_book_is_solved_trade_by_trade(command, saved):
    book = saved(
        "id,product,start,maturity,strike,side,notional\na,swap,0,5,3%,payer,100\nb,bermudan,1,5,3%,payer,100\n"
    )
    run = command(f"solve {book} --curve 4% --vol 20% --format json")
    swap, option = run.json()
    assert (run.status, swap["strike"]) == (1, pytest.approx(2 * np.expm1(0.02)))
    assert "--value 150bp" in option["error"]


def test_a_listed_bonds_spread_is_its_oas(command, saved):
    book = saved("id,coupon,maturity,first call,price\na,5%,2036-05-15,2029-05-15,97\n")
    line = f"{book} --curve 4% --date 2027-03-10 --hull-white 1% --format json"
    (found,), (priced,) = command(f"solve {line} --unknown spread").json(), command(f"price {line}").json()
    assert found["spread"] == pytest.approx(priced["oas"], abs=1e-7)
