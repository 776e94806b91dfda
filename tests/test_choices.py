"""`Market` and `calibrate` take the same choices, and values stay as they were built."""

import copy
import inspect
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from cases import bermudan

import driftgrid as dg
from driftgrid.calibration.basket.levels import roughly
from driftgrid.grid.surface import Surface

CURVE, QUOTES = dg.Curve.flat(0.04), dg.SwaptionVolatilities([2], [2], [0.009])
DEAL = dg.BermudanSwaption.regular(start=1, maturity=4, period=1, strike=0.04)
DECAYING = partial(dg.exponential_correlation, decay=0.3)


def by_market(**choices):
    return dg.price_book([DEAL], dg.Market(CURVE, QUOTES, **choices))[0]["value"]


def by_calibrate(**choices):
    return dg.price(DEAL, dg.calibrate(DEAL, CURVE, QUOTES, **choices).model).value


def test_both_have_the_same_keywords():
    market, calibrate = (set(inspect.signature(each).parameters) for each in (dg.Market, dg.calibrate))
    assert market == calibrate - {"deal"}


@pytest.mark.parametrize(
    "choices",
    [{"factors": 2}, {"factors": 2, "correlation_decay": 0.3}, {"correlation": DECAYING}, {"shift": [0.0, 0.2, 0.5]}],
)
def test_a_choice_moves_both_alike(choices):
    assert by_market(**choices) == by_calibrate(**choices) != pytest.approx(by_calibrate(), rel=1e-5)


def test_a_correlation_is_the_same_in_each_form():
    """A fit to swaptions extends a function to the dates before the deal's, which it cannot do with a matrix."""
    assert by_market(factors=2, correlation=DECAYING) == by_market(factors=2, correlation_decay=0.3)
    forms = ({"correlation": DECAYING(DEAL.tenor)}, {"correlation": DECAYING}, {"correlation_decay": 0.3})
    markets = (dg.Market(CURVE, 0.2, factors=2, **each) for each in forms)
    assert len({dg.price_book([DEAL], market)[0]["value"] for market in markets}) == 1


@pytest.mark.parametrize("way", [by_market, by_calibrate])
@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"correlation": DECAYING, "factors": 1}, "no effect on one factor"),
        ({"correlation_decay": 0.1}, "no effect on one factor"),
        ({"correlation": DECAYING, "correlation_decay": 0.1, "factors": 2}, "Pass one of them"),
        ({"factors": 3}, "need a correlation"),
    ],
)
def test_a_choice_with_no_effect_is_refused(way, choices, message):
    with pytest.raises(dg.InputError, match=message):
        way(**choices)


def test_shifts_for_another_tenor_fail_that_trade_alone():
    longer = dg.BermudanSwaption.regular(start=1, maturity=5, period=1, strike=0.04)
    good, bad = dg.price_book([DEAL, longer], dg.Market(CURVE, QUOTES, shift=[0.0, 0.2, 0.5]))
    assert good["shift"] == [0.0, 0.2, 0.5]
    assert "shift" in bad["error"]


def test_a_lambda_serves_a_book_that_is_worth_a_pool(monkeypatch):
    monkeypatch.setattr("driftgrid.books.book._WORTH_A_POOL", 0)
    records = dg.price_book([DEAL] * 4, dg.Market(CURVE, QUOTES, correlation=lambda tenor: DECAYING(tenor)), workers=2)
    assert {each["value"] for each in records} == {by_market(correlation=DECAYING)}


def test_greeks_hold_each_forwards_shift():
    market = dg.Market(CURVE, QUOTES, shift=[0.0, 0.2, 0.5])
    up, down = (
        dg.price_book([DEAL], replace(market, curve=dg.Curve.flat(0.04 + h)))[0]["value"] for h in (1e-4, -1e-4)
    )
    assert dg.greeks(DEAL, market).delta == pytest.approx((up - down) / 2, rel=1e-3)


MODEL = dg.LiborMarketModel(CURVE, dg.SeparableVolatility.from_caplets(DEAL.tenor, 0.2))
VALUES = [
    *(CURVE, QUOTES, DEAL.tenor, MODEL, MODEL.volatility, dg.MarkovFactor(MODEL)),
    dg.CapVolatilities([2], 0.01, period=0.5),
    dg.GeneralVolatility.from_table(DEAL.tenor, np.full(3, 0.1), caplets=0.2),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_value_cannot_change_but_can_be_copied(value):
    with pytest.raises(AttributeError):
        value.anything = 1
    for other in (copy.copy(value), copy.deepcopy(value), pickle.loads(pickle.dumps(value))):
        assert vars(other).keys() == vars(value).keys()
        assert len({value, other}) == (1 if isinstance(value, dg.Tenor) else 2)


@pytest.mark.parametrize(
    ("terms", "needed"),
    [({}, 0), ({"shift": 0.0}, 0), ({"grid": dg.Grid(dynamics="single-step")}, 1)],
)
def test_a_rough_fit_takes_a_pass_at_most_and_prices_within_a_thousandth(monkeypatch, terms, needed):
    deal, quotes, passes = bermudan(30), dg.SwaptionVolatilities([1], [1], [0.008]), []
    exact, europeans = dg.calibrate(deal, dg.Curve.flat(0.05), quotes, **terms).model, Surface.europeans
    monkeypatch.setattr(Surface, "europeans", lambda self: passes.append(self) or europeans(self))
    with roughly():
        rough = dg.calibrate(deal, dg.Curve.flat(0.05), quotes, **terms).model
    assert len(passes) == needed
    assert dg.price(deal, rough).value == pytest.approx(dg.price(deal, exact).value, rel=1e-3)
