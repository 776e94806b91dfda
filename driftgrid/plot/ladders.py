"""Greeks by bucket."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.errors import InputError
from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.numerics import checks
from driftgrid.numerics.deferred import matplotlib
from driftgrid.plot.style import COLOURS, styled_axes
from driftgrid.risk.result import Greeks
from driftgrid.risk.summaries import VegaMatrix, rounding_for, vega_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    ax, vegas = styled_axes(ax), matrix.vegas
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
    largest, ax = max(map(abs, amounts.values()), default=0.0), styled_axes(ax)
    shown = {label: amount for label, amount in amounts.items() if abs(amount) > 1e-3 * largest}
    ax.bar(range(len(shown)), list(shown.values()), color=COLOURS[quantity == "vegas"])
    ticks = range(0, len(shown), 1 + len(shown) // 50)
    labels = [as_text(label) for label in list(shown)[:: ticks.step]]
    crowded = len(labels) > 14 or len(labels) * max(map(len, labels), default=0) > 100
    ax.set_xticks(ticks, labels, rotation=90 if crowded else 0)
    give_fonts(ax.get_xticklabels())
    ax.set(xlabel=_LADDERS[quantity][0], ylabel=_LADDERS[quantity][1], axisbelow=True)
    return ax
