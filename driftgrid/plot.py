"""Pictures. Each function draws on the Matplotlib axes it is given, or on new ones, and returns them."""

from typing import TYPE_CHECKING

import numpy as np

from driftgrid.errors import InputError
from driftgrid.files.output import printable
from driftgrid.grid.result import GridResult
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"
_TIME_LABEL = "Exercise date (years)"
_MOST_CURVES = 7


def plot_boundary(
    result: GridResult, ax: "Axes | None" = None, *, quantity: str = "rate", label: str | None = None
) -> "Axes":
    """Draw the exercise boundary, as the swap's par "rate" or its "value".

    One factor gives a line over the exercise dates. Two factors give a curve for each of a few dates, against the
    position along the boundary.
    """
    checks.instance("result", result, GridResult, "what price(deal, model) returned")
    by_rate = checks.choice("quantity", quantity, ("rate", "value")) == "rate"
    levels = result.exercise_boundary if by_rate else result.exercise_boundary_values
    scale, unit = (100.0, "Swap rate at the boundary (%)") if by_rate else (1.0, "Swap value at the boundary")
    ax = _axes(ax)
    if isinstance(levels, tuple):
        _draw_curves(ax, result, [scale * level for level in levels])
        if label is not None:
            ax.set_title(as_text(label))
    else:
        _draw_series(ax, result.exercise_times, np.where(np.isfinite(levels), scale * levels, np.nan), label)
    ax.set_ylabel(unit)
    return ax


def plot_probabilities(result: GridResult, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
    """Draw the chance of exercise at each date, under the terminal measure."""
    checks.instance("result", result, GridResult, "what price(deal, model) returned")
    ax = _axes(ax)
    _draw_series(ax, result.exercise_times, 100 * result.exercise_probabilities, label)
    ax.set_ylabel("Chance of exercise, terminal measure (%)")
    return ax


def as_text(label: str) -> str:
    """Keep Matplotlib from reading a user's label as mathematics, or hiding one that starts with an underscore."""
    text = printable(str(label)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not hasattr(ax, "plot"):
        raise InputError(f"ax is {ax!r:.60}. Pass Matplotlib axes, or leave it out.")
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _draw_series(ax: "Axes", times: Floats, levels: Floats, label: str | None) -> None:
    drawn = len(ax.lines)
    colour, marker = COLOURS[drawn % len(COLOURS)], MARKERS[drawn % len(MARKERS)]
    ax.plot(times, levels, color=colour, marker=marker, markersize=3, label=None if label is None else as_text(label))
    ax.set_xlabel(_TIME_LABEL)
    if label is not None:
        ax.legend(frameon=False)


def _draw_curves(ax: "Axes", result: GridResult, levels: list[Floats]) -> None:
    from matplotlib import colormaps

    dates = np.unique(np.linspace(0, len(levels) - 1, _MOST_CURVES).round().astype(int))
    for shade, date in zip(np.linspace(0.0, 0.85, len(dates)), dates, strict=True):
        states = np.reshape(result.exercise_boundary_states[date], (-1, 2))
        name = f"{result.exercise_times[date]:g}"
        ax.plot(states[:, 0] - states[:, 1], levels[date], color=colormaps["viridis"](shade), label=name)
    ax.set_xlabel("First factor less second, $X_1 - X_2$")
    ax.legend(title=_TIME_LABEL, frameon=False)
