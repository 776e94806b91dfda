"""The 20NC10 payer's exercise boundary by number of kinks, against the grid's."""

from driftgrid.studies.andersen.boundaries import draw_boundaries
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    draw_boundaries(study, "payer")
