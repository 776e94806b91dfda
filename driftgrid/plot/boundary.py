"""Exercise boundaries, and the chances of exercise."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.errors import InputError
from driftgrid.grid.result import GridResult
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.plot.over_slope import draw_curves, draw_states
from driftgrid.plot.over_time import clear_backdrop, draw_backdrop, draw_boundary, draw_line, lines_on
from driftgrid.plot.scene import BAND, Scene
from driftgrid.plot.style import styled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result = GridResult | MonteCarloResult
_UNITS = {"rate": "Swap rate (%)", "value": "Swap value"}


def plot_boundary(
    result: Result, ax: "Axes | None" = None, *, quantity: str | None = None, label: str | None = None
) -> "Axes":
    """Draw the exercise boundary, as the swap's par "rate" (the grid's default) or its "value".

    A grid's result, alone on its axes, also shows the side that exercises, the strike, today's forward swaps, their
    likely range and the chances of exercise. One factor gives a line over the dates, and a bond has one for its calls
    and one for its puts. Two factors give a curve against the yield curve's slope for each of a few dates.
    A simulation gives values, with a 95% band under Longstaff-Schwartz. Later results add only their lines.
    """
    levels, unit = boundary_levels(result, quantity)
    ax = styled_axes(ax)
    clear_backdrop(ax)
    if isinstance(result, GridResult):
        scene, is_alone = Scene.of(result, quantity or "rate"), not lines_on(ax)
        line, backdrop = (draw_curves, draw_states) if scene.sloped_dates else (draw_boundary, draw_backdrop)
        line(ax, scene, label)
        if is_alone:
            backdrop(ax, scene)
    else:
        errors, values = result.exercise_boundary_errors, np.where(np.isfinite(levels), levels, np.nan)
        band = None if errors is None else values + np.outer([-BAND, BAND], errors)
        draw_line(ax, result.exercise_times, values, label, band)
    ax.set_ylabel(unit)
    return ax


def draw_methods(ax: "Axes", results: Mapping[str, Result], quantity: str) -> None:
    """One deal's boundaries by name. The first is a grid's, whose curves turn a simulation's values into rates."""
    ax, first = styled_axes(ax), next(iter(results.values()))
    assert isinstance(first, GridResult)
    scene = Scene.of(first, quantity)
    line, backdrop = (draw_curves, draw_states) if scene.sloped_dates else (draw_boundary, draw_backdrop)
    for name, result in results.items():
        if isinstance(result, GridResult):
            line(ax, Scene.of(result, quantity), name)
        elif scene.sloped_dates:
            draw_curves(ax, scene, f"{name}, 95% band", scene.simulated(result))
        else:
            levels = np.array([scene.by_date(each) for each in scene.simulated(result)])
            for action, own in scene.parties:
                label = ", ".join(filter(None, (name, action, "95% band")))
                draw_line(ax, first.exercise_times[own], levels[0, own], label, levels[1:, own])
    backdrop(ax, scene)
    ax.set_ylabel(_UNITS[quantity])


def boundary_levels(result: Result, quantity: str | None) -> tuple[Floats | tuple[Floats, ...], str]:
    """A result's boundary in a quantity that it has, and that axis's label."""
    if quantity is None:
        quantity = "rate" if isinstance(result, GridResult) else "value"
    _check(result)
    if checks.choice("quantity", quantity, _UNITS) == "value":
        if result.exercise_boundary_values is None:
            raise InputError(
                "This simulation has no boundary in the swap's value. "
                "Use a swaption and LongstaffSchwartz(basis='swap-value')."
            )
        return result.exercise_boundary_values, _UNITS[quantity]
    if not isinstance(result, GridResult):
        raise InputError("quantity is 'rate', and a simulation's boundary is in the swap's value. Pass 'value'.")
    rates = result.exercise_boundary
    return tuple(100 * each for each in rates) if isinstance(rates, tuple) else 100 * rates, _UNITS[quantity]


def plot_probabilities(result: Result, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
    """Draw the chance of exercise at each date, in the result's own measure."""
    _check(result)
    ax = styled_axes(ax)
    draw_line(ax, result.exercise_times, 100 * result.exercise_probabilities, label)
    ax.set_ylabel("Chance of exercise (%)")
    return ax


def _check(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result is {result!r:.60}. Pass what price(deal, model) returned for a swaption.")
