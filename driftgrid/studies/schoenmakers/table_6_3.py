"""Paths in 100 on which each approximation keeps near the full model: the forward that fixes at 6 years."""

from driftgrid.studies.schoenmakers.pathwise import pathwise_errors
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    pathwise_errors(study, "6.3", forward=24, long_step=3)
