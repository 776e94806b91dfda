"""The Greeks that each cost a fit of their own: to the mean reversion, the shift, the smile and a day's passing."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, fit_for, has_both_models, quotes_in, variant_of
from driftgrid.errors import InputError, muted_warnings, warn
from driftgrid.grid.functional.model import with_marginals
from driftgrid.market.caplets import CapletVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.curve import Curve, followed_by, quotes_of
from driftgrid.market.tenor import Tenor
from driftgrid.model.market_model import (
    LiborMarketModel,
    coupon_quotes_of,
    marginals_of,
    separable_volatility,
    with_coupon_quotes,
)
from driftgrid.model.profile import quiet_until
from driftgrid.model.separable import SeparableVolatility, separable_from
from driftgrid.montecarlo.settings import MonteCarlo
from driftgrid.numerics.processes import can_be_sent
from driftgrid.products.ageing import for_later_fit
from driftgrid.products.deal import Deal, live_tenor
from driftgrid.risk.repricer import default_price

REFITTED = ("refit_theta", "reversion_risk", "shift_risk")
FIGURES = (*REFITTED, "smile_risk")  # the last is only for a deal that has both models
_DAY, _POINT = 1 / 365, 0.01
_WORSE_FIT = 1e-4  # of normal volatility


@dataclass(frozen=True, eq=False)
class Refits:
    """Each figure is found when first read. It is None, with a warning, if the model cannot be fitted again."""

    deal: Deal
    market: Market  # with numbers for a mean reversion or a shift that was fitted
    without_a_grid: MonteCarlo | None
    value: float
    fit: Fit

    @property
    def has_whole_smile(self) -> bool:
        return marginals_of(self.fit.model) is not None

    @cached_property
    def reversion_risk(self) -> float | None:
        return self._figure("reversion_risk", partial(self._per_point, self.market, "mean_reversion"))

    @cached_property
    def shift_risk(self) -> float | None:
        market, quotes = self.market, quotes_in(self.market)
        if market.shift is None or self.has_whole_smile:  # neither it nor Hull-White has a shift
            return 0.0
        if isinstance(quotes, CapletVolatilities) and quotes.convention is None:
            # They are read at the model's shift. Their prices must stay when it moves, rather than their numbers.
            convention = Convention("shifted", float(np.max(np.asarray(market.shift))))
            market = replace(market, quotes=replace(quotes, convention=convention))
        return self._figure("shift_risk", partial(self._per_point, market, "shift"))

    @cached_property
    def smile_risk(self) -> float | None:
        """None, with no warning, where there is no smile or the two models are not both on offer."""
        if not has_both_models(self.deal, self.market):
            return None
        return self._figure("smile_risk", self._between_models)

    @cached_property
    def refit_theta(self) -> float | None:
        return self._figure("refit_theta", self._over_a_day)

    def __getstate__(self) -> dict[str, Any]:
        """If the inputs cannot be pickled, the figures go in their place."""
        return vars(self) if can_be_sent(vars(self)) else {name: getattr(self, name) for name in FIGURES}

    def _figure(self, name: str, change: Callable[[], tuple[float, Fit]]) -> float | None:
        try:
            with muted_warnings():  # the first price has given them
                figure, fit = change()
        except InputError as error:
            warn(f"There is no {name}, because the model could not be fitted and priced again. {error}")
            return None
        # The whole smile is fitted with no search, which could fall short.
        worst = 0.0 if marginals_of(fit.model) else fit.worst_residual(_WORSE_FIT)
        if worst > _WORSE_FIT and worst > (own := self.fit.worst_residual(0.0)) + _WORSE_FIT:
            warn(
                f"The fit for {name} misses a quote by {1e4 * worst:.1f} bp, and the price's own by {1e4 * own:.1f} "
                "bp. "
                "The figure includes the effect of that."
            )
        return figure

    def _per_point(self, market: Market, choice: str) -> tuple[float, Fit]:
        """Where a point more is past a limit, such as the Gaussian one, it is the change from a point less."""

        def change(sign: int) -> tuple[float, Fit]:
            moved = np.add(getattr(market, choice), sign * _POINT).tolist()
            level = tuple(moved) if isinstance(moved, list) else moved
            fit = fit_for(self.deal, variant_of(market, **{choice: level}))
            return sign * (self._value_in(fit.model) - self.value) + 0.0, fit

        try:
            return change(1)
        except InputError:
            with suppress(InputError):
                return change(-1)
            raise

    def _between_models(self) -> tuple[float, Fit]:
        fit = fit_for(self.deal, variant_of(self.market, smile="strike" if self.has_whole_smile else "whole"))
        return (self._value_in(fit.model) - self.value) * (-1 if self.has_whole_smile else 1), fit

    def _over_a_day(self) -> tuple[float, Fit]:
        """Today's deal is priced in tomorrow's model, put behind a day in which nothing moves.

        So whatever is decided, fixed or paid within that day stays in the value, whatever the kind of deal.
        """
        curve, forward_curve = self.market.curve, self.market.forward_curve
        tomorrow = variant_of(
            self.market, curve=days_later(curve), forward_curve=forward_curve and days_later(forward_curve)
        )
        fit = fit_for(for_later_fit(self.deal, _DAY), tomorrow, self.fit)
        if forward_curve and tomorrow.forward_curve:
            forward_curve = followed_by(forward_curve, _DAY, tomorrow.forward_curve)
        model = LiborMarketModel(
            followed_by(curve, _DAY, tomorrow.curve),
            _after_a_quiet_day(separable_volatility(fit.model), live_tenor(self.deal)),
            fit.model.shift,
            forward_curve=forward_curve,
        )
        quoted = coupon_quotes_of(fit.model)
        model = with_coupon_quotes(model, quoted and quoted._replace(elapsed=_DAY, rolled=_DAY))
        model = with_marginals(model, marginals_of(fit.model))
        return self._value_in(model) / float(curve.discount(_DAY)) - self.value, fit

    def _value_in(self, model: LiborMarketModel) -> float:
        return default_price(self.deal, model, self.market.grid, self.without_a_grid).value


def _after_a_quiet_day(volatility: SeparableVolatility, tenor: Tenor) -> SeparableVolatility:
    starts, levels, reversion = volatility.profile.starts, volatility.profile.levels, volatility.mean_reversion
    starts, levels = (np.zeros(1), np.ones(1)) if starts is None or levels is None else (starts, levels)
    loadings = volatility.loadings * np.exp(-reversion * _DAY)
    return separable_from(tenor, loadings, quiet_until(reversion, _DAY + starts, levels))


@lru_cache(maxsize=16)
def days_later(curve: Curve, days: int = 1) -> Curve:
    """From the same quotes. With none, or if they build no curve then, it has the same zero rates by tenor."""
    if curve.date is None:
        return curve
    date = curve.date + datetime.timedelta(days)
    if built := quotes_of(curve):
        with suppress(InputError):  # a future has begun, or two quotes end on one day
            return replace(
                built, date=date, discount_curve=built.discount_curve and days_later(built.discount_curve, days)
            ).curve()
    return curve.as_of(date)
