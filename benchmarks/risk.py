"""The Greeks of a 30NC1, against one calibration and price."""

from dataclasses import replace

import numpy as np
from harness import HERE, in_turns, payer, show, timer

import driftgrid as dg
from driftgrid.calibration.market import fit_for
from driftgrid.risk.adjoint import Adjoint
from driftgrid.risk.repricer import Repricer

DEAL, QUOTES = payer(30), dg.read_swaptions(HERE.parent / "examples" / "sofr" / "swaptions.csv")


def curve_of(pillars, basis=0.0):
    times = np.linspace(0, 30, pillars + 1)[1:]
    return dg.Curve.from_zero_rates(times, 0.05 + basis - 0.01 * np.exp(-times / 5))


def cube_of(expiries, tenors, strikes):
    axes = np.linspace(0.5, 30, expiries), np.linspace(1, 30, tenors), np.linspace(-0.02, 0.02, strikes)
    expiry, tenor, offset = (each.ravel() for each in np.meshgrid(*axes))
    return dg.SwaptionVolatilities(expiry, tenor, 0.01 - 5e-5 * (expiry + tenor) + 2 * offset**2, offsets=offset)


def fit_and_price(market):
    return dg.price(DEAL, fit_for(DEAL, market).model)


def first_order(market):
    return Adjoint(Repricer(DEAL, market, fit_for(DEAL, market))).sensitivities()


PLAIN = dg.Market(curve_of(15), QUOTES, mean_reversion=0.03)
MARKETS = {
    "one curve": PLAIN,
    "360 pillars": replace(PLAIN, curve=curve_of(360)),
    "9,900 quotes": replace(PLAIN, quotes=cube_of(30, 30, 11)),
    "two curves": replace(PLAIN, forward_curve=curve_of(15, 0.002)),
    "two factors": replace(PLAIN, factors=2),
}
if __name__ == "__main__":
    for name, market in MARKETS.items():
        jobs = (fit_and_price, first_order, lambda market: dg.greeks(DEAL, market))
        one, first, every = in_turns(*(timer(job, market, seconds=0.3) for job in jobs))
        show(f"{name}, calibrate and price", one, **{"with first-order Greeks": first, "with gamma and theta": every})
