"""Building the model and pricing on the grid, against ORE and QuantLib."""

from harness import in_turns, lognormal, payer, peer, peer_timer, show, timer

import driftgrid as dg
from driftgrid.grid.settings import DYNAMICS


def build_and_price(deal, factors, grid):
    return dg.price(deal, lognormal(deal.tenor, factors), grid).value


def timers(maturity, factors):
    return [timer(build_and_price, payer(maturity), factors, dg.Grid(dynamics=dynamics)) for dynamics in DYNAMICS]


for maturity in (8, 30):
    quantlib = (peer_timer("quantlib_peer.py", name, maturity) for name in ("gsr", "fd-hull-white"))
    *ours, ore, gsr, hull_white = in_turns(*timers(maturity, 1), peer_timer("ore_peer.py", maturity), *quantlib)
    for dynamics, seconds in zip(DYNAMICS, ours, strict=True):
        show(f"{maturity}NC1, 1-factor, {dynamics}", seconds, ORE=ore, QuantLib=min(gsr, hull_white))
    g2 = peer("quantlib_peer.py", "fd-g2", maturity)["seconds"]  # too slow to repeat
    for dynamics, seconds in zip(DYNAMICS, in_turns(*timers(maturity, 2)), strict=True):
        show(f"{maturity}NC1, 2-factor, {dynamics}", seconds, **{"G2++": g2})
