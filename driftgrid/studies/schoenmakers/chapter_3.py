"""The book's sequential calibrations: to the matrix's first row, then its first two, and so on."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import driftgrid as dg
from driftgrid.calibration.matrix import MatrixCalibration
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.published import Published, read_published
from driftgrid.studies.schoenmakers import eur_2002
from driftgrid.studies.schoenmakers.expectations import calibrated
from driftgrid.studies.study import Study

LABELS = {"eta": "eta", "long_term": "long-term correlation", "a": "a", "b": "b", "g_far": "g far"}


class Quotes(NamedTuple):
    """What a table is fitted to."""

    tenor: dg.Tenor
    caplets: Callable[[str], Floats]
    expiries: tuple[int, ...]  # the last of each column
    caveat: str | None = None

    @property
    def b(self) -> float:
        """1/δ."""
        return 1 / float(self.tenor.accruals[0])

    def calibration(self, month: str, caplets: Floats, last: int) -> Callable[..., MatrixCalibration]:
        """`calibrate_matrix` with its market filled in."""
        rows = eur_2002.rows(month, last, self.tenor)
        return partial(dg.calibrate_matrix, self.tenor, eur_2002.curve(month), caplets, rows, shift=0.0)


WITH_CAPS = Quotes(eur_2002.TENOR, eur_2002.caplets, (1, 2, 3, 4, 5, 7, 10, 15))
SWAPTIONS_ALONE = Quotes(
    eur_2002.YEARLY,
    eur_2002.one_year_swaptions,
    (1, 2, 3, 4, 5, 7, 10),
    "The book states neither its yearly tenor's end nor how it fills the gaps between one-year swaptions. Ours ends at "
    "16 years, with the last of those, and fills them linearly. At 20 years the printed parameters fit worse than "
    "printed.",
)


def columns(study: Study, quotes: Quotes) -> Iterator[tuple[str, Callable[..., MatrixCalibration]]]:
    """Each column's label and calibration."""
    if quotes.caveat:
        study.note(quotes.caveat)
    for month in eur_2002.MONTHS:
        caplets = quotes.caplets(month)
        for last in quotes.expiries:
            yield f"{month} to {last}Y", quotes.calibration(month, caplets, last)


def printed(table: Mapping[str, Published], column: str, *names: str) -> dict[str, float]:
    """The book's parameters. Rounding can take eta just past its limit, -log(long_term), and it is then put back."""
    values = {name: table[f"{column}: {LABELS[name]}"].value for name in names}
    if "eta" in values:
        values["eta"] = min(values["eta"], -math.log(values["long_term"]))
    return values


def figures(fit: MatrixCalibration, *names: str) -> dict[str, float]:
    """By the ends of their labels."""
    errors = {"RMS": 100 * fit.error, "MSF": 100 * fit.market_formula_error}
    return {LABELS[name]: fit.parameters[name] for name in names} | errors


def lost_quotes(fit: MatrixCalibration) -> str:
    """A remark, if the fit lacks a quote that the book had: every row up to 10 years has a swap of 8, if it fits."""
    last = min(10, fit.model.tenor.times[-1] - 8)
    lost = np.setdiff1d(fit.expiries[fit.expiries <= last], fit.expiries[fit.tenors == 8])
    return f" Our copy also lacks {len(lost)} of the quotes." if len(lost) else ""


def objective(own: float, formula: float) -> float:
    """Equation (3.19), from the two root mean squares."""
    return own**2 * math.hypot(own**2, formula**2)


def regularised_fits(study: Study, table: str, quotes: Quotes) -> None:
    fitted = ("eta", "long_term", "g_far")
    for column, calibrate in study.each(columns(study, quotes)):
        ours, theirs = calibrate(), calibrate(hold={"a": 0, "b": quotes.b, **printed(study.published, column, *fitted)})
        least, at_printed = (objective(fit.error, fit.market_formula_error) for fit in (ours, theirs))
        why = (
            f"The printed parameters miss the minimum: their objective is {at_printed / least - 1:.1%} higher, "
            f"with RMS {100 * theirs.error:.2f} and MSF {100 * theirs.market_formula_error:.2f}.{lost_quotes(ours)}"
        )
        for name, value in figures(ours, *fitted).items():
            label = f"{column}: {name}"
            study.report(
                label,
                value,
                if_different=why if least < at_printed else None,
                expected=calibrated(table, label, 0.002),
            )


def three_factor_fits(study: Study, table: str, quotes: Quotes, full_rank_table: str) -> None:
    study.note(
        f"eta and the long-term correlation are inputs here, as table {full_rank_table} prints them to two places."
    )
    cause = "The cause is not known" if quotes.caveat else "The minimum is flat and its inputs are rounded"
    full_rank = read_published(Path(__file__).with_name(f"table_{full_rank_table.replace('.', '_')}.csv"))
    for column, calibrate in study.each(columns(study, quotes)):
        held = {"b": quotes.b, **printed(full_rank, column, "eta", "long_term")}
        ours = calibrate(factors=3, hold=held)
        theirs = calibrate(factors=3, hold=held | printed(study.published, column, "a", "g_far"))
        why = (
            f"{cause}: the printed a and g far give RMS "
            f"{100 * theirs.error:.3f} against our {100 * ours.error:.3f}, and MSF "
            f"{100 * theirs.market_formula_error:.2f}.{lost_quotes(ours)}"
        )
        for name, value in figures(ours, "a", "g_far").items():
            label = f"{column}: {name}"
            study.report(
                label,
                round(value, 6),
                if_different=why if ours.error <= theirs.error else None,
                expected=calibrated(table, label, 0.002),
            )
