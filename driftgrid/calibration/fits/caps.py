"""The fit to caps. Caplet volatilities are constant between the caps' ends, and each cap sets those that it adds."""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.caplets import Caplets, bisect, caplet_volatilities_bar, risk_by_period
from driftgrid.calibration.fits.base import STEP, Fit, Jacobians
from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError, warn
from driftgrid.grid.gradient import Gradient
from driftgrid.market.cap_surface import CapSurface, caps_at
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.dates import add_months, advance, following, modified_following, years_from
from driftgrid.market.sensitivities import CurveRisk, to_discounts
from driftgrid.market.tenor import Tenor
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal, basket_of_deal, strikes_of

_RISE = 1e-7  # in a strike, for a difference of formulas


class Caps:
    """Quoted caps on a setting's curves, in a model whose caplet volatilities are constant between the caps' ends."""

    def __init__(self, setting: Setting, quotes: CapVolatilities) -> None:
        (tenor, expiries), one_factor = _as_dated(quotes, setting), np.ones((quotes.tenor.periods, 1))
        shift = np.interp(tenor.fixings, setting.tenor.fixings, setting.zero_volatility.shift)
        self.setting, self.quotes, self.lengths = setting, quotes, np.diff(quotes.ends, prepend=0)
        own = replace(
            setting, tenor=tenor, shift=shift, directions=one_factor, mean_reversion=setting.mean_reversion[:1]
        )
        self.caplets = Caplets(own, expiries, compounded=bool(setting.coupons and setting.coupons.compounded))
        self.inside = np.arange(tenor.periods) < quotes.ends[:, None]
        shares = self.inside * tenor.accruals * self.caplets.model.discounts[1:]
        self.shares = shares / shares.sum(axis=1, keepdims=True)
        self.rates = self.shares @ self.caplets.rates
        self.strikes = self.rates if quotes.strikes is None else quotes.strikes

    def at_flat(self, flat: Floats) -> Floats:
        """Each cap's time value at a flat volatility of the quotes' kind, per unit of annuity."""
        return np.asarray((self.shares * self.caplets_at_flat(flat, self.strikes)).sum(axis=1))

    def caplets_at_flat(self, flat: Floats, strikes: Floats) -> Floats:
        """(caps, caplets)."""
        table = np.broadcast_arrays(self.caplets.rates, strikes[:, None], flat[:, None], self.caplets.expiries)
        values = np.zeros(self.inside.shape)
        values[self.inside] = self.quotes.convention.time_values(*(each[self.inside] for each in table))
        return values

    def in_model(self, stripped: Floats, caps: slice = slice(None)) -> Floats:
        """The same in the model, from the volatility that each cap adds."""
        values = self.caplets.time_values(self.strikes[caps, None], stripped.repeat(self.lengths))
        return np.asarray((self.shares[caps] * values).sum(axis=1))

    def stripped(self) -> Floats:
        stripped, targets = np.zeros(len(self.rates)), self.at_flat(self.quotes.volatilities)
        for cap, maturity in enumerate(self.quotes.maturities):

            def price(trial: Floats, cap: int = cap) -> Floats:
                stripped[cap : cap + 1] = trial
                return self.in_model(stripped, slice(cap, cap + 1))

            if price(np.zeros(1)) > targets[cap]:
                raise InputError(f"The {maturity:g}-year cap is worth less than the caps before it. Check its quote.")
            stripped[cap : cap + 1] = bisect(price, targets[cap : cap + 1], np.array([maturity]))
        return stripped

    def on_deal(self, stripped: Floats) -> Floats:
        """The volatility of each of the setting's own forwards."""
        return CapletVolatilities(self.caplets.model.tenor.fixings, stripped.repeat(self.lengths)).on(
            self.setting.tenor
        )


def _as_dated(quotes: CapVolatilities, setting: Setting) -> tuple[Tenor, Floats | None]:
    """The caps' periods and fixing dates, with the conventions of the index that the deal's coupons are on."""
    rules, today, months = setting.coupons and setting.coupons.rules, setting.curve.date, 12 * quotes.tenor.times[0]
    if not (rules and today) or abs(months - round(months)) > 0.01:
        return quotes.tenor, None
    spot = following(rules.holidays, advance(rules.holidays, today, rules.spot_days))
    rolls = (add_months(spot, round(12 * time), spot.day) for time in quotes.tenor.times.tolist())
    days = [modified_following(rules.holidays, day) for day in rolls]
    tenor = Tenor(years_from(today, days), list(map(rules.floating_count, days, days[1:])))
    return tenor, years_from(today, [advance(rules.holidays, day, -rules.spot_days) for day in days[:-1]])


