"""What a grid price holds."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import starmap

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError
from driftgrid.grid.american import leads_of, shift_variances
from driftgrid.grid.boundary import Boundary, boundaries
from driftgrid.grid.events import with_ledger
from driftgrid.grid.outlook import Outlook
from driftgrid.grid.probabilities import exercise_probabilities
from driftgrid.grid.settings import Grid
from driftgrid.grid.surface import Surface
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats, Integers, read_only
from driftgrid.products.deal import Deal, exercise_contract, exercisers_of
from driftgrid.products.resolution import as_bond

_BOUNDARY_MARGIN_YEARS = 1.0


class _NoSuchDetail(InputError, AttributeError):
    """An AttributeError too, so that `hasattr` tells which details a result has."""


@dataclass(frozen=True, eq=False)
class GridResult:
    """A price, with details that are each computed when first read.

    Every detail has an entry per exercise date, or per fixing. Only swaptions, caps, floors and bonds have a boundary.
    """

    value: float
    _deal: Deal = field(repr=False)
    _contract: Contract = field(repr=False)
    _model: LiborMarketModel = field(repr=False)
    _grid: Grid = field(repr=False)
    _parts: Floats = field(repr=False)  # the value of each of the contract's parts

    @property
    def exercise_times(self) -> Floats:
        return self._contract.times[self._listed]

    @cached_property
    def europeans(self) -> Floats:
        """Today's value of each co-terminal swaption. For a bond, that of each call or put alone.

        For any other deal, each period's share of the price.
        """
        contract, values = self._contract, self._parts
        if contract.exercised_once:
            values = self._surface(contract).europeans()
        elif contract.has_memory and self._exercisers is not None:
            none, *alone = (self._surface(_choosing_at(contract, date)).value() for date in (-1, *self._listed))
            values = np.array(alone) - none
        elif contract.has_memory:
            ledgers = (replace(contract, events=with_ledger(contract.events, date)) for date in range(len(contract)))
            values = np.array([self._surface(each).value(state=1) for each in ledgers])
        return read_only(contract.position * values)

    @cached_property
    def exercise_probabilities(self) -> Floats:
        """The chance of exercise then, with the bond that matures at the swap's (or caplet's) end as numeraire."""
        return read_only(np.concatenate([[], *starmap(exercise_probabilities, self._exercises())]))

    @cached_property
    def exercise_boundary(self) -> Floats | tuple[Floats, ...]:
        """The par rate of the remaining swap at which the holder is indifferent. A payer exercises above it.

        In one factor, a number per date; it is infinite if the decision is the same in every state within reach. In
        two factors, an array per date of the rates along the boundary curve, which is empty in that case.
        Inside an American's window, it is the boundary of exercise on any day.
        """
        return self._per_date([outlook.boundary.rates for outlook in self._outlooks])

    @cached_property
    def exercise_boundary_values(self) -> Floats | tuple[Floats, ...]:
        """The swap's value to the holder at the points of `exercise_boundary`, in money at the swap's start.

        It serves as a simulation's policy, so an American's is that of exercise at `exercise_times` alone.
        """
        return self._per_date([outlook.on_dates.swap_values for outlook in self._outlooks])

    @cached_property
    def exercise_boundary_states(self) -> Floats | tuple[Floats, ...]:
        """The Markov factor X at the points of `exercise_boundary`. In two factors each date's shape is (points, 2)."""
        return self._per_date([outlook.states for outlook in self._outlooks])

    @cached_property
    def _outlooks(self) -> list[Outlook]:
        outlooks: list[Outlook] = []
        bond, factors = as_bond(self._deal), self._model.volatility.factors
        for surface, dates in self._exercises(_BOUNDARY_MARGIN_YEARS):
            contract, variances = surface.contract, surface.problem.curve.variances[dates + 1, :factors]
            leads = bond.rights.leads if bond else leads_of(contract)
            sides = bond.rights.sides if bond else np.ones_like(dates)
            shifts = shift_variances(contract.times[dates], variances, leads, sides)
            outlooks += map(partial(Outlook, surface), dates + 1, boundaries(surface, dates), leads, shifts)
        return outlooks

    @cached_property
    def _exercisers(self) -> Integers | None:
        return exercisers_of(self._deal, self._contract)

    @property
    def _listed(self) -> Integers:
        """The contract's dates that have an entry. A bond's others only count its coupons."""
        return np.arange(len(self._contract)) if self._exercisers is None else np.flatnonzero(self._exercisers)

    def _exercises(self, margin_years: float = 0.0) -> list[tuple[Surface, Integers]]:
        if self._exercisers is None:
            raise _NoSuchDetail("This deal enters no swap, so it has no exercise boundary or chance. Use a swaption.")
        contract = exercise_contract(self._deal, self._contract, (self._model.curve, self._model.forward_curve))
        return [(self._surface(part, margin_years), self._listed[: len(part)]) for part in contract.parts()]

    def _per_date(self, points: list[Floats]) -> Floats | tuple[Floats, ...]:
        if self._model.volatility.factors == 1:
            return read_only(np.array(points, dtype=float).ravel())
        return tuple(map(read_only, points))

    def _surface(self, contract: Contract, margin_years: float = 0.0) -> Surface:
        return Surface(contract, self._model, self._grid, margin_years)

    def __repr__(self) -> str:
        return f"<GridResult of value {self.value:.8g}>"


def _choosing_at(contract: Contract, date: int) -> Contract:
    choosers = contract.events.choosers * (np.arange(len(contract)) == date)[:, None]
    return replace(contract, events=contract.events._replace(choosers=choosers))


def grid_price(deal: Deal, contract: Contract, model: LiborMarketModel, grid: Grid) -> GridResult:
    values = [Surface(part, model, grid).value() for part in contract.parts()]
    value = contract.known_flows + contract.position * sum(values)
    return GridResult(value, deal, contract, model, grid, np.array(values))


def redeemers_of(result: GridResult) -> Integers | None:
    """For a bond, who may end it at each of `exercise_times`."""
    return None if result._exercisers is None or not as_bond(result._deal) else result._exercisers[result._listed]


def exercise_of(result: GridResult) -> tuple[Contract, list[Boundary]]:
    return result._contract, [outlook.on_dates for outlook in result._outlooks]


def outlooks_of(result: GridResult) -> tuple[Deal, list[Outlook]]:
    """One for each of `exercise_times`."""
    return result._deal, result._outlooks
