"""A netting set's exposure over time."""

from typing import TYPE_CHECKING

from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.plot.style import COLOURS, draw_legend, styled_axes
from driftgrid.risk.exposure import Exposure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_exposure(ax: "Axes | None", profile: Exposure, name: str, quantile: float) -> "Axes":
    ax, times = styled_axes(ax), profile.times
    ax.plot(
        times, profile.pfe, color=COLOURS[1], linestyle="--", label=f"Potential, at {100 * quantile:g}%, undiscounted"
    )
    for values, colour, label in ((profile.epe, COLOURS[0], "positive"), (-profile.ene, COLOURS[2], "negative")):
        ax.plot(times, values, color=colour, label=f"Expected {label}, discounted")
        ax.fill_between(times, values, color=colour, alpha=0.15, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Years from today", ylabel="Exposure", xlim=(0, times[-1]))
    if max(profile.pfe.max(), profile.ene.max()) >= 100:
        ax.yaxis.set_major_formatter("{x:,.0f}")
    give_fonts([ax.set_title(as_text(name))])
    draw_legend(ax)
    return ax
