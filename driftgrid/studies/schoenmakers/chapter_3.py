"""The book's sequential calibrations: to the matrix's first row, then its first two, and so on."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

import driftgrid as dg
from driftgrid.calibration.matrix import MatrixCalibration
from driftgrid.studies.published import Published, read_published
from driftgrid.studies.schoenmakers import eur_2002

LABELS = {"eta": "eta", "long_term": "long-term correlation", "a": "a", "g_far": "g far"}


def columns() -> Iterator[tuple[str, Callable[..., MatrixCalibration]]]:
    """Each column's label, and `calibrate_matrix` with its market filled in."""
    for month in eur_2002.MONTHS:
        curve, caplets, matrix = eur_2002.curve(month), eur_2002.caplets(month), eur_2002.swaptions(month)
        for last in np.unique(matrix.expiries):
            kept = np.where(matrix.expiries <= last, matrix.volatilities, np.nan)
            rows = dg.SwaptionVolatilities(matrix.expiries, matrix.tenors, kept, kind="lognormal")
            yield f"{month} to {last:g}Y", partial(dg.calibrate_matrix, eur_2002.TENOR, curve, caplets, rows, shift=0.0)


def table_3_14() -> Mapping[str, Published]:
    return read_published(Path(__file__).with_name("table_3_14.csv"))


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
    """A remark, if the fit lacks a quote that the book had: every row up to 10 years has a swap of 8."""
    lost = np.setdiff1d(fit.expiries[fit.expiries <= 10], fit.expiries[fit.tenors == 8])
    return f" Our copy also lacks {len(lost)} of the quotes." if len(lost) else ""
