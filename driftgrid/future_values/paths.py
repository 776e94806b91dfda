"""A deal's tables along paths. Arrays of paths are (exposure dates, paths)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftgrid.contract.events import CHOSEN, ENDED, EXERCISED, USUAL
from driftgrid.contract.holdings import ALWAYS
from driftgrid.contract.payoff import outcome_at, row_of
from driftgrid.future_values.bonds import LOWEST, NODES, SPACING
from driftgrid.future_values.tables import DAY, EVENT, FROM, KIND, MOMENT, NUMBER, RECORD, TO, Tables
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import by_reference, inlined, kernel, lean
from driftgrid.numerics.deferred import qmc
from driftgrid.numerics.elementary import exp
from driftgrid.numerics.lanes import WIDTH, load, store
from driftgrid.numerics.normal import normal_quantile

SAMPLES = 8  # independent shifts of one set of Sobol points. Their spread is the standard error.
BLOCK = 256  # paths that go through the dates together, so that their state stays in the cache
_BITS = 30
_SPARE = 4099  # more of `Shocks.between` than there are paths, so that each day reads its own


class Shocks(NamedTuple):
    steps: NDArray[np.float32]  # (exposure dates - 1, paths)
    between: Floats  # for Brownian bridges to the days between exposure dates


class _Paths(NamedTuple):
    """A block's state."""

    x: Floats
    ahead: Floats  # X at the next exposure date
    ratios: Floats  # the likelihood ratio until then
    cells: Integers  # where X lies among the nodes
    shares: Floats
    states: Integers
    calls: Integers  # the one that was used, counted from 1, or 0
    claims: Floats  # (maturities, paths)
    values: Floats


def shocks_for(dates: Floats, paths: int, seed: int) -> Shocks:
    """`dates` are evenly spaced. `paths` is a power of two, and at least SAMPLES blocks."""
    generator, count = np.random.default_rng(seed), paths // SAMPLES
    points = (qmc.Sobol(len(dates) - 1, bits=_BITS, seed=generator).random(count).T * 2**_BITS).astype(
        np.int64, order="C"
    )
    steps = np.empty((len(points), paths), np.float32)
    # The principal components of a Brownian path on even dates, so that Sobol's best dimensions count most.
    odd = 2 * np.arange(len(points)) + 1
    components = (np.cos(np.outer(odd, odd) * np.pi / (2 * odd[-1] + 4)) * 2 / math.sqrt(odd[-1] + 2)).astype(
        np.float32
    )
    for sample in range(SAMPLES):
        normals = _shifted_normals(points, generator.integers(2**_BITS, size=len(points)))
        steps[:, sample * count : (sample + 1) * count] = components @ normals.astype(np.float32)
    return Shocks(steps, generator.standard_normal(paths + _SPARE))


@kernel
def _shifted_normals(points: Integers, shifts: Integers) -> Floats:
    normals = np.empty(points.shape)
    for step in range(len(points)):
        for n in range(points.shape[1]):
            normals[step, n] = ((points[step, n] ^ shifts[step]) + 0.5) / 2**_BITS
        for n in range(0, points.shape[1], WIDTH):
            store(normal_quantile(load(normals, step, n)), normals, step, n)
    return normals


@kernel
def add_values(tables: Tables, shocks: Shocks, discounted: Floats, money: NDArray[np.float32]) -> Floats:
    """Add the deal's values after today. Returns (2, exposure dates): their mean, and that of the cash since the date
    before.
    """
    t, count, means = by_reference(tables), discounted.shape[1], np.zeros((2, len(tables.records)))
    x, ahead, ratios = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    cells, states, calls = np.empty(BLOCK, np.int64), np.empty(BLOCK, np.int64), np.empty(BLOCK, np.int64)
    claims = np.zeros((t.claims.shape[1], BLOCK))
    paths = _Paths(x, ahead, ratios, cells, np.empty(BLOCK), states, calls, claims, np.empty(BLOCK))
    for start in range(0, count, BLOCK):
        x[:], ahead[:], ratios[:], states[:], calls[:] = 0.0, 0.0, 1.0, 0, 0
        date = moment = 0
        _place(paths, x, 0.0)
        for point in range(len(t.points)):
            if t.points[point, MOMENT] > moment:
                noise = shocks.between[start + t.points[point, DAY] * 37 % _SPARE :]
                _bridge(
                    paths,
                    t.variances[moment],
                    t.variances[t.points[point, MOMENT]],
                    t.variances[t.records[date]],
                    noise,
                )
                moment = t.points[point, MOMENT]
            if t.points[point, KIND] == EVENT:
                _settle(t, point, paths)
            elif t.points[point, KIND] != RECORD:
                _fix(t, point, paths)
            else:
                if date:
                    means[1, date] += _value(t, point, paths) / count
                    means[0, date] += (
                        _record(t.bonds[moment, -1], paths, discounted[date, start:], money[date, start:]) / count
                    )
                date += 1
                if date < len(t.records):
                    _step(t, date, shocks.steps[date - 1, start:], paths)
    return means


@inlined
def _at(table: Floats, paths: _Paths, n: int) -> float:
    low = table[paths.cells[n]]
    return float(low + paths.shares[n] * (table[paths.cells[n] + 1] - low))


