"""Time per date, forward and node, and memory, as a 31-year deal gets more periods."""

from functools import partial

from harness import best_time, lognormal, payer, peak_megabytes

import driftgrid as dg
from driftgrid.grid.settings import DYNAMICS

for dynamics in DYNAMICS:
    for forwards in (30, 60, 120, 300, 600):
        deal = payer(31, 30 / forwards)
        price = partial(dg.price, deal, lognormal(deal.tenor), dg.Grid(dynamics=dynamics))
        result = price()
        slices = result._surface(result._contract).slices()
        work = sum((forwards - each.date) * each.mesh[0].size for each in slices)
        seconds = best_time(price)
        print(f"{dynamics}, {forwards} forwards: {1e3 * seconds:.4g} ms, {1e9 * seconds / work:.2f} ns a unit of work")

for period, factors in ((0.5, 1), (0.05, 1), (0.5, 2)):
    megabytes = peak_megabytes(f"deal = payer(31, {period}); dg.price(deal, lognormal(deal.tenor, {factors}))")
    print(f"{30 / period:.0f} forwards, {factors}-factor: {megabytes:.0f} MB for the whole process")
