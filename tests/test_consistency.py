"""The first trades of benchmarks/consistency_sweep.py, on the real markets and on invented ones."""

import functools

import pytest
from sweep_consistency import CHECKS, Markets, findings, trades

real, invented = functools.cache(Markets.real), functools.cache(Markets.invented)
TRADES = trades(10)
PLAIN, COUPONS = ([check for check in CHECKS if check.is_plain == kind] for kind in (True, False))
each_trade = pytest.mark.parametrize("trade", TRADES, ids=lambda trade: str(trade.number))


@pytest.fixture(params=["invented", "real"])
def markets(request):
    return invented if request.param == "invented" else functools.partial(real, request.getfixturevalue("real_market"))


def breaches(markets, trade, checks):
    return [str(each) for each in findings(markets, trade, checks) if each.breach]


def is_long(trade):
    return trade.maturity - trade.age > 10


@each_trade
def test_swaptions_and_fixed_bonds_have_one_price(markets, trade):
    assert not breaches(markets(), trade, PLAIN)


@each_trade
def test_deals_on_the_fixings_share_that_model(markets, trade):
    """Near the Gaussian limit the grid's dynamics are exact, so a gap is one between models."""
    assert not breaches(markets(shift=0.9), trade, COUPONS)


def test_deals_on_the_fixings_have_that_price_up_to_ten_years(markets):
    assert not [each for trade in TRADES if not is_long(trade) for each in breaches(markets(), trade, COUPONS)]


@pytest.mark.xfail(strict=True, reason="Projected dynamics give a callable's coupons their swap's whole drift error")
def test_longer_deals_on_the_fixings_have_that_price(markets):
    assert not [each for trade in TRADES if is_long(trade) for each in breaches(markets(), trade, COUPONS)]


def test_an_open_window_counts_its_notice_from_today(real_market):
    assert not breaches(real(real_market), trades(421)[420], PLAIN)
