"""Europeans and Bermudans at the money in one factor, by simulation and on the grid."""

import driftgrid as dg
from driftgrid.studies.andersen.setup import ONE_FACTOR_CASES, SIDES, bermudan, flat_model, name_of, simulation
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    engine = simulation(study, kinks=None, training_paths=10_000, default_paths=2**17)
    for start, maturity, volatility in study.each(ONE_FACTOR_CASES):
        for side in SIDES:
            deal = bermudan(start, maturity, side)
            model, name = flat_model(deal.tenor, volatility), name_of(deal)
            simulated, grid = dg.price(deal, model, engine), dg.price(deal, model)
            if side == "payer":
                for date in range(0, deal.tenor.periods, 4 if maturity == 20 else 2):
                    label = f"{name}: European at year {deal.exercise_times[date]:g}"
                    study.report(label, simulated.europeans[date], simulated.european_errors[date])
                    study.report(f"{label} on the grid", grid.europeans[date])
            study.report(f"{name}: Bermudan", simulated.value, simulated.standard_error)
            study.report(f"{name}: Bermudan on the grid", grid.value)
