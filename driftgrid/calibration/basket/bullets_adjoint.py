"""The adjoint of `bullets.py`: from sensitivities to a `Blend`, to those to the quotes and the swaps' figures.

    volatility ← σ = Σ_i share_i σ_i ← each bullet's normal volatility ← its quote, strike and rate

The shares and the multiples σ_i also depend on the figures of `moments.py`. The last arrow is taken by finite
differences. `swaps_bar` is (expiries, bullets, figures), and `own_bar` is (expiries, 1, figures).
"""

from dataclasses import replace

import numpy as np

from driftgrid.calibration.basket.bullets import LEAST_MULTIPLE, Blend, Bullets
from driftgrid.calibration.moments import ANNUITY, BEND, BY_FACTOR, RATE, SIZE
from driftgrid.calibration.result import Options
from driftgrid.market.convention import NORMAL
from driftgrid.market.swaptions import SwaptionVolatilities, pulled_back, volatilities_at
from driftgrid.numerics.arrays import Floats

_STEP, _RATE_STEP = 1e-6, 1e-7  # bumps, well clear of rounding: relative for a volatility, absolute for a rate


class BulletAdjoints:
    """The gradients so far, in the bullets' two tables and in the quotes."""

    def __init__(self, bullets: Bullets, quotes: SwaptionVolatilities) -> None:
        self.bullets, self.quotes = bullets, quotes
        self.swaps_bar, self.own_bar = np.zeros(bullets.swaps.table.shape), np.zeros(bullets.own.table.shape)
        self.quotes_bar = np.zeros(len(quotes.volatilities))

    def blend_adjoint(self, blend_bar: Blend, swaptions: Options, offsets: Floats) -> Floats:
        """Reverse `bullets.blend` of `bullets.options(quotes, offsets)`. Returns the adjoint of the offsets."""
        bullets, used = self.bullets, self.bullets.used
        normal_bar = self._normal_adjoint(blend_bar, swaptions.normal_volatilities)
        quoted_bar, strikes_bar, rates_bar = np.zeros((3, *used.shape))
        quoted_bar[used], strikes_bar[used], rates_bar[used] = normal_bar * self._normal_derivatives(swaptions)
        points = swaptions.expiries, swaptions.tenors, swaptions.strikes, swaptions.rates
        self.quotes_bar += pulled_back(self.quotes, quoted_bar[used], *points)
        self.swaps_bar[..., RATE] += rates_bar
        offsets_bar = strikes_bar / bullets.ratios
        self.ratios_adjoint(-offsets_bar * offsets[:, None])
        return np.asarray(offsets_bar.sum(axis=1))

    def ratios_adjoint(self, logarithm_bar: Floats) -> None:
        """Reverse `Bullets.ratios`, given the adjoint of their logarithms."""
        self.swaps_bar[..., SIZE] -= logarithm_bar / self.bullets.swaps.sizes
        self.own_bar[..., SIZE] += logarithm_bar.sum(axis=1, keepdims=True) / self.bullets.own.sizes

    def _normal_derivatives(self, swaptions: Options) -> Floats:
        """Of the normal volatilities: in the quoted ones, in the strikes, and in the rates and strikes together."""
        derivatives, normal = np.zeros((3, len(swaptions.rates))), swaptions.normal_volatilities
        higher = replace(swaptions, volatilities=swaptions.volatilities * (1 + _STEP))
        derivatives[0] = (higher.normal_volatilities - normal) / (_STEP * swaptions.volatilities)
        is_lognormal, strikes = swaptions.convention != NORMAL, swaptions.strikes + _RATE_STEP
        for row, matters in ((1, self.quotes.has_smile), (2, is_lognormal or self.quotes.absolute)):
            if matters:
                rates = swaptions.rates + (row == 2) * _RATE_STEP
                quoted = volatilities_at(self.quotes, swaptions.expiries, swaptions.tenors, strikes, rates)
                moved = replace(swaptions, strikes=strikes, rates=rates, volatilities=quoted)
                derivatives[row] = (moved.normal_volatilities - normal) / _RATE_STEP
        return derivatives

    def _normal_adjoint(self, blend_bar: Blend, flat: Floats) -> Floats:
        """Reverse `Bullets.blend`. The derivative of x / √(1 + bend x²) in the bend is minus half its cube."""
        bullets, own, bought = self.bullets, self.bullets.own, self.bullets.bought
        normal, taken = bullets.table_of(flat), bullets.shares_taken(flat)
        multiples, derivatives = bullets.swaps.multiples(normal)
        volatilities, own_derivatives = own.volatilities((taken * multiples).sum(axis=1, keepdims=True))
        volatility_bar = blend_bar.volatilities[:, None]
        self.own_bar[..., SIZE] += volatility_bar * volatilities / own.sizes
        self.own_bar[..., BEND] -= volatility_bar * volatilities**3 / (2 * own.sizes**2)

        multiples_bar, taken_bar = (
            volatility_bar * own_derivatives * taken,
            volatility_bar * own_derivatives * multiples,
        )
        raised = (taken != bullets.shares).any(axis=1, keepdims=True)
        bought_bar = raised * LEAST_MULTIPLE * taken_bar
        if bullets.several:
            sum_bar = blend_bar.excess[:, None] / (bought * multiples).sum(axis=1, keepdims=True)
            growth_bar = -np.cumsum(blend_bar.excess[::-1])[::-1, None]
            growth_bar[0] = 0.0
            multiples_bar += sum_bar * bought - np.diff(growth_bar * bought, axis=0, append=0.0) / multiples
            bought_bar += sum_bar * multiples + growth_bar * np.diff(np.log(multiples), axis=0, prepend=0.0)
        self._shares_adjoint(bought_bar, ~raised * taken_bar)

        normal_bar = multiples_bar * derivatives
        self.swaps_bar[..., SIZE] -= normal_bar * normal / bullets.swaps.sizes
        self.swaps_bar[..., BEND] += multiples_bar * multiples**3 / 2
        return np.asarray(normal_bar[bullets.used])

    def _shares_adjoint(self, bought_bar: Floats, shares_bar: Floats) -> None:
        bullets, bought, sold = self.bullets, self.bullets.bought, np.minimum(self.bullets.shares, 0.0)
        if not bullets.several and not sold.any():  # one bullet has it all
            return

        def total(table: Floats) -> Floats:
            return np.asarray(table.sum(axis=1, keepdims=True))

        bought_bar = bought_bar + shares_bar * (1 - total(sold))
        log_sold_bar = sold * (shares_bar - total(shares_bar * bought))
        log_risks_bar = (
            bought * (bought_bar - total(bought * bought_bar)) + log_sold_bar - total(log_sold_bar) * bullets.risks
        )
        theirs, own, idle = bullets.swaps.table, bullets.own.table, bullets.risks == 0
        along_bar = log_risks_bar / np.where(idle, 1.0, (theirs[..., BY_FACTOR:] * own[..., BY_FACTOR:]).sum(axis=2))
        self.swaps_bar[..., ANNUITY] += log_risks_bar / np.where(idle, 1.0, theirs[..., ANNUITY])
        self.swaps_bar[..., BY_FACTOR:] += along_bar[..., None] * own[..., BY_FACTOR:]
        self.own_bar[..., BY_FACTOR:] += total(along_bar[..., None] * theirs[..., BY_FACTOR:])
