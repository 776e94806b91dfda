"""A day's market, with the choices that turn it into a model for any deal."""

import datetime
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.calibration.directions import at_the_dates_of, even_periods_to_the_end, turning_directions
from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.fitting import Quotes, fitted
from driftgrid.calibration.reversion import best_mean_reversion
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.skew import best_shift
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.grid.settings import Grid
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.curve import Curve, checked_curves, end_of, index_of
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.quoted_swap import QuotedSwap, swap_like, swap_of_index
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import MAX_PERIODS, SAME_TIME, Tenor
from driftgrid.model.correlation import exponential_correlation, fanned_directions, leading_directions
from driftgrid.model.market_model import marginals_of
from driftgrid.model.profile import TimeProfile
from driftgrid.model.volatility import caplet_targets
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.products.deal import Deal, basket_of_deal, coupon_rules_of, live_tenor, needs_no_volatility
from driftgrid.products.resolution import as_deal, forward_curve_for, index_named_by

SMILES = ("strike", "whole")
_DEFAULT_SHIFT = 0.03
_HORIZON = 50.0  # years, of the swaps that a market's own choices are fitted to
_ANY_DAY = datetime.date(2025, 1, 15)  # a day count needs one, and a curve in years has none
_NO_QUOTES = CapletVolatilities(np.zeros(1), np.zeros(1))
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
    Swaps need no quotes.
    """

    curve: Curve
    quotes: Quotes | float | None = None
    _: KW_ONLY
    forward_curve: Curve | None = None
    mean_reversion: ArrayLike | str = 0.0
    shift: ArrayLike | str | None = None
    factors: int = UNSTATED_FACTORS
    correlation: Correlation | None = field(default=None, repr=False)
    correlation_decay: float | None = None
    grid: Grid = field(default_factory=Grid)
    smile: str = "strike"

    def __post_init__(self) -> None:
        curve, forward_curve = checked_curves(self.curve, self.forward_curve)
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "forward_curve", forward_curve)
        if not isinstance(self.quotes, Quotes | None):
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
        if checks.choice("smile", self.smile, SMILES) == "whole" and self.factors > 1:
            raise InputError(
                f"The whole smile needs one factor, not {self.factors}, since it reads each swap rate as a function of "
                'that factor alone. Leave out the factors, or use smile="strike" (--smile strike).'
            )

    @cached_property
    def _choices(self) -> "_Choices":
        with collected_warnings() as messages:
            reversion, shift = _fitted_choices(self)
        return _Choices(reversion, shift, messages, TimeProfile.checked(self.factors, 0.0, reversion, None, None))

    @cached_property
    def _quoted(self) -> QuotedSwap | None:
        return _quoted_swap(self)

    @cached_property
    def _settled(self) -> "Market | None":
        """With numbers in place of "fit", if it has any."""
        return replace(self, **numbers) if (numbers := cast(dict[str, Any], fitted_choices(self))) else None

    @cached_property
    def _variants(self) -> dict[tuple[Any, ...], "Market"]:
        return {}


def variant_of(market: Market, **terms: Hashable) -> Market:
    """`replace`, for the few variants that every trade of a book asks for. Each is checked once."""
    if (key := tuple(terms.items())) not in market._variants:
        market._variants[key] = replace(market, **cast(dict[str, Any], terms))
    return market._variants[key]


class _Choices(NamedTuple):
    """The mean reversion and the shift as numbers. Where they are fitted, that is done once and reads no deal."""

    mean_reversion: ArrayLike
    shift: ArrayLike | None
    warnings: list[str]
    profile: TimeProfile


def _fitted_choices(market: Market) -> tuple[Any, Any]:
    reversion, shift, quotes = market.mean_reversion, market.shift, market.quotes
    if isinstance(shift, str) and not (isinstance(quotes, SwaptionVolatilities) and quotes.has_smile):
        raise InputError("The shift is fitted to the slope of a swaption smile, and these quotes have none. Give it.")
    if isinstance(reversion, str) and not isinstance(quotes, SwaptionVolatilities):
        raise InputError("The mean reversion is fitted only from swaption quotes. Give it as a number.")
    if not (isinstance(reversion, str) or isinstance(shift, str)):
        return reversion, shift
    assert isinstance(quotes, SwaptionVolatilities)
    years = Tenor(np.arange(max(int(min(end_of(market.forward_curve or market.curve), _HORIZON)), 2) + 1.0))
    directions = _dated_directions(market, years)
    directions = np.ones((years.periods, 1)) if directions is None else directions
    kappas = np.resize(_mean_reversion(market, years), directions.shape[1])
    setting = Setting(years, market.curve, market.forward_curve, np.array(_DEFAULT_SHIFT), directions, kappas)
    if isinstance(reversion, str):
        yearly = swap_like(years.times, years.accruals, years.times)
        reversion = best_mean_reversion(setting, quotes, _quoted_swap(market) or yearly)
        setting = replace(setting, mean_reversion=np.full(len(kappas), reversion))
    return reversion, best_shift(setting, quotes) if isinstance(shift, str) else shift


def fitted_choices(market: Market) -> dict[str, float]:
    """Those of the mean reversion and the shift that are to be fitted, by name."""
    names = [name for name in ("mean_reversion", "shift") if isinstance(getattr(market, name), str)]
    return {name: getattr(market._choices, name) for name in names}


def _quoted_swap(market: Market) -> QuotedSwap | None:
    """That of the index which the quotes name, or else the curve."""
    quoted = market.quotes.market if isinstance(market.quotes, SwaptionVolatilities) else None
    index = (quoted and quoted.index) or index_of(market.forward_curve or market.curve)
    if index is None or (quoted and quoted.currency != INDICES[index].currency):
        return None
    return swap_of_index(INDICES[index], market.curve.date or _ANY_DAY)


def default_shift(quotes: object) -> float:
    """Volatilities of no stated kind are read at the model's shift, so a default must not change their meaning."""
    return _DEFAULT_SHIFT if isinstance(quotes, Quotes) and quotes.convention is not None else 0.0


