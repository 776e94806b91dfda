"""Where a smile's prices are not convex in the strike, so that a butterfly would cost less than nothing."""

from functools import lru_cache

import numpy as np

from driftgrid.market.convention import NORMAL, Convention
from driftgrid.market.swaptions import SwaptionVolatilities, quoted_smiles, smiles_read_at
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel

_ROUNDING = 0.25e-4  # of normal volatility: quotes rounded to a tenth of a bp can be off by so much
_WORTHLESS = 1e-8  # per unit of annuity
_FAR = 1.0  # from the outermost strikes, to where an option is taken to be worth nothing


def quotes_too_dear(
    quotes: SwaptionVolatilities, expiries: Floats, tenors: Floats, rates: Floats
) -> tuple[Integers, Floats]:
    """Those that these swaptions read, worst first, and each one's excess as a normal volatility."""
    members, nodes = quoted_smiles(quotes)
    needs_rates = quotes.absolute or quotes.convention != NORMAL
    if not len(members) or not (needs_rates or _in_any_market(quotes).any()):
        return members[:0], np.zeros(0)
    shares, node_rates = smiles_read_at(quotes, expiries, tenors), np.full(nodes[-1] + 1, np.nan)
    order = np.argsort(shares.shares)[np.count_nonzero(shares.shares == 0) :]
    node_rates[shares.nodes[order]] = rates[shares.points[order]]  # each has that of the swaption that reads it most
    excess = _of_quotes(quotes, node_rates[nodes])
    worst = np.argsort(-excess)[: np.count_nonzero(excess)]
    return members[worst], excess[worst]


@lru_cache(maxsize=16)
def _in_any_market(quotes: SwaptionVolatilities) -> Floats:
    """For normal quotes by offset, whose prices need no rate."""
    return _of_quotes(quotes, np.zeros(len(quoted_smiles(quotes)[0])))


def _of_quotes(quotes: SwaptionVolatilities, rates: Floats) -> Floats:
    """For each of `quoted_smiles`. It is zero within rounding, and where the rate is NaN."""
    (members, nodes), convention = quoted_smiles(quotes), quotes.convention
    strikes = quotes.strikes[members] + (0.0 if quotes.absolute else rates)
    lowest = -np.inf if convention == NORMAL else -convention.shift
    used, excess = (np.minimum(strikes, rates) > lowest) & (quotes.expiries[members] > 0), np.zeros(len(members))
    options = rates[used], strikes[used], quotes.volatilities[members[used]], quotes.expiries[members[used]]
    excess[used] = above_hull(nodes[used], options[1] - options[0], convention.time_values(*options))
    excess[used] = as_volatilities(excess[used], convention, *options)
    return np.where(excess > _ROUNDING, excess, 0.0)


def as_volatilities(
    excess: Floats, convention: Convention, rates: Floats, strikes: Floats, volatilities: Floats, expiries: Floats
) -> Floats:
    """The fall in normal volatility that takes so much off each price."""
    found, dear = np.zeros(len(excess)), excess > _WORTHLESS
    if dear.any():
        terms = rates[dear], strikes[dear], expiries[dear]
        prices = convention.time_values(*terms[:2], volatilities[dear], terms[2])
        found[dear] = NORMAL.implied(prices, *terms) - NORMAL.implied((prices - excess[dear]).clip(0), *terms)
    return found


@kernel
def above_hull(smiles: Integers, offsets: Floats, time_values: Floats) -> Floats:
    """Each price, less the greatest convex function of the strike below its smile's prices.

    `smiles` numbers the smile of each. Within one, `offsets` from the money rise.
    """
    excess, strikes, calls = np.zeros(len(smiles)), np.empty(len(smiles) + 2), np.empty(len(smiles) + 2)
    start = 0
    while start < len(smiles):
        end = start
        while end < len(smiles) and smiles[end] == smiles[start]:
            end += 1
        strikes[0], calls[0], corners = offsets[start] - _FAR, _FAR - offsets[start], 1
        for i in range(start, end + 1):
            strike = offsets[i] if i < end else offsets[end - 1] + _FAR
            call = time_values[i] + max(-strike, 0.0) if i < end else 0.0
            while corners > 1 and (calls[corners - 1] - calls[corners - 2]) * (strike - strikes[corners - 1]) > (
                call - calls[corners - 1]
            ) * (strikes[corners - 1] - strikes[corners - 2]):
                corners -= 1
            strikes[corners], calls[corners], corners = strike, call, corners + 1
        low = 0
        for i in range(start, end):
            while strikes[low + 1] < offsets[i]:
                low += 1
            share = (offsets[i] - strikes[low]) / (strikes[low + 1] - strikes[low])
            excess[i] = time_values[i] + max(-offsets[i], 0.0) - (1 - share) * calls[low] - share * calls[low + 1]
        start = end
    return excess
