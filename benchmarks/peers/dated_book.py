"""Time a book of dated Bermudans on the real SOFR cube, in whichever driftgrid is first on the path.

`python dated_book.py [TRADES [SMILE]]` prints the processor seconds per trade for its price, its Greeks, and one
scenario.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np

import driftgrid as dg

SCENARIOS = 20


def trades(count):
    random = np.random.default_rng(1)
    for _ in range(count):
        maturity = int(random.integers(6, 31))
        yield dg.DatedSwaption(
            index="SOFR",
            start=int(random.integers(1, 6)),
            maturity=maturity,
            strike=round(random.uniform(0.025, 0.055), 4),
            side=str(random.choice(["payer", "receiver"])),
            notice_days=int(random.choice([0, 2, 10])),
            notional=1e4,
        )


def history(count):
    """Days on which the curve moves by about 7 bp and the volatilities by 2, each with a shape."""
    random = np.random.default_rng(2)

    def shape(size, times):
        return dict(zip(times, (size * (random.normal() + 0.4 * random.normal(size=len(times)))).tolist(), strict=True))

    return [
        dg.Scenario(f"day {day}", rates=shape(7e-4, (1, 2, 5, 10, 30)), volatilities=shape(2e-4, (1, 5, 20)))
        for day in range(count)
    ]


def real_market(**choices):
    folder = Path(os.environ["DRIFTGRID_MARKET_DATA"]) / "sofr_2024-03-19"
    curve, cube = dg.read_curve(folder / "marketdata.csv", "SOFR"), dg.read_swaptions(folder / "cube.csv")
    return dg.Market(curve, cube, mean_reversion=0.03, **choices)


def per_trade(job, count, market, **more):
    """The trades are made afresh, so that no run gains from an earlier one."""
    book, start = list(trades(count)), time.process_time()
    records = job(book, market, workers=1, **more)
    seconds = time.process_time() - start
    assert not any("error" in record for record in records)
    return seconds / count


if __name__ == "__main__":
    count, market = int((*sys.argv, 100)[1]), real_market(**dict(zip(["smile"], sys.argv[2:], strict=False)))
    per_trade(dg.risk_book, 3, market, scenarios=history(1))
    price = min(per_trade(dg.price_book, count, market) for _ in range(5))
    greeks = min(per_trade(dg.risk_book, count, market) for _ in range(2))
    with_scenarios = per_trade(dg.risk_book, count, market, scenarios=history(SCENARIOS))
    print(json.dumps({"price": price, "greeks": greeks, "scenario": (with_scenarios - greeks) / SCENARIOS}))
