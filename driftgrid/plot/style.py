"""What all the pictures have in common."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from driftgrid.errors import InputError
from driftgrid.files.forms.lettering import give_fonts
from driftgrid.numerics.deferred import cycler, matplotlib, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"
_LEGEND_INSIDE, _LEGEND_ROWS = 6, 12  # lines of text


def house_style() -> AbstractContextManager[None]:
    """Within it, plain Matplotlib calls look like this module's pictures. Lines differ in dashes as well as colour."""
    lines = cycler.cycler(color=COLOURS) + cycler.cycler(linestyle=["-", "--", "-.", ":", "-", "--", "-."])
    frame = {"axes.grid": True, "grid.alpha": 0.3, "axes.spines.top": False, "axes.spines.right": False}
    return matplotlib.rc_context(frame | {"axes.prop_cycle": lines, "legend.frameon": False, "lines.markersize": 3.5})  # type: ignore[arg-type]


def styled_axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = pyplot.subplots(layout="constrained")[1]
    elif not hasattr(ax, "plot"):
        raise InputError(f"ax is {ax!r:.60}. Pass Matplotlib axes, or leave it out.")
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def draw_legend(ax: "Axes") -> None:
    """Beside the plot, in columns, once it would hide the lines."""
    labels = ax.get_legend_handles_labels()[1]
    if sum(1 + label.count("\n") for label in labels) <= _LEGEND_INSIDE:
        legend = ax.legend(frameon=False)
    else:
        columns = -(-len(labels) // _LEGEND_ROWS)
        legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)
    give_fonts(legend.get_texts())
