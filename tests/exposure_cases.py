"""The netting sets of data/exposures.jsonl, whose profiles come from Gaussian convolution along a million paths."""

import json

import numpy as np
from cases import ROOT

import driftgrid as dg

REFERENCE = [json.loads(line) for line in (ROOT / "tests" / "data" / "exposures.jsonl").read_text().splitlines()]
HULL_WHITE = dg.Market(dg.Curve.flat(0.05), dg.HullWhite(0.0075), mean_reversion=0.01)


def reference_deal(text):
    kind, side, start, maturity, *rest = text.split(":")
    strike, size = map(float, [*rest, *[2 * np.expm1(0.025), 1][len(rest) :]])
    terms = {
        "start": float(start),
        "maturity": float(maturity),
        "period": 0.5,
        "strike": strike,
        "notional": 1e4 * abs(size),
    }
    if kind == "swap":
        return dg.Swap.regular(side="payer" if (side == "payer") == (size > 0) else "receiver", **terms)
    settlement = "cash" if kind == "cash" else "physical"
    return dg.BermudanSwaption.regular(
        side=side, position="long" if size > 0 else "short", settlement=settlement, **terms
    )