@lean
def _place(paths: _Paths, x: Floats, variance: float) -> None:
    scale = 1 / (SPACING * math.sqrt(variance)) if variance else 0.0
    for n in range(BLOCK):
        position = min(max(scale * x[n] - LOWEST / SPACING, 0.0), NODES - 1.001)
        paths.cells[n] = int(position)
        paths.shares[n] = position - int(position)


@lean
def _step(t: Tables, date: int, normals: NDArray[np.float32], paths: _Paths) -> None:
    """Draw X at an exposure date from the one before. The drift is the slope of the logarithm of that date's cash."""
    variance, drifts = t.variances[t.records[date]], t.drifts[date]
    deviation = math.sqrt(max(variance - t.variances[t.records[date - 1]], 0.0))
    _place(paths, paths.x, variance)
    for n in range(BLOCK):
        paths.values[n] = _at(drifts, paths, n)
    for n in range(BLOCK):
        drift = paths.values[n]
        paths.ahead[n] = paths.x[n] + deviation * (drift + normals[n])
        paths.ratios[n] *= exp(-drift * (normals[n] + drift / 2))


@lean
def _bridge(paths: _Paths, before: float, variance: float, at_the_end: float, noise: Floats) -> None:
    share = min((variance - before) / (at_the_end - before), 1.0) if at_the_end > before else 1.0
    deviation = math.sqrt(max(share * (at_the_end - variance), 0.0))
    for n in range(BLOCK):
        paths.x[n] += share * (paths.ahead[n] - paths.x[n]) + deviation * noise[n]
    _place(paths, paths.x, variance)


@lean
def _fix(t: Tables, point: int, paths: _Paths) -> None:
    number, start, end = t.points[point, NUMBER], t.points[point, FROM], t.points[point, TO]
    amount, first, last = t.resets[0, number], t.resets[1, number], t.resets[2, number]
    opening, closing = t.bonds[t.points[point, MOMENT], start], t.bonds[t.points[point, MOMENT], end]
    for n in range(BLOCK):
        if first == ALWAYS or first < paths.calls[n] <= last + 1:
            paths.claims[start, n] -= amount
            paths.claims[end, n] += amount * _at(opening, paths, n) / _at(closing, paths, n)


@lean
def _settle(t: Tables, point: int, paths: _Paths) -> None:
    date, start, end = t.points[point, NUMBER], t.points[point, FROM], t.points[point, TO]
    opening, closing = t.bonds[t.points[point, MOMENT], start], t.bonds[t.points[point, MOMENT], end]
    events, row, later, swaps = t.events, row_of(t.events, date), t.continuation[t.slices[point]], t.swaps[date, 0]
    for n in range(BLOCK):
        state = paths.states[n]
        if state == ENDED:
            continue
        first, bond, swap = _at(opening, paths, n), _at(closing, paths, n), _at(swaps, paths, n)
        value, after = outcome_at(events, row, state, USUAL, first / bond, bond, swap)
        outcome = int(USUAL)
        chooser = events.choosers[row, state]
        if chooser:
            chosen, instead = outcome_at(events, row, state, CHOSEN, first / bond, bond, swap)
            if chooser * (chosen + _at(later[instead], paths, n) - value - _at(later[after], paths, n)) > 0:
                value, after, outcome = chosen, instead, CHOSEN
        paths.states[n], at_end = after, 0.0
        if events.following[row, state, outcome, 0] == EXERCISED and t.delivers:
            paths.calls[n] = date + 1  # and what a window's lead adds to the swap is paid at once
            paths.claims[start, n] += t.position * (swap - _at(t.swaps[date, 1], paths, n)) / first
        elif value or t.at_start[date, state, outcome]:
            if events.following[row, state, outcome, 0] != EXERCISED:
                at_end = outcome_at(t.as_paid, row, state, outcome, first / bond, bond, swap)[0]
                at_end -= t.at_start[date, state, outcome] * first
            paths.claims[start, n] += t.position * (value - at_end) / first
            paths.claims[end, n] += t.position * at_end / bond


@lean
def _value(t: Tables, point: int, paths: _Paths) -> float:
    """Set `values`, and return the sum of the cash paid since the date before."""
    date, moment, cash = t.points[point, NUMBER], t.points[point, MOMENT], 0.0
    held, paid, later = t.held[date], t.paid[date], t.continuation[t.slices[point]]
    for n in range(BLOCK):
        paths.values[n] = _at(held[paths.calls[n]], paths, n) + t.position * _at(later[paths.states[n]], paths, n)
        cash += paths.ratios[n] * _at(paid[paths.calls[n]], paths, n)
    for m in range(t.claims.shape[1]):
        if t.claims[0, m] < point and t.claims[1, m] >= date:
            bond, claims = t.bonds[moment, m], paths.claims[m]
            if t.claims[1, m] > date:
                for n in range(BLOCK):
                    paths.values[n] += claims[n] * _at(bond, paths, n)
            else:
                for n in range(BLOCK):
                    cash, claims[n] = cash + paths.ratios[n] * claims[n] * _at(bond, paths, n), 0.0
    return cash


@lean
def _record(cash: Floats, paths: _Paths, discounted: Floats, money: NDArray[np.float32]) -> float:
    total = 0.0
    for n in range(BLOCK):
        total += paths.ratios[n] * paths.values[n]
        discounted[n] += paths.ratios[n] * paths.values[n]
        money[n] += paths.values[n] / _at(cash, paths, n)
    return total
