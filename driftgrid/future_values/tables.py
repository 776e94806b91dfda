"""A deal as tables over X, at the points in time at which a path must stop.

At an EVENT the contract pays or chooses, at a RESET a floating coupon fixes, and at a RECORD the value is read. What
an event or a reset leaves to be paid later is a path's *claim* on the bond of that maturity. Values are in today's
money: terminal bonds, times today's price of one.
"""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import Events
from driftgrid.contract.holdings import AMOUNT, END, FIRST_CALL, LAST_CALL, START, Holdings
from driftgrid.future_values.bonds import LOWEST, NODES, SPACING, bonds_at, clock_for, fixing_times
from driftgrid.grid.mesh import POINT, Axis, Mesh
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.grid.transition import expectation
from driftgrid.market.plane import sums
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel

EVENT, RESET, RECORD = range(3)
# The columns of `Tables.points`. A point's NUMBER is its contract date, its reset or its exposure date. A claim that it
# makes starts and ends at two maturities.
KIND, NUMBER, MOMENT, DAY, FROM, TO = range(6)
_SAME_DAY = 1e-4  # years. What happens so soon after an exposure date counts as on it.
_STEEPEST = 1.0  # the most that a step's drift may be, in its standard deviations. Any drift is corrected for.


class Tables(NamedTuple):
    points: Integers  # (points, 6), in order
    variances: Floats  # (moments,): X's on the paths, at each distinct time
    records: Integers  # (exposure dates,): their moments
    bonds: Floats  # (moments, maturities + 1, nodes): see `bonds_at`
    drifts: Floats  # (exposure dates, nodes): of the step to each, in its standard deviations
    held: Floats  # (exposure dates, 1 + calls, nodes): the known flows to come, by the call that was used
    paid: Floats  # likewise, those since the date before
    continuation: Floats  # (grid's dates + 1, states + 1, nodes). The last are zeros.
    slices: Integers  # (points,): into `continuation`
    swaps: Floats  # (contract dates, 2, nodes): as the contract has them, and as they are paid
    at_start: Floats  # (contract dates, states, outcomes): the part of what is paid that is due as the period starts
    resets: Floats  # (3, resets): the amount, and the first and last call that deliver it
    claims: Integers  # (2, maturities): the first point that makes each, and the exposure date by which it is paid
    events: Events
    as_paid: Events
    position: float
    delivers: bool  # whether exercise delivers the swap itself, rather than its value


def tables_for(contract: Contract, holdings: Holdings, model: LiborMarketModel, grid: Grid, dates: Floats) -> Tables:
    """`dates` run from today until the deal has made its last payment."""
    surface = Surface(contract, model, grid, stops=_stops(contract.times, dates)) if len(contract) else None
    periods = len(surface.problem.curve.loadings) if surface else model.tenor.periods
    as_paid, resets = (holdings.as_paid or contract).on(model.tenor), holdings.resets
    tenor = contract.tenor.times if surface else np.zeros(0)
    maturities = _distinct(np.concatenate([tenor, holdings.times, resets[START], resets[END]]))
    own = maturities.searchsorted(tenor - 2 * SAME_TIME)
    ends = np.concatenate([tenor[contract.first], resets[START], tenor[contract.period_ends], resets[END]])
    times, points = _points(
        contract.times,
        fixing_times(model, resets[START]),
        dates,
        maturities.searchsorted(ends - 2 * SAME_TIME).reshape(2, -1),
    )
    records, is_event = points[points[:, KIND] == RECORD, MOMENT], points[:, KIND] == EVENT
    earliest = dates[(dates.searchsorted(times) - 1).clip(0)] - _SAME_DAY
    bonds = bonds_at(model, periods, grid.drift, times, maturities, earliest) * model.discounts[periods]
    variances = clock_for(model, times, maturities, bonds)

    amounts, delivers = (
        np.zeros((1 + len(contract), len(maturities))),
        contract.exercised_once and not holdings.settles_in_cash,
    )
    delivered = np.zeros((len(contract), 2, len(maturities)))
    delivered[:, 0, own], delivered[:, 1, own] = (each.amounts[:, : len(own)] for each in (contract, as_paid))
    swaps = delivered @ bonds[points[is_event, MOMENT], :-1]
    amounts[1:, own] = contract.position * as_paid.amounts[:, : len(own)]
    amounts = amounts[: None if delivers else 1] + sums(
        maturities.searchsorted(holdings.times - 2 * SAME_TIME), holdings.amounts, len(maturities)
    )
    paid_by = dates.searchsorted(maturities - _SAME_DAY).clip(1)
    slopes = np.gradient(np.log(bonds[records, -1]), SPACING, axis=1)
    steps = np.sqrt(np.diff(variances[records], prepend=0.0) / variances[records].clip(1e-300))
    bonds = _unbiased(bonds)
    held, paid = _known_flows(amounts, bonds, records, paid_by, dates.searchsorted(contract.times - _SAME_DAY))

    first_points = np.full(len(maturities), len(points))
    claiming = np.flatnonzero(points[:, KIND] != RECORD)
    np.minimum.at(first_points, points[claiming, FROM:].ravel(), claiming.repeat(2))
    continuation, slices = _continuation(surface, contract.states, times[points[:, MOMENT]], points)
    return Tables(
        points,
        variances,
        records,
        bonds,
        (steps[:, None] * slopes).clip(-_STEEPEST, _STEEPEST),
        held,
        paid,
        _unbiased(continuation),
        slices,
        _unbiased(swaps),
        as_paid.fixings.payments.lines[..., 0, 2].copy()
        if as_paid.fixings
        else np.zeros((len(contract), contract.states, 2)),
        resets[[AMOUNT, FIRST_CALL, LAST_CALL]],
        np.array([first_points, paid_by]),
        contract.events,
        as_paid.events if holdings.as_paid else contract.events,
        float(contract.position),
        delivers,
    )


