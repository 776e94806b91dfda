"""Importance sampling: more paths where the fitted values hedge worst, such as in the money of a far option.

A share p of the paths is plain. The rest add the shifts μ, (steps,), to the first factor's shocks z. The mixture's
density over the true one is q = p + (1 - p) exp(μ · z - ½ μ · μ), and a sample s counts as centre + (s - centre)/q.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from driftgrid.bounds.regression.outlook import Outlooks
from driftgrid.bounds.regression.samples import fitted_samples
from driftgrid.bounds.regression.values import Fit
from driftgrid.montecarlo.evolving.sampling import PILOT, Sampler
from driftgrid.montecarlo.statistics import refuse_overflow
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.parallel import in_order

_PILOT_PATHS = 1024  # enough to fit the shifts' few coefficients
_DEGREE = 3  # of the shifts as a polynomial in time, since each step's own estimate is mostly noise
_PLAIN_BELOW, _PLAIN_SHARE = -1.0, 0.15865525393145707  # a normal number, and the chance of one below it


class ImportanceShifts(NamedTuple):
    """A mixture of shifted paths and plain ones. The plain ones keep every weight under 7, however poor the shifts."""

    shifts: Floats  # (steps,): on the first factor's shocks
    centre: float  # near the price. Only a sample's distance from it is weighted.


def importance_for(outlooks: Outlooks, fits: list[Fit], threads: int | None) -> ImportanceShifts:
    """The best density is the true one times the size of a sample's error. The shifts give a pilot run's mean of it."""
    sampler, times = outlooks.sampler(PILOT, _PILOT_PATHS), outlooks.simulator.times
    blocks = in_order("Simulating", partial(_pilot, outlooks, fits, sampler), sampler.blocks, threads)
    samples, shocks = (np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True))
    centre = float(np.median(refuse_overflow(samples)))
    errors = np.abs(samples - centre)
    shapes = np.sqrt(np.diff(times))[:, None] * np.vander(times[1:] / times[-1], _DEGREE + 1)
    means = shocks @ errors / max(errors.sum(), 1e-300)
    return ImportanceShifts(shapes @ np.linalg.lstsq(shapes, means, rcond=None)[0], centre)


def _pilot(outlooks: Outlooks, fits: list[Fit], sampler: Sampler, block: int) -> tuple[Floats, Floats]:
    shocks = outlooks.simulator.shocks(sampler, block)
    with np.errstate(all="ignore"):
        return fitted_samples(outlooks, fits, shocks)[0], shocks[:, 0].copy()


def weighted_samples(
    outlooks: Outlooks, fits: list[Fit], importance: ImportanceShifts, sampler: Sampler, block: int
) -> Floats:
    """With the means of `fitted_samples`. One more factor is drawn, to choose the paths that are shifted."""
    simulator, (shifts, centre) = outlooks.simulator, importance
    draws = sampler.shocks(block, simulator.times, simulator.factors + 1)
    shocks = draws[:, :-1].copy()
    shocks[:, 0] += np.outer(shifts, draws[0, -1] > _PLAIN_BELOW)
    densities = _PLAIN_SHARE + (1 - _PLAIN_SHARE) * np.exp(shifts @ shocks[:, 0] - shifts @ shifts / 2)
    with np.errstate(all="ignore"):
        samples: Floats = centre + (fitted_samples(outlooks, fits, shocks) - centre) / densities
    return samples
