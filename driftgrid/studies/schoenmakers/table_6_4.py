"""Paths in 100 on which each approximation keeps near the full model: the forward that fixes at 9 years."""

from driftgrid.studies.schoenmakers.pathwise import pathwise_errors
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    pathwise_errors(study, "6.4", forward=36, long_step=4)
