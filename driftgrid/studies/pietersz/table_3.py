"""Bermudan and European payers in one factor: the grid, simulation and certified bounds (bp)."""

import driftgrid as dg
from driftgrid.studies.pietersz import setup
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    engine, pairs = setup.simulation(study.paths(10_000)), []
    for maturity, start in study.each(setup.DEALS):
        bermudan = setup.bermudan(maturity, start)
        model = setup.one_factor(bermudan.tenor)
        for style, deal, grid in setup.both_styles(bermudan):
            name = f"{maturity}NC{start} {style}"
            value, simulated = dg.price(deal, model, grid).value, dg.price(deal, model, engine)
            study.report(f"{name}: single step", value, if_different=setup.INPUTS_MISS)
            study.report(
                f"{name}: simulation", simulated.value, simulated.standard_error, if_different=setup.INPUTS_MISS
            )
            if deal is bermudan:
                setup.report_full_model(study, name, bermudan, model)
            pairs.append((value, simulated))
    setup.report_claim(study, pairs)
