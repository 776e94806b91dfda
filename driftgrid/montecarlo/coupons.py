"""Prices of coupon deals by simulation."""

from functools import partial

import numpy as np

from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.engine import block_moments, prepared, result_of
from driftgrid.montecarlo.evolution import Record
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.sampling import PRICING, Sampler
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.montecarlo.statistics import Moments
from driftgrid.numerics.arrays import Floats
from driftgrid.products.coupons import CouponDeal
from driftgrid.products.rights import Rights

_SMALLEST_BOND = 1e-100  # on a path whose rate has exploded


def simulated_coupons(deal: CouponDeal, bonds: Rights, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult:
    simulator, _ = prepared(bonds, model, engine)
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=False)
    return result_of(partial(_block, deal, simulator, sampler), sampler, engine, bonds.times, simulator)


def _block(deal: CouponDeal, simulator: Simulator, sampler: Sampler, block: int) -> Moments:
    record = simulator.run(simulator.shocks(sampler, block), curves=False)
    with np.errstate(all="ignore"):
        return cash_moments(deal, deal._cash(fixings_of(deal, record)), simulator, sampler, record)


def bonds_of(record: Record) -> Floats:
    """(periods, paths), from a record of the periods' own bonds."""
    return np.where(np.abs(record.values) < _SMALLEST_BOND, _SMALLEST_BOND, record.values)


def fixings_of(deal: CouponDeal, record: Record) -> Floats:
    return (1 / bonds_of(record) - 1) / deal.tenor.accruals[:, None]


def cash_moments(deal: CouponDeal, cash: Floats, simulator: Simulator, sampler: Sampler, record: Record) -> Moments:
    """`block_moments` of what a notional of 1 pays at the periods' ends."""
    values = deal.notional * cash * bonds_of(record)
    # Each payment is an option on its size, always exercised, whose deflator carries the sign.
    signed = record._replace(values=np.abs(values), deflators=np.sign(values) * record.deflators)
    return block_moments(simulator, sampler, signed, None)
