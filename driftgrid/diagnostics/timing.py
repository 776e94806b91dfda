"""The timing-inconsistency test: section 8 of Pietersz et al."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.factor.markov import MarkovFactor
from driftgrid.model.market_model import SIMULATE, LiborMarketModel, with_forwards
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

_MOVES = (-1.0, -0.5, 0.0, 0.5, 1.0)
_POINTS = {1: 96, 2: 40}  # Gauss-Hermite, along each factor


@dataclass(frozen=True, eq=False)
class TimingInconsistency:
    """Forwards at the earlier time, with a row per state and a column per forward that is alive at the later time."""

    states: Floats  # (states, factors)
    single_step: Floats
    arbitrage_free: Floats  # implied by the single step's bonds at the later time: equation (22)

    @property
    def errors(self) -> Floats:
        return self.single_step - self.arbitrage_free


def timing_inconsistency(
    model: LiborMarketModel, earlier: float, later: float, *, drift: str = "bridge", moves: ArrayLike = _MOVES
) -> TimingInconsistency:
    """Compare the forwards of one step to `earlier` with those that one step to `later` implies for that time.

    `moves` are states of X(earlier) in standard deviations: a number for all factors, or a row with one for each.
    """
    factor = MarkovFactor(with_forwards(model, "timing_inconsistency"), drift=drift)
    factors = model.volatility.factors
    if factors > 2:
        raise InputError(f"The volatility has {factors} factors, and this test takes one or two. {SIMULATE}")
    before, after = factor.variance(earlier), factor.variance(later)
    if later < earlier:
        raise InputError(f"later is {later:g}, which is before earlier = {earlier:g}. Swap them.")
    given = checks.array("moves", moves, (0, 1, 2))
    if given.ndim == 2 and given.shape[1] != factors:
        raise InputError(f"moves has shape {given.shape}. Pass a column for each of the {factors} factors.")
    states = (given if given.ndim == 2 else given.reshape(-1, 1)) * np.sqrt(before)
    normals, masses = np.polynomial.hermite_e.hermegauss(_POINTS[factors])
    shocks = np.reshape(np.meshgrid(*[normals] * factors), (factors, -1)).T * np.sqrt(after - before)
    weights = masses if factors == 1 else np.outer(masses, masses).ravel()

    def forwards(time: float, at: Floats) -> Floats:
        return factor.forwards(time, at[:, 0] if factors == 1 else at)

    implied = []
    for state in states:
        ends = forwards(later, state + shocks)
        accruals = model.tenor.accruals[-ends.shape[1] :]
        with np.errstate(over="ignore", invalid="ignore"):
            means = weights @ np.cumprod((1 + accruals * ends)[:, ::-1], axis=1)[:, ::-1] / weights.sum()
        if not np.isfinite(bonds := np.append(means, 1.0)).all():
            raise InputError(f"The bonds of one {drift} step to {later:g} overflow. Use a lower volatility.")
        implied.append((bonds[:-1] / bonds[1:] - 1) / accruals)
    return TimingInconsistency(states, forwards(earlier, states)[:, -len(accruals) :], np.array(implied))
