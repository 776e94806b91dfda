"""Half-yearly EUR forwards on four days of 2002 (%)."""

import numpy as np

from driftgrid.studies.schoenmakers import eur_2002
from driftgrid.studies.study import Study


def run(study: Study) -> None:
    times = np.append(0.0, eur_2002.TENOR.times)
    for month in eur_2002.MONTHS:
        for fixing, forward in zip(times[:-1], eur_2002.curve(month).forwards(times), strict=True):
            study.report(f"{month}: fixing {fixing:g}", 100 * forward)
