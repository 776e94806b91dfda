"""Three-factor fits to the EUR caps and swaptions, on the correlations of table 3.14 (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import WITH_CAPS, three_factor_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    three_factor_fits(study, "3.15", WITH_CAPS, "3.14")
