"""A 12-into-10 swaption in 40 factors, by the lognormal approximations and by Euler steps."""

from driftgrid.studies.schoenmakers.approximations import COLUMNS, SWAPTION, report, swaption_price, true_value
from driftgrid.studies.study import Study, Unknown

MISSES = {
    "(0)": Unknown(
        "An independent simulation of the stated inputs gives 34.6% too, and the book's 50,000 common paths would "
        "move that by only 0.15. Numbering the correlation's forwards from today, not from year 12, gives about 36%."
    )
}


def run(study: Study) -> None:
    true = true_value(study, "6.8", SWAPTION, study.paths(50_000, 2**15))
    for column in study.each(COLUMNS):
        result = swaption_price(study, column)
        report(study, "6.8", column, result.value, result.standard_error, true, MISSES.get(column))
