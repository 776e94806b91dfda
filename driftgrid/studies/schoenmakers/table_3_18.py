"""Three-factor fits to the EUR swaptions alone, on the correlations of table 3.17 (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import SWAPTIONS_ALONE, three_factor_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    three_factor_fits(study, "3.18", SWAPTIONS_ALONE, "3.17")
