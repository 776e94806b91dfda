"""Building the model and pricing on the grid, against ORE and QuantLib. ORE's price has one factor throughout."""

from itertools import product

from harness import build_and_price, directions_for, in_turns, payer, peer, peer_timer, show, timer

import driftgrid as dg
from driftgrid.grid.settings import DYNAMICS
from driftgrid.grid.solvers import SOLVERS

CASES = [
    (factors, dynamics, solver)
    for factors, dynamics, solver in product((1, 2), DYNAMICS, SOLVERS)
    if dynamics == "projected" or solver == "integration"
]

for maturity in (8, 30):
    deal = payer(maturity)
    grids = [(directions_for(deal.tenor, n), dg.Grid(dynamics=dynamics, solver=name)) for n, dynamics, name in CASES]
    timers = [timer(build_and_price, deal, *each, seconds=0.3) for each in grids]
    engines = (peer_timer("quantlib_peer.py", name, maturity) for name in ("gsr", "fd-hull-white"))
    ore, *ours, gsr, hull_white = in_turns(peer_timer("ore_peer.py", maturity), *timers, *engines)
    quantlib = {1: min(gsr, hull_white), 2: peer("quantlib_peer.py", "fd-g2", maturity)["seconds"]}  # G2++ is slow
    for (factors, dynamics, solver), seconds in zip(CASES, ours, strict=True):
        show(f"{maturity}NC1, {factors}-factor, {dynamics}, {solver}", seconds, ORE=ore, QuantLib=quantlib[factors])
