"""A 12-into-10 swaption in 40 factors, by the lognormal approximations and by Euler steps."""

from driftgrid.studies.schoenmakers.approximations import COLUMNS, SWAPTION, report, swaption_price, true_value
from driftgrid.studies.study import Study

MISSES = {
    "(0)": "The book's error is a twentieth larger than its stated inputs give, and noise on common paths is less."
}


def run(study: Study) -> None:
    true = true_value(study, SWAPTION, study.paths(50_000, 2**15))
    for column in study.each(COLUMNS):
        result = swaption_price(study, column)
        report(study, column, result.value, result.standard_error, true, MISSES.get(column))
