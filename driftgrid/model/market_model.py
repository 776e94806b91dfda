"""The shifted LIBOR market model."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.market.curve import Curve, checked_curves, discounts_on
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import Tenor
from driftgrid.model.marginals import Marginals
from driftgrid.model.separable import SeparableVolatility
from driftgrid.model.volatility import Volatility
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats, largest, read_only, smallest

SIMULATE = "Simulation can price it: price(deal, model, MonteCarlo())."


class CouponQuotes(NamedTuple):
    """The one-period swaptions to whose prices a calibrated model adjusts the options inside a deal's coupons."""

    quotes: SwaptionVolatilities
    elapsed: float = 0.0  # years whose variance has gone, for theta
    rolled: float = 0.0  # years by which the quotes' day is after today


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LiborMarketModel:
    """Forwards on the volatility's tenor, with dL_i = drift dt + (L_i + shift)^elasticity σ_i(t) · dW.

    `shift` is one number or one per forward. Zero is the lognormal model, and 1/accrual is the Gaussian limit.
    An `elasticity` other than 1 is CEV skew, which only simulation can price. σ is then no longer a Black volatility:
    it is about that volatility times (L + shift)^(1 - elasticity).

    The forwards are those of `curve`, which discounts. A `forward_curve` sets the floating rates, at a fixed basis.
    """

    curve: Curve
    forward_curve: Curve | None
    volatility: Volatility
    elasticity: float
    tenor: Tenor
    shift: Floats  # (forwards,)
    forwards: Floats  # (forwards,), today's
    discounts: Floats  # (forwards + 1,), today's
    _coupon_quotes: CouponQuotes | None = None
    _marginals: Marginals | None = None
    _is_past_gaussian: bool = False  # perhaps: the largest shift is above the longest period's limit

    def __init__(
        self,
        curve: Curve,
        volatility: Volatility,
        shift: ArrayLike = 0.0,
        *,
        elasticity: float = 1.0,
        forward_curve: Curve | None = None,
    ) -> None:
        curve, forward_curve = checked_curves(curve, forward_curve)
        checks.instance(
            "volatility", volatility, Volatility, "one such as SeparableVolatility.from_caplets(tenor, 0.15)"
        )
        if not 0 < checks.number("elasticity", elasticity) <= 1.5:
            raise InputError(f"elasticity is {elasticity:g}. Pass one above 0 and at most 1.5; 1 is lognormal.")
        tenor = volatility.tenor
        given = checks.not_negative("shift", checks.array("shift", shift, (0, 1)))
        shifts = checks.one_each("shift", given, tenor.periods, "forward")
        self._hold(curve, forward_curve, volatility, shifts, float(elasticity))

    def _hold(
        self, curve: Curve, forward_curve: Curve | None, volatility: Volatility, shifts: Floats, elasticity: float
    ) -> None:
        tenor = volatility.tenor
        discounts = discounts_on(curve, tenor)
        forwards = (discounts[:-1] / discounts[1:] - 1) / tenor.accruals
        terms = vars(self)
        terms.update(
            curve=curve, forward_curve=forward_curve, volatility=volatility, elasticity=elasticity, tenor=tenor
        )
        terms.update(shift=read_only(shifts), forwards=read_only(forwards), discounts=read_only(discounts))
        terms["_is_past_gaussian"] = largest(shifts) * largest(tenor.accruals) > 1 + 1e-9
        if smallest(forwards + shifts) <= 0:
            raise InputError(self._too_small_a_shift())
        self._check_bonds_stay_positive()

    def _too_small_a_shift(self) -> str:
        i = int((self.forwards + self.shift).argmin())
        need = "no shift needs positive forwards"
        if self.shift[i]:
            need = f"a shift of {self.shift[i]:.2%} needs forwards above {-self.shift[i]:.2%}"
        percent = max(3, math.ceil(2 - 100 * self.forwards.min()))
        return (
            f"The forward from {self.tenor.times[i]:g} years is {self.forwards[i]:.2%}, and a model with {need}. "
            f"Try shift={percent / 100:g} (--shift {percent}%), with volatilities quoted for that shift."
        )

    def _check_bonds_stay_positive(self) -> None:
        """Past the Gaussian limit 1 + δL can turn negative. That is harmless while it is 12 deviations away."""
        if self._is_past_gaussian:
            excess = self.shift * self.tenor.accruals - 1
            deviations = self.volatility.caplet_volatilities * np.sqrt(self.tenor.fixings)
            lowest = self.tenor.accruals * (self.forwards + self.shift) * np.exp(-12 * deviations)
            wrong = (excess > 0.1) | (excess > np.maximum(lowest, 1e-9))
            if wrong.any():
                i = int(wrong.argmax())
                raise InputError(
                    f"shift is {self.shift[i]:g}, above the Gaussian limit 1/accrual = {1 / self.tenor.accruals[i]:g}, "
                    f"so bond prices could turn negative. For {self.shift[i]:g}%, pass {self.shift[i] / 100:g}."
                )

    def __repr__(self) -> str:
        return f"LiborMarketModel({self.curve!r}, {self.volatility!r})"


_TERMS = frozenset(each.name for each in fields(LiborMarketModel))  # unlike what a subclass works out from them


def model_from(curve: Curve, forward_curve: Curve | None, volatility: Volatility, shifts: Floats) -> LiborMarketModel:
    """From parts that have passed their own checks. `shifts` has one per forward, and is kept."""
    model = object.__new__(LiborMarketModel)
    model._hold(curve, forward_curve, volatility, shifts, 1.0)
    return model


def with_volatility(model: LiborMarketModel, volatility: Volatility) -> LiborMarketModel:
    """The same curves and shift, with another volatility on the same tenor."""
    other = object.__new__(type(model))
    terms = vars(model)
    if not terms.keys() <= _TERMS:
        terms = {name: term for name, term in terms.items() if name in _TERMS}
    vars(other).update(terms, volatility=volatility)
    other._check_bonds_stay_positive()
    return other


def with_coupon_quotes(model: LiborMarketModel, quotes: CouponQuotes | None) -> LiborMarketModel:
    """For a model that has just been made."""
    object.__setattr__(model, "_coupon_quotes", quotes)
    return model


def coupon_quotes_of(model: LiborMarketModel) -> CouponQuotes | None:
    return model._coupon_quotes


def marginals_of(model: LiborMarketModel) -> Marginals | None:
    """None unless the model is Markov-functional."""
    return model._marginals


def with_forwards(model: LiborMarketModel, purpose: str) -> LiborMarketModel:
    """For what reads the LIBOR market model's own dynamics, which a Markov-functional model does not have."""
    if checks.instance("model", model, LiborMarketModel, "a LiborMarketModel")._marginals is not None:
        raise InputError(
            f"{purpose} needs the LIBOR market model's dynamics, and this model was fitted to the whole smile. Fit it "
            'with smile="strike".'
        )
    return model


def separable_volatility(model: LiborMarketModel) -> SeparableVolatility:
    """The volatility of a model that has a Markov factor. Any other model is refused."""
    if not isinstance(model.volatility, SeparableVolatility):
        raise InputError(f"The volatility is not separable, so the model has no Markov factor for a grid. {SIMULATE}")
    if model.elasticity != 1:
        raise InputError(f"elasticity is {model.elasticity:g}, and a grid needs 1; a shift gives skew too. {SIMULATE}")
    return model.volatility
