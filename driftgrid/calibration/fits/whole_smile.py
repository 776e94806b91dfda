"""The fit to every strike of the co-terminal swaptions. It needs no search, and so has no unknowns.

Each rate's deviation at the money comes from its bullets, as in `basket`, and its law's shape from the smile of their
mean tenor. X has the variance that Hull-White would need for those deviations, or the nearest that rises.
"""

from functools import cached_property

import numpy as np

from driftgrid.calibration.basket.bullets import Blend, bullets_of
from driftgrid.calibration.basket.bullets_adjoint import BulletAdjoints
from driftgrid.calibration.basket.market_swaps import swap_market
from driftgrid.calibration.basket.market_swaps_adjoint import market_swaps_adjoint, own_swaps_adjoint
from driftgrid.calibration.basket.shape import LOWEST_LEVEL
from driftgrid.calibration.basket.targets import above_zero
from driftgrid.calibration.fits.base import Fit, Jacobians
from driftgrid.calibration.moments import BEND, RATE, SIZE
from driftgrid.calibration.result import Calibration
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.whole_smile.quantiles import SampledSmiles
from driftgrid.calibration.whole_smile.repricing import Repriced
from driftgrid.calibration.whole_smile.swaps import ModelSwaps
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import warnings_are_muted
from driftgrid.grid.functional.model import with_marginals
from driftgrid.grid.gradient import Gradient
from driftgrid.market.plane import sums
from driftgrid.market.sensitivities import CurveRisk, to_discounts
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.model.marginals import SCORES
from driftgrid.model.market_model import LiborMarketModel, with_volatility
from driftgrid.model.profile import TimeProfile
from driftgrid.model.separable import separable_from
from driftgrid.numerics.arrays import Floats, read_only

_NONE = np.zeros(0)


class WholeSmileFit(Fit):
    def __init__(self, setting: Setting, quotes: SwaptionVolatilities, swap: CallableSwap, swaps: ModelSwaps) -> None:
        """The setting is at the Gaussian limit."""
        self.setting, self.quotes, self.swap, self.swaps = setting, quotes, swap, swaps
        expiries = swaps.expiries
        self.bullets = bullets = bullets_of(swaps.basket, swaps.plain, expiries, quotes, setting)
        self.swaptions = above_zero(bullets.options(quotes))
        self.blend = bullets.blend(self.swaptions.normal_volatilities)
        self.deviations = self.blend.volatilities * np.sqrt(expiries)
        tenors, rates = bullets.mean(self.swaptions.tenors), bullets.mean(self.swaptions.rates)
        self.smiles = SampledSmiles(quotes, expiries, tenors, rates, self.deviations)
        if not warnings_are_muted():
            self.smiles.warn_of_repairs()
        self.clock = np.append(0.0, setting.clock(expiries))
        self._model = self._built()

    def _built(self) -> LiborMarketModel:
        setting, clock, steps = self.setting, self.clock, self.clock[1:] - self.clock[:-1]
        self.multiples, self.slopes = (
            each[:, 0] for each in self.bullets.own.multiples(self.blend.volatilities[:, None])
        )
        wanted = clock[1:] * self.multiples**2 * (np.exp(-2 * self.blend.excess) if self.bullets.several else 1.0)
        least_growth = np.append(1.0, 1 + LOWEST_LEVEL**2 * steps[1:] / clock[1:-1]).cumprod()
        peaks = np.maximum.accumulate(scaled := wanted / least_growth)
        self.sources = np.maximum.accumulate((scaled == peaks) * np.arange(len(peaks)))  # the date that sets each
        # The first level goes into the loadings, so that X's variance starts out as time.
        first = wanted[0] / clock[1]
        self.variances = peaks * least_growth / first
        levels = np.sqrt((self.variances - np.append(0.0, self.variances[:-1])) / steps)
        starts, loadings = np.append(0.0, self.swaps.expiries[:-1]), np.sqrt(first) * setting.loadings
        kappa = setting.profile.mean_reversion
        profile = TimeProfile(kappa, read_only(starts), read_only(levels)) if len(levels) > 1 else setting.profile
        quantiles, later = np.zeros((len(loadings), len(SCORES))), slice(len(loadings) - len(levels), None)
        quantiles[later] = self.smiles.quantiles * (
            (self.deviations / np.sqrt(self.variances))[:, None] / loadings[later]
        )
        hull_white = with_volatility(setting.zero_volatility, separable_from(setting.tenor, loadings, profile))
        return with_marginals(hull_white, self.swaps.terms._replace(quantiles=quantiles))

    @property
    def model(self) -> LiborMarketModel:
        return self._model

    @cached_property
    def calibration(self) -> Calibration:  # type: ignore[override]
        checked = Repriced(self._model, self.swap, self.setting, self.swaps, self.smiles)
        residuals = checked.smile_residuals if self.quotes.has_smile else None
        return Calibration(self._model, checked.options, checked.prices, residuals)

    @property
    def unknowns(self) -> Floats:
        return _NONE

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        is_moved = exactly and setting is not self.setting
        return (WholeSmileFit(setting, self.quotes, self.swap, self.swaps) if is_moved else self).model, _NONE

    def jacobians(self, price: Gradient) -> Jacobians:
        return Jacobians(_NONE, np.zeros((0, 0)))

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        bullets, setting, count = self.bullets, self.setting, len(self.deviations)
        bar, quantiles_bar = BulletAdjoints(bullets, self.quotes), price.quantiles[-count:]
        quotes_bar, rates_bar = self.smiles.adjoint(quantiles_bar * self.deviations[:, None])
        bar.swaps_bar[..., RATE] += bullets.bought * rates_bar[:, None]
        # Between expiries, X's variance is linear in the clock. No price feels its scale.
        positions = np.interp(setting.clock(price.times)[:, 0], self.clock, np.arange(count + 1.0))
        below, shares = positions.astype(np.int64), positions % 1
        variances_bar = sums(below, (1 - shares) * price.variances[:, 0], count + 2)
        variances_bar += sums(below + 1, shares * price.variances[:, 0], count + 2)
        log_multiples_bar = 2 * sums(self.sources, variances_bar[1:-1] * self.variances, count)
        volatilities_bar = log_multiples_bar * self.slopes / self.multiples
        bar.own_bar[:, 0, SIZE] -= volatilities_bar * self.blend.volatilities / bullets.own.sizes[:, 0]
        bar.own_bar[:, 0, BEND] += log_multiples_bar * self.multiples**2 / 2
        volatilities_bar += (quantiles_bar * self.smiles.quantiles).sum(axis=1) * np.sqrt(self.swaps.expiries)
        bar.blend_adjoint(Blend(volatilities_bar, -log_multiples_bar), self.swaptions, np.zeros(count))
        plain, plain_bar = self.swaps.plain, own_swaps_adjoint(bar.own_bar, bullets, self.swaps.plain, setting)
        risk = to_discounts(setting.tenor.times, (plain_bar[0] * plain[0] + plain_bar[1] * plain[1]).sum(axis=0))
        risk += market_swaps_adjoint(
            bar.swaps_bar, bullets, swap_market(self.swap.quoted, self.quotes, setting), setting
        )
        return risk, quotes_bar + bar.quotes_bar
