"""The exercise rule of Longstaff and Schwartz (2001)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError
from driftgrid.montecarlo.evolving.evolution import Record
from driftgrid.montecarlo.policies.rules import Rule, Training
from driftgrid.montecarlo.settings import LongstaffSchwartz
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Flags, Floats

_PATHS_PER_COEFFICIENT = 5  # with fewer in the money, the rule waits
_MOST_DEFAULT_RATES = 10_000  # dates × forwards, beyond which the training paths' swap rates pass a gigabyte


class _Fit(NamedTuple):
    """The continuation value, linear in the basis of standardised features."""

    centres: Floats
    spreads: Floats
    coefficients: Floats
    covariance: Floats
    largest: float  # swap value in training; the polynomial is held flat beyond it


@dataclass
class Regression(Rule):
    policy: LongstaffSchwartz
    fits: dict[int, _Fit] = field(default_factory=dict)

    @property
    def basis(self) -> str | Callable[[float, Floats], ArrayLike]:
        if self.policy.basis is not None:
            return self.policy.basis
        affordable = len(self.contract) * self.contract.tenor.periods <= _MOST_DEFAULT_RATES
        return "swap-rates" if self.simulator.steps.loadings.shape[2] > 1 and affordable else "swap-value"

    @property
    def needs_curves(self) -> bool:
        return self.basis != "swap-value"

    def features(self, date: int, record: Record, paths: Flags) -> Floats:
        values, basis, contract = super().features(date, record, paths), self.basis, self.contract
        first = contract.first[date]
        if callable(basis):
            forwards = self.simulator.forwards(record.accrued[date][:, paths])[first : contract.tenor.periods]
            own = checks.array("basis(time, forwards)", basis(float(contract.times[date]), forwards.T), (1, 2))
            if len(own) != forwards.shape[1]:
                raise InputError(
                    f"basis returned shape {own.shape} for {forwards.shape[1]} paths. Return a row per path."
                )
            return np.vstack([values, own.T])
        if basis == "swap-value":
            return values
        bonds = self.bonds(date, record, paths)
        annuities = np.cumsum((contract.tenor.accruals[first:, None] * bonds[1:])[::-1], axis=0)[::-1]
        floating = bonds[:-1] - bonds[-1]
        # rate/(1 + rate) stays bounded on the few paths where rates explode.
        return np.vstack([values, floating / np.maximum(annuities + np.abs(floating), 1e-300)])

    def fit(self, date: int, training: Training, continuation: Floats) -> None:
        features, paths = training.features[date], training.in_the_money[date]
        if features.shape[1] < _PATHS_PER_COEFFICIENT * (len(features) + self.policy.degree):
            return
        centres, spreads = features.mean(axis=1, keepdims=True), features.std(axis=1, keepdims=True)
        spreads[spreads <= 1e-12 * np.abs(centres)] = np.inf  # a constant says nothing
        basis = self._basis((features - centres) / spreads)
        deflators = training.record.deflators[date, paths]
        targets = continuation[paths] / np.where(deflators != 0, deflators, 1.0)
        inverse = np.linalg.pinv(basis @ basis.T, rcond=1e-11, hermitian=True)
        coefficients = inverse @ (basis @ targets)
        # White's estimator, since the noise grows with the swap's value.
        scores = basis * (targets - coefficients @ basis)
        self.fits[date] = _Fit(
            centres, spreads, coefficients, inverse @ (scores @ scores.T) @ inverse, features[0].max()
        )

    def decide(self, date: int, features: Floats) -> Flags:
        if date not in self.fits:
            return np.zeros(features.shape[1], dtype=np.bool_)
        fit = self.fits[date]
        standardised = (features - fit.centres) / fit.spreads
        np.minimum(standardised[0], (fit.largest - fit.centres[0]) / fit.spreads[0], out=standardised[0])
        better: Flags = features[0] > fit.coefficients @ self._basis(standardised)
        return better

    def boundary(self) -> tuple[Floats, Floats] | None:
        if self.needs_curves:
            return None
        points = [self._indifference(date) for date in range(len(self.contract) - 1)]
        values, errors = np.array([*points, (0.0, 0.0)]).T
        return values, errors

    def _indifference(self, date: int) -> tuple[float, float]:
        """Where the swap first overtakes the regression, with its standard error (Pietersz et al., footnote 4)."""
        if date not in self.fits:
            return math.inf, 0.0
        fit = self.fits[date]
        centre, spread = fit.centres.item(), fit.spreads.item()
        if spread == math.inf:
            return max(fit.coefficients[0], 0.0), math.sqrt(max(fit.covariance[0, 0], 0.0))
        gain = np.polynomial.Polynomial([centre, spread]) - np.polynomial.Polynomial(fit.coefficients)
        if gain(-centre / spread) > 0:
            return 0.0, 0.0
        roots = [
            root.real
            for root in map(complex, gain.roots())
            if root.imag == 0 and 0 <= centre + spread * root.real <= fit.largest
        ]
        if not roots:
            return math.inf, 0.0
        powers = min(roots) ** np.arange(len(fit.coefficients))
        error = math.sqrt(max(powers @ fit.covariance @ powers, 0.0)) * spread / abs(gain.deriv()(min(roots)))
        return centre + spread * min(roots), error

    def _basis(self, standardised: Floats) -> Floats:
        degree = self.policy.degree
        basis = np.ones((degree + len(standardised), standardised.shape[1]))
        for power in range(degree):
            np.multiply(basis[power], standardised[0], out=basis[power + 1])
        basis[degree + 1 :] = standardised[1:]
        return basis
