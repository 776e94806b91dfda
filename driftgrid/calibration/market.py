"""A day's market, with the choices that turn it into a model for any deal."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.fitting import Quotes, fitted
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError, warn
from driftgrid.grid.settings import Grid
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.curve import Curve, checked_curves, index_of
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.tenor import MAX_PERIODS, Tenor
from driftgrid.model.correlation import exponential_correlation, fanned_directions, leading_directions
from driftgrid.model.profile import TimeProfile
from driftgrid.model.volatility import caplet_targets
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal, live_tenor
from driftgrid.products.resolution import as_deal, forward_curve_for, index_named_by

_DEFAULT_SHIFT = 0.03
_ONE_YEAR = Tenor([0.0, 1.0])

Correlation = ArrayLike | Callable[[Tenor], ArrayLike]


class _Unstated(int):
    """A default that can be told from the same number typed out."""


UNSTATED_FACTORS: int = _Unstated(1)  # or two, with a correlation


@dataclass(frozen=True)
class Market:
    """Curves and quotes, for books and for risk. Each deal gets a model of its own, as from `calibrate`.

    The choices are those of `calibrate`. A `correlation` matrix, or a `shift` per forward, serves only deals with that
    many periods. `quotes` may also be one number: every caplet's (shifted) Black volatility. The `shift` then defaults
    to 0, as it does for `read_caplets` with no kind. For `HullWhite` it is the Gaussian limit, and otherwise 3%.
    """

    curve: Curve
    quotes: Quotes | float
    _: KW_ONLY
    forward_curve: Curve | None = None
    mean_reversion: ArrayLike | str = 0.0
    shift: ArrayLike | str | None = None
    factors: int = UNSTATED_FACTORS
    correlation: Correlation | None = field(default=None, repr=False)
    correlation_decay: float | None = None
    grid: Grid = field(default_factory=Grid)

    def __post_init__(self) -> None:
        curve, forward_curve = checked_curves(self.curve, self.forward_curve)
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "forward_curve", forward_curve)
        if not isinstance(self.quotes, Quotes):
            flat = caplet_targets("quotes", checks.number("quotes", self.quotes), 1)
            object.__setattr__(self, "quotes", CapletVolatilities(np.zeros(1), flat))
        if self.shift is None:
            # Hull-White's is the Gaussian limit, which depends on the tenor.
            object.__setattr__(
                self, "shift", None if isinstance(self.quotes, HullWhite) else default_shift(self.quotes)
            )
        elif not _is_fitted("shift", self.shift) and (shifts := checks.array("shift", self.shift, (0, 1))).ndim:
            object.__setattr__(self, "shift", tuple(shifts.tolist()))
        if not (self.correlation is None or callable(self.correlation)):
            matrix = checks.array("correlation", self.correlation, (2,))
            object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))
        object.__setattr__(self, "factors", _checked_factors(self.factors, self.correlation, self.correlation_decay))
        _mean_reversion(self, _ONE_YEAR)
        checks.instance("grid", self.grid, Grid, "Grid(...)")


def default_shift(quotes: object) -> float:
    """Volatilities of no stated kind are read at the model's shift, so a default must not change their meaning."""
    return _DEFAULT_SHIFT if isinstance(quotes, Quotes) and quotes.convention is not None else 0.0


def quotes_in(market: Market) -> Quotes:
    assert isinstance(market.quotes, Quotes)
    return market.quotes


def deal_in(deal: object, market: Market, index: str | None = None) -> tuple[Deal, Market]:
    """The deal in years, and the market with the forward curve that a QuantLib swaption may bring.

    `index` is the deal's, if it is in years already.
    """
    in_years, forward_curve = as_deal(deal, market.curve), forward_curve_for(deal, market.curve, market.forward_curve)
    warn_of_other_quotes(index or index_named_by(deal), market)
    return in_years, market if forward_curve is market.forward_curve else replace(market, forward_curve=forward_curve)


