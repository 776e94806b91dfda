"""What a fit takes as given."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from driftgrid.calibration.moments import Exposures, exposures_on
from driftgrid.contract.fixings import CouponRules
from driftgrid.grid.settings import Grid
from driftgrid.market.curve import Curve
from driftgrid.market.quoted_swap import QuotedSwap
from driftgrid.market.sensitivities import Curves
from driftgrid.market.tenor import Tenor
from driftgrid.model.market_model import CouponQuotes, LiborMarketModel, model_from, with_coupon_quotes
from driftgrid.model.profile import TimeProfile
from driftgrid.model.separable import SeparableVolatility, separable_from
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, read_only


@dataclass(frozen=True, eq=False)
class Setting:
    tenor: Tenor
    curve: Curve
    forward_curve: Curve | None
    shift: Floats
    directions: Floats  # (forwards, factors)
    mean_reversion: Floats  # (factors,)
    grid: Grid = field(default_factory=Grid)
    quoted: QuotedSwap | None = None  # the market's own swap, if its quotes or its curve name an index
    coupons: CouponRules | None = None  # for a deal that pays by the fixings
    coupon_quotes: CouponQuotes | None = None  # to which the options in those coupons are adjusted
    fits_shift: bool = False
    whole_smile: bool = False

    @property
    def curves(self) -> Curves:
        return self.curve, self.forward_curve

    def model(self, volatility: SeparableVolatility) -> LiborMarketModel:
        shifts = checks.not_negative("shift", np.zeros(self.tenor.periods) + self.shift)
        model = model_from(self.curve, self.forward_curve, volatility, shifts)
        return with_coupon_quotes(model, self.coupon_quotes)

    def fitted_to_caplets(self, volatilities: Floats | float) -> LiborMarketModel:
        return self.model(
            SeparableVolatility.from_caplets(self.tenor, volatilities, self.mean_reversion, directions=self.directions)
        )

    def hull_white(self, volatility: float) -> LiborMarketModel:
        return self.model(SeparableVolatility(self.tenor, volatility * self.loadings, self.mean_reversion))

    @cached_property
    def zero_volatility(self) -> LiborMarketModel:
        """The model with no volatility, for its forwards and discount factors."""
        return self.model(separable_from(self.tenor, np.zeros(self.directions.shape), self.profile))

    @cached_property
    def profile(self) -> TimeProfile:
        """For a level of 1."""
        return TimeProfile(read_only(self.mean_reversion.copy()), None, None)

    @cached_property
    def weights(self) -> Floats:
        """δ(L + α)/(1 + δL)."""
        accruals, model = self.tenor.accruals, self.zero_volatility
        return accruals * (model.forwards + model.shift) / (1 + accruals * model.forwards)

    @cached_property
    def loadings(self) -> Floats:
        """Those with which every forward moves as in Hull-White today, for a level of 1."""
        loadings: Floats = self.exposures.steps / self.weights[:, None]
        return loadings

    @cached_property
    def exposures(self) -> Exposures:
        return exposures_on(self.tenor.times, self.directions, self.mean_reversion)

    def clock(self, times: Floats) -> Floats:
        """(times, factors): X's variance, for a level of 1."""
        return self.profile.variance(times)

    def with_factors(self, mean_reversion: Floats, directions: Floats) -> "Setting":
        """It shares what follows from the curves alone."""
        other = replace(self, mean_reversion=mean_reversion, directions=directions)
        object.__setattr__(other, "zero_volatility", self.zero_volatility)
        object.__setattr__(other, "weights", self.weights)
        return other
