"""The regression's exercise boundary against the grid's, on the same paths of the full model (bp)."""

import driftgrid as dg
from driftgrid.studies.pietersz import setup
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    paths = study.paths(500_000)
    for maturity in study.each(range(2, 9)):
        deal = setup.bermudan(maturity)
        model, name = setup.one_factor(deal.tenor), f"{maturity}NC1"
        regression = dg.price(deal, model, setup.simulation(paths))
        grid = dg.price(deal, model, setup.simulation(paths, dg.price(deal, model, setup.EXPLICIT)))
        for owner, each in (("regression's", regression), ("single step's", grid)):
            study.report(f"{name}: {owner} boundary", each.value, each.standard_error, if_different=setup.INPUTS_MISS)
        study.report(f"{name}: gain from the single step's", grid.value - regression.value)
    study.note("Both prices are lower bounds, so the higher one has the better boundary.")
