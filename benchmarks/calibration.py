"""Calibrating to the co-terminals and pricing, against QuantLib's Gsr doing the same."""

from functools import partial

from harness import CURVE, best_time, payer, peer, show

import driftgrid as dg


def calibrate_and_price(deal):
    quotes = dg.SwaptionVolatilities([1, 30], [1, 30], [[0.008, 0.008], [0.008, 0.008]])
    return dg.price(deal, dg.calibrate(deal, CURVE, quotes, mean_reversion=0.01).model).value


for maturity in (8, 30):
    job, theirs = partial(calibrate_and_price, payer(maturity)), peer("quantlib_calibration.py", maturity)
    show(f"{maturity}NC1, {job():.1f} bp against {theirs['price_bp']:.1f}", best_time(job), Gsr=theirs["seconds"])
