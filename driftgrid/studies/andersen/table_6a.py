"""Quarterly payers in the one factor of scenario C, by simulation and on the grid."""

from driftgrid.studies.andersen.comparisons import quarterly_payers
from driftgrid.studies.study import Study

REASONS: dict[tuple[float, float, float], str] = {
    (1, 6, 0.08): "The certified price is 809.22. The paper's lower bounds are 2 to 4 bp under it, and ours are noisy.",
    (3, 6, 0.08): "The certified price is 494.45. The paper's strategy 2 is 3 bp under it, and under its strategy 1.",
}


def run(study: Study) -> None:
    quarterly_payers(study, 0.2, REASONS)
