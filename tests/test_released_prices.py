"""Prices of the first release, which `released_deals.py` printed there. The file never changes."""

import json
from dataclasses import replace

import pytest
from cases import ROOT
from released_deals import COUNT, case, prices

import driftgrid as dg

ACCURACY = {"abs": 0.01, "rel": 5e-5}  # that of the solvers themselves
PROJECTED = {"abs": 0.01, "rel": 5e-4}  # the release's projection lacked terms of this size
CORRECTED = {279}  # its hopscotch was 3 bp from its own integration on this digital cap
CERTIFIED = {266, 320}  # it gave these reverse floaters' calls the drift error of their coupons
REFINED = {284}  # its mesh was too coarse where this reverse floater's call meets its floor
RELEASED = json.loads((ROOT / "tests" / "data" / "released_prices.json").read_text())


@pytest.mark.parametrize("deal", sorted({each["deal"] for each in RELEASED}))
def test_a_model_gives_the_prices_that_it_gave(deal):
    assert len(RELEASED) == COUNT
    for number, then in enumerate(RELEASED):
        if then["deal"] == deal:
            now = prices(number)
            assert now.keys() == then.keys()
            if number in CORRECTED:
                terms, model, engines = case(number)
                then = then | {"grid": dg.price(terms, model, replace(engines["grid"], solver="integration")).value}
            if number in REFINED:
                terms, model, engines = case(number)
                fine = dg.price(terms, model, replace(engines["grid"], solver=dg.Integration(resolution=10)))
                then = then | {"grid": fine.value, "second_european": fine.europeans[1]}
            if number in CERTIFIED:
                method = dg.GridMartingale(paths=20_000, step=0.25)
                then = then | {"grid": dg.certify(*case(number)[:2], method, seed=1).lower}
            for name in then.keys() & {"grid", "second_european"}:
                accuracy = PROJECTED if case(number)[2]["grid"].dynamics == "projected" else ACCURACY
                assert now[name] == pytest.approx(then[name], **accuracy), number
            assert now["simulation"] == pytest.approx(then["simulation"], abs=0.5 * then["error"] + 1e-5), number
