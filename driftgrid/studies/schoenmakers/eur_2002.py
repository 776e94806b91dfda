"""The EUR market on four days of 2002, completed to half-years by cubic splines as in section 3.3.1."""

from functools import cache
from pathlib import Path

import numpy as np

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import interpolate

MONTHS = ("May", "June", "July", "August")  # 14 May, 3 June, 1 July and 8 August
TENOR = dg.Tenor.regular(start=0.5, maturity=20, period=0.5)
# For swaptions alone. The book states no end: this is the last that needs no one-year swaption extrapolated.
YEARLY = dg.Tenor.regular(start=1, maturity=16, period=1)
_FOLDER = Path(__file__).parent
_PILLARS = np.array([*TENOR.times[:20], 12, 15, 20, 25])


@cache
def curve(month: str) -> dg.Curve:
    """Table 3.6, with a pillar every half-year to 25 years."""
    quoted, times = dg.read_curve(_FOLDER / "eur_curves.csv", month, kind="zero"), np.arange(1, 51) / 2
    return dg.Curve.from_zero_rates(times, _spline(_PILLARS, -np.log(quoted.discount(_PILLARS)) / _PILLARS, times))


def caps(month: str) -> dg.CapVolatilities:
    """Table 3.7, with a cap that ends with each forward of TENOR."""
    quoted, ends = dg.read_caps(_FOLDER / f"eur_caps_{month.lower()}.csv"), TENOR.times[1:]
    return dg.CapVolatilities(ends, _spline(quoted.maturities, quoted.volatilities, ends), period=0.5, kind="lognormal")


def caplets(month: str) -> Floats:
    """The Black volatility of each forward of TENOR, stripped from the caps."""
    fit = dg.calibrate(dg.Cap(TENOR, strike=0.05), curve(month), caps(month), shift=0.0)
    return fit.model.volatility.caplet_volatilities


@cache
def swaptions(month: str) -> dg.SwaptionVolatilities:
    """Table 3.8. The swaps pay their fixed leg yearly."""
    return dg.read_swaptions(_FOLDER / f"eur_swaptions_{month.lower()}.csv", kind="lognormal")


def one_year_swaptions(month: str) -> Floats:
    """The Black volatility of each forward of YEARLY."""
    quotes = rows(month, 15, YEARLY)
    return dg.calibrate_matrix(YEARLY, curve(month), None, quotes, shift=0.0).model.volatility.caplet_volatilities


def rows(month: str, last: float, tenor: dg.Tenor) -> dg.SwaptionVolatilities:
    """The swaptions that expire by `last` and end within the tenor."""
    matrix = swaptions(month)
    inside = (matrix.expiries <= last) & (matrix.expiries + matrix.tenors <= tenor.times[-1])
    kept = np.where(inside, matrix.volatilities, np.nan)
    return dg.SwaptionVolatilities(matrix.expiries, matrix.tenors, kept, kind="lognormal")


def _spline(knots: Floats, values: Floats, times: Floats) -> Floats:
    """With Forsythe, Malcolm and Moler's ends. The book names none, and these give its tables 3.9 and 3.10."""
    # The third derivative at each end is that of the cubic through the nearest four points.
    ends = [[(3, 6 * np.polyfit(knots[four], values[four], 3)[0])] for four in (slice(4), slice(-4, None))]
    return np.asarray(interpolate.make_interp_spline(knots, values, bc_type=ends)(times))
