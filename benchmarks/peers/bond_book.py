"""Time a book of dated callable bonds on the real SOFR cube, in whichever driftgrid is first on the path.

`python bond_book.py [BONDS]` prints the processor seconds per bond for its price and its Greeks.
"""

import datetime
import json
import sys
import time

import numpy as np
from dated_book import real_market

import driftgrid as dg


def bonds(count):
    """Half-yearly coupons, and calls at par on each coupon date or each quarter."""
    random = np.random.default_rng(1)
    for _ in range(count):
        start = datetime.date(2023, int(random.integers(1, 13)), int(random.integers(1, 29)))
        yield dg.CallableBond(
            start=start,
            maturity=start.replace(year=start.year + int(random.integers(7, 31))),
            coupon=round(random.uniform(0.035, 0.055), 4),
            calls={start.replace(year=start.year + int(random.integers(2, 6))): 100},
            call_period=float(random.choice([0.25, 0.5])),
            calendar="US",
            index="SOFR",
        )


def per_bond(job, count, market):
    book, start = list(bonds(count)), time.process_time()
    records = job(book, market, workers=1)
    seconds = time.process_time() - start
    assert not any("error" in record for record in records)
    return seconds / count


if __name__ == "__main__":
    count, market = int((*sys.argv, 30)[1]), real_market()
    per_bond(dg.risk_book, 2, market)
    price = min(per_bond(dg.price_book, count, market) for _ in range(3))
    print(json.dumps({"price": price, "greeks": per_bond(dg.risk_book, count, market)}))
