"""Paths in 100 on which each approximation keeps near the full model: the forward that fixes at 12 years."""

from driftgrid.studies.schoenmakers.pathwise import pathwise_errors
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    pathwise_errors(study, "6.5", forward=48, long_step=4)
