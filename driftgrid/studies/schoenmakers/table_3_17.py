"""Full-rank fits to the EUR swaptions alone, regularised by the market swaption formula (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import SWAPTIONS_ALONE, regularised_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    regularised_fits(study, "3.17", SWAPTIONS_ALONE)
