"""Prices and Greeks of release f41ca64, which `deals_f41ca64.py` printed there. The file never changes."""

import json

import numpy as np
import pytest
from cases import ROOT
from deals_f41ca64 import COUNT, figures

RELEASED = json.loads((ROOT / "tests" / "data" / "figures_f41ca64.json").read_text())
SHARE, FLOOR = 1e-4, 1e-6  # of a Greek; the floor is in bp of notional

# That release gave these deals a model that hung on their spelling. `test_one_price.py` holds their right values, and
# here they may move by so much of the value.
CORRECTED = {"window": 0.002, "mid-period": 0.002, "floater": 0.001, "overnight option": 0.03}
CORRECTED |= {"fixings with smile": 0.05, "two factors": 0.1}
CORRECTED_DEALS = {("fixings", "own product"): 0.005, ("fixings", "reverse floater"): 0.005}
CORRECTED_DEALS |= {("cap quotes", "dated floor"): 0.02}
CORRECTED_DEALS |= {("cap quotes", "own product"): 2e-5}  # its call had the drift error of its coupons


def test_every_case_is_pinned():
    assert len(RELEASED) == COUNT


@pytest.mark.parametrize("number", range(COUNT), ids=lambda number: f"{number} {RELEASED[number]['kind']}")
def test_a_market_gives_the_price_and_greeks_that_it_gave(number):
    then, now = RELEASED[number], figures(number)
    if share := CORRECTED.get(then["kind"]) or CORRECTED_DEALS.get((then["kind"], then["deal"])):
        assert now["value"] == pytest.approx(then["value"], rel=share)
        return
    for name in ("price", "value"):
        assert now[name] == pytest.approx(then[name], abs=0.001), name
    for name in ("delta", "gamma", "vega", "theta"):
        assert now[name] == pytest.approx(then[name], rel=SHARE, abs=FLOOR), name
    for name in ("deltas", "forward_deltas", "vegas"):
        largest = np.abs(then[name]).max(initial=0)
        assert now[name] == pytest.approx(then[name], abs=max(SHARE * largest, FLOOR)), name
