"""Ladders by moving each pillar and each quote, and fitting afresh. The reference for the adjoint."""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np
import QuantLib as ql
from sweep_markets import market_in

import driftgrid as dg
from driftgrid.numerics.chebyshev import operators

RATE_STEP, QUOTE_STEP = 2e-5, 2e-3  # the second is relative
MOST_QUOTES = 12  # the largest vegas are bumped, and a few others


def value(deal, market):
    choices = {
        name: getattr(market, name) for name in ("forward_curve", "mean_reversion", "shift", "factors", "grid", "smile")
    }
    return dg.price(deal, dg.calibrate(deal, market.curve, market.quotes, **choices).model, market.grid).value


def at_every_node():
    """Interpolated curves move a long deal's price by a few parts in 100,000, unevenly, which small bumps magnify."""
    return mock.patch("driftgrid.grid.surface.operators", return_value=operators()[:0])


def moved(curve, pillars, i, step):
    other = dg.Curve.from_discount_factors(
        pillars, curve.discount(pillars) * np.exp(-step * pillars * (np.arange(len(pillars)) == i))
    )
    return other.as_of(curve.date) if curve.date else other


def slope(values, step):
    return (values[0] - values[1]) / (2 * step)


def share(gap, size):
    """A worthless option has no ladder, and no gap."""
    return np.abs(gap).max() / size if np.any(gap) else 0.0


def gaps(deal, market, end, seed=0):
    """For each ladder, its largest gap from bumping, over its own largest bucket. Pillars well after `end` are zero."""
    with warnings.catch_warnings(action="ignore", category=dg.DriftgridWarning):
        greeks, found = dg.greeks(deal, market), {}
    smoothly = at_every_node() if end > 30 else nullcontext()
    with warnings.catch_warnings(action="ignore", category=dg.DriftgridWarning), smoothly:
        for name, field, pillars in (
            ("deltas", "curve", greeks.pillars),
            ("forward_deltas", "forward_curve", greeks.forward_pillars),
        ):
            if len(pillars):
                curve, bumped = getattr(market, field), np.zeros(len(pillars))
                for i in range(min(np.searchsorted(pillars, end + 1.1) + 1, len(pillars))):
                    markets = (
                        replace(market, **{field: moved(curve, pillars, i, side * RATE_STEP)}) for side in (1, -1)
                    )
                    bumped[i] = 1e-4 * slope([value(deal, each) for each in markets], RATE_STEP)
                found[name] = share(getattr(greeks, name) - bumped, np.abs(bumped).max())
        quotes, order = market.quotes, np.argsort(-np.abs(greeks.vegas))
        unit = 1e-4 if quotes.convention is not None and quotes.convention.kind == "normal" else 0.01
        others = np.random.default_rng(seed).permutation(order[MOST_QUOTES:][: 4 * MOST_QUOTES])[:4]
        chosen, step = np.append(order[:MOST_QUOTES], others), QUOTE_STEP * quotes.volatilities.min()

        def vega(move):
            markets = (
                replace(market, quotes=quotes.with_volatilities(quotes.volatilities + side * step * move))
                for side in (1, -1)
            )
            return unit * slope([value(deal, each) for each in markets], step)

        bumped = np.array([vega(np.arange(len(order)) == i) for i in chosen])
        found["vegas"] = share(greeks.vegas[chosen] - bumped, np.abs(bumped).max())
        # A quote whose vega was wrongly left out shows in the sum.
        found["vega"] = share(greeks.vega - vega(1.0), np.abs(greeks.vegas).sum())
    return found


def gaps_of_trade(folder, trade):
    real = market_in(folder, trade.market)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = real.today
        deal = trade.deal(real)
    market = dg.Market(real.curve, real.quotes, forward_curve=real.forward_curve, mean_reversion=trade.mean_reversion)
    return gaps(deal, market, trade.maturity, trade.number)
