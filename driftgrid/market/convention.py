"""How a volatility is quoted."""

from dataclasses import dataclass

import numpy as np

from driftgrid.errors import InputError
from driftgrid.market.formulas import bachelier_time_value, black_time_value, invert, normal_deviations
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Flags, Floats, largest, smallest

KINDS = ("normal", "lognormal", "shifted")
# Normal quotes have stayed under 300 bp, and lognormal ones above 5%.
_BETWEEN_KINDS = 0.04
LARGEST_WING = 0.1  # a normal quote far from the money, at a short expiry
_LARGEST_LOGNORMAL = 10.0


@dataclass(frozen=True)
class Convention:
    """Bachelier's formula, or Black's on the rate plus `shift`."""

    kind: str
    shift: float = 0.0

    @classmethod
    def checked(cls, kind: str, shift: float | None) -> "Convention":
        if (checks.choice("kind", kind, KINDS) == "shifted") != (shift is not None):
            raise InputError(
                f"kind is {kind!r}, and shift is {shift}. Give a shift with 'shifted' quotes, and only then."
            )
        return cls(kind, 0.0 if shift is None else checks.rate("shift", shift))

    def check_plausible(self, volatilities: Floats, wings: Flags | bool = False) -> None:
        """`wings` marks those away from the money."""
        if smallest(volatilities) < 0:
            raise InputError(f"A volatility is {volatilities.min():g}. Give volatilities of zero or more.")
        if self.kind == "normal":
            if (highest := largest(volatilities)) <= _BETWEEN_KINDS:
                return
            limits = np.where(wings, LARGEST_WING, _BETWEEN_KINDS)
            if (volatilities <= limits).all() and np.median(volatilities) <= _BETWEEN_KINDS:
                return
            raise InputError(
                f"Normal volatilities reach {1e4 * highest:,.0f} bp, which is implausible. If they are lognormal, say "
                "so (--vol-type lognormal). If they are in basis points, give the unit: 75bp is 0.0075."
            )
        middle = float(np.median(volatilities))
        if 0 < middle < _BETWEEN_KINDS and self.shift <= 0.1:
            raise InputError(
                f"{self.kind.capitalize()} volatilities are about {middle:.2%}, which is implausible. If they are "
                f"normal ones of {1e4 * middle:.0f} bp, say so (--vol-type normal)."
            )
        if middle > _LARGEST_LOGNORMAL / 2:
            raise InputError(
                f"The volatilities are about {middle:.0%}. For {middle:g}%, give the unit, or {middle / 100:g}."
            )

    def time_values(self, rates: Floats, strikes: Floats, volatilities: Floats, expiries: Floats) -> Floats:
        """Of whichever side is out of the money, per unit of annuity."""
        deviations = volatilities * np.sqrt(expiries)
        if self.kind == "normal":
            return bachelier_time_value(rates, strikes, deviations)
        self._check_positive(rates, strikes, expiries)
        return black_time_value(rates + self.shift, strikes + self.shift, deviations)

    def as_normal(self, rates: Floats, strikes: Floats, volatilities: Floats, expiries: Floats) -> Floats:
        """The normal volatilities that give the same prices."""
        if self.kind == "normal":
            return volatilities
        self._check_positive(rates, strikes, expiries)
        roots = np.sqrt(np.maximum(expiries, 1e-12))
        return np.asarray(normal_deviations(rates + self.shift, strikes + self.shift, volatilities * roots) / roots)

    def _check_positive(self, rates: Floats, strikes: Floats, expiries: Floats) -> None:
        if (wrong := np.minimum(rates, strikes) + self.shift <= 0).any():
            raise InputError(
                f"At {expiries[wrong][0]:.3g} years the rate is {rates[wrong][0]:.2%} and the strike "
                f"{strikes[wrong][0]:.2%}, where a {self.kind} volatility means nothing. Use normal quotes."
            )

    def implied(self, time_values: Floats, rates: Floats, strikes: Floats, expiries: Floats) -> Floats:
        formula = bachelier_time_value if self.kind == "normal" else black_time_value
        low, high = np.minimum(rates, strikes) + self.shift, np.maximum(rates, strikes) + self.shift
        return invert(formula, time_values, low, high, expiries, "payer")


NORMAL = Convention("normal")
