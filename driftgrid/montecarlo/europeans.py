"""The Europeans still alive on a simulated curve, by Black's formula with frozen weights."""

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.formulas import black_time_value
from driftgrid.model.swaption_formula import frozen_swap
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.numerics.arrays import Floats
from driftgrid.products.rights import Rights

MAX_FORWARDS = 200  # the cost grows with their fourth power


class LaterEuropeans:
    def __init__(self, rights: Rights, simulator: Simulator, setting: str, remedy: str) -> None:
        """`setting` names what asked for them, in the error for a deal that is too long."""
        forwards = rights.tenor.periods
        if forwards > MAX_FORWARDS:
            raise InputError(f"The deal has {forwards} forwards, and {setting} takes up to {MAX_FORWARDS}. {remedy}")
        self.rights, self.simulator = rights, simulator
        segments = np.split(simulator.steps.loadings[:, :forwards], simulator.claims.after)[:-1]
        # (dates, forwards, forwards): integrated from today to each exercise date
        self.covariances = np.cumsum([np.tensordot(each, each, ([0, 2], [0, 2])) for each in segments], axis=0)

    def best(self, date: int, accrued: Floats) -> Floats:
        """The most valuable after `date`, in money at that date's swap's start. `accrued` is (forwards, paths)."""
        rights, simulator = self.rights, self.simulator
        live = slice(start := rights.first[date], rights.tenor.periods)
        accrued, floors, accruals = accrued[live], simulator.steps.floors[live, None], simulator.accruals[live, None]
        bonds = np.vstack([np.ones(accrued.shape[1]), np.cumprod(1 / (floors + accrued), axis=0)]).clip(1e-200)
        weights = accrued / (floors + accrued)
        if simulator.elasticity != 1:
            weights *= np.maximum(accrued / accruals, 1e-12) ** (simulator.elasticity - 1)
        values, annuities, variances = np.empty((3, len(rights) - date - 1, accrued.shape[1]))
        for row, later in enumerate(range(date + 1, len(rights))):
            first = rights.first[later]
            own = slice(first - start, None)
            values[row], annuities[row], exposures = frozen_swap(
                rights.amounts[later, first:], rights.annuities[later, first:], bonds[own].T, weights[own].T
            )
            covariance = self.covariances[later, first:, first:] - self.covariances[date, first:, first:]
            variances[row] = np.einsum("kp,kp->p", covariance @ exposures.T, exposures.T)
        strikes = rights.strikes[date + 1 :, None] + np.mean((1 - floors) / accruals)
        rates = np.maximum(strikes - values / annuities, 1e-12)
        time_values = black_time_value(rates, strikes, np.sqrt(variances.clip(0)) / rates)
        best: Floats = np.max(values.clip(0) + np.abs(annuities) * time_values, axis=0, initial=0.0)
        return best
