"""Amounts that add up to a total, as a waterfall."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.plot.style import COLOURS, styled_axes
from driftgrid.risk.summaries import rounding_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_waterfall(ax: "Axes | None", steps: Mapping[str, float | None]) -> "Axes":
    """Each bar starts where the last one ended. A step of None is the total so far, and starts at zero."""
    ax, is_total = styled_axes(ax), np.array([amount is None for amount in steps.values()])
    moves = np.array([amount or 0.0 for amount in steps.values()])
    levels, places = moves.cumsum(), np.arange(len(steps))
    heights = np.where(is_total, levels, moves)
    colours = ["0.35" if total else COLOURS[int(height < 0)] for total, height in zip(is_total, heights, strict=True)]
    ax.use_sticky_edges = False
    ax.bar(places, heights, 0.7, levels - heights, color=colours)
    ax.hlines(levels[:-1], places[:-1] - 0.35, places[1:] + 0.35, color="0.35", linewidth=0.7)
    show = rounding_for(heights.tolist())
    for place, height, top in zip(places, heights, np.maximum(levels, levels - heights), strict=True):
        ax.annotate(show(height), (place, top), (0, 3), textcoords="offset points", ha="center", va="bottom")
    ax.set_xticks(places, list(steps))
    ax.yaxis.set_major_formatter("{x:z,.10g}")
    ax.set(ylabel="Money", axisbelow=True)
    ax.margins(y=0.1)
    ax.grid(False, axis="x")
    return ax
