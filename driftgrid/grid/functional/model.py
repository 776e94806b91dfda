"""The model as users hold it, and a contract's tables in it."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError
from driftgrid.grid.functional.bonds import Functions, fitted_functions
from driftgrid.grid.functional.swaps import swaps_from
from driftgrid.grid.functional.tables import VARIANCE, rolled_to, table_at
from driftgrid.grid.mesh import Axis
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.marginals import Marginals
from driftgrid.model.market_model import LiborMarketModel, marginals_of, separable_volatility
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel

_SLACK = 100 * SAME_TIME  # two decisions on one day are a few instants apart
# Per standard deviation, from -6 to 8. Straight lines between so many nodes err by 2e-5 of a value's curvature.
_DENSE = Axis(1 / 64, -384, 896)
SCORES = _DENSE.spacing * np.arange(_DENSE.low, _DENSE.low + _DENSE.size)


class MarkovFunctionalModel(LiborMarketModel):
    """Swap rates are the functions of X that give each co-terminal swaption its price at every strike.

    `volatility` is that of the Hull-White model that lends X its variance.
    """

    def __repr__(self) -> str:
        return f"<MarkovFunctionalModel of {self.tenor.periods} swap rates>"

    @cached_property
    def _times(self) -> Floats:
        assert self._marginals is not None
        return reading_times(self.tenor.fixings, self._marginals.leads)

    @cached_property
    def _fitted(self) -> tuple[Marginals, Functions]:
        assert self._marginals is not None
        volatility = separable_volatility(self)
        variances = volatility.profile.variance(self._times)[:, 0]
        scales = volatility.loadings * np.sqrt(variances)[:, None]
        in_rates = self._marginals._replace(quantiles=self._marginals.quantiles * scales)
        return in_rates, fitted_functions(in_rates, variances.copy(), self.discounts[:-1] / self.discounts[-1])


def with_marginals(model: LiborMarketModel, marginals: Marginals | None) -> LiborMarketModel:
    """Without any, it is the model itself."""
    if marginals is None:
        return model
    other = object.__new__(MarkovFunctionalModel)
    vars(other).update({each.name: getattr(model, each.name) for each in fields(model)}, _marginals=marginals)
    return other


def reading_times(starts: Floats, leads: Floats) -> Floats:
    times = starts - leads
    return np.where(times > SAME_TIME, times, 0.0)


def functions_of(model: LiborMarketModel) -> tuple[Floats, Marginals, Functions]:
    """When each rate is read, the laws in rates, and the bonds that they give."""
    assert isinstance(model, MarkovFunctionalModel)
    return model._times, *model._fitted


def legs_of(contract: Contract, model: LiborMarketModel) -> Floats:
    """(dates, legs, the model's tenor dates): see `fields.py`."""
    ends, rows = contract.events.ends, np.arange(len(contract))
    if not len(ends):
        return _padded(contract.amounts[:, None], model)
    legs = np.zeros((len(contract), 2, model.tenor.periods + 1))
    legs[rows, 0, contract.first] = legs[rows, 1, ends] = 1.0
    return legs


def tables_for(contract: Contract, model: LiborMarketModel) -> Functions:
    times, _, functions = functions_of(model)
    if np.count_nonzero(late := contract.times > times[contract.first] + _SLACK):
        variances = separable_volatility(model).profile.variance(contract.times)[:, 0]
        if len(wrong := np.flatnonzero(late & (variances > functions.axes[contract.first, VARIANCE]))):
            raise InputError(
                f"The deal decides at {contract.times[wrong[0]]:.4g} years, and the model has that swap's rate only "
                f"until {times[contract.first[wrong[0]]]:.4g}, since it was fitted with more notice. Calibrate it to "
                "this deal."
            )
    return swaps_from(functions, contract.first.copy(), legs_of(contract, model))


def values_by_score(model: LiborMarketModel, times: Floats, first: Integers, amounts: Floats, every: int = 1) -> Floats:
    """(dates, legs, SCORES): amounts (dates, legs, tenor dates) in terminal bonds, where X is so many deviations.

    Only `every` so many of SCORES are taken.
    """
    assert marginals_of(model) is not None
    swaps = swaps_from(functions_of(model)[2], first.copy(), _padded(amounts, model))
    return _by_score(swaps, separable_volatility(model).profile.variance(times)[:, 0].copy(), every)


@kernel
def _by_score(swaps: Functions, variances: Floats, every: int) -> Floats:
    axes, tables = swaps
    values = np.empty((len(axes), len(table_at(tables, axes, 0)), _DENSE.size // every))
    for date in range(len(axes)):
        axis = Axis(every * _DENSE.spacing * variances[date] ** 0.5, _DENSE.low // every, _DENSE.size // every)
        legs = rolled_to(table_at(tables, axes, date), axes, date, axis, variances[date])
        for leg in range(len(legs)):
            for n in range(axis.size):
                values[date, leg, n] = legs[leg, n]
    return values


def _padded(amounts: Floats, model: LiborMarketModel) -> Floats:
    padded = np.zeros((*amounts.shape[:2], model.tenor.periods + 1))
    padded[..., : amounts.shape[2]] = amounts
    return padded
