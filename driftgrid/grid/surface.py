"""The solved surface: a contract's deflated values by date, state and node. Prices, boundaries and bounds read it."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError, warn
from driftgrid.factor.bonds import deflated_values
from driftgrid.factor.forward_map import forward_map
from driftgrid.grid.functional.model import SCORES, tables_for, values_by_score
from driftgrid.grid.induction import induct
from driftgrid.grid.mesh import MAX_NODES, MAX_REACH, POINT, origin_of
from driftgrid.grid.problem import SOLVED, TOO_MANY_NODES, Problem, TimeSlice
from driftgrid.grid.settings import Grid
from driftgrid.grid.solvers import SOLVERS, Explicit, FiniteDifference, Solver, resolution_of, stepping_of
from driftgrid.grid.trust import check_dynamics, remedy_for
from driftgrid.grid.widening import FIRST_REACH
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.market_model import SIMULATE, LiborMarketModel, marginals_of, separable_volatility
from driftgrid.numerics.arrays import Flags, Floats, Integers
from driftgrid.numerics.chebyshev import operators

_STENCIL_RESOLUTION = 1.8
_TODAY, _NOTHING, _NO_TABLE = np.zeros(1), np.zeros(0), np.zeros((0, 0))


def empty_slice(problem: Problem) -> TimeSlice:
    """Where an induction starts, past the last date."""
    return _empty_slice(len(problem.times))


@functools.lru_cache(maxsize=256)
def _empty_slice(date: int) -> TimeSlice:
    return TimeSlice(SOLVED, date, (POINT, POINT), _NO_TABLE, _NO_TABLE, *(_NOTHING,) * 3, _NO_TABLE, 0.0, 0.0)


@functools.lru_cache(maxsize=256)
def _own_dates(count: int) -> tuple[Integers, Flags]:
    """`Problem.rows` and `eventful`, for today and a contract's own dates."""
    rows = np.arange(-1, count)
    return rows.clip(0), rows >= 0


