"""The first trades of benchmarks/consistency_sweep.py, on the real markets and on invented ones."""

import functools
from dataclasses import replace

import pytest
from sweep_consistency import CHECKS, INDICES, Markets, findings, trades

real, invented = functools.cache(Markets.real), functools.cache(Markets.invented)
TRADES = trades(10)
PLAIN, COUPONS = ([check for check in CHECKS if check.is_plain == kind] for kind in (True, False))
each_trade = pytest.mark.parametrize("trade", TRADES, ids=lambda trade: str(trade.number))


@pytest.fixture(params=["invented", "real"])
def markets(request):
    return invented if request.param == "invented" else functools.partial(real, request.getfixturevalue("real_market"))


def breaches(markets, trade, checks):
    return [str(each) for each in findings(markets, trade, checks) if each.breach]


@each_trade
def test_swaptions_and_fixed_bonds_have_one_price(markets, trade):
    assert not breaches(markets(), trade, PLAIN)


@each_trade
def test_deals_on_the_fixings_share_that_model(markets, trade):
    """Near the Gaussian limit the grid's dynamics are exact, so a gap is one between models."""
    assert not breaches(markets(shift=0.9), trade, COUPONS)


@each_trade
def test_deals_on_the_fixings_have_that_price(markets, trade):
    assert not breaches(markets(), trade, COUPONS)


@pytest.mark.parametrize("index", INDICES)
def test_they_have_it_at_thirty_years(markets, index):
    """There the drift error is largest, and the mesh reaches rates at which annuities are vast."""
    assert not breaches(markets(), replace(TRADES[0], index=index, maturity=30, first_call=1, months=6, age=0), COUPONS)


def test_an_open_window_counts_its_notice_from_today(real_market):
    assert not breaches(real(real_market), trades(421)[420], PLAIN)
