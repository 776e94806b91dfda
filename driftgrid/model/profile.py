"""σ(t): the part of a separable volatility that depends on time alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only

MAX_MEAN_REVERSION = 2.0
_MAX_EXPONENT = 120.0  # of |κ| T, so that squared variances stay within floating point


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
        if self.starts is None or self.levels is None:
            return self._unit_variance(times)
        starts = self.starts[: max(1, int(np.searchsorted(self.starts, times.max())))]
        rates = self.sigma(starts) ** 2
        whole_pieces = rates[:-1] * self._unit_variance(np.diff(starts))
        at_starts = np.vstack([np.zeros_like(self.mean_reversion), np.cumsum(whole_pieces, axis=0)])
        piece = np.searchsorted(starts, times, side="right") - 1
        variance: Floats = at_starts[piece] + rates[piece] * self._unit_variance(times - starts[piece])
        return variance

    def _unit_variance(self, times: Floats) -> Floats:
        variance = np.empty((len(times), len(self.mean_reversion)))
        for factor, kappa in enumerate(self.mean_reversion.tolist()):
            variance[:, factor] = np.expm1(2 * kappa * times) / (2 * kappa) if abs(kappa) > 1e-100 else times
        return variance
