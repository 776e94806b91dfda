"""Building the model and pricing on the grid, against ORE and QuantLib."""

from functools import partial

from harness import best_time, lognormal, payer, peer, show

import driftgrid as dg
from driftgrid.grid.settings import DYNAMICS


def build_and_price(deal, factors, grid):
    return dg.price(deal, lognormal(deal.tenor, factors), grid).value


for maturity in (8, 30):
    peers = {
        1: {
            "ORE": peer("ore_peer.py", maturity)["seconds"],
            "QuantLib": min(peer("quantlib_peer.py", name, maturity)["seconds"] for name in ("gsr", "fd-hull-white")),
        },
        2: {"G2++": peer("quantlib_peer.py", "fd-g2", maturity)["seconds"]},
    }
    for factors in (1, 2):
        for dynamics in DYNAMICS:
            seconds = best_time(partial(build_and_price, payer(maturity), factors, dg.Grid(dynamics=dynamics)))
            show(f"{maturity}NC1, {factors}-factor, {dynamics}", seconds, **peers[factors])
