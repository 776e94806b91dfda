"""Policy iteration against Andersen's strategy 1 and its upper bound, out of the money."""

import driftgrid as dg
from driftgrid.studies.schoenmakers.bermudans import (
    FACTORS,
    humped_model,
    outer_paths,
    payer,
    report,
    simulation,
    strategy_1,
)
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    deal = payer(0.12)
    for factors in study.each(FACTORS):
        model, name = humped_model(factors), f"{factors}-factor"

        # Iteration 0 stops at the first date. Improving on that gives the rule of the best European.
        first = dg.EuropeanSwaption.regular(start=1, maturity=10.25, period=0.25, strike=0.12, notional=1e4)
        european = dg.price(first, model, simulation(study, "andersen", 50_000))
        study.report(f"{name} iteration 0", european.value, european.standard_error)
        engine = simulation(study, "best-european", 20_000)
        method = dg.AndersenBroadie(
            engine=engine, outer_paths=outer_paths(study, 20_000, 120), inner_paths=100, improve=True
        )
        iterated = dg.certify(deal, model, method)
        report(study, f"{name} iteration 1", iterated, "policy")
        report(study, f"{name} iteration 2", iterated, "improved")

        engine = simulation(study, strategy_1(study), 20_000)
        method = dg.AndersenBroadie(engine=engine, outer_paths=outer_paths(study, 10_000, 200), inner_paths=100)
        bounds = dg.certify(deal, model, method)
        report(study, f"{name} strategy 1", bounds, "policy")
        report(study, f"{name} upper bound", bounds, "up-up")
