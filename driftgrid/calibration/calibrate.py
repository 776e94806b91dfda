"""The one entry point for fitting a model to a deal's quotes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.calibration.caps import Caplets, fit_caplets, fit_caps
from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError
from driftgrid.grid.settings import Grid
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.curve import Curve, checked_curves
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME, Tenor
from driftgrid.model.correlation import leading_directions
from driftgrid.model.profile import TimeProfile
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal, rights_in
from driftgrid.products.resolution import as_deal, forward_curve_for
from driftgrid.products.swaptions import Swaption

if TYPE_CHECKING:
    from driftgrid.calibration.coterminals import Coterminals

_DEFAULT_SHIFT = 0.03

Quotes = SwaptionVolatilities | CapVolatilities | CapletVolatilities
Correlation = ArrayLike | Callable[[Tenor], ArrayLike]


def calibrate(
    deal: object,
    curve: Curve,
    quotes: Quotes,
    *,
    mean_reversion: ArrayLike | str = 0.0,
    shift: ArrayLike | None = None,
    forward_curve: Curve | None = None,
    correlation: Correlation | None = None,
    grid: Grid | None = None,
) -> Calibration:
    """Fit a separable model on the deal's tenor, so that `grid` reprices the quotes that matter to the deal.

    Swaption quotes are met at the deal's co-terminals: at the money, or at its strike if they have a smile.
    `mean_reversion` may be "fit", to meet the shorter swaptions as well as possible. `correlation`, a matrix on the
    deal's tenor or a function from a tenor to one, gives two factors: its leading components.
    `shift` defaults to 3%, or to 0 for caplets of no stated kind, which are Black's at the model's shift.
    The deal and the curves may be QuantLib's; `forward_curve` then defaults to the curve of the deal's index.
    """
    if not isinstance(quotes, Quotes):
        raise InputError(f"quotes is {quotes!r:.60}. Pass SwaptionVolatilities or CapVolatilities.")
    curve, forward_curve = checked_curves(curve, forward_curve)
    in_years = as_deal(deal, curve)
    forward_curve = forward_curve_for(deal, curve, forward_curve)
    tenor, directions = in_years.tenor, np.ones((in_years.tenor.periods, 1))
    if correlation is not None:
        matrix = checks.array("correlation", correlation(tenor) if callable(correlation) else correlation, (2,))
        directions = leading_directions(checks.one_each("correlation", matrix, tenor.periods, "forward"), 2)
    shift = default_shift(quotes) if shift is None else shift
    setting = setting_for(tenor, curve, forward_curve, shift, directions, mean_reversion, grid or Grid())
    return fitted(in_years, setting, quotes)


def default_shift(quotes: object) -> float:
    """Volatilities of no stated kind are read at the model's shift, so a default must not change their meaning."""
    return _DEFAULT_SHIFT if isinstance(quotes, Quotes) and quotes.convention is not None else 0.0


def setting_for(
    tenor: Tenor,
    curve: Curve,
    forward_curve: Curve | None,
    shift: ArrayLike,
    directions: Floats,
    mean_reversion: ArrayLike | str,
    grid: Grid,
) -> Setting:
    """From a user's arguments."""
    fit = isinstance(mean_reversion, str) and bool(checks.choice("mean_reversion", mean_reversion, ("fit",)))
    profile = TimeProfile.checked(directions.shape[1], tenor.times[-1], 0.0 if fit else mean_reversion, None, None)
    shifts, grid = checks.array("shift", shift, (0, 1)), checks.instance("grid", grid, Grid, "Grid(...)")
    return Setting(tenor, curve, forward_curve, shifts, directions, profile.mean_reversion, fit, grid)


def fitted(deal: Deal, setting: Setting, quotes: Quotes) -> Calibration:
    if isinstance(quotes, SwaptionVolatilities) and isinstance(swaption := deal._hedged_as, Swaption):
        return _fit_swaption(swaption, setting, quotes)
    if setting.fits_reversion:
        raise InputError("The mean reversion is fitted only for a swaption, from swaption quotes. Give it as a number.")
    if isinstance(quotes, CapVolatilities):
        return fit_caps(setting, quotes)
    if isinstance(quotes, CapletVolatilities):
        convention = quotes.convention or Convention("shifted", float(setting.shift.max()))
        return fit_caplets(setting, None, quotes.on(setting.tenor), convention)
    caplets = Caplets(setting)
    strikes = np.full(len(caplets.rates), deal.strike) if quotes.has_smile else caplets.rates
    quoted = quotes.at(caplets.expiries, caplets.accruals, strikes, caplets.rates)
    return fit_caplets(setting, strikes, quoted, quotes.convention)


def _fit_swaption(deal: Swaption, setting: Setting, quotes: SwaptionVolatilities) -> Calibration:
    from driftgrid.calibration.correction import fit_levels
    from driftgrid.calibration.reversion import best_mean_reversion

    if not (deal.exercise_times > SAME_TIME).any():  # nothing depends on volatility
        none = np.zeros(0)
        return Calibration(setting.still, Options(none, none, none, none, none, quotes.convention), none)
    if (factors := setting.directions.shape[1]) > 2:
        raise InputError(
            f"Co-terminals are fitted on the grid, which holds two factors, not {factors}. Use caps or caplets."
        )
    targets = coterminals_of(deal, setting, quotes)
    if setting.fits_reversion:
        setting = setting.with_mean_reversion(best_mean_reversion(targets, setting, quotes))
    return fit_levels(targets, setting)


def coterminals_of(deal: Deal, setting: Setting, quotes: SwaptionVolatilities) -> "Coterminals":
    from driftgrid.calibration.coterminals import coterminals

    curves = setting.curve, setting.forward_curve
    market = deal._market_swaps(*curves)
    return coterminals(rights_in(deal, *curves) if quotes.has_smile else market, market, setting, quotes)
