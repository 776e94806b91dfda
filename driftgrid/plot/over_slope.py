"""A boundary in two factors: for each of a few dates, a curve in the swap's rate and the yield curve's slope."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.grid.boundary import Swaps
from driftgrid.grid.outlook import LIKELY
from driftgrid.numerics.arrays import Floats
from driftgrid.plot.scene import Scene
from driftgrid.plot.style import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DATES = 4
_REACH = 1.25  # of the likely states' radius, so that a curve is seen to cross them
_DASHES = ("-", "--", ":", "-.")
_KEY = "key"  # marks a line that is only in the legend


def _dates(scene: Scene) -> list[tuple[int, str]]:
    """With their colours. They are closer at first, where exercise is likelier and the boundary steeper."""
    dates = np.array(scene.sloped_dates)
    if len(dates) > _MOST_DATES:
        dates = dates[np.unique((len(dates) * np.array([0, 0.2, 0.45, 0.75])).round().astype(int))]
    return list(zip(dates.tolist(), COLOURS, strict=False))


def draw_curves(
    ax: "Axes", scene: Scene, label: str | None, simulated: Sequence[Sequence[Swaps]] | None = None
) -> None:
    """The scene's boundary, or a simulation's with its band, in dashes of its own."""
    dashes = _DASHES[sum(line.get_gid() == _KEY for line in ax.lines) % len(_DASHES)]
    for date, colour in _dates(scene):
        outlook = scene.outlooks[date]
        near = outlook.distances <= max(_REACH, 1.1 * outlook.distances.min(initial=np.inf))
        curve, *band = [outlook.boundary] if simulated is None else [each[date] for each in simulated]
        ax.plot(1e4 * curve.slopes[near], scene.levels(curve)[near], color=colour, linestyle=dashes, zorder=3)
        if band:
            lower, upper = (_points(scene, edge)[near] for edge in band)
            outline = np.vstack([lower, upper[::-1]])
            ax.fill(*outline[np.isfinite(outline).all(axis=1)].T, color=colour, alpha=0.35, linewidth=0)
    ax.plot([], [], color="0.15", linestyle=dashes, label=label and as_text(label), gid=_KEY)
    ax.set_xlabel("Slope of the curve: swap rate less first forward (bp)")
    if label:
        _draw_legend(ax)


def draw_states(ax: "Axes", scene: Scene) -> None:
    """Each date's likely states, shaded where they exercise."""
    for date, colour in _dates(scene):
        outlook, chance = scene.outlooks[date], scene.result.exercise_probabilities[date]
        day, edge = scene.day(outlook.time), _points(scene, outlook.likely)
        (outline,) = ax.fill(*edge.T, facecolor="none", edgecolor=colour, linewidth=0.6, linestyle="-")
        slopes, levels = _points(scene, outlook.boundary)[np.argsort(outlook.boundary.slopes)].T
        far = edge[:, 1].max() if scene.is_above(date) else edge[:, 1].min()
        across = np.linspace(edge[:, 0].min(), edge[:, 0].max(), 100)
        if len(slopes):
            near = np.interp(across, slopes, levels)
        else:
            near = edge[:, 1].min() + edge[:, 1].max() - far if outlook.on_dates.otherwise < 0 else far
        action = next(name for name, own in scene.parties if own[date]) or "exercised"
        name = f"{f'{day:%d %b %Y}' if day else f'Year {outlook.time:.3g}'}: {chance:.1%} {action}"
        near = np.clip(near, edge[:, 1].min(), edge[:, 1].max())
        ax.fill_between(across, near, far, color=colour, alpha=0.15, linewidth=0, label=name).set_clip_path(outline)
        ax.plot(*_points(scene, outlook.forward).T, color=colour, marker="o", markersize=4, linestyle="", zorder=4)
    ax.plot([], [], color="0.15", linewidth=0.6, linestyle="-", label=f"{LIKELY:.0%} likely states")
    ax.plot([], [], color="0.15", marker="o", markersize=4, linestyle="", label="Today's forward swap")
    strikes = 100 * scene.strikes[[date for date, _ in _dates(scene)]]
    if scene.quantity == "rate" and np.ptp(strikes) < 1e-6:
        ax.axhline(strikes[0], color="0.15", linestyle=(0, (1, 4)), linewidth=1, label=scene.strike_name)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.28 * (high - low))  # for the legend
    _draw_legend(ax)


def _points(scene: Scene, swaps: Swaps) -> Floats:
    return np.column_stack([1e4 * swaps.slopes, scene.levels(swaps)])


def _draw_legend(ax: "Axes") -> None:
    give_fonts(ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small", columnspacing=1.2).get_texts())
