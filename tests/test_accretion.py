"""Bonds that accrete at a stated yield."""

import numpy as np
import pytest

import driftgrid as dg

QUOTES = dg.SwaptionVolatilities([1, 10], [1, 30], [[0.011, 0.009], [0.009, 0.007]])
MARKET = dg.Market(dg.Curve.flat(0.04).as_of("2024-03-19"), QUOTES, mean_reversion=0.02)
DATES = {"start": "2024-03-21", "maturity": "2054-03-21", "coupon": 0.0, "period": 1}
TERMS = DATES | {"accretion": 0.052, "calls": {"2029-03-21": 100}, "call_period": 1}


def value(market=MARKET, **terms):
    (record,) = dg.price_book([dg.CallableBond(**terms)], market, workers=1)
    return record["value"]


@pytest.mark.parametrize(("period", "growth"), [(1, 1.052), (0.5, 1.026**2)])
@pytest.mark.parametrize("today", ["2024-03-19", "2033-07-05"])
def test_it_is_the_zero_that_repays_the_accreted_amount(period, growth, today):
    market = dg.Market(MARKET.curve.as_of(today), QUOTES)
    calls = {f"{2024 + year}-03-21": 100 * growth ** (year - 30) for year in range(5, 30)}
    by_hand = value(market, **DATES | {"period": period}, notional=100 * growth**30, calls=calls)
    assert value(market, **TERMS | {"period": period}) == pytest.approx(by_hand, rel=1e-9)


def test_prices_are_per_100_of_the_accreted_value_on_the_day_count():
    terms = DATES | {
        "accretion": 0.05,
        "day_count": "ACT/360",
        "calls": {"2024-09-20": 102},
        "puts": {"2025-03-21": 99},
    }
    bond = dg.CallableBond(**terms).as_of("2024-03-19")
    paid = bond.rights.prices / 100 * bond.notional
    assert paid == pytest.approx([102 * 1.05 ** (183 / 360), 99 * 1.05 ** (365 / 360)])


def test_a_window_is_the_limit_of_frequent_calls():
    terms = {"start": 0.0, "maturity": 6.0, "coupon": 0.0, "accretion": 0.045, "calls": {1.0: 100}}
    market = dg.Market(dg.Curve.flat(0.04), dg.HullWhite(0.01), mean_reversion=0.02)
    coarse, fine = (value(market, **terms, call_period=1 / count) for count in (24, 48))
    assert value(market, **terms, american=True) == pytest.approx(2 * fine - coarse, abs=0.003)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"start": None}, "Give start"),
        ({"coupon": 0.01}, "coupon of 0"),
        ({"coupon": {"2024-03-21": 0.0, "2030-03-21": 0.05}}, "coupon of 0"),
        ({"coupon": dg.Floater()}, "coupon of 0"),
        ({"notional": np.linspace(100, 50, 30)}, "one number"),
        ({"accretion": -0.01}, "above zero"),
        ({"accretion": 5.2}, "accretion"),
    ],
)
def test_terms_that_cannot_accrete_are_refused(changes, remedy):
    with pytest.raises(dg.InputError, match=remedy):
        dg.CallableBond(**TERMS | changes)


@pytest.mark.parametrize(
    ("heading", "cell"), [("accretion", "5.2%"), ("Accretion Rate", 5.2), ("accreting yield", 0.052)]
)
def test_a_file_gives_it(saved, heading, cell):
    path = saved(
        f"id,coupon,{heading},issue date,maturity,frequency,first call,face\n"
        f"A,zero,{cell},2024-03-21,2054-03-21,1,2029-03-21,100\n"
    )
    (record,) = dg.price_book(path, MARKET, workers=1)
    assert record["value"] == pytest.approx(value(**TERMS))
