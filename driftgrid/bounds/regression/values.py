"""Each state's value at each stop, fitted backwards on paths that the bounds never see."""

from functools import partial
from typing import NamedTuple

import numpy as np

from driftgrid.bounds.dual import best_values
from driftgrid.bounds.regression.hinges import Frame, hinge_means
from driftgrid.bounds.regression.outlook import RATES, Outlook, Outlooks
from driftgrid.errors import InputError
from driftgrid.montecarlo.evolving.evolution import Record, joined
from driftgrid.montecarlo.evolving.sampling import TRAINING, Sampler
from driftgrid.montecarlo.policies.training import MAX_TRAINING_NUMBERS
from driftgrid.montecarlo.settings import MIN_PATHS
from driftgrid.montecarlo.statistics import refuse_overflow
from driftgrid.numerics.arrays import Flags, Floats
from driftgrid.numerics.parallel import in_order, tracked

# Along the main coordinate, in deviations: where the smooth hinges bend, and their width.
_KNOTS, _WIDTH = np.linspace(-2.8, 2.8, 8), 0.6
_SHARP = 1e-3
# The widths and offsets of the hinges at a choice's boundary, and at a level where a payment may jump.
_AT_CHOICE = ((_SHARP, 0.0), (0.15, 0.0), (0.3, -0.4), (0.3, 0.4))
_AT_LEVEL = ((_SHARP, -0.03), (_SHARP, 0.03))
_BEFORE_CHOICE = _AT_CHOICE[1:]  # one step before, when the kink is barely smoothed
_MOST_BOUNDARIES = 4  # of either kind at one date
_NEAR_SHARE, _LEAST_NEAR = 0.05, 20  # of the paths, which place a boundary
# Every fourth path has wider shocks and less weight, so that no function is left loose in the tails.
_WIDE_EVERY, _WIDE_SHOCKS, _WIDE_WEIGHT = 4, 1.8, 0.3
_PATHS_PER_FACTOR, _MOST_FACTORS = 1024, 9  # more factors leave more noise in what is fitted
_RIDGE = 1e-9
_LEAST_VARIANCE = 1e-5  # of a coordinate, over the largest. Below it, a few odd paths make most of it.


class Fit(NamedTuple):
    """Values after one move, in money at the fixing that was next at its start."""

    frame: Frame
    hinges: Floats  # as for `hinge_means`
    coefficients: Floats  # (states, functions)

    def continuation(self, placed: Outlook) -> Floats:
        """(states, paths): their deflated mean, given the curve at the move's start."""
        return placed.deflators * (self.coefficients @ hinge_means(self.hinges, placed.means, placed.covariances))

    def reached(self, placed: Outlook) -> Floats:
        return placed.deflators * (self.coefficients @ hinge_means(self.hinges, placed.ends))


def fitted_values(outlooks: Outlooks, wanted: int | None, threads: int | None) -> list[Fit]:
    """One for the move from each stop but the last."""
    contract, stops = outlooks.contract, len(outlooks.dates)
    most = MAX_TRAINING_NUMBERS // (stops * (RATES + 2) ** 2 + 8 * contract.states)
    paths = int(wanted or min(_PATHS_PER_FACTOR * (1 + min(outlooks.factors, _MOST_FACTORS)), max(most, MIN_PATHS)))
    if paths > most:
        raise InputError(f"training_paths is {paths:,}, and this deal has memory for {most:,}. Pass fewer.")
    sampler = outlooks.sampler(TRAINING, paths)
    blocks = list(in_order("Simulating", partial(_observed, outlooks, sampler), sampler.blocks, threads))
    record, wide = joined([each[0] for each in blocks]), np.concatenate([each[1] for each in blocks])
    fits, continuation, coming = [], np.zeros((contract.states, paths)), np.zeros((0, paths))
    for stop in tracked("Fitting values", range(stops - 1, 0, -1), stops - 1):
        outlook = Outlook._make(np.concatenate(each, -1) for each in zip(*(b[2].pop() for b in blocks), strict=True))
        values, choices, levels = continuation, np.zeros((0, paths)), np.zeros((0, paths))
        if (date := outlooks.dates[stop]) >= 0:
            values, choices = best_values(contract, date, record, stop, continuation)
            if contract.events.levels.size:
                levels = 1 - record.bonds[stop] * contract.events.levels[date, :, None]
        units = np.maximum(outlook.deflators, 1e-100)
        targets = refuse_overflow(values / units)
        frame = _frame(refuse_overflow(outlook.ends)[:, ~wide], targets[:, ~wide])
        placed = frame.place(outlook)
        ends = placed.ends
        planes = _boundaries(ends, choices / units if date >= 0 else coming)
        kinks = _hinges_on(planes, _AT_CHOICE if date >= 0 else _BEFORE_CHOICE)
        hinges = np.vstack([_smooth_hinges(), *kinks, *_hinges_on(_boundaries(ends, levels), _AT_LEVEL)])
        weights = units * np.where(wide, _WIDE_WEIGHT, 1.0)
        fits.append(Fit(frame, hinges, _least_squares(hinge_means(hinges, ends), targets, weights)))
        continuation = fits[-1].continuation(placed)
        coming = (planes[:, :1] + planes[:, 1:] @ placed.means)[: len(planes) * (date >= 0)]
    return fits[::-1]


