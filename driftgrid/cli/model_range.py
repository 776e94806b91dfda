"""A deal's price under the other choices of mean reversion, smile and factors that a validator would try."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, fit_for, has_both_models, quotes_in, with_choices_of
from driftgrid.errors import InputError, collected_warnings
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.pricing import price
from driftgrid.products.deal import Deal, live_tenor
from driftgrid.risk.repricer import SIMULATION, default_price

_REVERSIONS, _SHIFTS, _DECAYS = (0.0, 0.01, 0.03, 0.05), (0.01, 0.03), (0.05, 0.15)


class Trial(NamedTuple):
    subject: str
    choice: str
    value: float | None  # None if it cannot be priced
    standard_error: float | None  # None on a grid
    remarks: list[str]  # its warnings, or why it has no value


def model_range(deal: Deal, market: Market, fit: Fit) -> list[Trial]:
    """The run's own model comes first. Each other changes one choice, and is fitted afresh to the same quotes."""
    settled = with_choices_of(fit, market)
    choices = ("This model", "as given", {}), *_choices(deal, settled)
    return [_trial(subject, choice, deal, settled, changes) for subject, choice, changes in choices]


def _choices(deal: Deal, market: Market) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for reversion in _REVERSIONS:
        yield "Mean reversion", f"{reversion:.0%}", {"mean_reversion": reversion}
    if isinstance(market.quotes, SwaptionVolatilities) and len(np.unique(market.quotes.tenors)) > 1:
        yield "Mean reversion", "fitted to the quotes", {"mean_reversion": "fit"}

    one_factor = {"factors": 1, "correlation_decay": None, "mean_reversion": float(np.ravel(market.mean_reversion)[0])}
    if has_both_models(deal, replace(market, **one_factor)):  # type: ignore[arg-type]
        yield "Smile", "whole" + ", one factor" * (market.factors > 1), one_factor | {"smile": "whole", "shift": None}
    # Volatilities of no stated kind would mean other prices at another shift.
    if quotes_in(market).convention is not None and not isinstance(market.quotes, HullWhite):
        for shift in _SHIFTS:
            yield "Smile", f"one strike, shift {shift:.0%}", {"smile": "strike", "shift": shift}
        yield "Smile", "one strike, normal rates", {"smile": "strike", "shift": 1 / live_tenor(deal).accruals.max()}

    at_one_strike = ", at one strike" * (market.smile == "whole")
    yield "Factors", f"one{at_one_strike}", one_factor | {"smile": "strike"}
    for decay in _DECAYS:
        two = one_factor | {"factors": 2, "correlation_decay": decay, "smile": "strike"}
        yield "Factors", f"two, correlation decay {decay:.0%}{at_one_strike}", two


def _trial(subject: str, choice: str, deal: Deal, market: Market, changes: dict[str, Any]) -> Trial:
    with collected_warnings() as messages:
        try:
            market = replace(market, **changes)
            model = fit_for(deal, market).model
            result = price(deal, model, SIMULATION) if market.factors > 2 else default_price(deal, model, market.grid)
        except InputError as error:
            return Trial(subject, choice, None, None, [str(error)])
    error_of_mean = result.standard_error if isinstance(result, MonteCarloResult) else None
    return Trial(subject, choice, result.value, error_of_mean, messages)
