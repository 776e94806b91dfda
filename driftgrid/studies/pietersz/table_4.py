"""Time to price on this computer: the grid against a 10,000-path simulation."""

from dataclasses import replace
from functools import partial
from timeit import repeat

import numpy as np

import driftgrid as dg
from driftgrid.studies.pietersz import setup
from driftgrid.studies.study import Study

MISS = "The paper timed its own code on a 700 MHz processor."


def run(study: Study) -> None:
    engine = replace(setup.simulation(study.paths(10_000)), threads=1)
    runs = 2 if study.effort == "quick" else 7
    ratios: dict[str, list[float]] = {"Bermudan": [], "European": []}
    for maturity, start in study.each(setup.DEALS):
        bermudan = setup.bermudan(maturity, start)
        model = setup.one_factor(bermudan.tenor)
        for style, deal, grid in setup.both_styles(bermudan):
            name = f"{maturity}NC{start} {style}"
            on_grid = min(repeat(partial(dg.price, deal, model, grid), number=1, repeat=runs))
            simulated = min(repeat(partial(dg.price, deal, model, engine), number=1, repeat=runs))
            study.report(f"{name}: single step (s)", on_grid, if_different=MISS)
            study.report(f"{name}: simulation (s)", simulated, if_different=MISS)
            ratios[style].append(simulated / on_grid)
    for style, each in ratios.items():
        study.report(f"{style}: median of simulation's time over the grid's", float(np.median(each)))
    study.note(f"Each time is the best of {runs} on one thread. A Bermudan's simulation includes its regression.")
