"""Bermudan payers in two factors: the grid, two regressions and certified bounds (bp)."""

import driftgrid as dg
from driftgrid.grid.solvers import ChessboardHopscotch
from driftgrid.studies.pietersz import setup
from driftgrid.studies.study import Study

HOPSCOTCH = dg.Grid(dynamics="single-step", solver=ChessboardHopscotch())
BASES = {"swap-value": "the swap's value", "swap-rates": "all swap rates"}


def run(study: Study) -> None:
    paths, pairs = study.paths(50_000, quick=4096), []
    for maturity in study.each(range(2, 10)):
        deal = setup.bermudan(maturity)
        model, name = setup.two_factors(deal.tenor), f"{maturity}NC1"
        value = dg.price(deal, model, HOPSCOTCH).value
        expected = setup.INDEPENDENT.expected(f"{name} two factors Bermudan single step", setup.TWO_FACTOR_MESH)
        study.report(f"{name}: single step", value, if_different=setup.INPUTS_MISS, expected=expected)
        for basis, words in BASES.items():
            policy = dg.LongstaffSchwartz(basis=basis, degree=1, training_paths=paths)
            simulated = dg.price(deal, model, setup.simulation(paths, policy))
            label, mean, error = f"{name}: regression on {words}", simulated.value, simulated.standard_error
            expected = setup.INDEPENDENT.expected(f"{name} two factors regression on {basis}", setup.REGRESSION)
            study.report(label, mean, error, if_different=setup.INPUTS_MISS, expected=expected)
            if basis == "swap-rates":  # the paper's benchmark
                pairs.append((value, simulated))
        if study.effort != "quick" or maturity == 2:
            setup.report_full_model(study, name, deal, model)
    setup.report_claim(study, pairs)
