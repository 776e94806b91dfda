"""Gaussian shocks in blocks. Each block has a seed of its own, so no result depends on who computes it."""

import copy
import math
import threading
from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from driftgrid.errors import InputError
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import qmc, special

PRICING, TRAINING, OUTER, INNER, PILOT = range(5)  # independent streams of one seed

_BLOCK_NUMBERS = 1_500_000  # held for one block
_BLOCK_WORK = 100_000_000  # steps × forwards × factors × paths, which keeps an interrupt prompt
_LARGEST_BLOCK = 2048
_SCRAMBLES = 32  # at least; their spread is Sobol's standard error
_BLOCKS_PER_SCRAMBLE = 32  # at most, since a block skips the points before it
_SOBOL_DIMENSIONS = 21_201
_LOADING_SOBOL = threading.Lock()  # SciPy loads its table on first use, and a second thread may read it half loaded


@dataclass(frozen=True)
class Sampler:
    kind: str
    key: tuple[int, ...]  # the seed, and the stream
    paths: int
    block: int  # paths in a block
    group: int  # consecutive paths whose mean is one independent sample
    spot: bool = True  # whether the measure is, so that no message advises it then

    @classmethod
    def of(cls, kind: str, key: tuple[int, ...], paths: int, numbers_per_path: int, work_per_path: int) -> "Sampler":
        most = min(_BLOCK_NUMBERS / numbers_per_path, _BLOCK_WORK / work_per_path, _LARGEST_BLOCK, max(paths / 8, 512))
        block = _power_of_two_below(max(most, 8))
        group = 2 if kind == "antithetic" else 1
        if kind == "sobol":
            group = min(_power_of_two_below(paths / _SCRAMBLES), _BLOCKS_PER_SCRAMBLE * block)
            block = min(block, group)
        return cls(kind, key, math.ceil(paths / group) * group, block, group)

    @property
    def blocks(self) -> range:
        return range(math.ceil(self.paths / self.block))

    def shocks(self, block: int, times: Floats, factors: int) -> Floats:
        """Standard normals of shape (steps, factors, paths), for the steps between `times`."""
        start, steps = block * self.block, len(times) - 1
        paths = min(self.block, self.paths - start)
        if self.kind == "sobol" and steps:
            scramble, skipped = divmod(start, self.group)
            normals = _sobol_normals(_scrambled(self, scramble, steps * factors), skipped, paths)
            return _bridged(normals.reshape(steps, factors, paths), times)
        if self.kind != "antithetic":
            return self._generator(block).standard_normal((steps, factors, paths))
        half = self._generator(block).standard_normal((steps, factors, paths // 2))
        return np.stack([half, -half], axis=-1).reshape(steps, factors, paths)

    def _generator(self, index: int) -> np.random.Generator:
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.key[0], spawn_key=(*self.key[1:], index)))
        )


def _power_of_two_below(number: float) -> int:
    return 1 << (int(number).bit_length() - 1)


@lru_cache(maxsize=8)
def _scrambled(sampler: Sampler, scramble: int, dimensions: int) -> Any:
    """A Sobol sequence at its start. Its blocks share it, since scrambling can cost more than drawing one."""
    if dimensions > _SOBOL_DIMENSIONS:
        raise InputError(
            f"Steps × factors is {dimensions:,}, and Sobol points have at most {_SOBOL_DIMENSIONS:,} dimensions. "
            "Use antithetic sampling."
        )
    with _LOADING_SOBOL:
        return qmc.Sobol(dimensions, bits=30, seed=sampler._generator(scramble))


def _sobol_normals(sequence: Any, skipped: int, count: int) -> Floats:
    points = copy.deepcopy(sequence)
    if skipped:
        points.fast_forward(skipped)
    return np.asarray(special.ndtri(np.ascontiguousarray(points.random(count).T) + 2.0**-31))  # mid-cell, so never 0


def _bridged(normals: Floats, times: Floats) -> Floats:
    """Spend the first normals on the path's end, then on its middles, where Sobol's best dimensions count most."""
    steps = len(normals)
    path = np.zeros((steps + 1, *normals.shape[1:]))
    path[steps] = math.sqrt(times[-1] - times[0]) * normals[0]
    spans, used = deque([(0, steps)]), 1
    while spans:
        left, right = spans.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            share = (times[middle] - times[left]) / (times[right] - times[left])
            deviation = math.sqrt(share * (times[right] - times[middle]))
            path[middle] = (1 - share) * path[left] + share * path[right] + deviation * normals[used]
            spans += [(left, middle), (middle, right)]
            used += 1
    increments: Floats = np.diff(path, axis=0) / np.sqrt(np.diff(times))[:, None, None]
    return increments
