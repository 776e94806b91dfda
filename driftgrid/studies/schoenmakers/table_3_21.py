"""Nearly time-homogeneous fits to the EUR swaptions alone (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import SWAPTIONS_ALONE
from driftgrid.studies.schoenmakers.homogeneous import homogeneous_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    homogeneous_fits(study, "3.21", SWAPTIONS_ALONE)
