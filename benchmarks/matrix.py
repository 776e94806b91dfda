"""Fitting 39 caps and 80 swaptions, where Schoenmakers (2005) took 380 to 540 s; and the bridge to the grid."""

from functools import partial

from harness import best_time, payer, show

import driftgrid as dg
from driftgrid.studies.schoenmakers import eur_2002

market = eur_2002.TENOR, eur_2002.curve("May"), eur_2002.caps("May"), eur_2002.swaptions("May")
fit = partial(dg.calibrate_matrix, *market, shift=0.0)
for label, options in (
    ("Regularised, full rank", {}),
    ("Regularised, three factors", {"factors": 3}),
    ("Least squares in five parameters", {"regularise": False, "hold": {}}),
):
    job = partial(fit, **options)
    show(f"{label}, error {job().error:.2%}", best_time(job))

deal, model = payer(20), fit().model
for factors in (1, 2):
    job = partial(dg.separable_approximation, deal, model, factors=factors)
    show(f"20NC1, {factors}-factor approximation", best_time(job))
