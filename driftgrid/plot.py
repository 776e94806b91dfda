"""Pictures. Each function draws on the Matplotlib axes it is given, or on new ones, and returns them."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.contract.events import HOLDER, ISSUER
from driftgrid.diagnostics.pathwise import PathComparison
from driftgrid.errors import InputError
from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.grid.result import GridResult, redeemers_of
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import cycler, matplotlib, pyplot
from driftgrid.risk.result import Greeks
from driftgrid.risk.summaries import VegaMatrix, rounding_for, vega_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"
_TIME_LABEL = "Exercise date (years)"
_MOST_CURVES = 7
_LEGEND_INSIDE, _LEGEND_ROWS = 6, 12  # lines of text
_MOST_WRITTEN, _MOST_TICKS = (16, 12), 25  # a heat map's rows and columns
_LADDERS = {
    "deltas": ("Discount curve's pillar", "Delta (money per bp)"),
    "forward_deltas": ("Forward curve's pillar", "Delta (money per bp)"),
    "vegas": ("Quote", "Vega (money per bp or point)"),
    "par_deltas": ("Discount curve's quote", "Par delta (money per bp)"),
    "forward_par_deltas": ("Forward curve's quote", "Par delta (money per bp)"),
    "hedge_notionals": ("Discount curve's quote", "Hedge (notional paying fixed)"),
    "forward_hedge_notionals": ("Forward curve's quote", "Hedge (notional paying fixed)"),
}

Result = GridResult | MonteCarloResult


def plot_boundary(
    result: Result, ax: "Axes | None" = None, *, quantity: str | None = None, label: str | None = None
) -> "Axes":
    """Draw the exercise boundary, as the swap's par "rate" (the grid's default) or its "value".

    One factor gives a line over the exercise dates. Two factors give a curve for each of a few dates, against the
    position along the boundary. A simulation gives values, with a 95% band under Longstaff-Schwartz.
    A bond has a line for its calls and one for its puts.
    """
    levels, unit = boundary_levels(result, quantity)
    ax = _axes(ax)
    if isinstance(result, GridResult) and isinstance(levels, tuple):
        _draw_curves(ax, result, levels)
        if label is not None:
            give_fonts([ax.set_title(as_text(label))])
    elif isinstance(result, GridResult) and (sides := redeemers_of(result)) is not None:
        line = np.where(np.isfinite(levels), levels, np.nan)
        for side, action in ((ISSUER, "called"), (HOLDER, "put")):
            if (own := sides == side).any():
                name = action.capitalize() if label is None else f"{label}, {action}"
                _draw_series(ax, result.exercise_times[own], line[own], name)
    else:
        line = np.where(np.isfinite(levels), levels, np.nan)
        _draw_series(ax, result.exercise_times, line, label)
        if isinstance(result, MonteCarloResult) and result.exercise_boundary_errors is not None:
            half, colour = 1.96 * result.exercise_boundary_errors, ax.lines[-1].get_color()
            ax.fill_between(result.exercise_times, line - half, line + half, color=colour, alpha=0.2, linewidth=0)
    ax.set_ylabel(unit)
    return ax


def boundary_levels(result: Result, quantity: str | None) -> tuple[Floats | tuple[Floats, ...], str]:
    """What `plot_boundary` draws, and its axis's label."""
    if quantity is None:
        quantity = "rate" if isinstance(result, GridResult) else "value"
    _check(result)
    if checks.choice("quantity", quantity, ("rate", "value")) == "value":
        if result.exercise_boundary_values is None:
            raise InputError(
                "This simulation has no boundary in the swap's value. "
                "Use a swaption and LongstaffSchwartz(basis='swap-value')."
            )
        return result.exercise_boundary_values, "Swap value at the boundary"
    if not isinstance(result, GridResult):
        raise InputError("quantity is 'rate', and a simulation's boundary is in the swap's value. Pass 'value'.")
    rates = result.exercise_boundary
    percent = tuple(100 * each for each in rates) if isinstance(rates, tuple) else 100 * rates
    return percent, "Swap rate at the boundary (%)"