def caps_for(deal: Deal, setting: Setting, quotes: CapVolatilities | CapSurface) -> tuple[CapVolatilities, Floats]:
    """Those to fit, and (caps, quotes): their weights.

    Of a surface, they are at the deal's strike nearest the money.
    """
    if isinstance(quotes, CapVolatilities):
        return quotes, np.eye(len(quotes.volatilities))
    rate, strikes = (
        float(Caplets(setting).rates.mean()),
        strikes_of(deal) or (deal.strike,) * bool(basket_of_deal(deal)),
    )
    if len(strikes) > 1:
        warn(
            "The deal has options at several strikes, and cap quotes set only the one nearest the money. A swaption "
            "cube sets all."
        )
    return caps_at(quotes, min(strikes, key=lambda strike: abs(strike - rate), default=None), rate)


class CapFit(Fit):
    def __init__(self, setting: Setting, quotes: CapVolatilities, weights: Floats) -> None:
        """`weights` give the caps' volatilities from the market's quotes."""
        self.setting, self.caps, self.weights = setting, (caps := Caps(setting, quotes)), weights
        self._stripped, expiries = caps.stripped(), caps.caplets.expiries[quotes.ends - 1]
        # A cap is reported as one option at its flat volatility, which expires with its last caplet.
        options = Options(expiries, quotes.maturities, caps.rates, caps.strikes, quotes.volatilities, quotes.convention)
        flat = bisect(caps.at_flat, caps.in_model(self._stripped), quotes.maturities, 4 * quotes.volatilities.max())
        model = setting.fitted_to_caplets(caps.on_deal(self._stripped))
        self.calibration = Calibration(model, options, replace(options, volatilities=flat).prices)

    @property
    def unknowns(self) -> Floats:
        return self._stripped

    def at(self, setting: Setting, unknowns: Floats, *, exactly: bool = False) -> tuple[LiborMarketModel, Floats]:
        caps = Caps(setting, self.caps.quotes)
        residuals = caps.in_model(unknowns) - caps.at_flat(caps.quotes.volatilities)
        return setting.fitted_to_caplets(caps.on_deal(unknowns)), residuals

    def jacobians(self, price: Gradient) -> Jacobians:
        caps, steps = self.caps, STEP * self.unknowns.clip(1e-4)
        moved = np.array([caps.in_model(self.unknowns + move) for move in np.diag(steps)])
        shares = np.array([caps.on_deal(unit) for unit in np.eye(len(steps))])
        changes = moved - caps.in_model(self.unknowns)
        return Jacobians(shares @ caplet_volatilities_bar(price, self.setting), changes.T / steps)

    def adjoint(self, price: Gradient, multipliers: Floats) -> tuple[CurveRisk, Floats]:
        """A cap is its caplets times their shares of its annuity. At the money, so is its strike."""
        caps, quoted, times = self.caps, self.caps.quotes.volatilities, self.caps.caplets.model.tenor.times
        weights, residuals = -multipliers[:, None] * caps.shares, self._caplet_residuals(caps, caps.strikes)
        strikes_bar = np.zeros(len(quoted))
        if caps.quotes.strikes is None:
            changes = self._caplet_residuals(caps, caps.strikes + _RISE) - residuals
            strikes_bar = (weights * changes).sum(axis=1) / _RISE

        def by_period(moved: Setting) -> Floats:
            other = Caps(moved, caps.quotes)
            on_strikes = strikes_bar @ caps.shares * other.caplets.rates
            return np.asarray((weights * self._caplet_residuals(other, caps.strikes)).sum(axis=0) + on_strikes)

        log_shares_bar = weights * residuals + strikes_bar[:, None] * caps.shares * caps.caplets.rates
        risk = to_discounts(times[1:], log_shares_bar.sum(axis=0) - log_shares_bar.sum(axis=1) @ caps.shares)
        higher, lower = (caps.at_flat(quoted * (1 + side * STEP)) for side in (1, -1))
        vegas = (higher - lower) / (2 * STEP * quoted).clip(1e-300)
        return risk + risk_by_period(by_period, times, self.setting), multipliers * vegas @ self.weights

    def _caplet_residuals(self, caps: Caps, strikes: Floats) -> Floats:
        """(caps, caplets)."""
        in_model = caps.caplets.time_values(strikes[:, None], self.unknowns.repeat(caps.lengths))
        return in_model - caps.caplets_at_flat(caps.quotes.volatilities, strikes)
