"""A gradient by bucket, from a few repricings and a cheap estimate of its shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from driftgrid.market.curve import Curve, pillars_of, with_log_shifts
from driftgrid.numerics.arrays import Floats


def hats(times: Floats, count: int) -> Floats:
    """(moves, times): smooth moves that add up to a parallel one. Few times get a move each."""
    if len(times) <= count:
        return np.eye(len(times))
    # Closer together early on, where a Bermudan's risk changes fastest.
    knots = times[np.unique((np.linspace(0, 1, count) ** 1.3 * (len(times) - 1)).round().astype(int))]
    return np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))])


def corrected(
    estimate: Floats, moves: Floats, scales: Floats, slope: Callable[[Floats], float], total: float | None
) -> Floats:
    """The estimate, plus `scales` times the blend of `moves` that makes it agree with the true `slope` along each.

    The moves add up to a parallel one. If its slope is known, as `total`, the last move needs no repricing.
    """
    slopes = [slope(move) for move in (moves if total is None else moves[:-1])]
    misses = np.array(slopes if total is None else [*slopes, total - sum(slopes)]) - moves @ estimate
    gradient: Floats = estimate + scales * (np.linalg.lstsq(moves * scales @ moves.T, misses, rcond=None)[0] @ moves)
    return gradient


def adding_up_to(total: float, parts: Floats) -> Floats:
    """Share out what finite differences have left between the buckets and the parallel figure."""
    sizes = np.abs(parts)
    return parts + (total - parts.sum()) * sizes / sizes.sum() if sizes.any() else parts


@dataclass(frozen=True, eq=False)
class CurveBuckets:
    """Forward rates between knots: the curve's pillars up to the deal's end, or the deal's dates if fewer."""

    curve: Curve
    pillars: Floats
    knots: Floats  # from 0
    end: float

    @classmethod
    def of(cls, curve: Curve, dates: Floats) -> "CurveBuckets":
        pillars = pillars_of(curve)
        used = pillars[: np.searchsorted(pillars, dates[-1]) + 1]
        return cls(curve, pillars, np.union1d(0.0, used if len(used) <= len(dates) else dates), float(dates[-1]))

    @property
    def lengths(self) -> Floats:
        """Of the part of each bucket before the deal's end."""
        return np.diff(np.append(self.knots[:-1], self.end))

    def moved(self, forwards: Floats) -> Curve:
        return with_log_shifts(self.curve, self.knots, -np.append(0.0, np.cumsum(forwards * np.diff(self.knots))))

    def by_pillar(self, gradient: Floats) -> Floats:
        """From the gradient in the buckets' forwards to that in the pillars' zero rates."""
        per_year = gradient / np.diff(self.knots)
        at_knots = per_year - np.append(per_year[1:], 0.0)  # in minus the log discount factor
        times = np.append(0.0, self.pillars)
        upper = np.searchsorted(times, self.knots[1:]).clip(1, len(times) - 1)
        share = (self.knots[1:] - times[upper - 1]) / (times[upper] - times[upper - 1])
        spread = np.bincount(upper, share * at_knots, len(times)) + np.bincount(
            upper - 1, (1 - share) * at_knots, len(times)
        )
        deltas: Floats = (times * spread)[1:]
        return deltas
