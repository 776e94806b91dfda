"""Caplet volatilities stripped from the EUR caps of 2002 (%)."""

from driftgrid.studies.schoenmakers import eur_2002
from driftgrid.studies.study import Study

MERGED = {12.5: "Our copy merges the rows for 12.5 and 13 years, and this printed figure is the one for 13."}


def run(study: Study) -> None:
    for month in study.each(eur_2002.MONTHS):
        for fixing, volatility in zip(eur_2002.TENOR.fixings, eur_2002.caplets(month), strict=True):
            study.report(f"{month}: fixing {fixing:g}", 100 * volatility, if_different=MERGED.get(fixing))
