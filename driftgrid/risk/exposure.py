"""A netting set's exposure: its result, and the sums along paths that give it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from driftgrid.calibration.market import Market, fit_for
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.future_values.paths import SAMPLES, Shocks, add_values
from driftgrid.future_values.tables import tables_for
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.pricing import price_of, resolved
from driftgrid.products.deal import Deal, curve_dates, holdings_of
from driftgrid.products.swaptions import option_on
from driftgrid.risk.adjoint import depends_on_volatility

_DRIFT = 0.01  # of an option's value: the most by which its mean may stray with no warning
_NEGLIGIBLE = 1e-4  # of the notional


@dataclass(frozen=True, eq=False)
class Exposure:
    """Arrays have an entry for each of `times`, just after that day's payments and exercise. There is no collateral.

    epe, ene: the expected positive and negative exposure, discounted to today. Both are zero or more.
    pfe: the quantile of the positive exposure, undiscounted, in the risk-neutral measure.
    cash: the expected payments to you until then, discounted. With epe - ene, it stays at today's value.
    netting_sets: each one's own, by name, if there are several. The figures here are then their sums.
    """

    times: Floats
    pfe: Floats = field(repr=False)
    cash: Floats = field(repr=False)
    _samples: Floats = field(repr=False)  # (2, independent samples, times): positive and negative
    _shares: Callable[[], dict[str, Floats]] = field(repr=False)
    netting_sets: Mapping[str, "Exposure"] = field(default_factory=dict, repr=False)

    @property
    def epe(self) -> Floats:
        return np.asarray(self._samples[0].mean(axis=0))

    @property
    def ene(self) -> Floats:
        return np.asarray(self._samples[1].mean(axis=0))

    @property
    def epe_standard_errors(self) -> Floats:
        return _standard_error(self._samples[0])

    @property
    def ene_standard_errors(self) -> Floats:
        return _standard_error(self._samples[1])

    @cached_property
    def shares(self) -> dict[str, Floats]:
        """By id: each trade's mean value where its set's is positive. They add up to `epe`, and cost a second run."""
        return self._shares()

    def cva(self, hazard: float | Mapping[float, float], recovery: float = 0.4) -> float:
        """(1 - recovery) times the sum of `epe` times the chance of default since the date before.

        `hazard` is a rate a year, or a mapping from years to the rate until then, whose last rate goes on.
        """
        return float(self.epe @ losses(self.times, hazard, recovery))

    def __repr__(self) -> str:
        return f"<Exposure to {self.times[-1]:g} years, with a peak EPE of {self.epe.max():.6g}>"


def losses(times: Floats, hazard: float | Mapping[float, float], recovery: float) -> Floats:
    """By date: the expected loss for an exposure of 1."""
    if not 0 <= checks.number("recovery", recovery) <= 1:
        raise InputError(f"recovery is {recovery:g}. Pass a share from 0 to 1; 40% is 0.4.")
    points = sorted(
        (checks.positive("A time in hazard", time), checks.number("hazard", rate))
        for time, rate in (hazard.items() if isinstance(hazard, Mapping) else [(1.0, hazard)])
    )
    if not points or not all(0 <= rate <= 1 for _, rate in points):
        raise InputError(f"hazard is {hazard!r:.60}. Pass rates from 0 to 1; 2% is 0.02.")
    ends, rates = np.transpose(points)
    starts = np.append(0.0, ends[:-1])
    spent = (np.minimum(times[:, None], np.append(ends[:-1], np.inf)) - starts).clip(0)
    return np.asarray((recovery - 1) * np.diff(np.exp(-spent @ rates), prepend=1.0))


def sum_of(parts: Mapping[str, Exposure]) -> Exposure:
    """Netting sets on their own dates, of which the longest's hold all the others'."""
    times = max((each.times for each in parts.values()), key=len)
    pfe = np.sum([_padded(each.pfe, len(times)) for each in parts.values()], axis=0)
    samples = np.sum([_padded(each._samples, len(times)) for each in parts.values()], axis=0)
    cash = np.sum([np.pad(each.cash, (0, len(times) - len(each.cash)), mode="edge") for each in parts.values()], axis=0)
    return Exposure(times, pfe, cash, samples, partial(_all_shares, parts, len(times)), parts)


def _padded(values: Floats, dates: int) -> Floats:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, dates - values.shape[-1])])


def _all_shares(parts: Mapping[str, Exposure], dates: int) -> dict[str, Floats]:
    return {name: _padded(share, dates) for each in parts.values() for name, share in each.shares.items()}


def _standard_error(samples: Floats) -> Floats:
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


class NetValues:
    """The sum of some deals' values along paths. Its memory does not grow as deals are added."""

    def __init__(self, times: Floats, shocks: Shocks) -> None:
        self.times, self.shocks, self.cash = times, shocks, np.zeros(len(times))
        shape = len(times), shocks.steps.shape[1]
        self.discounted, self.money = np.zeros(shape), np.zeros(shape, np.float32)

    def add(self, deal: Deal, market: Market) -> None:
        curves = market.curve, market.forward_curve
        model = fit_for(deal, market).model
        contract = resolved(deal, model)[1]
        if contract.path_rule:
            raise InputError(
                "The deal depends on more of the past than a grid holds, so it has no exposure. Leave it out."
            )
        value = price_of(deal, contract, model, market.grid).value
        if not len(contract) and (option := option_on(deal)):
            with collected_warnings():  # they would speak of a deal that the user does not hold
                model = fit_for(option, market).model
        elif len(contract) and not depends_on_volatility(contract):
            warn(
                "The last call is decided today, so the deal's model has no volatility. Mark it as exercised, or "
                "leave it out."
            )
        dates = self.times[: max(int(self.times.searchsorted(last_payment_of(deal) - 1e-4)), 1) + 1].copy()
        tables = tables_for(contract, holdings_of(deal, curves), model, market.grid, dates)
        means, cash = add_values(tables, self.shocks, self.discounted, self.money)
        self.discounted[0] += value
        self.money[0] += value
        self.cash += np.pad(cash, (0, len(self.times) - len(cash))).cumsum()
        strays, option_value = np.abs(means + cash.cumsum() - value)[1:].max(), abs(value - contract.known_flows)
        if strays > _DRIFT * max(option_value, np.abs(means).max()) + _NEGLIGIBLE * deal.notional:
            warn(
                f"Along the paths, the mean value and cash stray {1e4 * strays / deal.notional:.1f} bp from the "
                "price, so the exposure may be off by as much. Use more paths, or a larger shift."
            )

    def exposure(self, quantile: float, shares: Callable[[], dict[str, Floats]]) -> Exposure:
        by_sample = self.discounted.reshape(len(self.times), SAMPLES, -1)
        positive = np.array([np.maximum(each, 0.0).mean(axis=1) for each in by_sample])
        samples = np.array([positive.T, (positive - by_sample.mean(axis=2)).T.clip(0)])
        rank = min(int(quantile * self.money.shape[1]), self.money.shape[1] - 1)
        self.money.partition(rank, axis=1)
        pfe = np.append(self.discounted[0, 0], self.money[1:, rank]).clip(0)
        return Exposure(self.times, pfe, self.cash, samples, shares)

    def share_of(self, deal: Deal, market: Market) -> Floats:
        own = NetValues(self.times, self.shocks)
        own.add(deal, market)
        return np.asarray(np.mean(own.discounted * (self.discounted > 0), axis=1))


def last_payment_of(deal: Deal, _: Market | None = None) -> float:
    return float(curve_dates(deal).max(initial=0.0))
