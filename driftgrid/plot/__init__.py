"""Pictures. Each function draws on the Matplotlib axes it is given, or on new ones, and returns them."""

from driftgrid.plot.boundary import Result, boundary_levels, plot_boundary, plot_probabilities
from driftgrid.plot.ladders import draw_ladder, draw_vega_matrix, plot_ladder
from driftgrid.plot.paths import plot_path_comparison
from driftgrid.plot.style import COLOURS, MARKERS, house_style

__all__ = [
    "COLOURS",
    "MARKERS",
    "Result",
    "boundary_levels",
    "draw_ladder",
    "draw_vega_matrix",
    "house_style",
    "plot_boundary",
    "plot_ladder",
    "plot_path_comparison",
    "plot_probabilities",
]
