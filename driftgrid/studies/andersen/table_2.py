"""The 20NC10 Bermudan by strategy, number of kinks and number of training paths."""

from itertools import product

import driftgrid as dg
from driftgrid.studies.andersen.setup import SIDES, bermudan, flat_model, simulation
from driftgrid.studies.study import Study

FEW_PATHS = "A boundary fitted on 500 paths loses up to 4 bp, by the luck of the seed. Standard errors leave that out."


def run(study: Study) -> None:
    for side in SIDES:
        deal = bermudan(10, 20, side)
        model = flat_model(deal.tenor, 0.1)
        for strategy, kinks, training_paths in study.each(product((1, 2), (1, 2, 5, 10), (500, 5000))):
            engine = simulation(
                study, strategy=strategy, kinks=kinks, training_paths=training_paths, default_paths=2**14
            )
            result = dg.price(deal, model, engine)
            label = f"{side}: strategy {strategy} with {kinks}-kink boundary from {training_paths} paths"
            study.report(
                label, result.value, result.standard_error, if_different=FEW_PATHS if training_paths == 500 else None
            )
        study.report(f"{side}: on the grid", dg.price(deal, model).value)
