"""Nearly time-homogeneous fits to the EUR caps and swaptions (errors in %)."""

from driftgrid.studies.schoenmakers.chapter_3 import WITH_CAPS
from driftgrid.studies.schoenmakers.homogeneous import homogeneous_fits
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    homogeneous_fits(study, "3.20", WITH_CAPS)
