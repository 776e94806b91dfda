"""Upper bounds from Andersen's strategy 1 and from the best European, by the up-up and combined estimators."""

from dataclasses import replace
from itertools import product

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
    models = {factors: humped_model(factors) for factors in FACTORS}
    for strike, factors in study.each(product((0.08, 0.1, 0.12), FACTORS)):
        deal, model, name = payer(strike), models[factors], f"{strike:.0%} {factors}-factor"

        engine = simulation(study, strategy_1(study), 10_000)
        method = dg.AndersenBroadie(engine=engine, outer_paths=outer_paths(study, 10_000, 40), inner_paths=100)
        bounds = dg.certify(deal, model, method)
        report(study, f"{name} strategy 1", bounds, "policy")
        report(study, f"{name} up-up from strategy 1", bounds, "up-up")

        # This martingale makes no use of the policy, so none is fitted.
        engine = replace(engine, exercise=dg.FixedBoundary([0.0] * 37))
        method = replace(method, engine=engine, martingale="europeans", outer_paths=outer_paths(study, 30_000, 20))
        report(study, f"{name} up-up from Europeans", dg.certify(deal, model, method), "up-up")
        method = replace(method, outer_paths=outer_paths(study, 90_000, 64), inner_paths=4, up_low=True)
        report(study, f"{name} combined from Europeans", dg.certify(deal, model, method), "combined")
