"""A model's bonds of any maturity, as tables over X.

The logarithm of a deflated bond is taken as straight in H(T) = (1 - exp(-κT)) / κ between the model's own dates, and
before the first that is still alive. That is exact in Hull-White. Each bond then gets the factor that makes its mean
today's price, which a single step's drift misses by a little.
"""

import numpy as np

from driftgrid.factor.forward_map import forward_map, growth_at
from driftgrid.grid.functional.model import functions_of, values_by_score
from driftgrid.market.curve import log_discounts_at
from driftgrid.market.plane import sums
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, marginals_of, separable_volatility
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.linear import count_below

# A table's nodes, in standard deviations of X.
_EVERY = 8
LOWEST, SPACING, NODES = -6.0, 0.125, 112
SCORES = LOWEST + SPACING * np.arange(NODES)
_MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
# Past this node a bond's share of its mean may not rise again. Where it would, the drift has lost its meaning.
_TAIL = int(SCORES.searchsorted(4.0))
_APART = 0.2  # years between the bonds of a Markov-functional model that are read
_LEAST_SLOPE = 1e-7  # of a swap per deviation of X, below which rounding would set a correlation
_LEAST_BOND = 1e-6  # such a model's may pass through zero, far below any rate that matters


def bonds_at(
    model: LiborMarketModel, periods: int, drift: str, times: Floats, maturities: Floats, earliest: Floats
) -> Floats:
    """(times, maturities + 1, SCORES), in bonds of the tenor date `periods`. The last is cash, which matures at once.

    At each time, maturities before `earliest` are left as zeros. Later ones that have passed have earned interest
    since.
    """
    dates, first, logarithms = (_of_forwards if marginals_of(model) is None else _of_swap_rates)(
        model, periods, drift, times
    )
    wanted = np.column_stack([np.broadcast_to(maturities, (len(times), len(maturities))), times])
    today = np.exp(log_discounts_at(model.curve, wanted)) / model.discounts[periods]
    today[:, :-1] *= maturities >= earliest[:, None]
    kappa = separable_volatility(model).mean_reversion.item(0) or 1e-100
    return _interpolated(
        logarithms, first, -np.expm1(-kappa * dates) / kappa, -np.expm1(-kappa * wanted) / kappa, today
    )


def fixing_times(model: LiborMarketModel, starts: Floats) -> Floats:
    """A Markov-functional model knows a period's rate as its call is decided, which with notice is before it starts."""
    if marginals_of(model) is None:
        return starts
    own = model.tenor.fixings.searchsorted(starts - 2 * SAME_TIME).clip(max=model.tenor.periods - 1)
    is_own = np.abs(model.tenor.fixings[own] - starts) < 2 * SAME_TIME
    return np.where(is_own, np.minimum(functions_of(model)[0][own] + SAME_TIME, starts), starts)


def clock_for(model: LiborMarketModel, times: Floats, maturities: Floats, bonds: Floats) -> Floats:
    """The variances that paths give X. Tables are by score, so only their ratios count, as the scores' correlations.

    A single step has each date's law nearly right, but it loses some mean reversion, so a swap that is held would gain
    in the mean. These correlations keep the slope in X of the par swap that is left, as the grid's projection does.
    """
    variances = separable_volatility(model).profile.variance(times)[:, 0].copy()
    if marginals_of(model) is not None or len(maturities) < 2:
        return variances
    means, slopes = (bonds[:, :-1] @ each for each in (_MASSES, _MASSES * SCORES))
    first, later = (
        maturities.searchsorted(times[1:] - SAME_TIME).clip(max=len(maturities) - 1),
        np.arange(1, len(times)),
    )
    annuities = (np.arange(len(maturities)) > first[:, None]) * np.diff(maturities, prepend=0.0)
    rates = (means[later, first] - means[later, -1]) / (annuities * means[1:]).sum(axis=1).clip(1e-300)
    before, after = (
        slopes[t, first] - slopes[t, -1] - rates * (annuities * slopes[t]).sum(axis=1) for t in (later - 1, later)
    )
    known = (variances[:-1] > 0) & (np.minimum(before, after) > _LEAST_SLOPE)
    growth = np.log(np.maximum(after[known] / before[known], 1.0) ** 2 * variances[:-1][known] / variances[1:][known])
    variances[1:] *= np.exp(sums(np.flatnonzero(known), growth, len(later)).cumsum())
    return variances


def _of_forwards(model: LiborMarketModel, periods: int, drift: str, times: Floats) -> tuple[Floats, Integers, Floats]:
    """The dates of some bonds, the first of them that is alive at each time, and their logarithms then."""
    dates, curve = model.tenor.times[: periods + 1], forward_map(model, periods, times, drift)
    first = np.minimum(dates.searchsorted(times - SAME_TIME), periods - 1)
    states, growth = np.sqrt(curve.variances)[:, :, None] * SCORES, np.ones((len(times), periods + 1, NODES))
    for n, start in enumerate(first.tolist()):
        growth[n, :-1] = growth_at(curve, n, start, states[n])
    return dates, first, np.ascontiguousarray(np.log(growth[:, ::-1].clip(_LEAST_BOND)).cumsum(axis=1)[:, ::-1])


def _of_swap_rates(model: LiborMarketModel, periods: int, drift: str, times: Floats) -> tuple[Floats, Integers, Floats]:
    dates, kept = model.tenor.times, [periods]
    for k in range(periods - 1, -1, -1):
        if dates[kept[-1]] - dates[k] > _APART or (k == 0 and len(kept) == 1):
            kept.append(k)
    anchors = np.array(kept[::-1])
    first = np.minimum(dates[anchors].searchsorted(times - SAME_TIME), len(anchors) - 2)
    amounts = np.eye(periods + 1)[anchors] * (np.arange(len(anchors)) >= first[:, None])[:, :, None]
    return (
        dates[anchors],
        first,
        np.log(values_by_score(model, times, anchors[first], amounts, _EVERY).clip(_LEAST_BOND)),
    )


@kernel
def _interpolated(logarithms: Floats, first: Integers, own: Floats, wanted: Floats, today: Floats) -> Floats:
    """`own` and `wanted` are H."""
    bonds, line = np.zeros((*wanted.shape, NODES)), np.empty(NODES)
    for t in range(len(wanted)):
        for m in range(wanted.shape[1]):
            if not today[t, m]:
                continue
            low = min(max(count_below(own, wanted[t, m]) - 1, first[t]), len(own) - 2)
            share, mean = (wanted[t, m] - own[low]) / (own[low + 1] - own[low]), 0.0
            for n in range(NODES):
                line[n] = logarithms[t, low, n] + share * (logarithms[t, low + 1, n] - logarithms[t, low, n])
            for n in range(_TAIL, NODES):
                line[n] = min(line[n], line[n - 1] + SPACING * SCORES[n])
            for n in range(NODES):
                bonds[t, m, n] = exp(line[n])
            for n in range(NODES):
                mean += _MASSES[n] * bonds[t, m, n]
            for n in range(NODES):
                bonds[t, m, n] *= today[t, m] / mean
    return bonds
