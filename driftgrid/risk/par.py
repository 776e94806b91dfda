"""From deltas in zero rates to those in the quotes that built the curves, and to the swaps that hedge them.

Each quote's swap stays at par, so a hedge that cancels the zero-rate deltas also gives the par deltas: they are minus
its notionals times the swaps' annuities. This is the implicit function theorem for the bootstrap.
"""

import functools
from collections import Counter
from typing import NamedTuple

import numpy as np

from driftgrid.market.curve import Curve, CurveQuotes, is_same_curve, log_discounts_at, pillars_of, quotes_of
from driftgrid.market.quote_flows import coupons_of
from driftgrid.numerics.arrays import Floats, Integers

_BP = 1e-4


class ParLadder(NamedTuple):
    """An entry for each of a curve's quotes, in the order in which they were given."""

    labels: tuple[str, ...]
    deltas: Floats
    notionals: Floats  # positive to pay fixed
    by_maturity: Integers  # the quotes' positions, shortest first


NO_QUOTES = ParLadder((), np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))


class _Swaps(NamedTuple):
    """A curve's quoted swaps, as payers of notional 1. Deltas are per 1 bp."""

    labels: tuple[str, ...]
    by_maturity: Integers
    annuities: Floats
    hedges: Floats  # (quotes, pillars): the notionals that cancel a delta of 1 at each of the curve's own pillars
    discounting_deltas: Floats | None  # (quotes, pillars), to the market's discount curve if they were built over it

    def hedging(self, deltas: Floats) -> ParLadder:
        notionals = self.hedges @ deltas + 0.0
        return ParLadder(self.labels, 0.0 - _BP * self.annuities * notionals, notionals, self.by_maturity)


def par_ladders(
    curve: Curve, forward_curve: Curve | None, deltas: Floats, forward_deltas: Floats
) -> tuple[ParLadder, ParLadder]:
    """The forward curve's swaps are hedged first, since they have deltas to the discount curve too."""
    forward = NO_QUOTES
    if forward_curve is not None and (swaps := _swaps_of(forward_curve, curve)):
        forward = swaps.hedging(forward_deltas)
        if swaps.discounting_deltas is not None:
            deltas = deltas + forward.notionals @ swaps.discounting_deltas
    return swaps.hedging(deltas) if (swaps := _swaps_of(curve, None)) else NO_QUOTES, forward


@functools.lru_cache(maxsize=16)
def _swaps_of(curve: Curve, market_discounting: Curve | None) -> _Swaps | None:
    """A swap is worth Σ (F(start) / F(end) - 1) D(payment) - rate Σ accrual D(payment), and F is `curve`."""
    if (built := quotes_of(curve)) is None:
        return None
    fixed, floating = coupons_of(built.index, built.date, built.quotes)
    discounting, rates = built.discount_curve or curve, np.array([quote.rate for quote in built.quotes])
    per_rate = fixed.accruals * np.exp(log_discounts_at(discounting, fixed.payments))
    discounts = np.exp(log_discounts_at(discounting, floating.payments))
    grown = discounts * np.exp(log_discounts_at(curve, floating.starts) - log_discounts_at(curve, floating.ends))

    own = _deltas(curve, floating.owners, floating.starts, grown) - _deltas(
        curve, floating.owners, floating.ends, grown
    )
    received = _deltas(discounting, floating.owners, floating.payments, grown - discounts)
    by_discounting = received - _deltas(discounting, fixed.owners, fixed.payments, rates[fixed.owners] * per_rate)
    if built.discount_curve is None:
        own += by_discounting
    linked = built.discount_curve is not None and is_same_curve(built.discount_curve, market_discounting)
    by_maturity = np.argsort(fixed.payments[np.bincount(fixed.owners).cumsum() - 1])
    # In this order the matrix is triangular, so swaps that outlast a deal get a notional of exactly zero.
    hedges = np.empty_like(own)
    hedges[by_maturity] = -np.linalg.inv(own[by_maturity].T)
    return _Swaps(
        _labels(built),
        by_maturity,
        np.bincount(fixed.owners, per_rate).astype(np.float64),
        hedges,
        by_discounting if linked else None,
    )


def _deltas(curve: Curve, owners: Integers, times: Floats, values: Floats) -> Floats:
    """(quotes, pillars): of present values that are in proportion to the curve's discount factors at `times`."""
    knots = np.append(0.0, pillars_of(curve))
    upper = np.searchsorted(knots, times).clip(1, len(knots) - 1)
    share = (times - knots[upper - 1]) / (knots[upper] - knots[upper - 1])
    by_logarithm = np.zeros((owners[-1] + 1, len(knots)))
    np.add.at(by_logarithm, (owners, upper), share * values)
    np.add.at(by_logarithm, (owners, upper - 1), (1 - share) * values)
    deltas: Floats = -_BP * (knots * by_logarithm)[:, 1:]
    return deltas


def _labels(built: CurveQuotes) -> tuple[str, ...]:
    """Deposits of one length are told apart by the business days until they start."""
    counts = Counter(quote.label for quote in built.quotes)
    return tuple(quote.label + f" T+{quote.lag}" * (counts[quote.label] > 1) for quote in built.quotes)
