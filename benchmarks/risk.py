"""All the Greeks of a 30NC1, against one calibration and price."""

import numpy as np
from harness import HERE, in_turns, payer, show, timer

import driftgrid as dg

deal, quotes = payer(30), dg.read_swaptions(HERE.parent / "examples" / "sofr" / "swaptions.csv")
for pillars in (15, 360):
    times = np.linspace(0, 30, pillars + 1)[1:]
    curve = dg.Curve.from_zero_rates(times, 0.05 - 0.01 * np.exp(-times / 5))
    market = dg.Market(curve, quotes, mean_reversion=0.03)
    jobs = (
        lambda curve=curve: dg.price(deal, dg.calibrate(deal, curve, quotes, mean_reversion=0.03).model),
        lambda market=market: dg.greeks(deal, market),
    )
    one, every = in_turns(*(timer(job, seconds=0.5) for job in jobs), rounds=8)
    show("calibrate and price", one, **{f"Greeks on {pillars} pillars and {len(quotes.volatilities)} quotes": every})
