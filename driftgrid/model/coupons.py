"""The options inside a deal's coupons, as a model prices them.

A callable is fitted to swaptions, and any model meets a smile at one strike. So a coupon's caps, floors and digitals
are corrected, each to its own quoted price (after Hagan's internal adjusters). In the measure of its period's end, a
fixing L is shifted lognormal in the model. With C(K) the market's call, and p = -C'(K) its chance of passing K:

1. each level K moves to where the model's L passes with the chance p;
2. between two levels, L is paid with a constant added, which gives it the market's mean there.

Any payment that is straight between its levels then has the market's price. A plain floating coupon does not change,
and a closed collar stays closed. A compounded rate's levels are then smoothed by the variance within its period.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import Events
from driftgrid.contract.fixings import Fixings, Payments, smoothed
from driftgrid.contract.legs_adjoint import ContractGradient
from driftgrid.market.convention import NORMAL
from driftgrid.market.formulas import black_time_value
from driftgrid.market.sensitivities import CurveRisk, to_basis, to_ratios
from driftgrid.market.swaptions import pulled_back, volatilities_at
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.compounding import effective_times, weights_within
from driftgrid.model.market_model import LiborMarketModel, coupon_quotes_of
from driftgrid.model.separable import SeparableVolatility
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import special

_SPREAD = 1e-5  # half the width of the call spread that stands for a digital
_REMOTE = 1e-11  # a chance below which rounding spoils that spread
_STEP = 1e-7  # for differences of these formulas


class FixingLaw(NamedTuple):
    """By date: G is its floor plus a lognormal number."""

    growth: Floats  # today's forward
    floors: Floats
    before: Floats  # the variance of its logarithm until the period starts
    within: Floats  # what a compounded rate adds after that


def with_coupon_options(contract: Contract, model: LiborMarketModel) -> Contract:
    """The contract is on the model's tenor."""
    return (
        replace(contract, events=Coupons(contract, model).events()) if has_coupon_options(contract, model) else contract
    )


def has_coupon_options(contract: Contract, model: LiborMarketModel) -> bool:
    fixings = contract.fixings
    return bool(fixings and fixings.payments.levels.size and (fixings.compounded or coupon_quotes_of(model)))


class CouponAdjoints(NamedTuple):
    risk: CurveRisk
    loadings: Floats  # (forwards, factors)
    times: Floats
    variances: Floats  # (times, factors): in X's
    quotes: Floats | float