def _observed(outlooks: Outlooks, sampler: Sampler, block: int) -> tuple[Record, Flags, list[Outlook]]:
    """Paths without their curves, which of them are wide, and each move's outlook."""
    shocks, none = outlooks.simulator.shocks(sampler, block), np.zeros((0, 0))
    wide = np.arange(shocks.shape[2]) % _WIDE_EVERY == 0
    shocks[..., wide] *= _WIDE_SHOCKS
    record = outlooks.simulator.run(shocks, curves=True)
    if (overflowed := ~np.isfinite(record.final).all(axis=0)).any():  # any path can train, so a calm one stands in
        shocks[..., overflowed] = 0.0
        record = outlooks.simulator.run(shocks, curves=True)
    with np.errstate(all="ignore"):
        moves = [outlooks.after(stop, record, shocks) for stop in range(len(outlooks.dates) - 1)]
    return record._replace(accrued=none, scales=none, final=none), wide, moves


def _frame(rates: Floats, values: Floats) -> Frame:
    """The main axis is the one on which the states' values regress. The others are the rest's principal components."""
    centre, covariance, axes = rates.mean(axis=1, keepdims=True), np.cov(rates), np.zeros((RATES, RATES))
    if (size := np.linalg.norm(covariance, 2)) > 1e-20:
        # Rates that nearly coincide would take large slopes of opposite signs.
        slopes = np.linalg.solve(covariance + 1e-4 * size * np.eye(RATES), (rates - centre) @ values.T)
        main = slopes @ np.linalg.svd(covariance @ slopes, full_matrices=False)[2][0]
        main = main if main @ covariance @ main > 0 else covariance[covariance.diagonal().argmax()]
        axes[0] = main / np.sqrt(main @ covariance @ main)
        rest = np.eye(RATES) - np.outer(covariance @ axes[0], axes[0])
        variances, vectors = (part[..., :0:-1] for part in np.linalg.eigh(rest @ covariance @ rest.T))
        axes[1:] = vectors.T @ rest / np.sqrt(np.where(variances > _LEAST_VARIANCE * size, variances, np.inf))[:, None]
    return Frame(centre, axes)


def _smooth_hinges() -> Floats:
    """A constant, and one hinge that faces backwards, let the sum take any line in the tails."""
    rows = [(_SHARP, 1.0, 0.0), (_WIDTH, _KNOTS[0], -1.0), *((_WIDTH, -knot, 1.0) for knot in _KNOTS)]
    return np.pad(rows, [(0, 0), (0, RATES - 1)])


def _hinges_on(planes: Floats, shapes: tuple[tuple[float, float], ...]) -> list[Floats]:
    return [np.array([width, plane[0] + offset, *plane[1:]]) for plane in planes for width, offset in shapes]


def _boundaries(points: Floats, gaps: Floats) -> Floats:
    """Rows of b and a unit a, with a · z + b = 0 where a row of `gaps` changes sign, as the nearest paths place it."""
    crossing = np.flatnonzero(np.minimum((gaps > 0).sum(axis=1), (gaps < 0).sum(axis=1)) >= _LEAST_NEAR)
    near, rows = max(int(_NEAR_SHARE * points.shape[1]), 2 * _LEAST_NEAR), []
    for gap in gaps[crossing[:: 1 + len(crossing) // (_MOST_BOUNDARIES + 1)]]:
        nearest = np.argpartition(np.abs(gap), near)[:near]
        nearest = nearest[np.isfinite(gap[nearest])]
        plane = np.linalg.lstsq(np.vstack([np.ones(len(nearest)), points[:, nearest]]).T, gap[nearest], rcond=1e-6)[0]
        if (steepness := np.linalg.norm(plane[1:])) > 0:
            rows.append(plane / steepness)
    return np.reshape(rows, (-1, 1 + len(points)))


def _least_squares(functions: Floats, targets: Floats, weights: Floats) -> Floats:
    functions *= weights
    normal = functions @ functions.T + _RIDGE * (weights @ weights) * np.eye(len(functions))
    return np.asarray(np.linalg.solve(normal, functions @ (targets * weights).T).T, np.float64)
