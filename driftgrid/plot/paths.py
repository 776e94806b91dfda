"""The single step against the full model, path by path."""

from typing import TYPE_CHECKING

import numpy as np

from driftgrid.diagnostics.pathwise import PathComparison
from driftgrid.numerics import checks
from driftgrid.plot.style import COLOURS, styled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 7


def plot_path_comparison(comparison: PathComparison, ax: "Axes | None" = None) -> "Axes":
    """Draw the single step's error in each fixing: some paths, the mean, and the band that holds 90% of the paths."""
    checks.instance("comparison", comparison, PathComparison, "what compare_paths(model) returned")
    ax, times, errors = styled_axes(ax), comparison.times, 1e4 * comparison.errors
    low, high = np.quantile(errors, [0.05, 0.95], axis=0)
    ax.fill_between(times, low, high, color=COLOURS[0], alpha=0.15, linewidth=0, label="90% of paths")
    ax.plot(times, errors[:_MOST_CURVES].T, color=COLOURS[0], linewidth=0.6)[0].set_label("Single paths")
    ax.plot(times, errors.mean(axis=0), color=COLOURS[1], label="Mean")
    ax.set(xlabel="Fixing (years)", ylabel="Single step less full model (bp)")
    ax.legend(frameon=False)
    return ax
