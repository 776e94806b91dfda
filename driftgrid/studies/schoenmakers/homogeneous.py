"""Section 3.5.2: the volatility's shape from the caplets, and then the correlation from the swaptions."""

from collections.abc import Mapping
from functools import partial

import numpy as np

import driftgrid as dg
from driftgrid.errors import collected_warnings
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.schoenmakers import eur_2002
from driftgrid.studies.schoenmakers.chapter_3 import LABELS, Quotes, printed
from driftgrid.studies.schoenmakers.expectations import calibrated
from driftgrid.studies.study import Study

SHAPE, CORRELATION = ("a", "b", "g_far"), ("eta", "long_term")


def on_caplets(tenor: dg.Tenor, caplets: Floats, shape: Mapping[str, float]) -> tuple[float, float, float]:
    """The sum in (2.20), the mean of the scales c_i, and the caplets' relative error (%) if all had (2.20)'s c."""
    a, b, g_far = (shape[name] for name in SHAPE)
    # A tenth of g, to keep it in a volatility's range.
    own = 10 * dg.GeneralVolatility.abcd(tenor, a=(1 - g_far) / 10, b=a / 10, c=b, d=g_far / 10).caplet_volatilities
    variances, market = own**2 * tenor.fixings, caplets**2 * tenor.fixings
    square = variances @ market / (variances @ variances)
    error = np.sqrt(np.mean((np.sqrt(square) * own / caplets - 1) ** 2))
    return float(np.sum((market - square * variances) ** 2)), float(np.mean(caplets / own)), 100 * float(error)


def homogeneous_fits(study: Study, table: str, quotes: Quotes) -> None:
    def report(column: str, figures: Mapping[str, float], why: str | None) -> None:
        for name, value in figures.items():
            label = f"{column}: {LABELS.get(name, name)}"
            study.report(label, round(value, 6), if_different=why, expected=calibrated(table, label, 0.005))

    if quotes.caveat:
        study.note(quotes.caveat)
    study.note("The book also fits eta2, and finds 0.05 or less. Here it is 0, and b and g far are at least 0.05.")
    for month in study.each(eur_2002.MONTHS):
        caplets, book = quotes.caplets(month), printed(study.published, month, *SHAPE)
        fits = {}
        for last in (1, quotes.expiries[-1]):
            calibrate = partial(quotes.calibration(month, caplets, last), regularise=False)
            with collected_warnings():  # of poor fits, which the table shows
                fits[last] = calibrate(homogeneous=True), calibrate(hold=book)
        shape = {name: fits[1][0].parameters[name] for name in SHAPE}
        ours, theirs = (on_caplets(quotes.tenor, caplets, each) for each in (shape, book))
        why = (
            f"The printed g misses the minimum of (2.20) on these caplets: its sum is {theirs[0] / ours[0] - 1:.0%} "
            f"higher, with a mean scale of {theirs[1]:.3f} and RMS {theirs[2]:.2f}."
        )
        report(month, shape | {"mean scale": ours[1], "caplets' RMS": ours[2]}, why if ours[0] < theirs[0] else None)
        for last, (own, on_book) in fits.items():
            eta, long_term = (on_book.parameters[name] for name in CORRELATION)
            why = (
                f"This rests on our g. The printed g gives eta {eta:.2f}, a long-term correlation of {long_term:.2f} "
                f"and RMS {100 * on_book.error:.2f}."
            )
            found = {name: own.parameters[name] for name in CORRELATION}
            report(f"{month} to {last}Y", found | {"RMS": 100 * own.error}, why)
