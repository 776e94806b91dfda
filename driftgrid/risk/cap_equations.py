"""The equations of fits to caplets and to caps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from driftgrid.calibration.caps import Caplets, Caps
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs_adjoint import Pullback
from driftgrid.grid.gradient import Gradient
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.swaptions import SwaptionVolatilities, pulled_back
from driftgrid.model.market_model import LiborMarketModel, separable_volatility
from driftgrid.numerics.arrays import Floats
from driftgrid.risk.equations import STEP, Slopes, vegas_of
from driftgrid.risk.repricer import raised

_RISE = 1e-7  # in rates, for the slope of a formula


def _by_caplet(price: Gradient, setting: Setting) -> Floats:
    """The gradient in each forward's Black volatility, to which its loadings are proportional."""
    loadings_bar, units = price.loadings[0], separable_volatility(setting.fitted_to_caplets(1.0)).loadings
    return np.append((loadings_bar * units[: len(loadings_bar)]).sum(axis=1), np.zeros(len(units) - len(loadings_bar)))


def _add_local_slopes(by_period: Callable[[Setting], Floats], times: Floats, setting: Setting, onto: Pullback) -> None:
    """Of terms that each read one period's growth and basis alone. One move of a curve then gives every slope."""
    (own, other), centre = raised((setting.curve, setting.forward_curve), _RISE), by_period(setting)
    growth_bar = by_period(replace(setting, curve=own, forward_curve=other)) - centre
    onto.slopes.discounting.add_ratios(times[:-1], times[1:], -growth_bar / (_RISE * np.diff(times)))
    if other is not None:
        basis_bar = by_period(replace(setting, forward_curve=other)) - centre
        onto.slopes.add_basis(times, basis_bar / (_RISE * np.diff(times)))


class CapletEquations:
    """Each forward's volatility meets its own caplet, which may be quoted as a one-period swaption."""

    def __init__(
        self,
        setting: Setting,
        quotes: CapletVolatilities | SwaptionVolatilities,
        strikes: tuple[float, ...],
        fit: LiborMarketModel,
    ) -> None:
        self.setting, self.quotes, self.strikes = setting, quotes, strikes
        self.unknowns = fit.volatility.caplet_volatilities

    def _options(self, caplets: Caplets) -> Options:
        if isinstance(self.quotes, SwaptionVolatilities):
            return caplets.quoted(self.quotes, caplets.strikes_for(self.strikes, self.quotes))
        convention = self.quotes.convention or Convention("shifted", float(self.setting.shift.max()))
        quoted = self.quotes.on(self.setting.tenor)
        return Options(caplets.expiries, caplets.accruals, caplets.rates, caplets.rates, quoted, convention)

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        return setting.fitted_to_caplets(unknowns), self._residuals(setting, unknowns)

    def _residuals(self, setting: Setting, unknowns: Floats) -> Floats:
        options = self._options(caplets := Caplets(setting))
        return caplets.time_values(options.strikes, unknowns) - options.prices

    def slopes(self, price: Gradient, times: Floats) -> Slopes:
        higher, lower = (self._residuals(self.setting, self.unknowns * (1 + side * STEP)) for side in (1, -1))
        return Slopes(
            _by_caplet(price, self.setting), np.diag((higher - lower) / (2 * STEP * self.unknowns).clip(1e-300))
        )

    def pull_back(self, price: Gradient, times: Floats, multipliers: Floats, onto: Pullback) -> Floats:
        periods = self.setting.tenor.times
        _add_local_slopes(
            lambda moved: -multipliers * self._residuals(moved, self.unknowns), periods, self.setting, onto
        )
        options = self._options(Caplets(self.setting))
        quoted_bar = multipliers * vegas_of(options)
        if isinstance(self.quotes, SwaptionVolatilities):
            return pulled_back(
                self.quotes, quoted_bar, options.expiries, options.tenors, options.strikes, options.rates
            )
        count = len(self.quotes.expiries)
        place = np.interp(self.setting.tenor.fixings, self.quotes.expiries, np.arange(count))
        below, share = place.astype(np.int64), place % 1
        on_both = np.bincount(below, quoted_bar * (1 - share), count + 1) + np.bincount(
            below + 1, quoted_bar * share, count + 1
        )
        return np.asarray(on_both[:count], dtype=np.float64)


class CapEquations:
    """The volatility that each cap adds meets that cap."""

    def __init__(self, setting: Setting, quotes: CapVolatilities, weights: Floats) -> None:
        """`weights` give the caps' volatilities from the market's quotes."""
        self.caps, self.weights = Caps(setting, quotes), weights
        self.unknowns = self.caps.stripped()

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        caps = Caps(setting, self.caps.quotes)
        residuals = caps.in_model(unknowns) - caps.at_flat(caps.quotes.volatilities)
        return setting.fitted_to_caplets(caps.on_deal(unknowns)), residuals

    def slopes(self, price: Gradient, times: Floats) -> Slopes:
        caps, steps = self.caps, STEP * self.unknowns.clip(1e-4)
        residuals = np.array([caps.in_model(self.unknowns + move) for move in np.diag(steps)]) - caps.in_model(
            self.unknowns
        )
        shares = np.array([caps.on_deal(unit) for unit in np.eye(len(steps))])
        return Slopes(shares @ _by_caplet(price, caps.setting), residuals.T / steps)

    def _caplet_residuals(self, caps: Caps, strikes: Floats) -> Floats:
        """(caps, caplets)."""
        in_model = caps.caplets.time_values(strikes[:, None], self.unknowns.repeat(caps.lengths))
        return in_model - caps.caplets_at_flat(caps.quotes.volatilities, strikes)

    def pull_back(self, price: Gradient, times: Floats, multipliers: Floats, onto: Pullback) -> Floats:
        """A cap is its caplets times their shares of its annuity. At the money, so is its strike."""
        caps, quoted, periods = self.caps, self.caps.quotes.volatilities, self.caps.quotes.tenor.times
        weights, residuals = -multipliers[:, None] * caps.shares, self._caplet_residuals(caps, caps.strikes)
        strikes_bar = np.zeros(len(quoted))
        if caps.quotes.strikes is None:
            strikes_bar = (weights * (self._caplet_residuals(caps, caps.strikes + _RISE) - residuals)).sum(
                axis=1
            ) / _RISE

        def by_period(moved: Setting) -> Floats:
            other = Caps(moved, caps.quotes)
            on_strikes = strikes_bar @ caps.shares * other.caplets.rates
            return np.asarray((weights * self._caplet_residuals(other, caps.strikes)).sum(axis=0) + on_strikes)

        _add_local_slopes(by_period, periods, caps.setting, onto)
        log_shares_bar = weights * residuals + strikes_bar[:, None] * caps.shares * caps.caplets.rates
        onto.slopes.discounting.add(periods[1:], log_shares_bar.sum(axis=0) - log_shares_bar.sum(axis=1) @ caps.shares)
        higher, lower = (self.caps.at_flat(quoted * (1 + side * STEP)) for side in (1, -1))
        return np.asarray(multipliers * (higher - lower) / (2 * STEP * quoted).clip(1e-300) @ self.weights)