def quotes_in(market: Market) -> Quotes:
    return market.quotes if isinstance(market.quotes, Quotes) else _NO_QUOTES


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
    tenor, (_, given, messages, profile) = live_tenor(deal), market._choices
    if needs_no_volatility(deal):  # so no choice may refuse it
        return Setting(tenor, market.curve, market.forward_curve, np.ones(()), np.ones((1, 1)), np.zeros(1))
    for message in messages:
        warn(message)
    shift = 1 / tenor.accruals if given is None else np.array(given, dtype=np.float64)
    if isinstance(market.shift, str):  # none is above the Gaussian limit
        shift = np.array(min(shift, 1 / tenor.accruals.max()))
    elif given is not None and shift.ndim:
        shift = checks.one_each("shift", shift, deal.tenor.periods, "forward")[_periods_in(deal.tenor, tenor)]
    return Setting(
        tenor,
        market.curve,
        market.forward_curve,
        shift,
        _directions(market, deal, tenor),
        _within_its_limit(profile.mean_reversion, tenor),
        market.grid,
        market._quoted,
        coupon_rules_of(deal),
        fits_shift=isinstance(market.shift, str),
        whole_smile=market.smile == "whole",
    )


def fit_for(deal: Deal, market: Market, near: Fit | None = None) -> Fit:
    if market.quotes is None and not needs_no_volatility(deal):
        raise InputError(
            "The deal has an option, and the market has no volatilities. Give it quotes (--swaptions, --caps, "
            "--caplets, --hull-white or --vol)."
        )
    fit = fitted(deal, setting_for(deal, market), quotes_in(market), near)
    if market.shift != _DEFAULT_SHIFT and marginals_of(fit.model):
        warn("The shift was not used, since the whole smile sets each rate's skew. Leave it out.")
    return fit


def has_both_models(deal: Deal, market: Market) -> bool:
    """Whether the quotes have a smile, and `smile` is a choice between two models of this deal."""
    if not (isinstance(market.quotes, SwaptionVolatilities) and market.quotes.has_smile and market.factors == 1):
        return False
    swap = basket_of_deal(deal)
    return swap is not None and swap.decisions[-1] > SAME_TIME and coupon_rules_of(deal) is None


def with_choices_of(fit: Fit, market: Market) -> Market:
    """With numbers for a mean reversion or a shift that was fitted, so that they stay when the market moves."""
    settled = market._settled or market
    if fit.setting.fits_shift and float(fit.setting.shift) != settled.shift:  # it is past this deal's Gaussian limit
        return replace(settled, shift=float(fit.setting.shift))
    return settled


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


def _within_its_limit(kappas: Floats, tenor: Tenor) -> Floats:
    """No tenor is too long for a mean reversion of up to 100%."""
    if max(map(abs, kappas.tolist())) > 1:
        TimeProfile.checked(len(kappas), tenor.times[-1], kappas, None, None)
    return kappas


def _directions(market: Market, deal: Deal, tenor: Tenor) -> Floats:
    """A user's matrix covers the deal's own periods, of which the last may have no notional."""
    if market.factors == 1:
        return np.ones((tenor.periods, 1))
    is_calibrated = basket_of_deal(deal) is not None and quotes_in(market).convention is not None
    if is_calibrated and (dated := _dated_directions(market, tenor)) is not None:
        return dated
    if (given := market.correlation) is not None:
        matrix = checks.array("correlation", given(deal.tenor) if callable(given) else given, (2,))
        matrix, own = (
            checks.one_each("correlation", matrix, deal.tenor.periods, "forward"),
            _periods_in(deal.tenor, tenor),
        )
        return leading_directions(matrix[: own[-1] + 1, : own[-1] + 1], market.factors)[own]
    if market.correlation_decay is not None:
        return leading_directions(exponential_correlation(tenor, market.correlation_decay), market.factors)
    return fanned_directions(tenor)


def _dated_directions(market: Market, tenor: Tenor) -> Floats | None:
    """None unless there are two factors, and their correlation can be had for any dates."""
    if market.factors != 2 or isinstance(market.correlation, tuple):
        return None
    even = even_periods_to_the_end(tenor)
    if callable(market.correlation):
        matrix = checks.array("correlation", market.correlation(even), (2,))
    elif market.correlation_decay is not None:
        matrix = exponential_correlation(even, market.correlation_decay)
    else:
        return turning_directions(tenor)
    return at_the_dates_of(tenor, even, leading_directions(matrix, 2)) if len(matrix) == even.periods else None


def _periods_in(own: Tenor, tenor: Tenor) -> Integers:
    """The deal's own period in which each of the model's starts."""
    return own.times[1:-1].searchsorted(tenor.fixings + SAME_TIME)
