"""Prices of coupon deals by simulation."""

from functools import partial

import numpy as np

from driftgrid.model.market_model import LiborMarketModel
from driftgrid.montecarlo.engine import block_moments, prepared, result_of
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.sampling import PRICING, Sampler
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.montecarlo.simulator import Simulator
from driftgrid.montecarlo.statistics import Moments
from driftgrid.products.coupons import CouponDeal
from driftgrid.products.rights import Rights

_SMALLEST_BOND = 1e-100  # on a path whose rate has exploded


def simulated_coupons(deal: CouponDeal, bonds: Rights, model: LiborMarketModel, engine: MonteCarlo) -> MonteCarloResult:
    simulator, _ = prepared(bonds, model, engine)
    sampler = simulator.sampler(engine.sampling, (PRICING,), engine.paths, curves=False)
    return result_of(partial(_block, deal, simulator, sampler), sampler, engine, bonds.times, simulator)


def _block(deal: CouponDeal, simulator: Simulator, sampler: Sampler, block: int) -> Moments:
    record = simulator.run(simulator.shocks(sampler, block), curves=False)
    bonds = np.where(np.abs(record.values) < _SMALLEST_BOND, _SMALLEST_BOND, record.values)
    with np.errstate(all="ignore"):
        cash = deal.notional * deal._cash((1 / bonds - 1) / deal.tenor.accruals[:, None]) * bonds
        # Each payment is an option on its size, always exercised, whose deflator carries the sign.
        signed = record._replace(values=np.abs(cash), deflators=np.sign(cash) * record.deflators)
    return block_moments(simulator, sampler, signed, None)