class Coupons:
    """A contract's fixings in a model."""

    def __init__(self, contract: Contract, model: LiborMarketModel) -> None:
        assert contract.fixings is not None
        self.contract, self.model, self.fixings = contract, model, contract.fixings
        first, ends, self.quoted = contract.first, contract.events.ends, coupon_quotes_of(model)
        self.starts, self.ends = model.tenor.times[first], model.tenor.times[ends]
        # A period may span several of the model's, whose forwards then move it in proportion to their weights.
        inside = (np.arange(model.tenor.periods) >= first[:, None]) & (np.arange(model.tenor.periods) < ends[:, None])
        own_floors, own_growth = 1 - model.tenor.accruals * model.shift, model.discounts[:-1] / model.discounts[1:]
        growth, floors = model.discounts[first] / model.discounts[ends], np.where(inside, own_floors, 1.0).prod(axis=1)
        self.shares = inside * (1 - own_floors / own_growth) * (growth / (growth - floors))[:, None]
        self.horizons = self.starts
        if not isinstance(model.volatility, SeparableVolatility) or model.elasticity != 1:
            sizes = model.volatility.caplet_volatilities * (model.forwards + model.shift) ** (model.elasticity - 1)
            self.law = FixingLaw(growth, floors, 0 * growth, (self.shares @ sizes) ** 2 * (self.ends - self.starts) / 3)
            return
        profile, self.loadings = model.volatility.profile, self.shares @ model.volatility.loadings
        self.times, weights = weights_within(self.starts, self.ends, profile.mean_reversion)
        self.weights = weights * self.fixings.compounded
        variances = profile.variance(self.times.ravel()).reshape(weights.shape)
        self.clocks = variances[:, 0], (self.weights * variances).sum(axis=1)
        self.law = FixingLaw(growth, floors, *((self.loadings**2 * each).sum(axis=1) for each in self.clocks))
        if self.fixings.compounded:
            self.horizons = effective_times(self.starts, self.ends, profile.mean_reversion[0])

    def events(
        self, fixings: Fixings | None = None, law: FixingLaw | None = None, moves: Floats | float = 0.0
    ) -> Events:
        """The arguments are for the adjoint. `moves` go on the volatilities at each side of each level."""
        fixings, law = fixings or self.fixings, law or self.law
        if self.quoted and fixings.payments.levels.size:
            fixings = fixings._replace(payments=self._adjusted(fixings, law, moves))
        events = fixings.events(self.contract.events.ends)
        return smoothed(events, law.floors, law.within) if fixings.compounded and events.levels.size else events

    def _adjusted(self, fixings: Fixings, law: FixingLaw, moves: Floats | float) -> Payments:
        levels, lines = fixings.payments.levels, fixings.payments.lines.copy()
        rates, shifts = (((fixings.basis * each - 1) / fixings.accruals)[:, None] for each in (law.growth, law.floors))
        deviations = np.sqrt(law.before + law.within)[:, None]
        real = np.isfinite(levels) & (deviations > 0)
        strikes, sizes = np.where(real, levels, rates), rates - shifts
        below, above = self._calls(strikes, rates, sizes, moves)
        chances = np.where(real, (below - above) / (2 * _SPREAD), levels < rates)
        chances = np.minimum.accumulate(chances.clip(_REMOTE, 1 - _REMOTE), axis=1)
        quantiles = special.ndtri(chances)
        # The mean of L - its forward, over the rates above the level: the market's, less the model's.
        market = (below + above) / 2 + (strikes - rates) * chances
        gaps = np.where(real, market - sizes * (special.ndtr(quantiles + deviations) - chances), 0.0)
        masses = -np.diff(chances, prepend=1.0, append=0.0)
        added = np.where(masses > 100 * _REMOTE, -np.diff(gaps, prepend=0.0, append=0.0) / masses.clip(_REMOTE), 0.0)
        lines[..., ::2] += lines[..., 1::2] * added[:, None, None, :, None]
        moved = shifts + sizes * np.exp(-deviations * (quantiles + deviations / 2))
        return fixings.payments._replace(levels=np.where(real, moved, levels), lines=lines)

    def _calls(self, levels: Floats, rates: Floats, sizes: Floats, moves: Floats | float) -> Floats:
        """(2, dates, levels): the market's, just below and just above each level."""
        assert self.quoted is not None
        strikes, convention = _either_side(levels), self.quoted.quotes.convention
        points = self._points(strikes, rates)
        volatilities = volatilities_at(self.quoted.quotes, *points) + np.ravel(moves)
        horizons = np.broadcast_to((self.horizons - self.quoted.elapsed).clip(1e-12)[:, None], strikes.shape).ravel()
        if self.quoted.quotes.has_smile:
            time_values = convention.time_values(points[3], points[2], volatilities, horizons).reshape(strikes.shape)
        else:  # then the shift sets the price away from the money, as it does for a cap
            at_the_money = convention.time_values(points[3], points[3], volatilities, points[0]).reshape(strikes.shape)
            deviations = 2 * special.ndtri(np.minimum(0.5 + at_the_money / sizes / 2, 1 - _REMOTE))
            deviations *= np.sqrt(horizons / points[0]).reshape(strikes.shape)
            time_values = black_time_value(sizes, sizes + strikes - rates, deviations)
        return np.asarray(time_values + (rates - strikes).clip(0))

    def _points(self, strikes: Floats, rates: Floats) -> list[Floats]:
        """Flat: the expiries, tenors, strikes and rates of the one-period swaptions."""
        assert self.quoted is not None
        if (convention := self.quoted.quotes.convention) != NORMAL:
            strikes = np.maximum(strikes, 1e-12 - convention.shift)  # where such an option has no time value
        expiries = (self.starts - self.quoted.rolled).clip(1e-6)[:, None]
        return [each.ravel() for each in np.broadcast_arrays(expiries, self.fixings.accruals[:, None], strikes, rates)]

    def adjoint(self, gradient: ContractGradient) -> CouponAdjoints:
        """Each date reads its own period alone, so one move of all periods gives every date's sensitivity."""
        fixings, law, centre = self.fixings, self.law, gradient.of_events(self.contract.events)

        def per_step(events: Events, step: Floats | float = _STEP) -> Floats:
            return (gradient.of_events(events) - centre) / step

        risk = CurveRisk()
        if self.model.forward_curve is not None:
            more = fixings._replace(basis=fixings.basis * (1 + _STEP))
            risk += to_basis(self.starts, self.ends, per_step(self.events(more)))
        if (fixings.paid_at > self.ends + SAME_TIME).any():
            more = fixings._replace(lags=fixings.lags * (1 + _STEP))
            risk += to_ratios(self.ends, fixings.paid_at, per_step(self.events(more)))
        loadings_bar, variances_bar = np.zeros(self.loadings.shape), np.zeros(self.weights.shape)
        if has_coupon_options(self.contract, self.model):
            risk += to_ratios(
                self.ends, self.starts, per_step(self.events(law=law._replace(growth=law.growth * (1 + _STEP))))
            )
            before_bar, within_bar = (
                per_step(self.events(law=law._replace(**{name: size * (1 + 10 * _STEP)})), 10 * _STEP * size + 1e-300)[
                    :, None
                ]
                for name, size in (("before", law.before), ("within", law.within))
            )
            loadings_bar = 2 * self.loadings * (before_bar * self.clocks[0] + within_bar * self.clocks[1])
            variances_bar = (within_bar * self.loadings**2)[:, None] * self.weights
            variances_bar[:, 0] += before_bar * self.loadings**2
        quotes_bar = self._quotes_adjoint(per_step) if self.quoted and fixings.payments.levels.size else 0.0
        return CouponAdjoints(
            risk, self.shares.T @ loadings_bar, self.times.ravel(), np.concatenate(variances_bar), quotes_bar
        )

    def _quotes_adjoint(self, per_step: Callable[[Events, float], Floats]) -> Floats:
        """At each level, the volatility is raised on both sides, and then turned about the level.

        The differences are central, since in a narrow collar the two levels' large terms must cancel.
        """
        assert self.quoted is not None
        levels, rates = self.fixings.payments.levels, (self.fixings.basis * self.law.growth - 1) / self.fixings.accruals
        strikes = _either_side(np.where(np.isfinite(levels), levels, rates[:, None]))
        volatilities_bar, size = np.zeros(strikes.shape), float(np.median(self.quoted.quotes.volatilities))
        for level in range(levels.shape[1]):
            for sides, step in (((1, 1), 1e-5 * size), ((-1, 1), 1e-8 * size)):
                moves = np.zeros(strikes.shape)
                moves[:, :, level] = np.array(sides)[:, None]
                up, down = (per_step(self.events(moves=each * moves), step + 1e-300) for each in (step, -step))
                volatilities_bar += moves * (up - down)[:, None] / 4
        return pulled_back(self.quoted.quotes, volatilities_bar.ravel(), *self._points(strikes, rates[:, None]))


def _either_side(levels: Floats) -> Floats:
    return np.array([levels - _SPREAD, levels + _SPREAD])
