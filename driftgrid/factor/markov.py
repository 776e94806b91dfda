"""The Markov factor, for users who want the forwards on the grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.factor.drift import DRIFTS
from driftgrid.factor.forward_map import forward_map, growth_at
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import LiborMarketModel, separable_volatility, with_forwards
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MarkovFactor:
    """X(t) = ∫ σ(s) dW(s) under the terminal measure, and the forwards that one step of `drift` assigns to it."""

    model: LiborMarketModel
    drift: str

    def __init__(self, model: LiborMarketModel, *, drift: str = "bridge") -> None:
        separable_volatility(with_forwards(model, "MarkovFactor"))
        object.__setattr__(self, "model", model)
        object.__setattr__(self, "drift", checks.choice("drift", drift, DRIFTS))

    def variance(self, time: float) -> Floats:
        """Σ²(t), one per factor. The factors are independent, Gaussian and centred."""
        variance: Floats = separable_volatility(self.model).profile.variance(self._checked(time))[0]
        return variance

    def forwards(self, time: float, state: ArrayLike) -> Floats:
        """The forwards that fix at `time` or later, given X(time) = state.

        In one factor `state` has any shape, and the result has one more axis, over the forwards. With more factors
        the last axis of `state` runs over them, and the result's last axis takes its place.
        """

        times, tenor, factors = self._checked(time), self.model.tenor, self.model.volatility.factors
        states = checks.array("state", state, None)
        if factors > 1 and states.shape[-1:] != (factors,):
            raise InputError(f"state has shape {states.shape}. Give it a last axis of {factors}, one per factor.")
        shape = states.shape[:-1] if factors > 1 else states.shape
        first = int(np.searchsorted(tenor.fixings, times[0] - SAME_TIME))
        curve = forward_map(self.model, tenor.periods, times, self.drift)
        growth = growth_at(curve, 0, first, states.reshape(-1, factors).T.copy())
        if not growth.max() < 1e290:  # leaves room to divide by an accrual
            raise InputError(f"state reaches {np.abs(states).max():g}, where the forwards overflow. Stay nearer to 0.")
        forwards: Floats = (growth[first:].T - 1) / tenor.accruals[first:]
        return forwards.reshape(*shape, -1)

    def _checked(self, time: float) -> Floats:
        last = self.model.tenor.fixings[-1]
        if not 0 <= checks.number("time", time) <= last + SAME_TIME:
            raise InputError(f"time is {time:g}. Pass one from 0 to the last fixing, {last:g}.")
        return np.array([float(time)])
