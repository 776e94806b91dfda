"""Warnings for deals on which a grid's dynamics stray from the full model's. docs/dynamics.md maps those."""

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.errors import InputError, warn
from driftgrid.grid.induction import induct
from driftgrid.grid.mesh import origin_of
from driftgrid.grid.problem import SOLVED, Problem, TimeSlice
from driftgrid.grid.settings import Grid
from driftgrid.grid.widening import FIRST_REACH
from driftgrid.model.market_model import SIMULATE, LiborMarketModel
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel

_DOUBTFUL_BOND_ERROR = {"single-step": 0.002, "projected": 0.01}
_USUAL_SHIFTS = (0.03, 0.1, 0.3)
_FATAL_BOND_ERROR = 0.25
# Bounds on `TimeSlice.step_error`. Against certified prices, a single step loses a tenth to a third of it on payers.
_MATERIAL_STEP_ERROR, _LARGEST_STEP_ERROR, _LARGEST_WITH_EVENTS = 0.03, 0.4, 0.06
_LARGEST_WITH_OPTION = 0.15  # where callable floaters are about 1 bp of notional from their certified bounds
_LARGEST_IN_A_STEP = 0.05
_LARGEST_VARIANCE, _LARGEST_BOND_ERROR = 2.5, 0.003  # of a log forward, and of the nodes' own curves
# Against simulated barrier caps, the projection errs by about a quarter of what it adds to a single step's price.
_LARGEST_CORRECTION, _SMALL_PRICE = 0.01, 1e-3  # the second is a share of the notional


def remedy_for(model: LiborMarketModel, drift: str) -> str:
    """What makes the dynamics easier for a grid, and has not been done yet."""
    if drift != "bridge":
        return "Use the bridge drift."
    shift, gaussian = float(model.shift.min()), 1 / float(model.tenor.accruals.max())
    if shift > gaussian / 2:
        return "The model is close to Gaussian already, so check the volatilities' size and unit."
    larger = next((each for each in _USUAL_SHIFTS if 1.5 * shift < each < gaussian), gaussian)
    return (
        f"Use a {'larger ' if shift > 0 else ''}shift, such as {larger:.0%} (--shift {larger:.0%}), with the lower "
        "volatilities that go with it. A calibration finds those."
    )


def check_dynamics(problem: Problem, today: TimeSlice, contract: Contract, model: LiborMarketModel, grid: Grid) -> None:
    dynamics, drift = grid.dynamics, grid.drift
    if abs(today.bond_error) > _DOUBTFUL_BOND_ERROR[dynamics]:
        # A single step is not free of arbitrage. Where it fails badly, today's bonds show it.
        size = f"{abs(today.bond_error):.1%}" if abs(today.bond_error) < 1 else "over 100%"
        complaint = f"A single step with the {drift} drift misprices a discount bond by {size}"
        remedy = remedy_for(model, drift)
        if not abs(today.bond_error) < _FATAL_BOND_ERROR:
            raise InputError(f"{complaint}, so the grid's price would mean nothing. {remedy}")
        warn(f"{complaint}, so the price may be far off. {remedy}")
    material = today.step_error > _MATERIAL_STEP_ERROR
    if contract.lowest_value < 0:
        has_option = len(today.continuation) > contract.states + 1  # the straight deal's rows follow its own
        # As a barrier is, unlike a cap or a bond. An option's exercise may take a state of its own.
        on_its_path = contract.states > 1 + has_option or bool(np.diff(contract.events.following).any())
        if material and (dynamics == "single-step" or on_its_path or today.step_error > _limit(contract, has_option)):
            warn(f"At this volatility and maturity, the grid may be over 0.2% from the full model. {SIMULATE}")
        elif (
            on_its_path
            and dynamics == "projected"
            and not contract.has_policy
            and (correction := _correction(problem, today, contract.notional)) > _LARGEST_CORRECTION
        ):
            warn(
                f"The price hangs on the path of the fixings, and the grid may be about {correction / 4:.1%} from the "
                f"full model. {SIMULATE}"
            )
    elif dynamics == "single-step":
        if material:
            warn(
                f"A single step underprices long Bermudans, and may be about {0.18 * today.step_error:.1%} low here. "
                "Use "
                "projected dynamics, or certify the price."
            )
    elif (
        today.step_error > _LARGEST_STEP_ERROR
        or abs(today.bond_error) > _LARGEST_BOND_ERROR
        or (
            material
            and _strains_the_projection(
                today.step_error,
                problem.times,
                problem.first,
                problem.rows,
                problem.curve.loadings,
                problem.curve.variances,
            )
        )
    ):
        warn(
            "With these volatilities and this maturity, projected dynamics may be more than 0.15% from the full model. "
            f"Certifying the price shows how far. {remedy_for(model, drift)}"
        )


def _limit(contract: Contract, has_option: bool) -> float:
    """The largest step error that needs no warning, for a deal on the fixings.

    An embedded option is allowed more if each call date is within half the deal's life of the next, or of maturity.
    With longer gaps, a reverse floater can be 0.4% from the full model at the higher limit.
    """
    if not has_option:
        return _LARGEST_WITH_EVENTS
    start, end = contract.times[0], contract.tenor.times[-1]
    calls = contract.times[contract.events.choosers[:, 0] != 0]
    longest_gap = np.diff(calls, append=end).max(initial=0.0)
    return _LARGEST_WITH_OPTION if longest_gap <= (end - start) / 2 else _LARGEST_WITH_EVENTS


def _correction(problem: Problem, today: TimeSlice, notional: float) -> float:
    """What the projection adds to a single step's price, as a share of the price."""
    start = today._replace(date=len(problem.times))
    single, _ = induct(problem._replace(stencil_step=0), start, FIRST_REACH.copy(), 0, np.zeros(0))
    if single.status != SOLVED:
        return 0.0
    price, other = (problem.discount * each.values.item(0, origin_of(each.mesh)) for each in (today, single))
    return abs(price - other) / max(abs(price), _SMALL_PRICE * notional)


@kernel
def _strains_the_projection(
    step_error: float, times: Floats, first: Integers, rows: Integers, loadings: Floats, variances: Floats
) -> bool:
    """By any of three measures:

    - The longest step, as a share of the time from the first date to the last. The correction is a series in each
      step's variance.
    - The largest variance of a log forward, at the last date whose swap holds it.
    - How often neighbouring forwards move against each other, so that no one swap rate speaks for the rest.
    """
    for date in range(2, len(times)):
        if step_error * (times[date] - times[date - 1]) > _LARGEST_IN_A_STEP * (times[-1] - times[1]):
            return True
    last = zigzags = 0
    for k in range(len(loadings)):
        while last + 1 < len(times) and first[rows[last + 1]] <= k:
            last += 1
        variance = together = 0.0
        for f in range(loadings.shape[1]):
            variance += loadings[k, f] ** 2 * variances[last, f]
            together += loadings[k, f] * loadings[max(k - 1, 0), f]
        zigzags += together < 0
        if variance > _LARGEST_VARIANCE or zigzags > 2:
            return True
    return False
