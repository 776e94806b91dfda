"""Fits to caplets and to caps. Each forward's loading meets its own caplet exactly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from driftgrid.calibration.result import Calibration, Options
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError
from driftgrid.market.cap_surface import CapSurface, caps_at
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.convention import Convention
from driftgrid.market.curve import basis_over
from driftgrid.market.formulas import black_time_value
from driftgrid.market.swaptions import SwaptionVolatilities, volatilities_at
from driftgrid.model.volatility import MAX_VOLATILITY
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import Deal, basket_of_deal, strikes_of


class Caplets:
    """The caplets on a setting's tenor. Their rates are the forward curve's, at a fixed basis to the model's."""

    def __init__(self, setting: Setting) -> None:
        self.model, self.accruals = setting.zero_volatility, setting.tenor.accruals
        self.expiries = np.maximum(setting.tenor.fixings, 1e-6)
        self.basis = basis_over(setting.tenor.times, setting.curve, setting.forward_curve)
        self.rates = (self.basis * (1 + self.accruals * self.model.forwards) - 1) / self.accruals

    def time_values(self, strikes: Floats | float, volatilities: Floats) -> Floats:
        """In the model, per unit of annuity."""
        own_strikes = ((1 + self.accruals * strikes) / self.basis - 1) / self.accruals + self.model.shift
        deviations = volatilities * np.sqrt(self.expiries)
        return self.basis * black_time_value(self.model.forwards + self.model.shift, own_strikes, deviations)

    def strikes_for(self, strikes: tuple[float, ...], quotes: SwaptionVolatilities) -> Floats:
        """On a smile, whichever of a deal's strikes is nearest the money."""
        if not (strikes and quotes.has_smile):
            return self.rates
        return np.full_like(self.rates, min(strikes, key=lambda strike: abs(strike - self.rates.mean())))

    def quoted(self, quotes: SwaptionVolatilities, strikes: Floats) -> Options:
        """As one-period swaptions."""
        volatilities = volatilities_at(quotes, self.expiries, self.accruals, strikes, self.rates)
        return Options(self.expiries, self.accruals, self.rates, strikes, volatilities, quotes.convention)


def fit_caplets(setting: Setting, strikes: Floats | None, quoted: Floats, convention: Convention) -> Calibration:
    """`strikes` is None for at the money."""
    caplets = Caplets(setting)
    strikes = caplets.rates if strikes is None else strikes
    options = Options(caplets.expiries, caplets.accruals, caplets.rates, strikes, quoted, convention)
    volatilities = _bisect(lambda trial: caplets.time_values(strikes, trial), options.prices, caplets.expiries)
    return Calibration(setting.fitted_to_caplets(volatilities), options, caplets.time_values(strikes, volatilities))


class Caps:
    """Quoted caps on a setting's curves, in a model whose caplet volatilities are constant between the caps' ends."""

    def __init__(self, setting: Setting, quotes: CapVolatilities) -> None:
        tenor, one_factor = quotes.tenor, np.ones((quotes.tenor.periods, 1))
        shift = np.interp(tenor.fixings, setting.tenor.fixings, setting.zero_volatility.shift)
        self.setting, self.quotes, self.lengths = setting, quotes, np.diff(quotes.ends, prepend=0)
        self.caplets = Caplets(
            replace(setting, tenor=tenor, shift=shift, directions=one_factor, mean_reversion=np.zeros(1))
        )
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
            stripped[cap : cap + 1] = _bisect(price, targets[cap : cap + 1], np.array([maturity]))
        return stripped

    def on_deal(self, stripped: Floats) -> Floats:
        """The volatility of each of the setting's own forwards."""
        return CapletVolatilities(self.quotes.tenor.fixings, stripped.repeat(self.lengths)).on(self.setting.tenor)


def caps_for(deal: Deal, setting: Setting, quotes: CapVolatilities | CapSurface) -> tuple[CapVolatilities, Floats]:
    """Those to fit, and (caps, quotes): their weights.

    Of a surface, they are at the deal's strike nearest the money.
    """
    if isinstance(quotes, CapVolatilities):
        return quotes, np.eye(len(quotes.volatilities))
    rate, strikes = float(Caplets(setting).rates.mean()), (deal.strike,) if basket_of_deal(deal) else strikes_of(deal)
    return caps_at(quotes, min(strikes, key=lambda strike: abs(strike - rate), default=None), rate)


def fit_caps(setting: Setting, quotes: CapVolatilities) -> Calibration:
    """Strip caplet volatilities that are constant between the caps' ends, and give them to the deal's forwards."""
    caps = Caps(setting, quotes)
    stripped, expiries = caps.stripped(), caps.caplets.expiries[quotes.ends - 1]
    # A cap is reported as one option at its flat volatility, which expires with its last caplet.
    options = Options(expiries, quotes.maturities, caps.rates, caps.strikes, quotes.volatilities, quotes.convention)
    flat = _bisect(caps.at_flat, caps.in_model(stripped), quotes.maturities, 4 * quotes.volatilities.max())
    model = setting.fitted_to_caplets(caps.on_deal(stripped))
    return Calibration(model, options, replace(options, volatilities=flat).prices)


def _bisect(price: Callable[[Floats], Floats], targets: Floats, times: Floats, most: float = MAX_VOLATILITY) -> Floats:
    """The volatilities at which rising prices meet their targets."""
    low, high = np.zeros(len(targets)), np.full(len(targets), 0.999 * most)
    if (short := price(high) < targets).any():
        raise InputError(
            f"The option at {times[short][0]:.3g} years is dearer than this shift allows. Use a larger one."
        )
    for _ in range(48):
        enough = price(middle := (low + high) / 2) >= targets
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return low