def _distinct(times: Floats) -> Floats:
    times = np.sort(times)
    return times[np.diff(times, prepend=-1.0) > 2 * SAME_TIME]


def _stops(events: Floats, dates: Floats) -> Floats:
    """The grid's dates."""
    between = dates[(dates > 0) & (dates < events[-1])]
    nearest = events.searchsorted(between - _SAME_DAY)
    return np.sort(np.concatenate([events, between[events[nearest] > between + _SAME_DAY]]))


def _points(events: Floats, resets: Floats, dates: Floats, maturities: Integers) -> tuple[Floats, Integers]:
    """The distinct times, and `Tables.points`. On one day, events come first and the record last."""
    counts, early = (len(events), len(resets), len(dates)), np.concatenate([events, resets])
    following = dates[dates.searchsorted(early - _SAME_DAY)]
    times = np.concatenate([np.where(following < early + _SAME_DAY, following, early), dates])
    moments, numbers = np.unique(times, return_inverse=True)
    columns = [np.repeat([EVENT, RESET, RECORD], counts), np.concatenate(list(map(np.arange, counts))), numbers]
    points = np.column_stack([*columns, np.rint(365 * times), np.pad(maturities, [(0, 0), (0, len(dates))]).T])
    return moments, points[np.argsort(times, kind="stable")].astype(np.int64)


def _continuation(surface: Surface | None, states: int, times: Floats, points: Integers) -> tuple[Floats, Integers]:
    if surface is None:
        return np.zeros((1, states + 1, NODES)), np.zeros(len(points), np.int64)
    problem = surface.problem
    tables = np.zeros((len(problem.times) + 1, states + 1, NODES))
    for each in surface.slices():
        tables[each.date] = _at_the_scores(
            each.continuation[: states + 1], each.mesh, problem.curve.variances.item(each.date)
        )
    slices = problem.times.searchsorted(times + _SAME_DAY) - 1
    slices[times > problem.times[-1] + _SAME_DAY] = len(problem.times)
    slices[points[:, KIND] == EVENT] = np.flatnonzero(problem.eventful)
    return problem.discount * tables, slices


@kernel
def _at_the_scores(values: Floats, mesh: Mesh, variance: float) -> Floats:
    axis = Axis(SPACING * variance**0.5, round(LOWEST / SPACING), NODES)
    return expectation(values, mesh, (axis, POINT), (variance, 0.0), (0.0, 0.0))


@kernel
def _known_flows(amounts: Floats, bonds: Floats, records: Integers, paid_by: Integers, calls_by: Integers) -> Floats:
    """`Tables.held` and `paid`. No path has used a call before its date."""
    tables = np.zeros((2, len(records), len(amounts), NODES))
    for date in range(len(records)):
        for row in range(len(amounts)):
            for m in range(len(paid_by) if row == 0 or calls_by[row - 1] <= date else 0):
                if paid_by[m] >= date and amounts[row, m]:
                    table, bond = tables[int(paid_by[m] == date), date, row], bonds[records[date], m]
                    for n in range(NODES):
                        table[n] += amounts[row, m] * bond[n]
    return tables


def _unbiased(tables: Floats) -> Floats:
    """Paths read straight lines between nodes, whose mean lies above a curve by a twelfth of its second difference."""
    tables[..., 1:-1] -= np.diff(tables, 2) / 12
    return tables
