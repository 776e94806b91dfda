"""σ(t): the part of a separable volatility that depends on time alone."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only
from driftgrid.numerics.compiler import inner, kernel
from driftgrid.numerics.linear import count_below

MAX_MEAN_REVERSION = 2.0
_MAX_EXPONENT = 120.0  # of |κ| T, so that squared variances stay within floating point
_ROUNDING = 1e-9  # years
_NO_STEPS = np.zeros(1), np.ones(1)


@dataclass(frozen=True, eq=False)
class TimeProfile:
    """σ_f(t) = level(t) exp(κ_f t), where the level is constant between `starts`."""

    mean_reversion: Floats  # (factors,)
    starts: Floats | None  # (pieces,), from 0; None for a level of 1 throughout
    levels: Floats | None  # (pieces,)

    @classmethod
    def checked(
        cls,
        factors: int,
        horizon: float,
        mean_reversion: ArrayLike,
        step_times: ArrayLike | None,
        step_levels: ArrayLike | None,
    ) -> "TimeProfile":
        given = checks.decimals(
            "mean_reversion", checks.array("mean_reversion", mean_reversion, (0, 1)), MAX_MEAN_REVERSION
        )
        kappa = read_only(checks.one_each("mean_reversion", given, factors, "factor"))
        strongest = max(kappa.tolist(), key=abs)
        if abs(strongest) * horizon > _MAX_EXPONENT:
            raise InputError(
                f"mean_reversion is {strongest:g}, and over {horizon:g} years its size is limited to "
                f"{_MAX_EXPONENT / horizon:.3g}. Pass a smaller one; 3% is 0.03."
            )
        if step_times is None and step_levels is None:
            return cls(kappa, None, None)
        if step_times is None or step_levels is None:
            raise InputError("Only one of step_times and step_levels was given. Pass both, or neither.")
        times = checks.times("step_times", step_times)
        levels = checks.not_negative("step_levels", checks.array("step_levels", step_levels))
        if len(levels) != len(times) + 1:
            raise InputError(
                f"step_levels has {len(levels)} entries for {len(times)} step_times. Pass {len(times) + 1}: "
                "the level before the first step, and the level after each."
            )
        if times[0] == 0:
            raise InputError("step_times[0] is 0, so step_levels[0] would never apply. Remove both.")
        return cls(kappa, read_only(np.append(0.0, times)), read_only(levels))

    def sigma(self, times: Floats) -> Floats:
        """σ_f(t), with shape (times, factors)."""
        growth: Floats = np.exp(times[:, None] * self.mean_reversion)
        if self.starts is None or self.levels is None:
            return growth
        return self.levels[np.searchsorted(self.starts, times, side="right") - 1, None] * growth

    def variance(self, times: Floats) -> Floats:
        """Σ_f²(t) = ∫ σ_f² ds from 0 to t, with shape (times, factors)."""
        starts, levels = _NO_STEPS if self.starts is None or self.levels is None else (self.starts, self.levels)
        # Copies are all of one type to the compiler.
        return _variances(self.mean_reversion.copy(), starts.copy(), levels.copy(), times.astype(np.float64))


def quiet_until(mean_reversion: Floats, starts: Floats, levels: Floats) -> TimeProfile:
    """With no volatility before the first of `starts`."""
    return TimeProfile(mean_reversion, *(read_only(np.concatenate(([0.0], each))) for each in (starts, levels)))


@kernel
def _variances(kappas: Floats, starts: Floats, levels: Floats, times: Floats) -> Floats:
    variances, rates, at_starts = np.empty((len(times), len(kappas))), np.empty(len(starts)), np.zeros(len(starts))
    for f in range(len(kappas)):
        kappa, known = kappas[f], 0
        rates[0] = levels[0] ** 2
        for i in range(len(times)):
            piece = max(count_below(starts, times[i]) - 1, 0)
            while known < piece:  # and no further, since a later piece may overflow
                whole = rates[known] * _unit_variance(kappa, starts[known + 1] - starts[known])
                known += 1
                at_starts[known] = at_starts[known - 1] + whole
                rates[known] = (levels[known] * math.exp(kappa * starts[known])) ** 2
            elapsed = times[i] - starts[piece]
            if at_starts[piece] == 0 and piece and elapsed < _ROUNDING:  # a mesh that small would be all rounding
                elapsed = 0.0
            variances[i, f] = at_starts[piece] + rates[piece] * _unit_variance(kappa, elapsed)
    return variances


@inner
def _unit_variance(kappa: float, time: float) -> float:
    return math.expm1(2 * kappa * time) / (2 * kappa) if abs(kappa) > 1e-100 else time
