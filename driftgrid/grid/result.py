"""What a grid price holds."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import starmap

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import CHOSEN, USUAL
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
_TODAY = 0.5 / 365  # earlier times are on the day itself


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

    @property
    def exercise_value(self) -> float | None:
        """On the day of a decision, the whole deal's value if the right is used. On any other day, None."""
        return self._decision[0]

    @property
    def hold_value(self) -> float | None:
        """Likewise if it is not used. `value` is whichever of the two is better for the party that decides."""
        return self._decision[1]

    @cached_property
    def _decision(self) -> tuple[float, float] | tuple[None, None]:
        contract = self._contract
        if not (len(contract) and contract.times.item(0) < _TODAY and contract.has_policy):
            return None, None
        count = int(contract.times.searchsorted(_TODAY))
        if contract.exercised_once:
            exercised = [float(contract.amounts[0] @ self._model.discounts[: contract.tenor.periods + 1])]
            later = contract.at(np.arange(1, len(contract)))
            held = self._surface(later).value(checked=False) if len(later) else 0.0
        elif len(dates := np.flatnonzero(contract.events.choosers[:count, 0])):
            exercised = [self._surface(_decided(contract, count, j)).value(checked=False) for j in dates.tolist()]
            held = self._surface(_decided(contract, count, None)).value(checked=False)
        else:
            return None, None
        # Of a call and a put on one day, it is the one that is used, or else the one nearer to being used.
        used = min(exercised, key=lambda each: abs(each - self._parts.item(0)))
        return contract.known_flows + contract.position * used, contract.known_flows + contract.position * held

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


def _decided(contract: Contract, count: int, taken: int | None) -> Contract:
    """With no choice left at its first `count` dates. That of the date `taken` has been used."""
    tables = {name: getattr(contract.events, name).copy() for name in ("pays", "following", "options")}
    if taken is not None:
        for table in tables.values():
            table[taken : taken + 1, :, USUAL] = table[taken : taken + 1, :, CHOSEN]
    choosers = contract.events.choosers * (np.arange(len(contract)) >= count)[:, None]
    return replace(contract, events=contract.events._replace(choosers=choosers, **tables))


def grid_price(deal: Deal, contract: Contract, model: LiborMarketModel, grid: Grid) -> GridResult:
    values = [Surface(part, model, grid).value() for part in contract.parts()]
    value = contract.known_flows + contract.position * sum(values)
    return GridResult(value, deal, contract, model, grid, np.array(values))


def redeemers_of(result: GridResult) -> Integers | None:
    """For a bond, who may end it at each of `exercise_times`."""
    return None if result._exercisers is None or not as_bond(result._deal) else result._exercisers[result._listed]


def choosers_of(result: GridResult) -> Floats | None:
    """At each of `exercise_times`, 1 if the deal's holder decides, or -1. None unless the deal has calls or puts."""
    contract = result._contract
    if result._exercisers is None or not contract.has_policy:
        return None
    sides = np.ones(len(contract)) if contract.exercised_once else result._exercisers[result._listed]
    return np.asarray(contract.position * sides)


def exercise_of(result: GridResult) -> tuple[Contract, list[Boundary]]:
    return result._contract, [outlook.on_dates for outlook in result._outlooks]


def outlooks_of(result: GridResult) -> tuple[Deal, list[Outlook]]:
    """One for each of `exercise_times`."""
    return result._deal, result._outlooks
