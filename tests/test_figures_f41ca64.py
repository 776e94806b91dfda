"""Prices and Greeks of release f41ca64, which `deals_f41ca64.py` printed there. The file never changes."""

import json

import numpy as np
import pytest
from cases import ROOT
from deals_f41ca64 import COUNT, figures

RELEASED = json.loads((ROOT / "tests" / "data" / "figures_f41ca64.json").read_text())
SHARE, FLOOR = 1e-4, 1e-6  # of a Greek; the floor is in bp of notional


def test_every_case_is_pinned():
    assert len(RELEASED) == COUNT


@pytest.mark.parametrize("number", range(COUNT), ids=lambda number: f"{number} {RELEASED[number]['kind']}")
def test_a_market_gives_the_price_and_greeks_that_it_gave(number):
    then, now = RELEASED[number], figures(number)
    for name in ("price", "value"):
        assert now[name] == pytest.approx(then[name], abs=0.001), name
    for name in ("delta", "gamma", "vega", "theta"):
        assert now[name] == pytest.approx(then[name], rel=SHARE, abs=FLOOR), name
    for name in ("deltas", "forward_deltas", "vegas"):
        largest = np.abs(then[name]).max(initial=0)
        assert now[name] == pytest.approx(then[name], abs=max(SHARE * largest, FLOOR)), name
