"""The Europeans still alive on a simulated curve, by Black's formula with frozen weights."""

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError
from driftgrid.market.formulas import black_time_value
from driftgrid.montecarlo.evolving.simulator import Simulator
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel

MAX_FORWARDS = 200  # the cost grows with their fourth power
_CHUNK = 128  # paths whose exposures stay in the processor's cache


class LaterEuropeans:
    def __init__(self, contract: Contract, simulator: Simulator, setting: str, remedy: str) -> None:
        """`setting` names what asked for them, in the error for a deal that is too long."""
        forwards = contract.tenor.periods
        if forwards > MAX_FORWARDS:
            raise InputError(f"The deal has {forwards} forwards, and {setting} takes up to {MAX_FORWARDS}. {remedy}")
        self.contract, self.simulator, self.annuities = contract, simulator, np.array(contract.annuities)
        segments = np.split(simulator.steps.loadings[:, :forwards], simulator.claims.after)[:-1]
        # (dates, forwards, forwards): integrated from today to each exercise date
        self.covariances = np.cumsum([np.tensordot(each, each, ([0, 2], [0, 2])) for each in segments], axis=0)

    def best(self, date: int, accrued: Floats) -> Floats:
        """The most valuable after `date`, in money at that date's swap's start. `accrued` is (forwards, paths)."""
        contract, simulator = self.contract, self.simulator
        live = slice(contract.first[date], contract.tenor.periods)
        accrued, floors, accruals = accrued[live], simulator.steps.floors[live, None], simulator.accruals[live, None]
        bonds = np.vstack([np.ones(accrued.shape[1]), np.cumprod(1 / (floors + accrued), axis=0)]).clip(1e-200)
        weights = accrued / (floors + accrued)
        if simulator.elasticity != 1:
            weights *= np.maximum(accrued / accruals, 1e-12) ** (simulator.elasticity - 1)
        swaps = np.zeros((3, len(contract) - date - 1, accrued.shape[1]))
        claims = simulator.claims
        _frozen_swaps(date, claims.first, claims.amounts, self.annuities, self.covariances, bonds, weights, swaps)
        values, annuities, variances = swaps
        strikes = contract.strikes[date + 1 :, None] + np.mean((1 - floors) / accruals)
        rates = np.maximum(strikes - values / annuities, 1e-12)
        time_values = black_time_value(rates, strikes, np.sqrt(variances.clip(0)) / rates)
        best: Floats = np.max(values.clip(0) + np.abs(annuities) * time_values, axis=0, initial=0.0)
        return best


@kernel
def _frozen_swaps(
    date: int,
    first: Integers,
    amounts: Floats,
    annuities: Floats,
    covariances: Floats,
    bonds: Floats,
    weights: Floats,
    swaps: Floats,
) -> None:
    """`frozen_swap` for each swap after `date`, with paths in the innermost loop.

    Rows of `bonds` and `weights` start at first[date]. `swaps`, of shape (3, later dates, paths), comes as zeros and
    takes each swap's value, its annuity, and its rate's normal variance until its date.
    """
    start, forwards, paths = first[date], amounts.shape[1] - 1, bonds.shape[1]
    exposures, flows, crossed = np.empty((forwards, _CHUNK)), np.empty(_CHUNK), np.empty(_CHUNK)
    for begin in range(0, paths, _CHUNK):
        count = min(_CHUNK, paths - begin)
        for later in range(date + 1, len(first)):
            row = later - date - 1
            value, annuity, variance = swaps[0, row, begin:], swaps[1, row, begin:], swaps[2, row, begin:]
            for k in range(first[later], forwards + 1):
                bond, amount, coupon = bonds[k - start, begin:], amounts[later, k], annuities[later, k]
                for n in range(count):
                    value[n] += amount * bond[n]
                    annuity[n] += coupon * bond[n]
            for n in range(count):
                flows[n] = 0.0
            for k in range(first[later], forwards):
                bond, weight = bonds[k - start, begin:], weights[k - start, begin:]
                amount, coupon = amounts[later, k], annuities[later, k]
                for n in range(count):
                    flows[n] += (amount - value[n] / annuity[n] * coupon) * bond[n]
                    exposures[k, n], crossed[n] = weight[n] * flows[n], 0.0
                for j in range(first[later], k + 1):
                    covariance = (covariances[later, k, j] - covariances[date, k, j]) * (1.0 if j == k else 2.0)
                    for n in range(count):
                        crossed[n] += covariance * exposures[j, n]
                for n in range(count):
                    variance[n] += crossed[n] * exposures[k, n]
            for n in range(count):
                variance[n] /= annuity[n] * annuity[n]