class Surface:
    """Each reading runs the backward induction. In two factors, all the dates' values together would fill memory."""

    def __init__(
        self,
        contract: Contract,
        model: LiborMarketModel,
        grid: Grid,
        margin_years: float = 0.0,
        stops: Floats | None = None,
    ) -> None:
        """`margin_years` widens every mesh by three standard deviations of X at that time.

        `stops` are the dates after today, if there are to be more than the contract's own.
        """
        self.contract, self.model, self.grid = contract, model, grid
        self.solver = grid.solver if isinstance(grid.solver, Solver) else SOLVERS[grid.solver]
        if contract.path_rule:
            raise InputError(f"The deal depends on more of the past than a grid holds. {SIMULATE}")
        volatility = separable_volatility(model)
        factors, forwards = volatility.factors, contract.tenor.periods
        if factors > 2:
            raise InputError(f"The volatility has {factors} factors, and a grid holds one or two. {SIMULATE}")
        margins, tables, is_projected = [0.0, 0.0], (_NO_TABLE, _NOTHING), grid.dynamics == "projected"
        self.is_functional = marginals_of(model) is not None
        if self.is_functional:  # it has no drift to correct, and no values beyond its own axes
            forwards, tables, is_projected = model.tenor.periods, tables_for(contract, model), False
        elif margin_years:
            margins[:factors] = (3 * np.sqrt(volatility.profile.variance(np.array([margin_years]))[0])).tolist()
        resolution = resolution_of(self.solver, factors)
        times = np.concatenate((_TODAY, contract.times if stops is None else stops))
        if stops is None:
            rows, eventful = _own_dates(len(contract))
        else:
            rows = np.searchsorted(contract.times, times - SAME_TIME)
            eventful = np.append(rows[1:] != rows[:-1], True)
        self.problem = Problem(
            forward_map(model, forwards, times, grid.drift),
            times,
            rows,
            eventful,
            contract.first,
            *contract.followed_swaps(model.discounts),
            contract.events,
            model.discounts.item(forwards),
            resolution,
            (margins[0], margins[1]),
            max(int(resolution / _STENCIL_RESOLUTION), 1) if is_projected else 0,
            *stepping_of(self.solver),
            model.shift.item(model.shift[:forwards].argmax()),
            operators(),
            *tables,
        )

    def value(self, *, state: int = 0, checked: bool = True) -> float:
        (today,) = self._run([0])
        if checked and not self.is_functional:
            check_dynamics(self.problem, today, self.contract, self.model, self.grid)
        value = today.values.item(state, origin_of(today.mesh)) * self.problem.discount
        # The kink's correction can leave a worthless option a rounding error below zero.
        return max(value, self.contract.lowest_value)

    def slices(self) -> Iterator[TimeSlice]:
        """The solution at each date, last first."""
        return self._run(range(len(self.problem.times) - 1, -1, -1))

    def deflated(self, amounts: Floats, date: int, states: Floats) -> Floats:
        """(rows, points): rows of amounts by tenor date, in terminal bonds at X = `states`, (factors, points)."""
        first = self.problem.first[self.problem.rows[date : date + 1]]
        if not self.is_functional:
            return deflated_values(self.problem.curve, date, first[0], amounts, states)
        (values,) = values_by_score(self.model, self.problem.times[date : date + 1], first, amounts[None])
        scores = states[0] / (math.sqrt(self.problem.curve.variances[date, 0]) or 1.0)
        return np.array([np.interp(scores, SCORES, row) for row in values])

    def europeans(self) -> Floats:
        """Each date's swaption alone, on the whole tenor."""
        values = np.empty(len(self.contract))
        (last,) = self._run([0], values)
        if not math.isfinite(sum(values.tolist())):
            raise InputError(self._failure(last))
        return self.problem.discount * np.maximum(values, 0.0)

    def _run(self, stops: list[int] | range, europeans: Floats = _NOTHING) -> Iterator[TimeSlice]:
        time_slice = empty_slice(self.problem)
        reach, needed = FIRST_REACH.copy(), 0.0
        for stop in stops:
            time_slice, per_year = induct(self.problem, time_slice, reach, stop, europeans)
            needed = max(needed, per_year)
            if time_slice.status != SOLVED or (
                time_slice.date == 0 and not math.isfinite(time_slice.values[0, origin_of(time_slice.mesh)])
            ):
                raise InputError(self._failure(time_slice))
            yield time_slice
        if isinstance(self.solver, FiniteDifference) and needed:
            self._report_too_few_steps(self.solver, math.ceil(needed))

    def _failure(self, time_slice: TimeSlice) -> str:
        if time_slice.status == TOO_MANY_NODES:
            return (
                f"The mesh at {self.problem.times[time_slice.date]:g} years needs "
                f"{time_slice.mesh[0].size * time_slice.mesh[1].size:,} nodes, and the limit is {MAX_NODES:,}. "
                "Lower the solver's resolution."
            )
        volatility = self.model.volatility.caplet_volatilities[: self.contract.tenor.periods].max()
        return (
            f"No mesh can hold this deal: with volatilities up to {volatility:.0%} over "
            f"{self.contract.tenor.times[-1]:g} years, its value reaches beyond {MAX_REACH:g} standard deviations. "
            f"{remedy_for(self.model, self.grid.drift)}"
        )

    @staticmethod
    def _report_too_few_steps(solver: FiniteDifference, needed: int) -> None:
        remedy = f"Pass steps_per_year={needed} or more, or leave it out."
        if isinstance(solver, Explicit):
            raise InputError(f"steps_per_year is {solver.steps_per_year}, which is unstable on this mesh. {remedy}")
        warn(f"steps_per_year is {solver.steps_per_year}, too few for this mesh, so the price may be off. {remedy}")
