"""Deals whose coupons and states follow from the fixings, on the grid (Pietersz et al., section 3.5).

Each state has a value of its own, which the shared induction rolls back. A level's jump or kink, and that of a holder's
choice, is located between nodes just as a swaption's exercise boundary is, so it costs no order of accuracy.
"""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from driftgrid.factor.forward_map import growth_at
from driftgrid.grid.engine import Induction
from driftgrid.grid.exercise import indicator
from driftgrid.grid.mesh import states_of
from driftgrid.grid.problem import Layer
from driftgrid.grid.settings import Grid
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats
from driftgrid.products.coupons import ChoiceDeal, EventDeal
from driftgrid.products.rights import Rights

_CHUNK = 4096  # nodes whose curves are held at once

Policy = dict[tuple[int, int, int], Floats]  # by period, state and region: the nodes' indicator of exercise


def event_value(
    deal: EventDeal,
    bonds: Rights,
    accruals: Floats,
    model: LiborMarketModel,
    grid: Grid,
    paying: Container[int],
    policy: Policy | None = None,
) -> float:
    """Today's value of the coupons of the periods in `paying`. `bonds` and `accruals` have an entry per period.

    The holder follows `policy`. Where it is silent the better outcome is taken, and written into it.
    """
    induction, ends = Induction(_followed_swaps(deal, bonds, model), model, grid), bonds.amounts.argmax(axis=1)
    for layers in induction.in_states(deal._states):
        period, mesh, nodes = layers[0].date - 1, layers[0].mesh, len(layers[0].gain)
        if period < 0:
            continue
        growth, bond = _period_at_nodes(induction, layers[0], ends[period])
        rates, (levels, typicals) = (growth - 1) / accruals[period], deal._regions
        above = [np.ones(nodes), *(indicator(rates - level, mesh[0].size) for level in levels), np.zeros(nodes)]
        waiting = [layer.values[:nodes].copy() for layer in layers]
        annuity = accruals[period] * bond * (period in paying)
        for state, layer in enumerate(layers):
            layer.values[:nodes] = 0.0
            for region, typical in enumerate(typicals):
                coupon, following = deal._outcome(state, typical, rates, accruals[period])
                value = coupon * annuity + waiting[following]
                if isinstance(deal, ChoiceDeal) and deal._may_exercise(period, state):
                    coupon, following = deal._if_exercised(state, typical, rates, accruals[period])
                    gain = coupon * annuity + waiting[following] - value
                    choices, key = {} if policy is None else policy, (period, state, region)
                    if key not in choices:
                        choices[key] = indicator(gain, mesh[0].size)
                    value += gain * choices[key]
                layer.values[:nodes] += (above[region] - above[region + 1]) * value
            if len(layer.exposure):  # the deal feels all of the followed swap's twist
                layer.values[nodes : 2 * nodes], layer.values[2 * nodes : 3 * nodes] = 1.0, layer.exposure
    return deal.notional * induction.today(layers[0])


def _followed_swaps(deal: EventDeal, bonds: Rights, model: LiborMarketModel) -> Rights:
    """The swaps for projected dynamics to follow.

    What a single step loses here is the covariance of the next fixing, which decides the event, with all the later
    ones, which set its worth. So half of each swap's annuity is the next period's, and half is the whole strip's.
    Where the strip decides too, it is followed alone.
    """
    periods = np.eye(bonds.amounts.shape[1])[bonds.first] - bonds.amounts
    bond_values = bonds.amounts @ model.discounts[: bonds.amounts.shape[1]]
    size = deal._fixing_decides * (np.cumsum(bond_values[::-1])[::-1] / bond_values)[:, None]
    amounts, annuities = (size * each + np.cumsum(each[::-1], axis=0)[::-1] for each in (periods, bonds.amounts))
    return replace(bonds, amounts=amounts, annuities=annuities)


def _period_at_nodes(induction: Induction, layer: Layer, end: int) -> tuple[Floats, Floats]:
    """1 + δL over the period that fixes at the layer's date, and the bond of its end."""
    first, states = induction.rights.first[layer.date - 1], states_of(layer.mesh)
    growth, bond = np.empty((2, len(layer.gain)))
    for start in range(0, len(bond), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        curves = growth_at(induction.problem.curve, layer.date, first, states[:, chunk].copy())
        growth[chunk], bond[chunk] = curves[first:end].prod(axis=0), curves[end:].prod(axis=0)
    return growth, bond
