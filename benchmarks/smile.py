"""Fitting to the whole smile and pricing, against the fit at the deal's strike and QuantLib's Markov-functional model.

With real market data, also the two models' prices on the SOFR cube, and the cost of the Greeks.
"""

import json
import os
from pathlib import Path

import numpy as np
from harness import HERE, in_turns, peer, show, timer

import driftgrid as dg


def fit_and_price(deal, curve, quotes, smile):
    return dg.price(deal, dg.calibrate(deal, curve, quotes, mean_reversion=0.03, smile=smile).model).value


for case in json.loads((HERE.parent / "tests" / "data" / "smile_bermudans.json").read_text()):
    *nodes, offsets, volatilities = np.transpose(case["quotes"])
    deal = dg.BermudanSwaption.regular(start=1, maturity=case["maturity"], period=1, strike=0.04, notional=1e4)
    terms = deal, dg.Curve.flat(np.log(1.04)), dg.SwaptionVolatilities(*nodes, volatilities, offsets=offsets)
    whole, strike = in_turns(timer(fit_and_price, *terms, "whole"), timer(fit_and_price, *terms, "strike"))
    theirs = peer("quantlib_smile.py", case["maturity"])
    label = f"{case['maturity']}NC1, {fit_and_price(*terms, 'whole'):.1f} bp against {theirs['price_bp']:.1f}"
    show(label, whole, strike=strike, QuantLib=theirs["seconds"])

if (folder := Path(os.environ.get("DRIFTGRID_MARKET_DATA", "missing")) / "sofr_2024-03-19").is_dir():
    curve, cube = dg.read_curve(folder / "marketdata.csv", "SOFR"), dg.read_swaptions(folder / "cube.csv")
    market = dg.Market(curve, cube, mean_reversion=0.03, smile="whole")
    for maturity, american in ((10, False), (20, False), (30, False), (10, True), (30, True)):
        deal = dg.DatedSwaption(start=1, maturity=maturity, index="SOFR", strike=0.04, notional=1e4, american=american)
        timers = [timer(fit_and_price, deal, curve, cube, smile, seconds=0.3) for smile in ("whole", "strike")]
        whole, strike, greeks = in_turns(*timers, timer(dg.greeks, deal, market, seconds=0.3))
        prices = " against ".join(f"{fit_and_price(deal, curve, cube, smile):.1f}" for smile in ("whole", "strike"))
        worst = np.abs(dg.calibrate(deal, curve, cube, mean_reversion=0.03, smile="whole").smile_residuals).max()
        label = f"SOFR {maturity}NC1{' American' * american}, {prices} bp, worst residual {1e4 * worst:.2f} bp"
        show(label, whole, strike=strike, Greeks=greeks)