def plot_probabilities(result: Result, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
    """Draw the chance of exercise at each date, in the result's own measure."""
    _check(result)
    ax = _axes(ax)
    _draw_series(ax, result.exercise_times, 100 * result.exercise_probabilities, label)
    ax.set_ylabel("Chance of exercise (%)")
    return ax


def plot_path_comparison(comparison: PathComparison, ax: "Axes | None" = None) -> "Axes":
    """Draw the single step's error in each fixing: some paths, the mean, and the band that holds 90% of the paths."""
    checks.instance("comparison", comparison, PathComparison, "what compare_paths(model) returned")
    ax, times, errors = _axes(ax), comparison.times, 1e4 * comparison.errors
    low, high = np.quantile(errors, [0.05, 0.95], axis=0)
    ax.fill_between(times, low, high, color=COLOURS[0], alpha=0.15, linewidth=0, label="90% of paths")
    ax.plot(times, errors[:_MOST_CURVES].T, color=COLOURS[0], linewidth=0.6)[0].set_label("Single paths")
    ax.plot(times, errors.mean(axis=0), color=COLOURS[1], label="Mean")
    ax.set(xlabel="Fixing (years)", ylabel="Single step less full model (bp)")
    ax.legend(frameon=False)
    return ax


def plot_ladder(greeks: Greeks, ax: "Axes | None" = None, *, quantity: str = "deltas") -> "Axes":
    """Draw a bar per bucket of one of `greeks.ladders`, such as "deltas", "par_deltas" or "vegas".

    "vega_matrix" draws a heat map of the vegas by expiry and tenor, summed over strikes.
    """
    ladders = checks.instance("greeks", greeks, Greeks, "what greeks(deal, market) returned").ladders
    if checks.choice("quantity", quantity, [*ladders, "vega_matrix"]) != "vega_matrix":
        return draw_ladder(ax, quantity, ladders[quantity])
    if (matrix := vega_matrix(ladders["vegas"])) is None:
        raise InputError("quantity is 'vega_matrix', and only swaption quotes have tenors. Pass 'vegas'.")
    return draw_vega_matrix(ax, matrix)


def draw_vega_matrix(ax: "Axes | None", matrix: VegaMatrix) -> "Axes":
    """White is zero, and grey a node with no quote. The amounts are written in where they fit."""
    ax, vegas = _axes(ax), matrix.vegas
    largest = float(np.nanmax(np.abs(vegas))) or 1.0
    colours = matplotlib.colormaps["RdBu"].with_extremes(bad="0.85")
    image = ax.imshow(vegas, cmap=colours, vmin=-largest, vmax=largest, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=_LADDERS["vegas"][1])
    for axis, labels in ((ax.xaxis, matrix.tenors), (ax.yaxis, matrix.expiries)):
        step = 1 + len(labels) // _MOST_TICKS
        axis.set_ticks(range(0, len(labels), step), labels[::step])
    if np.less_equal(vegas.shape, _MOST_WRITTEN).all():
        show = rounding_for(vegas.flat)
        for row, column in np.argwhere(np.abs(vegas) > 1e-3 * largest):
            colour = "white" if abs(vega := vegas[row, column]) > 0.6 * largest else "black"
            ax.text(column, row, show(vega), color=colour, fontsize="small", ha="center", va="center")
    ax.set(xlabel="Swap's tenor", ylabel="Expiry")
    ax.grid(False)
    return ax


def draw_ladder(ax: "Axes | None", quantity: str, amounts: Mapping[str, float]) -> "Axes":
    """Buckets that hold next to nothing are left out."""
    largest, ax = max(map(abs, amounts.values()), default=0.0), _axes(ax)
    shown = {label: amount for label, amount in amounts.items() if abs(amount) > 1e-3 * largest}
    ax.bar(range(len(shown)), list(shown.values()), color=COLOURS[quantity == "vegas"])
    ticks = range(0, len(shown), 1 + len(shown) // 50)
    labels = [as_text(label) for label in list(shown)[:: ticks.step]]
    crowded = len(labels) > 14 or len(labels) * max(map(len, labels), default=0) > 100
    ax.set_xticks(ticks, labels, rotation=90 if crowded else 0)
    give_fonts(ax.get_xticklabels())
    ax.set(xlabel=_LADDERS[quantity][0], ylabel=_LADDERS[quantity][1], axisbelow=True)
    return ax


def house_style() -> AbstractContextManager[None]:
    """Within it, plain Matplotlib calls look like this module's pictures. Lines differ in dashes as well as colour."""
    lines = cycler.cycler(color=COLOURS) + cycler.cycler(linestyle=["-", "--", "-.", ":", "-", "--", "-."])
    frame = {"axes.grid": True, "grid.alpha": 0.3, "axes.spines.top": False, "axes.spines.right": False}
    return matplotlib.rc_context(frame | {"axes.prop_cycle": lines, "legend.frameon": False, "lines.markersize": 3.5})  # type: ignore[arg-type]


def _check(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result is {result!r:.60}. Pass what price(deal, model) returned for a swaption.")


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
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
        _draw_legend(ax)


def _draw_legend(ax: "Axes") -> None:
    """Beside the plot, in columns, once it would hide the lines."""
    labels = ax.get_legend_handles_labels()[1]
    if sum(1 + label.count("\n") for label in labels) <= _LEGEND_INSIDE:
        legend = ax.legend(frameon=False)
    else:
        columns = -(-len(labels) // _LEGEND_ROWS)
        legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)
    give_fonts(legend.get_texts())


def _draw_curves(ax: "Axes", result: GridResult, levels: tuple[Floats, ...]) -> None:
    dates = np.unique(np.linspace(0, len(levels) - 1, _MOST_CURVES).round().astype(int))
    for shade, date in zip(np.linspace(0.0, 0.85, len(dates)), dates, strict=True):
        states = np.reshape(result.exercise_boundary_states[date], (-1, 2))
        name = f"{result.exercise_times[date]:g}"
        ax.plot(states[:, 0] - states[:, 1], levels[date], color=matplotlib.colormaps["viridis"](shade), label=name)
    ax.set_xlabel("First factor less second, $X_1 - X_2$")
    ax.legend(title=_TIME_LABEL, frameon=False)
