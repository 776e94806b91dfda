"""A boundary as a line over the exercise dates, and behind it what says how far away exercise is, and how likely."""

import math
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.files.forms.lettering import as_text, give_fonts
from driftgrid.grid.outlook import LIKELY
from driftgrid.numerics.arrays import Floats
from driftgrid.plot.scene import Scene
from driftgrid.plot.style import COLOURS, MARKERS, draw_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BACKDROP = "backdrop"  # marks what belongs to one result alone
_DASHES = ("-", "--", "-.")
_STRIP, _HEADROOM = 0.17, 0.2  # of the height: for the chances, and for the legend
_MOST_MARKED, _MOST_WRITTEN, _MOST_DAYS = 24, 15, 6


def lines_on(ax: "Axes") -> int:
    return sum(line.get_gid() != _BACKDROP for line in ax.lines)


def draw_line(ax: "Axes", times: Floats, levels: Floats, label: str | None, band: Floats | None = None) -> None:
    """`band` is (2, dates)."""
    drawn, finite = lines_on(ax), np.isfinite(levels)
    colour, marker = COLOURS[drawn % len(COLOURS)], MARKERS[drawn % len(MARKERS)]
    alone = finite & ~np.append(finite[1:], False) & ~np.append(False, finite[:-1])
    ax.plot(
        times,
        np.where(finite, levels, np.nan),
        color=colour,
        linestyle=_DASHES[drawn % len(_DASHES)],
        marker=marker,
        markersize=3,
        markevery=None if len(times) <= _MOST_MARKED else alone.tolist(),
        label=None if label is None else as_text(label),
        zorder=3,
    )
    if band is not None:
        ax.fill_between(times, band[0], band[1], color=colour, alpha=0.25, linewidth=0)
    ax.set_xlabel(ax.get_xlabel() or "Exercise date (years)")
    if label is not None:
        draw_legend(ax)


def draw_boundary(ax: "Axes", scene: Scene, label: str | None) -> None:
    times, levels = scene.result.exercise_times, scene.by_date(each.boundary for each in scene.outlooks)
    for action, own in scene.parties:
        name = label if action is None else action.capitalize() if label is None else f"{label}, {action}"
        draw_line(ax, times[own], levels[own], name)


def draw_backdrop(ax: "Axes", scene: Scene) -> None:
    """Behind the lines that are there."""
    if not scene.outlooks:
        return
    times, lines = scene.result.exercise_times, [np.asarray(line.get_ydata()) for line in ax.lines]
    likely = np.array([scene.levels(each.likely_range) for each in scene.outlooks]).T
    forwards = scene.by_date(each.forward for each in scene.outlooks)
    strikes = 100 * scene.strikes if scene.quantity == "rate" else np.zeros(0)
    shown = np.concatenate([*lines, *likely, forwards, strikes])
    low, high = shown[np.isfinite(shown)].min(), shown[np.isfinite(shown)].max()
    height = (high - low or 1.0) / (0.95 - _STRIP - _HEADROOM)
    floor, top = low - 0.05 * height, high + 0.04 * height
    width = float(np.median(np.diff(times))) if len(times) > 1 else 0.5
    width = max(width, np.ptp(times) / 200, 0.01)

    def fill(dates: Floats, one: Floats, other: Floats, colour: str, alpha: float, label: str) -> None:
        if len(dates) == 1:
            dates, one, other = dates + np.array([-0.4, 0.4]) * width, one.repeat(2), other.repeat(2)
        ax.fill_between(dates, one, other, color=colour, alpha=alpha, linewidth=0, label=label, gid=_BACKDROP)

    if not ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color=COLOURS[0], linestyle="-", label="Boundary", gid=_BACKDROP)
    levels = scene.by_date(each.boundary for each in scene.outlooks).clip(floor, top)
    far = np.array([top if scene.is_above(date) else floor for date in range(len(times))])
    for colour, (action, own) in zip(COLOURS, scene.parties, strict=False):
        fill(times[own], levels[own], far[own], colour, 0.16, f"{(action or 'exercised').capitalize()} here")
    fill(times, likely[0], likely[1], "0.4", 0.16, f"{LIKELY:.0%} likely range")
    marker = "_" if len(times) == 1 else ""
    name = "Today's forward swap " + scene.quantity
    ax.plot(times, forwards, color="0.15", linestyle="-", linewidth=1, marker=marker, label=name, gid=_BACKDROP)
    if np.isfinite(strikes).any():
        ax.plot(times, strikes, color="0.15", linestyle=":", marker=marker, label=scene.strike_name, gid=_BACKDROP)

    ax.set(
        xlim=(times[0] - 0.7 * width, times[-1] + 0.7 * width),
        ylim=(floor - _STRIP * height, high + _HEADROOM * height),
    )
    ax.set_yticks([tick for tick in ax.get_yticks() if floor <= tick <= top])
    _draw_chances(ax, scene, width)
    if scene.today:
        ticks = times[:: math.ceil(len(times) / _MOST_DAYS)]
        ax.set_xticks(ticks, [format(scene.day(time), "%d %b\n%Y") for time in ticks])
        ax.set_xlabel("Exercise date")
    legend = ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small", columnspacing=1.2)
    give_fonts(legend.get_texts())


def clear_backdrop(ax: "Axes") -> None:
    """It would mislead beside another result's line."""
    if own := [each for each in ax.get_children() if each.get_gid() == _BACKDROP]:
        for each in own:
            each.remove()
        for axis in (ax.xaxis, ax.yaxis):
            axis.clear()
        if legend := ax.get_legend():
            legend.remove()
        ax.grid(alpha=0.3)
        ax.relim()
        ax.autoscale()
        if ax.get_legend_handles_labels()[1]:
            draw_legend(ax)


def _draw_chances(ax: "Axes", scene: Scene, width: float) -> None:
    times, chances = scene.result.exercise_times, 100 * scene.result.exercise_probabilities
    strip = ax.inset_axes((0, 0, 1, _STRIP), gid=_BACKDROP, xlim=ax.get_xlim(), ylim=(0, 2.1 * max(chances.max(), 1)))
    strip.set(xticks=[], yticks=[])
    strip.spines[["right"]].set_visible(False)
    strip.spines["top"].set(color="0.7", visible=True)
    step = math.ceil(len(times) / _MOST_WRITTEN)
    for colour, (_, own) in zip(COLOURS, scene.parties, strict=False):
        strip.bar(times[own], chances[own], 0.6 * width, color=colour)
    written = -math.inf
    for time, chance in zip(times[::step], chances[::step], strict=True):
        if time - written >= np.ptp(times) / (1.2 * _MOST_WRITTEN):
            written = time
            strip.text(time, chance, f"{chance:.1f}", ha="center", va="bottom", fontsize="x-small")
    once = scene.outlooks[0].surface.contract.has_memory  # unlike a cap's, whose chances do not add up
    title = "Chance of exercise at each date (%)" + f": {chances.sum():.0f} in all" * once
    strip.text(0.99, 0.93, title, transform=strip.transAxes, ha="right", va="top", fontsize="small")