def warn_of_other_quotes(index: str | None, market: Market) -> None:
    """Say if the volatilities are of another market than the trade's index or, failing that, the curve's."""
    quoted = None if isinstance(quotes := quotes_in(market), HullWhite) else quotes.market
    own = index_name(index) if index else None
    if quoted is None or (wanted := own or index_of(market.forward_curve or market.curve)) is None:
        return
    if quoted.currency != INDICES[wanted].currency or (own and quoted.index not in (None, own)):
        warn(
            f"The volatilities are {quoted.index or quoted.currency}'s, and the {'trade' if own else 'curve'} is on "
            f"{wanted}. Price it on that market's own."
        )


def setting_for(deal: Deal, market: Market) -> Setting:
    """The market's choices, on the deal's tenor."""
    tenor, fits_shift = live_tenor(deal), isinstance(market.shift, str)
    shift = np.array(_DEFAULT_SHIFT if fits_shift else market.shift, dtype=np.float64)
    if market.shift is None:
        shift = 1 / tenor.accruals
    elif shift.ndim:
        shift = checks.one_each("shift", shift, deal.tenor.periods, "forward")[: tenor.periods]
    return Setting(
        tenor,
        market.curve,
        market.forward_curve,
        shift,
        _directions(market, deal.tenor, tenor),
        _mean_reversion(market, tenor),
        fits_reversion=isinstance(market.mean_reversion, str),
        grid=market.grid,
        fits_shift=fits_shift,
    )


def fit_for(deal: Deal, market: Market) -> Fit:
    return fitted(deal, setting_for(deal, market), quotes_in(market))


def with_choices_of(fit: Fit, market: Market) -> Market:
    """With numbers for a mean reversion or a shift that was fitted. They describe the market, and then stay."""
    shift = float(fit.model.shift[0]) if fit.setting.fits_shift else market.shift
    return replace(market, mean_reversion=fit.setting.mean_reversion, shift=shift)


def _is_fitted(name: str, choice: object) -> bool:
    return isinstance(choice, str) and bool(checks.choice(name, choice, ("fit",)))


def _checked_factors(factors: int, correlation: Correlation | None, decay: float | None) -> int:
    if correlation is not None and decay is not None:
        raise InputError("Both correlation and correlation_decay were given. Pass one of them.")
    if correlation is not None and isinstance(factors, _Unstated):
        return 2
    factors, correlated = checks.whole("factors", factors, 1, MAX_PERIODS), correlation is not None or decay is not None
    if factors > 2 and not correlated:
        raise InputError(f"{factors} factors need a correlation. Give a correlation decay, such as 10%.")
    if factors == 1 and correlated:
        given = "correlation" if decay is None else "correlation decay"
        raise InputError(f"A {given} has no effect on one factor. Ask for 2 factors, or leave it out.")
    if decay is not None:
        exponential_correlation(_ONE_YEAR, decay)  # which checks it
    return factors


def _mean_reversion(market: Market, tenor: Tenor) -> Floats:
    """One per factor. A fit starts from zero."""
    given = 0.0 if _is_fitted("mean_reversion", market.mean_reversion) else market.mean_reversion
    return TimeProfile.checked(market.factors, tenor.times[-1], given, None, None).mean_reversion


def _directions(market: Market, listed: Tenor, live: Tenor) -> Floats:
    """A user's matrix covers the `listed` periods, of which the last may have no notional."""
    if (given := market.correlation) is not None:
        matrix = checks.array("correlation", given(listed) if callable(given) else given, (2,))
        matrix = checks.one_each("correlation", matrix, listed.periods, "forward")
        return leading_directions(matrix[: live.periods, : live.periods], market.factors)
    if market.correlation_decay is not None:
        return leading_directions(exponential_correlation(live, market.correlation_decay), market.factors)
    return fanned_directions(live) if market.factors == 2 else np.ones((live.periods, 1))
