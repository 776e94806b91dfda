"""The first trades of benchmarks/consistency_sweep.py, on the real markets and on invented ones."""

import functools

import pytest
from sweep_consistency import Markets, findings, trades

real, invented = functools.cache(Markets.real), functools.cache(Markets.invented)
each_trade = pytest.mark.parametrize("trade", trades(10), ids=lambda trade: str(trade.number))


def breaches(markets, trade):
    return [str(each) for each in findings(markets, trade) if each.breach]


@each_trade
def test_one_deal_has_one_price_on_invented_quotes(trade):
    assert not breaches(invented(), trade)


@each_trade
def test_one_deal_has_one_price_on_the_real_markets(real_market, trade):
    assert not breaches(real(real_market), trade)
