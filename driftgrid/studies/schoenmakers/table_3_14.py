"""Full-rank fits to the EUR caps and swaptions, regularised by the market swaption formula (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import WITH_CAPS, regularised_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    regularised_fits(study, "3.14", WITH_CAPS)
