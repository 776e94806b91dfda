"""The picture of `driftgrid timing`: a heat map by date and forward, for each drift and each test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.diagnostics.drift_errors import DriftErrors
from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import figures, matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_RANGE, _LEAST_TOP = 1e4, 1e-3  # of the colours: their ratio, and the top in bp, so that rounding shows as nothing
_MOST_TICKS = 10


def timing_picture(results: Sequence[tuple[str, DriftErrors]]) -> "Figure":
    width = 2.2 + 2.4 * len(results[0][1].drifts)
    figure = figures.Figure(figsize=(width, 6.2 * len(results)), layout="constrained")
    for panel, (name, errors) in zip(figure.subfigures(len(results), squeeze=False).flat, results, strict=True):
        give_fonts([panel.suptitle(as_text(name), fontweight="bold")])
        _draw(panel, errors)
    return figure


def _draw(panel: "SubFigure", errors: DriftErrors) -> None:
    """All maps share a logarithmic scale, since the drifts differ by orders of magnitude."""
    axes = panel.subplots(2, len(errors.drifts), squeeze=False, sharex=True, sharey=True)
    sizes = 1e4 * np.abs([errors.inconsistency, errors.rms_error])
    top = float(sizes[np.isfinite(sizes)].max(initial=_LEAST_TOP))
    colours = matplotlib.colormaps["YlOrRd"].with_extremes(over="black")
    for row, name in enumerate(("Timing inconsistency", "RMS error against the full model")):
        axes[row, 0].set_ylabel(f"{name}\nDate (years)")
        for ax, drift, own in zip(axes[row], errors.drifts, sizes[row], strict=True):
            image = ax.pcolormesh(
                own.clip(top / _RANGE, 2 * top), norm="log", vmin=top / _RANGE, vmax=top, cmap=colours
            )
            largest = "explodes where black" if np.isinf(own).any() else f"up to {np.nanmax(own):.3f} bp"
            ax.set_title(f"{drift}\n{largest}", fontsize="medium")
            ax.set_xticks(*_ticks(errors.fixings), rotation=90)
            ax.set_yticks(*_ticks(errors.dates))
            ax.spines[["top", "right"]].set_visible(False)
    for ax in axes[-1]:
        ax.set_xlabel("Forward's fixing (years)")
    panel.colorbar(image, ax=axes, label="Size (bp)", extend="min", aspect=35, pad=0.02)


def _ticks(times: Floats) -> tuple[list[float], list[str]]:
    shown = np.arange(0, len(times), -(-len(times) // _MOST_TICKS))
    return (shown + 0.5).tolist(), [f"{round(time, 2):g}" for time in times[shown]]
